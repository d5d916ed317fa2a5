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
from ..support.display import counted
from ..support.errors import InputError
from .kets import R_SYMBOLS, State, symbol_in_latex
from .labels import note
from .sheet import Sheet
from .states import states
from .style import accent, ink, paper, stroke, tint

Readout = tuple[int, ...]

_MOST_OUTCOMES, _MOST_CONTENDERS, _PER_ROW = 16, 6, 8
_TINY = 1e-9


def plot_amplitudes(program: Program, guess: Guess | int, *, ax: Axes | None = None) -> Axes:
    """Draw, for each outcome of the contenders, the two amplitudes that :math:`W_h` sends there, and their sum.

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
    sheet = Sheet(ax)
    ax, em = sheet.ax, sheet.em
    ax.axis("off")
    sheet.settle()
    sheet.title(f"Instance {guess_name(instance.label)}, after $W_{{{instance.h}}}$\n(equal outcomes are shaded)")
    terms = [Line2D([], [], c=_pen(bit)[0], lw=_pen(bit)[1], label=rf"from all $\hat{{{bit}}}$") for bit in (0, 1)]
    sheet.legend([*terms, Line2D([], [], color=ink(), marker="o", markersize=0.45 * em, ls="", label="their sum")])
    sheet.settle()
    widest = max(sheet.width_of(text) for outcome in shown for text in (_ket(outcome), _sum_text(parts[outcome])))
    fitting = max(1, min(_PER_ROW, len(shown), int(sheet.width / (widest + 0.5 * em))))
    down = math.ceil(len(shown) / fitting)
    across, captions = math.ceil(len(shown) / down), 3.1 * sheet.line
    radius = min(0.42 * sheet.width / across, 4.5 * em)
    sheet.settle(down * (2 * radius + captions) + sheet.line)
    height = sheet.height - sheet.line
    down = max(1, min(down, int(height / (3 * em + captions))))
    radius, shown = max(em / 2, min(radius, (height / down - captions) / 2)), shown[: down * across]
    ax.set(xlim=(0, sheet.width), ylim=(-sheet.line, height), aspect="equal")
    scale = max(abs(value) for outcome in shown for value in (*parts[outcome], sum(parts[outcome])))
    for place, outcome in enumerate(shown):
        centre = complex((place % across + 0.5) * sheet.width / across, height * (1 - (place // across + 0.5) / down))
        _draw_dial(sheet, centre, radius, outcome, parts[outcome], scale)
    note(sheet, counted(len(parts) - len(shown), "more outcome") * (len(parts) > len(shown)))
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


def _pen(bit: int) -> tuple[str, float]:
    """Thick and pale under thin and dark, so that both show where they coincide."""
    return (accent(1), stroke(0.7)) if bit else (tint(accent(0), 0.5), stroke(2.2))


def _ket(outcome: Readout) -> str:
    symbols = list(R_SYMBOLS.values())
    return "$|" + r"\,".join(symbol_in_latex(symbols[each]) for each in outcome) + r"\rangle$"


def _sum_text(pair: tuple[complex, complex]) -> str:
    total = sum(pair)
    degrees = round(math.degrees(cmath.phase(total))) % 360
    return "cancels: 0" if abs(total) < _TINY else rf"{abs(total):.2g}$\angle${degrees}°"


def _draw_dial(
    sheet: Sheet, centre: complex, radius: float, outcome: Readout, pair: tuple[complex, complex], scale: float
) -> None:
    def place(value: complex) -> tuple[float, float]:
        return (centre + radius * value / scale).real, (centre + radius * value / scale).imag

    ax, face = sheet.ax, tint(ink(), 0.12) if len(set(outcome)) == 1 else paper()
    ax.add_patch(Circle(place(0), radius, facecolor=face, edgecolor=tint(ink(), 0.5), linewidth=stroke(0.4)))
    for bit, value in enumerate(pair):
        if abs(value) > _TINY:
            arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 0.7 * sheet.em}
            ax.annotate("", place(value), place(0), arrowprops=arrow | {"color": _pen(bit)[0], "lw": _pen(bit)[1]})
    ax.plot(*place(sum(pair)), "o", color=ink(), markersize=0.45 * sheet.em, mew=0, zorder=5)
    reach, weight = radius + 0.35 * sheet.em, "bold" if abs(sum(pair)) < _TINY else "normal"
    ax.text(centre.real, centre.imag + reach, _ket(outcome), ha="center", va="bottom")
    ax.text(centre.real, centre.imag - reach, _sum_text(pair), ha="center", va="top", weight=weight)
