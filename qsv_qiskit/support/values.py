"""Nested values, such as messages and outputs: copying them, counting them and writing them as JSON."""

import copy
from collections import defaultdict, namedtuple
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import Field, fields
from fractions import Fraction
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from .errors import InputError
from .storage import Document

NOT_STORED = {"stored": False}
"""The metadata of a field that is None after loading."""

_CONTAINERS: dict[str, type] = {"tuple": tuple, "list": list, "set": set, "frozenset": frozenset, "dict": dict}


def is_container(value: object) -> bool:
    """A subclass counts only without attributes of its own, which a copy would lose or share."""
    return isinstance(value, (tuple, list, dict, set, frozenset)) and not getattr(value, "__dict__", None)


def map_leaves(
    value: Any, change: Callable[[Any], object], change_key: Callable[[Any], object] = lambda key: key
) -> Any:
    """A copy of nested tuples, lists, sets and dicts, each of its own type, with `change` applied to all else."""
    if not is_container(value):
        return change(value)
    if not isinstance(value, dict):
        return getattr(value, "_make", type(value))([map_leaves(item, change, change_key) for item in value])
    changed = {} if type(value) is dict else copy.copy(value)
    changed.clear()
    for key, item in value.items():
        changed[change_key(key)] = map_leaves(item, change, change_key)
    return changed


def leaves(value: Any) -> list[object]:
    if not is_container(value):
        return [value]
    return [leaf for item in (value.values() if isinstance(value, dict) else value) for leaf in leaves(item)]


def frozen(value: Any) -> Any:
    """A hashable form of an output, for counting: lists become tuples, and dicts tuples of pairs."""
    if isinstance(value, dict):
        return tuple((key, frozen(item)) for key, item in value.items())
    if isinstance(value, (tuple, list, np.ndarray)):
        return tuple(map(frozen, value))
    if isinstance(value, set):
        return frozenset(value)
    if not isinstance(value, Hashable):
        raise _unfit(value, "counted")
    return value


def listed_forms(values: Sequence[Any]) -> list[Any]:
    """The frozen form of each. Equal dicts in different orders get one, which does not depend on which came first."""
    forms = list(map(frozen, values))
    keys = list(map(_orderless, values))
    spellings = defaultdict(set)
    for key, form in zip(keys, forms, strict=True):
        spellings[key].add(form)
    chosen = {key: min(own, key=repr) for key, own in spellings.items() if len(own) > 1}
    return [chosen.get(key, form) for key, form in zip(keys, forms, strict=True)]


def _orderless(value: object) -> Hashable:
    if isinstance(value, dict):
        return dict, frozenset((key, _orderless(item)) for key, item in value.items())
    return tuple(map(_orderless, value)) if isinstance(value, (tuple, list)) else frozen(value)


class Storable:
    """A dataclass that `encoded` can write. Its `kind` names it in files, and so must never change."""

    __dataclass_fields__: ClassVar[dict[str, Field[object]]]
    kind_in_files: ClassVar[str]
    _kinds: ClassVar[dict[str, type["Storable"]]] = {}

    def __init_subclass__(cls, kind: str = "") -> None:
        if kind:
            cls.kind_in_files, Storable._kinds[kind] = kind, cls

    def to_json(self) -> Document:
        stored = (field.name for field in fields(self) if field.metadata != NOT_STORED)
        return {name: encoded(getattr(self, name)) for name in stored}

    @classmethod
    def from_json(cls, data: Document) -> Self:
        return cls(**{f.name: None if f.metadata == NOT_STORED else decoded(data[f.name]) for f in fields(cls)})


def class_of_kind(kind: str) -> type[Storable]:
    return Storable._kinds[kind]


def encoded(value: Any) -> Any:
    """JSON from which `decoded` gives an equal value. All but numbers, strings and None is {tag: content}."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, Storable):
        return {value.kind_in_files: value.to_json()}
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return {"record": [type(value).__name__, value._fields, list(map(encoded, value))]}
    if tag := next((tag for tag, container in _CONTAINERS.items() if isinstance(value, container)), None):
        return {tag: list(map(encoded, value.items() if tag == "dict" else value))}
    if isinstance(value, np.ndarray):
        return {"array": encoded(value.tolist())}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if isinstance(value, Fraction | complex):
        return {type(value).__name__: str(value)}
    raise _unfit(value, "stored")


def decoded(data: Any) -> Any:
    if not isinstance(data, Mapping):
        return data
    ((tag, content),) = data.items()
    if tag in _CONTAINERS:
        return _CONTAINERS[tag](map(decoded, content))
    readers: dict[str, Callable[[Any], object]] = {
        "record": lambda parts: _record(parts[0], tuple(parts[1]))(*map(decoded, parts[2])),
        "array": lambda items: np.array(decoded(items)),
        "bytes": bytes.fromhex,
        "Fraction": Fraction,
        "complex": complex,
    }
    return (readers.get(tag) or class_of_kind(tag).from_json)(content)


@cache
def _record(name: str, names: tuple[str, ...]) -> type:
    kind = namedtuple(name, names, rename=True)  # type: ignore[misc]
    kind.__reduce__ = lambda self: (decoded, (encoded(self),))  # type: ignore[method-assign]
    return kind


def _unfit(value: object, purpose: str) -> InputError:
    return InputError(
        f"An output holds a {type(value).__name__}, which cannot be {purpose}. "
        "Return bits, numbers and strings, or tuples, lists, sets and dicts of them."
    )
