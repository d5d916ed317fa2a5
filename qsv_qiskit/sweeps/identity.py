"""A digest that names exactly the user's code and all the values that it reaches, the same in every process.

The user's own functions, classes and modules are described by what they hold. Those of a library are described by their
names, and the library by its version. That is enough only for a library that computes and does not look outside, so
those are listed. Code that reaches anything else, such as a file or the environment, cannot be identified.

The audit's fingerprints would not do: they compare two runs of one program, and so take `max` and `min` to be alike.
"""

import builtins
import copyreg
import functools
import hashlib
import inspect
import re
import sys
import types
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ControlledGate, Instruction, ParameterExpression, ParameterVector, QuantumCircuit
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping

from .. import __version__
from ..party.audit.fingerprint import attributes_of, cell_contents
from ..party.audit.imports import codes_in, imported_by, imports_in
from ..party.audit.reachable import CACHED_FUNCTION, OUR_PACKAGE, package_of, reachable_from
from ..verification.proofs.opcodes import attributes_in, globals_in

_STANDARD_LIBRARY = frozenset(
    """
    __future__ abc array bisect builtins cmath collections contextlib copy copyreg dataclasses decimal enum fractions
    functools hashlib heapq itertools json logging math numbers operator pprint random re reprlib statistics string
    struct textwrap types typing warnings
    """.split()  # noqa: SIM905 (A list of so many words would take a page.)
)
_LIBRARIES = frozenset({OUR_PACKAGE, "networkx", "numpy", "qiskit", "rustworkx", "scipy", "sympy"})
_LOOKS_OUTSIDE = re.compile(
    r"open|input|eval|exec|globals|breakpoint|__import__|__builtins__|__globals__"
    r"|load|loadtxt|loadmat|(load|read|open)_\w+|genfromtxt|fromfile|fromregex|memmap|DataSource|\w+_file"
    r"|io|datasets|readwrite|qpy"
)
"""The functions and submodules of the listed libraries that read a file, or run what they are given as text."""

_ATOMS = (type(None), type(...), type(NotImplemented), bool, float, complex, str, bytes)
_OF_PYTHON = re.compile(
    r"__(builtins|cached|dict|doc|file|firstlineno|loader|path|slotnames|spec|warningregistry|weakref)__|_abc_impl"
    r"|__annotat\w+"
)
"""What Python keeps in a module or a class for itself. It may differ between processes, and changes no result."""
_STANDARD_GATES = {gate.base_class for gate in get_standard_gate_name_mapping().values()} | {UnitaryGate}
_DESCRIPTORS = (
    types.MemberDescriptorType,
    types.GetSetDescriptorType,
    types.MethodDescriptorType,
    types.WrapperDescriptorType,
)


class Identity(NamedTuple):
    digest: str
    unknowns: list[str]
    """What the code reaches that the digest does not cover."""
    versions: dict[str, str]
    """Those of the libraries that it names."""
    own_modules: list[ModuleType]
    """The user's modules that it reaches as such, or imports as it runs."""
    homes: set[str]
    """The names of the modules in which its functions and classes are defined."""


def identity_of(value: object) -> Identity:
    description = _Description(reachable_from([value]).is_users)
    try:
        digest = description.of(value)
    except RecursionError:
        digest = ""
        description.unknowns.append("a value that is nested too deeply")
    versions = {name: str(getattr(import_module(name), "__version__", "")) for name in sorted(description.libraries)}
    unknowns = list(dict.fromkeys(description.unknowns))
    return Identity(digest, unknowns, versions, list(description.modules), description.homes)


def version_of_this_package() -> str:
    """Its number, and a digest of its source, since a checkout changes while its number stays."""
    root = Path(__file__).parents[1]
    sources = [path.read_text(encoding="utf-8") for path in sorted(root.rglob("*.py"))]
    return f"{__version__}+{_hashed(*sources)[:12]}"


def _hashed(*parts: str) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


