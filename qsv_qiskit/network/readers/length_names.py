"""What the name of an attribute or a column says: whether it is of a length, and in which unit."""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from .common import fold_key

KM_PER_UNIT = {
    **dict.fromkeys(("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), 1.0),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1e-3),
    **dict.fromkeys(("mi", "mile", "miles"), 1.609344),
}
_VAGUE_UNITS = ("m", "mi")
"""These are taken for units only beside a word for a length. In `height_m` or `order_m` they give none."""

_USUAL_NAME = re.compile(
    rf"""
    # A name without its case and punctuation, such as 'km', 'linklength' or 'distanceinmiles'.
    (?: (?:fibre|fiber|link|cable|edge)? (?:length|len|distance|dist) | fibre | fiber )?
    (?:in)?
    (?P<unit> {"|".join(KM_PER_UNIT)} )?
    """,
    re.VERBOSE,
)
_VAGUE_NAMES = ("", "in", "m", "mi", "inm", "fibre", "fiber")
"""These fit `_USUAL_NAME`, but may mean anything."""

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|/")
"""A word of `span_km`, `spanKm` or `Span (KM)`, or the slash of `dB/km`."""
_WORDS_FOR_LENGTH = {"length", "len", "distance", "dist", "span"}
_WORDS_FOR_A_LINE = {"fibre", "fiber", "cable", "route", "path", "link", "edge", "segment"}
_WORDS_FOR_OTHER_THINGS = {
    *("per", "/", "db", "loss", "attenuation", "alpha", "dispersion", "cost", "price", "rate", "speed", "delay"),
    *("latency", "max", "maximum", "min", "minimum", "limit", "reach", "range", "start", "end", "from", "to"),
    *("offset", "spacing", "radius", "diameter", "width", "height", "altitude", "elevation", "depth", "wave"),
    *("wavelength", "coherence", "queue", "key", "id", "count", "unit", "units", "error", "tolerance"),
}
"""With one of these, a name is not of the link's length, though it may have such a unit: `loss_db_km`, `start_km`."""


class Likeness(IntEnum):
    """How surely a name is that of a link's length."""

    NONE = 0
    PERHAPS = 1
    """As `route_length` and `trench_m` are. It is used only if the user names it."""
    BY_ITS_UNIT = 2
    """As `span_km` is."""
    USUAL = 3
    """As `km`, `length_m` and `distance` are."""


class LengthName(NamedTuple):
    """What a name says."""

    likeness: Likeness
    unit: str | None = None


@lru_cache(maxsize=1024)
def length_name(key: str) -> LengthName:
    """Read the name of an attribute or a column."""
    folded = fold_key(key)
    usual = _USUAL_NAME.fullmatch(folded)
    if usual and folded not in _VAGUE_NAMES:
        return LengthName(Likeness.USUAL, usual["unit"])

    words = [word.casefold() for word in _WORD.findall(key)]
    units = [word for word in words if word in KM_PER_UNIT]
    unit = units[0] if len(units) == 1 else None
    has_word_for_length = not _WORDS_FOR_LENGTH.isdisjoint(words)
    if len(words) < 2 and not has_word_for_length:
        return LengthName(Likeness.NONE)
    if not _WORDS_FOR_OTHER_THINGS.isdisjoint(words):
        return LengthName(Likeness.NONE, unit)
    if unit is None:
        return LengthName(Likeness.PERHAPS if has_word_for_length else Likeness.NONE)

    has_word_for_a_line = not _WORDS_FOR_A_LINE.isdisjoint(words)
    is_plain_unit = unit not in _VAGUE_UNITS or has_word_for_length or has_word_for_a_line
    is_at_an_end = unit in (words[0], words[-1])  # In `flow_km_h` it is only a part of the unit.
    return LengthName(Likeness.BY_ITS_UNIT if is_plain_unit and is_at_an_end else Likeness.PERHAPS, unit)


def may_be_a_length(key: object) -> bool:
    """Whether an attribute or a column with this name may hold lengths, with or without a unit."""
    return length_name(str(key)).likeness > Likeness.NONE
