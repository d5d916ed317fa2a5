"""Each party's output as expressions in the circuit's clbits, evaluated over many shots at once.

The expressions are what the parties' own messages built during the trace, so this is replay, faster.
"""

import operator
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..party.logic import FALSE, VARIABLE, XOR, Logic
from ..party.messages import map_leaves
from ..support.errors import InputError
from ..support.storage import Document

Bits = NDArray[np.bool_]
"""One row for each shot."""


@dataclass(frozen=True)
class Ref:
    """The place of a bit in a party's output."""

    literal: int


@dataclass(frozen=True)
class Decoder:
    logic: Logic
    """Its variables are labelled with clbit indices."""
    outputs: tuple[Any, ...]

    def literals(self) -> list[int]:
        found: list[int] = []
        map_leaves(self.outputs, lambda leaf: found.append(leaf.literal) if isinstance(leaf, Ref) else None)
        return list(dict.fromkeys(found))

    def evaluate(self, literals: Iterable[int], bits: Bits) -> dict[int, Bits]:
        def combine(kind: str, values: list[Bits]) -> Bits:
            return reduce(operator.xor if kind == XOR else operator.or_, values)

        false = np.zeros(len(bits), dtype=bool)
        return self.logic.fold(literals, false, lambda clbit: bits[:, clbit], operator.invert, combine)

    def filled(self, values: dict[int, int]) -> tuple[Any, ...]:
        """The outputs, with a value for each literal."""
        return map_leaves(self.outputs, lambda leaf: values[leaf.literal] if isinstance(leaf, Ref) else leaf)

    def decode(self, bits: Bits) -> list[tuple[Any, ...]]:
        columns = self.evaluate(self.literals(), bits)
        return [
            self.filled({literal: int(column[shot]) for literal, column in columns.items()})
            for shot in range(len(bits))
        ]

    def to_json(self) -> Document:
        nodes = [
            [node, kind, label if kind == VARIABLE else self.logic.operands(node)]
            for node in self.logic.reachable(self.literals())
            for kind, label in [self.logic.nodes[node]]
            if node
        ]
        return {"nodes": nodes, "outputs": _encoded(self.outputs)}

    @classmethod
    def from_json(cls, data: Document) -> "Decoder":
        logic, built = Logic(), {0: FALSE}

        def translated(literal: int) -> int:
            return built[literal >> 1] ^ (literal & 1)

        for node, kind, payload in data["nodes"]:
            built[node] = logic.variable(payload) if kind == VARIABLE else logic.combine(kind, map(translated, payload))

        def decoded(value: Any) -> Any:
            if not isinstance(value, dict):
                return value
            ((tag, content),) = value.items()
            return Ref(translated(content)) if tag == "bit" else _CONTAINERS[tag](map(decoded, content))

        return cls(logic, decoded(data["outputs"]))


_CONTAINERS: dict[str, Any] = {"tuple": tuple, "list": list, "dict": dict}


def _encoded(value: Any) -> Any:
    if isinstance(value, Ref):
        return {"bit": value.literal}
    for tag, container in _CONTAINERS.items():
        if isinstance(value, container):
            return {tag: [_encoded(item) for item in (value.items() if tag == "dict" else value)]}
    if value is None or isinstance(value, int | float | str):
        return value
    raise InputError(
        f"An output holds a {type(value).__name__}, which cannot be stored. "
        "Return bits, numbers and strings, or tuples, lists and dicts of them."
    )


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


def bit_string(values: NDArray[Any]) -> str:
    """One digit for each value."""
    return (values.astype(np.uint8) + ord("0")).tobytes().decode()
