"""Draw a graph whose nodes have their places: its links, its nodes, and as many names and port numbers as fit."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path

from ..network.wiring import Link
from ..support.display import counted
from .graph_geometry import DrawnGraph, GraphFit, LinkCurve, fit_graph, link_curves
from .labels import LabelPlacer, note_not_shown
from .layout import Points
from .node_labels import NodeLabeller
from .sheet import Sheet
from .style import accent, background, foreground, line_width, tint

_MAX_LINKS_WITH_PORTS = 40
_MAX_NAMES = 100
"""In a graph with more nodes, only the leader and the contenders are named, and at most this many of them."""

# The spots that are tried for a label, the best first.
_OUT_PORT_SPOTS = np.array([0.2, 0.28, 0.12, 0.36, 0.44])
"""As shares of the way along a link."""
_IN_PORT_SPOTS = np.array([0.74, 0.66, 0.82, 0.58, 0.5])


class Highlights(NamedTuple):
    """The nodes and links of a graph that are drawn to stand out."""

    contenders: Collection[int] = ()
    leader: int | None = None
    messages: Mapping[Link, bool] | None = None
    """The links in use, and whether each carries qubits."""
    lost: Collection[Link] = ()
    """Those of them whose message never arrives."""
    crashed: Collection[int] = ()


class _PortLabel(NamedTuple):
    text: str
    colour: str
    is_italic: bool


class _LinkStyle(NamedTuple):
    colour: str
    width: float
    dashes: str


def draw_graph(graph: DrawnGraph, highlights: Highlights, show_ports: bool | None, ax: Axes | None) -> Axes:
    """Draw a graph. If `show_ports` is None, the port numbers are shown if there is room for them."""
    sheet = Sheet(ax)
    sheet.ax.axis("off")
    sheet.lay_out()
    ports_in_words = highlights.messages is not None  # Beside messages, a bare number would be taken for a bit.
    if show_ports is None:
        show_ports = _has_room_for_ports(sheet, graph, ports_in_words)
    sheet.add_legend(_legend_handles(sheet.em, highlights, show_ports and bool(graph.links)))
    fit = _scale_axes(sheet, graph)
    placer = LabelPlacer(sheet)
    sheet.ax.set_aspect("equal")

    radius = fit.node_radius / fit.scale  # In data units.
    merge_opposite = not show_ports and highlights.messages is None
    # Without port numbers between them, opposite links can stay close, which leaves room for the names.
    widest_gap = math.inf if show_ports or fit.names_inside else 0.9 * sheet.em / fit.scale
    curves = link_curves(graph.points, graph.links, radius, merge_opposite, widest_gap)
    _draw_links(sheet, curves, highlights.messages or {}, fit)
    for curve in curves:
        if curve.link in highlights.lost:
            _draw_mark(sheet, placer, curve.points[len(curve.points) // 2], "x")
    _draw_nodes(sheet, graph.points, highlights.contenders, radius, fit.names_inside)
    placer.reserve(graph.points, radius)
    if highlights.leader is not None:
        star = graph.points[highlights.leader] + max(0.95 * radius, 0.55 * sheet.em / fit.scale)
        _draw_star(sheet, placer, star)
    for party in highlights.crashed:
        _draw_mark(sheet, placer, graph.points[party] + max(0.8 * radius, 0.45 * sheet.em / fit.scale), "s")

    if fit.names_inside:
        for name, (x, y) in zip(graph.names, graph.points, strict=True):
            sheet.ax.text(x, y, name, ha="center", va="center", zorder=4)
    missing_ports = _write_ports(placer, curves, ports_in_words) if show_ports else 0
    labeller = NodeLabeller(sheet, placer, graph.points, radius, curves)
    missing_names = _write_labels_beside(labeller, graph.labels_beside(fit.names_inside), highlights)

    omissions = []
    if missing_names:
        omissions.append(counted(missing_names, "name"))
    if missing_ports:
        omissions.append(counted(missing_ports, "port"))
    note_not_shown(sheet, *omissions)
    return sheet.ax


def _has_room_for_ports(sheet: Sheet, graph: DrawnGraph, in_words: bool) -> bool:
    """Whether the links are few, and even the shortest is long enough for a label at each end."""
    if len(graph.links) > _MAX_LINKS_WITH_PORTS:
        return False
    points = graph.points
    lengths = [np.linalg.norm(points[link.tail] - points[link.head]) for link in graph.links if link.tail != link.head]
    shortest_on_paper = min(lengths, default=np.inf) * fit_graph(sheet, graph).scale
    needed = 15 if in_words else 4.5
    return bool(shortest_on_paper > needed * sheet.em)


def _scale_axes(sheet: Sheet, graph: DrawnGraph) -> GraphFit:
    """Give the axes the height and the limits that suit the graph, and say how it then fits them."""
    sheet.lay_out()
    sheet.lay_out(fit_graph(sheet, graph).best_height)
    fit = fit_graph(sheet, graph)  # The sheet may not have got that height.
    half_size = np.array([sheet.width, sheet.height]) / fit.scale / 2
    left, bottom = fit.centre - half_size
    right, top = fit.centre + half_size
    sheet.ax.set(xlim=(left, right), ylim=(bottom, top))
    return fit


def _link_style(carries_qubits: bool | None) -> _LinkStyle:
    """Thick for a link that carries qubits, dashed for one with only bits, and grey for an idle one, which is None."""
    if carries_qubits is None:
        return _LinkStyle(tint(foreground(), 0.5), line_width(0.65), "-")
    if carries_qubits:
        return _LinkStyle(accent(1), line_width(1.6), "-")
    return _LinkStyle(accent(0), line_width(1.0), "--")


def _draw_links(sheet: Sheet, curves: Sequence[LinkCurve], messages: Mapping[Link, bool], fit: GraphFit) -> None:
    """Draw the links, each in the style of what it carries."""
    for curve in curves:
        style = _link_style(messages.get(curve.link))
        arrow = FancyArrowPatch(
            path=Path(curve.points),
            arrowstyle="-" if curve.is_two_way else "-|>",
            mutation_scale=min(1.2 * sheet.em, 3 * fit.node_radius),
            color=style.colour,
            linewidth=style.width,
            linestyle=style.dashes,
        )
        sheet.ax.add_patch(arrow)


def _draw_mark(sheet: Sheet, placer: LabelPlacer, place: Points, shape: str) -> None:
    """Draw the square of a crash, "s", or the cross of a lost message, "x"; and keep labels off it."""
    sheet.ax.plot(*place, shape, markersize=sheet.em, color=foreground(), mew=line_width(1.0), zorder=5)
    placer.reserve(place, 0.5 * sheet.em * placer.units_per_point)


def _draw_nodes(sheet: Sheet, points: Points, contenders: Collection[int], radius: float, names_inside: bool) -> None:
    """Draw a circle for each node. A contender's has a thick rim and a colour, which is paler if a name is on it."""
    for node, point in enumerate(points):
        if node in contenders:
            face = tint(accent(2), 0.6 if names_inside else 1)
            rim_width = line_width(1.3)
        else:
            face = background()
            rim_width = line_width(0.55)
        sheet.ax.add_patch(Circle(point, radius, facecolor=face, edgecolor=foreground(), lw=rim_width, zorder=3))


