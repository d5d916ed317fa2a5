"""Edge lists whose lines read 'a -> b' or 'a -- b'.

Names may hold spaces, so what follows the arrow can be unclear. In 'Hub -- Fir 5', the 5 may be a weight, a part of the
name 'Fir 5', or a second neighbour. The other lines must show which it is, or the file is refused.
"""

import re
from collections import Counter
from typing import NamedTuple

from ...support.errors import InputError
from .assembly import Connection, assemble_from_names
from .cells import Line, is_number, mask_quotes, strip_comment, unquote
from .common import WEIGHT, Reading, error_at
from .names import ARROW, NamedEdge, check_names, stem_of, unclear_name_error

_DASH = re.compile(r"(?<=\s)[-–—](?=\s)")
_DELIMITER = re.compile(r"[,;\t]")
_WORD = re.compile(r"[^\s,;]+")
_BETWEEN_WORDS = re.compile(r"[\s,;]+")
_PLAIN_ARROW_LINE = re.compile(r"\s*\S+\s+-+>\s+\S+\s*")  # a -> b
_STARTS_WITH_TWO_CELLS = re.compile(r"[^,;\t]*\w[,;\t]\s*\w")  # a,b
_DASH_LINE = re.compile(
    r"""
    [^,;|\t]+  \s[-–—]\s  [^,;|\t]+     # two names around a dash
    ( [,;\t] [\s\d.]* )?                # and behind a delimiter at most a weight
    """,
    re.VERBOSE,
)


class _ArrowLine(NamedTuple):
    """A line cut at its arrow. '"a" -> "b" 5, 7' has the left 'a', the right '"b" 5' and the extras ['7']."""

    number: int
    left: str
    arrow: str
    right: str
    """Up to the next delimiter, with its quotes and perhaps a weight."""
    extras: list[str]
    """The words after that delimiter."""

    @property
    def points_left(self) -> bool:
        return self.arrow[0] in "<←⟵"

    @property
    def points_right(self) -> bool:
        return self.arrow[-1] in ">→⇒⟶➔"

    @property
    def is_dash(self) -> bool:
        return self.arrow[0] in "-–—" and self.arrow[-1] != ">"


def arrow_pattern(lines: list[Line]) -> re.Pattern[str] | None:
    """The pattern of what stands between the two ends, if the lines have arrows or dashes."""
    texts = [mask_quotes(strip_comment(line.text[:1000])) for line in lines]
    lines_with_arrows = sum(1 for text in texts if ARROW.search(text))
    if 2 * lines_with_arrows >= len(lines) or any(_PLAIN_ARROW_LINE.fullmatch(text) for text in texts):
        # In a table, a column of its own may hold the arrows, and 'a--b' may be a name.
        is_table = all(_STARTS_WITH_TWO_CELLS.match(text) for text in texts)
        return None if is_table else ARROW
    # A dash is also found in names, so every line must have one, and no second name behind a delimiter.
    return _DASH if all(_DASH_LINE.fullmatch(text) for text in texts) else None


def read_arrows(lines: list[Line], arrow: re.Pattern[str]) -> Reading:
    """Read lines that each have one match of `arrow`. The first may be a title instead."""
    has_title = not arrow.search(mask_quotes(strip_comment(lines[0].text)))
    body = lines[1:] if has_title else lines
    arrow_lines = [_parse_line(line, arrow) for line in body]
    right_names = _names_on_the_right(arrow_lines)
    named_lines = list(zip(arrow_lines, right_names, strict=True))
    names = {line.left for line in arrow_lines} | set(right_names)

    if has_title and _may_be_an_edge(lines[0], names):
        raise _no_arrow_error(lines[0])
    _check_one_name_on_the_right(named_lines, names)
    text = "\n".join(line.text for line in lines)
    check_names([NamedEdge(line.number, line.left, name) for line, name in named_lines], text)

    reading = assemble_from_names("an edge list", [_connection(line, name) for line, name in named_lines])
    reading.listing = "edges" if all(line.is_dash for line in arrow_lines) else None
    if has_title:
        reading.notes.append(f"Skipped the title on line {lines[0].number}.")
    weights = [_words_after_name(line, name) for line, name in named_lines]
    if any(weights):
        # Several words may be one number that was cut at its comma. Joined, they are at worst unreadable.
        reading.edge_attributes = [{WEIGHT: ";".join(words)} for words in weights]
        reading.columns = {"3": WEIGHT}
        reading.ignored_columns = [WEIGHT]
        reading.note_on_ignored = "Ignored the weights."
        reading.has_semicolons = ";" in text
    return reading


