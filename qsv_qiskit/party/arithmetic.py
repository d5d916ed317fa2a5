"""Arithmetic on measured bits and numbers. It gives expressions in the bits, and so needs no truth table.

A result is kept as a `Sum`, a constant plus multiples of bits. Adders are built only when something needs the
number's binary digits. With bits `a`, `b` and `c` that have no value yet:

    total = a + b + c    a ComputedNumber with three terms, and no adder yet
    total % 2            its lowest digit, which is a ^ b ^ c
    total >= 2           a Bit, from all of its digits
    total * 0.5          a MeasuredAngle, which can only become the angle of a rotation

`Bit`'s operators enter at `_calculate`, at the end of this file. What one circuit cannot compute is refused.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..support.errors import ProtocolError
from .adders import divide, shift, with_place_values
from .bits import (
    NO_VALUE,
    ONE,
    SPELLER,
    ZERO,
    Bit,
    ComputedInt,
    RunLogic,
    TextRequest,
    is_number,
    placeholder_text,
    refusal,
    unknown_bits,
)
from .measured_numbers import Comparison, MeasuredNumber, bits_of, combine_digits, compare_digits, comparison_method
from .sums import Exact, Sum, common_logic

_LONGEST_SHIFT = 1024
_HIGHEST_POWER = 8


def _compare_signed(holds: Comparison, number: Bit, other: Bit | float) -> Bit:
    """The bit that says whether `holds(number, other)`, where either side may be negative."""
    least = min(0, sum_of(number).least)
    if isinstance(other, Bit):
        least = min(least, sum_of(other).least)
    if least == 0:
        return compare_digits(holds, number, other)

    # Only a number that is not negative has digits, so both sides are raised by the same amount.
    if isinstance(other, Bit):
        return holds(number - least, other - least)  # type: ignore[return-value]
    if other.real != other or abs(other) == math.inf:  # NaN, not real or infinite: every number compares as 0 does.
        return Bit(holds(0, other))
    threshold = _exact(other.real) - least  # A float would be rounded here.
    return holds(number - least, threshold)  # type: ignore[return-value, arg-type]


def _bitwise_method(operation: Callable[[int, int], int]) -> Callable[..., Any]:
    """Make `ComputedNumber`'s method for `&`, `|` or `^`.

    Even a constant result stays a `ComputedNumber`: with plain values it may be a bit or an int.
    """

    def method(self: Bit, other: object) -> object:
        operand = int(other) if isinstance(other, Integral) else other
        return _calculate(operation, [self, operand])

    return method


class ComputedNumber(MeasuredNumber):
    """A whole number that arithmetic on measured bits gave. It is written in binary only when its digits are needed."""

    __slots__ = ("_sum",)

    def __init__(self, value: Sum) -> None:
        self._sum = value
        value.logic.has_arithmetic = True

    @classmethod
    def of_bits(cls, bits: Iterable[Bit], most: int | None = None) -> "ComputedNumber":
        """The number with these binary digits, lowest first. `most` is an upper limit, if the caller knows one."""
        digits = list(bits) or [ZERO]
        value = Sum.of(with_place_values(digits))
        if most is not None:
            value = value._replace(high=min(most, value.high))
        number = cls(value)
        MeasuredNumber.__init__(number, digits)
        return number

    def __getattr__(self, name: str) -> object:
        """Work out the digits when they are first asked for. Until then the slots of the base classes are unset."""
        if name == "_bits":
            if self._sum.least < 0:
                message = "This number may be negative, so it has no bits. Take a remainder, or add a constant to it."
                raise refusal(self._sum.logic, message)
            width = max(1, self._sum.most.bit_length())
            MeasuredNumber.__init__(self, self._sum.lowest_bits(width))
            return self._bits
        # It is used as a bit. Reading `_bits` fills in a bit's slots too, if there proves to be only one digit.
        if name in Bit.__slots__ and len(self._bits) == 1:
            return object.__getattribute__(self, name)
        return super().__getattr__(name)

    @property
    def _unknown_bits(self) -> list[Bit]:
        return [bit for bit, _ in self._sum.variable_terms]

    @property
    def _is_known(self) -> bool:
        return not self._sum.weights

    @property
    def _spelled(self) -> TextRequest:
        return TextRequest(self._sum.logic, self._sum.least, self._sum.most)

    def in_binary(self) -> "ComputedNumber":
        """The same number as a sum of its binary digits, which is how a message holds it.

        What the receiver adds to it then grows with its length, and not with its terms.
        """
        return self.of_bits(self._digits, self._sum.most)

    __eq__ = comparison_method(_compare_signed, operator.eq)
    __ne__ = comparison_method(_compare_signed, operator.ne)
    __lt__ = comparison_method(_compare_signed, operator.lt)
    __le__ = comparison_method(_compare_signed, operator.le)
    __gt__ = comparison_method(_compare_signed, operator.gt)
    __ge__ = comparison_method(_compare_signed, operator.ge)
    __or__ = __ror__ = _bitwise_method(operator.or_)
    __and__ = __rand__ = _bitwise_method(operator.and_)
    __xor__ = __rxor__ = _bitwise_method(operator.xor)
    __hash__ = Bit.__hash__

    def __getitem__(self, place: int) -> Bit:
        """The binary digit in this place. A number that may be negative gives it in two's complement, as ints do."""
        if isinstance(place, Integral | Bit) and 0 <= place < _LONGEST_SHIFT and self._sum.low < 0:
            return self._sum.lowest_bits(int(place) + 1)[-1]
        return super().__getitem__(place)

    def __invert__(self) -> NoReturn:
        raise refusal(self._sum.logic, "On a computed number, ~ would not be 'not'. Write `number == 0`.")

    def __index__(self) -> int:
        if self._is_known:
            return int(self._sum.constant)
        return int(self._unknown_bits[0])  # This raises the usual error for a bit that has no value.

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return ComputedNumber, (self._sum,)


