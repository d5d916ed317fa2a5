"""The bit that a measurement returns."""

import operator
from collections.abc import Callable
from numbers import Number
from typing import Any

import numpy as np

from ..support.errors import ProtocolError
from .logic import TRUE, Logic

NO_VALUE = (
    "it is known only when the circuit runs. Combine bits with & | ^ ~, pass one as a gate's when=, "
    "compute with `yield from party.classical(function, *bits)`, or get values with `yield from party.read(*bits)`."
)


def _is_number(value: object) -> bool:
    return isinstance(value, (int, Number, np.bool_))


def _arithmetic(operation: Callable[..., object], reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Bit", *others: object) -> object:
        operands = [self, *others]
        if any(isinstance(each, Bit) and each._literal > TRUE for each in operands):
            raise ProtocolError(f"There is no arithmetic on a measured bit: {NO_VALUE}")
        values = [each._literal if isinstance(each, Bit) else each for each in operands]
        return operation(*(values[::-1] if reflected else values))

    return method


def _comparison(holds: Callable[[Any, Any], bool]) -> Callable[["Bit", object], "Bit"]:
    def method(self: "Bit", other: object) -> "Bit":
        if isinstance(other, Bit):
            return other._choose(method(self, 0), method(self, 1))
        return self._choose(Bit(holds(0, other)), Bit(holds(1, other))) if _is_number(other) else NotImplemented

    return method


class Bit:
    """A bit whose value may be known only when the circuit runs.

    Combine bits with `& | ^ ~`, compare them, send them in messages, return them, and pass them as a gate's
    `when`. `Bit(0)` and `Bit(1)` are the constants. Python cannot branch on a measured bit.

    Args:
        value: 0 or 1.

    Raises:
        ProtocolError: If Python branches on a bit whose value is not known.

    Example:
        >>> int(qsv.Bit(1) ^ qsv.Bit(1))
        0
    """

    __slots__ = ("_literal", "_logic")

    def __init__(self, value: int) -> None:
        if not (_is_number(value) and value in (0, 1)):
            raise ProtocolError(f"A bit must be 0 or 1, not {value!r}. Note that ~True is -2: write ~Bit(x).")
        self._literal = int(value == 1)
        self._logic: Logic = _CONSTANTS

    def __or__(self, other: "Bit | int") -> "Bit":
        if type(other) is not Bit:
            other = Bit(other)  # type: ignore[arg-type]
        mine, theirs = self._literal, other._literal
        if theirs == mine or not theirs:
            return self
        logic = other._logic if mine <= TRUE else self._logic
        return bit_of(logic, logic.either(mine, theirs))

    def __and__(self, other: "Bit | int") -> "Bit":
        other = as_bit(other)
        logic = other._logic if self._literal <= TRUE else self._logic
        return bit_of(logic, logic.both(self._literal, other._literal))

    def __xor__(self, other: "Bit | int") -> "Bit":
        other = as_bit(other)
        logic = other._logic if self._literal <= TRUE else self._logic
        return bit_of(logic, logic.xor(self._literal, other._literal))

    __ror__, __rand__, __rxor__ = __or__, __and__, __xor__

    def __invert__(self) -> "Bit":
        return bit_of(self._logic, self._literal ^ 1)

    def _choose(self, if_0: "Bit | int", if_1: "Bit | int") -> "Bit":
        """`if_1` where this bit is 1, and `if_0` elsewhere."""
        if_0, if_1 = as_bit(if_0), as_bit(if_1)
        if if_0._literal == if_1._literal:
            return if_0
        return self ^ if_0 if if_0._literal == if_1._literal ^ 1 else (self & if_1) | (~self & if_0)

    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)  # type: ignore[assignment]
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, reflected=True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, reflected=True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, reflected=True)
    __mod__, __rmod__ = _arithmetic(operator.mod), _arithmetic(operator.mod, reflected=True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, reflected=True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, reflected=True)
    __floordiv__, __rfloordiv__ = _arithmetic(operator.floordiv), _arithmetic(operator.floordiv, reflected=True)
    __lshift__, __rlshift__ = _arithmetic(operator.lshift), _arithmetic(operator.lshift, reflected=True)
    __rshift__, __rrshift__ = _arithmetic(operator.rshift), _arithmetic(operator.rshift, reflected=True)
    __neg__, __pos__, __abs__ = _arithmetic(operator.neg), _arithmetic(operator.pos), _arithmetic(abs)

    def __index__(self) -> int:
        if self._literal > TRUE:
            raise ProtocolError(f"Python cannot branch on a measured bit, or use its value: {NO_VALUE}")
        return self._literal

    def __bool__(self) -> bool:
        return bool(self.__index__())

    def __hash__(self) -> int:
        return self.__index__()

    def __format__(self, specification: str) -> str:
        return format(self.__index__(), specification) if specification else repr(self)

    def __repr__(self) -> str:
        return f"Bit({self._literal})" if self._literal <= TRUE else self._logic.spelled()

    def __deepcopy__(self, memo: object) -> "Bit":
        return self  # A copy of its table of expressions would give other bits the same literals.


_CONSTANTS = Logic()
ZERO, ONE = Bit(0), Bit(1)


def as_bit(value: Bit | int) -> Bit:
    return value if type(value) is Bit else Bit(value)  # type: ignore[arg-type]


def bit_of(logic: Logic, literal: int) -> Bit:
    if literal <= TRUE:
        return ONE if literal else ZERO
    bit = logic.bits.get(literal)
    if bit is None:
        bit = logic.bits[literal] = Bit.__new__(Bit)
        bit._logic, bit._literal = logic, literal
    return bit


def literal_of(value: Bit | int) -> int:
    return as_bit(value)._literal
