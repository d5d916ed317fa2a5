"""Ports, what a message may hold, and what it costs."""

import collections

import networkx as nx
import numpy as np
import pytest
from helpers import assert_sampled_from
from reference.routes import with_real_values
from three_routes import live

import qsv_qiskit as qsv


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


def test_a_message_keeps_its_containers():
    def program(party):
        party.broadcast([collections.defaultdict(list), collections.OrderedDict(a=1), collections.Counter("aab")])
        lists, ordered, counter = (yield)[1]
        return lists["new"], ordered.popitem(last=False), counter["z"]

    assert live(program) == {(((), ("a", 1), 0),): 1}
