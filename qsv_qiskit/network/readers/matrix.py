"""Adjacency matrices in tables, with or without names. Row i, column j is the link from i to j.

The names may be on both sides, above, on the left, or missing. The *corner* is the cell where two sets of names meet,
and a matrix is *hollow* if its diagonal is all 0.

     ,a,b       a,b        a,0,1      0,1
    a,0,1       0,1        b,1,0      1,0
    b,1,0       1,0

Names may be numbers too, so most of this module tells names from entries, and a matrix from an edge list.
"""

import math
import re
from typing import NamedTuple

from ...support.errors import InputError
from .cells import Row, is_number, parse_number
from .common import Reading, error_at
from .weights import matrix_reading

_VALUE_OF_WORD = {
    **dict.fromkeys(("", "0", "-", "false"), 0.0),
    **dict.fromkeys(("1", "true"), 1.0),
    **dict.fromkeys(("inf", "+inf", "infinity", "∞"), math.inf),
}
_WHOLE_NUMBER = re.compile(r"\d+(\.0)?")


class NamedMatrix(NamedTuple):
    """A square matrix of numbers, with a party's name for each row."""

    names: list[str]
    entries: list[list[float]]
    is_named_twice: bool
    """Whether the table clearly has the names both above and on the left."""

    def could_be_edge_list(self) -> bool:
        """Whether the rows could as well be a few edges, each with two whole numbers for its ends and then weights."""
        if self.is_named_twice:
            return False
        if any(entry % 1 or entry < 0 for row in self.entries for entry in row[:2]):
            return False
        size = len(self.entries)
        has_names = self.names[0] != "0"
        if size == 1:
            return has_names  # As in 'hub,1'.
        if size == 2 and not has_names:
            return True
        if all(entry in (0, 1) for row in self.entries for entry in row):
            return False
        if any(self.entries[party][party] for party in range(size)):
            return True
        # A small edge list may be hollow by chance, but hardly symmetric too.
        return size <= 3 and not self._is_symmetric()

    def _is_symmetric(self) -> bool:
        return self.entries == [list(column) for column in zip(*self.entries, strict=True)]

    def to_reading(self) -> Reading:
        if "" in self.names:
            raise InputError("A row or column of the matrix has no name. Give each party one.")
        return matrix_reading("an adjacency matrix", self.names, self.entries)


def parse_matrix(rows: list[Row]) -> NamedMatrix:
    """Split the rows into names and entries, or raise an error that says why they are no matrix."""
    first, *below = rows
    if _has_names_on_both_sides(first, below):
        return _parse_matrix_named_twice(first, below)

    first_row_is_entries = all(_is_entry(cell) for cell in first.cells)
    if len(first.cells) == len(below) and (not first_row_is_entries or _counts_up(first.cells)):
        names = first.cells
        body = below
    elif not any(_is_entry(row.cells[0]) for row in rows) or _has_index_column(rows):
        names = _first_column(rows)
        body = _without_first_column(rows)
    elif not first.cells[0] and not first_row_is_entries:
        raise InputError("The matrix's rows and columns do not have the same names. Give each party one of each.")
    else:
        names = [str(party) for party in range(len(rows))]
        body = rows
    return NamedMatrix(names, [_parse_entries(row, len(names)) for row in body], is_named_twice=False)


def _parse_matrix_named_twice(first: Row, below: list[Row]) -> NamedMatrix:
    """A matrix with names above and on the left. Its rows are put in the order of its columns."""
    names = first.cells[-len(below) :]
    row_names = _first_column(below)
    entries = [_parse_entries(row, len(names)) for row in _without_first_column(below)]
    if _casefolded(row_names) != _casefolded(names):
        entries_of_name = dict(zip(_casefolded(row_names), entries, strict=True))
        if len(entries_of_name) < len(names):
            raise InputError("The matrix repeats a name, and its rows are in another order. Sort them alike.")
        entries = [entries_of_name[name] for name in _casefolded(names)]
    # Without a corner, a first row of numbers could as well count the edges below it.
    has_corner = len(first.cells) > len(below)
    return NamedMatrix(names, entries, is_named_twice=has_corner or not all(map(_is_entry, row_names)))


def _has_names_on_both_sides(first: Row, below: list[Row]) -> bool:
    """Whether the first row and the first column hold the same names, in any order and any case."""
    size = len(below)
    if size == 0 or len(below[0].cells) != size + 1 or (size == 1 and first.cells[0]):
        return False
    row_names = _first_column(below)
    if sorted(_casefolded(first.cells[-size:])) != sorted(_casefolded(row_names)):
        return False
    if not all(_is_entry(name) for name in row_names):
        return True
    return _numbers_are_names(first, below)


