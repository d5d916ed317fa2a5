"""Boolean expressions over measured bits, with equal subexpressions shared.

An expression is an integer *literal*: twice a node's number, plus one if it is negated. A node is a
variable, or an XOR or OR of any number of literals. Operands are kept as a bit set, so a value that is
flooded round a network for N rounds stays one flat OR, and equal values have equal literals.

So `literal >> 1` is a literal's node, `literal ^ 1` is its negation, and `literal & ~1` is its form that is not
negated. Node 0 is the constant, whose literals are FALSE and TRUE. In a new table:

    a = logic.variable(7)   # 2: node 1, the measured bit with the label 7
    b = logic.variable(8)   # 4: node 2
    logic.either(a, b)      # 6: node 3, and `either(b, a)` is 6 too
    logic.both(a, b)        # 9: the negation of node 4, which is ~a | ~b

A literal gets a *slot* when it is first used as an operand. A bit set of operands is an int with a 1 in their slots.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import TypeVar

FALSE, TRUE = 0, 1
CONSTANT, VARIABLE, XOR, OR = "constant", "variable", "xor", "or"

T = TypeVar("T")


class Logic:
    """A table of expressions. A node's operands always have lower numbers than the node."""

    def __init__(self) -> None:
        self.nodes: list[tuple[str, int]] = [(CONSTANT, 0)]
        """Each node's kind, with a variable's label or the bit set of the operands."""
        self._literals: dict[tuple[str, int], int] = {}
        """The literal of each entry of `nodes`."""
        self._slots: dict[int, int] = {}
        """The slot of each literal that has been an operand."""
        self._slot_literals: list[int] = []
        """The literal in each slot."""

    def variable(self, label: int) -> int:
        """The literal of the variable with this label."""
        return self._intern(VARIABLE, label)

    def either(self, a: int, b: int) -> int:
        """The literal of `a` OR `b`."""
        if b in (a, FALSE):
            return a
        if a == FALSE:
            return b
        if TRUE in (a, b) or a == b ^ 1:
            return TRUE
        return self._intern(OR, self._operand_set(OR, a) | self._operand_set(OR, b))

    def both(self, a: int, b: int) -> int:
        """The literal of `a` AND `b`, which is kept as a negated OR by De Morgan's law."""
        return self.either(a ^ 1, b ^ 1) ^ 1

    def xor(self, a: int, b: int) -> int:
        """The literal of `a` XOR `b`. Negations move to the outside, and an operand of both sides cancels."""
        if a <= TRUE or b <= TRUE:  # A constant negates the other literal, or leaves it.
            return a ^ b
        negated = (a ^ b) & 1
        operands = self._operand_set(XOR, a & ~1) ^ self._operand_set(XOR, b & ~1)
        if operands == 0:
            return negated
        if operands & (operands - 1) == 0:  # Only one operand is left.
            return self._slot_literals[operands.bit_length() - 1] ^ negated
        return self._intern(XOR, operands) ^ negated

    def combine(self, kind: str, literals: Iterable[int]) -> int:
        """The XOR or the OR of any number of literals, as `kind` says."""
        return reduce(self.xor if kind == XOR else self.either, literals, FALSE)

    def is_compound(self, node: int) -> bool:
        """Whether the node has operands, unlike a variable or the constant."""
        return self.nodes[node][0] in (XOR, OR)

    def operands(self, node: int) -> list[int]:
        """The literals that the node combines. A variable and the constant have none."""
        kind, slots = self.nodes[node]
        literals = []
        while kind in (XOR, OR) and slots:
            lowest_bit = slots & -slots
            literals.append(self._slot_literals[lowest_bit.bit_length() - 1])
            slots ^= lowest_bit
        return literals

    def reachable(self, literals: Iterable[int]) -> list[int]:
        """The nodes that `literals` are built from, operands first."""
        seen = {literal >> 1 for literal in literals}
        stack = list(seen)
        while stack:
            fresh = {literal >> 1 for literal in self.operands(stack.pop())} - seen
            seen |= fresh
            stack += fresh
        return sorted(seen)

    def support(self, *literals: int) -> list[int]:
        """The labels of the variables in `literals`."""
        nodes = (self.nodes[node] for node in self.reachable(literals))
        return [label for kind, label in nodes if kind == VARIABLE]

    def fold(
        self,
        literals: Iterable[int],
        false: T,
        variable: Callable[[int], T],
        negate: Callable[[T], T],
        combine: Callable[[str, list[T]], T],
    ) -> dict[int, T]:
        """Evaluate `literals` bottom-up in any algebra, such as ints, arrays of shots or another table's literals.

        `false` is the value of FALSE, `variable` gives that of a label, `negate` that of a negation, and `combine`
        that of an XOR or OR from its kind and its operands' values. Each node is evaluated once.
        """
        wanted = set(literals)
        values = {FALSE: false}

        def value(literal: int) -> T:
            if literal not in values:
                values[literal] = negate(values[literal ^ 1])
            return values[literal]

        for node in self.reachable(wanted):
            kind, label = self.nodes[node]
            if kind == VARIABLE:
                values[2 * node] = variable(label)
            elif kind != CONSTANT:
                values[2 * node] = combine(kind, [value(operand) for operand in self.operands(node)])
        return {literal: value(literal) for literal in wanted}

    def value(self, literal: int, values: Mapping[int, int] | Sequence[int]) -> int:
        """The value of `literal`, given that of each variable by its label."""
        return self.values([literal], values)[literal]

    def values(self, literals: Iterable[int], values: Mapping[int, int] | Sequence[int]) -> dict[int, int]:
        """The value of each of `literals`, given that of each variable by its label."""

        def combine(kind: str, operands: list[int]) -> int:
            return sum(operands) % 2 if kind == XOR else max(operands)

        return self.fold(literals, 0, lambda label: int(values[label]), lambda value: 1 - value, combine)

    def adopt(self, source: "Logic", literals: Iterable[int], variable: Callable[[int], int]) -> dict[int, int]:
        """Copy expressions from `source`, putting the literal `variable(label)` for each variable."""
        return source.fold(literals, FALSE, variable, lambda literal: literal ^ 1, self.combine)

    def _intern(self, kind: str, payload: int) -> int:
        """The literal of the node with this kind and this label or bit set. The node is added if it is new."""
        node = (kind, payload)
        literal = self._literals.get(node)
        if literal is None:
            literal = self._literals[node] = 2 * len(self.nodes)
            self.nodes.append(node)
        return literal

    def _operand_set(self, kind: str, literal: int) -> int:
        """The bit set that `literal` adds to a node of this kind: its operands if it is such a node, or itself."""
        node_kind, operands = self.nodes[literal >> 1]
        if node_kind == kind and not literal & 1:
            return operands
        if literal not in self._slots:
            self._slots[literal] = len(self._slot_literals)
            self._slot_literals.append(literal)
        return 1 << self._slots[literal]
