"""GEXF. It is rewritten as GraphML for networkx, whose GEXF reader refuses mixed graphs and some versions."""

from xml.etree.ElementTree import Element, SubElement

from ...support.errors import InputError
from .common import Reading, at_line
from .graphml import read_tree
from .xml_tree import parsed

_IN_TIME = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


def read_gexf(text: str) -> Reading:
    root, lines = parsed(text)
    if root.tag != "gexf" or len(graphs := root.findall("graph")) != 1:
        raise InputError("Expected <gexf> with exactly one <graph> in it. Save one network as GEXF.")
    titles = {
        (kind.get("class"), each.get("id")): each.get("title", "") for kind in root.iter("attributes") for each in kind
    }
    for element, line in lines.items():
        if _IN_TIME.intersection(element.attrib) or element.find("spells") is not None:
            raise at_line(line, "this exists for a time only. Export the network at one moment.")
        if "pid" in element.attrib or any(element.find(tag) is not None for tag in ("nodes", "parents")):
            raise at_line(line, "nodes within nodes may be groups or parties. Export a flat network.")
        data = {titles.get((element.tag, each.get("for")), ""): each.get("value") for each in element.iter("attvalue")}
        if element.tag == "edge":
            data["direction"] = element.get("type", graphs[0].get("defaultedgetype", "undirected"))
        else:
            data["label"] = element.get("label")
            for place in element.findall("position"):
                data |= {"x": place.get("x"), "y": place.get("y")}
        for key, value in data.items():
            SubElement(element, "data", key=key).text = value
    tree = Element("graphml")
    tree.append(graphs[0])
    return read_tree(tree, lines, "GEXF")
