import programs
import pytest
from helpers import assert_sampled_from, seeds
from reference.comparison import compiled
from reference.generator import random_circuit
from reference.interpreter import branches_of, chances_of

import qsv_qiskit as qsv


@pytest.mark.parametrize("seed", seeds(60, quick=20))
def test_a_random_program_behaves_as_a_plain_simulation_of_it(seed):
    program = random_circuit(seed)
    expected = chances_of(branches_of(program))
    protocol = compiled(program, reuse_qubits=seed % 5 > 0)
    assert qsv.distribution(protocol) == pytest.approx(expected, abs=1e-9)
    assert qsv.verify(protocol, claim=lambda outputs: outputs in expected)
    assert_sampled_from(qsv.run(protocol, "aer", 200, seed), expected)
    assert_sampled_from(qsv.run(protocol, "sparse", 5000, seed), expected)


def test_a_conditioned_gate_on_a_qubit_that_is_never_measured():
    protocol = qsv.compile_protocol(programs.idle_conditioned_qubit, "ring:1")
    assert_sampled_from(qsv.run(protocol, "aer", 200, seed=1), {(0,): 0.5, (1,): 0.5})
    assert set(qsv.run(protocol, "fake_kingston", 50, seed=1).counts) == {(0,), (1,)}


def test_many_controlled_gates_on_a_state_of_two_terms():
    protocol = qsv.compile_protocol(programs.many_controlled_gates, "ring:1")
    assert qsv.distribution(protocol) == {(0,): 0.5, (1,): 0.5}
    assert_sampled_from(qsv.run(protocol, "sparse", 100, seed=1), {(0,): 0.5, (1,): 0.5})
