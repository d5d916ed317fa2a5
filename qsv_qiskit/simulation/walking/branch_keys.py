"""The least that a branch must remember of its measured bits.

Each XOR or OR takes in its operands as they become known, and they are then forgotten. So the hundreds
of garbage outcomes of a party are remembered as one running parity, and branches that agree on it merge.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from ...party.logic import OR, VARIABLE, Logic

Update = Callable[[int, Sequence[int]], int]
"""From a key and the values just measured to the next key."""


class BranchKeys:
    """A *key* is an integer with a bit for each node: its value, or what it has taken in so far."""

    def __init__(self, logic: Logic, roots: Iterable[int]) -> None:
        self._logic = logic
        nodes = logic.reachable(roots)
        self._bit = {node: 1 << position for position, node in enumerate(nodes)}
        self._variables = {logic.nodes[node][1]: node for node in nodes if logic.nodes[node][0] == VARIABLE}
        self._parents: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        self._missing: dict[int, int] = {}
        for node in nodes:
            operands = logic.operands(node)
            self._missing[node] = len(operands)
            for operand in operands:
                self._parents[operand >> 1].append((node, bool(operand & 1)))
        self._unfinished = sum(self._bit[node] for node in nodes if self._missing[node])

    def narrowed(self, roots: Iterable[int]) -> "BranchKeys":
        """A copy that goes on separately, and needs only `roots`."""
        other = copy.copy(self)
        other._missing = dict(self._missing)
        other._unfinished &= sum(self._bit[node] for node in self._logic.reachable(roots))
        return other

    def mask(self, literals: Iterable[int]) -> int:
        return sum(self._bit[node] for node in {literal >> 1 for literal in literals})

    def value(self, key: int, literal: int) -> bool:
        return bool(key & self._bit[literal >> 1]) ^ bool(literal & 1)

    def learn(self, labels: Sequence[int], wanted: int) -> Update:
        """Note that these variables are now known. Of the finished nodes, keys keep those in `wanted`."""
        finished = [self._variables[label] for label in labels if label in self._variables]
        variable_bits = [self._bit[self._variables[label]] if label in self._variables else 0 for label in labels]
        transfers = []
        for node in finished:
            for parent, negated in self._parents[node]:
                transfers.append((self._bit[node], negated, self._bit[parent], self._logic.nodes[parent][0] == OR))
                self._missing[parent] -= 1
                if not self._missing[parent]:
                    finished.append(parent)
                    self._unfinished &= ~self._bit[parent]
        kept = wanted | self._unfinished

        def update(key: int, values: Sequence[int]) -> int:
            for bit, value in zip(variable_bits, values, strict=True):
                key |= bit if value else 0
            for source, negated, target, is_or in transfers:
                if bool(key & source) != negated:
                    key = key | target if is_or else key ^ target
            return key & kept

        return update
