"""Copy a user's program with its functions, classes and variables, as a snapshot found them.

The audit runs such a copy, which can then neither see nor change the originals. If `program` appends to a global list
`seen`, then `Copier(reachable, snapshot)(program)` is a new function with the same code but globals of its own, in
which `seen` is a new list with the items that the snapshot has for it.

Each object is copied once, so what two originals share, their copies share too. An object may hold itself, so most
are copied in two parts: an empty copy is made and registered, and is then *filled* with the copies of its content.
The `Form` of a value says what its content is. Libraries' code, and all else that cannot be copied, is shared.

No library does this. `copy.deepcopy` shares functions and classes, and so all that they hold; cloudpickle shares
importable ones, and writes into the original of any other class.
"""

import builtins
import copy
import pickle
import weakref
from abc import ABCMeta
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import _lru_cache_wrapper, cache, lru_cache, partial
from operator import is_
from types import BuiltinMethodType, CellType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any, NoReturn, TypeVar

import numpy as np

from ..api import Party
from ..messages import is_immutable
from .cached_calls import note_call, reads_what_has_changed
from .contents import ATOMS, CONTAINERS, Content, Form, Snapshot, Variable, content_of, key_of
from .imports import names_in
from .quiet import quiet
from .randomness import RandomGenerator
from .reachable import Reachable, package_of

T = TypeVar("T")

_Fill = Callable[[], object]
"""A function that puts the content into an empty copy."""

_COPYABLE_BUILTIN_BASES = frozenset({object, *CONTAINERS, OrderedDict, defaultdict})
_IMMUTABLE_TYPE_FLAG = 1 << 8
"""CPython's `Py_TPFLAGS_IMMUTABLETYPE`, which marks the classes that are written in C."""
_NEEDED_TO_CREATE_A_CLASS = ("__slots__", "__module__", "__orig_bases__")

_DEPTH_TO_POSTPONE = 40
"""From this depth of recursion on, copies are filled later, so that a long chain does not overflow the stack."""
_DEPTH_TO_GIVE_UP = 120
"""Past this depth the original is shared. Only what cannot be filled later, such as a tuple, nests so deep."""


