"""One round's circuit. Qiskit's own drawer cannot colour wires by party, or show which way a send goes."""

import math
from collections.abc import Sequence
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from qiskit.circuit import CircuitInstruction

from ..compiler.compiled import CompiledProtocol
from ..compiler.native import control_count
from ..simulation.actions import LOOP_SEND, SEND
from ..support.errors import InputError
from ..support.limits import whole_number
from .style import GREY, INK, VERMILION, axes, literal, note_missing_glyphs, party_colour

_MOST_WIRES, _MOST_COLUMNS = 48, 60
_BOX_TEXT = {"measure": "M", "reset": "|0⟩", "ry": "Ry", "rx": "Rx", "rz": "Rz"}


def plot_round(instance: CompiledProtocol, number: int, *, ax: Axes | None = None) -> Axes:
    """Draw the gates of one round. Each wire bears the registers that it holds; idle wires are left out.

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
        raise InputError("plot_round takes one circuit, such as program.instances[2, 3].")
    ends = (0, *instance.layout.round_ends)
    if whole_number(number, "The round", 1) >= len(ends):
        raise InputError(f"There is no round {number}. Choose from 1 to {len(ends) - 1}.")
    circuit, owners = instance.circuit, instance.layout.qubit_owners
    gates = [
        (instruction, [circuit.find_bit(qubit).index for qubit in instruction.qubits])
        for instruction in circuit.data[ends[number - 1] : ends[number]]
        if instruction.qubits
    ]
    wires = sorted({qubit for _, qubits in gates for qubit in qubits})
    row_of = {qubit: row for row, qubit in enumerate(wires[:_MOST_WIRES])}
    placed = _in_columns(
        [(gate, [row_of[q] for q in qubits]) for gate, qubits in gates if row_of.keys() >= set(qubits)]
    )
    columns = max((column + 1 for column, _, _ in placed), default=0)
    ax = axes(ax, max(5.5, 3.8 + 0.36 * columns), 0.9 + 0.29 * max(1, len(row_of)))
    left_out = f" (the first {len(placed)} of {len(gates)} operations)" if len(placed) < len(gates) else ""
    ax.set_title(f"Round {number}{left_out}", fontsize=10)
    if not gates:
        ax.text(
            0.5, 0.5, "No gates: this round is classical.", ha="center", va="center", color=GREY, transform=ax.transAxes
        )
        ax.axis("off")
        return ax

    note_missing_glyphs(instance.network.names)
    middles, names = [], []
    for party, group in groupby(row_of, key=owners.__getitem__):
        rows, colour = [row_of[qubit] for qubit in group], party_colour(party)
        ax.axhspan(rows[0] - 0.46, rows[-1] + 0.46, color=colour, alpha=0.13, linewidth=0)
        ax.add_collection(LineCollection([[(-1, row), (columns, row)] for row in rows], colors=colour, linewidths=1.2))
        middles.append((rows[0] + rows[-1]) / 2)
        names.append(f"party {literal(instance.network.names[party], 14)}")
    for column, instruction, rows in placed:
        _draw_operation(ax, column, instruction, rows)

    held: dict[int, list[str]] = {qubit: [] for qubit in row_of}
    for party, name, qubit, start, end in sorted(instance.layout.holdings, key=lambda holding: holding.start):
        if qubit in held and start < ends[number] and end > ends[number - 1]:
            held[qubit].append(f"p{party}_{name}")
    labels = [literal(", then ".join(dict.fromkeys(own)) or "spare", 48) for own in held.values()]
    ax.set_yticks(range(len(row_of)), labels, fontsize=8)
    parties = ax.secondary_yaxis("right")
    parties.set_yticks(middles, names, fontsize=9)
    ax.set(xlim=(-0.8, columns - 0.2), ylim=(len(row_of) - 0.5, -0.5), xticks=[])
    for side in (ax, parties):
        side.tick_params(length=0)
        side.spines[:].set_visible(False)
    return ax


def _in_columns(
    gates: Sequence[tuple[CircuitInstruction, list[int]]],
) -> list[tuple[int, CircuitInstruction, list[int]]]:
    """Put each gate in the first column where its span of wires is free."""
    free = [0] * _MOST_WIRES
    placed = []
    for instruction, rows in gates:
        span = slice(min(rows), max(rows) + 1)
        column = max(free[span])
        is_wide = instruction.name in ("if_else", "unitary")
        free[span] = [column + 1 + 2 * is_wide] * (span.stop - span.start)
        if column < _MOST_COLUMNS:
            placed.append((column + is_wide, instruction, rows))
    return placed


def _draw_operation(ax: Axes, x: int, instruction: CircuitInstruction, rows: list[int]) -> None:
    def box(row: float, text: str, edge: str = INK, dashed: bool = False) -> None:
        frame = {
            "boxstyle": "round,pad=0.2",
            "facecolor": "white",
            "edgecolor": edge,
            "linestyle": "--" if dashed else "-",
        }
        ax.text(x, row, text, fontsize=8, ha="center", va="center", bbox=frame, zorder=4)

    if instruction.label == LOOP_SEND:
        box(rows[0], "↺", VERMILION)
        return
    if instruction.label == SEND:
        arrow = {"arrowstyle": "-|>", "color": VERMILION, "linewidth": 2.2, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", (x, rows[1]), (x, rows[0]), arrowprops=arrow, zorder=3)
        ax.plot(x, rows[0], "s", color=VERMILION, markersize=5)
        ax.text(x + 0.1, sum(rows) / 2, "send", rotation=90, fontsize=7, color=VERMILION, ha="left", va="center")
        return
    conditional = instruction.name == "if_else"
    gate = instruction.operation.blocks[0].data[0] if conditional else instruction
    if len(rows) > 1:
        ax.plot([x, x], [min(rows), max(rows)], color=INK, linewidth=1)
    controls = 0 if conditional else control_count(gate.name)
    ax.plot([x] * controls, rows[:controls], "o", color=INK, markersize=5)
    text = literal(gate.label or _BOX_TEXT.get(gate.name, gate.name[controls:].upper()), 8)
    if gate.name == "p":
        text = f"P({float(gate.params[0]) / math.pi:.2g}π)"
    for row in rows[controls:]:
        if controls and gate.name in ("cx", "ccx"):
            ax.plot(x, row, "o", color="white", mec=INK, markersize=9, zorder=3)
            ax.plot(x, row, "+", color=INK, markersize=9, zorder=4)
        else:
            box(row, f"if: {text}" if conditional else text, dashed=conditional)
