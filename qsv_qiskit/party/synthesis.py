"""Turn a truth table into a small, balanced expression."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

from .bits import Bit, RunLogic, bit_of
from .logic import OR
from .measured_numbers import MeasuredNumber, Numbers, as_number, tuple_like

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
    """Turns the outputs of a function into bits. It has them by row, for those values of `variables` that can occur.

    Where rows are missing, one variable may stand in for another. Each bit is then built from only the variables that
    it needs, so that it names none which its party cannot know yet.
    """

    def __init__(self, logic: RunLogic, variables: Sequence[int]) -> None:
        self._logic, self._variables = logic, variables
        self._synthesised = cache(partial(synthesise, logic))

    def output(self, rows: Mapping[int, Numbers], least_wanted: Sequence[int] = ()) -> Numbers:
        """The rows must all have one shape. `least_wanted` has the places of the variables to do without first."""
        first = next(iter(rows.values()))
        if not isinstance(first, tuple):
            return self._number(dict(zip(rows, map(as_number, rows.values()), strict=True)), least_wanted)
        columns = (dict(zip(rows, column, strict=True)) for column in zip(*rows.values(), strict=True))
        return tuple_like(first, (self._number(column, least_wanted) for column in columns))

    def _number(self, column: Mapping[int, Bit], least_wanted: Sequence[int]) -> Bit:
        numbers = {row: int(number) for row, number in column.items()}
        width = max(1, max(numbers.values()).bit_length())
        tables = ({row: bool(number >> place & 1) for row, number in numbers.items()} for place in range(width))
        bits = [self._bit(table, least_wanted) for table in tables]
        return MeasuredNumber(bits) if any(isinstance(each, MeasuredNumber) for each in column.values()) else bits[0]

    def _bit(self, table: Mapping[int, bool], least_wanted: Sequence[int]) -> Bit:
        places = list(range(len(self._variables)))
        if len(table) < 1 << len(places):
            for place in dict.fromkeys([*least_wanted, *reversed(places)]):
                if (smaller := _without(table, place)) is not None:
                    table = smaller
                    places.remove(place)
        rows = [0]
        for place in places:
            rows += [row | 1 << place for row in rows]
        any_value = next(iter(table.values()))  # It will do for a row that cannot occur.
        whole = tuple(table.get(row, any_value) for row in rows)
        return bit_of(self._logic, self._synthesised(whole, tuple(self._variables[place] for place in places)))


def _without(table: Mapping[int, bool], place: int) -> dict[int, bool] | None:
    """The table with 0 in this place of every row; None if two rows would then differ in their value alone."""
    smaller: dict[int, bool] = {}
    for row, value in table.items():
        if smaller.setdefault(row & ~(1 << place), value) != value:
            return None
    return smaller
