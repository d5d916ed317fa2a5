"""Hashable stand-ins that are equal when two runs of a program made the same value."""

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

_DEEPEST = 24
"""Of objects within objects, which may lead through a whole library. Containers are followed to any depth."""


class Fingerprints:
    """Qubits are numbered in the order in which one party meets them."""

    def __init__(self, opens_functions: bool = False) -> None:
        """What a function captures may be a log, so of that only numbers and strings count, unless it is opened."""
        self._opens_functions = opens_functions
        self.bits: list[Bit] = []
        self.qubits: list[Qubit] = []
        """All that were met."""
        self._open: set[int] = set()
        self._wires: dict[Wire, int] = {}
        self._numbers = count()

    def meet(self, wire: Wire) -> int:
        """A new number, also for a qubit that has come back."""
        self._wires[wire] = next(self._numbers)
        return self._wires[wire]

    def of(self, value: object, depth: int = 0) -> Hashable:
        """The stand-in of a value. The commonest kinds come first, since a test for an abstract class is slow."""
        kind = type(value)
        if kind is int or kind is bool or kind is float:
            return "number", repr(value)
        if value is None or isinstance(value, (str, bytes)):
            return value
        if type(value) is tuple:  # It can hold itself only by way of something else.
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
        if isinstance(value, Bit):
            self.bits += bits_of(value)
            return "bit", *map(literal_of, bits_of(value))
        if isinstance(value, (int, Number, np.bool_)):
            return "number", repr(value)
        if isinstance(value, (Wire, Qubit)):
            self.qubits += [value] if isinstance(value, Qubit) else []
            wire = value if isinstance(value, Wire) else value._wire
            return "qubit", self._wires[wire] if wire in self._wires else self.meet(wire)
        if isinstance(value, (set, frozenset)):
            return frozenset(self.of(item, depth) for item in value)
        if isinstance(value, np.ndarray) and value.dtype != object:
            # Linear algebra need not give the same last digits twice.
            return value.shape, (value.round(10) + 0.0 if value.dtype.kind in "fc" else value).tobytes()
        if hasattr(value, "bit_size") and not hasattr(value, "__dict__") and isinstance(value, Hashable):
            return value
        depth += not isinstance(value, (tuple, list, dict))
        if self._opens_functions and isinstance(value, FunctionType | MethodType):
            return self._of_parts(value, _captured(value), depth)
        return self._of_parts(value, _parts(value), depth)

    def _of_parts(self, value: object, parts: Iterable[object], depth: int) -> Hashable:
        key = id(value)
        if depth > _DEEPEST or key in self._open:
            return type(value).__qualname__
        self._open.add(key)
        prints = [self.of(part, depth) for part in parts]
        self._open.remove(key)
        return type(value).__qualname__, *prints


def _parts(value: object) -> Iterator[object]:
    if isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, (tuple, list, deque, range, KeysView, ValuesView, ItemsView, np.ndarray)):
        yield from value.flat if isinstance(value, np.ndarray) else value
    elif isinstance(value, Instruction):
        is_qiskits = value.base_class.__module__.startswith("qiskit.")
        is_defined_by_its_parts = not is_qiskits or type(value) in (Instruction, Gate, ControlledGate)
        # Qiskit numbers the circuits that have no name, and a gate made of one takes that number.
        yield from (re.sub(r"-\d+", "", value.name), value.params)
        yield value.definition if is_defined_by_its_parts else getattr(value, "operator", None)
    elif isinstance(value, QuantumCircuit):
        yield from ((each.operation, [value.find_bit(q).index for q in each.qubits]) for each in value.data)
    elif isinstance(value, Tabulation):
        yield from (value.bits, value.widths, value.is_joint)  # Its rehearsals compare the function.
    elif isinstance(value, MeasuredAngle):
        yield value.terms
    elif isinstance(value, StageRequest):
        yield value.calls
    elif isinstance(value, partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, FunctionType):
        yield from (value.__qualname__, *(each for each in _captured(value) if isinstance(each, Number | str)))
    elif isinstance(value, MethodType | type):
        yield value.__qualname__
    elif isinstance(value, Party):
        yield value.input
    elif (package := str(type(value).__module__).partition(".")[0]) != "logging":
        yield from _recipe(value) if package in sys.stdlib_module_names else attributes_of(value).items()


def _recipe(value: object) -> Iterable[object]:
    """What Python would make it from again. That has what is held in C, and lacks what is only cached."""
    if type(value).__reduce__ is not object.__reduce__ and not isinstance(value, Iterator | BuiltinFunctionType):
        with suppress(Exception):
            return value.__reduce__()[1:3]
    return attributes_of(value).items()


def _captured(function: FunctionType | MethodType) -> Iterable[object]:
    if isinstance(function, MethodType):
        return [function.__self__]
    return [*(function.__defaults__ or ()), *cell_contents(function).values()]


def attributes_of(value: object) -> dict[str, object]:
    """Without calling any code of its class."""
    held = {}
    for kind in type(value).__mro__:
        for name, slot in vars(kind).items() if "__slots__" in vars(kind) else ():
            if isinstance(slot, MemberDescriptorType):
                with suppress(AttributeError):  # Not yet assigned.
                    held[name] = slot.__get__(value)
    with suppress(AttributeError):
        held |= object.__getattribute__(value, "__dict__")
    return held


def cell_contents(function: FunctionType) -> dict[str, object]:
    contents = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # Not yet assigned.
            contents[name] = cell.cell_contents
    return contents
