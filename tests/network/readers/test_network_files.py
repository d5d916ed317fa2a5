"""One network, saved in many encodings and layouts, is read alike; and an error names the broken file and line."""

import json

import networkx as nx
import pytest
from helpers import networks_with_inputs
from hypothesis import given

import qsv_qiskit as qsv
from qsv_qiskit.network.model import build_network
from qsv_qiskit.network.wiring import Edge

NAMES = ["Köln", "C#", "New York"]
TRIANGLE = build_network(NAMES, [Edge(0, 1, True), Edge(1, 2, True), Edge(2, 0, True)])
RING = build_network(NAMES, [Edge(0, 1, False), Edge(1, 2, False), Edge(2, 0, False)])
ROWS = "Köln,C#\nC#,New York\nNew York,Köln\n"
GML = """# a comment
graph [ label "x [y]" weight 1e-5
  node [ id 7 label "K&#246;ln" graphics [ label "no" ] ] node [ id 3 label "C#" ] node [ id 5 label "New York" ]
  edge [ source 7 target 3 key 0 ] edge [ source 3 target 5 key 0 ] edge [ source 5 target 7 ]
]"""
EDGES_XML = '<edge source="a" target="b"/><edge source="b" target="c"/><edge source="c" target="a"/>'
GRAPHML = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="d0" for="node" attr.name="label"/><graph>'
    + "".join(f'<node id="{key}"><data key="d0">{name}</data></node>' for key, name in zip("abc", NAMES, strict=True))
    + EDGES_XML
    + "</graph></graphml>"
)
YED = (
    '<graphml xmlns:y="urn:y"><key id="g" for="node" yfiles.type="nodegraphics"/><graph edgedefault="directed">'
    + "".join(
        f'<node id="{key}"><data key="g"><y:ShapeNode><y:NodeLabel>{name}</y:NodeLabel></y:ShapeNode></data></node>'
        for key, name in zip("abc", NAMES, strict=True)
    )
    + EDGES_XML
    + "</graph></graphml>"
)
NODES = [{"id": number, "name": name} for number, name in enumerate(NAMES)]
LINKS = [{"source": number, "target": (number + 1) % 3} for number in range(3)]
PAIRS = [{"node1": NAMES[number], "node2": NAMES[(number + 1) % 3]} for number in range(3)]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("plain.csv", ROWS),
        ("bom.csv", ROWS.encode("utf-8-sig")),
        ("utf16.csv", ROWS.encode("utf-16")),
        ("utf16_without_bom.csv", ROWS.encode("utf-16-be")),
        ("windows.csv", ROWS.replace("\n", "\r\n").encode("cp1252")),
        ("semicolons.csv", ROWS.replace(",", ";").replace("\n", ";0,5\n")),
        ("hint.csv", "sep=;\n" + ROWS.replace(",", ";")),
        ("tabs.tsv", ROWS.replace(",", "\t")),
        ("spaces.csv", ROWS.replace(",", " , ").replace("\n", " \n\n,\n")),
        ("quoted.csv", '"Köln", "C#"\n"C#","New York"\n"New York",Köln'),
        ("quoted.txt", 'Köln C# 1\nC#  "New York" 2 # remark\n"New York"\tKöln 3'),
        ("comments.csv", "# one, two\n" + ROWS + "% three\n"),
        ("title.csv", "Our network,\nSOURCE,Target\n" + ROWS),
        ("title_with_comma.csv", "Links, 2026\n\nfrom,to\n" + ROWS),
        ("title_alone.csv", "Our network\n" + ROWS),
        ("columns.csv", "km,target,source\n1,C#,Köln\n2,New York,C#\n3,Köln,New York\n"),
        ("commented_header.csv", "# target,source\nC#,Köln\nNew York,C#\nKöln,New York\n"),
        ("unknown_header.csv", "here,there,km\n" + ROWS.replace("\n", ",1\n")),
        ("long_header.csv", "id,Source Node,ToNodeId\n1," + ROWS.strip().replace("\n", "\n2,")),
        ("offset.csv", "," + ROWS.replace("\n", "\n,")),
        ("both_ways.txt", ROWS.replace(",", " <-> ")),
        ("network.gml", GML),
        ("raw.gml", GML.replace("&#246;", "ö").encode("cp1252")),
        ("gml.txt", GML.partition("\n")[2]),
        ("network.graphml", GRAPHML),
        ("bare.graphml", GRAPHML.replace(' xmlns="http://graphml.graphdrawing.org/xmlns"', "")),
        ("latin.graphml", ('<?xml version="1.0" encoding="ISO-8859-1"?>' + GRAPHML).encode("latin-1")),
        ("utf16.graphml", ('<?xml version="1.0" encoding="UTF-16"?>' + GRAPHML).encode("utf-16")),
        ("links.json", json.dumps({"nodes": NODES, "links": LINKS})),
        ("edges.json", json.dumps({"directed": False, "multigraph": False, "nodes": NODES, "edges": LINKS})),
        ("d3.json", json.dumps({"nodes": [{"name": name} for name in NAMES], "links": LINKS})),
        (
            "sequence.json",
            json.dumps({"nodes": [{"name": n} for n in NAMES], "qconnections": PAIRS, "cconnections": PAIRS}),
        ),
    ],
)
def test_two_way_files_give_the_clean_network(load, name, content):
    assert load(name, content) == TRIANGLE


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("arrows.txt", ROWS.replace(",", " -> "), {}),
        ("weighted_arrows.txt", ROWS.replace(",", "->").replace("\n", " 0.5\n"), {}),
        ("flag.csv", ROWS, {"directed": True}),
        ("directed.gml", GML.replace("graph [", "graph [ directed 1", 1), {}),
        ("yed.graphml", YED, {}),
        ("directed.json", json.dumps({"directed": True, "nodes": NODES, "links": LINKS}), {}),
        ("named.csv", ",Köln,C#,New York\nKöln,0,1,0\nC#,0,0,1\nNew York,1,0,0\n", {}),
        ("shuffled.csv", "to;Köln;C#;New York\nC#;;;1\nKöln;;2,5;\nNew York;1;;\n", {}),
        ("case.csv", ",Köln,C#,New York\nKÖLN,0,1,0\nc#,0,0,1\nnew york,1,0,0\n", {}),
        ("header.csv", "Köln,C#,New York\n0,1,0\n0,0,1\n1,0,0\n", {}),
        ("margin.csv", "Köln,0,1,0\nC#,0,0,1\nNew York,1,0,0\n", {}),
    ],
)
def test_one_way_files_give_the_clean_network(load, name, content, options):
    assert load(name, content, **options) == RING


