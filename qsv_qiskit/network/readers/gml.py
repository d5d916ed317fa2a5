"""GML. networkx reads a cleaned copy, since it refuses much that real files hold."""

import re
from collections.abc import Iterator

import networkx as nx

from ...support.errors import InputError
from ...support.limits import MAX_NESTING, check_size
from .common import (
    DIRECTION_KEYS,
    PLACE_KEYS,
    PORT_NAMES,
    Reading,
    at_line,
    coordinates,
    edge_with_ports,
    is_true,
    too_deep,
    visible_name,
)

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|[^\s\[\]"]+|"')
_KEPT = {
    "node": ("id", "label", "name", *PLACE_KEYS),
    "edge": ("source", "target", "type", *PORT_NAMES, *DIRECTION_KEYS),
}

Block = tuple[str, int, dict[str, str]]
"""'node' or 'edge', its line, and the attributes that matter."""


def read_gml(text: str) -> Reading:
    blocks, directed = _blocks(text)
    # As a directed multigraph with numbered edges, repeats, order and orientation all survive.
    lines = ["graph [ directed 1 multigraph 1"]
    for position, (kind, _, attributes) in enumerate(blocks):
        pairs = " ".join(f'{key} "{value}"' for key, value in attributes.items())
        lines.append(f"{kind} [ position {position} {pairs} ]")
    try:
        graph = nx.parse_gml([*lines, "]"], label="id")
    except (nx.NetworkXError, TypeError) as error:
        raise InputError(f"{error}. Correct the file.") from None
    index = {node: position for position, node in enumerate(graph)}
    edges = sorted(graph.edges(data=True), key=lambda edge: edge[2]["position"])
    return Reading(
        "GML",
        [visible_name(attributes, node) for node, attributes in graph.nodes(data=True)],
        [edge_with_ports(index[tail], index[head], not directed, data) for tail, head, data in edges],
        positions=coordinates(graph.nodes.values()),
    )


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line, seen = 1, 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", seen, match.start())
        seen = match.start()
        if match[0] == '"':
            raise at_line(line, "a quoted string is never closed. Close it.")
        if not match[0].startswith("#"):
            yield line, match[0]


def _blocks(text: str) -> tuple[list[Block], bool]:
    blocks: list[Block] = []
    counts = {"graph": 0, "node": 0, "edge": 0}
    path: list[tuple[str, int]] = []
    directed = False
    tokens = _tokens(text)
    for line, token in tokens:
        key = token.lower()
        if key == "]" and path:
            path.pop()
            continue
        _, value = next(tokens, (line, "]"))
        if not re.match(r"[^\W\d]", key) or value == "]":
            raise at_line(line, f"expected a key and its value, but found {token[:40]!r}. Correct the GML.")
        inside = [name for name, _ in path[:3]]
        if value == "[":
            path.append((key, line))
            if len(path) > MAX_NESTING:
                raise too_deep()
            if [*inside, key] in (["graph"], ["graph", "node"], ["graph", "edge"]):
                counts[key] += 1
                check_size(counts["node"], counts["edge"], partial=True)
                blocks += [(key, line, {})] if inside else []
        elif inside == ["graph"] and key == "directed":
            directed = is_true(value)
        elif inside == ["graph", "node", "graphics"] and key in ("x", "y") and len(path) == 3:
            blocks[-1][2][key] = value.strip('"')
        elif len(inside) == 2 and inside[0] == "graph" and key in _KEPT.get(inside[1], ()):
            if key in ("id", "source", "target") and key in blocks[-1][2]:
                raise at_line(line, f"this {inside[1]} has a second {key}. Keep one.")
            blocks[-1][2][key] = " ".join(value.strip('"').split())
    if path:
        raise at_line(path[-1][1], f"'{path[-1][0]} [' is never closed. Is the file cut short?")
    if counts["graph"] != 1:
        raise InputError(f"The file has {counts['graph']} 'graph [ … ]' blocks. Keep exactly one.")
    _check_references(blocks)
    return blocks, directed


def _check_references(blocks: list[Block]) -> None:
    """networkx would find these faults too, but not their lines."""
    ids = set()
    for kind, line, attributes in sorted(blocks, key=lambda block: block[0] == "edge"):
        if kind == "node":
            if attributes.get("id") in ids or "id" not in attributes:
                raise at_line(line, "this node has no id, or that of another. Give each node its own.")
            ids.add(attributes["id"])
        for end in ("source", "target") if kind == "edge" else ():
            if attributes.get(end) not in ids:
                raise at_line(line, f"this edge's {end}, {attributes.get(end)!r}, is no node's id. Correct it.")