def _numbers_are_names(first: Row, below: list[Row]) -> bool:
    """Whether the like numbers of the first row and column are names. Those of a symmetric matrix are alike, too."""
    row_names = _first_column(below)
    corner = first.cells[0] if len(first.cells) > len(below) else None
    corner_is_number = corner is not None and is_number(corner)
    if corner_is_number and _counts_up(row_names):
        if _only_bits_after_first_column(below):
            return True
        raise error_at(first.line, "the first row and column may be names or entries. Give names an empty corner.")

    if not all(_WHOLE_NUMBER.fullmatch(name) for name in row_names):
        return False
    # The corner may be the first cell of a diagonal that is left blank.
    diagonal_repeats_corner = all(
        column < len(row.cells) and row.cells[column] == corner for column, row in enumerate(below, start=1)
    )
    if diagonal_repeats_corner and row_names != sorted(row_names, key=float):
        return False
    # Numbers are names only if they differ, and the corner is not one more number.
    return len(set(row_names)) == len(row_names) and not corner_is_number


def _has_index_column(rows: list[Row]) -> bool:
    """Whether the rows are a column of distinct labels, and then a square that is hollow or has only 0 and 1."""
    size = len(rows)
    if size < 3 or any(len(row.cells) != size + 1 for row in rows):
        return False
    if len(set(_first_column(rows))) < size:
        return False
    is_hollow = all(_parse_entry(row.cells[index + 1]) == 0 for index, row in enumerate(rows))
    return is_hollow or _only_bits_after_first_column(rows)


def resembles_matrix(rows: list[Row]) -> bool:
    """Whether rows that are no proper matrix are more likely a broken one than an edge list."""
    first, *below = rows
    if _is_square_like_a_matrix(rows) or _each_row_names_a_column(first, below):
        return True

    names_on_both_sides = set(_first_column(below)) & set(first.cells[1:])
    is_named_twice = len(names_on_both_sides) >= 2
    if is_named_twice and not first.cells[0]:
        return True

    if len(rows) < 3 or len(first.cells) < 3:
        return False
    inner_cells_are_bits = all(cell in ("0", "1", "") for row in below for cell in row.cells[1:])
    first_column_is_bits = all(cell in ("0", "1") for cell in _first_column(below))
    return inner_cells_are_bits and (first_column_is_bits or is_named_twice or len(first.cells) >= 4)


def _is_square_like_a_matrix(rows: list[Row]) -> bool:
    """Whether the rows form a square of at least 3 by 3, whose first row and column or whose diagonal is a matrix's."""
    if len(rows) < 3 or any(len(row.cells) != len(rows) for row in rows):
        return False
    first, *below = rows
    first_row_matches_column = sorted(first.cells[1:]) == sorted(_first_column(below))
    if first_row_matches_column and any(_is_entry(cell) for row in below for cell in row.cells[1:]):
        return True

    diagonal = [_parse_entry(row.cells[index]) for index, row in enumerate(rows)]
    if all(entry == 0 for entry in diagonal):
        return True
    # A word such as 'n/a' may stand for 0 on the diagonal, if the cell before each is a number.
    has_numbers_beside_diagonal = all(is_number(row.cells[index - 1]) for index, row in enumerate(rows))
    return has_numbers_beside_diagonal and all(entry in (0, None) for entry in diagonal)


def _each_row_names_a_column(first: Row, below: list[Row]) -> bool:
    """Whether each row below the first has exactly one word among its entries, and the first row has that word too."""
    if len(below) < 2 or len(first.cells) <= 2:
        return False
    for row in below:
        words = [cell for cell in row.cells if not _is_entry(cell)]
        if len(words) != 1 or words[0] not in first.cells:
            return False
    return True


def _parse_entries(row: Row, size: int) -> list[float]:
    """The numbers in one row of a matrix that has `size` rows."""
    if len(row.cells) != size:
        raise error_at(row.line, f"this row has {len(row.cells)} entries, but the matrix has {size} rows.")
    entries = []
    for cell in row.cells:
        entry = _parse_entry(cell)
        if entry is None:
            raise error_at(row.line, f"the matrix entry {cell!r} is not a number. Use 0 or 1.")
        entries.append(entry)
    return entries


def _parse_entry(cell: str) -> float | None:
    """The value of a number, a blank or a word such as 'inf'. None for any other cell."""
    value = _VALUE_OF_WORD.get(cell.lower())
    return parse_number(cell) if value is None else value


def _is_entry(cell: str) -> bool:
    return _parse_entry(cell) is not None


def _counts_up(cells: list[str]) -> bool:
    """Whether there are at least three cells, and they read 0, 1, 2, … or 1, 2, 3, …"""
    return len(cells) > 2 and any(cells == [str(start + offset) for offset in range(len(cells))] for start in (0, 1))


def _only_bits_after_first_column(rows: list[Row]) -> bool:
    return all(cell in ("0", "1") for row in rows for cell in row.cells[1:])


def _first_column(rows: list[Row]) -> list[str]:
    return [row.cells[0] for row in rows]


def _without_first_column(rows: list[Row]) -> list[Row]:
    return [Row(row.line, row.cells[1:]) for row in rows]


def _casefolded(names: list[str]) -> list[str]:
    return [name.casefold() for name in names]
