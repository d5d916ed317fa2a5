"""A constant plus multiples of measured bits. Sums stay in this form, so that a parity or an angle needs no adder.

The bits are named by their *literals*, the ints that stand for Boolean expressions in `logic.py`. An odd literal is a
negation, and a sum holds none, since w·(~x) is w − w·x. So `2·a + 3·(~b)` is kept as

    constant = 3,  weights = {a: 2, b: -3},  low = 0,  high = 5

A product of two sums is a sum again, in which the product of two bits is their AND.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from .adders import weighted_sum, with_place_values
from .bits import CONSTANTS, ONE, Bit, RunLogic, bit_of, foreign_bit_error, refusal
from .logic import TRUE, VARIABLE

_FEW_NODES = 2000
"""A table of expressions with no more nodes than this is always worth keeping."""
_NODES_WORTH_A_RUN = 4
"""How many nodes are taken to cost as much as one run of the program with real values."""
_MANY_VARIABLES = 14
"""So many variables have too many values to run the program on each."""

Exact = int | Fraction
"""A float would not do: w·(~x) is kept as w − w·x, and a large w would round the rest of the constant away."""


class Sum(NamedTuple):
    """The number `constant + Σ weight · bit`, with limits of its value."""

    constant: Exact
    low: Exact
    high: Exact
    """The value lies from `low` to `high`. These may be closer than the terms show, as those of a remainder are."""
    weights: Mapping[int, Exact]
    """The weight of each literal. No literal is negated, and no weight is 0."""
    logic: RunLogic
    """The table that the literals belong to."""

    @classmethod
    def of(cls, terms: Iterable[tuple[Bit, Exact]]) -> "Sum":
        """The sum of each bit times its weight."""
        constant: Exact = 0
        weights: dict[int, Exact] = {}
        logic = CONSTANTS
        for bit, weight in terms:
            literal = bit._literal
            if literal & 1:  # w·(~x) is w − w·x. This also takes the bit 1, which is the negation of 0.
                constant += weight
                literal ^= 1
                weight = -weight
            if literal > TRUE:
                logic = common_logic(logic, bit._logic)
                _add_weight(weights, literal, weight)
        low = constant + _negative_total(weights)
        high = constant + _positive_total(weights)
        return cls(constant, low, high, weights, logic)

    @property
    def variable_terms(self) -> list[tuple[Bit, Exact]]:
        """Each bit that has no value yet, with its weight."""
        return [(bit_of(self.logic, literal), weight) for literal, weight in self.weights.items()]

    @property
    def terms(self) -> list[tuple[Bit, Exact]]:
        """Each bit with its weight. A constant other than 0 comes first, as the weight of the bit 1."""
        if self.constant:
            return [(ONE, self.constant), *self.variable_terms]
        return self.variable_terms

    @property
    def magnitude(self) -> Exact:
        """An upper limit of its absolute value."""
        return max(-self.low, self.high)

    @property
    def least(self) -> int:
        """The best lower limit of a whole number: `low`, or what the weights show if terms have cancelled."""
        return int(max(self.low, self.constant + _negative_total(self.weights)))

    @property
    def most(self) -> int:
        """The best upper limit of a whole number: `high`, or what the weights show if terms have cancelled."""
        return int(min(self.high, self.constant + _positive_total(self.weights)))

    def value_at(self, values: Mapping[int, int]) -> Exact:
        """Its value, given that of each of its literals."""
        return self.constant + sum(weight for literal, weight in self.weights.items() if values[literal])

    def plus(self, other: "Sum") -> "Sum":
        weights = dict(self.weights)
        for literal, weight in other.weights.items():
            _add_weight(weights, literal, weight)
        logic = common_logic(self.logic, other.logic)
        return Sum(self.constant + other.constant, self.low + other.low, self.high + other.high, weights, logic)

    def plus_constant(self, amount: Exact) -> "Sum":
        return self._replace(constant=self.constant + amount, low=self.low + amount, high=self.high + amount)

    def times(self, other: "Sum") -> "Sum":
        """The product, multiplied out term by term."""
        common_logic(self.logic, other.logic)  # It refuses the bits of two runs.
        product = Sum.of(
            (bit & other_bit, weight * other_weight)
            for bit, weight in self.terms
            for other_bit, other_weight in other.terms
        )
        # The limits of the factors may give closer limits than the terms of the product show.
        corners = [limit * other_limit for limit in (self.low, self.high) for other_limit in (other.low, other.high)]
        low = max(product.low, min(corners))
        high = min(product.high, max(corners))
        return product._replace(low=low, high=high)

    def with_weights_modulo(self, modulus: int) -> "Sum":
        """A sum that leaves the same remainder, and whose weights are from 0 to below the modulus."""
        return Sum.of((bit, weight % modulus) for bit, weight in self.terms)

    def with_few_terms(self) -> "Sum":
        """The same whole number as a sum of its binary digits, if those are fewer than its terms."""
        least = self.least
        span = self.most - least
        width = span.bit_length()
        if width >= len(self.weights):
            return self
        digits = self.plus_constant(-least).lowest_bits(width)
        above_least = Sum.of(with_place_values(digits))._replace(high=span)
        return above_least.plus_constant(least)

    def lowest_bits(self, width: int) -> list[Bit]:
        """The lowest binary digits of a whole number, in two's complement. This is what builds adders."""
        constant = int(self.constant)
        terms = []
        for bit, weight in self.variable_terms:
            if weight > 0:
                terms.append((bit, int(weight)))
            else:  # To subtract a bit, add its negation and subtract 1. That takes fewer adders than the complement.
                terms.append((~bit, -int(weight)))
                constant += int(weight)
        bits = weighted_sum([*terms, (ONE, constant)], width)
        if self.logic.may_fall_back_on_real_coins and _outgrows_its_branches(self.logic):
            raise refusal(self.logic, "Its arithmetic on a few coins would make a very large circuit.")
        return bits


def _outgrows_its_branches(logic: RunLogic) -> bool:
    """Whether the expressions cost more than it would to run the program on every value of their variables."""
    if len(logic.nodes) <= _FEW_NODES:
        return False
    variables = (kind for kind, _ in logic.nodes if kind == VARIABLE)
    variable_count = len(list(islice(variables, _MANY_VARIABLES)))  # No need to count any further.
    if variable_count == _MANY_VARIABLES:
        return False
    return len(logic.nodes) > _NODES_WORTH_A_RUN * 2**variable_count


def _add_weight(weights: dict[int, Exact], literal: int, weight: Exact) -> None:
    """Add to the weight of a literal, and drop the literal if that comes to 0."""
    total = weights.get(literal, 0) + weight
    if total:
        weights[literal] = total
    else:
        weights.pop(literal, None)


def _negative_total(weights: Mapping[int, Exact]) -> Exact:
    return sum(weight for weight in weights.values() if weight < 0)


def _positive_total(weights: Mapping[int, Exact]) -> Exact:
    return sum(weight for weight in weights.values() if weight > 0)


def common_logic(first: RunLogic, second: RunLogic) -> RunLogic:
    """The table for a result of two operands. Constants go with any run, and two different runs are refused."""
    if first is CONSTANTS:
        return second
    if second is not CONSTANTS and second is not first:
        raise foreign_bit_error(first)
    return first