class Copier:
    """A function from each part of a program to its copy."""

    def __init__(self, reachable: Reachable, snapshot: Snapshot, is_quiet: bool = True) -> None:
        """The copies get the content that `snapshot` has for their originals. Quiet ones print and log nothing."""
        self.generators: list[RandomGenerator] = []
        """The copies that it has made of generators of random numbers."""
        self._reachable = reachable
        self._snapshot = snapshot
        self._is_quiet = is_quiet
        self._copies: dict[Hashable, Any] = {}
        """By the `key_of` the original."""
        self._originals: list[object] = []
        """Keeps them alive, so that no other object gets one of their keys."""
        self._modules: dict[int, ModuleType] = {}
        """The copy of each module, by the id of the original's globals."""
        self._postponed: list[_Fill] = []
        self._depth = 0
        self._builtins = vars(builtins) | {
            "print": self(print),
            "__import__": self._with_result_copied(builtins.__import__),
        }

    def __call__(self, value: T) -> T:
        """The copy of a value, which is the same each time. What the snapshot lacks is copied as it is at present."""
        if type(value) in ATOMS or self._depth > _DEPTH_TO_GIVE_UP:
            return value
        key = key_of(value)
        if key not in self._copies:
            self._originals.append(value)
            self._depth += 1
            try:
                self._copies.setdefault(key, self._make_copy(value, key))
                is_outermost = self._depth == 1
                while is_outermost and self._postponed:
                    fill = self._postponed.pop()
                    fill()
            finally:
                self._depth -= 1
        return self._copies[key]

    def substitute(self, value: object, stand_in: object) -> None:
        """Let all copies hold the stand-in where the originals hold this value."""
        self._originals.append(value)
        self._copies[key_of(value)] = stand_in

    def _make_copy(self, value: Any, key: Hashable) -> object:
        """Copy a value in the way that its form needs. Gives the value itself if it cannot or need not be copied."""
        if self._is_quiet:
            stand_in = quiet(value)
            if stand_in is not value:
                return stand_in
        form = self._reachable.form_of(value)
        if form is Form.OPAQUE:
            return value
        content = self._snapshot.get(key) or content_of(value, form)
        match form:
            case Form.RANDOM_GENERATOR:
                return self._copy_random_generator(value)
            case Form.PICKLED | Form.ITERATOR if content.items:
                return pickle.loads(content.items[0])
            case Form.ITERATOR:
                return _failing_iterator()
            case Form.WRAPPER:
                return _rewrapped(value, self._copy_all(content.items))
            case Form.CACHE:
                return self._copy_cached_function(value, content)
            case Form.VARIABLE:  # Its copy is no object, but an entry in the copy of its module.
                return self._register_and_fill(value, None, partial(self._fill_variable, value, content))
            case Form.CELL:
                cell = CellType()
                return self._register_and_fill(value, cell, partial(self._fill_cell, cell, content))
            case Form.MODULE:
                variables = [Variable(vars(value), name) for name in self._reachable.names]
                module = self._module_for(vars(value))
                return self._register_and_fill(value, module, partial(self._copy_all, variables))
            case Form.FUNCTION:
                return self._copy_function(value, content)
            case Form.CLASS if _is_copyable_class(value):
                return self._copy_class(value, content)
            case Form.OBJECT if type(value) in (tuple, frozenset, set) and self._is_left_uncopied(value, content):
                return value
            case Form.OBJECT if not _is_interning_table(value):
                return self._copy_object(value, content)
        return value

    def _copy_all(self, items: list[T]) -> list[T]:
        if ATOMS.issuperset(map(type, items)):  # This is quick for a long list of numbers.
            return list(items)
        return list(map(self, items))

    def _register_and_fill(self, original: object, empty: T, fill: _Fill) -> T:
        """Make `empty` the copy of `original`, and only then fill it, since it may hold itself.

        Deep in the recursion, the filling is left to the outermost call.
        """
        registered = self._copies.setdefault(key_of(original), empty)
        if registered is not empty:  # Making the empty copy led back to the original, which was copied on the way.
            return registered
        if self._depth < _DEPTH_TO_POSTPONE:
            fill()
        else:
            self._postponed.append(fill)
        return empty

    def _is_left_uncopied(self, container: object, content: Content) -> bool:
        """Whether a tuple, a frozenset or a set stands for its own copy. For that, each item must be its own copy.

        A set can change, so it is shared only where it must be: if it has not changed, and a copy of it would have
        its items in another order.
        """
        if type(container) is set:
            at_start = self._reachable.start.get(key_of(container), content)
            at_present = content_of(container, Form.OBJECT)
            is_unchanged = content.is_same(at_start) and content.is_same(at_present)
            if not is_unchanged:
                return False
            copy_has_same_order = list(set(content.items)) == content.items
            if copy_has_same_order:
                return False
        return all(map(is_, content.items, self._copy_all(content.items)))

    def _with_result_copied(self, function: Callable[..., T]) -> Callable[..., T]:
        """Wrap a function so that it gives the copy of its result. Thus an `import` in a copy gets a copied module."""
        return lambda *arguments, **options: self(function(*arguments, **options))

    def _module_for(self, namespace: dict[str, object]) -> ModuleType:
        """The copy of the module with these globals. It has the original values until `_fill_variable` replaces one."""
        if id(namespace) not in self._modules:
            module = ModuleType("copy")
            vars(module).update(namespace, __builtins__=self._builtins)
            self._modules[id(namespace)] = module
        return self._modules[id(namespace)]

    def _fill_variable(self, variable: Variable, content: Content) -> None:
        """Set a global in the copy of its module, or remove it there if it had no value in the snapshot."""
        namespace = vars(self._module_for(variable.namespace))
        namespace.pop(variable.name, None)
        if content.items:
            namespace[variable.name] = self(content.items[0])

    def _fill_cell(self, cell: CellType, content: Content) -> None:
        if content.items:
            cell.cell_contents = self(content.items[0])

    def _copy_function(self, function: FunctionType, content: Content) -> FunctionType:
        """A function with the same code, and copies of its closure and defaults; and of its globals, if a user's."""
        is_users = self._reachable.is_users(package_of(function))
        # The cells are filled only after the function is registered, since they may hold the function.
        cells, cell_fills = self._unfilled_cells_for(function)
        namespace = vars(self._module_for(function.__globals__)) if is_users else function.__globals__
        new_function = FunctionType(function.__code__, namespace, function.__name__, None, cells)
        new_function.__qualname__ = function.__qualname__

        def fill() -> None:
            for fill_cell in cell_fills:
                fill_cell()
            new_function.__defaults__, new_function.__kwdefaults__ = self._copy_all(content.items)
            vars(new_function).update({name: self(item) for name, item in content.named.items()})
            if is_users:
                self._copy_all([Variable(function.__globals__, name) for name in names_in(function.__code__)])

        return self._register_and_fill(function, new_function, fill)

    def _unfilled_cells_for(self, function: FunctionType) -> tuple[tuple[CellType, ...], list[_Fill]]:
        """The copies of the cells of a function's closure, and the fills that the new ones among them still need."""
        real_depth = self._depth
        already_postponed = len(self._postponed)
        self._depth = _DEPTH_TO_POSTPONE  # So each fill is postponed, and can be taken off that list.
        cells = tuple(map(self, function.__closure__ or ()))
        self._depth = real_depth
        fills = self._postponed[already_postponed:]
        del self._postponed[already_postponed:]
        return cells, fills

    def _copy_cached_function(self, cached: "_lru_cache_wrapper[object]", content: Content) -> object:
        """A function with a new and empty cache.

        Results may have taken long, so it asks the original for them if that has gained none since the snapshot, is
        not full, and cannot be stale. Otherwise it computes them with a copy of the function under the cache.
        """
        statistics = cached.cache_info()
        can_ask_original = statistics.misses == content.named["misses"] and statistics.currsize != statistics.maxsize
        reads_a_change = cache(partial(reads_what_has_changed, cached, self._reachable, self._snapshot))

        def compute(*arguments: object, **options: object) -> object:
            call = (arguments, tuple(options.items()))
            is_fresh = is_immutable((*arguments, *options.values())) and note_call(cached, call, reads_a_change())
            if is_fresh and can_ask_original:
                return self(cached(*arguments, **options))
            return self(cached.__wrapped__)(*arguments, **options)

        return lru_cache(**cached.cache_parameters())(compute)

    def _copy_random_generator(self, generator: RandomGenerator) -> RandomGenerator:
        """Copy a generator as it is at present, and add the copy to `generators`."""
        with suppress(NotImplementedError):  # The system's generator has no state, and is shared.
            generator = copy.deepcopy(generator)
            self.generators.append(generator)
        return generator

    def _copy_class(self, cls: type, content: Content) -> type:
        """A class with copies of the bases and of the attributes, or the original if no such class can be made."""
        namespace = {name: content.named[name] for name in _NEEDED_TO_CREATE_A_CLASS if name in content.named}
        namespace["__qualname__"] = cls.__qualname__
        metaclass = type(cls)
        try:
            new_class = metaclass(cls.__name__, self(cls.__bases__), namespace)
        except TypeError:  # A base of another package wants more.
            return cls

        def fill() -> None:
            for name, item in content.named.items():
                is_slot = isinstance(item, MemberDescriptorType)  # The new class has made its own.
                # With __init_subclass__, the copy of a subclass would be registered a second time.
                if not is_slot and name != "__init_subclass__":
                    type.__setattr__(new_class, name, self(item))

        return self._register_and_fill(cls, new_class, fill)

    def _copy_object(self, value: object, content: Content) -> object:
        """Copy a container or an instance without running its `__init__`. Gives the original if that cannot be done."""
        new_object: object
        if isinstance(value, Party | np.ndarray):
            new_object = copy.copy(value)
        elif not _is_copyable_class(type(value)):
            return value
        elif (base := _builtin_base_of(type(value))) in (tuple, frozenset):  # These cannot get their items later.
            new_object = base.__new__(self(type(value)), self._copy_all(content.items))
        elif isinstance(value, deque):
            new_deque = deque.__new__(self(type(value)))
            deque.__init__(new_deque, (), value.maxlen)
            new_object = new_deque
        else:
            try:
                new_object = base.__new__(self(type(value)))
            except TypeError:  # Part of it is written in another language.
                return value
        return self._register_and_fill(value, new_object, partial(self._fill_object, value, new_object, content))

    def _fill_object(self, original: object, new_object: object, content: Content) -> None:
        """Give the copy of a container or an instance its attributes and its items."""
        # Its hash may be needed while its attributes are copied. So it first gets the atoms, and None for the rest.
        for name, item in content.named.items():
            _set_attribute(new_object, name, item if type(item) in ATOMS else None)
        for name, item in content.named.items():
            _set_attribute(new_object, name, self(item))
        if isinstance(original, defaultdict) and isinstance(new_object, defaultdict):
            new_object.default_factory = self(original.default_factory)
        _add_items(new_object, self._copy_all(content.items))


