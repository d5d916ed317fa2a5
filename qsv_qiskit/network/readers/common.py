"""What all readers share: the form of their result, their errors, and the tidying of names."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from ...support.errors import InputError
from ...support.limits import MAX_NESTING
from ..wiring import Edge, Point

WEIGHT = "weight"
"""The key of a bare number that follows an edge's two ends."""

_ZERO_WIDTH_SPACE = "\u200b"
BYTE_ORDER_MARK = "\ufeff"
_NOT_LETTERS_OR_DIGITS = re.compile(r"[\W_]+")


@dataclass
class Reading:
    """What a reader found in a source, before the user's flags are applied and the ports are numbered."""

    kind: str
    """What the source was read as, in words for notes and errors, such as 'an edge list'."""
    names: list[str]
    edges: list[Edge]
    """Their ends are indices into `names`."""
    notes: list[str] = field(default_factory=list)
    positions: dict[int, Point] = field(default_factory=dict)
    listing: Literal["edges", "neighbours", "couplings"] | None = None
    """What the source lists, if it does not say whether (a, b) and (b, a) are two edges or the two halves of one."""
    is_exact: bool = False
    """Whether each link was given on its own, as in a matrix."""
    doubt: InputError | None = None
    """Why the source leaves the directions unclear. Only the user's choice of one gets past it."""

    # The lengths are read from the rest (lengths.py).
    node_attributes: Sequence[Mapping[str, object]] = ()
    edge_attributes: Sequence[Mapping[str, object]] = ()
    """One for each edge, or none at all."""
    columns: dict[str, str] = field(default_factory=dict)
    """The key among those attributes of each column that holds no ends, by its number from 1."""
    ignored_columns: list[str] = field(default_factory=list)
    """The keys of the columns that are not used, unless the user names one for the lengths."""
    note_on_ignored: str = "Ignored columns: {}."
    has_semicolons: bool = False


def lists_both_ways(edges: Sequence[Edge]) -> bool:
    """Whether every edge is listed exactly once in each direction, and not all of them are loops."""
    arcs = {edge.ends for edge in edges}
    if len(arcs) < len(edges):
        return False
    is_symmetric = all((head, tail) in arcs for tail, head in arcs)
    return is_symmetric and any(tail != head for tail, head in arcs)


def edges_from_arcs(arcs: Sequence[tuple[int, int]]) -> list[Edge]:
    """Two-way edges if every arc has its opposite, and otherwise a one-way edge for each arc."""
    opposites = {(head, tail) for tail, head in arcs}
    if set(arcs) == opposites:
        return [Edge(tail, head, two_way=True) for tail, head in arcs if tail <= head]
    return [Edge(tail, head, two_way=False) for tail, head in arcs]


@contextmanager
def tried_as(kind: str) -> Iterator[None]:
    """Add to any `InputError` in the block what kind of source it was being read as."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} (Tried as {kind}.)") from None


def error_at(line: int, message: str) -> InputError:
    """An error whose message begins with the line's number. Line 0 stands for a source that has no lines."""
    if line:
        return InputError(f"line {line}: {message}")
    return InputError(message[0].upper() + message[1:])


def nesting_error() -> InputError:
    return InputError(f"The file nests deeper than the limit of {MAX_NESTING} levels. Save a plain network.")


def tidy(name: object) -> str:
    """A name as people see and type it: with composed accents, no invisible characters, and single spaces."""
    text = unicodedata.normalize("NFC", str(name))
    text = text.replace(_ZERO_WIDTH_SPACE, "").replace(BYTE_ORDER_MARK, "")
    text = text.encode(errors="replace").decode()  # A lone surrogate, which cannot be printed, becomes '?'.
    return " ".join(text.split())


def fold_key(key: object) -> str:
    """A key without case, spaces or punctuation, so that 'Out Port', 'out-port' and 'OUT_PORT' all give 'outport'."""
    return _NOT_LETTERS_OR_DIGITS.sub("", str(key).casefold())


def point(pair: object, downwards: bool = False) -> Point | None:
    """The point that a sequence of numbers or a text such as '1,2!' gives, or None if it is no finite point.

    `downwards` says that the source's y axis points down, as on a screen.
    """
    try:
        coordinates = pair.strip("!()[] ").split(",") if isinstance(pair, str) else pair
        x, y = map(float, coordinates[:2])  # type: ignore[index]
    except (TypeError, ValueError, LookupError, OverflowError):
        return None
    if not math.isfinite(x + y):
        return None
    return (x, -y) if downwards else (x, y)
