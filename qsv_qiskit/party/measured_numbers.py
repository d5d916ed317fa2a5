"""Whole numbers that are made of measured bits, and the values that reading gives."""

import math
import operator
from collections.abc import Callable, Iterable
from itertools import zip_longest
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

from ..support.errors import ProtocolError
from .bits import NO_VALUE, ONE, ZERO, Bit, arithmetic, as_bit, is_number, refusal, unknown_bits
from .logic import FALSE


def comparison(holds: Callable[[float, float], bool]) -> Callable[[Bit, object], Bit]:
    def method(self: Bit, other: object) -> Bit:
        if isinstance(other, Bit):
            theirs, answer = other._places, Bit(holds(0, 0))
        elif not is_number(other):
            return NotImplemented
        elif other.real != other or not 0 <= other.real < math.inf:
            return Bit(holds(0, other))
        else:
            theirs, answer = bits_of(int(other.real)), Bit(holds(int(other.real), other))
        for a, b in zip_longest(self._places, theirs, fillvalue=ZERO):  # The highest place that differs decides.
            answer = (a ^ b)._choose(answer, a._choose(holds(0, 1), holds(1, 0)))
        return answer

    return method


def bitwise(operation: Callable[..., Any], number: Callable[[Iterable[Bit]], Bit] | None = None) -> Callable[..., Bit]:
    def method(self: Bit | int, other: Bit | int) -> Bit:
        if isinstance(other, Integral) and other < 0:
            return arithmetic(operation)(self, other)
        pairs = zip_longest(bits_of(self), bits_of(other), fillvalue=ZERO)
        return (number or MeasuredNumber)(operation(a, b) for a, b in pairs)

    return method


class MeasuredNumber(Bit):
    """A whole number from `party.classical`, whether its value is known or not. While it is 0 or 1 it is also a bit."""

    __slots__ = ("_bits",)

    def __init__(self, bits: Iterable[Bit]) -> None:
        lowest, *higher = bits
        while higher and higher[-1]._literal == FALSE:
            higher.pop()
        self._bits = (lowest, *higher)
        if not higher:
            self._literal, self._logic = lowest._literal, lowest._logic

    def __getattr__(self, name: str) -> object:
        """Only a number of one bit has a literal."""
        if name not in Bit.__slots__:
            raise AttributeError(f"A number has no attribute {name!r}. Use int(number) where its value is known.")
        message = "This number may be above 1, so it is no bit. Compare it, or take its lowest bit, number[0]."
        for bit in unknown_bits(self):
            raise refusal(bit._logic, message)
        raise ProtocolError(message)

    @property
    def _places(self) -> tuple[Bit, ...]:
        return self._bits

    __eq__, __ne__ = comparison(operator.eq), comparison(operator.ne)
    __lt__, __le__ = comparison(operator.lt), comparison(operator.le)
    __gt__, __ge__ = comparison(operator.gt), comparison(operator.ge)
    __or__ = __ror__ = bitwise(operator.or_)
    __and__ = __rand__ = bitwise(operator.and_)
    __xor__ = __rxor__ = bitwise(operator.xor)
    __hash__ = Bit.__hash__

    def __index__(self) -> int:
        return number_of(map(int, self._bits))

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return MeasuredNumber, (self._bits,)


Number = Bit | int
Numbers = Bit | tuple[Bit, ...]
"""What `party.classical` gives."""


def bits_of(number: Number) -> tuple[Bit, ...]:
    if isinstance(number, Bit):
        return number._places
    if isinstance(number, Integral) and (whole := int(number)) > 1:
        return tuple(ONE if whole >> place & 1 else ZERO for place in range(whole.bit_length()))
    if isinstance(number, tuple | list):
        raise ProtocolError("A bit was expected, not several. Unpack them, as in party.read(*bits).")
    return (as_bit(number),)


def as_number(value: object) -> Bit:
    """What `party.classical` gives for a known value: a bit for a bool, and a number for an int of any size."""
    if isinstance(value, Bit):
        for bit in unknown_bits(value):
            raise refusal(bit._logic, f"A classical function gave a measured bit. Pass it as an argument: {NO_VALUE}")
        return value
    if isinstance(value, bool | np.bool_):
        return ONE if value else ZERO
    if not isinstance(value, Real) or not (value in (0, 1) or (isinstance(value, Integral) and int(value) > 1)):
        raise ProtocolError(
            f"A classical function gave {value!r:.60}. "
            "Return a bool or a whole number from 0, or always as many in a tuple."
        )
    return MeasuredNumber(bits_of(int(value) if isinstance(value, Integral) else int(value == 1)))


def as_numbers(output: object) -> Numbers:
    return tuple_like(output, map(as_number, output)) if isinstance(output, tuple) else as_number(output)


def tuple_like(model: tuple[object, ...], numbers: Iterable[Bit]) -> tuple[Bit, ...]:
    """The numbers in a tuple of the model's class."""
    kind = type(model)
    items = tuple(numbers)
    if kind is tuple or kind is Values:
        return items
    if getattr(model, "__dict__", None):
        raise ProtocolError(
            f"A classical function gave a {kind.__name__} with attributes, which would be lost. Use a named tuple."
        )
    return tuple.__new__(kind, items)  # type: ignore[arg-type]


def number_of(values: Iterable[int]) -> int:
    return sum(value << place for place, value in enumerate(values))


def numbers_of(values: Iterable[int], widths: Iterable[int]) -> tuple[int, ...]:
    remaining = iter(values)
    return tuple(number_of([next(remaining) for _ in range(width)]) for width in widths)


class Values(tuple[int, ...]):
    """What `party.read` gives. A plain tuple of one value would pass for true, and for unequal to that value."""

    _make = tuple
    __hash__ = tuple.__hash__

    def __bool__(self) -> bool:
        return len(self) > 0 and self._unpack_first()

    def __eq__(self, other: object) -> bool:
        return self._unpack_first() if isinstance(other, int) else tuple(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def _unpack_first(self) -> NoReturn:
        raise ProtocolError("party.read gives a tuple. Unpack it, as in `(value,) = yield from party.read(bit)`.")
