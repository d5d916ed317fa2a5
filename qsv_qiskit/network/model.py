"""A strongly connected digraph with a port numbering (the paper's Section 2.1)."""

import json
import math
import random
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real

import networkx as nx

from ..support.display import Displayable, Summary, Table, counted, listed
from ..support.encoding import Storable
from ..support.errors import InputError, brief, suggestion
from ..support.limits import check_size, whole_number
from ..support.storage import Document
from .readers.length_choice import LengthChoice
from .readers.lengths import SAVED_KEY, with_lengths
from .readers.objects import read_networkx
from .stated import SAVED_STATED_KEY, Stated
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
    """The parties' names, in the order of their inputs and outputs."""
    links: tuple[Link, ...]
    """The one-way links, with their ports."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """How the network was read, if it came from a file."""
    reply_ports: tuple[tuple[int, ...], ...] = field(default=(), compare=False)
    """For each party and in-port, the out-port of a two-way link's other direction; 0 on a one-way link."""
    positions: tuple[Point | None, ...] = field(default=(), compare=False)
    """Where to draw each party, if its source says so."""
    lengths: Mapping[Link, float] = field(default_factory=dict, compare=False)
    """In kilometres, for those of the `links` whose length its source gives."""
    _stated: Mapping[Link, Stated] = field(default_factory=dict, compare=False)
    """What else its source states of some links, for the model of fibre."""

    def __post_init__(self) -> None:
        """Refuse fields that make no valid network. Without `reply_ports`, every link is one-way."""
        if not self.names:
            raise InputError("The network has no parties. Give it at least one.")
        check_size(len(self.names), len(self.links))
        for link in self.links:
            if not (0 <= link.tail < self.size and 0 <= link.head < self.size):
                raise InputError(f"A link ends outside the parties 0 to {self.size - 1}. Correct the links.")
        for party, name in enumerate(self.names):
            _check_ports(name, "out", [link.out_port for link in self.outgoing[party]])
            _check_ports(name, "in", [link.in_port for link in self.incoming[party]])
        self._check_connected()
        self._check_lengths()
        if not self.reply_ports:
            no_replies = tuple((0,) * len(links) for links in self.incoming)
            object.__setattr__(self, "reply_ports", no_replies)
        self._check_reply_ports()

    @classmethod
    def from_networkx(cls, graph: nx.Graph) -> "Network":
        """Parties follow the node order. Ports follow the edge order, or `out_port` and `in_port`."""
        if not isinstance(graph, nx.Graph):
            raise InputError(f"Expected a networkx graph, not {type(graph).__name__}. See load_network.")
        reading = with_lengths(read_networkx(graph), LengthChoice())
        return build_network(reading.names, reading.edges, positions=reading.positions)

    def to_networkx(self) -> nx.MultiDiGraph:
        """A `MultiDiGraph` on the names. An edge has `out_port`, `in_port`, and any `reply_port` and `length_km`."""
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(self.names)
        for name, position in zip(self.names, self.positions, strict=False):
            if position:
                graph.nodes[name].update(zip(("x", "y"), position, strict=False))
        for link in self.links:
            attributes: dict[str, object] = {"out_port": link.out_port, "in_port": link.in_port}
            if reply_port := self._reply_port(link):
                attributes["reply_port"] = reply_port
            if link in self.lengths:
                attributes[SAVED_KEY] = float(self.lengths[link])
            if link in self._stated:
                attributes[SAVED_STATED_KEY] = json.dumps(self._stated[link].to_json())
            graph.add_edge(self.names[link.tail], self.names[link.head], **attributes)
        return graph

    def to_json(self) -> Document:
        document: Document = {"names": self.names, "links": self.links, "reply_ports": self.reply_ports}
        if self.lengths:
            document["lengths"] = [self.lengths.get(link) for link in self.links]
        if self._stated:
            document["stated"] = [self._stated.get(link, Stated()).to_json() for link in self.links]
        return document

    @classmethod
    def from_json(cls, data: Document) -> "Network":
        links = tuple(Link(*link) for link in data["links"])
        reply_ports = tuple(tuple(ports) for ports in data.get("reply_ports", ()))
        lengths = {link: km for link, km in zip(links, data.get("lengths", ()), strict=False) if km is not None}
        all_stated = zip(links, map(Stated.from_json, data.get("stated", ())), strict=False)
        stated = {link: figures for link, figures in all_stated if figures}
        return cls(tuple(data["names"]), links, reply_ports=reply_ports, lengths=lengths, _stated=stated)

    def shuffle_ports(self, seed: int) -> "Network":
        """The same digraph with every party's ports renumbered at random."""
        generator = random.Random(whole_number(seed, "The seed", 0))

        def shuffled_ports(links: list[Link]) -> list[int]:
            return generator.sample(range(1, len(links) + 1), len(links))

        out_ports = [shuffled_ports(links) for links in self.outgoing]
        in_ports = [shuffled_ports(links) for links in self.incoming]
        return self.with_ports(out_ports, in_ports)

    def with_ports(self, outs: Sequence[Sequence[int]], ins: Sequence[Sequence[int]]) -> "Network":
        """The same digraph with its ports renumbered. This is internal.

        `outs[party]` has the new numbers of that party's out-ports 1, 2, …, and `ins[party]` those of its in-ports.
        """
        new_link = {}
        for tail, out_port, head, in_port in self.links:
            renumbered = Link(tail, outs[tail][out_port - 1], head, ins[head][in_port - 1])
            new_link[Link(tail, out_port, head, in_port)] = renumbered
        lengths = {new_link[link]: km for link, km in self.lengths.items()}
        stated = {new_link[link]: figures for link, figures in self._stated.items()}

        reply_ports = []
        for party, old_replies in enumerate(self.reply_ports):
            by_new_in_port = sorted(zip(ins[party], old_replies, strict=True))
            reply_ports.append(tuple(outs[party][reply - 1] if reply else 0 for _, reply in by_new_in_port))
        links = tuple(sorted(new_link.values()))
        return replace(self, links=links, reply_ports=tuple(reply_ports), lengths=lengths, _stated=stated)

    @property
    def size(self) -> int:
        """The number of parties."""
        return len(self.names)

    @cached_property
    def outgoing(self) -> list[list[Link]]:
        """Each party's links out, in port order."""
        links_from: list[list[Link]] = [[] for _ in self.names]
        for link in sorted(self.links):
            links_from[link.tail].append(link)
        return links_from

    @cached_property
    def incoming(self) -> list[list[Link]]:
        """Each party's links in, in port order."""
        links_to: list[list[Link]] = [[] for _ in self.names]
        for link in sorted(self.links, key=lambda link: link.in_port):
            links_to[link.head].append(link)
        return links_to

    @cached_property
    def distances(self) -> list[list[int]]:
        """`distances[u][v]` is the number of links on a shortest path from u to v."""
        from scipy.sparse.csgraph import shortest_path

        matrix = nx.to_numpy_array(self._digraph(), weight=None)
        return shortest_path(matrix, method="D", unweighted=True).astype(int).tolist()

    @property
    def diameter(self) -> int:
        """The greatest of the `distances`."""
        return max(map(max, self.distances))

    def index(self, name: object) -> int:
        """The number of the party with this name, counted from 0."""
        if str(name) not in self.names:
            raise InputError(f"No party is named {brief(str(name))}. {suggestion(str(name), self.names)}")
        return self.names.index(str(name))

    def link_name(self, link: Link) -> str:
        return f"{self.names[link.tail]} → {self.names[link.head]}"

    def lookalikes(self, labels: Sequence[Hashable] | None = None) -> list[list[str]]:
        """The classes of parties with equal views, which no deterministic protocol can tell apart.

        `labels` has a value for each party, such as its input, that the party knows from the start.
        """
        # Colour refinement. A party's first colour is what it knows at the start. Each pass splits the parties of one
        # colour by what they would hear through their in-ports, until no colour splits.
        out_degrees = [len(links) for links in self.outgoing]
        colours: list[Hashable] = list(zip(labels or [0] * self.size, out_degrees, strict=True))
        while True:
            colour_of_view: dict[Hashable, int] = {}
            refined: list[Hashable] = []
            for colour, links in zip(colours, self.incoming, strict=True):
                heard = tuple((out_port, colours[sender]) for sender, out_port, _, _ in links)
                refined.append(colour_of_view.setdefault((colour, heard), len(colour_of_view)))
            if len(colour_of_view) == len(set(colours)):
                break
            colours = refined
        classes = defaultdict(list)
        for name, colour in zip(self.names, colours, strict=True):
            classes[colour].append(name)
        return list(classes.values())

    def _reply_port(self, link: Link) -> int:
        """The out-port at the link's head that leads back along it, or 0 if the link is one-way."""
        return self.reply_ports[link.head][link.in_port - 1]

    def _way_back(self, link: Link) -> Link | None:
        """The other direction of a two-way link."""
        port = self._reply_port(link)
        return self.outgoing[link.head][port - 1] if port else None

    def _digraph(self) -> nx.DiGraph:
        return digraph_of(self.size, [(link.tail, link.head) for link in self.links])

    def _check_connected(self) -> None:
        """Refuse a network that is not strongly connected, and name two parties with no path between them."""
        graph = self._digraph()
        component = largest_component_of(graph)
        outside = [party for party in range(self.size) if party not in component]
        if not outside:
            return
        start = min(component)
        end = outside[0]
        if nx.has_path(graph, start, end):
            start, end = end, start
        raise InputError(
            f"{NOT_CONNECTED}: there is no path from {self.names[start]!r} to "
            f"{self.names[end]!r}. Cut off: {listed([self.names[party] for party in outside])}. "
            "Add links, or load the rest of a file with --largest-component."
        )

    def _check_lengths(self) -> None:
        links = set(self.links) if self.lengths else set()
        for link, km in self.lengths.items():
            if not (link in links and isinstance(km, Real) and 0 <= km < math.inf):
                raise InputError("lengths maps some of the network's links to kilometres, from 0. Correct it.")

    def _check_reply_ports(self) -> None:
        """Refuse reply ports unless each link is the way back of its own way back."""
        for link in self.links:
            way_back = self._way_back(link)
            if way_back and self._way_back(way_back) != link:
                raise InputError(
                    f"The reply ports of {self.names[link.head]!r} do not pair its links up. Correct them."
                )

    def __repr__(self) -> str:
        return f"<Network: {self._size_in_words()}>"

    def _size_in_words(self) -> str:
        return f"{counted(self.size, 'party', 'parties')}, {counted(len(self.links), 'one-way link')}"

    def summary(self, most: int = 8) -> Summary:
        """What is shown of the network: its size, lookalikes, lengths and ports. Lists stop after `most` items."""
        classes = ["{" + listed(names, most) + "}" for names in self.lookalikes() if len(names) > 1]
        facts = [f"Parties that no deterministic protocol can tell apart: {listed(classes, most) or 'none'}"]
        if self.lengths:
            km = self.lengths.values()
            facts.append(f"{len(km):,} of the links have a length, from {min(km):,.4g} to {max(km):,.4g} km.")
        rows = []
        for name, links in zip(self.names, self.outgoing, strict=True):
            ports = [f"{link.out_port} → {self.names[link.head]} ({link.in_port})" for link in links]
            rows.append((name, listed(ports, most)))
        return Summary(
            f"Network of {self._size_in_words()}, diameter {self.diameter}",
            facts,
            [Table(("party", "out-port → receiver (its in-port)"), rows)],
        )


def stated_of_links(network: Network) -> Mapping[Link, Stated]:
    """What a network's source states of some links besides their lengths."""
    return network._stated


def build_network(
    names: Sequence[str],
    edges: Sequence[Edge],
    largest_component: bool = False,
    positions: Mapping[int, Point] | None = None,
) -> Network:
    """A network from the parties' names and the edges between them, whose ends are indices into the names."""
    return Network(*wire_up(names, edges, largest_component, positions or {}))


def _check_ports(name: str, side: str, ports: list[int]) -> None:
    """Refuse a party's sorted in-ports or out-ports, as `side` says, unless they are 1, 2, …"""
    if ports == list(range(1, len(ports) + 1)):
        return
    repeated = [port for port, uses in Counter(ports).items() if uses > 1]
    fault = f"uses {side}-port {repeated[0]} twice" if repeated else f"has the {side}-ports {listed(ports)}"
    raise InputError(f"Party {name!r} {fault}. Use each of 1 to {len(ports)} once.")
