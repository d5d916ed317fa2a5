"""The geometry of a drawn graph: the curve of each link, and the scale at which all of it fits a sheet.

Places and curves are in the *units* of `layout.positions`, within the square from −1 to 1. Sizes on the sheet are in
typographic points.

Links between the same two nodes are fanned out, so that each has a curve of its own: of three, the middle one is
straight and the others bend to either side. A link from a node to itself is a small circle on its outer side.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..network.wiring import Link
from .layout import Points
from .sheet import Sheet

MAX_CURVES_CONSIDERED = 400
"""Only so many links count when a graph is fitted to the sheet, and when its names avoid the links."""

_ALONG_CURVE = np.linspace(0, 1, 80)[:, None]
"""The parameter of a curve at each of its points, from the start to the end."""
_MAX_SCALE = 100
"""In font sizes for each unit."""
_MAX_NAME_LENGTH_INSIDE = 3
_WIDEST_NOTE = 7
"""In font sizes. It is fixed, so that a graph stays in its place while its notes change."""
_FEW_NODES = 6
_SOME_NODES = 12
_MANY_NODES = 25


class DrawnGraph(NamedTuple):
    """A directed graph with a place for each node."""

    names: Sequence[str]
    """Each node's label, ready for Matplotlib."""
    links: Sequence[Link]
    points: Points
    notes: Mapping[int, str] = MappingProxyType({})
    """A line to write beside some of the nodes, such as the party's role."""

    @property
    def has_loops(self) -> bool:
        return any(link.tail == link.head for link in self.links)

    def labels_beside(self, names_inside: bool) -> dict[int, str]:
        """What is written beside the nodes: the notes, under the names unless those stand inside."""
        if names_inside:
            return dict(self.notes)
        labels = dict(enumerate(self.names))
        return labels | {node: f"{labels[node]}\n{note}" for node, note in self.notes.items()}


class LinkCurve(NamedTuple):
    """The line that is drawn for a link."""

    link: Link
    points: Points
    is_two_way: bool
    """Whether it also stands for a link in the opposite direction, and so has no arrow."""


class GraphFit(NamedTuple):
    """How a graph is put on a sheet."""

    scale: float
    """Points for each unit."""
    centre: Points
    """The place at the middle of the sheet, in units."""
    node_radius: float
    """In points."""
    names_inside: bool
    """Whether the names stand in the nodes, and not beside them."""
    best_height: float
    """The height that the sheet should have, in points."""


def link_curves(
    points: Points, links: Sequence[Link], node_radius: float, merge_opposite: bool, widest_gap: float = math.inf
) -> list[LinkCurve]:
    """Each link's line. With `merge_opposite`, two opposite links are one line without arrows.

    The radius is in units, and so is `widest_gap`, by which two lines between the same nodes part at most. A line with
    an arrow ends at the rims of its nodes, so that the head shows.
    """
    curves = []
    for (low_node, high_node), bundle in _bundles(links, merge_opposite).items():
        for index, (link, is_two_way) in enumerate(bundle):
            start = points[link.tail]
            end = points[link.head]
            from_middle = index - (len(bundle) - 1) / 2  # Such as −1, 0 and 1 in a bundle of three.
            if low_node == high_node:
                angle_between = min(1.7, 2 * math.pi / len(bundle))
                curve = _loop(start, node_radius, from_middle * angle_between)
            else:
                # The same for both directions, so that opposite links bend to opposite sides.
                normal = (points[high_node] - points[low_node])[::-1] * [-1, 1]
                length = float(np.linalg.norm(normal)) or 1.0
                bend_between = min(0.36, 1.4 / len(bundle), 2 * widest_gap / length)
                curve = _arc(start, end, normal, from_middle * bend_between)
            clearance = 0 if is_two_way else node_radius
            curves.append(LinkCurve(link, _trimmed(curve, start, end, clearance), is_two_way))
    return curves


def _bundles(links: Sequence[Link], merge_opposite: bool) -> dict[tuple[int, int], list[tuple[Link, bool]]]:
    """For each pair of nodes, the lower first: the links that get a line, and whether that line is two-way."""
    undrawn = Counter((link.tail, link.head) for link in links)
    bundles = defaultdict(list)
    for link in sorted(links):
        forwards = link.tail, link.head
        backwards = link.head, link.tail
        if undrawn[forwards] == 0:  # The two-way line of an earlier link stands for this one.
            continue
        is_two_way = merge_opposite and link.tail != link.head and undrawn[backwards] > 0
        undrawn[forwards] -= 1
        if is_two_way:
            undrawn[backwards] -= 1
        bundles[min(forwards), max(forwards)].append((link, is_two_way))
    return bundles


def _loop(node: Points, radius: float, turn: float) -> Points:
    """A circle of the node's size that overlaps it, on the side away from the origin but turned by `turn` radians."""
    outward = math.atan2(node[1], node[0]) if node.any() else math.pi / 2
    direction = outward + turn
    to_centre = 1.6 * np.array([math.cos(direction), math.sin(direction)])
    angles = direction + math.pi + 2 * math.pi * _ALONG_CURVE  # It starts and ends within the node.
    unit_circle = np.hstack([np.cos(angles), np.sin(angles)])
    return node + radius * (to_centre + unit_circle)


