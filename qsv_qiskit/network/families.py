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


def _random(size: int, seed: int = 0) -> list[Edge]:
    """A cycle through all parties in random order, and about as many one-way chords."""
    generator = random.Random(seed)
    order = generator.sample(range(size), size)
    arcs = {(order[i - 1], order[i]) for i in range(size)}
    arcs |= {(generator.randrange(size), generator.randrange(size)) for _ in range(size)}
    return [Edge(u, v, False) for u, v in sorted(arcs) if u != v]


def _grid(rows: int, columns: int) -> list[Edge]:
    size = rows * columns
    across = [(i, i + 1) for i in range(size) if (i + 1) % columns]
    down = [(i, i + columns) for i in range(size - columns)]
    return [Edge(u, v, True) for u, v in sorted(across + down)]


FAMILIES: dict[str, Callable[..., list[Edge]]] = {
    "ring": lambda size: [Edge(i, (i + 1) % size, False) for i in range(size)],
    # Port 1 leads forwards and port 2 backwards at every party, so the ring is fully symmetric.
    "biring": lambda size: [
        Edge(i, (i + way) % size, False, reply_port=back) for way, back in ((1, 2), (-1, 1)) for i in range(size)
    ],
    "line": lambda size: [Edge(i, i + 1, True) for i in range(size - 1)],
    "star": lambda size: [Edge(0, i, True) for i in range(1, size)],
    "complete": lambda size: [Edge(u, v, True) for u, v in combinations(range(size), 2)],
    "grid": _grid,
    "random": _random,
}
SHAPES = {"grid": r"(\d{1,9})[x×](\d{1,9})", "random": r"(\d{1,9})(?::(\d{1,18}))?"}


def family(text: str) -> Network:
    name, _, shape = text.strip().lower().partition(":")
    if name not in FAMILIES:
        raise InputError(f"There is no file {text!r} and no family {name!r}. {suggestion(name, FAMILIES)}")
    match = re.fullmatch(SHAPES.get(name, r"(\d{1,9})"), shape.strip())
    numbers = [int(group) for group in match.groups() if group] if match else [0]
    size = numbers[0] * numbers[-1] if name == "grid" else numbers[0]
    if size < 1:
        raise InputError(f"{text!r} needs a size of at least 1, as in {EXAMPLES}.")
    check_size(size, size * (size - 1) if name == "complete" else 0)
    return build_network([str(party) for party in range(size)], FAMILIES[name](*numbers))
