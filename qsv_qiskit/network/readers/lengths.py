"""Give each edge its length in kilometres, from the first of these that it has:

1. the attribute or column that the user has named;
2. one with a usual name and a unit, as `distance_m: 12500` or `length: 12.5 km`;
3. one with any other name that has a unit, as `span_km`;
4. the great circle between the places of its ends.

An edge's own attributes go before all that lie a level down. A length is never a reason to refuse a file.
One that is unclear is left unknown, with a note.
"""

import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...support.display import counted, listed
from ..stated import SAVED_STATED_KEY, Stated
from ..wiring import Edge
from .amounts import decimal_mark_of, parse_amount
from .attributes import END_KEYS, Attributes, is_blank
from .common import Reading
from .globe import places_on_the_globe
from .length_choice import Key, LengthChoice
from .length_names import KM_PER_UNIT, Likeness, length_name

SAVED_KEY = "length_km"
"""The attribute under which `save_network` writes a length."""
HOW_TO_NAME = "length_key (--length-key), and any other unit than km with length_unit"

_NAMES_OF_ENDS = {name for pair in END_KEYS for name in pair}
_SHORTEST_SHARE = 0.9
"""Of the great circle. No fibre is shorter than all of it, but coordinates may be rough."""


class _Written(NamedTuple):
    """A value of an edge that may be its length."""

    key: Key
    number: float
    """NaN if it is negative, unreadable or ambiguous."""
    km_per_unit: float | None
    """None without a unit."""
    likeness: Likeness
    is_chosen: bool
    """Whether the user has named its key."""

    @property
    def rank(self) -> tuple[bool, bool, Likeness]:
        """Of an edge's values that are usable, those with the highest rank are used."""
        return self.is_chosen, not self.key.within, Likeness.NONE if self.is_chosen else self.likeness

    def is_usable(self, great_circle: float | None) -> bool:
        """Whether it may be taken for the length of an edge whose ends are so far apart."""
        if self.is_chosen:
            return True
        is_too_short = great_circle is not None and self.km < _SHORTEST_SHARE * great_circle
        if self.likeness is Likeness.BY_ITS_UNIT and is_too_short:
            return False
        return self.km_per_unit is not None and self.likeness > Likeness.PERHAPS

    @property
    def km(self) -> float:
        return self.number * (self.km_per_unit or math.nan)

    def agrees_with(self, km: float) -> bool:
        """Whether it is that length, but for 1% or for being rounded. Without a unit it may be in any."""
        scales = [self.km_per_unit] if self.km_per_unit else set(KM_PER_UNIT.values())
        rounding = 0.5 if self.number.is_integer() else 0.05
        return any(math.isclose(self.number, km / scale, rel_tol=0.01, abs_tol=rounding) for scale in scales)


@dataclass
class _LengthSources:
    """Where the edges' lengths came from, and which were left out, for the notes."""

    from_attributes: int = 0
    from_coordinates: int = 0
    used_keys: set[str] = field(default_factory=set)
    unused_keys: set[str] = field(default_factory=set)
    faulty_edges: list[str] = field(default_factory=list)
    edges_of_0_km: list[str] = field(default_factory=list)

    def notes(self, edge_count: int, unit: str | None) -> list[str]:
        """The notes on a network with this many edges. `unit` is that in which bare numbers were taken, if any were."""
        amounts = []
        if self.from_attributes:
            in_unit = f" (taken as {unit})" if unit else ""
            amounts.append(f"{self.from_attributes:,} from {_quote_keys(self.used_keys)}{in_unit}")
        if self.from_coordinates:
            amounts.append(f"{self.from_coordinates:,} along great circles between the coordinates")
        unknown = edge_count - self.from_attributes - self.from_coordinates
        if amounts and unknown:
            amounts.append(f"{unknown:,} unknown")

        notes = []
        if amounts:
            notes.append(f"The edges' lengths: {', '.join(amounts)}.")
        if self.unused_keys:
            keys = _quote_keys(self.unused_keys)
            lacks_units = not any(name.unit or name.has_other_unit for name in map(length_name, self.unused_keys))
            fate = "has no unit, and was left out" if lacks_units else "was left out"
            notes.append(f"{keys} {fate}. If it holds the lengths, name it with {HOW_TO_NAME}.")
        if self.faulty_edges:
            notes.append(
                f"The length of {counted(len(self.faulty_edges), 'edge')} is negative, unreadable, ambiguous (as 1,250 "
                f"and 1.250 can be) or given twice, and is left unknown: {listed(self.faulty_edges, 4)}. "
                "Write each as a plain number, such as 1250 or 1.25, or pick one of two with length_key."
            )
        if self.edges_of_0_km:
            notes.append(
                f"The length of {counted(len(self.edges_of_0_km), 'edge')} between different parties is 0 km, which "
                f"takes no time on fibre: {listed(self.edges_of_0_km, 4)}."
            )
        return notes


