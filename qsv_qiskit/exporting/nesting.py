"""A condition as `if`s on single bits, for tools that know no other kind."""

from typing import NamedTuple

from ..party.logic import FALSE, TRUE, VARIABLE, XOR, Logic

MOST_TESTS, DEEPEST = 1024, 32
"""Beyond one test for each bit. Qiskit's importer overflows Python's stack at about 50 levels."""


class If(NamedTuple):
    clbit: int
    then: "Body"
    otherwise: "Body"


class Body(NamedTuple):
    """Statements in a row, of which None is the gate."""

    steps: tuple[If | None, ...]
    tests: int = 0
    depth: int = 0


class _TooLargeError(Exception):
    pass


class Nesting:
    """For gates that undo themselves, or for any. The first kind can take the terms of an XOR one after another."""

    def __init__(self, logic: Logic, undoes_itself: bool) -> None:
        self._logic, self._undoes_itself = logic, undoes_itself
        self._known = {FALSE: Body(()), TRUE: Body((None,))}
        self._too_large: set[int] = set()

    def of(self, literal: int) -> Body | None:
        """Statements whose effect is the gate where `literal` is true, and none elsewhere; None if too many."""
        try:
            return None if literal in self._too_large else self._body(literal, 0)
        except _TooLargeError:
            self._too_large.add(literal)
            return None

    def _body(self, literal: int, level: int) -> Body:
        if literal not in self._known:
            if level >= DEEPEST:
                raise _TooLargeError
            is_split = self._undoes_itself and self._logic.nodes[literal >> 1][0] == XOR
            body = self._in_turn(literal, level) if is_split else self._nested(literal, level)
            if body.depth > DEEPEST or body.tests > MOST_TESTS + len(self._logic.support(literal)):
                raise _TooLargeError
            self._known[literal] = body
        return self._known[literal]

    def _in_turn(self, literal: int, level: int) -> Body:
        first, *others = self._logic.operands(literal >> 1)
        parts = [self._body(term, level) for term in (first ^ (literal & 1), *others)]
        steps = tuple(step for part in parts for step in part.steps)
        return Body(steps, sum(part.tests for part in parts), max(part.depth for part in parts))

    def _nested(self, literal: int, level: int) -> Body:
        clbit = self._topmost_variable(literal)
        then, otherwise = (self._body(self._given(literal, clbit, value), level + 1) for value in (TRUE, FALSE))
        if then == otherwise:
            return then
        tests, depth = 1 + then.tests + otherwise.tests, 1 + max(then.depth, otherwise.depth)
        return Body((If(clbit, then, otherwise),), tests, depth)

    def _topmost_variable(self, literal: int) -> int:
        """Testing it first settles the most."""
        logic, nodes = self._logic, {literal >> 1}
        while not (labels := [label for kind, label in (logic.nodes[node] for node in nodes) if kind == VARIABLE]):
            nodes = {operand >> 1 for node in nodes for operand in logic.operands(node)}
        return min(labels)

    def _given(self, literal: int, clbit: int, value: int) -> int:
        logic = self._logic
        return logic.adopt(logic, [literal], lambda label: value if label == clbit else logic.variable(label))[literal]
