"""The space-time diagram: parties against rounds."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..compiler.compiled import CompiledProtocol
from ..compiler.replay import Replay
from ..party.traffic import Message
from ..support.display import counted
from ..support.errors import InputError, brief
from .steps import phase_name
from .style import BLUE, GREY, INK, PALE, VERMILION, axes, legend_below, literal, note_missing_glyphs

_ARROWS_UP_TO_MESSAGES = 300
_FLOOD_WIDTH = 3
_FLOOD = "#CFE3F1"


def plot_spacetime(
    instance: CompiledProtocol, key: str | None = None, *, rounds: Sequence[int] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the messages of one circuit, with its phases as bands.

    Past 300 messages, each run of rounds in which bits fill most links becomes one narrow block. What runs beside all
    instances (T₀, and the lean variant's views) is not shown.

    Args:
        instance: An instance or a compiled protocol.
        key: A shot's measured bits, all 0 by default.
        rounds: The rounds to draw, from 1: a pair (first, last), or a `range`.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If it is not one circuit, or has no such rounds.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110")
        >>> ax = qsv.plot_spacetime(program.instances[2, 3], rounds=(1, 6))
    """
    if not isinstance(instance, CompiledProtocol):
        raise InputError("plot_spacetime takes one circuit, such as program.instances[2, 3].")
    replay = instance.replay("0" * instance.num_clbits if key is None else key)
    shown, names = _chosen(rounds, max(1, replay.cost.rounds)), instance.network.names
    messages = [message for message in replay.messages if message.round in shown]
    floods = _floods(replay, shown, len(instance.network.links)) if len(messages) > _ARROWS_UP_TO_MESSAGES else []
    widths = dict.fromkeys(shown, 1.0) | {number: _FLOOD_WIDTH / len(flood) for flood in floods for number in flood}
    # Round r spans from left[r] to left[r + 1].
    left = dict(enumerate((shown[0] - 0.5 + np.cumsum([0, *widths.values()])).tolist(), shown[0]))
    columns = left[shown.stop] - left[shown[0]]
    inches = min(12, max(6.5, 2 + 0.4 * columns))
    ax = axes(ax, inches, min(9, 2.2 + 0.3 * len(names)))
    note_missing_glyphs(names)
    _draw_phases(ax, instance, replay, shown, left, inches / columns)
    ax.hlines(range(len(names)), left[shown[0]], left[shown.stop], color=GREY, linewidth=0.5, alpha=0.6)

    hidden = {number for flood in floods for number in flood}
    handles = _draw_messages(ax, [message for message in messages if message.round not in hidden], left)
    for flood in floods:
        start, end = left[flood[0]], left[flood.stop]
        sent = sum(message.round in flood for message in messages)
        face, edge = (_FLOOD, BLUE) if sent else ("white", GREY)
        ax.axvspan(start + 0.05, end - 0.05, facecolor=face, edgecolor=edge, linewidth=0.6, zorder=2.5)
        text = f"rounds {flood[0]}–{flood[-1]}\n{counted(sent, 'message') if sent else 'all wait'}"
        ax.text((start + end) / 2, (len(names) - 1) / 2, text, rotation=90, ha="center", va="center", color=INK, size=8)
    handles += [Patch(facecolor=_FLOOD, edgecolor=BLUE, label="flood of bits, condensed")] * bool(floods)

    rows = range(0, len(names), 1 + len(names) // 60)
    ax.set_yticks(rows, [literal(names[party]) for party in rows], fontsize=9 if len(names) <= 25 else 7)
    ticks = [number for number in shown if number not in hidden][:: 1 + int(columns) // 24]
    ax.set_xticks([left[number] + 0.5 for number in ticks], map(str, ticks))
    ax.set(xlim=(left[shown[0]], left[shown.stop]), ylim=(len(names) - 0.6, -0.4), xlabel="round", ylabel="party")
    legend_below(ax, handles, offset_points=28)
    return ax


def _chosen(rounds: Sequence[int] | None, total: int) -> range:
    ends = (
        (1, total) if rounds is None else (rounds.start or 1, rounds.stop - 1) if isinstance(rounds, range) else rounds
    )
    is_pair = isinstance(ends, tuple | list) and len(ends) == 2 and all(isinstance(end, int) for end in ends)
    if not is_pair or not 1 <= ends[0] <= min(ends[1], total):
        raise InputError(f"Cannot draw the rounds {brief(rounds)}. Give (first, last), from 1 to {total}.")
    return range(ends[0], min(ends[1], total) + 1)


def _floods(replay: Replay, shown: range, links: int) -> list[range]:
    """Runs of rounds, within one phase, that carry no qubit and are either all busy or all silent."""
    sent = Counter(message.round for message in replay.messages)
    quantum = {message.round for message in replay.messages if message.qubits}

    def kind(number: int) -> tuple[int, bool] | None:
        if number in quantum or 0 < sent[number] < links / 2:
            return None
        return sum(start <= number for start, _ in replay.steps), bool(sent[number])

    runs = [list(numbers) for key, numbers in groupby(shown, kind) if key]
    return [range(run[0], run[-1] + 1) for run in runs if len(run) > _FLOOD_WIDTH]


def _draw_messages(ax: Axes, messages: list[Message], left: dict[int, float]) -> list[Artist]:
    sparse = len(messages) <= _ARROWS_UP_TO_MESSAGES
    handles: list[Artist] = []
    for label, colour, width, dashes in (("bits", BLUE, 0.8, "--"), ("qubits", VERMILION, 1.8, "-")):
        own = [message for message in messages if bool(message.qubits) == (label == "qubits")]
        segments = [((left[m.round], m.link.tail), (left[m.round + 1], m.link.head)) for m in own]
        width *= 1 if len(messages) <= 100 else 0.5
        for start, end in segments if sparse else ():
            bend = "arc3,rad=-0.6" if start[1] == end[1] else "arc3"
            arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8, "connectionstyle": bend}
            ax.annotate("", end, start, arrowprops=arrow | {"color": colour, "lw": width, "ls": dashes})
        if not sparse:
            ax.add_collection(LineCollection(segments, colors=colour, linewidths=width, linestyles=dashes))
        handles.insert(0, Line2D([], [], label=label, color=colour, linestyle="--" if label == "bits" else "-"))
    return handles


def _draw_phases(
    ax: Axes, instance: CompiledProtocol, replay: Replay, shown: range, left: dict[int, float], inches: float
) -> None:
    """A step that takes no round shares the band of the one that follows it."""
    bands = [(start, [label for _, label in group]) for start, group in groupby(replay.steps, key=lambda step: step[0])]
    for number, ((start, labels), (end, _)) in enumerate(pairwise([*bands, (shown.stop, [])])):
        start, end = max(start, shown[0]), min(end, shown.stop)
        if end > start:
            ax.axvspan(left[start], left[end], color=PALE if number % 2 == 0 else "white", linewidth=0, zorder=0)
            lines = [literal(line, 30) for line in phase_name(instance, labels).split("\n")]
            fits = 0.075 * max(map(len, lines)) < inches * (left[end] - left[start])
            ax.text(
                (left[start] + left[end]) / 2, 1.01, "\n".join(lines), ha="center", va="bottom", fontsize=8,
                rotation=0 if fits else 90, transform=ax.get_xaxis_transform(),
            )  # fmt: skip
