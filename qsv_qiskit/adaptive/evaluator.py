"""Evaluate Boolean expressions on measured bits that are packed into one integer.

An expression is a *literal* of party/logic.py: twice the number of a node, plus one if it is negated. The values of
all nodes are packed into one integer, whose bit k is the value of node k. A simulator sets the bits of the nodes that
are measured variables, and an `Evaluator` adds those of the XORs and ORs. For example, if the nodes 1 and 2 are
variables and node 3 is their XOR, it turns 0b0010 into 0b1010.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ..party.logic import OR, VARIABLE, Logic


class _CompoundNode(NamedTuple):
    """An OR or an XOR, as masks on the packed values."""

    is_or: bool
    plain_mask: int
    """The bits of the operands that are not negated."""
    negated_mask: int
    """The bits of the negated operands. An XOR has none, since the logic moves negations out of it."""
    result_mask: int
    """The bit of the node itself."""


class Evaluator:
    """Works out the same expressions many times, for different measured bits."""

    def __init__(self, logic: Logic, literals: Iterable[int]) -> None:
        """Turn each OR and XOR within the literals into masks."""
        self._nodes: list[_CompoundNode] = []
        """Each comes after its operands."""
        for node in logic.reachable(literals):
            kind, _ = logic.nodes[node]
            if node == 0 or kind == VARIABLE:  # Node 0 is the constant false.
                continue
            plain_mask = negated_mask = 0
            for operand in logic.operands(node):
                operand_node, is_negated = divmod(operand, 2)
                if is_negated:
                    negated_mask |= 1 << operand_node
                else:
                    plain_mask |= 1 << operand_node
            self._nodes.append(_CompoundNode(kind == OR, plain_mask, negated_mask, 1 << node))

    def evaluate(self, bits: int) -> int:
        """Return `bits` with the bit set of each OR and XOR that is true.

        `bits` has the values of the measured variables. No bit is ever cleared, so those of the ORs and XORs must not
        be left over from other values.
        """
        for is_or, plain_mask, negated_mask, result_mask in self._nodes:
            if is_or:
                if (bits & plain_mask) or (~bits & negated_mask):
                    bits |= result_mask
            elif (bits & plain_mask).bit_count() % 2:
                bits |= result_mask
        return bits


def value_of_literal(literal: int, bits: int) -> int:
    """Look up whether a literal is 0 or 1, in packed values that include its node."""
    node, is_negated = divmod(literal, 2)
    return (bits >> node & 1) ^ is_negated
