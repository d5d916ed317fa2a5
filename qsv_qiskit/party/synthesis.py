"""Turn a truth table into a small, balanced expression."""

from collections.abc import Callable, Sequence
from functools import cache
from numbers import Integral, Real

import numpy as np

from ..support.errors import ProtocolError
from ..support.limits import MAX_TABULATED_BITS
from .bits import Bit, bit_of
from .lab import NeedsValuesError
from .logic import OR, TRUE, Logic
from .words import Word, numbers_of

Table = tuple[bool, ...]

_NODES_OF_A_TRIFLE = 16


def synthesise(logic: Logic, table: Table, variables: Sequence[int]) -> int:
    """The literal for `table`, whose index has `variables[k]` as its bit k.

    Splitting the variables in halves gives a balanced XOR for a parity, a formula of modest size for
    any symmetric function, and leaves out the variables that do not matter.
    """

    @cache
    def build(table: Table, start: int, stop: int) -> int:
        if len(set(table)) == 1:
            return int(table[0])
        if stop - start == 1:
            return variables[start] ^ table[0]
        middle = (start + stop) // 2
        width = 1 << (middle - start)
        rows = [table[offset : offset + width] for offset in range(0, len(table), width)]

        def selects(row: Table) -> int:
            return build(tuple(other == row for other in rows), middle, stop)

        distinct = list(dict.fromkeys(rows))
        if len(distinct) == 2 and all(a != b for a, b in zip(*distinct, strict=True)):
            return logic.xor(build(distinct[0], start, middle), selects(distinct[1]))
        return logic.combine(OR, (logic.both(selects(row), build(row, start, middle)) for row in distinct))

    return build(table, 0, len(variables))


class Synthesiser:
    """Turns the outputs of a function, one for each value of `variables`, into bits."""

    def __init__(self, logic: Logic, variables: Sequence[int]) -> None:
        self._bit = cache(lambda table: bit_of(logic, synthesise(logic, table, variables)))

    def output(self, rows: Sequence[object]) -> object:
        tuples = [row for row in rows if isinstance(row, tuple)]
        if len(tuples) == len(rows) and len(set(map(len, tuples))) == 1:
            return tuple(map(self._column, zip(*tuples, strict=True)))
        return self._column(rows)

    def _column(self, rows: Sequence[object]) -> Bit | Word:
        numbers = [int(as_number(row)) for row in rows]
        places = range(max(1, max(numbers).bit_length()))
        bits = [self._bit(tuple(bool(number >> place & 1) for number in numbers)) for place in places]
        return bits[0] if len(bits) == 1 else Word(bits)


def as_number(value: object) -> Bit | int:
    """What `party.classical` gives for a known value."""
    if isinstance(value, Integral) and int(value) > 1:
        return int(value)
    if not isinstance(value, Bit | Real | np.bool_) or value not in (0, 1):
        raise ProtocolError(
            f"A classical function gave {value!r:.60}. "
            "Return a bool or a whole number from 0, or always as many in a tuple."
        )
    return Bit(int(value == 1))


def is_trifle(bit: Bit) -> bool:
    return len(bit._logic.reachable([bit._literal])) <= _NODES_OF_A_TRIFLE


def tabulated_locally(call: Callable[[tuple[int, ...]], object], bits: Sequence[Bit], widths: Sequence[int]) -> object:
    """What a function of one party's own bits gives, as expressions in them."""
    unknown = {bit._literal & ~1: bit._logic for bit in bits if bit._literal > TRUE}
    check_table_fits(len(unknown), MAX_TABULATED_BITS)
    rows = []
    for row in range(1 << len(unknown)):
        values = {literal: row >> place & 1 for place, literal in enumerate(unknown)}
        rows.append(call(numbers_of((values.get(bit._literal & ~1, 0) ^ (bit._literal & 1) for bit in bits), widths)))
    return Synthesiser(next(iter(unknown.values()), Logic()), list(unknown)).output(rows)


def check_table_fits(bits: int, most: int) -> None:
    if bits > most:
        raise NeedsValuesError(
            f"party.classical got {bits} measured bits, and one circuit takes {most}. "
            "Run the program with run_stages, which has no limit; or combine bits with & | ^ ~."
        )