def _arc(start: Points, end: Points, normal: Points, bend: float) -> Points:
    """The quadratic Bézier curve whose control point lies `bend * normal` away from the middle of the straight line."""
    t = _ALONG_CURVE
    return (1 - t) * start + t * end + 2 * t * (1 - t) * bend * normal


def _trimmed(curve: Points, start: Points, end: Points, clearance: float) -> Points:
    """The part of a curve that is at least `clearance` from both ends; or all of it, if no line would be left."""
    to_nearer_end = np.minimum(np.linalg.norm(curve - start, axis=1), np.linalg.norm(curve - end, axis=1))
    is_clear = to_nearer_end >= clearance
    return curve[is_clear] if is_clear.sum() > 1 else curve


def fit_graph(sheet: Sheet, graph: DrawnGraph) -> GraphFit:
    """Fit a graph to the sheet's present size. Short names stand in the nodes, unless the nodes would then touch."""
    fitter = _Fitter(sheet, graph)
    return fitter.with_names_inside() or fitter.with_names_beside()


class _Fitter:
    """Measures a graph, and tries the two ways to put it on a sheet."""

    def __init__(self, sheet: Sheet, graph: DrawnGraph) -> None:
        """Measure the widest name, the box around all nodes and links, and the gaps between the nodes."""
        self._sheet = sheet
        self._graph = graph
        self._node_count = len(graph.names)
        self._name_width = max(map(sheet.text_width, graph.names))
        self._reach = 2.8 if graph.has_loops else 1.2
        """How far the drawing of a node extends from its centre, in radii."""

        points = graph.points
        curves = link_curves(points, graph.links[:MAX_CURVES_CONSIDERED], node_radius=0, merge_opposite=False)
        all_points = np.vstack([points, *(curve.points for curve in curves)])
        self._extent = np.maximum(np.ptp(all_points, axis=0), 1e-3)
        self._centre = (all_points.min(axis=0) + all_points.max(axis=0)) / 2

        distances = np.linalg.norm(points[:, None] - points, axis=2)
        distances += 9 * np.eye(len(points))  # More than any true distance, so that no node is its own nearest.
        self._gaps = distances.min(axis=1)
        """From each node to the nearest other, in units."""

    def with_names_inside(self) -> GraphFit | None:
        """The fit with nodes that are large enough to hold the names. It is None if they are long, or nodes touch."""
        if max(map(len, self._graph.names)) > _MAX_NAME_LENGTH_INSIDE:
            return None
        sheet = self._sheet
        min_radius = (1.1 if self._node_count <= _SOME_NODES else 0.75) * sheet.em
        radius = max(min_radius, math.hypot(self._name_width, sheet.em) / 2)
        if self._node_count <= _FEW_NODES:
            radius = max(radius, 0.06 * min(sheet.width, sheet.height))
        margin = self._reach * radius + 0.7 * sheet.em
        x_margin = y_margin = margin
        if self._graph.notes:
            x_margin = max(margin, _WIDEST_NOTE * sheet.em / 2)
            y_margin += sheet.line_height
        fit = self._within_margins(x_margin, y_margin, radius, names_inside=True)
        nodes_are_apart = fit.scale * self._gaps.min() > 2.1 * radius
        return fit if nodes_are_apart else None

    def with_names_beside(self) -> GraphFit:
        """The fit with small nodes, and with margins for the names of the outermost."""
        sheet = self._sheet
        radius = (0.45 if self._node_count <= _MANY_NODES else 0.3) * sheet.em
        if self._graph.has_loops and self._node_count <= _SOME_NODES:
            radius *= 3  # A loop is only as large as its node.
        max_name_margin = (0.3 if self._node_count <= _FEW_NODES else 0.1) * sheet.width
        name_margin = min(self._name_width / 2 + 0.3 * sheet.em, max_name_margin)
        name_lines = 1 + max(label.count("\n") for label in self._graph.labels_beside(names_inside=False).values())
        x_margin = max(name_margin, self._reach * radius)
        y_margin = self._reach * radius + name_lines * sheet.line_height + 0.4 * sheet.em
        fit = self._within_margins(x_margin, y_margin, radius, names_inside=False)
        # Crowded nodes shrink, down to a dot that can still be seen.
        max_radius = max(0.12 * sheet.em, 0.3 * float(np.median(self._gaps)) * fit.scale)
        return fit._replace(node_radius=min(radius, max_radius))

    def _within_margins(self, x_margin: float, y_margin: float, radius: float, names_inside: bool) -> GraphFit:
        """The fit at the largest scale that leaves these margins on each side, and the lowest line for a note."""
        sheet = self._sheet
        padding = np.array([2 * x_margin, 2 * y_margin + sheet.line_height])
        room = np.maximum(np.array([sheet.width, sheet.height]) - padding, sheet.em)
        scale_by_width, scale_by_height = np.minimum(room / self._extent, _MAX_SCALE * sheet.em)
        scale = float(min(scale_by_width, scale_by_height))
        # Only many nodes are worth a taller figure, in which they can fill the width.
        best_scale = scale_by_width if self._node_count > _SOME_NODES else scale
        best_height = self._extent[1] * best_scale + padding[1]
        centre = self._centre - (0, sheet.line_height / scale / 2)
        return GraphFit(scale, centre, radius, names_inside, best_height)
