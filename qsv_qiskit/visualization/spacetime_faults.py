"""Mark the faults in a space-time diagram (spacetime.py), whose x is the time and whose y is a party's index."""

from collections.abc import Mapping

from matplotlib.artist import Artist

from ..network.wiring import Link
from .fault_marks import FaultMarks
from .sheet import Sheet
from .style import accent, background, foreground, line_width
from .timeline import Traffic

_Point = tuple[float, float]
_SHARE_TO_THE_CROSS = 0.62
"""Halfway, a lost message would cross others, and the lines of the parties between its ends."""


def draw_faults(
    sheet: Sheet, faults: FaultMarks, lost: Traffic, edges: Mapping[int, float], rounds: int
) -> list[Artist]:
    """Draw the crashes, the `lost` messages and a party that fails, and give the legend's entries.

    `edges` has the x at which each round that is shown begins, and the next. The whole run has so many `rounds`.
    """
    handles = _draw_crashes(sheet, faults.crash_rounds, edges, rounds)
    crosses = [_draw_lost(sheet, number, link, has_qubits, edges) for (number, link), has_qubits in lost.items()]
    handles += _draw_marks(sheet, crosses, "x", "lost")
    failed_party = None if faults.break_off is None else faults.break_off.party
    if failed_party is not None and rounds + 1 in edges:
        handles += _draw_marks(sheet, [(edges[rounds + 1], failed_party)], "^", "fails")
    return handles


def _draw_crashes(
    sheet: Sheet, crash_rounds: Mapping[int, int], edges: Mapping[int, float], rounds: int
) -> list[Artist]:
    """End the line of each party that crashes with a square, after its last round."""
    first_round = min(edges)
    right = max(edges.values())
    squares: list[_Point] = []
    diamonds: list[_Point] = []
    for party, crash_round in crash_rounds.items():
        end = max(crash_round + 1, first_round)
        if end in edges:
            squares.append((edges[end], party))
            # Gaps in the colour of the background turn the rest of its line into dots.
            gaps = (0, (3, 1))
            sheet.ax.plot([edges[end], right], [party] * 2, color=background(), lw=line_width(0.8), ls=gaps, zorder=1.1)
        elif crash_round == rounds + 1 and crash_round in edges:  # The round in which the parties return has no width.
            diamonds.append((right, party))
    return _draw_marks(sheet, squares, "s", "crashed") + _draw_marks(sheet, diamonds, "D", "crashed at the end")


def _draw_lost(sheet: Sheet, number: int, link: Link, has_qubits: bool, edges: Mapping[int, float]) -> _Point:
    """Draw a message dotted and without a head, and give the place of its cross. One to its own sender is bent."""
    bend = 0.25 if link.tail == link.head else 0.0
    cross_x = edges[number] + _SHARE_TO_THE_CROSS * (edges[number + 1] - edges[number])
    cross_y = link.tail + _SHARE_TO_THE_CROSS * (link.head - link.tail) - bend
    xs = [edges[number], cross_x, edges[number + 1]]
    colour = accent(1 if has_qubits else 0)
    sheet.ax.plot(xs, [link.tail, cross_y, link.head], ":", color=colour, lw=line_width(0.8), zorder=4)
    return cross_x, cross_y


def _draw_marks(sheet: Sheet, points: list[_Point], shape: str, label: str) -> list[Artist]:
    """Draw one kind of mark at these points, and give its entry for the legend if there is any."""
    if not points:
        return []
    xs, ys = zip(*points, strict=True)
    (marks,) = sheet.ax.plot(xs, ys, shape, color=foreground(), clip_on=False, label=label, zorder=6)
    marks.set(markersize=0.8 * sheet.em, markeredgewidth=line_width(1.0 if shape == "x" else 0.3))
    return [marks]