def _set_attribute(owner: object, name: str, value: object) -> None:
    """Set a slot or an entry of `__dict__`, without running any code of the owner's class."""
    if isinstance(getattr(type(owner), name, None), MemberDescriptorType):
        object.__setattr__(owner, name, value)
    else:
        vars(owner)[name] = value


def _add_items(container: object, items: list[object]) -> None:
    """Put items into an array or a mutable container, by the methods of its built-in base and not of a subclass."""
    base = _builtin_base_of(type(container))
    if isinstance(container, np.ndarray):
        for index, item in zip(np.ndindex(container.shape), items, strict=False):
            container[index] = item
    elif isinstance(container, dict):
        keys, values = items[::2], items[1::2]
        for key, value in zip(keys, values, strict=True):
            base.__setitem__(container, key, value)
    elif isinstance(container, set):
        base.update(container, items)
    elif isinstance(container, list | deque):
        base.extend(container, items)


def _rewrapped(wrapper: object, parts: list[Any]) -> object:
    """A wrapper of the same type around other parts, which are in the order of `contents.WRAPPED_ATTRIBUTES`."""
    if type(wrapper) is BuiltinMethodType:  # Such as `seen.add`.
        (owner,) = parts
        return wrapper if owner is wrapper.__self__ else getattr(owner, wrapper.__name__)
    if type(wrapper) is partial:
        function, arguments, options = parts
        return partial(function, *arguments, **options)
    return type(wrapper)(*parts)


