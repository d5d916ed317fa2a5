"""Edge lists: rows of cells, with or without a header."""

import ast

from ...support.display import listed
from .cells import Row
from .columns import check_no_absent_edges, end_columns
from .common import Reading, at_line, key_word
from .described import DIRECTION_KEYS, PORT_NAMES, Attributes, Connection, named_reading, way_of
from .lengths import may_be_a_length
from .names import check_names


def read_rows(rows: list[Row], header: Row | None, text: str) -> Reading:
    rows = [row for row in rows if not header or row.cells != header.cells]
    source, target = ends = (header and end_columns(header)) or (0, 1)
    for row in rows:
        if len(row.cells) <= max(ends) or not row.cells[source] or not row.cells[target]:
            raise at_line(row.line, "this row does not name two parties. Complete it, or start it with '#'.")
        if header and any(row.cells[len(header.cells) :]):
            raise at_line(row.line, "this row has more cells than the header. Put names with a delimiter in quotes.")
    check_names([(row.line, row.cells[source], row.cells[target]) for row in rows], text)
    if not header and rows[1:] and all(row.cells[target].lower() in ("directed", "undirected") for row in rows):
        raise at_line(rows[0].line, "the second column holds directions, not parties. Add the missing column.")
    others = [at for at in range(max((len(row.cells) for row in rows), default=0)) if at not in ends]
    used = {at: key for at in others if (key := _meaning(at, header, rows))}
    ignored = [
        at
        for at in others
        if at not in used and any(at < len(row.cells) and row.cells[at][:1] not in "{" for row in rows)
    ]
    check_no_absent_edges(rows, ends, ignored)

    edges = []
    for row in rows:
        attributes = {key: row.cells[at] for at, key in used.items() if at < len(row.cells)} | dict(_attributes(row))
        edges.append(Connection(row.cells[source], row.cells[target], None, attributes, row.line))
    reading = named_reading("an edge list", edges)
    titles = [header.cells[at] or str(at + 1) for at in ignored] if header else ["all after the second"]
    reading.notes += [f"Ignored columns: {listed(titles)}."] if ignored else []
    return reading


def _meaning(at: int, header: Row | None, rows: list[Row]) -> str | None:
    """The attribute that a column gives, if it bears on the graph. For a direction, its cells must show that."""
    title = key_word(header.cells[at]) if header and at < len(header.cells) else ""
    for name in PORT_NAMES:
        if title == key_word(name):
            return name
    if header and may_be_a_length(title):
        return header.cells[at]
    key = title if title in DIRECTION_KEYS and title != "arrows" else "type"
    ways = {way_of(key, row.cells[at]) for row in rows if at < len(row.cells) and row.cells[at]}
    if ways == {None} and way_of(key, "yes") is not None:
        raise at_line(rows[0].line, f"the column {title!r} is not understood. Write yes or no in it, or delete it.")
    # One 'mutual' among other remarks changes nothing, unless the title shows that they are directions too.
    if False in ways or ways == {True} or (True in ways and key != "type"):
        return "direction" if "type" in key else key
    return None


def _attributes(row: Row) -> Attributes:
    """The {…} that networkx writes after an edge, if it holds ports or a direction; and otherwise only a length."""
    last = row.cells[-1]
    if len(row.cells) < 3 or not last.startswith("{"):
        return {}
    bears_on_the_graph = any(word in last.lower() for word in ("port", "direct"))
    try:
        attributes = dict(ast.literal_eval(last))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        if not bears_on_the_graph:
            return {}
        raise at_line(row.line, "the attributes in {…} cannot be read. Write {'out_port': 1}.") from None
    return {key: value for key, value in attributes.items() if bears_on_the_graph or may_be_a_length(key)}
