"""The state of a coalition's qubits, kept as a factor of its density matrix on just the basis states that occur.

The mixture of |00⟩ and |11⟩ on two qubits has the indices 0 and 3, and the factor [[√½, 0], [0, √½]]. So many qubits
in a state with few terms take little room.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...simulation.arrays import Complex
from ...simulation.walking.branch_groups import HeldQubits
from ...simulation.walking.columns import check_walk_fits


@dataclass(frozen=True)
class Mixture:
    """The matrix M·M†, where M is the `factor`. Its trace need not be 1."""

    num_qubits: int
    indices: Sequence[int]
    """The basis state of each row."""
    factor: Complex

    @classmethod
    def of(cls, held: HeldQubits) -> "Mixture":
        """The normalised state of some qubits at the end of a walk."""
        indices, factor = held.factor()
        return cls(len(held.qubits), indices, _narrowed(factor))

    @classmethod
    def sum_of(cls, mixtures: Sequence["Mixture"]) -> "Mixture":
        indices, factor = _side_by_side(mixtures)
        return cls(mixtures[0].num_qubits, indices, _narrowed(factor))

    def times(self, chance: float) -> "Mixture":
        return replace(self, factor=self.factor * chance**0.5)

    def beside(self, other: "Mixture") -> "Mixture":
        """The tensor product, in which the other's qubits are the low ones."""
        check_walk_fits(self.factor.size * other.factor.size)
        indices = [high << other.num_qubits | low for high in self.indices for low in other.indices]
        factor = np.asarray(np.kron(self.factor, other.factor), complex)
        return Mixture(self.num_qubits + other.num_qubits, indices, factor)

    def distance_to(self, other: "Mixture") -> float:
        """Half the trace norm of the difference."""
        _, factors = _side_by_side([self, other])
        mine, theirs = np.hsplit(_with_fewest_rows(factors), [self.factor.shape[1]])
        difference = mine @ mine.conj().T - theirs @ theirs.conj().T
        return float(np.abs(np.linalg.eigvalsh(difference)).sum()) / 2


def _side_by_side(mixtures: Sequence[Mixture]) -> tuple[list[int], Complex]:
    """The columns of all these factors in one matrix, with the basis state of each of its rows."""
    indices = sorted({index for mixture in mixtures for index in mixture.indices})
    row_of_index = {index: row for row, index in enumerate(indices)}
    width = sum(mixture.factor.shape[1] for mixture in mixtures)
    check_walk_fits(len(indices) * width)
    matrix = np.zeros((len(indices), width), complex)
    start = 0
    for mixture in mixtures:
        end = start + mixture.factor.shape[1]
        matrix[[row_of_index[index] for index in mixture.indices], start:end] = mixture.factor
        start = end
    return indices, matrix


def _narrowed(factor: Complex) -> Complex:
    """A factor of the same matrix that has no more columns than rows."""
    return _with_fewest_rows(factor.conj().T).conj().T


def _with_fewest_rows(matrix: Complex) -> Complex:
    """The same columns, in a basis of the space that they span if that is smaller."""
    if len(matrix) <= matrix.shape[1]:
        return matrix
    return np.asarray(np.linalg.qr(matrix, mode="r"))
