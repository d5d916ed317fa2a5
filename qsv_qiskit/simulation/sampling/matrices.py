"""Gate matrices as the lookup tables by which the sampler changes many basis strings at once.

The *content* of a gate's qubits is the number that they spell, with the first qubit lowest: a column of its matrix. A
matrix is *monomial* if it takes each content to a single other one, with a phase. For Y, the tables say that content 0
becomes 1 with the factor i, and that content 1 becomes 0 with the factor −i.

An *axis* is a qubit's place in the basis strings. A string is kept in words, and axis k is bit k % 63 of word k // 63.
"""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from ..arrays import Complex, Integers
from ..gate_matrix import ROUNDING

AXES_PER_WORD = 63
"""A word is a signed integer of 64 bits whose sign is never set, so that it can also serve as an index."""


class MatrixChoices:
    """Matrices of one size, of which each shot takes one or none.

    The three tables are for monomial matrices only. Each is indexed by `choice * size + content`.
    """

    def __init__(self, matrices: Sequence[Complex]) -> None:
        """Build the tables. An entry that is only an error of rounding becomes 0."""
        self.matrices = np.array(matrices, dtype=complex)
        self.matrices[np.abs(self.matrices) <= ROUNDING] = 0
        self.size = len(matrices[0])

        is_nonzero = self.matrices != 0
        self.most_per_column = int(is_nonzero.sum(axis=1).max())
        """The most entries in a column that are not zero, and so the most terms that one term becomes."""
        most_per_row = is_nonzero.sum(axis=2).max()
        self.is_monomial = self.most_per_column <= 1 and most_per_row <= 1
        """Whether all the matrices are. If so, terms neither multiply nor meet."""

        old_contents = np.tile(np.arange(self.size), len(matrices))
        self.new_contents: Integers = is_nonzero.argmax(axis=1).ravel()
        """The table of what each content becomes."""
        self.flipped_bits = self.new_contents ^ old_contents
        """The table of the bits in which the new content differs from the old."""
        self.amplitude_factors: Complex = self.matrices.sum(axis=1).ravel()
        """The table of what the amplitude is multiplied by."""
        self.changes_amplitudes = bool((self.amplitude_factors != 1).any())

    @cached_property
    def squares(self) -> Complex:
        """K†K for each matrix K, which gives its weight as a Kraus operator."""
        return self.matrices.conj().swapaxes(1, 2) @ self.matrices


class PlacedMatrices:
    """A choice of matrices on particular axes, with its tables spread out to those axes' bits."""

    def __init__(self, choices: MatrixChoices, axes: tuple[int, ...]) -> None:
        self.choices = choices
        self.axes = axes
        self.words_and_bits = [divmod(axis, AXES_PER_WORD) for axis in axes]

    @cached_property
    def patterns(self) -> dict[int, Integers]:
        """For each word that has one of the axes, the bits that each content sets in it.

        On the axes (4, 1), the contents 0, 1, 2 and 3 have the patterns 0, 16, 2 and 18. The last has all the bits.
        """
        place_values = {word: np.zeros(len(self.axes), np.int64) for word, _ in self.words_and_bits}
        for place, (word, bit) in enumerate(self.words_and_bits):
            place_values[word][place] = 1 << bit
        return {word: _bits_of_contents(len(self.axes)) @ values for word, values in place_values.items()}

    @cached_property
    def flips(self) -> dict[int, Integers]:
        """For each word that the monomial matrices change, the table of the bits that they flip in it."""
        tables = {word: pattern[self.choices.flipped_bits] for word, pattern in self.patterns.items()}
        return {word: table for word, table in tables.items() if table.any()}


@cache
def _bits_of_contents(width: int) -> Integers:
    """A row for each number below 2 ** width, with its bits from the lowest."""
    contents = np.arange(1 << width)
    return contents[:, None] >> np.arange(width) & 1
