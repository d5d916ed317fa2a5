"""Networks that Python holds: graphs, coupling maps, backends, matrices and lists."""

import sys
from collections.abc import Mapping, Sequence, Set
from numbers import Real

import networkx as nx
import numpy as np

from ...support.errors import InputError
from ...support.limits import check_size
from ..wiring import Edge
from .assembly import Connection, Node, assemble
from .attributes import PORT_NAMES, Attributes, positions_of, visible_name
from .common import WEIGHT, Reading
from .pairs import read_coupling, read_list, read_neighbours
from .weights import matrix_reading


def read_object(source: object) -> Reading:
    """Read any Python object that `load_network` takes, other than a name, a path or a `Network`."""
    if isinstance(source, nx.Graph):
        return read_networkx(source)
    if isinstance(source, Mapping):
        return read_neighbours(list(source), source, "lists of neighbours")
    if isinstance(source, set | frozenset):  # Their own order may differ from one run to the next.
        return read_list(sorted(source, key=str))
    if isinstance(source, Sequence | Set) and not isinstance(source, bytes):
        return read_list(list(source))
    if isinstance(source, np.ndarray) or _is_sparse_matrix(source):
        return _read_array(source)  # type: ignore[arg-type]
    if reading := _try_rustworkx(source) or _try_qiskit(source):
        return reading
    raise InputError(
        f"A {type(source).__name__} is no network. Give a file, a family such as ring:5, a networkx or rustworkx "
        "graph, a coupling map, a backend, a square matrix or a list of pairs."
    )


def read_networkx(graph: nx.Graph) -> Reading:
    """Read a networkx graph. Its nodes are the names, and its class alone says whether the edges are two-way."""
    check_size(len(graph), 0)
    party_of_node = {node: party for party, node in enumerate(graph)}
    two_way = not graph.is_directed()
    edges = []
    edge_attributes = []
    for tail, head, attributes in graph.edges(data=True):
        ports = [attributes.get(name) for name in PORT_NAMES]
        edges.append(Edge(party_of_node[tail], party_of_node[head], two_way, *ports))
        edge_attributes.append(attributes)
    names = [str(node) for node in graph]
    node_attributes = list(graph.nodes.values())
    return Reading(
        "a networkx graph",
        names,
        edges,
        positions=positions_of(node_attributes),
        node_attributes=node_attributes,
        edge_attributes=edge_attributes,
    )


def _is_sparse_matrix(source: object) -> bool:
    # SciPy is slow to import, and nobody can hold one of its matrices without having done so.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(source)


def _read_array(matrix: np.ndarray) -> Reading:
    """Read an adjacency matrix of NumPy's or SciPy's. A masked entry is no link."""
    shape = matrix.shape
    is_real = matrix.dtype.kind in "biuf"  # Bool, int, unsigned or float.
    if len(shape) != 2 or shape[0] != shape[1] or not is_real:
        raise InputError(
            f"A network's matrix is square and real, not {matrix.dtype} of shape {shape}. "
            "If its rows are pairs of parties, pass its .tolist()."
        )
    check_size(shape[0], 0)
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    names = [str(party) for party in range(shape[0])]
    return matrix_reading("an adjacency matrix", names, np.ma.filled(dense, 0))


def _try_rustworkx(source: object) -> Reading | None:
    """The reading of a rustworkx graph or list of edges, and None for any other object."""
    import rustworkx as rx

    if isinstance(source, rx.EdgeList | rx.WeightedEdgeList):
        return read_list([tuple(edge[:2]) for edge in source])
    if not isinstance(source, rx.PyGraph | rx.PyDiGraph):
        return None
    check_size(len(source), 0)
    nodes = []
    for index, payload in zip(source.node_indices(), source.nodes(), strict=True):
        attributes = _attributes_of_node_payload(payload)
        nodes.append(Node(index, visible_name(attributes, index), attributes))
    two_way = isinstance(source, rx.PyGraph)
    connections = [
        Connection(tail, head, two_way, _attributes_of_edge_payload(payload))
        for tail, head, payload in source.weighted_edge_list()
    ]
    return assemble("a rustworkx graph", nodes, connections)


def _attributes_of_edge_payload(payload: object) -> Attributes:
    if isinstance(payload, dict):
        return payload
    return {WEIGHT: payload} if isinstance(payload, Real) else {}


def _attributes_of_node_payload(payload: object) -> Attributes:
    if isinstance(payload, dict):
        return payload
    if isinstance(payload, str | int):
        return {"name": payload}
    return {}


def _try_qiskit(source: object) -> Reading | None:
    """The reading of a coupling map, a backend or a `Target`, and None for any other object."""
    from qiskit.providers import BackendV2
    from qiskit.transpiler import CouplingMap, Target

    if isinstance(source, CouplingMap):
        return read_coupling(list(source.get_edges()), source.size(), "a coupling map")
    if not isinstance(source, BackendV2 | Target):
        return None
    coupling_map = source.build_coupling_map() if isinstance(source, Target) else source.coupling_map
    pairs = None if coupling_map is None else sorted(coupling_map.get_edges())
    return read_coupling(pairs, source.num_qubits, "a device's coupling map")
