"""Run all parties in lockstep with symbolic measurement results, and record what they do."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import count
from typing import NamedTuple

from qiskit.circuit import Gate

from ..party.bits import Bit, RunLogic, bit_of, literal_in, literal_of
from ..party.gates import Tunable, Tuned
from ..party.host import Host, NeedsValuesError, Role, Wire
from ..party.logic import FALSE, TRUE
from ..party.measured_numbers import number_of
from ..party.setup import Setup
from ..party.traffic import Meter, Tally, leading_zeros
from ..results.decoder import Decoder
from ..support.errors import ProtocolError, QsvError
from .classical.calls import ClassicalCall
from .classical.tabulate import Policy, TabulatedCall, Tabulator
from .native import Tuner, native_gates


class Kind(Enum):
    NEW = auto()
    GATE = auto()
    SEND = auto()
    MEASURE = auto()
    STORE = auto()
    CALL = auto()
    RESULT = auto()
    """A bit that the last call gives to this party."""


@dataclass(slots=True, eq=False)
class Op:
    """One action of one party."""

    kind: Kind
    wires: tuple[Wire, ...]
    name: str = ""
    """The register that is made, sent or written."""
    gate: Gate | Tuned | None = None
    literal: int = TRUE
    """A gate's condition, or the value that is stored."""
    variable: int = -1
    """The label of the bit that is written."""
    place: int = 0
    """Of a measured bit in its register."""
    port: int = 0
    role: Role = Role.OUTCOME
    is_a_part: bool = False
    """Of a gate that had to be taken apart."""
    is_informed: bool = False
    """Whether its party has read, so that it may depend on any bit that the party has."""
    call: ClassicalCall | None = None
    round: int = 0
    step: str = ""
    steps_begun: int = 0
    party: int = -1
    """Filled in after the trace, so that no host ever holds it."""


class Answers(NamedTuple):
    """What makes a run one branch of a program that uses real values."""

    coins: Sequence[Sequence[int]]
    """For each party."""
    stages: Sequence[tuple[list[object], int]]
    """The replies to each stage, and its rounds."""


@dataclass(frozen=True)
class Trace:
    setup: Setup
    logic: RunLogic
    ops: list[Op]
    """By round, then step, then party."""
    outputs: list[object]
    sent: Tally
    """All rounds, and the messages outside the `tables` and `calls`."""
    tables: list[TabulatedCall]
    first_ops: list[Op]
    """They prepare the preshared state, before the first round."""
    given: Sequence[Bit] = ()
    """Bits that are 1 in all branches that this trace stands for."""
    numbers: Sequence[tuple[Bit, ...]] = ()
    """Those that were sent without a value. Only they and the tables make the cost depend on outcomes."""
    answers: Answers | None = None
    calls: Sequence[ClassicalCall] = ()
    withheld_bits: int = 0
    """Those that have no value here, and would have one in a run with real values."""

    @property
    def rounds(self) -> int:
        return self.sent.known.rounds

    def tally(self) -> Tally:
        """The cost over all outcomes."""
        ranges = [table.fewest_and_most_bits for table in self.tables]
        slack = self.sent.known.bits_slack + sum(most - fewest for fewest, most in ranges)
        return self.sent.with_bits(sum(most for _, most in ranges), slack)

    def tally_of(self, measured: Mapping[int, int]) -> Tally:
        """The cost of the run in which each measurement's variable, by its label, has this value."""
        values = self.with_stored(measured)
        sizes = (table.bits_sent({v: self.logic.value(v, values) for v in table.variables}) for table in self.tables)
        unsent = leading_zeros(self.numbers, lambda bit: self.logic.value(literal_of(bit), values))
        return self.sent.with_bits(sum(sizes) - unsent, 0)

    def check_rounding(self, values: Mapping[int, int]) -> None:
        """Refuse the values of the variables if Python would round an angle otherwise than the circuit does."""
        for literals, run in self.logic.rounding_checks or ():
            run(self.logic.values(literals, values))

    def with_stored(self, measured: Mapping[int, int], runs_calls: bool = False) -> dict[int, int]:
        """The value of every variable. Unless it `runs_calls`, `measured` must have the calls' results too."""
        values = dict(measured)
        for op in self.ops:
            if op.kind is Kind.STORE:
                values[op.variable] = self.logic.value(op.literal, values)
            elif runs_calls and op.call is not None:
                row = number_of(self.logic.value(literal, values) for literal in op.call.variables)
                values.update(zip(op.call.labels, map(int, op.call.results(row)), strict=True))
        return values


@dataclass(frozen=True)
class Tracing:
    """What the hosts of one trace have in common."""

    logic: RunLogic = field(default_factory=RunLogic)
    labels: Iterator[int] = field(default_factory=count)
    stored: dict[int, int] = field(default_factory=dict)
    """The literal that each stored bit's node holds."""
    tuner: Tuner = field(default_factory=Tuner)
    can_toss_instead: bool = False


