"""Hash a user's code with all the values that it reaches, so that a journal can tell whether that has changed.

The digest is the same in every process. For `lambda outputs: sum(outputs) == WANTED` it covers the bytecode and the
value of the global `WANTED`, but not the file, the line numbers or the comments.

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

_TRUSTED_STANDARD_MODULES = frozenset(
    """
    __future__ abc array bisect builtins cmath collections contextlib copy copyreg dataclasses decimal enum fractions
    functools hashlib heapq itertools json logging math numbers operator pprint random re reprlib statistics string
    struct textwrap types typing warnings
    """.split()  # noqa: SIM905 (A list of so many words would take a page.)
)
_TRUSTED_LIBRARIES = frozenset({OUR_PACKAGE, "networkx", "numpy", "qiskit", "rustworkx", "scipy", "sympy"})
_LOOKS_OUTSIDE = re.compile(
    r"open|input|eval|exec|globals|breakpoint|__import__|__builtins__|__globals__"
    r"|load|loadtxt|loadmat|(load|read|open)_\w+|genfromtxt|fromfile|fromregex|memmap|DataSource|\w+_file"
    r"|io|datasets|readwrite|qpy"
)
"""The functions and submodules of the listed libraries that read a file, or run what they are given as text."""

_ATOMS = (type(None), type(...), type(NotImplemented), bool, float, complex, str, bytes)
_PYTHON_BOOKKEEPING = re.compile(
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
    """The digest of a value of the user's, and what else was learnt on the way through it."""

    digest: str
    unknowns: list[str]
    """What the code reaches that the digest does not cover."""
    versions: dict[str, str]
    """The version of each library that it names."""
    own_modules: list[ModuleType]
    """The user's modules that it reaches as such, or imports as it runs."""
    defining_modules: set[str]
    """The names of the modules in which its functions and classes are defined."""


def identity_of(value: object) -> Identity:
    """Hash a value, such as a program or a claim, with all that it reaches."""
    describer = _Describer(reachable_from([value]).is_users)
    try:
        digest = describer.describe(value)
    except RecursionError:
        digest = ""
        describer.unknowns.append("a value that is nested too deeply")
    versions = {name: str(getattr(import_module(name), "__version__", "")) for name in sorted(describer.libraries)}
    distinct_unknowns = list(dict.fromkeys(describer.unknowns))
    return Identity(digest, distinct_unknowns, versions, list(describer.user_modules), describer.defining_modules)


def version_of_this_package() -> str:
    """This package's version number, with a digest of its source, since a checkout changes while its number stays."""
    root = Path(__file__).parents[1]
    sources = [path.read_text(encoding="utf-8") for path in sorted(root.rglob("*.py"))]
    return f"{__version__}+{_hashed(*sources)[:12]}"


def _hashed(*parts: str) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


class _Visit(NamedTuple):
    """An object that the walk has met, and how many it had met before."""

    number: int
    value: object
    """Keeps the object alive, so that no other gets its id."""


