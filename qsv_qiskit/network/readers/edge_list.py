"""Edge lists: rows of cells, with or without a header.

Two columns hold the ends of each edge. Another column is used if it gives ports, lengths or directions, and the rest
are ignored with a note.
"""

import ast
from collections import Counter

from .assembly import Connection, assemble_from_names
from .attributes import DIRECTION_KEYS, PORT_NAMES, Attributes, says_two_way
from .cells import Row
from .columns import check_no_absent_edges, end_columns
from .common import WEIGHT, Reading, error_at, fold_key
from .length_names import Likeness, length_name
from .names import NamedEdge, check_names


def read_edge_rows(rows: list[Row], header: Row | None, text: str) -> Reading:
    """Read one edge from each row. `text` is the whole file, which shows whether a name was quoted."""
    ends = (0, 1)
    if header:
        rows = [row for row in rows if row.cells != header.cells]  # Files that were joined repeat their header.
        ends = end_columns(header) or ends
    source, target = ends
    _check_rows(rows, header, source, target, text)

    width = max((len(row.cells) for row in rows), default=0)
    titles = _titles_of([column for column in range(width) if column not in ends], header)
    key_of_column = {}
    ignored_columns = []
    for column, title in titles.items():
        if length_name(title).likeness > Likeness.PERHAPS:
            continue
        if key := _attribute_key(title, _filled_cells(rows, column), rows[0].line):
            key_of_column[column] = key
        elif any(not cell.startswith("{") for cell in _filled_cells(rows, column)):
            ignored_columns.append(column)
    check_no_absent_edges(rows, ends, ignored_columns)

    connections = []
    for row in rows:
        attributes = _cells_by_key(row, key_of_column)
        extras = _cells_by_key(row, titles)
        (attributes if _braces_bear_on_the_graph(row) else extras).update(_attributes_in_braces(row))
        connections.append(Connection(row.cells[source], row.cells[target], None, attributes, row.line, extras=extras))
    reading = assemble_from_names("an edge list", connections)
    reading.columns = {str(column + 1): title for column, title in titles.items()}
    if not header:
        reading.columns[WEIGHT] = "column 3"
    reading.ignored_columns = [titles[column] for column in ignored_columns]
    return reading


def _titles_of(columns: list[int], header: Row | None) -> dict[int, str]:
    """A distinct title for each of these columns: its heading, with a prime for each repeat, or else its number."""
    titles = {}
    repeats = Counter[str]()
    for column in columns:
        heading = header.cells[column] if header and column < len(header.cells) else ""
        titles[column] = heading + "′" * repeats[heading] if heading else f"column {column + 1}"
        repeats[heading] += 1
    return titles


def _cells_by_key(row: Row, key_of_column: dict[int, str]) -> dict[str, object]:
    return {key_of_column[column]: cell for column, cell in enumerate(row.cells) if column in key_of_column}


def _check_rows(rows: list[Row], header: Row | None, source: int, target: int, text: str) -> None:
    """Refuse rows that do not name two parties in the columns `source` and `target`, or are wider than the header."""
    for row in rows:
        if len(row.cells) <= max(source, target) or not row.cells[source] or not row.cells[target]:
            raise error_at(row.line, "this row does not name two parties. Complete it, or start it with '#'.")
        if header and any(row.cells[len(header.cells) :]):
            raise error_at(row.line, "this row has more cells than the header. Put names with a delimiter in quotes.")
    check_names([NamedEdge(row.line, row.cells[source], row.cells[target]) for row in rows], text)
    if not header and len(rows) > 1 and all(row.cells[target].lower() in ("directed", "undirected") for row in rows):
        raise error_at(rows[0].line, "the second column holds directions, not parties. Add the missing column.")


def _filled_cells(rows: list[Row], column: int) -> list[str]:
    return [row.cells[column] for row in rows if column < len(row.cells) and row.cells[column]]


def _attribute_key(title: str, cells: list[str], first_line: int) -> str | None:
    """The key under which a column's cells give the edges' ports or directions, or None if they give neither."""
    folded_title = fold_key(title)
    for port_name in PORT_NAMES:
        if folded_title == fold_key(port_name):
            return port_name
    return _direction_key(folded_title, cells, first_line)


def _direction_key(title: str, cells: list[str], first_line: int) -> str | None:
    """The key for a column whose cells show that it gives the edges' directions, and None for any other column."""
    # Under a title that does not speak of directions, only plain words such as 'one-way' count, as they do for 'type'.
    key = title if title in DIRECTION_KEYS and title != "arrows" else "type"
    verdicts = {says_two_way(key, cell) for cell in cells}
    title_asks_yes_or_no = says_two_way(key, "yes") is not None
    if verdicts == {None} and title_asks_yes_or_no:
        raise error_at(first_line, f"the column {title!r} is not understood. Write yes or no in it, or delete it.")

    some_say_one_way = False in verdicts
    # One 'mutual' among other remarks changes nothing, unless the title shows that they are directions too.
    clearly_say_two_way = verdicts == {True} or (True in verdicts and key != "type")
    if not (some_say_one_way or clearly_say_two_way):
        return None
    return "direction" if key in ("type", "edgetype") else key


def _braces_bear_on_the_graph(row: Row) -> bool:
    """Whether a {…} at the end of a row would hold ports or a direction."""
    return any(word in row.cells[-1].lower() for word in ("port", "direct"))


def _attributes_in_braces(row: Row) -> Attributes:
    """The {…} that networkx writes after an edge."""
    last_cell = row.cells[-1]
    if len(row.cells) < 3 or not last_cell.startswith("{"):
        return {}
    try:
        return dict(ast.literal_eval(last_cell))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        if not _braces_bear_on_the_graph(row):
            return {}
        raise error_at(row.line, "the attributes in {…} cannot be read. Write {'out_port': 1}.") from None
