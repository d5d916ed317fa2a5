"""Plots of circuits, whole or by round. Qiskit's own drawer cannot mark parties, or show which way a send goes.

A circuit is cut into *strips* as wide as the sheet, which stand one below the other. `strips.py` says where each
operation goes, and this module draws it there. A data unit is a point: x is 0 where the qubits' lines begin, with the
names in a margin to the left, and y grows downwards.
"""

from collections.abc import Sequence
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..compiler.compiled import CompiledProtocol
from ..support.display import counted
from ..support.errors import InputError
from ..support.limits import whole_number
from .captions import CONTROL_DOT, TARGET_PLUS
from .labels import note_not_shown
from .qubit_names import holder_name
from .rounds import ONE_CIRCUIT, chosen_rounds, circuit_to_draw
from .sheet import Sheet
from .strips import AT_THE_END, IN_ADVANCE, ROW_HEIGHT, Strip, StripPacker, Symbol
from .style import accent, background, escaped, foreground, line_width, tint, warn_of_missing_glyphs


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
    instance = circuit_to_draw(instance)
    whole_number(number, "The round", 1)
    total = len(instance.layout.round_ends)
    if number > total:
        raise InputError(f"There is no round {number}. Choose from 1 to {total}.")
    return _draw_circuit(Sheet(ax), instance, range(number, number + 1))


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
    instance = circuit_to_draw(instance)
    shown = chosen_rounds(rounds, len(instance.layout.round_ends))
    return _draw_circuit(Sheet(ax), instance, shown)


def _draw_circuit(sheet: Sheet, compiled: CompiledProtocol, rounds: range) -> Axes:
    """Draw these rounds in as many strips as fit on a page, and count the operations that are left out."""
    ax = sheet.ax
    packer = StripPacker(sheet, compiled, rounds)
    ax.axis("off")
    if not packer.operation_count:
        sheet.lay_out(3 * sheet.line_height)
        subject = "this round is" if len(rounds) == 1 else "these rounds are"
        ax.text(0.5, 0.5, f"No gates: {subject} classical.", ha="center", va="center", transform=ax.transAxes)
        return ax
    warn_of_missing_glyphs(compiled.network.names)
    if packer.has_sends:
        send = Line2D([], [], color=accent(1), marker=">", markersize=0.6 * sheet.em, label="a qubit is sent")
        sheet.add_legend([send])
    sheet.lay_out()

    max_name_length = min(max(4, int(sheet.width / sheet.em / 2.2)), 18)
    party_names = {
        party: escaped(holder_name(compiled.network, party), max_name_length)
        for party in {*range(compiled.network.size), *compiled.layout.qubit_owners}
    }
    party_column = max(map(sheet.text_width, ["party", *party_names.values()]))
    qubit_column = max(map(sheet.text_width, ["", *packer.qubit_names]))
    margin = party_column + qubit_column + 1.2 * sheet.em
    strips = packer.pack(sheet.width - margin, sheet.max_height - sheet.line_height)

    left_out = packer.operation_count - sum(len(strip.symbols) for strip in strips)
    strips_height = sum(strip.rows for strip in strips) * ROW_HEIGHT * sheet.em
    note_height = sheet.line_height if left_out else 0
    sheet.lay_out(strips_height + note_height + 1)
    ax.set(xlim=(-margin, sheet.width - margin), ylim=(sheet.height, 0))

    top = 0.0
    for strip in strips:
        # The strip's first row is for its headings, and a qubit's line runs along the middle of its row.
        qubits = sorted(strip.first_names)
        y_of_qubit = {qubit: top + (row + 0.5) * ROW_HEIGHT * sheet.em for row, qubit in enumerate(qubits, 1)}
        for party, party_qubits in groupby(qubits, key=lambda qubit: compiled.layout.qubit_owners[qubit]):
            y_in_band = {qubit: y_of_qubit[qubit] for qubit in party_qubits}
            _draw_band(sheet, strip, y_in_band, margin, party_names[party], tint(accent(party), 0.14))
        _draw_headings(sheet, strip, top, margin)
        for x, symbol in strip.symbols:
            _draw_symbol(sheet, x, symbol, [y_of_qubit[qubit] for qubit in symbol.qubits])
        top += strip.rows * ROW_HEIGHT * sheet.em
    if left_out:
        note_not_shown(sheet, f"{left_out:,} of {counted(packer.operation_count, 'operation')}")
    return ax


