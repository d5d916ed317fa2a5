"""Which columns of an edge list hold the two ends, and whether the others can safely be ignored.

A header names the ends' columns with a pair of words such as 'from' and 'to', or with numbered titles such as 'Site A'
and 'Site B'. Without a header they are the first two, and the checks here refuse a table that may mean something else.
Titles are compared without their case and punctuation.
"""

import re
from itertools import combinations

from .cells import MAX_TITLE_ROWS, Row, is_number
from .common import error_at, fold_key

_TARGETS_OF_SOURCE = {
    "source": ("target", "destination", "dest"),
    "src": ("dst", "dest"),
    "from": ("to",),
    "tail": ("head",),
    "sender": ("receiver",),
    "node1": ("node2",),
    "nodea": ("nodeb",),
    "origin": ("destination", "dest"),
    "start": ("end",),
    "u": ("v",),
    "tx": ("rx",),
    "parent": ("child",),
}
"""The titles for the two ends that belong together, in order of preference."""
_SOURCE_WORDS = tuple(_TARGETS_OF_SOURCE)
_TARGET_WORDS = (*(targets[0] for targets in _TARGETS_OF_SOURCE.values()), "dest")

_TITLE_SUFFIX = re.compile(r"(?<=..)(node|vertex|party|site|name|id)+$")  # As in 'Source Node' or 'ToNodeId'.
_PARTY_WORD = r"(node|vertex|party|site|city|host|router|station|end|endpoint|stack|qubit|name|id)(?:name|id)?"
_NUMBERED_SOURCE = re.compile(_PARTY_WORD + "[a1]")
_NUMBERED_TARGET = re.compile(_PARTY_WORD + "[b2]")
_TITLE_OF_NO_PARTY = re.compile(r"(link|edge|row)?(id|index|no|nr|number|)|weight|km|length|distance|cost|time|year")

_ABSENT_WORDS = {"0", "0.0", "false", "no"}
_PRESENT_WORDS = {"1", "1.0", "true", "yes"}
_ASK_FOR_HEADER = "Head the two ends' columns with source and target."


def end_columns(header: Row) -> tuple[int, int] | None:
    """The columns of the source and the target, or None if the row does not name both.

    Titles that belong together go first. So in 'from,to,source' the ends are 'from' and 'to', and 'source' is taken to
    say where the data came from.
    """
    titles = [fold_key(cell) for cell in header.cells]
    source = _find_column(titles, _SOURCE_WORDS, _NUMBERED_SOURCE)
    target = _find_column(titles, _TARGET_WORDS, _NUMBERED_TARGET)
    if source is None or target is None:
        return None

    pairs = [
        (_find_column(titles, (source_word,)), _find_column(titles, target_words))
        for source_word, target_words in _TARGETS_OF_SOURCE.items()
    ]
    pairs.append((_find_column(titles, (), _NUMBERED_SOURCE), _find_column(titles, (), _NUMBERED_TARGET)))
    for tail, head in pairs:
        if tail is not None and head is not None and {tail, head} & {source, target}:
            return tail, head
    return source, target


def _find_column(titles: list[str], words: tuple[str, ...], numbered: re.Pattern[str] | None = None) -> int | None:
    """The column whose title is the earliest of `words`, perhaps with a suffix, or else one that fits `numbered`."""
    candidates = []
    for column, title in enumerate(titles):
        stem = _TITLE_SUFFIX.sub("", title)
        if stem in words:
            candidates.append((words.index(stem), title, column))
        elif numbered and numbered.fullmatch(title):
            candidates.append((len(words), title, column))
    if not candidates:
        return None
    # A tie goes by the title, so that with source_id and source_name both ends come from the same kind of column.
    _, _, best_column = min(candidates)
    return best_column


def is_header(row: Row) -> bool:
    return end_columns(row) is not None


def header_position(rows: list[Row]) -> int | None:
    """The index of the header row. None if there is none, or if its words turn out to be the names of parties."""
    for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
        columns = end_columns(row)
        if columns is None:
            continue
        titles = {row.cells[column] for column in columns}
        data_rows = (other for other in rows if other.cells != row.cells and len(other.cells) > 1)
        if all(titles.isdisjoint(other.cells) for other in data_rows):
            return index
    return None


def is_unknown_header(rows: list[Row]) -> bool:
    """Whether the first row is a header in words that we do not know, such as 'here,there,km'.

    It is one if its first two cells name no party below, and it has a word above a column of numbers. It is refused if
    one of those two cells shows that its column holds no parties.
    """
    first, *body = rows
    first_two = set(first.cells[:2])
    if not body or any(first_two.intersection(row.cells[:2]) for row in body):
        return False
    word_columns = [column for column, cell in enumerate(first.cells) if cell and not is_number(cell)]
    if not any(_holds_only_numbers(body, column) for column in word_columns):
        return False
    if len(first.cells) > 2 and any(_TITLE_OF_NO_PARTY.fullmatch(fold_key(cell)) for cell in first_two):
        raise error_at(first.line, f"this header does not say which columns hold the parties. {_ASK_FOR_HEADER}")
    return True


