"""Turn a truth table into a small, balanced expression.

Expressions and their variables are *literals*: the ints that name Boolean expressions in `logic.py`. A *row* of a
table is an int whose bit k is the value of variable k; k is that variable's *place*.

The variables are split into a lower and an upper half. Each value of the upper half leaves a smaller table of the
lower half, a *cofactor*. The expression is an OR over the distinct cofactors, of "the upper half selects this cofactor,
and the cofactor is true", and both parts are built in the same way. If there are just two cofactors, each the negation
of the other, one XOR does it. For the parity of a, b, c and d, the cofactors are `a ^ b` and its negation, and `c ^ d`
selects the second, which gives `(a ^ b) ^ (c ^ d)`.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial

from .bits import Bit, RunLogic, bit_of
from .logic import FALSE, TRUE
from .measured_numbers import MeasuredNumber, Numbers, as_number, tuple_like

TruthTable = tuple[bool, ...]
"""The value in every row, in order."""


def synthesise(logic: RunLogic, table: TruthTable, variables: Sequence[int]) -> int:
    """The literal for `table`, whose index has `variables[k]` as its bit k.

    Splitting the variables in halves gives a balanced XOR for a parity, a formula of modest size for
    any symmetric function, and leaves out the variables that do not matter.
    """

    @cache
    def build(table: TruthTable, start: int, stop: int) -> int:
        """The literal for a table of `variables[start:stop]`."""
        if len(set(table)) == 1:
            return TRUE if table[0] else FALSE
        if stop - start == 1:
            is_negated = table[0]
            return variables[start] ^ is_negated

        middle = (start + stop) // 2
        cofactor_size = 2 ** (middle - start)
        cofactors = [table[offset : offset + cofactor_size] for offset in range(0, len(table), cofactor_size)]

        def selector_of(cofactor: TruthTable) -> int:
            """The literal that is true where the upper half of the variables leaves this cofactor."""
            return build(tuple(other == cofactor for other in cofactors), middle, stop)

        distinct = list(dict.fromkeys(cofactors))
        if len(distinct) == 2 and _are_negations(*distinct):
            return logic.xor(build(distinct[0], start, middle), selector_of(distinct[1]))
        literal = FALSE
        for cofactor in distinct:
            term = logic.both(selector_of(cofactor), build(cofactor, start, middle))
            literal = logic.either(literal, term)
        return literal

    return build(table, 0, len(variables))


def _are_negations(first: TruthTable, second: TruthTable) -> bool:
    return all(a != b for a, b in zip(first, second, strict=True))


class Synthesiser:
    """Turns the outputs of a function into bits. It has them by row, for those values of `variables` that can occur.

    Where rows are missing, one variable may stand in for another. Each bit is then built from only the variables that
    it needs, so that it names none which its party cannot know yet.
    """

    def __init__(self, logic: RunLogic, variables: Sequence[int]) -> None:
        self._logic = logic
        self._variables = variables
        self._synthesise = cache(partial(synthesise, logic))

    def output(self, rows: Mapping[int, Numbers], least_wanted: Sequence[int] = ()) -> Numbers:
        """The function's output as expressions in the variables, from its known output in each row.

        The outputs must all have one shape. `least_wanted` has the places of the variables to do without first.
        """
        first_output = next(iter(rows.values()))
        if not isinstance(first_output, tuple):
            column = {row: as_number(output) for row, output in rows.items()}
            return self._number(column, least_wanted)
        numbers = []
        for items in zip(*rows.values(), strict=True):  # One position of the tuple, in all rows.
            column = dict(zip(rows, items, strict=True))
            numbers.append(self._number(column, least_wanted))
        return tuple_like(first_output, numbers)

    def _number(self, column: Mapping[int, Bit], least_wanted: Sequence[int]) -> Bit:
        """The number that has these known values by row. It is a plain bit if the function gave only bools."""
        values = {row: int(number) for row, number in column.items()}
        width = max(1, max(values.values()).bit_length())
        bits = []
        for digit in range(width):
            table = {row: bool((value >> digit) & 1) for row, value in values.items()}
            bits.append(self._bit(table, least_wanted))
        if any(isinstance(number, MeasuredNumber) for number in column.values()):
            return MeasuredNumber(bits)
        return bits[0]

    def _bit(self, table: Mapping[int, bool], least_wanted: Sequence[int]) -> Bit:
        """The bit that has these values by row. If rows are missing, it does without every variable that it can."""
        places = list(range(len(self._variables)))
        has_missing_rows = len(table) < 2 ** len(places)
        if has_missing_rows:
            order_of_dropping = dict.fromkeys([*least_wanted, *reversed(places)])
            for place in order_of_dropping:
                smaller_table = _without_variable(table, place)
                if smaller_table is not None:
                    table = smaller_table
                    places.remove(place)
        variables = tuple(self._variables[place] for place in places)
        literal = self._synthesise(_full_table(table, places), variables)
        return bit_of(self._logic, literal)


def _without_variable(table: Mapping[int, bool], place: int) -> dict[int, bool] | None:
    """The table with 0 in this place of every row; None if two rows would then differ in their value alone."""
    other_places = ~(1 << place)
    smaller_table: dict[int, bool] = {}
    for row, value in table.items():
        if smaller_table.setdefault(row & other_places, value) != value:
            return None
    return smaller_table


def _full_table(table: Mapping[int, bool], places: Sequence[int]) -> TruthTable:
    """The value for every assignment of the variables in `places`. All rows of `table` have 0 in the other places."""
    rows = [0]
    for place in places:
        rows += [row | (1 << place) for row in rows]
    any_value = next(iter(table.values()))  # It will do for a row that cannot occur.
    return tuple(table.get(row, any_value) for row in rows)
