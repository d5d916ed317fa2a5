"""The subcommand `explore`."""

from argparse import Namespace

from ..support.display import counted, printable
from ..support.errors import InputError, suggestion
from ..support.limits import whole_number
from ..support.storage import check_writable
from ..visualization.page import write_page
from ..visualization.walkthrough import explorable_of, walkthroughs
from .answers import Answer
from .options import chosen_route


def write_explorer(arguments: Namespace) -> Answer:
    check_writable(arguments.out, arguments.overwrite)
    seed = whole_number(arguments.seed, "The seed", 0)
    explored = explorable_of(chosen_route(arguments), seed)
    found = walkthroughs(explored, seed)
    wanted = (arguments.circuit or next(iter(found))).replace(" ", "")
    if (chosen := next((name for name in found if name.replace(" ", "") == wanted), None)) is None:
        raise InputError(f"There is no circuit {arguments.circuit!r}. {suggestion(arguments.circuit, found)}")
    walk = found[chosen]()
    notes = list(explored.notes) if hasattr(explored, "notes") else explored.description()
    which = f"This is {chosen}, one of {counted(len(found), 'circuit')}."
    write_page(walk, notes + [which] * (len(found) > 1), arguments.out)
    data = {"page": arguments.out, "circuit": chosen, "circuits": list(found), "rounds": walk.rounds}
    return Answer(printable(f"Wrote {arguments.out}: {chosen}, {counted(walk.rounds, 'round')}"), lambda: data)
