"""Deal out the qubits that exist before the first round, and say how they depart from the anonymous model."""

from ..network.model import Network
from ..party.preshared import INPUT, PRESHARED, InitialQubits, InitialQubitsLike, SharedState, WithInputQubits
from ..simulation.actions import Unitary
from ..simulation.parsing import CircuitParser
from ..simulation.walking.symmetry import is_symmetric
from ..support.display import counted, listed
from .native import native_gates

_NOTE_ON_SYMMETRY = {
    True: "It is symmetric.",
    False: "It is not symmetric, so it can tell parties apart, and the run is not anonymous.",
    None: "It has too many terms to check that it is symmetric; if not, it can tell parties apart.",
}


def dealt_out(initial: InitialQubitsLike, network: Network) -> tuple[InitialQubits, list[str]]:
    """Check a user's preshared state and input qubits. Return them as one state, and the notes for every result."""
    preshared, input_qubits = initial if isinstance(initial, WithInputQubits) else (initial, None)
    qubits = InitialQubits()
    notes = []
    if preshared is not None:
        qubits = InitialQubits.of_state(preshared, PRESHARED, network)
        notes.append(_note_on_preshared_state(qubits, network.size))
    if input_qubits is not None:
        if isinstance(input_qubits, SharedState):
            qubits = qubits.beside(InitialQubits.of_state(input_qubits, INPUT, network))
        else:
            qubits = qubits.beside(InitialQubits.of_bell_pairs(input_qubits, network))
        holders = [repr(network.names[holder]) for holder in qubits.holders_of(INPUT)]
        notes.append(f"The input qubits start at {listed(holders)}.")
    return qubits, notes


def _note_on_preshared_state(state: InitialQubits, parties: int) -> str:
    """Say how large the state is, and whether it is the same under every permutation of the parties."""
    parser = CircuitParser()
    # The gates are made as they are needed, since the check gives up on a state that grows too large.
    gates_and_qubits = (part for gate, qubits in state.gates for part in native_gates(gate, qubits))
    actions = (
        Unitary(position=0, name=gate.name, qubits=qubits, matrix=parser.matrix_of(gate))
        for gate, qubits in gates_and_qubits
    )
    shares = [state.indices_of(party, PRESHARED) for party in range(parties)]
    size = counted(sum(map(len, shares)), "qubit was", "qubits were")
    return (
        f"{size} shared in advance, apart from what is sent. "
        f"That state takes no round. {_NOTE_ON_SYMMETRY[is_symmetric(actions, shares)]}"
    )
