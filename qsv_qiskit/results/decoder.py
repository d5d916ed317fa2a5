"""Each party's output as expressions in the circuit's clbits, evaluated over many shots at once.

The expressions are what the parties' own messages built during the trace, so this is replay, faster.
"""

import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..party.arithmetic import ComputedNumber, MeasuredAngle
from ..party.audit.fingerprint import Fingerprints
from ..party.bits import Bit, ComputedInt, RunLogic, literal_in, unknown_bits
from ..party.host import Qubit, is_held
from ..party.logic import FALSE, VARIABLE, XOR, Logic
from ..party.measured_numbers import MeasuredNumber, bits_of, number_of
from ..party.messages import own_copy
from ..support.encoding import Storable, decoded, encoded
from ..support.errors import InputError, ProtocolError
from ..support.storage import Document
from ..support.values import leaves, map_leaves

Bits = NDArray[np.bool_]
"""One row for each shot."""
Outputs = tuple[Any, ...]
"""Each party's output."""


@dataclass(frozen=True)
class Ref(Storable, kind="bit"):
    """The place of a bit in a party's output."""

    literal: int

    def to_json(self) -> Any:
        return self.literal

    @classmethod
    def from_json(cls, data: Any) -> "Ref":
        return cls(operator.index(data))


@dataclass(frozen=True)
class NumberRef(Storable, kind="word"):
    """The place of a number in a party's output."""

    bits: tuple[Ref, ...]
    is_computed: bool = False
    """Only the `combine` of a `SideBySide` can tell, so files need not hold it."""

    def to_json(self) -> Any:
        return list(map(encoded, self.bits))

    @classmethod
    def from_json(cls, data: Any) -> "NumberRef":
        return cls(tuple(map(decoded, data)))

    def filled(self, values: Mapping[int, Any]) -> "int | MeasuredNumber | NumberRef":
        bits = tuple(values[bit.literal] for bit in self.bits)
        if isinstance(bits[0], Ref):
            return NumberRef(bits, self.is_computed)
        if not isinstance(bits[0], Bit):
            return number_of(bits)
        if not self.is_computed:
            return MeasuredNumber(bits)
        return ComputedNumber.of_bits(bits) if any(map(unknown_bits, bits)) else ComputedInt(number_of(map(int, bits)))


@dataclass(frozen=True, repr=False)
class ReturnedQubit(Storable, kind="qubit"):
    """Stands in an output for a qubit, whose state `final_state` gives."""

    def __repr__(self) -> str:
        return "<qubit>"


def plain_values(outputs: Outputs) -> Outputs:
    """The outputs with ints in place of their bits, which must be known."""
    return map_leaves(outputs, lambda leaf: ReturnedQubit() if isinstance(leaf, Qubit) else _plain(leaf))


def _plain(value: object) -> object:
    return int(value) if isinstance(value, Bit | ComputedInt) else value


