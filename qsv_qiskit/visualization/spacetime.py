"""The space-time diagram: parties against rounds."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from ..adaptive.result import StagedResult
from ..compiler.compiled import CompiledProtocol
from ..support.display import counted
from ..support.errors import InputError
from .rounds import ONE_CIRCUIT, chosen_rounds
from .sheet import Sheet
from .style import accent, ink, literal, note_missing_glyphs, paper, stroke, tint
from .timeline import Timeline, Traffic, timeline_of_circuit, timeline_of_run

_ARROWS_UP_TO_MESSAGES = 300
_ARROWS_UP_TO_ROUNDS = 45
_FLOOD_WIDTH = 3


def plot_spacetime(
    instance: CompiledProtocol | StagedResult,
    key: str | None = None,
    *,
    rounds: Sequence[int] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the messages of one circuit with its phases as bands, or those of an election with its stages.

    Past 300 messages, each run of rounds in which bits fill most links becomes one narrow block. For one circuit, what
    runs beside all instances (T₀, and the lean variant's views) is not shown. For an election it is, and all that
    crosses one link in one round counts as one message. A star marks the leader.

    Args:
        instance: An instance or a compiled protocol. Or a result of `elect_leader` or `run_stages`.
        key: A shot's measured bits, all 0 by default. A result brings its own.
        rounds: The rounds to draw, from 1: a pair (first, last), or a `range`.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If it is neither one circuit nor such a result, or has no such rounds.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110")
        >>> ax = qsv.plot_spacetime(program.instances[2, 3], rounds=(1, 6))
        >>> ax = qsv.plot_spacetime(qsv.elect_leader("ring:3", exact=True, variant="lean"))
    """
    timeline, network = _timeline(instance, key), instance.network
    shown, names = chosen_rounds(rounds, max(1, timeline.rounds)), network.names
    traffic = {where: has_qubits for where, has_qubits in timeline.traffic.items() if where[0] in shown}
    floods = _floods(timeline, shown, len(network.links)) if len(traffic) > _ARROWS_UP_TO_MESSAGES else []
    hidden = {number for flood in floods for number in flood}
    block = max(_FLOOD_WIDTH, (len(shown) - len(hidden)) / max(5, len(floods)))
    widths = dict.fromkeys(shown, 1.0) | {number: block / len(flood) for flood in floods for number in flood}
    # Round r spans from left[r] to left[r + 1].
    left = dict(enumerate((shown[0] - 0.5 + np.cumsum([0, *widths.values()])).tolist(), shown[0]))
    sheet, start, end = Sheet(ax), left[shown[0]], left[shown.stop]
    ax = sheet.ax
    note_missing_glyphs(names)
    ax.grid(False)
    ax.hlines(range(len(names)), start, end, color=tint(ink(), 0.3), linewidth=stroke(0.33), zorder=1)
    handles = _draw_messages(ax, {where: own for where, own in traffic.items() if where[0] not in hidden}, left)
    if any(number in hidden for number, _ in traffic):
        handles.append(Patch(facecolor=tint(accent(0), 0.3), edgecolor=accent(0), label="flood of bits"))
    if hidden - {number for number, _ in traffic}:
        handles.append(Patch(facecolor=paper(), edgecolor=tint(ink(), 0.5), label="all wait"))
    if leaders := [network.index(name) for name in getattr(instance, "leaders", ())]:
        (star,) = ax.plot([end] * len(leaders), leaders, "*", color=ink(), clip_on=False, label="leader", zorder=5)
        star.set(mec=paper(), mew=stroke(0.3), markersize=1.4 * sheet.em)
        star.set_transform(ax.transData + ScaledTranslation(0.8 * sheet.em / 72, 0, ax.figure.dpi_scale_trans))
        handles.append(star)
    labels = [literal(name, max(6, int(sheet.width / sheet.em / 1.8))) for name in names]
    ax.set_yticks(range(len(names)), labels)
    ax.set(xlim=(start, end), ylim=(len(names) - 0.5, -0.5), xlabel="round", ylabel="party")
    ax.set_xticks([start + 0.5], [str(shown[0])])
    sheet.legend(handles)
    sheet.settle()
    _draw_phases(sheet, timeline, shown, left)
    row = 1.25 * ax.get_yticklabels()[0].get_fontproperties().get_size_in_points()
    sheet.settle(max(min(sheet.height, (4 + 2.5 * len(names)) * sheet.em), row * (len(names) + 2)))
    rows = sheet.spaced([party * sheet.height / len(names) for party in range(len(names))], [row] * len(names))
    ax.set_yticks(rows, [labels[party] for party in rows])
    _number_rounds(sheet, [number for number in shown if number not in hidden], left)
    for flood in floods:
        _draw_flood(sheet, flood, sum(number in flood for number, _ in traffic), left)
    return ax


def _timeline(instance: CompiledProtocol | StagedResult, key: str | None) -> Timeline:
    if isinstance(instance, CompiledProtocol):
        return timeline_of_circuit(instance, key)
    if not isinstance(instance, StagedResult):
        raise InputError(f"plot_spacetime takes an election, or {ONE_CIRCUIT}.")
    if key is not None:
        raise InputError("A result has its own measured bits. Leave out the key.")
    return timeline_of_run(instance)


