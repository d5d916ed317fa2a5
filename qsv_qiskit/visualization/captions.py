"""What a circuit's gates are called in a picture.

A gate has a *mark* on each of its qubits: a control's dot, a target's ⊕, or the text of a box, which may hold
Matplotlib's LaTeX. A controlled rotation, for one, has the marks `[CONTROL_DOT, "Rx(π/2)"]`.
"""

import math
import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, ControlledGate, Gate
from scipy.linalg import logm

from ..simulation.actions import LOOP_SEND
from ..simulation.gate_table import STANDARD_GATES, facts_of
from .style import escaped

# No text of a box begins with a null character.
CONTROL_DOT = "\0dot"
TARGET_PLUS = "\0plus"

_SWAPPED_BASIS = [0, 2, 1, 3]
"""What the basis states of two qubits become when the qubits change places."""

_Matrix = NDArray[np.complex128]


def gate_marks(gate: CircuitInstruction, needs_box: bool) -> list[str]:
    """For each of a gate's qubits, CONTROL_DOT or the text of a box. With `needs_box`, not all of them are dots."""
    qubit_count = len(gate.qubits)
    if gate.label == LOOP_SEND:
        return [r"$\circlearrowleft$"] * qubit_count
    if gate.name == "unitary":
        return _marks_of_matrix(gate.label, gate.operation.params[0], qubit_count)
    controls = facts_of(gate.name).controls
    if needs_box or gate.name == "cp":  # A box must be left to bear the condition or the angle.
        controls = min(controls, qubit_count - 1)
    base_name = gate.name[controls:]  # Each control puts a "c" before the name.
    text = _text_of_label(gate.label) if gate.label else _text_of_gate(base_name, gate.params)
    return [CONTROL_DOT] * controls + [text] * (qubit_count - controls)


def _marks_of_matrix(label: str | None, matrix: _Matrix, qubit_count: int) -> list[str]:
    """The marks of a gate that the circuit has as a matrix. Boxes whose order matters are numbered."""
    standard = _recognised_gate(label, matrix)
    if isinstance(standard, ControlledGate):
        return [CONTROL_DOT, _text_of_gate(standard.base_gate.name, standard.params)]
    if standard is not None:
        text = _text_of_gate(standard.name, standard.params)
    else:
        text = _text_of_label(label or "U")
        if label in STANDARD_GATES and STANDARD_GATES[label].params:
            text += "(…)"  # It has angles, which are not known.
    if qubit_count == 1 or (qubit_count == 2 and _is_symmetric(matrix)):
        return [text] * qubit_count
    return [f"{text}[{index}]" for index in range(qubit_count)]


def _is_symmetric(matrix: _Matrix) -> bool:
    """Whether a gate on two qubits stays the same when they change places."""
    return np.allclose(matrix, matrix[np.ix_(_SWAPPED_BASIS, _SWAPPED_BASIS)])


def _recognised_gate(label: str | None, matrix: _Matrix) -> Gate | None:
    """The standard gate that has this name and matrix, or None.

    The compiler keeps only the name and matrix of a gate that Aer may lack. A single angle can be read back.
    """
    gate = STANDARD_GATES.get(label or "")
    if not isinstance(gate, Gate) or len(gate.params) > 1 or gate.num_qubits > 2 or len(matrix) != 2**gate.num_qubits:
        return None
    if gate.params:
        # The matrix is exp(angle · generator), so its logarithm is a multiple of that of the gate with angle 1.
        generator = logm(gate.base_class(1.0).to_matrix())
        angle = (np.vdot(generator, logm(matrix)) / np.vdot(generator, generator)).real
        gate = gate.base_class(angle)
    return gate if np.allclose(gate.to_matrix(), matrix) else None


def _text_of_label(label: str) -> str:
    """A user's label for a gate, shortened. One such as W_2 gets a subscript."""
    match = re.fullmatch(r"([A-Za-z])_(\d+)", label)
    if not match:
        return escaped(label, 10)
    letter, index = match.groups()
    return f"{letter}$_{{{index}}}$"


def _text_of_gate(name: str, angles: Sequence[float]) -> str:
    """A standard gate with its angles, such as H or Rz(π/2). A reset is |0⟩."""
    if name == "reset":
        return r"$|0\rangle$"
    spelling = facts_of(name).symbol or name.upper()
    if not angles:
        return spelling
    arguments = ", ".join(_text_of_angle(float(angle)) for angle in angles)
    return f"{spelling}({arguments})"


def _text_of_angle(radians: float) -> str:
    """An angle as a fraction of π, such as −3π/4, if it is one; and otherwise in decimals."""
    of_pi = Fraction(radians / math.pi).limit_denominator(128)
    if of_pi == 0 or abs(of_pi * math.pi - radians) > 1e-9:
        digits = ".3g" if abs(radians) < 10 else ".2f"
        return format(radians, digits).replace("-", "−")
    sign = "−" if of_pi < 0 else ""
    multiple = "" if abs(of_pi.numerator) == 1 else abs(of_pi.numerator)
    divisor = "" if of_pi.denominator == 1 else f"/{of_pi.denominator}"
    return f"{sign}{multiple}π{divisor}"
