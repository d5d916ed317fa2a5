"""Whether a state stays the same when the parties that share it trade places.

A rotation of all parties by one place, and a swap of the first two, together make every order. So only those two are
tried. A GHZ state passes both, and |01⟩ on two parties passes neither.

The state may be mixed, with qubits that nobody holds. It is then M·M†, where the matrix M has a row for each value of
the parties' qubits, and a column for each value of the others. Two such states are equal just if the trace of their
product is that of each one's square.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ..actions import Unitary
from .branch_groups import TOLERANCE
from .columns import Columns, mask_of

_MOST_TERMS = 1 << 16
_MOST_COLUMNS = 1 << 7


def is_symmetric(gates: Iterable[Unitary], shares: Sequence[Sequence[int]]) -> bool | None:
    """Whether the state that the gates prepare is symmetric, up to a global phase; or None if it has too many terms.

    `shares` lists the qubits of each party.
    """
    if len({len(share) for share in shares}) > 1:
        return False
    state = Columns.all_zeros()
    for gate in gates:
        state = state.after(gate)
        if len(state.strings) > _MOST_TERMS:
            return None
    if len(shares) == 1:
        return True

    held = mask_of(qubit for share in shares for qubit in share)
    row_of_string = _numbered(string & held for string in state.strings)
    column_of_string = _numbered(string & ~held for string in state.strings)
    if len(column_of_string) > _MOST_COLUMNS:
        return None
    matrix = np.zeros((len(row_of_string) + 1, len(column_of_string)), complex)  # The last row stays empty.
    for string, amplitude in zip(state.strings, state.rows[:, 0].tolist(), strict=True):
        matrix[row_of_string[string & held], column_of_string[string & ~held]] = amplitude
    purity = np.linalg.norm(matrix.conj().T @ matrix) ** 2

    def is_invariant_under(new_shares: Sequence[Sequence[int]]) -> bool:
        moves = [move for old, new in zip(shares, new_shares, strict=True) for move in zip(old, new, strict=True)]
        rows = [row_of_string.get(_moved(string, moves), -1) for string in row_of_string]
        overlap = np.linalg.norm(matrix[:-1].conj().T @ matrix[rows]) ** 2
        return bool(overlap > purity * (1 - 2 * TOLERANCE))

    first, second, *others = shares
    return is_invariant_under([second, *others, first]) and is_invariant_under([second, first, *others])


def _numbered(strings: Iterable[int]) -> dict[int, int]:
    """A number for each distinct string, counted from 0."""
    return {string: number for number, string in enumerate(dict.fromkeys(strings))}


def _moved(string: int, moves: Iterable[tuple[int, int]]) -> int:
    """The basis string in which the value of each old qubit has gone to its new one."""
    return mask_of(new for old, new in moves if string >> old & 1)