def _holds_only_numbers(rows: list[Row], column: int) -> bool:
    return all(column < len(row.cells) and is_number(row.cells[column]) for row in rows)


def check_first_two_are_the_ends(rows: list[Row], has_weights: bool) -> None:
    """Refuse a table without a header whose first two columns may not be the ends of its edges.

    In 'L1,Hub,Elm' the first cell may be the edge's id, and in '1 2 3' the cells after the second may be more
    neighbours. Neither can be so if a first cell is repeated, nor the second if the user says that it `has_weights`.
    """
    table = [_plain_cells(row) for row in rows]
    wide_lines = [row.line for row, cells in zip(rows, table, strict=True) if len(cells) > 2]
    firsts = {cells[0] for cells in table if cells}
    if not wide_lines or len(firsts) < len(table):
        return
    seconds = {cells[1] for cells in table if len(cells) > 1}
    thirds = {cells[2] for cells in table if len(cells) > 2}
    extras = {cell for cells in table for cell in cells[2:]}

    thirds_are_like_seconds = bool(thirds & seconds) or _kinds_of(thirds) == _kinds_of(seconds) == {"word"}
    if len(rows) > 1 and firsts.isdisjoint(seconds) and thirds_are_like_seconds:
        raise error_at(wide_lines[0], f"the first column may number the edges, or name parties. {_ASK_FOR_HEADER}")

    names = firsts | seconds
    is_ragged = len({len(cells) for cells in table}) > 1
    extras_could_be_names = extras <= names or (is_ragged and _kinds_of(extras) <= _kinds_of(names))
    no_row_repeats_a_cell = all(len(set(cells)) == len(cells) for cells in table)
    if extras_could_be_names and no_row_repeats_a_cell and not has_weights:
        raise error_at(
            wide_lines[0],
            "this is ambiguous: the cells after the second may be more neighbours, or weights. Pass "
            "--network-format adjlist for neighbours, or --network-format edgelist for weights.",
        )


def _plain_cells(row: Row) -> list[str]:
    """The cells that are neither empty, nor networkx's {…} of attributes, nor a comment."""
    return [cell for cell in row.cells if cell and not cell.startswith(("{", "#"))]


def _kinds_of(cells: set[str]) -> set[str]:
    """Which of 'word', 'whole' (digits alone) and 'fraction' (any other number) occur among the cells."""
    kinds = set()
    for cell in cells:
        if not is_number(cell):
            kinds.add("word")
        elif cell.isdigit():
            kinds.add("whole")
        else:
            kinds.add("fraction")
    return kinds


def check_no_split_names(rows: list[Row]) -> None:
    """Refuse a table separated by spaces in which a name may have been cut in two, as in 'New York Boston'."""
    names = {cell for row in rows for cell in row.cells[:2]}
    is_ragged = len({len(row.cells) for row in rows}) > 1
    for row in rows:
        extra_words = [cell for cell in row.cells[2:] if not is_number(cell) and not cell.startswith(("{", "#"))]
        if extra_words and (is_ragged or names.intersection(extra_words)):
            raise error_at(
                row.line,
                "it is not clear where the names end. Quote names with spaces, or use commas. "
                "If each line lists a party and its neighbours, pass --network-format adjlist.",
            )


def check_no_absent_edges(rows: list[Row], ends: tuple[int, int], ignored_columns: list[int]) -> None:
    """Refuse what may be a matrix in long form, which lists all pairs and marks those without a link by 0."""
    pairs = {frozenset(row.cells[column] for column in ends) for row in rows}
    names = frozenset().union(*pairs)
    lists_all_pairs = len(names) > 2 and all(frozenset(pair) in pairs for pair in combinations(names, 2))
    if not lists_all_pairs:
        return
    for column in ignored_columns:
        values = [row.cells[column].lower() if column < len(row.cells) else "" for row in rows]
        is_yes_or_no = set(values) <= _ABSENT_WORDS | _PRESENT_WORDS
        absent_rows = [row for row, value in zip(rows, values, strict=True) if value in _ABSENT_WORDS]
        if is_yes_or_no and 0 < len(absent_rows) < len(rows):
            raise error_at(
                absent_rows[0].line,
                f"all pairs are listed, and column {column + 1} may say which have a link. "
                "If it does, delete the rows without one. If not, delete the column.",
            )
