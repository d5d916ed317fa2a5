"""What stands behind one party's API. A lab holds nothing about any other party."""

import random
from collections.abc import Callable, Generator, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from ..support.errors import ProtocolError
from .bits import Bit


@dataclass(frozen=True)
class Tunable:
    """A gate that depends on a setting. Circuits that differ only in that setting share one trace."""

    gate: Callable[[Any], Any]
    num_qubits: int


@dataclass(frozen=True)
class Shared:
    """One party's output of a classical program that runs once, beside all instances."""

    value: Any
    rounds: int


@dataclass(frozen=True)
class Tabulation:
    """A party's request to run a classical sub-protocol on the values of measured bits."""

    program: Callable[..., Any]
    bits: tuple[Bit, ...]


@dataclass(frozen=True)
class StageRequest:
    """A party's request to run sub-protocols side by side: a protocol and its own input for each label."""

    calls: Mapping[Hashable, tuple[Any, Any]]


class Qubit:
    """A party's handle on a qubit. Sending or measuring the qubit ends the handle."""

    __slots__ = ("_fate", "_lab", "_name", "_wire")

    def __init__(self, lab: "Lab | None", name: str, wire: object) -> None:
        self._lab = lab
        self._name = name
        self._wire = wire  # Stands for the physical qubit, through all its sends.
        self._fate: str | None = None

    def __repr__(self) -> str:
        return f"<Qubit {self._name}>"


class Lab:
    """A classical party's equipment. Tracing and replay add the quantum part."""

    def __init__(self, shared: Mapping[str, Shared] | None = None, coins: random.Random | None = None) -> None:
        self.shared = shared or {}
        self.coins = coins
        self.round = 1
        self.steps: list[tuple[int, str]] = []
        """Each step so far, with the round in which it began."""
        self.outbox: dict[int, Any] = {}
        self.departing: list[tuple[int, Qubit]] = []

    def new_qubits(self, qubits: tuple[Qubit, ...]) -> None:
        raise ProtocolError("This part of the protocol is classical. Use qubits in a program that is compiled.")

    def gate(self, gate: Any, qubits: tuple[Qubit, ...], when: Bit) -> None:
        """Note a gate; only a trace has a use for it."""

    def sent(self, qubit: Qubit, port: int) -> None:
        """Note a send; only a trace has a use for it."""

    def measure(self, qubit: Qubit, into: str) -> Bit:
        raise NotImplementedError("A lab that makes qubits must also measure them.")

    def classical(self, party: Any, request: Tabulation) -> Generator[Any, Any, Any]:
        """Run the sub-protocol directly, since the bits have values here."""
        output = yield from request.program(party, *map(int, request.bits))
        return tuple(map(Bit, output)) if isinstance(output, tuple) else Bit(output)
