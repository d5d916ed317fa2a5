"""Preshared states, roles, returned and released qubits, and reply ports."""

import networkx as nx
import numpy as np
import pytest
from helpers import assert_sampled_from
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector, random_statevector
from reference.routes import with_real_values

import qsv_qiskit as qsv
from qsv_qiskit.library.w_election import w_state


def hand_back(party):
    return party.preshared


@pytest.mark.parametrize("form", ["vector", "circuit"])
def test_a_preshared_state_comes_back_in_order_and_is_counted_apart(form, tmp_path):
    state = random_statevector(16, seed=1)
    (circuit := QuantumCircuit(4)).initialize(state)
    protocol = qsv.compile_protocol(hand_back, "ring:2", preshared=state if form == "vector" else circuit)
    loaded = qsv.load_bundle(qsv.export(protocol, tmp_path))
    assert qsv.final_state(protocol) == qsv.final_state(loaded) == DensityMatrix(state)
    counted = qsv.resources(loaded)
    assert (counted.preshared_qubits, counted.cost.rounds, counted.cost.qubits_sent) == (4, 0, 0)
    assert qsv.verify(loaded)
    assert "not symmetric" in str(qsv.run(loaded))
    assert repr(qsv.run_stages(hand_back, "ring:2", preshared=state).outputs["0"]) == "(<qubit>, <qubit>)"


@pytest.mark.parametrize(
    ("state", "parties", "is_symmetric"),
    [
        (w_state(40), 40, True),
        (Statevector(np.array([0, 1, -1, 0]) / 2**0.5), 2, True),
        (Statevector.from_label("0101"), 2, True),
        (Statevector.from_label("0101"), 4, False),
        (Statevector(np.array([0, 1, 1j ** (4 / 3), 0, 1j ** (8 / 3), 0, 0, 0]) / 3**0.5), 3, False),
    ],
)
def test_symmetry(state, parties, is_symmetric):
    protocol = qsv.compile_protocol(lambda party: None, f"ring:{parties}", preshared=state)
    assert ("It is symmetric" in str(protocol), "not symmetric" in str(protocol)) == (is_symmetric, not is_symmetric)


@pytest.mark.parametrize(
    ("state", "message"),
    [(QuantumCircuit(3), "shared equally"), (Statevector([1, 1, 0, 0]), "normalised"), (5, "not int")],
)
def test_a_bad_preshared_state(state, message):
    with pytest.raises(qsv.InputError, match=message):
        qsv.compile_protocol(hand_back, "ring:2", preshared=state)


def alice(party):
    party.x(qubit := party.qubit())
    party.send(1, qubit)
    yield
    return party.qubit()


def bob(party):
    return (yield)[1]


def test_roles_and_returned_qubits():
    roles = {"0": alice, 1: bob}
    protocol = qsv.compile_protocol(roles, "line:2")
    assert (
        qsv.final_state(protocol)
        == with_real_values(qsv.final_state)(roles, "line:2")
        == DensityMatrix.from_label("10")
    )
    assert qsv.final_state(protocol, backend=qsv.link_noise(depolarizing=0.2)).probabilities() == pytest.approx(
        [0.1, 0, 0.9, 0]
    )
    for shown in (protocol, qsv.run(protocol), qsv.verify(protocol), qsv.run_stages(roles, "line:2")):
        assert "not anonymous" in str(shown)
    assert "not anonymous" not in str(qsv.compile_protocol({0: hand_back, 1: hand_back}, "line:2"))
    with pytest.raises(qsv.InputError, match="program of party '1'"):
        qsv.compile_protocol({0: alice}, "line:2")
    with pytest.raises(qsv.InputError, match="must return qubits"):
        qsv.final_state(qsv.compile_protocol(qsv.coin_flip, "ring:2"))
    with pytest.raises(qsv.ProtocolError, match="already returned"):
        qsv.compile_protocol(lambda party: (party.qubit(),) * 2, "ring:1")


def test_a_released_qubit_must_be_back_in_zero():
    def program(party):
        qubit = party.qubit()
        party.rx(1, qubit)
        party.rx(-party.input, qubit)
        party.release(qubit)

    assert qsv.verify(qsv.compile_protocol(program, "ring:1", [1]))
    dirty = qsv.compile_protocol(program, "ring:1", [0])
    for check in (
        qsv.verify,
        qsv.distribution,
        lambda _: qsv.run(dirty, shots=99),
        lambda _: qsv.run_stages(program, "ring:1", shots=99),
    ):
        with pytest.raises(qsv.ProtocolError, match=r"not back in \|0⟩"):
            check(dirty)


def echo(party):
    for port in party.out_ports:
        party.send(port, port)
    for port, message in (yield).items():
        party.send(party.reply_port(port), message)
    return all(party.reply_port(port) == sent for port, sent in (yield).items())


@pytest.mark.parametrize(
    "network", ["biring:1", "biring:2", "biring:4", "grid:2x3", nx.MultiGraph([(0, 1), (0, 1), (1, 1), (1, 2)])]
)
def test_reply_ports_survive_shuffling_saving_and_loading(network, tmp_path):
    network = qsv.compile_protocol(echo, network).network.shuffle_ports(1)
    copies = [network, qsv.Network.from_networkx(network.to_networkx())]
    for name in ("n.json", "n.graphml"):
        qsv.save_network(network, tmp_path / name)
        copies.append(qsv.load_network(tmp_path / name))
    qsv.run(qsv.compile_protocol(echo, network)).save(tmp_path / "r.json")
    for each in [*copies, qsv.Result.load(tmp_path / "r.json").network]:
        assert each.reply_ports == network.reply_ports
        assert all(qsv.run(qsv.compile_protocol(echo, each)).outputs.values())


