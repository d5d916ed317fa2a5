"""A file gives the network that it means, or a refusal; never another network."""

import json
from collections import Counter
from pathlib import Path

import pytest
from link_counts import links_meant, links_of

import qsv_qiskit as qsv
from qsv_qiskit.cli.arguments import FORMATS as OFFERED
from qsv_qiskit.network.formats import FORMATS

CASES = Path(__file__).parents[2] / "data" / "networks"


TRIANGLE = "Elm-Fir Fir-Oak Oak-Elm"
PATH = "Elm-Fir Fir-Oak"
# For each sample file: its links, and a part of its notes.
SAMPLES = {
    "both_directions.txt": ("0-1 1-2 2-0", "--parallel"),
    "count_line.txt": ("0-1 1-2 2-3", "counts"),
    "two_count_lines.txt": ("1-2 2-3 3-4 4-1 1-3", "counts"),
    "symmetric.mtx": ("1-2 2-3 3-4 4-1", "Matrix Market"),
    "type_column.csv": ("Elm>Fir Fir>Oak Oak>Elm", "3 one-way"),
    "says_directed.txt": ("0>1 1>2 2>0", "says that the graph is directed"),
    "key_nodes.json": ("Elm-Fir Elm-Oak", ""),
    "rustworkx.json": (PATH, ""),
    "indexed_matrix.csv": ("0-2 0-4 1-2 1-3 3-4", "matrix"),
    "minus_one.csv": ("0-1 1-2 2-3 3-0", "no link"),
    "infinity.csv": ("0-1 1-2 2-3 3-0", "no link"),
    "dashes.txt": ("1-2 2-3 3-1 4-1", ""),
    "arrow_weight.txt": ("Hub-Elm Hub-Fir Elm-Fir", "weights"),
    "pairs.txt": ("0-1 1-2", ""),
    "letter_case.csv": ("Elm-Fir fir-Oak Oak-Elm", "'Fir' and 'fir'"),
    "sender_receiver.csv": (TRIANGLE, ""),
    "id_column.csv": (TRIANGLE, "Ignored columns: Link."),
    "number_order.csv": ("1-3 3-2 2-0", "order 1, 3, 2, 0"),
    "stacks.yaml": (PATH, "clinks"),
    "topology.json": ("Elm>Fir Fir-Oak Oak>Elm", "SimulaQron"),
    "coupling.json": ("0-1 1-2", "coupling"),
    "lab.dot": (TRIANGLE, "DOT"),
    "json_attribute_ID.json": ("Hub-Elm Hub-Fir", ""),
    "json_attribute_Source.json": (PATH, ""),
    "edge_attribute_direction.csv": (PATH, "Ignored columns: direction"),
    "edge_attribute_direction.graphml": (PATH, ""),
    "edge_attribute_Type.graphml": ("0>1 1>2 2>0", "'Type' gives some edges another direction"),
    "yed_plain_lines.graphml": (PATH, "arrowheads"),
    "cytoscape_flat.json": (PATH, ""),
    "cytoscape_export.cyjs": (PATH, ""),
    "pajek_matrix.net": (PATH, ""),
    "pajek_partition.paj": (PATH, "Left out *Partition"),
    "pajek_relations.net": (TRIANGLE, "Merged 2 relations"),
    "dot_invisible.dot": (PATH, "1 invisible edge"),
    "negative_entries.mtx": ("1-2 2-3 1>1 2>2 3>3", "sign"),
    "counts_and_switches.txt": ("0-3 1-3 2-4 3-4", "Line 1 counts"),
    "one_line_missing.txt": ("0-1 1-0 1-2 2-1 2-3 3-2 3-0", "but for '3 0'."),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_published_kinds_of_file(name):
    expected_links, note = SAMPLES[name]
    network = qsv.load_network(CASES / name)
    links = Counter()
    for (tail, head), count in links_of(network).items():
        links[tail.removesuffix(" Hall"), head.removesuffix(" Hall")] = count
    assert links == links_meant(expected_links)
    assert note in " ".join(network.notes)


def test_hints_lead_to_the_right_network(load):
    """A file that is refused or noted as ambiguous is read correctly with the option that the message names."""
    with pytest.raises(qsv.InputError, match=r"line 1.*ambiguous.*adjlist"):
        qsv.load_network(CASES / "adjacency_list.txt")
    assert links_of(qsv.load_network(CASES / "adjacency_list.txt", format="adjlist")) == links_meant(
        "1-2 1-3 1-4 2-3 3-4"
    )
    with pytest.raises(qsv.InputError, match=r"line 3.*'N/A'"):
        qsv.load_network(CASES / "not_available.csv")
    with pytest.raises(qsv.InputError, match="may count 3 nodes"):
        load("a.txt", "3 2\n1 2\n1 3\n")
    assert links_of(load("a.txt", "3 2\n1 2\n1 3\n", format="edgelist")) == links_meant("3-2 1-2 1-3")
    assert len(qsv.load_network(CASES / "symmetric.mtx", format="edgelist").links) == 8
    assert len(qsv.load_network(CASES / "both_directions.txt", parallel=True).links) == 12
    assert all(map(all, qsv.load_network(CASES / "both_directions.txt").reply_ports))


def test_the_command_offers_every_format():
    assert OFFERED == FORMATS


DOUBLING_ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30))
# For each file: its text, and a pattern for the error.
REFUSED = {
    "cut.txt": ("# Nodes: 3 Edges: 3\na b\nb c\n", "line 1.*3 nodes and 2 edges"),
    "both.txt": ("# directed\n# undirected\na b\nb c\n", "line 2.*both"),
    "typo.csv": ("source,target,type\na,b,Directed\nb,a,Directd\n", "line 3.*Directd"),
    "apart.csv": ("here,there\na,b\n", "not strongly connected.*as an edge list separated by commas"),
    "ids.csv": ("L1,Hub,Elm\nL2,Hub,Fir\n", "may number the edges"),
    "long.csv": ("from,to,x\na,b,1\na,c,0\nb,c,1\n", "line 3.*all pairs"),
    "several.txt": ("a -> b, c\nb -> a\nc -> a\n", "line 1.*adjlist"),
    "weight.txt": ("Hub -- Elm\nHub -- Fir 5\n", "line 2.*'Fir 5'"),
    "bracket.csv": ("(a,b\nb,c\nc,(a\n", "bracket"),
    "corner.csv": ("n/a,5,-1,7\n5,0,3,-1\n-1,3,0,2\n7,-1,2,0\n", "line 1.*'n/a'"),
    "laplacian.csv": ("1,-1,0\n-1,2,-1\n0,-1,1\n", "may be a link"),
    "far.csv": ("0,1,999\n1,0,1\n999,1,0\n", "999.*no link"),
    "twice.json": ('{"nodes": [0, 1], "links": [[0, 1]], "links": []}', "comes twice"),
    "codes.json": ('{"nodes": [{"ID": 1}, {"ID": 0}], "links": [[0, 1]]}', "by position or by 'ID'"),
    "back.json": ('[{"from": 0, "to": 1, "arrows": "from"}]', "direction 'from'"),
    "back.csv": ("from,to,direction\na,b,forward\na,b,backward\n", "line 3.*'backward'"),
    "lost.csv": ("Target,Type,Weight\na,Directed,1\nb,Directed,1\nc,Directed,2\n", "line 2.*holds directions"),
    "ns3.txt": ("3 1 3\n2\n0 2 1Gbps 1ms 0\n1 2 1Gbps 1ms 0\n", "line 1.*3 nodes and 2 edges"),
    "two.paj": (
        "*Network a\n*Vertices 1\n*Vector v\n*Vertices 1\n5\n*Network b\n*Vertices 1\n",
        "line 7.*second network",
    ),
    "short.net": ("*Vertices 2\n*Matrix\n0 1\n1\n", "line 2.*2 rows of 2"),
    "both.net": ("*Vertices 2\n*Matrix\n0 1\n1 0\n*Arcs\n1 2\n", "line 5.*also has a"),
    "group.graphml": (
        '<graphml><graph><node id="g"><graph/></node><node id="a"/><edge source="a" target="g"/></graph></graphml>',
        "ends at a group",
    ),
    "syntax.dot": ('graph {\n"a\nb" -- c /*\n*/\nc -- ; }', "line 5.*broken DOT"),
    "open.dot": ('graph {\na -- "b }', "line 2.*never closed"),
    "empty.dot": ("// nothing", "no graph"),
    "chain.dot": ("graph { " + "a -- b -- " * 4000 + "a }", "too long a chain"),
    "product.dot": ("graph { {%s} -- {%s} }" % ((" ".join(map(str, range(999))),) * 2), "limit is 20,000"),
    "nested.json": ("[" * 60 + "]" * 60, "nests deeper"),
    "laughs.yaml": (DOUBLING_ALIASES, "expands past"),
    "loop.yaml": ("stacks: &a [*a]", "expands past"),
    "code.yaml": ("stacks: !!python/name:len ''", "line 1.*unsafe"),
    "deep.yaml": ("[" * 60 + "]" * 60, "nests deeper"),
    "deep.dot": ("graph " + "{" * 60 + "}" * 60, "nests deeper"),
    "rest.dot": ("graph { a -- b }\nb -- c", "line 2.*broken DOT"),
    "sign.dot": ("graph { a -> b }", "cannot have"),
    "wide.mtx": ("%%MatrixMarket matrix coordinate pattern general\n9999999 9999999 1\n1 2\n", "limit is 1,024"),
    "cut.mtx": ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 3\n2 1\n3 2\n", "Broken Matrix"),
    "wide.net": ("*Vertices 99999999\n", "limit is 1,024"),
    "end.net": ("*Vertices 2\n*Edges\n1 3\n", "line 3.*no vertex"),
    "time.gexf": ('<gexf><graph><nodes>\n<node id="a" start="1"/></nodes></graph></gexf>', "line 2.*a time"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_doubtful_files_are_refused(load, name, capfd):
    text, message = REFUSED[name]
    with pytest.raises(qsv.InputError, match=message):
        load(name, text)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "text", "links"),
    [
        ("a.dot", "digraph { a -> {b c}; edge [dir=both]; b -> c; c -> a [dir=forward] }", "a>b a>c b-c c>a"),
        ("b.dot", 'strict graph { node [shape=box]; 1 [label="a"]; 1 -- b; b -- 1; subgraph x { b -- c } }', "a-b b-c"),
        ("c.net", '*Vertices 3\n1 "a"\n*Arcs\n1 2 5\n*Edgeslist\n3 1 2\n', "a>2 3-a 3-2"),
        ("d.yaml", "stacks: [{name: No}, {name: 007}]\nlinks: [{stack1: No, stack2: 007}]", "No-007"),
        ("e.json", '{"n": {"nodes": ["a", "b", "c"], "topology": null}}', "a-b b-c c-a"),
        ("blank.csv", ",5,3,7\n5,,0,0\n3,0,,0\n7,0,0,\n", "0-1 0-2 0-3"),
        ("f.txt", "(0, 1)\n(1, 2)\n", "0-1 1-2"),
        ("g.txt", "% asym unweighted\n% 3 3 3\n1 2\n2 3\n3 1\n", "1>2 2>3 3>1"),
        (
            "i.dot",
            'graph { 10.0.0.1 -- 2nd -- "%a"; "%a" [filled, label=Node]; "%" + "b" -- 2nd }',
            "10.0.0.1-2nd 2nd-Node %b-2nd",
        ),
        ("j.dot", "graph {" + "subgraph {" * 40 + 'a -- b [tooltip="' + "x" * 2_000_000 + '"]' + "}" * 41, "a-b"),
        ("k.dot", "graph { a -- b; { edge [style=invis]; a -- c } b -- c [Dir=back, type=directed] }", "a-b b-c"),
        ("l.net", "*Vertices 3 1\n*Matrix\n1 -2\n", "1-2 1-3"),
        ("m.net", "*Partition p\n*Vertices 2\n1\n1\n*Network n\n*Vertices 2\n*Arcs\n1: 1 2\n2: 2 1\n", "1>2 2>1"),
        ("n.net", "*Vertices 3\n*Arcs\n*Matrix\n0 1 0 0\n0 1 1 0 0\n", "1>2 2>3 3>1"),
        ("o.mtx", "%%MatrixMarket matrix array real symmetric\n3 3\n0\n2\n-1\n0\n2\n0\n", "1-2 2-3"),
        ("p.gml", "Graph [ Node [ ID 0 ] Node [ ID 1 ] Edge [ Source 0 Target 1 InPort 7 ] ]", "0-1"),
        ("q.json", '{"nodes": [{"Id": "a"}, {"Id": "b"}], "edges": [{"Source": "a", "Target": "b"}]}', "a-b"),
        ("r.json", '{"nodes": [{"name": "a", "ID": 7}, {"name": "b", "ID": 1}], "links": [[0, 1]]}', "a-b"),
        ("s.json", '{"nodes": [0, 1], "links": [[0, 1, {"type": "directed"}], [1, 0, {"type": "air"}]]}', "0>1 1-0"),
        ("t.csv", "source,target,bond\na,b,mutual\nb,c,rival\n", "a-b b-c"),
        ("h.txt", "# directed: false\na b\nb c\n", "a-b b-c"),
    ],
    ids=lambda value: value[:9],
)
def test_rarer_syntax_of_each_format(load, name, text, links):
    assert links_of(load(name, text)) == links_meant(links)


