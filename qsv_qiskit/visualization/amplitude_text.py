"""An amplitude as the coefficient of a ket: in plain text, LaTeX or HTML.

Each form begins with its sign, so that the terms of a state can be joined. The last two are exact for a root of unity
over the root of a whole number: 0.25 + 0.433…i is written e^(iπ/3)/2. Any other amplitude is given in decimals.
"""

import cmath
import math
from fractions import Fraction
from typing import NamedTuple

_MAX_PHASE_DENOMINATOR = 48


class _ExactAmplitude(NamedTuple):
    """The amplitude e^(iπ·phase) / √inverse_chance."""

    phase: Fraction
    """In units of π, from −1 to 1."""
    inverse_chance: int

    @property
    def is_in_upper_half(self) -> bool:
        """Whether it is written with a plus, as 1 and i are, and not with a minus, as −1 and −i are."""
        return 0 <= self.phase < 1

    @property
    def whole_root(self) -> int | None:
        """The square root of `inverse_chance`, if that is a whole number."""
        root = math.isqrt(self.inverse_chance)
        return root if root**2 == self.inverse_chance else None


def _exact_form(amplitude: complex, phase_tolerance: float) -> _ExactAmplitude | None:
    """Recognise an amplitude as an exact one, or give None. The tolerance is in units of π."""
    inverse_chance = 1 / abs(amplitude) ** 2
    phase = cmath.phase(amplitude) / math.pi
    exact_phase = Fraction(phase).limit_denominator(_MAX_PHASE_DENOMINATOR)
    if abs(inverse_chance - round(inverse_chance)) > 1e-6 or abs(phase - exact_phase) > phase_tolerance:
        return None
    return _ExactAmplitude(exact_phase, round(inverse_chance))


def amplitude_as_decimal(amplitude: complex) -> str:
    """An amplitude to three decimals, such as +0.500 or (+0.000-0.707i)."""
    # Adding 0.0 turns −0.0 into 0.0.
    real = round(amplitude.real, 3) + 0.0
    imaginary = round(amplitude.imag, 3) + 0.0
    return f"({real:+.3f}{imaginary:+.3f}i)" if imaginary else f"{real:+.3f}"


def amplitude_as_latex(amplitude: complex) -> str:
    """An amplitude in LaTeX, with a space at its end. A factor of 1 is left out, so −1 is only a minus."""
    exact = _exact_form(amplitude, phase_tolerance=1e-9)
    if exact is None:
        return f"+ ({amplitude.real:.4f}{amplitude.imag:+.4f}i) "
    sign = "+" if exact.is_in_upper_half else "-"
    numerator = _phase_as_latex(exact.phase % 1)  # The sign stands for half a turn.
    if exact.inverse_chance == 1:
        return f"{sign} " if numerator == "1" else f"{sign} {numerator} "
    denominator = rf"\sqrt{{{exact.inverse_chance}}}" if exact.whole_root is None else str(exact.whole_root)
    return rf"{sign} \frac{{{numerator}}}{{{denominator}}} "


def _phase_as_latex(phase: Fraction) -> str:
    """The factor e^(iπ·phase), for a phase of at least 0 and less than 1."""
    if phase == 0:
        return "1"
    if phase == Fraction(1, 2):
        return "i"
    multiple = "" if phase.numerator == 1 else phase.numerator
    return rf"e^{{{multiple}i\pi/{phase.denominator}}}"


def amplitude_as_html(amplitude: complex) -> str:
    """An amplitude in HTML, which reads like + 1/√2, − i/2 or + e^(−iπ/3)/2."""
    exact = _exact_form(amplitude, phase_tolerance=1e-6)
    if exact is None:
        digits = ".3f" if abs(amplitude) >= 0.01 else ".1e"
        return f"+ ({amplitude.real:{digits}}{amplitude.imag:+{digits}}<i>i</i>)"
    phase = exact.phase
    denominator = f"√{exact.inverse_chance}" if exact.whole_root is None else str(exact.whole_root)
    if phase.denominator <= 2:  # The phase factor is ±1 or ±i.
        sign = "+" if exact.is_in_upper_half else "−"
        numerator = "1" if phase.denominator == 1 else "<i>i</i>"
        return f"{sign} {numerator}/{denominator}"
    exponent_sign = "−" if phase < 0 else ""
    multiple = "" if abs(phase.numerator) == 1 else abs(phase.numerator)
    return f"+ <i>e</i><sup>{exponent_sign}{multiple}<i>i</i>π/{phase.denominator}</sup>/{denominator}"