class TraceHost(Host):
    def __init__(
        self,
        setup: Setup,
        party: int,
        tracing: Tracing,
        toss: Callable[[float], int] | None = None,
        before_qubits: Callable[[], None] | None = None,
    ) -> None:
        """With `toss` the party can have real values, and nothing is tabulated."""
        super().__init__(setup.shared_with(party), toss)
        self.tabulates = toss is None
        self.ops: list[Op] = []
        self.filled = Counter[str]()
        """How many bits each register has."""
        self._settings, self._tracing, self._logic = setup.settings_of(party), tracing, tracing.logic
        self._before_qubits = before_qubits

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        if self._before_qubits:
            self._before_qubits()
            self._before_qubits = None
        self._record(Op(Kind.NEW, wires, wires[0].name))

    def tuned(self, tunable: Tunable) -> Tuned:
        try:
            return self._tracing.tuner.tuned(tunable, self._settings)
        except Exception as error:  # It may be of another circuit's setting, so the program must not go on.
            self._logic.refusal = f"A Tunable failed with {error!r:.200}. Make it give a gate for every setting."
            raise

    def gate(self, gate: Gate | Tuned, wires: tuple[Wire, ...], when: Bit) -> None:
        if (literal := literal_in(self._logic, when)) != FALSE:
            parts = [(gate, wires)] if isinstance(gate, Tuned) else list(native_gates(gate, wires))
            for part, targets in parts:
                self._record(Op(Kind.GATE, targets, gate=part, literal=literal, is_a_part=len(parts) > 1))

    def sent(self, wire: Wire, port: int) -> None:
        self._record(Op(Kind.SEND, (wire,), wire.name, port=port))

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        if role is Role.COIN:
            self._logic.can_toss_instead = self._tracing.can_toss_instead
        return self._new_bit(Op(Kind.MEASURE, (wire,), into, place=self.next_place(into), role=role))

    def next_place(self, register: str) -> int:
        self.filled[register] += 1
        return self.filled[register] - 1

    def stored(self, bit: Bit) -> Bit:
        if (literal := literal_in(self._logic, bit)) <= TRUE:
            return bit
        stored = self._new_bit(Op(Kind.STORE, (), "s", literal=literal))
        self._tracing.stored[literal_of(stored) >> 1] = literal
        return stored

    def called(self, call: ClassicalCall, number: int) -> None:
        self._record(op := Op(Kind.CALL, (), call=call))
        if call.rounds:  # It comes before all that any party does in the round in which it ends.
            op.round, op.steps_begun = number, -1

    def result(self, number: int) -> Bit:
        bit = self._new_bit(Op(Kind.RESULT, (), "call"))
        self.ops[-1].round = number
        return bit

    def _new_bit(self, op: Op) -> Bit:
        op.variable = next(self._tracing.labels)
        self._record(op)
        return bit_of(self._logic, self._logic.variable(op.variable))

    def _record(self, op: Op) -> None:
        op.round, op.step, op.steps_begun = self.round, self.steps[-1][1] if self.steps else "", len(self.steps)
        op.is_informed = self.has_read
        self.ops.append(op)


def trace_program(setup: Setup, policy: Policy) -> Trace:
    tracing = Tracing(can_toss_instead=policy.spares_arithmetic)
    meter = Meter()
    hosts = [TraceHost(setup, party, tracing) for party in range(setup.network.size)]
    tabulator = Tabulator(setup, hosts, tracing.logic, tracing.stored, policy)
    with _blaming_missing_values(hosts) if policy.may_fall_back else nullcontext():
        outputs, rounds = setup.run(hosts, meter, tabulator, audited=True)
        tabulator.check_in_step()
        if policy.may_fall_back:
            Decoder.of(tracing.logic, outputs)  # It refuses an output that only real values can fill in.
    ops, first, sent = gathered(hosts), first_ops(setup, hosts), meter.tally(rounds)
    return Trace(
        setup,
        tracing.logic,
        ops,
        outputs,
        sent,
        tabulator.tables,
        first,
        numbers=meter.unknown_numbers,
        calls=tabulator.calls,
        withheld_bits=sum(host.withheld_bits for host in hosts),
    )


@contextmanager
def _blaming_missing_values(hosts: Sequence[Host]) -> Iterator[None]:
    """A program that holds a coin without its value can fail in any way, as by `if coin` or `json.dumps(a + b)`.

    Only a broken rule and an exception from within the program are blamed on that, and never a fault of the compiler.
    """
    try:
        yield
    except NeedsValuesError:
        raise
    except Exception as error:
        is_the_programs = isinstance(error, ProtocolError) or any(host.has_failed for host in hosts)
        if is_the_programs and any(host.withheld_bits for host in hosts):
            cause = str(error) if isinstance(error, QsvError) else f"The program fails with {error!r:.300}."
            raise NeedsValuesError(cause) from error
        raise


def gathered(hosts: Sequence[TraceHost]) -> list[Op]:
    """Take the operations so far out of the hosts."""
    ops = []
    for party, host in enumerate(hosts):
        for op in host.ops:
            op.party = party
        ops += host.ops
        host.ops = []
    return sorted(ops, key=lambda op: (op.round, op.steps_begun))


def first_ops(setup: Setup, hosts: Sequence[Host]) -> list[Op]:
    if setup.preshared is None:
        return []
    wires = [wire for host in hosts for wire in host.preshared]
    ops = [Op(Kind.NEW, host.preshared, "preshared", party=party) for party, host in enumerate(hosts)]
    for gate, qubits in setup.preshared.gates:
        for part, own in native_gates(gate, qubits):
            ops.append(Op(Kind.GATE, tuple(wires[qubit] for qubit in own), gate=part, is_a_part=True))
    return ops


def released_error() -> ProtocolError:
    return ProtocolError("A qubit that was released was not back in |0⟩. Undo what was done to it, or measure it.")
