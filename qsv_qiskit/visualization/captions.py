"""What a circuit's gates, measured bits and conditions are called in a picture."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, Clbit, ControlledGate, Gate
from qiskit.circuit.classical import expr
from scipy.linalg import logm

from ..compiler.compiled import CompiledProtocol
from ..simulation.actions import LOOP_SEND
from ..simulation.gate_table import STANDARD_GATES, facts_of
from ..support.display import counted
from .style import literal

DOT, PLUS = "\0dot", "\0plus"

_SWAPPED = [0, 2, 1, 3]
_MOST_STEPS, _MOST_LISTED = 40, 6


def gate_marks(gate: CircuitInstruction, needs_box: bool) -> list[str]:
    """For each qubit, DOT or the text of a box. Boxes whose order matters are numbered."""
    width = len(gate.qubits)
    if gate.label == LOOP_SEND:
        return [r"$\circlearrowleft$"] * width
    if gate.name != "unitary":
        # A box must be left to bear the angle or the condition.
        controls = min(facts_of(gate.name).controls, width - (needs_box or gate.name == "cp"))
        text = _labelled(gate.label) if gate.label else _named(gate.name[controls:], gate.params)
        return [DOT] * controls + [text] * (width - controls)
    matrix = gate.operation.params[0]
    if (standard := _standard_gate(gate.label, matrix)) is None:
        has_angles = gate.label in STANDARD_GATES and bool(STANDARD_GATES[gate.label].params)
        text = _labelled(gate.label or "U") + "(…)" * has_angles
    elif isinstance(standard, ControlledGate):
        return [DOT, _named(standard.base_gate.name, standard.params)]
    else:
        text = _named(standard.name, standard.params)
    is_symmetric = width == 1 or (width == 2 and np.allclose(matrix, matrix[np.ix_(_SWAPPED, _SWAPPED)]))
    return [text if is_symmetric else f"{text}[{place}]" for place in range(width)]


def _standard_gate(label: str | None, matrix: NDArray[np.complex128]) -> Gate | None:
    """The compiler keeps only the name and matrix of a gate that Aer may lack. A single angle can be read back."""
    gate = STANDARD_GATES.get(label or "")
    if not isinstance(gate, Gate) or len(gate.params) > 1 or gate.num_qubits > 2 or len(matrix) != 2**gate.num_qubits:
        return None
    if gate.params:
        generator = logm(gate.base_class(1.0).to_matrix())
        gate = gate.base_class((np.vdot(generator, logm(matrix)) / np.vdot(generator, generator)).real)
    return gate if np.allclose(gate.to_matrix(), matrix) else None


def _labelled(label: str) -> str:
    indexed = re.fullmatch(r"([A-Za-z])_(\d+)", label)
    return f"{indexed[1]}$_{{{indexed[2]}}}$" if indexed else literal(label, 10)


def _named(name: str, angles: Sequence[float]) -> str:
    symbol = r"$|0\rangle$" if name == "reset" else facts_of(name).symbol or name.upper()
    return symbol + f"({', '.join(_angle(float(each)) for each in angles)})" * bool(angles)


def _angle(radians: float) -> str:
    turn = Fraction(radians / math.pi).limit_denominator(128)
    if not turn or abs(turn * math.pi - radians) > 1e-9:
        return format(radians, ".3g" if abs(radians) < 10 else ".2f").replace("-", "−")
    times, over = abs(turn.numerator), turn.denominator
    return "−" * (turn < 0) + str(times) * (times > 1) + "π" + f"/{over}" * (over > 1)


class Conditions:
    """In terms of the measured bits. Those that share a name are numbered through the whole circuit."""

    def __init__(self, compiled: CompiledProtocol) -> None:
        circuit, names = compiled.circuit, compiled.layout.clbit_names
        stores = (each.operation for each in circuit.data if each.name == "store")
        self._stored: dict[Clbit, expr.Expr] = {store.lvalue.var: store.rvalue for store in stores}
        own = [(bit, name) for bit, name in zip(circuit.clbits, names, strict=False) if bit not in self._stored]
        totals, seen = Counter(name for _, name in own), Counter[str]()
        self._registers = {bit: literal(name, 10) for bit, name in own}
        self.names: dict[Clbit, str] = {}
        for bit, name in own:
            self.names[bit] = self._registers[bit] + f"$_{{{seen[name]}}}$" * (totals[name] > 1)
            seen[name] += 1

    def bits(self, instruction: CircuitInstruction) -> list[Clbit]:
        """The measured bits that an instruction writes or depends on."""
        found, seen = list(instruction.clbits), set(instruction.clbits)
        for bit in found:
            if bit in self._stored:
                new = dict.fromkeys(each.var for each in expr.iter_vars(self._stored[bit]) if each.var not in seen)
                found.extend(new)
                seen.update(new)
        return [bit for bit in found if bit in self.names]

    def texts(self, instruction: CircuitInstruction) -> list[str]:
        """Ever shorter ways to give its condition."""
        bits = self.bits(instruction)
        formula = self._formula(instruction.operation.condition, False, "", count())
        listed = f"f({', '.join(self.names[bit] for bit in bits)})" if len(bits) <= _MOST_LISTED else None
        number, registers = counted(len(bits), "bit"), ", ".join(sorted({self._registers[bit] for bit in bits}))
        return [text for text in (formula, listed, f"f({number} of {registers})", f"f({number})") if text]

    def _formula(self, test: object, negated: bool, within: str, steps: Iterator[int]) -> str | None:
        """None if it is long. Negations are moved onto the bits."""
        if next(steps) > _MOST_STEPS:
            return None
        if isinstance(test, expr.Var) and test.var in self._stored:
            return self._formula(self._stored[test.var], negated, within, steps)
        if isinstance(test, expr.Var) and test.var in self.names:
            return r"$\neg$" * negated + self.names[test.var]
        if isinstance(test, expr.Unary):
            return self._formula(test.operand, not negated, within, steps)
        if not isinstance(test, expr.Binary) or test.op.name not in ("BIT_XOR", "LOGIC_OR"):
            return None
        is_xor = test.op.name == "BIT_XOR"
        sign = r"$\oplus$" if is_xor else r"$\wedge$" if negated else r"$\vee$"
        left = self._formula(test.left, negated, sign, steps)
        right = self._formula(test.right, negated and not is_xor, sign, steps)
        if left is None or right is None:
            return None
        return f"{left}{sign}{right}" if within in ("", sign) else f"({left}{sign}{right})"
