"""Parse JSON, and find out which kind of network it holds."""

import ast
import json
import warnings

from ...support.errors import InputError, brief
from ...support.limits import MAX_NESTING
from ...support.storage import Document
from .common import Reading, at_line, too_deep
from .node_link import cytoscape_lists, read_node_link, read_sequence
from .pairs import read_coupling, read_list, read_neighbours

_LONGEST_LITERAL = 500_000


def read_json(text: str) -> Reading:
    data = _parsed(text)
    level = [data]
    for _ in range(MAX_NESTING):
        inner = (each.values() if isinstance(each, dict) else each for each in level if isinstance(each, dict | list))
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep()
    if isinstance(data, list | tuple):
        return read_node_link(lists) if (lists := cytoscape_lists(data)) else read_list(data)
    if isinstance(data, dict) and (reading := _read_object(data)):
        return reading
    raise InputError(
        "This JSON is no network. It needs 'nodes' with 'links' or 'edges' (node-link), with 'qconnections' "
        "(SeQUeNCe) or with 'topology' (SimulaQron); or 'elements' (Cytoscape); or a 'coupling_map'; "
        "or to be a list of pairs."
    )


def _parsed(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        if text.lstrip().startswith("[") and len(text) < _LONGEST_LITERAL:
            try:
                with warnings.catch_warnings(action="ignore"):
                    return ast.literal_eval(text.strip())  # Pairs as Python prints them.
            except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
                pass
        raise at_line(error.lineno, f"broken JSON ({error.msg}). Correct it.") from None
    except RecursionError:
        raise too_deep() from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"Broken JSON ({error}). Correct it.") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> Document:
    record: Document = {}
    for key, value in pairs:
        if (first := record.setdefault(key, value)) is not value and first != value:
            raise InputError(f"The key {brief(key)} comes twice in one object. Keep one.")
    return record


def _read_object(data: Document, is_directed: bool | None = None) -> Reading | None:
    if isinstance(data.get("nodes"), list | dict):
        if "qconnections" in data or "qchannels" in data:
            return read_sequence(data)
        if "links" in data or "edges" in data:
            return read_node_link(data, is_directed)
        if "topology" in data:
            return read_neighbours(list(data["nodes"]), data["topology"], "a SimulaQron network")
    if "coupling_map" in data:
        return read_coupling(data["coupling_map"], data.get("n_qubits", data.get("num_qubits")), "a coupling map")
    if isinstance(data.get("elements"), list) and (lists := cytoscape_lists(data["elements"])):
        return read_node_link(data | lists | {"elements": None})
    inner = {key: value for key, value in data.items() if isinstance(value, dict) and "nodes" in value}
    if isinstance(inner.get("elements", {}).get("nodes"), list):  # Cytoscape's 'data' may count its nodes.
        inner = {"elements": {"edges": []} | inner["elements"]}
    if len(inner) > 1:
        raise InputError(f"The file has several networks: {brief(list(inner))}. Keep exactly one.")
    for key, value in inner.items():
        # The JSON Graph Format, which has the key 'graph', is directed unless it says otherwise.
        return _read_object({k: v for k, v in data.items() if k != key} | value, key == "graph" or is_directed)
    if data and all(isinstance(each, list) and all(str(name) in data for name in each) for each in data.values()):
        return read_neighbours(list(data), data, "lists of neighbours")
    return None
