"""Arithmetic on measured bits and numbers. It gives expressions in the bits, and so needs no table."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from typing import Any, NoReturn

import numpy as np

from ..support.errors import ProtocolError
from .adders import divided, shifted, weighted
from .bits import (
    NO_VALUE,
    ONE,
    SPELLER,
    ZERO,
    Bit,
    ComputedInt,
    RunLogic,
    Spelled,
    is_number,
    no_text,
    refusal,
    unknown_bits,
)
from .measured_numbers import MeasuredNumber, bits_of, bitwise, comparison
from .sums import Exact, Sum, common_logic

_LONGEST_SHIFT, _HIGHEST_POWER = 1024, 8


def _comparison(holds: Callable[[float, float], bool]) -> Callable[[Bit, object], Bit]:
    in_binary = comparison(holds)

    def method(self: Bit, other: object) -> Bit:
        if not (isinstance(other, Bit) or is_number(other)):
            return NotImplemented
        lowest = min(0, *(sum_of(each).limits[0] for each in (self, other) if isinstance(each, Bit)))
        if not lowest:
            return in_binary(self, other)
        # Only a number that is not negative has bits, so both sides are raised. That must not round a threshold.
        if isinstance(other, Bit):
            return holds(self - lowest, other - lowest)  # type: ignore[return-value]
        if other.real != other or abs(other) == math.inf:
            return Bit(holds(0, other))
        return holds(self - lowest, _exact(other.real) - lowest)  # type: ignore[return-value, arg-type]

    return method


def _bitwise(operation: Callable[[int, int], int]) -> Callable[..., Any]:
    """Even a constant result stays a `ComputedNumber`: with plain values it may be a bit or an int."""
    return lambda self, other: _calculate(operation, [self, int(other) if isinstance(other, Integral) else other])


class ComputedNumber(MeasuredNumber):
    """What arithmetic on measured bits gives. It is written in binary only when something needs its bits."""

    __slots__ = ("_sum",)

    def __init__(self, value: Sum) -> None:
        self._sum = value
        value.logic.has_arithmetic = True

    @classmethod
    def of_bits(cls, bits: Iterable[Bit], most: int | None = None) -> "ComputedNumber":
        own = list(bits) or [ZERO]
        value = Sum.of(weighted(own))
        number = cls(value if most is None else value._replace(high=min(most, value.high)))
        MeasuredNumber.__init__(number, own)
        return number

    def __getattr__(self, name: str) -> object:
        if name == "_bits":
            low, high = self._sum.limits
            if low < 0:
                message = "This number may be negative, so it has no bits. Take a remainder, or add a constant to it."
                raise refusal(self._sum.logic, message)
            MeasuredNumber.__init__(self, self._sum.binary(max(1, high.bit_length())))
            return self._bits
        if name in Bit.__slots__ and len(self._bits) == 1:
            return object.__getattribute__(self, name)
        return super().__getattr__(name)

    @property
    def _unknown(self) -> list[Bit]:
        return [bit for bit, _ in self._sum.terms if bit is not ONE]

    @property
    def _is_known(self) -> bool:
        return not self._sum.weights

    @property
    def _spelled(self) -> Spelled:
        return Spelled(self._sum.logic, *self._sum.limits)

    def in_binary(self) -> "ComputedNumber":
        """As a message holds it. What the receiver adds to it then grows with its length, and not with its terms."""
        return self.of_bits(self._places, self._sum.limits[1])

    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __or__ = __ror__ = _bitwise(operator.or_)
    __and__ = __rand__ = _bitwise(operator.and_)
    __xor__ = __rxor__ = _bitwise(operator.xor)
    __hash__ = Bit.__hash__

    def __getitem__(self, place: int) -> Bit:
        if isinstance(place, Integral | Bit) and 0 <= place < _LONGEST_SHIFT and self._sum.low < 0:
            return self._sum.binary(int(place) + 1)[-1]
        return super().__getitem__(place)

    def __invert__(self) -> NoReturn:
        raise refusal(self._sum.logic, "On a computed number, ~ would not be 'not'. Write `number == 0`.")

    def __index__(self) -> int:
        return int(self._sum.constant) if self._is_known else int(self._unknown[0])

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return ComputedNumber, (self._sum,)


class MeasuredAngle:
    """A real number that is linear in measured bits. A rotation by it is one rotation for each of them.

    Its `_sum` is exact, while Python would round each step of its `_recipe`. The two differ by about 10⁻¹⁶ of its
    `_scale`, which is how large it would be if no terms cancelled.
    """

    def __init__(self, value: Sum, operation: Callable[..., object], first: object, second: object) -> None:
        self._sum = value
        value.logic.has_arithmetic = True
        self._recipe = (operation, first, second)
        if operation is operator.mul:
            self._scale = _scale_of(first) * _scale_of(second)
        elif operation is operator.truediv:
            self._scale = Fraction(_scale_of(first)) / sum_of(second).magnitude
        else:
            self._scale = _scale_of(first) + _scale_of(second)

    @cached_property
    def terms(self) -> list[tuple[Bit, Exact]]:
        return self._sum.terms

    def __repr__(self) -> str:
        return (SPELLER.get() or no_text)(Spelled(self._sum.logic, 0, (1 << len(self.terms)) - 1))

    def __deepcopy__(self, memo: object) -> "MeasuredAngle":
        return self

    def _refuse(self, *others: object) -> NoReturn:
        raise refusal(
            self._sum.logic,
            "A fraction of a measured bit can only be added, scaled, sent, and used as the angle of party.rx, ry, rz, "
            "p or cp. Do all else with the whole number, before you scale it.",
        )

    __float__ = __bool__ = __hash__ = __round__ = __abs__ = __eq__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse
    __int__ = __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __pow__ = __rpow__ = __rtruediv__ = _refuse

    def __add__(self, other: object) -> "MeasuredAngle":
        return _scaled_or_added(operator.add, self, other)  # type: ignore[return-value]

    def __sub__(self, other: object) -> "MeasuredAngle":
        return _scaled_or_added(operator.sub, self, other)  # type: ignore[return-value]

    def __mul__(self, other: object) -> "MeasuredAngle":
        return _scaled_or_added(operator.mul, self, other)  # type: ignore[return-value]

    def __truediv__(self, other: object) -> "MeasuredAngle":
        return _scaled_or_added(operator.truediv, self, other)  # type: ignore[return-value]

    def __rsub__(self, other: object) -> "MeasuredAngle":
        return -self + other

    def __neg__(self) -> "MeasuredAngle":
        return self * -1

    def __pos__(self) -> "MeasuredAngle":
        return self

    __radd__, __rmul__ = __add__, __mul__


def sum_of(value: object) -> Sum:
    if isinstance(value, ComputedNumber | MeasuredAngle):
        return value._sum
    if isinstance(value, Bit):
        return Sum.of(weighted(value._places))
    assert is_number(value)
    return Sum.of([(ONE, _exact(value))])


def _exact(number: float) -> Exact:
    return int(number) if _is_whole(number) else Fraction(*number.as_integer_ratio())


def _scale_of(value: object) -> Exact:
    return value._scale if isinstance(value, MeasuredAngle) else sum_of(value).magnitude


def _is_whole(value: object) -> bool:
    return isinstance(value, Bit | Integral | np.bool_)


def _not_computed(operands: Sequence[object], what: str = "This") -> ProtocolError:
    logics = (sum_of(each).logic for each in operands if isinstance(each, MeasuredAngle) or unknown_bits(each))
    return refusal(next(logics, RunLogic()), f"{what} cannot be worked out from a measured bit: {NO_VALUE}")


def _number(value: Sum) -> object:
    return ComputedNumber(value) if value.weights else ComputedInt(value.constant)


def _scaled_or_added(operation: Callable[..., object], first: object, second: object) -> object:
    if not (_is_an_operand(first) and _is_an_operand(second)):
        raise _not_computed([first, second])
    a, b = sum_of(first), sum_of(second)
    if operation is operator.truediv:
        if b.weights or isinstance(second, MeasuredAngle):
            raise _not_computed([first, second], "A division by it")
        value = a.times(sum_of(1 / Fraction(b.constant)))
    elif operation is operator.mul:
        if a.weights and b.weights:
            a, b = (_with_few_terms(each) if _is_whole(own) else each for each, own in ((a, first), (b, second)))
        value = a.times(b)
    else:
        value = a.plus(b if operation is operator.add else b.times(sum_of(-1)))
    if operation is not operator.truediv and _is_whole(first) and _is_whole(second):
        return _number(value)
    # Terms that cancel leave Python's rounding errors behind, so only a product with 0 becomes a plain float.
    angle = MeasuredAngle(value._replace(logic=common_logic(a.logic, b.logic)), operation, first, second)
    return angle if angle._scale else 0.0


def _is_an_operand(value: object) -> bool:
    if isinstance(value, float | np.floating):
        return math.isfinite(value)
    return _is_whole(value) or isinstance(value, MeasuredAngle)


def _with_few_terms(value: Sum) -> Sum:
    low, high = value.limits
    if (width := (high - low).bit_length()) >= len(value.weights):
        return value
    return Sum.of(weighted(value.offset(-low).binary(width)))._replace(high=high - low).offset(low)


def _remainder(value: Sum, divisor: int) -> ComputedNumber:
    if divisor & (divisor - 1) == 0:
        return ComputedNumber.of_bits(value.binary(divisor.bit_length() - 1))
    small = value.modulo(divisor)
    return ComputedNumber.of_bits(divided(small.binary(small.limits[1].bit_length()), divisor)[1], divisor - 1)


def _quotient(value: Sum, divisor: int) -> object:
    low, high = value.limits
    least = low // divisor
    bits = value.offset(-least * divisor).binary((high - least * divisor).bit_length())
    return ComputedNumber.of_bits(divided(bits, divisor)[0], high // divisor - least) + least


def _of_two(operation: Callable[..., object], first: Bit | int, second: Bit | int) -> object:
    a, b = sum_of(first), sum_of(second)
    known = None if b.weights else int(b.constant)
    match operation.__name__:
        case "mod" if known is not None and known > 0:
            return _remainder(a, known)
        case "floordiv" if known is not None and known > 0:
            return _quotient(a, known)
        case "divmod":
            return first // second, first % second
        case "lshift" | "rshift" if known is not None and 0 <= known <= _LONGEST_SHIFT:
            return first * 2**known if operation is operator.lshift else first // 2**known
        case "lshift" | "rshift" if min(a.limits[0], b.limits[0]) >= 0 and b.limits[1] <= _LONGEST_SHIFT:
            return ComputedNumber.of_bits(shifted(bits_of(first), bits_of(second), operation is operator.lshift))
        case "pow" if not a.weights and a.constant == -1 and b.limits[0] >= 0:
            return 1 - 2 * _remainder(b, 2)
        case "pow" if known is not None and 0 < known <= _HIGHEST_POWER:
            return math.prod([first] * known)
        case "pow" if not a.weights and a.constant == 2:
            return 1 << second
        case "and_" if known is not None and known >= 0:
            return bitwise(operator.and_, ComputedNumber.of_bits)(_remainder(a, 1 << known.bit_length()), known)
        case "and_" | "or_" | "xor" if min(a.limits[0], b.limits[0]) >= 0:
            return bitwise(operation, ComputedNumber.of_bits)(first, second)
    raise _not_computed([first, second])


def _calculate(operation: Callable[..., object], operands: Sequence[object]) -> object:
    match operation.__name__, operands:
        case "add" | "sub" | "mul" | "truediv", [first, second]:
            return _scaled_or_added(operation, first, second)
        case "neg" | "pos" | "round", [Bit() as only]:
            return only * (-1 if operation is operator.neg else 1)
        case "abs", [Bit() as only]:
            size = sum_of(only * (1 - 2 * (only < 0)))
            return _number(size._replace(low=0, high=max(map(abs, sum_of(only).limits))))
        case "bit_count", [Bit() as only]:
            return sum(only._places)
        case _, [Bit() | int() as first, Bit() | int() as second]:
            return _of_two(operation, first, second)
    raise _not_computed(operands)


Bit._calculate = staticmethod(_calculate)
