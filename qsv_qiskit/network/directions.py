"""Settle which way the edges go, where a source leaves that open or the user overrules it."""

from collections import defaultdict, deque
from dataclasses import replace

from ..support.display import counted, listed
from ..support.errors import InputError
from .readers.common import Reading, lists_both_ways
from .wiring import Edge


def settled(reading: Reading, directed: bool, two_way: bool, parallel: bool) -> Reading:
    edges = reading.edges
    if reading.doubt and not (directed or two_way):
        raise InputError(f"{reading.doubt} (Tried as {reading.kind}.)")
    if directed and not reading.is_exact:
        return replace(reading, edges=[edge._replace(two_way=False) for edge in edges])
    is_open = not parallel and reading.listing is not None and all(edge.two_way for edge in edges)
    if is_open and reading.listing == "couplings":
        return replace(reading, edges=list({frozenset(edge[:2]): edge for edge in edges}.values()))
    halves = [edge._replace(two_way=False, reply_port=None) for edge in edges]
    if is_open and lists_both_ways(edges):
        note = "Every edge is listed in both directions, so each is one link. --parallel reads them as two-way edges."
        return _noted(reading, _paired(halves), note)
    doubt = _partly_doubled(reading) if is_open else None
    if two_way:
        return _as_cables(replace(reading, edges=halves) if doubt else reading, parallel)
    if doubt and reading.listing == "neighbours":
        raise InputError(f"{doubt} Pass --two-way, --directed or --parallel. (Tried as {reading.kind}.)")
    if doubt:
        return _noted(reading, edges, f"{doubt} That makes parallel edges; see --two-way and --directed.")
    return reading


def _noted(reading: Reading, edges: list[Edge], *notes: str) -> Reading:
    return replace(reading, edges=edges, notes=[*reading.notes, *notes])


def _partly_doubled(reading: Reading) -> str | None:
    """If only some edges are listed both ways, a sentence that names the rarer kind, where a slip is likelier."""
    arcs = dict.fromkeys(edge[:2] for edge in reading.edges if edge.tail != edge.head)
    doubled = [arc for arc in arcs if arc[::-1] in arcs and arc[0] < arc[1]]
    single = [arc for arc in arcs if arc[::-1] not in arcs]
    if not doubled:
        return None
    names_single = 0 < len(single) <= len(doubled)
    shown = listed([repr(" ".join(reading.names[end] for end in arc)) for arc in (single if names_single else doubled)])
    if names_single:
        return f"The edges are listed both ways, but for {shown}."
    return f"Some edges are listed both ways: {shown}."


def _paired(edges: list[Edge]) -> list[Edge]:
    """Opposite one-way edges become the halves of one two-way link, and keep their places, and so their ports."""
    paired, waiting = list(edges), defaultdict[tuple[int, int], deque[int]](deque)
    for number, edge in enumerate(edges):
        if not edge.is_one_way:
            continue
        if edge.tail == edge.head:
            paired[number] = edge._replace(opposite=number)
        elif waiting[edge.head, edge.tail]:
            other = waiting[edge.head, edge.tail].popleft()
            paired[number], paired[other] = edge._replace(opposite=other), edges[other]._replace(opposite=number)
        else:
            waiting[edge.tail, edge.head].append(number)
    return paired


def _as_cables(reading: Reading, parallel: bool) -> Reading:
    if parallel and reading.is_exact:
        raise InputError(f"--parallel does not go with --two-way here: {reading.kind} has no parallel edges. Drop it.")
    edges = list(reading.edges) if parallel else _paired(reading.edges)
    single = [number for number, edge in enumerate(edges) if edge.is_one_way]
    pairs = sum(edge.opposite is not None and edge.opposite > number for number, edge in enumerate(edges))
    notes = [f"--two-way added the way back to {counted(len(single), 'edge')}."] * bool(single)
    notes += [f"--two-way joined {counted(pairs, 'pair')} of opposite edges. --parallel keeps them apart."] * bool(
        pairs
    )
    keeps_ports = _has_every_port(edges)
    for number in single:
        edge = edges[number]
        if keeps_ports and edge.tail != edge.head:
            edges[number] = edge._replace(opposite=len(edges))
            edges.append(Edge(edge.head, edge.tail, False, opposite=number, km=edge.km))
        else:
            edges[number] = edge._replace(two_way=True)
    return _noted(reading, edges, *notes)


def _has_every_port(edges: list[Edge]) -> bool:
    """Whether the ports are 1, 2, … as the links stand, as in a saved network. A way back then needs new ones."""
    ports = defaultdict(list)
    for edge in edges:
        ports[edge.tail, "out"].append(str(edge.out_port))
        ports[edge.head, "in"].append(str(edge.in_port))
    return all(set(own) == {str(port + 1) for port in range(len(own))} for own in ports.values())
