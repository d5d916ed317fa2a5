"""The JSON topologies of the simulator SeQUeNCe.

Its routers are the parties. A 'qconnection' joins two of them both ways. A 'qchannel' goes one way, but two channels
into the same Bell-state measurement (BSM) node join their routers both ways. Distances are in metres.
"""

from collections import defaultdict

from ...support.errors import InputError
from ...support.storage import Document
from .assembly import Connection
from .attributes import look_up
from .common import Reading
from .records import assemble_records, connection_from, node_records, records_under

_DISTANCE_WITH_UNIT = "distance (m)"


def read_sequence(data: Document) -> Reading:
    """Read the routers of a SeQUeNCe topology, and their quantum connections."""
    nodes = node_records(data)
    routers = [node for node in nodes if look_up(node, "type") != "BSMNode"]
    bsm_names = {str(look_up(node, "name")) for node in nodes if look_up(node, "type") == "BSMNode"}

    connections = [
        connection_from(record, two_way=True, keys=("node1", "node2")) for record in records_under(data, "qconnections")
    ]
    channels_into: dict[str, list[Document]] = defaultdict(list)
    for channel in records_under(data, "qchannels"):
        destination = str(look_up(channel, "destination"))
        if destination in bsm_names:
            channels_into[destination].append(channel)
        else:
            connections.append(connection_from(channel, two_way=False, keys=("source", "destination")))
    connections = [_with_unit_of_distance(connection) for connection in connections]
    connections += [_join_at_bsm_node(name, channels) for name, channels in channels_into.items()]
    return assemble_records("a SeQUeNCe topology (its quantum connections)", routers, connections, ("name",))


def _with_unit_of_distance(connection: Connection) -> Connection:
    """The edge with the unit in the key of its 'distance', without which that is not taken for a length."""
    attributes = {
        _DISTANCE_WITH_UNIT if key == "distance" else key: value for key, value in connection.attributes.items()
    }
    return connection._replace(attributes=attributes)


def _join_at_bsm_node(name: str, channels: list[Document]) -> Connection:
    """The two-way edge between the sources of the two channels into a BSM node. It is as long as both together."""
    if len(channels) != 2:
        raise InputError(f"{len(channels)} quantum channel(s) lead to {name!r}. A BSM node needs two.")
    sources = [look_up(channel, "source") for channel in channels]
    distances = [look_up(channel, "distance") for channel in channels]
    numbers = [distance for distance in distances if isinstance(distance, int | float)]
    total_distance = sum(numbers) if len(numbers) == 2 else None
    return Connection(sources[0], sources[1], True, {"source": sources, _DISTANCE_WITH_UNIT: total_distance})
