"""Run all parties in lockstep with symbolic measurement results, and record what they do.

Each party acts through a `TraceHost`, which notes each action as an `Op`. A measurement gives no value, but a new
Boolean *variable*, known by an int *label*. What the party computes from variables is a *literal*: an int that names
an expression in a `Logic` (party/logic.py). A *wire* is one qubit through all its sends. For example:

    a, b = party.qubits(2)       NEW      two wires
    bit = party.measure(a)       MEASURE  the first wire, into variable 0
    party.x(b, when=~bit)        GATE     on the second wire, with the literal of "not variable 0"

So one run stands for every *branch*, which is one combination of measurement outcomes.

A function given to `party.classical` becomes a *table* of its results on all values of its bits or, if that is too
large, a *call* that runs it in each shot. A program that needs *real values*, as for `if coin` or `party.read`, cannot
be traced once for all. The package `adaptive` runs it on these same hosts, and its trace holds for those values only.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import count
from typing import NamedTuple, assert_never

from qiskit.circuit import Gate

from ..party.bits import Bit, RunLogic, bit_of, literal_in, literal_of
from ..party.gates import Tunable, Tuned
from ..party.host import Host, NeedsValuesError, Role, Wire
from ..party.link_pairs import BellPair
from ..party.logic import FALSE, TRUE
from ..party.measured_numbers import number_of
from ..party.preshared import ENVIRONMENT, INPUT, NOBODY, PRESHARED, REFERENCE
from ..party.setup import Setup
from ..party.traffic import Meter, Tally, leading_zeros
from ..results.decoder import Decoder
from ..support.errors import ProtocolError, QsvError
from .classical.calls import ClassicalCall
from .classical.tabulate import JointTable, Policy, Tabulator
from .native import Tuner, native_gates

NO_VARIABLE = -1
"""The `variable` of an operation that writes no bit."""
STORE_REGISTER = "s"
"""The name of a party's register of stored bits."""


class Kind(Enum):
    """What an `Op` does."""

    NEW = auto()
    """Makes `wires` in |0⟩, as the register `name`."""
    GATE = auto()
    """Applies `gate` to `wires` if `literal` is true."""
    SEND = auto()
    """Sends one wire through the out-port `port`."""
    MEASURE = auto()
    """Measures one wire into `variable`."""
    STORE = auto()
    """Writes the value of `literal` into `variable`, which is then a *stored* bit with a clbit of its own."""
    CALL = auto()
    """Evaluates the classical function `call`."""
    RESULT = auto()
    """Gives this party one bit of the last call's results, as `variable`."""


@dataclass(slots=True, eq=False)
class Op:
    """One operation of one party. Its `Kind` says which fields matter. Operations are compared by identity."""

    kind: Kind
    wires: tuple[Wire, ...]
    name: str = ""
    """The register that is made, sent or written."""
    gate: Gate | Tuned | None = None
    """A `Tuned` has a gate for each of several circuits that share the trace."""
    literal: int = TRUE
    """A gate's condition, or the value that is stored."""
    variable: int = NO_VARIABLE
    """The label of the bit that is written."""
    place: int = 0
    """The index of a measured bit in its register."""
    port: int = 0
    pair: BellPair[Wire] | None = None
    """For a send: the Bell pair of which it takes one half, if that may be the link's own."""
    role: Role = Role.OUTCOME
    """Why a qubit is measured."""
    is_decomposed: bool = False
    """Whether the gate is one of several into which a larger gate was decomposed, or prepares the preshared state."""
    is_informed: bool = False
    """Whether its party has been told the value of a measured bit, so that it may depend on any that the party has."""
    call: ClassicalCall | None = None
    round: int = 0
    step: str = ""
    """The name that the party last gave to `party.step`."""
    steps_begun: int = 0
    """How many steps the party had begun. It orders the operations of different parties within a round."""
    party: int = -1
    """The party's index. It is filled in after the trace, so that no host ever holds it."""

    @property
    def pair_name(self) -> tuple[int, ...]:
        """What the clock and the memory call its `pair`: the party, and the pair's number there. Empty without one."""
        return (self.party, self.pair.number) if self.pair else ()


class Answers(NamedTuple):
    """The real values that a program got besides its measurements, with which that branch can be run again."""

    coins: Sequence[Sequence[int]]
    """For each party, the values of its coins in order."""
    stages: Sequence[tuple[list[object], int]]
    """For each `party.stage`, which runs sub-protocols, the replies to all parties and the number of its rounds."""


