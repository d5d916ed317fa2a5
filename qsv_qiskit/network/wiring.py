"""From edges as users give them to links with numbered ports."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import networkx as nx

from ..support.display import listed
from ..support.errors import InputError
from ..support.limits import check_size

Point = tuple[float, float]


class Link(NamedTuple):
    """A one-way link. Parties count from 0, ports from 1."""

    tail: int
    out_port: int
    head: int
    in_port: int


class Edge(NamedTuple):
    """An edge as a user gave it. Going back along a two-way edge, its two ports trade places."""

    tail: int
    head: int
    two_way: bool
    out_port: object = None
    in_port: object = None
    reply_port: object = None
    """For a one-way edge that is half of a two-way link: the out-port, at its head, of the other half."""
    opposite: int | None = None
    """The same where the ports have no numbers yet: the other half's position among the edges."""
    km: float | None = None

    @property
    def is_one_way(self) -> bool:
        return not self.two_way and self.reply_port is None and self.opposite is None


class Wiring(NamedTuple):
    names: tuple[str, ...]
    links: tuple[Link, ...]
    notes: tuple[str, ...]
    reply_ports: tuple[tuple[int, ...], ...]
    positions: tuple[Point | None, ...]
    lengths: dict[Link, float]


def wire_up(
    names: Sequence[str], edges: Sequence[Edge], largest_component: bool, positions: Mapping[int, Point]
) -> Wiring:
    """Make names distinct, split two-way edges into links, and number the ports that were not given."""
    distinct, notes = _distinct(names)
    arcs: list[Edge] = []
    backwards: dict[int, int] = {}
    starts = []
    for edge in edges:
        starts.append(there := len(arcs))
        arcs.append(edge)
        if edge.two_way and edge.tail != edge.head:
            arcs.append(Edge(edge.head, edge.tail, True, edge.in_port, edge.out_port, km=edge.km))
        if edge.two_way:
            backwards |= {there: len(arcs) - 1, len(arcs) - 1: there}
    check_size(len(names), len(arcs))
    outs = _numbered([(arc.tail, arc.out_port) for arc in arcs], distinct, "out")
    ins = _numbered([(arc.head, arc.in_port) for arc in arcs], distinct, "in")
    links = [Link(arc.tail, i, arc.head, j) for arc, i, j in zip(arcs, outs, ins, strict=True)]
    leaving = {(link.tail, link.out_port): number for number, link in enumerate(links)}
    for number, arc in enumerate(arcs):
        if arc.opposite is not None:
            backwards[number] = starts[arc.opposite]
        elif arc.reply_port is not None and not arc.two_way:
            backwards[number] = leaving.get((arc.head, _port_number(arc.reply_port, distinct[arc.head], "reply")), -1)
            if backwards[number] < 0 or arcs[backwards[number]].head != arc.tail:
                raise InputError(
                    f"The reply port {arc.reply_port} of {distinct[arc.head]!r} does not lead back. Correct it."
                )
    placed, places = dict(enumerate(links)), {name: positions.get(party) for party, name in enumerate(distinct)}
    if largest_component and names:
        kept = largest_component_of(digraph_of(len(names), [(arc.tail, arc.head) for arc in arcs]))
        if dropped := [name for party, name in enumerate(distinct) if party not in kept]:
            notes.append(f"Kept the largest strongly connected part, and dropped {listed(dropped, 20)}.")
            placed = {number: link for number, link in placed.items() if {link.tail, link.head} <= kept}
            distinct, links = _restricted(distinct, list(placed.values()), sorted(kept))
            placed = dict(zip(placed, links, strict=True))
    replies: list[list[int]] = [[] for _ in distinct]
    for number, link in sorted(placed.items(), key=lambda item: item[1].in_port):
        replies[link.head].append(placed[backwards[number]].out_port if number in backwards else 0)
    return Wiring(
        tuple(distinct),
        tuple(sorted(links)),
        tuple(notes),
        tuple(map(tuple, replies)),
        tuple(map(places.get, distinct)) if positions else (),
        {link: km for number, link in placed.items() if (km := arcs[number].km) is not None},
    )


def digraph_of(size: int, arcs: Iterable[tuple[int, int]]) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from(arcs)
    return graph


def largest_component_of(graph: nx.DiGraph) -> set[int]:
    return max(nx.strongly_connected_components(graph), key=lambda part: (len(part), -min(part)))


def _restricted(names: list[str], inside: list[Link], kept: list[int]) -> tuple[list[str], list[Link]]:
    """The network on `kept`, with the gaps in its port numbers closed."""
    index = {party: position for position, party in enumerate(kept)}
    outs, ins = defaultdict(list), defaultdict(list)
    for u, i, v, j in inside:
        outs[u].append(i)
        ins[v].append(j)
    for ports in (*outs.values(), *ins.values()):
        ports.sort()
    return [names[party] for party in kept], [
        Link(index[u], outs[u].index(i) + 1, index[v], ins[v].index(j) + 1) for u, i, v, j in inside
    ]


def _distinct(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Give the second 'Rome' the name 'Rome_2'."""
    taken, seen = set(names), Counter[str]()
    distinct, renamed = [], []
    for name in names:
        seen[name] += 1
        if seen[name] > 1:
            while f"{name}_{seen[name]}" in taken:
                seen[name] += 1
            name = f"{name}_{seen[name]}"
            taken.add(name)
            renamed.append(name)
        distinct.append(name)
    return distinct, [f"Numbered the repeated names: {listed(renamed)}."] if renamed else []


def _numbered(ends: Sequence[tuple[int, object]], names: Sequence[str], side: str) -> list[int]:
    """Keep the ports that were given; the others take the lowest free numbers, in order."""
    given = [None if port is None else _port_number(port, names[party], side) for party, port in ends]
    taken = {(party, port) for (party, _), port in zip(ends, given, strict=True)}
    last = Counter[int]()
    ports = []
    for (party, _), port in zip(ends, given, strict=True):
        if port is None:
            last[party] += 1
            while (party, last[party]) in taken:
                last[party] += 1
        ports.append(last[party] if port is None else port)
    return ports


def _port_number(port: object, name: str, side: str) -> int:
    try:
        number = float(str(port))
    except ValueError:
        number = 0.0
    if number < 1 or not number.is_integer():
        raise InputError(f"Party {name!r} has the {side}-port {port!r}. Ports are whole numbers from 1.")
    return int(number)
