"""Run all parties in lockstep with symbolic measurement results, and record what they do."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import count
from typing import Any

from ..party.bits import Bit, bit_of, literal_of
from ..party.lab import Lab, Qubit, Shared, Tabulation, Tunable
from ..party.lockstep import refuse, run_lockstep
from ..party.logic import FALSE, TRUE, Logic
from ..party.traffic import Cost, Meter
from .native import native_gates
from .tabulate import Setup, tabulate


class Kind(Enum):
    NEW = auto()
    GATE = auto()
    SEND = auto()
    MEASURE = auto()
    STORE = auto()


@dataclass(slots=True, eq=False)
class Op:
    """One action of one party."""

    kind: Kind
    round: int
    step: str
    steps_begun: int
    wires: tuple[object, ...]
    name: str = ""
    """The register that is made, sent or written."""
    gate: Any = None
    literal: int = TRUE
    """A gate's condition, or the value that is stored."""
    variable: int = -1
    """The label of the bit that is written."""
    port: int = 0
    party: int = -1
    """Filled in after the trace, so that no lab ever holds it."""


@dataclass(frozen=True)
class Trace:
    setup: Setup
    logic: Logic
    ops: list[Op]
    """By round, then step, then party."""
    outputs: list[Any]
    rounds: int

    @cached_property
    def messages_vary(self) -> bool:
        """Only a classical sub-protocol sees measured values, so only there can they change a message."""
        return any(op.kind is Kind.STORE for op in self.ops)

    @cached_property
    def cost(self) -> Cost:
        """Counted in a run of its own, because sizing views costs more than compiling does."""
        meter = Meter()
        return meter.cost(trace_program(self.setup, meter).rounds)


class TraceLab(Lab):
    def __init__(self, shared: dict[str, Shared], logic: Logic, labels: Iterator[int]) -> None:
        super().__init__(shared)
        self.ops: list[Op] = []
        self._logic = logic
        self._labels = labels

    def new_qubits(self, qubits: tuple[Qubit, ...]) -> None:
        self._record(Kind.NEW, qubits, name=qubits[0]._name)

    def gate(self, gate: Any, qubits: tuple[Qubit, ...], when: Bit) -> None:
        if literal_of(when) != FALSE:
            for part, targets in [(gate, qubits)] if isinstance(gate, Tunable) else native_gates(gate, qubits):
                self._record(Kind.GATE, targets, gate=part, literal=literal_of(when))

    def sent(self, qubit: Qubit, port: int) -> None:
        self._record(Kind.SEND, (qubit,), name=qubit._name, port=port)

    def measure(self, qubit: Qubit, into: str) -> Bit:
        return self._new_bit(Kind.MEASURE, (qubit,), name=into)

    def classical(self, party: Any, request: Tabulation) -> Generator[Any, Any, Any]:
        # A table's expression names each input many times, so each input gets a clbit of its own.
        bits = tuple(
            self._new_bit(Kind.STORE, (), name="s", literal=literal_of(bit)) if literal_of(bit) > TRUE else bit
            for bit in request.bits
        )
        return (yield Tabulation(request.program, bits))

    def _new_bit(self, kind: Kind, qubits: tuple[Qubit, ...], **details: Any) -> Bit:
        label = next(self._labels)
        self._record(kind, qubits, variable=label, **details)
        return bit_of(self._logic, self._logic.variable(label))

    def _record(self, kind: Kind, qubits: tuple[Qubit, ...], **details: Any) -> None:
        wires = tuple(qubit._wire for qubit in qubits)
        step = self.steps[-1][1] if self.steps else ""
        self.ops.append(Op(kind, self.round, step, len(self.steps), wires, **details))


def trace_program(setup: Setup, meter: Meter | None = None) -> Trace:
    """With a meter, the trace also counts the messages, over all outcomes."""
    logic, labels = Logic(), count()
    labs = [TraceLab(setup.shared_with(party), logic, labels) for party in range(setup.network.size)]

    def serve(requests: list[Any]) -> tuple[list[Any], int]:
        return tabulate(setup, logic, requests, meter) if isinstance(requests[0], Tabulation) else refuse(requests)

    outputs, rounds = run_lockstep(setup.network, setup.actors(labs), meter, serve)
    for party, lab in enumerate(labs):
        for op in lab.ops:
            op.party = party
    ops = sorted((op for lab in labs for op in lab.ops), key=lambda op: (op.round, op.steps_begun))
    return Trace(setup, logic, ops, outputs, rounds)
