"""What a party with a role knows beyond an anonymous one: its own name, and who is at the end of each link."""

from collections.abc import Mapping
from typing import NamedTuple

from ..network.model import Network
from ..support.display import listed
from ..support.errors import ProtocolError


class AnonymityError(ProtocolError, AttributeError):
    """An anonymous party asked for a name. It is an AttributeError too, so that `hasattr(party, "name")` is false."""


class Names(NamedTuple):
    """A party's own name, and its ports by the names of its neighbours."""

    own: str
    out_ports: Mapping[str, int]
    in_ports: Mapping[str, int]

    @classmethod
    def of(cls, network: Network, party: int) -> "Names":
        """The names that this party knows. Of parallel links, both ends take the one with the lowest out-port."""
        # In descending order the lowest out-port comes last, and so overwrites the others.
        leaving = sorted(network.outgoing[party], reverse=True)
        arriving = sorted(network.incoming[party], reverse=True)
        return cls(
            network.names[party],
            {network.names[link.head]: link.out_port for link in leaving},
            {network.names[link.tail]: link.in_port for link in arriving},
        )

    def port_to(self, name: object) -> int:
        return self._port(self.out_ports, "to", str(name))

    def port_from(self, name: object) -> int:
        return self._port(self.in_ports, "from", str(name))

    def _port(self, ports: Mapping[str, int], direction: str, name: str) -> int:
        """Look up a neighbour's port. `direction` is "to" or "from", for the error if there is no such neighbour."""
        if name not in ports:
            neighbours = listed(sorted(map(repr, ports))) or "nobody"
            raise ProtocolError(
                f"Party {self.own!r} has no link {direction} {name!r:.60}. Its links are {direction} {neighbours}."
            )
        return ports[name]