@dataclass(frozen=True)
class Decoder:
    logic: Logic
    """Its variables are labelled with clbit indices."""
    outputs: Outputs

    @classmethod
    def of(cls, logic: RunLogic, outputs: Sequence[object]) -> "Decoder":
        """The decoder of the outputs that parties returned, whose bits are expressions in `logic`."""

        def referenced(leaf: object) -> object:
            if isinstance(leaf, Bit) or (isinstance(leaf, ComputedInt) and leaf >= 0):
                bits = tuple(Ref(literal_in(logic, bit)) for bit in bits_of(leaf))
                is_computed = isinstance(leaf, ComputedNumber | ComputedInt)
                return NumberRef(bits, is_computed) if is_computed or isinstance(leaf, MeasuredNumber) else bits[0]
            if isinstance(leaf, MeasuredAngle):
                raise ProtocolError("An output holds a fraction of a measured bit. Return the whole number instead.")
            return ReturnedQubit() if isinstance(leaf, Qubit) else own_copy(_hiding_nothing(_plain(leaf)))

        if logic.refusal:
            raise ProtocolError(f"The program caught an error that real values would not raise: {logic.refusal}")
        own = map_leaves(tuple(outputs), referenced, _hiding_nothing)
        if len(leaves(own)) < len(leaves(tuple(outputs))):
            raise ProtocolError("An output holds qubits in a set, which has no order. Use a tuple or a list.")
        return cls(logic, own)

    def moved(self, logic: Logic, variable: Callable[[int], int]) -> "Decoder":
        """The same outputs in `logic`, with the literal `variable(label)` for each variable."""
        adopted = logic.adopt(self.logic, self.literals, variable)
        return Decoder(logic, self.filled({old: Ref(new) for old, new in adopted.items()}))

    @cached_property
    def literals(self) -> list[int]:
        places = chain(*(leaf.bits if isinstance(leaf, NumberRef) else [leaf] for leaf in leaves(self.outputs)))
        return list(dict.fromkeys(place.literal for place in places if isinstance(place, Ref)))

    def evaluate(self, literals: Iterable[int], bits: Bits) -> dict[int, Bits]:
        def combine(kind: str, values: list[Bits]) -> Bits:
            return reduce(operator.xor if kind == XOR else operator.or_, values)

        false = np.zeros(len(bits), dtype=bool)
        return self.logic.fold(literals, false, lambda clbit: bits[:, clbit], operator.invert, combine)

    def columns(self, bits: Bits) -> Bits:
        """A column for each of `literals`."""
        values = self.evaluate(self.literals, bits)
        return np.array([values[literal] for literal in self.literals], dtype=bool).reshape(-1, len(bits)).T

    def filled(self, values: Mapping[int, object]) -> Outputs:
        """The outputs, with a value for each literal."""

        def value(leaf: object) -> object:
            if isinstance(leaf, Ref):
                return values[leaf.literal]
            return leaf.filled(values) if isinstance(leaf, NumberRef) else own_copy(leaf)

        return map_leaves(self.outputs, value)

    def decode(self, bits: Bits) -> list[Outputs]:
        """The outputs of each shot. Shots with the same outputs share one object."""
        known: dict[bytes, Outputs] = {}
        shots = []
        for row in np.ascontiguousarray(self.columns(bits)):
            if (key := row.tobytes()) not in known:
                known[key] = self.filled(dict(zip(self.literals, key, strict=True)))
            shots.append(known[key])
        return shots

    def decode_to_bits(self, shot: Bits) -> Outputs:
        """The outputs of one shot as the parties hold them, with a `Bit` wherever they returned one."""
        return self.filled(dict(zip(self.literals, map(Bit, self.columns(shot[None])[0].tolist()), strict=True)))

    def to_json(self) -> Document:
        nodes = [
            [node, kind, label if kind == VARIABLE else self.logic.operands(node)]
            for node in self.logic.reachable(self.literals)
            for kind, label in [self.logic.nodes[node]]
            if node
        ]
        return {"nodes": nodes, "outputs": encoded(self.outputs)}

    @classmethod
    def from_json(cls, data: Document) -> "Decoder":
        logic, built = Logic(), {0: FALSE}

        def translated(literal: int) -> int:
            return built[literal >> 1] ^ (literal & 1)

        for node, kind, payload in data["nodes"]:
            built[node] = logic.variable(payload) if kind == VARIABLE else logic.combine(kind, map(translated, payload))
        stored = cls(logic, decoded(data["outputs"]))
        return cls(logic, stored.filled({literal: Ref(translated(literal)) for literal in stored.literals}))


def _hiding_nothing(value: object) -> object:
    inside = Fingerprints(opens_functions=True)
    inside.of(value)
    if (is_a_qubit := any(map(is_held, inside.qubits))) or any(map(unknown_bits, inside.bits)):
        hidden, cause = (
            ("qubit", "its state would be lost") if is_a_qubit else ("measured bit", "it cannot be filled in")
        )
        raise ProtocolError(
            f"An output holds a {hidden} inside a {type(value).__name__} or as a key, where {cause}. "
            "Use a tuple, a named tuple, a list or a dict's values."
        )
    return value


def bits_from_keys(keys: Sequence[str], width: int) -> Bits:
    """Read keys of Qiskit's `get_counts()`, in which clbit 0 is the last character."""
    rows = [str(key).replace(" ", "") for key in keys]
    for row in rows:
        if len(row) != width or not re.fullmatch("[01]*", row):
            raise InputError(f"{row[:40]!r} is not an outcome of this circuit. Give {width} characters, 0 or 1.")
    characters = np.frombuffer("".join(rows).encode(), dtype=np.uint8)
    return characters.reshape(len(rows), width)[:, ::-1] == ord("1")


def stacked(batches: Sequence[Bits], shots: int) -> Bits:
    """All shots of one circuit. One that measures nothing is never run, and so has no batches."""
    return np.vstack(batches) if batches else np.zeros((shots, 0), dtype=bool)


def key_from_bits(shot: Bits) -> str:
    return bit_string(shot[::-1])


def bit_string(values: NDArray[np.bool_] | NDArray[np.int64]) -> str:
    """One digit for each value."""
    return (values.astype(np.uint8) + ord("0")).tobytes().decode()
