"""Adjacency lists: on each line, a party and then its neighbours.

The lines 'a b c' and 'a: b, c' give two-way edges, and 'a -> b c' gives one-way edges.
"""

import re
from typing import NamedTuple

from ...support.limits import check_size
from .assembly import Connection, assemble_from_names
from .cells import QUOTED, Line, mask_quotes, strip_comment, unquote
from .common import Reading, error_at
from .names import NamedEdge, check_names

_NAME_AND_COLON = re.compile(r"[^:,;\t]+:(\s|$)")
_COLON_OR_ARROW = re.compile(r":(?=\s|$)|->|→")
_IN_BRACKETS = re.compile(r"^\s*\[(.*)\],?\s*$")
_DELIMITER = re.compile(r"[,;\t]")
_CELL_BETWEEN_DELIMITERS = re.compile(rf"\s*(?:{QUOTED})|[^,;\t]+")
_CELL_BETWEEN_SPACES = re.compile(rf"\s*(?:{QUOTED})|\S+")


class _Neighbourhood(NamedTuple):
    """One line of an adjacency list."""

    party: str
    sign: str
    """The arrow or colon after the party. A line with neither counts as one with a colon."""
    neighbours: list[str]


def has_colons(lines: list[Line]) -> bool:
    """Whether every line begins with a name and a colon."""
    return all(_NAME_AND_COLON.match(mask_quotes(line.text[:1000])) for line in lines)


def read_adjacency(lines: list[Line]) -> Reading:
    """Read an adjacency list. Spaces separate the names only if no line has a comma, a semicolon or a tab."""
    texts = [strip_comment(line.text) for line in lines]
    has_delimiters = any(_DELIMITER.search(mask_quotes(text)) for text in texts)
    cell_pattern = _CELL_BETWEEN_DELIMITERS if has_delimiters else _CELL_BETWEEN_SPACES

    parties: list[str] = []
    edges: list[NamedEdge] = []
    signs = set()
    for line, text in zip(lines, texts, strict=True):
        neighbourhood = _parse_line(text, cell_pattern)
        if neighbourhood is None:
            continue
        party, sign, neighbours = neighbourhood
        if not party or party in parties or len(set(neighbours)) < len(neighbours):
            raise error_at(line.number, "an adjacency list has one line for a party, and names each neighbour once.")
        parties.append(party)
        edges += [NamedEdge(line.number, party, neighbour) for neighbour in neighbours]
        signs.add(sign)
        check_size(len(parties), len(edges), partial=True)
    check_names(edges, "\n".join(texts))
    if len(signs) > 1:
        raise error_at(lines[0].number, "some lines have an arrow and some have none. Write them alike.")

    two_way = signs == {":"}
    connections = [Connection(edge.first, edge.second, two_way, {}) for edge in edges]
    reading = assemble_from_names("an adjacency list", connections, parties)
    reading.listing = "neighbours"
    return reading


def _parse_line(text: str, cell_pattern: re.Pattern[str]) -> _Neighbourhood | None:
    """A line's party and neighbours, or None if it is empty."""
    if sign := _COLON_OR_ARROW.search(mask_quotes(text)):
        party = unquote(text[: sign.start()])
        after_sign = _IN_BRACKETS.sub(r"\1", text[sign.end() :])
        return _Neighbourhood(party, sign[0], _names_in(after_sign, cell_pattern))
    names = _names_in(text, cell_pattern)
    return _Neighbourhood(names[0], ":", names[1:]) if names else None


def _names_in(text: str, cell_pattern: re.Pattern[str]) -> list[str]:
    names = [unquote(cell) for cell in cell_pattern.findall(text)]
    return [name for name in names if name]
