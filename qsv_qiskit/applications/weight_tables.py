"""Symmetric functions as users give them: a table, a name, or a Python function with k."""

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
_NAMES = ("exactly:2", "at-most:3", "at-least:2", "parity")


def weight_table(table: TableLike | None, k: int | None, bound: int) -> tuple[bool, ...]:
    """f at the weights 0 to k, and then at every larger weight."""
    if callable(table):
        if k is None:
            raise InputError("A function needs k, the weight above which it is constant. Pass k=.")
        values: Iterable[object] = map(table, range(min(whole_number(k, "k", 0), bound - 1) + 2))
    elif k is not None:
        raise InputError("A table or a name already fixes k. Leave k out, or pass a function.")
    elif isinstance(table, str) and re.search("[A-Za-z]{2}", table):
        values = _named(table, bound)
    elif isinstance(table, Iterable) and not isinstance(table, dict | set):
        values = table
    else:
        raise InputError(f"A table is a string of bits, a sequence, a name or a function, not {table!r}.")
    bits = tuple(bool(as_bit(value, f"The function's value at weight {at}")) for at, value in enumerate(values))
    if len(bits) < 2:
        raise InputError("The table is too short. Give f at the weights 0 to k, then above k: at least 2 bits.")
    return bits


def _named(text: str, bound: int) -> list[bool]:
    name, _, number = text.strip().lower().replace("_", "-").partition(":")
    if (name, number) == ("parity", ""):
        return [weight % 2 == 1 for weight in range(bound + 1)]
    if name not in _THRESHOLDS or not re.fullmatch(r"\d{1,9}", number):
        raise InputError(f"There is no function {text!r}. {suggestion(text, _NAMES)}")
    k = max(0, int(number) - (name == "at-least"))
    return [_THRESHOLDS[name](weight, int(number)) for weight in range(min(k, bound - 1) + 2)]
