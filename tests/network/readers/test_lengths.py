"""The lengths of links: where they are read from, when they are left unknown, and that they are kept."""

import json

import networkx as nx
import pytest

import qsv_qiskit as qsv
from qsv_qiskit.backends.ibm.fingerprint import fingerprint
from qsv_qiskit.exporting.manifest import to_manifest

PLACES = """graph [
  node [ id 0 label "Pole" Longitude 0 Latitude 90 ]
  node [ id 1 label "Equator" Longitude 40 Latitude 0 ]
  node [ id 2 label "Twin" Longitude 40 Latitude 0 ]
  node [ id 3 label "Nowhere" ]
  edge [ source 0 target 1 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] edge [ source 0 target 2 km 7 ]
]"""


def lengths_by_ends(network):
    return {(network.names[link.tail], network.names[link.head]): km for link, km in network.lengths.items()}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "source,target,km\na,b,12.5\n"),
        ("a.csv", "source;target;Length (km)\na;b;12,5\n"),
        ("a.csv", "source,target,distance_m\na,b,12500\n"),
        ("a.csv", "source,target,length\na,b,12.5 km\n"),
        ("a.csv", "source,target,miles\na,b,7.76714\n"),
        ("a.edgelist", "a b {'length_km': 12.5}\n"),
        ("a.dot", "graph { a -- b [km=12.5] }"),
        ("a.yaml", "stacks:\n- name: a\n- name: b\nlinks:\n- {stack1: a, stack2: b, cfg: {length: 12.5}}\n"),
        (
            "a.json",
            json.dumps(
                {
                    "nodes": [{"name": "a"}, {"name": "b"}],
                    "qconnections": [{"node1": "a", "node2": "b", "distance": 12500}],
                }
            ),
        ),
        (
            "a.json",
            json.dumps(
                {
                    "nodes": [{"name": "a"}, {"name": "b"}, {"name": "m", "type": "BSMNode"}],
                    "qchannels": [{"source": end, "destination": "m", "distance": 6250} for end in "ab"],
                }
            ),
        ),
    ],
)
def test_a_length_with_a_clear_unit_is_read(load, name, text):
    network = load(name, text)
    assert lengths_by_ends(network) == pytest.approx({("a", "b"): 12.5, ("b", "a"): 12.5})
    assert "lengths: 1 from" in " ".join(network.notes)


@pytest.mark.parametrize(
    ("columns", "cells", "note"),
    [
        ("dist", "12", "has no unit"),
        ("weight", "12", "Ignored columns"),
        ("km", "-3", "left unknown"),
        ("km", "far", "left unknown"),
        ("km", '"1,200"', "left unknown"),
        ("km", "5 m", "left unknown"),
        ("km,miles", "12,12", "left unknown"),
    ],
)
def test_an_unclear_length_is_left_unknown_with_a_note(load, columns, cells, note):
    network = load("a.csv", f"source,target,{columns}\na,b,{cells}\n")
    assert network.lengths == {}
    assert note in " ".join(network.notes)


@pytest.mark.parametrize(
    ("cell", "beside", "km"),
    [
        ("1,236.25", "2.5", 1236.25),
        ("1.236,25", "2,5", 1236.25),
        ("1 236,25", "2,5", 1236.25),
        ("1.236", "2.5", 1.236),
        ("1.236", "2,5", None),
        ("２１．５", "2", 21.5),
    ],
)
def test_thousands_and_decimals_are_told_apart(load, cell, beside, km):
    assert lengths_by_ends(load("a.csv", f"source;target;km\na;b;{cell}\nb;c;{beside}\n")).get(("a", "b")) == km


def test_a_coordinate_that_is_no_number_gives_no_length(load):
    nodes = [{"id": "a", "lon": float("nan"), "lat": 1}, {"id": "b", "lon": 2, "lat": 1}]
    assert not load("a.json", json.dumps({"nodes": nodes, "links": [{"source": "a", "target": "b"}]})).lengths


def test_coordinates_give_great_circles_and_plain_places_give_nothing(load):
    network = load("a.gml", PLACES)
    lengths = lengths_by_ends(network)
    assert lengths["Pole", "Equator"] == pytest.approx(10_007.557)
    assert lengths["Twin", "Equator"] == 0
    assert lengths["Twin", "Pole"] == 7
    assert len(lengths) == 6
    assert "1 from 'km', 2 along great circles between the coordinates, 1 unknown" in " ".join(network.notes)
    assert not load("b.gml", PLACES.replace("Longitude", "x").replace("Latitude", "y").replace("km 7", "")).lengths


def test_lengths_stay_with_their_links(load, tmp_path):
    network = load("a.gml", PLACES)
    for ending in ("json", "graphml"):
        qsv.save_network(network.shuffle_ports(3), tmp_path / f"saved.{ending}")
        assert lengths_by_ends(qsv.load_network(tmp_path / f"saved.{ending}")) == lengths_by_ends(network)
    program = qsv.compile_solitude(network, "1100", variant="lean")
    assert qsv.load_bundle(qsv.export(program, tmp_path / "bundle")).network.lengths == network.lengths
    graph = nx.DiGraph([(9, 0, {"km": 1}), (0, 1, {"km": 2}), (1, 0, {"km": 3})])
    assert lengths_by_ends(qsv.load_network(graph, largest_component=True)) == {("0", "1"): 2, ("1", "0"): 3}
    assert lengths_by_ends(qsv.load_network(graph, two_way=True))["0", "9"] == 1


def test_lengths_do_not_change_the_fingerprint_of_a_ticket():
    graphs = (nx.Graph([(0, 1, data)]) for data in ({}, {"km": 5}))
    programs = [qsv.compile_solitude(graph, "11", variant="lean") for graph in graphs]
    assert len({fingerprint(program, to_manifest(program), {}) for program in programs}) == 1
