"""Recognise a Clifford gate from its matrix, and spell it in Stim's gates.

A gate U is Clifford if U·P·U† is a signed Pauli string for every X and every Z on one of its qubits. Those images are
its *tableau*. For H they are X → +Z and Z → +X. T has none, since it takes X to (X + Y)/√2.

A Pauli string is held as two masks, with bit k for qubit k: where it has an X part, and where a Z part. Y has both.
"""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Complex
from ..gate_matrix import GateMatrix

if TYPE_CHECKING:
    import stim

_ROUNDINGS = 10
"""The errors of rounding that an entry may have gathered, since a matrix may be a product of several."""
_POWERS_OF_I = (1, 1j, -1, -1j)
_LETTER_OF_X_AND_Z = {(0, 0): "I", (1, 0): "X", (0, 1): "Z", (1, 1): "Y"}


class StimGate(NamedTuple):
    """One instruction of Stim's."""

    name: str
    places: list[int]
    """Its targets, as indices among the qubits of the gate that it is part of."""


class CliffordGate(NamedTuple):
    """A Clifford gate, up to a global phase."""

    stim_gates: list[StimGate]
    pauli_letters: str | None
    """If it is a product of Pauli gates, the one on each qubit."""


_recognised: WeakKeyDictionary[GateMatrix, CliffordGate | None] = WeakKeyDictionary()


def as_clifford(gate: GateMatrix) -> CliffordGate | None:
    """The gate in Stim's terms; or None if it is not Clifford."""
    if gate not in _recognised:
        tableau = _tableau_of(gate)
        _recognised[gate] = None if tableau is None else CliffordGate(_stim_gates(tableau), _pauli_letters(tableau))
    return _recognised[gate]


def _tableau_of(gate: GateMatrix) -> "stim.Tableau | None":
    """The gate's tableau; or None if it is not Clifford.

    Stim's own `from_unitary_matrix` works in single precision, and takes a gate that is only near a Clifford.
    """
    width = _width_of(gate)
    single_xs = [(1 << qubit, 0) for qubit in range(width)]
    single_zs = [(0, 1 << qubit) for qubit in range(width)]
    images = []
    for x_mask, z_mask in single_xs + single_zs:
        image = _image_of(gate, x_mask, z_mask)
        if image is None:
            return None
        images.append(image)
    import stim

    paulis = list(map(stim.PauliString, images))
    return stim.Tableau.from_conjugated_generators(xs=paulis[:width], zs=paulis[width:])


def _width_of(gate: GateMatrix) -> int:
    """The number of qubits on which a gate acts."""
    return len(gate.entries).bit_length() - 1


def _image_of(gate: GateMatrix, x_mask: int, z_mask: int) -> str | None:
    """Q = U·P·U† as text such as "-XZ", where P is a single X or Z; or None if Q is no signed Pauli string.

    A few entries of Q show which string it must be, and that guess is then checked by U·P = Q·U. So no two matrices are
    multiplied.
    """
    unitary = gate.entries
    qubits = range(_width_of(gate))
    u_times_p = _pauli_times(x_mask, z_mask, unitary.T).T  # P is symmetric.

    # A Pauli string has one entry in its first column, in the row of its X mask.
    first_column = u_times_p @ unitary[0].conj()
    image_x = int(np.abs(first_column).argmax())
    first_entry = first_column[image_x]
    # It has a Z part on a qubit if its entry in the column of that qubit alone has the opposite sign.
    image_z = 0
    for qubit in qubits:
        column = 1 << qubit
        entry = np.vdot(unitary[column], u_times_p[column ^ image_x])
        if (entry / first_entry).real < 0:
            image_z |= 1 << qubit
    y_count = (image_x & image_z).bit_count()
    phase_of_ys = _POWERS_OF_I[y_count % 4]  # Y is i·X·Z.
    sign = 1 if (first_entry / phase_of_ys).real > 0 else -1

    q_times_u = sign * phase_of_ys * _pauli_times(image_x, image_z, unitary)
    if not np.abs(u_times_p - q_times_u).max() <= _ROUNDINGS * gate.rounding:
        return None
    letters = [_LETTER_OF_X_AND_Z[image_x >> qubit & 1, image_z >> qubit & 1] for qubit in qubits]
    return ("+" if sign > 0 else "-") + "".join(letters)


def _pauli_times(x_mask: int, z_mask: int, matrix: Complex) -> Complex:
    """The product X·Z·matrix, with an X and a Z on the qubits of their masks."""
    source_rows = np.arange(len(matrix)) ^ x_mask
    signs = np.where(np.bitwise_count(source_rows & z_mask) % 2, -1, 1)
    return signs[:, None] * matrix[source_rows]


def _stim_gates(tableau: "stim.Tableau") -> list[StimGate]:
    """Instructions of Stim's that have this tableau. A gate that Stim knows by name, such as a swap, is just one."""
    if name := _names_by_tableau().get(str(tableau)):
        return [StimGate(name, list(range(len(tableau))))]
    return [
        StimGate(instruction.name, [target.value for target in instruction.targets_copy()])
        for instruction in tableau.to_circuit()
    ]


@cache
def _names_by_tableau() -> dict[str, str]:
    """The names of Stim's unitary gates on one or two qubits, by the text of their tableaus."""
    import stim

    gates = [gate for gate in stim.gate_data().values() if gate.is_single_qubit_gate or gate.is_two_qubit_gate]
    return {str(gate.tableau): gate.name for gate in gates if gate.is_unitary}


def _pauli_letters(tableau: "stim.Tableau") -> str | None:
    """The Pauli gate on each qubit; or None if the tableau is not that of a product of Pauli gates."""
    try:
        return "".join("IXYZ"[pauli] for pauli in tableau.to_pauli_string())
    except ValueError:
        return None
