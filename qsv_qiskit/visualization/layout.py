"""Where the parties are drawn."""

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

_LEAST_GAP = 0.03


def positions(network: Network, pos: Mapping[object, Sequence[float]] | None = None) -> Points:
    """Within the square from −1 to 1: the caller's places, or the file's, or ones that suit the graph."""
    graph = nx.Graph()
    graph.add_nodes_from(range(network.size))
    graph.add_edges_from((link.tail, link.head) for link in network.links if link.tail != link.head)
    if pos is not None:
        known = {network.index(name): point(place) for name, place in pos.items()} if isinstance(pos, Mapping) else {}
        if len(known) < network.size or None in known.values():
            raise InputError("pos must map every party's name to a pair of numbers (x, y).")
        return _scaled(np.array([known[party] for party in graph]))
    given = {party: place for party, place in enumerate(network.positions) if place}
    if len(set(given.values())) > max(1, network.size / 2):
        return _apart(_scaled(_completed(graph, given)))
    grid = _as_grid(graph)
    return _scaled(_by_shape(graph) if grid is None else grid)


def _scaled(points: Points) -> Points:
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    return centred / (np.abs(centred).max() or 1)


def _completed(graph: nx.Graph, given: dict[int, Point]) -> Points:
    """A party without a place goes to the middle of its neighbours."""
    centre = np.mean(list(given.values()), axis=0)
    points = np.array([given.get(party, centre) for party in graph])
    for party in [party for party in graph if party not in given] * 20:
        points[party] = points[list(graph[party])].mean(axis=0)
    return points


def _apart(points: Points) -> Points:
    """Move those that would hide each other, such as two sites in one city, just far enough."""
    jitter = np.random.default_rng(0).normal(0, 1e-6, points.shape)
    for _ in range(30):
        between = (points + jitter)[:, None] - (points + jitter)
        gaps = np.linalg.norm(between, axis=2) + np.eye(len(points))
        if gaps.min() > 0.9 * _LEAST_GAP:
            break
        points = points + (between * (np.maximum(0, _LEAST_GAP - gaps) / gaps / 2)[..., None]).sum(axis=1)
    return points


def _as_grid(graph: nx.Graph) -> Points | None:
    """The distances from two corners of one side give each node's column and row."""
    corners = [node for node, degree in graph.degree if degree == 2]
    if len(corners) != 4 or len(graph) < 6:
        return None
    first = nx.single_source_shortest_path_length(graph, corners[0])
    second = nx.single_source_shortest_path_length(graph, corners[1])
    columns = [(first[node] - second[node] + first[corners[1]]) / 2 for node in graph]
    points = np.array([(column, column - first[node]) for node, column in enumerate(columns)])
    is_grid = all(np.abs(points[u] - points[v]).sum() == 1 for u, v in graph.edges)
    return points if is_grid and len(np.unique(points, axis=0)) == len(graph) else None


def _by_shape(graph: nx.Graph) -> Points:
    size = len(graph)
    if size <= 2:
        return np.array([[0.0, 0.0], [1.0, 0.0]][:size])
    is_ring = all(degree == 2 for _, degree in graph.degree)
    if is_ring or nx.density(graph) > 0.6:
        order = list(nx.dfs_preorder_nodes(graph, 0)) if is_ring else list(range(size))
        angles = math.pi / 2 - 2 * math.pi * np.argsort(order) / size
        return np.column_stack([np.cos(angles), np.sin(angles)])
    layout = nx.kamada_kawai_layout(graph) if size <= 300 else nx.spring_layout(graph, seed=0)
    points = np.array([layout[node] for node in range(size)])
    turns = (np.array([[math.cos(a), math.sin(a)], [-math.sin(a), math.cos(a)]]) for a in np.radians(range(180)))
    return min((points @ turn for turn in turns), key=lambda turned: np.ptp(turned[:, 1]))
