"""The network with its ports, and its quotient graph."""

import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path

from ..network.inputs import Inputs, input_bits
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..network.wiring import Link
from ..party.setup import Setup
from ..protocols.views import learn_quotient
from .labels import Room
from .layout import Points, positions
from .style import BLUE, GREY, INK, ORANGE, VERMILION, axes, legend_below, literal, note_missing_glyphs

_PORTS_UP_TO_LINKS = 40
_NAMES_UP_TO_PARTIES = 100
_MOST_CURVES_AVOIDED = 400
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
    leader: object = None,
    ports: bool | None = None,
    pos: Mapping[object, Sequence[float]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a network with its contenders and its leader.

    Args:
        network: Anything that `load_network` takes.
        inputs: A bit for each party, as for `compile_solitude`.
        leader: The name of the party to mark with a star.
        ports: Whether to show the port numbers. By default they are shown for up to 40 links.
        pos: Maps each party's name to its (x, y). The default is the file's coordinates, or else suits the graph.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the inputs, the leader or `pos` do not fit the parties.

    Example:
        >>> ax = qsv.plot_network("line:3", "010", pos={0: (0, 0), 1: (1, 1), 2: (2, 0)})
    """
    network = load_network(network)
    marks = _Marks(_contenders(network, inputs), None if leader is None else network.index(leader))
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


def _contenders(network: Network, inputs: Inputs | None) -> list[int]:
    return [] if inputs is None else [party for party, bit in enumerate(input_bits(network, inputs)) if bit]


def _draw(
    names: Sequence[str], links: Sequence[Link], points: Points, marks: _Marks, ports: bool | None, ax: Axes | None
) -> Axes:
    """`names` are ready for Matplotlib."""
    size = len(names)
    ports = len(links) <= _PORTS_UP_TO_LINKS if ports is None else ports
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + 9 * np.eye(size)
    inside = max(map(len, names)) <= 3
    radius = float(min(0.15, 0.26 * np.median(gaps.min(axis=1))) * (1 if inside else 0.6)) or 0.02
    inches = min(
        12.0,
        3.6 + math.sqrt(max(0, size - 3)) * (0.6 if inside else 1.5) + (not inside) * (1 + 2 * (ports and size > 6)),
    )
    margin = 2 * radius + (0 if inside else 0.25 if size <= 25 else 0.1)
    spans = np.maximum(np.ptp(points, axis=0) + 2 * margin, 0.9)
    width, height = inches * spans / spans.max()
    ax = axes(ax, max(3, width), max(1.8, height) + 0.3)
    font = 10 if size <= 12 else 8 if size <= 64 else 6

    curves = _curves(points, links, radius, merge=not ports and marks.messages is None)
    for link, curve, two_way in curves:
        carries_qubits = (marks.messages or {}).get(link)
        arrow = FancyArrowPatch(
            path=Path(curve),
            arrowstyle="-" if two_way else "-|>",
            mutation_scale=font + 2,
            color=GREY if carries_qubits is None else VERMILION if carries_qubits else BLUE,
            linewidth=2.5 if carries_qubits else 1.1,
            linestyle="--" if carries_qubits is False else "-",
        )
        ax.add_patch(arrow)
        ax.update_datalim(curve)
    for party, point in enumerate(points):
        face, edge = (ORANGE, 2) if party in marks.contenders else ("white", 1)
        ax.add_patch(Circle(point, radius, facecolor=face, edgecolor=INK, lw=edge, zorder=3))
        if party == marks.leader:
            ax.plot(*(point + radius * 0.95), marker="*", markersize=font + 8, color=BLUE, mec="white", zorder=5)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    ax.update_datalim([middle - spans / 2, middle + spans / 2])
    ax.margins(0.02)
    ax.autoscale_view()
    ax.set_aspect("equal")
    ax.axis("off")

    room = Room(ax)
    room.take(points, radius)
    for link, curve, _ in curves if ports else ():
        for port, shares, ink in ((link.out_port, _NEAR_START, INK), (link.in_port, _NEAR_END, BLUE)):
            spot, _ = room.best(curve[(shares * len(curve)).astype(int)], room.half_size(str(port), font - 2))
            room.write(spot, str(port), font - 2, ink, italic=ink == BLUE)
    lines = np.vstack([points, *(curve[::3] for _, curve, _ in curves[:_MOST_CURVES_AVOIDED])])
    for name, point in zip(names, points, strict=True) if size <= _NAMES_UP_TO_PARTIES else ():
        if inside:
            ax.text(point[0], point[1], name, fontsize=font, ha="center", va="center", zorder=4)
        else:
            _write_beside(ax, room, name, point, radius, font - 1, lines)
    _legend(ax, marks, ports and bool(links))
    return ax


def _write_beside(ax: Axes, room: Room, name: str, point: Points, radius: float, font: int, lines: Points) -> None:
    """Next to the node if there is room, and otherwise further out, at the end of a thin line."""
    half = room.half_size(name, font)
    for distance in (1, 8, 16, 26, 38):
        spot, is_free = room.best(point + _SIDES * (half + radius + distance * room.per_point), half, lines)
        if is_free:
            break
    if distance > 1:
        ax.plot(*np.transpose([point, np.clip(point, spot - half, spot + half)]), ":", color=INK, linewidth=0.6)
    room.write(spot, name, font, INK)


def _curves(points: Points, links: Sequence[Link], radius: float, merge: bool) -> list[tuple[Link, Points, bool]]:
    """Each link's line, outside the nodes. With `merge`, two opposite links are one line without arrows."""
    unpaired = Counter((link.tail, link.head) for link in links)
    bundles = defaultdict(list)
    for link in sorted(links):
        two_way = merge and link.tail != link.head and unpaired[link.head, link.tail] > 0
        if unpaired[link.tail, link.head] > 0:
            unpaired[link.tail, link.head] -= 1
            unpaired[link.head, link.tail] -= two_way
            bundles[min(link.tail, link.head), max(link.tail, link.head)].append((link, two_way))

    t = np.linspace(0, 1, 80)[:, None]
    curves = []
    for (low, high), bundle in bundles.items():
        for number, (link, two_way) in enumerate(bundle):
            start, end = points[link.tail], points[link.head]
            if low == high:
                outward = math.atan2(start[1], start[0]) if start.any() else math.pi / 2
                angle = outward + (number - (len(bundle) - 1) / 2) * min(1.7, 2 * math.pi / len(bundle))
                turn = angle + math.pi + 2 * math.pi * t
                curve = start + radius * (
                    1.6 * np.array([math.cos(angle), math.sin(angle)]) + np.hstack([np.cos(turn), np.sin(turn)])
                )
            else:
                across = (points[high] - points[low])[::-1] * [-1, 1]
                bend = (number - (len(bundle) - 1) / 2) * min(0.36, 1.4 / len(bundle))
                curve = (1 - t) * start + t * end + 2 * t * (1 - t) * bend * across
            clear = np.minimum(*(np.linalg.norm(curve - node, axis=1) for node in (start, end))) >= radius * (
                not two_way
            )
            curves.append((link, curve[clear] if clear.sum() > 1 else curve, two_way))
    return curves


def _legend(ax: Axes, marks: _Marks, ports: bool) -> None:
    def marker(shape: str, colour: str, label: str, size: int = 9, edge: str = "none") -> Line2D:
        return Line2D([], [], marker=shape, color=colour, mec=edge, markersize=size, linestyle="", label=label)

    handles = [marker("o", ORANGE, "contender", edge=INK)] if marks.contenders else []
    handles += [marker("*", BLUE, "leader", 14)] if marks.leader is not None else []
    if marks.messages is not None:
        handles += [
            Line2D([], [], color=VERMILION, lw=2.5, label="qubits"),
            Line2D([], [], color=BLUE, ls="--", label="bits"),
        ]
    elif ports:
        handles += [marker(r"$\mathrm{1}$", INK, "out-port", 7), marker(r"$\mathit{1}$", BLUE, "in-port", 7)]
    if handles:
        legend_below(ax, handles)
