"""`final_state` and `channel`: the exact state of the qubits that a protocol returns, for one input or for any."""

import operator
from collections.abc import Iterable
from functools import reduce

import numpy as np
from qiskit.quantum_info import Choi, DensityMatrix

from ..adaptive.sampled_states import uneven_qubits_error
from ..adaptive.setups import setup_of_any
from ..backends.lookup import BackendLike
from ..branches.outcomes import Outcomes
from ..compiler.compile import Protocol
from ..compiler.forcing import Force
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.actor import with_short_tracebacks
from ..party.faults import Faults, allows_low_bound, checked_pattern
from ..party.preshared import SharedState, StateLike, with_input_state, with_references
from ..results.decoder import Outputs
from ..support.errors import InputError, check_total
from ..verification.claims import Claim, check_is_a_claim, takes_inputs, with_inputs
from ..verification.search import AnyProgram, Search, selection_by
from .estimated_state import estimated_state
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
    input_qubits: SharedState | None = None,
    force: Force | None = None,
    branches: int | None = None,
    given: Claim | None = None,
    faults: Faults | None = None,
    shots: int | None = None,
    seed: int | None = None,
) -> DensityMatrix:
    """The exact joint state of the qubits that the parties return, averaged over all branches; or an estimate.

    Args:
        protocol: With `network`, `inputs`, `bound`, `backend`, `preshared`, `input_qubits`, `force` and `branches`, as
            for `distribution`.
        given: A function like a claim. The average is then over the branches in which it holds. A loop is
            followed until what is left is negligible beside those, and there is a warning if that takes too long.
        faults: One pattern from `faults`. A party that crashes returns no qubit.
        shots: On `fibre_links`, whose `t1` and `t2` have no exact result: estimate the state from so many shots.
        seed: Makes that estimate repeatable.

    Returns:
        A `DensityMatrix`. The first party's first qubit is its qubit 0, the lowest bit of an index. With `shots` it
        prints as an estimate, and its `error` bounds the standard error of its fidelity with any pure state.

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
    initial = with_input_state(preshared, input_qubits)
    if shots is None:
        if seed is not None:
            raise InputError("The exact state needs no seed. Leave it out, or pass shots= for an estimate on fibre.")
        search = Search.of(protocol, network, inputs, bound, initial, force, branches, faults=faults)
        return _mean_state(_outcomes_with_states(search, backend, given))

    if force or branches is not None:
        raise InputError("An estimate samples its branches. Leave out force and branches, and pick shots with given=.")
    pattern = checked_pattern(faults)
    setup = setup_of_any(protocol, network, inputs, bound, initial, allows_low_bound(pattern)).under(pattern)
    return estimated_state(setup, backend, shots, seed, _for_inputs(given, setup.inputs))


@with_short_tracebacks
def channel(
    protocol: Protocol,
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    input_qubits: Iterable[object],
    backend: BackendLike = None,
    preshared: StateLike | None = None,
    force: Force | None = None,
    branches: int | None = None,
    given: Claim | None = None,
) -> Choi:
    """The exact map from the state of a protocol's input qubits to that of the qubits which it returns.

    Args:
        protocol: A party program. With `network`, `inputs`, `bound`, `backend`, `preshared`, `force` and `branches`, as
            for `distribution`.
        input_qubits: The name of each input qubit's holder. A party finds its own in `party.input_qubits`.
        given: As for `final_state`. The map is then divided by the chance of the condition for a random input. It
            preserves the trace just if that chance is the same for every input.

    Returns:
        A `Choi` matrix. Its qubits go in as `input_qubits` lists them. They come out in that order too if each party
        returns as many as it was given, and otherwise party by party.

    Raises:
        ProtocolError: If the program breaks a rule of the model.
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> from qiskit.quantum_info import process_fidelity
        >>> def hand_over(party):
        ...     if party.input_qubits:
        ...         party.send(1, party.input_qubits[0])
        ...     return (yield).get(1)
        >>> noise = qsv.link_noise(depolarizing=0.2)
        >>> round(process_fidelity(qsv.channel(hand_over, "line:2", input_qubits=["0"], backend=noise)), 9)
        0.85
    """
    check_is_a_claim(given, "given=")
    initial = with_references(preshared, input_qubits)
    search = Search.of(protocol, network, inputs, bound, initial, force, branches)
    # Its low qubits are the returned ones, and its high qubits the other halves of the inputs' Bell pairs.
    state = _mean_state(_outcomes_with_states(search, backend, given))
    qubits_in = initial.num_references
    qubits_out = state.num_qubits - qubits_in
    if not qubits_out:
        raise InputError("The parties return no qubit, so there is no channel. Return the qubits unmeasured.")
    return Choi(2**qubits_in * state.data, input_dims=(2,) * qubits_in, output_dims=(2,) * qubits_out)


def _for_inputs(given: Claim | None, inputs: Outputs) -> Claim | None:
    """A user's `given=` as a function of the outputs alone."""
    return with_inputs(given, inputs) if given is not None and takes_inputs(given) else given


def _outcomes_with_states(search: Search, backend: BackendLike, given: Claim | None) -> Outcomes:
    """List the outcomes of whose outputs the user's `given=` is true, with the state of the returned qubits."""
    condition = None if given is None else _for_inputs(given, search.route.inputs)
    selection = None if condition is None else selection_by(condition, keeps_broken_runs=False)
    return search.outcomes_on(backend, keep_states=True, selection=selection)


def _mean_state(outcomes: Outcomes) -> DensityMatrix:
    """Mix the states of the returned qubits, each weighted by the chance of its outcome."""
    for outcome in outcomes.found:
        if outcome.break_off is not None:
            raise InputError(
                f"{outcome.break_off.words} A run that breaks off has no state. Let the program allow for the faults, "
                "or pick the other branches with given=."
            )
    states = [outcome.held for outcome in outcomes.found if outcome.held]
    qubit_counts = {len(state.qubits) for state in states}
    if len(states) < len(outcomes.found) or len(qubit_counts) != 1:
        raise uneven_qubits_error(some_return_one=bool(states))
    # One density matrix at a time, since all together might not fit in memory.
    terms = (outcome.chance * state.density for outcome, state in zip(outcomes.found, states, strict=True))
    mixture = reduce(operator.iadd, terms)
    trace = float(np.trace(mixture).real)
    check_total(trace + outcomes.unexplored, "The trace of the final state")
    return DensityMatrix(mixture / trace)
