from itertools import product

import numpy as np
import pytest
from against_qiskit import holds
from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CXGate, IGate, RYGate, UnitaryGate
from qiskit.quantum_info import Operator, random_unitary

from qsv_qiskit.compiler.native import send_gate
from qsv_qiskit.party.logic import TRUE
from qsv_qiskit.simulation.actions import LOOP_SEND, is_send
from qsv_qiskit.simulation.parsing import CircuitParser
from qsv_qiskit.support.errors import InputError

BITS = A, B, C = ClassicalRegister(3, "c")
JOINS = (expr.bit_and, expr.bit_or, expr.bit_xor, expr.logic_and, expr.logic_or, expr.equal)
CONDITIONS = [
    (B, 0),
    (B, True),
    *((BITS, value) for value in range(8)),
    expr.lift(C),
    expr.bit_not(A),
    *(join(A, C) for join in JOINS),
    *(join(expr.logic_not(A), expr.bit_xor(B, C)) for join in JOINS),
    *(join(B, constant) for join in JOINS for constant in (False, True)),
]


def conditioned(*conditions):
    circuit = QuantumCircuit(QuantumRegister(1, "q"), BITS)
    for condition in conditions:
        with circuit.if_test(condition):
            circuit.x(0)
    return circuit


def test_each_condition_has_its_truth_table_whatever_was_read_before():
    reader = CircuitParser()
    for conditions in (CONDITIONS, CONDITIONS, CONDITIONS[::-1], [each for each in CONDITIONS for _ in range(2)]):
        listing = reader.read(conditioned(*conditions))
        for values in product((0, 1), repeat=3):
            named = dict(zip(BITS, values, strict=True))
            found = [listing.logic.value(action.condition, values) for action in listing.actions]
            assert found == [holds(condition, named) for condition in conditions]


def test_labels_stand_in_for_the_clbits():
    reader, circuit = CircuitParser(), conditioned((B, 1))
    circuit.measure(0, C)
    for labels, expected in ((None, (1, 2)), ([7, 8, 9], (8, 9))):
        gate, measurement = reader.read(circuit, labels).actions
        assert (*reader.logic.support(gate.condition), measurement.clbit) == expected


@pytest.mark.parametrize(
    "condition",
    [
        expr.equal(BITS, 2),
        expr.less(BITS, 1),
        expr.less_equal(expr.lift(0), expr.lift(1)),
        expr.cast(BITS, expr.lift(A).type),
    ],
    ids=["equal", "less", "less_equal", "cast"],
)
def test_a_condition_on_numbers_is_refused(condition):
    with pytest.raises(InputError, match="single clbits"):
        CircuitParser().read(conditioned(condition))


@pytest.mark.parametrize("name", ["measure", "reset", "store", "if_else"])
def test_only_gates_may_be_conditioned(name):
    circuit = conditioned()
    with circuit.if_test((A, 1)):
        {
            "measure": lambda: circuit.measure(0, B),
            "reset": lambda: circuit.reset(0),
            "store": lambda: circuit.store(B, True),
            "if_else": lambda: circuit.append(conditioned((B, 1)).data[0]),
        }[name]()
    with pytest.raises(InputError, match=f"'{name}' inside a conditional"):
        CircuitParser().read(circuit)


def test_what_is_no_gate_is_refused():
    circuit = QuantumCircuit(1)
    circuit.initialize([0, 1])
    with pytest.raises(InputError, match="instruction 'initialize'"):
        CircuitParser().read(circuit)


def test_actions_keep_their_positions_and_sends_are_marked():
    circuit = QuantumCircuit(3)
    circuit.barrier()
    circuit.swap(2, 0)
    circuit.delay(5, 1)
    circuit.append(send_gate(), [1, 2])
    circuit.append(IGate(label=LOOP_SEND), [1])
    circuit.reset(2)
    actions = CircuitParser().read(circuit).actions
    assert [(each.position, each.name, each.qubits, is_send(each)) for each in actions] == [
        (1, "swap", (2, 0), False),
        (3, "swap", (1, 2), True),
        (4, "id", (1,), True),
        (5, "reset", (2,), False),
    ]
    assert {each.condition for each in actions} == {TRUE}


def test_each_gate_has_its_own_matrix_and_equal_ones_share_it():
    unitaries = [UnitaryGate(random_unitary(4, seed=seed)) for seed in (1, 2, 1)]
    gates = [*unitaries, RYGate(0.1), RYGate(0.2), CXGate(), CXGate(ctrl_state=0), RYGate(0.1).power(0.5)]
    matrices = list(map(CircuitParser().matrix_of, gates))
    for gate, matrix in zip(gates, matrices, strict=True):
        assert np.allclose(matrix.entries, Operator(gate).data)
    assert matrices[0] is matrices[2]
