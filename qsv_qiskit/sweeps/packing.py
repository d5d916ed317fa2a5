"""The user's code as bytes for a worker, with nothing left for the worker to import.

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

_OF_THE_IMPORT = {"__builtins__", "__cached__", "__loader__", "__spec__"}
_MAKE_A_CLASS = ("_make_skeleton_class", "_make_skeleton_enum")

_registering = threading.Lock()
_importing = threading.RLock()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Makes copies that share nothing with their originals.

    cloudpickle would send a cached function by its name, and part a module from the globals of its functions. In a
    process that has a class already, it would give back that very class, with its methods overwritten.
    """

    def __init__(self, file: io.BytesIO, modules: Sequence[ModuleType], homes: set[str]) -> None:
        super().__init__(file)
        self._modules, self._homes = modules, homes
        self.globals_ref.update({id(_globals_of(module)): _GlobalsOf(module) for module in modules})

    def reducer_override(self, value: Any) -> object:
        if isinstance(value, ModuleType) and value in self._modules:
            members = {name: item for name, item in attributes_of(value).items() if name not in _OF_THE_IMPORT}
            return _empty_module, (value.__name__,), members
        if type(value) is CACHED_FUNCTION and value.__module__ in self._homes:
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is functools.cached_property:  # It may hold a lock.
            return type(value), (value.func,), {"attrname": value.attrname}
        recipe = super().reducer_override(value)
        if isinstance(value, type) and recipe is not NotImplemented and recipe[0].__name__ in _MAKE_A_CLASS:
            make, (*parts, _tracking_id, extra), *rest = recipe
            return make, (*parts, None, extra), *rest
        return recipe


@dataclass(eq=False)
class _GlobalsOf:
    """It is unpickled as the globals of the module's copy."""

    module: ModuleType

    def __reduce__(self) -> tuple[object, ...]:
        return _globals_of, (self.module,)


def _globals_of(module: ModuleType) -> dict[str, object]:
    return module.__dict__


def _empty_module(name: str) -> ModuleType:
    return ModuleType(name)


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> Callable[..., object]:
    return functools.lru_cache(**parameters)(function)


def packed(value: object, identities: Sequence[Identity]) -> bytes:
    """`identities` are those of the user's functions and values in it."""
    modules = [module for identity in identities for module in identity.own_modules]
    homes = {name for identity in identities for name in identity.homes}
    file = io.BytesIO()
    try:
        with _sent_by_value(homes):
            _Pickler(file, modules, homes).dump((modules, value))
    except Exception as error:  # Pickling runs the user's own code, and has no one error.
        raise InputError(
            f"The program and its claim cannot be sent to a worker ({error}). Keep them from using such objects."
        ) from None
    return file.getvalue()


@contextmanager
def unpacked(content: bytes) -> Iterator[Any]:
    """A fresh copy of the value. Within the block, importing a module of the user's gives its copy."""
    modules, value = pickle.loads(content)
    with _imported_as(modules) if modules else nullcontext():
        yield value


@contextmanager
def _sent_by_value(names: set[str]) -> Iterator[None]:
    with _registering:
        new = names - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in new if name in sys.modules]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


@contextmanager
def _imported_as(modules: Sequence[ModuleType]) -> Iterator[None]:
    copies = {module.__name__: module for module in modules}
    with _importing:  # All threads of a process share its modules.
        originals = {name: sys.modules[name] for name in copies if name in sys.modules}
        sys.modules.update(copies)
        try:
            yield
        finally:
            for name in copies:
                sys.modules.pop(name, None)
            sys.modules.update(originals)
