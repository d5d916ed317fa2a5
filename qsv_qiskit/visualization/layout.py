"""Where the parties of a network are drawn.

The caller's places come first, and then those from the network's file. Without either, the graph's shape decides: a
grid or a line is drawn as one, a ring or a dense graph on a circle, and any other graph by a force layout.
"""

import math
from collections.abc import Mapping, Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ..network.model import Network
from ..network.readers.common import point
from ..network.wiring import Point
from ..support.errors import InputError

Points = NDArray[np.float64]
"""One point (x, y), or a row for each of several."""

_MIN_GAP = 0.03
"""Parties that a file puts closer together than this are moved apart."""
_MAX_STRETCH = 2
_AVERAGING_PASSES = 20
_MAX_SEPARATING_PASSES = 30
_MAX_PARTIES_FOR_KAMADA_KAWAI = 300


def positions(network: Network, pos: Mapping[object, Sequence[float]] | None = None) -> Points:
    """Each party's place, within the square from −1 to 1. `pos` has the caller's own places, by name."""
    if pos is not None:
        return _scaled_to_square(_callers_positions(network, pos))
    graph = nx.Graph()
    graph.add_nodes_from(range(network.size))
    graph.add_edges_from((link.tail, link.head) for link in network.links if link.tail != link.head)
    from_file = {party: place for party, place in enumerate(network.positions) if place}
    distinct_places = len(set(from_file.values()))
    if distinct_places > max(1, network.size / 2):
        return _moved_apart(_scaled_to_square(_with_missing_places(graph, from_file)))
    grid = _grid_positions(graph)
    return _scaled_to_square(_positions_by_shape(graph) if grid is None else grid)


def stretched(points: Points, height_per_width: float) -> Points:
    """Places that lie flatter than this shape, drawn out upwards to fill it better."""
    width, height = np.ptp(points, axis=0)
    if not height:
        return points
    return points * (1, np.clip(height_per_width * width / height, 1, _MAX_STRETCH))


def _callers_positions(network: Network, pos: Mapping[object, Sequence[float]]) -> Points:
    """Check the argument `pos`, and give its places in the order of the parties."""
    places = {}
    if isinstance(pos, Mapping):
        places = {network.index(name): point(place) for name, place in pos.items()}
    if len(places) < network.size or None in places.values():
        raise InputError("pos must map every party's name to a pair of numbers (x, y).")
    return np.array([places[party] for party in range(network.size)])


def _scaled_to_square(points: Points) -> Points:
    """Centre the points on the origin, and scale both coordinates alike so that the wider spans −1 to 1."""
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    return centred / (np.abs(centred).max() or 1)


def _with_missing_places(graph: nx.Graph, places: dict[int, Point]) -> Points:
    """The places of all parties. One that has none goes to the middle of its neighbours."""
    centre = np.mean(list(places.values()), axis=0)
    points = np.array([places.get(party, centre) for party in graph])
    unplaced = [party for party in graph if party not in places]
    # A neighbour may be unplaced too, so one pass is not enough.
    for _ in range(_AVERAGING_PASSES):
        for party in unplaced:
            neighbours = list(graph[party])
            points[party] = points[neighbours].mean(axis=0)
    return points


def _moved_apart(points: Points) -> Points:
    """Move points that would hide each other, such as two sites in one city, just far enough apart."""
    # This gives two equal points a direction in which to part.
    jitter = np.random.default_rng(0).normal(0, 1e-6, points.shape)
    for _ in range(_MAX_SEPARATING_PASSES):
        jittered = points + jitter
        offsets = jittered[:, None] - jittered  # From each other point to each point.
        gaps = np.linalg.norm(offsets, axis=2) + np.eye(len(points))  # No point is too near to itself.
        if gaps.min() > 0.9 * _MIN_GAP:
            break
        # Each point of a pair goes half of the distance that is missing.
        shares = np.maximum(0, _MIN_GAP - gaps) / gaps / 2
        points = points + (offsets * shares[..., None]).sum(axis=1)
    return points


def _grid_positions(graph: nx.Graph) -> Points | None:
    """Each node's place if the graph is a rectangular grid, and otherwise None.

    The distances from the two corners of one side give each node's column and row. If that side has length L, a node
    is column + row away from the first corner, and L − column + row from the second.
    """
    corners = [node for node, degree in graph.degree if degree == 2]
    if len(corners) != 4 or len(graph) < 6:
        return None
    from_first = nx.single_source_shortest_path_length(graph, corners[0])
    from_second = nx.single_source_shortest_path_length(graph, corners[1])
    side = from_first[corners[1]]
    columns = [(from_first[node] - from_second[node] + side) / 2 for node in graph]
    # The rows run downwards, so y is minus the row.
    points = np.array([(column, column - from_first[node]) for node, column in enumerate(columns)])
    edges_are_unit_steps = all(np.abs(points[u] - points[v]).sum() == 1 for u, v in graph.edges)
    if edges_are_unit_steps and len(np.unique(points, axis=0)) == len(graph):
        return points
    return None


def _positions_by_shape(graph: nx.Graph) -> Points:
    """Places in a row for a line, on a circle for a ring or a dense graph, and from a force layout for any other."""
    size = len(graph)
    ends = [node for node, degree in graph.degree if degree < 2]
    if ends and nx.is_connected(graph) and all(degree <= 2 for _, degree in graph.degree):
        hops = nx.single_source_shortest_path_length(graph, ends[0])
        return np.array([(float(hops[node]), 0.0) for node in range(size)])
    is_ring = all(degree == 2 for _, degree in graph.degree)
    if is_ring:
        return _on_circle(list(nx.dfs_preorder_nodes(graph, 0)))
    if nx.density(graph) > 0.6:
        return _on_circle(list(range(size)))
    is_small = size <= _MAX_PARTIES_FOR_KAMADA_KAWAI
    layout = nx.kamada_kawai_layout(graph) if is_small else nx.spring_layout(graph, seed=0)
    return _laid_flat(np.array([layout[node] for node in range(size)]))


def _on_circle(order: list[int]) -> Points:
    """Each node's place, if they stand round a circle in this order, clockwise from the top."""
    ranks = np.argsort(order)
    angles = math.pi / 2 - 2 * math.pi * ranks / len(order)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _laid_flat(points: Points) -> Points:
    """The points, turned by the whole number of degrees at which they take the least height."""
    candidates = []
    for angle in np.radians(range(180)):
        rotation = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
        candidates.append(points @ rotation)
    return min(candidates, key=lambda turned: np.ptp(turned[:, 1]))
