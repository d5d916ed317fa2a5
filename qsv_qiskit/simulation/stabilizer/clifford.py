"""Translate actions for Stim: Clifford gates, measurements, Pauli noise, and Pauli corrections under any condition.

Stim's own feedback takes only single measured bits as conditions. So a circuit is cut into *pieces*, each of which
starts with a correction, and our code evaluates the conditions between them:

    h q0; measure q0 as a; measure q1 as b        Piece(TRUE, [], ["H 0", "MR 0", "MR 1"])
    if a OR b: z q2
    h q2                                          Piece(a OR b, [("Z", 2)], ["H 2"])

A condition is a *literal*: an int that names a Boolean expression in a `Logic`.
"""

from typing import NamedTuple, assert_never

from ...party.logic import TRUE, Logic
from ...support.errors import InvariantError
from ..actions import (
    Action,
    AmplitudeDamping,
    ChannelNoise,
    IdleDamping,
    IdleDephasing,
    Listing,
    Measurement,
    PauliNoise,
    Reset,
    Store,
    SubroutineCall,
    Unitary,
)
from ..events import CallEvent, EventReader, Readout
from .tableaus import as_clifford


class Piece(NamedTuple):
    """A correction, and what follows it up to the next."""

    condition: int
    paulis: list[tuple[str, int]]
    """The letter and the qubit of each Pauli gate that is applied where the condition holds."""
    lines: list[str]
    """What follows, in Stim's language. A `stim.Circuit` would round its chances on the way to a worker."""
    measured: list[int]
    """The label of each outcome's variable, in the order of Stim's record."""


class CliffordCircuit(NamedTuple):
    """A circuit that Stim can run. Its conditions and clbits are literals of `logic`, whose variables are outcomes."""

    pieces: list[Piece]
    logic: Logic
    clbits: list[int]
    """What each clbit holds in the end."""
    num_qubits: int


class Obstacle(NamedTuple):
    """An action that Stim cannot take."""

    action: Action
    reason: str
    """Words that complete a sentence about the action."""


def first_obstacle(listing: Listing) -> Obstacle | None:
    """The first action that Stim cannot take; or None if it takes all."""
    for action in listing.actions:
        if reason := _reason_against(action):
            return Obstacle(action, reason)
    return None


def _reason_against(action: Action) -> str | None:
    """Why Stim cannot take an action; or None if it can."""
    match action:
        case Unitary():
            clifford = as_clifford(action.matrix)
            if clifford is None:
                return "is not Clifford"
            if action.condition != TRUE and clifford.pauli_letters is None:
                return "has a condition and is not a product of Pauli gates"
            return None
        case Measurement() | Reset() | Store() | PauliNoise():
            return None
        case SubroutineCall() | AmplitudeDamping() | IdleDamping() | IdleDephasing() | ChannelNoise():
            return "is no gate, measurement or Pauli noise"
        case _:
            assert_never(action)


def translated(listing: Listing, num_qubits: int, num_clbits: int) -> CliffordCircuit:
    """The circuit of a listing, in Stim's terms. The listing must have no obstacle."""
    assert first_obstacle(listing) is None
    logic = Logic()
    reader = EventReader(listing.logic, logic)
    pieces = [Piece(TRUE, [], [], [])]
    for event in reader.read(listing.actions):
        piece = pieces[-1]
        match event:
            case Unitary() if event.condition == TRUE:
                piece.lines.extend(_lines_of_gate(event))
            case Unitary():
                pieces.append(Piece(event.condition, _paulis_of_gate(event), [], []))
            case Readout():
                piece.lines.append(f"MR {event.qubit}")
                piece.measured.append(event.label)
            case Reset():
                piece.lines.append(f"R {event.qubit}")
            case PauliNoise():
                x, y, z = map(float, event.chances[1:])
                piece.lines.append(f"PAULI_CHANNEL_1({x},{y},{z}) {event.qubit}")
            case CallEvent() | AmplitudeDamping() | IdleDamping() | IdleDephasing() | ChannelNoise():
                raise InvariantError(f"Stim was given {type(event).__name__}, which it cannot take.")
            case _:
                assert_never(event)
    clbits = [reader.content_of(clbit) for clbit in range(num_clbits)]
    return CliffordCircuit(pieces, logic, clbits, num_qubits)


def _lines_of_gate(gate: Unitary) -> list[str]:
    """A Clifford gate in Stim's language."""
    clifford = as_clifford(gate.matrix)
    assert clifford is not None
    lines = []
    for name, places in clifford.stim_gates:
        targets = " ".join(str(gate.qubits[place]) for place in places)
        lines.append(f"{name} {targets}")
    return lines


def _paulis_of_gate(gate: Unitary) -> list[tuple[str, int]]:
    """The letter and the qubit of each factor, other than the identity, of a product of Pauli gates."""
    clifford = as_clifford(gate.matrix)
    assert clifford is not None
    assert clifford.pauli_letters is not None
    factors = zip(clifford.pauli_letters, gate.qubits, strict=True)
    return [(letter, qubit) for letter, qubit in factors if letter != "I"]


def reference_outcomes(circuit: CliffordCircuit) -> list[bool]:
    """The outcomes of one possible shot with no noise and no corrections, in the order of Stim's record."""
    import stim

    text = "\n".join(line for piece in circuit.pieces for line in piece.lines)
    return stim.Circuit(text).reference_sample().tolist()
