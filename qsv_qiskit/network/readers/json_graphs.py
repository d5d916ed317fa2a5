"""Parse JSON, and find out from its keys which kind of network it holds."""

import ast
import json
import warnings
from contextlib import suppress

from ...support.errors import InputError, brief
from ...support.limits import MAX_NESTING
from ...support.storage import Document
from .common import Reading, error_at, nesting_error
from .node_link import read_node_link, split_cytoscape_elements
from .pairs import read_coupling, read_list, read_neighbours
from .sequence import read_sequence

_LONGEST_PYTHON_LITERAL = 500_000


def read_json(text: str) -> Reading:
    """Read any of the kinds of JSON that hold a network."""
    data = _parse(text)
    _check_depth(data)
    if isinstance(data, list | tuple):
        if nodes_and_edges := split_cytoscape_elements(data):
            return read_node_link(nodes_and_edges)
        return read_list(data)
    if isinstance(data, dict) and (reading := _read_object(data)):
        return reading
    raise InputError(
        "This JSON is no network. It needs 'nodes' with 'links' or 'edges' (node-link), with 'qconnections' "
        "(SeQUeNCe) or with 'topology' (SimulaQron); or 'elements' (Cytoscape); or a 'coupling_map'; "
        "or to be a list of pairs."
    )


def _parse(text: str) -> object:
    """The value of a JSON text, or of a list as Python prints it, such as [(0, 1), (1, 2)]."""
    try:
        return json.loads(text, object_pairs_hook=_object_without_repeats)
    except json.JSONDecodeError as error:
        if text.lstrip().startswith("[") and len(text) < _LONGEST_PYTHON_LITERAL:
            with (
                suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError),
                warnings.catch_warnings(action="ignore"),
            ):
                return ast.literal_eval(text.strip())
        raise error_at(error.lineno, f"broken JSON ({error.msg}). Correct it.") from None
    except RecursionError:
        raise nesting_error() from None
    except InputError:  # It is a ValueError too.
        raise
    except ValueError as error:
        raise InputError(f"Broken JSON ({error}). Correct it.") from None


def _object_without_repeats(pairs: list[tuple[str, object]]) -> Document:
    """A JSON object as a dict. A key with two different values is refused, where `json` would keep the last."""
    record: Document = {}
    for key, value in pairs:
        earlier = record.setdefault(key, value)
        if earlier is not value and earlier != value:
            raise InputError(f"The key {brief(key)} comes twice in one object. Keep one.")
    return record


def _check_depth(data: object) -> None:
    """Refuse lists and objects that nest too deeply. This goes level by level, so that it needs no recursion."""
    containers = [data] if isinstance(data, dict | list) else []
    for _ in range(MAX_NESTING):
        next_level = []
        for container in containers:
            items = container.values() if isinstance(container, dict) else container
            next_level += [item for item in items if isinstance(item, dict | list)]
        containers = next_level
    if containers:
        raise nesting_error()


def _read_object(data: Document, directed_by_default: bool | None = None) -> Reading | None:
    """The network in a JSON object, or in the one object that it wraps. None if there is no network that we know."""
    if isinstance(data.get("nodes"), list | dict):
        if "qconnections" in data or "qchannels" in data:
            return read_sequence(data)
        if "links" in data or "edges" in data:
            return read_node_link(data, directed_by_default)
        if "topology" in data:
            return read_neighbours(list(data["nodes"]), data["topology"], "a SimulaQron network")
    if "coupling_map" in data:
        qubit_count = data.get("n_qubits", data.get("num_qubits"))
        return read_coupling(data["coupling_map"], qubit_count, "a coupling map")
    if isinstance(data.get("elements"), list) and (nodes_and_edges := split_cytoscape_elements(data["elements"])):
        return read_node_link(data | nodes_and_edges | {"elements": None})

    if wrapped := _wrapped_network(data):
        wrapper_key, network = wrapped
        outer_keys = {key: value for key, value in data.items() if key != wrapper_key}
        # The JSON Graph Format, which has the key 'graph', is directed unless it says otherwise.
        return _read_object(outer_keys | network, wrapper_key == "graph" or directed_by_default)
    if _maps_names_to_neighbours(data):
        return read_neighbours(list(data), data, "lists of neighbours")
    return None


def _wrapped_network(data: Document) -> tuple[str, Document] | None:
    """The one object directly within `data` that has 'nodes', after its key. None if there is none."""
    networks = {key: value for key, value in data.items() if isinstance(value, dict) and "nodes" in value}
    # Cytoscape's 'elements' goes first, since the 'data' beside it may count its nodes.
    if "elements" in networks and isinstance(networks["elements"]["nodes"], list):
        return "elements", {"edges": []} | networks["elements"]
    if len(networks) > 1:
        raise InputError(f"The file has several networks: {brief(list(networks))}. Keep exactly one.")
    return next(iter(networks.items()), None)


def _maps_names_to_neighbours(data: Document) -> bool:
    """Whether every value is a list of the object's own keys, as in {"a": ["b"], "b": ["a"]}."""
    if not data or not all(isinstance(neighbours, list) for neighbours in data.values()):
        return False
    return all(str(name) in data for neighbours in data.values() for name in neighbours)
