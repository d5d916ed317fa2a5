"""Node-link JSON, as networkx, rustworkx, d3, graphology, Cytoscape and the JSON Graph Format write it.

All have a list of nodes and a list of edges, such as

    {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}

They differ in where they say that the graph is directed, and in how an edge refers to a node (see records.py).
"""

from collections.abc import Sequence

from ...support.display import listed
from ...support.errors import InputError, brief
from ...support.storage import Document
from .assembly import Connection
from .attributes import parse_directed, says_two_way
from .common import Reading, fold_key
from .records import assemble_records, connection_from, end_keys, flatten, node_records, records_under

_TYPE_IS_DIRECTED = {"directed": True, "digraph": True, "mixed": True, "undirected": False}


def read_node_link(data: Document, directed_by_default: bool | None = None) -> Reading:
    """Read a node-link document. `directed_by_default` holds where the file does not say."""
    if data.get("links") and data.get("edges") and data["links"] != data["edges"]:
        raise InputError("The file has both 'links' and 'edges', and they differ. Keep one.")
    if data.get("hyperedges"):
        raise InputError("The file has hyperedges. A link joins two parties: use plain edges.")
    edge_records = records_under(data, "links" if data.get("links") else "edges")

    is_directed = _says_directed(data)
    if is_directed is None:
        is_directed = directed_by_default
    if is_directed is None and any(record.get("undirected") is True for record in edge_records):
        is_directed = True  # In a mixed graph, graphology marks only the two-way edges.
    # graphology and the JSON Graph Format let an edge differ from its graph. networkx, known by 'multigraph', does not.
    edges_may_differ = "multigraph" not in data
    connections = [
        connection_from(record, _is_two_way(record, is_directed, edges_may_differ)) for record in edge_records
    ]

    nodes, group_ids = _without_groups(node_records(data), connections)
    id_keys = ("id",) if "links" in data else ("id", "key")  # d3 has no 'key'.
    reading = assemble_records("node-link JSON", nodes, connections, id_keys)
    if group_ids:
        reading.notes.append(f"Left out the groups {listed(group_ids)}.")
    for key, value in data.items():
        if _is_unread_list_of_edges(key, value):
            reading.notes.append(f"Left out the list {brief(key)}. If it holds links, move them to 'edges'.")
    return reading


def split_cytoscape_elements(elements: Sequence[object]) -> Document | None:
    """Cytoscape's one list of elements as a node-link document, or None if this is another kind of list."""
    records = [item for item in elements if isinstance(item, dict) and isinstance(item.get("data"), dict)]
    if len(records) < len(elements):
        return None
    has_only_edges = all(end_keys(record) and record.get("group") != "nodes" for record in records)
    if has_only_edges:
        return None
    nodes = []
    edges = []
    for record in records:
        group = record.get("group")
        has_ends = "source" in record["data"] and "target" in record["data"]
        if group == "edges" or (group != "nodes" and has_ends):
            edges.append(record)
        else:
            nodes.append(record)
    return {"nodes": nodes, "edges": edges}


def _says_directed(data: Document) -> bool | None:
    """Whether the document calls its graph directed, or None if it does not say.

    Its own key 'directed' goes first, then graphology's 'options', and then the graph's attributes.
    """
    if "directed" in data:
        return parse_directed(data["directed"])
    options = [data.get("options")]
    graph_attributes = [data.get("graph"), data.get("attributes"), data.get("attrs"), data.get("metadata"), data]
    for sections in (options, graph_attributes):
        verdicts = set()
        for section in sections:
            if isinstance(section, dict):
                verdicts |= {_entry_says_directed(key, value) for key, value in flatten(section).items()}
        verdicts.discard(None)
        if len(verdicts) > 1:
            raise InputError("The file says both that it is directed and that it is not. Keep the one that holds.")
        if verdicts:
            return verdicts.pop()
    return None


def _entry_says_directed(key: str, value: object) -> bool | None:
    """What one entry, such as "type": "digraph" or "is_directed": false, says of the graph. None for any other."""
    folded_key = fold_key(key)
    if folded_key in ("type", "graphtype", "edgedefault"):
        return _TYPE_IS_DIRECTED.get(str(value).lower())
    two_way = says_two_way(key, value) if folded_key.endswith("directed") else None
    return None if two_way is None else not two_way


def _is_two_way(edge: Document, graph_is_directed: bool | None, edges_may_differ: bool) -> bool | None:
    """What the format's own keys say of an edge's direction. None if the graph does not say whether it is directed."""
    if graph_is_directed is None:
        return None
    if edges_may_differ:
        for key in ("undirected", "directed"):
            two_way = says_two_way(key, edge.get(key))
            if two_way is not None:
                return two_way
    return not graph_is_directed


def _without_groups(nodes: list[Document], connections: list[Connection]) -> tuple[list[Document], list[str]]:
    """The nodes that are parties, and the ids of those that are Cytoscape's groups.

    A group is another node's `parent`, and is drawn as a box around it. One with edges of its own is still a party.
    """
    node_data = [_cytoscape_data(node) for node in nodes]
    parent_ids = {str(data["parent"]) for data in node_data if "parent" in data}
    linked_ids = {str(end) for connection in connections for end in connection.ends}
    unlinked_parent_ids = parent_ids - linked_ids
    parties = []
    group_ids = []
    for node, data in zip(nodes, node_data, strict=True):
        if "id" in data and str(data["id"]) in unlinked_parent_ids:
            group_ids.append(str(data["id"]))
        else:
            parties.append(node)
    return parties, group_ids


def _cytoscape_data(node: Document) -> Document:
    """A node's 'data' if it is one of Cytoscape's, which keep their id there. Empty for any other node."""
    return node["data"] if isinstance(node.get("data"), dict) and "id" not in node else {}


def _is_unread_list_of_edges(key: str, value: object) -> bool:
    """Whether an entry of the document, other than those that we read, looks like a list of edges."""
    if key in ("nodes", "links", "edges") or not isinstance(value, list) or not value:
        return False
    first_item = value[0]
    if key == "arcs":
        return bool(first_item)
    return isinstance(first_item, dict) and end_keys(first_item) is not None