@dataclass(frozen=True)
class Trace:
    """The record of one run of all parties: their operations, and their outputs as expressions in `logic`."""

    setup: Setup
    logic: RunLogic
    ops: list[Op]
    """The operations, sorted by round, then step, then party."""
    outputs: list[object]
    sent: Tally
    """The number of all rounds, and the cost of the messages outside the `tables` and `calls`."""
    tables: list[JointTable]
    """The tables of classical functions that the parties run together, and which so send messages of their own."""
    first_ops: list[Op]
    """The operations that prepare the preshared state and the input qubits, before the first round."""
    given: Sequence[Bit] = ()
    """Bits that are 1 in all branches that this trace stands for. Only a run with real values has any."""
    numbers: Sequence[tuple[Bit, ...]] = ()
    """The bits of each number sent without a value. Only these and the tables make the cost depend on outcomes."""
    answers: Answers | None = None
    """Only a run with real values has them."""
    calls: Sequence[ClassicalCall] = ()
    """The classical functions that the circuit calls, where a table would be too large."""
    withheld_bits: int = 0
    """How many coins and bits given to `party.classical` have no value here, but would in a run with real values."""
    tunables: Mapping[Tuned, Tunable] = field(default_factory=dict)
    """What each tunable gate of the `ops` was made of."""

    @property
    def rounds(self) -> int:
        """How many rounds of messages the protocol takes."""
        return self.sent.known.rounds

    def tally(self) -> Tally:
        """Return the cost over all branches: the most bits that are sent, and by how many a branch can send fewer."""
        bits_in_tables = 0
        slack = self.sent.known.bits_slack
        for table in self.tables:
            fewest, most = table.fewest_and_most_bits
            bits_in_tables += most
            slack += most - fewest
        return self.sent.with_bits(more=bits_in_tables, slack=slack)

    def tally_of(self, measured: Mapping[int, int]) -> Tally:
        """Return the cost of one branch, given the value of each measurement's variable by its label."""
        values = self.with_stored(measured)
        # `sent` counts each number at its longest, but leading zeros are not sent.
        unsent_bits = leading_zeros(self.numbers, lambda bit: self.logic.value(literal_of(bit), values))
        bits_in_tables = 0
        for table in self.tables:
            arguments = {literal: self.logic.value(literal, values) for literal in table.variables}
            bits_in_tables += table.bits_sent(arguments)
        return self.sent.with_bits(more=bits_in_tables - unsent_bits, slack=0)

    def check_rounding(self, values: Mapping[int, int]) -> None:
        """Refuse these values of the variables if they make an angle so large that Python would round it noticeably.

        The circuit adds up an angle such as `0.1 * n` exactly, bit by bit. Each angle at risk has left a check in
        `logic`, which takes the values of some literals, and raises `NeedsValuesError`.
        """
        for literals, check in self.logic.rounding_checks or ():
            check(self.logic.values(literals, values))

    def with_stored(self, measured: Mapping[int, int], runs_calls: bool = False) -> dict[int, int]:
        """Return the value of every variable by its label, working out the stored ones from the measured ones.

        With `runs_calls` it also works out the results of calls. Otherwise `measured` must have those too.
        """
        values = dict(measured)
        for op in self.ops:
            match op.kind:
                case Kind.GATE | Kind.SEND | Kind.NEW | Kind.MEASURE | Kind.RESULT:
                    pass
                case Kind.STORE:
                    values[op.variable] = self.logic.value(op.literal, values)
                case Kind.CALL:
                    assert op.call is not None
                    if runs_calls:
                        argument_bits = (self.logic.value(literal, values) for literal in op.call.variables)
                        results = map(int, op.call.results(number_of(argument_bits)))
                        values.update(zip(op.call.labels, results, strict=True))
                case _:
                    assert_never(op.kind)
        return values


@dataclass(frozen=True)
class Tracing:
    """The state that the hosts of one trace share."""

    logic: RunLogic = field(default_factory=RunLogic)
    labels: Iterator[int] = field(default_factory=count)
    """Gives the label of each new variable."""
    stored: dict[int, int] = field(default_factory=dict)
    """From the node (`literal >> 1`) of each stored variable to the literal whose value it holds."""
    tuner: Tuner = field(default_factory=Tuner)
    """Evaluates each `Tunable`, which is a function from a circuit's setting to a gate."""
    may_fall_back_on_real_coins: bool = False
    """Whether the caller would rather run the program with real coins than compile much arithmetic on them."""


