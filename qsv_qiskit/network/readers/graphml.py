"""GraphML. networkx reads a copy that was checked against the limits and made regular."""

import warnings
from xml.etree.ElementTree import Element, tostring

import networkx as nx

from ...support.errors import InputError
from .common import (
    DIRECTION_KEYS,
    PLACE_KEYS,
    PORT_KEYS,
    Reading,
    at_line,
    coordinates,
    edge_with_ports,
    is_true,
    key_word,
    point,
    visible_name,
)
from .xml_tree import parsed

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_USEFUL_KEYS = ("label", "name", "type", *PORT_KEYS, *DIRECTION_KEYS, *PLACE_KEYS)


def read_graphml(text: str) -> Reading:
    return read_tree(*parsed(text), "GraphML")


def read_tree(root: Element, lines: dict[Element, int], kind: str) -> Reading:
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
    default: dict[Element, bool] = {}
    for inner in root.iter("graph"):  # Outer graphs come first, so an inner one overrules them.
        way = inner.get("edgedefault", "").strip().lower()
        if way not in ("directed", "undirected", ""):
            raise InputError(f"The edgedefault is {way[:40]!r}. Use directed or undirected.")
        default |= dict.fromkeys(inner.iter("edge"), way == "directed") if way or inner is graphs[0] else {}
    shapes = ((at, shape) for at, node in enumerate(nodes) for shape in node.iter("Geometry"))
    places = {at: place for at, shape in shapes if (place := point([shape.get("x"), shape.get("y")], downwards=True))}
    drawn = {node.get("id"): _drawn_label(node) for node in nodes}
    return Reading(
        kind,
        [visible_name(data, drawn[node] or node) for node, data in graph.nodes(data=True)],
        [
            edge_with_ports(
                index[tail], index[head], not is_true(edges[key].get("directed", default.get(edges[key]))), data
            )
            for tail, head, key, data in sorted(graph.edges(keys=True, data=True), key=lambda edge: edge[2])
        ],
        positions=coordinates(graph.nodes.values()) or places,
    )


def _drawn_label(node: Element) -> str:
    """The text that yEd shows on a node."""
    labels = (*node.iter("NodeLabel"), *node.iter("Label.Text"), *node.iter("Label"))
    return next((text for label in labels if (text := (label.text or label.get("Text", "")).strip())), "")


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