class AngleRecipe(NamedTuple):
    """The last operation in a program's computation of an angle. An operand may be a `MeasuredAngle` in turn."""

    operation: Callable[..., object]
    first: object
    second: object


class MeasuredAngle:
    """A real number that is linear in measured bits. A rotation by it is one rotation for each of them.

    Its `_sum` is exact, while Python would round each operation of its `_recipe`. The two differ by about 10⁻¹⁶ of its
    `_scale`, which is how large it would be if no terms cancelled.
    """

    def __init__(self, value: Sum, operation: Callable[..., object], first: object, second: object) -> None:
        """`value` is the exact result of `operation(first, second)`."""
        self._sum = value
        value.logic.has_arithmetic = True
        self._recipe = AngleRecipe(operation, first, second)
        if operation is operator.mul:
            self._scale = _scale_of(first) * _scale_of(second)
        elif operation is operator.truediv:
            self._scale = Fraction(_scale_of(first)) / sum_of(second).magnitude
        else:
            self._scale = _scale_of(first) + _scale_of(second)

    @cached_property
    def terms(self) -> list[tuple[Bit, Exact]]:
        """Each bit with its share of the angle. The constant part is the share of the bit 1."""
        return self._sum.terms

    def __repr__(self) -> str:
        speller = SPELLER.get() or placeholder_text
        most_texts = 2 ** len(self.terms)  # A speller only knows whole numbers, so it gets a range as large as this.
        return speller(TextRequest(self._sum.logic, least=0, most=most_texts - 1))

    def __deepcopy__(self, memo: object) -> "MeasuredAngle":
        return self  # As for a bit, its table of expressions must not be copied.

    def _refuse(self, *others: object) -> NoReturn:
        """Stands for every operator that is not linear, or that needs the angle's value."""
        raise refusal(
            self._sum.logic,
            "A fraction of a measured bit can only be added, scaled, sent, and used as the angle of party.rx, ry, rz, "
            "p or cp. Do all else with the whole number, before you scale it.",
        )

    __float__ = __int__ = __bool__ = __hash__ = __round__ = __abs__ = _refuse
    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __pow__ = __rpow__ = __rtruediv__ = _refuse

    def __add__(self, other: object) -> "MeasuredAngle":
        return _calculate_on_sums(operator.add, self, other)  # type: ignore[return-value]

    def __sub__(self, other: object) -> "MeasuredAngle":
        return _calculate_on_sums(operator.sub, self, other)  # type: ignore[return-value]

    def __mul__(self, other: object) -> "MeasuredAngle":
        return _calculate_on_sums(operator.mul, self, other)  # type: ignore[return-value]

    def __truediv__(self, other: object) -> "MeasuredAngle":
        return _calculate_on_sums(operator.truediv, self, other)  # type: ignore[return-value]

    def __rsub__(self, other: object) -> "MeasuredAngle":
        return -self + other

    def __neg__(self) -> "MeasuredAngle":
        return self * -1

    def __pos__(self) -> "MeasuredAngle":
        return self

    __radd__ = __add__
    __rmul__ = __mul__


