"""Quantum states on a short list of basis strings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .reading import Action

Complex = NDArray[np.complex128]

ROUNDING = 1e-14


@dataclass
class Sparse:
    """Row i holds the amplitudes of `strings[i]`, whose bit q is qubit q. Each column is one state."""

    strings: list[int]
    rows: Complex

    @classmethod
    def identity(cls, strings: list[int]) -> "Sparse":
        return cls(strings, np.eye(len(strings), dtype=complex))

    def after(self, gate: Action) -> "Sparse":
        # Most gates only permute the strings, and so leave the amplitudes alone.
        if gate.name in ("x", "cx", "ccx"):
            controls, target = mask_of(gate.qubits[:-1]), 1 << gate.qubits[-1]
            return Sparse([s ^ target if s & controls == controls else s for s in self.strings], self.rows)
        mask = mask_of(gate.qubits)
        if gate.name == "swap":
            return Sparse([s if s & mask in (0, mask) else s ^ mask for s in self.strings], self.rows)

        patterns = [spread(value, gate.qubits) for value in range(1 << len(gate.qubits))]
        value_of = {pattern: value for value, pattern in enumerate(patterns)}
        rests: dict[int, int] = {}
        block_of = [rests.setdefault(s & ~mask, len(rests)) for s in self.strings]
        blocks = np.zeros((len(rests), len(patterns), self.rows.shape[1]), dtype=complex)
        blocks[block_of, [value_of[s & mask] for s in self.strings]] = self.rows
        rows = (gate.matrix @ blocks).reshape(-1, self.rows.shape[1])
        strings = [rest | pattern for rest in rests for pattern in patterns]
        kept = np.flatnonzero(np.abs(rows).max(axis=1) > ROUNDING)
        return Sparse([strings[row] for row in kept], rows[kept])

    def outcomes(self, qubits: Sequence[int]) -> dict[tuple[int, ...], "Sparse"]:
        """The part of the state for each outcome, not normalised, with the measured qubits back in |0⟩."""
        mask = mask_of(qubits)
        members: dict[int, list[int]] = {}
        for row, string in enumerate(self.strings):
            members.setdefault(string & mask, []).append(row)
        return {
            tuple(pattern >> qubit & 1 for qubit in qubits): Sparse(
                [self.strings[row] & ~mask for row in rows], self.rows[rows]
            )
            for pattern, rows in members.items()
        }


def mask_of(qubits: Sequence[int]) -> int:
    return sum(1 << qubit for qubit in qubits)


def spread(value: int, qubits: Sequence[int]) -> int:
    return sum((value >> k & 1) << qubit for k, qubit in enumerate(qubits))
