"""Turn an angle that has no value yet into rotations, each under a condition.

Rotations about one axis add up, so `0.5 * a + 0.25 * b + 1` becomes one by 1, one by 0.5 if `a`, and one by 0.25 if
`b`. That adds the terms exactly, while Python rounds each operation. Below about 4 million the two agree to 10⁻⁹.

An angle that may be larger gets one rotation for each value of its bits, by just the float that Python would give.
If it has too many bits for that, it is refused. The exception is a circuit that calls a classical function: the
numbers from such a call are wide only in form, so the terms are added exactly, and each shot is checked afterwards.

A *literal* is the int that names a bit's Boolean expression in `logic.py`. An angle's `Sum` has a weight for each.
"""

import cmath
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import partial
from itertools import product
from typing import NamedTuple

from ..support.errors import ProtocolError
from .arithmetic import MeasuredAngle, sum_of
from .bits import ONE, Bit, RoundingCheck, bit_of, refusal
from .host import NeedsValuesError
from .sums import Exact, Sum

SAME_ANGLE = 1e-8
"""Two angles that differ by less are one angle, rounded in two ways."""

_LARGEST_PRECISE_SCALE = 2**22
"""Up to this size of an angle's terms, Python's rounding does not matter."""
_LARGEST_WHOLE_FLOAT = 2**53
"""Up to here, every whole number is a float."""
_MOST_BITS_LISTED = 8
"""The most bits for each of whose values an angle may get a rotation of its own."""
_ADVICE = "Take a remainder of the whole number before you scale it, or get its value with party.read."


class Rotation(NamedTuple):
    """A rotation that applies in those shots in which its condition is 1."""

    condition: Bit
    angle: float


def rotations_of(angle: Bit | MeasuredAngle) -> list[Rotation]:
    """Rotations that in every shot add up to the angle that Python would have computed."""
    exact = sum_of(angle)
    if _is_precise(angle):
        return _term_by_term(exact)

    literals = sorted({literal for number in _whole_numbers_in(angle) for literal in number.weights})
    if len(literals) <= _MOST_BITS_LISTED:
        return _value_by_value(angle, literals)

    checks = exact.logic.rounding_checks  # None if single shots cannot be checked.
    terms_fit_in_floats = all(_is_within(weight, sys.float_info.max) for _, weight in exact.terms)
    if checks is None or not terms_fit_in_floats:
        raise refusal(exact.logic, f"This angle may be so large that Python would round it noticeably. {_ADVICE}")
    checks.append(RoundingCheck([*literals, *exact.weights], partial(_check_rounding, angle)))
    return _term_by_term(exact)


def _is_precise(angle: Bit | MeasuredAngle) -> bool:
    """Whether the angle is so small that Python's floats would agree with its exact sum."""
    if isinstance(angle, MeasuredAngle):
        return angle._scale <= _LARGEST_PRECISE_SCALE
    return sum_of(angle).magnitude <= _LARGEST_WHOLE_FLOAT


def _is_within(number: Exact, limit: float) -> bool:
    return -limit <= number <= limit


def _term_by_term(exact: Sum) -> list[Rotation]:
    """One rotation for the constant, and one for each other term, whose condition fails if all measured bits are 0.

    A sum keeps the product a·b as 1 − (~a | ~b). As it stands, that would be two large rotations that must cancel.
    """
    values_at_zero = exact.logic.values(exact.weights, defaultdict(int))
    constant = exact.value_at(values_at_zero)
    rotations = [Rotation(ONE, _as_float(constant))] if constant else []
    for literal, weight in exact.weights.items():
        condition = bit_of(exact.logic, literal)
        if values_at_zero[literal]:  # The constant includes this weight, so take it back where the condition fails.
            rotations.append(Rotation(~condition, _as_float(-weight)))
        else:
            rotations.append(Rotation(condition, _as_float(weight)))
    return rotations


def _as_float(angle: Exact) -> float:
    """A float that gives the same rotation. A large angle loses its whole multiples of 4π first."""
    if _is_within(angle, _LARGEST_PRECISE_SCALE):
        return float(angle)
    # The exponential of a float is accurate however large that is. So the angle is split into a sum of floats, and
    # e^(i·angle/2) is the product of their exponentials.
    half_angle_phase = complex(1)
    rest = Fraction(angle)
    while abs(rest) > 1e-17:
        part = float(rest)
        half_angle_phase *= cmath.exp(0.5j * part)
        rest -= Fraction(part)
    return 2 * cmath.phase(half_angle_phase)


def _value_by_value(angle: Bit | MeasuredAngle, literals: list[int]) -> list[Rotation]:
    """One rotation for each assignment of the literals, by the float that Python would compute, unless that is 0."""
    logic = sum_of(angle).logic
    rotations = []
    for row in product((0, 1), repeat=len(literals)):
        values = dict(zip(literals, row, strict=True))
        rounded = _as_python_rounds(angle, values)
        if rounded:
            has_these_values = ONE
            for literal, value in values.items():
                has_these_values &= bit_of(logic, literal) == value
            rotations.append(Rotation(has_these_values, rounded))
    return rotations


def _check_rounding(angle: Bit | MeasuredAngle, values: Mapping[int, int]) -> None:
    """Refuse a shot with these values of the literals, if Python's float would differ from the exact angle."""
    rounded = _as_python_rounds(angle, values)
    exact = sum_of(angle).value_at(values)
    if abs(Fraction(rounded) - exact) > SAME_ANGLE:
        raise NeedsValuesError(
            f"In one shot an angle is {rounded:.3g}, and Python would round it in a way that one circuit cannot "
            f"follow. {_ADVICE}"
        )


def _whole_numbers_in(angle: object) -> Iterator[Sum]:
    """The measured bits and whole numbers from which the program computed the angle."""
    stack = [angle]
    while stack:
        operand = stack.pop()
        if isinstance(operand, MeasuredAngle):
            stack += [operand._recipe.first, operand._recipe.second]
        elif isinstance(operand, Bit):
            yield sum_of(operand)


def _as_python_rounds(angle: Bit | MeasuredAngle, values: Mapping[int, int]) -> float:
    """The float that the program would have computed from these values of the literals."""

    def evaluate(operand: object) -> object:
        if isinstance(operand, MeasuredAngle):
            operation, first, second = operand._recipe
            return operation(evaluate(first), evaluate(second))
        if isinstance(operand, Bit):
            return sum_of(operand).value_at(values)
        return operand

    try:
        rounded = float(evaluate(angle))  # type: ignore[arg-type]
    except (OverflowError, RecursionError):
        raise _too_large_error(angle) from None
    if not cmath.isfinite(rounded):
        raise _too_large_error(angle)
    return rounded


def _too_large_error(angle: Bit | MeasuredAngle) -> ProtocolError:
    return refusal(sum_of(angle).logic, f"This angle is too large to work out. {_ADVICE}")
