"""A dense mixed state."""

import numpy as np


class TooManyWiresError(Exception):
    pass


class State:
    """`terms` has an axis for each wire, and a last one for the pure states that are mixed.

    Unlike a density matrix, this keeps the rounding error of an impossible outcome's chance near 10⁻³².
    """

    def __init__(self, most_wires):
        self.wires, self.terms, self.most_wires = [], np.ones(1, complex), most_wires

    def add(self, amplitudes):
        """New wires in this state, the lowest bit of an index first."""
        new = [object() for _ in range(len(amplitudes).bit_length() - 1)]
        if len(self.wires) + len(new) > self.most_wires:
            raise TooManyWiresError
        self.terms = np.multiply.outer(np.reshape(amplitudes, (2,) * len(new)), self.terms)
        self.wires = new[::-1] + self.wires
        return new

    def apply(self, matrix, wires):
        self.terms = (matrix @ self._rows(wires)).reshape(self.terms.shape)

    def mix(self, wire, chances_and_matrices):
        rows = self._rows([wire])
        self._set_mixture([(chance, (matrix @ rows)) for chance, matrix in chances_and_matrices])

    def chances(self, wire):
        return np.sum(np.abs(self._rows([wire])) ** 2, axis=1)

    def remove(self, wire, weights):
        """Measure the wire, and keep each of its two outcomes with that weight."""
        rows = self._rows([wire])
        self.wires.remove(wire)
        self._set_mixture(list(zip(weights, rows, strict=True)))

    def density_matrix(self, wires):
        rows = self._rows(wires)
        return rows @ rows.conj().T

    def _rows(self, wires):
        """A row for each value of these wires, whose axes come first from now on."""
        first = list(wires)[::-1]
        self.terms = np.moveaxis(self.terms, [self.wires.index(wire) for wire in first], range(len(first)))
        self.wires = first + [wire for wire in self.wires if wire not in first]
        return self.terms.reshape(2 ** len(first), -1)

    def _set_mixture(self, weighted):
        size = 2 ** len(self.wires)
        columns = np.hstack([weight**0.5 * terms.reshape(size, -1) for weight, terms in weighted if weight])
        if columns.shape[1] > size:  # No state needs more terms than it has dimensions.
            columns = np.linalg.qr(columns.conj().T, mode="r").conj().T
        self.terms = (columns / np.linalg.norm(columns)).reshape((2,) * len(self.wires) + (-1,))
