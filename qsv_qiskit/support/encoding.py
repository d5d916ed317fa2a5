"""Nested values and dataclasses as JSON, and back."""

from collections import namedtuple
from collections.abc import Callable, Mapping
from dataclasses import Field, fields
from fractions import Fraction
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np

from .storage import Document
from .values import unfit

NOT_STORED = {"stored as": None}
"""The metadata of a field that is None after loading."""
ADDED_LATER = {"added later": True}
"""That of a field which earlier files lack. It then has its default."""

_MODULES_WITH_KINDS = (
    "applications.results",
    "costs.over_branches",
    "lemmas.solitude.report",
    "solitude.rates",
    "sweeps.results",
)
"""With what they import, these define all that a file may hold."""


_CONTAINERS: dict[str, type] = {"tuple": tuple, "list": list, "set": set, "frozenset": frozenset, "dict": dict}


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
            cls.kind_in_files, Storable._kinds[kind] = kind, cls

    def stored_values(self) -> dict[str, object]:
        names = (each.metadata.get("stored as", each.name) for each in fields(self))
        return {name: getattr(self, name) for name in names if name}

    def to_json(self) -> Document:
        return {name: encoded(value) for name, value in self.stored_values().items()}

    @classmethod
    def from_json(cls, data: Document) -> Self:
        def loaded(each: Field[object]) -> object:
            name, load = each.metadata.get("stored as", each.name), each.metadata.get("load", lambda value: value)
            return name and load(decoded(data[name]))

        own = (each for each in fields(cls) if each.name in data or not each.metadata.get("added later"))
        return cls(**{each.name: loaded(each) for each in own})


def class_of_kind(kind: str) -> type[Storable]:
    for module in () if kind in Storable._kinds else _MODULES_WITH_KINDS:
        import_module(f"..{module}", __package__)
    return Storable._kinds[kind]


def encoded(value: object) -> object:
    """JSON from which `decoded` gives an equal value. All but numbers, strings and None is {tag: content}."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, Storable):
        return {value.kind_in_files: value.to_json()}
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return {"record": [type(value).__name__, value._fields, list(map(encoded, value))]}
    if isinstance(value, tuple | list | set | frozenset | dict):
        tag = next(tag for tag, container in _CONTAINERS.items() if isinstance(value, container))
        return {tag: list(map(encoded, value.items() if isinstance(value, dict) else value))}
    if isinstance(value, np.ndarray):
        if value.dtype == object and not _is_regular(value):
            raise unfit(value, "stored while its items differ in shape")
        return {"array": encoded(value.tolist())}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if isinstance(value, Fraction | complex):
        return {type(value).__name__: str(value)}
    raise unfit(value, "stored")


def _is_regular(array: np.ndarray) -> bool:
    """Whether NumPy can make an array of its items again, as `decoded` does."""
    try:
        np.array(array.tolist())
    except ValueError:
        return False
    return True


def decoded(data: object) -> Any:
    if not isinstance(data, Mapping):
        return data
    ((tag, content),) = data.items()
    if tag in _CONTAINERS:
        return _CONTAINERS[tag](map(decoded, content))
    readers: dict[str, Callable[..., object]] = {
        "record": lambda parts: _record(parts[0], tuple(parts[1]))(*map(decoded, parts[2])),
        "array": lambda items: np.array(decoded(items)),
        "bytes": bytes.fromhex,
        "Fraction": Fraction,
        "complex": complex,
    }
    return (readers.get(tag) or class_of_kind(tag).from_json)(content)


@cache
def _record(name: str, names: tuple[str, ...]) -> type:
    """A named tuple that can be pickled, though no module has its class."""
    plain = namedtuple(name, names, rename=True)  # type: ignore[misc]
    return type(name, (plain,), {"__slots__": (), "__reduce__": lambda self: (decoded, (encoded(self),))})
