"""A circuit as a flat list of actions. Every simulation and check starts from these, not from the trace."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from ..party.logic import TRUE, Logic
from .channels import Channel

Complex = NDArray[np.complex128]

Chances = tuple[float, ...]
"""Of I, X, Y and Z."""

MEASURE, RESET, STORE, CALL = "measure", "reset", "store", "call"
NOISE, KRAUS = "noise", "kraus"
"""A mixture of Pauli gates, which every simulator takes; and any `Channel`, which only the sampler does."""
DAMPING, DEPHASING = "damping", "dephasing"
"""Amplitude damping, with its one chance or with a `Wait`; and the loss of phase in a `Wait`."""
SEND, LOOP_SEND = "send", "send (loop)"
"""Labels of the swap that is a send, and of the identity that is a send round a loop."""

ROUNDING = 1e-14
"""An amplitude below this is taken for an error of rounding."""


class GateMatrix:
    """A gate's entries, in Qiskit's qubit order. Equal matrices are one object, so that actions compare at once."""

    _known: ClassVar["WeakValueDictionary[tuple[bytes, float], GateMatrix]"] = WeakValueDictionary()
    entries: Complex
    rounding: float
    """An entry of at most this size stands for zero."""

    @classmethod
    def of(cls, entries: Complex, rounding: float = ROUNDING) -> "GateMatrix":
        content = np.ascontiguousarray(entries, dtype=complex).tobytes()
        matrix = cls._known.get((content, rounding))
        if matrix is None:
            matrix = cls._known[content, rounding] = cls()
            matrix.entries = np.frombuffer(content, dtype=complex).reshape(len(entries), -1)
            matrix.rounding = rounding
        return matrix

    @property
    def sizes(self) -> NDArray[np.float64]:
        sizes = np.abs(self.entries)
        return np.where(sizes > self.rounding, sizes, 0)

    @cached_property
    def smallest(self) -> float:
        """Unless terms cancel, no amplitude shrinks by more than this factor."""
        sizes = self.sizes
        return float(sizes[sizes > 0].min())

    @cached_property
    def columns(self) -> list[list[tuple[int, complex]]]:
        """The row and the value of each entry that is not zero."""
        columns: list[list[tuple[int, complex]]] = [[] for _ in self.entries]
        rows, numbers = np.nonzero(np.abs(self.entries) > ROUNDING)
        for row, number, entry in zip(
            rows.tolist(), numbers.tolist(), self.entries[rows, numbers].tolist(), strict=True
        ):
            columns[number].append((row, entry))
        return columns

    @cached_property
    def widest(self) -> int:
        """The most terms that one term becomes."""
        return max(map(len, self.columns))


PAULIS = [
    GateMatrix.of(np.array(each))
    for each in ([[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]])
]


class Subroutine(Protocol):
    """A classical function that a circuit calls."""

    def results(self, row: int) -> Sequence[bool]:
        """Bit k of `row` is argument k."""

    def __hash__(self) -> int: ...


class CallSite(NamedTuple):
    subroutine: Subroutine
    arguments: tuple[int, ...]
    results: tuple[int, ...]
    """In a circuit's actions both are clbits, and in its events literals."""


class Change(NamedTuple):
    """What one circuit has at some position, in place of its template's gate or subroutine."""

    name: str
    gate: GateMatrix | None
    subroutine: Subroutine | None = None


class Wait(NamedTuple):
    """Noise whose strength is 1 − e^(−rate · t), where t is how long these rounds last in a shot."""

    rounds: range
    rate: float


class Action(NamedTuple):
    position: int
    """The index of its instruction in the circuit."""
    name: str
    qubits: tuple[int, ...]
    gate: GateMatrix | None = None
    clbit: int = -1
    literal: int = TRUE
    """A gate's condition or a stored value, over variables labelled with clbit indices."""
    is_send: bool = False
    chances: Chances = ()
    channel: Channel | None = None
    call: CallSite | None = None
    wait: Wait | None = None

    @property
    def matrix(self) -> Complex:
        assert self.gate is not None
        return self.gate.entries

    @property
    def change(self) -> Change:
        return Change(self.name, self.gate, self.call.subroutine if self.call else None)

    def changed(self, change: Change) -> "Action":
        """Noise at the position of a gate stays as it is."""
        if self.call and change.subroutine:
            return self._replace(call=self.call._replace(subroutine=change.subroutine))
        return self._replace(name=change.name, gate=change.gate) if self.gate and change.gate else self


@dataclass(frozen=True, eq=False)
class Listing:
    """One circuit's actions: those of a `template`, which others may share, with some gates changed."""

    template: Sequence[Action]
    logic: Logic
    changes: dict[int, Change] = field(default_factory=dict)
    """By position."""

    @cached_property
    def actions(self) -> list[Action]:
        return self.changed(self.template)

    def changed(self, actions: Iterable[Action]) -> list[Action]:
        changes = self.changes
        return [
            action.changed(changes[action.position]) if action.position in changes else action for action in actions
        ]


def with_stores_resolved(actions: Iterable[Action], logic: Logic) -> Iterator[Action]:
    """The other actions, with their conditions in measured bits alone."""
    stored: dict[int, int] = {}

    def meaning(label: int) -> int:
        return stored.get(label, logic.variable(label))

    for action in actions:
        (literal,) = logic.adopt(logic, [action.literal], meaning).values()
        if action.name == STORE:
            stored[action.clbit] = literal
        else:
            yield action._replace(literal=literal)


def mask_of(qubits: Iterable[int]) -> int:
    return sum(1 << qubit for qubit in qubits)


def spread(value: int, qubits: Sequence[int]) -> int:
    """The basis string in which `qubits` hold `value`, lowest bit first."""
    return sum((value >> k & 1) << qubit for k, qubit in enumerate(qubits))
