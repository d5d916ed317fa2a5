"""All that a user's program can reach besides its `Party`: its helpers, and the state that they share."""

import gc
import random
import sys
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from types import BuiltinMethodType, CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .bits import Bit
from .fingerprint import attributes_of, cell_contents
from .logic import Logic

_OURS = __name__.partition(".")[0]
_LIBRARIES = frozenset({_OURS, "qiskit", "qiskit_aer", "numpy", "scipy", "networkx", "matplotlib", "sympy", "pandas"})
_MOST_OBJECTS, _MOST_ITEMS_FOLLOWED, _MOST_ITEMS_COPIED = 20_000, 2_000, 200_000
_ABSENT = object()

Generator = random.Random | np.random.Generator | np.random.RandomState


class Place(NamedTuple):
    """Something that a program could change."""

    name: str
    read: Callable[[], list[object]]
    write: Callable[[list[Any]], None]


class Reach:
    def __init__(self, roots: Iterable[tuple[str, object]]) -> None:
        self.functions: list[FunctionType] = []
        """The user's own; without any, there is nothing to audit."""
        self.places: list[Place] = []
        self.iterators: list[str] = []
        self.generators: list[Generator] = []
        self.logics: set[Logic] = set()
        seen: dict[int, object] = {}
        queue = deque(roots)
        self._own_packages: set[str] = set()
        while queue and len(seen) < _MOST_OBJECTS:
            name, value = queue.popleft()
            if id(value) not in seen and not isinstance(value, int | float | str | bytes | None):
                seen[id(value)] = value
                queue.extend(self._visit(name, value))

    def snapshot(self) -> list[list[object]]:
        return [place.read() for place in self.places]

    def changed_since(self, snapshot: list[list[object]]) -> list[str]:
        return [place.name for place, _ in self._changes(snapshot)]

    def restore(self, snapshot: list[list[object]]) -> None:
        for place, content in self._changes(snapshot):
            place.write(content)

    def _changes(self, snapshot: list[list[object]]) -> Iterator[tuple[Place, list[object]]]:
        for place, then in zip(self.places, snapshot, strict=True):
            now = place.read()
            if (len(now) != len(then) or any(map(_differ, now, then))) and not _interns(now):
                yield place, then

    def _visit(self, name: str, value: Any) -> Iterator[tuple[str, object]]:
        if isinstance(value, FunctionType):
            yield from self._visit_function(value)
        elif isinstance(value, partial):
            yield from (*((name, each) for each in (value.func, *value.args)), *value.keywords.items())
        elif isinstance(value, MethodType | BuiltinMethodType):
            yield from ((name, value.__self__), (name, getattr(value, "__func__", None)))
        elif isinstance(value, staticmethod | classmethod):
            yield name, value.__func__
        elif isinstance(value, Bit):
            self.logics.add(value._logic)
        elif isinstance(value, Generator):
            self.generators.append(value)
        elif isinstance(value, np.ndarray | bytearray | list | deque | set | dict | tuple | frozenset):
            yield from self._visit_container(name, value)
        elif isinstance(value, Iterator):
            self.iterators.append(name)
        elif hasattr(type(value), "cache_info"):  # An lru_cache holds its function and its results.
            yield from ((name, each) for each in gc.get_referents(value))
        elif isinstance(value, type):
            if _is_users(value.__module__, self._own_packages):
                yield from self._visit_attributes(name, value)
                yield from ((name, base) for base in value.__bases__)
        elif isinstance(value, SimpleNamespace) or _is_users(type(value).__module__, self._own_packages):
            yield from self._visit_attributes(name, value)
            yield name, type(value)

    def _visit_function(self, function: FunctionType) -> Iterator[tuple[str, object]]:
        module = str(function.__globals__.get("__name__"))
        if not self.functions and _package_of(module) not in _LIBRARIES:
            self._own_packages.add(_package_of(module))
        yield function.__name__, getattr(function, "__wrapped__", None)
        if not _is_users(module, self._own_packages):
            if _package_of(module) == _OURS:
                yield from cell_contents(function).items()
            return
        self.functions.append(function)
        code, defaults = function.__code__, function.__defaults__ or ()
        yield from zip(code.co_varnames[: code.co_argcount][::-1], defaults[::-1], strict=False)
        yield from (function.__kwdefaults__ or {}).items()
        yield from cell_contents(function).items()
        yield from self._visit_attributes(function.__name__, function)
        self.places += map(_cell, code.co_freevars, function.__closure__ or ())
        names = {name for each in codes_in(code) for name in each.co_names}
        modules = [function.__globals__.get(name) for name in names] + list(cell_contents(function).values())
        own_modules = [
            vars(each)
            for each in modules
            if isinstance(each, ModuleType) and _is_users(each.__name__, self._own_packages)
        ]
        for namespace in (function.__globals__, *own_modules):
            self.places += (_variable(name, namespace) for name in names)
            yield from ((name, namespace.get(name)) for name in names)

    def _visit_container(self, name: str, value: Any) -> Iterator[tuple[str, object]]:
        size = value.size if isinstance(value, np.ndarray) else len(value)
        is_fixed = isinstance(value, tuple | frozenset) or (isinstance(value, np.ndarray) and not value.flags.writeable)
        if not is_fixed and size <= _MOST_ITEMS_COPIED:
            self.places.append(_container(name, value))
        if size <= _MOST_ITEMS_FOLLOWED and not isinstance(value, np.ndarray):
            yield from ((name, item) for item in (value.values() if isinstance(value, dict) else value))

    def _visit_attributes(self, name: str, holder: object) -> Iterator[tuple[str, object]]:
        def read() -> list[object]:
            held = vars(holder) if isinstance(holder, type) else attributes_of(holder)
            return [each for pair in held.items() if pair[0] not in ("__dict__", "__weakref__") for each in pair]

        def write(content: list[Any]) -> None:
            now, then = (dict(zip(each[::2], each[1::2], strict=True)) for each in (read(), content))
            for key in now.keys() - then.keys():
                delattr(holder, str(key))
            for key, item in then.items():
                if now.get(key, _ABSENT) is not item:
                    setattr(holder, str(key), item)

        self.places.append(Place(name, read, write))
        content = read()
        yield from ((f"{name}.{key}", item) for key, item in zip(content[::2], content[1::2], strict=True))


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of all that is defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def _package_of(module: str | None) -> str:
    return (module or "qiskit").partition(".")[0]  # The classes of Qiskit's singleton gates name no module.


