from collections import Counter
from types import SimpleNamespace

import pytest
from helpers import assert_sampled_from
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.classical import expr

from qsv_qiskit.party.logic import Logic
from qsv_qiskit.simulation.parsing import CircuitParser
from qsv_qiskit.simulation.sampling.sampler import compile_samplers, sample
from qsv_qiskit.simulation.walking.walk import Question, walk


def chances(circuit):
    logic = Logic()
    literals = [logic.variable(clbit) for clbit in range(circuit.num_clbits)]
    (walked,) = walk([Question(CircuitParser().read(circuit), logic, literals)])
    exact = {tuple(map(each.values.get, literals)): each.chance for each in walked.endings if each.possible}
    (script,) = compile_samplers([CircuitParser().read(circuit)], [(circuit.num_qubits, circuit.num_clbits)])
    counts = Counter(map(tuple, sample(script, [(0, 1.0)], 2000, seed=1)[:, 0].tolist()))
    assert_sampled_from(SimpleNamespace(counts=counts, shots=2000), exact)
    return exact


def test_a_measured_qubit_keeps_its_value_and_a_clbit_may_be_rewritten():
    circuit = QuantumCircuit(3, 3)
    with circuit.if_test((circuit.clbits[0], 1)):  # Not yet written, so 0.
        circuit.x(2)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.x(2)
    circuit.cx(0, 1)
    circuit.store(circuit.clbits[0], expr.logic_not(circuit.clbits[0]))
    circuit.measure([1, 2], [1, 2])
    assert chances(circuit) == pytest.approx({(1, 0, 0): 0.5, (0, 1, 1): 0.5})


def test_a_reset_of_an_entangled_qubit_leaves_a_mixture():
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.reset(0)
    circuit.h(1)
    circuit.measure([0, 1], [0, 1])
    assert chances(circuit) == pytest.approx({(0, 0): 0.5, (0, 1): 0.5})
