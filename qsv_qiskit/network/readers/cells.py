"""Cut the text of a table into rows of cells: comments, quotes, delimiters and padding.

A delimiter or a '#' within quotes is part of a name. So we search for them in a *masked* copy of the line, in which
all that is quoted is blanked out, and cut the line itself at the same places:

    "Princeton, NJ",Rome
    _______________,Rome
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from ...support.display import listed
from ...support.errors import InputError
from ...support.limits import MAX_LINKS, MAX_PARTIES
from .common import error_at, tidy

SPACES = " "
"""As a delimiter, this stands for any run of white space."""
DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", SPACES: "spaces"}
MAX_TITLE_ROWS = 10
"""A header is looked for among this many rows at the top."""

QUOTED = "|".join(
    [
        r'"(?:[^"]|"")*"',  # As in CSV, where "" stands for one quotation mark.
        r"“[^”]*”",
        r"(?<![^\s,;|])'[^']*'(?![^\s,;|])",  # Only around a whole cell, since O'Hare has one too.
    ]
)
_QUOTED = re.compile(QUOTED)
_OPENING_QUOTE = re.compile("[\"“']")
_QUOTED_OR_WORD = re.compile(rf"{QUOTED}|\S+")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)

_FILLED_LINE = re.compile(r"^[ \t,;|\xa0\"]*[^\s,;|\"].*", re.MULTILINE)
"""A line with more in it than spaces, delimiters and quotation marks."""
_COMMENT_LINE = re.compile(r"\s*(#|%|//)")
_TRAILING_COMMENT = re.compile(r"\s#(\s|$)")
_TRAILING_BRACES = re.compile(r"\{.*\}\s*$")
_ATTRIBUTES_CELL = re.compile(r"(?<=[\s,;])\{.*\}\s*$")
_EXCEL_DELIMITER_HINT = re.compile(r"sep=(?P<delimiter>[,;|\t])")
_ROW_WITH_DECIMAL_COMMAS = re.compile(r"\s*[^\s,]+ +[^\s,]+( +\d+,\d+)+\s*")  # Elm Fir 2,5
_TAB_AS_PADDING = re.compile(r"[,;]\t")

_SPARE_LINES = 200
"""For titles and headers, beyond one line for each link."""
_MAX_LINE_LENGTH = 100 * MAX_PARTIES
_MAX_CELLS = 2 * MAX_PARTIES**2


class Row(NamedTuple):
    """A line's cells, with that line's number."""

    line: int
    cells: list[str]


class Line(NamedTuple):
    """A line of a file. They are numbered from 1."""

    number: int
    text: str


def parse_number(cell: str) -> float | None:
    """The number in a cell, or None if it holds anything else. It may have a decimal comma."""
    if not _NUMBER.fullmatch(cell):
        return None
    return float(cell.replace(",", ".").replace("−", "-"))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def mask_quotes(text: str) -> str:
    """The text with all that is in quotes blanked out, so that a search finds only what is outside."""
    return _QUOTED.sub(lambda match: "_" * len(match[0]), text)


def unquote(cell: str) -> str:
    """A cell's content, tidied and without the quotes around it."""
    cell = cell.strip()
    if _QUOTED.fullmatch(cell):
        cell = cell[1:-1].replace('""', '"')
    return tidy(cell)


def strip_comment(text: str) -> str:
    """A line without the comment at its end.

    A '#' starts one only with space on both sides; in 'C#' or 'Lab #2' it is part of a name.
    """
    if "#" not in text:
        return text
    comment = _TRAILING_COMMENT.search(mask_quotes(text))
    return text[: comment.start()] if comment else text


