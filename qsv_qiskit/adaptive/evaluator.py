"""Evaluate Boolean expressions on the bits that a group of shots has measured.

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
    plain_operands: int
    negated_operands: int
    """An XOR has none, since the logic moves negations out of it."""
    result_bit: int


class Evaluator:
    """Works out some expressions for one group of shots after another."""

    def __init__(self, logic: Logic, literals: Iterable[int]) -> None:
        """Turn each OR and XOR within the literals into masks, once for all groups."""
        self._nodes: list[_CompoundNode] = []
        """Each comes after its operands."""
        for node in logic.reachable(literals):
            kind, _ = logic.nodes[node]
            if node == 0 or kind == VARIABLE:  # Node 0 is the constant false.
                continue
            plain_operands = negated_operands = 0
            for operand in logic.operands(node):
                operand_node, is_negated = divmod(operand, 2)
                if is_negated:
                    negated_operands |= 1 << operand_node
                else:
                    plain_operands |= 1 << operand_node
            self._nodes.append(_CompoundNode(kind == OR, plain_operands, negated_operands, 1 << node))

    def evaluate(self, bits: int) -> int:
        """Add the values of all nodes in the expressions to `bits`, which has those of the measured variables."""
        for is_or, plain_operands, negated_operands, result_bit in self._nodes:
            if is_or:
                if bits & plain_operands or ~bits & negated_operands:
                    bits |= result_bit
            elif (bits & plain_operands).bit_count() % 2:
                bits |= result_bit
        return bits


def value_of_literal(literal: int, bits: int) -> int:
    """Look up whether a literal is 0 or 1, in packed values that include its node."""
    node, is_negated = divmod(literal, 2)
    return (bits >> node & 1) ^ is_negated
