"""The mean length of those messages of a circuit whose length depends on what is measured.

A cost counts each such message at its longest. They are the numbers that are sent without a value, whose leading zeros
are not sent, and the messages of classical sub-protocols. A mean is a sum of means, so it is enough to know the chances
of each one's own bits.

For example, `party.coin(0.01) * 255` is counted as 8 bits. With chance 0.99 it is 0, which takes one bit, so on average
6.93 bits are saved.

A *literal* is an int that names a Boolean expression in the measured bits (party/logic.py).
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ..compiler.classical.tabulate import JointTable
from ..compiler.compiled import CompiledProtocol
from ..compiler.trace import Trace
from ..noise.links import LinkNoise
from ..party.bits import literal_of
from ..party.measured_numbers import number_of
from ..simulation.actions import Listing
from ..simulation.walking.walk import QUICK_EFFORT, Question, walk
from ..support.errors import TooLargeError

_MOST_OPERATIONS_WALKED = 200_000
"""The limit on the operations of all walks together, where each message needs a walk of its own."""


class _Saving(NamedTuple):
    """By how many bits some messages stay below their longest, as a function of the measured bits."""

    literals: Sequence[int]
    """Those on which the messages' length depends."""
    bits_saved: Callable[[Mapping[int, int]], int]
    """It takes the value of each of those literals."""


def mean_bits_saved(part: CompiledProtocol, noise: LinkNoise) -> float:
    """By how many bits a run stays below the most, on average. It raises TooLargeError where that would take long."""
    (compilation,) = part.compilations
    (listing,) = noise.listings([part])
    savings = _savings_of(compilation.trace)
    try:
        return _mean_saving(savings, part, listing)
    except TooLargeError:
        # The bits of all messages together have too many values, but those of each alone may not.
        operations_to_walk = len(savings) * len(listing.template)
        if len(savings) == 1 or operations_to_walk > _MOST_OPERATIONS_WALKED:
            raise
    return sum(_mean_saving([saving], part, listing) for saving in savings)


def _savings_of(trace: Trace) -> list[_Saving]:
    """One saving for each distinct number that is sent without a value, and one for each classical sub-protocol."""
    times_sent = Counter(tuple(map(literal_of, bits)) for bits in trace.numbers)
    savings = []
    for literals, times in times_sent.items():
        savings.append(_Saving(literals, partial(_saved_by_number, literals, times)))
    for table in trace.tables:
        savings.append(_Saving(table.variables, partial(_saved_by_table, table)))
    return savings


def _saved_by_number(literals: Sequence[int], times_sent: int, values: Mapping[int, int]) -> int:
    """The leading zeros of a number with these bits, in all its messages. The number 0 still takes one bit."""
    number = number_of(values[literal] for literal in literals)
    length = max(1, number.bit_length())
    return times_sent * (len(literals) - length)


def _saved_by_table(table: JointTable, values: Mapping[int, int]) -> int:
    """How many bits fewer a classical sub-protocol sends on these values than in the longest row of its table."""
    _, most_bits = table.fewest_and_most_bits
    return most_bits - table.bits_sent(values)


def _mean_saving(savings: Sequence[_Saving], part: CompiledProtocol, listing: Listing) -> float:
    """Walk a circuit for the mean of some savings' sum, over the branches that the circuit stands for."""
    (compilation,) = part.compilations
    logic = part.decoder.logic
    clbit_of_label = part.template.clbit_of_label
    # The savings name literals of the trace. The walk takes those of the decoder, whose variables are the clbits.
    trace_literals = {literal for saving in savings for literal in saving.literals}
    in_clbits = logic.adopt(
        compilation.trace.logic, trace_literals, lambda label: logic.variable(clbit_of_label[label])
    )
    question = Question(listing, logic, list(in_clbits.values()), part.template.given)
    (walked,) = walk([question], QUICK_EFFORT)

    weighted_bits = total_chance = 0.0
    for ending in walked.endings:
        if not ending.possible:
            continue
        values = {literal: ending.values[translated] for literal, translated in in_clbits.items()}
        weighted_bits += ending.chance * sum(saving.bits_saved(values) for saving in savings)
        total_chance += ending.chance
    return weighted_bits / total_chance
