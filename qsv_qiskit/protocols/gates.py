"""The symmetry-breaking gates W_h (step 5), and the phase correction P(π/h) (step 4(v)), the paper's R(π/h).

U_h and V_h are those of Tani, Kobayashi and Matsumoto, "Exact quantum algorithms for the leader
election problem". Matrices here have the paper's order: rows 00, 01, 10, 11, first qubit on the left.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate
from qiskit.circuit.library import PhaseGate, UnitaryGate

from qsv_qiskit import Tunable

Matrix = NDArray[np.complex128]

SWAP_ORDER = [0, 2, 1, 3]
"""The order of the rows and columns that exchanges the two qubits of a matrix."""


def u_matrix(h: int) -> Matrix:
    """U_h, the gate on one qubit that breaks the symmetry of an even number h of parties."""
    omega = cmath.exp(1j * math.pi / h)
    return np.array([[1, 1 / omega], [-omega, 1]]) / math.sqrt(2)


def v_matrix(h: int) -> Matrix:
    """V_h, the gate on two qubits that breaks the symmetry of an odd number h of parties."""
    angle = math.pi / h
    omega = cmath.exp(1j * angle)
    c = math.cos(angle)
    half = math.sqrt(0.5)
    root = math.sqrt(c)
    corner = cmath.exp(-0.5j * angle) * math.sin(angle) * half / (1j * math.cos(angle / 2))
    rows = [
        [half, 0, root, omega * half],
        [half, 0, -root / omega, half / omega],
        [root, 0, corner, -root],
        [0, math.sqrt(c + 1), 0, 0],
    ]
    return np.array(rows) / math.sqrt(c + 1)


def w_matrix(h: int) -> Matrix:
    """W_h: U_h on the second qubit for an even h, a CNOT and then V_h for an odd one, and nothing for h < 2."""
    if h < 2:
        return np.eye(4, dtype=complex)
    if h % 2 == 0:
        return np.kron(np.eye(2), u_matrix(h)).astype(complex)
    return v_matrix(h)[:, [0, 3, 2, 1]]  # The CNOT from the second qubit to the first swaps 01 and 11.


def w_gate(h: int) -> Gate:
    """W_h on (first qubit, second qubit). Qiskit puts its first qubit on the right."""
    return UnitaryGate(w_matrix(h)[np.ix_(SWAP_ORDER, SWAP_ORDER)], label=f"W_{h}")


def correction_gate(h: int) -> Gate:
    """P(π/h) on the second qubit of the register R; for h = 0 the paper corrects nothing."""
    return PhaseGate(math.pi / h if h else 0.0)


W_H = Tunable(w_gate, 2)
CORRECTION = Tunable(correction_gate, 1)
