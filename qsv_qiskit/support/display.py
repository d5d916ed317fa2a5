"""How objects show themselves: one summary, rendered as plain text or as HTML."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

HTML_ROWS = 16


def printable(text: object) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in str(text))


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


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


@dataclass(frozen=True)
class Summary:
    title: str
    lines: Sequence[str] = ()
    tables: Sequence[Table] = field(default_factory=list)

    def text(self, most_rows: int = 60) -> str:
        from rich.cells import cell_len, set_cell_size

        lines = [printable(line) for line in (self.title, *self.lines)]
        for table in self.tables:
            rows = [list(table.header), *table.cells(most_rows)]
            widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
            lines += ["", *("  ".join(map(set_cell_size, row, widths)).rstrip() for row in rows)]
        return "\n".join(lines)

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            return "".join(
                f'<{tag} style="text-align:left; padding:0.15em 1em 0.15em 0.3em">{escape(cell)}</{tag}>'
                for cell in cells
            )

        parts = [f"<b>{escape(printable(self.title))}</b>"]
        parts += [f"<br>{escape(printable(line))}" for line in self.lines]
        for table in self.tables:
            rows = [row("th", table.header), *(row("td", cells) for cells in table.cells(HTML_ROWS))]
            parts.append(f'<table style="margin-left:0"><tr>{"</tr><tr>".join(rows)}</tr></table>')
        # The classes keep MathJax away from names that hold a dollar sign.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Displayable:
    """Gives `print` and Jupyter the object's summary."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __str__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str:
        return self.summary().html()
