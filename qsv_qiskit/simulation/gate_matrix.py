"""A gate's matrix, in the form that all engines share."""

from functools import cached_property
from typing import ClassVar
from weakref import WeakValueDictionary

import numpy as np

from .arrays import Complex, Reals

ROUNDING = 1e-14
"""An amplitude below this is taken for an error of rounding."""


class GateMatrix:
    """A gate's entries, in Qiskit's qubit order. Equal matrices are one object, so that actions compare at once."""

    _in_use: ClassVar["WeakValueDictionary[tuple[bytes, float], GateMatrix]"] = WeakValueDictionary()
    entries: Complex
    rounding: float
    """An entry of at most this size stands for zero."""

    @classmethod
    def of(cls, entries: Complex, rounding: float = ROUNDING) -> "GateMatrix":
        """The one object that has these entries."""
        content = np.ascontiguousarray(entries, dtype=complex).tobytes()
        matrix = cls._in_use.get((content, rounding))
        if matrix is None:
            matrix = cls()
            matrix.entries = np.frombuffer(content, dtype=complex).reshape(len(entries), -1)
            matrix.rounding = rounding
            cls._in_use[content, rounding] = matrix
        return matrix

    @property
    def magnitudes(self) -> Reals:
        """The absolute value of each entry, with 0 for those that stand for zero."""
        magnitudes = np.abs(self.entries)
        return np.where(magnitudes > self.rounding, magnitudes, 0)

    @cached_property
    def smallest_magnitude(self) -> float:
        """The size of the smallest entry that is not zero. Unless terms cancel, no amplitude shrinks by more."""
        magnitudes = self.magnitudes
        return float(magnitudes[magnitudes > 0].min())


IDENTITY = GateMatrix.of(np.array([[1, 0], [0, 1]]))
PAULI_X = GateMatrix.of(np.array([[0, 1], [1, 0]]))
PAULI_Y = GateMatrix.of(np.array([[0, -1j], [1j, 0]]))
PAULI_Z = GateMatrix.of(np.array([[1, 0], [0, -1]]))
PAULIS = (IDENTITY, PAULI_X, PAULI_Y, PAULI_Z)