class _Describer:
    """One walk through a value, which turns it into a text and notes the libraries and modules on the way.

    An object that is met again is named by the order in which it was first met.
    """

    def __init__(self, is_users: Callable[[str], bool]) -> None:
        self.unknowns: list[str] = []
        self.libraries: set[str] = set()
        self.user_modules: dict[ModuleType, None] = {}
        """A set that keeps its order."""
        self.defining_modules: set[str] = set()
        self._is_users = is_users
        self._visits: dict[int, _Visit] = {}
        """By the object's id."""

    def describe(self, value: Any) -> str:
        """A text that stands for the value: its own if that is short, its name in a library, or a hash of its parts."""
        kind = type(value)
        if kind in _ATOMS:
            return repr(value)
        if kind is int:
            return hex(value)  # `repr` refuses one of over 4,300 digits.
        if kind is tuple:
            return _hashed("tuple", *map(self.describe, value))
        if kind is frozenset:
            return _hashed("frozenset", *self._describe_members(value))
        if kind is CodeType:
            return self._describe_code(value)
        name = self._name_in_a_library(value)
        if name is not None:
            return name
        if id(value) in self._visits:
            return f"again {self._visits[id(value)].number}"
        self._visits[id(value)] = _Visit(len(self._visits), value)
        return _hashed(kind.__qualname__, *map(self.describe, self._parts_of(value)))

    def _describe_members(self, members: Iterable[object]) -> list[str]:
        """The sorted texts of a set's members.

        The order of a set differs between processes, so each member is described as if no other had been visited.
        """
        visits_before = self._visits
        texts = []
        for member in members:
            is_atom = type(member) in (*_ATOMS, int)  # It adds no visit, and so needs no copy of them.
            self._visits = visits_before if is_atom else dict(visits_before)
            texts.append(self.describe(member))
        self._visits = visits_before
        return sorted(texts)

    def _describe_code(self, code: CodeType) -> str:
        """Describe bytecode by all but where it stands in its file, so that a comment changes nothing."""
        flags = code.co_flags & ~inspect.CO_NESTED
        signature = (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, flags)
        names = (code.co_name, code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars)
        return self.describe(("code", code.co_code, code.co_exceptiontable, code.co_consts, signature, names))

    def _name_in_a_library(self, value: object) -> str | None:
        """The full name of a module, class or function, if it is not the user's and can be found by that name."""
        if isinstance(value, ModuleType):
            module = value.__name__
            name = ""
        elif isinstance(value, type) or (callable(value) and hasattr(value, "__qualname__")):
            module = getattr(value, "__module__", None) or "builtins"
            name = value.__qualname__
            is_a_builtin_type = isinstance(value, type) and module == "builtins"
            if _look_up(module, name) is not value and not is_a_builtin_type:
                return None
        else:
            return None
        if self._is_users(module.partition(".")[0]):
            return None
        self._note_library(module, name)
        return f"{module}:{name}"

    def _note_library(self, module: str, name: str = "") -> None:
        """Note that the code uses a library's module, or a name in it. Unless that is trusted, it is an unknown."""
        package = module
        if module != "__future__":
            package = module.partition(".")[0].lstrip("_")  # `_operator` is the part of `operator` that is in C.
        if package in _TRUSTED_LIBRARIES:
            self.libraries.add(package)
        is_trusted = package in _TRUSTED_LIBRARIES or package in _TRUSTED_STANDARD_MODULES
        looks_outside = any(map(_LOOKS_OUTSIDE.fullmatch, [*module.split("."), name]))
        if looks_outside or not is_trusted:
            self.unknowns.append(f"`{module}.{name}`" if name else f"`{module}`")

    def _parts_of(self, value: Any) -> Iterable[object]:
        """The values that together decide what this one does."""
        kind = type(value)
        if kind is FunctionType:
            return self._parts_of_function(value)
        if isinstance(value, ModuleType):
            self.user_modules[value] = None
            return value.__name__, _members_of(value)
        if isinstance(value, type):
            self.defining_modules.add(value.__module__)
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
            return kind, *self._describe_members(value), attributes_of(value)
        if kind is np.ndarray and not value.dtype.hasobject:
            return str(value.dtype), value.shape, value.tobytes()
        if isinstance(value, ParameterExpression):  # Without its id, which is drawn anew in each process.
            return [str(value)]
        if isinstance(value, ParameterVector):
            return value.name, len(value)
        if isinstance(value, QuantumCircuit):
            return _parts_of_circuit(value)
        if isinstance(value, Instruction):
            return self._parts_of_gate(value)
        return self._parts_as_pickled(value)

    def _parts_of_function(self, function: FunctionType) -> Iterable[object]:
        """Yield a function's code and what it holds; and for a user's, also the globals and modules that it names."""
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__, attributes_of(function))
        yield cell_contents(function)
        if not self._is_users(package_of(function)):  # It was made by a library's function, such as a decorator.
            self._note_library(str(function.__globals__.get("__name__")))
            return
        self.defining_modules.add(str(function.__module__))
        for code in codes_in(function.__code__):
            yield from self._globals_and_imports(code, function.__globals__)

    def _globals_and_imports(self, code: CodeType, namespace: dict[str, object]) -> Iterable[object]:
        """Yield the globals that some code names, and the user's modules that it imports. Note what else it uses."""
        global_names = globals_in(code)
        yield {name: namespace[name] for name in sorted(global_names) if name in namespace}
        for name in global_names - namespace.keys():
            if hasattr(builtins, name):
                self._note_library("builtins", name)

        for statement in imports_in(code):
            is_relative = statement.level != 0
            if not is_relative and not self._is_users(statement.module.partition(".")[0]):
                self._note_library(statement.module)
        yield list(imported_by(code, namespace, self._is_users))

        for name in sorted(attributes_in(code) - {"input"}):  # `party.input` is not Python's `input`.
            if _LOOKS_OUTSIDE.fullmatch(name):  # As in `np.load`.
                self.unknowns.append(f"`{name}`")

    def _parts_as_pickled(self, value: object) -> Iterable[object]:
        """The values from which pickle would make an object again, and so what a worker gets of it."""
        reducer = copyreg.dispatch_table.get(type(value))
        try:
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        except (TypeError, AttributeError):
            self.unknowns.append(f"a {type(value).__name__}")
            return ()
        if isinstance(recipe, str):  # The name of a global.
            return type(value), recipe
        padded_recipe = (*recipe, None, None, None)  # Only its first two items must be there.
        constructor, arguments, state, list_items, dict_items = padded_recipe[:5]
        if isinstance(state, dict) and not self._is_users(package_of(type(value))):
            state = {name: item for name, item in state.items() if not _is_cached(type(value), name)}
        return type(value), constructor, arguments, state, list(list_items or ()), list(dict_items or ())

    def _parts_of_gate(self, gate: Instruction) -> Iterable[object]:
        """Yield what a gate does, but not its name, in which Qiskit numbers what it has made so far."""
        yield from (gate.base_class, gate.num_qubits, gate.params)
        yield gate.ctrl_state if isinstance(gate, ControlledGate) else None
        if self._is_users(package_of(gate.base_class)):
            yield {name: item for name, item in attributes_of(gate).items() if name != "_definition"}
        if gate.base_class not in _STANDARD_GATES:
            yield gate.definition


def _parts_of_circuit(circuit: QuantumCircuit) -> Iterable[object]:
    """Yield what a circuit does, but not the names, in which Qiskit numbers what it has made so far."""
    yield from (type(circuit), circuit.num_qubits, circuit.num_clbits, circuit.global_phase)
    for instruction in circuit.data:
        indices = [circuit.find_bit(bit).index for bit in (*instruction.qubits, *instruction.clbits)]
        yield instruction.operation, indices


def _look_up(module: str, dotted_name: str) -> object:
    """What an imported module has under a name such as `Class.method`, or None."""
    value: object = sys.modules.get(module)
    for attribute in dotted_name.split("."):
        value = getattr(value, attribute, None)
    return value


def _members_of(owner: ModuleType | type) -> list[tuple[str, object]]:
    """The attributes of a module or a class in the order of their names, without Python's own."""
    attributes = sorted(attributes_of(owner).items())
    return [(name, item) for name, item in attributes if not _PYTHON_BOOKKEEPING.fullmatch(name)]


def _is_cached(cls: type, name: str) -> bool:
    """Whether an attribute of a library's object is there only because someone has asked for it."""
    return isinstance(getattr(cls, name, None), functools.cached_property)
