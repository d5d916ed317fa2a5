import math

import numpy as np
import pytest
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, QuantumCircuit
from qiskit.circuit.library import HGate, RYGate, XGate
from qiskit.quantum_info import Operator, Pauli

import qsv_qiskit as qsv


def applying(gate, width):
    def program(party):
        qubits = party.qubits(width)
        party.apply(gate() if callable(gate) and not isinstance(gate, type) else gate, *qubits)
        return tuple(map(party.measure, qubits))

    return qsv.compile_protocol(program, "ring:1")


def flip_first():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.barrier()
    return circuit


def nested():
    circuit = QuantumCircuit(2)
    circuit.append(flip_first().to_instruction(), [0, 1])
    return circuit


@pytest.mark.parametrize(
    "gate",
    [
        flip_first,
        nested,
        lambda: Operator(flip_first()),
        lambda: Operator(flip_first()).data,
        lambda: Operator(flip_first()).data.tolist(),
        lambda: Pauli("IX"),
        lambda: AnnotatedOperation(XGate(), ControlModifier(1, ctrl_state=0)),
    ],
)
def test_circuits_and_matrices_are_gates_in_qiskits_order(gate):
    is_controlled = getattr(gate(), "name", "") == "annotated"
    assert qsv.distribution(applying(gate, 2)) == {((0, 1) if is_controlled else (1, 0),): 1}


def resetting():
    (circuit := QuantumCircuit(1)).reset(0)
    return circuit


def measuring():
    circuit = QuantumCircuit(1)
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize(
    ("gate", "message"),
    [
        (lambda: RYGate(math.nan), "NaN"),
        (lambda: RYGate(math.inf), "NaN or infinite"),
        (lambda: [[1, 1], [0, 1]], "not a unitary"),
        (lambda: np.full((2, 2), np.nan), "not a unitary"),
        (lambda: np.eye(4), "acts on 2"),
        (measuring, "holds 'measure'"),
        (resetting, "holds 'reset'"),
        (HGate, "'HGate' is not a unitary gate"),
        (HGate, r"such as HGate\(\)"),
        (lambda: Gate("opaque", 1, []), "no unitary matrix"),
        (lambda: qsv.Tunable(RYGate, 1), "needs a setting"),
    ],
)
def test_what_is_no_gate_is_refused_with_the_way_out(gate, message):
    with pytest.raises(qsv.ProtocolError, match=message):
        applying(gate, 1)