def _scale(sheet: Sheet) -> float:
    """The width of a round, in points."""
    return sheet.width / float(np.ptp(sheet.ax.get_xlim()))


def _number_rounds(sheet: Sheet, numbers: list[int], left: dict[int, float]) -> None:
    size = sheet.width_of(str(max(numbers, default=0)), rcParams["xtick.labelsize"]) + 0.6 * sheet.em
    kept = sheet.spaced([left[number] * _scale(sheet) for number in numbers], [size] * len(numbers))
    sheet.ax.set_xticks([left[numbers[at]] + 0.5 for at in kept], [str(numbers[at]) for at in kept])
    sheet.settle()


def _floods(timeline: Timeline, shown: range, links: int) -> list[range]:
    """Runs of rounds, within one phase, that carry no qubit and are either all busy or all silent."""
    sent = Counter(number for number, _ in timeline.traffic)
    quantum = {number for (number, _), has_qubits in timeline.traffic.items() if has_qubits}

    def kind(number: int) -> tuple[int, bool] | None:
        if number in quantum or 0 < sent[number] < links / 2:
            return None
        return sum(start <= number for start, _ in timeline.phases), bool(sent[number])

    runs = [list(numbers) for key, numbers in groupby(shown, kind) if key]
    return [range(run[0], run[-1] + 1) for run in runs if len(run) > _FLOOD_WIDTH]


def _draw_flood(sheet: Sheet, flood: range, sent: int, left: dict[int, float]) -> None:
    ax, start, end = sheet.ax, left[flood[0]], left[flood.stop]
    face, edge = (tint(accent(0), 0.3), accent(0)) if sent else (paper(), tint(ink(), 0.5))
    ax.axvspan(start + 0.05, end - 0.05, facecolor=face, edgecolor=edge, linewidth=stroke(0.4), zorder=2.5)
    span, what = f"{flood[0]}–{flood[-1]}", counted(sent, "message") if sent else "all wait"
    for text in (f"rounds {span}\n{what}", f"rounds {span}: {what}", span):
        is_narrow = (1 + text.count("\n")) * sheet.line < (end - start) * _scale(sheet)
        if is_narrow and sheet.width_of(text) < sheet.height:
            ax.text(
                (start + end) / 2, 0.5, text, rotation=90, ha="center", va="center", transform=ax.get_xaxis_transform()
            )
            break


def _draw_messages(ax: Axes, traffic: Traffic, left: dict[int, float]) -> list[Artist]:
    sparse = len(traffic) <= _ARROWS_UP_TO_MESSAGES and max(left.values()) - min(left.values()) <= _ARROWS_UP_TO_ROUNDS
    handles: list[Artist] = []
    for label, colour, weight, dashes in (("bits", accent(0), 0.45, "--"), ("qubits", accent(1), 1.0, "-")):
        own = [where for where, has_qubits in traffic.items() if has_qubits == (label == "qubits")]
        segments = [((left[number], link.tail), (left[number + 1], link.head)) for number, link in own]
        width = stroke(weight if len(traffic) <= 100 else weight / 2)
        for start, end in segments if sparse else ():
            bend = "arc3,rad=-0.6" if start[1] == end[1] else "arc3"
            arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "connectionstyle": bend, "color": colour}
            head = 0.75 * rcParams["font.size"]
            ax.annotate("", end, start, arrowprops=arrow | {"lw": width, "ls": dashes, "mutation_scale": head})
        if not sparse:
            ax.add_collection(LineCollection(segments, colors=colour, linewidths=width, linestyles=dashes))
        handles.insert(0, Line2D([], [], label=label, color=colour, ls=dashes, linewidth=stroke(weight)))
    return handles


def _draw_phases(sheet: Sheet, timeline: Timeline, shown: range, left: dict[int, float]) -> None:
    """A name that is too wide for its band is wrapped, then cut to its last line, and then turned upright."""
    ax = sheet.ax
    for number, ((start, name), (end, _)) in enumerate(pairwise([*timeline.phases, (shown.stop, "")])):
        start, end = max(start, shown[0]), min(end, shown.stop)
        if end <= start:
            continue
        ax.axvspan(left[start], left[end], color=tint(ink(), 0.08 * (1 - number % 2)), linewidth=0, zorder=0)
        ax.axvline(left[start], color=ink(), linewidth=stroke(0.5), linestyle="-", zorder=3)
        room = (left[end] - left[start]) * _scale(sheet) - 0.6 * sheet.em
        lines = [literal(line, 30) for line in name.split("\n")]
        wrapped = [sheet.wrapped(text, room) for text in ("\n".join(lines), lines[-1])]
        level = [text for text in wrapped if sheet.width_of(text) <= room and text.count("\n") < 4]
        if level or room >= 0.7 * sheet.em:
            ax.annotate(
                level[0] if level else literal(name.split("\n")[-1], 16), ((left[start] + left[end]) / 2, 1),
                (0, 0.3 * sheet.em), xycoords=ax.get_xaxis_transform(), textcoords="offset points", ha="center",
                va="bottom", rotation=0 if level else 90, annotation_clip=False,
            )  # fmt: skip
