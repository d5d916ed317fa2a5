"""Networks that Python holds: graphs, coupling maps, backends, matrices and lists."""

import sys
from collections.abc import Mapping, Sequence, Set

import networkx as nx
import numpy as np

from ...support.errors import InputError
from ...support.limits import check_size
from ..wiring import Edge
from .common import Reading
from .described import PORT_NAMES, Connection, Node, coordinates, described, visible_name
from .lengths import with_lengths
from .pairs import read_coupling, read_list, read_neighbours
from .weights import matrix_reading


def read_networkx(graph: nx.Graph) -> Reading:
    check_size(len(graph), 0)
    index = {node: position for position, node in enumerate(graph)}
    edges = [
        Edge(index[tail], index[head], not graph.is_directed(), *map(data.get, PORT_NAMES))
        for tail, head, data in graph.edges(data=True)
    ]
    reading = Reading("a networkx graph", list(map(str, graph)), edges, [], coordinates(graph.nodes.values()))
    return with_lengths(reading, list(graph.nodes.values()), [data for _, _, data in graph.edges(data=True)])


def read_object(source: object) -> Reading:
    if isinstance(source, nx.Graph):
        return read_networkx(source)
    if isinstance(source, Mapping):
        return read_neighbours(list(source), source, "lists of neighbours")
    if isinstance(source, Sequence | Set) and not isinstance(source, bytes):
        return read_list(sorted(source, key=str) if isinstance(source, set | frozenset) else list(source))
    if isinstance(source, np.ndarray) or ((sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(source)):
        return _matrix(source)  # type: ignore[arg-type]
    if reading := _rustworkx(source) or _device(source):
        return reading
    raise InputError(
        f"A {type(source).__name__} is no network. Give a file, a family such as ring:5, a networkx or rustworkx "
        "graph, a coupling map, a backend, a square matrix or a list of pairs."
    )


def _matrix(matrix: np.ndarray) -> Reading:
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"A network's matrix is square and real, not {matrix.dtype} of shape {shape}. "
            "If its rows are pairs of parties, pass its .tolist()."
        )
    check_size(shape[0], 0)
    dense = np.ma.filled(matrix.toarray() if hasattr(matrix, "toarray") else matrix, 0)
    return matrix_reading("an adjacency matrix", [str(party) for party in range(shape[0])], dense)


def _rustworkx(graph: object) -> Reading | None:
    import rustworkx as rx

    if isinstance(graph, rx.EdgeList | rx.WeightedEdgeList):
        return read_list([tuple(edge[:2]) for edge in graph])
    if not isinstance(graph, rx.PyGraph | rx.PyDiGraph):
        return None
    check_size(len(graph), 0)
    nodes = []
    for node, payload in zip(graph.node_indices(), graph.nodes(), strict=True):
        record = payload if isinstance(payload, dict) else {"name": payload} if isinstance(payload, str | int) else {}
        nodes.append(Node(node, visible_name(record, node), record))
    edges = [
        Connection(tail, head, isinstance(graph, rx.PyGraph), data if isinstance(data, dict) else {})
        for tail, head, data in graph.weighted_edge_list()
    ]
    return described("a rustworkx graph", nodes, edges)


def _device(source: object) -> Reading | None:
    from qiskit.providers import BackendV2
    from qiskit.transpiler import CouplingMap, Target

    if isinstance(source, CouplingMap):
        return read_coupling(list(source.get_edges()), source.size(), "a coupling map")
    if not isinstance(source, BackendV2 | Target):
        return None
    coupling = source.build_coupling_map() if isinstance(source, Target) else source.coupling_map
    pairs = None if coupling is None else sorted(coupling.get_edges())
    return read_coupling(pairs, source.num_qubits, "a device's coupling map")
