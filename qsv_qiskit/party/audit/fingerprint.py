"""Fingerprints: hashable stand-ins that are equal when two runs of a program made the same value.

The values themselves cannot be compared, since each run has its own qubits, gates and functions, and `==` on a measured
bit gives another bit. So a value is turned into nested tuples of plain data. The message `[3, qubit]` becomes

    ("list", ("number", "3"), ("qubit", 0))

if that qubit is the first that the party has met. A measured bit stands as its *literal*, which is the int that names
its Boolean expression in party/logic.py. Any other object stands as the name of its class, and then its parts.
"""

import re
import sys
from collections import deque
from collections.abc import Hashable, ItemsView, Iterable, Iterator, KeysView, Mapping, ValuesView
from contextlib import suppress
from functools import partial
from itertools import count
from numbers import Number
from types import BuiltinFunctionType, FunctionType, MemberDescriptorType, MethodType

import numpy as np
from qiskit.circuit import ControlledGate, Gate, Instruction, QuantumCircuit

from ..api import Party
from ..arithmetic import MeasuredAngle
from ..bits import Bit, literal_of
from ..host import Qubit, Wire
from ..inbox import Inbox
from ..measured_numbers import bits_of
from ..requests import StageRequest, Tabulation
from ..transcript import Sights

_MAX_DEPTH = 24
"""How far objects within objects are followed, as they may lead through a whole library. Containers do not count."""


class Fingerprints:
    """Makes the fingerprints of one party's values, and numbers its qubits in the order in which it meets them.

    What a function captures may be a log, so of that only numbers and strings count. With `opens_functions` all does.
    """

    def __init__(self, opens_functions: bool = False) -> None:
        self._opens_functions = opens_functions
        self.bits: list[Bit] = []
        """Every bit that was in the values so far."""
        self.qubits: list[Qubit] = []
        """Every qubit that was in the values so far."""
        self._ids_in_progress: set[int] = set()
        """Those of the objects around the present one. To meet one of them again is to go round a cycle."""
        self._wire_numbers: dict[Wire, int] = {}
        self._unused_numbers = count()

    def give_new_number(self, wire: Wire) -> int:
        """Give a qubit the next number, even if it had one before and has come back to this party."""
        self._wire_numbers[wire] = next(self._unused_numbers)
        return self._wire_numbers[wire]

    def of(self, value: object, depth: int = 0) -> Hashable:
        """The fingerprint of a value, which lies within `depth` other objects."""
        # The commonest types come first and are tested exactly, since a test for an abstract class is slow.
        kind = type(value)
        if kind is int or kind is bool or kind is float:
            return "number", repr(value)
        if value is None or isinstance(value, (str, bytes)):
            return value
        if type(value) is tuple:  # It needs no guard against cycles, as it can hold itself only through another type.
            return "tuple", *[self.of(item, depth) for item in value]
        if type(value) is Bit:
            self.bits.append(value)
            return "bit", literal_of(value)
        if (kind is list or kind is dict) and not value:
            return (kind.__qualname__,)
        if type(value) is list:
            return self._of_parts(value, value, depth)
        if type(value) is dict or type(value) is Inbox:
            return self._of_parts(value, value.items(), depth)

        if isinstance(value, Bit):  # A measured number of several bits.
            self.bits += bits_of(value)
            return "bit", *map(literal_of, bits_of(value))
        if isinstance(value, (int, Number, np.bool_)):
            return "number", repr(value)
        if isinstance(value, (Wire, Qubit)):
            return "qubit", self._number_of(value)
        if isinstance(value, (set, frozenset)):
            return frozenset(self.of(item, depth) for item in value)
        if isinstance(value, np.ndarray) and value.dtype != object:
            return _fingerprint_of_array(value)
        if hasattr(value, "bit_size") and not hasattr(value, "__dict__") and isinstance(value, Hashable):
            return value  # An immutable message, such as a view, is its own fingerprint.
        if kind is Sights:
            return value  # So is the record of what a party has seen, which is long and holds only plain data.

        if not isinstance(value, (tuple, list, dict)):
            depth += 1
        if self._opens_functions and isinstance(value, FunctionType | MethodType):
            return self._of_parts(value, _captured_by(value), depth)
        return self._of_parts(value, _parts_of(value), depth)

    def _number_of(self, qubit: Wire | Qubit) -> int:
        """The number of a qubit, which gets one if it is new. A party's handle on it is also added to `qubits`."""
        if isinstance(qubit, Qubit):
            self.qubits.append(qubit)
            wire = qubit._wire
        else:
            wire = qubit
        if wire in self._wire_numbers:
            return self._wire_numbers[wire]
        return self.give_new_number(wire)

    def _of_parts(self, value: object, parts: Iterable[object], depth: int) -> Hashable:
        """The name of the value's class, and the fingerprints of its parts unless it lies too deep or within itself."""
        value_id = id(value)
        if depth > _MAX_DEPTH or value_id in self._ids_in_progress:
            return type(value).__qualname__
        self._ids_in_progress.add(value_id)
        fingerprints = [self.of(part, depth) for part in parts]
        self._ids_in_progress.remove(value_id)
        return type(value).__qualname__, *fingerprints


