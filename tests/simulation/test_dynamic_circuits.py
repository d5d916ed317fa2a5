from collections import Counter
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
from against_qiskit import (
    GATES,
    ORDERS,
    assert_both_agree_with_qiskit,
    assert_same,
    by_qiskit,
    by_sampler,
    chances_of,
    entangled,
    listing_of,
    noise,
    question_about,
    random_circuit,
    states_in,
)
from helpers import assert_sampled_from
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import IGate
from qiskit.quantum_info import DensityMatrix, partial_trace

from qsv_qiskit.compiler.native import send_gate
from qsv_qiskit.simulation.actions import LOOP_SEND, GateChange, Listing
from qsv_qiskit.simulation.gate_matrix import GateMatrix
from qsv_qiskit.simulation.sampling.batch import ImpossibleOutcomeError
from qsv_qiskit.simulation.sampling.sampler import compile_samplers, sample
from qsv_qiskit.simulation.walking.walk import walk


def assert_samples_agree(script, *circuits):
    rows = sample(script, [(number, 1.0) for number in range(len(circuits))], 3000, seed=1)
    for number, circuit in enumerate(circuits):
        counts = Counter(map(tuple, rows[:, number].tolist()))
        assert_sampled_from(SimpleNamespace(counts=counts, shots=3000), chances_of(circuit))


@pytest.mark.parametrize("seed", range(30))
def test_a_random_circuit_leaves_qiskits_states(seed):
    assert_both_agree_with_qiskit(random_circuit(seed))


@pytest.mark.parametrize("seed", range(30, 38))
def test_a_random_circuit_has_qiskits_chances_when_no_state_is_kept(seed):
    circuit = random_circuit(seed)
    question, chances = question_about(circuit, kept=()), Counter()
    for ending in walk([question])[0].endings:
        if ending.possible:
            chances[tuple(map(ending.values.get, question.literals))] += ending.chance
    assert chances == pytest.approx(chances_of(circuit))
    assert_samples_agree(*compile_samplers([listing_of(circuit)], [(4, 3)]), circuit)


@pytest.mark.parametrize("steps", ["m", "r", "mr", "mm", "rm", "rr", "mh", "mrh", "mhm", "mhr", "mrm", "mmr"])
def test_measurements_and_resets_in_a_row(steps):
    circuit = entangled(3, 3)
    for clbit, step in enumerate(steps):
        {"m": lambda qubit, clbit=clbit: circuit.measure(qubit, clbit), "r": circuit.reset, "h": circuit.h}[step](1)
    assert_both_agree_with_qiskit(circuit)


def test_more_measurements_in_a_row_than_are_taken_at_once():
    circuit = entangled(5, 5)
    circuit.measure([3, 0, 4, 1, 2], range(5))
    assert_both_agree_with_qiskit(circuit)


def test_a_condition_is_read_anew_after_its_clbit_is_rewritten():
    circuit = entangled(4, 2)
    for qubit in (0, 1):
        circuit.measure(qubit, 0)
        with circuit.if_test((circuit.clbits[0], 1)):
            circuit.h(2)
        circuit.store(circuit.clbits[1], expr.bit_xor(*circuit.clbits))
        circuit.store(circuit.clbits[0], expr.logic_not(circuit.clbits[0]))
        with circuit.if_test((circuit.clbits[0], 1)):
            circuit.sx(3)
    assert_both_agree_with_qiskit(circuit)


@pytest.mark.parametrize("qubits", list(permutations(range(3))), ids=str)
def test_a_send_is_a_swap_and_one_round_a_loop_is_nothing(qubits):
    circuit = entangled(4, 1)
    circuit.append(send_gate(), qubits[:2])
    circuit.append(IGate(label=LOOP_SEND), qubits[2:])
    circuit.append(send_gate(), [qubits[1], 3])
    circuit.measure(3, 0)
    circuit.append(noise(0.5, 0, 0.5, 0), qubits[:1])
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.append(send_gate(), qubits[1:])
    circuit.cy(*qubits[:2])
    assert_both_agree_with_qiskit(circuit)