def with_lengths(reading: Reading, choice: LengthChoice) -> Reading:
    """The reading with its edges' lengths, and with notes on them and on the columns that were not used."""
    values_by_edge = [_values_by_key(attributes) for attributes in reading.edge_attributes]
    chosen = choice.keys_in(reading, values_by_edge)
    if not values_by_edge:
        return reading
    written_by_edge = _written_lengths(values_by_edge, chosen, choice.unit, reading.has_semicolons)
    places = places_on_the_globe(reading.node_attributes, reading.names)

    sources = _LengthSources()
    edges = []
    for edge, written, attributes in zip(reading.edges, written_by_edge, reading.edge_attributes, strict=True):
        name = f"{reading.names[edge.tail]}–{reading.names[edge.head]}"
        great_circle = places.km_between(edge.tail, edge.head)
        best = _highest_ranked([length for length in written if length.is_usable(great_circle)])
        km = _agreed_length(best)
        if km is not None:
            sources.from_attributes += 1
            sources.used_keys.update(str(length.key) for length in best)
        elif best:
            sources.faulty_edges.append(f"{name} ({_quote_keys({str(length.key) for length in best})})")
        elif great_circle is not None:
            km = great_circle
            sources.from_coordinates += 1
        if km == 0 and edge.tail != edge.head:
            sources.edges_of_0_km.append(name)
        rivals = _rivals_of(best, km, written)
        sources.unused_keys.update(rivals)
        unclear = [str(length.key) for length in best if km is None]
        edges.append(edge._replace(km=km, stated=_stated_of(edge, attributes, [*unclear, *rivals])))

    lacks_a_unit = any(length_name(key.name).unit is None for key in chosen)
    notes = sources.notes(len(edges), (choice.unit or "km") if lacks_a_unit else None)
    if sources.from_attributes < len(edges):
        notes += places.notes
    if figures := dict.fromkeys(name for edge in edges if edge.stated for name in edge.stated.figures):
        notes.append(f"For fibre_links, the file also states the {listed(list(figures))} of links.")
    ignored = [column for column in reading.ignored_columns if Key(column) not in chosen]
    if ignored:
        notes.append(reading.note_on_ignored.format(listed([column.removeprefix("column ") for column in ignored])))
    return replace(reading, edges=edges, notes=[*reading.notes, *notes])


def _quote_keys(keys: set[str]) -> str:
    return listed(sorted(map(repr, keys)))


def _values_by_key(attributes: Attributes) -> dict[Key, object]:
    """An edge's plain values that are not blank, with those one level down. The nodes at its ends are left out."""
    values: dict[Key, object] = {}
    for name, value in attributes.items():
        if name in _NAMES_OF_ENDS:
            continue
        if isinstance(value, Mapping):
            values |= {Key(str(inner_name), str(name)): inner for inner_name, inner in value.items()}
        else:
            values[Key(str(name))] = value
    return {key: value for key, value in values.items() if not is_blank(value)}


