"""Write labels beside the nodes of a graph, so that each is read as its own node's and covers no link."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product

import numpy as np

from .graph_geometry import MAX_CURVES_CONSIDERED, LinkCurve
from .labels import LabelPlacer
from .layout import Points
from .sheet import Sheet
from .style import foreground, line_width

_MOST_NODES_WITH_ROOM = 25
_NEAR_DISTANCES = (0.1, 0.5, 1.2, 2)
_DISTANCES = (*_NEAR_DISTANCES, 3, 4.5, 6)
"""Of a label from its node, in font sizes. One that is not at the first is tied to its node by a dotted line."""
_DIRECTIONS = np.array(
    [
        *[(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)],
        *[(0.6, -1), (-0.6, -1), (0.6, 1), (-0.6, 1), (1, -0.5), (-1, -0.5), (1, 0.5), (-1, 0.5)],
    ]
)
"""From a node to its label, the best first."""
_CLEAR_LEAD = 0.5
"""A label belongs to a node at a glance if every other node is farther from it by this many font sizes."""


_Demand = Callable[[int, Points, Points], bool]
"""Whether a spot suits a node's label, given the node, the spot and half the label's size."""


def _forms(label: str) -> list[str]:
    """A label as it is; and, if its first line has several words, also with that line broken in the middle."""
    first_line = label.partition("\n")[0]
    spaces = [index for index, character in enumerate(first_line) if character == " "]
    if not spaces:
        return [label]
    middle = min(spaces, key=lambda index: abs(index - len(first_line) / 2))
    return [label, f"{label[:middle]}\n{label[middle + 1 :]}"]


def _any_spot(node: int, spot: Points, half_size: Points) -> bool:
    return True


class NodeLabeller:
    """Places the labels of one drawn graph. Its lengths are in data units."""

    def __init__(
        self, sheet: Sheet, placer: LabelPlacer, nodes: Points, radius: float, curves: Sequence[LinkCurve]
    ) -> None:
        self._sheet = sheet
        self._placer = placer
        self._nodes = nodes
        self._radius = radius
        self._em = sheet.em * float(placer.units_per_point[0])
        points_on_links = [curve.points[::2] for curve in curves[:MAX_CURVES_CONSIDERED]]
        self._avoided = np.vstack([nodes, *points_on_links])

    def write_all(self, labels: Mapping[int, str]) -> int:
        """Write these labels beside their nodes, and give how many found no room.

        A label takes a spot that is plainly its own, or else one that is at least free, and only then any spot. Those
        that have none of the first kind choose first, since they have the least choice. In a crowded graph all take
        any near spot, since many long dotted lines would be harder to read.
        """
        if len(self._nodes) > _MOST_NODES_WITH_ROOM:
            return len(self._write_where(labels, _any_spot, _NEAR_DISTANCES))
        hemmed_in = {node: label for node, label in labels.items() if not self._has_a_spot_of_its_own(node, label)}
        others = {node: label for node, label in labels.items() if node not in hemmed_in}
        waiting = self._write_where(hemmed_in, self._is_free, _DISTANCES) | others
        for suits in (self._is_plainly_own, self._is_free, _any_spot):
            waiting = self._write_where(waiting, suits, _DISTANCES)
        return len(waiting)

    def _has_a_spot_of_its_own(self, node: int, label: str) -> bool:
        tries = product(_forms(label), _DISTANCES)
        return any(self._spots(node, form, distance, self._is_plainly_own) for form, distance in tries)

    def _write_where(self, labels: Mapping[int, str], suits: _Demand, distances: Sequence[float]) -> dict[int, str]:
        """Write each label that finds a spot which suits, and give the others. All try the near spots first."""
        waiting = dict(labels)
        for distance in distances:
            for node, label in list(waiting.items()):
                if any(self._write(node, form, distance, suits) for form in _forms(label)):
                    del waiting[node]
        return waiting

    def _spots(self, node: int, label: str, distance: float, suits: _Demand) -> list[Points]:
        """The spots at this distance from a node that have room for the label, and suit."""
        half_size = self._placer.half_size(label)
        offset = half_size + self._radius + distance * self._em
        around = self._placer.moved_onto_sheet(self._nodes[node] + _DIRECTIONS * offset, half_size)
        return [spot for spot in self._placer.free_spots(around, half_size) if suits(node, spot, half_size)]

    def _write(self, node: int, label: str, distance: float, suits: _Demand) -> bool:
        """Write a label at this distance from its node, on a spot that suits. Say whether there was one."""
        spots = self._spots(node, label, distance, suits)
        spot = self._placer.write(spots, label, self._avoided) if spots else None
        if spot is None:
            return False
        half_size = self._placer.half_size(label)
        if distance > _DISTANCES[0] or not self._is_nearest_to(node, spot, half_size):
            self._tie_to_node(node, spot, half_size)
        return True

    def _is_plainly_own(self, node: int, spot: Points, half_size: Points) -> bool:
        return self._is_nearest_to(node, spot, half_size) and not self._covers_a_link(spot, half_size)

    def _is_free(self, node: int, spot: Points, half_size: Points) -> bool:
        """Whether a label at this spot would cover no link, stand by no other node, and have a clear way to its own."""
        gaps_of_others = np.delete(self._gaps(spot, half_size), node)
        is_apart = bool((gaps_of_others > self._radius + _CLEAR_LEAD * self._em).all())
        return is_apart and not self._covers_a_link(spot, half_size) and self._has_a_clear_way(node, spot, half_size)

    def _has_a_clear_way(self, node: int, spot: Points, half_size: Points) -> bool:
        """Whether the dotted line to a label at this spot would pass through no other label or node."""
        on_line = np.linspace(*self._ends_of_tie(node, spot, half_size), 20)
        beyond_node = on_line[np.abs(on_line - self._nodes[node]).max(axis=1) > self._radius]
        return len(self._placer.free_spots(beyond_node, np.zeros(2))) == len(beyond_node)

    def _covers_a_link(self, spot: Points, half_size: Points) -> bool:
        return bool((np.abs(self._avoided - spot) < half_size).all(axis=1).any())

    def _gaps(self, spot: Points, half_size: Points) -> Points:
        """The distance from each node's centre to a label's box."""
        beyond_box = np.maximum(0, np.abs(self._nodes - spot) - half_size)
        return np.linalg.norm(beyond_box, axis=1)

    def _is_nearest_to(self, node: int, spot: Points, half_size: Points) -> bool:
        """Whether this node is plainly the nearest to a label's box."""
        gaps = self._gaps(spot, half_size)
        gaps_of_others = np.delete(gaps, node)
        return bool((gaps_of_others > gaps[node] + _CLEAR_LEAD * self._em).all())

    def _ends_of_tie(self, node: int, spot: Points, half_size: Points) -> tuple[Points, Points]:
        """The node's centre, and the nearest point of its label."""
        start = self._nodes[node]
        return start, np.clip(start, spot - 0.8 * half_size, spot + 0.8 * half_size)

    def _tie_to_node(self, node: int, spot: Points, half_size: Points) -> None:
        """Draw a dotted line from a node to its label."""
        start, end = self._ends_of_tie(node, spot, half_size)
        self._sheet.ax.plot(*np.transpose([start, end]), ":", color=foreground(), linewidth=line_width(0.5))
        self._placer.reserve(np.linspace(start, end, 6), 0)  # No later label may hide the line.
