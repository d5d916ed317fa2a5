"""What a branch, which is one combination of outcomes, must remember of its measured bits.

The rest of a circuit sees those bits only through some expressions, which are made of XORs and ORs. Each XOR or OR
takes in its operands as they become known, and they are then forgotten. For a ⊕ b ⊕ c, the branches (a, b) = (0, 1) and
(1, 0) both remember "1 so far", and so merge before c is measured. Hundreds of outcomes that matter only through their
XOR are thus remembered as one running parity.

The expressions are *literals* of a `Logic`: twice the number of a node, plus one if it is negated.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ...party.logic import OR, VARIABLE, Logic

Update = Callable[[int, Sequence[int]], int]
"""From a key and the values just measured to the next key."""


class _Parent(NamedTuple):
    """An XOR or OR that has some node among its operands."""

    node: int
    is_negated: bool
    """Whether the parent takes the operand's negation."""


class _Transfer(NamedTuple):
    """An operand that has become known is taken into its parent. The bits are those of a key."""

    operand_bit: int
    is_negated: bool
    parent_bit: int
    parent_is_or: bool


class BranchKeys:
    """The layout of the branches' keys, and which of their nodes are finished.

    A *key* is an integer with a bit for each node: its value if it is finished, and else what it has taken in so far.
    A finished node that is no longer wanted is forgotten, and its bit is then 0.
    """

    def __init__(self, logic: Logic, roots: Iterable[int]) -> None:
        """Keys for the literals `roots` and all that they are made of, with nothing measured yet."""
        self._logic = logic
        nodes = logic.reachable(roots)
        self._bit_of = {node: 1 << place for place, node in enumerate(nodes)}
        self._variable_nodes: dict[int, int] = {}
        """The node of each variable, by its label."""
        self._parents: dict[int, list[_Parent]] = defaultdict(list)
        self._missing_operands: dict[int, int] = {}
        """For each node, how many of its operands are not yet known."""
        for node in nodes:
            kind, label = logic.nodes[node]  # Only for a variable is the second a label.
            if kind == VARIABLE:
                self._variable_nodes[label] = node
            operands = logic.operands(node)
            self._missing_operands[node] = len(operands)
            for operand in operands:
                self._parents[operand >> 1].append(_Parent(node, bool(operand & 1)))
        self._unfinished_bits = sum(self._bit_of[node] for node in nodes if self._missing_operands[node])
        """The bits of the XORs and ORs that still lack an operand."""

    def narrowed(self, roots: Iterable[int]) -> "BranchKeys":
        """A copy that goes on separately, and needs only `roots`."""
        other = copy.copy(self)
        other._missing_operands = dict(self._missing_operands)
        other._unfinished_bits &= sum(self._bit_of[node] for node in self._logic.reachable(roots))
        return other

    def mask(self, literals: Iterable[int]) -> int:
        """The bits of a key that hold these literals."""
        nodes = {literal >> 1 for literal in literals}
        return sum(self._bit_of[node] for node in nodes)

    def value(self, key: int, literal: int) -> bool:
        """The value of a literal in the branches with this key. It must be finished, and not forgotten."""
        value_of_node = bool(key & self._bit_of[literal >> 1])
        return value_of_node ^ bool(literal & 1)

    def learn(self, labels: Sequence[int], wanted: int) -> Update:
        """Note that the variables with these labels are now measured, and return how that changes a key.

        A key forgets each finished node whose bit is not in the mask `wanted`.
        """
        nodes = [self._variable_nodes.get(label) for label in labels]
        variable_bits = [0 if node is None else self._bit_of[node] for node in nodes]
        transfers = self._finish([node for node in nodes if node is not None])
        remembered_bits = wanted | self._unfinished_bits

        def update(key: int, values: Sequence[int]) -> int:
            for bit, value in zip(variable_bits, values, strict=True):
                if value:
                    key |= bit
            for operand_bit, is_negated, parent_bit, parent_is_or in transfers:
                operand_is_true = bool(key & operand_bit) != is_negated
                if operand_is_true and parent_is_or:
                    key |= parent_bit
                elif operand_is_true:
                    key ^= parent_bit
            return key & remembered_bits

        return update

    def _finish(self, finished: list[int]) -> list[_Transfer]:
        """Mark these nodes as known, and each node that then lacks no operand. Returns the transfers in order."""
        transfers = []
        for node in finished:  # The list grows on the way.
            for parent, is_negated in self._parents[node]:
                kind, _ = self._logic.nodes[parent]
                transfers.append(_Transfer(self._bit_of[node], is_negated, self._bit_of[parent], kind == OR))
                self._missing_operands[parent] -= 1
                if self._missing_operands[parent] == 0:
                    finished.append(parent)
                    self._unfinished_bits &= ~self._bit_of[parent]
        return transfers
