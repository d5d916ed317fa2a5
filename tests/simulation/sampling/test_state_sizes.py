"""What keeps the simulators' states small, and what happens when they are not."""

import numpy as np
import pytest
from against_qiskit import GATES, ORDERS, entangled, events_of, listing_of, question_about, vector_of
from qiskit.circuit import QuantumCircuit

from qsv_qiskit.simulation.actions import Unitary
from qsv_qiskit.simulation.gate_matrix import GateMatrix
from qsv_qiskit.simulation.orders import gates_late, in_best_order, measurements_early
from qsv_qiskit.simulation.sampling import batch as sampler
from qsv_qiskit.simulation.sampling.factors import States
from qsv_qiskit.simulation.sampling.matrices import MatrixChoices, PlacedMatrices
from qsv_qiskit.simulation.sampling.sampler import compile_samplers
from qsv_qiskit.simulation.walking import walk as walking
from qsv_qiskit.simulation.walking.columns import Columns, check_walk_fits
from qsv_qiskit.support import limits
from qsv_qiskit.support.errors import TooLargeError


def matrix(name):
    return GateMatrix.of(GATES[name].to_matrix())


def placed(name, *axes):
    return PlacedMatrices(MatrixChoices([GATES[name].to_matrix()]), axes)


def plus_on(*axes, most_terms=16):
    state = States(1, most_terms)
    for axis in axes:
        state.apply(placed("h", axis))
    return state


def sizes(state):
    return [len(state.factors[axis]) if axis in state.factors else None for axis in range(4)]


def test_only_entangling_gates_merge_factors():
    state = plus_on(0, 1)
    state.flip([], 2)
    state.flip([2], 0)
    state.flip([0, 3], 1)
    assert (sizes(state), state.peak_terms) == ([2, 2, None, None], 2)
    state.flip([0], 1)
    assert (sizes(state), state.peak_terms) == ([4, 4, None, None], 4)


def test_a_qubit_back_in_a_basis_state_leaves_its_factor():
    state = plus_on(0, 0, 1)
    state.flip([1], 2)
    assert sizes(state) == [None, 2, 2, None]
    state.collapse(1, True)
    assert sizes(state) == [None] * 4
    assert [state.chances(axis, True) for axis in range(4)] == [0, 0, 1, 0]


def test_a_copy_goes_its_own_way():
    state = plus_on(0)
    state.flip([0], 1)
    before, copy = vector_of(state, range(4)), state.of_shots(np.array([0]))
    copy.flip([], 3)
    copy.collapse(0, True)
    assert np.allclose(vector_of(state, range(5)), [*before, *[0] * 16])
    assert np.flatnonzero(vector_of(copy, range(4))).tolist() == [0b1010]


@pytest.mark.parametrize(
    ("axes", "grow"),
    [
        ((0, 1), lambda state: state.flip([0], 1)),
        ((0,), lambda state: state.apply(placed("unitary2", 0, 1))),
    ],
    ids=["merging", "branching"],
)
def test_a_factor_may_reach_its_limit_but_not_pass_it(axes, grow):
    grow(state := plus_on(*axes, most_terms=4))
    assert state.peak_terms == 4
    with pytest.raises(TooLargeError, match="limit of 3 terms"):
        grow(plus_on(*axes, most_terms=3))


def test_terms_that_cancel_leave_the_walks_state():
    hadamard = Unitary(0, "h", (70,), matrix("h"))
    once = Columns([1], np.ones((1, 1), complex)).after(hadamard)
    assert (once.strings, once.after(hadamard).strings) == ([1, 1 + 2**70], [1])


def test_gates_wait_for_a_measurement_or_measurements_move_up():
    circuit = QuantumCircuit(4, 2)
    circuit.h([0, 1, 2, 3])
    circuit.cx(1, 2)
    circuit.measure([0, 1], [0, 1])
    circuit.x(2)

    def positions(order, kept=()):
        return [event.position for event in order(events_of(circuit), kept)]

    assert positions(gates_late) == [0, 5, 1, 2, 4, 6]
    assert positions(gates_late, kept=[2]) == [0, 5, 1, 2, 4, 6, 7]
    assert positions(measurements_early) == [0, 5, 1, 2, 3, 4, 6, 7]


@pytest.mark.parametrize("failures", range(5))
def test_both_orders_are_tried_before_a_larger_size(failures):
    tried, attempts = [], [(order, size) for size in (10, 20) for order in ORDERS]

    def attempt(*arguments):
        tried.append(arguments)
        if len(tried) <= failures:
            raise TooLargeError("Too large.")
        return arguments

    if failures < 4:
        assert in_best_order(attempt, [10, 20]) == attempts[failures]
    else:
        with pytest.raises(TooLargeError):
            in_best_order(attempt, [10, 20])
    assert tried == attempts[: failures + 1]


def all_measured(width):
    circuit = entangled(width, width)
    circuit.measure(range(width), range(width))
    return circuit


def test_a_sampler_knows_its_peak_and_keeps_to_its_limit():
    listings = [listing_of(all_measured(6))]
    (compiled,) = compile_samplers(listings, [(6, 6)], most_terms=64)
    assert (compiled.peak_terms, len(compiled.operations)) == (64, 7)
    with pytest.raises(TooLargeError):
        compile_samplers(listings, [(6, 6)], most_terms=63)


def test_the_samplers_limit_follows_the_free_memory(monkeypatch):
    monkeypatch.setattr(sampler, "available_memory", lambda: 10**8)
    assert sampler.Batch.fresh(1, 200).states.most_terms == 10**8 // (sampler.BYTES_PER_TERM + 100)
    assert sampler.Batch.fresh(1, 200, most_terms=10**5).states.most_terms == 10**5


def test_a_walk_beyond_the_free_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**9)
    check_walk_fits(10**7)
    with pytest.raises(TooLargeError, match=r"may need 1\.9 GB.*Do less"):
        check_walk_fits(2 * 10**7, "Do less.")


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"strings_to_try": (2, 4)}, "more than 4 terms"),
        ({"most_groups": 4}, "Over 4 br"),
        ({"most_work": 2200}, "too long"),
    ],
)
def test_a_walk_may_reach_its_limits_but_not_pass_them(limit, message):
    effort = walking.FULL_EFFORT._replace(**limit)
    assert walking.walk([question_about(all_measured(2))], effort)[0].groups == 4
    with pytest.raises(TooLargeError, match=message):
        walking.walk([question_about(all_measured(3))], effort)


def test_a_measurement_before_any_gate_stays_first():
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    circuit.h(1)
    assert [event.position for event in measurements_early(events_of(circuit), ())] == [0, 1]


def test_a_gate_that_would_make_too_many_terms_is_refused_before_it_acts():
    state = plus_on(0)
    state.flip([0], 1)
    state.most_terms = 3
    with pytest.raises(TooLargeError):
        state.apply(placed("h", 0))
    assert sizes(state) == [2, 2, None, None]


def test_a_gate_of_the_walk_is_refused_if_its_result_would_not_fit(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**8)
    state = Columns(list(range(0, 2048, 2)), np.ones((1024, 1024), complex))
    with pytest.raises(TooLargeError):
        state.after(Unitary(0, "h", (0,), matrix("h")))
