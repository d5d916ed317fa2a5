"""The network with its ports, and its quotient graph."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from ..network.inputs import Inputs, input_bits
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..network.wiring import Link
from ..party.setup import Setup
from ..protocols.views import learn_quotient
from ..support.display import listed
from .style import BLUE, GREY, INK, ORANGE, VERMILION, axes, legend_below, literal

Points = NDArray[np.float64]

_PORTS_UP_TO_LINKS = 40
_NAMES_UP_TO_PARTIES = 100
_HALO = [withStroke(linewidth=2.5, foreground="white")]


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
    ax: Axes | None = None,
) -> Axes:
    """Draw a network with its contenders and its leader. By default, ports are shown for up to 40 links."""
    network = load_network(network)
    marks = _Marks(_contenders(network, inputs), None if leader is None else network.index(leader))
    return _draw(network.names, network.links, marks, ports, ax)


def plot_messages(network: Network, inputs: Inputs, messages: Mapping[Link, bool], ax: Axes | None) -> Axes:
    return _draw(network.names, network.links, _Marks(_contenders(network, inputs), None, messages), None, ax)


def plot_quotient(network: NetworkLike, inputs: Inputs | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the network as its parties see it: those with equal views are one node."""
    network = load_network(network)
    bits = input_bits(network, {} if inputs is None else inputs)
    quotients = Setup(lambda party: learn_quotient(party, party.input), network, bits, network.size).run().outputs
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
    return _draw([listed(names, 4) for names in members.values()], links, marks, None, ax)


def _contenders(network: Network, inputs: Inputs | None) -> list[int]:
    return [] if inputs is None else [party for party, bit in enumerate(input_bits(network, inputs)) if bit]


def _positions(size: int, links: Sequence[Link]) -> Points:
    """Within the square from −1 to 1."""
    graph = nx.Graph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from((link.tail, link.head) for link in links if link.tail != link.head)
    if size <= 2:
        return np.array([[0.0, 0.0]] if size == 1 else [[-0.8, 0.0], [0.8, 0.0]])
    is_ring = all(degree == 2 for _, degree in graph.degree)
    if is_ring or nx.density(graph) > 0.6:
        order = list(nx.dfs_preorder_nodes(graph, 0)) if is_ring else list(range(size))
        angles = math.pi / 2 - 2 * math.pi * np.argsort(order) / size
        return np.column_stack([np.cos(angles), np.sin(angles)])
    layout = nx.kamada_kawai_layout(graph) if size <= 300 else nx.spring_layout(graph, seed=0)
    points = np.array([layout[node] for node in range(size)])
    points -= points.mean(axis=0)
    # Turn it so that it is least tall, which also squares up a grid.
    turns = (np.array([[math.cos(a), math.sin(a)], [-math.sin(a), math.cos(a)]]) for a in np.radians(range(180)))
    points = min((points @ turn for turn in turns), key=lambda turned: np.ptp(turned[:, 1]))
    return points / np.abs(points).max()


def _draw(names: Sequence[str], links: Sequence[Link], marks: _Marks, ports: bool | None, ax: Axes | None) -> Axes:
    size = len(names)
    ports = len(links) <= _PORTS_UP_TO_LINKS if ports is None else ports
    points = _positions(size, links)
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + 9 * np.eye(size)
    radius = float(min(0.15, 0.26 * np.median(gaps.min(axis=1))))
    inside = max(map(len, names)) <= 3
    radius *= 1 if inside else 0.6
    inches = min(11.0, 3.6 + 1.0 * math.sqrt(max(0, size - 3)) * (0.6 if inside else 1.1))
    spans = np.ptp(points, axis=0) + 0.8
    ax = axes(ax, inches, max(1.8, inches * spans[1] / spans[0]) + 0.3)
    font = 10 if size <= 12 else 8 if size <= 64 else 6

    for link, curve, two_way in _curves(points, links, radius, merge=not ports and marks.messages is None):
        carries_qubits = (marks.messages or {}).get(link)
        colour = GREY if carries_qubits is None else VERMILION if carries_qubits else BLUE
        arrow = FancyArrowPatch(
            path=Path(curve),
            arrowstyle="-" if two_way else "-|>",
            mutation_scale=font + 2,
            color=colour,
            linewidth=2.5 if carries_qubits else 1.1,
            linestyle="--" if carries_qubits is False else "-",
        )
        ax.add_patch(arrow)
        ax.update_datalim(curve)
        for port, share, ink in ((link.out_port, 0.2, INK), (link.in_port, 0.74, BLUE)) if ports else ():
            style = "normal" if ink == INK else "italic"
            at = curve[int(share * len(curve))]
            ax.text(
                at[0],
                at[1],
                str(port),
                fontsize=font - 2,
                color=ink,
                style=style,
                ha="center",
                va="center",
                path_effects=_HALO,
            )

    for party, (name, point) in enumerate(zip(names, points, strict=True)):
        contends = party in marks.contenders
        face, width = (ORANGE, 2) if contends else ("white", 1)
        ax.add_patch(Circle(point, radius, facecolor=face, edgecolor=INK, lw=width, zorder=3))
        if party == marks.leader:
            ax.plot(*(point + radius * 0.95), marker="*", markersize=font + 8, color=BLUE, mec="white", zorder=5)
        if size <= _NAMES_UP_TO_PARTIES:
            at, va = (point, "center") if inside else (point - [0, radius * 1.25], "top")
            effects = None if inside else _HALO
            ax.text(
                at[0],
                at[1],
                literal(name, 20),
                fontsize=font - (not inside),
                ha="center",
                va=va,
                zorder=4,
                path_effects=effects,
            )

    ax.update_datalim(
        [np.minimum(points.min(axis=0) - 2 * radius, -0.45), np.maximum(points.max(axis=0) + 2 * radius, 0.45)]
    )
    ax.autoscale_view()
    ax.set_aspect("equal")
    ax.axis("off")
    _legend(ax, marks, ports and bool(links))
    return ax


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