class TraceHost(Host):
    """One party's equipment during a trace. It records each of the party's operations in `ops`.

    From `Host` it has the party's present `round`, its `steps` so far as (round, name), whether it `has_read` a value,
    whether its program `has_failed`, its count of `withheld_bits`, and its `preshared` wires.
    """

    def __init__(
        self,
        setup: Setup,
        party: int,
        tracing: Tracing,
        toss: Callable[[float], int] | None = None,
        before_qubits: Callable[[], None] | None = None,
    ) -> None:
        """With `toss`, which gives a coin's value, the party can have real values, and nothing is tabulated.

        `before_qubits` is called once, when the party first makes a qubit.
        """
        super().__init__(setup.shared_with(party), toss)
        self.tabulates = toss is None
        self.ops: list[Op] = []
        self._register_sizes = Counter[str]()
        self._settings = setup.settings_of(party)
        self._tracing = tracing
        self._logic = tracing.logic
        self._before_qubits = before_qubits

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        """Record that the party makes a register of qubits."""
        if self._before_qubits:
            self._before_qubits()
            self._before_qubits = None
        self._record(Op(Kind.NEW, wires, name=wires[0].name))

    def tuned(self, tunable: Tunable) -> Tuned:
        """Return the gate that `tunable` gives for each setting of the circuits that share this trace."""
        try:
            return self._tracing.tuner.tuned(tunable, self._settings)
        except Exception as error:
            # The failure may be of another circuit's setting, so the program must not catch it and go on.
            # With a `refusal` noted, it is refused at its end even if it does.
            self._logic.refusal = f"A Tunable failed with {error!r:.200}. Make it give a gate for every setting."
            raise

    def gate(self, gate: Gate | Tuned, wires: tuple[Wire, ...], when: Bit) -> None:
        """Record a gate as the standard gates and unitaries that make it up, unless its condition can never hold."""
        condition = literal_in(self._logic, when)
        if condition == FALSE:
            return
        parts = [(gate, wires)] if isinstance(gate, Tuned) else list(native_gates(gate, wires))
        for part, part_wires in parts:
            self._record(Op(Kind.GATE, part_wires, gate=part, literal=condition, is_decomposed=len(parts) > 1))

    def sent(self, wire: Wire, port: int) -> None:
        """Record that a qubit leaves through an out-port."""
        pair = self.bell_pairs.note_send(wire, self.round)
        self._record(Op(Kind.SEND, (wire,), name=wire.name, port=port, pair=pair))

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        """Record a measurement into the register `into`, and return its outcome as a new variable."""
        if role is Role.COIN:  # From the first coin on, arithmetic that grows large may give up the trace.
            self._logic.may_fall_back_on_real_coins = self._tracing.may_fall_back_on_real_coins
        return self._record_new_bit(Op(Kind.MEASURE, (wire,), name=into, place=self.next_place(into), role=role))

    def next_place(self, register: str) -> int:
        """Add a bit to one of the party's classical registers, and return its index there."""
        place = self._register_sizes[register]
        self._register_sizes[register] = place + 1
        return place

    def stored(self, bit: Bit) -> Bit:
        """Record that a bit is written to a clbit of its own, and return that variable. A constant needs none."""
        literal = literal_in(self._logic, bit)
        if literal in (FALSE, TRUE):
            return bit
        variable = self._record_new_bit(Op(Kind.STORE, (), name=STORE_REGISTER, literal=literal))
        node = literal_of(variable) >> 1  # A literal is twice its node, plus one if it is negated.
        self._tracing.stored[node] = literal
        return variable

    def record_call(self, call: ClassicalCall, end_round: int) -> None:
        """Record a call of a classical function whose results are known in `end_round`."""
        op = Op(Kind.CALL, (), call=call)
        self._record(op)
        if call.rounds:  # It comes before all that any party does in the round in which it ends.
            op.round = end_round
            op.steps_begun = -1

    def record_result(self, end_round: int) -> Bit:
        """Record that the party gets a bit of the last call's results in `end_round`, and return that variable."""
        op = Op(Kind.RESULT, (), name="call")
        variable = self._record_new_bit(op)
        op.round = end_round
        return variable

    def _record_new_bit(self, op: Op) -> Bit:
        """Record an operation that writes a new variable, and return the variable."""
        op.variable = next(self._tracing.labels)
        self._record(op)
        return bit_of(self._logic, self._logic.variable(op.variable))

    def _record(self, op: Op) -> None:
        """Mark an operation with the party's present round and step, and add it to `ops`."""
        op.round = self.round
        if self.steps:
            _, op.step = self.steps[-1]
        op.steps_begun = len(self.steps)
        op.is_informed = self.has_read
        self.ops.append(op)


