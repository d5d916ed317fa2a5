"""States that the parties hold before the first round, and the gates that prepare them."""

import numpy as np
import pytest
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector, random_statevector

import qsv_qiskit as qsv
from qsv_qiskit.library.w_election import w_state
from qsv_qiskit.party.preparation import preparation


def hand_back(party):
    return party.preshared


@pytest.mark.parametrize("form", ["vector", "circuit"])
def test_a_preshared_state_comes_back_in_order_and_is_counted_apart(form, tmp_path):
    state = random_statevector(16, seed=1)
    (circuit := QuantumCircuit(4)).initialize(state)
    protocol = qsv.compile_protocol(hand_back, "ring:2", preshared=state if form == "vector" else circuit)
    loaded = qsv.load_bundle(qsv.export(protocol, tmp_path))
    assert qsv.final_state(protocol) == qsv.final_state(loaded) == DensityMatrix(state)
    counted = qsv.resources(loaded)
    assert (counted.preshared_qubits, counted.cost.rounds, counted.cost.qubits_sent) == (4, 0, 0)
    assert qsv.verify(loaded)
    assert "not symmetric" in str(qsv.run(loaded))
    assert repr(qsv.run_stages(hand_back, "ring:2", preshared=state).outputs["0"]) == "(<qubit>, <qubit>)"


@pytest.mark.parametrize(
    ("state", "parties", "is_symmetric"),
    [
        (w_state(40), 40, True),
        (Statevector(np.array([0, 1, -1, 0]) / 2**0.5), 2, True),
        (Statevector.from_label("0101"), 2, True),
        (Statevector.from_label("0101"), 4, False),
        (Statevector(np.array([0, 1, 1j ** (4 / 3), 0, 1j ** (8 / 3), 0, 0, 0]) / 3**0.5), 3, False),
    ],
)
def test_the_summary_says_whether_a_preshared_state_is_symmetric(state, parties, is_symmetric):
    protocol = qsv.compile_protocol(lambda party: None, f"ring:{parties}", preshared=state)
    assert ("It is symmetric" in str(protocol), "not symmetric" in str(protocol)) == (is_symmetric, not is_symmetric)


@pytest.mark.parametrize(
    ("state", "message"),
    [(QuantumCircuit(3), "shared equally"), (Statevector([1, 1, 0, 0]), "normalised"), (5, "not int")],
)
def test_a_bad_preshared_state_is_refused(state, message):
    with pytest.raises(qsv.InputError, match=message):
        qsv.compile_protocol(hand_back, "ring:2", preshared=state)


@pytest.mark.parametrize("again", [lambda state: state.reset(0), lambda state: state.initialize([0, 1], 0)])
def test_a_preshared_circuit_cannot_reset_a_qubit_that_it_has_used(again):
    (state := QuantumCircuit(2)).h(0)
    state.cx(0, 1)
    again(state)
    with pytest.raises(qsv.QsvError, match="not a unitary"):
        qsv.compile_protocol(lambda party: party.measure(*party.preshared), "ring:2", preshared=state)


@pytest.mark.parametrize("qubits", range(1, 7))
@pytest.mark.parametrize("shape", [np.array, np.real, np.abs, lambda data: data * (data.real >= np.median(data.real))])
def test_the_gates_make_the_state_to_the_last_digits(qubits, shape):
    wanted = shape(random_statevector(1 << qubits, seed=qubits).data).astype(complex)
    wanted /= np.linalg.norm(wanted)
    made = Statevector(preparation(wanted)).data
    assert np.abs(made * np.vdot(made, wanted) - wanted).max() < 1e-14


def test_a_product_of_equal_qubits_takes_no_entangling_gate():
    assert "cx" not in preparation(Statevector.from_label("rrrr").data).count_ops()


def test_rounding_in_a_preparation_does_not_spoil_a_true_claim():
    w_state = Statevector([(index.bit_count() == 1) / 6**0.5 for index in range(64)])
    report = qsv.verify(
        lambda party: party.measure(*party.preshared), "ring:6", preshared=w_state, claim=lambda found: sum(found) == 1
    )
    assert report.verified
