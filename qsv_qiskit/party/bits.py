"""The bit that a measurement returns."""

from typing import Any

import numpy as np

from ..support.errors import ProtocolError
from .logic import TRUE, Logic


def _is_bit_value(value: object) -> bool:
    return isinstance(value, int | np.integer | np.bool_) and value in (0, 1)


class Bit:
    """A bit whose value may be known only when the circuit runs.

    Combine bits with `& | ^ ~`, send them in messages, return them, and pass them as a gate's `when`.
    `Bit(0)` and `Bit(1)` are the constants. Python cannot branch on a measured bit.
    """

    __slots__ = ("_literal", "_logic")

    def __init__(self, value: int) -> None:
        if not _is_bit_value(value):
            raise ProtocolError(f"A bit must be 0 or 1, not {value!r}. Note that ~True is -2: write ~Bit(x).")
        self._literal = int(value)
        self._logic: Logic = _CONSTANTS

    def __or__(self, other: "Bit | int") -> "Bit":
        other = as_bit(other)
        if other._literal in (self._literal, 0):
            return self
        logic = self._shared_logic(other)
        return bit_of(logic, logic.either(self._literal, other._literal))

    def __and__(self, other: "Bit | int") -> "Bit":
        return ~(~self | ~as_bit(other))

    def __xor__(self, other: "Bit | int") -> "Bit":
        other = as_bit(other)
        logic = self._shared_logic(other)
        return bit_of(logic, logic.xor(self._literal, other._literal))

    __ror__, __rand__, __rxor__ = __or__, __and__, __xor__

    def __invert__(self) -> "Bit":
        return bit_of(self._logic, self._literal ^ 1)

    def __eq__(self, other: Any) -> "Bit":  # type: ignore[override]
        return ~(self ^ other) if type(other) is Bit or _is_bit_value(other) else NotImplemented

    def __ne__(self, other: Any) -> "Bit":  # type: ignore[override]
        return self ^ other if type(other) is Bit or _is_bit_value(other) else NotImplemented

    def __index__(self) -> int:
        if self._literal > TRUE:
            raise ProtocolError(
                "Python cannot branch on a measured bit, or use its value: it is known only when the circuit "
                "runs. Combine bits with & | ^ ~, pass one as a gate's when=, or use party.classical."
            )
        return self._literal

    def __bool__(self) -> bool:
        return bool(self.__index__())

    def __hash__(self) -> int:
        return self.__index__()

    def __repr__(self) -> str:
        return f"Bit({self._literal if self._literal <= TRUE else '?'})"

    def _shared_logic(self, other: "Bit") -> Logic:
        return other._logic if self._literal <= TRUE else self._logic


_CONSTANTS = Logic()
ZERO, ONE = Bit(0), Bit(1)


def as_bit(value: Bit | int) -> Bit:
    return value if type(value) is Bit else Bit(value)  # type: ignore[arg-type]


def bit_of(logic: Logic, literal: int) -> Bit:
    if literal <= TRUE:
        return ONE if literal else ZERO
    bit = Bit.__new__(Bit)
    bit._logic, bit._literal = logic, literal
    return bit


def literal_of(value: Bit | int) -> int:
    return as_bit(value)._literal
