"""A strongly connected digraph with a port numbering (the paper's Section 2.1)."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real

import networkx as nx

from ..support.display import Displayable, Summary, Table, counted, listed
from ..support.encoding import Storable
from ..support.errors import InputError, brief, suggestion
from ..support.limits import check_size, whole_number
from ..support.storage import Document
from .readers.described import PORT_NAMES
from .readers.lengths import SAVED_KEY
from .readers.objects import read_networkx
from .wiring import Edge, Link, Point, digraph_of, largest_component_of, wire_up

NOT_CONNECTED = "The network is not strongly connected"


@dataclass(frozen=True, repr=False)
class Network(Storable, Displayable, kind="network"):
    """Parties and the links between them. Names are for people; no party sees one.

    `load_network` is the usual way to make one.

    Args:
        names: One for each party.
        links: Each with a `tail`, an `out_port`, a `head` and an `in_port`. Parties count from 0, ports from 1.
        notes: With `reply_ports`, `positions` and `lengths`, as described below.

    Raises:
        InputError: If the ports are not numbered 1, 2, …, or the network is not strongly connected.

    Example:
        >>> qsv.load_network("line:3").diameter
        2
    """

    names: tuple[str, ...]
    links: tuple[Link, ...]
    notes: tuple[str, ...] = field(default=(), compare=False)
    """How the network was read, if it came from a file."""
    reply_ports: tuple[tuple[int, ...], ...] = field(default=(), compare=False)
    """For each party and in-port, the out-port of a two-way link's other direction; 0 on a one-way link."""
    positions: tuple[Point | None, ...] = field(default=(), compare=False)
    """Where to draw each party, if its source says so."""
    lengths: Mapping[Link, float] = field(default_factory=dict, compare=False)
    """In kilometres, for those of the `links` whose length its source gives."""

    def __post_init__(self) -> None:
        if not self.names:
            raise InputError("The network has no parties. Give it at least one.")
        check_size(len(self.names), len(self.links))
        if any(not 0 <= end < self.size for link in self.links for end in (link.tail, link.head)):
            raise InputError(f"A link ends outside the parties 0 to {self.size - 1}. Correct the links.")
        for party, name in enumerate(self.names):
            _check_ports(name, "out", [link.out_port for link in self.outgoing[party]])
            _check_ports(name, "in", [link.in_port for link in self.incoming[party]])
        self._check_connected()
        known = set(self.links) if self.lengths else ()
        if not all(link in known and isinstance(km, Real) and 0 <= km < math.inf for link, km in self.lengths.items()):
            raise InputError("lengths maps some of the network's links to kilometres, from 0. Correct it.")
        if not self.reply_ports:
            object.__setattr__(self, "reply_ports", tuple((0,) * len(links) for links in self.incoming))
        for link in self.links:
            if (back := self._backwards(link)) and self._backwards(back) != link:
                raise InputError(
                    f"The reply ports of {self.names[link.head]!r} do not pair its links up. Correct them."
                )

    @classmethod
    def from_networkx(cls, graph: nx.Graph) -> "Network":
        """Parties follow the node order. Ports follow the edge order, or `out_port` and `in_port`."""
        if not isinstance(graph, nx.Graph):
            raise InputError(f"Expected a networkx graph, not {type(graph).__name__}. See load_network.")
        reading = read_networkx(graph)
        return build_network(reading.names, reading.edges, positions=reading.positions)

    def to_networkx(self) -> nx.MultiDiGraph:
        """A `MultiDiGraph` on the names. An edge has `out_port`, `in_port`, and any `reply_port` and `length_km`."""
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(self.names)
        for name, place in zip(self.names, self.positions, strict=False):
            graph.nodes[name].update(zip("xy", place or (), strict=False))
        for link in self.links:
            tail, out_port, head, in_port = link
            ports = zip(PORT_NAMES, (out_port, in_port, self.reply_ports[head][in_port - 1]), strict=True)
            length = {SAVED_KEY: float(self.lengths[link])} if link in self.lengths else {}
            graph.add_edge(self.names[tail], self.names[head], **{key: port for key, port in ports if port}, **length)
        return graph

    def to_json(self) -> Document:
        lengths = {"lengths": list(map(self.lengths.get, self.links))} if self.lengths else {}
        return {"names": self.names, "links": self.links, "reply_ports": self.reply_ports, **lengths}

    @classmethod
    def from_json(cls, data: Document) -> "Network":
        links, replies = tuple(Link(*link) for link in data["links"]), tuple(map(tuple, data.get("reply_ports", ())))
        lengths = {link: km for link, km in zip(links, data.get("lengths", ()), strict=False) if km is not None}
        return cls(tuple(data["names"]), links, (), replies, lengths=lengths)

    def shuffle_ports(self, seed: int) -> "Network":
        """The same digraph with every party's ports renumbered at random."""
        generator = random.Random(whole_number(seed, "The seed", 0))
        outs, ins = (
            [generator.sample(range(1, len(links) + 1), len(links)) for links in side]
            for side in (self.outgoing, self.incoming)
        )
        return self.with_ports(outs, ins)

    def with_ports(self, outs: Sequence[Sequence[int]], ins: Sequence[Sequence[int]]) -> "Network":
        """Internal. Each has, for every party, the new numbers of its ports 1, 2, …"""
        links = {Link(u, i, v, j): Link(u, outs[u][i - 1], v, ins[v][j - 1]) for u, i, v, j in self.links}
        lengths = {links[link]: km for link, km in self.lengths.items()}
        replies = tuple(
            tuple(port and outs[party][port - 1] for _, port in sorted(zip(ins[party], own, strict=True)))
            for party, own in enumerate(self.reply_ports)
        )
        return replace(self, links=tuple(sorted(links.values())), reply_ports=replies, lengths=lengths)

    @property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def outgoing(self) -> list[list[Link]]:
        """Each party's links out, in port order."""
        return self._grouped(sorted(self.links), "tail")

    @cached_property
    def incoming(self) -> list[list[Link]]:
        """Each party's links in, in port order."""
        return self._grouped(sorted(self.links, key=lambda link: link.in_port), "head")

    @cached_property
    def distances(self) -> list[list[int]]:
        """`distances[u][v]` is the number of links on a shortest path from u to v."""
        from scipy.sparse.csgraph import shortest_path

        matrix = nx.to_numpy_array(self._digraph(), weight=None)
        return shortest_path(matrix, method="D", unweighted=True).astype(int).tolist()

    @property
    def diameter(self) -> int:
        return max(map(max, self.distances))

    def index(self, name: object) -> int:
        if str(name) not in self.names:
            raise InputError(f"No party is named {brief(str(name))}. {suggestion(str(name), self.names)}")
        return self.names.index(str(name))

    def link_name(self, link: Link) -> str:
        return f"{self.names[link.tail]} → {self.names[link.head]}"

    def lookalikes(self, labels: Sequence[Hashable] | None = None) -> list[list[str]]:
        """The classes of parties with equal views, which no deterministic protocol can tell apart."""
        colours: list[Hashable] = list(zip(labels or [0] * self.size, map(len, self.outgoing), strict=True))
        while True:
            palette: dict[Hashable, int] = {}
            refined: list[Hashable] = [
                palette.setdefault((own, *((i, colours[u]) for u, i, _, _ in links)), len(palette))
                for own, links in zip(colours, self.incoming, strict=True)
            ]
            if len(palette) == len(set(colours)):
                break
            colours = refined
        classes = defaultdict(list)
        for name, colour in zip(self.names, colours, strict=True):
            classes[colour].append(name)
        return list(classes.values())

    def _backwards(self, link: Link) -> Link | None:
        port = self.reply_ports[link.head][link.in_port - 1]
        return self.outgoing[link.head][port - 1] if port else None

    def _grouped(self, links: Iterable[Link], end: str) -> list[list[Link]]:
        groups: list[list[Link]] = [[] for _ in self.names]
        for link in links:
            groups[getattr(link, end)].append(link)
        return groups

    def _digraph(self) -> nx.DiGraph:
        return digraph_of(self.size, [(link.tail, link.head) for link in self.links])

    def _check_connected(self) -> None:
        graph = self._digraph()
        main = largest_component_of(graph)
        outside = [party for party in range(self.size) if party not in main]
        if outside:
            start, end = min(main), outside[0]
            if nx.has_path(graph, start, end):
                start, end = end, start
            raise InputError(
                f"{NOT_CONNECTED}: there is no path from {self.names[start]!r} to "
                f"{self.names[end]!r}. Cut off: {listed([self.names[party] for party in outside])}. "
                "Add links, or load the rest of a file with --largest-component."
            )

    def __repr__(self) -> str:
        return f"<Network: {self._size_in_words()}>"

    def _size_in_words(self) -> str:
        return f"{counted(self.size, 'party', 'parties')}, {counted(len(self.links), 'one-way link')}"

    def summary(self, most: int = 8) -> Summary:
        alike = [f"{{{listed(names, most)}}}" for names in self.lookalikes() if len(names) > 1]
        rows = [
            (name, listed([f"{i} → {self.names[v]} ({j})" for _, i, v, j in links], most))
            for name, links in zip(self.names, self.outgoing, strict=True)
        ]
        km = self.lengths.values()
        lengths = [f"{len(km):,} of the links have a length, from {min(km):,.4g} to {max(km):,.4g} km."] if km else []
        return Summary(
            f"Network of {self._size_in_words()}, diameter {self.diameter}",
            [f"Parties that no deterministic protocol can tell apart: {listed(alike, most) or 'none'}", *lengths],
            [Table(("party", "out-port → receiver (its in-port)"), rows)],
        )


def build_network(
    names: Sequence[str],
    edges: Sequence[Edge],
    largest_component: bool = False,
    positions: Mapping[int, Point] | None = None,
) -> Network:
    return Network(*wire_up(names, edges, largest_component, positions or {}))


def _check_ports(name: str, side: str, ports: list[int]) -> None:
    if ports != list(range(1, len(ports) + 1)):
        clashes = [port for port, uses in Counter(ports).items() if uses > 1]
        fault = f"uses {side}-port {clashes[0]} twice" if clashes else f"has the {side}-ports {listed(ports)}"
        raise InputError(f"Party {name!r} {fault}. Use each of 1 to {len(ports)} once.")
