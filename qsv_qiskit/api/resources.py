"""`resources`, of a compiled program or of a party program with its network."""

from typing import overload

from ..adaptive.resources import BranchResources, resources_of_branches
from ..backends.lookup import BackendLike
from ..branches.outcomes import Outcome, Outcomes
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled
from ..compiler.resources import Resources, resources_of
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.preshared import StateLike
from ..verification.search import AnyProgram, Search, noise_of


@overload
def resources(program: Compiled) -> Resources: ...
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
) -> Resources:
    """Count what a program needs. One that is one circuit is not simulated; of one that reads, each branch is followed.

    Args:
        program: A compiled program. Or a party program, which may read and stage, and then needs a `network`.
        network: With `inputs`, `bound`, `preshared`, `backend` and `branches`, as for `distribution`.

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
    noise_of(backend)
    if isinstance(program, Compiled) and all(each is None for each in (network, inputs, bound, preshared)):
        return resources_of(program)
    search = Search.of(program, network, inputs, bound, preshared, None, branches).as_one_circuit()
    if isinstance(search.program, Compiled):
        rounds = search.program.tally().known.rounds
        return resources_of_branches(Outcomes([Outcome((), 1.0, (), rounds, program=search.program)], 0))
    return resources_of_branches(search.outcomes_on(backend, for_costs=True))
