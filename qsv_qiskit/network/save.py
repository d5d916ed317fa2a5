"""Write a network, ports included, in a form that `load_network` reads back."""

import json
import re

import networkx as nx

from ..support.errors import InputError
from ..support.storage import PathLike, checked_path, write_atomically
from .load import NetworkLike, load_network

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f]")


def save_network(network: NetworkLike, path: PathLike) -> None:
    """Write a network with its ports, coordinates and lengths, so that `load_network` reads it back.

    Args:
        network: Anything that `load_network` takes.
        path: Ends in .graphml, or in .json for node-link JSON.

    Raises:
        InputError: If the ending is another, or the file cannot be written.

    Example:
        >>> qsv.save_network("star:4", "star.json")
        >>> qsv.load_network("star.json").size
        4
    """
    network = load_network(network)
    graph = network.to_networkx()
    suffix = checked_path(path).suffix.lower()
    if suffix == ".json":
        text = json.dumps(nx.node_link_data(graph, edges="edges"), indent=1)
    elif suffix == ".graphml":
        if any(_CONTROL_CHARACTER.search(name) for name in network.names):
            raise InputError("XML cannot hold the control characters in a party's name. Save as .json.")
        text = "\n".join(nx.generate_graphml(graph))
    else:
        raise InputError(f"Cannot save a network as {path}. End the name in .graphml or .json.")
    write_atomically(path, text + "\n")
