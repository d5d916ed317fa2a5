"""Node-link JSON, as networkx and d3 write it, and SeQUeNCe's topology JSON."""

import json
from collections import defaultdict
from typing import Any

from ...support.errors import InputError
from ...support.limits import check_size
from ..wiring import Edge
from .common import Reading, at_line, edge_with_ports, is_true, too_deep, visible_name

Record = dict[str, Any]


def read_json(text: str) -> Reading:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise at_line(error.lineno, f"broken JSON ({error.msg}). Correct it.") from None
    except RecursionError:
        raise too_deep() from None
    except ValueError as error:
        raise InputError(f"Broken JSON ({error}). Correct it.") from None
    if isinstance(data, dict) and isinstance(data.get("nodes"), list):
        if "qchannels" not in data:  # There, the BSM nodes are no parties.
            check_size(len(data["nodes"]), 0)
        nodes = [node if isinstance(node, dict) else {"id": node} for node in data["nodes"]]
        if "qconnections" in data or "qchannels" in data:
            return _sequence(data, nodes)
        if "links" in data or "edges" in data:
            return _node_link(data, nodes)
    raise InputError(
        "This JSON is no network. It needs a list 'nodes', with 'links' or 'edges' (node-link) "
        "or with 'qconnections' (SeQUeNCe)."
    )


class _Nodes:
    """Finds the party that an edge's end refers to."""

    def __init__(self, nodes: list[Record]) -> None:
        check_size(len(nodes), 0)
        self.names = [visible_name(node, node.get("id", position)) for position, node in enumerate(nodes)]
        keys = [node.get("id", node.get("name", position)) for position, node in enumerate(nodes)]
        self._exact: dict[str, int] = {}
        for position, key in enumerate(keys):
            if self._exact.setdefault(repr(key), position) != position:
                raise InputError(f"Two nodes are called {key!r}. Give each its own id.")
        self._loose = {str(key): position for position, key in enumerate(keys)}
        if not any("id" in node for node in nodes):  # d3 then refers to nodes by position.
            self._loose |= {str(position): position for position in range(len(nodes))}

    def find(self, edge: Record, end: str) -> int:
        party = self._exact.get(repr(edge.get(end)), self._loose.get(str(edge.get(end))))
        if party is None:
            raise InputError(f"The {end} of the edge {str(edge)[:120]} is no node. Correct it.")
        return party


def _records(data: Record, key: str) -> list[Record]:
    records = data.get(key, [])
    if not isinstance(records, list):
        raise InputError(f"{key!r} must be a list. Correct the file.")
    check_size(0, len(records))
    records = [dict(zip(("source", "target"), r, strict=False)) if isinstance(r, list) else r for r in records]
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f"Each item of {key!r} must be an object that names its two ends. Correct the file.")
    return records


def _node_link(data: Record, records: list[Record]) -> Reading:
    if data.get("links") and data.get("edges") and data["links"] != data["edges"]:
        raise InputError("The file has both 'links' and 'edges', and they differ. Keep one.")
    nodes, two_way = _Nodes(records), not is_true(data.get("directed", False))
    edges = [
        edge_with_ports(nodes.find(edge, "source"), nodes.find(edge, "target"), two_way, edge)
        for edge in _records(data, "links" if data.get("links") else "edges")
    ]
    return Reading("node-link JSON", nodes.names, edges)


def _sequence(data: Record, records: list[Record]) -> Reading:
    """Routers are parties. Two channels into one Bell-measurement node join their routers."""
    midpoints = {str(node.get("name")) for node in records if node.get("type") == "BSMNode"}
    nodes = _Nodes([node for node in records if node.get("type") != "BSMNode"])
    edges = [
        edge_with_ports(nodes.find(edge, "node1"), nodes.find(edge, "node2"), True, edge)
        for edge in _records(data, "qconnections")
    ]
    meeting = defaultdict(list)
    for channel in _records(data, "qchannels"):
        source = nodes.find(channel, "source")
        if str(channel.get("destination")) in midpoints:
            meeting[str(channel["destination"])].append(source)
        else:
            edges.append(edge_with_ports(source, nodes.find(channel, "destination"), False, channel))
    for midpoint, ends in meeting.items():
        if len(ends) != 2:
            raise InputError(f"{len(ends)} quantum channel(s) lead to {midpoint!r}. A BSM node needs two.")
        edges.append(Edge(ends[0], ends[1], True))
    return Reading("a SeQUeNCe topology (its quantum connections)", nodes.names, edges)
