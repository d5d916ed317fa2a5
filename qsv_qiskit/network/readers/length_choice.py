"""The user's own word on where a source has its lengths: `length_key` and `length_unit`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...support.errors import InputError, brief, suggestion
from .common import Reading, fold_key
from .length_names import KM_PER_UNIT, length_name, may_be_a_length


class Key(NamedTuple):
    """Where an edge has a value: under a name, perhaps within the mapping that another name holds."""

    name: str
    within: str = ""

    def __str__(self) -> str:
        return f"{self.within}.{self.name}" if self.within else self.name


def _gives_unit_of(other: Key, key: Key) -> bool:
    """Whether a key beside another is for that one's unit, as `unit` and `length_units` are beside `length`."""
    stem = fold_key(other.name).removesuffix("s")
    return other.within == key.within and stem in ("unit", f"{fold_key(key.name)}unit")


class LengthChoice(NamedTuple):
    """The arguments `length_key` and `length_unit`, each of which may be None."""

    key: str | None = None
    unit: str | None = None

    @classmethod
    def of(cls, key: object, unit: object) -> "LengthChoice":
        """Check what the user gave."""
        if isinstance(key, bool) or not isinstance(key, str | int | None):
            raise InputError(f"length_key is one name, or the number of a column, and not {brief(key)}.")
        if unit is not None and fold_key(unit) not in KM_PER_UNIT:
            raise InputError(f"There is no length_unit {brief(unit)}. Use 'km', 'm' or 'miles'.")
        return cls(None if key is None else str(key), None if unit is None else fold_key(unit))

    @property
    def is_made(self) -> bool:
        return self.key is not None or self.unit is not None

    def keys_in(self, reading: Reading, values_by_edge: Sequence[Mapping[Key, object]]) -> list[Key]:
        """Those keys of a source's edges that the user means. Several are spellings of one name."""
        if not self.is_made:
            return []
        keys = list(dict.fromkeys(key for values in values_by_edge for key in values))
        if not keys:
            raise InputError(
                f"Read as {reading.kind}, the edges have no attribute or column that could be a length. Leave out "
                "length_key and length_unit, and give the lengths to fibre_links as km=."
            )
        chosen = self._named(self.key, reading, keys) if self.key is not None else self._without_a_unit(keys)
        for key in chosen:
            self._check_unit_of(key, values_by_edge)
        return chosen

    def _check_unit_of(self, key: Key, values_by_edge: Sequence[Mapping[Key, object]]) -> None:
        """Refuse a key of which the source gives another unit than that in which it would be read."""
        name = length_name(key.name)
        if name.has_other_unit:
            raise InputError(f"The unit of {brief(str(key))} is not read. Convert it to km, m or miles in the file.")
        if name.unit and self.unit and KM_PER_UNIT[name.unit] != KM_PER_UNIT[self.unit]:
            raise InputError(f"{brief(str(key))} is not in {self.unit}, by its name. Leave out length_unit.")
        if name.unit or self.unit:
            return
        for values in values_by_edge:
            for other, value in values.items():
                if _gives_unit_of(other, key) and KM_PER_UNIT.get(fold_key(value)) != 1:
                    raise InputError(f"An edge has the {other} {brief(value)}. Say with length_unit what {key} is in.")

    def _named(self, name: str, reading: Reading, keys: Sequence[Key]) -> list[Key]:
        """The keys of a name, of a column's number, or of a name but for its spelling, its nesting or its unit."""
        column = reading.columns.get(name)
        folded = fold_key(name)
        for matches in (
            [key for key in keys if name in (str(key), key.name)],
            [key for key in keys if key == Key(column or "")],
            [key for key in keys if folded in (fold_key(key), fold_key(key.name))],
            [key for key in keys if fold_key(key.name) == f"{folded}{length_name(key.name).unit}"],
        ):
            if matches:
                return matches
        if name.isdecimal() and reading.columns:
            raise InputError(
                f"Column {name} holds no lengths. Columns count from 1, and those besides the two ends are "
                f"{', '.join(filter(str.isdecimal, reading.columns))}."
            )
        raise InputError(f"No edge has a value under {brief(name)}. {suggestion(name, map(str, keys))}")

    def _without_a_unit(self, keys: Sequence[Key]) -> list[Key]:
        """The one name of a length that lacks a unit; or none, if a name has this unit already."""
        lengths = [key for key in keys if may_be_a_length(key.name)]
        bare = [key for key in lengths if length_name(key.name).unit is None]
        if len({fold_key(key.name) for key in bare}) == 1:
            return bare
        units = {KM_PER_UNIT.get(length_name(key.name).unit or "") for key in lengths}
        if units == {KM_PER_UNIT[self.unit or "km"]}:
            return []
        raise InputError(f"Say with length_key which lengths are in {self.unit}. {suggestion('', map(str, keys))}")
