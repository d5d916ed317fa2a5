"""Records of nodes and edges, as networkx, rustworkx, d3, graphology, Cytoscape and SeQUeNCe write them."""

from collections import defaultdict
from collections.abc import Sequence

from ...support.display import listed
from ...support.errors import InputError, brief
from ...support.storage import Document
from .common import Reading, key_word
from .described import Attributes, Connection, is_true, loosely, way_of
from .records import connection, ends_of, flattened, joined, records_of

_KINDS = {"directed": True, "digraph": True, "mixed": True, "undirected": False}


def read_node_link(data: Document, is_directed: bool | None = None) -> Reading:
    """`is_directed` holds where the file does not say."""
    if data.get("links") and data.get("edges") and data["links"] != data["edges"]:
        raise InputError("The file has both 'links' and 'edges', and they differ. Keep one.")
    if data.get("hyperedges"):
        raise InputError("The file has hyperedges. A link joins two parties: use plain edges.")
    records = records_of(data, "links" if data.get("links") else "edges")
    is_directed = is_directed if (said := _says_directed(data)) is None else said
    if is_directed is None and any(record.get("undirected") is True for record in records):
        is_directed = True  # In a mixed graph, graphology marks only the two-way edges.
    edges = []
    for record in records:
        two_way = None if is_directed is None else not is_directed
        # graphology and the JSON Graph Format let an edge differ from its graph. networkx does not.
        for key in ("directed", "undirected") if two_way is not None and "multigraph" not in data else ():
            two_way = two_way if (own := way_of(key, record.get(key))) is None else own
        edges.append(connection(record, two_way))
    nodes, groups = _without_groups(_nodes_of(data), edges)
    reading = joined("node-link JSON", nodes, edges, ("id",) if "links" in data else ("id", "key"))  # d3 has no 'key'.
    reading.notes += [f"Left out the groups {listed(groups)}."] if groups else []
    for key, value in data.items():
        first = value[0] if isinstance(value, list) and value and key not in ("nodes", "links", "edges") else None
        if (first and key == "arcs") or (isinstance(first, dict) and ends_of(first)):
            reading.notes.append(f"Left out the list {brief(key)}. If it holds links, move them to 'edges'.")
    return reading


def cytoscape_lists(elements: Sequence[object]) -> Document | None:
    """Cytoscape's one list of elements as two, if this is one."""
    records = [each for each in elements if isinstance(each, dict) and isinstance(each.get("data"), dict)]
    if len(records) < len(elements) or all(ends_of(each) and each.get("group") != "nodes" for each in records):
        return None
    lists: Document = {"nodes": [], "edges": []}
    for each in records:
        is_edge = each.get("group") != "nodes" and {"source", "target"} <= each["data"].keys()
        lists["edges" if is_edge or each.get("group") == "edges" else "nodes"].append(each)
    return lists


def _nodes_of(data: Document) -> list[Document]:
    nodes = data["nodes"]
    if isinstance(nodes, dict):
        return [(node if isinstance(node, dict) else {}) | {"id": key} for key, node in nodes.items()]
    return [node if isinstance(node, dict) else {"id": node} for node in nodes]


def _without_groups(nodes: list[Document], edges: list[Connection]) -> tuple[list[Document], list[str]]:
    """In Cytoscape, another node's `parent` is a box around it. One with edges of its own is still a party."""
    inner: list[Document] = [
        node["data"] if isinstance(node.get("data"), dict) and "id" not in node else {} for node in nodes
    ]
    ids = [str(data["id"]) if "id" in data else None for data in inner]
    groups = {str(data["parent"]) for data in inner if "parent" in data}
    groups -= {str(end) for edge in edges for end in edge[:2]}
    kept = [node for node, own in zip(nodes, ids, strict=True) if own not in groups]
    return kept, [own for own in ids if own in groups]


def _says_directed(data: Document) -> bool | None:
    if "directed" in data:
        return is_true(data["directed"])
    for keys in (["options"], ["graph", "attributes", "attrs", "metadata"]):
        parts = [data.get(key) for key in keys] + [data] * ("graph" in keys)
        said = set()
        for key, value in (item for part in parts if isinstance(part, dict) for item in flattened(part).items()):
            if key_word(key) in ("type", "graphtype", "edgedefault"):
                said.add(_KINDS.get(str(value).lower()))
            elif key_word(key).endswith("directed") and (two_way := way_of(key, value)) is not None:
                said.add(not two_way)
        if said >= {True, False}:
            raise InputError("The file says both that it is directed and that it is not. Keep the one that holds.")
        if said - {None}:
            return True in said
    return None


def read_sequence(data: Document) -> Reading:
    """Routers are parties. Two channels into one Bell-measurement node join their routers."""
    nodes = _nodes_of(data)
    midpoints = {str(loosely(node, "name")) for node in nodes if loosely(node, "type") == "BSMNode"}
    edges = [connection(record, True, ("node1", "node2")) for record in records_of(data, "qconnections")]
    meeting: dict[str, list[Document]] = defaultdict(list)
    for channel in records_of(data, "qchannels"):
        if (destination := str(loosely(channel, "destination"))) in midpoints:
            meeting[destination].append(channel)
        else:
            edges.append(connection(channel, False, ("source", "destination")))
    edges = [edge._replace(attributes=_with_a_unit(edge.attributes)) for edge in edges]
    for midpoint, channels in meeting.items():
        ends, halves = ([loosely(channel, key) for channel in channels] for key in ("source", "distance"))
        distances = [half for half in halves if isinstance(half, int | float)]
        if len(ends) != 2:
            raise InputError(f"{len(ends)} quantum channel(s) lead to {midpoint!r}. A BSM node needs two.")
        edges.append(
            Connection(
                ends[0], ends[1], True, {"source": ends, "distance (m)": sum(distances) if distances[1:] else None}
            )
        )
    routers = [node for node in nodes if loosely(node, "type") != "BSMNode"]
    return joined("a SeQUeNCe topology (its quantum connections)", routers, edges, ("name",))


def _with_a_unit(attributes: Attributes) -> Attributes:
    """SeQUeNCe's distances are in metres."""
    return {"distance (m)" if key == "distance" else key: value for key, value in attributes.items()}
