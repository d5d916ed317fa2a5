"""XML as a tree, within the limits and without entities."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...support.errors import InputError, brief
from ...support.limits import MAX_NESTING, check_size
from .common import error_at, nesting_error


class XmlGraph(NamedTuple):
    """An XML file that holds one graph. Its tags have lost their namespace prefixes."""

    root: Element
    graph: Element
    lines: dict[Element, int]
    """The line of each <node> and <edge>, in the file's order."""


def parse_xml_graph(text: str, kind: str) -> XmlGraph:
    """Parse a file whose root is named for its `kind`, 'GraphML' or 'GEXF', and has exactly one <graph>."""
    root, lines = _build_tree(text)
    graphs = root.findall("graph")
    if root.tag not in ("graphml", "gexf"):
        raise InputError(f"This XML begins with {brief(root.tag)}, and only GraphML and GEXF are read. Save it as one.")
    if root.tag != kind.lower() or len(graphs) != 1:
        raise InputError(f"Expected <{kind.lower()}> with exactly one <graph> in it. Save one network as {kind}.")
    return XmlGraph(root, graphs[0], lines)


def _build_tree(text: str) -> tuple[Element, dict[Element, int]]:
    """The root, and the line of each node and edge. Parsing stops as soon as a limit is passed."""
    # XML allows nothing before its declaration, so blank lines there are cut off, and added to each line's number.
    content = text.lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(content))
    parser = expat.ParserCreate("utf-8")
    builder = TreeBuilder()
    lines: dict[Element, int] = {}
    counts = {"node": 0, "edge": 0}
    depth = 0

    def start_element(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_NESTING:
            raise nesting_error()
        element = builder.start(_without_prefix(tag), attributes)
        if element.tag in counts:
            lines[element] = parser.CurrentLineNumber + skipped_lines
            counts[element.tag] += 1
            check_size(counts["node"], counts["edge"], partial=True)

    def end_element(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(_without_prefix(tag))

    def refuse_entity(*_: object) -> None:
        line = parser.CurrentLineNumber + skipped_lines
        raise error_at(line, "XML entities may not be declared. Remove the DOCTYPE.")

    parser.StartElementHandler = start_element
    parser.EndElementHandler = end_element
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(content.encode(), True)
    except expat.ExpatError as error:
        line = error.lineno + skipped_lines
        raise error_at(line, f"broken XML ({expat.ErrorString(error.code)}). Correct it.") from None
    return builder.close(), lines


def _without_prefix(tag: str) -> str:
    """'NodeLabel' for 'y:NodeLabel'."""
    return tag.rpartition(":")[2]