def _no_arrow_error(line: Line) -> InputError:
    return error_at(line.number, "other lines read 'a -> b', and this one does not. Give it one arrow.")


def _may_be_an_edge(title: Line, names: set[str]) -> bool:
    """Whether a first line without an arrow is short and names a party, and so may be an edge that lost its arrow."""
    words = _BETWEEN_WORDS.split(title.text.strip())
    return len(words) <= 3 and not names.isdisjoint(words)


def _parse_line(line: Line, arrow: re.Pattern[str]) -> _ArrowLine:
    """Cut a line at its one arrow."""
    text = strip_comment(line.text)
    matches = list(arrow.finditer(mask_quotes(text)))
    if len(matches) != 1:
        raise _no_arrow_error(line)
    (match,) = matches
    left = text[: match.start()].strip(" ,;\t")
    right = text[match.end() :].strip(" ,;\t")
    if not left or not right:
        raise error_at(line.number, "the arrow needs a party on each side. Complete the line.")
    if _DELIMITER.search(mask_quotes(left)):
        raise unclear_name_error(line.number, left)
    delimiter = _DELIMITER.search(mask_quotes(right))
    name_end = delimiter.start() if delimiter else len(right)
    return _ArrowLine(line.number, unquote(left), match[0], right[:name_end].strip(), _WORD.findall(right[name_end:]))


def _connection(line: _ArrowLine, right_name: str) -> Connection:
    """The line's edge. It is two-way if the arrow has no head, or two."""
    if line.points_left and not line.points_right:
        return Connection(right_name, line.left, False, {})
    return Connection(line.left, right_name, line.points_left == line.points_right, {})


def _names_on_the_right(lines: list[_ArrowLine]) -> list[str]:
    """The name after each line's arrow. A number at the end of one is a weight only if the whole file shows that.

    The *stem* of 'Fir 5' is 'Fir'. The numbers are weights if every line ends in one, and some stem is known to be a
    name. They belong to the names if these form a series, such as 'Lab 1' and 'Lab 2'. Anything else is refused.
    """
    left_names = {line.left for line in lines}
    stems = {line.right: stem for line in lines if (stem := stem_of(line.right))}

    all_end_in_numbers = all(line.right in stems for line in lines) and left_names.isdisjoint(stems)
    some_stem_is_a_name = any(unquote(stem) in left_names or stem.endswith('"') for stem in stems.values())
    if all_end_in_numbers and some_stem_is_a_name:
        return [unquote(stems[line.right]) for line in lines]

    certain_names = left_names | {unquote(line.right) for line in lines if line.right not in stems}
    names_per_stem = Counter(stem_of(name) for name in left_names | stems.keys())
    file_numbers_its_names = any(stem_of(name) for name in left_names) or len(set(stems.values())) == 1
    for line in lines:
        stem = stems.get(line.right)
        if stem is None or line.right in left_names:
            continue
        is_in_a_series = file_numbers_its_names and names_per_stem[stem] >= 2 and stem not in certain_names
        if not is_in_a_series:
            raise unclear_name_error(line.number, line.right)
    return [unquote(line.right) for line in lines]


def _check_one_name_on_the_right(named_lines: list[tuple[_ArrowLine, str]], names: set[str]) -> None:
    """Refuse what may be an adjacency list, such as 'a -> b c'. Each line comes with the name on its right."""
    left_names = {line.left for line, _ in named_lines}
    has_one_line_per_party = len(left_names) == len(named_lines)
    could_be_adjacency_list = has_one_line_per_party and all(
        word in names and word not in (line.left, name)
        for line, name in named_lines
        for word in _words_after_name(line, name)
    )
    for line, name in named_lines:
        is_unquoted_with_spaces = name == line.right and " " in name
        is_several_names = is_unquoted_with_spaces and name not in left_names and left_names.issuperset(name.split())
        weights_may_be_names = could_be_adjacency_list and _words_after_name(line, name)
        extra_is_no_weight = line.extras and not is_number(line.extras[0])
        if is_several_names or weights_may_be_names or extra_is_no_weight:
            raise error_at(
                line.number,
                "more than one name may follow the arrow. If each line lists a party and its neighbours, "
                "pass --network-format adjlist. If not, delete the rest.",
            )


def _words_after_name(line: _ArrowLine, right_name: str) -> list[str]:
    """The words of the line that are taken for weights."""
    if right_name == unquote(line.right):
        return line.extras
    return [*line.right.split()[1:], *line.extras]
