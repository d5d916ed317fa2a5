"""The networks, port numberings, inputs and bounds that a sweep tries."""

import math
import random
import re
from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import NamedTuple

from ..network.census import strong_digraphs
from ..network.model import Network, build_network
from ..network.wiring import Edge
from ..support.errors import InputError
from ..support.limits import checked_bound
from ..support.seeds import child_seed

MAX_SWEEP_NODES = 5
_MOST_NUMBERINGS = 20_000


class Case(NamedTuple):
    name: str
    digraph: int
    network: Network
    inputs: str
    bound: int


class Scope(NamedTuple):
    nodes: int
    bounds: Sequence[str]
    numberings: int | None
    """How many are drawn for each digraph; None for all."""
    multigraphs: bool
    seed: int
    two_way: bool
    min_nodes: int

    def check(self) -> None:
        if self.nodes > MAX_SWEEP_NODES:
            raise InputError(f"A sweep is limited to {MAX_SWEEP_NODES} nodes; 6 have a million digraphs. Use fewer.")
        if self.min_nodes > self.nodes:
            raise InputError(f"No network has from {self.min_nodes} to {self.nodes} nodes. Lower the least number.")
        if not self.bounds_for(self.nodes):
            raise InputError(
                f"None of the bounds fits {self.nodes} nodes. Add 'n', or a number of at least {self.nodes}."
            )

    def bounds_for(self, size: int) -> list[int]:
        bounds = set()
        for wish in self.bounds:
            match = re.fullmatch(r"n(?:\+(\d{1,6}))?|(\d{1,6})", wish)
            if not match:
                raise InputError(f"{wish!r} is not a bound. Write n, n+1 or a number.")
            bounds.add(int(match[2]) if match[2] else size + int(match[1] or 0))
        return sorted(checked_bound(bound, size) for bound in bounds if bound >= size)

    def cases(self) -> Iterator[Case]:
        for size in range(self.min_nodes, self.nodes + 1):
            for (number, arcs), extended in product(enumerate(strong_digraphs(size)), range(1 + self.multigraphs)):
                if self.two_way and {(head, tail) for tail, head in arcs} != set(arcs):
                    continue
                for numbering, network in enumerate(self._numbered(size, number, arcs, extended)):
                    for bits, bound in product(product("01", repeat=size), self.bounds_for(size)):
                        digraph, inputs = f"{size}/{number}{' multi' * extended}", "".join(bits)
                        name = f"digraph {digraph} ports {numbering} inputs {inputs} bound {bound}"
                        yield Case(name, number, network, inputs, bound)

    def description(self, cases: Sequence[Case]) -> list[str]:
        tried: dict[object, set[Network]] = {}
        for case in cases:
            ends = sorted((link.tail, link.head) for link in case.network.links)
            tried.setdefault((case.network.size, *ends), set()).add(case.network)
        counts = sum(map(len, tried.values())), sum(_numberings_of(next(iter(each))) for each in tried.values())
        drawn = f"{self.numberings:,} drawn for each network with seed {self.seed}" if self.numberings else "all"
        kind = "connected two-way network" if self.two_way else "strongly connected digraph"
        return [
            f"Every {kind} of {self.min_nodes} to {self.nodes} nodes, up to isomorphism, with all input bits",
            f"Port numberings: {drawn}, which is {counts[0]:,} of the {counts[1]:,} that there are",
        ]

    def _numbered(self, size: int, number: int, arcs: list[tuple[int, int]], extended: int) -> Iterator[Network]:
        seeds = [child_seed(self.seed, size, number, extended, each) for each in range(self.numberings or 1)]
        if self.numberings:
            return (self._network(size, arcs, extended, seed).shuffle_ports(seed) for seed in seeds)
        network = self._network(size, arcs, extended, seeds[0])
        if _numberings_of(network) > _MOST_NUMBERINGS:
            raise InputError(
                f"A network of {size} nodes has {_numberings_of(network):,} port numberings, which is too many to try "
                "all. Use fewer nodes, or a number of numberings."
            )
        sides = [*network.outgoing, *network.incoming]
        orders = product(*(permutations(range(1, len(links) + 1)) for links in sides))
        return (network.with_ports(each[:size], each[size:]) for each in orders)

    def _network(self, size: int, arcs: list[tuple[int, int]], extended: int, seed: int) -> Network:
        arcs = [(tail, head) for tail, head in arcs if tail < head or not self.two_way]
        if extended:
            generator = random.Random(seed)
            party = generator.randrange(size)
            loop = (party, party)
            arcs = [*arcs, loop, generator.choice(arcs or [loop])]
        return build_network([str(party) for party in range(size)], [Edge(*arc, self.two_way) for arc in arcs])


def _numberings_of(network: Network) -> int:
    return math.prod(math.factorial(len(links)) for links in (*network.outgoing, *network.incoming))
