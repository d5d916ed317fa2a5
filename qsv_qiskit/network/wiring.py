"""From edges as users give them to links with numbered ports.

A *link* goes one way, from an out-port of its tail to an in-port of its head. Each party numbers its out-ports from 1,
and its in-ports too. A two-way edge first becomes two *arcs*, which are links whose ports may lack numbers. Ports that
the source did not number then take the lowest free numbers, in the order of the arcs. So the two-way edges a–b and a–c
give four links:

    a (out 1) → b (in 1)    b (out 1) → a (in 1)    a (out 2) → c (in 1)    c (out 1) → a (in 2)

The *reply port* of an in-port is the same party's out-port that leads back along the same two-way edge.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import networkx as nx

from ..support.display import listed
from ..support.errors import InputError
from ..support.limits import check_size
from .stated import Stated

Point = tuple[float, float]


class Link(NamedTuple):
    """A one-way link. Parties count from 0, ports from 1."""

    tail: int
    """The sender."""
    out_port: int
    """The sender's number for the link."""
    head: int
    """The receiver."""
    in_port: int
    """The receiver's number for the link."""


class Edge(NamedTuple):
    """An edge as a user gave it. Going back along a two-way edge, its two ports trade places."""

    tail: int
    head: int
    two_way: bool
    out_port: object = None
    """Like the other ports, as the source wrote it and not yet checked; or None if it gave none."""
    in_port: object = None
    reply_port: object = None
    """For a one-way edge that is half of a two-way link: the out-port, at its head, of the other half."""
    opposite: int | None = None
    """The same where the ports have no numbers yet: the other half's position among the edges."""
    km: float | None = None
    stated: Stated | None = None

    @property
    def ends(self) -> tuple[int, int]:
        return self.tail, self.head

    @property
    def is_one_way(self) -> bool:
        """Whether the edge has no way back: it is not two-way, nor half of a two-way link."""
        return not self.two_way and self.reply_port is None and self.opposite is None


class Wiring(NamedTuple):
    """The fields of a `Network`, in their order."""

    names: tuple[str, ...]
    links: tuple[Link, ...]
    notes: tuple[str, ...]
    reply_ports: tuple[tuple[int, ...], ...]
    positions: tuple[Point | None, ...]
    lengths: dict[Link, float]
    stated: dict[Link, Stated]


def wire_up(
    names: Sequence[str], edges: Sequence[Edge], largest_component: bool, positions: Mapping[int, Point]
) -> Wiring:
    """Make names distinct, split two-way edges into links, and number the ports that were not given."""
    names, notes = _make_distinct(names)
    arcs, way_back = _split_into_arcs(edges)
    check_size(len(names), len(arcs))
    link_of_arc = _number_links(arcs, names)
    way_back |= _follow_reply_ports(arcs, link_of_arc, names)

    parties = list(range(len(names)))
    if largest_component and names:
        component = largest_component_of(digraph_of(len(names), [arc.ends for arc in arcs]))
        dropped = [name for party, name in enumerate(names) if party not in component]
        if dropped:
            notes.append(f"Kept the largest strongly connected part, and dropped {listed(dropped, 20)}.")
            parties = sorted(component)
            link_of_arc = _restrict_links(link_of_arc, parties)

    lengths = {}
    stated = {}
    for index, link in link_of_arc.items():
        arc = arcs[index]
        if arc.km is not None:
            lengths[link] = arc.km
        if arc.stated:
            stated[link] = arc.stated
    return Wiring(
        names=tuple(names[party] for party in parties),
        links=tuple(sorted(link_of_arc.values())),
        notes=tuple(notes),
        reply_ports=_reply_ports(len(parties), link_of_arc, way_back),
        positions=tuple(positions.get(party) for party in parties) if positions else (),
        lengths=lengths,
        stated=stated,
    )