def _fingerprint_of_array(array: np.ndarray) -> Hashable:
    if array.dtype.kind in "fc":  # Floats and complex numbers.
        # Linear algebra need not give the same last digits twice. Adding 0.0 turns −0.0 into 0.0.
        return array.shape, (array.round(10) + 0.0).tobytes()
    return array.shape, array.tobytes()


def _parts_of(value: object) -> Iterator[object]:
    """Yield the values by which two objects of one class are compared."""
    if isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, np.ndarray):
        yield from value.flat
    elif isinstance(value, (tuple, list, deque, range, KeysView, ValuesView, ItemsView)):
        yield from value
    elif isinstance(value, Instruction):
        yield from _parts_of_gate(value)
    elif isinstance(value, QuantumCircuit):
        for instruction in value.data:
            yield instruction.operation, [value.find_bit(qubit).index for qubit in instruction.qubits]
    elif isinstance(value, Tabulation):
        yield from (value.bits, value.widths, value.is_joint)  # Its function is compared by running it again.
    elif isinstance(value, MeasuredAngle):
        yield value.terms
    elif isinstance(value, StageRequest):
        yield value.subprotocols
    elif isinstance(value, partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, FunctionType):
        yield value.__qualname__
        yield from [item for item in _captured_by(value) if isinstance(item, Number | str)]
    elif isinstance(value, MethodType | type):
        yield value.__qualname__
    elif isinstance(value, Party):
        yield value.input
    else:
        yield from _parts_of_other_object(value)


def _parts_of_gate(gate: Instruction) -> Iterator[object]:
    """Yield a gate's name and parameters, and its definition unless it is of one of Qiskit's specific classes."""
    # Qiskit numbers the circuits that have no name, and a gate made of one takes that number.
    name_without_number = re.sub(r"-\d+", "", gate.name)
    yield name_without_number
    yield gate.params
    is_of_qiskit = gate.base_class.__module__.startswith("qiskit.")
    is_generic = type(gate) in (Instruction, Gate, ControlledGate)
    if is_generic or not is_of_qiskit:
        yield gate.definition
    else:
        yield getattr(gate, "operator", None)  # Such as the Hamiltonian of an evolution.


def _parts_of_other_object(value: object) -> Iterable[object]:
    """An object's attributes, or for one of the standard library the arguments and state that pickle would store.

    Those have what the object holds in C, and lack what it has only cached. A logger has no parts.
    """
    package = str(type(value).__module__).partition(".")[0]
    if package == "logging":
        return ()
    if package in sys.stdlib_module_names:
        has_own_reduce = type(value).__reduce__ is not object.__reduce__
        if has_own_reduce and not isinstance(value, Iterator | BuiltinFunctionType):
            with suppress(Exception):
                return value.__reduce__()[1:3]
    return attributes_of(value).items()


def _captured_by(function: FunctionType | MethodType) -> Iterable[object]:
    """The object of a bound method, or the defaults and the closure's values of a function."""
    if isinstance(function, MethodType):
        return [function.__self__]
    return [*(function.__defaults__ or ()), *cell_contents(function).values()]


def attributes_of(value: object) -> dict[str, object]:
    """An object's attributes by name, from its slots and its `__dict__`. No code of its class is run to get them."""
    attributes = {}
    for cls in type(value).__mro__:
        if "__slots__" not in vars(cls):
            continue
        for name, member in vars(cls).items():
            if isinstance(member, MemberDescriptorType):
                with suppress(AttributeError):  # Not yet assigned.
                    attributes[name] = member.__get__(value)
    with suppress(AttributeError):
        attributes |= object.__getattribute__(value, "__dict__")
    return attributes


def cell_contents(function: FunctionType) -> dict[str, object]:
    """The values of the variables in a function's closure, by name."""
    contents = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # Not yet assigned.
            contents[name] = cell.cell_contents
    return contents
