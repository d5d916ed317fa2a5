"""A state that the parties hold before the first round, as gates that prepare it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import RYGate, RZGate
from qiskit.quantum_info import Statevector

from ..support.errors import InputError
from .gates import gates_of

StateLike: TypeAlias = QuantumCircuit | Statevector

_MOST_DENSE_QUBITS = 14
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Preshared:
    gates: tuple[tuple[Gate, tuple[int, ...]], ...]
    share: int
    """Party i holds the qubits from i · share."""

    @classmethod
    def of(cls, state: StateLike, parties: int) -> "Preshared":
        if isinstance(state, np.ndarray | list):
            state = Statevector(state)
        if not isinstance(state, QuantumCircuit | Statevector):
            raise InputError(f"A preshared state is a QuantumCircuit or a Statevector, not {type(state).__name__}.")
        if not state.num_qubits or state.num_qubits % parties:
            raise InputError(
                f"{state.num_qubits} preshared qubits cannot be shared equally by {parties} parties. "
                "Add qubits in |0⟩ for those that get fewer."
            )
        circuit = _preparing(state) if isinstance(state, Statevector) else _without_first_resets(state)
        return cls(tuple(gates_of(circuit, range(circuit.num_qubits))), circuit.num_qubits // parties)


def _preparing(state: Statevector) -> QuantumCircuit:
    if not state.is_valid():
        raise InputError("The preshared state is not normalised. Divide it by its norm.")
    if state.num_qubits > _MOST_DENSE_QUBITS:
        raise InputError(f"A Statevector of over {_MOST_DENSE_QUBITS} qubits takes too many gates. Give a circuit.")
    return preparation(state.data)


def preparation(amplitudes: NDArray[np.complex128]) -> QuantumCircuit:
    """Up to a global phase and the norm, by uniformly controlled rotations (Möttönen et al., quant-ph/0407010).

    Qiskit's `StatePreparation` merges rotations that are nearly equal, and so loses amplitudes of up to 10⁻⁸.
    """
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


def _without_first_resets(circuit: QuantumCircuit) -> QuantumCircuit:
    """`initialize` and `reset` do nothing more than a gate would, on qubits that are still in |0⟩."""
    plain, used = circuit.copy_empty_like(), set[object]()
    for instruction in circuit.data:
        if instruction.name == "initialize" and used.isdisjoint(instruction.qubits):
            plain.compose(_without_first_resets(instruction.operation.definition), instruction.qubits, inplace=True)
        elif instruction.name != "reset" or not used.isdisjoint(instruction.qubits):
            plain._append(instruction)
        used.update(instruction.qubits if instruction.name != "reset" else ())
    return plain
