"""The exact output distribution of any protocol, and the exact state of the qubits that it returns."""

import operator
from collections import defaultdict
from functools import partial, reduce
from itertools import compress

import numpy as np
from qiskit.providers import BackendV2
from qiskit.quantum_info import DensityMatrix

from ..backends.lookup import BackendLike
from ..branches.outcomes import Outcome, Outcomes
from ..compiler.compiled import Compiled
from ..compiler.forcing import Force
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.actor import with_short_tracebacks
from ..party.preshared import StateLike
from ..results.decoder import Outputs
from ..support.errors import InputError, check_total
from ..support.values import listed_forms
from .claims import Claim, check_is_a_claim, takes_inputs, verdicts_on_runs, with_inputs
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
    force: Force | None = None,
    branches: int | None = None,
) -> Distribution:
    """The exact chance of each possible tuple of the parties' outputs, from every branch of the circuits.

    Args:
        protocol: A compiled program. Or a party program, which may read and stage, and then needs a `network`.
        network: With `inputs`, `bound`, `preshared` and `force`, as for `run_stages`.
        backend: `link_noise(...)`, for the chances under that noise.
        branches: The most branches to follow, of a program that is not one circuit. By default that is 10,000, and a
            search stops in a loop once the chance that is left is below 10⁻⁹.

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
    search = Search.of(protocol, network, inputs, bound, preshared, force, branches)
    outcomes = search.outcomes_on(backend)
    # Lists and dicts are turned into tuples, so that outputs can be keys.
    keys = listed_forms([outcome.outputs for outcome in outcomes.found])
    chances: dict[Outputs, float] = defaultdict(float)
    for outputs, outcome in zip(keys, outcomes.found, strict=True):
        chances[outputs] += outcome.chance
    # Twelve digits keep a chance such as 1/2 from showing its rounding error.
    rounded = {outputs: float(f"{chance:.12g}") for outputs, chance in chances.items()}
    likeliest_first = sorted(rounded, key=lambda outputs: (-rounded[outputs], repr(outputs)))
    result = Distribution((outputs, rounded[outputs]) for outputs in likeliest_first)
    result.unexplored = outcomes.unexplored
    return result


@with_short_tracebacks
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
        given: A function like a claim. The average is then over the branches in which it holds. A loop is
            followed until what is left is negligible beside those, and there is a warning if that takes too long.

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
    check_is_a_claim(given, "given=")
    search = Search.of(protocol, network, inputs, bound, preshared, force, branches)
    selection = None
    if given is not None:
        condition = with_inputs(given, search.route.inputs) if takes_inputs(given) else given
        selection = partial(_outcomes_meeting, condition)
    return _mean_state(search.outcomes_on(backend, keep_states=True, selection=selection))


def _outcomes_meeting(condition: Claim, outcomes: list[Outcome]) -> list[Outcome]:
    """Keep the outcomes of whose outputs the user's `given=` is true."""
    return list(compress(outcomes, verdicts_on_runs(condition, outcomes, "given=")))


def _mean_state(outcomes: Outcomes) -> DensityMatrix:
    """Mix the states of the returned qubits, each weighted by the chance of its outcome."""
    states = [outcome.held for outcome in outcomes.found if outcome.held]
    qubit_counts = {len(state.qubits) for state in states}
    if len(states) < len(outcomes.found) or len(qubit_counts) != 1:
        raise InputError("The parties must return qubits, and as many in every branch. Return one from party.qubit().")
    # One density matrix at a time, since all together might not fit in memory.
    terms = (outcome.chance * state.density for outcome, state in zip(outcomes.found, states, strict=True))
    mixture = reduce(operator.iadd, terms)
    trace = float(np.trace(mixture).real)
    check_total(trace + outcomes.unexplored, "The trace of the final state")
    return DensityMatrix(mixture / trace)
