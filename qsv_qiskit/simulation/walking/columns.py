"""Many quantum states on one short list of basis strings, so that a gate is applied to all of them at once.

A basis string is an int whose bit q is qubit q. The two Bell states (|00⟩ ± |11⟩)/√2 are the strings [0, 3] with the
rows [[1/√2, 1/√2], [1/√2, −1/√2]]. A gate such as CNOT changes only the strings, whatever the number of states.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...support.errors import InputError, TooLargeError
from ...support.limits import check_memory
from ..actions import Unitary
from ..arrays import Complex
from ..gate_matrix import ROUNDING
from ..gate_table import facts_of

Entry = TypeVar("Entry", np.complex128, np.float64)

SURELY_ROUNDING = 1e-12
"""The most that rounding leaves of an amplitude that cancels."""
_MOST_LEFT_BY_CANCELLING = 1e-6
"""Terms that leave more than this share of their size have not cancelled, however small they are."""

# The time that goes on a basis string, and on any gate, is that of so many amplitudes.
_AMPLITUDES_PER_STRING = 30
_AMPLITUDES_PER_GATE = 2000

_BYTES_PER_ENTRY = 16 * 6  # Several copies are alive during a measurement.
_UNCHECKED_BYTES = 10**8


def check_walk_fits(entries: int, remedy: str = "Use a smaller case.") -> None:
    """Raise TooLargeError if so many complex numbers, with their working copies, would not fit in memory."""
    needed_bytes = entries * _BYTES_PER_ENTRY
    if needed_bytes > _UNCHECKED_BYTES:
        try:
            check_memory(needed_bytes, "Walking every branch", remedy)
        except InputError as error:
            raise TooLargeError(error) from None


def mask_of(qubits: Iterable[int]) -> int:
    """The basis string in which just these qubits are 1."""
    return sum(1 << qubit for qubit in qubits)


def _string_with(value: int, qubits: Sequence[int]) -> int:
    """The basis string in which `qubits` spell `value`, lowest bit first, and all others are 0."""
    return sum(1 << qubit for place, qubit in enumerate(qubits) if value >> place & 1)


@dataclass
class Columns:
    """Some states, one in each column. Row i holds their amplitudes of the basis string `strings[i]`."""

    strings: list[int]
    rows: Complex

    @classmethod
    def all_zeros(cls) -> "Columns":
        """The one state in which every qubit is |0⟩."""
        return cls([0], np.ones((1, 1), complex))

    @property
    def work(self) -> int:
        """What it takes to apply a gate to them, as a number of amplitudes."""
        return self.rows.size + _AMPLITUDES_PER_STRING * len(self.strings) + _AMPLITUDES_PER_GATE

    def after(self, gate: Unitary) -> "Columns":
        """The states after a gate, whose condition is not looked at."""
        # Most gates only permute the strings, and so leave the amplitudes alone.
        if facts_of(gate.name).is_flip:
            controls = mask_of(gate.qubits[:-1])
            target = 1 << gate.qubits[-1]
            strings = [string ^ target if string & controls == controls else string for string in self.strings]
            return Columns(strings, self.rows)
        if gate.name == "swap":
            pair = mask_of(gate.qubits)
            strings = [string if string & pair in (0, pair) else string ^ pair for string in self.strings]
            return Columns(strings, self.rows)
        return self.after_matrix(gate.matrix.entries, gate.qubits)

    def after_matrix(self, matrix: Complex, qubits: Sequence[int]) -> "Columns":
        """The states after any matrix on these qubits, without the strings that cancel in all of them."""
        strings, rows = self._multiply(matrix, qubits, self.rows)
        surviving_rows = np.flatnonzero(np.abs(rows).max(axis=1) > ROUNDING)
        return Columns([strings[row] for row in surviving_rows], rows[surviving_rows])

    def largest_lost_amplitude(self, gate: Unitary, columns: Sequence[int]) -> float:
        """The largest amplitude of these states that the gate makes too small to tell from rounding; or 0.

        An amplitude that is tiny because its terms cancel is a true zero. One that is tiny although they do not, as
        after a rotation by 10⁻¹³, is real, and the walk must report that it cannot follow it.
        """
        rows = self.rows[:, columns]
        magnitudes = np.abs(rows)
        is_real = magnitudes > SURELY_ROUNDING
        smallest_term = magnitudes.min(initial=1, where=is_real) * gate.matrix.smallest_magnitude
        if smallest_term * _MOST_LEFT_BY_CANCELLING > SURELY_ROUNDING:
            return 0.0
        _, without_cancelling = self._multiply(gate.matrix.magnitudes, gate.qubits, np.where(is_real, magnitudes, 0))
        _, amplitudes = self._multiply(gate.matrix.entries, gate.qubits, rows)
        left = np.minimum(np.abs(amplitudes), without_cancelling)
        has_not_cancelled = left > without_cancelling * _MOST_LEFT_BY_CANCELLING
        is_lost = (left <= SURELY_ROUNDING) & has_not_cancelled
        return float(left.max(initial=0, where=is_lost))

    def outcomes(self, qubits: Sequence[int]) -> list[tuple[tuple[int, ...], "Columns"]]:
        """Each outcome of measuring these qubits, with its part of the states.

        A part is not normalised. Its strings ascend, and have the measured qubits back in |0⟩.
        """
        measured = mask_of(qubits)
        rows_by_pattern: dict[int, list[int]] = {}
        for row in sorted(range(len(self.strings)), key=self.strings.__getitem__):
            rows_by_pattern.setdefault(self.strings[row] & measured, []).append(row)
        parts = []
        for pattern, rows in rows_by_pattern.items():
            outcome = tuple(pattern >> qubit & 1 for qubit in qubits)
            strings = [self.strings[row] & ~measured for row in rows]
            parts.append((outcome, Columns(strings, self.rows[rows])))
        return parts

    def _multiply(
        self, matrix: NDArray[Entry], qubits: Sequence[int], rows: NDArray[Entry]
    ) -> tuple[list[int], NDArray[Entry]]:
        """Apply a matrix on some qubits to `rows`, which go with our strings. Returns the new strings and rows.

        Strings that agree on all other qubits form a block, which is filled up with zeros and multiplied densely.
        """
        gate_bits = mask_of(qubits)
        patterns = [_string_with(value, qubits) for value in range(1 << len(qubits))]
        value_of_pattern = {pattern: value for value, pattern in enumerate(patterns)}
        block_of_rest: dict[int, int] = {}
        block_of_row = [block_of_rest.setdefault(string & ~gate_bits, len(block_of_rest)) for string in self.strings]
        value_of_row = [value_of_pattern[string & gate_bits] for string in self.strings]

        column_count = rows.shape[1]
        check_walk_fits(len(block_of_rest) * len(patterns) * column_count)
        blocks = np.zeros((len(block_of_rest), len(patterns), column_count), dtype=rows.dtype)
        blocks[block_of_row, value_of_row] = rows
        strings = [rest | pattern for rest in block_of_rest for pattern in patterns]
        return strings, (matrix @ blocks).reshape(-1, column_count)
