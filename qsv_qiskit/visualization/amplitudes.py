"""How the two terms of the GHZ state add up or cancel in each outcome, after W_h.

Before step 5 of solitude verification the contenders share the state a|0̂…0̂⟩ + b|1̂…1̂⟩, and each then applies the
gate W_h to its register R. So the amplitude of an outcome (r₁, r₂, …) is the sum of two *contributions*:

    a · W[r₁, 0] · W[r₂, 0] · …    and    b · W[r₁, 1] · W[r₂, 1] · …

With the right guess they cancel wherever all contenders read the same. The plot has a *dial* for each outcome: a disc
of the complex plane, with an arrow for each contribution and a dot for their sum.
"""

import cmath
import math
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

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
from .labels import note_not_shown
from .sheet import Sheet
from .states import states
from .style import accent, background, foreground, line_width, tint

Readout = tuple[int, ...]
"""An outcome: what each contender reads from its two qubits, as an index into the symbols 0̂, 1̂, ∅ and ×."""
Contributions = tuple[complex, complex]
"""What the terms "all hold 0̂" and "all hold 1̂" give to the amplitude of an outcome."""

_SYMBOLS = list(R_SYMBOLS.values())
_MAX_OUTCOMES = 16
_MAX_CONTENDERS = 6
_MAX_COLUMNS = 8
_TINY = 1e-9


class _DialGrid(NamedTuple):
    """How many dials a sheet has room for, and their radius in points."""

    columns: int
    rows: int
    radius: float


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
    contender_count = sum(program.inputs)
    if not 1 <= contender_count <= _MAX_CONTENDERS:
        raise InputError(f"There are {contender_count} contenders. Amplitudes can be drawn for 1 to {_MAX_CONTENDERS}.")
    instance = program.instances[guess]
    pairs = contributions(program, guess)
    equal_outcomes_first = sorted(pairs, key=lambda outcome: not _all_equal(outcome))
    outcomes = equal_outcomes_first[:_MAX_OUTCOMES]

    sheet = Sheet(ax)
    sheet.ax.axis("off")
    sheet.lay_out()
    sheet.set_title(f"Instance {guess_name(instance.label)}, after $W_{{{instance.h}}}$\n(equal outcomes are shaded)")
    sheet.add_legend(_legend_handles(sheet.em))
    sheet.lay_out()
    grid = _lay_out_dials(sheet, {outcome: pairs[outcome] for outcome in outcomes})
    outcomes = outcomes[: grid.rows * grid.columns]

    # A data unit is a point, and the line below y = 0 is for a note.
    height = sheet.height - sheet.line_height
    sheet.ax.set(xlim=(0, sheet.width), ylim=(-sheet.line_height, height), aspect="equal")
    largest = max(abs(value) for outcome in outcomes for value in (*pairs[outcome], sum(pairs[outcome])))
    for index, outcome in enumerate(outcomes):
        row, column = divmod(index, grid.columns)
        x = (column + 0.5) * sheet.width / grid.columns
        y = height * (1 - (row + 0.5) / grid.rows)
        _draw_dial(sheet, complex(x, y), grid.radius, outcome, pairs[outcome], largest)
    if len(outcomes) < len(pairs):
        note_not_shown(sheet, counted(len(pairs) - len(outcomes), "more outcome"))
    return sheet.ax


def contributions(program: Program, guess: Guess | int) -> dict[Readout, Contributions]:
    """What each term of the circuit's state before W_h gives to each outcome; checked against its state after."""
    *_, state_before, state_after = states(program, guess)
    before = _amplitudes_by_readout(state_before)
    after = _amplitudes_by_readout(state_after)
    contender_count = sum(program.inputs)
    gate = w_matrix(program.instances[guess].h)

    def contribution(bit: int, outcome: Readout) -> complex:
        all_hold_bit = (bit,) * contender_count
        return complex(before.get(all_hold_bit, 0) * gate[list(outcome), bit].prod())

    pairs = {}
    for outcome in product(range(len(_SYMBOLS)), repeat=contender_count):
        from_zeros = contribution(0, outcome)
        from_ones = contribution(1, outcome)
        if abs(from_zeros) + abs(from_ones) > _TINY:
            pairs[outcome] = from_zeros, from_ones
    overlap = sum(np.conj(after.get(outcome, 0)) * sum(pair) for outcome, pair in pairs.items())
    if abs(overlap) < 1 - _TINY:
        raise InputError("This circuit does not apply W_h to a GHZ state, so it has no two terms. Compile it afresh.")
    return pairs