def _is_users(module: str | None, own_packages: set[str]) -> bool:
    """An installed package is left alone, unless the program itself comes from it."""
    package = _package_of(module)
    if package in _LIBRARIES or package in sys.stdlib_module_names:
        return False
    return package in own_packages or "-packages" not in str(getattr(sys.modules.get(package), "__file__", ""))


def _interns(content: list[object]) -> bool:
    """Whether this is a table of the one object for each value. Put back, it would make a second of each."""
    return any(isinstance(each, weakref.ref) or hasattr(type(each), "bit_size") for each in content[-2:])


def _differ(now: object, then: object) -> bool:
    return now != then if type(now) is type(then) is bytes else now is not then


def _container(name: str, value: Any) -> Place:
    def read() -> list[object]:
        if isinstance(value, np.ndarray):
            return list(value.flat) if value.dtype == object else [value.tobytes()]
        return [each for pair in value.items() for each in pair] if isinstance(value, dict) else list(value)

    def write(content: list[Any]) -> None:
        if isinstance(value, np.ndarray):
            value.flat[:] = content if value.dtype == object else np.frombuffer(content[0], value.dtype)
            return
        value.clear()
        if isinstance(value, dict):
            for key, item in zip(content[::2], content[1::2], strict=True):
                value[key] = item
        else:
            (value.update if isinstance(value, set) else value.extend)(content)

    return Place(name, read, write)


def _variable(name: str, namespace: dict[str, object]) -> Place:
    def write(content: list[object]) -> None:
        if content[0] is _ABSENT:
            del namespace[name]
        else:
            namespace[name] = content[0]

    return Place(name, lambda: [namespace.get(name, _ABSENT)], write)


def _cell(name: str, cell: CellType) -> Place:
    def read() -> list[object]:
        with suppress(ValueError):  # Not yet assigned.
            return [cell.cell_contents]
        return []

    def write(content: list[object]) -> None:
        if content:
            cell.cell_contents = content[0]
        else:
            del cell.cell_contents

    return Place(name, read, write)
