"""Nodes and edges with attributes, and what those may say: a name, a place, ports, and at times a direction."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...support.errors import InputError, brief
from ..wiring import Edge, Point
from .common import Reading, at_line, key_word, point, tidy
from .lengths import with_lengths

Attributes = Mapping[str, object]

PORT_NAMES = ("out_port", "in_port", "reply_port")
PLACES = (("longitude", "latitude"), ("lon", "lat"), ("x", "y"), ("pos",))
WAYS = {
    **dict.fromkeys(("directed", "one-way", "oneway", "one way", "unidirectional", "->", "→"), False),
    **dict.fromkeys(("undirected", "mutual", "two-way", "twoway", "two way", "bidirectional", "<->", "↔"), True),
}
"""With whether the word means two-way."""
TRUTHS = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", "none", ""), False),
}
_WORDS = {
    **dict.fromkeys(("directed", "isdirected", "oneway"), WAYS | {word: not truth for word, truth in TRUTHS.items()}),
    **dict.fromkeys(("undirected", "bidirectional", "twoway"), WAYS | TRUTHS),
    **dict.fromkeys(
        ("direction", "arrows"), WAYS | {"both": True, "bi": True, "uni": False, "forward": False, "to": False}
    ),
    **dict.fromkeys(("type", "edgetype"), WAYS),
}
DIRECTION_KEYS = tuple(_WORDS)
_COMPASS = re.compile(r"(north|south|east|west|[ -]){1,3}|[nsew]{1,3}", re.IGNORECASE)
_ARROWS = ("standard", "delta", "white_delta", "short", "plain", "concave", "convex")


class Node(NamedTuple):
    id: object
    name: str
    attributes: Attributes
    line: int = 0


class Connection(NamedTuple):
    """An edge between two nodes' ids."""

    tail: object
    head: object
    two_way: bool | None
    """What the format's own keys say. Only where they say nothing may the attributes decide."""
    attributes: Attributes
    line: int = 0
    arrowheads: tuple[bool, bool] | None = None
    """Whether a drawing shows one at the tail and at the head."""


def named_reading(kind: str, connections: Sequence[Connection], first: Iterable[str] = ()) -> Reading:
    """The ends are the names. Parties that are not among the `first` follow in order of mention."""
    names = dict.fromkeys([*first, *(str(end) for each in connections for end in each[:2])])
    return described(kind, [Node(name, name, {}) for name in names], connections)


def described(kind: str, nodes: Sequence[Node], connections: Sequence[Connection]) -> Reading:
    index: dict[object, int] = {}
    for party, node in enumerate(nodes):
        if node.id is None or index.setdefault(node.id, party) != party:
            raise at_line(node.line, "this node has no id, or that of another. Give each node its own.")
    reading = Reading(kind, [node.name for node in nodes], [], positions=coordinates(node.attributes for node in nodes))
    claims = [{key: way_of(key, value) for key, value in each.attributes.items()} for each in connections]
    telling = {key for claim in claims for key, way in claim.items() if way is not None}
    overruled, drawn = set(), list(map(_as_drawn, connections))
    for each, claim in zip(drawn, claims, strict=True):
        for end, wanted in (("source", each.tail), ("target", each.head)):
            if wanted not in index:
                raise at_line(each.line, f"this edge's {end}, {brief(wanted)}, is no node's id. Correct it.")
        two_way = False not in claim.values() if each.two_way is None else each.two_way
        reading.doubt = reading.doubt or (_doubt(each, telling) if each.two_way is None else None)
        overruled |= {key for key, way in claim.items() if way not in (None, two_way)}
        reading.edges.append(Edge(index[each.tail], index[each.head], two_way, *_ports(each.attributes)))
    reading.listing = "edges" if not telling and all(each.two_way is None for each in connections) else None
    if drawn != list(connections):
        reading.listing = "edges"
        reading.notes.append("The arrowheads show the direction. An edge with none or two is two-way by default.")
    reading.notes += [
        f"The attribute {brief(key)} gives some edges another direction, and was ignored. See --two-way and --directed."
        for key in sorted(overruled)
    ]
    return with_lengths(reading, [node.attributes for node in nodes], [each.attributes for each in connections])


