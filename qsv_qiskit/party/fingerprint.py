"""Hashable stand-ins that are equal when two runs of a program made the same value."""

from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from itertools import count
from numbers import Number
from types import FunctionType, MethodType

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from .bits import Bit, literal_of
from .lab import Qubit, Tabulation, Wire

_DEEPEST = 24


class Fingerprints:
    """Qubits are numbered in the order in which one party meets them."""

    def __init__(self) -> None:
        self.bits: list[Bit] = []
        """All that were met."""
        self._wires: dict[Wire, int] = {}
        self._numbers = count()

    def meet(self, wire: Wire) -> int:
        """A new number, also for a qubit that has come back."""
        self._wires[wire] = next(self._numbers)
        return self._wires[wire]

    def of(self, value: object, depth: int = 0) -> Hashable:
        if value is None or isinstance(value, (str, bytes)):
            return value
        if isinstance(value, Bit):
            self.bits.append(value)
            return "bit", literal_of(value)
        if isinstance(value, (int, Number, np.bool_)):
            return "number", repr(value)
        if isinstance(value, (Wire, Qubit)):
            wire = value if isinstance(value, Wire) else value._wire
            return "qubit", self._wires[wire] if wire in self._wires else self.meet(wire)
        if isinstance(value, (set, frozenset)):
            return frozenset(self.of(item, depth + 1) for item in value)
        if isinstance(value, np.ndarray) and value.dtype != object:
            # Linear algebra need not give the same last digits twice.
            return value.shape, (value.round(10) + 0.0 if value.dtype.kind in "fc" else value).tobytes()
        if hasattr(value, "bit_size") and not hasattr(value, "__dict__") and isinstance(value, Hashable):
            return value
        parts = _parts(value) if depth < _DEEPEST else ()
        return type(value).__qualname__, *(self.of(part, depth + 1) for part in parts)


def _parts(value: object) -> Iterator[object]:
    if isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, (tuple, list, deque, range, np.ndarray)):
        yield from value.flat if isinstance(value, np.ndarray) else value
    elif isinstance(value, Gate):
        is_defined_by_its_parts = type(value) is Gate
        yield from (value.name, value.params, value.definition if is_defined_by_its_parts else None)
    elif isinstance(value, QuantumCircuit):
        yield from ((each.operation, [value.find_bit(q).index for q in each.qubits]) for each in value.data)
    elif isinstance(value, Tabulation):
        yield from (value.program, value.bits, value.widths)
    elif isinstance(value, partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, FunctionType):
        # Of what it captures, a container may be a log; numbers and strings are its parameters.
        captured = (*(value.__defaults__ or ()), *cell_contents(value).values())
        yield from (value.__qualname__, *(each for each in captured if isinstance(each, Number | str)))
    elif isinstance(value, MethodType | type):
        yield value.__qualname__
    elif str(type(value).__module__).partition(".")[0] != "logging":
        yield from attributes_of(value).items()


def attributes_of(value: object) -> dict[str, object]:
    slots = (name for kind in type(value).__mro__ for name in vars(kind).get("__slots__", ()))
    held = {name: getattr(value, name) for name in slots if not name.startswith("_") and hasattr(value, name)}
    return held | dict(getattr(value, "__dict__", {}))


def cell_contents(function: FunctionType) -> dict[str, object]:
    contents = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            contents[name] = cell.cell_contents
        except ValueError:  # Not yet assigned.
            continue
    return contents
