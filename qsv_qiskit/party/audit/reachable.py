"""Find all that a user's program can reach besides its `Party`: its helpers, and the state that they share.

The search goes breadth first from the program, through closures, defaults, the globals that its code names, imports,
attributes and items. It stops at the code of libraries. Each variable or object on the way is a *place*. So

    seen = []

    def program(party):
        seen.append(party.input)

reaches the function `program`, the global variable `seen`, and the list in that variable. The search cannot tell which
of the code's names are globals, so it also lists the variables `append` and `input`, which have no value. It notes the
content of each place, one level deep (see `contents`), so that the audit can later see what has changed, and copy what
was there.
"""

import io
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from functools import lru_cache
from types import CellType, FunctionType, ModuleType
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit

from ..api import Party
from ..gates import Tunable
from ..side_by_side import SideBySide
from .contents import (
    ATOMS,
    CONTAINERS,
    FORMS_READ_AS_PICKLES,
    WRAPPED_ATTRIBUTES,
    Content,
    Form,
    Snapshot,
    Variable,
    content_of,
    key_of,
)
from .imports import codes_in, imported_by, is_standard_library, location_of, names_in
from .randomness import RandomGenerator

CACHED_FUNCTION = type(lru_cache(len))
"""The type of a function under `functools.cache` or `lru_cache`."""

OUR_PACKAGE = __name__.partition(".")[0]
_LIBRARIES = frozenset(
    {OUR_PACKAGE, "qiskit", "qiskit_aer", "numpy", "scipy", "networkx", "matplotlib", "sympy", "pandas"}
)
"""These are never taken for the user's code, wherever they are installed."""
_PACKAGES_READ_BY_ATTRIBUTES = frozenset(
    {"argparse", "collections", "functools", "networkx", "queue", "types", "weakref"}
)
"""Objects of these packages hold a user's data. Others, such as a logger, lead into the whole process."""
_PACKAGES_READ_AS_PICKLES = frozenset({"array", "pandas", "scipy"})
_TYPES_READ_AS_PICKLES = (bytearray, io.StringIO, io.BytesIO, QuantumCircuit)

_FORM_OF_EXACT_TYPE = {
    **dict.fromkeys(CONTAINERS, Form.OBJECT),
    **dict.fromkeys(WRAPPED_ATTRIBUTES, Form.WRAPPER),
    CACHED_FUNCTION: Form.CACHE,
    CellType: Form.CELL,
    Variable: Form.VARIABLE,
}
_FORMS_THAT_PASS_THEIR_NAME_ON = (Form.CELL, Form.VARIABLE, Form.WRAPPER, Form.FUNCTION)
"""In messages, an attribute of one of these has the name of its owner. Any other is called `owner.attribute`."""

_NamedValue = tuple[str, object]
"""Something still to visit, after the name by which a message would call it."""


class Place(NamedTuple):
    """A variable or an object that a program can reach."""

    name: str
    """What a message calls it, such as `seen` or `Notes.last`."""
    value: object
    form: Form


