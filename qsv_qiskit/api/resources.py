"""`resources`, of a compiled program or of a party program with its network."""

from dataclasses import replace
from functools import partial
from typing import overload

from ..adaptive.route import Needs, Route
from ..backends.fibre import FibreLinks, checked_links, on_network
from ..backends.lookup import BackendLike
from ..branches.outcomes import Outcome, Outcomes
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled
from ..costs.over_branches import BranchResources, mean_seconds, resources_of_branches
from ..costs.resources import Resources, resources_of
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..network.model import Network
from ..noise.waiting import Timetable
from ..party.actor import with_short_tracebacks
from ..party.preshared import SharedState, StateLike, with_input_state
from ..support.errors import InputError
from ..verification.search import AnyProgram, Search, noise_of
from .routes import only_compiled, search_along


@overload
def resources(program: Compiled, *, links: FibreLinks | None = ...) -> Resources: ...
@overload
def resources(
    program: Protocol,
    network: NetworkLike,
    inputs: Inputs | None = ...,
    bound: int | None = ...,
    *,
    preshared: StateLike | None = ...,
    input_qubits: SharedState | None = ...,
    backend: BackendLike = ...,
    branches: int | None = ...,
    links: FibreLinks | None = ...,
) -> BranchResources: ...
@with_short_tracebacks
def resources(
    program: AnyProgram,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    preshared: StateLike | None = None,
    input_qubits: SharedState | None = None,
    backend: BackendLike = None,
    branches: int | None = None,
    links: FibreLinks | None = None,
) -> Resources:
    """Count what a program needs. Of one that is not a single circuit, each branch is followed.

    Args:
        program: A compiled program. Or a party program, which may read and stage, and then needs a `network`.
        network: With `inputs`, `bound`, `preshared`, `input_qubits`, `backend` and `branches`, as for
            `distribution`.
        links: `fibre_links(...)`, for the mean `seconds` of a run on them. Each send takes one of the `ebits`.

    Returns:
        Its `cost` in rounds, qubits and bits sent; its `circuits`, `width`, `qubits_per_party` and `depth`; and its
        `operations` by name. For a party program each is the most of any branch, and there are also the `mean` cost,
        whether that `mean_is_exact`, and the chance that is `unexplored`.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.resources(program).cost.qubits_sent
        6
    """
    backend, links = _checked_backend_and_links(backend, links)
    has_no_setting = all(argument is None for argument in (network, inputs, bound, preshared, input_qubits))
    if isinstance(program, Compiled) and has_no_setting and _can_be_counted(program):
        return _count_circuits(program, links)
    initial = with_input_state(preshared, input_qubits)
    search = Search.of(program, network, inputs, bound, initial, None, branches, Needs())
    return _count_branches(search, backend, links)


@with_short_tracebacks
def resources_along(route: Route, *, backend: BackendLike, branches: int | None) -> Resources:
    """Do what `resources` does, for a program whose route has been chosen. The `backend` may be `fibre_links(...)`."""
    backend, links = _checked_backend_and_links(backend, None)
    compiled = only_compiled(route)
    if compiled is not None and _can_be_counted(compiled):
        return _count_circuits(compiled, links)
    return _count_branches(search_along(route, branches), backend, links)


def _checked_backend_and_links(backend: BackendLike, links: FibreLinks | None) -> tuple[BackendLike, FibreLinks | None]:
    """The backend and the links, of which at most one is given. A backend that is made of fibre counts as links."""
    if isinstance(backend, FibreLinks) and links is None:
        links = backend
        backend = None
    if links is not None and backend is not None:
        raise InputError("The links have noise of their own. Leave out the backend, or the links.")
    noise_of(backend, None)  # Refuses a backend whose noise cannot be followed exactly.
    return backend, links


def _can_be_counted(program: Compiled) -> bool:
    """Whether the circuits show all that a program sends. Only a family's calls have a bound on their bits."""
    return all(compilation.policy.family or not compilation.has_calls for compilation in program.compilations)


def _count_circuits(program: Compiled, links: FibreLinks | None) -> Resources:
    """The resources of a compiled program, which are read off its circuits. Tables that take long are not built."""
    program = program.for_sampler()
    outcomes = _single_outcome(program)
    return _with_seconds(resources_of(program), outcomes, links, program.network)


def _count_branches(search: Search, backend: BackendLike, links: FibreLinks | None) -> Resources:
    """The most and the mean resources over the branches of a program, under the noise of the links or the backend."""
    noise_source = links or backend
    if isinstance(search.program, Compiled):
        outcomes = _single_outcome(search.program)
    else:
        outcomes = search.outcomes_on(noise_source, for_costs=True)
    counts = resources_of_branches(outcomes, partial(noise_of, noise_source, search.program.network))
    return _with_seconds(counts, outcomes, links, search.program.network)


def _single_outcome(program: Compiled) -> Outcomes:
    """One outcome of chance 1 that stands for all branches of a compiled program, since they use the same circuits."""
    outcome = Outcome(outputs=(), chance=1.0, endings=(), rounds=program.round_count, program=program)
    return Outcomes([outcome], 0)


def _with_seconds(counts: Resources, outcomes: Outcomes, links: FibreLinks | None, network: Network) -> Resources:
    """Add the mean time of a run on the `links`, if there are any."""
    if links is None:
        return counts
    timetable = Timetable(on_network(checked_links(links), network).model, network)
    return replace(counts, seconds=mean_seconds(outcomes, timetable))
