"""What a circuit's measured bits, and the conditions of its gates, are called in a picture.

A clbit is either *measured* or *stored*: the compiler stores a part of a long condition in a clbit of its own. Pictures
show only measured bits, so a stored one is replaced by the expression that was stored in it. The compiler writes
conditions with NOT, OR and XOR alone. Negations are moved onto the bits, so that ¬(¬a ∨ b) reads a ∧ ¬b.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import count

from qiskit.circuit import CircuitInstruction, Clbit
from qiskit.circuit.classical import expr

from ..compiler.compiled import CompiledProtocol
from ..support.display import counted
from .style import escaped

_MAX_FORMULA_NODES = 40
_MAX_BITS_LISTED = 6
_NOT = r"$\neg$"
_AND = r"$\wedge$"
_OR = r"$\vee$"
_XOR = r"$\oplus$"


class ConditionWriter:
    """Writes the conditions of one circuit in terms of its measured bits, in Matplotlib's LaTeX."""

    def __init__(self, compiled: CompiledProtocol) -> None:
        """Find what each stored bit stands for, and name the measured ones."""
        circuit = compiled.circuit
        stores = [instruction.operation for instruction in circuit.data if instruction.name == "store"]
        self._stored: dict[Clbit, expr.Expr] = {store.lvalue.var: store.rvalue for store in stores}
        named_bits = zip(circuit.clbits, compiled.layout.clbit_names, strict=False)
        measured = {bit: register for bit, register in named_bits if bit not in self._stored}
        self._register_names = {bit: escaped(register, 10) for bit, register in measured.items()}

        self.bit_names: dict[Clbit, str] = {}
        """The name of each measured bit. Those that share one are numbered through the whole circuit."""
        totals = Counter(measured.values())
        next_number = Counter[str]()
        for bit, register in measured.items():
            subscript = f"$_{{{next_number[register]}}}$" if totals[register] > 1 else ""
            self.bit_names[bit] = self._register_names[bit] + subscript
            next_number[register] += 1

    def measured_bits(self, instruction: CircuitInstruction) -> list[Clbit]:
        """The measured bits that an instruction writes or depends on, also by way of stored bits."""
        reached = list(instruction.clbits)
        seen = set(reached)
        for bit in reached:  # The list grows on the way.
            if bit not in self._stored:
                continue
            for variable in expr.iter_vars(self._stored[bit]):
                if variable.var not in seen:
                    seen.add(variable.var)
                    reached.append(variable.var)
        return [bit for bit in reached if bit in self.bit_names]

    def wordings(self, instruction: CircuitInstruction) -> list[str]:
        """Ever shorter ways to give an instruction's condition: a ⊕ b, f(a, b), f(2 bits of a, b), and f(2 bits)."""
        bits = self.measured_bits(instruction)
        wordings = []
        formula = self._formula(instruction.operation.condition, is_negated=False, outer_operator="", visits=count())
        if formula:
            wordings.append(formula)
        if len(bits) <= _MAX_BITS_LISTED:
            wordings.append(f"f({', '.join(self.bit_names[bit] for bit in bits)})")
        bit_count = counted(len(bits), "bit")
        registers = ", ".join(sorted({self._register_names[bit] for bit in bits}))
        return [*wordings, f"f({bit_count} of {registers})", f"f({bit_count})"]

    def _formula(self, node: object, is_negated: bool, outer_operator: str, visits: Iterator[int]) -> str | None:
        """An expression, or its negation, as a formula. It is None if that is long or has an unknown operation.

        It gets brackets if it is an operand of an `outer_operator` other than its own. `visits` counts the nodes of the
        whole condition.
        """
        if next(visits) > _MAX_FORMULA_NODES:
            return None
        if isinstance(node, expr.Var) and node.var in self._stored:
            return self._formula(self._stored[node.var], is_negated, outer_operator, visits)
        if isinstance(node, expr.Var) and node.var in self.bit_names:
            name = self.bit_names[node.var]
            return _NOT + name if is_negated else name
        if isinstance(node, expr.Unary):
            return self._formula(node.operand, not is_negated, outer_operator, visits)
        if not isinstance(node, expr.Binary):
            return None
        if node.op.name == "BIT_XOR":  # ¬(a ⊕ b) is ¬a ⊕ b.
            operator = _XOR
            right_is_negated = False
        elif node.op.name == "LOGIC_OR":  # ¬(a ∨ b) is ¬a ∧ ¬b.
            operator = _AND if is_negated else _OR
            right_is_negated = is_negated
        else:
            return None
        left = self._formula(node.left, is_negated, operator, visits)
        right = self._formula(node.right, right_is_negated, operator, visits)
        if left is None or right is None:
            return None
        formula = f"{left}{operator}{right}"
        return formula if outer_operator in ("", operator) else f"({formula})"