def _written_lengths(
    values_by_edge: Sequence[Mapping[Key, object]], chosen: Sequence[Key], unit: str | None, has_semicolons: bool
) -> list[list[_Written]]:
    """Read each edge's values that may be lengths. The `chosen` ones are, and are in `unit` unless they have one."""
    candidates_by_edge = [
        {key: value for key, value in values.items() if key in chosen or _likeness_of(key)} for values in values_by_edge
    ]
    marks = _decimal_marks(candidates_by_edge, has_semicolons)
    return [
        [_read(key, value, marks[key.name], (unit or "km") if key in chosen else None) for key, value in values.items()]
        for values in candidates_by_edge
    ]


def _decimal_marks(values_by_edge: Sequence[Mapping[Key, object]], has_semicolons: bool) -> dict[str, str | None]:
    """The decimal mark under each name, as its own values show it. The point must not be at odds with a usual name."""
    values_by_name = defaultdict(list)
    for values in values_by_edge:
        for key, value in values.items():
            values_by_name[key.name].append(value)
    marks = {name: decimal_mark_of(values, has_semicolons) for name, values in values_by_name.items()}
    if any(mark == "," and length_name(name).likeness is Likeness.USUAL for name, mark in marks.items()):
        return {name: None if mark == "." else mark for name, mark in marks.items()}
    return marks


def _likeness_of(key: Key) -> Likeness:
    """What a key's name says. That of `length.value` is the outer one, and that of `loss.km` is spoilt by it."""
    inner = length_name(key.name).likeness
    if not key.within:
        return inner
    whole = length_name(str(key)).likeness
    if inner and whole:
        return inner
    return Likeness.PERHAPS if key.name == "value" and whole else Likeness.NONE


def _read(key: Key, value: object, decimal_mark: str | None, chosen_unit: str | None) -> _Written:
    """Read one value. It has a `chosen_unit` just if the user has named its key."""
    amount = parse_amount(value, decimal_mark)
    name_unit = length_name(key.name).unit
    unit = name_unit or (amount.unit if amount.unit in KM_PER_UNIT else chosen_unit)
    scale = KM_PER_UNIT.get(unit or "")
    has_other_unit = bool(amount.unit) and KM_PER_UNIT.get(amount.unit) != scale
    number = math.nan if amount.number is None or has_other_unit else amount.number
    if not 0 <= number * (scale or 1) < math.inf:
        number = math.nan

    likeness = _likeness_of(key)
    if likeness is Likeness.PERHAPS and amount.unit in KM_PER_UNIT:  # As in `span: 95 km`.
        likeness = Likeness.BY_ITS_WORDS
    return _Written(key, number, scale, likeness, is_chosen=chosen_unit is not None)


def _highest_ranked(written: Sequence[_Written]) -> list[_Written]:
    highest = max((length.rank for length in written), default=None)
    return [length for length in written if length.rank == highest]


def _agreed_length(lengths: Sequence[_Written]) -> float | None:
    """The first of some lengths, if all agree with it to 1%. NaN agrees with nothing, not even itself."""
    if not lengths:
        return None
    first = lengths[0].km
    return first if all(math.isclose(length.km, first, rel_tol=0.01) for length in lengths) else None


def _rivals_of(best: Sequence[_Written], km: float | None, written: Sequence[_Written]) -> list[str]:
    """The keys that seem to give an edge another length than `km`, which the user has not settled by naming one."""
    if any(length.is_chosen for length in best):
        return []
    used_names = {length.key.name for length in best}  # An edge's own value rightly overrules a default.
    plausible = [length for length in written if length.likeness is Likeness.USUAL or not math.isnan(length.number)]
    others = [length for length in plausible if length.key.name not in used_names]
    return [str(length.key) for length in others if km is None or not length.agrees_with(km)]


def _stated_of(edge: Edge, attributes: Attributes, rivals: Sequence[str]) -> Stated | None:
    """What the source states of an edge besides its length, with what `save_network` has written of that."""
    stated = edge.stated
    if SAVED_STATED_KEY in attributes:
        try:
            stated = Stated.from_json(json.loads(str(attributes[SAVED_STATED_KEY])))
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
            stated = Stated(left_out={SAVED_STATED_KEY: ""})
    if rivals:
        return replace(stated or Stated(), other_lengths=tuple(rivals))
    return stated