@pytest.mark.parametrize(
    "text", ["0,1,0\n0,0,1\n1,0,0", ",0,1,2\n0,0,1,0\n1,0,0,1\n2,1,0,0", "0,1,2\n0,1,0\n0,0,1\n1,0,0"]
)
def test_matrix_with_numbers_for_names(load, text):
    assert load("m.csv", text) == qsv.load_network("ring:3")


def test_an_ambiguous_table_needs_the_format(load):
    with pytest.raises(qsv.InputError, match=r"edge list or a matrix.*--network-format"):
        load("two.csv", "0,1\n1,0\n")
    assert len(load("two.csv", "0,1\n1,0\n", format="matrix").links) == 2
    assert len(load("two.csv", "0,1\n1,0\n", format="edgelist").links) == 2
    assert len(load("two.csv", "0,1\n1,0\n", format="edgelist", parallel=True).links) == 4


def test_names_that_look_like_something_else(load):
    assert load("a.csv", "#1,a\na,#1\n", directed=True).names == ("#1", "a")
    assert load("numbers.csv", "a,1\n1,2\n").names == ("a", "1", "2")
    assert load("b.csv", "source,target\ntarget,source\n", directed=True).names == ("source", "target")
    assert load("c.csv", '"Princeton, NJ",Lab #2\n').names == ("Princeton, NJ", "Lab #2")


def test_repeated_edges_and_labels(load):
    nodes = 'node [ id 0 label "A" ] node [ id 1 label "A" ] node [ id 2 ] node [ id 3 label "A_2" ]'
    edges = "".join(f"edge [ source 0 target {target} ]" for target in (1, 1, 2, 3))
    network = load("x.gml", f"graph [ {nodes} {edges} ]")
    assert network.names == ("A", "A_3", "2", "A_2")
    assert len(network.links) == 8
    assert "A_3" in network.notes[-1]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("p.csv", "source,target,Out Port,in_port\n0,1,2,1\n0,1,1,2\n"),
        ("p.edgelist", "0 1 {'out_port': 2, 'in_port': 1}\n0 1 {'out_port': 1, 'in_port': 2}\n"),
        (
            "p.gml",
            "graph [ node [ id 0 ] node [ id 1 ] edge [ source 1 target 0 out_port 1 in_port 2 ] "
            "edge [ source 0 target 1 ] ]",
        ),
        (
            "p.json",
            '{"nodes": [0, 1], "links": [{"source": 0, "target": 1, "out_port": 2}, {"source": 0, "target": 1}]}',
        ),
    ],
)
def test_ports_of_two_way_edges(load, name, content):
    assert load(name, content).links == ((0, 1, 1, 2), (0, 2, 1, 1), (1, 1, 0, 2), (1, 2, 0, 1))


