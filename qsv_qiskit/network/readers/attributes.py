"""What the attributes of a node or an edge may say: a name, a position, ports, and at times a direction."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...support.errors import InputError, brief
from ..wiring import Point
from .common import fold_key, point, tidy

Attributes = Mapping[str, object]

PORT_NAMES = ("out_port", "in_port", "reply_port")
END_KEYS = (("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2"))
POSITION_KEYS = (("longitude", "latitude"), ("lon", "lat"), ("x", "y"), ("pos",))
"""The keys that give a node's position, in order of preference. 'pos' holds both coordinates."""

_TRUTH_OF_WORD = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", "none", ""), False),
}
_NEGATED_TRUTH_OF_WORD = {word: not truth for word, truth in _TRUTH_OF_WORD.items()}

# These tables map a word to whether it means two-way.
_PLAIN_DIRECTIONS = {
    **dict.fromkeys(("directed", "one-way", "oneway", "one way", "unidirectional", "->", "→"), False),
    **dict.fromkeys(("undirected", "mutual", "two-way", "twoway", "two way", "bidirectional", "<->", "↔"), True),
}
_SHORT_DIRECTIONS = {"both": True, "bi": True, "uni": False, "forward": False, "to": False}
_DIRECTIONS_UNDER_KEY = {
    **dict.fromkeys(("directed", "isdirected", "oneway"), _PLAIN_DIRECTIONS | _NEGATED_TRUTH_OF_WORD),
    **dict.fromkeys(("undirected", "bidirectional", "twoway"), _PLAIN_DIRECTIONS | _TRUTH_OF_WORD),
    **dict.fromkeys(("direction", "arrows"), _PLAIN_DIRECTIONS | _SHORT_DIRECTIONS),
    **dict.fromkeys(("type", "edgetype"), _PLAIN_DIRECTIONS),
}
DIRECTION_KEYS = tuple(_DIRECTIONS_UNDER_KEY)

_YED_ARROW_SHAPES = ("standard", "delta", "white_delta", "short", "plain", "concave", "convex")


class Arrowheads(NamedTuple):
    """At which ends a drawing of an edge shows an arrowhead."""

    at_tail: bool
    at_head: bool


def look_up(attributes: Attributes, key: str) -> object:
    """The value under `key`, or None. Another spelling, such as 'Out Port', counts only where that one is missing."""
    if key in attributes:
        return attributes[key]
    folded = fold_key(key)
    for spelling, value in reversed(list(attributes.items())):
        if fold_key(spelling) == folded:
            return value
    return None


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def visible_name(attributes: Attributes, fallback: object) -> str:
    """A node's label, or else its name, or else the `fallback`."""
    for key in ("label", "name"):
        value = look_up(attributes, key)
        if value is not None and (name := tidy(value)):
            return name
    return tidy(fallback)


def says_two_way(key: str, value: object) -> bool | None:
    """True if the attribute calls its edge two-way, False if one-way, and None if it does not plainly say either."""
    directions = _DIRECTIONS_UNDER_KEY.get(fold_key(key))
    if directions is None or value is None:
        return None
    return directions.get(str(value).strip().lower())


def parse_directed(value: object) -> bool:
    """The value of a format's own key 'directed', such as 1, 'true' or 'no', as a bool."""
    truth = _TRUTH_OF_WORD.get(str(value).strip().lower())
    if truth is None:
        raise InputError(f"'directed' is {brief(value)}. Use true or false.")
    return truth


def ports_of(attributes: Attributes) -> tuple[object, object, object]:
    """An edge's out-port, in-port and reply port, each None if it is not given."""
    candidates = {}
    for key, value in attributes.items():
        # In another spelling than ours, a value such as 'eth0' shows that the key means something else.
        may_be_port = str(value) != "" if key in PORT_NAMES else str(value).strip()[:1].isdigit()
        if may_be_port:
            candidates[key] = value
    return look_up(candidates, "out_port"), look_up(candidates, "in_port"), look_up(candidates, "reply_port")


def positions_of(nodes: Iterable[Attributes]) -> dict[int, Point]:
    """Where to draw the nodes, by their index. The first of the `POSITION_KEYS` that any node has is used for all."""
    nodes = list(nodes)
    for keys in POSITION_KEYS:
        positions = {}
        for party, node in enumerate(nodes):
            values = [look_up(node, key) for key in keys]
            if position := point(values if len(keys) == 2 else values[0]):
                positions[party] = position
        if positions:
            return _project_onto_map(positions) if keys[0] in ("longitude", "lon") else positions
    return {}


def _project_onto_map(positions: dict[int, Point]) -> dict[int, Point]:
    """Shrink the longitudes with the mean latitude, as on a map."""
    mean_latitude = sum(latitude for _, latitude in positions.values()) / len(positions)
    scale = max(0.1, math.cos(math.radians(mean_latitude)))
    return {party: (longitude * scale, latitude) for party, (longitude, latitude) in positions.items()}


def yed_arrowheads(style: Attributes, tail_key: str, head_key: str) -> Arrowheads | None:
    """The arrowheads of an edge that yEd drew, or None if its ends have only ornaments, such as a circle."""
    tail_shape = style.get(tail_key, "none")
    head_shape = style.get(head_key, "none")
    arrowheads = Arrowheads(tail_shape in _YED_ARROW_SHAPES, head_shape in _YED_ARROW_SHAPES)
    is_plain_line = tail_shape == head_shape == "none"
    return arrowheads if is_plain_line or any(arrowheads) else None
