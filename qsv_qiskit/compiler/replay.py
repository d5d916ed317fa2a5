"""Run the parties again with the real outcomes of one shot, and let them exchange their messages.

A program is compiled from its *trace*: the record of a run in which measurements gave symbolic bits. It can behave
otherwise with real values, as by `isinstance(bit, int)`, and its circuit is then wrong. `rerun_against_trace` checks
for that: it records the operations of the new run, and compares them with those of the trace whose conditions hold.
`replay_messages` only lists the messages and their cost.

A *host* is the object through which one party acts on qubits. `Answers` are the values that a run got from elsewhere
than measurements: its coins, and the results of each *stage*, which is the sub-protocols that `party.stage` runs.
"""

import cmath
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, assert_never

import numpy as np
from qiskit.circuit import Gate

from ..party.audit.fingerprint import Fingerprints
from ..party.bits import ONE, ZERO, Bit
from ..party.host import Host, Role, Shared, Wire
from ..party.lockstep import Service
from ..party.messages import own_copy
from ..party.rotations import SAME_ANGLE
from ..party.setup import Setup
from ..party.traffic import Cost, Log, Message
from ..results.decoder import Outputs, plain_values
from ..simulation.gate_table import facts_of
from ..support.errors import ProtocolError, brief
from .trace import Answers, Kind, Op, Trace, TraceHost, Tracing, first_ops, take_operations


class Replay(NamedTuple):
    """What the parties returned and sent in one shot."""

    outputs: Outputs
    """Each party's output, in the network's order."""
    cost: Cost
    """The rounds, qubits and bits of this shot."""
    messages: list[Message]
    """Every message that was sent."""
    steps: list[tuple[int, str]]
    """The first party's steps, with the round in which each began. Under faults, those of one that went furthest."""


class TwoMeaningsError(ProtocolError):
    """The program does something else with plain values than its circuits do."""


class ReplayHost(Host):
    """One party's equipment during a replay. It hands out recorded values, in order, and simulates nothing."""

    def __init__(self, shared: Mapping[str, Shared], outcomes: Iterable[int], coins: Iterable[int] | None) -> None:
        """Without `coins`, each coin is a measured qubit, whose value is among the `outcomes`."""
        remaining_coins = iter(coins or ())

        def toss(chance: float) -> int:
            return next(remaining_coins)

        super().__init__(shared, None if coins is None else toss)
        self._remaining_outcomes: Iterator[int] = iter(outcomes)

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        """Allow qubits, but do nothing: the circuit has already done the quantum part."""

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        """Return the party's next recorded outcome."""
        outcome = next(self._remaining_outcomes, None)
        if outcome is None:
            raise _two_meanings_error("measures more qubits")
        return ONE if outcome else ZERO


class _RecordingReplayHost(TraceHost):
    """A host that records operations as in a trace, but takes real values from a `ReplayHost`."""

    def __init__(self, setup: Setup, party: int, tracing: Tracing, replay_host: ReplayHost) -> None:
        super().__init__(setup, party, tracing, replay_host.toss)
        self.tabulates = False  # Bits have values here, so `party.classical` just calls its function.
        self._replay_host = replay_host

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        """Record the measurement, but return the shot's outcome in place of a symbolic bit."""
        super().measure(wire, into, role)
        return self._replay_host.measure(wire, into, role)


class _RecordedStages(Service):
    """Answers each `party.stage` with the replies and the number of rounds that it had in the recorded run."""

    def __init__(self, stages: Iterable[tuple[list[object], int]]) -> None:
        self._remaining_stages = iter(stages)

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        """Answer the stage that all parties ask for with a copy of the next record, which they may then change."""
        return own_copy(next(self._remaining_stages))


def replay_messages(
    setup: Setup, outcomes: Sequence[Iterable[int]], delay_seed: int | None, answers: Answers | None, log: Log
) -> Replay:
    """Run the parties on recorded values, and note their messages in `log`.

    `outcomes` has each party's own measurement results, in the order of its program. A program that used real values
    also needs the `answers` that it got. With `delay_seed` the links are asynchronous.
    """
    hosts = _replay_hosts(setup, outcomes, answers)
    outputs, rounds = setup.run(hosts, log, _stage_service(answers), delay_seed=delay_seed)
    has_broken_off = setup.faults is not None and setup.faults.cut_by is not None
    if has_broken_off and answers is not None:  # The recorded run gave no outputs, not even of those that had returned.
        outputs = [None] * len(hosts)
    last_to_stop = max(hosts, key=lambda host: host.round) if setup.is_disturbed else hosts[0]
    return Replay(tuple(outputs), log.tally(rounds).cost, log.messages, last_to_stop.steps)


