"""The lengths of edges in kilometres: from an attribute whose unit is clear, or else from the places of their ends.

The unit may stand in the key, as in `distance_m: 12500`, or in the value, as in `length: 12.5 km`. A length is never a
reason to refuse a file. One that is unclear is left unknown, with a note.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ...support.display import counted, listed
from ..wiring import Point
from .attributes import Attributes
from .cells import parse_number
from .common import Reading, fold_key, point, tidy

SAVED_KEY = "length_km"
"""The attribute under which `save_network` writes a length."""
EARTH_RADIUS_KM = 6371.0088

_KM_PER_UNIT = {
    **dict.fromkeys(("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), 1.0),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1e-3),
    **dict.fromkeys(("mi", "mile", "miles"), 1.609344),
}
_LENGTH_KEY = re.compile(
    rf"""
    # A key without its case and punctuation, such as 'km', 'linklength' or 'distanceinmiles'.
    (?: (?:fibre|fiber|link|cable|edge)? (?:length|len|distance|dist) | fibre | fiber )?
    (?:in)?
    (?P<unit> {"|".join(_KM_PER_UNIT)} )?
    """,
    re.VERBOSE,
)
_VAGUE_KEYS = ("", "in", "m", "mi", "inm", "fibre", "fiber")
"""These fit `_LENGTH_KEY`, but may mean anything."""
_AMOUNT_AND_UNIT = re.compile(r"(?P<amount>.*?)\s*(?P<unit>[^\W\d]*)")

_DECIMAL_COMMA = re.compile(r",\d{1,2}\b")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}(?P<mark>[,.])\d{3}")
_GROUPED_DIGITS = re.compile(
    r"""
    [1-9]\d{0,2} (?P<separator>[,.\ ']) \d{3}       # 1,234
    (?P<more_groups> (?P=separator) \d{3} )*        # ,567
    (?P<decimals> (?!(?P=separator)) [.,] \d+ )?    # .89, after another mark than the separator
    """,
    re.VERBOSE,
)
_GLOBE_KEYS = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"))


@dataclass
class _LengthSources:
    """Where the edges' lengths came from, and which were left out, for the notes."""

    from_attributes: int = 0
    from_coordinates: int = 0
    used_keys: set[str] = field(default_factory=set)
    keys_without_unit: set[str] = field(default_factory=set)
    faulty_edges: list[str] = field(default_factory=list)

    def notes(self, edge_count: int) -> list[str]:
        """The notes on the lengths of a network with this many edges."""
        amounts = []
        if self.from_attributes:
            amounts.append(f"{self.from_attributes:,} from {_quote_keys(self.used_keys)}")
        if self.from_coordinates:
            amounts.append(f"{self.from_coordinates:,} along great circles between the coordinates")
        unknown = edge_count - self.from_attributes - self.from_coordinates
        if amounts and unknown:
            amounts.append(f"{unknown:,} unknown")

        notes = []
        if amounts:
            notes.append(f"The edges' lengths: {', '.join(amounts)}.")
        if self.keys_without_unit:
            keys = _quote_keys(self.keys_without_unit)
            notes.append(f"{keys} has no unit, and was left out. If in kilometres, call it 'km'.")
        if self.faulty_edges:
            notes.append(
                f"The length of {counted(len(self.faulty_edges), 'edge')} is negative, unreadable, ambiguous or given "
                f"twice, and is left unknown: {listed(self.faulty_edges, 4)}."
            )
        return notes


def may_be_a_length(key: object) -> bool:
    """Whether an attribute or a column with this name holds lengths, with or without a unit."""
    folded = fold_key(key)
    return folded not in _VAGUE_KEYS and _LENGTH_KEY.fullmatch(folded) is not None


def with_lengths(reading: Reading, nodes: Sequence[Attributes], edges: Sequence[Attributes]) -> Reading:
    """The reading with its edges' lengths, and notes on them. `nodes` and `edges` have the attributes of each."""
    places = _places_on_the_globe(nodes)
    written_lengths = [_written_lengths(attributes) for attributes in edges]
    values = (str(value) for written in written_lengths for value in written.values())
    has_decimal_commas = any(_DECIMAL_COMMA.search(value) for value in values)

    sources = _LengthSources()
    measured_edges = []
    for edge, written in zip(reading.edges, written_lengths, strict=True):
        km_by_key = {}
        for key, value in written.items():
            length = _parse_km(key, value, has_decimal_commas)
            if length is None:
                sources.keys_without_unit.add(key)
            else:
                km_by_key[key] = length

        km = None
        if km_by_key:
            km = _agreed_length(list(km_by_key.values()))
            if km is None:
                sources.faulty_edges.append(f"{reading.names[edge.tail]}–{reading.names[edge.head]}")
            else:
                sources.from_attributes += 1
                sources.used_keys.update(km_by_key)
        elif edge.tail in places and edge.head in places:
            km = great_circle_km(places[edge.tail], places[edge.head])
            sources.from_coordinates += 1
        measured_edges.append(edge._replace(km=km))
    return replace(reading, edges=measured_edges, notes=[*reading.notes, *sources.notes(len(measured_edges))])


def great_circle_km(first: Point, second: Point) -> float:
    """The distance between two pairs of a longitude and a latitude, by the haversine formula."""
    lon1, lat1 = map(math.radians, first)
    lon2, lat2 = map(math.radians, second)
    haversine = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))


