"""The space-time diagram: a horizontal line for each party, and an arrow across a round for each message.

A round is one unit wide. In a crowded diagram, a long run of rounds in which most links carry only bits, or in which
nothing is sent, is *condensed* into one narrow block that says how many messages it stands for.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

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
from .labels import ticks_that_fit
from .rounds import ONE_CIRCUIT, chosen_rounds
from .sheet import POINTS_PER_INCH, Sheet
from .spacetime_faults import draw_faults
from .style import accent, background, escaped, foreground, line_width, tint, warn_of_missing_glyphs
from .timeline import Phase, Timeline, Traffic, timeline_of_circuit, timeline_of_run

_MAX_THICK_MESSAGES = 100
"""More messages are drawn at half the line width."""
_MAX_ARROWS = 300
"""More messages are condensed where they can be, and are otherwise drawn as lines without heads."""
_MAX_ROUNDS_WITH_ARROWS = 45
_MIN_BLOCK_WIDTH = 3
"""In rounds. Only a longer run is worth condensing."""

_RoundEdges = dict[int, float]
"""The x at which each round begins. Round r spans from `edges[r]` to `edges[r + 1]`."""


class _MessageStyle(NamedTuple):
    """How the messages with qubits, or those without, are drawn."""

    has_qubits: bool
    label: str
    colour: str
    weight: float
    dashes: str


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
    crosses one link in one round counts as one message. A star marks the leader. Under faults, a square marks a
    crash, a cross a lost message, and a triangle a party that fails.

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
    timeline = _timeline_of(instance, key)
    network = instance.network
    shown = chosen_rounds(rounds, max(1, timeline.rounds))
    traffic = {(number, link): has_qubits for (number, link), has_qubits in timeline.traffic.items() if number in shown}
    blocks = _blocks_to_condense(timeline, shown, len(network.links)) if len(traffic) > _MAX_ARROWS else []
    condensed = {number for block in blocks for number in block}
    edges = _round_edges(shown, blocks)
    left = edges[shown.start]
    right = edges[shown.stop]

    sheet = Sheet(ax)
    ax = sheet.ax
    warn_of_missing_glyphs(network.names)
    ax.grid(False)
    ax.hlines(range(network.size), left, right, color=tint(foreground(), 0.3), linewidth=line_width(0.33), zorder=1)
    drawn = {(number, link): has_qubits for (number, link), has_qubits in traffic.items() if number not in condensed}
    lost = {message: has_qubits for message, has_qubits in drawn.items() if message in timeline.faults.lost}
    handles = _draw_messages(ax, {message: drawn[message] for message in drawn if message not in lost}, edges)
    handles += draw_faults(sheet, timeline.faults, lost, edges, timeline.rounds)
    handles += _legend_of_blocks(traffic, condensed)
    leaders = [network.index(name) for name in getattr(instance, "leaders", ())]
    if leaders:
        handles.append(_draw_stars(sheet, right, leaders))

    # These ticks are provisional. They claim the margins, and are thinned out once the size of the axes is known.
    max_name_length = max(6, int(sheet.width / sheet.em / 1.8))
    party_labels = [escaped(name, max_name_length) for name in network.names]
    ax.set_yticks(range(network.size), party_labels)
    ax.set(xlim=(left, right), ylim=(network.size - 0.5, -0.5), xlabel="round", ylabel="party")
    ax.set_xticks([left + 0.5], [str(shown.start)])
    sheet.add_legend(handles)
    sheet.lay_out()

    _draw_phases(sheet, timeline.phases, shown, edges)
    _label_parties(sheet, party_labels)
    _label_rounds(sheet, [number for number in shown if number not in condensed], edges)
    for block in blocks:
        message_count = sum(number in block for number, _ in traffic)
        _draw_block(sheet, block, message_count, edges)
    return ax


def _timeline_of(instance: CompiledProtocol | StagedResult, key: str | None) -> Timeline:
    """Check the arguments of `plot_spacetime`, and give the timeline that they ask for."""
    if isinstance(instance, CompiledProtocol):
        return timeline_of_circuit(instance, key)
    if not isinstance(instance, StagedResult):
        raise InputError(f"plot_spacetime takes an election, a result of run_stages, or {ONE_CIRCUIT}.")
    if key is not None:
        raise InputError("A result has its own measured bits. Leave out the key.")
    return timeline_of_run(instance)


def _blocks_to_condense(timeline: Timeline, shown: range, link_count: int) -> list[range]:
    """The long runs of rounds, within one phase, that have no qubit or fault, and are all busy or all silent.

    A round is busy if it uses at least half of the links.
    """
    message_counts = Counter(number for number, _ in timeline.traffic)
    rounds_with_qubits = {number for (number, _), has_qubits in timeline.traffic.items() if has_qubits}
    rounds_to_keep = rounds_with_qubits | timeline.faults.rounds

    def kind_of_round(number: int) -> tuple[int, bool] | None:
        """What the rounds of one block have in common. It is None for a round that must be drawn in full."""
        if number in rounds_to_keep or 0 < message_counts[number] < link_count / 2:
            return None
        phase_number = sum(phase.first_round <= number for phase in timeline.phases)
        is_busy = message_counts[number] > 0
        return phase_number, is_busy

    runs = [list(numbers) for kind, numbers in groupby(shown, kind_of_round) if kind is not None]
    return [range(run[0], run[-1] + 1) for run in runs if len(run) > _MIN_BLOCK_WIDTH]


def _round_edges(shown: range, blocks: Sequence[range]) -> _RoundEdges:
    """Lay the rounds out along the x axis. All blocks get the same width, which their rounds share."""
    full_rounds = len(shown) - sum(map(len, blocks))
    block_width = max(_MIN_BLOCK_WIDTH, full_rounds / max(5, len(blocks)))
    widths = dict.fromkeys(shown, 1.0)
    for block in blocks:
        for number in block:
            widths[number] = block_width / len(block)
    edges = shown.start - 0.5 + np.cumsum([0, *widths.values()])
    return dict(enumerate(edges.tolist(), shown.start))


def _points_per_round(sheet: Sheet) -> float:
    """The width on paper of a round that is not condensed."""
    return sheet.width / float(np.ptp(sheet.ax.get_xlim()))


def _draw_messages(ax: Axes, traffic: Traffic, edges: _RoundEdges) -> list[Artist]:
    """Draw each message from its sender to its receiver, and give the legend's entries for qubits and for bits."""
    total_width = max(edges.values()) - min(edges.values())
    has_room_for_arrows = len(traffic) <= _MAX_ARROWS and total_width <= _MAX_ROUNDS_WITH_ARROWS
    bits = _MessageStyle(False, "bits", accent(0), 0.45, "--")
    qubits = _MessageStyle(True, "qubits", accent(1), 1.0, "-")
    for style in (bits, qubits):  # The qubits lie on top.
        segments = [
            ((edges[number], link.tail), (edges[number + 1], link.head))
            for (number, link), has_qubits in traffic.items()
            if has_qubits == style.has_qubits
        ]
        width = line_width(style.weight if len(traffic) <= _MAX_THICK_MESSAGES else style.weight / 2)
        if has_room_for_arrows:
            for start, end in segments:
                _draw_arrow(ax, start, end, style, width)
        else:
            ax.add_collection(LineCollection(segments, colors=style.colour, linewidths=width, linestyles=style.dashes))
    return [
        Line2D([], [], label=style.label, color=style.colour, ls=style.dashes, linewidth=line_width(style.weight))
        for style in (qubits, bits)
    ]


