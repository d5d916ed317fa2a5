"""A CNOT between two parties: Eisert, Jacobs, Papadopoulos and Plenio (2000).

Two parties apply a CNOT to qubits that never meet, at the price of one Bell pair and a bit each way. The party with
the input 1 lends the other a copy of its control qubit, which that uses and then measures away. Here the CNOT turns
|+⟩ and |0⟩ into a Bell pair, so the two halves should agree in every shot.
"""

from collections.abc import Sequence

from qsv_qiskit import Bit, Network, Party, Qubit, Rounds
from qsv_qiskit.library.teleportation import bell_pair, compare_in_a_common_basis


def remote_cx(party: Party, qubit: Qubit, is_control: bool) -> Rounds[None]:
    """Apply a CNOT in two rounds. Each of two parties passes its qubit, and says whether that is the control."""
    if is_control:
        # The other party gets a copy of the control in the Z basis, and measures it away in the X basis once used.
        mine, theirs = bell_pair(party)
        party.cx(qubit, mine)
        party.send(1, (theirs, party.measure(mine)))
        yield
        phase = (yield)[1]
        party.z(qubit, when=phase)
    else:
        copy, flip = (yield)[1]
        party.x(copy, when=flip)
        party.cx(copy, qubit)
        party.send(1, party.measure(copy, basis="X"))
        yield


def cnot_on_input_qubits(party: Party) -> Rounds[Qubit]:
    """Apply a CNOT to the two parties' input qubits, and return them. The party with the input 1 has the control."""
    (qubit,) = party.input_qubits
    yield from remote_cx(party, qubit, is_control=bool(party.input))
    return qubit


def control_first(control: str, network: Network) -> list[str]:
    """The holders of the input qubits, in the order of Qiskit's gate."""
    return [control, *(name for name in network.names if name != control)]


def each_returns_a_qubit(outputs: Sequence[object]) -> bool:
    return all(output is not None for output in outputs)


def remote_cnot(party: Party) -> Rounds[Bit]:
    """Make a Bell pair by a CNOT on |+⟩ and |0⟩, and test it. The party with the input 1 has the control."""
    party.step("cnot")
    qubit = party.qubit("control" if party.input else "target")
    if party.input:
        party.h(qubit)
    yield from remote_cx(party, qubit, is_control=bool(party.input))

    party.step("compare")
    return (yield from compare_in_a_common_basis(party, qubit))
