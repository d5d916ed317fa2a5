"""Turn a circuit's measured bits into the parties' outputs, for many shots at once.

While a program is traced, each measured bit is a Boolean expression, and so is whatever the parties compute from it.
A *literal* is an int that names such an expression in a `Logic` (party/logic.py). A `Decoder` holds the outputs that
the parties returned, with a placeholder for each expression. If a party returns `{"parity": a ^ b, "name": "x"}`, the
decoder holds `{"parity": Ref(the literal of a ^ b), "name": "x"}`. To decode is to evaluate the literals on the
columns of the shots, and to put the values in place of the placeholders.

The expressions are what the parties' own messages built during the trace, so this is replay, faster.
"""

import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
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
"""Measured bits, with a row for each shot and a column for each clbit; or one such row or column."""
Outputs = tuple[Any, ...]
"""Each party's output, which can be any value that a program returns."""

_CONSTANT_NODE = 0
"""The node of FALSE and TRUE, which every `Logic` has, so that files need not hold it."""


@dataclass(frozen=True)
class Ref(Storable, kind="bit"):
    """A placeholder in a party's output for a bit, whose value is that of `literal`."""

    literal: int

    def to_json(self) -> Any:
        """Write just the literal, and not the dict that most stored objects are."""
        return self.literal

    @classmethod
    def from_json(cls, data: Any) -> "Ref":
        return cls(operator.index(data))


@dataclass(frozen=True)
class NumberRef(Storable, kind="word"):
    """A placeholder in a party's output for a whole number."""

    bits: tuple[Ref, ...]
    """The number's bits, lowest first."""
    is_computed: bool = False
    """Whether it came from arithmetic. Only the `combine` of a `SideBySide` can tell, so files need not hold this."""

    def to_json(self) -> Any:
        """Write just the list of the bits."""
        return list(map(encoded, self.bits))

    @classmethod
    def from_json(cls, data: Any) -> "NumberRef":
        return cls(tuple(map(decoded, data)))

    def filled(self, values: Mapping[int, Any]) -> "int | MeasuredNumber | NumberRef":
        """Build the number from a value for each of its literals.

        The values are all of one type. Ints give an int, `Ref`s give another placeholder, and `Bit`s give a number of
        the type that the party held.
        """
        bits = tuple(values[bit.literal] for bit in self.bits)
        if isinstance(bits[0], Ref):
            return NumberRef(bits, self.is_computed)
        if not isinstance(bits[0], Bit):
            return number_of(bits)
        if not self.is_computed:
            return MeasuredNumber(bits)
        if any(map(unknown_bits, bits)):
            return ComputedNumber.of_bits(bits)
        return ComputedInt(number_of(map(int, bits)))


@dataclass(frozen=True, repr=False)
class ReturnedQubit(Storable, kind="qubit"):
    """Stands in an output for a qubit, whose state `final_state` gives."""

    def __repr__(self) -> str:
        return "<qubit>"


def plain_values(outputs: Outputs) -> Outputs:
    """Return the outputs with an int for each bit or number, which must have a value, and with no live qubit."""
    return map_leaves(outputs, _plain_leaf)


def _plain_leaf(leaf: object) -> object:
    if isinstance(leaf, Qubit):
        return ReturnedQubit()
    if isinstance(leaf, Bit | ComputedInt):
        return int(leaf)
    return leaf


