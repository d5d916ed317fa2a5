"""Decide whether a table is an edge list or a matrix, and where its title ends."""

from ...support.display import listed
from ...support.errors import InputError
from .cells import DELIMITER_NAMES, SPACES, Row, delimiter_of, lines_of, number, table_rows
from .common import Reading
from .edge_list import has_arrows, header_position, is_header, read_arrows, read_rows
from .matrix import as_matrix, resembles_matrix

_SETTLE = "Say which with --network-format edgelist or --network-format matrix."


def read_table(text: str, shape: str | None, prefer_tabs: bool) -> Reading:
    """`shape` is "edgelist", "matrix", or None to find out."""
    lines, comments = lines_of(text)
    if shape != "matrix" and has_arrows(lines):
        return read_arrows(lines)
    delimiter = delimiter_of(lines, prefer_tabs)
    rows, notes = table_rows(lines, comments, delimiter, is_header)
    if not rows:
        raise InputError("The file holds no links. Give one on each line, such as 'a,b'.")
    header_at = header_position(rows) if shape != "matrix" else None
    start = _title_rows(rows) if header_at is None else header_at
    titles, rows = rows[:start], rows[start:]

    reading = None if header_at is not None or shape == "edgelist" else _matrix(rows, certain=shape == "matrix")
    if reading is None:
        header = None if header_at is None else rows.pop(0)
        while header is None and _is_unknown_header(rows):
            titles.append(rows.pop(0))
        reading = read_rows(rows, header, spaced=delimiter == SPACES)
    if titles:
        notes.append(f"Skipped the heading on line(s) {listed([row.line for row in titles])}.")
    reading.kind += f" separated by {DELIMITER_NAMES[delimiter]}"
    reading.notes += notes
    return reading


def _title_rows(rows: list[Row]) -> int:
    """Rows at the top with one cell, which is not a party's name."""
    for position, row in enumerate(rows):
        filled = [cell for cell in row.cells if cell]
        if len(filled) > 1 or any(filled[0] in other.cells for other in rows[position + 1 :] if filled):
            return position if 2 * position <= len(rows) else 0
    return 0


def _is_unknown_header(rows: list[Row]) -> bool:
    """Words that come nowhere else, above a column of numbers."""
    first, rest = rows[0], rows[1:]
    if not rest or any(set(first.cells[:2]) & set(row.cells[:2]) for row in rest):
        return False
    return any(
        cell and number(cell) is None and all(len(row.cells) > at and number(row.cells[at]) is not None for row in rest)
        for at, cell in enumerate(first.cells)
    )


def _matrix(rows: list[Row], certain: bool) -> Reading | None:
    try:
        matrix = as_matrix(rows)
    except InputError as error:
        if certain:
            raise
        if resembles_matrix(rows):
            raise InputError(f"{error} If this is no matrix, pass --network-format edgelist.") from None
        return None
    if not certain and matrix.could_be_edge_list():
        raise InputError(f"The table's numbers form a square, so it could be an edge list or a matrix. {_SETTLE}")
    return matrix.reading()