def sum_of(value: object) -> Sum:
    """A bit, a measured number, an angle or a plain number as a `Sum`."""
    if isinstance(value, ComputedNumber | MeasuredAngle):
        return value._sum
    if isinstance(value, Bit):
        return Sum.of(with_place_values(value._digits))
    assert is_number(value)
    return Sum.of([(ONE, _exact(value))])


def _exact(number: float) -> Exact:
    """A plain number as an int, or as the fraction that a float stands for."""
    return int(number) if is_whole(number) else Fraction(*number.as_integer_ratio())


def _scale_of(value: object) -> Exact:
    """How large an operand could be if none of its terms cancelled."""
    return value._scale if isinstance(value, MeasuredAngle) else sum_of(value).magnitude


def is_whole(value: object) -> bool:
    """Whether it is of a type of whole numbers, measured or plain. The float 2.0 is not."""
    return isinstance(value, Bit | Integral | np.bool_)


def _is_an_operand(value: object) -> bool:
    """Whether it is a whole number, a finite float or an angle, and so can be written as a `Sum`."""
    if isinstance(value, float | np.floating):
        return math.isfinite(value)
    return is_whole(value) or isinstance(value, MeasuredAngle)


def _cannot_compute_error(operands: Sequence[object], what: str = "This") -> ProtocolError:
    """The refusal of an operation. It is noted in the run of the first operand that has no value."""
    message = f"{what} cannot be worked out from a measured bit: {NO_VALUE}"
    for operand in operands:
        if isinstance(operand, MeasuredAngle) or unknown_bits(operand):
            return refusal(sum_of(operand).logic, message)
    return refusal(RunLogic(), message)


def _whole_number(value: Sum) -> ComputedNumber | ComputedInt:
    """The number that a program gets for a sum: an int if no unknown bit is left in it."""
    return ComputedNumber(value) if value.weights else ComputedInt(value.constant)


def _calculate_on_sums(operation: Callable[..., object], first: object, second: object) -> object:
    """Apply `+`, `-`, `*` or `/`. The result is a whole number where Python's would be an int, and else an angle."""
    if not (_is_an_operand(first) and _is_an_operand(second)):
        raise _cannot_compute_error([first, second])
    left = sum_of(first)
    right = sum_of(second)

    if operation is operator.add:
        result = left.plus(right)
    elif operation is operator.sub:
        result = left.plus(right.times(sum_of(-1)))
    elif operation is operator.mul:
        if left.weights and right.weights:  # The product has a term for each pair of terms, so keep those few.
            left = left.with_few_terms() if is_whole(first) else left
            right = right.with_few_terms() if is_whole(second) else right
        result = left.times(right)
    else:
        if right.weights or isinstance(second, MeasuredAngle):
            raise _cannot_compute_error([first, second], "A division by it")
        result = left.times(sum_of(1 / Fraction(right.constant)))

    if operation is not operator.truediv and is_whole(first) and is_whole(second):
        return _whole_number(result)
    # Terms that cancel leave Python's rounding errors behind, so only a product with 0 becomes a plain float.
    logic = common_logic(left.logic, right.logic)
    angle = MeasuredAngle(result._replace(logic=logic), operation, first, second)
    return angle if angle._scale else 0.0


