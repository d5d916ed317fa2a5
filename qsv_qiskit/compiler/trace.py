"""Run all parties in lockstep with symbolic measurement results, and record what they do."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import count

from qiskit.circuit import Gate

from ..party.bits import ZERO, Bit, bit_of, literal_of
from ..party.gates import Tunable
from ..party.lab import Lab, Shared, Tabulation, Wire
from ..party.lockstep import refuse
from ..party.logic import FALSE, TRUE, Logic
from ..party.setup import Setup
from ..party.traffic import Meter, Tally
from .native import native_gates
from .tabulate import Table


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
    wires: tuple[Wire, ...]
    name: str = ""
    """The register that is made, sent or written."""
    gate: Gate | Tunable | None = None
    literal: int = TRUE
    """A gate's condition, or the value that is stored."""
    variable: int = -1
    """The label of the bit that is written."""
    port: int = 0
    round: int = 0
    step: str = ""
    steps_begun: int = 0
    party: int = -1
    """Filled in after the trace, so that no lab ever holds it."""


@dataclass(frozen=True)
class Trace:
    setup: Setup
    logic: Logic
    ops: list[Op]
    """By round, then step, then party."""
    outputs: list[object]
    sent: Tally
    """All rounds, and the messages outside the `tables`. Only in those can a measured value change a message."""
    tables: list[Table]

    @property
    def rounds(self) -> int:
        return self.sent.known.rounds

    def tally(self) -> Tally:
        """The cost over all outcomes."""
        ranges = [table.fewest_and_most_bits for table in self.tables]
        return self._with_bits(sum(most for _, most in ranges), sum(most - fewest for fewest, most in ranges))

    def tally_of(self, measured: Mapping[int, int]) -> Tally:
        """The cost of the run in which each measurement's variable, by its label, has this value."""
        values = dict(measured)
        for op in self.ops:
            if op.kind is Kind.STORE:
                values[op.variable] = self.logic.value(op.literal, values)
        sizes = (table.bits_sent({v: self.logic.value(v, values) for v in table.variables}) for table in self.tables)
        return self._with_bits(sum(sizes), 0)

    def _with_bits(self, bits: int, slack: int) -> Tally:
        known = self.sent.known
        return replace(self.sent, known=replace(known, bits_sent=known.bits_sent + bits, bits_slack=slack))


class TraceLab(Lab):
    tabulates = True

    def __init__(self, shared: Mapping[str, Shared], logic: Logic, labels: Iterator[int]) -> None:
        super().__init__(shared)
        self.ops: list[Op] = []
        self._logic = logic
        self._labels = labels

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        self._record(Op(Kind.NEW, wires, wires[0].name))

    def gate(self, gate: Gate | Tunable, wires: tuple[Wire, ...], when: Bit) -> None:
        if (literal := literal_of(when)) != FALSE:
            for part, targets in [(gate, wires)] if isinstance(gate, Tunable) else native_gates(gate, wires):
                self._record(Op(Kind.GATE, targets, gate=part, literal=literal))

    def sent(self, wire: Wire, port: int) -> None:
        self._record(Op(Kind.SEND, (wire,), wire.name, port=port))

    def measure(self, wire: Wire, into: str) -> Bit:
        return self._new_bit(Op(Kind.MEASURE, (wire,), into))

    def stored(self, bit: Bit) -> Bit:
        return self._new_bit(Op(Kind.STORE, (), "s", literal=literal_of(bit))) if literal_of(bit) > TRUE else bit

    def _new_bit(self, op: Op) -> Bit:
        op.variable = next(self._labels)
        self._record(op)
        return bit_of(self._logic, self._logic.variable(op.variable))

    def _record(self, op: Op) -> None:
        op.round, op.step, op.steps_begun = self.round, self.steps[-1][1] if self.steps else "", len(self.steps)
        self.ops.append(op)


def trace_program(setup: Setup, is_sketch: bool = False) -> Trace:
    logic, labels, meter = Logic(), count(), Meter()
    labs = [TraceLab(setup.shared_with(party), logic, labels) for party in range(setup.network.size)]
    tables = []

    def serve(requests: list[object]) -> tuple[list[object], int]:
        wanted = [request for request in requests if isinstance(request, Tabulation)]
        if not wanted:
            return refuse(requests)
        if is_sketch:
            wanted = [replace(request, bits=(ZERO,) * len(request.bits)) for request in wanted]
        tables.append(Table(setup, wanted, labs[0].round))
        return tables[-1].replies(logic)

    outputs, rounds = setup.run(labs, meter, serve, audited=True)
    for party, lab in enumerate(labs):
        for op in lab.ops:
            op.party = party
    ops = sorted((op for lab in labs for op in lab.ops), key=lambda op: (op.round, op.steps_begun))
    return Trace(setup, logic, ops, outputs, meter.tally(rounds), tables)
