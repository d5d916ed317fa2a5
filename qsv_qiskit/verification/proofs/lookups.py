"""Stand-ins for NumPy's arrays and numbers, for a claim that is being proved.

A *claim* is a user's function that says whether a protocol's outputs are right. To prove it for all measurement results
at once, it is called with symbolic *expressions* in place of the measured bits.

NumPy's numbers have a fixed width, so `weight * bit` may overflow with ints where the expression would not. A claim may
still use them to look things up, as in `if adjacent[u, v]` or `outputs[order[k]]`. So it gets each as a `Lookup`, which
takes no operand that is made of measured bits.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...support.values import map_leaves

_PLAIN = (bool, int, float, str, slice, type(None))


def is_of_numpy(value: object) -> bool:
    """Whether a value is one of NumPy's numbers, or an array of them."""
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return value.dtype.kind in "biuf"  # Bool, int, unsigned int or float.
    return False


def _method(operation: Callable[..., object], is_reflected: bool = False) -> Callable[..., Any]:
    """Make the method of `Lookup` for a binary operator. If it `is_reflected`, the lookup is the right operand."""

    def method(self: "Lookup", other: object) -> "Lookup":
        operand = map_leaves(other, _plain_operand)  # Also each item of a tuple, which an index may be.
        if is_reflected:
            return Lookup(operation(operand, self._value))
        return Lookup(operation(self._value, operand))

    return method


def _plain_operand(operand: object) -> object:
    """Unwrap a `Lookup`, let a plain value through, and refuse anything else, such as an expression."""
    if isinstance(operand, Lookup):
        return operand._value
    if type(operand) not in _PLAIN:
        raise TypeError("NumPy's numbers may overflow, so they cannot meet an expression in a proof.")
    return operand


class Lookup:
    """An array or a number of NumPy, which can be indexed, tested and combined with plain numbers alone.

    Each method does what the wrapped value does. The result of an operator, or of iterating, is wrapped again.
    """

    __slots__ = ("_value",)

    def __init__(self, value: Any) -> None:
        self._value = value

    @property
    def shape(self) -> tuple[int, ...]:
        return self._value.shape

    def tolist(self) -> object:
        return self._value.tolist()

    def __len__(self) -> int:
        return len(self._value)

    def __iter__(self) -> Iterator["Lookup"]:
        return map(Lookup, self._value)

    def __bool__(self) -> bool:
        return bool(self._value)

    def __int__(self) -> int:
        return int(self._value)

    def __index__(self) -> int:
        return operator.index(self._value)

    def __hash__(self) -> int:
        return hash(self._value)

    def __str__(self) -> str:
        return str(self._value)

    def __repr__(self) -> str:
        return repr(self._value)

    __getitem__ = _method(operator.getitem)
    __eq__ = _method(operator.eq)
    __ne__ = _method(operator.ne)
    __lt__ = _method(operator.lt)
    __le__ = _method(operator.le)
    __gt__ = _method(operator.gt)
    __ge__ = _method(operator.ge)
    __add__ = _method(operator.add)
    __radd__ = _method(operator.add, is_reflected=True)
    __sub__ = _method(operator.sub)
    __rsub__ = _method(operator.sub, is_reflected=True)
    __mul__ = _method(operator.mul)
    __rmul__ = _method(operator.mul, is_reflected=True)
    __mod__ = _method(operator.mod)
    __floordiv__ = _method(operator.floordiv)
