"""DOT, as Graphviz's own parser reads it.

Graphviz gets a copy of the file in which every name and value is a number (see dot_text.py), so a node's id is such a
number, and `words[number]` is what the file had in its place.
"""

import os
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from tempfile import TemporaryFile
from threading import Lock
from typing import NamedTuple

from pygraphviz import AGraph, DotError

from ...support.display import counted
from ...support.errors import InputError, brief
from .assembly import Connection, Node, assemble
from .common import Reading, error_at, tidy
from .dot_text import edges_in_file_order, number_words

_STANDARD_ERROR_LOCK = Lock()
_GRAPHVIZ_ERROR = re.compile(
    rb"Error: (?:(?P<syntax>syntax error)|.*) in line (?P<line>\d+)(?: near '(?P<arrow>--|->)')?"
)
_SUBGRAPH_NAME = re.compile(r"subgraph\s+(\d+)", re.IGNORECASE)
_LABEL_MARKUP = re.compile(r"[<|{]|\\N")
"""HTML, the fields of a record, or the placeholder for the node's own name."""
_LABEL_LINE_BREAK = re.compile(r"\\[nlr]")


class _DotEdge(NamedTuple):
    """An edge as it is written, before its `dir` and `style` are applied."""

    tail: str
    head: str
    attributes: dict[str, str]


def read_dot(text: str) -> Reading:
    """Read a DOT graph. Invisible edges and nodes, which only steer a layout, are left out."""
    numbered_text, words = number_words(text)
    written_ends = edges_in_file_order(numbered_text)
    graph = _parse_with_graphviz(numbered_text)

    nodes = _nodes_of(graph, words)
    edges = _edges_of(graph, words, written_ends)
    connections = _visible_connections(edges, graph.is_directed())
    linked_ids = {str(end) for connection in connections for end in connection.ends}
    nodes = [node for node in nodes if node.id in linked_ids or "invis" not in str(node.attributes.get("style"))]
    _check_no_edge_to_cluster(linked_ids, numbered_text, words)

    reading = assemble("DOT", nodes, connections)
    if invisible_count := len(edges) - len(connections):
        reading.notes.append(f"Left out {counted(invisible_count, 'invisible edge')}, which only a layout needs.")
    return reading


def _parse_with_graphviz(text: str) -> AGraph:
    """Parse DOT, and raise an error for any fault that Graphviz finds.

    Graphviz tells of a fault only on the process's standard error, and may still return half a graph.
    """
    graph = None
    with _STANDARD_ERROR_LOCK, TemporaryFile() as captured:
        standard_error = os.dup(2)
        os.dup2(captured.fileno(), 2)
        try:
            with suppress(DotError):
                graph = AGraph(string=text)
        finally:
            os.dup2(standard_error, 2)
            os.close(standard_error)
        captured.seek(0)
        fault = _GRAPHVIZ_ERROR.search(captured.read())

    if fault:
        line = int(fault["line"])
        if not fault["syntax"]:  # The parser has run out of stack.
            raise error_at(line, "too long a chain. Split it.")
        hint = " A digraph cannot have --, nor a graph ->." if fault["arrow"] else ""
        raise error_at(line, f"broken DOT.{hint} Correct it.")
    if graph is None:
        raise InputError("The file has no graph. Write one as graph { a -- b }.")
    return graph


def _restore_attributes(numbered: Mapping[str, str], keys: Iterable[str], words: list[str]) -> dict[str, str]:
    """The attributes that the file sets on a node or an edge, with words in place of the numbers."""
    return {words[int(key)]: words[int(numbered[key])] for key in keys if key.isdigit() and numbered[key]}


def _nodes_of(graph: AGraph, words: list[str]) -> list[Node]:
    keys = list(graph.node_attr)
    nodes = []
    for node in graph.nodes_iter():
        attributes = _restore_attributes(node.attr, keys, words)
        name = _party_name(words[int(node)], attributes.get("label", ""))
        nodes.append(Node(str(node), name, attributes))
    return nodes


def _party_name(node_name: str, label: str) -> str:
    """A node's label if that is plain text, and otherwise its name."""
    if not label.strip() or _LABEL_MARKUP.search(label):
        return tidy(node_name)
    return tidy(_LABEL_LINE_BREAK.sub(" ", label))


def _edges_of(graph: AGraph, words: list[str], written_ends: list[tuple[str, str]]) -> list[_DotEdge]:
    """The graph's edges in the order of `written_ends`. Graphviz sorts them by node, but ports follow the file."""
    keys = list(graph.edge_attr)
    unplaced: dict[tuple[str, str], deque[_DotEdge]] = defaultdict(deque)
    for graphviz_edge in graph.edges_iter():
        tail, head = map(str, graphviz_edge)
        unplaced[tail, head].append(_DotEdge(tail, head, _restore_attributes(graphviz_edge.attr, keys, words)))
    edges = []
    for ends in written_ends:
        if unplaced[ends]:  # In a strict graph, a repeat finds no edge.
            edges.append(unplaced[ends].popleft())
    for remaining in unplaced.values():
        edges += remaining
    return edges


def _visible_connections(edges: list[_DotEdge], is_directed: bool) -> list[Connection]:
    """The edges that are drawn, each going the way that its `dir` or else the graph's kind says."""
    connections = []
    for tail, head, attributes in edges:
        direction = attributes.get("dir") or ("forward" if is_directed else "none")
        if direction not in ("forward", "back", "both", "none"):
            raise InputError(f"An edge has the dir {brief(direction)}. Use forward, back, both or none.")
        if "invis" in attributes.get("style", ""):
            continue
        if direction == "back":
            tail, head = head, tail
        connections.append(Connection(tail, head, direction in ("both", "none"), attributes))
    return connections


def _check_no_edge_to_cluster(linked_ids: set[str], numbered_text: str, words: list[str]) -> None:
    """Refuse an edge that ends at a cluster's name, from which Graphviz would make one more node."""
    subgraph_names = {words[int(number)] for number in _SUBGRAPH_NAME.findall(numbered_text)}
    linked_names = {words[int(number)] for number in linked_ids}
    for name in sorted(subgraph_names & linked_names):
        if name.startswith("cluster"):
            raise InputError(f"An edge ends at the cluster {brief(name)}, which is no party. Lead it to a node in it.")
