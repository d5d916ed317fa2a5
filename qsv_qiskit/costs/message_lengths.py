"""The mean length of those messages of a circuit whose length depends on what is measured.

A cost counts each such message at its longest. They are the numbers that are sent without a value, whose leading zeros
are not sent, and the messages of classical sub-protocols. A mean is a sum of means, so it is enough to know the chances
of each one's own bits.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ..compiler.classical.tabulate import TabulatedCall
from ..compiler.compiled import CompiledProtocol
from ..compiler.trace import Trace
from ..noise.links import LinkNoise
from ..party.bits import literal_of
from ..party.measured_numbers import number_of
from ..simulation.actions import Listing
from ..simulation.events import TooLargeError
from ..simulation.walking.walk import Question, walk

_OPERATIONS_WALKED = 200_000


class _Saving(NamedTuple):
    """By how many bits some messages stay below their longest."""

    literals: Sequence[int]
    bits: Callable[[Mapping[int, int]], int]
    """From the values of those literals."""


def mean_bits_saved(part: CompiledProtocol, noise: LinkNoise) -> float:
    """By how many bits a run stays below the most, on average. It raises TooLargeError where that would take long."""
    (compilation,) = part.compilations
    (listing,) = noise.listings([part])
    savings = _savings_of(compilation.trace)
    try:
        return _mean_of(savings, part, listing)
    except TooLargeError:
        if len(savings) == 1 or len(savings) * len(listing.template) > _OPERATIONS_WALKED:
            raise
    return sum(_mean_of([saving], part, listing) for saving in savings)


def _savings_of(trace: Trace) -> list[_Saving]:
    numbers = Counter(tuple(map(literal_of, bits)) for bits in trace.numbers)
    savings = [_Saving(literals, partial(_leading_zeros, literals, times)) for literals, times in numbers.items()]
    return savings + [_Saving(table.variables, partial(_below_the_most, table)) for table in trace.tables]


def _leading_zeros(literals: Sequence[int], times: int, values: Mapping[int, int]) -> int:
    length = number_of(values[literal] for literal in literals).bit_length() or 1
    return times * (len(literals) - length)


def _below_the_most(table: TabulatedCall, values: Mapping[int, int]) -> int:
    _, most = table.fewest_and_most_bits
    return most - table.bits_sent(values)


def _mean_of(savings: Sequence[_Saving], part: CompiledProtocol, listing: Listing) -> float:
    """Over the branches that the circuit stands for."""
    (compilation,) = part.compilations
    logic, clbits = part.decoder.logic, part.template.clbit_of_label
    wanted = {literal for saving in savings for literal in saving.literals}
    in_clbits = logic.adopt(compilation.trace.logic, wanted, lambda label: logic.variable(clbits[label]))
    (walked,) = walk([Question(listing, logic, list(in_clbits.values()), part.template.given)], is_quick=True)
    saved = total = 0.0
    for ending in (each for each in walked.endings if each.possible):
        values = {literal: ending.values[own] for literal, own in in_clbits.items()}
        saved += ending.chance * sum(saving.bits(values) for saving in savings)
        total += ending.chance
    return saved / total
