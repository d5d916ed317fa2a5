"""The JSON topologies of the simulator SeQUeNCe.

Its routers are the parties. A 'qconnection' joins two of them both ways. A 'qchannel' goes one way, but two channels
into the same Bell-state measurement (BSM) node join their routers both ways. Distances are in metres, and
attenuations in decibels for each metre.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from ...support.errors import InputError
from ...support.storage import Document
from ..stated import Stated
from .assembly import Connection
from .attributes import look_up
from .common import Reading
from .physics import Figures, mean_loss
from .records import assemble_records, connection_from, node_records, records_under

_DISTANCE_WITH_UNIT = "distance (m)"
_FIGURES_OF_A_CHANNEL = ("attenuation", "polarization_fidelity", "light_speed", "frequency")
_FIGURES_OF_A_NODE = ("gate_fidelity", "measurement_fidelity")
_IDEAL = {
    **dict.fromkeys(("fidelity", "efficiency", "polarization_fidelity", *_FIGURES_OF_A_NODE), 1),
    "light_speed": 2e-4,
    "coherence_time": -1,
}
_PARAMETERS = {"fidelity": "fidelity", "efficiency": "efficiency", "coherence_time": "t2", "attenuation": "db_per_km"}


class _Join(NamedTuple):
    """An edge, with the records that describe it."""

    connection: Connection
    channels: list[Document]
    """Its one connection or channel, or the two channels into a BSM node."""
    bsm_nodes: list[Document]


def read_sequence(data: Document) -> Reading:
    """Read the routers of a SeQUeNCe topology, and their quantum connections."""
    nodes = node_records(data)
    routers = [node for node in nodes if look_up(node, "type") != "BSMNode"]
    bsm_nodes = {str(look_up(node, "name")): node for node in nodes if look_up(node, "type") == "BSMNode"}

    joins = [_direct_join(record, True, ("node1", "node2")) for record in records_under(data, "qconnections")]
    channels_into: dict[str, list[Document]] = defaultdict(list)
    for channel in records_under(data, "qchannels"):
        destination = str(look_up(channel, "destination"))
        if destination in bsm_nodes:
            channels_into[destination].append(channel)
        else:
            joins.append(_direct_join(channel, False, ("source", "destination")))
    joins += [_join_at_bsm_node(name, bsm_nodes[name], channels) for name, channels in channels_into.items()]

    connections = [join.connection for join in joins]
    reading = assemble_records("a SeQUeNCe topology (its quantum connections)", routers, connections, ("name",))
    figures_of_template = _figures_of_templates(data.get("templates"))
    for index, (edge, join) in enumerate(zip(reading.edges, joins, strict=True)):
        hardware = [routers[edge.tail], routers[edge.head], *join.bsm_nodes]
        reading.edges[index] = edge._replace(stated=_stated_of(join.channels, hardware, figures_of_template))
    if data.get("cchannels") or data.get("cconnections"):
        reading.notes.append("Left out the classical channels, with their delays.")
    return reading


def _direct_join(record: Document, two_way: bool, end_keys: tuple[str, str]) -> _Join:
    """The edge of one record. The key of its 'distance' gets the unit, without which that is no length."""
    connection = connection_from(record, two_way, end_keys)
    attributes = {
        _DISTANCE_WITH_UNIT if key == "distance" else key: value for key, value in connection.attributes.items()
    }
    return _Join(connection._replace(attributes=attributes), [record], [])


def _join_at_bsm_node(name: str, node: Document, channels: list[Document]) -> _Join:
    """The two-way edge between the sources of the two channels into a BSM node. It is as long as both together."""
    if len(channels) != 2:
        raise InputError(f"{len(channels)} quantum channel(s) lead to {name!r}. A BSM node needs two.")
    sources = [look_up(channel, "source") for channel in channels]
    distances = [look_up(channel, "distance") for channel in channels]
    numbers = [distance for distance in distances if isinstance(distance, int | float)]
    total_distance = None
    if len(numbers) == 2:
        total_distance = sum(numbers) if min(numbers) >= 0 else math.nan
    connection = Connection(sources[0], sources[1], True, {"source": sources, _DISTANCE_WITH_UNIT: total_distance})
    return _Join(connection, channels, [node])


def _stated_of(channels: list[Document], nodes: list[Document], figures_of_template: dict[str, Document]) -> Stated:
    """The figures of an edge. Only its attenuation is used: the rest describe parts that our model does not have."""
    settings: Document = {}
    for record in (*nodes, *channels):
        for key in ("template", "bsm_template"):
            settings |= figures_of_template.get(str(record.get(key)), {})
        own = {name: record[name] for name in (*_FIGURES_OF_A_CHANNEL, *_FIGURES_OF_A_NODE) if name in record}
        settings |= _without_ideal(own)

    arms = [Figures(channels[0]), Figures(channels[-1])]
    db_per_metre = mean_loss([arm.number("attenuation") for arm in arms], [arm.number("distance") for arm in arms])
    figures = Figures(settings)
    figures.use("db_per_km", None if db_per_metre is None else 1000 * db_per_metre, ["attenuation"])
    return figures.stated(_IDEAL, _PARAMETERS)


def _figures_of_templates(templates: object) -> dict[str, Document]:
    """The numbers that each template sets, under names such as 'MemoryArray.fidelity'."""
    figures: dict[str, Document] = defaultdict(dict)
    for template, parts in _items_of(templates):
        for part, settings in _items_of(parts):
            numbers = {name: value for name, value in _items_of(settings) if isinstance(value, int | float)}
            figures[template] |= {f"{part}.{name}": value for name, value in _without_ideal(numbers).items()}
    return figures


def _without_ideal(settings: Document) -> Document:
    """The settings that make a difference, so that an ideal part does not hide another part's figure."""
    return {name: value for name, value in settings.items() if value != _IDEAL.get(name)}


def _items_of(value: object) -> list[tuple[str, object]]:
    return list(value.items()) if isinstance(value, dict) else []