class Reachable:
    """All the places that can be reached from some roots, which are programs and their inputs."""

    def __init__(self, roots: Iterable[_NamedValue]) -> None:
        """Search from the roots, each of which comes with its name for messages."""
        self.functions: list[FunctionType] = []
        """The user's functions. Without any, there is nothing to audit."""
        self.places: dict[Hashable, Place] = {}
        """By their `key_of`."""
        self.start: dict[Hashable, Content] = {}
        """The snapshot of what each place held when it was found."""
        self.names: set[str] = set()
        """The globals and attributes that the user's functions name, and so all that they can take from a module."""
        self._program_packages: set[str] = set()

        queue = deque(roots)
        while queue:
            while queue:
                name, value = queue.popleft()
                queue.extend(self._visit(name, value))
            # Those visits may have found more modules, and more names that could be taken from one.
            queue.extend(self._unvisited_variables_of_modules())

    def snapshot(self) -> Snapshot:
        """Read what each place holds at present."""
        return {key: content_of(place.value, place.form) for key, place in self.places.items()}

    def changes(self, earlier: Snapshot, later: Snapshot | None = None) -> list[Hashable]:
        """The keys of the places whose content differs between two snapshots. `later` is by default the present."""
        later = later or self.snapshot()
        return [key for key, content in later.items() if not content.is_same(earlier[key])]

    @property
    def has_unreadable_state(self) -> bool:
        """Whether something could not be pickled, such as a generator expression, and so may change unseen."""
        return any(
            place.form in FORMS_READ_AS_PICKLES and not self.start[key].items for key, place in self.places.items()
        )

    def form_of(self, value: object) -> Form:
        """Decide how a value is read and copied."""
        if type(value) is FunctionType:
            is_followed = _may_hold_a_users_function(value) or self.is_users(package_of(value))
            return Form.FUNCTION if is_followed else Form.OPAQUE
        if type(value) in _FORM_OF_EXACT_TYPE:
            return _FORM_OF_EXACT_TYPE[type(value)]
        if isinstance(value, type):
            # A class that is made at run time, as by `make_dataclass`, may name `types` as its module.
            is_followed = self.is_users(package_of(value)) or package_of(value) == "types"
            return Form.CLASS if is_followed else Form.OPAQUE
        if isinstance(value, ModuleType):
            return Form.MODULE if self.is_users(package_of(value)) else Form.OPAQUE
        return self._form_of_instance(value)

    def _form_of_instance(self, value: object) -> Form:
        """The form of a value that is no function, class, module or built-in container."""
        if isinstance(value, RandomGenerator):
            return Form.RANDOM_GENERATOR
        if isinstance(value, np.ndarray):
            return Form.OBJECT if value.dtype == object else Form.PICKLED
        if isinstance(value, _TYPES_READ_AS_PICKLES):
            return Form.PICKLED
        package = package_of(type(value))
        if package in _PACKAGES_READ_AS_PICKLES:
            return Form.PICKLED
        if package in _PACKAGES_READ_BY_ATTRIBUTES or self.is_users(package):
            return Form.OBJECT
        if isinstance(value, (*CONTAINERS, Party, SideBySide, Tunable)):
            return Form.OBJECT
        if isinstance(value, Instruction) and value.mutable:
            return Form.PICKLED
        if isinstance(value, Iterator) and not isinstance(value, io.IOBase):
            return Form.ITERATOR
        return Form.OPAQUE

    def is_users(self, package: str) -> bool:
        """Whether a top-level package is the user's code. An installed one is not, unless the program comes from it."""
        if package in _LIBRARIES or is_standard_library(package):
            return False
        if package == "__main__" or package in self._program_packages:
            return True
        is_installed = "-packages" in location_of(package)  # As in site-packages and dist-packages.
        return not is_installed

    def _visit(self, name: str, value: object) -> Iterator[_NamedValue]:
        """Add a value to the places if it is new and can be read, and yield all that it leads to."""
        if type(value) in ATOMS:
            return
        key = key_of(value)
        if key in self.places:
            return
        if type(value) is FunctionType and not self.functions:  # The first function is the program itself.
            self._program_packages.add(package_of(value))
        form = self.form_of(value)
        if form is Form.OPAQUE:
            return
        content = content_of(value, form)
        self.places[key] = Place(name, value, form)
        self.start[key] = content

        if type(value) is FunctionType:
            yield from self._visit_function(value)
        for attribute, item in content.named.items():
            item_name = name if form in _FORMS_THAT_PASS_THEIR_NAME_ON else f"{name}.{attribute}"
            yield item_name, item
        if not ATOMS.issuperset(map(type, content.items)):  # A long list of numbers is passed over at once.
            for item in content.items:
                yield name, item
        if form in (Form.OBJECT, Form.CLASS):
            classes = value.__bases__ if isinstance(value, type) else (type(value),)
            for cls in classes:
                yield name, cls

    def _visit_function(self, function: FunctionType) -> Iterator[_NamedValue]:
        """Yield a function's closure and defaults. If it is the user's, note it, and yield its globals and imports."""
        code = function.__code__
        yield from zip(code.co_freevars, function.__closure__ or (), strict=True)
        parameters = code.co_varnames[: code.co_argcount]
        defaults = function.__defaults__ or ()
        yield from zip(reversed(parameters), reversed(defaults), strict=False)  # The last parameters have them.
        yield from (function.__kwdefaults__ or {}).items()
        if not self.is_users(package_of(function)):
            return
        self.functions.append(function)
        self.names.update(names_in(code))
        for name in names_in(code):
            yield name, Variable(function.__globals__, name)
        for inner_code in codes_in(code):
            for module in imported_by(inner_code, function.__globals__, self.is_users):
                yield module.__name__, module

    def _unvisited_variables_of_modules(self) -> Iterator[_NamedValue]:
        """Yield each `module.name` that the functions might use, for the user's modules that were found so far."""
        modules = [place.value for place in self.places.values() if place.form is Form.MODULE]
        for module in modules:
            for name in self.names:
                variable = Variable(vars(module), name)
                if key_of(variable) not in self.places:
                    yield name, variable


def reachable_from(programs: Iterable[object], inputs: Iterable[object] = ()) -> Reachable:
    """Find all that these programs and inputs can reach, and take a first snapshot of it."""
    roots = [("the program", program) for program in programs]
    roots += [("party.input", party_input) for party_input in inputs]
    return Reachable(roots)


def _may_hold_a_users_function(function: FunctionType) -> bool:
    """Whether a function is such as a decorator makes. Only then does one of another package matter."""
    if not function.__closure__:
        return False
    return package_of(function) in (OUR_PACKAGE, "functools") or hasattr(function, "__wrapped__")


def package_of(value: FunctionType | type | ModuleType) -> str:
    """The name of the top-level package in which a function, a class or a module is defined."""
    if isinstance(value, ModuleType):
        module = value.__name__
    elif type(value) is FunctionType:
        module = str(value.__globals__.get("__name__"))  # Its `__module__` may be that of a function which it wraps.
    else:
        module = value.__module__
    return str(module or "qiskit").partition(".")[0]  # The classes of Qiskit's singleton gates name no module.
