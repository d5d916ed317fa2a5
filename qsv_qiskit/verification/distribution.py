"""The exact output distribution of any protocol.

It covers every *branch*, that is, every combination of coins and measurement results. A `Search` lists them as
outcomes, each a tuple of outputs with a chance, and here the chances of equal outputs are added up.
"""

from collections import defaultdict

from ..backends.lookup import BackendLike
from ..compiler.forcing import Force
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.actor import with_short_tracebacks
from ..party.faults import Faults
from ..party.preshared import SharedState, StateLike, with_input_state
from ..results.decoder import Outputs
from ..support.values import canonical_forms
from .goal import rounded_chance
from .search import AnyProgram, Search


class Distribution(dict[Outputs, float]):
    """A dict from each tuple of outputs to its chance, the likeliest first."""

    unexplored: float = 0.0
    """The chance of the branches that were not followed to their end."""


@with_short_tracebacks
def distribution(
    protocol: AnyProgram,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    backend: BackendLike = None,
    preshared: StateLike | None = None,
    input_qubits: SharedState | None = None,
    force: Force | None = None,
    branches: int | None = None,
    faults: Faults | None = None,
) -> Distribution:
    """The exact chance of each possible tuple of the parties' outputs, from every branch of the circuits.

    Args:
        protocol: A compiled program. Or a party program, which may read and stage, and then needs a `network`.
        network: With `inputs`, `bound`, `preshared`, `input_qubits` and `force`, as for `run_stages`.
        backend: `link_noise(...)`, for the chances under that noise.
        branches: The most branches to follow, of a program that is not one circuit. By default that is 10,000, and a
            search stops in a loop once the chance that is left is below 10⁻⁹.
        faults: One pattern from `faults`. If it can make the run break off, there is a warning that says how.

    Returns:
        A dict, the likeliest outputs first. Its `unexplored` is the chance of the branches that were not followed.

    Raises:
        ProtocolError: If the program breaks a rule of the model.
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> def flip(party):
        ...     qubit = party.qubit()
        ...     party.h(qubit)
        ...     yield
        ...     return party.measure(qubit)
        >>> sorted(qsv.distribution(flip, "ring:2"))
        [(0, 0), (0, 1), (1, 0), (1, 1)]
    """
    initial = with_input_state(preshared, input_qubits)
    search = Search.of(protocol, network, inputs, bound, initial, force, branches, faults=faults)
    outcomes = search.outcomes_on(backend)
    # Lists and dicts are turned into tuples, so that outputs can be keys.
    keys = canonical_forms([outcome.outputs for outcome in outcomes.found])
    chances: dict[Outputs, float] = defaultdict(float)
    for outputs, outcome in zip(keys, outcomes.found, strict=True):
        chances[outputs] += outcome.chance
    rounded = {outputs: rounded_chance(chance) for outputs, chance in chances.items()}
    likeliest_first = sorted(rounded, key=lambda outputs: (-rounded[outputs], repr(outputs)))
    result = Distribution((outputs, rounded[outputs]) for outputs in likeliest_first)
    result.unexplored = outcomes.unexplored
    return result
