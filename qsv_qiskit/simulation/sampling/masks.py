"""Masks: a truth value for each shot of a batch. One on which all shots agree is a plain bool, which costs nothing."""

import numpy as np

from ..arrays import Bools, Integers

Mask = Bools | bool


def simplest(mask: Bools) -> Mask:
    """The mask as a plain bool if all its entries are equal, and otherwise as it is."""
    ones = np.count_nonzero(mask)
    return mask if 0 < ones < len(mask) else bool(ones)


def both(first: Mask, second: Mask) -> Mask:
    """The shots that are in both masks."""
    if isinstance(first, bool):
        return second if first else False
    if isinstance(second, bool):
        return first if second else False
    return simplest(first & second)


def mask_of_shots(mask: Mask, shots: Integers) -> Mask:
    """The mask's entries for these shots."""
    return mask if isinstance(mask, bool) else simplest(mask[shots])