class _Description:
    """One walk through a value. An object that is met again is named by the order in which it was first met."""

    def __init__(self, is_users: Callable[[str], bool]) -> None:
        self.unknowns: list[str] = []
        self.libraries: set[str] = set()
        self.modules: dict[ModuleType, None] = {}
        self.homes: set[str] = set()
        self._is_users = is_users
        self._met: dict[int, tuple[int, object]] = {}

    def of(self, value: Any) -> str:
        """A text that stands for the value: its own if that is short, its name in a library, or a hash of its parts."""
        kind = type(value)
        if kind in _ATOMS:
            return repr(value)
        if kind is int:
            return hex(value)
        if kind is tuple:
            return _hashed("tuple", *map(self.of, value))
        if kind is frozenset:
            return _hashed("frozenset", *self._in_any_order(value))
        if kind is CodeType:
            return self._of_code(value)
        if (name := self._name_in_a_library(value)) is not None:
            return name
        if id(value) in self._met:
            return f"again {self._met[id(value)][0]}"
        self._met[id(value)] = len(self._met), value  # Kept alive, so that no other object gets its id.
        return _hashed(kind.__qualname__, *map(self.of, self._parts_of(value)))

    def _in_any_order(self, members: Iterable[object]) -> list[str]:
        """The order of a set differs between processes, so no member is described by way of another."""
        before, digests = self._met, []
        for member in members:
            self._met = dict(before) if type(member) not in (*_ATOMS, int) else before
            digests.append(self.of(member))
        self._met = before
        return sorted(digests)

    def _of_code(self, code: CodeType) -> str:
        """All but where it stands, so that a comment changes nothing."""
        flags = code.co_flags & ~inspect.CO_NESTED
        arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, flags
        names = code.co_name, code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
        return self.of(("code", code.co_code, code.co_exceptiontable, code.co_consts, arguments, names))

    def _name_in_a_library(self, value: object) -> str | None:
        """The full name of a module, class or function, if it is not the user's and can be found by that name."""
        if isinstance(value, ModuleType):
            module, name = value.__name__, ""
        elif isinstance(value, type) or (callable(value) and hasattr(value, "__qualname__")):
            module, name = getattr(value, "__module__", None) or "builtins", value.__qualname__
            is_a_builtin_type = isinstance(value, type) and module == "builtins"
            if _found_by_name(module, name) is not value and not is_a_builtin_type:
                return None
        else:
            return None
        if self._is_users(module.partition(".")[0]):
            return None
        self._note_library(module, name)
        return f"{module}:{name}"

    def _note_library(self, module: str, name: str = "") -> None:
        package = module.partition(".")[0].lstrip("_") if module != "__future__" else module
        if package in _LIBRARIES:
            self.libraries.add(package)
        looks_outside = any(map(_LOOKS_OUTSIDE.fullmatch, [*module.split("."), name]))
        if package not in _LIBRARIES | _STANDARD_LIBRARY or looks_outside:
            self.unknowns.append(f"`{module}.{name}`" if name else f"`{module}`")

    def _parts_of(self, value: Any) -> Iterable[object]:
        """All that decides what the value does."""
        kind = type(value)
        if kind is FunctionType:
            return self._parts_of_function(value)
        if isinstance(value, ModuleType):
            self.modules[value] = None
            return value.__name__, _members_of(value)
        if isinstance(value, type):
            self.homes.add(value.__module__)
            return value.__qualname__, kind, value.__bases__, _members_of(value)
        if kind in (staticmethod, classmethod, CACHED_FUNCTION):
            return [value.__wrapped__]
        if kind is property:
            return value.fget, value.fset, value.fdel
        if kind is functools.cached_property:
            return [value.func]
        if kind is types.MethodType:
            return value.__func__, value.__self__
        if kind in _DESCRIPTORS:
            return value.__objclass__, value.__name__
        if kind in (dict, types.MappingProxyType):
            return value.items()
        if kind is list:
            return value
        if isinstance(value, set | frozenset):
            return kind, *self._in_any_order(value), attributes_of(value)
        if kind is np.ndarray and not value.dtype.hasobject:
            return str(value.dtype), value.shape, value.tobytes()
        if isinstance(value, ParameterExpression):  # Without its id, which is drawn anew in each process.
            return [str(value)]
        if isinstance(value, ParameterVector):
            return value.name, len(value)
        if isinstance(value, QuantumCircuit | Instruction):
            return self._parts_of_gates(value)
        return self._recipe_of(value)

    def _parts_of_function(self, function: FunctionType) -> Iterable[object]:
        """Its code and what it holds; and of a user's function, the globals and modules that it names."""
        code, variables = function.__code__, function.__globals__
        yield from (code, function.__defaults__, function.__kwdefaults__, attributes_of(function))
        yield cell_contents(function)
        if not self._is_users(package_of(function)):  # It was made by a library's function, such as a decorator.
            self._note_library(str(variables.get("__name__")))
            return
        self.homes.add(str(function.__module__))
        for each in codes_in(code):
            used = globals_in(each)
            yield {name: variables[name] for name in sorted(used) if name in variables}
            for name in used - variables.keys():
                if hasattr(builtins, name):
                    self._note_library("builtins", name)
            for level, _, module in imports_in(each):
                if not level and not self._is_users(module.partition(".")[0]):
                    self._note_library(module)
            yield list(imported_by(each, variables, self._is_users))
            for name in sorted(attributes_in(each) - {"input"}):
                if _LOOKS_OUTSIDE.fullmatch(name):  # As in `np.load`.
                    self.unknowns.append(f"`{name}`")

    def _parts_of_gates(self, value: QuantumCircuit | Instruction) -> Iterable[object]:
        """Without the names, in which Qiskit numbers what it has made so far."""
        if isinstance(value, QuantumCircuit):
            yield from (type(value), value.num_qubits, value.num_clbits, value.global_phase)
            for step in value.data:
                yield step.operation, [value.find_bit(bit).index for bit in (*step.qubits, *step.clbits)]
            return
        yield from (value.base_class, value.num_qubits, value.params)
        yield value.ctrl_state if isinstance(value, ControlledGate) else None
        if self._is_users(package_of(value.base_class)):
            yield {name: item for name, item in attributes_of(value).items() if name != "_definition"}
        if value.base_class not in _STANDARD_GATES:
            yield value.definition

    def _recipe_of(self, value: object) -> Iterable[object]:
        """What pickle would make it from, and so what a worker gets."""
        reduce = copyreg.dispatch_table.get(type(value), lambda each: each.__reduce_ex__(4))
        try:
            recipe = reduce(value)
        except (TypeError, AttributeError):
            self.unknowns.append(f"a {type(value).__name__}")
            return ()
        if isinstance(recipe, str):
            return type(value), recipe
        maker, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
        if isinstance(state, dict) and not self._is_users(package_of(type(value))):
            state = {name: item for name, item in state.items() if not _is_cached(type(value), name)}
        return type(value), maker, arguments, state, list(items or ()), list(pairs or ())


def _found_by_name(module: str, name: str) -> object:
    found: object = sys.modules.get(module)
    for step in name.split("."):
        found = getattr(found, step, None)
    return found


def _members_of(owner: ModuleType | type) -> list[tuple[str, object]]:
    return [(name, item) for name, item in sorted(attributes_of(owner).items()) if not _OF_PYTHON.fullmatch(name)]


def _is_cached(kind: type, name: str) -> bool:
    """Whether an attribute of a library's object is there only because someone has asked for it."""
    return isinstance(getattr(kind, name, None), functools.cached_property)
