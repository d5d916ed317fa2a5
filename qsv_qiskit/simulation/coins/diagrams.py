"""Binary decision diagrams (Bryant, 1986): Boolean functions in a form in which equal functions are equal ints.

A *function* is the number of a node. A node tests one variable, and leads to one function if that is 0 and to another
if it is 1. Variables are numbered, and every path tests them in ascending order. No node is stored twice, and none
leads to the same function both ways. So an OR of 64 variables takes 64 nodes, and a function that is never true is
`NEVER` itself:

    a, b = diagrams.variable(0), diagrams.variable(1)
    diagrams.both(diagrams.xor(a, b), diagrams.both(a, b))    # NEVER
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from random import Random
from typing import NamedTuple

from ...support.errors import TooLargeError

Function = int
NEVER: Function = 0
ALWAYS: Function = 1

MOST_STEPS = 3_000_000
"""The most results that are remembered by default. That takes some ten seconds and a gigabyte."""


class _Node(NamedTuple):
    """A test of one variable, with the function that is left for each of its values."""

    variable: float
    """That of the two constants is infinite, since they come last on every path."""
    if_0: Function
    if_1: Function


class Diagrams:
    """A table of functions. An operation raises `TooLargeError` if the table outgrows its limit."""

    def __init__(self, most_steps: int = MOST_STEPS) -> None:
        self._most_steps = most_steps
        self._nodes = [_Node(math.inf, NEVER, NEVER), _Node(math.inf, ALWAYS, ALWAYS)]
        self._functions: dict[tuple[float, Function, Function], Function] = {}
        self._conjunctions: dict[tuple[Function, Function], Function] = {}
        self._xors: dict[tuple[Function, Function], Function] = {}

    def variable(self, number: int) -> Function:
        """The function that is the value of this variable."""
        return self.node(number, NEVER, ALWAYS)

    def node(self, variable: float, if_0: Function, if_1: Function) -> Function:
        """The function that tests a variable, and goes on with one of two functions of higher variables."""
        if if_0 == if_1:
            return if_0
        key = (variable, if_0, if_1)
        function = self._functions.get(key)
        if function is None:
            function = self._functions[key] = len(self._nodes)
            self._nodes.append(_Node(variable, if_0, if_1))
        return function

    def both(self, a: Function, b: Function) -> Function:
        """`a` AND `b`."""
        if a > b:
            a, b = b, a
        if a == NEVER:
            return NEVER
        if a in (ALWAYS, b):
            return b
        function = self._conjunctions.get((a, b))
        if function is None:
            variable, a_0, a_1, b_0, b_1 = self._split(a, b)
            function = self.node(variable, self.both(a_0, b_0), self.both(a_1, b_1))
            self._conjunctions[a, b] = function
        return function

    def xor(self, a: Function, b: Function) -> Function:
        """`a` XOR `b`."""
        if a > b:
            a, b = b, a
        if a == NEVER:
            return b
        if a == b:
            return NEVER
        function = self._xors.get((a, b))
        if function is None:
            variable, a_0, a_1, b_0, b_1 = self._split(a, b)
            function = self.node(variable, self.xor(a_0, b_0), self.xor(a_1, b_1))
            self._xors[a, b] = function
        return function

    def negated(self, function: Function) -> Function:
        return self.xor(function, ALWAYS)

    def equal_to(self, function: Function, value: int) -> Function:
        """The function that is true where this one has the value 0 or 1."""
        return function if value else self.negated(function)

    def all_of(self, functions: Iterable[Function]) -> Function:
        """The AND of any number of functions."""
        return reduce(self.both, self._last_first(functions), ALWAYS)

    def any_of(self, functions: Iterable[Function]) -> Function:
        """The OR of any number of functions."""
        return self.negated(self.all_of(map(self.negated, functions)))

    def parity_of(self, functions: Iterable[Function]) -> Function:
        """The XOR of any number of functions."""
        return reduce(self.xor, self._last_first(functions), NEVER)

    def possible(self, function: Function, kept_variables: int) -> Function:
        """The function of the first `kept_variables` that is true if some values of the others make this one true."""
        results = {NEVER: NEVER}

        def result_for(part: Function) -> Function:
            if part not in results:
                variable, if_0, if_1 = self._nodes[part]
                is_kept = variable < kept_variables
                results[part] = self.node(variable, result_for(if_0), result_for(if_1)) if is_kept else ALWAYS
            return results[part]

        return result_for(function)

    def value(self, function: Function, values: int) -> int:
        """The function's value where each variable k has the value of bit k of `values`."""
        while function > ALWAYS:
            variable, if_0, if_1 = self._nodes[function]
            function = if_1 if (values >> int(variable)) & 1 else if_0
        return function

    def solutions(self, function: Function, variables: int) -> Iterator[int]:
        """All values that make a function of the first `variables` true, each as a number with a bit for each."""
        waiting = [(function, 0, 0)]  # Each has the values of the variables so far, and how many those are.
        while waiting:
            rest, values, count = waiting.pop()
            if rest == NEVER:
                continue
            if count == variables:
                yield values
                continue
            if_0, if_1 = self._ways_on(rest, count)
            waiting.append((if_1, values | (1 << count), count + 1))
            waiting.append((if_0, values, count + 1))

    def some_solution(self, function: Function, variables: int, random: Random) -> int:
        """One of the `solutions` of a function that has some, with a random value wherever there is a choice."""
        values = 0
        for variable in range(variables):
            ways_on = self._ways_on(function, variable)
            value = random.choice([value for value in (0, 1) if ways_on[value] != NEVER])
            values |= value << variable
            function = ways_on[value]
        return values

    def sums(self, weights: Mapping[int, int]) -> dict[int, Function]:
        """For each value that a weighted sum of variables can take, the function that is true where it does."""
        where_rest_is = {0: ALWAYS}
        for variable, weight in sorted(weights.items(), reverse=True):
            totals = {*where_rest_is, *(total + weight for total in where_rest_is)}
            self._check_size(len(totals))
            where_rest_is = {
                total: self.node(variable, where_rest_is.get(total, NEVER), where_rest_is.get(total - weight, NEVER))
                for total in sorted(totals)
            }
        return where_rest_is

    def _ways_on(self, function: Function, variable: int) -> tuple[Function, Function]:
        """What is left of a function for each value of a variable. It must test no lower one."""
        tested, if_0, if_1 = self._nodes[function]
        return (if_0, if_1) if tested == variable else (function, function)

    def _split(self, a: Function, b: Function) -> tuple[float, Function, Function, Function, Function]:
        """The first variable that either function tests, and what is left of `a` and then of `b` for its two values."""
        self._check_size()
        a_variable, a_0, a_1 = self._nodes[a]
        b_variable, b_0, b_1 = self._nodes[b]
        if a_variable < b_variable:
            return a_variable, a_0, a_1, b, b
        if b_variable < a_variable:
            return b_variable, a, a, b_0, b_1
        return a_variable, a_0, a_1, b_0, b_1

    def _last_first(self, functions: Iterable[Function]) -> list[Function]:
        """The functions by their first variables, the highest first. In this order each only adds nodes on top."""
        return sorted(functions, key=lambda function: self._nodes[function].variable, reverse=True)

    def _check_size(self, more: int = 0) -> None:
        if max(len(self._conjunctions) + len(self._xors), len(self._nodes) + more) > self._most_steps:
            raise TooLargeError("its Boolean functions are too tangled")
