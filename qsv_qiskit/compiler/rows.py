"""The values that some expressions can take together. A classical function is run on these alone."""

import operator
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from ..party.host import NeedsValuesError
from ..party.logic import XOR, Logic

_MOST_FREE_BITS = 16


def possible_rows(logic: Logic, literals: Sequence[int], stored: Mapping[int, int], most_bits: int) -> list[int]:
    """Bit k of a row is the value of `literals[k]`. `stored` has the literal that each stored bit's node holds.

    None is missing. Where the expressions have very many bits, some that cannot occur may be among them.
    """
    if len(literals) > most_bits:
        raise NeedsValuesError(
            f"party.classical got {len(literals)} measured bits, and one circuit takes {most_bits}. "
            "Run the program with run_stages, which has no limit; or combine bits with & | ^ ~."
        )
    free, opened = _opened(logic, literals, stored)
    assignments = np.arange(1 << len(free))
    values = {node: assignments >> place & 1 for place, node in enumerate(free)}
    for node, operands in reversed(opened.items()):
        join = operator.xor if logic.nodes[node][0] == XOR else operator.or_
        values[node] = reduce(join, (values[each >> 1] ^ (each & 1) for each in operands))
    places = ((values[each >> 1] ^ (each & 1)) << place for place, each in enumerate(literals))
    return np.unique(sum(places, 0 * assignments)).tolist()


def _opened(logic: Logic, literals: Sequence[int], stored: Mapping[int, int]) -> tuple[set[int], dict[int, list[int]]]:
    """The nodes that are taken as free, and the operands of those above them, highest first."""
    free = {literal >> 1 for literal in literals}
    opened: dict[int, list[int]] = {}
    node = len(logic.nodes)
    while node := max((each for each in free if each < node), default=0):
        operands = [stored[node]] if node in stored else logic.operands(node)
        wider = free - {node} | {each >> 1 for each in operands}
        if operands and len(wider) <= _MOST_FREE_BITS:
            free, opened[node] = wider, operands
    return free, opened
