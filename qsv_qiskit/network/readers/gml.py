"""GML. networkx is no help here: it refuses much that real files hold, and loses the order of the edges.

A file is a list of keys, each followed by a value or by a *block* in brackets, which is such a list again:

    graph [ directed 1  node [ id 0 label "Elm" ]  node [ id 1 ]  edge [ source 0 target 1 ] ]
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from networkx.readwrite.gml import unescape

from ...support.display import counted
from ...support.errors import InputError
from ...support.limits import MAX_NESTING, check_size
from .assembly import Connection, Node, assemble
from .attributes import look_up, parse_directed, says_two_way, visible_name, yed_arrowheads
from .common import Reading, error_at, nesting_error

_TOKEN = re.compile(
    r"""
      "[^"]*"           # a string
    | \#[^\n]*          # a comment
    | [\[\]]
    | [^\s\[\]"]+       # a key or a number
    | "                 # a string that is never closed
    """,
    re.VERBOSE,
)
_START_OF_KEY = re.compile(r"[^\W\d]")
_PORT_IN_ONE_WORD = re.compile(r"[a-z]+port", re.IGNORECASE)
_USED_BLOCKS = ("graph", "node", "edge", "graphics")
_UNIQUE_KEYS = {"node": ("id",), "edge": ("source", "target")}


class _Block(NamedTuple):
    """A key with a list in brackets. The list's plain values are kept apart from its own blocks."""

    key: str
    line: int
    values: dict[str, str]
    blocks: list["_Block"]

    def children(self, key: str) -> list["_Block"]:
        return [block for block in self.blocks if block.key == key]

    def graphics(self) -> dict[str, str]:
        """The values that say how a node or an edge is drawn."""
        return {key: value for block in self.children("graphics") for key, value in block.values.items()}


def read_gml(text: str) -> Reading:
    """Read a GML graph. In a file from the editor yEd, groups are no parties, and arrowheads give the directions."""
    root = _parse(text)
    graphs = root.children("graph")
    if len(graphs) != 1:
        raise InputError(f"The file has {len(graphs)} 'graph [ … ]' blocks. Keep exactly one.")
    (graph,) = graphs
    is_directed = _is_directed(graph)
    is_from_yed = root.values.get("Creator") == "yFiles"

    group_ids: set[object] = set()
    if is_from_yed:
        group_ids = {node.values.get("id") for node in graph.children("node") if node.values.get("isGroup") == "1"}
    nodes = [_node(node) for node in graph.children("node") if node.values.get("id") not in group_ids]

    connections = []
    for edge in graph.children("edge"):
        connection = _connection(edge, is_directed, is_from_yed)
        if group_ids.intersection(connection.ends):
            raise error_at(edge.line, "this edge ends at a group, which is no party. Lead it to a node in the group.")
        connections.append(connection)

    reading = assemble("GML", nodes, connections)
    if overruling_count := sum(connection.two_way == is_directed for connection in connections):
        reading.notes.append(f"{counted(overruling_count, 'edge')} overruled the graph's 'directed' with their own.")
    return reading


def _is_directed(graph: _Block) -> bool:
    """Whether the graph calls itself directed. Under another spelling of that key, an unclear value is no error."""
    if "directed" in graph.values:
        return parse_directed(graph.values["directed"])
    return says_two_way("directed", look_up(graph.values, "directed")) is False


def _node(node: _Block) -> Node:
    node_id = look_up(node.values, "id")
    return Node(node_id, visible_name(node.values, node_id), node.values | node.graphics(), node.line)


def _connection(edge: _Block, graph_is_directed: bool, is_from_yed: bool) -> Connection:
    """The edge of a block, with its own direction or else the graph's."""
    two_way = says_two_way("directed", edge.values.get("directed"))  # Gephi writes it in a mixed graph.
    if two_way is None:
        two_way = not graph_is_directed

    arrowheads = None
    if graph_is_directed and is_from_yed:  # yEd calls every graph directed, whatever it shows.
        style = edge.graphics()
        if style and "arrow" not in style:
            arrowheads = yed_arrowheads(style, "sourceArrow", "targetArrow")

    # In GML, ports are given only as out_port and in_port, so InPort is the user's own attribute.
    attributes = {key: value for key, value in edge.values.items() if not _PORT_IN_ONE_WORD.fullmatch(key)}
    tail = look_up(edge.values, "source")
    head = look_up(edge.values, "target")
    nested = {block.key: block.values for block in edge.blocks}
    return Connection(tail, head, two_way, attributes, edge.line, arrowheads, nested)


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    """Each token that is no comment, after the number of its line."""
    line = 1
    previous_start = 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", previous_start, match.start())
        previous_start = match.start()
        if match[0] == '"':
            raise error_at(line, "a quoted string is never closed. Close it.")
        if not match[0].startswith("#"):
            yield line, match[0]


def _parse(text: str) -> _Block:
    """The whole file as one block. Blocks that we do not use are checked and then dropped."""
    root = _Block("", 1, {}, [])
    open_blocks = [root]
    counts_in_graph = Counter[str]()
    tokens = _tokens(text)
    for line, key in tokens:
        block = open_blocks[-1]
        if key == "]" and block is not root:
            open_blocks.pop()
            continue
        _, value = next(tokens, (line, "]"))
        if not _START_OF_KEY.match(key) or value == "]":
            raise error_at(line, f"expected a key and its value, but found {key[:40]!r}. Correct the GML.")

        if value == "[":
            child = _Block(key.lower(), line, {}, [])
            open_blocks.append(child)
            if len(open_blocks) > MAX_NESTING + 1:
                raise nesting_error()
            if child.key in _USED_BLOCKS or block.key == "edge":
                block.blocks.append(child)
                if block.key == "graph":
                    counts_in_graph[child.key] += 1
                    check_size(counts_in_graph["node"], counts_in_graph["edge"], partial=True)
        elif key in block.values and key in _UNIQUE_KEYS.get(block.key, ()):
            raise error_at(line, f"this {block.key} has a second {key}. Keep one.")
        else:
            block.values[key] = unescape(" ".join(value.strip('"').split()))

    innermost = open_blocks[-1]
    if innermost is not root:
        raise error_at(innermost.line, f"'{innermost.key} [' is never closed. Is the file cut short?")
    return root
