"""GEXF, the format of Gephi. networkx is no help here: it refuses mixed graphs and some versions."""

from xml.etree.ElementTree import Element

from ...support.errors import brief
from .assembly import Connection, Node, assemble
from .attributes import says_two_way, visible_name
from .common import WEIGHT, Reading, error_at
from .xml_tree import parse_xml_graph

_TIME_ATTRIBUTES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


def read_gexf(text: str) -> Reading:
    """Read a GEXF graph that neither changes in time nor has nodes within nodes."""
    _, graph, lines = parse_xml_graph(text, "GEXF")
    titles = _attribute_titles(graph)
    defaults = _default_attributes(graph)
    nodes = []
    connections = []
    for element, line in lines.items():
        _check_static_and_flat(element, line)
        attributes: dict[str, object] = {}
        for attvalue in element.iter("attvalue"):
            title = titles.get((element.tag, attvalue.get("for")), "")
            attributes[title] = attvalue.get("value")
        if element.tag == "edge":
            extras = {"default": defaults, WEIGHT: element.get("weight")}
            connections.append(_connection(element, graph, attributes, line)._replace(extras=extras))
        else:
            nodes.append(_node(element, attributes, line))
    return assemble("GEXF", nodes, connections)


def _attribute_titles(graph: Element) -> dict[tuple[str | None, str | None], str]:
    """The title of each attribute that the file declares, by its class ('node' or 'edge') and its id."""
    titles = {}
    for declarations in graph.iter("attributes"):
        for declaration in declarations:
            titles[declarations.get("class"), declaration.get("id")] = declaration.get("title", "")
    return titles


def _default_attributes(graph: Element) -> dict[str, object]:
    """The <default> of each attribute of the edges, under its title."""
    declarations = graph.findall("attributes[@class='edge']/attribute")
    return {declaration.get("title", ""): declaration.findtext("default") for declaration in declarations}


def _check_static_and_flat(element: Element, line: int) -> None:
    """Refuse a node or an edge that exists only for a time, or is part of a hierarchy."""
    if _TIME_ATTRIBUTES.intersection(element.attrib) or element.find("spells") is not None:
        raise error_at(line, "this exists for a time only. Export the network at one moment.")
    if "pid" in element.attrib or any(element.find(tag) is not None for tag in ("nodes", "parents")):
        raise error_at(line, "nodes within nodes may be groups or parties. Export a flat network.")


def _connection(edge: Element, graph: Element, attributes: dict[str, object], line: int) -> Connection:
    """An <edge>, whose direction is its own type or else the graph's default."""
    edge_type = edge.get("type", graph.get("defaultedgetype")) or "undirected"
    two_way = says_two_way("direction", edge_type)
    if two_way is None:
        raise error_at(line, f"this edge's type is {brief(edge_type)}. Write directed, undirected or mutual.")
    return Connection(edge.get("source"), edge.get("target"), two_way, attributes, line)


def _node(node: Element, attributes: dict[str, object], line: int) -> Node:
    """A <node>, with its label and position among its attributes."""
    attributes.pop("label", None)  # Only GEXF's own label counts, and not an author's attribute with that title.
    if label := node.get("label"):
        attributes["label"] = label
    for position in node.findall("position"):
        attributes.update(position.attrib)
    return Node(node.get("id"), visible_name(attributes, node.get("id")), attributes, line)
