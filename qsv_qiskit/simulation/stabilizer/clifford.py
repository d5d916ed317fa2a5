"""Translate actions for Stim: Clifford gates, measurements, Pauli noise, and Pauli corrections under any condition."""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...party.logic import TRUE, Logic
from ..actions import MEASURE, NOISE, PAULIS, RESET, STORE, Action, Complex, GateMatrix, Listing
from ..events import Clbits

if TYPE_CHECKING:
    import stim

_ROUNDINGS = 10
"""A matrix may be a product of several, each rounded."""


class Piece(NamedTuple):
    """A correction, and what follows it up to the next."""

    condition: int
    paulis: list[tuple[str, int]]
    """The letter and the qubit of each Pauli gate that is applied where the condition holds."""
    lines: list[str]
    """In Stim's language. A `stim.Circuit` would round its chances on the way to a worker."""
    measured: list[int]
    """The label of each outcome's variable, in the order of Stim's record."""


class CliffordCircuit(NamedTuple):
    pieces: list[Piece]
    logic: Logic
    clbits: list[int]
    """What each holds in the end. These and the conditions are literals of `logic`, in outcomes alone."""
    num_qubits: int


class Obstacle(NamedTuple):
    action: Action
    reason: str
    """It completes a sentence about the action."""


class _Clifford(NamedTuple):
    gates: list[tuple[str, list[int]]]
    """Stim's names, with places among the gate's qubits."""
    letters: str | None
    """If it is a product of Paulis up to a phase, the one on each qubit."""


_cliffords: WeakKeyDictionary[GateMatrix, _Clifford | None] = WeakKeyDictionary()


def first_obstacle(listing: Listing) -> Obstacle | None:
    """The first action that Stim cannot take."""
    for action in listing.actions:
        if action.gate is None:
            is_pauli_noise = action.name == NOISE and len(action.chances) == len(PAULIS) and action.literal == TRUE
            if not is_pauli_noise and action.name not in (MEASURE, RESET, STORE):
                return Obstacle(action, "is no gate, measurement or Pauli noise")
        elif (clifford := _as_clifford(action.gate)) is None:
            return Obstacle(action, "is not Clifford")
        elif action.literal != TRUE and clifford.letters is None:
            return Obstacle(action, "has a condition and is not a product of Pauli gates")
    return None


def translated(listing: Listing, num_qubits: int, num_clbits: int) -> CliffordCircuit:
    """Of a listing that has no obstacle."""
    assert first_obstacle(listing) is None
    clbits, pieces = Clbits(Logic()), [Piece(TRUE, [], [], [])]
    for event in clbits.events(listing.actions, listing.logic):
        piece, qubits = pieces[-1], event.qubits
        if event.name == MEASURE:
            piece.lines.append(f"MR {qubits[0]}")
            piece.measured.append(event.position)
        elif event.name == RESET:
            piece.lines.append(f"R {qubits[0]}")
        elif event.chances:
            x, y, z = map(float, event.chances[1:])
            piece.lines.append(f"PAULI_CHANNEL_1({x},{y},{z}) {qubits[0]}")
        else:
            clifford = _as_clifford(event.gate or PAULIS[1])  # The X that restores a measured qubit has no matrix.
            assert clifford is not None
            if event.literal == TRUE:
                for name, places in clifford.gates:
                    piece.lines.append(f"{name} {' '.join(str(qubits[place]) for place in places)}")
            else:
                assert clifford.letters is not None
                paulis = [each for each in zip(clifford.letters, qubits, strict=True) if each[0] != "I"]
                pieces.append(Piece(event.literal, paulis, [], []))
    return CliffordCircuit(pieces, clbits.logic, list(map(clbits.held_in, range(num_clbits))), num_qubits)


def reference_outcomes(circuit: CliffordCircuit) -> list[bool]:
    """Those of one shot with no noise and no corrections, in the order of Stim's record."""
    import stim

    return stim.Circuit("\n".join(line for piece in circuit.pieces for line in piece.lines)).reference_sample().tolist()


def _as_clifford(gate: GateMatrix) -> _Clifford | None:
    if gate not in _cliffords:
        tableau = _tableau(gate)
        _cliffords[gate] = None if tableau is None else _Clifford(_gates(tableau), _letters(tableau))
    return _cliffords[gate]


def _tableau(gate: GateMatrix) -> "stim.Tableau | None":
    """Stim's own `from_unitary_matrix` works in single precision, and takes a gate that is only near a Clifford."""
    width, images = len(gate.entries).bit_length() - 1, []
    for x, z in [(1 << k, 0) for k in range(width)] + [(0, 1 << k) for k in range(width)]:
        if (image := _conjugated(gate, x, z)) is None:
            return None
        images.append(image)
    import stim

    paulis = list(map(stim.PauliString, images))
    return stim.Tableau.from_conjugated_generators(xs=paulis[:width], zs=paulis[width:])


def _conjugated(gate: GateMatrix, x: int, z: int) -> str | None:
    """Q with U·P = Q·U, if that is a signed Pauli string. P is one X or one Z, on the qubit of its mask.

    A few entries of U·P·U† show what Q must be, so no two matrices are multiplied.
    """
    unitary = gate.entries
    width = len(unitary).bit_length() - 1
    product = _pauli_times(x, z, unitary.T).T
    column = product @ unitary[0].conj()
    flips = int(np.abs(column).argmax())
    phases = sum(
        1 << k for k in range(width) if (np.vdot(unitary[1 << k], product[1 << k ^ flips]) / column[flips]).real < 0
    )
    phase_of_ys = (1, 1j, -1, -1j)[(flips & phases).bit_count() % 4]
    sign = 1 if (column[flips] / phase_of_ys).real > 0 else -1
    error = np.abs(product - sign * phase_of_ys * _pauli_times(flips, phases, unitary)).max()
    if not error <= _ROUNDINGS * gate.rounding:
        return None
    return "+-"[sign < 0] + "".join("IXZY"[(flips >> k & 1) + 2 * (phases >> k & 1)] for k in range(width))


def _pauli_times(x: int, z: int, matrix: Complex) -> Complex:
    """The matrix, then Z on the qubits of the mask `z`, then X on those of `x`."""
    rows = np.arange(len(matrix)) ^ x
    return np.where(np.bitwise_count(rows & z) % 2, -1, 1)[:, None] * matrix[rows]


def _gates(tableau: "stim.Tableau") -> list[tuple[str, list[int]]]:
    if name := _gate_names().get(str(tableau)):
        return [(name, list(range(len(tableau))))]
    return [(each.name, [target.value for target in each.targets_copy()]) for each in tableau.to_circuit()]


@cache
def _gate_names() -> dict[str, str]:
    """By their tableaus. A swap is then one instruction, and not three."""
    import stim

    gates = [each for each in stim.gate_data().values() if each.is_single_qubit_gate or each.is_two_qubit_gate]
    return {str(each.tableau): each.name for each in gates if each.is_unitary}


def _letters(tableau: "stim.Tableau") -> str | None:
    try:
        return "".join("IXYZ"[pauli] for pauli in tableau.to_pauli_string())
    except ValueError:
        return None
