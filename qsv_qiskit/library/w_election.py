"""Election from a shared W state: D'Hondt and Panangaden, "The computational power of the W and GHZ states" (2006).

Parties that are all alike choose one leader, and send nothing. They share a W state, in which exactly one qubit is 1,
and each measures its own. Whoever reads the 1 leads, so every shot has exactly one leader, and each party is as likely
to be it.
"""

import math
from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from qsv_qiskit import Bit, Party


def w_state(parties: int) -> QuantumCircuit:
    """A circuit that prepares the W state, which has one 1, equally likely at each party.

    Each qubit keeps its share of the 1, and passes the rest on.
    """
    circuit = QuantumCircuit(parties)
    circuit.x(0)
    for qubit in range(1, parties):
        circuit.cry(2 * math.acos((parties - qubit + 1) ** -0.5), qubit - 1, qubit)
        circuit.cx(qubit, qubit - 1)
    return circuit


def w_election(party: Party) -> Bit:
    """Whoever reads the 1 leads. It takes no message."""
    (share,) = party.preshared
    return party.measure(share)


def one_leader(outputs: Sequence[int]) -> bool:
    return sum(outputs) == 1
