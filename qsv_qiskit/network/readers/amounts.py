"""Numbers as people write lengths: with a decimal point or comma, with the thousands set apart, and with a unit."""

import re
import unicodedata
from collections.abc import Iterable
from numbers import Real
from typing import NamedTuple

from .cells import parse_number
from .common import tidy

_UNIT_AT_THE_END = re.compile(r"(?<![^\W\d])[^\W\d]*$")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}(?P<mark>[,.])\d{3}")
_DECIMALS = re.compile(r"\d*(?P<mark>[,.])\d+")
_GROUPED_DIGITS = re.compile(
    r"""
    [1-9]\d{0,2} (?P<separator>[,.\ ']) \d{3}       # 1,234
    (?: (?P=separator) \d{3} )*                     # ,567
    (?: (?!(?P=separator)) (?P<mark>[.,]) \d+ )?    # .89, after another mark than the separator
    """,
    re.VERBOSE,
)


class Amount(NamedTuple):
    """A value such as '12.5 km', taken apart."""

    number: float | None
    """None if it is unreadable or ambiguous."""
    unit: str
    """The letters after it, in lower case."""


def decimal_mark_of(values: Iterable[object], has_semicolons: bool) -> str | None:
    """The mark that may be taken for a decimal one in `1.250` or `7,125`, as a file's lengths show; or None.

    That is the point, unless something speaks against it. Tables have semicolons where the comma is the decimal mark.
    """
    marks = {_mark_shown_by(_split(value)[0]) for value in values if isinstance(value, str)} - {None}
    if len(marks) == 1:
        return marks.pop()
    return None if marks or has_semicolons else "."


def parse_amount(value: object, decimal_mark: str | None) -> Amount:
    """Read a number or a text, in a file that has this decimal mark."""
    text, unit = _split(value)
    if isinstance(value, Real):
        return Amount(parse_number(text), unit)
    if unclear := _THOUSANDS_OR_DECIMALS.fullmatch(text):
        return Amount(parse_number(text) if unclear["mark"] == decimal_mark else None, unit)
    if grouped := _GROUPED_DIGITS.fullmatch(text):
        text = text.replace(grouped["separator"], "")
    return Amount(parse_number(text), unit)


def _split(value: object) -> tuple[str, str]:
    """The text of a value's number, and its unit."""
    text = unicodedata.normalize("NFKC", tidy(value)).lower()
    unit = _UNIT_AT_THE_END.search(text)
    assert unit
    return text[: unit.start()].strip(), unit[0]


def _mark_shown_by(text: str) -> str | None:
    """The decimal mark of a number that can be read in only one way, such as `12,5` or `1,200,000`."""
    if _THOUSANDS_OR_DECIMALS.fullmatch(text):
        return None
    if grouped := _GROUPED_DIGITS.fullmatch(text):
        return grouped["mark"] or {",": ".", ".": ","}.get(grouped["separator"])
    decimals = _DECIMALS.fullmatch(text)
    return decimals["mark"] if decimals else None