@dataclass(frozen=True)
class Decoder:
    """The parties' outputs as functions of a circuit's clbits."""

    logic: Logic
    """The table of the expressions. For decoding, each variable's label must be the index of its clbit."""
    outputs: Outputs
    """What the parties returned, with a `Ref` for each bit and a `NumberRef` for each number."""

    @classmethod
    def of(cls, logic: RunLogic, outputs: Sequence[object]) -> "Decoder":
        """Make the decoder of the outputs that parties returned, whose bits are expressions in `logic`.

        It refuses an output that cannot be filled in from measured bits.
        """
        if logic.refusal:
            raise ProtocolError(f"The program caught an error that real values would not raise: {logic.refusal}")
        with_placeholders = map_leaves(tuple(outputs), partial(_placeholder_for, logic), _checked_for_hidden_parts)
        # All placeholders of qubits are equal, so a set keeps only one of them.
        if len(leaves(with_placeholders)) < len(leaves(tuple(outputs))):
            raise ProtocolError("An output holds qubits in a set, which has no order. Use a tuple or a list.")
        return cls(logic, with_placeholders)

    def moved(self, logic: Logic, variable: Callable[[int], int]) -> "Decoder":
        """Copy the decoder's expressions into `logic`, putting the literal `variable(label)` for each variable."""
        new_literals = logic.adopt(self.logic, self.literals, variable)
        return Decoder(logic, self.filled({old: Ref(new) for old, new in new_literals.items()}))

    @cached_property
    def literals(self) -> list[int]:
        """The distinct literals in the outputs, in the order in which they first appear."""
        literals: list[int] = []
        for leaf in leaves(self.outputs):
            if isinstance(leaf, Ref):
                literals.append(leaf.literal)
            elif isinstance(leaf, NumberRef):
                literals.extend(bit.literal for bit in leaf.bits if isinstance(bit, Ref))
        return list(dict.fromkeys(literals))

    def evaluate(self, literals: Iterable[int], bits: Bits) -> dict[int, Bits]:
        """Return, for each of the literals, an array with its value in each shot."""

        def combine(kind: str, operands: list[Bits]) -> Bits:
            return reduce(operator.xor if kind == XOR else operator.or_, operands)

        return self.logic.fold(
            literals,
            false=np.zeros(len(bits), dtype=bool),
            variable=lambda clbit: bits[:, clbit],
            negate=operator.invert,
            combine=combine,
        )

    def columns(self, bits: Bits) -> Bits:
        """Evaluate the outputs' literals, giving a row for each shot and a column for each of `literals`."""
        values = self.evaluate(self.literals, bits)
        by_literal = np.array([values[literal] for literal in self.literals], dtype=bool)
        # The reshaping keeps a row for each shot where there is no literal.
        return by_literal.reshape(-1, len(bits)).T

    def filled(self, values: Mapping[int, object]) -> Outputs:
        """Return a copy of the outputs in which each placeholder is replaced, given a value for each literal."""

        def fill(leaf: object) -> object:
            if isinstance(leaf, Ref):
                return values[leaf.literal]
            if isinstance(leaf, NumberRef):
                return leaf.filled(values)
            return own_copy(leaf)

        return map_leaves(self.outputs, fill)

    def decode(self, bits: Bits) -> list[Outputs]:
        """Return the outputs of each shot. Shots in which all literals have the same values share one object."""
        outputs_by_values: dict[bytes, Outputs] = {}
        shots = []
        for row in np.ascontiguousarray(self.columns(bits)):
            values = row.tobytes()  # A byte of 0 or 1 for each literal.
            if values not in outputs_by_values:
                outputs_by_values[values] = self.filled(dict(zip(self.literals, values, strict=True)))
            shots.append(outputs_by_values[values])
        return shots

    def decode_to_bits(self, shot: Bits) -> Outputs:
        """Return the outputs of one shot as the parties hold them, with a `Bit` wherever they returned one."""
        values = self.columns(shot[np.newaxis])[0].tolist()
        return self.filled({literal: Bit(value) for literal, value in zip(self.literals, values, strict=True)})

    def to_json(self) -> Document:
        """Write the outputs, and each node that they need as [its number, its kind, its label or its operands]."""
        nodes: list[list[object]] = []
        for node in self.logic.reachable(self.literals):
            kind, label = self.logic.nodes[node]
            if kind == VARIABLE:
                nodes.append([node, kind, label])
            elif node != _CONSTANT_NODE:
                nodes.append([node, kind, self.logic.operands(node)])
        return {"nodes": nodes, "outputs": encoded(self.outputs)}

    @classmethod
    def from_json(cls, data: Document) -> "Decoder":
        """Read what `to_json` wrote. The expressions are built anew, so their literals may differ from the file's."""
        logic = Logic()
        literal_of_node = {_CONSTANT_NODE: FALSE}

        def translate(literal_in_file: int) -> int:
            # A literal is twice its node, plus one if it is negated.
            node = literal_in_file >> 1
            is_negated = literal_in_file & 1
            return literal_of_node[node] ^ is_negated

        for node, kind, label_or_operands in data["nodes"]:
            if kind == VARIABLE:
                literal_of_node[node] = logic.variable(label_or_operands)
            else:
                literal_of_node[node] = logic.combine(kind, map(translate, label_or_operands))
        untranslated = cls(logic, decoded(data["outputs"]))
        new_refs = {literal: Ref(translate(literal)) for literal in untranslated.literals}
        return cls(logic, untranslated.filled(new_refs))


