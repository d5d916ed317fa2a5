"""Anonymous transmission of a bit: Christandl and Wehner, "Quantum anonymous transmissions" (2005)."""

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from qsv_qiskit import Bit, Party, ProtocolError, Rounds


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


def the_bit(inputs: Sequence[int]) -> int:
    """What everyone is meant to learn: the bit that is sent, or the XOR of the bits if several parties send."""
    return sum(inputs) % 2


def all_hear_the_bit(outputs: Sequence[tuple[int, int, int]]) -> bool:
    sent = max(party_input for party_input, _, _ in outputs)
    return all(heard == sent for _, _, heard in outputs)
