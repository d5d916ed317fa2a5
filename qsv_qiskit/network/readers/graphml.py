"""GraphML. networkx reads a copy that was checked against the limits and made regular."""

import warnings
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat

import networkx as nx

from ...support.errors import InputError
from ...support.limits import MAX_NESTING, check_size
from .common import Reading, at_line, edge_with_ports, is_true, key_word, too_deep, visible_name

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_USEFUL_KEYS = ("label", "name", "outport", "inport", "replyport")


def read_graphml(text: str) -> Reading:
    root, lines = _parsed(text)
    graphs = root.findall("graph")
    if root.tag != "graphml" or len(graphs) != 1:
        raise InputError("Expected <graphml> with exactly one <graph> in it. Save one network as GraphML.")
    if root.find(".//hyperedge") is not None:
        raise InputError("The file has a hyperedge. A link joins two parties: use plain edges.")
    # A node with a graph in it is one of yEd's groups, not a party.
    nodes = [node for node in root.iter("node") if node.find("graph") is None]
    edges = list(root.iter("edge"))
    _check_references(nodes, edges, lines)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        graph = nx.parse_graphml(_regular(root, nodes, edges), force_multigraph=True)

    index = {node: position for position, node in enumerate(graph)}
    default = graphs[0].get("edgedefault", "").strip().lower() == "directed"
    drawn = {node.get("id"): _drawn_label(node) for node in nodes}
    return Reading(
        "GraphML",
        [visible_name(data, drawn[node] or node) for node, data in graph.nodes(data=True)],
        [
            edge_with_ports(index[tail], index[head], not is_true(edges[key].get("directed", default)), data)
            for tail, head, key, data in sorted(graph.edges(keys=True, data=True), key=lambda edge: edge[2])
        ],
    )


def _drawn_label(node: Element) -> str:
    """The text that yEd shows on a node."""
    labels = (*node.iter("NodeLabel"), *node.iter("Label.Text"), *node.iter("Label"))
    return next((text for label in labels if (text := (label.text or label.get("Text", "")).strip())), "")


def _parsed(text: str) -> tuple[Element, dict[Element, int]]:
    """The tree without its namespaces, and the line of each node and edge."""
    parser, builder = expat.ParserCreate("utf-8"), TreeBuilder()
    lines: dict[Element, int] = {}
    counts = {"node": 0, "edge": 0}
    depth = 0
    skipped = text[: len(text) - len(text.lstrip())].count("\n")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_NESTING:
            raise too_deep()
        element = builder.start(tag.rpartition(":")[2], attributes)
        if element.tag in counts:
            lines[element] = parser.CurrentLineNumber + skipped
            counts[element.tag] += 1
            check_size(counts["node"], counts["edge"], partial=True)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse_entity(*_: Any) -> None:
        raise at_line(parser.CurrentLineNumber + skipped, "XML entities may not be declared. Remove the DOCTYPE.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise at_line(error.lineno + skipped, f"broken XML ({expat.ErrorString(error.code)}). Correct it.") from None
    return builder.close(), lines


def _check_references(nodes: list[Element], edges: list[Element], lines: dict[Element, int]) -> None:
    ids = set()
    for node in nodes:
        if node.get("id") is None or node.get("id") in ids:
            raise at_line(lines[node], "this node has no id, or that of another. Give each node its own.")
        ids.add(node.get("id"))
    for edge in edges:
        for end in ("source", "target"):
            if edge.get(end) not in ids:
                raise at_line(lines[edge], f"this edge's {end}, {edge.get(end)!r}, is no node's id. Correct it.")


def _regular(root: Element, nodes: list[Element], edges: list[Element]) -> str:
    """One flat directed graph with numbered edges, and only the data that matter, as strings."""
    words = {key.get("id"): key_word(key.get("attr.name") or key.get("id")) for key in root.iter("key")}
    regular = Element("graphml", xmlns=_NAMESPACE)
    for word in _USEFUL_KEYS:
        regular.append(Element("key", {"id": word, "for": "all", "attr.name": word, "attr.type": "string"}))
    graph = Element("graph", edgedefault="directed")
    regular.append(graph)
    copies = [Element("node", id=node.attrib["id"]) for node in nodes]
    copies += [
        Element("edge", id=str(number), source=edge.attrib["source"], target=edge.attrib["target"])
        for number, edge in enumerate(edges)
    ]
    for original, copy in zip([*nodes, *edges], copies, strict=True):
        graph.append(copy)
        for data in original.findall("data"):
            word = words.get(data.get("key"), key_word(data.get("key")))
            if word in _USEFUL_KEYS and (data.text or "").strip():
                copy.append(Element("data", key=word))
                copy[-1].text = data.text
    return tostring(regular, encoding="unicode")
