"""Assemble a `Reading` from nodes and edges that have ids and attributes, as most formats give them.

An edge's direction comes from the first of these that gives one:

1. its arrowheads, if the file is a drawing;
2. the format's own keys, such as GML's `directed 1`;
3. an attribute of the author's, such as `type: one-way`.

If none does, the edge is two-way.
"""

import re
from collections.abc import Iterable, Sequence
from types import MappingProxyType
from typing import NamedTuple

from ...support.errors import InputError, brief
from ..wiring import Edge
from .attributes import Arrowheads, Attributes, ports_of, positions_of, says_two_way
from .common import Reading, error_at

_COMPASS_POINT = re.compile(r"(north|south|east|west|[ -]){1,3}|[nsew]{1,3}", re.IGNORECASE)


class Node(NamedTuple):
    """A node as a file gives it. Edges refer to it by its `id`, and people see its `name`."""

    id: object
    name: str
    attributes: Attributes
    line: int = 0


class Connection(NamedTuple):
    """An edge as a file gives it, between two nodes' ids."""

    tail: object
    head: object
    two_way: bool | None
    """What the format's own keys say. Only where they say nothing may the attributes decide."""
    attributes: Attributes
    line: int = 0
    arrowheads: Arrowheads | None = None
    extras: Attributes = MappingProxyType({})
    """Further attributes, which may give its length but neither its direction nor its ports."""

    @property
    def ends(self) -> tuple[object, object]:
        return self.tail, self.head


def assemble_from_names(kind: str, connections: Sequence[Connection], first_names: Iterable[str] = ()) -> Reading:
    """The reading of a source that lists no nodes, and whose edges' ends are the parties' names.

    Parties that are not among the `first_names` follow in order of mention.
    """
    mentioned = [str(end) for connection in connections for end in connection.ends]
    names = dict.fromkeys([*first_names, *mentioned])
    return assemble(kind, [Node(name, name, {}) for name in names], connections)


def assemble(kind: str, nodes: Sequence[Node], connections: Sequence[Connection]) -> Reading:
    """The reading of these nodes and edges, with the directions, ports and positions that they give."""
    party_of_id = _number_nodes(nodes)
    node_attributes = [node.attributes for node in nodes]
    reading = Reading(kind, [node.name for node in nodes], [], positions=positions_of(node_attributes))

    stated_directions = [_stated_directions(connection) for connection in connections]
    direction_keys = {key for stated in stated_directions for key in stated}
    as_drawn = [_follow_arrowheads(connection) for connection in connections]
    overruled_keys = set()
    for connection, stated in zip(as_drawn, stated_directions, strict=True):
        for end, node_id in (("source", connection.tail), ("target", connection.head)):
            if node_id not in party_of_id:
                raise error_at(connection.line, f"this edge's {end}, {brief(node_id)}, is no node's id. Correct it.")
        two_way = connection.two_way
        if two_way is None:
            two_way = all(stated.values())
            reading.doubt = reading.doubt or _doubt_about_direction(connection, stated, direction_keys)
        overruled_keys |= {key for key in stated if stated[key] != two_way}
        tail = party_of_id[connection.tail]
        head = party_of_id[connection.head]
        reading.edges.append(Edge(tail, head, two_way, *ports_of(connection.attributes)))

    if not direction_keys and all(connection.two_way is None for connection in connections):
        reading.listing = "edges"
    if as_drawn != list(connections):
        reading.listing = "edges"
        reading.notes.append("The arrowheads show the direction. An edge with none or two is two-way by default.")
    reading.notes += [
        f"The attribute {brief(key)} gives some edges another direction, and was ignored. See --two-way and --directed."
        for key in sorted(overruled_keys)
    ]
    reading.node_attributes = node_attributes
    reading.edge_attributes = [{**connection.extras, **connection.attributes} for connection in connections]
    return reading


def _number_nodes(nodes: Sequence[Node]) -> dict[object, int]:
    """Each node's index, by its id."""
    party_of_id: dict[object, int] = {}
    for party, node in enumerate(nodes):
        if node.id is None or node.id in party_of_id:
            raise error_at(node.line, "this node has no id, or that of another. Give each node its own.")
        party_of_id[node.id] = party
    return party_of_id


def _stated_directions(connection: Connection) -> dict[str, bool]:
    """The keys of the attributes that plainly give the edge a direction, each with whether it says two-way."""
    stated = {}
    for key, value in connection.attributes.items():
        two_way = says_two_way(key, value)
        if two_way is not None:
            stated[key] = two_way
    return stated


def _follow_arrowheads(connection: Connection) -> Connection:
    """The edge as it is drawn: one-way towards a single arrowhead, and two-way with none or two."""
    if connection.arrowheads is None:
        return connection
    at_tail, at_head = connection.arrowheads
    if at_tail and not at_head:
        return connection._replace(tail=connection.head, head=connection.tail, two_way=False)
    return connection._replace(two_way=at_tail == at_head)


def _doubt_about_direction(edge: Connection, stated: dict[str, bool], direction_keys: set[str]) -> InputError | None:
    """Why the edge's attributes do not settle its direction, or None if they do.

    `stated` has this edge's plain directions, and `direction_keys` the keys under which any edge has one.
    """
    this_edge = f"the edge from {brief(edge.tail)} to {brief(edge.head)}"
    remedy = "or pass --two-way or --directed."
    for key, value in edge.attributes.items():
        # 'north' is no direction of a link, but 'backward' next to 'forward' is one that would be lost.
        holds_directions = key in direction_keys and "type" not in key.lower()
        is_vis_js_arrow = key == "arrows" and "from" in edge.attributes
        if not (holds_directions or is_vis_js_arrow):
            continue
        if value and key not in stated and not _COMPASS_POINT.fullmatch(str(value)):
            return error_at(
                edge.line, f"{this_edge} has the direction {brief(value)}. Write directed or undirected, {remedy}"
            )
    if set(stated.values()) == {True, False}:
        return error_at(
            edge.line, f"{this_edge} is called both directed and undirected. Keep the one that holds, {remedy}"
        )
    return None
