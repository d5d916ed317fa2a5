"""Plain lists and mappings: pairs, rows of a matrix, coupling maps and neighbours."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real

from ...support.errors import InputError, brief
from ...support.limits import check_size
from ..wiring import Edge
from .assembly import Connection, assemble_from_names
from .common import WEIGHT, Reading, edges_from_arcs, tidy
from .matrix import NamedMatrix
from .records import connection_from, end_keys


def read_list(items: Sequence[object]) -> Reading:
    """Read a list of edges, or the rows of a matrix.

    If the parties are all whole numbers they are put in order, since the inputs follow that order.
    """
    check_size(0, len(items))
    if matrix := _as_matrix(items):
        check_size(len(items), 0)
        if matrix.could_be_edge_list():
            raise InputError("These rows could be a matrix or weighted edges. Give plain pairs, or only 0 and 1.")
        return matrix.to_reading()

    connections = [_connection(item) for item in items]
    if not connections:
        raise InputError("The list is no network, since it is empty. Give pairs such as [(0, 1), (1, 2)].")
    ends = [end for connection in connections for end in connection.ends]
    ordered_names = []
    if all(isinstance(end, Integral) for end in ends):
        ordered_names = sorted(map(tidy, ends), key=int)
    connections = [edge._replace(tail=tidy(edge.tail), head=tidy(edge.head)) for edge in connections]
    reading = assemble_from_names("a list of pairs", connections, ordered_names)
    reading.columns = {"3": WEIGHT}
    return reading


def _as_matrix(items: Sequence[object]) -> NamedMatrix | None:
    """The items as a matrix, if they are a square of numbers. Two rows of two are rather two pairs."""
    size = len(items)
    if size <= 2:
        return None
    rows = []
    for item in items:
        if not isinstance(item, list | tuple) or len(item) != size:
            return None
        if not all(isinstance(entry, Real) for entry in item):
            return None
        rows.append(list(item))
    return NamedMatrix([str(party) for party in range(size)], rows, is_named_twice=False)


def _connection(item: object) -> Connection:
    """The edge of one item: a pair, perhaps with a weight or a dict of attributes; or a dict that names both ends."""
    connection = None
    if isinstance(item, dict) and end_keys(item):
        connection = connection_from(item, two_way=None)
    elif isinstance(item, list | tuple):
        match item:
            case [tail, head]:
                connection = Connection(tail, head, None, {})
            case [tail, head, Real() as weight]:
                connection = Connection(tail, head, None, {WEIGHT: weight})
            case [tail, head, dict(attributes)]:
                connection = Connection(tail, head, None, attributes)
    if connection is None or any(isinstance(end, bool | list | dict | None) for end in connection.ends):
        raise InputError(f"The list is no network, since {brief(item)} is no pair of parties. Write [(0, 1), (1, 2)].")
    return connection


def read_coupling(pairs: object, size: object, kind: str) -> Reading:
    """Read a device's coupled pairs of qubits as two-way edges. `size` is its number of qubits, or None if unknown."""
    if not isinstance(pairs, list | tuple):
        raise InputError("There is no coupling map, so all qubits may be coupled. For that, use complete:N.")
    check_size(0, len(pairs))
    edges = []
    for pair in pairs:
        is_pair = isinstance(pair, list | tuple) and len(pair) == 2
        if not is_pair or not all(type(qubit) is int and qubit >= 0 for qubit in pair):
            raise InputError(f"The coupling map has {brief(pair)}, which is no pair of qubits. Correct it.")
        edges.append(Edge(pair[0], pair[1], two_way=True))

    least_size = max((max(edge.ends) + 1 for edge in edges), default=0)
    if size is None:
        size = least_size
    if not isinstance(size, int) or size < least_size:
        raise InputError(
            f"The coupling map has {least_size} qubits, but their number is given as {brief(size)}. Correct it."
        )
    check_size(size, 0)
    return Reading(kind, [str(qubit) for qubit in range(size)], edges, listing="couplings")


def read_neighbours(names: Sequence[object], topology: object, kind: str) -> Reading:
    """Read a `topology` that maps each party to a list of those that it can send to. None means all pairs."""
    check_size(len(names), len(names) * (len(names) - 1) if topology is None else 0)
    party_of_name = {str(name): party for party, name in enumerate(names)}
    if topology is None:
        topology = {tail: [head for head in party_of_name if head != tail] for tail in party_of_name}
    if not isinstance(topology, Mapping) or not all(isinstance(heads, list | tuple) for heads in topology.values()):
        raise InputError("The topology must map each node to a list of its neighbours. Correct it.")
    check_size(0, sum(len(heads) for heads in topology.values()))

    named_arcs = [(str(tail), str(head)) for tail, heads in topology.items() for head in heads]
    mentioned_names = [str(tail) for tail in topology] + [head for _, head in named_arcs]
    for name in mentioned_names:
        if name not in party_of_name:
            raise InputError(f"The topology names {brief(name)}, which is no node. Correct it.")
    distinct_arcs = dict.fromkeys((party_of_name[tail], party_of_name[head]) for tail, head in named_arcs)
    return Reading(kind, [tidy(name) for name in party_of_name], edges_from_arcs(list(distinct_arcs)), is_exact=True)
