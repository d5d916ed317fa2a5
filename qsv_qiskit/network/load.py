"""`load_network`: a named family, a device, a file or a Python object."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, Union

import networkx as nx
import numpy as np

from ..support.devices import fake_device
from ..support.display import counted, listed
from ..support.errors import InputError, brief, suggestion
from ..support.storage import PathLike
from .directions import settle_directions
from .families import EXAMPLES, FAMILIES, load_family
from .formats import FORMATS, read_file
from .model import NOT_CONNECTED, Network, build_network
from .readers.common import Reading
from .readers.length_choice import LengthChoice
from .readers.lengths import with_lengths
from .readers.objects import read_networkx, read_object

if TYPE_CHECKING:
    from qiskit.providers import BackendV2
    from qiskit.transpiler import CouplingMap
    from rustworkx import PyDiGraph, PyGraph
    from scipy.sparse import sparray, spmatrix

_LibraryObject: TypeAlias = Union["PyGraph", "PyDiGraph", "CouplingMap", "BackendV2", "sparray", "spmatrix"]
NetworkLike: TypeAlias = (
    Network | PathLike | nx.Graph | np.ndarray | Sequence[object] | Mapping[str, object] | _LibraryObject
)
"""What `load_network` takes."""

_LIKE_A_FAMILY = re.compile(r"\s*\w{2,}:[^/\\]*")
"""A word and a colon, as in 'ring:5', but neither a Windows drive nor a path."""
_FAKE_DEVICE = re.compile(r"fake_\w+")
_WHOLE_NUMBER = re.compile(r"[0-9]{1,18}")


class _Flags(NamedTuple):
    """The arguments of `load_network` that say what to make of the edges."""

    directed: bool
    two_way: bool
    parallel: bool
    largest_component: bool
    lengths: LengthChoice


def load_network(
    source: NetworkLike,
    *,
    format: str | None = None,
    directed: bool = False,
    two_way: bool = False,
    parallel: bool = False,
    largest_component: bool = False,
    length_key: str | int | None = None,
    length_unit: str | None = None,
) -> Network:
    """A network from a family, a device, a file or a Python object.

    Args:
        source: A family such as "ring:5", a path, a fake device's name, a networkx or rustworkx graph, a
            `CouplingMap`, a backend, a NumPy or SciPy matrix, or a list of pairs.
        format: gml, gexf, graphml, json, yaml, dot, mtx, pajek, edgelist, adjlist or matrix. The default goes by
            the file's name.
        directed: Read each edge as one link: the way that its one arrowhead points, or else from its source.
        two_way: Read each edge as a link each way, also where the source marks it as directed. Two opposite edges
            become one such edge, unless `parallel` is set.
        parallel: Read an edge that is listed in both directions as two two-way edges.
        largest_component: Keep the largest strongly connected part, rather than refuse the rest.
        length_key: The attribute or the column that holds the edges' lengths. A column may also be named by its number,
            from 1. The default is any whose name has a unit, or else the great circle between the two nodes.
        length_unit: "km", "m" or "miles", for lengths that have no unit of their own. With `length_key` the default
            is "km".

    Returns:
        The network. Its `notes` say how it was read.

    Raises:
        InputError: If the source is broken or ambiguous, past a limit, or not strongly connected.

    Example:
        >>> qsv.load_network([("Elm", "Fir"), ("Fir", "Oak")])
        <Network: 3 parties, 4 one-way links>
    """
    if format is not None and format not in FORMATS:
        raise InputError(f"There is no network format {brief(format)}. {suggestion(str(format), FORMATS)}")
    if directed and (two_way or parallel):
        other = "--two-way" if two_way else "--parallel"
        raise InputError(f"--directed makes every edge one-way, and {other} two-way. Choose one.")
    flags = _Flags(directed, two_way, parallel, largest_component, LengthChoice.of(length_key, length_unit))

    if isinstance(source, Network):
        return _apply_flags(source, "the Network", flags)
    if not isinstance(source, str | os.PathLike):
        return _network_from(read_object(source), "it", flags)

    path = Path(os.path.expanduser(source))
    if os.path.exists(path):
        return _load_file(path, format, flags)
    if isinstance(source, str):
        if _LIKE_A_FAMILY.fullmatch(source) or source in FAMILIES:
            return _apply_flags(load_family(source), source, flags)
        if _FAKE_DEVICE.fullmatch(source):
            return _network_from(read_object(fake_device(source)), source, flags)
    raise InputError(f"There is no file {brief(str(source), 300)}. Check the path, or name a family: {EXAMPLES}.")


def _load_file(path: Path, chosen_format: str | None, flags: _Flags) -> Network:
    """The network in a file. Every error begins with the file's path."""
    try:
        return _network_from(read_file(path, chosen_format, flags.lengths.key is not None), path.name, flags)
    except InputError as error:
        separator = ", " if str(error).startswith("line ") else ": "
        raise InputError(f"{path}{separator}{error}") from None


