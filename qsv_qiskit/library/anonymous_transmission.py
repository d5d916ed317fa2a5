"""Anonymous transmission of a bit: Christandl and Wehner, "Quantum anonymous transmissions" (2005).

One party tells all the others a bit, and nobody learns which party it was. The parties share a GHZ state, the sender
flips its sign to send a 1, and all measure in the X basis and announce what they read. The announcements are random
but for their XOR, which is the bit that everyone hears.
"""

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from qsv_qiskit import Bit, Network, Party, ProtocolError, Rounds


def ghz_state(parties: int) -> QuantumCircuit:
    """A circuit that prepares (|0…0⟩ + |1…1⟩)/√2, with one qubit for each party."""
    circuit = QuantumCircuit(parties)
    circuit.h(0)
    for qubit in range(1, parties):
        circuit.cx(qubit - 1, qubit)
    return circuit


def anonymous_transmission(party: Party) -> Rounds[tuple[int, Bit, Bit]]:
    """Tell everyone a bit through a preshared GHZ state. Gives the input, what was announced, and the bit.

    The sender's input is the bit, and the others have 0. The announcements are random but for their parity, so they
    show nothing of who sent.
    """
    if len(party.in_ports) != party.bound - 1:
        raise ProtocolError("Everyone must hear everyone. Use a complete network, and its size as the bound.")
    (share,) = party.preshared
    party.z(share, when=party.input)
    announced = party.measure(share, basis="X")
    party.broadcast(announced)
    inbox = yield
    total = sum(inbox.values(), announced)
    parity = total[0]  # The lowest bit of a measured number.
    return party.input, announced, parity


def two_senders(network: Network) -> list[dict[str, int]]:
    """The cases in which the first party sends a 1, and in which the second does."""
    return [{name: 1} for name in network.names[:2]]


def all_but_two(network: Network) -> Sequence[str]:
    """The largest coalition from which a sender can hide."""
    if network.size < 3:
        raise ProtocolError("A sender can hide only behind another party, from a third. Use 3 parties or more.")
    return network.names[2:]


def the_bit(inputs: Sequence[int]) -> int:
    """What everyone is meant to learn: the bit that is sent, or the XOR of the bits if several parties send."""
    return sum(inputs) % 2


def all_hear_the_bit(outputs: Sequence[tuple[int, int, int]]) -> bool:
    sent = max(party_input for party_input, _, _ in outputs)
    return all(heard == sent for _, _, heard in outputs)