@pytest.mark.parametrize("chances", [*np.eye(4).tolist(), [0.1, 0.2, 0.3, 0.4], [0.7, 0, 0, 0.3]], ids=str)
def test_noise_is_a_pauli_channel(chances):
    for circuit in (QuantumCircuit(2), entangled(2)):
        circuit.append(noise(*chances), [1])
        assert_both_agree_with_qiskit(circuit)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("outcome", [0, 1])
def test_a_forced_outcome_leaves_the_other_chances_given_that_one(order, outcome):
    circuit = entangled(3, 2)
    circuit.measure([1, 0], [0, 1])
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.h(2)
    agreeing = {bits: state for bits, state in by_qiskit(circuit).items() if bits[0] == outcome}
    chance = sum(agreeing.values()).trace()
    expected = {bits: state / chance for bits, state in agreeing.items()}
    assert_same(by_sampler(circuit, order, forced={1: outcome}), expected)


@pytest.mark.parametrize("outcome", [0, 1])
def test_a_rare_outcome_can_be_forced_and_an_impossible_one_cannot(outcome):
    def tilted(angle):
        circuit = QuantumCircuit(1, 1)
        circuit.ry(angle + np.pi * (1 - outcome), 0)
        circuit.measure(0, 0)
        return by_sampler(circuit, ORDERS[0], forced={1: outcome})

    assert list(tilted(1e-5)) == [(outcome,)]
    with pytest.raises(ImpossibleOutcomeError):
        tilted(0)


@pytest.mark.parametrize("seed", range(6))
def test_the_walk_follows_only_the_branches_that_are_given(seed):
    circuit = entangled(4, 3, seed).compose(random_circuit(seed))
    circuit.measure(range(2), range(2))
    question = question_about(circuit)
    first, second, third = question.literals
    question = question._replace(given=[first ^ 1, question.logic.either(second, third)])
    expected = {bits: state for bits, state in by_qiskit(circuit).items() if not bits[0] and any(bits[1:])}
    assert_same(states_in(walk([question])[0], question), expected)


@pytest.mark.parametrize("kept", [(0,), (2,), (0, 2), (2, 0), (1, 2)], ids=str)
def test_kept_qubits_come_in_their_order_without_the_others(kept):
    circuit = entangled(3)
    expected = partial_trace(DensityMatrix(circuit), sorted({0, 1, 2} - set(kept)))
    (ending,) = walk([question_about(circuit, kept=kept)])[0].endings
    assert np.allclose(ending.held.density, (expected if kept[0] <= kept[-1] else expected.reverse_qargs()).data)


def test_circuits_that_share_a_template_keep_their_own_gates():
    def with_gate(gate):
        circuit = entangled(3, 3)
        circuit.measure(0, 0)
        circuit.append(send_gate(), [1, 2])
        circuit.append(gate, [2, 1])
        with circuit.if_test((circuit.clbits[0], 1)):
            circuit.h(1)
        circuit.measure([1, 2], [1, 2])
        return circuit

    gates = [GATES[name] for name in ("cx", "unitary2", "swap")]
    circuits = list(map(with_gate, gates))
    shared = question_about(circuits[0])
    listings = [
        Listing(
            shared.listing.template, shared.listing.logic, {3: GateChange(gate.name, GateMatrix.of(gate.to_matrix()))}
        )
        for gate in gates
    ]
    walks = walk([shared._replace(listing=listing) for listing in listings])
    for circuit, walked in zip(circuits, walks, strict=True):
        assert_same(states_in(walked, shared), by_qiskit(circuit))
    (script,) = compile_samplers(listings, [(3, 3)] * 3)
    assert_samples_agree(script, *circuits)


def test_a_seed_fixes_the_shots_and_they_come_shuffled():
    circuit = QuantumCircuit(20, 20)
    circuit.h(0)
    circuit.cx(0, range(1, 20))
    circuit.measure(range(20), range(20))
    (script,) = compile_samplers([listing_of(circuit)], [(20, 20)])
    shots, same, other = (sample(script, [(0, 1.0)], 200, seed)[:, 0] for seed in (3, 3, 4))
    assert shots.tolist() == same.tolist() != other.tolist()
    assert set(shots.sum(axis=1)) == {0, 20}
    assert np.count_nonzero(shots[1:, 0] != shots[:-1, 0]) > 60