def trace_program(setup: Setup, policy: Policy) -> Trace:
    """Run all parties to their end, and return the record.

    `policy` says what becomes of `party.classical`. If it `may_fall_back`, the caller will try real values next, so a
    failure that they might cure raises `NeedsValuesError`.
    """
    tracing = Tracing(may_fall_back_on_real_coins=policy.spares_arithmetic)
    meter = Meter()
    hosts = [TraceHost(setup, party, tracing) for party in range(setup.network.size)]
    tabulator = Tabulator(setup, hosts, tracing.logic, tracing.stored, policy)
    with _blaming_missing_values(hosts) if policy.may_fall_back else nullcontext():
        # The audit refuses a user's program whose parties share anything but messages.
        outputs, rounds = setup.run(hosts, observer=meter, service=tabulator, audited=True)
        tabulator.check_in_step()  # No party may leave a joint classical function early and take further rounds.
        if policy.may_fall_back:
            Decoder.of(tracing.logic, outputs)  # It refuses an output that only real values can fill in.
    return Trace(
        setup=setup,
        logic=tracing.logic,
        ops=take_operations(hosts),
        outputs=outputs,
        first_ops=first_ops(setup, hosts),
        sent=meter.tally(rounds),
        tables=tabulator.tables,
        numbers=meter.unknown_numbers,
        calls=tabulator.calls,
        withheld_bits=sum(host.withheld_bits for host in hosts),
        tunables=tracing.tuner.tunables,
    )


@contextmanager
def _blaming_missing_values(hosts: Sequence[Host]) -> Iterator[None]:
    """Turn a program's failure into a `NeedsValuesError` if it may come from a value that the trace withheld.

    A program that holds a coin without its value can fail in any way, as by `if coin` or `json.dumps(a + b)`. Only a
    broken rule and an exception from within the program are blamed on that, and never a fault of the compiler.
    """
    try:
        yield
    except NeedsValuesError:
        raise
    except Exception as error:
        is_from_the_program = isinstance(error, ProtocolError) or any(host.has_failed for host in hosts)
        if is_from_the_program and any(host.withheld_bits for host in hosts):
            cause = str(error) if isinstance(error, QsvError) else f"The program fails with {error!r:.300}."
            raise NeedsValuesError(cause) from error
        raise


def take_operations(hosts: Sequence[TraceHost]) -> list[Op]:
    """Take the operations so far out of the hosts, mark each with its party, and sort them by round, step and party."""
    ops = []
    for party, host in enumerate(hosts):
        for op in host.ops:
            op.party = party
        ops += host.ops
        host.ops = []
    return sorted(ops, key=lambda op: (op.round, op.steps_begun))


def first_ops(setup: Setup, hosts: Sequence[Host]) -> list[Op]:
    """Return the operations that make the initial qubits and prepare their state, if there are any."""
    initial = setup.initial_qubits
    if initial is None:
        return []
    registers = {}
    for party, host in enumerate(hosts):
        registers[party, PRESHARED] = host.preshared
        registers[party, INPUT] = host.input_qubits
    for name in (ENVIRONMENT, REFERENCE):
        registers[NOBODY, name] = tuple(Wire(name) for _ in initial.indices_of(NOBODY, name))

    ops = []
    wire_of_qubit: dict[int, Wire] = {}
    for (holder, name), wires in registers.items():
        if wires:
            ops.append(Op(Kind.NEW, wires, name=name, party=holder))
            wire_of_qubit.update(zip(initial.indices_of(holder, name), wires, strict=True))
    for gate, qubits in initial.gates:
        for part, part_qubits in native_gates(gate, qubits):
            part_wires = tuple(wire_of_qubit[qubit] for qubit in part_qubits)
            ops.append(Op(Kind.GATE, part_wires, gate=part, is_decomposed=True))
    return ops


def released_error() -> ProtocolError:
    """Return the error for a run in which a qubit given to `party.release` was measured as 1."""
    return ProtocolError("A qubit that was released was not back in |0⟩. Undo what was done to it, or measure it.")
