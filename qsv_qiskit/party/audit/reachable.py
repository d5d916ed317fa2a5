"""All that a user's program can reach besides its `Party`: its helpers, and the state that they share."""

import gc
import io
import pickle
from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum, auto
from functools import lru_cache, partial
from operator import is_
from types import BuiltinMethodType, CellType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit

from ..api import Party
from ..gates import Tunable
from ..side_by_side import SideBySide
from .fingerprint import attributes_of
from .imports import codes_in, imported_by, is_of_python, location_of, names_in
from .randomness import Generator

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes})
CONTAINERS = (tuple, frozenset, list, deque, set, dict)
CACHED_FUNCTION = type(lru_cache(len))

OUR_PACKAGE = __name__.partition(".")[0]
_LIBRARIES = frozenset(
    {OUR_PACKAGE, "qiskit", "qiskit_aer", "numpy", "scipy", "networkx", "matplotlib", "sympy", "pandas"}
)
# Objects of these packages hold a user's data. Others, such as a logger, lead into the whole process.
_MADE_OF_ATTRIBUTES = frozenset({"argparse", "collections", "functools", "networkx", "queue", "types", "weakref"})
_PICKLED = frozenset({"array", "pandas", "scipy"})


class Form(Enum):
    """How something is read and copied."""

    OPAQUE = auto()
    OBJECT = auto()
    PICKLED = auto()
    ITERATOR = auto()
    GENERATOR = auto()
    FUNCTION = auto()
    WRAPPER = auto()
    CACHE = auto()
    CLASS = auto()
    MODULE = auto()
    CELL = auto()
    VARIABLE = auto()


class Variable(NamedTuple):
    namespace: dict[str, object]
    name: str


class Content(NamedTuple):
    """What something holds at one moment, one level deep."""

    named: dict[str, object]
    items: list[Any]

    def is_same(self, other: "Content") -> bool:
        if self.named.keys() != other.named.keys() or len(self.items) != len(other.items):
            return False
        return all(_is_same(item, other.named[name]) for name, item in self.named.items()) and (
            all(map(is_, self.items, other.items)) or all(map(_is_same, self.items, other.items))
        )


class Place(NamedTuple):
    name: str
    value: object
    form: Form


Snapshot = Mapping[Hashable, Content]


class Reachable:
    def __init__(self, roots: Iterable[tuple[str, object]]) -> None:
        self.functions: list[FunctionType] = []
        """The user's own; without any, there is nothing to audit."""
        self.places: dict[Hashable, Place] = {}
        self.start: dict[Hashable, Content] = {}
        """What each place held when it was found."""
        self.names: set[str] = set()
        """All that the functions use, and so all that they can take from a module."""
        self._own_packages: set[str] = set()
        queue = deque(roots)
        while queue:
            while queue:
                queue.extend(self._visit(*queue.popleft()))
            modules = [place.value for place in self.places.values() if place.form is Form.MODULE]
            variables = (Variable(vars(module), name) for module in modules for name in self.names)
            queue.extend((each.name, each) for each in variables if key_of(each) not in self.places)

    def snapshot(self) -> Snapshot:
        return {key: content_of(place.value, place.form) for key, place in self.places.items()}

    def changes(self, then: Snapshot, now: Snapshot | None = None) -> list[Hashable]:
        return [key for key, content in (now or self.snapshot()).items() if not content.is_same(then[key])]

    @property
    def has_unreadable_state(self) -> bool:
        """Such as that of a generator expression, which may change unseen."""
        return any(place.form in _READ_AS_PICKLES and not self.start[key].items for key, place in self.places.items())

    def form_of(self, value: object) -> Form:
        kind = type(value)
        if type(value) is FunctionType:
            # Another package's function matters only if it holds a user's, as a decorator's does.
            is_a_holder = value.__closure__ and (
                package_of(value) in (OUR_PACKAGE, "functools") or hasattr(value, "__wrapped__")
            )
            return Form.FUNCTION if is_a_holder or self.is_users(package_of(value)) else Form.OPAQUE
        if kind in _FORMS:
            return _FORMS[kind]
        if isinstance(value, type | ModuleType):
            is_class = isinstance(value, type)
            is_users = self.is_users(package_of(value)) or (is_class and package_of(value) == "types")
            return (Form.CLASS if is_class else Form.MODULE) if is_users else Form.OPAQUE
        if isinstance(value, Generator):
            return Form.GENERATOR
        if isinstance(value, np.ndarray):
            return Form.OBJECT if value.dtype == object else Form.PICKLED
        if isinstance(value, (bytearray, io.StringIO, io.BytesIO, QuantumCircuit)) or package_of(kind) in _PICKLED:
            return Form.PICKLED
        is_known = package_of(kind) in _MADE_OF_ATTRIBUTES or self.is_users(package_of(kind))
        if is_known or isinstance(value, (*CONTAINERS, Party, SideBySide, Tunable)):
            return Form.OBJECT
        if isinstance(value, Instruction) and value.mutable:
            return Form.PICKLED
        return Form.ITERATOR if isinstance(value, Iterator) and not isinstance(value, io.IOBase) else Form.OPAQUE

    def is_users(self, package: str) -> bool:
        """An installed package is left alone, unless the program itself comes from it."""
        if package in _LIBRARIES or is_of_python(package):
            return False
        return package == "__main__" or package in self._own_packages or "-packages" not in location_of(package)

    def _visit(self, name: str, value: object) -> Iterator[tuple[str, object]]:
        if type(value) in ATOMS or (key := key_of(value)) in self.places:
            return
        if type(value) is FunctionType and not self.functions:
            self._own_packages.add(package_of(value))
        if (form := self.form_of(value)) is Form.OPAQUE:
            return
        self.places[key] = Place(name, value, form)
        named, items = self.start[key] = content_of(value, form)
        if type(value) is FunctionType:
            yield from self._visit_function(value)
        is_a_variable = form in (Form.CELL, Form.VARIABLE, Form.WRAPPER, Form.FUNCTION)
        yield from ((name if is_a_variable else f"{name}.{own}", item) for own, item in named.items())
        if not ATOMS.issuperset(map(type, items)):
            yield from ((name, item) for item in items)
        if form in (Form.OBJECT, Form.CLASS):
            yield from ((name, kind) for kind in (value.__bases__ if isinstance(value, type) else [type(value)]))

    def _visit_function(self, function: FunctionType) -> Iterator[tuple[str, object]]:
        code = function.__code__
        yield from zip(code.co_freevars, function.__closure__ or (), strict=True)
        yield from zip(code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1], strict=False)
        yield from (function.__kwdefaults__ or {}).items()
        if self.is_users(package_of(function)):
            self.functions.append(function)
            self.names.update(names_in(code))
            yield from ((name, Variable(function.__globals__, name)) for name in names_in(code))
            for each in codes_in(code):
                yield from (
                    (module.__name__, module) for module in imported_by(each, function.__globals__, self.is_users)
                )


