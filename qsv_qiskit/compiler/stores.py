"""Keep conditions small and shallow. A circuit's condition is a tree, which writes a shared part out at each use."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from ..party.logic import FALSE, TRUE, Logic
from .trace import Kind, Op

_FIRST_LABEL = 1 << 40
"""Above those of all measurements, also of later ones."""
_DEEPEST = 24
_ALWAYS_WRITTEN_OUT, _MOST_GROWTH = 64, 4


class _Tree(NamedTuple):
    leaves: int = 1
    depth: int = 0


def _joined(kind: str, operands: Sequence[_Tree]) -> _Tree:
    return _Tree(sum(each.leaves for each in operands), 1 + max(each.depth for each in operands))


def with_stores(ops: Sequence[Op], logic: Logic) -> list[Op]:
    """Before a condition that would grow too large or deep, its party stores the parts in clbits of its own."""
    trees = logic.fold({op.literal for op in ops}, _Tree(), lambda _: _Tree(), lambda tree: tree, _joined)
    unwieldy = {literal for literal, tree in trees.items() if literal > TRUE and _is_unwieldy(logic, literal, tree)}
    if not unwieldy:
        return list(ops)
    uses = Counter(each >> 1 for node in logic.reachable(unwieldy) for each in logic.operands(node))
    uses.update(op.literal >> 1 for op in ops if op.literal in unwieldy)
    labels, rewritten = count(_FIRST_LABEL), list[Op]()
    storers = defaultdict[int, _Storer](lambda: _Storer(logic, uses, labels))
    for op in ops:
        rewritten += storers[op.party].rewritten(op) if op.literal in unwieldy else [op]
    return rewritten


def _is_unwieldy(logic: Logic, literal: int, tree: _Tree) -> bool:
    if tree.depth > _DEEPEST or tree.leaves <= _ALWAYS_WRITTEN_OUT:
        return tree.depth > _DEEPEST
    return tree.leaves > _MOST_GROWTH * sum(logic.nodes[node][1].bit_count() for node in _inner(logic, literal))


def _inner(logic: Logic, literal: int) -> list[int]:
    return [node for node in logic.reachable([literal]) if logic.is_compound(node)]


class _Storer:
    """What one party has stored."""

    def __init__(self, logic: Logic, uses: Counter[int], labels: Iterator[int]) -> None:
        self._logic, self._uses, self._labels = logic, uses, labels
        self._known: dict[int, tuple[int, _Tree]] = {}

    def rewritten(self, op: Op) -> Iterator[Op]:
        logic = self._logic
        for node in (node for node in _inner(logic, op.literal) if node not in self._known):
            literals, trees = zip(*map(self._short, logic.operands(node)), strict=True)
            kind = logic.nodes[node][0]
            literal, tree = logic.combine(kind, literals), _joined(kind, trees)
            if literal <= TRUE:  # Its operands are shorter now, and may show that it is constant.
                tree = _Tree()
            elif tree.depth >= _DEEPEST or (self._uses[node] > 1 and tree.leaves > _MOST_GROWTH):
                label = next(self._labels)
                yield replace(op, kind=Kind.STORE, wires=(), name="s", gate=None, literal=literal, variable=label)
                literal, tree = logic.variable(label), _Tree()
            self._known[node] = literal, tree
        literal = self._short(op.literal)[0]
        if literal != FALSE or op.kind is Kind.STORE:
            yield replace(op, literal=literal)

    def _short(self, literal: int) -> tuple[int, _Tree]:
        short, tree = self._known.get(literal >> 1, (literal & ~1, _Tree()))
        return short ^ (literal & 1), tree
