"""`resources`, of a compiled program or of a party program with its network."""

from dataclasses import replace
from functools import partial
from typing import overload

from ..adaptive.route import Needs
from ..backends.fibre import FibreLinks, checked_links
from ..backends.lookup import BackendLike
from ..branches.outcomes import Outcome, Outcomes
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled
from ..costs.over_branches import BranchResources, mean_seconds, resources_of_branches
from ..costs.resources import Resources, resources_of
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..noise.waiting import Timetable
from ..party.actor import with_short_tracebacks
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
@with_short_tracebacks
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
    """Count what a program needs. Of one that is not a single circuit, each branch is followed.

    Args:
        program: A compiled program. Or a party program, which may read and stage, and then needs a `network`.
        network: With `inputs`, `bound`, `preshared`, `backend` and `branches`, as for `distribution`.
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
    if isinstance(backend, FibreLinks) and links is None:
        links, backend = backend, None
    if links is not None and backend is not None:
        raise InputError("The links have noise of their own. Leave out the backend, or the links.")
    noise_of(backend)
    is_alone = all(each is None for each in (network, inputs, bound, preshared))
    if isinstance(program, Compiled) and is_alone and not program.has_calls:
        chosen: Compiled | Setup = program
        outcomes = _only_outcome_of(program)
        found = resources_of(program)
    else:
        search = Search.of(program, network, inputs, bound, preshared, None, branches, Needs())
        chosen, noisy = search.program, links or backend
        if isinstance(chosen, Compiled):
            outcomes = _only_outcome_of(chosen)
        else:
            outcomes = search.outcomes_on(noisy, for_costs=True)
        found = resources_of_branches(outcomes, partial(noise_of, noisy))
    if links is None:
        return found
    return replace(found, seconds=mean_seconds(outcomes, Timetable(checked_links(links).model, chosen.network)))


def _only_outcome_of(program: Compiled) -> Outcomes:
    """For counting, all branches of a compiled program are one."""
    return Outcomes([Outcome((), 1.0, (), program.round_count, program=program)], 0)