def test_positions_are_noted_where_an_attribute_would_fit_too(load):
    network = load("a.json", '{"nodes": [{"rank": 1}, {"rank": 0}, {"rank": 2}], "links": [[0, 1], [0, 2]]}')
    assert links_of(network) == links_meant("0-1 0-2")
    assert "If they mean 'rank'" in network.notes[1]


def test_dot_ports_follow_the_text(load):
    dot = load("a.dot", "graph { a; b; c; d; c -- d; a -- {d c b}; b -- c; c -- d }")
    assert dot.links == qsv.load_network([(2, 3), (0, 3), (0, 2), (0, 1), (1, 2), (2, 3)]).links


@pytest.mark.parametrize("space", ["\N{NO-BREAK SPACE}", "\N{THIN SPACE}", "\N{IDEOGRAPHIC SPACE}"])
def test_any_space_separates_the_words_of_a_dot_file(load, space):
    text = 'graph { a -- b [km = 2]; b -- "New York" }'
    network = load("a.dot", text.replace(" ", space))
    assert network.names == ("a", "b", "New York")
    assert network.lengths == load("a.dot", text).lengths
    assert network == load("a.dot", text)


def test_yed_edges_go_as_they_are_drawn(load):
    """Each edge has its source, its target, and the shapes drawn at these two ends."""
    edges = [
        ("a", "b", "none", "standard"),
        ("c", "b", "delta", "none"),
        ("c", "d", "none", "none"),
        ("d", "a", "standard", "standard"),
    ]
    xml = '<edge source="{}" target="{}"><data><y:ArcEdge><y:Arrows source="{}" target="{}"/></y:ArcEdge></data></edge>'
    gml = 'edge [ source {} target {} graphics [ sourceArrow "{}" targetArrow "{}" ] ]'
    for name, frame, node, edge in (
        ("a.graphml", '<graphml><graph edgedefault="directed">{}</graph></graphml>', '<node id="{}"/>', xml),
        ("a.gml", 'Creator "yFiles" graph [ directed 1 {} ]', "node [ id {} ]", gml),
    ):
        body = "".join(map(node.format, "abcd")) + "".join(edge.format(*fields) for fields in edges)
        assert links_of(load(name, frame.format(body))) == links_meant("a>b b>c c-d d-a")


def test_cytoscape_groups_are_no_parties(load):
    parts = [{"id": "a", "parent": "lab"}, {"id": "lab"}, {"id": "ab", "source": "a", "target": "b"}, {"id": "b"}]
    network = load("a.json", json.dumps({"elements": [{"data": part} for part in parts]}))
    assert links_of(network) == links_meant("a-b")
    assert network.notes[1] == "Left out the groups lab."


def test_coordinates_are_kept(load, tmp_path):
    text = '*Vertices 3\n1 "z" 0 0\n2 "a" 0.5 1\n3 "b"\n*Edges\n2 3\n'
    network = load("x.net", text, largest_component=True)
    assert network.positions == ((0.5, -1), None)
    for name in ("n.json", "n.graphml"):
        qsv.save_network(network, tmp_path / name)
        assert qsv.load_network(tmp_path / name).positions == network.positions
    assert load("x.dot", 'graph { a [pos="1,2!"]; a -- b }').positions == ((1, 2), None)
