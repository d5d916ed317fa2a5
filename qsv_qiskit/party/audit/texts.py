"""The texts that the audit tries for the measured numbers that a program turns into text.

While a program is compiled, a measured bit has no value, and `str(bit)` is "Bit(?)". To print that is harmless, but
`str(bit) == "1"` would be false in every shot. So the audit runs such a party again with "0", and with "1", in that
place. A `TextRequest` is one number whose text was asked for, with the `least` and the `most` that it can be.
"""

import math
import random
from collections.abc import Sequence
from itertools import product

from ..bits import Speller, TextRequest

_TRIALS_FOR_ALL_PARTIES = 1024
_TRIALS_FOR_ANY_PARTY = 64
"""A party may take this many trials even if its share of those for all parties is less."""
_RANDOM_TRIALS = 12


def can_try_all_values(numbers: list[TextRequest], party_count: int) -> bool:
    """Whether one party's numbers have so few combinations of values that it can be run on each."""
    affordable_trials = max(_TRIALS_FOR_ANY_PARTY, _TRIALS_FOR_ALL_PARTIES // party_count)
    combinations = math.prod(number.most - number.least + 1 for number in numbers)
    return combinations <= affordable_trials


def all_values(numbers: list[TextRequest]) -> list[Sequence[int]]:
    """Every combination of the numbers' values. Without any number there is nothing to try."""
    if not numbers:
        return []
    ranges = [range(number.least, number.most + 1) for number in numbers]
    return list(product(*ranges))


def sampled_values(numbers: list[TextRequest]) -> list[Sequence[int]]:
    """Some combinations of the numbers' values: all least, all greatest, and a few that are drawn with a fixed seed."""
    trials: list[Sequence[int]] = [[number.least for number in numbers], [number.most for number in numbers]]
    generator = random.Random(0)
    for _ in range(_RANDOM_TRIALS):
        trials.append([generator.randint(number.least, number.most) for number in numbers])
    return trials


def speller_of(values: Sequence[int]) -> Speller:
    """A function that gives the texts of these values, one each time that it is asked, and "0" after them."""
    remaining = iter(values)
    return lambda number: str(next(remaining, 0))
