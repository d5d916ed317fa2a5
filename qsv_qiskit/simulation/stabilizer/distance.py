"""The exact trace distance between what two Clifford circuits leave in some bits and qubits, over all their branches.

Averaged over the branches, those bits and qubits are in a stabilizer state, in which a bit is a dephased qubit. Take Z
on each bit, and X and Z on each qubit. Each of these *observables* has a parity that says in which branches it is
flipped (affine.py). A product of them is a stabilizer just if their parities add up to a constant.

Two such states are orthogonal if a common stabilizer has opposite signs in them. Otherwise, in a suitable basis and
apart from the qubits on which they agree, they are

    |0⟩ᵏ ⊗ |0⟩ᵃ ⊗ (I/2)ᵇ    and    |+⟩ᵏ ⊗ (I/2)ᵃ ⊗ |0⟩ᵇ.

Here k + a and k + b count the independent stabilizers that each has beyond the common ones, and k is the rank of the
matrix that says which of them anticommute. The states overlap in one block, where they are pure and have the weights
p = 2⁻ᵇ and q = 2⁻ᵃ. So their distance is (2 − p − q + √((p + q)² − 4pq/2ᵏ))/2.
"""

import math
import operator
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from .affine import FinalParities
from .parities import Span, relations_among, shift_coins

_Product = list[int]
"""A product of observables, by their indices: first the bits, and then X and Z of each qubit in turn."""


class Subsystem(NamedTuple):
    """Some bits and qubits at the end of a circuit."""

    circuit: FinalParities
    bits: Sequence[int]
    """The parity of each."""
    qubits: Sequence[int]

    def flips(self) -> list[int]:
        """The parity of each observable."""
        of_qubits = [self.circuit.flip_of(letter, qubit) for qubit in self.qubits for letter in "XZ"]
        return [*self.bits, *of_qubits]

    def letters(self, product: _Product) -> dict[int, str]:
        """The Pauli gate that a product has on each of its qubits, by their places among `qubits`."""
        letters: dict[int, str] = {}
        for index in product:
            if index >= len(self.bits):
                place, is_z = divmod(index - len(self.bits), 2)
                letters[place] = "Y" if place in letters else "XZ"[is_z]
        return letters

    def values(self, products: Sequence[_Product]) -> list[int | None]:
        """The value of each product: 0 for the sign +, 1 for −, and None if it is random."""
        flips = self.flips()
        parities = [reduce(operator.xor, (flips[index] for index in product)) for product in products]
        values = [parity if parity in (0, 1) else None for parity in parities]
        on_qubits = {}
        for number, product in enumerate(products):
            if values[number] is not None and (letters := self.letters(product)):
                on_qubits[number] = {self.qubits[place]: letter for place, letter in letters.items()}
        for number, is_negative in zip(on_qubits, self.circuit.reference_values([*on_qubits.values()]), strict=True):
            values[number] = parities[number] ^ is_negative
        return values


class Difference(NamedTuple):
    """How two subsystems differ, with a product of observables that shows it."""

    distance: float
    bits: list[int]
    """The places of the product's bits."""
    letters: dict[int, str]
    """Its Pauli gate on each of its qubits, by their places."""
    values: tuple[int | None, int | None]
    """Its value in each state, as `Subsystem.values` gives it."""


def difference_of(first: Subsystem, second: Subsystem) -> Difference | None:
    """Compare two subsystems with as many bits and as many qubits. It gives None if their states are equal."""
    first_flips = first.flips()
    second_flips = second.flips()
    width = max(map(int.bit_length, first_flips), default=0)
    # With its coins above those of the first, a parity of the second can share an int with it.
    both_flips = [one | shift_coins(other, width) for one, other in zip(first_flips, second_flips, strict=True)]
    common = relations_among(both_flips)
    if opposite := _shortest_with_different_values(first, second, common, distance=1.0):
        return opposite

    first_stabilizers = relations_among(first_flips)
    second_stabilizers = relations_among(second_flips)
    if len(first_stabilizers) == len(second_stabilizers) == len(common):
        return None
    k = _rank_of_anticommuting(first, first_stabilizers, second_stabilizers)
    p = 0.5 ** (len(second_stabilizers) - len(common) - k)
    q = 0.5 ** (len(first_stabilizers) - len(common) - k)
    distance = (2 - p - q + math.sqrt((p - q) ** 2 + 4 * p * q * (1 - 0.5**k))) / 2
    return _shortest_with_different_values(first, second, first_stabilizers + second_stabilizers, distance)


def _shortest_with_different_values(
    first: Subsystem, second: Subsystem, products: Sequence[_Product], distance: float
) -> Difference | None:
    """Of the products that have different values in the two states, the one with the fewest observables; or None."""
    values = zip(first.values(products), second.values(products), strict=True)
    differing = [(product, pair) for product, pair in zip(products, values, strict=True) if pair[0] != pair[1]]
    if not differing:
        return None
    product, pair = min(differing, key=lambda candidate: len(candidate[0]))
    bits = [index for index in product if index < len(first.bits)]
    return Difference(distance, bits, first.letters(product), pair)


def _rank_of_anticommuting(subsystem: Subsystem, rows: Sequence[_Product], columns: Sequence[_Product]) -> int:
    """The rank, modulo 2, of the matrix that has a 1 where a product of `rows` anticommutes with one of `columns`."""
    row_letters = [letters for letters in map(subsystem.letters, rows) if letters]
    column_letters = [letters for letters in map(subsystem.letters, columns) if letters]
    span = Span()
    for row in row_letters:
        entries = [_anticommute(row, column) for column in column_letters]
        span.add(sum(2 << place for place, entry in enumerate(entries) if entry))  # As a parity with a coin for each.
    return len(span.coins)


def _anticommute(first: dict[int, str], second: dict[int, str]) -> bool:
    clashes = sum(second.get(qubit, letter) != letter for qubit, letter in first.items())
    return clashes % 2 == 1
