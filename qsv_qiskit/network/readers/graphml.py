"""GraphML, with the labels, groups and arrowheads of the editor yEd."""

from xml.etree.ElementTree import Element

from ...support.errors import InputError, brief
from .assembly import Connection, Node, assemble
from .attributes import Attributes, parse_directed, visible_name, yed_arrowheads
from .common import Reading, error_at, point
from .xml_tree import parse_xml_graph


def read_graphml(text: str) -> Reading:
    """Read a GraphML graph. A node that holds a graph of its own is a *group*, and only its members are parties."""
    root, graph, lines = parse_xml_graph(text, "GraphML")
    if root.find(".//hyperedge") is not None:
        raise InputError("The file has a hyperedge. A link joins two parties: use plain edges.")
    titles = {key.get("id"): key.get("attr.name") for key in root.iter("key")}

    nodes = []
    group_ids = set()
    for node in graph.iter("node"):
        if node.find("graph") is None:
            nodes.append(_node(node, _attributes_of(node, titles), lines[node]))
        else:
            group_ids.add(node.get("id"))

    defaults = {"default": _default_attributes(root, titles)}
    connections = []
    for edge, directed_by_default in _edge_defaults(graph).items():
        if edge.get("source") in group_ids or edge.get("target") in group_ids:
            raise error_at(lines[edge], "this edge ends at a group, which is no party. Lead it to a node in the group.")
        connection = _connection(edge, directed_by_default, _attributes_of(edge, titles), lines[edge])
        connections.append(connection._replace(extras=defaults))
    return assemble("GraphML", nodes, connections)


def _attributes_of(element: Element, titles: dict[str | None, str | None]) -> dict[str, object]:
    """The text of each <data> that has any, under the title of its key, or else under the key's id."""
    attributes: dict[str, object] = {}
    for data in element.findall("data"):
        if data.text and data.text.strip():
            title = titles.get(data.get("key")) or data.get("key", "")
            attributes[title] = data.text
    return attributes


def _default_attributes(root: Element, titles: dict[str | None, str | None]) -> dict[str, object]:
    """The <default> of each key that is for edges, under its title."""
    keys = [key for key in root.iter("key") if key.get("for", "all") in ("edge", "all")]
    return {titles[key.get("id")] or key.get("id", ""): key.findtext("default") for key in keys}


def _edge_defaults(graph: Element) -> dict[Element, bool]:
    """Each edge, with whether the graph around it is directed."""
    is_directed = dict.fromkeys(graph.iter("edge"), False)
    for subgraph in graph.iter("graph"):  # Outer graphs come first, so an inner one overrules them.
        default = subgraph.get("edgedefault", "").strip().lower()
        if not default:
            continue
        if default not in ("directed", "undirected"):
            raise InputError(f"The edgedefault is {brief(default)}. Use directed or undirected.")
        for edge in subgraph.iter("edge"):
            is_directed[edge] = default == "directed"
    return is_directed


def _connection(edge: Element, directed_by_default: bool, attributes: Attributes, line: int) -> Connection:
    """An <edge>, with its arrowheads where they may decide: yEd calls every graph directed, whatever it shows."""
    arrowheads = None
    if directed_by_default and "directed" not in edge.attrib:
        arrows = edge.find("data/*/Arrows")
        if arrows is not None:
            arrowheads = yed_arrowheads(arrows.attrib, "source", "target")
    is_directed = parse_directed(edge.get("directed", directed_by_default))
    return Connection(edge.get("source"), edge.get("target"), not is_directed, attributes, line, arrowheads)


def _node(node: Element, attributes: dict[str, object], line: int) -> Node:
    """A <node>. Where its attributes give no name or position, yEd's drawing of it may."""
    for geometry in node.iter("Geometry"):
        attributes.setdefault("pos", point([geometry.get("x"), geometry.get("y")], downwards=True))
    name = visible_name(attributes, fallback=_drawn_label(node) or node.get("id"))
    return Node(node.get("id"), name, attributes, line)


def _drawn_label(node: Element) -> str | None:
    """The first text that yEd shows on the node. Its versions keep that under different tags."""
    for tag in ("NodeLabel", "Label.Text", "Label"):
        for label in node.iter(tag):
            if text := (label.text or label.get("Text", "")).strip():
                return text
    return None
