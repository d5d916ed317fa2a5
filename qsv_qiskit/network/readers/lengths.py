"""The lengths of edges in kilometres: from an attribute whose unit is clear, or else from the places of their ends."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...support.display import counted, listed
from .cells import number
from .common import Reading, key_word, point, tidy

Attributes = Mapping[str, object]

SAVED_KEY = "length_km"
EARTH_RADIUS_KM = 6371.0088

_UNITS = {
    **dict.fromkeys(("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), 1.0),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1e-3),
    **dict.fromkeys(("mi", "mile", "miles"), 1.609344),
}
_LENGTH = r"(?:fibre|fiber|link|cable|edge)?(?:length|len|distance|dist)"
_KEY = re.compile(rf"(?P<what>{_LENGTH}|fibre|fiber)?(?:in)?(?P<unit>{'|'.join(_UNITS)})?")
_VALUE = re.compile(r"(?P<amount>.*?)\s*(?P<unit>[^\W\d]*)")
_GLOBE = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"))


def may_be_a_length(key: object) -> bool:
    """A bare `m` or `mi` may be anything."""
    word = key_word(key)
    return word not in ("", "in", "m", "mi", "inm", "fibre", "fiber") and _KEY.fullmatch(word) is not None


def with_lengths(reading: Reading, nodes: Sequence[Attributes], edges: Sequence[Attributes]) -> Reading:
    """`edges` has the attributes of each of the reading's edges. A length is never a reason to refuse a file."""
    places, keys, unclear, faulty, measured = _places_on_the_globe(nodes), set[str](), set[str](), [], []
    given = from_places = 0
    cells = (str(value) for each in edges for key, value in each.items() if may_be_a_length(key))
    has_commas = any(re.search(r",\d{1,2}\b", cell) for cell in cells)
    for edge, attributes in zip(reading.edges, edges, strict=True):
        own = {
            str(key): _km(key, value, has_commas)
            for key, value in attributes.items()
            if may_be_a_length(key) and _is_set(value)
        }
        unclear |= {key for key, km in own.items() if km is None}
        lengths = {key: km for key, km in own.items() if km is not None}
        km = next(iter(lengths.values()), None)
        if km is not None and not all(math.isclose(each, km, rel_tol=0.01) for each in lengths.values()):
            km = None
            faulty.append(f"{reading.names[edge.tail]}–{reading.names[edge.head]}")
        elif km is not None:
            given, keys = given + 1, keys | lengths.keys()
        elif edge.tail in places and edge.head in places:
            km, from_places = great_circle_km(places[edge.tail], places[edge.head]), from_places + 1
        measured.append(edge._replace(km=km))
    sources = [f"{given:,} from {listed(sorted(map(repr, keys)))}"] * bool(given)
    sources += [f"{from_places:,} along great circles between the coordinates"] * bool(from_places)
    missing = len(measured) - given - from_places
    notes = [f"The edges' lengths: {', '.join(sources + [f'{missing:,} unknown'] * bool(missing))}."] * bool(sources)
    if unclear:
        notes.append(
            f"{listed(sorted(map(repr, unclear)))} has no unit, and was left out. If in kilometres, call it 'km'."
        )
    if faulty:
        notes.append(
            f"The length of {counted(len(faulty), 'edge')} is negative, unreadable, ambiguous or given twice, and "
            f"is left unknown: {listed(faulty, 4)}."
        )
    return replace(reading, edges=measured, notes=[*reading.notes, *notes])


def great_circle_km(first: tuple[float, float], second: tuple[float, float]) -> float:
    """Between two pairs of a longitude and a latitude, by the haversine formula."""
    x1, y1, x2, y2 = map(math.radians, (*first, *second))
    haversine = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))


def _is_set(value: object) -> bool:
    return value is not None and str(value).strip() != ""


def _km(key: object, value: object, has_commas: bool) -> float | None:
    """None without a unit, and NaN if it cannot be read."""
    named, written = _KEY.fullmatch(key_word(key)), _VALUE.fullmatch(unicodedata.normalize("NFKC", tidy(value)).lower())
    assert named and written
    units = {_UNITS.get(unit, math.nan) for unit in (named["unit"], written["unit"]) if unit}
    if not (named["unit"] or written["unit"] in _UNITS):
        return None
    amount = _amount(written["amount"], has_commas)
    if amount is None or len(units) > 1 or not 0 <= amount < math.inf:
        return math.nan
    return amount * units.pop()


def _amount(text: str, has_commas: bool) -> float | None:
    """1,200 may have a decimal comma. So may other lengths of the file, and then 1.200 may be a thousand and more."""
    if re.fullmatch(rf"[1-9]\d{{0,2}}[,{'.' * has_commas}]\d{{3}}", text):
        return None
    grouped = re.fullmatch(r"[1-9]\d{0,2}([,. '])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", text)
    is_a_fraction = grouped and grouped[1] == "." and not (grouped[2] or grouped[3])
    return number(text.replace(grouped[1], "") if grouped and not is_a_fraction else text)


def _places_on_the_globe(nodes: Sequence[Attributes]) -> dict[int, tuple[float, float]]:
    spelled = [{key_word(key): value for key, value in node.items()} for node in nodes]
    for keys in _GLOBE:
        places = {party: place for party, node in enumerate(spelled) if (place := point([*map(node.get, keys)]))}
        if places and all(abs(x) <= 360 and abs(y) <= 90 for x, y in places.values()):
            return places
    return {}
