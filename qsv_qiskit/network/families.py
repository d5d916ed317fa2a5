"""Networks by name: ring:5, biring:5, line:5, star:5, complete:4, grid:3x4, random:8."""

import random
import re
from collections.abc import Callable
from itertools import combinations

from ..support.errors import InputError, suggestion
from ..support.limits import check_size
from .model import Network, build_network
from .wiring import Edge

EXAMPLES = "ring:5, biring:5, line:5, star:5, complete:4, grid:3x4 or random:8"

_SIZE = re.compile(r"(\d{1,9})")
_ROWS_BY_COLUMNS = re.compile(r"(\d{1,9})[x×](\d{1,9})")
_SIZE_AND_OPTIONAL_SEED = re.compile(r"(\d{1,9})(?::(\d{1,18}))?")
_ARGUMENT_PATTERNS = {"grid": _ROWS_BY_COLUMNS, "random": _SIZE_AND_OPTIONAL_SEED}
"""What follows the colon, for the families that take more than a size."""


def _ring(size: int) -> list[Edge]:
    return [Edge(party, (party + 1) % size, two_way=False) for party in range(size)]


def _biring(size: int) -> list[Edge]:
    """A two-way ring. Port 1 leads forwards and port 2 backwards at every party, so it is fully symmetric."""
    forwards = [Edge(party, (party + 1) % size, two_way=False, reply_port=2) for party in range(size)]
    backwards = [Edge(party, (party - 1) % size, two_way=False, reply_port=1) for party in range(size)]
    return forwards + backwards


def _line(size: int) -> list[Edge]:
    return [Edge(party, party + 1, two_way=True) for party in range(size - 1)]


def _star(size: int) -> list[Edge]:
    return [Edge(0, leaf, two_way=True) for leaf in range(1, size)]


def _complete(size: int) -> list[Edge]:
    return [Edge(tail, head, two_way=True) for tail, head in combinations(range(size), 2)]


def _grid(rows: int, columns: int) -> list[Edge]:
    """A two-way grid whose parties are numbered row by row."""
    size = rows * columns
    across = [(party, party + 1) for party in range(size) if (party + 1) % columns != 0]
    down = [(party, party + columns) for party in range(size - columns)]
    return [Edge(tail, head, two_way=True) for tail, head in sorted(across + down)]


def _random(size: int, seed: int = 0) -> list[Edge]:
    """A cycle through all parties in random order, and about as many one-way chords."""
    generator = random.Random(seed)
    order = generator.sample(range(size), size)
    cycle = {(order[position - 1], order[position]) for position in range(size)}
    chords = {(generator.randrange(size), generator.randrange(size)) for _ in range(size)}
    return [Edge(tail, head, two_way=False) for tail, head in sorted(cycle | chords) if tail != head]


FAMILIES: dict[str, Callable[..., list[Edge]]] = {
    "ring": _ring,
    "biring": _biring,
    "line": _line,
    "star": _star,
    "complete": _complete,
    "grid": _grid,
    "random": _random,
}


def load_family(text: str) -> Network:
    """The network that a text such as 'ring:5' or 'grid:3x4' names. Its parties are called '0', '1', …"""
    name, _, after_colon = text.strip().lower().partition(":")
    if name not in FAMILIES:
        raise InputError(f"There is no file {text!r} and no family {name!r}. {suggestion(name, FAMILIES)}")

    arguments: list[int] = []
    size = 0
    if match := _ARGUMENT_PATTERNS.get(name, _SIZE).fullmatch(after_colon.strip()):
        arguments = [int(digits) for digits in match.groups() if digits]
        size = arguments[0] * arguments[1] if name == "grid" else arguments[0]
    if size < 1:
        raise InputError(f"{text!r} needs a size of at least 1, as in {EXAMPLES}.")

    # Only a complete network has so many links that they must be counted before they are built.
    check_size(size, size * (size - 1) if name == "complete" else 0)
    names = [str(party) for party in range(size)]
    return build_network(names, FAMILIES[name](*arguments))
