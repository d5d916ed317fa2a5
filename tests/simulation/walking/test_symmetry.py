from itertools import permutations

import numpy as np
import pytest
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import Statevector, random_statevector

from qsv_qiskit.simulation.actions import Unitary
from qsv_qiskit.simulation.gate_matrix import GateMatrix
from qsv_qiskit.simulation.walking import symmetry


def preparing(state):
    unitary, _ = np.linalg.qr(np.column_stack([state.data, np.eye(state.dim)]))
    return [Unitary(0, "unitary", tuple(range(state.num_qubits)), GateMatrix.of(unitary))]


def shares(parties, share):
    return [range(party * share, (party + 1) * share) for party in range(parties)]


def reordered(state, order, share):
    return state.evolve(PermutationGate([party * share + qubit for party in order for qubit in range(share)]))


@pytest.mark.parametrize(("parties", "share"), [(1, 2), (2, 1), (2, 2), (3, 1), (3, 2), (4, 1)])
def test_a_state_is_symmetric_if_every_order_of_the_parties_keeps_it(parties, share):
    start, orders = random_statevector(2 ** (parties * share), seed=1), list(permutations(range(parties)))
    signs = {order: round(np.linalg.det(np.eye(parties)[list(order)])) for order in orders}
    turns = {order: 1 for order in orders if order == tuple(np.roll(range(parties), -order[0]))}
    first_two = {order: 1 for order in orders if order[2:] == orders[0][2:]}
    for weights in ({orders[0]: 1}, dict.fromkeys(orders, 1), signs, turns, first_two):
        vector = sum(weight * reordered(start, order, share).data for order, weight in weights.items())
        if (norm := np.linalg.norm(vector)) > 1e-6:
            state = Statevector(vector / norm)
            expected = all(reordered(state, order, share).equiv(state) for order in orders)
            assert symmetry.is_symmetric(preparing(state), shares(parties, share)) is expected


def test_a_slight_difference_between_the_parties_is_seen():
    state = Statevector([np.cos(1e-3), np.sin(1e-3), 0, 0])
    assert symmetry.is_symmetric(preparing(state), shares(2, 1)) is False


def test_a_state_with_too_many_terms_gets_no_answer(monkeypatch):
    monkeypatch.setattr(symmetry, "_MOST_TERMS", 4)
    assert symmetry.is_symmetric(preparing(Statevector.from_label("++")), shares(2, 1)) is True
    assert symmetry.is_symmetric(preparing(Statevector.from_label("+++")), shares(3, 1)) is None


def test_a_mixed_state_is_symmetric_even_if_its_purification_is_not():
    either = Statevector.from_label("001") + Statevector.from_label("110")
    assert symmetry.is_symmetric(preparing(either / np.sqrt(2)), [[0], [1]]) is True
    tilted = Statevector.from_label("001") * 0.6 + Statevector.from_label("110") * 0.8
    assert symmetry.is_symmetric(preparing(tilted), [[0], [1]]) is False


def test_unequal_shares_are_not_symmetric():
    assert symmetry.is_symmetric([], [[0, 1], [2]]) is False
