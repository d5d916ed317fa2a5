"""Copies of a circuit without what some backend cannot take."""

import pytest
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import XGate

import qsv_qiskit as qsv
from qsv_qiskit.compiler.native import send_gate
from qsv_qiskit.exporting.portable import PortableCircuit
from qsv_qiskit.exporting.rewriting import without_dead_gates, without_labels, without_stores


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


@pytest.mark.parametrize("drop_stores", [without_stores, PortableCircuit])
@pytest.mark.parametrize("measured_later", ["source", "target"])
def test_a_store_is_not_left_out_if_one_of_its_clbits_changes_later(drop_stores, measured_later):
    circuit = QuantumCircuit(1, 2)
    source, target = circuit.clbits
    circuit.store(target, source)
    drop_stores(circuit)
    circuit.measure(0, source if measured_later == "source" else target)
    with pytest.raises(qsv.InputError, match="stores cannot be left out"):
        drop_stores(circuit)


@pytest.mark.parametrize("drop_stores", [without_stores, PortableCircuit])
def test_a_store_that_changes_a_measured_bit_is_not_left_out(drop_stores):
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    circuit.store(circuit.clbits[0], expr.bit_not(circuit.clbits[0]))
    with pytest.raises(qsv.InputError, match="stores cannot be left out"):
        drop_stores(circuit)


def test_an_else_on_a_stored_bit_is_refused_and_not_lost():
    circuit = QuantumCircuit(1, 2)
    circuit.measure(0, 0)
    circuit.store(circuit.clbits[1], circuit.clbits[0])
    with circuit.if_test(expr.lift(circuit.clbits[1])) as otherwise:
        circuit.x(0)
    with otherwise:
        circuit.h(0)
    with pytest.raises(qsv.InputError, match="an else or several gates"):
        without_stores(circuit)
