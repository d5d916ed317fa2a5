"""One branch of a circuit, with its states on the way, against Qiskit's."""

from itertools import product

import numpy as np
import pytest
from against_qiskit import (
    assert_same,
    by_qiskit,
    entangled,
    followed,
    random_circuit,
)
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qsv_qiskit.branches import one_branch
from qsv_qiskit.support.errors import InputError


@pytest.mark.parametrize("seed", range(8))
def test_all_single_branches_of_a_random_circuit_add_up_to_qiskits_states(seed):
    circuit, found = random_circuit(seed, kinds=("store", "send", "if", "else")), {}
    for outcomes in product((0, 1), repeat=2):
        weights = []

        def choose(_, chances, outcomes=outcomes, weights=weights):
            wish = outcomes[len(weights)]
            weights.append(chances.get(wish, 0))
            return wish if wish in chances else 1 - wish

        (vector,), bits = followed(circuit, choose)
        if all(weights):
            found[bits] = found.get(bits, 0) + np.prod(weights) * np.outer(vector, vector.conj())
    assert_same(found, by_qiskit(circuit))


def test_one_branch_gives_the_state_before_each_stop():
    circuit = entangled(2)
    circuit.h(0)
    circuit.cx(0, 1)
    expected = [Statevector.from_label("00")]
    for instruction in circuit.data:
        expected.append(expected[-1].evolve(instruction.operation, range(len(instruction.qubits))))
    assert np.allclose(followed(circuit, stops=range(4))[0], [state.data for state in expected])


def test_one_branch_is_drawn_by_its_chance_and_its_seed():
    def draws(seed):
        choose = one_branch.at_random(seed)
        return [choose(None, {1: 0.1, 0: 0.9}) for _ in range(500)]

    assert draws(1) == draws(1) != draws(2)
    assert 25 < sum(draws(1)) < 75


def test_one_branch_stops_at_too_many_terms(monkeypatch):
    monkeypatch.setattr(one_branch, "_MOST_STRINGS", 4)
    assert np.count_nonzero(followed(entangled(2))[0]) == 4
    with pytest.raises(InputError, match="more than 4 terms"):
        followed(entangled(3))


@pytest.mark.parametrize(("between", "second"), [([], 1), (["x"], 0), (["reset"], 0), (["reset", "x"], 1)])
def test_a_measured_qubit_keeps_its_value_until_it_is_reset(between, second):
    circuit = QuantumCircuit(1, 2)
    circuit.x(0)
    circuit.measure(0, 0)
    for name in between:
        getattr(circuit, name)(0)
    circuit.measure(0, 1)
    assert followed(circuit, one_branch.at_random(0))[1] == (1, second)


def test_the_reset_of_a_qubit_that_was_not_measured_is_refused():
    circuit = entangled(2)
    circuit.reset(0)
    with pytest.raises(InputError, match="resets a qubit that it has not measured"):
        followed(circuit)
