"""Parities: XORs of a constant and some fair, independent coins.

A parity is kept as an integer, with the constant in bit 0 and a bit above it for each coin. So 0 and 1 are the
constants, 0b110 is the XOR of the first two coins, and 0b111 is its negation. The XOR of two parities is that of their
integers.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from ...party.logic import XOR, Logic


class _Pivot(NamedTuple):
    """A row of the Gaussian elimination."""

    parity: int
    combination: int
    """The independent parities whose XOR it is. The k-th that was added, from 1, has bit k."""


class Span:
    """All XORs of some parities, kept by Gaussian elimination. The constants do not count as independent."""

    def __init__(self, parities: Iterable[int] = ()) -> None:
        self._pivots: dict[int, _Pivot] = {}
        """By the bit length of the parity, which tells its highest coin. No two have the same."""
        for parity in parities:
            self.add(parity)

    @property
    def coins(self) -> list[int]:
        """The bit positions of some coins, one for each independent parity.

        As these coins take all their values, with the others 0, so do the independent parities.
        """
        return [length - 1 for length in self._pivots]

    def reduced(self, parity: int) -> int:
        """What is left of a parity where all those of the span are 0. It is 0 or 1 just if it is constant there."""
        return self._eliminate(parity).parity

    def add(self, parity: int) -> int:
        """Add a parity, and return it in new coins: the k-th of them is the k-th independent parity that was added."""
        rest, combination = self._eliminate(parity)
        if rest <= 1:
            return combination | rest
        new_coin = 2 << len(self._pivots)
        self._pivots[rest.bit_length()] = _Pivot(rest, combination | new_coin)
        return new_coin

    def _eliminate(self, parity: int) -> _Pivot:
        """XOR pivots into a parity until none has its highest coin. Returns the rest, and what was XORed in."""
        combination = 0
        while pivot := self._pivots.get(parity.bit_length()):
            parity ^= pivot.parity
            combination ^= pivot.combination
        return _Pivot(parity, combination)


def relations_among(parities: Sequence[int]) -> list[list[int]]:
    """Sets of these parities whose XOR is a constant, as lists of indices. Every other such set is an XOR of them."""
    span = Span()
    independent: list[int] = []
    relations = []
    for index, parity in enumerate(parities):
        in_new_coins = span.add(parity) >> 1
        if in_new_coins == 1 << len(independent):
            independent.append(index)
        else:
            earlier = [independent[place] for place in range(in_new_coins.bit_length()) if in_new_coins >> place & 1]
            relations.append([*earlier, index])
    return relations


def shift_coins(parity: int, places: int) -> int:
    """Move a parity's coins up by some places, and leave its constant where it is."""
    constant = parity & 1
    coins = parity & ~1
    return coins << places | constant


def value_at(parity: int, coins: int) -> int:
    """The value of a parity when just the coins of the mask `coins` are 1."""
    true_terms = parity & (coins | 1)
    return true_terms.bit_count() % 2


def as_parities(logic: Logic, literals: Iterable[int], variable: Callable[[int], int]) -> dict[int, int | None]:
    """Each of these Boolean expressions as a parity; or None where it is not seen to be one.

    `variable` gives the parity of each variable, from its label.
    """
    return logic.fold(literals, 0, variable, _negation, _combination)


def _negation(parity: int | None) -> int | None:
    return None if parity is None else parity ^ 1


def _combination(kind: str, operands: list[int | None]) -> int | None:
    """The XOR or the OR of some operands, each a parity or None for anything else; or None if it may be no parity."""
    parities = [operand for operand in operands if operand is not None]
    are_all_parities = len(parities) == len(operands)
    if kind == XOR:
        return reduce(operator.xor, parities) if are_all_parities else None
    # An OR is a parity only in the trivial cases.
    nonzero = set(parities) - {0}
    has_opposites = any(parity ^ 1 in nonzero for parity in nonzero)
    if 1 in nonzero or has_opposites:
        return 1
    if are_all_parities and len(nonzero) <= 1:
        return max(nonzero, default=0)
    return None
