"""Circuits, whole or by round. Qiskit's own drawer cannot mark parties, or show which way a send goes."""

from collections.abc import Sequence
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..compiler.compiled import CompiledProtocol
from ..support.display import counted
from ..support.errors import InputError
from ..support.limits import whole_number
from .captions import DOT, PLUS
from .labels import note
from .rounds import ONE_CIRCUIT, as_drawn, chosen_rounds
from .sheet import Sheet
from .strips import ADVANCE, END, ROW, Folder, Strip, Symbol
from .style import accent, ink, literal, note_missing_glyphs, paper, stroke, tint


def plot_round(instance: CompiledProtocol, number: int, *, ax: Axes | None = None) -> Axes:
    """Draw the gates of one round, with their angles and conditions, in the way of `plot_circuit`.

    Args:
        instance: An instance or a compiled protocol.
        number: The round, from 1.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If it is not one circuit, or has no such round.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ax = qsv.plot_round(program.instances[2], 1)
    """
    if not isinstance(instance, CompiledProtocol):
        raise InputError(f"plot_round takes {ONE_CIRCUIT}.")
    instance = as_drawn(instance)
    if whole_number(number, "The round", 1) > (total := len(instance.layout.round_ends)):
        raise InputError(f"There is no round {number}. Choose from 1 to {total}.")
    return _draw(Sheet(ax), instance, range(number, number + 1))


def plot_circuit(instance: CompiledProtocol, *, rounds: Sequence[int] | None = None, ax: Axes | None = None) -> Axes:
    """Draw a whole circuit, with a band for each party and a line between rounds.

    A wire bears the name that the program gave its qubit, and idle wires are left out. A wide circuit goes on in a
    strip below. If the page is full, a note says how many operations are not shown.

    Args:
        instance: An instance or a compiled protocol.
        rounds: The rounds to draw, from 1: a pair (first, last), or a `range`.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If it is not one circuit, or has no such rounds.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ax = qsv.plot_circuit(program.instances[2])
    """
    if not isinstance(instance, CompiledProtocol):
        raise InputError(f"plot_circuit takes {ONE_CIRCUIT}.")
    instance = as_drawn(instance)
    shown = chosen_rounds(rounds, len(instance.layout.round_ends))
    return _draw(Sheet(ax), instance, shown)


def _draw(sheet: Sheet, instance: CompiledProtocol, rounds: range) -> Axes:
    ax, em, folder = sheet.ax, sheet.em, Folder(sheet, instance, rounds)
    ax.axis("off")
    if not folder.operations:
        sheet.settle(3 * sheet.line)
        text = f"No gates: {'this round is' if len(rounds) == 1 else 'these rounds are'} classical."
        ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)
        return ax
    note_missing_glyphs(instance.network.names)
    if folder.has_sends:
        sheet.legend([Line2D([], [], color=accent(1), marker=">", markersize=0.6 * em, label="a qubit is sent")])
    sheet.settle()
    most = max(4, int(sheet.width / em / 2.2))
    names = [literal(name, min(most, 18)) for name in instance.network.names]
    widest_party = max(map(sheet.width_of, ["party", *names]))
    margin = widest_party + max(map(sheet.width_of, ["", *folder.wire_names])) + 1.2 * em
    strips = folder.strips(sheet.width - margin, sheet.most_height - sheet.line)
    left_out = folder.operations - sum(len(strip.symbols) for strip in strips)
    sheet.settle(sum(len(strip.wires) + 1 for strip in strips) * ROW * em + sheet.line * bool(left_out) + 1)
    ax.set(xlim=(-margin, sheet.width - margin), ylim=(sheet.height, 0))
    top = 0.0
    for strip in strips:
        y_of = {qubit: top + (row + 1.5) * ROW * em for row, qubit in enumerate(sorted(strip.wires))}
        _draw_wires(sheet, strip, y_of, margin, names, instance.layout.qubit_owners)
        _draw_rounds(sheet, strip, top, margin)
        for x, symbol in strip.symbols:
            _draw_symbol(sheet, x, symbol, [y_of[qubit] for qubit in symbol.qubits])
        top += (len(strip.wires) + 1) * ROW * em
    note(sheet, f"{left_out:,} of {counted(folder.operations, 'operation')}" * bool(left_out))
    return ax


