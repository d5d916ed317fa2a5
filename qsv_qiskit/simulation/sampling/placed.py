"""Matrices on wires, as the tables by which the sampler changes many basis strings at once."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from ..actions import ROUNDING, Complex

Integers = NDArray[np.int64]

WIRES_PER_WORD = 63
"""A basis string is kept in signed words of 64 bits, which can also serve as indices."""


class Choices:
    """Matrices of one size, of which each shot takes one or none."""

    def __init__(self, matrices: Sequence[Complex]) -> None:
        self.matrices = np.array(matrices, dtype=complex)
        self.matrices[np.abs(self.matrices) <= ROUNDING] = 0
        is_entry = self.matrices != 0
        self.size = len(matrices[0])
        self.widest = int(is_entry.sum(axis=1).max())
        """The most terms that one term becomes."""
        self.is_monomial = self.widest <= 1 and is_entry.sum(axis=2).max() <= 1
        """If so, terms neither multiply nor meet, and the next two say what becomes of each."""
        self.rows: Integers = is_entry.argmax(axis=1).ravel()
        self.entries: Complex = self.matrices.sum(axis=1).ravel()
        self.changes = self.rows ^ np.tile(np.arange(self.size), len(matrices))
        self.has_phases = bool((self.entries != 1).any())

    @cached_property
    def squares(self) -> Complex:
        """K†K of each, which gives its weight as a Kraus operator."""
        return self.matrices.conj().swapaxes(1, 2) @ self.matrices


class PlacedChoices:
    def __init__(self, choices: Choices, wires: tuple[int, ...]) -> None:
        self.choices, self.wires = choices, wires
        self.places = [divmod(wire, WIRES_PER_WORD) for wire in wires]
        """The word and the bit of each wire."""

    @cached_property
    def patterns(self) -> dict[int, Integers]:
        """For each word, its bits for each content of the wires."""
        weights = {word: np.zeros(len(self.places), np.int64) for word, _ in self.places}
        for place, (word, bit) in enumerate(self.places):
            weights[word][place] = 1 << bit
        return {word: _bits_of_contents(len(own)) @ own for word, own in weights.items()}

    @cached_property
    def flips(self) -> dict[int, Integers]:
        """For each word that a monomial matrix changes, the bits that it flips; by choice, and then by content."""
        return {
            word: flips for word, pattern in self.patterns.items() if (flips := pattern[self.choices.changes]).any()
        }


@cache
def _bits_of_contents(wires: int) -> Integers:
    return np.arange(1 << wires)[:, None] >> np.arange(wires) & 1
