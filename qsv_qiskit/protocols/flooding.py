"""COLORCOUNT, CONSISTENCY and T₀: the paper's propositions on colour counting and on computing T₀."""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations, product
from typing import TypeVar

from qsv_qiskit import Bit, Party, Rounds

T = TypeVar("T")


def flood(party: Party, value: T, union: Callable[[T, T], T], rounds: int) -> Rounds[T]:
    """Send the value everywhere and take the union with what arrives, `rounds` times."""
    for _ in range(rounds):
        party.broadcast(value)
        inbox = yield
        for other in inbox.values():
            value = union(value, other)
    return value


def colorcount(party: Party, colour: Sequence[Bit], active: bool) -> Rounds[tuple[Bit, Bit]]:
    """Whether the active parties hold at least one colour, and whether they hold at least two.

    A colour is a tuple of bits, which may be measured ones; so a set is one bit for each colour.
    """
    own_set = tuple(
        _is_colour(colour, candidate) if active else Bit(0) for candidate in product((0, 1), repeat=len(colour))
    )
    present = yield from flood(party, own_set, _union, party.bound)
    at_least_two = reduce(operator.or_, (a & b for a, b in combinations(present, 2)), Bit(0))
    at_least_one = reduce(operator.or_, present)
    return at_least_one, at_least_two


def colorcount_by_bits(party: Party, colour: Sequence[Bit], active: bool) -> Rounds[tuple[Bit, Bit]]:
    """What `colorcount` gives, with two flags for each bit of a colour in place of one for each colour.

    They say if some active party has a 0 there, and if some has a 1. Colours differ just if some bit has both.
    """
    own_flags = (*(~bit & active for bit in colour), *(bit & active for bit in colour))
    flags = yield from flood(party, own_flags, _union, party.bound)
    has_zero = flags[: len(colour)]
    has_one = flags[len(colour) :]
    at_least_two = reduce(operator.or_, map(operator.and_, has_zero, has_one))
    return has_zero[0] | has_one[0], at_least_two


def _is_colour(colour: Sequence[Bit], candidate: Sequence[int]) -> Bit:
    return reduce(operator.and_, map(operator.eq, colour, candidate), Bit(1))


def _union(a: tuple[Bit, ...], b: tuple[Bit, ...]) -> tuple[Bit, ...]:
    """The union of two sets of colours. In a flood most of what arrives is the very same set, which is quick to see."""
    if a is b or all(map(operator.is_, a, b)):
        return a
    return tuple(map(operator.or_, a, b))


def consistency(party: Party, colour: Sequence[Bit], active: bool) -> Rounds[Bit]:
    """CONSISTENCY: whether all active parties hold the same colour."""
    _, at_least_two = yield from colorcount(party, colour, active)
    return ~at_least_two


def value_consistency(party: Party, value: Fraction) -> Rounds[bool]:
    """CONSISTENCY over all parties, for plain values from a large range: whether all hold the same value.

    Two different values are proof enough, so only the two least are passed on.
    """
    seen: tuple[Fraction, ...] = (value,)
    seen = yield from flood(party, seen, _two_least, party.bound)
    return len(seen) == 1


def _two_least(a: tuple[Fraction, ...], b: tuple[Fraction, ...]) -> tuple[Fraction, ...]:
    return a if a == b else tuple(sorted({*a, *b})[:2])


def t0(party: Party) -> Rounds[bool]:
    """T₀: whether no party has the input 1."""
    at_least_one, _ = yield from colorcount(party, (), bool(party.input))
    return not at_least_one
