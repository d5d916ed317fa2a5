"""Keep the conditions of gates small and shallow, by storing their parts in clbits.

A condition is a *literal*: an int that names a Boolean expression in a `Logic` (party/logic.py). Its node is
`literal >> 1`, and its lowest bit says whether that node is negated. A `Logic` shares equal subexpressions, but a
condition in a Qiskit circuit is a tree, which writes a shared part out at each use. In an adder each carry is used more
than once, so the tree grows exponentially. Where a tree would be too large or too deep, the party first stores parts:

    x if (carry & a) | (carry & b)    becomes    store s = carry;  x if (s & a) | (s & b)

A node is a *variable*, which is a measured or stored bit known by an int *label*, or else an XOR or OR of literals. An
`Op` is one operation of a party, and has its condition in `literal`. A STORE writes that literal into `variable`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from ..party.logic import FALSE, TRUE, Logic
from .trace import STORE_REGISTER, Kind, Op

_FIRST_LABEL = 1 << 40
"""The label of the first stored variable. It is above those of all measurements, also of later ones."""
_DEEPEST = 24
"""The most levels that a condition's tree may have."""
_ALWAYS_WRITTEN_OUT = 64
"""A tree with at most this many leaves is never too large."""
_MOST_GROWTH = 4
"""How many times larger a tree may be than its expression with all parts shared."""
_LARGEST_REPEATED_PART = 4
"""In a condition that is split, a part that is used more than once is stored if it has more leaves than this."""


class _TreeSize(NamedTuple):
    """The size of an expression when it is written out as a tree."""

    leaves: int
    depth: int


_LEAF = _TreeSize(leaves=1, depth=0)


class _Shortened(NamedTuple):
    """An expression in which the stored parts are replaced by their variables."""

    literal: int
    size: _TreeSize


def with_stores(ops: Sequence[Op], logic: Logic) -> list[Op]:
    """Return the operations, with stores put before each whose condition would be too large or too deep."""
    # `fold` works out a value for each literal from its variables up, by these four rules.
    sizes = logic.fold(
        {op.literal for op in ops},
        false=_LEAF,
        variable=lambda label: _LEAF,
        negate=lambda size: size,
        combine=lambda kind, operands: _size_of_node(operands),
    )
    unwieldy = {literal for literal, size in sizes.items() if _is_unwieldy(logic, literal, size)}
    if not unwieldy:
        return list(ops)

    # How often each node is an operand within the unwieldy conditions, or is such a condition itself.
    uses = Counter(operand >> 1 for node in logic.reachable(unwieldy) for operand in logic.operands(node))
    uses.update(op.literal >> 1 for op in ops if op.literal in unwieldy)

    labels = count(_FIRST_LABEL)
    # A party can read only its own clbits, so each stores for itself.
    storers = {party: _Storer(logic, uses, labels) for party in {op.party for op in ops}}
    rewritten: list[Op] = []
    for op in ops:
        if op.literal in unwieldy:
            rewritten += storers[op.party].rewrite(op)
        else:
            rewritten.append(op)
    return rewritten


def _size_of_node(operands: Sequence[_TreeSize]) -> _TreeSize:
    """Return the size of an XOR or an OR whose operands have these sizes."""
    return _TreeSize(
        leaves=sum(operand.leaves for operand in operands),
        depth=1 + max(operand.depth for operand in operands),
    )


def _is_unwieldy(logic: Logic, literal: int, size: _TreeSize) -> bool:
    """Whether a condition's tree is too deep, or both large and far larger than the expression with shared parts."""
    if size.depth > _DEEPEST:
        return True
    if size.leaves <= _ALWAYS_WRITTEN_OUT:
        return False
    # A node is a pair of its kind and an int that has one bit set for each operand.
    operand_sets = (logic.nodes[node][1] for node in _compound_nodes(logic, literal))
    size_when_shared = sum(operand_set.bit_count() for operand_set in operand_sets)
    return size.leaves > _MOST_GROWTH * size_when_shared


def _compound_nodes(logic: Logic, literal: int) -> list[int]:
    """Return the XORs and ORs of an expression, operands first."""
    return [node for node in logic.reachable([literal]) if logic.is_compound(node)]


class _Storer:
    """Splits the conditions of one party, and remembers what the party has stored so that it stores nothing twice."""

    def __init__(self, logic: Logic, uses: Counter[int], labels: Iterator[int]) -> None:
        """`uses` says how often each node is used, and `labels` gives the label of each new stored variable."""
        self._logic = logic
        self._uses = uses
        self._labels = labels
        self._shortened_nodes: dict[int, _Shortened] = {}

    def rewrite(self, op: Op) -> Iterator[Op]:
        """Yield the stores that an operation needs, and then the operation with its condition shortened."""
        for node in _compound_nodes(self._logic, op.literal):
            if node in self._shortened_nodes:
                continue
            part = self._rebuild(node)
            if self._should_store(node, part.size):
                label = next(self._labels)
                yield replace(
                    op, kind=Kind.STORE, wires=(), name=STORE_REGISTER, gate=None, literal=part.literal, variable=label
                )
                part = _Shortened(self._logic.variable(label), _LEAF)
            self._shortened_nodes[node] = part

        condition = self._shorten(op.literal).literal
        # A gate that never acts is dropped, but a store must still write its 0.
        if condition != FALSE or op.kind is Kind.STORE:
            yield replace(op, literal=condition)

    def _rebuild(self, node: int) -> _Shortened:
        """Build an XOR or an OR anew from its shortened operands."""
        kind, _ = self._logic.nodes[node]
        operands = [self._shorten(operand) for operand in self._logic.operands(node)]
        literal = self._logic.combine(kind, [operand.literal for operand in operands])
        if literal in (FALSE, TRUE):  # The shorter operands may show that it is constant.
            return _Shortened(literal, _LEAF)
        return _Shortened(literal, _size_of_node([operand.size for operand in operands]))

    def _should_store(self, node: int, size: _TreeSize) -> bool:
        """Whether a part gets a clbit: if it is as deep as a tree may be, or is repeated and not tiny."""
        is_repeated = self._uses[node] > 1
        return size.depth >= _DEEPEST or (is_repeated and size.leaves > _LARGEST_REPEATED_PART)

    def _shorten(self, literal: int) -> _Shortened:
        """Return the shortened form of a literal, whose node is a variable or has been rebuilt already."""
        node = literal >> 1
        is_negated = literal & 1
        if node not in self._shortened_nodes:
            return _Shortened(literal, _LEAF)
        part = self._shortened_nodes[node]
        return _Shortened(part.literal ^ is_negated, part.size)
