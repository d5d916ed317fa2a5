"""Whole numbers that are made of measured bits, and the values that reading gives.

A number is a sequence of bits, the lowest first. Each `Bit` may have a value, or be an expression in measurements
that are still to come; its *literal* is the int that names that expression in `logic.py`.
"""

import math
import operator
from collections.abc import Callable, Iterable
from itertools import zip_longest
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

from ..support.errors import NoneError, ProtocolError
from .bits import NO_VALUE, ONE, ZERO, Bit, arithmetic_method, as_bit, is_number, refusal, unknown_bits
from .logic import FALSE

Number = Bit | int
Numbers = Bit | tuple[Bit, ...]
"""What `party.classical` gives."""

Comparison = Callable[[float, float], bool]
"""An operator such as `operator.lt`."""


def compare_digits(holds: Comparison, number: Bit, other: Bit | float) -> Bit:
    """The bit that says whether `holds(number, other)`, worked out digit by digit. `number` must not be negative."""
    if isinstance(other, Bit):
        other_digits = other._digits
        answer = Bit(holds(0, 0))
    elif other.real == other and 0 <= other.real < math.inf:
        whole_part = int(other.real)
        other_digits = bits_of(whole_part)
        answer = Bit(holds(whole_part, other))
    else:  # It is negative, infinite, NaN or not real, and so compares with every such number as it does with 0.
        return Bit(holds(0, other))

    # So far the answer is that for equal digits. Each place that differs overrules the lower ones.
    for digit, other_digit in zip_longest(number._digits, other_digits, fillvalue=ZERO):
        differs = digit ^ other_digit
        answer_here = digit._select(holds(0, 1), holds(1, 0))
        answer = differs._select(answer, answer_here)
    return answer


def combine_digits(operation: Callable[..., Any], first: Number, second: Number) -> list[Bit]:
    """Apply `&`, `|` or `^` to each place of two numbers that are not negative."""
    pairs = zip_longest(bits_of(first), bits_of(second), fillvalue=ZERO)
    return [operation(first_digit, second_digit) for first_digit, second_digit in pairs]


def comparison_method(compare: Callable[[Comparison, Bit, Bit | float], Bit], holds: Comparison) -> Callable[..., Bit]:
    """Make a method such as `__lt__`, which uses `compare` if the other operand is a bit or a plain number."""

    def method(self: Bit, other: object) -> Bit:
        if isinstance(other, Bit) or is_number(other):
            return compare(holds, self, other)
        return NotImplemented

    return method


def _bitwise_method(operation: Callable[[int, int], int]) -> Callable[..., Bit]:
    """Make `MeasuredNumber`'s method for `&`, `|` or `^`."""
    with_negative_int = arithmetic_method(operation)

    def method(self: Bit, other: Number) -> Bit:
        if isinstance(other, Integral) and other < 0:
            return with_negative_int(self, other)
        return MeasuredNumber(combine_digits(operation, self, other))

    return method


class MeasuredNumber(Bit):
    """A whole number from `party.classical`, whether its value is known or not. While it is 0 or 1 it is also a bit."""

    __slots__ = ("_bits",)

    def __init__(self, bits: Iterable[Bit]) -> None:
        """Take the binary digits, lowest first. Leading zeros are dropped."""
        lowest, *higher = bits
        while higher and higher[-1]._literal == FALSE:
            higher.pop()
        self._bits = (lowest, *higher)
        if not higher:
            self._literal = lowest._literal
            self._logic = lowest._logic

    def __getattr__(self, name: str) -> object:
        """Refuse to use a number of several bits as one bit.

        Such a number leaves `_literal` and `_logic` unset, so Python comes here when anything asks for them.
        """
        if name not in Bit.__slots__:
            raise AttributeError(f"A number has no attribute {name!r}. Use int(number) where its value is known.")
        message = "This number may be above 1, so it is no bit. Compare it, or take its lowest bit, number[0]."
        if unknown := unknown_bits(self):
            raise refusal(unknown[0]._logic, message)
        raise ProtocolError(message)

    @property
    def _digits(self) -> tuple[Bit, ...]:
        return self._bits

    __eq__ = comparison_method(compare_digits, operator.eq)
    __ne__ = comparison_method(compare_digits, operator.ne)
    __lt__ = comparison_method(compare_digits, operator.lt)
    __le__ = comparison_method(compare_digits, operator.le)
    __gt__ = comparison_method(compare_digits, operator.gt)
    __ge__ = comparison_method(compare_digits, operator.ge)
    __or__ = __ror__ = _bitwise_method(operator.or_)
    __and__ = __rand__ = _bitwise_method(operator.and_)
    __xor__ = __rxor__ = _bitwise_method(operator.xor)
    __hash__ = Bit.__hash__

    def __index__(self) -> int:
        return number_of(map(int, self._bits))

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return MeasuredNumber, (self._bits,)