def way_of(key: str, value: object) -> bool | None:
    """Whether an attribute calls its edge two-way, if it plainly speaks of that."""
    words = _WORDS.get(key_word(key))
    return words.get(str(value).strip().lower()) if words and value is not None else None


def _doubt(edge: Connection, telling: set[str]) -> InputError | None:
    """Why the edge's attributes do not settle its direction."""
    which, remedy = f"the edge from {brief(edge.tail)} to {brief(edge.head)}", "or pass --two-way or --directed."
    for key, value in edge.attributes.items():
        # 'north' is no direction of a link, but 'backward' next to 'forward' is one that would be lost.
        must_tell = (key in telling and "type" not in key.lower()) or (key == "arrows" and "from" in edge.attributes)
        if must_tell and value and way_of(key, value) is None and not _COMPASS.fullmatch(str(value)):
            return at_line(
                edge.line, f"{which} has the direction {brief(value)}. Write directed or undirected, {remedy}"
            )
    if {way_of(key, value) for key, value in edge.attributes.items()} >= {True, False}:
        return at_line(edge.line, f"{which} is called both directed and undirected. Keep the one that holds, {remedy}")
    return None


def _ports(attributes: Attributes) -> tuple[object, object, object]:
    """In another spelling than ours, a value such as 'eth0' shows that the key means something else."""
    given = {
        key: value
        for key, value in attributes.items()
        if (str(value) != "" if key in PORT_NAMES else str(value).strip()[:1].isdigit())
    }
    return loosely(given, "out_port"), loosely(given, "in_port"), loosely(given, "reply_port")


def loosely(attributes: Attributes, key: str) -> object:
    """The value under `key`. Another spelling, such as 'Out Port', counts only where that one is missing."""
    if key in attributes:
        return attributes[key]
    word = key_word(key)
    return next((value for other, value in reversed(list(attributes.items())) if key_word(other) == word), None)


def visible_name(attributes: Attributes, fallback: object) -> str:
    names = (tidy(name) for key in ("label", "name") if (name := loosely(attributes, key)) is not None)
    return next(filter(None, names), tidy(fallback))


def is_true(value: object) -> bool:
    if (truth := TRUTHS.get(str(value).strip().lower())) is None:
        raise InputError(f"'directed' is {brief(value)}. Use true or false.")
    return truth


def coordinates(nodes: Iterable[Attributes]) -> dict[int, Point]:
    """The places of those nodes that have one. Longitudes shrink with the latitude, as on a map."""
    given = list(nodes)
    for keys in PLACES:
        pairs = ([loosely(node, key) for key in keys] if keys[1:] else loosely(node, keys[0]) for node in given)
        if places := {party: place for party, pair in enumerate(pairs) if (place := point(pair))}:
            middle = sum(y for _, y in places.values()) / len(places) if keys[0].startswith("lon") else 0
            scale = max(0.1, math.cos(math.radians(middle)))
            return {party: (x * scale, y) for party, (x, y) in places.items()}
    return {}


def drawn_ends(style: Attributes, tail_key: str, head_key: str) -> tuple[bool, bool] | None:
    """None if its ends have only ornaments, such as a circle or a diamond."""
    tail, head = (style.get(key, "none") for key in (tail_key, head_key))
    is_clear = tail == head == "none" or tail in _ARROWS or head in _ARROWS
    return (tail in _ARROWS, head in _ARROWS) if is_clear else None


def _as_drawn(edge: Connection) -> Connection:
    if edge.arrowheads == (True, False):
        return edge._replace(tail=edge.head, head=edge.tail, two_way=False)
    return edge._replace(two_way=len(set(edge.arrowheads)) == 1) if edge.arrowheads else edge
