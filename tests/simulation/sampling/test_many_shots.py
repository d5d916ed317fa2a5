"""Shots that advance together, each with a state of its own."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from against_qiskit import (
    ORDERS,
    assert_same,
    by_qiskit,
    by_sampler,
    chances_of,
    entangled,
    events_of,
    listing_of,
    random_circuit,
)
from helpers import assert_sampled_from
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import HGate
from qiskit.quantum_info import DensityMatrix, Kraus, SuperOp, random_quantum_channel
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error, thermal_relaxation_error

import qsv_qiskit as qsv
from qsv_qiskit.party.logic import Logic
from qsv_qiskit.simulation.actions import ChannelNoise, Listing
from qsv_qiskit.simulation.channels import Channel
from qsv_qiskit.simulation.events import events_labelled_by_clbit
from qsv_qiskit.simulation.parsing import CircuitParser
from qsv_qiskit.simulation.sampling import batch, factors, operations, terms
from qsv_qiskit.simulation.sampling.matrices import MatrixChoices, PlacedMatrices
from qsv_qiskit.simulation.sampling.sampler import compile_samplers, sample


@pytest.mark.parametrize("seed", range(8))
def test_a_batch_that_is_split_gives_the_same_states(monkeypatch, seed):
    monkeypatch.setattr(factors, "TERMS_PER_BATCH", 16)
    monkeypatch.setattr(factors, "_TERMS_WORTH_A_SPLIT", 1)
    assert_same(by_sampler(circuit := random_circuit(seed), ORDERS[seed % 2]), by_qiskit(circuit))


@pytest.mark.parametrize("seed", range(8, 16))
def test_strings_of_several_words_even_if_their_hashes_collide(monkeypatch, seed):
    monkeypatch.setattr(terms, "_HASH_MULTIPLIER", terms._HASH_MULTIPLIER * (seed % 2))
    far_apart = operations.AxisMap({}, [0, 62, 63, 200])
    monkeypatch.setattr(
        "against_qiskit.OperationBuilder", lambda logic, forced: operations.OperationBuilder(logic, far_apart, forced)
    )
    assert_same(by_sampler(circuit := random_circuit(seed), ORDERS[0]), by_qiskit(circuit))


def test_memory_does_not_grow_with_the_shots(monkeypatch):
    largest, real = [], terms.Factor.apply_dense
    monkeypatch.setattr(terms.Factor, "apply_dense", lambda own, *args: real(own, *args) or largest.append(len(own)))
    monkeypatch.setattr(factors, "TERMS_PER_BATCH", 1024)
    circuit = entangled(7, 20)
    for clbit in range(20):
        circuit.cx(clbit % 6, 6)
        circuit.ry(1, 6)
        circuit.measure(6, clbit)
    (sampler,) = compile_samplers([listing_of(circuit)], [(7, 20)])
    assert len(np.unique(sample(sampler, [(0, 1.0)], 2000, 1)[:, 0], axis=0)) > 1000
    assert 1024 < max(largest) <= 4 * 1024


def test_shots_in_which_a_gate_does_not_act_are_spared_its_entanglement():
    """One shot has a few short chains, but all shots together would have one of 40."""
    circuit = QuantumCircuit(81, 80)
    circuit.h(range(40))
    for qubit in range(39):
        circuit.ry(1, 40 + qubit)
        circuit.measure(40 + qubit, 40 + qubit)
        with circuit.if_test((circuit.clbits[40 + qubit], 1)):
            circuit.cz(qubit, qubit + 1)
    listing, source = listing_of(circuit), batch.RandomSource(np.random.default_rng(1))
    events = list(events_labelled_by_clbit(listing.actions))
    batches = list(
        batch.run_operations(
            batch.Batch.fresh(40), operations.OperationBuilder(listing.logic).operations(events), source
        )
    )
    assert sum(len(each.shots) for each in batches) == 40
    assert max(each.states.peak_terms for each in batches) < 2**14


def test_a_batch_is_not_split_after_a_draw(monkeypatch):
    hadamard, states = PlacedMatrices(MatrixChoices([HGate().to_matrix()]), (0,)), factors.States(4, 100)
    states.flip([], 0, np.array([True, False, True, False]))
    monkeypatch.setattr(factors, "TERMS_PER_BATCH", 0)
    with pytest.raises(factors.SplitBatchError):
        states.apply(hadamard, np.array([0, 0, -1, -1]))
    states.apply(hadamard, np.array([0, 0, -1, -1]), may_split=False)
    assert states.chances(0, True).tolist() == pytest.approx([0.5, 0.5, 1, 0])


def channel_of(operators):
    vectors = np.reshape(operators, (len(operators), -1))
    return Channel.of_choi(vectors.T @ vectors.conj())


RELAXATION = thermal_relaxation_error(100, 150, 1)
CHANNELS = {
    "damping": amplitude_damping_error(0.3),
    "relaxation": RELAXATION,
    "a device's pair": depolarizing_error(0.01, 2).compose(RELAXATION.expand(RELAXATION)),
    "any on one": random_quantum_channel(2, seed=1),
    "any on two": random_quantum_channel(4, rank=3, seed=2),
}


@pytest.mark.parametrize("name", CHANNELS)
def test_a_kraus_channel_leaves_qiskits_state(name):
    kraus, circuit = Kraus(SuperOp(CHANNELS[name])), entangled(3)
    qubits, listing = (2, 0)[: kraus.num_qubits], listing_of(circuit)
    noisy = Listing([*listing.actions, ChannelNoise(1, qubits, channel_of(kraus.data))], listing.logic)
    expected = DensityMatrix(circuit).evolve(kraus, list(qubits)).data
    assert_same(by_sampler(circuit, ORDERS[0], listing=noisy), {(): expected})


def test_a_devices_noise_meets_few_shots_and_makes_no_terms():
    channel = channel_of(Kraus(SuperOp(CHANNELS["a device's pair"])).data)
    assert (channel.chance < 0.05, MatrixChoices(channel.operators).is_monomial) == (True, True)
    assert (channel_of([np.eye(2)]).chance, channel_of(Kraus(SuperOp(CHANNELS["damping"])).data).chance) == (0, 1)


def test_circuits_of_one_shape_share_a_sampler_and_keep_their_own_chances():
    def circuit_with(gate, clbit, stores):
        circuit = entangled(3, 3 + stores)
        circuit.measure([0, 1], [0, 1])
        if stores:
            circuit.store(circuit.clbits[3], circuit.clbits[1])
        if gate:
            with circuit.if_test((circuit.clbits[clbit], 1)):
                getattr(circuit, gate)(2)
        circuit.measure(2, 2)
        return circuit

    circuits = [circuit_with("h", 0, 0), circuit_with("x", 1, 0), circuit_with(None, 0, 0), circuit_with("h", 3, 1)]
    listings = list(map(CircuitParser().read, [*circuits, entangled(3, 3)]))
    sampler, other = compile_samplers(listings, [(3, each.num_clbits) for each in (*circuits, circuits[0])])
    assert (sampler.circuits, other.circuits) == ([0, 1, 2, 3], [4])
    rows = sample(sampler, [(number, 1.0) for number in range(4)], 20_000, 1)
    for number, circuit in enumerate(circuits):
        counts = Counter(map(tuple, rows[:, number, : circuit.num_clbits].tolist()))
        assert_sampled_from(SimpleNamespace(counts=counts, shots=20_000), chances_of(circuit))


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_gates_that_choose_a_basis_are_fused(order):
    circuit = entangled(3, 2)
    circuit.cx(1, 0)
    circuit.ry(0.4, 0)
    circuit.cy(0, 1)
    circuit.rx(0.9, 1)
    circuit.measure(order, order)
    assert len(operations.OperationBuilder(Logic()).operations(events_of(circuit))) == 4
    assert_same(by_sampler(circuit, lambda events, kept: events), by_qiskit(circuit))


def test_a_single_long_shot_shows_progress(monkeypatch, capsys):
    program = qsv.compile_protocol(lambda party: party.coin(), "ring:2")
    monkeypatch.setattr("qsv_qiskit.support.progress.QUIET_SECONDS", -1)
    monkeypatch.delenv("QSV_PROGRESS", raising=False)
    qsv.run(program, "sparse")
    assert "Operations simulated" in capsys.readouterr().err
