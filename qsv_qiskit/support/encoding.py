"""Nested values and dataclasses as JSON, and back.

JSON cannot tell a tuple from a list, and has only strings for keys. So all but numbers, strings and None is written as
a dict with one key, which is a *tag* that names the type. `(1, [b"a"])` becomes

    {"tuple": [1, {"list": [{"bytes": "61"}]}]}

The tag of one of our dataclasses is its `kind`, and its content is a dict of its fields.
"""

from collections import namedtuple
from collections.abc import Callable, Mapping
from dataclasses import Field, fields
from fractions import Fraction
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np

from .storage import Document
from .values import unfit_output_error

NOT_STORED = {"stored as": None}
"""The metadata of a field that is None after loading."""
ADDED_LATER = {"added later": True}
"""The metadata of a field which earlier files lack. It then has its default."""

_MODULES_WITH_KINDS = (
    "applications.results",
    "costs.over_branches",
    "lemmas.solitude.report",
    "solitude.rates",
    "sweeps.results",
    "verification.secrecy.report",
)
"""With what they import, these modules define every kind of dataclass that a file may hold."""

_CONTAINERS: dict[str, type] = {"tuple": tuple, "list": list, "set": set, "frozenset": frozenset, "dict": dict}
"""By their tags."""


def stored_as(name: str, load: Callable[..., object] = lambda value: value) -> Document:
    """The metadata of a field in whose place files have the attribute `name`. `load` makes the field from that."""
    return {"stored as": name, "load": load}


class Storable:
    """A dataclass that `encoded` can write. Its `kind` names it in files, and so must never change."""

    __dataclass_fields__: ClassVar[dict[str, Field[object]]]
    kind_in_files: ClassVar[str]
    _kinds: ClassVar[dict[str, type["Storable"]]] = {}

    def __init_subclass__(cls, kind: str = "") -> None:
        if kind:
            cls.kind_in_files = kind
            Storable._kinds[kind] = cls

    def stored_values(self) -> dict[str, object]:
        """The values that go into a file, by the names that they have there."""
        names = [_name_in_files(field) for field in fields(self)]
        return {name: getattr(self, name) for name in names if name}

    def to_json(self) -> Document:
        return {name: encoded(value) for name, value in self.stored_values().items()}

    @classmethod
    def from_json(cls, data: Document) -> Self:
        """Make an instance from what `to_json` gave, in this release or in an earlier one."""
        arguments = {}
        for field in fields(cls):
            takes_its_default = field.name not in data and field.metadata.get("added later")
            if not takes_its_default:
                arguments[field.name] = _load_field(field, data)
        return cls(**arguments)


def _name_in_files(field: Field[object]) -> str | None:
    """The key under which a field is stored, or None if it is not stored."""
    return field.metadata.get("stored as", field.name)


def _load_field(field: Field[object], data: Document) -> object:
    """The value of a field, from the JSON of its dataclass."""
    name = _name_in_files(field)
    if name is None:
        return None
    value = decoded(data[name])
    if "load" in field.metadata:
        return field.metadata["load"](value)
    return value


def class_of_kind(kind: str) -> type[Storable]:
    """The dataclass that files call by this kind. Its module is imported if need be."""
    if kind not in Storable._kinds:
        for module in _MODULES_WITH_KINDS:
            import_module(f"..{module}", __package__)
    return Storable._kinds[kind]


def encoded(value: object) -> object:
    """Turn a value into JSON from which `decoded` gives an equal value."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, Storable):
        return {value.kind_in_files: value.to_json()}
    if isinstance(value, tuple) and hasattr(value, "_fields"):  # A named tuple.
        return {"record": [type(value).__name__, value._fields, list(map(encoded, value))]}
    if isinstance(value, tuple | list | set | frozenset | dict):
        tag = next(tag for tag, container in _CONTAINERS.items() if isinstance(value, container))
        items = value.items() if isinstance(value, dict) else value
        return {tag: list(map(encoded, items))}
    if isinstance(value, np.ndarray):
        if value.dtype == object and not _is_regular(value):
            raise unfit_output_error(value, "stored while its items differ in shape")
        return {"array": encoded(value.tolist())}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if isinstance(value, Fraction | complex):
        return {type(value).__name__: str(value)}
    raise unfit_output_error(value, "stored")


def _is_regular(array: np.ndarray) -> bool:
    """Whether NumPy can make an array of its items again, as `decoded` does."""
    try:
        np.array(array.tolist())
    except ValueError:
        return False
    return True


def decoded(data: object) -> Any:
    """Make a value again from the JSON that `encoded` gave for it."""
    if not isinstance(data, Mapping):
        return data
    ((tag, content),) = data.items()
    if tag in _CONTAINERS:
        return _CONTAINERS[tag](map(decoded, content))
    match tag:
        case "record":
            name, field_names, items = content[0], content[1], content[2]
            return _named_tuple_class(name, tuple(field_names))(*map(decoded, items))
        case "array":
            return np.array(decoded(content))
        case "bytes":
            return bytes.fromhex(content)
        case "Fraction":
            return Fraction(content)
        case "complex":
            return complex(content)
    return class_of_kind(tag).from_json(content)


@cache
def _named_tuple_class(name: str, field_names: tuple[str, ...]) -> type:
    """A class of named tuples. They can be pickled, by way of their JSON, though no module has this class."""
    base = namedtuple(name, field_names, rename=True)  # type: ignore[misc]

    def reduce_to_json(self: tuple[object, ...]) -> tuple[object, ...]:
        return decoded, (encoded(self),)

    return type(name, (base,), {"__slots__": (), "__reduce__": reduce_to_json})
