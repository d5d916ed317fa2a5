"""Read a plain-text table, which may be an edge list, an adjacency list or a matrix.

Tables have no specification, so we go by how the lines look:

    a: b c      an adjacency list
    a -> b      an edge list with arrows
    a,b         cells: an edge list if they have a header such as source,target;
                else a matrix if they form one; else an edge list

A table's *shape* is "edgelist", "adjlist" or "matrix", or None while it is unknown. Its *remarks* are the comments,
titles and statements such as 'directed' around the data. They may declare a direction, or count the nodes and edges,
which is then checked. A table that can be read in two ways is refused.
"""

import re
from typing import NamedTuple

from ...support.display import listed
from ...support.errors import InputError
from .adjacency import has_colons, read_adjacency
from .arrows import arrow_pattern, read_arrows
from .cells import DELIMITER_NAMES, SPACES, Line, Row, guess_delimiter, split_lines, table_rows
from .columns import check_first_two_are_the_ends, check_no_split_names, header_position, is_header, is_unknown_header
from .common import Reading, tried_as
from .counts import Count, check_counts, count_among_edges, counts_in_remarks, ns3_count, parse_count, pop_counts
from .declarations import apply_declared_direction, is_statement
from .edge_list import read_edge_rows
from .matrix import parse_matrix, resembles_matrix

_NO_LINKS = "The file holds no links. Give one on each line, such as 'a,b'."
_BRACKETED_ROW = re.compile(
    r"""
    \s* [(\[]
    [^()\[\]]* , [^()\[\]]*     # at least one comma, and no further brackets
    [)\]] ,? \s*
    """,
    re.VERBOSE,
)


class _ParsedTable(NamedTuple):
    """A table's reading, with the lines that say something about it."""

    reading: Reading
    counts: list[Count]
    """The lines of bare numbers that count its nodes or edges."""
    remarks: list[Line]


class _ParsedRows(NamedTuple):
    """The reading of rows of cells, with those at the top that were no data."""

    reading: Reading
    counts: list[Count]
    title_lines: list[int]


def read_table(text: str, shape: str | None, is_chosen: bool, prefer_tabs: bool, has_weights: bool = False) -> Reading:
    """Read a table of the given shape, or find its shape out.

    `is_chosen` says that the user named the shape, and not just the file's ending. Only that settles a doubt,
    but for whether the cells after the second are weights, which they are if it `has_weights`.
    """
    lines, comments = split_lines(text)
    remarks = list(comments)
    while lines and is_statement(lines[0]):
        remarks.append(lines.pop(0))
    if not lines:
        raise InputError(_NO_LINKS)

    if all(_BRACKETED_ROW.fullmatch(line.text) for line in lines):  # Tuples or lists, as Python prints them.
        lines = [Line(line.number, line.text.strip().rstrip(",")[1:-1]) for line in lines]
        if shape is None and all(line.text.count(",") == 1 for line in lines):
            shape = "edgelist"

    if shape == "adjlist" or (shape is None and has_colons(lines) and not arrow_pattern(lines)):
        with tried_as("an adjacency list"):
            table = _ParsedTable(read_adjacency(lines), [], remarks)
    elif shape != "matrix" and (arrow := arrow_pattern(lines)):
        table = _read_arrow_table(lines, remarks, arrow)
    else:
        delimiter = guess_delimiter(lines, prefer_tabs)
        with tried_as(f"a table separated by {DELIMITER_NAMES[delimiter]}"):
            rows, notes = table_rows(lines, comments, delimiter, is_header)
            counts = pop_counts(rows, first_may_be_edge=is_chosen and shape == "edgelist")
            reading, counts, title_lines = _read_rows(rows, counts, shape, is_chosen, delimiter, text, has_weights)
        reading.kind += f" separated by {DELIMITER_NAMES[delimiter]}"
        reading.notes += notes
        reading.has_semicolons = delimiter == ";"
        if title_lines:
            reading.notes.append(f"Skipped the heading on line(s) {listed(title_lines)}.")
        table = _ParsedTable(reading, counts, _remarks_around(rows, title_lines, lines, remarks))

    with tried_as(table.reading.kind):
        check_counts(table.reading, [*table.counts, *counts_in_remarks(table.remarks)])
        apply_declared_direction(table.reading, table.remarks)
    return table.reading