def _apply_flags(network: Network, source_name: str, flags: _Flags) -> Network:
    """Apply the flags to a network that already has its links. Only --two-way can change it."""
    if flags.lengths.is_made:
        raise InputError(
            f"length_key and length_unit say how to read a file or a graph, and {source_name} is neither. Leave them "
            "out. The lengths of any network can be given to fibre_links, as km=."
        )
    every_link_is_two_way = all(all(ports) for ports in network.reply_ports)
    if flags.two_way and not every_link_is_two_way:
        reading = replace(read_networkx(network.to_networkx()), kind="a network")
        return _network_from(reading, source_name, flags)
    if flags.directed or flags.parallel:
        flag = "--directed" if flags.directed else "--parallel"
        note = f"{flag} was ignored, since the links of {source_name} are fixed."
        return replace(network, notes=(*network.notes, note))
    return network


def _network_from(as_read: Reading, source_name: str, flags: _Flags) -> Network:
    """Build the network that a reader found. Its notes, or else the error, say how the source was read."""
    as_read = with_lengths(as_read, flags.lengths)
    reading = settle_directions(as_read, directed=flags.directed, two_way=flags.two_way, parallel=flags.parallel)
    description = _describe(reading, source_name)
    may_hint = not (flags.directed or flags.two_way)
    hints = []
    try:
        network = build_network(reading.names, reading.edges, flags.largest_component, reading.positions)
    except InputError as error:
        if may_hint and str(error).startswith(NOT_CONNECTED):
            hints = _hints_at_two_way(as_read, reading)
        sentences = [str(error), *hints, description, *reading.notes, *_notes_on_names(reading.names)[:1]]
        raise InputError(" ".join(sentences)) from None

    if may_hint and network.size < len(reading.names):
        hints = _hints_at_two_way(as_read, reading)
    notes = (description, *reading.notes, *_notes_on_names(network.names), *hints, *network.notes)
    return replace(network, notes=notes)


def _describe(reading: Reading, source_name: str) -> str:
    """A sentence such as 'Read lab.gml as GML: 3 parties, 2 two-way edges.'"""
    one_way_count = 0
    two_way_count = 0
    half_count = 0
    for edge in reading.edges:
        if edge.two_way:
            two_way_count += 1
        elif edge.is_one_way:
            one_way_count += 1
        elif edge.tail == edge.head:
            half_count += 2  # A loop is both halves of a two-way edge.
        else:
            half_count += 1
    two_way_count += half_count // 2

    amounts = []
    if two_way_count:
        amounts.append(counted(two_way_count, "two-way edge"))
    if one_way_count:
        amounts.append(counted(one_way_count, "one-way edge"))
    edges = " and ".join(amounts) or "no edges"
    parties = counted(len(reading.names), "party", "parties")
    return f"Read {source_name} as {reading.kind}: {parties}, {edges}."


def _hints_at_two_way(as_read: Reading, settled: Reading) -> list[str]:
    """One sentence if --two-way would connect more parties than the `settled` directions do, and otherwise none."""
    try:
        with_two_way = settle_directions(as_read, directed=False, two_way=True, parallel=False)
        size_without = _connected_size(settled)
        size_with = _connected_size(with_two_way)
    except InputError:
        return []
    if size_with <= size_without:
        return []
    reach = "all parties" if size_with == len(settled.names) else f"{size_with} parties, with --largest-component"
    return [f"If the edges stand for cables, --two-way (two_way=True) connects {reach}."]


def _connected_size(reading: Reading) -> int:
    """The number of parties in the largest strongly connected part."""
    return build_network(reading.names, reading.edges, largest_component=True).size


def _notes_on_names(names: Sequence[str]) -> list[str]:
    """Notes on names that may mislead: those that differ only in case, and numbers that are out of order."""
    first_spelling: dict[str, str] = {}
    clashes = []
    for name in names:
        spelling = first_spelling.setdefault(name.casefold(), name)
        if spelling != name:
            clashes.append(f"{spelling!r} and {name!r}")

    notes = []
    if clashes:
        notes.append(f"These differ only in case, and are different parties: {listed(clashes)}.")
    are_numbers = all(_WHOLE_NUMBER.fullmatch(name) for name in names)
    if are_numbers and list(names) != sorted(names, key=int):
        notes.append(
            f"The parties are in the order {listed(names)}, which --inputs follows. --contenders goes by name."
        )
    return notes
