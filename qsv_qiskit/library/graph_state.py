"""The graph state of a two-way network: Hein, Eisert and Briegel, "Multiparty entanglement in graph states" (2004).

Each party keeps one qubit, and each pair of neighbours applies one CZ. Their names decide which of the two does it,
so all parties play one role, `ROLES`.
"""

from collections.abc import Callable, Sequence
from types import EllipsisType

from qiskit.circuit import QuantumCircuit

from qsv_qiskit import Bit, Network, Party, Qubit, Rounds


def shared_qubit(party: Party) -> Rounds[tuple[Qubit, list[str]]]:
    """The party's qubit of the state, and its neighbours. The lesser of two lends the other a copy of its qubit."""
    party.h(own := party.qubit("own"))
    party.broadcast(party.name)
    neighbours = sorted(set((yield).values()) - {party.name})
    for name in neighbours:
        if party.name < name:
            party.cx(own, copy := party.qubit("copy"))
            party.send(party.port_to(name), copy)
    for port, copy in (yield).items():
        party.cz(copy, own)
        party.send(party.reply_port(port), party.measure(copy, "phase", basis="X"))
    party.z(own, when=sum((yield).values()) % 2)
    return own, neighbours


def graph_state(party: Party) -> Rounds[tuple[str, list[str], int, Bit]]:
    """Measures X if the input is 1, and otherwise Z. Gives the name, the neighbours, the input and the outcome."""
    own, neighbours = yield from shared_qubit(party)
    return party.name, neighbours, party.input, party.measure(own, basis="X" if party.input else "Z")


ROLES: dict[EllipsisType, Callable[[Party], object]] = {...: graph_state}


def stabilizers_hold(outputs: Sequence[tuple[str, Sequence[str], int, int]]) -> bool:
    """X at a party times Z at its neighbours is +1, wherever those were measured. All inputs together fix the state."""
    in_z = {name: outcome for name, _, is_in_x, outcome in outputs if not is_in_x}
    return all(
        (outcome + sum(in_z[name] for name in neighbours)) % 2 == 0
        for _, neighbours, is_in_x, outcome in outputs
        if is_in_x and all(name in in_z for name in neighbours)
    )


def target(network: Network) -> QuantumCircuit:
    """Prepares the state directly, for `verify(..., state=...)`."""
    circuit = QuantumCircuit(network.size)
    circuit.h(range(network.size))
    for pair in sorted({(link.tail, link.head) for link in network.links if link.tail < link.head}):
        circuit.cz(*pair)
    return circuit
