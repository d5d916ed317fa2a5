"""Run all parties in lockstep with symbolic measurement results, and record what they do."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import count

from qiskit.circuit import Gate

from ..party.bits import ZERO, Bit, bit_of, literal_of
from ..party.gates import Tunable
from ..party.lab import Lab, Role, Shared, Tabulation, Wire
from ..party.lockstep import Service
from ..party.logic import FALSE, TRUE, Logic
from ..party.setup import Setup
from ..party.traffic import Meter, Tally
from ..support.errors import ProtocolError
from ..support.limits import MAX_TABULATED_BITS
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
    role: Role = Role.OUTCOME
    is_a_part: bool = False
    """Of a gate that had to be taken apart."""
    is_informed: bool = False
    """Whether its party has read, so that it may depend on any bit that the party has."""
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
    first_ops: list[Op]
    """They prepare the preshared state, before the first round."""
    given: Sequence[Bit] = ()
    """Bits that are 1 in all branches that this trace stands for."""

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
    def __init__(
        self,
        shared: Mapping[str, Shared],
        logic: Logic,
        labels: Iterator[int],
        toss: Callable[[float], int] | None = None,
        before_qubits: Callable[[], None] | None = None,
    ) -> None:
        """With `toss` the party can have real values, and nothing is tabulated."""
        super().__init__(shared, toss)
        self.tabulates = toss is None
        self.ops: list[Op] = []
        self._logic = logic
        self._labels = labels
        self._before_qubits = before_qubits

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        if self._before_qubits:
            self._before_qubits()
            self._before_qubits = None
        self._record(Op(Kind.NEW, wires, wires[0].name))

    def gate(self, gate: Gate | Tunable, wires: tuple[Wire, ...], when: Bit) -> None:
        if (literal := literal_of(when)) != FALSE:
            parts = [(gate, wires)] if isinstance(gate, Tunable) else list(native_gates(gate, wires))
            for part, targets in parts:
                self._record(Op(Kind.GATE, targets, gate=part, literal=literal, is_a_part=len(parts) > 1))

    def sent(self, wire: Wire, port: int) -> None:
        self._record(Op(Kind.SEND, (wire,), wire.name, port=port))

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        return self._new_bit(Op(Kind.MEASURE, (wire,), into, role=role))

    def stored(self, bit: Bit) -> Bit:
        return self._new_bit(Op(Kind.STORE, (), "s", literal=literal_of(bit))) if literal_of(bit) > TRUE else bit

    def _new_bit(self, op: Op) -> Bit:
        op.variable = next(self._labels)
        self._record(op)
        return bit_of(self._logic, self._logic.variable(op.variable))

    def _record(self, op: Op) -> None:
        op.round, op.step, op.steps_begun = self.round, self.steps[-1][1] if self.steps else "", len(self.steps)
        op.is_informed = self.has_read
        self.ops.append(op)


class _Tabulator(Service):
    def __init__(self, setup: Setup, labs: Sequence[Lab], logic: Logic, is_sketch: bool, most_bits: int) -> None:
        self.tables: list[Table] = []
        self._setup, self._labs, self._logic, self._is_sketch, self._most_bits = (
            setup,
            labs,
            logic,
            is_sketch,
            most_bits,
        )

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        wanted = [request for request in requests if isinstance(request, Tabulation)]
        if not wanted:
            return super().together(requests)
        if self._is_sketch:
            wanted = [replace(request, bits=(ZERO,) * len(request.bits)) for request in wanted]
        self.tables.append(Table(replace(self._setup, preshared=None), wanted, self._labs[0].round))
        return self.tables[-1].replies(self._logic, self._most_bits)


def trace_program(setup: Setup, is_sketch: bool = False, most_bits: int = MAX_TABULATED_BITS) -> Trace:
    logic, labels, meter = Logic(), count(), Meter()
    labs = [TraceLab(setup.shared_with(party), logic, labels) for party in range(setup.network.size)]
    tabulator = _Tabulator(setup, labs, logic, is_sketch, most_bits)
    outputs, rounds = setup.run(labs, meter, tabulator, audited=True)
    return Trace(setup, logic, gathered(labs), outputs, meter.tally(rounds), tabulator.tables, first_ops(setup, labs))


def gathered(labs: Sequence[TraceLab]) -> list[Op]:
    """Take the operations so far out of the labs."""
    ops = []
    for party, lab in enumerate(labs):
        for op in lab.ops:
            op.party = party
        ops += lab.ops
        lab.ops = []
    return sorted(ops, key=lambda op: (op.round, op.steps_begun))


def first_ops(setup: Setup, labs: Sequence[Lab]) -> list[Op]:
    if setup.preshared is None:
        return []
    wires = [wire for lab in labs for wire in lab.preshared]
    ops = [Op(Kind.NEW, lab.preshared, "preshared", party=party) for party, lab in enumerate(labs)]
    for gate, qubits in setup.preshared.gates:
        for part, own in native_gates(gate, qubits):
            ops.append(Op(Kind.GATE, tuple(wires[qubit] for qubit in own), gate=part, is_a_part=True))
    return ops


def released_error() -> ProtocolError:
    return ProtocolError("A qubit that was released was not back in |0⟩. Undo what was done to it, or measure it.")
