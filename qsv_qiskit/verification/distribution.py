"""The exact output distribution of any protocol, and the exact state of the qubits that it returns."""

from collections import defaultdict
from itertools import compress

import numpy as np
from qiskit.providers import BackendV2
from qiskit.quantum_info import DensityMatrix

from ..backends.lookup import BackendLike
from ..compiler.compiled import Compiled
from ..compiler.decoder import Outputs
from ..compiler.forcing import Force
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.preshared import StateLike
from ..support.errors import InputError, check_total
from ..support.values import listed_forms
from .claims import Claim, check_is_a_claim, holding, takes_inputs, with_inputs
from .search import AnyProgram, Search


class Distribution(dict[Outputs, float]):
    unexplored: float = 0.0
    """The chance of the branches that were not followed to their end."""


def distribution(
    protocol: AnyProgram,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    backend: BackendLike = None,
    preshared: StateLike | None = None,
    force: Force | None = None,
    branches: int | None = None,
) -> Distribution:
    """The exact chance of each possible tuple of the parties' outputs, from every branch of the circuits.

    Args:
        protocol: A compiled program. Or a party program, which may read and stage, and then needs a `network`.
        network: With `inputs`, `bound`, `preshared` and `force`, as for `run_stages`.
        backend: `link_noise(...)`, for the chances under that noise.
        branches: The most branches to follow. By default that is 10,000, and a search stops in a loop once the
            chance that is left is below 10⁻⁹.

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
    outcomes = Search.of(protocol, network, inputs, bound, preshared, force, branches).outcomes_on(backend)
    chances: dict[Outputs, float] = defaultdict(float)
    for form, outcome in zip(listed_forms([each.outputs for each in outcomes.found]), outcomes.found, strict=True):
        chances[form] += outcome.chance
    # Twelve digits keep a chance such as 1/2 from showing its rounding error.
    rounded = {outputs: float(f"{chance:.12g}") for outputs, chance in chances.items()}
    found = Distribution(sorted(rounded.items(), key=lambda item: (-item[1], repr(item[0]))))
    found.unexplored = outcomes.unexplored
    return found


def final_state(
    protocol: AnyProgram,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    backend: BackendLike = None,
    preshared: StateLike | None = None,
    force: Force | None = None,
    branches: int | None = None,
    given: Claim | None = None,
) -> DensityMatrix:
    """The exact joint state of the qubits that the parties return, averaged over all branches.

    After a compiled program, the second may be the backend.

    Args:
        protocol: With `network`, `inputs`, `bound`, `backend`, `preshared`, `force` and `branches`, as for
            `distribution`.
        given: A function like a claim. The average is then over the branches in which it holds.

    Returns:
        A `DensityMatrix`. The first party's first qubit is its qubit 0, the lowest bit of an index.

    Raises:
        ProtocolError: If the program breaks a rule of the model.
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> def one(party):
        ...     party.x(qubit := party.qubit())
        ...     return qubit
        >>> qsv.final_state(one, "ring:2").probabilities().tolist()
        [0.0, 0.0, 0.0, 1.0]
    """
    if isinstance(protocol, Compiled) and isinstance(network, BackendV2) and backend is None:
        network, backend = None, network
    search = Search.of(protocol, network, inputs, bound, preshared, force, branches)
    check_is_a_claim(given, "given=")
    outcomes = search.outcomes_on(backend, keep_states=True)
    found, left_out = outcomes.found, outcomes.unexplored
    if given is not None:
        holds = holding(with_inputs(given, search.inputs) if takes_inputs(given) else given, found, "given=")
        left_out += sum(each.chance for each, is_true in zip(found, holds, strict=True) if not is_true)
        found = list(compress(found, holds))
        if not sum(each.chance for each in found):
            raise InputError("given= holds in no branch that was followed. See what can happen with distribution.")
    states = [(each.chance, each.held.density) for each in found if each.held]
    if not states or len(states) < len(found) or len({state.shape for _, state in states}) > 1:
        raise InputError("The parties must return qubits, and as many in every branch. Return one from party.qubit().")
    mixture = sum((chance * state for chance, state in states), np.zeros_like(states[0][1]))
    trace = float(np.trace(mixture).real)
    check_total(trace + left_out, "The trace of the final state")
    return DensityMatrix(mixture / trace)
