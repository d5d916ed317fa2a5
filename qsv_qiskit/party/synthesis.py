"""Turn a truth table into a small, balanced expression."""

from collections.abc import Sequence
from functools import cache

from .bits import Bit, RunLogic, bit_of
from .logic import OR
from .measured_numbers import MeasuredNumber, as_number, tuple_like

TruthTable = tuple[bool, ...]


def synthesise(logic: RunLogic, table: TruthTable, variables: Sequence[int]) -> int:
    """The literal for `table`, whose index has `variables[k]` as its bit k.

    Splitting the variables in halves gives a balanced XOR for a parity, a formula of modest size for
    any symmetric function, and leaves out the variables that do not matter.
    """

    @cache
    def build(table: TruthTable, start: int, stop: int) -> int:
        if len(set(table)) == 1:
            return int(table[0])
        if stop - start == 1:
            return variables[start] ^ table[0]
        middle = (start + stop) // 2
        width = 1 << (middle - start)
        rows = [table[offset : offset + width] for offset in range(0, len(table), width)]

        def selects(row: TruthTable) -> int:
            return build(tuple(other == row for other in rows), middle, stop)

        distinct = list(dict.fromkeys(rows))
        if len(distinct) == 2 and all(a != b for a, b in zip(*distinct, strict=True)):
            return logic.xor(build(distinct[0], start, middle), selects(distinct[1]))
        return logic.combine(OR, (logic.both(selects(row), build(row, start, middle)) for row in distinct))

    return build(table, 0, len(variables))


class Synthesiser:
    """Turns the outputs of a function, one for each value of `variables`, into bits."""

    def __init__(self, logic: RunLogic, variables: Sequence[int]) -> None:
        self._bit = cache(lambda table: bit_of(logic, synthesise(logic, table, variables)))

    def output(self, rows: Sequence[object]) -> object:
        tuples = [row for row in rows if isinstance(row, tuple)]
        if len(tuples) == len(rows) and len(set(map(len, tuples))) == 1:
            return tuple_like(tuples[0], map(self._column, zip(*tuples, strict=True)))
        return self._column(rows)

    def _column(self, rows: Sequence[object]) -> Bit:
        known = list(map(as_number, rows))
        numbers = list(map(int, known))
        places = range(max(1, max(numbers).bit_length()))
        bits = [self._bit(tuple(bool(number >> place & 1) for number in numbers)) for place in places]
        return MeasuredNumber(bits) if any(isinstance(each, MeasuredNumber) for each in known) else bits[0]
