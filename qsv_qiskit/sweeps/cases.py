"""The networks, port numberings, inputs and bounds that a sweep tries.

It takes each strongly connected digraph up to isomorphism, gives it one or more *numberings* of its parties' ports, and
combines each such network with every string of input bits and every bound. Each combination is a `Case`.
"""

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
_BOUND_PATTERN = re.compile(r"n(?P<excess>[-+]\d{1,6})?|(?P<number>\d{1,6})")

_Arcs = list[tuple[int, int]]
"""The edges of a digraph, each as its tail and its head."""


class Case(NamedTuple):
    """One network with its ports, and the inputs and the bound with which to verify it."""

    name: str
    """Its key in a journal, such as "digraph 3/4 ports 0 inputs 110 bound 3"."""
    digraph: int
    """The index of its digraph among those of its size."""
    network: Network
    inputs: str
    bound: int


class Scope(NamedTuple):
    """Which cases a sweep takes. The fields are arguments of `sweep`, and a journal stores them by these names."""

    nodes: int
    bounds: Sequence[str]
    """Each is "n", "n+k", "n-k" or a number."""
    numberings: int | None
    """How many are drawn for each digraph; None for all."""
    multigraphs: bool
    seed: int
    two_way: bool
    min_nodes: int
    low_bound: bool = False
    """Whether a bound is also tried on the networks that have more parties."""

    def check(self) -> None:
        """Refuse a scope that is too large, or that has no case of its largest size."""
        if self.nodes > MAX_SWEEP_NODES:
            raise InputError(f"A sweep is limited to {MAX_SWEEP_NODES} nodes; 6 have a million digraphs. Use fewer.")
        if self.min_nodes > self.nodes:
            raise InputError(f"No network has from {self.min_nodes} to {self.nodes} nodes. Lower the least number.")
        if not self.low_bound and any(text.startswith("n-") for text in self.bounds):
            raise InputError("A bound below n is a fault. Allow it with faults(low_bound=True) or --low-bound.")
        if not self.bounds_for(self.nodes):
            raise InputError(
                f"None of the bounds fits {self.nodes} nodes. Add 'n', or a number of at least {self.nodes}."
            )

    def bounds_for(self, size: int) -> list[int]:
        """The bounds to try on a network of this size, in order. Any that is too low is left out."""
        least = 1 if self.low_bound else size
        bounds = {_parse_bound(text, size) for text in self.bounds}
        return sorted(checked_bound(bound, size, self.low_bound) for bound in bounds if bound >= least)

    def cases(self) -> Iterator[Case]:
        """Yield every case, those of the smallest networks first."""
        for size in range(self.min_nodes, self.nodes + 1):
            for digraph, arcs in enumerate(strong_digraphs(size)):
                if self.two_way and not _is_symmetric(arcs):
                    continue
                yield from self._cases_of_digraph(size, digraph, arcs, is_multigraph=False)
                if self.multigraphs:
                    yield from self._cases_of_digraph(size, digraph, arcs, is_multigraph=True)

    def description(self, cases: Sequence[Case]) -> list[str]:
        """Two lines for a report: which networks these cases cover, and how many of their port numberings."""
        networks_by_shape: dict[object, set[Network]] = {}  # Those of one shape differ only in their ports.
        for case in cases:
            ends = sorted((link.tail, link.head) for link in case.network.links)
            shape = (case.network.size, *ends)
            networks_by_shape.setdefault(shape, set()).add(case.network)
        tried = possible = 0
        for networks in networks_by_shape.values():
            tried += len(networks)
            possible += _count_numberings(next(iter(networks)))
        drawn = f"{self.numberings:,} drawn for each network with seed {self.seed}" if self.numberings else "all"
        kind = "connected two-way network" if self.two_way else "strongly connected digraph"
        return [
            f"Every {kind} of {self.min_nodes} to {self.nodes} nodes, up to isomorphism, with all input bits",
            f"Port numberings: {drawn}, which is {tried:,} of the {possible:,} that there are",
        ]

    def _cases_of_digraph(self, size: int, digraph: int, arcs: _Arcs, is_multigraph: bool) -> Iterator[Case]:
        """Yield a case for each port numbering, inputs and bound of one digraph, whose index is `digraph`."""
        digraph_name = f"{size}/{digraph} multi" if is_multigraph else f"{size}/{digraph}"
        for numbering, network in enumerate(self._numbered_networks(size, digraph, arcs, is_multigraph)):
            for bits, bound in product(product("01", repeat=size), self.bounds_for(size)):
                inputs = "".join(bits)
                name = f"digraph {digraph_name} ports {numbering} inputs {inputs} bound {bound}"
                yield Case(name, digraph, network, inputs, bound)

    def _numbered_networks(self, size: int, digraph: int, arcs: _Arcs, is_multigraph: bool) -> Iterator[Network]:
        """Yield the digraph as a network with each port numbering to try: some drawn at random, or all."""

        def seed_of(numbering: int) -> int:
            return child_seed(self.seed, size, digraph, int(is_multigraph), numbering)

        if not self.numberings:
            yield from _all_numberings(self._network(size, arcs, is_multigraph, seed_of(0)))
            return
        for numbering in range(self.numberings):
            seed = seed_of(numbering)
            yield self._network(size, arcs, is_multigraph, seed).shuffle_ports(seed)

    def _network(self, size: int, arcs: _Arcs, is_multigraph: bool, seed: int) -> Network:
        """Build a digraph's network. A multigraph also gets a loop and a parallel link, which the seed chooses."""
        if self.two_way:  # One two-way edge stands for an arc and its reverse.
            arcs = [(tail, head) for tail, head in arcs if tail < head]
        if is_multigraph:
            generator = random.Random(seed)
            party = generator.randrange(size)
            loop = (party, party)
            parallel = generator.choice(arcs or [loop])
            arcs = [*arcs, loop, parallel]
        names = [str(party) for party in range(size)]
        return build_network(names, [Edge(tail, head, self.two_way) for tail, head in arcs])


def _parse_bound(text: str, size: int) -> int:
    """The bound that "n", "n+k", "n-k" or a number means on a network of this size."""
    match = _BOUND_PATTERN.fullmatch(text)
    if not match:
        raise InputError(f"{text!r} is not a bound. Write n, n+1 or a number.")
    if match["number"]:
        return int(match["number"])
    return size + int(match["excess"] or 0)


def _is_symmetric(arcs: _Arcs) -> bool:
    return {(head, tail) for tail, head in arcs} == set(arcs)


def _all_numberings(network: Network) -> Iterator[Network]:
    """Yield the network with each order of every party's out-ports and in-ports, unless those are too many."""
    count = _count_numberings(network)
    if count > _MOST_NUMBERINGS:
        raise InputError(
            f"A network of {network.size} nodes has {count:,} port numberings, which is too many to try "
            "all. Use fewer nodes, or a number of numberings."
        )
    # First come the out-ports of each party, and then the in-ports of each.
    possible_orders = [permutations(range(1, len(links) + 1)) for links in (*network.outgoing, *network.incoming)]
    for orders in product(*possible_orders):
        yield network.with_ports(orders[: network.size], orders[network.size :])


def _count_numberings(network: Network) -> int:
    return math.prod(math.factorial(len(links)) for links in (*network.outgoing, *network.incoming))
