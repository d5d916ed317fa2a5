"""`agreed_parity` for many rows at once, and the longest messages that it can send.

A *row* is one value of every party's bit s, with a guess m. The paper's 2,142 instances on 64 parties have a row each,
and to pass their messages one row after another takes minutes. Here each party holds one number, whose bit r is its s
in row r, and builds a single view with that number as its label. Two such views are equal in row r if they have the
same ports, and the labels at all their places agree in bit r. For example, views of depth 0 with the labels 0b011 and
0b110 differ in the rows 0b101, and so are equal in row 1 alone.

`agreed_parity` in scaledown.py is the protocol. This is a faster way to simulate it, and every run compares some of
its rows with that.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from qsv_qiskit import Party, Rounds
from qsv_qiskit.protocols.flooding import flood
from qsv_qiskit.protocols.views import View, build_view

RowSet = int
"""A set of rows, as a number with a 1 in the place of each. A negative one has all rows from some place on."""
_ALL_ROWS: RowSet = -1


def agreed_parity_together(party: Party, s: RowSet, m: Sequence[int]) -> Rounds[tuple[RowSet, RowSet]]:
    """The rows in which `agreed_parity` says to halt, and those in which it finds χ odd. `m` has each row's guess."""
    guesses = np.array(m)
    view = yield from build_view(party, s, 2 * max(m) - 1)
    classes, with_bit_1 = _count_classes(view, guesses)
    chi = guesses * with_bit_1 / classes  # Fractions this small are equal just if their floats are.
    consistent = yield from _consistency_by_row(party, chi)
    _rows_that_differ.cache_clear()  # By now every party has counted.
    halt = ~consistent | (chi % 1 != 0)
    odd = ~halt & (chi % 2 == 1)
    return _row_set(halt), _row_set(odd)


def _count_classes(view: View, guesses: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each row, count the distinct views of depth m − 1 within m steps, and those of them with the bit 1."""
    largest_guess = int(guesses.max())
    distances = _distances(view, largest_guess)
    classes = np.zeros_like(guesses)
    with_bit_1 = np.zeros_like(guesses)
    # From the largest guess downwards, so that each cut takes off few levels.
    for m in np.unique(guesses)[::-1].tolist():
        nearby = [(node.cut(m - 1), distance) for node, distance in distances if distance <= m]
        nodes = [node for node, _ in nearby]
        is_new = _rows_where_new(nodes)
        is_new_with_1 = [rows & node.numbers[0] for rows, node in zip(is_new, nodes, strict=True)]
        has_this_guess = guesses == m
        classes[has_this_guess] = _count_by_row(is_new, has_this_guess)
        with_bit_1[has_this_guess] = _count_by_row(is_new_with_1, has_this_guess)
        distances = nearby
    return classes, with_bit_1


def _distances(view: View, m: int) -> list[tuple[View, int]]:
    """Each distinct view of depth m − 1 within m steps, with the fewest steps to it."""
    level = {view}
    distances = {view.cut(m - 1): 0}
    for distance in range(1, m + 1):
        level = {child for node in level for _, child in node.children}
        for node in level:
            distances.setdefault(node.cut(m - 1), distance)
    return list(distances.items())


def _rows_where_new(views: Sequence[View]) -> list[RowSet]:
    """For each view, the rows in which it differs from all those before it."""
    row_sets = []
    for index, view in enumerate(views):
        rows = _ALL_ROWS
        for earlier in views[:index]:
            rows &= _rows_that_differ(view, earlier)
        row_sets.append(rows)
    return row_sets


@cache
def _rows_that_differ(first: View, second: View) -> RowSet:
    """The rows in which two views of one depth are not equal."""
    if [port for port, _ in first.children] != [port for port, _ in second.children]:
        return _ALL_ROWS
    rows = first.numbers[0] ^ second.numbers[0]
    for (_, first_child), (_, second_child) in zip(first.children, second.children, strict=True):
        rows |= _rows_that_differ(first_child, second_child)
    return rows


def _count_by_row(row_sets: Sequence[RowSet], is_wanted: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each wanted row, the number of these sets that hold it."""
    byte_count = (len(is_wanted) + 7) // 8
    all_rows = (1 << len(is_wanted)) - 1
    packed = b"".join((rows & all_rows).to_bytes(byte_count, "little") for rows in row_sets)
    table = np.frombuffer(packed, np.uint8).reshape(len(row_sets), byte_count)
    byte, bit = np.divmod(np.flatnonzero(is_wanted), 8)
    return ((table[:, byte] >> bit) & 1).sum(axis=0)


def _row_set(holds: NDArray[np.bool_]) -> RowSet:
    return int.from_bytes(np.packbits(holds, bitorder="little").tobytes(), "little")


def _consistency_by_row(party: Party, values: NDArray[np.float64]) -> Rounds[NDArray[np.bool_]]:
    """For each row, whether all parties hold the same value. They flood the OR and the AND of their values' bits."""
    own_bits = int.from_bytes(values.tobytes())
    in_some, in_all = yield from flood(party, (own_bits, own_bits), _or_and, party.bound)
    differences = (in_some ^ in_all).to_bytes(values.nbytes)
    return np.frombuffer(differences, np.uint64) == 0


def _or_and(a: tuple[int, int], b: tuple[int, int]) -> tuple[int, int]:
    return a[0] | b[0], a[1] & b[1]


class _UnlikeAnyOther(int):
    """A label that is as long as a bit, and equal to itself alone."""

    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other


def longest_messages(party: Party, m: int) -> Rounds[None]:
    """Send messages that are at least as long as those of `agreed_parity` in any row.

    A folded view is largest if no two parties have the same label. And χ is m times a share of at most N classes.
    """
    yield from build_view(party, _UnlikeAnyOther(1), 2 * m - 1)
    longest_count = (m * party.bound, party.bound)  # As long as a fraction with this numerator and denominator.
    yield from flood(party, (longest_count, longest_count), max, party.bound)
