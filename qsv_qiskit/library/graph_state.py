"""The graph state of a two-way network: Hein, Eisert and Briegel, "Multiparty entanglement in graph states" (2004).

The parties build a state that is entangled along every link, from which many other protocols start. Each keeps one
qubit, and each pair of neighbours applies a CZ between theirs by lending a copy. The result tests the state's rules,
its stabilizers: a party's outcome in X must be the XOR of its neighbours' outcomes in Z.
"""

from collections.abc import Callable, Sequence
from types import EllipsisType

from qiskit.circuit import QuantumCircuit

from qsv_qiskit import Bit, Network, Party, Qubit, Rounds


def shared_qubit(party: Party) -> Rounds[tuple[Qubit, list[str]]]:
    """Make the graph state, and give the party's qubit of it and the names of its neighbours.

    Of two neighbours, the one with the lesser name lends the other a copy of its qubit for the CZ. The other measures
    that copy in the X basis, and the lender corrects the phase.
    """
    qubit = party.qubit("own")
    party.h(qubit)
    party.broadcast(party.name)
    names = yield
    neighbours = sorted(set(names.values()) - {party.name})

    for name in neighbours:
        if party.name < name:
            copy = party.qubit("copy")
            party.cx(qubit, copy)
            party.send(party.port_to(name), copy)
    copies = yield

    for port, copy in copies.items():
        party.cz(copy, qubit)
        party.send(party.reply_port(port), party.measure(copy, "phase", basis="X"))
    phases = yield
    party.z(qubit, when=sum(phases.values()) % 2)
    return qubit, neighbours


def graph_state(party: Party) -> Rounds[tuple[str, list[str], int, Bit]]:
    """Make the graph state, and measure it: in X if the input is 1, and otherwise in Z.

    Gives the party's name, its neighbours, its input and its outcome.
    """
    qubit, neighbours = yield from shared_qubit(party)
    outcome = party.measure(qubit, basis="X" if party.input else "Z")
    return party.name, neighbours, party.input, outcome


ROLES: dict[EllipsisType, Callable[[Party], object]] = {...: graph_state}
"""All parties play one role, since their names decide which of two neighbours applies the CZ."""


def stabilizers_hold(outputs: Sequence[tuple[str, Sequence[str], int, int]]) -> bool:
    """Whether X at a party times Z at its neighbours is +1, wherever those were measured.

    Over all inputs together, that fixes the state.
    """
    in_z = {name: outcome for name, _, is_in_x, outcome in outputs if not is_in_x}
    return all(
        (outcome + sum(in_z[name] for name in neighbours)) % 2 == 0
        for _, neighbours, is_in_x, outcome in outputs
        if is_in_x and all(name in in_z for name in neighbours)
    )


def target(network: Network) -> QuantumCircuit:
    """A circuit that prepares the graph state directly, for `verify(..., state=...)`."""
    circuit = QuantumCircuit(network.size)
    circuit.h(range(network.size))
    for pair in sorted({(link.tail, link.head) for link in network.links if link.tail < link.head}):
        circuit.cz(*pair)
    return circuit
