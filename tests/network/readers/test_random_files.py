"""Random graphs, written in many dialects, come back as they were or are refused; never as another network."""

import io
import json
import random
from collections import Counter

import networkx as nx
import scipy.io
from link_counts import links_of

import qsv_qiskit as qsv


def random_graph(generator):
    """A strongly connected graph or digraph of 3 to 7 nodes, whose names are numbers or words in a random order."""
    size = generator.randint(3, 7)
    pool = generator.choice([range(size), range(1, size + 1), ["Elm", "Fir", "Oak", "Yew", "Ash", "Box", "Bay"]])
    names = generator.sample(list(pool)[:size], size)
    graph = generator.choice([nx.Graph, nx.DiGraph])()
    if graph.is_directed():
        nx.add_cycle(graph, names)
    else:
        nx.add_path(graph, names)
    graph.add_edges_from(generator.sample(names, 2) for _ in range(generator.randrange(size)))
    return graph


def expected_links(graph, name_of):
    return Counter((str(name_of[tail]), str(name_of[head])) for tail, head in graph.to_directed().edges)


def edge_lines(graph, template, generator):
    """A line for each edge. The template may use its ends {u} and {v}, its index {i} and a random weight {w}."""
    lines = [template.format(u=u, v=v, w=generator.randint(1, 6), i=i) for i, (u, v) in enumerate(graph.edges)]
    return "".join(line + "\n" for line in lines)


def matrix_text(graph, no_link=0, names_above=False, names_on_left=False):
    """The adjacency matrix as CSV, with `no_link` for a missing link off the diagonal."""

    def entry(tail, head):
        if graph.has_edge(tail, head):
            return 1
        return 0 if tail == head else no_link

    rows = [["", *graph]] if names_above else []
    for tail in graph:
        entries = [entry(tail, head) for head in graph]
        rows.append([tail, *entries] if names_on_left else entries)
    return "\n".join(",".join(map(str, row)) for row in rows)


def matrix_market_bytes(graph):
    buffer = io.BytesIO()
    scipy.io.mmwrite(buffer, nx.to_scipy_sparse_array(graph))
    return buffer.getvalue()


def dialects(graph, generator):
    """The graph in each dialect: a file's name, its content, and the name that each node will have when it is read."""
    if graph.is_directed():
        way, comment, arrow, dot_keyword = "directed", "# Directed\n", "->", "digraph"
    else:
        way, comment, arrow, dot_keyword = "undirected", "", "--", "graph"
    n = len(graph)
    m = graph.number_of_edges()
    links = [{"source": str(u), "target": str(v)} for u, v in graph.edges]

    def lines(template):
        return edge_lines(graph, template, generator)

    texts = {
        "plain.txt": comment + lines("{u} {v}"),
        "weights.csv": comment + lines("{u},{v},{w}"),
        "counted.txt": f"{comment}{n} {m}\n" + lines("{u} {v}"),
        "counted_weights.txt": f"{comment}{n} {m}\n" + lines("{u} {v} {w}"),
        "counted_twice.txt": f"{comment}{n}\n{m}\n" + lines("{u} {v} {w}"),
        "snap.txt": f"# {way} graph\n# Nodes: {n} Edges: {m}\n" + lines("{u}\t{v}"),
        "gephi.csv": "Id,Source,Target,Type\n" + lines("{i},{u},{v}," + way),
        "sites.csv": comment + "Link,Site A,Site B,km\n" + lines("L{i},{u},{v},{w}"),
        "arrows.txt": lines("{u} " + arrow + " {v}"),
        "arrow_weights.txt": lines("{u} " + arrow + " {v} {w}"),
        "colons.txt": comment + "".join(f"{u}: {' '.join(map(str, graph[u]))}\n" for u in graph),
        "neighbours.txt": comment + "\n".join(nx.generate_adjlist(graph)),
        "networkx.adjlist": comment + "\n".join(nx.generate_adjlist(graph)),
        "named.csv": matrix_text(graph, names_above=True, names_on_left=True),
        "indexed.csv": matrix_text(graph, names_on_left=True),
        "links.json": json.dumps(nx.node_link_data(graph, edges="links")),
        "keys.json": json.dumps({"options": {"type": way}, "nodes": [{"key": str(u)} for u in graph], "edges": links}),
        "simulaqron.json": json.dumps({"nodes": list(graph), "topology": {u: list(graph[u]) for u in graph}}),
        "graph.gml": "\n".join(nx.generate_gml(graph)),
        "graph.graphml": "\n".join(nx.generate_graphml(graph)),
        "graph.gexf": "\n".join(nx.generate_gexf(graph)),
        "graph.net": "\n".join(nx.generate_pajek(graph)),
        "graph.dot": dot_keyword + " {" + lines("{u} " + arrow + " {v}") + "}",
    }
    if not graph.is_directed():
        texts |= {
            "both_ways.txt": edge_lines(graph.to_directed(), "{u} {v}", generator),
            "dashes.txt": lines("{u} - {v}"),
            "pairs.txt": repr(list(graph.edges)),
            "stacks.yaml": f"stacks: {[{'name': u} for u in graph]}\nlinks:\n"
            + lines("- {{stack1: {u}, stack2: {v}}}"),
        }
    if texts["plain.txt"].startswith(f"{comment}{n - 1} {m - 1}\n"):
        del texts["plain.txt"]  # To the letter, this may be the counted file of another network.

    for file_name, text in texts.items():
        yield file_name, text, {node: node for node in graph}
    for no_link in (0, -1, "inf"):
        yield f"marked{no_link}.csv", matrix_text(graph, no_link), {node: index for index, node in enumerate(graph)}
    yield "graph.mtx", matrix_market_bytes(graph), {node: index + 1 for index, node in enumerate(graph)}


