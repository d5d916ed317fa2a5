"""Whether a state stays the same when the parties that share it trade places.

A rotation of all parties by one place, and a swap of the first two, together make every order. So only those two are
tried. A GHZ state passes both, and |01⟩ on two parties passes neither.
"""

from collections.abc import Callable, Iterable

from ..actions import Unitary
from .branch_groups import TOLERANCE
from .columns import Columns

_MOST_TERMS = 1 << 16


def is_symmetric(gates: Iterable[Unitary], parties: int, share: int) -> bool | None:
    """Whether the state that the gates prepare is symmetric, up to a global phase; or None if it has too many terms.

    Each party holds `share` qubits, and the first party's are the lowest bits of a basis string.
    """
    state = Columns.all_zeros()
    for gate in gates:
        state = state.after(gate)
        if len(state.strings) > _MOST_TERMS:
            return None
    amplitudes = dict(zip(state.strings, state.rows[:, 0].tolist(), strict=True))
    first_share = (1 << share) - 1

    def is_invariant_under(permute: Callable[[int], int]) -> bool:
        overlap = sum(
            amplitudes.get(permute(string), 0).conjugate() * amplitude for string, amplitude in amplitudes.items()
        )
        return abs(overlap) > 1 - TOLERANCE

    def rotate(string: int) -> int:
        first_moved_to_last = (string & first_share) << (share * (parties - 1))
        return (string >> share) | first_moved_to_last

    def swap_first_two(string: int) -> int:
        differing_bits = (string ^ (string >> share)) & first_share
        return string ^ differing_bits ^ (differing_bits << share)

    return parties == 1 or (is_invariant_under(rotate) and is_invariant_under(swap_first_two))
