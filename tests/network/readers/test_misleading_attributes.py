"""Columns, attributes and drawings that look like a graph's structure and are none, and the other way round."""

import pytest

import qsv_qiskit as qsv

# A link is written as the names of its tail and its head.
RING = {"AB", "BC", "CA"}
LINE = {"AB", "BA", "BC", "CB"}
TRIANGLE = RING | {"BA", "CB", "AC"}


def table(header, *third_cells):
    """A CSV file with the edges A,B and B,C and C,A, as far as there are cells for its third column."""
    rows = [f"{ends},{cell}" for ends, cell in zip(("A,B", "B,C", "C,A"), third_cells, strict=False)]
    return "\n".join([header, *rows])


def yed(pairs, source, target):
    """A GraphML file from yEd, whose edges all have the shapes `source` and `target` at their two ends."""
    edges = "".join(
        f'<edge source="{a}" target="{b}"><data key="d"><y:PolyLineEdge><y:Arrows source="{source}" target="{target}"/>'
        "</y:PolyLineEdge></data></edge>"
        for a, b in sorted(pairs)
    )
    return f'<graphml><graph edgedefault="directed"><node id="A"/><node id="B"/><node id="C"/>{edges}</graph></graphml>'


def gml_with_a_group(last):
    """A GML file from yEd with the parties 0 to 2, the group 3, and a path from 0 through 1 to `last`."""
    nodes = " ".join(f'node [ id {k} label "{name}" ]' for k, name in enumerate("ABC"))
    edges = f"edge [ source 0 target 1 ] edge [ source 1 target {last} ]"
    return f'Creator "yFiles" graph [ {nodes} node [ id 3 isGroup 1 ] {edges} ]'


NODES_WITH_FROM_AND_TO = """[{"group": "nodes", "data": {"id": "A", "from": 1, "to": 2}},
{"group": "nodes", "data": {"id": "B", "from": 3, "to": 4}},
{"group": "edges", "data": {"source": "A", "target": "B"}}]"""
KEYS_UNLIKE_POSITIONS = """{"nodes": [{"name": "A", "key": 2}, {"name": "B", "key": 0}, {"name": "C", "key": 1}],
"links": [{"source": 0, "target": 1}, {"source": 0, "target": 2}]}"""


@pytest.mark.parametrize(
    ("name", "content", "links"),
    [
        ("a.csv", table("from,to,directed", "1.0", "1.0", "1.0"), RING),
        ("a.csv", table("from,to,direction", "uni", "uni", "uni"), RING),
        ("a.csv", table("from,to,direction", "north", "SE", "both"), TRIANGLE),
        ("a.csv", table("source,target,type", "mutual", "friend"), LINE),
        *(
            ("a.csv", table(header, "survey", "survey"), LINE)
            for header in ("from,to,source", "node1,node2,Source", "From,To,Target", "site_a,site_b,source")
        ),
        ("a.graphml", yed(LINE, "none", "none"), LINE),
        ("a.graphml", yed(RING, "circle", "standard"), RING),
        ("a.graphml", yed(RING, "white_diamond", "none"), RING),
        ("a.gml", gml_with_a_group(2), LINE),
        ("a.dot", "graph { A -- B -- C; l [style=invis]; A -- l [style=invis] }", LINE),
        ("a.json", NODES_WITH_FROM_AND_TO, {"AB", "BA"}),
    ],
)
def test_only_real_structure_shapes_the_network(load, name, content, links):
    network = load(name, content)
    assert sorted(network.names[link.tail] + network.names[link.head] for link in network.links) == sorted(links)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", table("from,to,directed", "WAHR", "WAHR", "WAHR"), "'directed' is not understood"),
        ("a.csv", table("from,to,one-way", "x", "", "x"), "'oneway' is not understood"),
        ("a.csv", ",A,\nA,0,1\n,1,0", "has no name"),
        ("a.json", KEYS_UNLIKE_POSITIONS, "by position or by 'key'"),
        ("a.gml", gml_with_a_group(3), "ends at a group"),
        ("a.dot", "graph { subgraph cluster_b { c -- d } a -- c; a -- cluster_b }", "ends at the cluster"),
    ],
)
def test_unclear_structure_is_refused(load, name, content, message):
    with pytest.raises(qsv.InputError, match=message):
        load(name, content)


def test_a_flag_settles_directions_that_are_unclear(load):
    content = table("from,to,direction", "forward", "backward", "forward")
    with pytest.raises(qsv.InputError, match="line 3: the edge from 'B' to 'C' has the direction 'backward'"):
        load("a.csv", content)
    assert [len(load("a.csv", content, **{flag: True}).links) for flag in ("directed", "two_way")] == [3, 6]


def test_notes_tell_of_merged_times_and_changed_directions(load):
    assert "all times" in load("a.net", "*Vertices 3\n*Edges\n1 2 1 [1-3]\n2 3 1 [4-6]").notes[1]
    gml = "graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 directed 0 ] ]"
    assert "1 edge overruled" in load("a.gml", gml).notes[1]
    assert qsv.load_network("ring:3", two_way=True).notes[0].endswith("3 parties, 3 two-way edges.")
