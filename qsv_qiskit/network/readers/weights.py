"""Which entries of a square matrix of numbers are links."""

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import InputError
from ...support.limits import check_size
from ..wiring import Edge
from .common import Reading, edges_from_arcs

_PLACEHOLDERS = (999, 9999, 99_999, 999_999, 10**9, 2**31 - 1)
"""Large numbers that people write for 'no link'."""


def matrix_reading(kind: str, names: list[str], entries: ArrayLike) -> Reading:
    """The reading of a matrix, in which each positive entry is a link from its row to its column.

    0 is no link. So is −1 or infinity, in a matrix that marks all missing links that way.
    """
    matrix = np.asarray(entries, dtype=float)
    marked_missing = (matrix == -1) | (matrix == np.inf)
    linked = (matrix > 0) & ~marked_missing
    _check_entries(matrix, names, marked_missing, linked)

    notes = []
    if (matrix[linked] != 1).any():
        notes.append("Each positive entry is one link; its size is ignored.")
    if marked_missing.any():
        notes.append("An entry of −1 or infinity is no link.")
    return Reading(kind, names, nonzero_edges(linked), notes, is_exact=True)


def _check_entries(matrix: np.ndarray, names: list[str], marked_missing: np.ndarray, linked: np.ndarray) -> None:
    """Refuse the first entry that is not clearly a link or none. The last two arguments are masks of the matrix."""

    def refuse_any(mask: np.ndarray, reason: str) -> None:
        if mask.any():
            row, column = np.argwhere(mask)[0]
            raise InputError(
                f"The entry {matrix[row, column]:g} from {names[row]!r} to {names[column]!r} {reason}. "
                "Write 0 for no link and a positive number for a link."
            )

    refuse_any(np.isnan(matrix), "is not a number")
    refuse_any((matrix < 0) & ~marked_missing, "is negative")
    off_diagonal = ~np.eye(len(matrix), dtype=bool)
    if (marked_missing & off_diagonal).any():
        refuse_any((matrix == 0) & off_diagonal, "may be a link or none, since other entries are −1 or infinite")
        if not (linked & off_diagonal).any():
            refuse_any(marked_missing & off_diagonal, "may be a link, as in a Laplacian")
    elif len(matrix) > 2 and matrix[off_diagonal].all() and matrix.max() in _PLACEHOLDERS:
        refuse_any(matrix == matrix.max(), "may stand for no link")


def nonzero_edges(matrix: np.ndarray) -> list[Edge]:
    """The edges for all entries but 0. They are two-way if those entries lie symmetrically."""
    check_size(len(matrix), int(np.count_nonzero(matrix)))
    return edges_from_arcs([(tail, head) for tail, head in np.argwhere(matrix).tolist()])
