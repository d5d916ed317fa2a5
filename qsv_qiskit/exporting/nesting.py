"""Rewrite a gate's condition as `if`s on single bits, for tools that know no other kind of condition.

A condition is a *literal*: an int that names a Boolean expression in a `Logic` (party/logic.py), here with a clbit for
each variable. Its node is `literal >> 1`, and its lowest bit says whether that node is negated.

In general we test one bit, and go on with what is left of the condition for each of its two values:

    gate if c0 | c1    becomes    if (c0) { gate } else { if (c1) { gate } }

For an XOR that doubles the size with each bit. But a gate that is its own inverse, such as X, can be applied once for
each term of an XOR, since an even number of applications cancel:

    gate if c0 ^ c1    becomes    if (c0) { gate }  if (c1) { gate }
"""

from typing import NamedTuple

from ..party.logic import FALSE, TRUE, VARIABLE, XOR, Logic

MOST_TESTS = 1024
"""How many `if`s a condition may take, beyond one for each of its bits."""
DEEPEST = 32
"""How deeply they may be nested. Qiskit's importer overflows Python's stack at about 50 levels."""


class If(NamedTuple):
    """The statement `if (clbit) { then } else { otherwise }`."""

    clbit: int
    then: "Block"
    otherwise: "Block"


class Block(NamedTuple):
    """A sequence of statements, with its size."""

    statements: tuple[If | None, ...]
    """None stands for applying the gate."""
    tests: int = 0
    """The number of `if`s in it, at all levels."""
    depth: int = 0
    """The number of levels of `if`s."""


_DO_NOTHING = Block(())
_APPLY_THE_GATE = Block((None,))


class _TooLargeError(Exception):
    """A block has more tests or levels than are allowed."""


class Nester:
    """Turns conditions into blocks, and remembers them. If `is_self_inverse`, the blocks suit only such gates."""

    def __init__(self, logic: Logic, is_self_inverse: bool) -> None:
        self._logic = logic
        self._is_self_inverse = is_self_inverse
        self._blocks = {FALSE: _DO_NOTHING, TRUE: _APPLY_THE_GATE}
        self._too_large: set[int] = set()

    def block_for(self, literal: int) -> Block | None:
        """Return statements that act as the gate just where `literal` is true, or None if they would be too many."""
        if literal in self._too_large:
            return None
        try:
            return self._build(literal, level=0)
        except _TooLargeError:
            self._too_large.add(literal)
            return None

    def _build(self, literal: int, level: int) -> Block:
        """Build the block of a condition that stands within `level` other `if`s, or raise `_TooLargeError`."""
        if literal in self._blocks:
            return self._blocks[literal]
        if level >= DEEPEST:
            raise _TooLargeError
        kind, _ = self._logic.nodes[literal >> 1]
        if self._is_self_inverse and kind == XOR:
            block = self._term_by_term(literal, level)
        else:
            block = self._split_on_a_bit(literal, level)
        if block.depth > DEEPEST or block.tests > MOST_TESTS + len(self._logic.support(literal)):
            raise _TooLargeError
        self._blocks[literal] = block
        return block

    def _term_by_term(self, literal: int, level: int) -> Block:
        """Join the blocks of an XOR's terms, one after another."""
        terms = self._logic.operands(literal >> 1)
        if literal & 1:  # To negate an XOR is to negate one of its terms.
            terms[0] ^= 1
        blocks = [self._build(term, level) for term in terms]
        return Block(
            statements=tuple(statement for block in blocks for statement in block.statements),
            tests=sum(block.tests for block in blocks),
            depth=max(block.depth for block in blocks),
        )

    def _split_on_a_bit(self, literal: int, level: int) -> Block:
        """Test one clbit, and put the rest of the condition into the two arms of that `if`."""
        clbit = self._topmost_clbit(literal)
        then = self._build(self._with_clbit_fixed(literal, clbit, TRUE), level + 1)
        otherwise = self._build(self._with_clbit_fixed(literal, clbit, FALSE), level + 1)
        if then == otherwise:
            return then
        return Block(
            statements=(If(clbit, then, otherwise),),
            tests=1 + then.tests + otherwise.tests,
            depth=1 + max(then.depth, otherwise.depth),
        )

    def _topmost_clbit(self, literal: int) -> int:
        """Find the variable nearest to the root of an expression, since testing it first settles the most."""
        layer = {literal >> 1}
        while True:
            contents = [self._logic.nodes[node] for node in layer]
            clbits = [label for kind, label in contents if kind == VARIABLE]
            if clbits:
                return min(clbits)
            layer = {operand >> 1 for node in layer for operand in self._logic.operands(node)}

    def _with_clbit_fixed(self, literal: int, clbit: int, value: int) -> int:
        """Return the literal of what is left of an expression when `clbit` has this value, TRUE or FALSE."""

        def substitute(label: int) -> int:
            return value if label == clbit else self._logic.variable(label)

        return self._logic.adopt(self._logic, [literal], substitute)[literal]
