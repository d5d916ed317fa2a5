"""Copies of a circuit without what some backend cannot take."""

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import XGate

from qsv_qiskit.compiler.native import send_gate
from qsv_qiskit.exporting.rewriting import without_dead_gates, without_labels


def test_labels_are_dropped_inside_conditionals_too():
    circuit = QuantumCircuit(2)
    circuit.append(XGate(label="mine"), [0])
    circuit.append(send_gate(), [0, 1])
    circuit.measure_all()
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.append(XGate(label="mine"), [0])
    plain = without_labels(circuit, keep=["send"])
    assert [each.label for each in [*plain.data[:2], *plain.data[-1].operation.blocks[0].data]] == [None, "send", None]
    assert circuit.data[0].label == "mine"


def test_only_gates_that_no_measurement_depends_on_are_dead():
    circuit = QuantumCircuit(3, 2)
    circuit.h(1)
    circuit.y(2)
    circuit.cx(1, 0)
    circuit.z(1)
    circuit.measure(0, 0)
    circuit.store(circuit.clbits[1], circuit.clbits[0])
    circuit.x(0)
    pruned = without_dead_gates(circuit)
    assert [each.name for each in pruned.data] == ["h", "cx", "measure", "store"]
    assert without_dead_gates(pruned) is pruned
