"""Pickle the user's code for a worker, with nothing left for the worker to import.

A worker may be unable to import the user's modules, or may have another version of them: an older one from earlier
work, or a newer one from the disk. So their functions, classes and variables all travel by value.
"""

import functools
import io
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import cloudpickle

from ..party.audit.fingerprint import attributes_of
from ..party.audit.reachable import CACHED_FUNCTION
from ..support.errors import InputError
from .identity import Identity

_SET_BY_IMPORT = {"__builtins__", "__cached__", "__loader__", "__spec__"}
"""The attributes that a module gets from the import system, and that its copy does without."""
_CLASS_CONSTRUCTORS = ("_make_skeleton_class", "_make_skeleton_enum")
"""The functions of cloudpickle that rebuild a class which was pickled by value."""

_registry_lock = threading.Lock()
_sys_modules_lock = threading.RLock()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler whose copies share nothing with their originals, even in the same process.

    cloudpickle would send a cached function by its name, and part a module from the globals of its functions. In a
    process that has a class already, it would give back that very class, with its methods overwritten.
    """

    def __init__(self, file: io.BytesIO, modules: Sequence[ModuleType], defining_modules: set[str]) -> None:
        """`modules` are pickled whole. `defining_modules` names those that define the user's functions and classes."""
        super().__init__(file)
        self._modules = modules
        self._defining_modules = defining_modules
        # cloudpickle gives each function the globals that it finds here under the id of the original's.
        for module in modules:
            self.globals_ref[id(_globals_of(module))] = _GlobalsOf(module)

    def reducer_override(self, value: Any) -> object:
        """Tell pickle how to make a value again: a constructor, its arguments, and perhaps a state."""
        if isinstance(value, ModuleType) and value in self._modules:
            members = {name: item for name, item in attributes_of(value).items() if name not in _SET_BY_IMPORT}
            return _empty_module, (value.__name__,), members
        if type(value) is CACHED_FUNCTION and value.__module__ in self._defining_modules:
            return _with_new_cache, (value.__wrapped__, value.cache_parameters())
        if type(value) is functools.cached_property:  # It may hold a lock.
            return type(value), (value.func,), {"attrname": value.attrname}
        recipe = super().reducer_override(value)
        if isinstance(value, type) and recipe is not NotImplemented and recipe[0].__name__ in _CLASS_CONSTRUCTORS:
            constructor, arguments, *rest_of_recipe = recipe
            # By the tracking id cloudpickle would find the original class again. Without one it makes a new class.
            *definition, _tracking_id, extra = arguments
            return constructor, (*definition, None, extra), *rest_of_recipe
        return recipe


@dataclass(eq=False)
class _GlobalsOf:
    """A placeholder for a module's globals, which is unpickled as the globals of the module's copy."""

    module: ModuleType

    def __reduce__(self) -> tuple[object, ...]:
        return _globals_of, (self.module,)


def _globals_of(module: ModuleType) -> dict[str, object]:
    return module.__dict__


def _empty_module(name: str) -> ModuleType:
    return ModuleType(name)


def _with_new_cache(function: Callable[..., object], parameters: dict[str, Any]) -> Callable[..., object]:
    return functools.lru_cache(**parameters)(function)


def packed(value: object, identities: Sequence[Identity]) -> bytes:
    """Pickle a value with all the user's code in it. `identities` are those of its functions and values."""
    modules = [module for identity in identities for module in identity.own_modules]
    defining_modules = {name for identity in identities for name in identity.defining_modules}
    file = io.BytesIO()
    try:
        with _pickling_by_value(defining_modules):
            _Pickler(file, modules, defining_modules).dump((modules, value))
    except Exception as error:  # Pickling runs the user's own code, and has no one error.
        raise InputError(
            f"The program and its claim cannot be sent to a worker ({error}). Keep them from using such objects."
        ) from None
    return file.getvalue()


@contextmanager
def unpacked(content: bytes) -> Iterator[Any]:
    """Give a fresh copy of a packed value. Within the block, importing a module of the user's gives its copy."""
    modules, value = pickle.loads(content)
    with _standing_in_sys_modules(modules) if modules else nullcontext():
        yield value


@contextmanager
def _pickling_by_value(names: set[str]) -> Iterator[None]:
    """Within this block, cloudpickle sends what the named modules define by value, and not by name."""
    with _registry_lock:
        unregistered = names - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in unregistered if name in sys.modules]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


@contextmanager
def _standing_in_sys_modules(modules: Sequence[ModuleType]) -> Iterator[None]:
    """Within this block, these copies take the places of the modules with the same names."""
    copies = {module.__name__: module for module in modules}
    with _sys_modules_lock:  # All threads of a process share its modules.
        originals = {name: sys.modules[name] for name in copies if name in sys.modules}
        sys.modules.update(copies)
        try:
            yield
        finally:
            for name in copies:
                sys.modules.pop(name, None)
            sys.modules.update(originals)
