"""Turn an angle that has no value yet into rotations, each under a condition.

Rotations about one axis add up, so `0.5 * a + 0.25 * b + 1` becomes one by 1, one by 0.5 if `a`, and one by 0.25 if
`b`. That adds the terms exactly, while Python rounds after each step. Below about 4 million the two agree to 10⁻⁹.
An angle that may be larger gets one rotation for each value of its bits, by just the float that Python would give.
If it has too many bits for that, it is refused; but the numbers from a call are wide only in form, and so there each
shot is checked.
"""

import cmath
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import partial, reduce
from itertools import product
from operator import and_

from ..support.errors import ProtocolError
from .arithmetic import MeasuredAngle, sum_of
from .bits import ONE, Bit, RoundingCheck, bit_of, refusal
from .host import NeedsValuesError
from .sums import Exact, Sum

SAME_ANGLE = 1e-8
"""Two angles that differ by less are one angle, rounded in two ways."""

_LARGEST_PRECISE_SCALE = 2**22
_LARGEST_WHOLE_FLOAT = 2**53
_MOST_BITS_LISTED = 8
_ADVICE = "Take a remainder of the whole number before you scale it, or get its value with party.read."

Rotations = list[tuple[Bit, float]]
"""Each angle, after the bit that must be 1 for it to apply."""


def rotations_of(angle: Bit | MeasuredAngle) -> Rotations:
    exact = sum_of(angle)
    if _is_precise(angle):
        return _term_by_term(exact)
    literals = sorted({literal for whole in _whole_numbers_in(angle) for literal in whole.weights})
    if len(literals) <= _MOST_BITS_LISTED:
        return list(_value_by_value(angle, literals))
    if exact.logic.rounding_checks is None or not all(_is_within(sys.float_info.max, w) for _, w in exact.terms):
        raise refusal(exact.logic, f"This angle may be so large that Python would round it noticeably. {_ADVICE}")
    exact.logic.rounding_checks.append(RoundingCheck([*literals, *exact.weights], partial(_check_rounding, angle)))
    return _term_by_term(exact)


def _is_precise(angle: Bit | MeasuredAngle) -> bool:
    if isinstance(angle, MeasuredAngle):
        return angle._scale <= _LARGEST_PRECISE_SCALE
    return sum_of(angle).magnitude <= _LARGEST_WHOLE_FLOAT


def _is_within(limit: float, number: Exact) -> bool:
    return -limit <= number <= limit


def _term_by_term(exact: Sum) -> Rotations:
    """Each condition is one that fails if all bits are 0.

    A sum keeps the product a·b as 1 − (~a | ~b). As it stands, that would be two large rotations that must cancel.
    """
    at_zero = exact.logic.values(exact.weights, defaultdict(int))
    constant = exact.value_at(at_zero)
    rotations = [(ONE, _as_float(constant))] if constant else []
    for literal, weight in exact.weights.items():
        condition = bit_of(exact.logic, literal)
        if at_zero[literal]:
            rotations.append((~condition, _as_float(-weight)))
        else:
            rotations.append((condition, _as_float(weight)))
    return rotations


def _as_float(angle: Exact) -> float:
    """A float that gives the same rotation. A large angle loses its whole multiples of 4π first."""
    if _is_within(_LARGEST_PRECISE_SCALE, angle):
        return float(angle)
    # The exponential of a float is accurate however large that is, so the angle is taken off in floats.
    half_turn = complex(1)
    rest = Fraction(angle)
    while abs(rest) > 1e-17:
        part = float(rest)
        half_turn *= cmath.exp(0.5j * part)
        rest -= Fraction(part)
    return 2 * cmath.phase(half_turn)


def _value_by_value(angle: Bit | MeasuredAngle, literals: list[int]) -> Iterator[tuple[Bit, float]]:
    logic = sum_of(angle).logic
    for row in product((0, 1), repeat=len(literals)):
        values = dict(zip(literals, row, strict=True))
        matches = (bit_of(logic, literal) == value for literal, value in values.items())
        if rounded := _as_python_rounds(angle, values):
            yield reduce(and_, matches, ONE), rounded


def _check_rounding(angle: Bit | MeasuredAngle, values: Mapping[int, int]) -> None:
    rounded = _as_python_rounds(angle, values)
    if abs(Fraction(rounded) - sum_of(angle).value_at(values)) > SAME_ANGLE:
        raise NeedsValuesError(
            f"In one shot an angle is {rounded:.3g}, and Python would round it in a way that one circuit cannot "
            f"follow. {_ADVICE}"
        )


def _whole_numbers_in(angle: object) -> Iterator[Sum]:
    waiting = [angle]
    while waiting:
        part = waiting.pop()
        if isinstance(part, MeasuredAngle):
            waiting += part._recipe[1:]
        elif isinstance(part, Bit):
            yield sum_of(part)


def _as_python_rounds(angle: Bit | MeasuredAngle, values: Mapping[int, int]) -> float:
    """The float that the program would have computed from these values of the literals."""

    def plain(part: object) -> object:
        if isinstance(part, MeasuredAngle):
            operation, first, second = part._recipe
            return operation(plain(first), plain(second))
        return sum_of(part).value_at(values) if isinstance(part, Bit) else part

    try:
        rounded = float(plain(angle))  # type: ignore[arg-type]
    except (OverflowError, RecursionError):
        raise _too_large(angle) from None
    if not cmath.isfinite(rounded):
        raise _too_large(angle)
    return rounded


def _too_large(angle: Bit | MeasuredAngle) -> ProtocolError:
    return refusal(sum_of(angle).logic, f"This angle is too large to work out. {_ADVICE}")
