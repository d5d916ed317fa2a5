"""Decide whether a claim treats expressions in measured bits just as it would treat ints.

A *claim* is a user's function that says whether a protocol's outputs are right. The *proof* calls it once, with a
symbolic *expression*, a `Bit`, in place of each output bit. An expression raises an error for what it cannot answer.
But it cannot pass for an int to `is`, to `~`, to a test of its type or to NumPy, and would not say so. For example,
`lambda outputs: outputs[0] is not 1` is true of every expression, and false of the int 1.

So all that the claim can reach is compared with lists of what is allowed: its instructions (opcodes.py), the builtins
and library functions that it names, and the kinds of value that it holds. The user's own functions and classes are
looked into in turn. Anything else that is on no list leaves the claim undecided.
"""

import builtins
import collections
import functools
import itertools
import math
import operator
import re
import weakref
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, EnumType
from types import (
    BuiltinMethodType,
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any

from ...network.model import Network
from ...party.audit.copier import Copier
from ...party.audit.fingerprint import attributes_of, cell_contents
from ...party.audit.imports import codes_in, names_in
from ...party.audit.reachable import CACHED_FUNCTION, OUR_PACKAGE, package_of, reachable_from
from ...party.bits import Bit
from ...results.decoder import Outputs, ReturnedQubit
from ...support.values import PlainDict
from ..claims import WithInputs
from .lookups import Lookup, is_of_numpy
from .opcodes import first_unlisted, globals_in

_ALLOWED_NAMES = {
    builtins: """
        abs all any bool dict divmod enumerate filter frozenset int iter len list map max min next pow print range
        reversed round set slice sorted str sum tuple zip AssertionError ValueError
    """,
    collections: "Counter OrderedDict defaultdict deque",
    functools: "partial reduce",
    itertools: """
        accumulate chain combinations combinations_with_replacement compress count cycle dropwhile filterfalse groupby
        islice pairwise permutations product repeat starmap takewhile tee zip_longest
    """,
    math: "ceil comb e factorial floor gcd inf isqrt lcm log log2 perm pi prod sqrt",
    operator: """
        abs add and_ contains eq floordiv ge getitem gt itemgetter le lshift lt mod mul ne neg not_ or_ pos pow rshift
        sub truth xor
    """,
}
_ALLOWED_MEMBERS = {module: set(names.split()) for module, names in _ALLOWED_NAMES.items()}
_IDS_OF_ALLOWED_MEMBERS = {id(getattr(module, name)) for module, names in _ALLOWED_MEMBERS.items() for name in names}

_ATOMIC_TYPES = (type(None), type(...), bool, int, float, str, bytes, range, Network, ReturnedQubit, Lookup)
"""Their values are allowed without a look inside."""
_CONTAINERS = (tuple, list, set, frozenset, dict, collections.deque, collections.OrderedDict, collections.Counter)
_ALLOWED_BASES = (object, *_CONTAINERS, collections.defaultdict, Enum)
"""The types of Python's own that a value may have, and from which a user's class may inherit."""
_WRITTEN_BY_PYTHON = re.compile("collections|dataclasses|enum|reprlib|namedtuple_.*")
"""The modules of the methods that Python gives a class.

A named tuple's `_replace` is from collections, and its `__new__` from a module named after it. A dataclass's `__repr__`
is from dataclasses or, in later Pythons, from reprlib.
"""
_ALLOWED_METACLASSES = (type, EnumType)
_FIELD_OF_A_NAMED_TUPLE = type(collections.namedtuple("Example", "field").field)  # type: ignore[attr-defined]


class OpaqueClaimError(Exception):
    """A claim reaches something that is not listed. The message says what."""


def for_expressions(claim: Callable[..., object], outputs: Outputs) -> tuple[Callable[..., object], Outputs]:
    """Give a claim and the outputs in a form that is safe for a proof, or raise OpaqueClaimError.

    If they reach values of NumPy, they are copied. In place of each such value the copy has a `Lookup`, a wrapper that
    refuses to compute with expressions. Otherwise they are given back as they are.
    """
    if isinstance(claim, WithInputs):  # The user's function, with the parties' inputs bound to it.
        function, inputs = claim.function, claim.inputs
    else:
        function, inputs = claim, None
    numpy_values = _Inspection([function, inputs, outputs]).numpy_values
    if numpy_values:
        # To copy a function, the copier needs what its globals and its closure hold. `start` has that, as it is at this
        # moment. The inputs and the outputs are plain data, and need no such record. The copy may still print.
        reachable = reachable_from([function])
        copier = Copier(reachable, reachable.start, is_quiet=False)
        for value in numpy_values:
            copier.substitute(value, Lookup(value))
        function, inputs, outputs = copier((function, inputs, outputs))
        if _Inspection([function, inputs, outputs]).numpy_values:
            raise OpaqueClaimError("NumPy's numbers within an object that cannot be copied")
    if inputs is None:
        return function, outputs
    return WithInputs(function, inputs), outputs


class _Inspection:
    """One pass through all that some values reach. It raises OpaqueClaimError at the first thing that is not listed."""

    def __init__(self, roots: Sequence[object]) -> None:
        """Look through the roots, and through all that they lead to."""
        self.numpy_values: list[object] = []
        """NumPy's arrays and numbers, which are allowed once they are replaced."""
        self._is_users_package = reachable_from(roots).is_users
        """Tells from a package's name whether it is the user's own code, and not a library."""
        self._modules: list[ModuleType] = []
        """The modules that were reached so far."""
        self._names: set[str] = set()
        """Every name of a global or an attribute in the functions so far."""
        seen: dict[int, object] = {}  # It holds the values too, so that no id is used again.
        waiting = list(roots)
        while waiting:
            value = waiting.pop()
            if id(value) not in seen:
                seen[id(value)] = value
                waiting += self._parts_of(value)
            if not waiting:  # A module can be handed from function to function, so try all their names on each.
                waiting = [member for member in self._members_of_modules() if id(member) not in seen]

    def _parts_of(self, value: Any) -> Iterable[object]:
        """Give what must be looked at next, if the value itself is of a kind that is allowed. Otherwise raise."""
        kind = type(value)
        is_atom = kind in _ATOMIC_TYPES or isinstance(value, Bit)
        if is_atom or id(value) in _IDS_OF_ALLOWED_MEMBERS:
            return ()
        if is_of_numpy(value):
            self.numpy_values.append(value)
            return ()
        if kind is ModuleType and self._is_allowed_module(value):
            self._modules.append(value)
            return ()
        if kind is FunctionType and self._is_readable(value):
            return self._parts_of_function(value)
        if isinstance(value, type) and self._is_readable(value):
            return self._parts_of_class(value)
        wrapped = _parts_of_wrapper(value)
        if wrapped is not None:
            return wrapped
        if _is_of_a_graph(value):
            if kind is FunctionType:  # A method of a graph, or a filter of one of its views. It only looks things up.
                return ()
            return attributes_of(value).values()
        if kind in _ALLOWED_BASES or _is_our_container(value):
            return _items_of(value)
        if self._is_readable(kind):  # An instance of a user's class.
            return [kind, *_items_of(value), *attributes_of(value).values()]
        raise OpaqueClaimError(f"`{getattr(value, '__name__', kind.__name__)}`")

    def _is_allowed_module(self, module: ModuleType) -> bool:
        """Whether a claim may reach a module. Each member that it takes from there is still checked."""
        return module in _ALLOWED_MEMBERS or self._is_readable(module)

    def _is_readable(self, value: FunctionType | type | ModuleType) -> bool:
        """Whether code is the user's, or of our library of protocols. Such code is looked into, in place of a list."""
        module = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
        is_a_protocol = module == OUR_PACKAGE or module.startswith(f"{OUR_PACKAGE}.library")
        return is_a_protocol or self._is_users_package(package_of(value))

    def _parts_of_function(self, function: FunctionType) -> Iterable[object]:
        """Check a function's code, and give the globals that it names, its closure, its defaults and its attributes."""
        for code in codes_in(function.__code__):  # Its own, and that of all that is defined within it.
            _check_code(code, function.__globals__)
        names = names_in(function.__code__)  # Of the globals and attributes in all that code.
        self._names.update(names)
        yield from (function.__globals__[name] for name in names if name in function.__globals__)
        yield from cell_contents(function).values()
        yield from (function.__defaults__, function.__kwdefaults__, *attributes_of(function).values())

    def _parts_of_class(self, kind: type) -> Iterable[object]:
        """Give a class's metaclass, bases and members, except those that come from Python itself."""
        if type(kind) not in _ALLOWED_METACLASSES:
            yield type(kind)
        yield from (base for base in kind.__bases__ if base not in _ALLOWED_BASES)
        for name, member in attributes_of(kind).items():
            if not _is_special_data(name, member) and not _is_generated(name, member, kind):
                yield member

    def _members_of_modules(self) -> Iterable[object]:
        """Give each member of the modules so far whose name some function uses."""
        for module in self._modules:
            for name in self._names:
                if hasattr(module, name):
                    yield getattr(module, name)


def _check_code(code: CodeType, function_globals: dict[str, object]) -> None:
    """Refuse code with an instruction or a builtin that is not listed, or with a name such as `__class__`."""
    if instruction := first_unlisted(code):
        raise OpaqueClaimError(f"{instruction} in `{code.co_name}`")
    for name in globals_in(code):
        if name not in function_globals and name not in _ALLOWED_MEMBERS[builtins]:
            raise OpaqueClaimError(f"`{name}`")
    for name in code.co_names:
        if name.startswith("__"):
            raise OpaqueClaimError(f"`{name}`")


def _parts_of_wrapper(value: Any) -> list[object] | None:
    """Give what a wrapper such as a partial or a bound method holds; or None, if the value is no known wrapper."""
    kind = type(value)
    if kind is functools.partial:
        return [value.func, value.args, value.keywords]
    if kind is MethodType:
        return [value.__func__, value.__self__]
    if kind in (staticmethod, classmethod, CACHED_FUNCTION):
        return [value.__wrapped__]
    if kind is property:
        return [value.fget, value.fset, value.fdel]
    if kind is weakref.ref:  # The views of a graph may hold it in this way.
        return [value()]
    if kind is operator.itemgetter:  # Only its recipe for pickling shows the keys that it gets.
        return list(value.__reduce__()[1])
    if kind is BuiltinMethodType and type(value.__self__) in _CONTAINERS:
        return [value.__self__]
    return None


def _items_of(value: object) -> list[object]:
    """All that a container holds, with a dict's keys and default factory. Any other value has no items."""
    if isinstance(value, dict):
        return [*value, *value.values(), getattr(value, "default_factory", None)]
    return list(value) if isinstance(value, _CONTAINERS) else []


def _is_our_container(value: object) -> bool:
    """Whether a value is a dict or a tuple of a class of this package, such as a link. Those hold only their items."""
    if isinstance(value, PlainDict):
        return True
    return isinstance(value, tuple) and package_of(type(value)) == OUR_PACKAGE


def _is_of_a_graph(value: object) -> bool:
    """Whether a value is a graph of NetworkX, a view of one, or one of their functions. They only store and look up."""
    owner = value if type(value) is FunctionType else type(value)
    return owner.__module__.startswith("networkx.classes") and not isinstance(value, type)


def _may_run_code(member: object) -> bool:
    """Whether a class's member can be called, or runs code when it is looked up, as a property does."""
    if isinstance(member, GetSetDescriptorType):  # Such as __dict__, which Python gives every class.
        return False
    return callable(member) or hasattr(type(member), "__get__")


def _is_special_data(name: str, member: object) -> bool:
    """Whether a class's member is one such as `__doc__`, which a claim may not name, and which runs no code."""
    if name.startswith("__annotate"):
        return True
    return name.startswith("__") and not _may_run_code(member)


def _is_generated(name: str, member: object, kind: type) -> bool:
    """Whether Python has made this member of a named tuple, a dataclass or an enum. Those only store and compare."""
    if isinstance(member, (MemberDescriptorType, _FIELD_OF_A_NAMED_TUPLE)):
        return True
    # An enum keeps tables such as _member_map_, and what it made its members with. Only `_missing_` is called later.
    is_bookkeeping = name == "__new__" or (re.fullmatch("_[a-z].*_", name) and name != "_missing_")
    if issubclass(kind, Enum) and is_bookkeeping:
        return True
    function = getattr(member, "__func__", member)
    if type(function) is not FunctionType:
        return False
    # `dataclass` compiles the methods that it adds from strings.
    is_from_a_string = function.__code__.co_filename == "<string>" and name.startswith("__")
    is_of_a_dataclass = is_from_a_string and "__dataclass_fields__" in attributes_of(kind)
    return is_of_a_dataclass or bool(_WRITTEN_BY_PYTHON.fullmatch(package_of(function)))