def _read_arrow_table(lines: list[Line], remarks: list[Line], arrow: re.Pattern[str]) -> _ParsedTable:
    """Read lines such as 'a -> b', below any lines of counts and perhaps a title."""
    counts = []
    while count := parse_count(Row(lines[0].number, lines[0].text.split())):
        counts.append(count)
        lines = lines[1:]
    if not arrow.search(lines[0].text):
        remarks = [*remarks, lines[0]]
    with tried_as("an edge list with arrows"):
        return _ParsedTable(read_arrows(lines, arrow), counts, remarks)


def _remarks_around(rows: list[Row], title_lines: list[int], lines: list[Line], remarks: list[Line]) -> list[Line]:
    """The remarks without the comments that turned out to be data, and with the lines that turned out to be titles."""
    data_lines = {row.line for row in rows} - set(title_lines)
    titles = [line for line in lines if line.number in title_lines]
    return [line for line in remarks if line.number not in data_lines] + titles


def _read_rows(
    rows: list[Row],
    counts: list[Count],
    shape: str | None,
    is_chosen: bool,
    delimiter: str,
    text: str,
    has_weights: bool,
) -> _ParsedRows:
    """Read rows of cells as an edge list or a matrix. `counts` has the counts that stood above them."""
    if not rows:
        raise InputError(_NO_LINKS)
    if count := ns3_count(rows):
        has_row_of_switches = rows[0].cells[1] != "0"
        first_edge = 2 if has_row_of_switches else 1
        reading = read_edge_rows(rows[first_edge:], None, text)
        return _ParsedRows(reading, [*counts, count], [row.line for row in rows[1:first_edge]])

    header_index = header_position(rows) if shape != "matrix" else None
    title_count = _count_title_rows(rows) if header_index is None else header_index
    title_lines = [row.line for row in rows[:title_count]]
    rows = rows[title_count:]
    if header_index is not None:
        return _ParsedRows(read_edge_rows(rows[1:], rows[0], text), counts, title_lines)
    if shape != "edgelist" and (reading_as_matrix := _try_matrix(rows, must_be_matrix=shape == "matrix")):
        return _ParsedRows(reading_as_matrix, counts, title_lines)

    # What remains is an edge list with no header that we understand.
    headings: list[str] = []
    while is_unknown_header(rows):
        headings = rows[0].cells
        title_lines.append(rows.pop(0).line)
    if not counts and (count := count_among_edges(rows, is_edge_list=is_chosen)):
        counts = [count]
        rows.pop(0)
    if delimiter == SPACES:
        check_no_split_names(rows)
    # Counts of both the nodes and the edges would show up a misreading anyway.
    is_fully_counted = len(counts) >= 2 or any(count.has_nodes_and_edges for count in counts)
    if shape is None and not is_fully_counted:
        check_first_two_are_the_ends(rows, has_weights)
    reading = read_edge_rows(rows, None, text)
    for number, heading in enumerate(headings, start=1):  # The user may still name a column by it.
        if str(number) in reading.columns:
            reading.columns.setdefault(heading, reading.columns[str(number)])
    return _ParsedRows(reading, counts, title_lines)


def _count_title_rows(rows: list[Row]) -> int:
    """How many rows at the top have just one cell, which is no party's name. Titles are at most half of a table."""
    for index, row in enumerate(rows):
        filled = [cell for cell in row.cells if cell]
        if not filled:
            continue
        is_data = len(filled) > 1 or any(filled[0] in later.cells for later in rows[index + 1 :])
        if is_data:
            return index if 2 * index <= len(rows) else 0
    return 0


def _try_matrix(rows: list[Row], must_be_matrix: bool) -> Reading | None:
    """The rows read as a matrix, or None if they are rather an edge list. A doubtful or broken matrix is refused."""
    try:
        matrix = parse_matrix(rows)
    except InputError as error:
        if must_be_matrix:
            raise
        if resembles_matrix(rows):
            raise InputError(f"{error} If this is no matrix, head two columns with source and target.") from None
        return None
    if not must_be_matrix and matrix.could_be_edge_list():
        raise InputError(
            "The table's numbers form a square, so it could be an edge list or a matrix. "
            "Say which with --network-format edgelist or --network-format matrix."
        )
    return matrix.to_reading()
