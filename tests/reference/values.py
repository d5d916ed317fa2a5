"""The plain values that programs compute with, and the form in which outputs are compared."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, is_dataclass

QUBIT = "<qubit>"


class BrokenRuleError(Exception):
    """The program did something that has no meaning."""


def _giving_a_value(operation):
    return lambda self, other: Value(operation(int(self), other if isinstance(other, float) else int(other)))


def _giving_a_whole(name):
    def method(self, *others):
        result = getattr(int(self), name)(*(int(each) if isinstance(each, int) else each for each in others))
        return Value(result) if isinstance(result, int) else result

    return method


class Value(int):
    """A measured bit, or a whole number that was made of some."""

    __add__, __radd__, __sub__, __rsub__ = map(_giving_a_whole, ["__add__", "__radd__", "__sub__", "__rsub__"])
    __mul__, __rmul__, __mod__, __neg__ = map(_giving_a_whole, ["__mul__", "__rmul__", "__mod__", "__neg__"])
    __floordiv__, __lshift__, __rshift__ = map(_giving_a_whole, ["__floordiv__", "__lshift__", "__rshift__"])
    __and__ = __rand__ = _giving_a_value(operator.and_)
    __or__ = __ror__ = _giving_a_value(operator.or_)
    __xor__ = __rxor__ = _giving_a_value(operator.xor)
    __eq__, __ne__ = _giving_a_value(operator.eq), _giving_a_value(operator.ne)
    __lt__, __le__ = _giving_a_value(operator.lt), _giving_a_value(operator.le)
    __gt__, __ge__ = _giving_a_value(operator.gt), _giving_a_value(operator.ge)
    __hash__ = int.__hash__

    def __invert__(self):
        if self > 1:
            raise BrokenRuleError("~ on a number above 1")
        return self ^ 1

    def __getitem__(self, place):
        return Value(int(self) >> place & 1)


@dataclass(eq=False, repr=False)
class Qubit:
    wire: object
    is_gone: bool = False

    def __repr__(self):
        return QUBIT


def map_leaves(value, change):
    if isinstance(value, tuple | list):
        return getattr(value, "_make", type(value))(map_leaves(item, change) for item in value)
    if isinstance(value, dict):
        return {key: map_leaves(item, change) for key, item in value.items()}
    if is_dataclass(value) and not isinstance(value, Qubit):
        return type(value)(**map_leaves(vars(value), change))
    return change(value)


def bits_in(message):
    """A whole number is sent in binary, and a text in bytes."""
    leaves = []
    map_leaves(message, leaves.append)
    numbers = [int(leaf) for leaf in leaves if isinstance(leaf, int)]
    letters = sum(len(leaf) for leaf in leaves if isinstance(leaf, str))
    return sum(len(f"{number:b}") for number in numbers) + 8 * letters


def with_ints(value):
    return map_leaves(value, lambda leaf: int(leaf) if isinstance(leaf, Value) else leaf)


def comparable(output):
    """The same for an output of the reference and an equal one of the product, where counted dicts are pairs."""
    if isinstance(output, Mapping):
        return comparable(sorted(output.items()))
    if isinstance(output, tuple | list):
        return tuple(map(comparable, output))
    if isinstance(output, int):
        return int(output)
    if output is None or isinstance(output, str):
        return output
    if repr(output).lower().startswith("<qubit"):
        return QUBIT
    # The type's name keeps a bit that was left without a value from passing for one that has it.
    return type(output).__name__, comparable(vars(output)) if is_dataclass(output) else repr(output)