def _remainder(value: Sum, divisor: int) -> ComputedNumber:
    """The number `value % divisor`, for a positive divisor."""
    if divisor.bit_count() == 1:  # A power of two leaves the lowest digits.
        return ComputedNumber.of_bits(value.lowest_bits(divisor.bit_length() - 1))
    reduced = value.with_weights_modulo(divisor)
    _, remainder = divide(reduced.lowest_bits(reduced.most.bit_length()), divisor)
    return ComputedNumber.of_bits(remainder, most=divisor - 1)


def _quotient(value: Sum, divisor: int) -> object:
    """The number `value // divisor`, for a positive divisor."""
    # Take out the multiple of the divisor that is always there. What is left is not negative, and so has digits.
    least_quotient = value.least // divisor
    rest = value.plus_constant(-least_quotient * divisor)
    quotient, _ = divide(rest.lowest_bits(rest.most.bit_length()), divisor)
    return ComputedNumber.of_bits(quotient, most=rest.most // divisor) + least_quotient


def _absolute_value(number: Bit) -> ComputedNumber | ComputedInt:
    """The number times its sign, with limits that show that it is not negative."""
    sign = 1 - 2 * (number < 0)
    result = sum_of(number * sign)
    value = sum_of(number)
    return _whole_number(result._replace(low=0, high=max(abs(value.least), abs(value.most))))


def _calculate_on_whole_numbers(operation: Callable[..., object], first: Bit | int, second: Bit | int) -> object:
    """Apply `%`, `//`, `divmod`, `<<`, `>>`, `**`, `&`, `|` or `^`, in those cases that a circuit can compute."""
    left = sum_of(first)
    right = sum_of(second)
    # The value of each operand, or None if it has none yet.
    left_value = None if left.weights else int(left.constant)
    right_value = None if right.weights else int(right.constant)
    have_digits = left.least >= 0 and right.least >= 0

    match operation.__name__:
        case "mod" if right_value is not None and right_value > 0:
            return _remainder(left, right_value)
        case "floordiv" if right_value is not None and right_value > 0:
            return _quotient(left, right_value)
        case "divmod":
            return first // second, first % second

        case "lshift" if right_value is not None and 0 <= right_value <= _LONGEST_SHIFT:
            return first * 2**right_value
        case "rshift" if right_value is not None and 0 <= right_value <= _LONGEST_SHIFT:
            return first // 2**right_value
        case "lshift" | "rshift" if have_digits and right.most <= _LONGEST_SHIFT:
            digits = shift(bits_of(first), bits_of(second), is_left=operation is operator.lshift)
            return ComputedNumber.of_bits(digits)

        case "pow" if left_value == -1 and right.least >= 0:
            return 1 - 2 * _remainder(right, 2)
        case "pow" if right_value is not None and 0 < right_value <= _HIGHEST_POWER:
            return math.prod([first] * right_value)
        case "pow" if left_value == 2:
            return 1 << second

        case "and_" if right_value is not None and right_value >= 0:
            # A mask needs only the lowest digits, and even a negative number has those.
            lowest_digits = _remainder(left, 2 ** right_value.bit_length())
            return ComputedNumber.of_bits(combine_digits(operator.and_, lowest_digits, right_value))
        case "and_" | "or_" | "xor" if have_digits:
            return ComputedNumber.of_bits(combine_digits(operation, first, second))
    raise _cannot_compute_error([first, second])


def _calculate(operation: Callable[..., object], operands: Sequence[object]) -> object:
    """Apply an operation, such as `operator.add` or `abs`, to operands of which some have no value yet."""
    match operation.__name__, operands:
        case "add" | "sub" | "mul" | "truediv", [first, second]:
            return _calculate_on_sums(operation, first, second)
        case "neg", [Bit() as number]:
            return number * -1
        case "pos" | "round", [Bit() as number]:
            return number * 1
        case "abs", [Bit() as number]:
            return _absolute_value(number)
        case "bit_count", [Bit() as number]:
            return sum(number._digits)
        case _, [Bit() | int() as first, Bit() | int() as second]:
            return _calculate_on_whole_numbers(operation, first, second)
    raise _cannot_compute_error(operands)


Bit._calculate = staticmethod(_calculate)