def _draw_arrow(ax: Axes, start: tuple[float, int], end: tuple[float, int], style: _MessageStyle, width: float) -> None:
    """Draw one message. One that a party sends to itself is bent, or it would lie on that party's line."""
    is_loop = start[1] == end[1]
    arrow = {
        "arrowstyle": "-|>",
        "shrinkA": 0,
        "shrinkB": 0,
        "connectionstyle": "arc3,rad=-0.6" if is_loop else "arc3",
        "color": style.colour,
        "lw": width,
        "ls": style.dashes,
        "mutation_scale": 0.75 * rcParams["font.size"],
    }
    ax.annotate("", end, start, arrowprops=arrow)


def _draw_stars(sheet: Sheet, right: float, leaders: list[int]) -> Artist:
    """Draw a star just beyond the right end of each leader's line, and give the legend's entry."""
    ax = sheet.ax
    (stars,) = ax.plot(
        [right] * len(leaders), leaders, "*", color=foreground(), clip_on=False, label="leader", zorder=5
    )
    stars.set(mec=background(), mew=line_width(0.3), markersize=1.4 * sheet.em)
    to_the_right = ScaledTranslation(0.8 * sheet.em / POINTS_PER_INCH, 0, ax.figure.dpi_scale_trans)
    stars.set_transform(ax.transData + to_the_right)
    return stars


def _block_colours(is_busy: bool) -> tuple[str, str]:
    """The colours of a block's face and of its edge."""
    if is_busy:
        return tint(accent(0), 0.3), accent(0)
    return background(), tint(foreground(), 0.5)


