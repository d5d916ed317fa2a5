"""Read what a variable or an object holds at one moment, one level deep.

The audit takes a snapshot of all that a program can reach before a run, and another after it. The *content* of a list
in such a snapshot is the objects in it, and not copies of them, since each of those has a content of its own. So after
`rows = [[1]]`, `rows[0].append(2)` changes the content of the inner list, and not that of `rows`.
"""

import gc
import pickle
from collections import deque
from collections.abc import Hashable, Mapping
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from operator import is_
from types import BuiltinMethodType, MethodType
from typing import Any, NamedTuple

import numpy as np

from ..api import Party
from .fingerprint import attributes_of

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes})
"""The types whose values cannot change and hold nothing else."""
CONTAINERS = (tuple, frozenset, list, deque, set, dict)

WRAPPED_ATTRIBUTES = {
    partial: ("func", "args", "keywords"),
    MethodType: ("__func__", "__self__"),
    BuiltinMethodType: ("__self__",),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    property: ("fget", "fset", "fdel"),
}
"""For each type of `Form.WRAPPER`, the attributes in which it has what it wraps."""

_CLASS_BOOKKEEPING = frozenset({"__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__annotations__"})
"""What Python keeps in a class for itself."""


class Form(Enum):
    """How something is read and copied."""

    OPAQUE = auto()
    """It is neither read nor copied, as with a library's function."""
    OBJECT = auto()
    """A container or an instance. Its content is its attributes and its items."""
    PICKLED = auto()
    """Data whose state is not in attributes, such as an array of numbers. Its one item is its pickle."""
    ITERATOR = auto()
    """Its one item is its pickle, if it can be pickled."""
    RANDOM_GENERATOR = auto()
    """Python's or NumPy's. Its one item is its pickle, if it can be pickled."""
    FUNCTION = auto()
    """Its content is its attributes, and two items: its positional and its keyword defaults."""
    WRAPPER = auto()
    """Such as a `partial` or a bound method. Its items are what it wraps."""
    CACHE = auto()
    """A function under `functools.cache` or `lru_cache`. Its content is its number of misses, and all that it holds."""
    CLASS = auto()
    """Its content is its attributes."""
    MODULE = auto()
    """It has no content, since each of its globals is read as a `Variable`."""
    CELL = auto()
    """A variable of a closure. Its one item is its value, if it has one."""
    VARIABLE = auto()
    """A global `Variable`. Its one item is its value, if it has one."""


FORMS_READ_AS_PICKLES = (Form.PICKLED, Form.ITERATOR, Form.RANDOM_GENERATOR)


class Variable(NamedTuple):
    """A global variable, which need not be defined: the globals of its module, and its name."""

    namespace: dict[str, object]
    name: str


class Content(NamedTuple):
    """What something holds at one moment, one level deep. `Form` says what that is for each kind of thing."""

    named: dict[str, object]
    """Its attributes."""
    items: list[Any]
    """All else that it holds, in order. A dict has its keys and values in turn."""

    def is_same(self, other: "Content") -> bool:
        """Whether both hold the very same objects, or equal atoms, under the same names and in the same order."""
        if self.named.keys() != other.named.keys() or len(self.items) != len(other.items):
            return False
        if not all(_is_same_item(item, other.named[name]) for name, item in self.named.items()):
            return False
        # The first test is only a quick form of the second, for long lists.
        return all(map(is_, self.items, other.items)) or all(map(_is_same_item, self.items, other.items))


Snapshot = Mapping[Hashable, Content]
"""The content of each variable and object that a program can reach, by its `key_of`."""


def key_of(value: object) -> Hashable:
    """What names a variable or an object in a snapshot. It is made of an id, so it holds only while that is alive."""
    if type(value) is Variable:
        return id(value.namespace), value.name
    return id(value)


def content_of(value: Any, form: Form) -> Content:
    """Read what a value of this form holds at present."""
    named: dict[str, object] = {}
    items: list[object] = []
    match form:
        case Form.VARIABLE if value.name in value.namespace:
            items = [value.namespace[value.name]]
        case Form.CELL:
            with suppress(ValueError):  # Not yet assigned.
                items = [value.cell_contents]
        case Form.FUNCTION:
            named = dict(vars(value))
            items = [value.__defaults__, value.__kwdefaults__]
        case Form.WRAPPER:
            items = [getattr(value, name) for name in WRAPPED_ATTRIBUTES[type(value)]]
        case Form.CLASS:
            named = {name: item for name, item in vars(value).items() if name not in _CLASS_BOOKKEEPING}
        case Form.CACHE:
            named = {"misses": value.cache_info().misses}
            items = _items_of_cache(value)
        case _ if form in FORMS_READ_AS_PICKLES:
            with suppress(Exception):  # Such as a generator expression, or a circuit with a gate of a local class.
                items = [pickle.dumps(value, pickle.HIGHEST_PROTOCOL)]
        case Form.OBJECT if isinstance(value, Party):
            named = {"input": value.input, "bound": value.bound}
        case Form.OBJECT:
            if type(value) not in CONTAINERS:
                named = attributes_of(value)
            items = _items_of(value)
    return Content(named, items)


def _items_of_cache(cached_function: object) -> list[object]:
    """All that a cached function refers to, with its results. Only the garbage collector can see those."""
    items: list[object] = []
    for referent in gc.get_referents(cached_function):
        if type(referent) is dict:
            items += referent.values()
        else:
            items.append(referent)
    return items


def _items_of(value: object) -> list[object]:
    """The items of a container or an array; any other object has none.

    Each container is read in one go, since another thread may be changing it.
    """
    if isinstance(value, dict):
        return [key_or_value for pair in list(value.items()) for key_or_value in pair]
    if isinstance(value, np.ndarray):
        return list(value.flat)
    for container_type in CONTAINERS:
        if isinstance(value, container_type):
            # A subclass may have an `__iter__` of its own, which must not run.
            return list(container_type.__iter__(value))  # type: ignore[arg-type]
    return []


def _is_same_item(first: object, second: object) -> bool:
    if first is second:
        return True
    return type(first) is type(second) and type(first) in ATOMS and first == second
