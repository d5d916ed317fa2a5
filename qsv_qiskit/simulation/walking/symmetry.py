"""Whether a state stays the same when the parties that share it trade places."""

from collections.abc import Callable, Iterable

import numpy as np

from ..actions import Action
from .branch_groups import TOLERANCE
from .columns import Columns

_MOST_TERMS = 1 << 16


def is_symmetric(gates: Iterable[Action], parties: int, share: int) -> bool | None:
    """Up to a global phase. None if the state has too many terms to tell."""
    state = Columns([0], np.ones((1, 1), complex))
    for gate in gates:
        state = state.after(gate)
        if len(state.strings) > _MOST_TERMS:
            return None
    terms = dict(zip(state.strings, state.rows[:, 0].tolist(), strict=True))
    first = (1 << share) - 1

    def is_kept_by(move: Callable[[int], int]) -> bool:
        overlap = sum(terms.get(move(string), 0).conjugate() * amplitude for string, amplitude in terms.items())
        return abs(overlap) > 1 - TOLERANCE

    def turned(string: int) -> int:
        return string >> share | (string & first) << share * (parties - 1)

    def first_two_swapped(string: int) -> int:
        difference = (string ^ string >> share) & first
        return string ^ difference ^ difference << share

    return parties == 1 or (is_kept_by(turned) and is_kept_by(first_two_swapped))  # These two make all orders.