def bits_of(number: Number) -> tuple[Bit, ...]:
    """The binary digits of a bit, a measured number or an int from 0, lowest first. There is at least one."""
    if isinstance(number, Bit):
        return number._digits
    if isinstance(number, Integral) and int(number) > 1:
        value = int(number)
        return tuple(ONE if (value >> place) & 1 else ZERO for place in range(value.bit_length()))
    if isinstance(number, tuple | list):
        raise ProtocolError("A bit was expected, not several. Unpack them, as in party.read(*bits).")
    return (as_bit(number),)


def as_number(value: object) -> Bit:
    """What `party.classical` gives for a known value: a bit for a bool, and a number for an int of any size."""
    if isinstance(value, Bit):
        if unknown := unknown_bits(value):
            message = f"A classical function gave a measured bit. Pass it as an argument: {NO_VALUE}"
            raise refusal(unknown[0]._logic, message)
        return value
    if isinstance(value, bool | np.bool_):
        return ONE if value else ZERO
    if isinstance(value, Integral) and int(value) >= 0:
        return MeasuredNumber(bits_of(int(value)))
    if isinstance(value, Real) and value in (0, 1):  # Such as the float 1.0.
        return MeasuredNumber(bits_of(int(value == 1)))
    error_class = NoneError if value is None else ProtocolError
    raise error_class(
        f"A classical function gave {value!r:.60}. "
        "Return a bool or a whole number from 0, or always as many in a tuple."
    )


def as_numbers(output: object) -> Numbers:
    """What `party.classical` gives for a function's output, which is one value or a tuple of them."""
    if isinstance(output, tuple):
        return tuple_like(output, map(as_number, output))
    return as_number(output)


def tuple_like(model: tuple[object, ...], numbers: Iterable[Bit]) -> tuple[Bit, ...]:
    """The numbers in a tuple of the model's class, so that a named tuple keeps its fields."""
    tuple_class = type(model)
    items = tuple(numbers)
    if tuple_class is tuple or tuple_class is Values:
        return items
    if getattr(model, "__dict__", None):
        raise ProtocolError(
            f"A classical function gave a {tuple_class.__name__} with attributes, which would be lost. "
            "Use a named tuple."
        )
    return tuple.__new__(tuple_class, items)  # type: ignore[arg-type]


def number_of(values: Iterable[int]) -> int:
    """The int that has these binary digits, lowest first."""
    return sum(value << place for place, value in enumerate(values))


def numbers_of(values: Iterable[int], widths: Iterable[int]) -> tuple[int, ...]:
    """Cut a run of binary digits into numbers of these widths. So 1, 0, 1 with the widths 1, 2 gives 1, 2."""
    remaining = iter(values)
    return tuple(number_of([next(remaining) for _ in range(width)]) for width in widths)


class Values(tuple[int, ...]):
    """The tuple that `party.read` gives. It raises an error where a program mistakes it for one value.

    A plain tuple of one value would pass for true, and for unequal to that value.
    """

    _make = tuple  # So `map_leaves` copies it as a plain tuple.
    __hash__ = tuple.__hash__

    def __bool__(self) -> bool:
        if len(self) > 0:
            self._refuse_as_one_value()
        return False

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int):
            self._refuse_as_one_value()
        return tuple(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def _refuse_as_one_value(self) -> NoReturn:
        raise ProtocolError("party.read gives a tuple. Unpack it, as in `(value,) = yield from party.read(bit)`.")
