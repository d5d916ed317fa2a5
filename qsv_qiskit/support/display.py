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


def printable(text: object) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in str(text))


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def duration(seconds: float) -> str:
    units = (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("s", 1), ("ms", 1e-3), ("µs", 1e-6))
    name, size = next((unit for unit in units if seconds >= unit[1]), ("s", 1))
    return f"{seconds / size:.4g} {name}"


def listed(items: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown + (f" and {len(items) - most} more" if len(items) > most else "")


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, object]]) -> "Table":
        return cls(list(rows[0]) if rows else [], [list(row.values()) for row in rows])

    def cells(self, most: int) -> list[list[str]]:
        def shown(cell: object) -> str:
            return str(cell).lower() if isinstance(cell, bool) else printable(cell)

        rows = [[shown(cell) for cell in row] for row in self.rows[:most]]
        if len(self.rows) > most:
            rows.append([f"… {len(self.rows) - most:,} more"] + [""] * (len(self.header) - 1))
        return rows


def _aligned(rows: list[list[str]], fit: bool) -> list[str]:
    """With `fit`, the widest columns wrap until the table fits the terminal, if there is one."""
    from rich.cells import cell_len, set_cell_size
    from rich.console import Console
    from rich.text import Text

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    room = shutil.get_terminal_size((sys.maxsize, 0)).columns - 2 * (len(widths) - 1)
    while fit and sum(widths) > max(room, 2 * len(widths)):
        widths[widths.index(max(widths))] -= 1

    def wrapped(cell: str, width: int) -> list[str]:
        return [cell] if cell_len(cell) <= width else [line.plain for line in Text(cell).wrap(Console(), width)]

    lines = (line for row in rows for line in zip_longest(*map(wrapped, row, widths), fillvalue=""))
    return ["  ".join(map(set_cell_size, line, widths)).rstrip() for line in lines]


@dataclass(frozen=True)
class Summary:
    title: str
    lines: Sequence[str] = ()
    tables: Sequence[Table] = field(default_factory=list)

    def text(self, most_rows: int = 60, fit: bool = True) -> str:
        lines = [printable(line) for line in (self.title, *self.lines)]
        for table in self.tables:
            lines += ["", *_aligned([list(table.header), *table.cells(most_rows)], fit)]
        return "\n".join(lines)

    def html(self, most_rows: int = HTML_ROWS) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            return "".join(
                f'<{tag} style="text-align:left; padding:0.15em 1em 0.15em 0.3em">{escape(cell)}</{tag}>'
                for cell in cells
            )

        parts = [f"<b>{escape(printable(self.title))}</b>"]
        parts += [f"<br>{escape(printable(line))}" for line in self.lines]
        for table in self.tables:
            rows = [row("th", table.header), *(row("td", cells) for cells in table.cells(most_rows))]
            parts.append(f'<table style="margin-left:0"><tr>{"</tr><tr>".join(rows)}</tr></table>')
        # The classes keep MathJax away from names that hold a dollar sign.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Displayable:
    """Gives `print` and Jupyter the object's summary."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __str__(self) -> str:
        on_terminal = hasattr(sys.stdout, "isatty") and sys.stdout.isatty()
        return encodable(self.summary().text(fit=on_terminal), getattr(sys.stdout, "encoding", None))

    def _repr_html_(self) -> str:
        return self.summary().html()