def split_lines(text: str) -> tuple[list[Line], list[Line]]:
    """The lines that hold data, and those that look like comments. Empty ones are left out."""
    lines: list[Line] = []
    comments: list[Line] = []
    line_number = 1
    previous_start = 0
    for match in _FILLED_LINE.finditer(text):
        line_number += text.count("\n", previous_start, match.start())
        previous_start = match.start()
        line = Line(line_number, match[0])
        if len(line.text) > _MAX_LINE_LENGTH:
            raise error_at(line_number, "this line is too long for a table. Is the file in another format?")
        if _COMMENT_LINE.match(line.text):
            comments.append(line)
        else:
            lines.append(line)
        if max(len(lines), len(comments) // 5) > MAX_LINKS + _SPARE_LINES:
            raise InputError(f"The table has more rows than the limit of {MAX_LINKS:,} links. Use a smaller one.")
    return lines, comments


def guess_delimiter(lines: list[Line], prefer_tabs: bool) -> str:
    """The delimiter that separates the cells of the first lines, or `SPACES` if no other does."""
    if hint := _EXCEL_DELIMITER_HINT.fullmatch(lines[0].text.strip(" ")):
        return hint["delimiter"]
    samples = [_TRAILING_BRACES.sub("", mask_quotes(strip_comment(line.text[:20_000]))) for line in lines[:200]]
    if all(_ROW_WITH_DECIMAL_COMMAS.fullmatch(text) for text in samples[-3:]):
        return SPACES

    if any(_TAB_AS_PADDING.search(text) for text in samples):
        candidates = [";", ",", "|", "\t"]
    elif prefer_tabs or _has_tabs_alone(samples[0]):
        candidates = ["\t", ";", ",", "|"]
    else:
        candidates = [";", ",", "\t", "|"]
    semicolons_end_the_lines = all(text.rstrip().endswith(";") and text.count(";") == 1 for text in samples)
    if semicolons_end_the_lines:
        candidates.remove(";")
    return next((delimiter for delimiter in candidates if _separates_cells(delimiter, samples)), SPACES)


def _has_tabs_alone(header: str) -> bool:
    """Whether a first line has tabs and no other delimiter, so that commas below it are decimal ones."""
    return "\t" in header.strip() and not any(delimiter in header for delimiter in ";,|")


def _separates_cells(delimiter: str, texts: list[str]) -> bool:
    """Whether most lines below a few titles have the delimiter. Tabs must be in all, and not merely as indentation."""
    if delimiter == "\t":
        texts = [text.strip() for text in texts]
    has_delimiter = [delimiter in text for text in texts]
    if not any(has_delimiter):
        return False
    title_count = has_delimiter.index(True)
    if title_count > len(texts) / 2:
        return False
    body = has_delimiter[title_count:]
    return all(body) if delimiter == "\t" else sum(body) > len(body) / 2


def split_cells(line: Line, delimiter: str) -> Row:
    """The line's cells. networkx's trailing {…} of attributes stays one cell."""
    text = strip_comment(line.text)
    attributes = _ATTRIBUTES_CELL.search(text)
    if attributes:
        text = text[: attributes.start() - 1]

    if delimiter == SPACES:
        cells = _QUOTED_OR_WORD.findall(text.rstrip().rstrip(";"))
    elif _OPENING_QUOTE.search(text):
        cells = _split_outside_quotes(text, delimiter)
    else:
        cells = text.split(delimiter)
    if any(cell.strip().startswith('"') and cell.count('"') % 2 for cell in cells):
        raise error_at(line.number, "a quoted name is never closed. Close it on the same line.")

    # Plain cells need no tidying, and a matrix may have a million.
    cells = [cell if cell.isalnum() and cell.isascii() else unquote(cell) for cell in cells]
    if attributes:
        cells.append(attributes[0].strip())
    return Row(line.number, cells)


def _split_outside_quotes(text: str, delimiter: str) -> list[str]:
    cells = []
    start = 0
    for masked_cell in mask_quotes(text).split(delimiter):
        end = start + len(masked_cell)
        cells.append(text[start:end])
        start = end + 1
    return cells


def table_rows(
    lines: list[Line], comments: list[Line], delimiter: str, is_header: Callable[[Row], bool]
) -> tuple[list[Row], list[str]]:
    """The table's rows, and a note on the comments that were left out.

    Some lines only look like comments: '#1,a' is a link if '#1' is a name elsewhere, and '# target,source' is a header.
    """
    separator = None if delimiter == SPACES else delimiter
    if sum(len(line.text.split(separator)) for line in lines) > _MAX_CELLS:
        raise InputError(
            f"The table is larger than a matrix at the limit of {MAX_PARTIES:,} parties. Use a smaller one."
        )
    rows = [split_cells(line, delimiter) for line in lines if not line.text.startswith("sep=")]
    names = {cell for row in rows for cell in row.cells}
    has_header = any(map(is_header, rows[:MAX_TITLE_ROWS]))

    skipped_lines = [line.number for line in lines if strip_comment(line.text) != line.text]
    for comment in comments:
        first_cell = tidy(comment.text.strip().split(separator)[0])
        if len(first_cell) > 1 and first_cell in names:
            rows.append(split_cells(comment, delimiter))
            continue
        header = _commented_header(comment, delimiter, rows)
        if header and is_header(header) and not has_header:
            rows.append(header)
            has_header = True
        else:
            skipped_lines.append(comment.number)
    rows.sort()

    notes = [f"Skipped the comments on line(s) {listed(sorted(skipped_lines))}."] if skipped_lines else []
    return _without_empty_columns(rows), notes


def _commented_header(comment: Line, delimiter: str, rows: list[Row]) -> Row | None:
    """The comment's cells, if it could be a header: it is above the first row, and as wide."""
    if not rows or comment.number > rows[0].line or '"' in comment.text:
        return None
    header = split_cells(Line(comment.number, comment.text.lstrip("#%/ \t")), delimiter)
    return header if len(header.cells) == len(rows[0].cells) else None


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    filled_columns = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    return [Row(line, [cells[column] for column in filled_columns if column < len(cells)]) for line, cells in rows]
