"""Anonymous transmission of a bit: Christandl and Wehner, "Quantum anonymous transmissions" (2005)."""

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from qsv_qiskit import Bit, Party, ProtocolError, Rounds


def ghz_state(parties: int) -> QuantumCircuit:
    circuit = QuantumCircuit(parties)
    circuit.h(0)
    for qubit in range(1, parties):
        circuit.cx(qubit - 1, qubit)
    return circuit


def anonymous_transmission(party: Party) -> Rounds[tuple[int, Bit, Bit]]:
    """The sender's input is the bit, and the others have 0. Gives the input, what was announced, and the bit.

    The announcements are random but for their parity, so they show nothing of who sent.
    """
    if len(party.in_ports) != party.bound - 1:
        raise ProtocolError("Everyone must hear everyone. Use a complete network, and its size as the bound.")
    (share,) = party.preshared
    party.z(share, when=party.input)
    party.broadcast(announced := party.measure(share, basis="X"))
    return party.input, announced, sum((yield).values(), announced)[0]


def all_hear_the_bit(outputs: Sequence[tuple[int, int, int]]) -> bool:
    sent = max(own for own, _, _ in outputs)
    return all(heard == sent for _, _, heard in outputs)
