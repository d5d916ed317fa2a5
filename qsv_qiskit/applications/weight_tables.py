"""Symmetric functions as users give them: a table, a name, or a Python function with k.

A symmetric function f of the parties' input bits depends only on their *weight*, the number of 1s. Here it must be
constant above some weight k. Its table has f at the weights 0 to k, and then one bit for all larger weights: that of
"exactly:2" is 0, 0, 1, 0.
"""

import re
from collections.abc import Callable, Iterable

from ..network.inputs import as_bit
from ..support.errors import InputError, suggestion
from ..support.limits import whole_number

TableLike = str | Iterable[object] | Callable[[int], object]

_THRESHOLDS: dict[str, Callable[[int, int], bool]] = {
    "exactly": lambda weight, count: weight == count,
    "at-most": lambda weight, count: weight <= count,
    "at-least": lambda weight, count: weight >= count,
}
_EXAMPLE_NAMES = ("exactly:2", "at-most:3", "at-least:2", "parity")


def weight_table(table: TableLike | None, k: int | None, bound: int) -> tuple[bool, ...]:
    """The table of a symmetric function that the user gave in any form, for at most `bound` parties."""
    values: Iterable[object]
    if callable(table):
        if k is None:
            raise InputError("A function needs k, the weight above which it is constant. Pass k=.")
        values = map(table, _tabulated_weights(whole_number(k, "k", 0), bound))
    elif k is not None:
        raise InputError("A table or a name already fixes k. Leave k out, or pass a function.")
    elif isinstance(table, str) and re.search("[A-Za-z]{2}", table):
        values = _table_named(table, bound)
    elif isinstance(table, Iterable) and not isinstance(table, dict | set):
        values = table
    else:
        raise InputError(f"A table is a string of bits, a sequence, a name or a function, not {table!r}.")
    bits = [as_bit(value, f"The function's value at weight {weight}") for weight, value in enumerate(values)]
    if len(bits) < 2:
        raise InputError("The table is too short. Give f at the weights 0 to k, then above k: at least 2 bits.")
    return tuple(map(bool, bits))


def _tabulated_weights(k: int, bound: int) -> range:
    """The weights 0 to k, and k + 1 for all larger ones. None is above the bound, since no such weight can occur."""
    return range(min(k + 1, bound) + 1)


def _table_named(text: str, bound: int) -> list[bool]:
    """The table of "parity", or of a threshold such as "at-most:3"."""
    name, _, digits = text.strip().lower().replace("_", "-").partition(":")
    if name == "parity" and not digits:
        return [weight % 2 == 1 for weight in range(bound + 1)]
    if name not in _THRESHOLDS or not re.fullmatch(r"\d{1,9}", digits):
        raise InputError(f"There is no function {text!r}. {suggestion(text, _EXAMPLE_NAMES)}")
    count = int(digits)
    # "at-least" is already constant from its count on, and the others only above it.
    k = max(0, count - 1) if name == "at-least" else count
    return [_THRESHOLDS[name](weight, count) for weight in _tabulated_weights(k, bound)]