def reachable_from(programs: Iterable[object], inputs: Iterable[object] = ()) -> Reachable:
    return Reachable([*(("the program", each) for each in programs), *(("party.input", each) for each in inputs)])


_FORMS = {
    **dict.fromkeys(CONTAINERS, Form.OBJECT),
    **dict.fromkeys((partial, MethodType, BuiltinMethodType, staticmethod, classmethod, property), Form.WRAPPER),
    CACHED_FUNCTION: Form.CACHE,
    CellType: Form.CELL,
    Variable: Form.VARIABLE,
}
_READ_AS_PICKLES = (Form.PICKLED, Form.ITERATOR, Form.GENERATOR)
_WRAPPED = {
    partial: ("func", "args", "keywords"),
    MethodType: ("__func__", "__self__"),
    BuiltinMethodType: ("__self__",),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    property: ("fget", "fset", "fdel"),
}


def key_of(value: object) -> Hashable:
    return (id(value.namespace), value.name) if type(value) is Variable else id(value)


def content_of(value: Any, form: Form) -> Content:
    named: dict[str, object] = {}
    items: list[object] = []
    match form:
        case Form.VARIABLE if value.name in value.namespace:
            items = [value.namespace[value.name]]
        case Form.CELL:
            with suppress(ValueError):  # Not yet assigned.
                items = [value.cell_contents]
        case Form.FUNCTION:
            named, items = dict(vars(value)), [value.__defaults__, value.__kwdefaults__]
        case Form.WRAPPER:
            items = [getattr(value, name) for name in _WRAPPED[type(value)]]
        case Form.CLASS:
            named = {name: item for name, item in vars(value).items() if name not in _OF_PYTHON}
        case Form.CACHE:
            named = {"misses": value.cache_info().misses}
            items = [
                each for held in gc.get_referents(value) for each in (held.values() if type(held) is dict else [held])
            ]
        case _ if form in _READ_AS_PICKLES:
            with suppress(Exception):  # Such as a generator, or a circuit with a gate of a local class.
                items = [pickle.dumps(value, pickle.HIGHEST_PROTOCOL)]
        case Form.OBJECT if isinstance(value, Party):
            named = {"input": value.input, "bound": value.bound}
        case Form.OBJECT:
            named, items = {} if type(value) in CONTAINERS else attributes_of(value), _items_of(value)
    return Content(named, items)


_OF_PYTHON = frozenset({"__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__annotations__"})


def _items_of(value: object) -> list[object]:
    """Each list is made in one step, since another thread may be changing the container."""
    if isinstance(value, dict):
        return [each for pair in list(value.items()) for each in pair]
    if isinstance(value, np.ndarray):
        return list(value.flat)
    return next((list(base.__iter__(value)) for base in CONTAINERS if isinstance(value, base)), [])  # type: ignore[arg-type]


def _is_same(now: object, then: object) -> bool:
    return now is then or (type(now) is type(then) and type(now) in ATOMS and now == then)


def package_of(value: FunctionType | type | ModuleType) -> str:
    """Of a function, a class or a module."""
    if isinstance(value, ModuleType):
        module = value.__name__
    else:
        module = str(value.__globals__.get("__name__")) if type(value) is FunctionType else value.__module__
    return str(module or "qiskit").partition(".")[0]  # The classes of Qiskit's singleton gates name no module.