def test_opposite_one_way_links_are_no_two_way_link():
    """Otherwise a party could tell ring:2 from ring:4."""
    with pytest.raises(qsv.ProtocolError, match="one-way"):
        qsv.compile_protocol(echo, "ring:2")


@pytest.mark.parametrize("backend", ["aer", "sparse"])
def test_noise_by_link_and_party_leaves_coins_alone(backend):
    def probe(party):
        for port in party.out_ports:
            party.send(port, party.qubit())
        return party.coin(0), *map(party.measure, (yield).values())

    network = qsv.load_network("biring:2")
    noise = qsv.link_noise(depolarizing={network.links[1]: 1}, readout={"0": 1}, backend=backend)
    expected = {((0, 1, 1), (0, 0, flip)): 0.5 for flip in (0, 1)}
    protocol = qsv.compile_protocol(probe, network)
    assert qsv.distribution(protocol, backend=noise) == expected
    assert with_real_values(qsv.distribution)(probe, network, backend=noise) == expected
    assert_sampled_from(qsv.run(protocol, noise, 60, seed=1), expected)
    assert_sampled_from(qsv.run_stages(probe, network, backend=noise, shots=60, seed=1), expected)
    with pytest.raises(qsv.InputError, match="no link"):
        qsv.run(protocol, qsv.link_noise(dephasing={(0, 0): 0.1}))


def test_a_port_may_be_a_numpy_integer():
    def program(party):
        for port in party.out_ports:
            party.send(np.int64(port), port)
        return (yield)

    outputs = qsv.run_stages(program, nx.star_graph(3)).outputs
    assert [outputs[leaf] for leaf in "123"] == [{1: 1}, {1: 2}, {1: 3}]


@pytest.mark.parametrize(("number", "bits"), [(0, 1), (5, 3), (-5, 4), (-255, 9)])
def test_a_number_costs_its_digits_and_its_sign(number, bits):
    def program(party):
        party.broadcast(number)
        yield

    assert qsv.run_stages(program, "ring:2").cost.bits_sent == 2 * bits


def test_the_parties_may_list_the_branches_of_a_stage_in_any_order():
    def echo(party):
        return party.input

    def program(party):
        return (yield from party.stage({label: (echo, label) for label in party.input}))

    assert qsv.run_stages(program, "ring:2", ["ab", "ba"]).outputs == {name: {"a": "a", "b": "b"} for name in "01"}


def test_a_stage_without_branches_takes_no_round():
    def program(party):
        nothing = yield from party.stage({})
        yield
        return nothing

    result = qsv.run_stages(program, "ring:2")
    assert (result.outputs["0"], result.cost.rounds) == ({}, 1)


@pytest.mark.parametrize("chance", [-0.5, -1e-9, 1.5, np.nan, "half"])
def test_a_coin_takes_a_chance_from_0_to_1(chance):
    with pytest.raises(qsv.ProtocolError, match="chance"):
        qsv.run_stages(lambda party: party.coin(chance), "ring:1")


def test_a_protocol_that_never_ends_is_stopped(monkeypatch):
    def program(party):
        while True:
            yield

    monkeypatch.setattr("qsv_qiskit.party.lockstep.MAX_ROUNDS", 10)
    with pytest.raises(qsv.ProtocolError, match="not ended after 10 rounds"):
        qsv.compile_protocol(program, "ring:2")


@pytest.mark.parametrize("again", [lambda state: state.reset(0), lambda state: state.initialize([0, 1], 0)])
def test_a_preshared_circuit_cannot_reset_a_qubit_that_it_has_used(again):
    (state := QuantumCircuit(2)).h(0)
    state.cx(0, 1)
    again(state)
    with pytest.raises(qsv.QsvError, match="not a unitary"):
        qsv.compile_protocol(lambda party: party.measure(*party.preshared), "ring:2", preshared=state)


def test_the_parties_must_share_the_same_programs_in_a_stage():
    def zero(party):
        return 0

    def one(party):
        return 1

    def program(party):
        both = qsv.SideBySide({"a": zero}, lambda _, outputs: 0, shared={"s": one if party.input else zero})
        return (yield from party.stage({0: (both, 0)}))

    assert qsv.run_stages(program, "ring:2", "11").outputs["0"] == {0: 0}
    with pytest.raises(qsv.ProtocolError, match="different stages"):
        qsv.run_stages(program, "ring:2", "01")


@pytest.mark.parametrize("backend", ["sparse", "aer"])
def test_a_wide_matrix_runs_with_real_values(backend):
    def program(party):
        party.apply(np.roll(np.eye(16), 5, axis=0), *(qubits := party.qubits(4)))
        return tuple((yield from party.read(*map(party.measure, qubits))))

    assert qsv.run_stages(program, "ring:1", backend=backend).outputs == {"0": (1, 0, 1, 0)}