def _legend_of_blocks(traffic: Traffic, condensed: set[int]) -> list[Artist]:
    """The legend's entries for busy blocks and for silent ones, where there are any."""
    busy_rounds = {number for number, _ in traffic}
    handles: list[Artist] = []
    if condensed & busy_rounds:
        face, edge = _block_colours(is_busy=True)
        handles.append(Patch(facecolor=face, edgecolor=edge, label="flood of bits"))
    if condensed - busy_rounds:
        face, edge = _block_colours(is_busy=False)
        handles.append(Patch(facecolor=face, edgecolor=edge, label="all wait"))
    return handles


def _draw_block(sheet: Sheet, block: range, message_count: int, edges: _RoundEdges) -> None:
    """Draw condensed rounds as a box, with the fullest caption that fits into it upright."""
    ax = sheet.ax
    left = edges[block.start]
    right = edges[block.stop]
    face, edge = _block_colours(is_busy=message_count > 0)
    ax.axvspan(left + 0.05, right - 0.05, facecolor=face, edgecolor=edge, linewidth=line_width(0.4), zorder=2.5)
    span = f"{block[0]}–{block[-1]}"
    content = counted(message_count, "message") if message_count else "all wait"
    box_width = (right - left) * _points_per_round(sheet)
    for caption in (f"rounds {span}\n{content}", f"rounds {span}: {content}", span):
        line_count = 1 + caption.count("\n")
        if line_count * sheet.line_height < box_width and sheet.text_width(caption) < sheet.height:
            middle = (left + right) / 2
            ax.text(middle, 0.5, caption, rotation=90, ha="center", va="center", transform=ax.get_xaxis_transform())
            break


def _label_parties(sheet: Sheet, labels: Sequence[str]) -> None:
    """Give the axes a height that suits the number of parties, and keep as many of their labels as fit."""
    party_count = len(labels)
    label_height = 1.25 * sheet.ax.get_yticklabels()[0].get_fontproperties().get_size_in_points()
    roomy_height = (4 + 2.5 * party_count) * sheet.em
    min_height = label_height * (party_count + 2)
    sheet.lay_out(max(min(sheet.height, roomy_height), min_height))
    places = [party * sheet.height / party_count for party in range(party_count)]
    parties = ticks_that_fit(places, label_height)
    sheet.ax.set_yticks(parties, [labels[party] for party in parties])


def _label_rounds(sheet: Sheet, numbers: list[int], edges: _RoundEdges) -> None:
    """Write as many of these rounds' numbers below the axes as fit."""
    longest_label = str(max(numbers, default=0))
    label_width = sheet.text_width(longest_label, rcParams["xtick.labelsize"]) + 0.6 * sheet.em
    places = [edges[number] * _points_per_round(sheet) for number in numbers]
    labelled = [numbers[index] for index in ticks_that_fit(places, label_width)]
    sheet.ax.set_xticks([edges[number] + 0.5 for number in labelled], [str(number) for number in labelled])
    sheet.lay_out()


def _draw_phases(sheet: Sheet, phases: Sequence[Phase], shown: range, edges: _RoundEdges) -> None:
    """Draw each phase as a band with its name on top. Every other band is shaded."""
    end_marker = Phase(shown.stop, "")
    for index, (phase, next_phase) in enumerate(pairwise([*phases, end_marker])):
        start = max(phase.first_round, shown.start)
        stop = min(next_phase.first_round, shown.stop)
        if stop <= start:
            continue
        shade = 0.08 if index % 2 == 0 else 0.0
        sheet.ax.axvspan(edges[start], edges[stop], color=tint(foreground(), shade), linewidth=0, zorder=0)
        sheet.ax.axvline(edges[start], color=foreground(), linewidth=line_width(0.5), linestyle="-", zorder=3)
        _write_phase_name(sheet, phase.name, edges[start], edges[stop])


def _write_phase_name(sheet: Sheet, name: str, left: float, right: float) -> None:
    """Write a name above its band.

    One that is too wide is wrapped, then cut to its last line, then turned upright, and at last left out.
    """
    room = (right - left) * _points_per_round(sheet) - 0.6 * sheet.em
    lines = [escaped(line, 30) for line in name.split("\n")]
    candidates = [sheet.wrapped(text, room) for text in ("\n".join(lines), lines[-1])]
    fitting = [text for text in candidates if sheet.text_width(text) <= room and text.count("\n") < 4]
    if fitting:
        text = fitting[0]
        rotation = 0
    elif room >= 0.7 * sheet.em:
        text = escaped(name.split("\n")[-1], 16)
        rotation = 90
    else:
        return
    sheet.ax.annotate(
        text,
        xy=((left + right) / 2, 1),
        xytext=(0, 0.3 * sheet.em),
        xycoords=sheet.ax.get_xaxis_transform(),
        textcoords="offset points",
        ha="center",
        va="bottom",
        rotation=rotation,
        annotation_clip=False,
    )
