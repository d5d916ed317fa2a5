"""Helpers for the functions that take a `Route`, where their public counterparts take a program and its network.

A route (adaptive/route.py) is a program together with the decision whether it is compiled or is run with real values.
The command finds the route itself, because it has flags for compiling, such as --no-reuse, which the public functions
lack. It then calls `run_along`, `verify_along`, `resources_along` or `error_rates_along`, so that nothing is compiled
twice.
"""

from ..adaptive.route import Route, without_calls
from ..compiler.compiled import Compiled
from ..compiler.forcing import Forcing
from ..support.limits import whole_number
from ..verification.search import Search


def only_compiled(route: Route) -> Compiled | None:
    """The route's compiled program if there is no more to the route, and None if it has or may need real values.

    Such a route is treated just as if the user had passed that program.
    """
    if isinstance(route.program, Compiled) and route.fallback is None:
        return route.program
    return None


def search_along(route: Route, branches: int | None) -> Search:
    """The search through the branches of a route's program, with no outcome forced."""
    compiled = only_compiled(route)
    if compiled is not None:
        return Search.of(compiled, None, None, None, None, None, branches)
    if branches is not None:
        branches = whole_number(branches, "The number of branches", 1)
    return Search(without_calls(route), Forcing.of(None), branches)
