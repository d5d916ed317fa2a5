"""Gates on a register that holds a number modulo d, lowest bit first. Values from d upwards are left as they are."""

from functools import cache, lru_cache

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import UnitaryGate

from qsv_qiskit.protocols.gates import Matrix


def width_of(d: int) -> int:
    """The number of qubits that hold a number modulo d."""
    return (d - 1).bit_length()


def fourier(order: int) -> Matrix:
    """The matrix of the Fourier transform of this order."""
    return np.exp(2j * np.pi * np.outer(range(order), range(order)) / order) / order**0.5


def on_register(matrix: Matrix) -> Matrix:
    """Pad a d × d matrix to a whole number of qubits, with the identity on the values from d upwards."""
    whole = np.eye(1 << width_of(len(matrix)), dtype=complex)
    whole[: len(matrix), : len(matrix)] = matrix
    return whole


@cache
def uniform(d: int) -> Gate:
    """The gate that takes 0 to the uniform superposition of 0..d − 1."""
    return shared_gate(on_register(fourier(d)), f"F_{d}")


@lru_cache(maxsize=32)
def subtract(d: int, amount: int, is_controlled: bool = False) -> Gate:
    """The gate that takes x to x − amount modulo d. A control qubit comes after the register."""
    matrix = on_register(np.roll(np.eye(d, dtype=complex), -amount, axis=0))
    if is_controlled:
        matrix = np.kron(np.diag([1, 0]), np.eye(len(matrix))) + np.kron(np.diag([0, 1]), matrix)
    return shared_gate(matrix, f"-{amount}")


@cache
def twist(d: int, p: int) -> Gate:
    """A gate on the lowest digit j to base p: the phase e^(2πij/pd), then the inverse Fourier transform of order p."""
    phases = np.diag(np.exp(2j * np.pi * np.arange(p) / (p * d)))
    on_lowest_digit = fourier(p).conj() @ phases
    on_number = np.kron(np.eye(d // p), on_lowest_digit)
    return shared_gate(on_register(on_number), f"T_{d}")


def shared_gate(matrix: Matrix, label: str) -> Gate:
    """The gate of a unitary matrix, which is made read-only so that all its uses can share it."""
    gate = UnitaryGate(matrix, label=label, check_input=False)
    gate.params[0].flags.writeable = False
    return gate
