"""Many quantum states on one short list of basis strings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.errors import InputError
from ..support.limits import check_memory
from .actions import ROUNDING, Action, Complex, mask_of, spread
from .events import TooLargeError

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
        mask = mask_of(gate.qubits)
        if gate.name == "swap":
            return Columns([s if s & mask in (0, mask) else s ^ mask for s in self.strings], self.rows)

        patterns = [spread(value, gate.qubits) for value in range(1 << len(gate.qubits))]
        value_of = {pattern: value for value, pattern in enumerate(patterns)}
        rests: dict[int, int] = {}
        block_of = [rests.setdefault(s & ~mask, len(rests)) for s in self.strings]
        check_walk_fits(len(rests) * len(patterns) * self.rows.shape[1])
        blocks = np.zeros((len(rests), len(patterns), self.rows.shape[1]), dtype=complex)
        blocks[block_of, [value_of[s & mask] for s in self.strings]] = self.rows
        rows = (gate.matrix @ blocks).reshape(-1, self.rows.shape[1])
        strings = [rest | pattern for rest in rests for pattern in patterns]
        kept = np.flatnonzero(np.abs(rows).max(axis=1) > ROUNDING)
        return Columns([strings[row] for row in kept], rows[kept])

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
