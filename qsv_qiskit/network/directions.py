"""Settle which way the edges go, where a source leaves that open or the user overrules it.

An `Edge` is what the source lists, and a two-way edge later becomes two links. Many sources do not say whether the
lines `a b` and `b a` are two parallel edges or the two halves of one. If every edge is listed like that, we take them
for halves. If only some are, we say so in a note, or refuse the source. The flags --directed, --two-way and --parallel
overrule this.
"""

from collections import defaultdict, deque
from dataclasses import replace

from ..support.display import counted, listed
from ..support.errors import InputError
from .readers.common import Reading, lists_both_ways
from .wiring import Edge


def settle_directions(reading: Reading, *, directed: bool, two_way: bool, parallel: bool) -> Reading:
    """The reading with the final direction of each edge, and with notes on the choices made."""
    if reading.doubt and not (directed or two_way):
        raise InputError(f"{reading.doubt} (Tried as {reading.kind}.)")
    if directed and not reading.is_exact:
        return replace(reading, edges=[edge._replace(two_way=False) for edge in reading.edges])

    may_list_halves = not parallel and reading.listing is not None and all(edge.two_way for edge in reading.edges)
    if may_list_halves:
        return _settle_opposite_edges(reading, two_way)
    if two_way:
        return _make_two_way(reading, parallel)
    return reading


def _settle_opposite_edges(reading: Reading, two_way: bool) -> Reading:
    """Decide whether (a, b) and (b, a) are two edges or the halves of one, for a source that does not say."""
    if reading.listing == "couplings":
        edge_of_pair = {frozenset(edge.ends): edge for edge in reading.edges}
        return replace(reading, edges=list(edge_of_pair.values()))

    halves = [edge._replace(two_way=False, reply_port=None) for edge in reading.edges]
    if lists_both_ways(reading.edges):
        note = "Every edge is listed in both directions, so each is one link. --parallel reads them as two-way edges."
        return replace(reading, edges=_pair_opposites(halves), notes=[*reading.notes, note])

    mismatch = _describe_partial_doubling(reading)
    if two_way:
        if mismatch:
            reading = replace(reading, edges=halves)
        return _make_two_way(reading, parallel=False)
    if not mismatch:
        return reading
    if reading.listing == "neighbours":
        raise InputError(f"{mismatch} Pass --two-way, --directed or --parallel. (Tried as {reading.kind}.)")
    note = f"{mismatch} That makes parallel edges; see --two-way and --directed."
    return replace(reading, notes=[*reading.notes, note])


def _describe_partial_doubling(reading: Reading) -> str | None:
    """A sentence saying that only some edges are listed both ways, or None if none is.

    It names the edges of the rarer kind, where a slip is likelier.
    """
    arcs = dict.fromkeys(edge.ends for edge in reading.edges if edge.tail != edge.head)
    doubled = [(tail, head) for tail, head in arcs if (head, tail) in arcs and tail < head]
    single = [(tail, head) for tail, head in arcs if (head, tail) not in arcs]
    if not doubled:
        return None
    if 0 < len(single) <= len(doubled):
        return f"The edges are listed both ways, but for {_name_arcs(single, reading.names)}."
    return f"Some edges are listed both ways: {_name_arcs(doubled, reading.names)}."


def _name_arcs(arcs: list[tuple[int, int]], names: list[str]) -> str:
    return listed([repr(f"{names[tail]} {names[head]}") for tail, head in arcs])


def _pair_opposites(edges: list[Edge]) -> list[Edge]:
    """Mark opposite one-way edges as the halves of one two-way link. A loop is its own other half.

    The edges keep their places in the list, and so their ports.
    """
    paired = list(edges)
    unpaired: dict[tuple[int, int], deque[int]] = defaultdict(deque)
    for index, edge in enumerate(edges):
        if not edge.is_one_way:
            continue
        if edge.tail == edge.head:
            paired[index] = edge._replace(opposite=index)
        elif unpaired[edge.head, edge.tail]:
            partner = unpaired[edge.head, edge.tail].popleft()
            paired[index] = edge._replace(opposite=partner)
            paired[partner] = edges[partner]._replace(opposite=index)
        else:
            unpaired[edge.tail, edge.head].append(index)
    return paired


def _make_two_way(reading: Reading, parallel: bool) -> Reading:
    """Give every one-way edge a way back, as --two-way asks. Unless `parallel`, an opposite edge serves as that."""
    if parallel and reading.is_exact:
        raise InputError(f"--parallel does not go with --two-way here: {reading.kind} has no parallel edges. Drop it.")
    edges = list(reading.edges) if parallel else _pair_opposites(reading.edges)
    one_way_indices = [index for index, edge in enumerate(edges) if edge.is_one_way]
    pair_count = sum(edge.opposite is not None and edge.opposite > index for index, edge in enumerate(edges))

    notes = list(reading.notes)
    if one_way_indices:
        notes.append(f"--two-way added the way back to {counted(len(one_way_indices), 'edge')}.")
    if pair_count:
        notes.append(f"--two-way joined {counted(pair_count, 'pair')} of opposite edges. --parallel keeps them apart.")

    # The way back along a two-way edge takes that edge's port numbers. If all are in use, it needs an edge of its own.
    needs_new_ports = _ports_are_complete(edges)
    for index in one_way_indices:
        edge = edges[index]
        if needs_new_ports and edge.tail != edge.head:
            edges[index] = edge._replace(opposite=len(edges))
            edges.append(Edge(edge.head, edge.tail, two_way=False, opposite=index, km=edge.km, stated=edge.stated))
        else:
            edges[index] = edge._replace(two_way=True)
    return replace(reading, edges=edges, notes=notes)


def _ports_are_complete(edges: list[Edge]) -> bool:
    """Whether the edges already number every party's ports 1, 2, …, as those of a saved network do."""
    ports_of_side = defaultdict(list)
    for edge in edges:
        ports_of_side[edge.tail, "out"].append(str(edge.out_port))
        ports_of_side[edge.head, "in"].append(str(edge.in_port))
    for ports in ports_of_side.values():
        expected = {str(port) for port in range(1, len(ports) + 1)}
        if set(ports) != expected:
            return False
    return True
