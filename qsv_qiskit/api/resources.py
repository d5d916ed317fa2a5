"""`resources`, of a compiled program or of a party program with its network."""

from dataclasses import replace
from typing import overload

from ..adaptive.resources import BranchResources, mean_seconds, resources_of_branches
from ..backends.fibre import FibreLinks, checked_links
from ..backends.lookup import BackendLike
from ..branches.outcomes import Outcome, Outcomes
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled
from ..compiler.resources import Resources, resources_of
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..noise.waiting import Timetable
from ..party.preshared import StateLike
from ..party.setup import Setup
from ..support.errors import InputError
from ..verification.search import AnyProgram, Search, noise_of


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
    backend: BackendLike = ...,
    branches: int | None = ...,
    links: FibreLinks | None = ...,
) -> BranchResources: ...
def resources(
    program: AnyProgram,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    preshared: StateLike | None = None,
    backend: BackendLike = None,
    branches: int | None = None,
    links: FibreLinks | None = None,
) -> Resources:
    """Count what a program needs. One that is one circuit is not simulated; of one that reads, each branch is followed.

    Args:
        program: A compiled program. Or a party program, which may read and stage, and then needs a `network`.
        network: With `inputs`, `bound`, `preshared`, `backend` and `branches`, as for `distribution`.
        links: `fibre_links(...)`, for the mean `seconds` of a run on them. Each send takes one of the `ebits`.

    Returns:
        Its `cost` in rounds, qubits and bits sent; its `circuits`, `width`, `qubits_per_party` and `depth`; and its
        `operations` by name. For a party program each is the most of any branch, and there are also the `mean` cost
        and the chance that is `unexplored`.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.resources(program).cost.qubits_sent
        6
    """
    if isinstance(backend, FibreLinks) and links is None:
        links, backend = backend, None
    if links is not None and backend is not None:
        raise InputError("The links have noise of their own. Leave out the backend, or the links.")
    noise_of(backend)
    is_compiled = isinstance(program, Compiled) and all(each is None for each in (network, inputs, bound, preshared))
    search = None if is_compiled else Search.of(program, network, inputs, bound, preshared, None, branches)
    chosen = program if search is None else search.as_one_circuit().program
    if isinstance(chosen, Compiled):
        outcomes = Outcomes([Outcome((), 1.0, (), chosen.round_count, program=chosen)], 0)
        found = resources_of(chosen) if is_compiled else resources_of_branches(outcomes)
    else:
        assert search is not None and isinstance(chosen, Setup)
        found = resources_of_branches(outcomes := search.outcomes_on(links or backend, for_costs=True))
    if links is None:
        return found
    return replace(found, seconds=mean_seconds(outcomes, Timetable(checked_links(links).model, chosen.network)))