def rerun_against_trace(
    setup: Setup, outcomes: Sequence[Iterable[int]], trace: Trace, measured: Mapping[int, int]
) -> Outputs:
    """Run the parties on one shot's outcomes and return their outputs, but refuse them if they depart from `trace`.

    The shot comes in two forms: `outcomes` by party, and `measured` by the int labels that the trace gives its bits.
    """
    tracing = Tracing()
    replay_hosts = _replay_hosts(setup, outcomes, trace.answers)
    hosts = [_RecordingReplayHost(setup, party, tracing, host) for party, host in enumerate(replay_hosts)]
    try:
        outputs, _ = setup.run(hosts, observer=None, service=_stage_service(trace.answers))
    except Exception as error:
        raise _two_meanings_error(f"fails with {error!r:.200}") from error

    conditions = {op.literal for op in trace.ops}
    values_by_label = trace.with_stored(measured)  # It adds the bits that the circuit computes from measured ones.
    is_true = trace.logic.values(conditions, values_by_label)
    traced_ops = [op for op in trace.ops if _is_quantum(op.kind) and is_true[op.literal]]
    # In both runs, the `first_ops` prepare the state that the parties share in advance.
    rerun_ops = [*first_ops(setup, hosts), *take_operations(hosts)]
    expected = _normal_form([*trace.first_ops, *traced_ops])
    if not expected.matches(_normal_form(rerun_ops)):
        raise _two_meanings_error("applies other gates")
    return tuple(outputs)


def check_same_outputs(plain: Outputs, decoded: Outputs) -> None:
    """Refuse a program whose outputs in a run with plain values differ from those that its decoder gives."""
    values = plain_values(plain)
    # A fingerprint is a value turned into nested tuples of plain data, which can be compared between two runs.
    if Fingerprints().of(values) != Fingerprints().of(decoded):
        raise _two_meanings_error(f"returns {brief(values)}, and not {brief(decoded)}")


def _replay_hosts(setup: Setup, outcomes: Sequence[Iterable[int]], answers: Answers | None) -> list[ReplayHost]:
    """Make each party's host, which holds that party's outcomes and coins."""
    hosts = []
    for party, party_outcomes in enumerate(outcomes):
        coins = None if answers is None else answers.coins[party]
        hosts.append(ReplayHost(setup.shared_with(party), party_outcomes, coins))
    return hosts


def _stage_service(answers: Answers | None) -> Service | None:
    """Return what answers the parties' `party.stage` from the record, if there is a record."""
    return None if answers is None else _RecordedStages(answers.stages)


def _is_quantum(kind: Kind) -> bool:
    """Whether such an operation acts on qubits. The others are what a circuit does in place of Python."""
    match kind:
        case Kind.GATE | Kind.SEND | Kind.NEW | Kind.MEASURE:
            return True
        case Kind.STORE | Kind.CALL | Kind.RESULT:
            return False
        case _:
            assert_never(kind)


class _NormalForm(NamedTuple):
    """The quantum operations of a run, in a form in which those of two runs can be compared."""

    operations: list[object]
    """For each operation, its party, kind, port and qubits, and its gate without the angle of a rotation."""
    phases: list[complex]
    """For each rotation by θ, exp(iθ/2), which is the same for angles that give the same gate."""

    def matches(self, other: "_NormalForm") -> bool:
        """Whether both runs do the same, up to the rounding of angles."""
        if self.operations != other.operations:
            return False
        return np.allclose(self.phases, other.phases, rtol=0, atol=SAME_ANGLE)


def _normal_form(ops: Sequence[Op]) -> _NormalForm:
    """List operations party by party, with the qubits numbered in the order in which they are made.

    An angle in measured bits is compiled to several rotations. So rotations in a row about one axis count as one, and
    as none if they cancel.
    """
    ops = sorted(ops, key=lambda op: op.party)
    wires = [wire for op in ops if op.kind is Kind.NEW for wire in op.wires]
    wire_numbers = {wire: number for number, wire in enumerate(wires)}
    # Many operations share a gate object, whose fingerprint is taken only once.
    gates_by_id = {id(op.gate): op.gate for op in ops}
    fingerprints_by_id = {identity: Fingerprints().of(gate) for identity, gate in gates_by_id.items()}

    operations: list[object] = []
    phases: list[complex] = []
    for op in ops:
        qubits = [wire_numbers[wire] for wire in op.wires]
        site = (op.party, op.kind, op.port, qubits)
        if not isinstance(op.gate, Gate) or not facts_of(op.gate.name).is_rotation:
            operations.append((site, fingerprints_by_id[id(op.gate)]))
            continue
        rotation = (site, op.gate.name)
        if not operations or operations[-1] != rotation:
            operations.append(rotation)
            phases.append(1)
        angle = float(op.gate.params[0])
        phases[-1] *= cmath.exp(0.5j * angle)
        if abs(phases[-1] - 1) < SAME_ANGLE:
            operations.pop()
            phases.pop()
    return _NormalForm(operations, phases)


def _two_meanings_error(difference: str) -> TwoMeaningsError:
    """Return the error for a program that, with real values, does what `difference` says."""
    return TwoMeaningsError(
        f"The program means something else with real values than when it was compiled: it then {difference}. Do not "
        "test a measured bit or number with `is`, `isinstance` or `type`, and keep the program from depending on files "
        "or the clock."
    )