def _draw_wires(
    sheet: Sheet, strip: Strip, y_of: dict[int, float], margin: float, names: Sequence[str], owners: Sequence[int]
) -> None:
    ax, em, end = sheet.ax, sheet.em, strip.rounds[-1][1]
    for party, group in groupby(y_of, key=owners.__getitem__):
        qubits = list(group)
        heights, band = [y_of[qubit] for qubit in qubits], tint(accent(party), 0.14)
        low, high = heights[0] - 0.44 * ROW * em, heights[-1] + 0.44 * ROW * em
        ax.fill_between([-margin, end], low, high, color=band, linewidth=0, zorder=0)
        ax.hlines(heights, 0, end, color=tint(ink(), 0.6), linewidth=stroke(0.45), zorder=1)
        ax.text(0.2 * em - margin, (low + high) / 2, names[party], va="center")
        for qubit in qubits:
            ax.text(-0.2 * em, y_of[qubit], strip.wires[qubit], ha="right", va="center", style="italic")
        backing = {"facecolor": band, "linewidth": 0, "boxstyle": "square,pad=0.1"}
        for x, qubit, name in strip.names:
            if qubit in qubits:
                ax.text(x, y_of[qubit], name, ha="center", va="center", style="italic", bbox=backing)


def _draw_rounds(sheet: Sheet, strip: Strip, top: float, margin: float) -> None:
    ax, row = sheet.ax, ROW * sheet.em
    ax.text(0.2 * sheet.em - margin, top + 0.6 * row, "party", va="center")
    for place, (start, end, label) in enumerate(strip.rounds):
        long = {END: "at the end", ADVANCE: ADVANCE}.get(label, f"round{'s' * ('–' in label)} {label}")
        is_roomy = sheet.width_of(long) + sheet.em / 2 < end - start
        if is_roomy or place or sheet.width_of(f"party {long}") > margin + end - sheet.em:
            ax.text((start + end) / 2, top + 0.6 * row, long if is_roomy else label, ha="center", va="center")
        else:  # The first may reach into the margin, so that the bare numbers after it are understood.
            ax.text(end - sheet.em / 2, top + 0.6 * row, long, ha="right", va="center")
    borders = [start for start, _, _ in strip.rounds[1:]]
    bottom = top + (len(strip.wires) + 1) * row
    ax.vlines(borders, top + 0.3 * row, bottom, color=ink(), linewidth=stroke(0.5), linestyles=":", zorder=1)


def _draw_symbol(sheet: Sheet, x: float, symbol: Symbol, heights: list[float]) -> None:
    ax, em, thin = sheet.ax, sheet.em, stroke(0.5)
    if not symbol.marks:
        arrow = {"arrowstyle": "-|>", "color": accent(1), "lw": stroke(1), "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", (x, heights[1]), (x, heights[0]), arrowprops=arrow, zorder=3)
        ax.plot(x, heights[0], "s", color=accent(1), markersize=0.45 * em)
        return
    if len(heights) > 1:
        ax.plot([x, x], [min(heights), max(heights)], "-", color=ink(), linewidth=thin)
    frame = {"boxstyle": "square,pad=0.22", "facecolor": paper(), "edgecolor": ink(), "linewidth": thin}
    for y, mark in zip(heights, symbol.marks, strict=True):
        if mark == DOT:
            ax.plot(x, y, "o", color=ink(), markersize=0.4 * em, mew=0)
        elif mark == PLUS:
            for shape in "o+":
                ax.plot(x, y, shape, mfc=paper(), mec=ink(), markersize=0.85 * em, mew=thin, zorder=3)
        else:
            dashes = {"linestyle": "--" if symbol.is_conditional else "-"}
            ax.text(x, y, mark, ha="center", va="center", bbox=frame | dashes, zorder=4)
