"""Nodes and edges as JSON and YAML hold them, and which node an edge's end refers to.

A *record* is the dict of one node or edge. An edge refers to a node by the value of one of its keys, the *id key*, or
by its position in the list, as in d3. We write None for the latter. If the format's own id key is missing, we try each
likely key, and take the one that *fits*: every node has a value of its own there, and every end is one of those values.

    nodes: [{"ID": 1}, {"ID": 0}]    edges: [{"source": 0, "target": 1}]

Here both 'ID' and the positions fit, but give different edges, so the file is refused.
"""

from ...support.errors import InputError, brief
from ...support.limits import check_size
from ...support.storage import Document
from .assembly import Connection, Node, assemble
from .attributes import END_KEYS, look_up, visible_name
from .common import Reading, fold_key

_LIKELY_ID_KEYS = ("id", "key", "nodeid", "uid", "name")
_NESTING_KEYS = ("position", "metadata", "attributes", "data")

_Arcs = list[tuple[int, int]]
"""For each edge, the indices of the two nodes that it joins."""


def flatten(record: Document) -> Document:
    """The record with the keys that it nests under 'data', 'attributes' and the like beside its own. Its own win."""
    flat: Document = {}
    for key in _NESTING_KEYS:
        if isinstance(nested := record.get(key), dict):
            flat.update(nested)
    flat.update(record)
    return flat


def end_keys(record: Document) -> tuple[str, str] | None:
    """The two keys under which a record gives an edge's ends, such as 'from' and 'to'. None if it has no such pair.

    The record's own keys go before nested ones, and those before other spellings.
    """
    flat = flatten(record)
    folded_keys = {fold_key(key) for key in flat}
    for keys in (record, flat, folded_keys):
        for tail_key, head_key in END_KEYS:
            if tail_key in keys and head_key in keys:
                return tail_key, head_key
    return None


def connection_from(record: Document, two_way: bool | None, keys: tuple[str, str] | None = None) -> Connection:
    """The edge of a record. `keys` are those of its two ends, if the format defines them."""
    tail_key, head_key = keys or end_keys(record) or ("source", "target")
    attributes = flatten(record)
    return Connection(look_up(attributes, tail_key), look_up(attributes, head_key), two_way, attributes)


def node_records(data: Document) -> list[Document]:
    """The records of a document's 'nodes', which may also be bare ids, or a mapping from ids."""
    nodes = data["nodes"]
    if isinstance(nodes, dict):
        return [(node if isinstance(node, dict) else {}) | {"id": node_id} for node_id, node in nodes.items()]
    return [node if isinstance(node, dict) else {"id": node} for node in nodes]


def records_under(data: Document, key: str) -> list[Document]:
    """The records in the list `data[key]`, if it is there. An item [a, b] or [a, b, {…}] is an edge from a to b."""
    items = data.get(key) or []
    if not isinstance(items, list) or not all(isinstance(item, dict | list) for item in items):
        raise InputError(f"{key!r} must be a list of objects with named values. Correct the file.")
    check_size(0, len(items))
    keys_of_list = ("source", "target", "data")
    return [dict(zip(keys_of_list, item, strict=False)) if isinstance(item, list) else item for item in items]


def assemble_records(
    kind: str, records: list[Document], connections: list[Connection], format_id_keys: tuple[str, ...]
) -> Reading:
    """The reading of these nodes' records and the edges between them. `format_id_keys` are those the format defines."""
    check_size(len(records), 0)
    nodes = [flatten(record) for record in records]
    id_key = _choose_id_key(nodes, connections, _format_id_key(records, format_id_keys))
    ids = _ids_under(nodes, id_key)
    arcs = _resolve_ends(nodes, connections, id_key)

    numbered_nodes = [Node(party, visible_name(node, ids[party]), node) for party, node in enumerate(nodes)]
    numbered_connections = [
        connection._replace(tail=tail, head=head) for connection, (tail, head) in zip(connections, arcs, strict=True)
    ]
    reading = assemble(kind, numbered_nodes, numbered_connections)

    if id_key is None and connections:
        for key in nodes[0]:
            if _arcs_if_fitting(nodes, connections, key) not in (None, arcs):
                reading.notes.append(f"The edges count the nodes from 0. If they mean {brief(key)}, rename it to 'id'.")
    return reading