def _quote_keys(keys: set[str]) -> str:
    return listed(sorted(map(repr, keys)))


def _written_lengths(attributes: Attributes) -> dict[str, object]:
    """The attributes that may be lengths and are not blank."""
    return {str(key): value for key, value in attributes.items() if may_be_a_length(key) and not _is_blank(value)}


def _is_blank(value: object) -> bool:
    return value is None or str(value).strip() == ""


def _agreed_length(lengths: list[float]) -> float | None:
    """The first of an edge's lengths, if all agree with it to 1%. NaN agrees with nothing, not even itself."""
    first = lengths[0]
    return first if all(math.isclose(length, first, rel_tol=0.01) for length in lengths) else None


def _parse_km(key: str, value: object, has_decimal_commas: bool) -> float | None:
    """An attribute's length in kilometres. It is None without a unit, and NaN if it cannot be read."""
    key_parts = _LENGTH_KEY.fullmatch(fold_key(key))
    value_parts = _AMOUNT_AND_UNIT.fullmatch(unicodedata.normalize("NFKC", tidy(value)).lower())
    assert key_parts and value_parts
    if not key_parts["unit"] and value_parts["unit"] not in _KM_PER_UNIT:
        return None
    scales = {_KM_PER_UNIT.get(unit, math.nan) for unit in (key_parts["unit"], value_parts["unit"]) if unit}
    units_differ = len(scales) > 1
    amount = _parse_amount(value_parts["amount"], has_decimal_commas)
    if amount is None or units_differ or not 0 <= amount < math.inf:
        return math.nan
    return amount * scales.pop()


def _parse_amount(text: str, has_decimal_commas: bool) -> float | None:
    """A number whose thousands may be set apart, or None if it is unreadable or ambiguous.

    1,200 is ambiguous, since its comma may be a decimal one. 1.200 is so only if other lengths of the file have decimal
    commas, for then it may be a thousand and more.
    """
    unclear = _THOUSANDS_OR_DECIMALS.fullmatch(text)
    if unclear:
        is_ambiguous = unclear["mark"] == "," or has_decimal_commas
        return None if is_ambiguous else parse_number(text)
    if grouped := _GROUPED_DIGITS.fullmatch(text):
        text = text.replace(grouped["separator"], "")
    return parse_number(text)


def _places_on_the_globe(nodes: Sequence[Attributes]) -> dict[int, Point]:
    """The longitude and latitude of each node that has them, by its index; or none, if any is out of range."""
    folded_nodes = [{fold_key(key): value for key, value in node.items()} for node in nodes]
    for longitude_key, latitude_key in _GLOBE_KEYS:
        places = {}
        for party, node in enumerate(folded_nodes):
            if place := point([node.get(longitude_key), node.get(latitude_key)]):
                places[party] = place
        if places and all(abs(longitude) <= 360 and abs(latitude) <= 90 for longitude, latitude in places.values()):
            return places
    return {}
