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

_WORD = re.compile(r"dB|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+|/")
"""A word or a number of `span_km`, `spanKm` or `Span (100 KM)`, or a part of `dB/km`."""
_WORDS_FOR_LENGTH = {"length", "len", "distance", "dist", "span"}
_WORDS_FOR_A_LINE = {"fibre", "fiber", "cable", "route", "path", "link", "edge", "segment"}
_OTHER_UNITS = {
    *("ft", "feet", "foot", "yd", "yards", "nautical", "nm", "nmi", "mm", "cm"),
    *("hundred", "thousand", "thousands", "10", "100", "1000"),
}
_WORDS_FOR_OTHER_THINGS = {
    *("per", "/", "db", "loss", "losses", "att", "attn", "atten", "attenuation", "alpha", "dispersion", "ps", "ohm"),
    *("cost", "costs", "price", "eur", "usd", "rate", "speed", "delay", "latency", "area", "sq"),
    *("max", "maximum", "min", "minimum", "avg", "average", "mean", "limit", "reach", "range", "error", "tolerance"),
    *("start", "end", "from", "to", "offset", "post", "marker", "spacing", "slack", "repeater", "amplifier"),
    *("radius", "diameter", "width", "height", "altitude", "elevation", "depth", "wave", "wavelength", "coherence"),
    *("queue", "key", "id", "count", "unit", "units"),
}
"""With one of these, a name is not of the link's length, though it may have such a unit: `loss_db_km`, `start_km`."""


class Likeness(IntEnum):
    """How surely a name is that of a link's length."""

    NONE = 0
    PERHAPS = 1
    """As `route_length` and `trench_m` are. It is used only if the user names it."""
    BY_ITS_UNIT = 2
    """As `trench_km` is. It is not used where it is shorter than the great circle."""
    BY_ITS_WORDS = 3
    """As `span_km` and `route_m` are."""
    USUAL = 4
    """As `km`, `length_m` and `distance` are."""


class LengthName(NamedTuple):
    """What a name says."""

    likeness: Likeness
    unit: str | None = None
    has_other_unit: bool = False
    """Whether it has a unit or a factor that is not read, as `length_ft` and `Distance (100 km)` have."""


@lru_cache(maxsize=1024)
def length_name(key: str) -> LengthName:
    """Read the name of an attribute or a column."""
    folded = fold_key(key)
    usual = _USUAL_NAME.fullmatch(folded)
    if usual and folded not in _VAGUE_NAMES:
        return LengthName(Likeness.USUAL, usual["unit"])

    words = [word.casefold() for word in _WORD.findall(key)]
    has_word_for_length = not _WORDS_FOR_LENGTH.isdisjoint(words)
    if len(words) < 2 and not has_word_for_length:
        return LengthName(Likeness.NONE)
    if not _OTHER_UNITS.isdisjoint(words):
        is_plausible = has_word_for_length and _WORDS_FOR_OTHER_THINGS.isdisjoint(words)
        return LengthName(Likeness.PERHAPS if is_plausible else Likeness.NONE, has_other_unit=True)
    units = [word for word in words if word in KM_PER_UNIT]
    unit = units[0] if len(units) == 1 else None
    return LengthName(_likeness_of(words, unit), unit)


def _likeness_of(words: list[str], unit: str | None) -> Likeness:
    """How surely a name of these words is of a length. `unit` is the one among them."""
    if not _WORDS_FOR_OTHER_THINGS.isdisjoint(words):
        return Likeness.NONE
    has_word_for_length = not _WORDS_FOR_LENGTH.isdisjoint(words)
    if unit is None:
        return Likeness.PERHAPS if has_word_for_length else Likeness.NONE
    if unit not in (words[0], words[-1]):  # In `flow_km_h` it is only a part of the unit.
        return Likeness.PERHAPS
    if has_word_for_length or not _WORDS_FOR_A_LINE.isdisjoint(words):
        return Likeness.BY_ITS_WORDS
    return Likeness.PERHAPS if unit in _VAGUE_UNITS else Likeness.BY_ITS_UNIT


def may_be_a_length(key: object) -> bool:
    """Whether an attribute or a column with this name may hold lengths, with or without a unit."""
    return length_name(str(key)).likeness > Likeness.NONE