def _builtin_base_of(cls: type) -> Any:
    """The nearest base that is written in C, such as `dict` for `Counter`, or `object`. It may be the class itself."""
    return next(base for base in cls.__mro__ if base.__flags__ & _IMMUTABLE_TYPE_FLAG)


def _is_copyable_class(cls: type) -> bool:
    """Whether a class and its instances can and should be copied."""
    has_plain_metaclass = type(cls) is type or isinstance(cls, ABCMeta)
    if not has_plain_metaclass or _builtin_base_of(cls) not in _COPYABLE_BUILTIN_BASES:
        return False
    if hasattr(cls, "bit_size"):  # A message that can give its own size is immutable.
        return False
    return not hasattr(cls, "__del__")  # The copy's finaliser would close what the original still needs.


def _is_interning_table(value: object) -> bool:
    """Whether this is a dict that has the one object for each value, of which a copy would make a second.

    It is taken for one if its last value is a weak reference, or an immutable message with a `bit_size`.
    """
    if type(value) is not dict:
        return False
    last_value_if_any = list(value.values())[-1:]
    return any(isinstance(item, weakref.ref) or hasattr(type(item), "bit_size") for item in last_value_if_any)


def _failing_iterator() -> Iterator[object]:
    """A stand-in for an iterator that cannot be copied. It raises an error, since the real one must not be advanced."""

    def refuse() -> NoReturn:
        raise RuntimeError("This iterator is shared by the parties.")

    return iter(refuse, None)
