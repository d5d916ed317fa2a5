"""Many quantum states on one short list of basis strings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...support.errors import InputError
from ...support.limits import check_memory
from ..actions import ROUNDING, Action, Complex, mask_of, spread
from ..events import TooLargeError

T = TypeVar("T", np.complex128, np.float64)

SURELY_ROUNDING = 1e-12
"""The most that rounding leaves of an amplitude that cancels."""
_CANCELLED_IN_FULL = 1e-6
"""Terms that leave more than this share of their size have not cancelled, however small they are."""

_BYTES_PER_ENTRY = 16 * 6  # Several copies are alive during a measurement.
_UNCHECKED_BYTES = 10**8


def check_walk_fits(entries: int, remedy: str = "Use a smaller case.") -> None:
    if entries * _BYTES_PER_ENTRY > _UNCHECKED_BYTES:
        try:
            check_memory(entries * _BYTES_PER_ENTRY, "Walking every branch", remedy)
        except InputError as error:
            raise TooLargeError(error) from None


@dataclass
class Columns:
    """Row i holds the amplitudes of `strings[i]`, whose bit q is qubit q. Each column is one state."""

    strings: list[int]
    rows: Complex

    def after(self, gate: Action) -> "Columns":
        # Most gates only permute the strings, and so leave the amplitudes alone.
        if gate.name in ("x", "cx", "ccx"):
            controls, target = mask_of(gate.qubits[:-1]), 1 << gate.qubits[-1]
            return Columns([s ^ target if s & controls == controls else s for s in self.strings], self.rows)
        if gate.name == "swap":
            mask = mask_of(gate.qubits)
            return Columns([s if s & mask in (0, mask) else s ^ mask for s in self.strings], self.rows)
        strings, rows = self._multiplied(gate.matrix, gate.qubits, self.rows)
        kept = np.flatnonzero(np.abs(rows).max(axis=1) > ROUNDING)
        return Columns([strings[row] for row in kept], rows[kept])

    def lost_in(self, gate: Action, columns: Sequence[int]) -> float:
        """The largest amplitude of these states that the gate makes too small to tell from rounding; or 0."""
        assert gate.gate is not None
        sizes = np.abs(rows := self.rows[:, columns])
        is_real = sizes > SURELY_ROUNDING
        if sizes.min(initial=1, where=is_real) * gate.gate.smallest * _CANCELLED_IN_FULL > SURELY_ROUNDING:
            return 0.0
        uncancelled = self._multiplied(gate.gate.sizes, gate.qubits, np.where(is_real, sizes, 0))[1]
        left = np.minimum(np.abs(self._multiplied(gate.matrix, gate.qubits, rows)[1]), uncancelled)
        is_lost = (left <= SURELY_ROUNDING) & (left > uncancelled * _CANCELLED_IN_FULL)
        return float(left.max(initial=0, where=is_lost))

    def _multiplied(self, matrix: NDArray[T], qubits: Sequence[int], rows: NDArray[T]) -> tuple[list[int], NDArray[T]]:
        mask, patterns = mask_of(qubits), [spread(value, qubits) for value in range(1 << len(qubits))]
        value_of = {pattern: value for value, pattern in enumerate(patterns)}
        rests: dict[int, int] = {}
        block_of = [rests.setdefault(s & ~mask, len(rests)) for s in self.strings]
        check_walk_fits(len(rests) * len(patterns) * rows.shape[1])
        blocks = np.zeros((len(rests), len(patterns), rows.shape[1]), dtype=rows.dtype)
        blocks[block_of, [value_of[s & mask] for s in self.strings]] = rows
        return [rest | pattern for rest in rests for pattern in patterns], (matrix @ blocks).reshape(-1, rows.shape[1])

    def outcomes(self, qubits: Sequence[int]) -> list[tuple[tuple[int, ...], "Columns"]]:
        """The part of the state for each outcome, not normalised, with the measured qubits back in |0⟩."""
        mask = mask_of(qubits)
        members: dict[int, list[int]] = {}
        for row in sorted(range(len(self.strings)), key=self.strings.__getitem__):
            members.setdefault(self.strings[row] & mask, []).append(row)
        return [
            (
                tuple(pattern >> qubit & 1 for qubit in qubits),
                Columns([self.strings[row] & ~mask for row in rows], self.rows[rows]),
            )
            for pattern, rows in members.items()
        ]