def _amplitudes_by_readout(state: State) -> dict[Readout, complex]:
    """A state's amplitudes, by what the contenders' registers R hold."""
    names = [register.name for register in state.registers if register.group == "R" and register.is_contenders]
    amplitudes = {}
    for amplitude, contents in state.terms:
        readout = tuple(_SYMBOLS.index(contents[name]) for name in names)
        amplitudes[readout] = amplitude
    return amplitudes


def _all_equal(outcome: Readout) -> bool:
    return len(set(outcome)) == 1


def _lay_out_dials(sheet: Sheet, pairs: Mapping[Readout, Contributions]) -> _DialGrid:
    """Give the sheet the height for a dial for each outcome. If it cannot grow, the dials shrink or rows are cut."""
    captions = [text for outcome, pair in pairs.items() for text in (_ket_caption(outcome), _sum_caption(pair))]
    column_width = max(map(sheet.text_width, captions)) + 0.5 * sheet.em
    max_columns = max(1, min(_MAX_COLUMNS, len(pairs), int(sheet.width / column_width)))
    rows = math.ceil(len(pairs) / max_columns)
    columns = math.ceil(len(pairs) / rows)  # So that the rows are about equally full.
    captions_height = 3.1 * sheet.line_height
    radius = min(0.42 * sheet.width / columns, 4.5 * sheet.em)
    sheet.lay_out(rows * (2 * radius + captions_height) + sheet.line_height)

    height = sheet.height - sheet.line_height
    min_row_height = 3 * sheet.em + captions_height
    rows = max(1, min(rows, int(height / min_row_height)))
    max_radius = (height / rows - captions_height) / 2
    return _DialGrid(columns, rows, radius=max(sheet.em / 2, min(radius, max_radius)))


def _arrow_style(bit: int) -> tuple[str, float]:
    """The colour and the width of the arrows from the term in which all hold `bit`.

    One is thick and pale, and the other thin and dark, so that both show where they coincide.
    """
    if bit:
        return accent(1), line_width(0.7)
    return tint(accent(0), 0.5), line_width(2.2)


def _legend_handles(em: float) -> list[Line2D]:
    handles = []
    for bit in (0, 1):
        colour, width = _arrow_style(bit)
        handles.append(Line2D([], [], c=colour, lw=width, label=rf"from all $\hat{{{bit}}}$"))
    handles.append(Line2D([], [], color=foreground(), marker="o", markersize=0.45 * em, ls="", label="their sum"))
    return handles


def _ket_caption(outcome: Readout) -> str:
    """The outcome as a ket, in Matplotlib's LaTeX."""
    symbols = [symbol_in_latex(_SYMBOLS[index]) for index in outcome]
    return "$|" + r"\,".join(symbols) + r"\rangle$"


def _sum_caption(pair: Contributions) -> str:
    """The size and the phase of an outcome's amplitude."""
    total = sum(pair)
    if abs(total) < _TINY:
        return "cancels: 0"
    degrees = round(math.degrees(cmath.phase(total))) % 360
    return rf"{abs(total):.2g}$\angle${degrees}°"


def _draw_dial(
    sheet: Sheet, centre: complex, radius: float, outcome: Readout, pair: Contributions, size_at_rim: float
) -> None:
    """Draw one outcome's disc around `centre`, which is x + iy, with its ket above and its amplitude below."""

    def place_of(amplitude: complex) -> tuple[float, float]:
        place = centre + radius * amplitude / size_at_rim
        return place.real, place.imag

    ax = sheet.ax
    face = tint(foreground(), 0.12) if _all_equal(outcome) else background()
    rim = tint(foreground(), 0.5)
    ax.add_patch(Circle(place_of(0), radius, facecolor=face, edgecolor=rim, linewidth=line_width(0.4)))
    arrow_shape = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 0.7 * sheet.em}
    for bit, amplitude in enumerate(pair):
        if abs(amplitude) > _TINY:
            colour, width = _arrow_style(bit)
            ax.annotate("", place_of(amplitude), place_of(0), arrowprops=arrow_shape | {"color": colour, "lw": width})
    total = sum(pair)
    ax.plot(*place_of(total), "o", color=foreground(), markersize=0.45 * sheet.em, mew=0, zorder=5)

    caption_distance = radius + 0.35 * sheet.em
    weight = "bold" if abs(total) < _TINY else "normal"
    ax.text(centre.real, centre.imag + caption_distance, _ket_caption(outcome), ha="center", va="bottom")
    ax.text(centre.real, centre.imag - caption_distance, _sum_caption(pair), ha="center", va="top", weight=weight)