def test_sequence_channels_meet_at_bsm_nodes(load):
    nodes = [{"name": "a"}, {"name": "m", "type": "BSMNode"}, {"name": "b"}]
    channels = [{"source": name, "destination": "m"} for name in "ab"]
    network = load("s.json", json.dumps({"nodes": nodes, "qchannels": channels}))
    assert (network.names, len(network.links)) == (("a", "b"), 2)


def test_largest_component_says_what_it_dropped(load):
    text = "a -> z\na -> b\nb -> a\n"
    with pytest.raises(qsv.InputError, match="Cut off: z"):
        load("x.txt", text)
    network = load("x.txt", text, largest_component=True)
    assert (network.names, network.links) == (("a", "b"), ((0, 1, 1, 1), (1, 1, 0, 1)))
    assert "dropped z" in network.notes[-1]


@given(networks_with_inputs())
def test_saved_networks_load_back(tmp_path_factory, case):
    folder = tmp_path_factory.mktemp("saved")
    network = qsv.Network.from_networkx(nx.relabel_nodes(case[0].to_networkx(), {"0": '<"Zürich" & $x$>'}))
    for name in ("n.json", "n.graphml"):
        qsv.save_network(network, folder / name)
        assert qsv.load_network(folder / name) == network


# For each file: its content, and a pattern for the error.
BROKEN = {
    "short.csv": ("a,b\nb,c\nc\nc,a\n", "line 3.*two parties"),
    "quote.csv": ('a,b\n"b,c\n', "line 2.*never closed"),
    "wide.csv": ("source,target\nPrinceton, NJ,b\n", "line 2.*more cells"),
    "spaces.txt": ("Boston Paris\nNew York Boston\n", "line 2.*where the names end"),
    "mixed.txt": ("a -> b\nb -> a\na c\n", "line 3.*arrow"),
    "ragged.csv": ("0,1,1\n1,0\n1,1,0\n", "line 2.*2 entries"),
    "entry.csv": (",a,b\na,0,x\nb,1,0\n", "line 2.*not a number"),
    "corner.csv": ("NaN,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n", "line 1.*not a number"),
    "margin.csv": ("c,b,a,\n0,1,0,a\n1,0,0,b\n0,0,1,c\n", "no matrix"),
    "column.csv": ("Rome\nOslo\nNew York\n", "line 1.*two parties"),
    "nul.csv": ("a,b\nb\0,c\n" * 4, "not a text file"),
    "stray.csv": ("Köln,b\nb,".encode() + b"\xff", "line 2.*UTF-8"),
    "one_row.csv": ("hub,1\n", "edge list or a matrix"),
    "two_rows.csv": ("x,y\n1,2\n2,3\n", "edge list or a matrix"),
    "weights.csv": ("a,1,5\nb,1,3\n", "edge list or a matrix"),
    "empty.csv": ("\n", "no links"),
    "binary.csv": (b"PK\x03\x04" + bytes(range(256)), "not a text file"),
    "open.gml": ("graph [\n node [ id 0 \n", "line 2.*never closed"),
    "dangling.gml": ("graph [ node [ id 0 ]\n edge [ source 0 target 9 ] ]", "line 2.*'9'"),
    "deep.gml": ("graph [ " + "a [ " * 100, "nests deeper"),
    "many.gml": ("graph [ " + "node [ id 0 ] " * 2000, "limit is 1,024"),
    "broken.graphml": ("<graphml>\n<graph>\n</graphml>", "line 3.*broken XML"),
    "dangling.graphml": ('<graphml><graph>\n<edge source="a" target="a"/></graph></graphml>', "line 2.*'a'"),
    "entity.graphml": ('<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>', "entities"),
    "deep.graphml": ("<a>" * 1000, "nests deeper"),
    "broken.json": ('{\n"nodes": [,]}', "line 2.*broken JSON"),
    "deep.json": ("[" * 100_000, "nests deeper"),
    "other.json": ("[1, 2]", "no network"),
    "dangling.json": ('{"nodes": [0], "links": [{"source": 0, "target": 1}]}', "target .* is no node"),
    "long.csv": ("a,b\n" * 30_000, "limit of 20,000"),
    "matrix.csv": (("0," * 1499 + "1\n") * 1500, "limit of 1,024"),
    "huge.csv": (b"#" * 20_000_001, "limit of 20 MB"),
    "network.xlsx": ("", r"GML.*GraphML.*JSON.*\.csv"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_broken_files_are_named(load, name):
    content, message = BROKEN[name]
    with pytest.raises(qsv.InputError, match=f"{name}.*{message}"):
        load(name, content)
