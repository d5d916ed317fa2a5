"""Find the lines in which a table counts its own nodes and edges, and check them against the data.

A count may be in words, as in '# Nodes: 4 Edges: 3', or bare numbers in the first row, as in '4 3'. Such a row looks
just like an edge between the parties 4 and 3. It is taken for a count only if its width differs from that of the other
rows, or if it fits them and would be an unlikely edge. In doubt, the file is refused.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .cells import Line, Row
from .common import Reading, error_at, lists_both_ways

NODES_WORD = r"(?:nodes|vertices|parties|n(?=\s*=))"
EDGES_WORD = r"(?:edges|links|arcs|m(?=\s*=))"

_AMOUNT = r"(?P<amount>\d{1,3}(?:,\d{3})+|\d{1,9})\b"
_NOT_A_YEAR = r"(?!(?:19|20)\d\d\b)"  # 'Links 2026' is a title.
_AMOUNT_THEN_WORD = [re.compile(rf"\b{_AMOUNT}\s+{word}\b") for word in (NODES_WORD, EDGES_WORD)]
_WORD_THEN_AMOUNT = [
    re.compile(rf"\b{word}(?:\s*[:=]\s*|[\s,;]+{_NOT_A_YEAR}){_AMOUNT}") for word in (NODES_WORD, EDGES_WORD)
]
_KONECT_COUNTS = re.compile(r"%\s*(?P<edges>\d{1,9}) (?P<nodes>\d{1,9}) (?P=nodes)\s*")
_WHOLE_NUMBER = re.compile(r"[0-9]{1,9}")


class _Size(NamedTuple):
    """The numbers of nodes and edges. Either is None if it is not given."""

    nodes: int | None
    edges: int | None


class Count(NamedTuple):
    """A line that counts nodes or edges."""

    line: int
    sizes: list[_Size]
    """What the line may mean, with the likeliest first."""

    @property
    def has_nodes_and_edges(self) -> bool:
        return any(None not in size for size in self.sizes)


def counts_in_remarks(remarks: list[Line]) -> Iterator[Count]:
    """The counts that comments and titles give in words, or in the form of the KONECT collection."""
    for line in remarks:
        text = line.text[:200].lower()
        if konect := _KONECT_COUNTS.fullmatch(text):
            yield Count(line.number, [_Size(int(konect["nodes"]), int(konect["edges"]))])
            continue
        text = text.lstrip("#%/ \t").removeprefix("number of ")
        patterns = _AMOUNT_THEN_WORD if text[:1].isdigit() else _WORD_THEN_AMOUNT
        nodes, edges = (pattern.search(text) for pattern in patterns)
        # One amount alone counts only at the start of a remark: 'ring of 4 nodes' may speak of a part.
        starts_with_amount = any(match and match.start() == 0 for match in (nodes, edges))
        if starts_with_amount or (nodes and edges):
            yield Count(line.number, [_Size(_amount_of(nodes), _amount_of(edges))])


def _amount_of(match: re.Match[str] | None) -> int | None:
    return int(match["amount"].replace(",", "")) if match else None


def parse_count(row: Row) -> Count | None:
    """What a row of one to three whole numbers would mean as a count. None for any other row."""
    cells = [cell for cell in row.cells if cell]
    if not all(_WHOLE_NUMBER.fullmatch(cell) for cell in cells):
        return None
    match [int(cell) for cell in cells]:
        case [amount]:
            return Count(row.line, [_Size(amount, None), _Size(None, amount)])
        case [first, second]:
            return Count(row.line, [_Size(first, second), _Size(second, first)])
        case [height, width, entries] if height == width:  # The size of a sparse matrix.
            return Count(row.line, [_Size(height, entries)])
    return None


def pop_counts(rows: list[Row], first_may_be_edge: bool) -> list[Count]:
    """Remove from `rows` those at the top whose width shows that they are counts, and return these."""
    counts = []
    while len(rows) > 1 and (count := parse_count(rows[0])):
        is_single_number = sum(1 for cell in rows[0].cells if cell) == 1
        if not is_single_number and (first_may_be_edge or not _first_row_stands_out(rows)):
            break
        counts.append(count)
        rows.pop(0)
    return counts


def _first_row_stands_out(rows: list[Row]) -> bool:
    """Whether the first row alone has another width, and not because it names the columns of a matrix."""
    first, *body = rows
    body_width = len(body[0].cells)
    if len(body) < 2 or len(first.cells) == body_width or any(len(row.cells) != body_width for row in body):
        return False
    heads_matrix = body_width == len(rows) and sorted(first.cells) == sorted(row.cells[0] for row in body)
    return not heads_matrix


def ns3_count(rows: list[Row]) -> Count | None:
    """The count in the first row, if the table is a topology for ns-3.

    Those count nodes, switches and links, list the switches if there are any, and then give links with their rates.
    """
    first = rows[0]
    if len(first.cells) != 3 or not all(_WHOLE_NUMBER.fullmatch(cell) for cell in first.cells):
        return None
    nodes, switches, links = map(int, first.cells)
    link_rows = rows[2:] if switches else rows[1:]
    if not link_rows or len(link_rows[0].cells) < 3:
        return None
    has_rate = link_rows[0].cells[2].endswith("bps")
    if has_rate and switches in (0, len(rows[1].cells)):
        return Count(first.line, [_Size(nodes, links)])
    return None


def count_among_edges(rows: list[Row], is_edge_list: bool) -> Count | None:
    """The first row as a count, if it counts the others although it looks like an edge.

    If it could be either, the table is refused, unless `is_edge_list` says that the user has chosen that format.
    """
    count = parse_count(rows[0])
    arcs = [tuple(row.cells[:2]) for row in rows[1:]]
    if count is None or not arcs or len(rows[0].cells) < 2:
        return None
    nodes, edges = count.sizes[0]
    names = {name for arc in arcs for name in arc}
    pairs = {frozenset(arc) for arc in arcs}

    nodes_fit = nodes == len(names)
    counts_both_ways_once = edges == len(pairs) and all(arc[::-1] in arcs for arc in arcs)
    edges_fit = edges == len(arcs) or counts_both_ways_once
    both_fit = nodes_fit and edges_fit
    if both_fit and not _numbering_has_gaps(names) and _is_unlikely_edge(rows[0], arcs, names):
        return count

    # A count that only half fits may be that of a file which was cut short.
    enough_edges_to_connect = (edges or 0) >= len(names) - 1
    nearly_fits = str(nodes) not in names and (edges_fit or (nodes_fit and enough_edges_to_connect))
    if not is_edge_list and len(arcs) > 1 and (both_fit or nearly_fits):
        raise error_at(
            count.line,
            f"this may count {nodes} nodes and {edges} edges, or be an edge; there are {len(names)} and "
            f"{len(arcs)} below it. "
            "If it counts, check the data and delete the line. If it is an edge, pass --network-format edgelist.",
        )
    return None


def _numbering_has_gaps(names: set[str]) -> bool:
    """Whether the names are all numbers, but neither 0, 1, 2, … nor 1, 2, 3, …"""
    if not all(name.isdecimal() for name in names):
        return False
    return all(names != {str(start + offset) for offset in range(len(names))} for start in (0, 1))


def _is_unlikely_edge(row: Row, arcs: list[tuple[str, ...]], names: set[str]) -> bool:
    """Whether the row, as an edge, would name a party that no other has, or be the only loop of a simple graph."""
    ends = set(row.cells[:2])
    if not ends <= names:
        return True
    pairs = {frozenset(arc) for arc in arcs}
    is_simple_graph = len(pairs) == len(arcs) and all(len(pair) == 2 for pair in pairs)
    return len(ends) == 1 and is_simple_graph and len(arcs) > 2


def check_counts(reading: Reading, counts: list[Count]) -> None:
    """Refuse a count that does not agree with the reading, and add a note for each that does."""
    node_count = len(reading.names)
    edge_count = len(reading.edges)
    fitting_edge_counts = {None, edge_count}
    if lists_both_ways(reading.edges):
        fitting_edge_counts.add(edge_count // 2)
    if reading.is_exact:  # A matrix may give its width, or the number of its entries.
        link_count = sum(2 if edge.two_way and edge.tail != edge.head else 1 for edge in reading.edges)
        fitting_edge_counts |= {node_count, link_count}

    for line, sizes in counts:
        if not any(size.nodes in (None, node_count) and size.edges in fitting_edge_counts for size in sizes):
            raise error_at(
                line,
                f"this line was read as a count, but the file has {node_count} nodes and {edge_count} edges. "
                "Is the file cut short? Correct the data or the line.",
            )
        reading.notes.append(f"Line {line} counts nodes or edges, and agrees with the data.")