def _draw_star(sheet: Sheet, placer: LabelPlacer, place: Points) -> None:
    """Draw the leader's star, and keep labels off it."""
    sheet.ax.plot(
        *place, "*", markersize=1.7 * sheet.em, color=accent(0), mec=background(), mew=line_width(0.4), zorder=5
    )
    placer.reserve(place, 0.7 * sheet.em * placer.units_per_point)


def _write_ports(placer: LabelPlacer, curves: Sequence[LinkCurve], in_words: bool) -> int:
    """Write each link's out-port near its start and its in-port near its end. Give how many found no room."""
    missing = 0
    for link, points, _ in curves:
        if in_words:
            out_label = _PortLabel(f"out {link.out_port}", _port_grey(), is_italic=True)
            in_label = _PortLabel(f"in {link.in_port}", _port_grey(), is_italic=True)
        else:
            out_label = _PortLabel(str(link.out_port), foreground(), is_italic=False)
            in_label = _PortLabel(str(link.in_port), accent(0), is_italic=True)
        for label, shares in ((out_label, _OUT_PORT_SPOTS), (in_label, _IN_PORT_SPOTS)):
            spots = points[(shares * len(points)).astype(int)]
            if placer.write(spots, label.text, colour=label.colour, italic=label.is_italic, on_plate=in_words) is None:
                missing += 1
    return missing


def _port_grey() -> str:
    return tint(foreground(), 0.6)


def _write_labels_beside(labeller: NodeLabeller, labels: Mapping[int, str], highlights: Highlights) -> int:
    """Write the labels of the leader and the contenders, and then any others. Give how many are left out."""
    leader = [] if highlights.leader is None else [highlights.leader]
    first_nodes = [node for node in (*leader, *highlights.contenders) if node in labels]
    first = {node: labels[node] for node in first_nodes[:_MAX_NAMES]}
    others = {node: label for node, label in labels.items() if node not in first}
    missing = labeller.write_all(first)
    if len(labels) > _MAX_NAMES:
        return missing + len(others)
    return missing + labeller.write_all(others)


def _legend_handles(em: float, highlights: Highlights, has_ports: bool) -> list[Line2D]:
    """The legend's entries for the highlights, and for the ports if they are shown."""

    def marker(shape: str, colour: str, label: str, size: float, edge: str = "none") -> Line2D:
        return Line2D(
            [], [], marker=shape, color=colour, mec=edge, mew=line_width(1.3), ms=size * em, ls="", label=label
        )

    handles = []
    if highlights.contenders:
        handles.append(marker("o", tint(accent(2), 0.8), "contender", 0.9, edge=foreground()))
    if highlights.leader is not None:
        handles.append(marker("*", accent(0), "leader", 1.4))
    if highlights.crashed:
        handles.append(marker("s", foreground(), "crashed", 0.9))
    if highlights.lost:
        handles.append(marker("x", foreground(), "lost", 0.8, edge=foreground()))
    if highlights.messages is not None:
        for label, carries_qubits in (("qubits", True), ("bits", False), ("idle", None)):
            style = _link_style(carries_qubits)
            handles.append(Line2D([], [], color=style.colour, lw=style.width, ls=style.dashes, label=label))
        if has_ports:
            handles.append(marker(r"$\mathit{out\ 1}$", _port_grey(), "sender's port", 2.1))
            handles.append(marker(r"$\mathit{in\ 1}$", _port_grey(), "receiver's port", 1.5))
    elif has_ports:
        handles.append(marker(r"$\mathrm{1}$", foreground(), "out-port", 0.75))
        handles.append(marker(r"$\mathit{1}$", accent(0), "in-port", 0.75))
    return handles