def _draw_band(
    sheet: Sheet, strip: Strip, y_of_qubit: dict[int, float], margin: float, party_name: str, colour: str
) -> None:
    """Draw one party's part of a strip: a coloured band with its name, and a named line for each of its qubits."""
    ax = sheet.ax
    right = strip.headings[-1].right
    ys = list(y_of_qubit.values())
    top = ys[0] - 0.44 * ROW_HEIGHT * sheet.em
    bottom = ys[-1] + 0.44 * ROW_HEIGHT * sheet.em
    ax.fill_between([-margin, right], top, bottom, color=colour, linewidth=0, zorder=0)
    ax.hlines(ys, 0, right, color=tint(foreground(), 0.6), linewidth=line_width(0.45), zorder=1)
    ax.text(0.2 * sheet.em - margin, (top + bottom) / 2, party_name, va="center")
    for qubit, y in y_of_qubit.items():
        ax.text(-0.2 * sheet.em, y, strip.first_names[qubit], ha="right", va="center", style="italic")
    backing = {"facecolor": colour, "linewidth": 0, "boxstyle": "square,pad=0.1"}
    for x, qubit, name in strip.later_names:
        if qubit in y_of_qubit:
            ax.text(x, y_of_qubit[qubit], name, ha="center", va="center", style="italic", bbox=backing)


def _draw_headings(sheet: Sheet, strip: Strip, top: float, margin: float) -> None:
    """Write the heading of each of a strip's rounds, in full if there is room, and draw a dotted line between them."""
    ax = sheet.ax
    row_height = ROW_HEIGHT * sheet.em
    y = top + 0.6 * row_height
    ax.text(0.2 * sheet.em - margin, y, "party", va="center")
    for index, (left, right, short_text) in enumerate(strip.headings):
        full_text = _heading_in_full(short_text)
        middle = (left + right) / 2
        if sheet.text_width(full_text) + sheet.em / 2 < right - left:
            ax.text(middle, y, full_text, ha="center", va="center")
        elif index == 0 and sheet.text_width(f"party {full_text}") <= margin + right - sheet.em:
            # The first may reach into the margin, so that the bare numbers after it are understood.
            ax.text(right - sheet.em / 2, y, full_text, ha="right", va="center")
        else:
            ax.text(middle, y, short_text, ha="center", va="center")
    borders = [heading.left for heading in strip.headings[1:]]
    start = top + 0.3 * row_height
    end = top + strip.rows * row_height
    ax.vlines(borders, start, end, color=foreground(), linewidth=line_width(0.5), linestyles=":", zorder=1)


def _heading_in_full(short_text: str) -> str:
    """Spell out a heading such as "3" or "4–6"."""
    if short_text == AT_THE_END:
        return "at the end"
    if short_text == IN_ADVANCE:
        return short_text
    return f"rounds {short_text}" if "–" in short_text else f"round {short_text}"


def _draw_symbol(sheet: Sheet, x: float, symbol: Symbol, ys: list[float]) -> None:
    """Draw one operation, given the y of each of its qubits. A box has a dashed frame if the gate has a condition."""
    if symbol.is_send:
        _draw_send(sheet, x, from_y=ys[0], to_y=ys[1])
        return
    ax = sheet.ax
    thin = line_width(0.5)
    if len(ys) > 1:
        ax.plot([x, x], [min(ys), max(ys)], "-", color=foreground(), linewidth=thin)
    for y, mark in zip(ys, symbol.marks, strict=True):
        if mark == CONTROL_DOT:
            ax.plot(x, y, "o", color=foreground(), markersize=0.4 * sheet.em, mew=0)
        elif mark == TARGET_PLUS:
            for shape in ("o", "+"):
                ax.plot(x, y, shape, mfc=background(), mec=foreground(), markersize=0.85 * sheet.em, mew=thin, zorder=3)
        else:
            box = {
                "boxstyle": "square,pad=0.22",
                "facecolor": background(),
                "edgecolor": foreground(),
                "linewidth": thin,
                "linestyle": "--" if symbol.is_conditional else "-",
            }
            ax.text(x, y, mark, ha="center", va="center", bbox=box, zorder=4)


def _draw_send(sheet: Sheet, x: float, from_y: float, to_y: float) -> None:
    """Draw an arrow from a square on the sender's line to the receiver's line."""
    arrow = {"arrowstyle": "-|>", "color": accent(1), "lw": line_width(1), "shrinkA": 0, "shrinkB": 0}
    sheet.ax.annotate("", (x, to_y), (x, from_y), arrowprops=arrow, zorder=3)
    sheet.ax.plot(x, from_y, "s", color=accent(1), markersize=0.45 * sheet.em)