def _placeholder_for(logic: RunLogic, leaf: object) -> object:
    """Return what stands in a decoder for one leaf of an output: a placeholder, or a copy of a constant."""
    # A negative int has no bits, and is a constant.
    if isinstance(leaf, Bit) or (isinstance(leaf, ComputedInt) and leaf >= 0):
        refs = tuple(Ref(literal_in(logic, bit)) for bit in bits_of(leaf))
        if isinstance(leaf, ComputedNumber | ComputedInt):
            return NumberRef(refs, is_computed=True)
        if isinstance(leaf, MeasuredNumber):
            return NumberRef(refs)
        return refs[0]
    if isinstance(leaf, MeasuredAngle):
        raise ProtocolError("An output holds a fraction of a measured bit. Return the whole number instead.")
    if isinstance(leaf, Qubit):
        return ReturnedQubit()
    return own_copy(_checked_for_hidden_parts(_plain_leaf(leaf)))


def _checked_for_hidden_parts(value: object) -> object:
    """Return a constant or a key of an output, unless it hides a qubit or a measured bit where no placeholder fits."""
    contents = Fingerprints(opens_functions=True)
    contents.of(value)  # Taking the fingerprint collects the qubits and bits within the value.
    if any(map(is_held, contents.qubits)):
        hidden, consequence = "qubit", "its state would be lost"
    elif any(map(unknown_bits, contents.bits)):
        hidden, consequence = "measured bit", "it cannot be filled in"
    else:
        return value
    raise ProtocolError(
        f"An output holds a {hidden} inside a {type(value).__name__} or as a key, where {consequence}. "
        "Use a tuple, a named tuple, a list or a dict's values."
    )


def bits_from_keys(keys: Sequence[str], width: int) -> Bits:
    """Read keys of Qiskit's `get_counts()`, in which clbit 0 is the last character, for a circuit of `width` clbits."""
    rows = [str(key).replace(" ", "") for key in keys]
    for row in rows:
        if len(row) != width or not re.fullmatch("[01]*", row):
            raise InputError(f"{row[:40]!r} is not an outcome of this circuit. Give {width} characters, 0 or 1.")
    characters = np.frombuffer("".join(rows).encode(), dtype=np.uint8).reshape(len(rows), width)
    return characters[:, ::-1] == ord("1")


def key_from_bits(shot: Bits) -> str:
    """Write one shot as a key of Qiskit's `get_counts()`, without the spaces between registers."""
    return bit_string(shot[::-1])


def bit_string(values: NDArray[np.bool_] | NDArray[np.int64]) -> str:
    """Write each value as one digit, in the order of the array."""
    characters = values.astype(np.uint8) + ord("0")
    return characters.tobytes().decode()


def stacked(batches: Sequence[Bits], shots: int) -> Bits:
    """Join the batches of one circuit's shots. A circuit that measures nothing is never run, and so has no batches."""
    if not batches:
        return np.zeros((shots, 0), dtype=bool)
    return np.vstack(batches)
