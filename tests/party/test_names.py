import networkx as nx
import pytest

import qsv_qiskit as qsv

TRIANGLE = qsv.Network.from_networkx(nx.complete_graph(["Alice", "Bob", "Carol"]))


def greet(party):
    others = sorted({"Alice", "Bob", "Carol"} - {party.name})
    for name in others:
        party.send(party.port_to(name), f"{party.name} to {name}")
    inbox = yield
    return [inbox[party.port_from(name)] for name in others]


@pytest.mark.parametrize("seed", range(3))
def test_ports_are_found_by_name_under_any_numbering(seed):
    result = qsv.run(qsv.compile_protocol({...: greet}, TRIANGLE.shuffle_ports(seed)))
    assert result.outputs["Bob"] == ["Alice to Bob", "Carol to Bob"]
    assert "apart by their names" in str(result)


@pytest.mark.parametrize("seed", range(4))
def test_both_ends_choose_the_same_of_parallel_links(seed):
    def program(party):
        party.send(party.port_to(1 - int(party.name)), party.name)
        return (yield)[party.port_from(1 - int(party.name))]

    network = qsv.Network.from_networkx(nx.MultiGraph([(0, 1)] * 3)).shuffle_ports(seed)
    assert qsv.distribution({0: program, 1: program}, network) == {("1", "0"): 1}


def test_names_reach_stages_and_classical_sub_protocols():
    def is_bob(party, _):
        yield
        return party.name == "Bob"

    def program(party):
        calls = {"one": (lambda me: me.name, 0), "both": (qsv.SideBySide({"a": lambda me: me.name}), 0)}
        return (yield from party.stage(calls))

    assert qsv.run_stages({...: program}, TRIANGLE).outputs["Bob"] == {"one": "Bob", "both": {"a": "Bob"}}
    compiled = qsv.compile_protocol({...: lambda party: party.classical(is_bob, party.coin())}, TRIANGLE)
    assert qsv.distribution(compiled) == {(0, 1, 0): 1}


@pytest.mark.parametrize("ask", [lambda p: p.name, lambda p: p.port_to("Bob"), lambda p: p.port_from("Bob")])
def test_an_anonymous_party_is_refused_them(ask):
    for program in (ask, qsv.SideBySide({"a": ask}), lambda party: party.stage({0: (ask, 0)})):
        with pytest.raises(qsv.ProtocolError, match="anonymous party knows no names"):
            qsv.run_stages(program, TRIANGLE)
    assert qsv.distribution(lambda party: hasattr(party, "name"), "ring:1") == {(False,): 1}


def test_a_name_that_is_no_neighbour_lists_the_neighbours():
    with pytest.raises(qsv.ProtocolError, match=r"'0' has no link to '2'\. Its links are to '1'"):
        qsv.run_stages({0: lambda party: party.port_to(2), ...: lambda party: None}, "ring:3")
