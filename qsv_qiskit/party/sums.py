"""A constant plus multiples of measured bits. Sums stay in this form, so that a parity or an angle needs no adder."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from .adders import added
from .bits import ONE, Bit, RunLogic, bit_of, foreign_bit_error, refusal
from .logic import TRUE, VARIABLE

_FEW_NODES = 2000
_NODES_WORTH_A_RUN = 4
_MANY_VARIABLES = 14

Exact = int | Fraction
"""A float would not do: w·(~x) is kept as w − w·x, and a large w would round the rest of the constant away."""


class Sum(NamedTuple):
    constant: Exact
    low: Exact
    high: Exact
    """Limits of its value. They may be closer than the terms show, as those of a remainder are."""
    weights: Mapping[int, Exact]
    """By literal, none of which is negated."""
    logic: RunLogic

    @classmethod
    def of(cls, terms: Iterable[tuple[Bit, Exact]]) -> "Sum":
        constant: Exact = 0
        weights: dict[int, Exact] = {}
        logic = ONE._logic
        for bit, weight in terms:
            constant += weight * (negated := bit._literal & 1)
            if bit._literal > TRUE:
                logic = common_logic(logic, bit._logic)
                _add_weight(weights, bit._literal ^ negated, -weight if negated else weight)
        return cls(constant, *_limits(constant, weights), weights, logic)

    @property
    def terms(self) -> list[tuple[Bit, Exact]]:
        """The constant is the weight of the bit 1."""
        own = [(bit_of(self.logic, literal), weight) for literal, weight in self.weights.items()]
        return [(ONE, self.constant), *own] if self.constant else own

    @property
    def magnitude(self) -> Exact:
        """A limit of its absolute value."""
        return max(-self.low, self.high)

    def value_at(self, values: Mapping[int, int]) -> Exact:
        """Its value, given that of each of its literals."""
        return self.constant + sum(weight for literal, weight in self.weights.items() if values[literal])

    @property
    def limits(self) -> tuple[int, int]:
        """Of a whole number."""
        low, high = _limits(self.constant, self.weights)
        return int(max(low, self.low)), int(min(high, self.high))

    def plus(self, other: "Sum") -> "Sum":
        weights = dict(self.weights)
        for literal, weight in other.weights.items():
            _add_weight(weights, literal, weight)
        logic = common_logic(self.logic, other.logic)
        return Sum(self.constant + other.constant, self.low + other.low, self.high + other.high, weights, logic)

    def offset(self, amount: Exact) -> "Sum":
        return self._replace(constant=self.constant + amount, low=self.low + amount, high=self.high + amount)

    def times(self, other: "Sum") -> "Sum":
        common_logic(self.logic, other.logic)
        product = Sum.of((a & b, u * v) for a, u in self.terms for b, v in other.terms)
        corners = [u * v for u in (self.low, self.high) for v in (other.low, other.high)]
        return product._replace(low=max(product.low, min(corners)), high=min(product.high, max(corners)))

    def modulo(self, modulus: int) -> "Sum":
        """One with the same remainder, and with weights from 0 to below the modulus."""
        return Sum.of((bit, weight % modulus) for bit, weight in self.terms)

    def binary(self, width: int) -> list[Bit]:
        """The lowest bits of a whole number."""
        # To subtract a bit, add its negation and subtract 1. That takes fewer adders than the complement would.
        terms = [(bit, int(weight)) for bit, weight in self._replace(constant=0).terms]
        constant = int(self.constant) + sum(weight for _, weight in terms if weight < 0)
        bits = added([*((bit if weight > 0 else ~bit, abs(weight)) for bit, weight in terms), (ONE, constant)], width)
        if self.logic.can_toss_instead and _outgrows_its_branches(self.logic):
            raise refusal(self.logic, "Its arithmetic on a few coins would make a very large circuit.")
        return bits


def _outgrows_its_branches(logic: RunLogic) -> bool:
    """Whether the expressions cost more than it would to run the program on every value of their variables."""
    if len(logic.nodes) <= _FEW_NODES:
        return False
    variables = (kind for kind, _ in logic.nodes if kind == VARIABLE)
    count = len(list(islice(variables, _MANY_VARIABLES)))
    return count < _MANY_VARIABLES and len(logic.nodes) > _NODES_WORTH_A_RUN * 2**count


def _add_weight(weights: dict[int, Exact], literal: int, weight: Exact) -> None:
    if total := weights.get(literal, 0) + weight:
        weights[literal] = total
    else:
        weights.pop(literal, None)


def _limits(constant: Exact, weights: Mapping[int, Exact]) -> tuple[Exact, Exact]:
    values = weights.values()
    return constant + sum(each for each in values if each < 0), constant + sum(each for each in values if each > 0)


def common_logic(first: RunLogic, second: RunLogic) -> RunLogic:
    if first is not second and ONE._logic not in (first, second):
        raise foreign_bit_error(first)
    return second if first is ONE._logic else first
