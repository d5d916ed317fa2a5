"""Edge lists: rows of cells with or without a header, or lines that read 'a -> b'."""

import ast
import re
from typing import Any

from ...support.display import listed
from ..wiring import Edge
from .cells import Line, Row, masked, number, unquoted, without_remark
from .common import Reading, at_line, edge_with_ports, key_word

_SOURCES = ("source", "src", "from", "tail", "node1", "nodea", "origin", "start", "u")
_TARGETS = ("target", "dst", "to", "head", "node2", "nodeb", "destination", "dest", "end", "v")
_PORTS = ("outport", "inport", "replyport")
_ARROW = re.compile(r"<->|↔|-+>|→|<-+|←|\s--\s")

NamedEdge = tuple[str, str, bool, dict[Any, Any]]


def _column(row: Row, words: tuple[str, ...]) -> int | None:
    cells = [re.sub(r"(?<=..)(node|vertex|party|site|name|id)+$", "", key_word(cell)) for cell in row.cells]
    return next((cells.index(word) for word in words if word in cells), None)


def is_header(row: Row) -> bool:
    return _column(row, _SOURCES) is not None and _column(row, _TARGETS) is not None


def header_position(rows: list[Row]) -> int | None:
    """Where the header is, unless its words turn out to be the names of parties."""
    for position, row in enumerate(rows[:10]):
        if is_header(row):
            words = {row.cells[_column(row, side) or 0] for side in (_SOURCES, _TARGETS)}
            others = (other for other in rows if other.cells != row.cells and len(other.cells) > 1)
            if not any(words & set(other.cells) for other in others):
                return position
    return None


def read_rows(rows: list[Row], header: Row | None, spaced: bool) -> Reading:
    if header is None:
        source, target, ports, ignored = 0, 1, {}, []
        if spaced:
            _check_no_split_names(rows)
        if any(cell and not cell.startswith("{") for row in rows for cell in row.cells[2:]):
            ignored = ["all after the second"]
    else:
        source, target = (_column(header, side) or 0 for side in (_SOURCES, _TARGETS))
        ports = {key_word(cell): at for at, cell in enumerate(header.cells) if key_word(cell) in _PORTS}
        ignored = [c for at, c in enumerate(header.cells) if c and at not in (source, target, *ports.values())]
    edges: list[NamedEdge] = []
    for row in rows:
        cells = dict(enumerate(row.cells))
        if header and row.cells == header.cells:
            continue
        if not cells.get(source) or not cells.get(target):
            raise at_line(row.line, "this row does not name two parties. Complete it, or start it with '#'.")
        if header and any(row.cells[len(header.cells) :]):
            raise at_line(row.line, "this row has more cells than the header. Put names with a delimiter in quotes.")
        attributes = {word: cells.get(at, "") for word, at in ports.items()} | _attributes(row)
        edges.append((cells[source], cells[target], True, attributes))
    return _reading(edges, [f"Ignored columns: {listed(ignored)}."] if ignored else [])


def has_arrows(lines: list[Line]) -> bool:
    arrows = sum(bool(_ARROW.search(masked(without_remark(line.text[:1000])))) for line in lines)
    return 2 * arrows >= len(lines) or any(re.fullmatch(r"\s*\S+\s+-+>\s+\S+\s*", line.text[:1000]) for line in lines)


def read_arrows(lines: list[Line]) -> Reading:
    found: list[tuple[str, str, str]] = []
    notes = []
    for line in lines:
        text = without_remark(line.text)
        arrows = list(_ARROW.finditer(masked(text)))
        if not arrows and line is lines[0]:
            notes.append(f"Skipped the title on line {line.number}.")
            continue
        if len(arrows) != 1:
            raise at_line(line.number, "other lines read 'a -> b', and this one does not. Give it one arrow.")
        left, right = text[: arrows[0].start()].strip(" ,;\t"), text[arrows[0].end() :].strip(" ,;\t")
        right = right[: len(re.split(r"[,;\t]", masked(right))[0])]
        if not left or not right:
            raise at_line(line.number, "the arrow needs a party on each side. Complete the line.")
        found.append((unquoted(left), arrows[0][0].strip(), right))

    senders = {left for left, _, _ in found}
    edges: list[NamedEdge] = []
    for left, arrow, right in found:
        name, _, last = right.rpartition(" ")
        weighted = unquoted(right) not in senders and unquoted(name) in senders and number(last) is not None
        ends = (left, unquoted(name if weighted else right))
        two_way = arrow in ("<->", "↔", "--")
        tail, head = ends[::-1] if not two_way and arrow[0] in "<←" else ends
        edges.append((tail, head, two_way, {}))
    return _reading(edges, notes)


def _attributes(row: Row) -> dict[Any, Any]:
    """The {…} that networkx writes after an edge, if it holds ports."""
    if len(row.cells) < 3 or not row.cells[-1].startswith("{") or "port" not in row.cells[-1]:
        return {}
    try:
        return dict(ast.literal_eval(row.cells[-1]))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        raise at_line(row.line, "the attributes in {…} cannot be read. Write {'out_port': 1}.") from None


def _check_no_split_names(rows: list[Row]) -> None:
    names = {cell for row in rows for cell in row.cells[:2]}
    ragged = len({len(row.cells) for row in rows}) > 1
    for row in rows:
        words = [cell for cell in row.cells[2:] if number(cell) is None and not cell.startswith(("{", "#"))]
        if words and (ragged or names.intersection(words)):
            raise at_line(row.line, "it is not clear where the names end. Quote names with spaces, or use commas.")


def _reading(edges: list[NamedEdge], notes: list[str]) -> Reading:
    index: dict[str, int] = {}
    numbered: list[Edge] = [
        edge_with_ports(index.setdefault(tail, len(index)), index.setdefault(head, len(index)), two_way, ports)
        for tail, head, two_way, ports in edges
    ]
    return Reading("an edge list", list(index), numbered, notes)
