"""Unequal shares, mixed states and input qubits, through every tool."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector, partial_trace, random_density_matrix, random_statevector

import qsv_qiskit as qsv


def keep(party):
    return party.preshared


@pytest.mark.parametrize(("qubits", "rank"), [(1, 1), (1, 2), (2, 1), (2, 3), (3, 2), (3, 8), (4, 5)])
def test_a_density_matrix_arrives_as_it_is(qubits, rank):
    state = random_density_matrix(2**qubits, rank, seed=rank)
    for given in (state, state.data, qsv.shared_state(state, [0] * qubits)):
        assert np.abs(qsv.final_state(keep, "ring:1", preshared=given).data - state.data).max() < 1e-13


def test_a_nearly_pure_state_keeps_its_digits_and_a_zero_stays_zero():
    plus, tilted = (DensityMatrix(Statevector([np.cos(angle), np.sin(angle)])) for angle in (0.7, 0.7 + 1e-7))
    state = (plus + tilted) / 2
    assert np.abs(qsv.final_state(keep, "ring:1", preshared=state).data - state.data).max() < 1e-13

    def look(party):
        return party.measure(*party.preshared)

    chances = qsv.distribution(look, "ring:2", preshared=DensityMatrix(np.diag([1, 0, 0, 1e-16])))
    assert chances == pytest.approx({(0, 0): 1, (1, 1): 1e-16}, rel=1e-6, abs=0)


def test_each_party_gets_its_own_qubits_in_order_and_nobody_the_rest():
    state = random_statevector(16, seed=1)
    result = qsv.final_state(keep, "ring:3", preshared=qsv.shared_state(state, [2, None, 0, 2]))
    kept = partial_trace(state, [1]).data.reshape((2,) * 6)  # Its axes are the qubits 3, 2 and 0.
    assert np.allclose(result.data, kept.transpose(0, 2, 1, 3, 5, 4).reshape(8, 8))


def test_a_later_change_to_the_circuit_does_not_count():
    circuit = QuantumCircuit(1)
    state = qsv.shared_state(circuit, [0])
    circuit.x(0)
    assert qsv.verify(keep, "ring:1", state="0", preshared=state).verified


def ghz(size):
    return qsv.library.anonymous_transmission.ghz_state(size)


def compare(party):
    """The input qubit of party 0 is in |1⟩, and the two shares are one coin."""
    party.send(1, party.preshared[0])
    arrived = (yield)[1]
    return party.measure(arrived), [party.measure(qubit) for qubit in party.input_qubits]


SETTING = {
    "preshared": qsv.shared_state(ghz(4), [None, 1, 0, None]),
    "input_qubits": qsv.shared_state(Statevector([0, 1]), [0]),
}
OUTPUTS = {((bit, (1,)), (bit, ())) for bit in (0, 1)}


@pytest.mark.parametrize("backend", ["aer", "sparse", "stim", qsv.fibre_links(km=1, t1=1e12)], ids=str)
def test_every_simulator_takes_qubits_that_nobody_holds(backend):
    assert set(qsv.run(compare, backend, 40, 1, network="ring:2", **SETTING).counts) == OUTPUTS
    assert set(qsv.run_stages(compare, "ring:2", backend=backend, shots=40, seed=1, **SETTING).counts) == OUTPUTS


def test_they_are_no_partys_resources():
    counts = qsv.resources(compare, "ring:2", **SETTING)
    assert (counts.preshared_qubits, counts.qubits_per_party) == (2, 3)
    compiled = qsv.compile_protocol(compare, "ring:2", **SETTING)
    assert compiled.circuit.qregs[-1].name == "environment"
    assert compiled.description() == [
        "2 qubits were shared in advance, apart from what is sent. That state takes no round. It is symmetric.",
        "The input qubits start at '0'.",
    ]


def test_a_gate_on_a_qubit_that_nobody_holds_is_not_local():
    compiled = qsv.compile_protocol(compare, "ring:2", **SETTING)
    compiled.circuit.x(compiled.circuit.num_qubits - 1)
    assert any("that no party owns" in failure.message for failure in qsv.verify(compiled).failures)


def test_a_bundle_keeps_them(tmp_path):
    qsv.export(qsv.compile_protocol(compare, "ring:2", **SETTING), tmp_path / "bundle")
    loaded = qsv.load_bundle(tmp_path / "bundle")
    assert set(qsv.distribution(loaded)) == OUTPUTS
    assert qsv.verify(loaded, claim=lambda outputs: outputs[0][0] == outputs[1][0]).verified
    qsv.export(loaded, tmp_path / "portable", "qasm3", portable=True)


def test_a_chip_takes_them():
    result = qsv.run(compare, "fake_manila", 50, 1, network="ring:2", preshared=qsv.shared_state(ghz(3), [0, 1, None]))
    assert sum(shots for (first, second), shots in result.counts.items() if first == second) > 35


def test_pictures_say_that_nobody_holds_them(tmp_path, closed_figures):
    compiled = qsv.compile_protocol(compare, "ring:2", **SETTING)
    assert "nobody" in [text.get_text() for text in qsv.plot_circuit(compiled).texts]
    qsv.plot_spacetime(compiled)
    qsv.explore("ring:2", protocol=compare, **SETTING).save(tmp_path / "page.html")
    assert "environment" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("state", "owners", "complaint"),
    [
        (ghz(2), [0], "2 qubits and 1 owner"),
        (ghz(2), "01", "lists a party for each qubit"),
        (ghz(2), {0, 1}, "lists a party for each qubit"),
        (ghz(2), [None, None], "Nobody holds any"),
        (ghz(2), [0, "Eve"], "No party is named 'Eve'"),
        ("00", [0, 1], "not str"),
        (Statevector([1, 1]), [0], "not normalised"),
        (Statevector([1, 0, 0]), [0], "the dimension 3"),
        (DensityMatrix(np.eye(2)), [0], "no density matrix"),
        (DensityMatrix(np.diag([1.5, -0.5])), [0], "no density matrix"),
        (DensityMatrix([[0.5, 0.5], [0, 0.5]]), [0], "no density matrix"),
        (DensityMatrix([[np.nan, 0], [0, 1]]), [0], "no density matrix"),
        (DensityMatrix(np.eye(256) / 256), [0] * 8, "over 14 qubits"),
        ([[1, 0, 0], [0, 0, 0]], [0], "has the shape"),
    ],
)
def test_a_wrong_state_is_refused(state, owners, complaint):
    with pytest.raises(qsv.InputError, match=complaint):
        qsv.final_state(keep, "ring:2", preshared=qsv.shared_state(state, owners))
