"""Graphviz's DOT, parsed by pydot."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate, product

from ...support.errors import InputError, brief
from ...support.limits import check_size
from ...support.storage import Document
from .common import Reading, at_line, coordinates, edge_with_ports, tidy, too_deep

_STRING_OR_COMMENT = r'"(?:[^"\\]|\\.)*"|/\*.*?\*/|//[^\n]*|^\s*#[^\n]*'
_MOST_CHARACTERS = 1_000_000
_MOST_LEVELS = 6
"""pydot takes twice as long with each."""


def read_dot(text: str) -> Reading:
    bare = re.sub(_STRING_OR_COMMENT, lambda match: "\n" * match[0].count("\n"), text, flags=re.DOTALL | re.MULTILINE)
    if max(accumulate(1 if brace == "{" else -1 for brace in re.findall("[{}]", bare)), default=0) > _MOST_LEVELS:
        raise too_deep(_MOST_LEVELS)
    check_size(0, len(re.findall("--|->", bare)), partial=True)
    if len(text) > _MOST_CHARACTERS:
        raise InputError("The file is past the limit of 1 MB for DOT. Save it without its layout.")
    graph = _parsed(text)
    is_directed = graph["type"].lower() == "digraph"
    if wrong := re.search("--" if is_directed else "->", re.sub(r"<[^<>]*>", "", bare)):
        raise InputError(f"A {graph['type']} cannot have an edge '{wrong[0]}'. Use digraph with ->, or graph with --.")
    walk = _Walk()
    walk.visit(graph, {})
    index = {node: position for position, node in enumerate(walk.nodes)}
    reading = Reading("DOT", [_label(node, attributes) for node, attributes in walk.nodes.items()], [])
    reading.positions = coordinates(walk.nodes.values())
    seen = set()
    for tail, head, attributes in walk.edges:
        pair = (tail, head) if is_directed else frozenset((tail, head))
        if graph["strict"] and pair in seen:
            continue
        seen.add(pair)
        way = attributes.get("dir", "forward" if is_directed else "none")
        if way not in ("forward", "back", "both", "none") or "invis" in attributes.get("style", ""):
            raise InputError(
                f"The edge from {brief(tail)} to {brief(head)} is invisible or has an unknown dir. Correct it."
            )
        tail, head = (head, tail) if way == "back" else (tail, head)
        reading.edges.append(edge_with_ports(index[tail], index[head], way in ("both", "none"), attributes))
    return reading


def _parsed(text: str) -> Document:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from pydot.dot_parser import GraphParser
        from pyparsing import ParseBaseException

        try:
            graphs = GraphParser.parser.parse_string(text, parse_all=True)
        except ParseBaseException as error:
            raise at_line(error.lineno, "broken DOT. Correct it.") from None
        except RecursionError:
            raise too_deep() from None
    if len(graphs) != 1:
        raise InputError(f"The file has {len(graphs)} graphs. Keep exactly one.")
    return graphs[0].obj_dict


def _unquoted(text: object) -> str:
    return re.sub(r'^"(.*)"$', r"\1", str(text), flags=re.DOTALL).replace('\\"', '"')


def _label(node: str, attributes: Mapping[str, str]) -> str:
    label = attributes.get("label", "")
    return tidy(node if not label.strip() or re.search(r"[<|{]|\\N", label) else re.sub(r"\\[nlr]", " ", label))


@dataclass
class _Walk:
    nodes: dict[str, dict[str, str]] = field(default_factory=dict)
    edges: list[tuple[str, str, dict[str, str]]] = field(default_factory=list)

    def visit(self, graph: Document, defaults: dict[str, str]) -> list[str]:
        """Go through the statements in order, and return the nodes that they name."""
        statements = [
            each for kind in ("nodes", "edges", "subgraphs") for same in graph[kind].values() for each in same
        ]
        named: list[str] = []
        for statement in sorted(statements, key=lambda each: each["sequence"]):
            attributes = {_unquoted(key): _unquoted(value) for key, value in statement["attributes"].items()}
            if statement["type"] == "edge":
                tails, heads = (self._ends(end, defaults) for end in statement["points"])
                check_size(0, len(self.edges) + len(tails) * len(heads), partial=True)
                self.edges += [(tail, head, defaults | attributes) for tail, head in product(tails, heads)]
                named += tails + heads
            elif statement["type"] != "node":
                named += self.visit(statement, defaults)
            elif statement["name"].lower() == "edge":
                defaults = defaults | attributes
            elif statement["name"].lower() not in ("node", "graph"):
                named += self._ends(statement["name"], defaults)
                self.nodes[named[-1]] |= attributes
        return list(dict.fromkeys(named))

    def _ends(self, end: str | Document, defaults: dict[str, str]) -> list[str]:
        if not isinstance(end, str):
            return self.visit(end, defaults)
        node = _unquoted(re.findall(r'"(?:[^"\\]|\\.)*"|[^:]+', end)[0])  # What follows a colon places the line.
        self.nodes.setdefault(node, {})
        check_size(len(self.nodes), 0, partial=True)
        return [node]
