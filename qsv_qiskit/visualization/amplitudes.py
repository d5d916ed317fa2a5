"""How the two terms of the GHZ state add up or cancel in each outcome, after W_h."""

import cmath
import math
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from ..protocols.gates import w_matrix
from ..protocols.solitude import Guess
from ..solitude.program import Program
from ..solitude.variants import guess_name
from ..support.errors import InputError
from .kets import R_SYMBOLS, State
from .states import states
from .style import BLUE, GREY, INK, ORANGE, PALE, VERMILION, axes, legend_below

Readout = tuple[int, ...]

_MOST_OUTCOMES, _MOST_CONTENDERS, _PER_ROW = 16, 6, 8
_MATH = (r"\hat{0}", r"\hat{1}", r"\varnothing", r"{\times}")
_TINY = 1e-9


def plot_amplitudes(program: Program, guess: Guess | int, *, ax: Axes | None = None) -> Axes:
    """Draw, for each outcome of the contenders, the two amplitudes that W_h sends there, as arrows, and their sum.

    One arrow comes from "all hold 0̂" and one from "all hold 1̂". Its angle is its phase, so opposite arrows cancel.
    The branch is that in which step 3 says "consistent".

    Args:
        program: From `compile_solitude`, with 1 to 6 contenders.
        guess: The instance's (h, m), or h in the lean variant.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If there is no such instance, or there are too few or too many contenders.

    Example:
        >>> ax = qsv.plot_amplitudes(qsv.compile_solitude("ring:3", "110"), (2, 3))
    """
    weight = sum(program.inputs)
    if not 1 <= weight <= _MOST_CONTENDERS:
        raise InputError(f"There are {weight} contenders. Amplitudes can be drawn for 1 to {_MOST_CONTENDERS}.")
    instance, parts = program.instances[guess], contributions(program, guess)
    shown = sorted(parts, key=lambda outcome: len(set(outcome)) > 1)[:_MOST_OUTCOMES]
    across, down = min(_PER_ROW, len(shown)), math.ceil(len(shown) / _PER_ROW)
    ax = axes(ax, max(5.5, 1.25 * across), 1.0 + 1.75 * down)
    scale = max(abs(value) for outcome in shown for value in (*parts[outcome], sum(parts[outcome])))
    for place, outcome in enumerate(shown):
        _draw_dial(ax, complex(2.4 * (place % _PER_ROW), -3.3 * (place // _PER_ROW)), outcome, parts[outcome], scale)
    ax.set(xlim=(-1.2, 2.4 * across - 1.2), ylim=(1.6 - 3.3 * down, 1.7), aspect="equal")
    ax.axis("off")
    more = f" ({len(parts) - len(shown)} more outcomes not shown)" * (len(parts) > len(shown))
    title = f"Instance {guess_name(instance.label)}, after $W_{{{instance.h}}}$; equal outcomes are shaded{more}"
    ax.set_title(title, fontsize=10)
    legend_below(
        ax,
        [
            Line2D([], [], color=BLUE, linewidth=3, label=r"from all $\hat{0}$"),
            Line2D([], [], color=ORANGE, linewidth=1.5, label=r"from all $\hat{1}$"),
            Line2D([], [], color=INK, marker="o", markersize=4, linestyle="", label="their sum"),
        ],
    )
    return ax


def contributions(program: Program, guess: Guess | int) -> dict[Readout, tuple[complex, complex]]:
    """What each term of the circuit's state before W_h gives to each outcome; checked against its state after."""
    before, after = map(_amplitudes, states(program, guess)[3:])
    weight, gate = sum(program.inputs), w_matrix(program.instances[guess].h)
    parts = {}
    for outcome in product(range(4), repeat=weight):
        zeros, ones = (complex(before.get((bit,) * weight, 0) * gate[list(outcome), bit].prod()) for bit in (0, 1))
        if abs(zeros) + abs(ones) > _TINY:
            parts[outcome] = zeros, ones
    if abs(sum(np.conj(after.get(outcome, 0)) * sum(pair) for outcome, pair in parts.items())) < 1 - _TINY:
        raise InputError("This circuit does not apply W_h to a GHZ state, so it has no two terms. Compile it afresh.")
    return parts


def _amplitudes(state: State) -> dict[Readout, complex]:
    names = [register.name for register in state.registers if register.group == "R" and register.is_contenders]
    symbols = list(R_SYMBOLS.values())
    return {tuple(symbols.index(contents[name]) for name in names): amplitude for amplitude, contents in state.terms}


def _draw_dial(ax: Axes, centre: complex, outcome: Readout, pair: tuple[complex, complex], scale: float) -> None:
    def place(value: complex) -> tuple[float, float]:
        return (centre + value / scale).real, (centre + value / scale).imag

    face = PALE if len(set(outcome)) == 1 else "white"
    ax.add_patch(Circle(place(0), 1, facecolor=face, edgecolor=GREY, linewidth=0.6))
    for value, colour, width in zip(pair, (BLUE, ORANGE), (3.2, 1.5), strict=True):
        if abs(value) > _TINY:
            arrow = {"arrowstyle": "-|>", "color": colour, "lw": width, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8}
            ax.annotate("", place(value), place(0), arrowprops=arrow)
    total = sum(pair)
    ax.plot(*place(total), "o", color=INK, markersize=4, zorder=5)
    ket = "$|" + r"\,".join(_MATH[symbol] for symbol in outcome) + r"\rangle$"
    ax.text(centre.real, centre.imag + 1.12, ket, ha="center", va="bottom", fontsize=10)
    cancels = abs(total) < _TINY
    text = "cancels: 0" if cancels else f"{abs(total):.2g} ∠ {round(math.degrees(cmath.phase(total))) % 360}°"
    ax.text(centre.real, centre.imag - 1.15, text, ha="center", va="top", size=8, color=VERMILION if cancels else INK)
