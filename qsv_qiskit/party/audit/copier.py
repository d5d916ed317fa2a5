"""A second world for a user's program: its functions, classes and variables, as a snapshot found them.

`copy.deepcopy` shares functions and classes, and so all that they hold; cloudpickle shares importable ones, and
writes into the original of any other class.
"""

import builtins
import copy
import pickle
import weakref
from abc import ABCMeta
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import _lru_cache_wrapper, lru_cache, partial
from operator import is_
from types import BuiltinMethodType, CellType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any, NoReturn, TypeVar

import numpy as np

from ..api import Party
from ..messages import is_immutable
from .imports import names_in
from .quiet import quiet
from .randomness import Generator
from .reachable import ATOMS, CONTAINERS, Content, Form, Reachable, Snapshot, Variable, content_of, key_of, package_of

T = TypeVar("T")

_LAYOUTS = frozenset({object, *CONTAINERS, OrderedDict, defaultdict})
_WRITTEN_IN_C = 1 << 8
_DEEPEST_AT_ONCE, _DEEPEST = 40, 120


class Copier:
    def __init__(self, reachable: Reachable, snapshot: Snapshot, is_quiet: bool = True) -> None:
        self.generators: list[Generator] = []
        """The copies of the generators of random numbers."""
        self._reachable, self._snapshot, self._is_quiet = reachable, snapshot, is_quiet
        self._copies: dict[Hashable, tuple[object, Any]] = {}
        self._modules: dict[int, ModuleType] = {}
        self._unfilled: list[Callable[[], object]] = []
        self._depth = 0
        self._builtins = vars(builtins) | {"print": self(print), "__import__": self._of_result(builtins.__import__)}

    def __call__(self, value: T) -> T:
        """The copy, which is the same each time. What the snapshot lacks is copied as it is now."""
        if type(value) in ATOMS or self._depth > _DEEPEST:
            return value
        if (key := key_of(value)) not in self._copies:
            self._depth += 1
            try:
                self._copies.setdefault(key, (value, self._made(value, key)))
                while self._depth == 1 and self._unfilled:
                    self._unfilled.pop()()
            finally:
                self._depth -= 1
        return self._copies[key][1]

    def substitute(self, value: object, stand_in: object) -> None:
        """Let all copies hold the stand-in where the originals hold this value."""
        self._copies[key_of(value)] = value, stand_in

    def _made(self, value: Any, key: Hashable) -> object:
        if self._is_quiet and (silent := quiet(value)) is not value:
            return silent
        if (form := self._reachable.form_of(value)) is Form.OPAQUE:
            return value
        content = self._snapshot.get(key) or content_of(value, form)
        match form:
            case Form.GENERATOR:
                return self._generator(value)
            case Form.PICKLED | Form.ITERATOR if content.items:
                return pickle.loads(content.items[0])
            case Form.ITERATOR:
                return _spent()
            case Form.WRAPPER:
                return self._wrapper(value, self._all(content.items))
            case Form.CACHE:
                return self._cache(value, content)
            case Form.VARIABLE:
                return self._filled(value, None, partial(self._fill_variable, value, content))
            case Form.CELL:
                return self._filled(value, cell := CellType(), partial(self._fill_cell, cell, content))
            case Form.MODULE:
                variables = [Variable(vars(value), name) for name in self._reachable.names]
                return self._filled(value, self._module(vars(value)), partial(self._all, variables))
            case Form.FUNCTION:
                return self._function(value, content)
            case Form.CLASS if _can_be_copied(value):
                return self._class(value, content)
            case Form.OBJECT if type(value) in (tuple, frozenset, set) and self._is_constant(value, content):
                return value
            case Form.OBJECT if not _interns(value):
                return self._object(value, content)
        return value

    def _is_constant(self, container: object, content: Content) -> bool:
        """Whether the original will do. It must for an unchanged set whose copy would have another order."""
        if type(container) is set:
            states = (self._reachable.start.get(key_of(container), content), content_of(container, Form.OBJECT))
            if not all(map(content.is_same, states)) or list(set(content.items)) == content.items:
                return False
        return all(map(is_, content.items, self._all(content.items)))

    def _filled(self, value: object, empty: T, fill: Callable[[], object]) -> T:
        """Known before it is filled, since it may hold itself. A long chain is filled in stretches."""
        if (known := self._copies.setdefault(key_of(value), (value, empty))[1]) is not empty:
            return known
        if self._depth < _DEEPEST_AT_ONCE:
            fill()
        else:
            self._unfilled.append(fill)
        return empty

    def _all(self, items: list[T]) -> list[T]:
        return list(items) if ATOMS.issuperset(map(type, items)) else list(map(self, items))

    def _of_result(self, function: Callable[..., T]) -> Callable[..., T]:
        return lambda *arguments, **options: self(function(*arguments, **options))

    def _module(self, namespace: dict[str, object]) -> ModuleType:
        if id(namespace) not in self._modules:
            module = self._modules[id(namespace)] = ModuleType("copy")
            vars(module).update(namespace, __builtins__=self._builtins)
        return self._modules[id(namespace)]

    def _fill_variable(self, variable: Variable, content: Content) -> None:
        namespace = vars(self._module(variable.namespace))
        namespace.pop(variable.name, None)
        for item in content.items:
            namespace[variable.name] = self(item)

    def _fill_cell(self, cell: CellType, content: Content) -> None:
        for item in content.items:
            cell.cell_contents = self(item)

    def _function(self, function: FunctionType, content: Content) -> FunctionType:
        is_users, namespace = self._reachable.is_users(package_of(function)), function.__globals__
        # The cells are filled after the function is known, since it may hold itself.
        depth, self._depth = self._depth, _DEEPEST_AT_ONCE
        waiting, cells = len(self._unfilled), tuple(map(self, function.__closure__ or ()))
        fills, self._unfilled[waiting:], self._depth = self._unfilled[waiting:], [], depth
        own = vars(self._module(namespace)) if is_users else namespace
        made = FunctionType(function.__code__, own, function.__name__, None, cells)
        made.__qualname__ = function.__qualname__

        def fill() -> None:
            for each in fills:
                each()
            made.__defaults__, made.__kwdefaults__ = self._all(content.items)
            vars(made).update({name: self(item) for name, item in content.named.items()})
            self._all([Variable(namespace, name) for name in names_in(function.__code__) if is_users])

        return self._filled(function, made, fill)

    def _wrapper(self, value: object, parts: list[Any]) -> object:
        if type(value) is BuiltinMethodType:
            return value if parts[0] is value.__self__ else getattr(parts[0], value.__name__)
        return partial(parts[0], *parts[1], **parts[2]) if type(value) is partial else type(value)(*parts)

    def _cache(self, cached: "_lru_cache_wrapper[object]", content: Content) -> object:
        now = cached.cache_info()
        holds_all = now.misses == content.named["misses"] and now.currsize != now.maxsize

        def compute(*arguments: object, **options: object) -> object:
            if holds_all and is_immutable((*arguments, *options.values())):  # It may have taken long.
                return self(cached(*arguments, **options))
            return self(cached.__wrapped__)(*arguments, **options)

        return lru_cache(**cached.cache_parameters())(compute)

    def _generator(self, generator: Generator) -> Generator:
        with suppress(NotImplementedError):  # The system's generator has no state.
            self.generators.append(generator := copy.deepcopy(generator))
        return generator

    def _class(self, kind: type, content: Content) -> type:
        names = ("__slots__", "__module__", "__orig_bases__")
        first = {name: content.named[name] for name in names if name in content.named}
        try:
            made = type(kind)(kind.__name__, self(kind.__bases__), first | {"__qualname__": kind.__qualname__})
        except TypeError:  # A base of another package wants more.
            return kind

        def fill() -> None:
            for name, item in content.named.items():
                # With __init_subclass__, the copy of a subclass would be registered a second time.
                if not isinstance(item, MemberDescriptorType) and name != "__init_subclass__":
                    type.__setattr__(made, name, self(item))

        return self._filled(kind, made, fill)

    def _object(self, value: object, content: Content) -> object:
        made: object
        if isinstance(value, Party | np.ndarray):
            made = copy.copy(value)
        elif not _can_be_copied(type(value)):
            return value
        elif (layout := _layout_of(type(value))) in (tuple, frozenset):
            made = layout.__new__(self(type(value)), self._all(content.items))
        elif isinstance(value, deque):
            deque.__init__(made := deque.__new__(self(type(value))), (), value.maxlen)
        else:
            try:
                made = layout.__new__(self(type(value)))
            except TypeError:  # Part of it is written in another language.
                return value
        return self._filled(value, made, partial(self._fill_object, value, made, content))

    def _fill_object(self, value: object, made: object, content: Content) -> None:
        # Atoms first, since its hash may be needed on the way.
        for copied in (lambda item: item if type(item) in ATOMS else None, self):
            for name, item in content.named.items():
                if isinstance(getattr(type(made), name, None), MemberDescriptorType):
                    object.__setattr__(made, name, copied(item))
                else:
                    vars(made)[name] = copied(item)
        if isinstance(value, defaultdict) and isinstance(made, defaultdict):
            made.default_factory = self(value.default_factory)
        items, layout = self._all(content.items), _layout_of(type(made))
        if isinstance(made, np.ndarray):
            for place, item in zip(np.ndindex(made.shape), items, strict=False):
                made[place] = item
        elif isinstance(made, dict):
            for key, item in zip(items[::2], items[1::2], strict=True):
                layout.__setitem__(made, key, item)
        elif isinstance(made, set):
            layout.update(made, items)
        elif isinstance(made, list | deque):
            layout.extend(made, items)


def _layout_of(kind: type) -> Any:
    return next(base for base in kind.__mro__ if base.__flags__ & _WRITTEN_IN_C)


def _can_be_copied(kind: type) -> bool:
    """A class with `bit_size` is immutable, and a second finaliser would close what the first still needs."""
    is_plain = type(kind) is type or isinstance(kind, ABCMeta)
    return is_plain and _layout_of(kind) in _LAYOUTS and not hasattr(kind, "bit_size") and not hasattr(kind, "__del__")


def _interns(value: object) -> bool:
    """Whether this is a table of the one object for each value. A copy would make a second of each."""
    last = list(value.values())[-1:] if type(value) is dict else ()
    return any(isinstance(each, weakref.ref) or hasattr(type(each), "bit_size") for each in last)


def _spent() -> Iterator[object]:
    """In place of an iterator that cannot be copied. To take from the real one would change it."""

    def refuse() -> NoReturn:
        raise RuntimeError("This iterator is shared by the parties.")

    return iter(refuse, None)