def _format_id_key(records: list[Document], format_id_keys: tuple[str, ...]) -> str | None:
    """The first of the format's id keys that some node has. A format that goes by 'name' always gets that."""
    present_keys: set[str] = set()
    for record in records:
        # Nested keys are the author's own, unless the record has no id outside them.
        has_outer_id = any(key in record for key in _LIKELY_ID_KEYS)
        present_keys.update(record if has_outer_id else flatten(record))
    return next((key for key in format_id_keys if key in present_keys or key == "name"), None)


def _choose_id_key(nodes: list[Document], connections: list[Connection], format_key: str | None) -> str | None:
    """The key by which the edges refer to the nodes, or None if they go by position.

    A key that the format does not define must fit, and no other that fits may give different edges.
    """
    if format_key == "id" or (format_key and _arcs_if_fitting(nodes, connections, format_key)):
        return format_key

    likely_keys = dict.fromkeys(key for node in nodes for key in node if fold_key(key) in _LIKELY_ID_KEYS)
    candidates = [*sorted(likely_keys, key=lambda key: _LIKELY_ID_KEYS.index(fold_key(key))), None]
    arcs_of_key = {}
    for key in candidates:
        arcs = _arcs_if_fitting(nodes, connections, key)
        if arcs is not None:
            arcs_of_key[key] = arcs
    if not arcs_of_key:
        return candidates[0]  # The caller's error then says why this one does not fit.

    best_key, *rival_keys = arcs_of_key
    for rival in rival_keys:
        if arcs_of_key[rival] == arcs_of_key[best_key]:
            continue
        if rival is None and _ends_are_names(nodes, connections):
            continue
        rival_in_words = brief(rival) if rival else "position"
        raise InputError(
            f"The edges may name nodes by {rival_in_words} or by {brief(best_key)}. Give each node an 'id'."
        )
    return best_key


def _ends_are_names(nodes: list[Document], connections: list[Connection]) -> bool:
    """Whether every end is a string or exactly a node's name, and so is hardly meant as a position."""
    names = {repr(look_up(node, "name")) for node in nodes}
    return all(isinstance(end, str) or repr(end) in names for connection in connections for end in connection.ends)


def _ids_under(nodes: list[Document], id_key: str | None) -> list[object]:
    """Each node's id for this id key. A node without an 'id' may have a 'name' in its place."""
    if not id_key:
        return list(range(len(nodes)))
    if id_key == "id":
        return [node.get("id", node.get("name")) for node in nodes]
    return [look_up(node, id_key) for node in nodes]


def _resolve_ends(nodes: list[Document], connections: list[Connection], id_key: str | None) -> _Arcs:
    """The nodes that each edge joins, or an error if the id key does not fit.

    An end such as 1 finds the id '1' too, but only if no node has exactly the id 1.
    """
    party_of_repr: dict[str, int] = {}
    party_of_text: dict[str, int] = {}
    for party, node_id in enumerate(_ids_under(nodes, id_key)):
        if node_id is None or repr(node_id) in party_of_repr:
            raise InputError(f"Node {party + 1} has no {brief(id_key)}, or that of another. Give each node its own.")
        party_of_repr[repr(node_id)] = party
        party_of_text[str(node_id)] = party

    def find_party(end: object, end_name: str, connection: Connection) -> int:
        if isinstance(end, dict):  # d3 puts the whole node in the place of its id.
            end = flatten(end).get(id_key or "index")
        party = party_of_repr.get(repr(end), party_of_text.get(str(end)))
        if party is None:
            raise InputError(f"The {end_name} of the edge {brief(connection.attributes)} is no node. Correct it.")
        return party

    return [(find_party(edge.tail, "source", edge), find_party(edge.head, "target", edge)) for edge in connections]


def _arcs_if_fitting(nodes: list[Document], connections: list[Connection], id_key: str | None) -> _Arcs | None:
    try:
        return _resolve_ends(nodes, connections, id_key)
    except InputError:
        return None
