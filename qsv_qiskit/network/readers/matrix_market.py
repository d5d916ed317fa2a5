"""Matrix Market, through SciPy.

A file's first line gives its *layout*, which is 'array' (every entry) or 'coordinate' (a row, a column and a value on
each line), and its *field*, such as 'real', or 'pattern' for coordinates without values.
"""

import io
import re
import warnings
from typing import TYPE_CHECKING

import numpy as np

from ...support.errors import InputError
from ...support.limits import MAX_PARTIES, check_size
from .common import Reading, error_at
from .weights import matrix_reading, nonzero_edges

if TYPE_CHECKING:
    from scipy.sparse import coo_matrix

_KIND = "a Matrix Market matrix"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|inf")
_MAX_LINES = 2 * MAX_PARTIES**2


def read_matrix_market(text: str) -> Reading:
    """Read a matrix in which every entry but 0 is a link. The parties are called '1', '2', …"""
    matrix = _parse(text)
    size = matrix.shape[0]
    names = [str(party + 1) for party in range(size)]
    if not isinstance(matrix, np.ndarray):
        matrix = matrix.toarray()
    elif matrix[~np.eye(size, dtype=bool)].all():
        # Without a single 0 off the diagonal, something else may mark the missing links.
        return matrix_reading(_KIND, names, matrix)
    notes = [] if np.isin(matrix, (0, 1)).all() else ["Each entry but 0 is one link; its size and sign are ignored."]
    return Reading(_KIND, names, nonzero_edges(matrix), notes, is_exact=True)


def _parse(text: str) -> "np.ndarray | coo_matrix":
    """The file's square matrix. It is dense for the layout 'array', and sparse for 'coordinate'."""
    from scipy.io import mminfo, mmread

    content = text.strip().encode() + b"\n"
    try:
        rows, columns, entry_count, layout, field, _ = mminfo(io.BytesIO(content))
        if rows != columns or not rows or field == "complex":
            raise InputError(f"The matrix is {rows} by {columns} and {field}. A network's is square and real.")
        check_size(rows, entry_count if layout == "coordinate" else 0)
        _check_entry_lines(text, _numbers_per_line(layout, field))
        with warnings.catch_warnings():  # SciPy is changing the class of the sparse matrix, and either will do.
            warnings.filterwarnings("ignore", "The default value for `spmatrix`", DeprecationWarning)
            return mmread(io.BytesIO(content))
    except InputError:  # It is a ValueError too.
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"Broken Matrix Market ({str(error).rstrip('.')}). Correct it.") from None


def _numbers_per_line(layout: str, field: str) -> int:
    if layout == "array":
        return 1
    return 2 if field == "pattern" else 3


def _check_entry_lines(text: str, width: int) -> None:
    """Refuse a line of entries that is not exactly `width` numbers. SciPy would skip whatever follows them."""
    is_past_size_line = False
    for line_number, line in enumerate(text.split("\n", _MAX_LINES), start=1):
        cells = line.split()
        if not cells or cells[0].startswith("%"):
            continue
        if is_past_size_line and (len(cells) != width or not all(map(_NUMBER.fullmatch, cells))):
            raise error_at(
                line_number, f"the first line asks for {width} number(s) on each line. Correct one of the two."
            )
        is_past_size_line = True
