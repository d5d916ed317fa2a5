"""The space-time diagram: parties against rounds."""

from collections.abc import Sequence
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..compiler.compiled import CompiledProtocol
from ..party.traffic import Message
from ..support.errors import InputError
from .style import BLUE, GREY, PALE, VERMILION, axes, legend_below, literal

_ARROWS_UP_TO_MESSAGES = 300


def plot_spacetime(instance: CompiledProtocol, key: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw every message of one instance, with its steps as bands.

    `key` is a shot's measured bits, all 0 by default. What runs beside all instances (T₀, and the lean
    variant's views) is not shown.
    """
    if not isinstance(instance, CompiledProtocol):
        raise InputError("plot_spacetime takes one circuit, such as program.instances[2, 3].")
    replay = instance.replay("0" * instance.num_clbits if key is None else key)
    names, rounds = instance.network.names, max(1, replay.cost.rounds)
    ax = axes(ax, min(12, max(6, 2 + 0.4 * rounds)), min(9, 1.9 + 0.3 * len(names)))
    _draw_steps(ax, replay.steps, rounds)
    ax.hlines(range(len(names)), 0.5, rounds + 0.5, color=GREY, linewidth=0.5, alpha=0.6)

    sparse = len(replay.messages) <= _ARROWS_UP_TO_MESSAGES
    quantum = {"color": VERMILION, "linewidth": 1.8 if sparse else 1.1}
    classical = {"color": BLUE, "linewidth": 0.8 if sparse else 0.3, "linestyle": "--" if sparse else "-"}
    for has_qubits, style in ((False, classical), (True, quantum)):
        segments = [_segment(message) for message in replay.messages if bool(message.qubits) == has_qubits]
        if sparse:
            for start, end in segments:
                bend = "arc3,rad=-0.6" if start[1] == end[1] else "arc3"
                arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8, "connectionstyle": bend}
                ax.annotate("", end, start, arrowprops=arrow | style)
        else:
            ax.add_collection(LineCollection(segments, alpha=1 if has_qubits else 0.5, **style))  # type: ignore[arg-type]

    shown = range(0, len(names), 1 + len(names) // 60)
    ax.set_yticks(shown, [literal(names[party]) for party in shown], fontsize=9 if len(names) <= 25 else 7)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=16))
    ax.set(xlim=(0.5, rounds + 0.5), ylim=(len(names) - 0.6, -0.4), xlabel="round", ylabel="party")
    handles = [Line2D([], [], label=label, **style) for label, style in (("qubits", quantum), ("bits", classical))]  # type: ignore[arg-type]
    legend_below(ax, handles, offset_points=28)
    return ax


def _segment(message: Message) -> tuple[tuple[float, float], tuple[float, float]]:
    return (message.round - 0.5, message.link.tail), (message.round + 0.5, message.link.head)


def _draw_steps(ax: Axes, steps: Sequence[tuple[int, str]], rounds: int) -> None:
    """A step that takes no round shares the band of the one that follows it."""
    bands = [(start, [label for _, label in group]) for start, group in groupby(steps, key=lambda step: step[0])]
    ends = [*(start for start, _ in bands[1:]), rounds + 1]
    for number, ((start, labels), end) in enumerate(zip(bands, ends, strict=False)):
        if end > start:
            ax.axvspan(start - 0.5, end - 0.5, color=PALE if number % 2 == 0 else "white", linewidth=0, zorder=0)
            text = literal(f"step{'s' * (len(labels) > 1)} {', '.join(labels)}", 30)
            ax.text(
                (start + end - 1) / 2,
                1.01,
                text,
                ha="center",
                va="bottom",
                fontsize=9,
                transform=ax.get_xaxis_transform(),
            )
