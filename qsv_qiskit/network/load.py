"""`load_network`: a named family, or a file in any supported format."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import networkx as nx

from ..support.display import counted
from ..support.errors import InputError, suggestion
from ..support.limits import MAX_FILE_BYTES
from ..support.storage import PathLike, read_bytes
from .families import EXAMPLES, FAMILIES, family
from .model import Network, build_network
from .readers.common import Reading, decoded
from .readers.gml import read_gml
from .readers.graphml import read_graphml
from .readers.json_graphs import read_json
from .readers.tables import read_table

NetworkLike: TypeAlias = Network | PathLike | nx.Graph
"""A `Network`, a networkx graph, or what `load_network` takes."""

FORMATS = ("gml", "graphml", "json", "edgelist", "matrix")
_TABLE = "table"
_SUFFIXES = {
    ".gml": "gml",
    ".graphml": "graphml",
    ".xml": "graphml",
    ".json": "json",
    ".edgelist": "edgelist",
    ".edges": "edgelist",
    **dict.fromkeys((".csv", ".tsv", ".txt"), _TABLE),
}
_SUPPORTED = (
    "GML (.gml), GraphML (.graphml), node-link or SeQUeNCe JSON (.json), and edge lists or "
    "adjacency matrices (.csv, .tsv, .txt, .edgelist)"
)


def load_network(
    source: PathLike, *, format: str | None = None, directed: bool = False, largest_component: bool = False
) -> Network:
    """A network from a family such as "ring:5", or from a file. Its `notes` say how a file was read.

    Args:
        source: A family or a path.
        format: One of gml, graphml, json, edgelist and matrix. The default goes by the file's name.
        directed: Read each edge of the file as one link, from its source to its target.
        largest_component: Keep the largest strongly connected part, rather than refuse the rest.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A network is a file or a family such as ring:5, not {source!r}.")
    if format is not None and format not in FORMATS:
        raise InputError(f"There is no network format {format!r}. {suggestion(str(format), FORMATS)}")
    path = Path(os.path.expanduser(source))
    if not os.path.exists(path):
        if isinstance(source, str) and (re.fullmatch(r"\s*\w{2,}:[^/\\]*", source) or source in FAMILIES):
            return family(source)
        raise InputError(f"There is no file {str(source)!r}. Check the path, or name a family: {EXAMPLES}.")
    try:
        return _load_file(path, format, directed, largest_component)
    except InputError as error:
        raise InputError(f"{path}{', ' if str(error).startswith('line ') else ': '}{error}") from None


def as_network(network: NetworkLike) -> Network:
    if isinstance(network, Network):
        return network
    return load_network(network) if isinstance(network, str | os.PathLike) else Network.from_networkx(network)


def _load_file(path: Path, chosen: str | None, directed: bool, largest_component: bool) -> Network:
    if path.is_dir():
        raise InputError("This is a folder. Name a network file in it.")
    chosen = chosen or _SUFFIXES.get(path.suffix.lower())
    if chosen is None:
        raise InputError(f"This format is not supported. Use {_SUPPORTED}; or name one with --network-format.")
    content = read_bytes(path, MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"The file is past the limit of {MAX_FILE_BYTES // 10**6} MB. Use a smaller one.")
    text, notes = decoded(content)
    reading = _read(text, chosen, path.suffix.lower())
    edges = reading.edges
    if directed and "matrix" not in reading.kind:
        edges = [edge._replace(two_way=False) for edge in edges]
    network = build_network(reading.names, edges, largest_component)
    two_way = sum(edge.two_way for edge in edges)
    tally = [counted(n, f"{way} edge") for n, way in ((two_way, "two-way"), (len(edges) - two_way, "one-way")) if n]
    how = f"Read {path.name} as {reading.kind}: {counted(len(reading.names), 'party', 'parties')}, "
    how += f"{' and '.join(tally) or 'no edges'}."
    return replace(network, notes=(how, *notes, *reading.notes, *network.notes))


def _read(text: str, chosen: str, suffix: str) -> Reading:
    if chosen == _TABLE:  # A file named .txt may hold any of the formats.
        starts = {"graphml": r"<\?xml|<graphml", "json": r'\{\s*"', "gml": r"(Creator.*\s+)?graph\s*\["}
        chosen = next((name for name, start in starts.items() if re.match(start, text[:1000].lstrip())), _TABLE)
    readers = {"gml": read_gml, "graphml": read_graphml, "json": read_json}
    if chosen in readers:
        return readers[chosen](text)
    return read_table(text, None if chosen == _TABLE else chosen, prefer_tabs=suffix != ".csv")