def digraph_of(size: int, arcs: Iterable[tuple[int, int]]) -> nx.DiGraph:
    """A networkx digraph on the nodes 0 to `size` − 1."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from(arcs)
    return graph


def largest_component_of(graph: nx.DiGraph) -> set[int]:
    """The nodes of the largest strongly connected component. A tie goes to the one with the lowest node."""
    return max(nx.strongly_connected_components(graph), key=lambda component: (len(component), -min(component)))


def _make_distinct(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """The names with repeats numbered, so that the second 'Rome' is 'Rome_2'; and a note if there were any."""
    taken = set(names)
    uses = Counter[str]()
    distinct = []
    renamed = []
    for name in names:
        uses[name] += 1
        if uses[name] > 1:
            while f"{name}_{uses[name]}" in taken:
                uses[name] += 1
            name = f"{name}_{uses[name]}"
            taken.add(name)
            renamed.append(name)
        distinct.append(name)
    notes = [f"Numbered the repeated names: {listed(renamed)}."] if renamed else []
    return distinct, notes


def _split_into_arcs(edges: Sequence[Edge]) -> tuple[list[Edge], dict[int, int]]:
    """One arc for each direction of each edge, and a map from an arc's index to that of its way back.

    A two-way loop is a single arc, and its own way back.
    """
    arcs: list[Edge] = []
    way_back: dict[int, int] = {}
    arc_of_edge = []
    for edge in edges:
        forwards = len(arcs)
        arc_of_edge.append(forwards)
        arcs.append(edge)
        if edge.two_way:
            if edge.tail != edge.head:
                arcs.append(
                    Edge(edge.head, edge.tail, True, edge.in_port, edge.out_port, km=edge.km, stated=edge.stated)
                )
            backwards = len(arcs) - 1
            way_back[forwards] = backwards
            way_back[backwards] = forwards
    for index, arc in enumerate(arcs):
        if arc.opposite is not None:
            way_back[index] = arc_of_edge[arc.opposite]
    return arcs, way_back


def _number_links(arcs: list[Edge], names: Sequence[str]) -> dict[int, Link]:
    """The link that each arc becomes once all ports have numbers, by the arc's index."""
    out_ports = _number_ports([(arc.tail, arc.out_port) for arc in arcs], names, "out")
    in_ports = _number_ports([(arc.head, arc.in_port) for arc in arcs], names, "in")
    return {index: Link(arc.tail, out_ports[index], arc.head, in_ports[index]) for index, arc in enumerate(arcs)}


def _number_ports(ends: Sequence[tuple[int, object]], names: Sequence[str], side: str) -> list[int]:
    """A port number for each of `ends`, which are pairs of a party and the port that the source gave, or None.

    The ports that were given are kept. The others take the lowest free numbers, in order.
    """
    parsed_ends = [(party, None if port is None else _parse_port(port, names[party], side)) for party, port in ends]
    taken = set(parsed_ends)
    last_assigned = Counter[int]()
    ports = []
    for party, port in parsed_ends:
        if port is None:
            port = last_assigned[party] + 1
            while (party, port) in taken:
                port += 1
            last_assigned[party] = port
        ports.append(port)
    return ports


def _parse_port(port: object, name: str, side: str) -> int:
    """A port as an int, from a value such as 2, '2' or '2.0'. The party's `name` and the `side` are for the error."""
    try:
        number = float(str(port))
    except ValueError:
        number = 0.0
    if number < 1 or not number.is_integer():
        raise InputError(f"Party {name!r} has the {side}-port {port!r}. Ports are whole numbers from 1.")
    return int(number)


def _follow_reply_ports(arcs: list[Edge], link_of_arc: dict[int, Link], names: Sequence[str]) -> dict[int, int]:
    """For each arc that names its way back by a `reply_port`, the index of the arc that leaves through that port."""
    arc_leaving = {(link.tail, link.out_port): index for index, link in link_of_arc.items()}
    way_back = {}
    for index, arc in enumerate(arcs):
        if arc.reply_port is None or arc.two_way or arc.opposite is not None:
            continue
        port = _parse_port(arc.reply_port, names[arc.head], "reply")
        backwards = arc_leaving.get((arc.head, port))
        if backwards is None or arcs[backwards].head != arc.tail:
            raise InputError(f"The reply port {arc.reply_port} of {names[arc.head]!r} does not lead back. Correct it.")
        way_back[index] = backwards
    return way_back


def _restrict_links(link_of_arc: dict[int, Link], parties: list[int]) -> dict[int, Link]:
    """The links among `parties`, with the gaps in the numbers of parties and ports closed."""
    new_party = {party: position for position, party in enumerate(parties)}
    inside = {index: link for index, link in link_of_arc.items() if link.tail in new_party and link.head in new_party}
    out_ports = defaultdict(list)
    in_ports = defaultdict(list)
    for link in inside.values():
        out_ports[link.tail].append(link.out_port)
        in_ports[link.head].append(link.in_port)
    for ports in (*out_ports.values(), *in_ports.values()):
        ports.sort()
    return {
        index: Link(
            tail=new_party[link.tail],
            out_port=out_ports[link.tail].index(link.out_port) + 1,
            head=new_party[link.head],
            in_port=in_ports[link.head].index(link.in_port) + 1,
        )
        for index, link in inside.items()
    }


def _reply_ports(size: int, link_of_arc: dict[int, Link], way_back: dict[int, int]) -> tuple[tuple[int, ...], ...]:
    """For each party and each of its in-ports, the out-port that leads back, or 0 if there is none."""
    replies: list[list[int]] = [[] for _ in range(size)]
    for index in sorted(link_of_arc, key=lambda index: link_of_arc[index].in_port):
        port = link_of_arc[way_back[index]].out_port if index in way_back else 0
        replies[link_of_arc[index].head].append(port)
    return tuple(map(tuple, replies))
