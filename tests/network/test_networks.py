"""The `Network` itself: families, ports, lookalikes, and the errors for a bad network or bad inputs."""

import networkx as nx
import numpy as np
import pytest
from helpers import digraph

import qsv_qiskit as qsv
from qsv_qiskit.network.census import strong_digraphs


@pytest.mark.parametrize(
    ("name", "parties", "links", "diameter"),
    [
        ("ring:5", 5, 5, 4),
        ("ring:1", 1, 1, 0),
        ("biring:5", 5, 10, 2),
        ("line:5", 5, 8, 4),
        ("line:1", 1, 0, 0),
        ("star:5", 5, 8, 2),
        ("complete:4", 4, 12, 1),
        ("grid:3x4", 12, 34, 5),
    ],
)
def test_families(name, parties, links, diameter):
    network = qsv.load_network(name)
    assert (network.size, len(network.links), network.diameter) == (parties, links, diameter)


def test_random_family_is_fixed_by_its_name():
    assert qsv.load_network("random:8") == qsv.load_network("random:8") != qsv.load_network("random:8:1")


def test_undirected_edge_is_two_links_and_undirected_loop_one():
    network = qsv.Network.from_networkx(nx.MultiGraph([("a", "b"), ("a", "b"), ("b", "b")]))
    assert network.links == ((0, 1, 1, 1), (0, 2, 1, 2), (1, 1, 0, 1), (1, 2, 0, 2), (1, 3, 1, 3))


def test_given_ports_are_kept_and_the_rest_fill_in():
    graph = nx.MultiDiGraph([(0, 1), (0, 1, {"out_port": 1, "in_port": 1}), (1, 0)])
    assert qsv.Network.from_networkx(graph).links == ((0, 1, 1, 1), (0, 2, 1, 2), (1, 1, 0, 1))


def test_shuffling_changes_only_the_ports():
    network = qsv.load_network("complete:4")
    shuffled = network.shuffle_ports(1)
    assert shuffled == network.shuffle_ports(1) != network
    assert {(u, v) for u, _, v, _ in shuffled.links} == {(u, v) for u, _, v, _ in network.links}


def test_census_counts():
    assert [len(strong_digraphs(size)) for size in range(1, 5)] == [1, 1, 5, 83]


def test_lookalikes():
    assert qsv.load_network("biring:4").lookalikes() == [["0", "1", "2", "3"]]
    assert qsv.load_network("ring:4").lookalikes([1, 0, 1, 0]) == [["0", "2"], ["1", "3"]]
    assert qsv.load_network("line:3").lookalikes() == [["0"], ["1"], ["2"]]


def graph_with_out_ports(*ports):
    """Two nodes, with one edge from 0 to 1 for each of these out-ports, and one back."""
    return nx.MultiDiGraph([(1, 0), *((0, 1, {"out_port": port}) for port in ports)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: digraph(3, [(0, 1), (1, 0), (1, 2)]), "no path from '2' to '0'"),
        (lambda: digraph(3, [(0, 1), (1, 0), (2, 1)]), "no path from '0' to '2'"),
        (lambda: qsv.Network.from_networkx(nx.Graph()), "no parties"),
        (lambda: qsv.Network.from_networkx(graph_with_out_ports(1, 1)), "uses out-port 1 twice"),
        (lambda: qsv.Network.from_networkx(graph_with_out_ports(1, 3)), "Use each of 1 to 2 once"),
        (lambda: qsv.Network.from_networkx(graph_with_out_ports(0)), "whole numbers from 1"),
        (lambda: qsv.load_network("rnig:4"), "Did you mean 'ring'"),
        (lambda: qsv.load_network("ring:0"), "at least 1"),
        (lambda: qsv.load_network("grid:3"), "grid:3x4"),
        (lambda: qsv.load_network("ring:999999999"), "limit is 1,024"),
        (lambda: qsv.load_network("complete:1000"), "limit is 20,000"),
        (lambda: qsv.load_network("missing.gml"), "no file"),
        (lambda: qsv.compile_solitude("ring:3", "010", bound=2), "at least 3"),
        (lambda: qsv.compile_solitude("ring:3", "010", bound=3.5), "whole number"),
        (lambda: qsv.compile_solitude("ring:3", "010", 1025, "lean"), "limit of 1,024"),
        (lambda: qsv.compile_solitude("ring:3", "010", bound=65), "lean"),
        (lambda: qsv.compile_solitude("ring:65", "0" * 65), "lean"),
        (lambda: qsv.compile_solitude("ring:3", "01"), "2 inputs for 3 parties"),
        (lambda: qsv.compile_solitude("ring:3", "012"), "Use 0 or 1"),
        (lambda: qsv.compile_solitude("ring:3", [0, 0.5, 1]), "Use 0 or 1"),
        (lambda: qsv.compile_solitude("ring:3", 10), "must be a string"),
        (lambda: qsv.compile_solitude("ring:3", np.eye(3)), "flat sequence"),
        (lambda: qsv.compile_solitude(nx.Graph([("Utah", "UCLA")]), {"ucal": 1}), "Did you mean 'UCLA'"),
        (lambda: qsv.compile_solitude("ring:3", "010", variant="leen"), "Did you mean 'lean'"),
        (lambda: qsv.compile_solitude("ring:2", "01").instances[5, 5], "no instance"),
    ],
)
def test_a_bad_network_or_bad_inputs_are_refused(call, message):
    with pytest.raises(qsv.InputError, match=message):
        call()
