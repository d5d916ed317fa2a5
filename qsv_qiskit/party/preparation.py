"""Gates that prepare a statevector, by uniformly controlled rotations (Möttönen et al., quant-ph/0407010).

Qiskit's `StatePreparation` merges rotations that are nearly equal, and so loses amplitudes of up to 10⁻⁸.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import RYGate, RZGate

_ROUNDING = 1e-15


def preparation(amplitudes: NDArray[np.complex128]) -> QuantumCircuit:
    """Up to a global phase and the norm."""
    qubits = len(amplitudes).bit_length() - 1
    amplitudes = amplitudes / np.exp(1j * np.angle(amplitudes[np.argmax(np.abs(amplitudes))]))
    # A real state keeps its signs in the sizes, and so needs no turn about Z.
    is_real = np.abs(amplitudes.imag).max() < _ROUNDING
    sizes, phases = (amplitudes.real, np.zeros(1 << qubits)) if is_real else (np.abs(amplitudes), np.angle(amplitudes))
    levels = []
    for _ in range(qubits):
        turns = (phases[1::2] - phases[::2] + np.pi) % (2 * np.pi) - np.pi
        levels.append((2 * np.arctan2(sizes[1::2], sizes[::2]), turns))
        sizes, phases = np.hypot(sizes[::2], sizes[1::2]), phases[::2] + turns / 2
    circuit = QuantumCircuit(qubits)
    for target, (about_y, about_z) in reversed(list(enumerate(levels))):
        _add_rotations(circuit, RYGate, about_y, target)
        _add_rotations(circuit, RZGate, about_z, target)
    return circuit


def _add_rotations(
    circuit: QuantumCircuit, rotation: Callable[[float], Gate], angles: NDArray[np.float64], target: int
) -> None:
    """Turn the target by `angles[k]` where the qubits above it hold k."""
    controls = range(target + 1, circuit.num_qubits)
    terms = angles.copy()
    for place in range(len(controls)):  # The Walsh transform: one term for each parity of the controls.
        pairs = terms.reshape(-1, 2, 1 << place)
        pairs[:, 0], pairs[:, 1] = (pairs[:, 0] + pairs[:, 1]) / 2, (pairs[:, 0] - pairs[:, 1]) / 2

    def add_parity(mask: int) -> None:
        for place, control in enumerate(controls):
            if mask >> place & 1:
                circuit.cx(control, target)

    added = 0
    for mask in (step ^ step >> 1 for step in range(len(terms))):  # In Gray's order, each takes one more cx.
        if abs(terms[mask]) > _ROUNDING:
            add_parity(added ^ mask)
            circuit.append(rotation(float(terms[mask])), [target])
            added = mask
    add_parity(added)