def test_random_networks_come_back_or_are_refused(load):
    """No dialect is misread, and all but one ambiguous dialect are read most of the time."""
    generator = random.Random(16)
    tried = Counter()
    read = Counter()
    for _ in range(80):
        graph = random_graph(generator)
        for file_name, content, name_of in dialects(graph, generator):
            tried[file_name] += 1
            try:
                network = load(file_name, content)
            except qsv.InputError:
                continue
            assert links_of(network) == expected_links(graph, name_of), content
            read[file_name] += 1
    # Refusing everything would pass the test above.
    assert {name for name in tried if read[name] < 0.6 * tried[name]} == {"neighbours.txt"}


MISLEADING_KEYS = [
    *("ID", "Id", "Key", "uid", "node_id", "Source", "TARGET", "from", "to", "src", "dst", "Type", "edge_type"),
    *("direction", "Directed", "undirected", "oneway", "bidirectional", "arrows", "Dir", "Style", "parent"),
]


def formats_with_attributes(graph):
    """The graph in each format that has a specification and keeps attributes."""

    def dot_attributes(attributes):
        return " ".join(f'"{key}"="{value}"' for key, value in attributes.items())

    keyword, arrow = ("digraph", "->") if graph.is_directed() else ("graph", "--")
    dot = [f"{node} [{dot_attributes(data)}]" for node, data in graph.nodes(data=True)]
    dot += [f"{u} {arrow} {v} [{dot_attributes(data)}]" for u, v, data in graph.edges(data=True)]
    nodes = [{"key": node, "attributes": data} for node, data in graph.nodes(data=True)]
    edges = [{"source": u, "target": v, "attributes": data} for u, v, data in graph.edges(data=True)]
    options = {"type": "directed" if graph.is_directed() else "undirected"}
    return {
        "networkx.json": json.dumps(nx.node_link_data(graph, edges="links")),
        "cytoscape.cyjs": json.dumps(nx.cytoscape_data(graph)),
        "graphology.json": json.dumps({"options": options, "attributes": graph.graph, "nodes": nodes, "edges": edges}),
        "graph.gml": "\n".join(nx.generate_gml(graph)),
        "graph.graphml": "\n".join(nx.generate_graphml(graph)),
        "graph.gexf": "\n".join(nx.generate_gexf(graph)),
        "graph.net": "\n".join(nx.generate_pajek(graph)),
        "graph.dot": f"{keyword} {{ {'; '.join(dot)} }}",
    }


def test_attributes_that_look_like_structure_change_nothing(load):
    """Each format gives the same network before and after we add attributes with misleading keys."""
    generator = random.Random(17)
    for _ in range(40):
        graph = random_graph(generator)
        plain = {name: load(name, text) for name, text in formats_with_attributes(graph).items()}
        words = ["directed", "Undirected", "north", "true", "0", "back", "invis", *map(str, graph)]
        for key in generator.sample(MISLEADING_KEYS, 6):
            for node, value in zip(graph, generator.sample(list(graph), len(graph)), strict=True):
                graph.nodes[node][key] = str(value)
            for edge in graph.edges:
                graph.edges[edge][key] = generator.choice(words)
        graph.graph["Type"] = generator.choice(words)
        for name, text in formats_with_attributes(graph).items():
            assert load(name, text) == plain[name], text
            assert links_of(plain[name]) == expected_links(graph, {node: node for node in graph})
