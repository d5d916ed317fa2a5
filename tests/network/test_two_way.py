"""`two_way=True` gives every link a way back, and is named where it would help."""

import random
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import qsv_qiskit as qsv
from qsv_qiskit.cli import main

CASES = Path(__file__).parents[1] / "data" / "networks"


def test_the_refusal_names_the_flag_and_the_flag_helps(capsys):
    assert main(["network", str(CASES / "gephi_directed.csv")]) != 0
    assert "--two-way (two_way=True) connects all parties" in capsys.readouterr().err
    assert main(["network", str(CASES / "gephi_directed.csv"), "--two-way"]) == 0
    printed = capsys.readouterr()
    assert "4 one-way links" in printed.out
    assert "added the way back to 2 edges" in printed.err


@pytest.mark.parametrize(
    ("text", "options", "hint"),
    [
        ("a -> b\nb -> c\nx -> y\n", {}, "connects 3 parties, with --largest-component"),
        ("a -> b\nb -> a\nx -> y\n", {}, None),
        ("a -- b\nx -- y\n", {}, None),
        ("a -- b\nb -- c\n", {"directed": True}, None),
        ("a -> b\nx -> y\n", {"two_way": True}, None),
    ],
)
def test_the_hint_comes_only_where_it_helps(load, text, options, hint):
    with pytest.raises(qsv.InputError, match="not strongly connected") as caught:
        load("a.txt", text, **options)
    if hint:
        assert hint in str(caught.value)
    else:
        assert "cables" not in str(caught.value)


def test_the_hint_comes_with_a_part_that_need_not_be_dropped(load):
    assert "connects all parties" in load("a.txt", "a -> b\nb -> c\n", largest_component=True).notes[1]


@pytest.mark.parametrize(
    "source", [nx.path_graph(3, nx.DiGraph), [(0, 1), (1, 0), (1, 2)], np.eye(3, k=1), {0: [1], 1: [2], 2: [1]}]
)
def test_a_one_way_path_in_any_python_object_becomes_a_line(source):
    network = qsv.load_network(source, two_way=True)
    line = qsv.load_network("line:3")
    assert (network, network.reply_ports) == (line, line.reply_ports)


def test_a_list_that_lacks_one_reverse(load):
    assert len(qsv.load_network(CASES / "one_line_missing.txt", two_way=True).links) == 8
    assert len(qsv.load_network(CASES / "one_line_missing.txt", two_way=True, parallel=True).links) == 14
    assert len(load("a.adjlist", "a b c\nb a\n", two_way=True).links) == 4


def test_ports_of_cables_hold_in_both_directions(load):
    text = "source,target,type,out_port,in_port\na,b,{0},2,1\nc,a,{0},1,1\n"
    assert load("a.csv", text.format("Directed"), two_way=True) == load("a.csv", text.format("Undirected"))


def test_a_ring_keeps_its_ports_whatever_holds_it(tmp_path):
    biring = qsv.load_network("biring:4")
    for name in ("ring.json", "ring.graphml"):
        qsv.save_network("ring:4", tmp_path / name)
    for source in ("ring:4", qsv.load_network("ring:4"), tmp_path / "ring.json", tmp_path / "ring.graphml"):
        network = qsv.load_network(source, two_way=True)
        assert (network, network.reply_ports) == (biring, biring.reply_ports)
    qsv.save_network(biring, tmp_path / "both.json")
    assert qsv.load_network(tmp_path / "both.json", two_way=True, parallel=True) == biring
    assert qsv.load_network(biring, two_way=True) is biring


def test_flags_that_cannot_apply_are_refused_or_noted():
    with pytest.raises(qsv.InputError, match=r"--directed.*--two-way.*Choose one"):
        qsv.load_network("ring:3", directed=True, two_way=True)
    with pytest.raises(qsv.InputError, match="no parallel edges"):
        qsv.load_network(np.eye(3, k=1), two_way=True, parallel=True)
    network = qsv.load_network("line:3", directed=True)
    assert network == qsv.load_network("line:3")
    assert network.notes == ("--directed was ignored, since the links of line:3 are fixed.",)


def test_random_digraphs_get_as_many_links_back_as_forth(load):
    """An opposite edge serves as the way back, unless `parallel` is set. A loop is its own way back."""
    generator = random.Random(18)
    for _ in range(60):
        size = generator.randint(2, 5)
        arcs = [(party, (party + 1) % size) for party in range(size)]
        arcs += [(generator.randrange(size), generator.randrange(size)) for _ in range(generator.randrange(7))]
        text = "".join(f"{tail} -> {head}\n" for tail, head in arcs)
        one_way = load("a.txt", text)
        forth = Counter(arcs)
        joined = forth | Counter((head, tail) for tail, head in arcs)
        apart = forth + Counter((head, tail) for tail, head in arcs if tail != head)
        for parallel, expected in ((False, joined), (True, apart)):
            rewired = qsv.load_network(one_way, two_way=True, parallel=parallel)
            assert set(one_way.links) <= set(rewired.links)
            for network in (rewired, load("a.txt", text, two_way=True, parallel=parallel)):
                assert Counter((link.tail, link.head) for link in network.links) == expected
                assert all(map(all, network.reply_ports))
