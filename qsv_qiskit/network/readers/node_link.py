"""Records of nodes and edges, as networkx, rustworkx, d3, graphology, Cytoscape and SeQUeNCe write them."""

from collections import defaultdict
from collections.abc import Sequence

from ...support.errors import InputError, brief
from ...support.limits import check_size
from ...support.storage import Document
from ..wiring import Edge
from .common import Reading, coordinates, edge_with_ports, is_true, key_word, says_direction, visible_name

_IDS = ("id", "key", "nodeid", "uid")
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2"))


def flattened(record: Document) -> Document:
    """Keys in one spelling, with those of 'data' and 'attributes' beside the record's own."""
    flat: Document = {}
    for part in (*(record.get(key) for key in ("position", "metadata", "attributes", "data")), record):
        if isinstance(part, dict):
            flat |= {key_word(key): value for key, value in part.items()}
    return flat


def ends_of(edge: Document) -> tuple[str, str] | None:
    return next((pair for pair in _ENDS if pair[0] in edge and pair[1] in edge), None)


def records_of(data: Document, key: str) -> list[Document]:
    records = data.get(key) or []
    if not isinstance(records, list):
        raise InputError(f"{key!r} must be a list. Correct the file.")
    check_size(0, len(records))
    records = [_from_pair(record) if isinstance(record, list) else record for record in records]
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f"Each item of {key!r} must be an object with named values. Correct the file.")
    return list(map(flattened, records))


def _from_pair(pair: list[object]) -> Document:
    return dict(zip(("source", "target", "data"), pair, strict=False))


class Nodes:
    """Finds the party that an edge's end refers to."""

    def __init__(self, nodes: list[Document], key: str | None = None) -> None:
        check_size(len(nodes), 0)
        self._nodes = nodes
        self._key = key or next((each for each in (*_IDS, "name") if any(each in node for node in nodes)), None)
        self._has_ids = key is not None or self._key in _IDS
        if self._has_ids and not all(self._key in node for node in nodes):
            raise InputError(f"Some nodes have no {self._key!r}. Give each one.")
        ids = [node.get(self._key or "", position) for position, node in enumerate(nodes)]
        self.names = [visible_name(node, own) for node, own in zip(nodes, ids, strict=True)]
        self._exact: dict[str, int] = {}
        for position, own in enumerate(ids):
            if self._exact.setdefault(repr(own), position) != position:
                raise InputError(f"Two nodes are called {brief(own)}. Give each its own id.")
        self._loose = {str(own): position for position, own in enumerate(ids)}
        self._by_position: set[int] = set()

    def find(self, edge: Document, end: str) -> int:
        wanted = edge.get(key_word(end))
        if isinstance(wanted, dict):  # d3 puts the whole node in the place of its id.
            wanted = flattened(wanted).get(self._key or "index")
        party = self._exact.get(repr(wanted), self._loose.get(str(wanted)))
        is_position = str(wanted).isdecimal() and len(str(wanted)) < 9 and int(str(wanted)) < len(self.names)
        if not self._has_ids and is_position and (self._key is None or repr(wanted) not in self._exact):
            party = int(str(wanted))
            self._by_position.add(party)
        if party is None:
            raise InputError(f"The {end} of the edge {brief(edge)} is no node. Correct it.")
        return party

    def edge(self, edge: Document, two_way: bool, ends: Sequence[str] | None = None) -> Edge:
        tail, head = (self.find(edge, end) for end in ends or ends_of(edge) or _ENDS[0])
        return edge_with_ports(tail, head, two_way, edge)

    def reading(self, kind: str, edges: list[Edge], notes: Sequence[str] = ()) -> Reading:
        used = set(map(str, self._by_position))
        for key in self._nodes[0] if used else ():
            values = [str(node.get(key)) for node in self._nodes]
            if used <= set(values) and len(set(values)) == len(values) and values != list(map(str, range(len(values)))):
                raise InputError(f"The edges may name nodes by position or by {brief(key)}. Give each node an 'id'.")
        return Reading(kind, self.names, edges, list(notes), coordinates(self._nodes))


def _nodes_of(data: Document) -> list[Document]:
    nodes = data["nodes"]
    if isinstance(nodes, dict):
        return [flattened(node if isinstance(node, dict) else {}) | {"id": key} for key, node in nodes.items()]
    return [flattened(node) if isinstance(node, dict) else {"id": node} for node in nodes]


def _says_directed(data: Document) -> bool | None:
    said = set()
    for part in (data, *(data.get(key) for key in ("graph", "options", "attributes", "attrs", "metadata"))):
        for key, value in flattened(part).items() if isinstance(part, dict) else ():
            if key in ("directed", "isdirected", "undirected"):
                said.add(is_true(value) != (key == "undirected"))
            elif key in ("type", "graphtype", "edgedefault") and str(value).lower() in (
                "directed",
                "digraph",
                "mixed",
                "undirected",
            ):
                said.add(str(value).lower() != "undirected")
    if len(said) > 1:
        raise InputError("The file says both that it is directed and that it is not. Keep the one that holds.")
    return said.pop() if said else None


def read_node_link(data: Document) -> Reading:
    if data.get("links") and data.get("edges") and data["links"] != data["edges"]:
        raise InputError("The file has both 'links' and 'edges', and they differ. Keep one.")
    for key, value in data.items():
        first = value[0] if isinstance(value, list) and value else None
        has_edges = key in ("arcs", "hyperedges") or (isinstance(first, dict) and ends_of(flattened(first)))
        if key not in ("nodes", "links", "edges") and first and has_edges:
            raise InputError(f"The list {brief(key)} holds more edges. Move them to 'edges', or delete them.")
    nodes, said = Nodes(_nodes_of(data)), _says_directed(data)
    records = records_of(data, "links" if data.get("links") else "edges")
    # In a mixed graph, graphology marks only the two-way edges.
    directed = any(record.get("undirected") is True for record in records) if said is None else said
    reading = nodes.reading("node-link JSON", [nodes.edge(record, not directed) for record in records])
    reading.listing = "edges" if said is None and not any(map(says_direction, records)) else None
    return reading


def read_sequence(data: Document) -> Reading:
    """Routers are parties. Two channels into one Bell-measurement node join their routers."""
    records = _nodes_of(data)
    midpoints = {str(node.get("name")) for node in records if node.get("type") == "BSMNode"}
    nodes = Nodes([node for node in records if node.get("type") != "BSMNode"])
    edges = [nodes.edge(edge, True, ("node1", "node2")) for edge in records_of(data, "qconnections")]
    meeting = defaultdict(list)
    for channel in records_of(data, "qchannels"):
        if str(channel.get("destination")) in midpoints:
            meeting[str(channel["destination"])].append(nodes.find(channel, "source"))
        else:
            edges.append(nodes.edge(channel, False, ("source", "destination")))
    for midpoint, ends in meeting.items():
        if len(ends) != 2:
            raise InputError(f"{len(ends)} quantum channel(s) lead to {midpoint!r}. A BSM node needs two.")
        edges.append(Edge(ends[0], ends[1], True))
    return nodes.reading("a SeQUeNCe topology (its quantum connections)", edges)
