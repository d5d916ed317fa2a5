"""The network with its ports, and its quotient graph."""

import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path

from ..network.inputs import Inputs, contender_bits, input_bits
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..network.wiring import Link
from ..party.setup import Setup
from ..protocols.views import learn_quotient
from ..support.display import counted
from .labels import Room, note
from .layout import Points, positions
from .sheet import Sheet
from .style import accent, ink, literal, note_missing_glyphs, paper, stroke, tint

_PORTS_UP_TO_LINKS = 40
_NAMES_UP_TO_PARTIES = 100
_MOST_CURVES_AVOIDED = 400
_DISTANCES = (0.1, 0.5, 1.2, 2)
"""Of a name from its node, in font sizes."""
_NEAR_START, _NEAR_END = np.array([0.2, 0.28, 0.12, 0.36, 0.44]), np.array([0.74, 0.66, 0.82, 0.58, 0.5])
_SIDES = np.array(
    [(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1), (0.6, -1), (-0.6, -1), (0.6, 1), (-0.6, 1)]
)


class _Marks(NamedTuple):
    contenders: Collection[int] = ()
    leader: int | None = None
    messages: Mapping[Link, bool] | None = None
    """The links in use, and whether each carries qubits."""


def plot_network(
    network: NetworkLike,
    inputs: Inputs | None = None,
    *,
    contenders: Iterable[object] | None = None,
    leader: object = None,
    ports: bool | None = None,
    pos: Mapping[object, Sequence[float]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a network with its contenders and its leader.

    If some names find no room, a note counts them. The leader and the contenders are served first.

    Args:
        network: Anything that `load_network` takes.
        inputs: A bit for each party, as for `compile_solitude`.
        contenders: The names of the parties with a 1, in place of `inputs`.
        leader: The name of the party to mark with a star.
        ports: Whether to show the port numbers. By default they are shown for up to 40 links, if there is room.
        pos: Maps each party's name to its (x, y). The default is the file's coordinates, or else suits the graph.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the inputs, the contenders, the leader or `pos` do not fit the parties.

    Example:
        >>> ax = qsv.plot_network("line:3", "010", pos={0: (0, 0), 1: (1, 1), 2: (2, 0)})
    """
    network = load_network(network)
    marks = _Marks(_contenders(network, inputs, contenders), None if leader is None else network.index(leader))
    return _draw(_shown(network), network.links, positions(network, pos), marks, ports, ax)


def plot_messages(network: Network, inputs: Inputs | None, messages: Mapping[Link, bool], ax: Axes | None) -> Axes:
    marks = _Marks(_contenders(network, inputs), None, messages)
    return _draw(_shown(network), network.links, positions(network), marks, None, ax)


def plot_quotient(
    network: NetworkLike,
    inputs: Inputs | None = None,
    *,
    pos: Mapping[object, Sequence[float]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the network as its parties see it: those with equal views are one node, in the place of the first.

    Args:
        network: Anything that `load_network` takes.
        inputs: A bit for each party, as for `compile_solitude`.
        pos: As for `plot_network`.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the inputs or `pos` do not fit the parties.

    Example:
        >>> ax = qsv.plot_quotient("ring:6", "100100")
    """
    network = load_network(network)
    bits = input_bits(network, {} if inputs is None else inputs)
    programs = [lambda party: learn_quotient(party, party.input)] * network.size
    quotients = Setup(programs, network, bits, network.size).run().outputs
    members = defaultdict(list)
    for name, quotient in zip(network.names, quotients, strict=True):
        members[quotient.own].append(name)
    index = {view: number for number, view in enumerate(members)}
    links = [
        Link(index[sender], out_port, index[view], in_port)
        for view, senders in quotients[0].senders.items()
        for in_port, (out_port, sender) in enumerate(senders, 1)
    ]
    marks = _Marks([number for view, number in index.items() if view.label])
    note_missing_glyphs(network.names)
    joined = (", ".join(literal(name, 10**4) for name in names) for names in members.values())
    labels = [textwrap.fill(text, 30, break_long_words=False, break_on_hyphens=False) for text in joined]
    points = positions(network, pos)[[network.index(names[0]) for names in members.values()]]
    return _draw(labels, links, points, marks, None, ax)


def _shown(network: Network) -> list[str]:
    note_missing_glyphs(network.names)
    return [literal(name, 28) for name in network.names]


def _contenders(network: Network, inputs: Inputs | None, names: Iterable[object] | None = None) -> list[int]:
    bits = () if inputs is None and names is None else contender_bits(network, inputs, names)
    return [party for party, bit in enumerate(bits) if bit]


def _draw(
    names: Sequence[str], links: Sequence[Link], points: Points, marks: _Marks, ports: bool | None, ax: Axes | None
) -> Axes:
    """`names` are ready for Matplotlib."""
    sheet = Sheet(ax)
    ax = sheet.ax
    ax.axis("off")
    sheet.settle()
    if ports is None:
        lengths = [np.linalg.norm(points[link.tail] - points[link.head]) for link in links if link.tail != link.head]
        scale = _fit(sheet, names, links, points).scale
        ports = len(links) <= _PORTS_UP_TO_LINKS and bool(min(lengths, default=np.inf) * scale > 4.5 * sheet.em)
    sheet.legend(_legend(sheet.em, marks, ports and bool(links)))
    sheet.settle()
    sheet.settle(_fit(sheet, names, links, points).height)
    fit = _fit(sheet, names, links, points)
    half = np.array([sheet.width, sheet.height]) / fit.scale / 2
    low, high = fit.middle - half, fit.middle + half
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    room, radius = Room(sheet), fit.radius / fit.scale
    ax.set_aspect("equal")

    curves = _curves(points, links, radius, merge=not ports and marks.messages is None)
    for link, curve, two_way in curves:
        carries_qubits = (marks.messages or {}).get(link)
        arrow = FancyArrowPatch(
            path=Path(curve),
            arrowstyle="-" if two_way else "-|>",
            mutation_scale=min(1.2 * sheet.em, 3 * fit.radius),
            color=tint(ink(), 0.5) if carries_qubits is None else accent(int(carries_qubits)),
            linewidth=stroke(1.6 if carries_qubits else 0.65),
            linestyle="--" if carries_qubits is False else "-",
        )
        ax.add_patch(arrow)
    for party, point in enumerate(points):
        face, edge = (tint(accent(2), 0.6 if fit.inside else 1), 1.3) if party in marks.contenders else (paper(), 0.55)
        ax.add_patch(Circle(point, radius, facecolor=face, edgecolor=ink(), lw=stroke(edge), zorder=3))
    room.take(points, radius)
    if marks.leader is not None:
        star = points[marks.leader] + max(0.95 * radius, 0.55 * sheet.em / fit.scale)
        ax.plot(*star, "*", markersize=1.7 * sheet.em, color=accent(0), mec=paper(), mew=stroke(0.4), zorder=5)
        room.take(star, 0.7 * sheet.em * room.per_point)

    lines = np.vstack([points, *(curve[::3] for _, curve, _ in curves[:_MOST_CURVES_AVOIDED])])
    for party, name in enumerate(names if fit.inside else ()):
        ax.text(points[party, 0], points[party, 1], name, ha="center", va="center", zorder=4)
    unnumbered = sum(_write_ports(room, link, curve) for link, curve, _ in curves if ports)
    marked = list(dict.fromkeys(party for party in (marks.leader, *marks.contenders) if party is not None))
    others = [party for party in range(len(names)) if party not in marked and len(names) <= _NAMES_UP_TO_PARTIES]
    unnamed = 0 if fit.inside else len(names)
    for group in () if fit.inside else (marked[:_NAMES_UP_TO_PARTIES], others):
        # All try the near places first, since a name beside another node would be taken for that node's.
        for distance in _DISTANCES:
            left = [
                at for at in group if not _write_beside(sheet, room, names[at], points[at], radius, distance, lines)
            ]
            unnamed, group = unnamed - len(group) + len(left), left
    note(sheet, counted(unnamed, "name") * bool(unnamed), counted(unnumbered, "port") * bool(unnumbered))
    return ax


class _Fit(NamedTuple):
    scale: float
    """Points for each unit of the positions."""
    middle: Points
    radius: float
    inside: bool
    """Whether the names stand in the nodes."""
    height: float
    """The best one for the sheet."""


def _fit(sheet: Sheet, names: Sequence[str], links: Sequence[Link], points: Points) -> _Fit:
    em, widest = sheet.em, max(map(sheet.width_of, names))
    drawn = np.vstack([points, *(curve for _, curve, _ in _curves(points, links[:_MOST_CURVES_AVOIDED], 0, False))])
    spans, middle = np.maximum(np.ptp(drawn, axis=0), 1e-3), (drawn.min(axis=0) + drawn.max(axis=0)) / 2
    gaps = (np.linalg.norm(points[:, None] - points, axis=2) + 9 * np.eye(len(points))).min(axis=1)
    reach = 2.8 if any(link.tail == link.head for link in links) else 1.2

    def within(margins: tuple[float, float], radius: float, inside: bool) -> _Fit:
        around = 2 * np.array(margins) + (0, sheet.line)  # The lowest line is for a note.
        scales = np.maximum(np.array([sheet.width, sheet.height]) - around, em) / spans
        scale = float(min(*scales, 100 * em))
        # Only many parties are worth a taller figure.
        height = spans[1] * (min(scales[0], 100 * em) if len(names) > 12 else scale) + around[1]
        radius = radius if inside else min(radius, max(0.12 * em, 0.3 * float(np.median(gaps)) * scale))
        return _Fit(scale, middle - (0, sheet.line / scale / 2), radius, inside, height)

    radius = max(1.1 * em if len(names) <= 12 else 0.75 * em, math.hypot(widest, em) / 2)
    radius = max(radius, 0.06 * min(sheet.width, sheet.height) * (len(names) <= 6))
    margin = reach * radius + 0.7 * em
    if max(map(len, names)) <= 3 and (fit := within((margin, margin), radius, True)).scale * gaps.min() > 2.1 * radius:
        return fit
    radius, tallest = (0.45 if len(names) <= 25 else 0.3) * em, 1 + max(name.count("\n") for name in names)
    radius *= 3 if reach > 2 and len(names) <= 12 else 1
    across = min(widest / 2 + 0.3 * em, (0.3 if len(names) <= 6 else 0.1) * sheet.width)
    return within((max(across, reach * radius), reach * radius + tallest * sheet.line + 0.4 * em), radius, False)


def _write_ports(room: Room, link: Link, curve: Points) -> int:
    """The number of those that found no room."""
    ends = ((link.out_port, _NEAR_START, ink(), False), (link.in_port, _NEAR_END, accent(0), True))
    return sum(
        room.write(curve[(shares * len(curve)).astype(int)], str(port), None, colour, italic) is None
        for port, shares, colour, italic in ends
    )


def _write_beside(
    sheet: Sheet, room: Room, name: str, point: Points, radius: float, distance: float, lines: Points
) -> bool:
    """If there is room at this distance. A name that is not next to its node is tied to it by a dotted line."""
    half = room.half_size(name)
    spot = room.write(point + _SIDES * (half + radius + distance * sheet.em * room.per_point), name, lines)
    if spot is not None and distance > _DISTANCES[0]:
        end = np.clip(point, spot - 0.8 * half, spot + 0.8 * half)
        sheet.ax.plot(*np.transpose([point, end]), ":", color=ink(), linewidth=stroke(0.5))
        room.take(np.linspace(point, end, 6), 0)  # No later name may hide the line.
    return spot is not None


def _curves(points: Points, links: Sequence[Link], radius: float, merge: bool) -> list[tuple[Link, Points, bool]]:
    """Each link's line, outside the nodes. With `merge`, two opposite links are one line without arrows."""
    unpaired = Counter((link.tail, link.head) for link in links)
    parallels = defaultdict(list)
    for link in sorted(links):
        two_way = merge and link.tail != link.head and unpaired[link.head, link.tail] > 0
        if unpaired[link.tail, link.head] > 0:
            unpaired[link.tail, link.head] -= 1
            unpaired[link.head, link.tail] -= two_way
            parallels[min(link.tail, link.head), max(link.tail, link.head)].append((link, two_way))

    t = np.linspace(0, 1, 80)[:, None]
    curves = []
    for (low, high), parallel in parallels.items():
        for number, (link, two_way) in enumerate(parallel):
            start, end = points[link.tail], points[link.head]
            if low == high:
                outward = math.atan2(start[1], start[0]) if start.any() else math.pi / 2
                angle = outward + (number - (len(parallel) - 1) / 2) * min(1.7, 2 * math.pi / len(parallel))
                turn = angle + math.pi + 2 * math.pi * t
                curve = start + radius * (
                    1.6 * np.array([math.cos(angle), math.sin(angle)]) + np.hstack([np.cos(turn), np.sin(turn)])
                )
            else:
                across = (points[high] - points[low])[::-1] * [-1, 1]
                bend = (number - (len(parallel) - 1) / 2) * min(0.36, 1.4 / len(parallel))
                curve = (1 - t) * start + t * end + 2 * t * (1 - t) * bend * across
            clear = np.minimum(*(np.linalg.norm(curve - node, axis=1) for node in (start, end))) >= radius * (
                not two_way
            )
            curves.append((link, curve[clear] if clear.sum() > 1 else curve, two_way))
    return curves


def _legend(em: float, marks: _Marks, ports: bool) -> list[Line2D]:
    def marker(shape: str, colour: str, label: str, size: float, edge: str = "none") -> Line2D:
        return Line2D([], [], marker=shape, color=colour, mec=edge, mew=stroke(1.3), ms=size * em, ls="", label=label)

    handles = [marker("o", tint(accent(2), 0.8), "contender", 0.9, ink())] if marks.contenders else []
    handles += [marker("*", accent(0), "leader", 1.4)] if marks.leader is not None else []
    if marks.messages is not None:
        handles += [
            Line2D([], [], color=accent(1), lw=stroke(1.6), ls="-", label="qubits"),
            Line2D([], [], color=accent(0), lw=stroke(0.65), ls="--", label="bits"),
        ]
    elif ports:
        handles += [
            marker(r"$\mathrm{1}$", ink(), "out-port", 0.75),
            marker(r"$\mathit{1}$", accent(0), "in-port", 0.75),
        ]
    return handles
