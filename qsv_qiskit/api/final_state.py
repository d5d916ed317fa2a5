"""`final_state`: the exact state of the qubits that a protocol returns."""

import operator
from functools import partial, reduce
from itertools import compress

import numpy as np
from qiskit.quantum_info import DensityMatrix

from ..backends.lookup import BackendLike
from ..branches.outcomes import Outcome, Outcomes
from ..compiler.forcing import Force
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.actor import with_short_tracebacks
from ..party.preshared import StateLike
from ..support.errors import InputError, check_total
from ..verification.claims import Claim, check_is_a_claim, takes_inputs, verdicts_on_runs, with_inputs
from ..verification.search import AnyProgram, Search
from .old_calls import accepting_the_backend_second


@with_short_tracebacks
@accepting_the_backend_second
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
