"""How objects show themselves: one summary, rendered as plain text or as HTML."""

import shutil
import sys
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import zip_longest

from .spelling import encodable

HTML_ROWS = 16

_COLUMN_GAP = "  "
_NARROWEST_COLUMNS = 2
"""A table is squeezed until its columns have this width on average, and no further."""
_UNPRINTABLE_CATEGORIES = ("Cc", "Cs")
"""Unicode's control characters and surrogates."""
_TIME_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("s", 1), ("ms", 1e-3), ("µs", 1e-6))
"""Each with its length in seconds, the longest first."""


def printable(text: object) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(
        repr(character)[1:-1] if unicodedata.category(character) in _UNPRINTABLE_CATEGORIES else character
        for character in str(text)
    )


def as_html(text: str) -> str:
    """Text that may hold a user's words, made safe for HTML."""
    return escape(printable(text))


def counted(count: int, one: str, many: str = "") -> str:
    """A number with its noun, as in "1 case" and "1,200 cases". `many` is for a plural that is not made with an s."""
    plural = many or one + "s"
    return f"{count:,} {one if count == 1 else plural}"


def duration(seconds: float) -> str:
    """A time in the longest unit that it fills, as in "1.5 ms"."""
    for unit, unit_seconds in _TIME_UNITS:
        if seconds >= unit_seconds:
            return f"{seconds / unit_seconds:.4g} {unit}"
    return f"{seconds:.4g} s"


def listed(items: Sequence[object], most: int = 8) -> str:
    """The first `most` items with commas between them, as in "a, b and 3 more"."""
    text = ", ".join(map(str, items[:most]))
    if len(items) > most:
        text += f" and {len(items) - most} more"
    return text


@dataclass(frozen=True)
class Table:
    """A table of a summary: the names of its columns, and its rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, object]]) -> "Table":
        """Make a table from dicts that all have the same keys, which become the header."""
        header = list(rows[0]) if rows else []
        return cls(header, [list(row.values()) for row in rows])

    def cells(self, most: int) -> list[list[str]]:
        """The texts of the first `most` rows, and a last row that says how many were left out, if any were."""
        rows = [[_cell_text(cell) for cell in row] for row in self.rows[:most]]
        if len(self.rows) > most:
            empty_cells = [""] * (len(self.header) - 1)
            rows.append([f"… {len(self.rows) - most:,} more", *empty_cells])
        return rows


def _cell_text(cell: object) -> str:
    return str(cell).lower() if isinstance(cell, bool) else printable(cell)


def _aligned_lines(rows: list[list[str]], fit: bool) -> list[str]:
    """Lay rows out as lines with aligned columns. With `fit`, the widest columns wrap to fit the terminal, if any."""
    from rich.cells import cell_len, set_cell_size
    from rich.console import Console
    from rich.text import Text

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    if fit:
        widths = _narrowed_to_terminal(widths)

    def wrapped(cell: str, width: int) -> list[str]:
        if cell_len(cell) <= width:
            return [cell]
        return [line.plain for line in Text(cell).wrap(Console(), width)]

    lines = []
    for row in rows:
        lines_of_each_cell = map(wrapped, row, widths)
        for pieces in zip_longest(*lines_of_each_cell, fillvalue=""):
            padded_pieces = map(set_cell_size, pieces, widths)
            lines.append(_COLUMN_GAP.join(padded_pieces).rstrip())
    return lines


def _narrowed_to_terminal(widths: list[int]) -> list[int]:
    """The widths of columns, with the widest narrowed again and again until all fit side by side."""
    terminal_width = shutil.get_terminal_size(fallback=(sys.maxsize, 0)).columns
    gaps = len(_COLUMN_GAP) * (len(widths) - 1)
    room = max(terminal_width - gaps, _NARROWEST_COLUMNS * len(widths))
    narrowed = list(widths)
    while sum(narrowed) > room:
        widest = narrowed.index(max(narrowed))
        narrowed[widest] -= 1
    return narrowed


def _html_row(tag: str, cells: Sequence[str]) -> str:
    style = "text-align:left; padding:0.15em 1em 0.15em 0.3em"
    html_cells = "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{html_cells}</tr>"


@dataclass(frozen=True)
class Summary:
    """What an object shows of itself: a title, some lines under it, and then some tables."""

    title: str
    lines: Sequence[str] = ()
    tables: Sequence[Table] = field(default_factory=list)

    def text(self, most_rows: int = 60, fit: bool = True) -> str:
        """Render it as plain text, with at most so many rows of each table. With `fit`, they fit the terminal."""
        lines = [printable(line) for line in (self.title, *self.lines)]
        for table in self.tables:
            rows = [list(table.header), *table.cells(most_rows)]
            lines += ["", *_aligned_lines(rows, fit)]
        return "\n".join(lines)

    def html(self, most_rows: int = HTML_ROWS) -> str:
        """Render it for a notebook, with at most so many rows of each table."""
        parts = [f"<b>{as_html(self.title)}</b>"]
        parts += [f"<br>{as_html(line)}" for line in self.lines]
        for table in self.tables:
            header = _html_row("th", table.header)
            body = "".join(_html_row("td", cells) for cells in table.cells(most_rows))
            parts.append(f'<table style="margin-left:0">{header}{body}</table>')
        # The classes keep MathJax away from names that hold a dollar sign.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Displayable:
    """Gives `print` and Jupyter the object's summary."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __str__(self) -> str:
        on_terminal = hasattr(sys.stdout, "isatty") and sys.stdout.isatty()
        text = self.summary().text(fit=on_terminal)
        return encodable(text, getattr(sys.stdout, "encoding", None))

    def _repr_html_(self) -> str:
        return self.summary().html()
