from itertools import permutations, product

import numpy as np
import pytest
from against_qiskit import GATES, assert_both_agree_with_qiskit, assert_same, by_sampler, by_walk, entangled, followed
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Statevector

from qsv_qiskit.compiler.native import native_gates
from qsv_qiskit.simulation.orders import gates_late

WIDTH = 4
USED = (0, 1, 3)  # With a bystander among them.


def superpositions():
    """Each qubit alone, all together, and mixes of pairs, single qubits and basis states."""
    yield entangled(WIDTH)
    for turned, flipped, pairs in [
        (range(WIDTH), [], []),
        ([0], [1, 2], []),
        ([1], [0, 3], [(1, 2)]),
        ([3], [0, 1], []),
        ([0, 1], [], [(0, 2), (1, 3)]),
    ]:
        circuit = QuantumCircuit(WIDTH)
        for qubit in turned:
            circuit.u(1 + qubit / 3, 0.4 + qubit, 0, qubit)
        for qubit in flipped:
            circuit.x(qubit)
        for pair in pairs:
            circuit.cx(*pair)
        yield circuit


def basis_states(qubits):
    for values in product((0, 1), repeat=len(qubits)):
        circuit = QuantumCircuit(WIDTH)
        circuit.x([2, *(qubit for qubit, value in zip(qubits, values, strict=True) if value)])
        yield circuit


SUPERPOSITIONS = list(superpositions())


def test_every_gate_that_the_compiler_emits_is_checked_here():
    emitted = set()
    for standard in get_standard_gate_name_mapping().values():
        if isinstance(standard, Gate):
            gate = standard.base_class(*[0.3] * len(standard.params))
            emitted |= {part.name for part, _ in native_gates(gate, range(gate.num_qubits))}
    assert emitted == {gate.name for gate in GATES.values()}


@pytest.mark.parametrize("name", GATES)
def test_a_gate_gives_qiskits_state(name):
    for qubits in permutations(USED, GATES[name].num_qubits):
        for start in [*basis_states(qubits), *SUPERPOSITIONS]:
            circuit = start.compose(GATES[name], qubits)
            vector = Statevector(circuit).data
            density = {(): np.outer(vector, vector.conj())}
            assert np.abs(followed(circuit)[0][0] - vector).max() < 1e-12
            assert_same(by_walk(circuit, gates_late), density)
            assert_same(by_sampler(circuit, gates_late), density)


@pytest.mark.parametrize("name", GATES)
def test_a_gate_acts_only_where_its_condition_holds(name):
    for value in (0, 1):
        circuit = entangled(4, 1)
        circuit.measure(2, 0)
        with circuit.if_test((circuit.clbits[0], value)):
            circuit.append(GATES[name], (3, 0, 1)[: GATES[name].num_qubits])
        assert_both_agree_with_qiskit(circuit)
