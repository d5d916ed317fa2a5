"""What a party with a role knows beyond an anonymous one: its own name, and who is at the end of each link."""

from collections.abc import Mapping
from typing import NamedTuple

from ..network.model import Network
from ..support.display import listed
from ..support.errors import ProtocolError


class AnonymityError(ProtocolError, AttributeError):
    """To `hasattr`, an anonymous party has no name."""


class Names(NamedTuple):
    own: str
    out_ports: Mapping[str, int]
    in_ports: Mapping[str, int]

    @classmethod
    def of(cls, network: Network, party: int) -> "Names":
        """Of parallel links, both ends take the one with the lowest out-port."""
        leaving, arriving = (sorted(links[party], reverse=True) for links in (network.outgoing, network.incoming))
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
        if name not in ports:
            raise ProtocolError(
                f"Party {self.own!r} has no link {direction} {name!r:.60}. "
                f"Its links are {direction} {listed(sorted(map(repr, ports))) or 'nobody'}."
            )
        return ports[name]
