"""Order the work so that few qubits are alive at once. No output distribution changes.

Two things move. Within a round, each outgoing qubit is made just before it is sent, and every party
receives in port order. And before a party takes on another qubit, it makes every measurement that it
already could, even one that its program has many rounds later. It tries again just after a qubit arrives.
For example, this party needs two qubits as written, and one as scheduled:

    as written:  new a, new b, h a, measure a
    scheduled:   new a, h a, measure a, new b

An operation never moves before one that it depends on. These fields of an `Op` (trace.py) say which those are:

- `wires` are its qubits. A *wire* is one qubit through all its sends.
- `literal` names the expression in measured bits that is a gate's condition, or that a STORE writes to a clbit.
  It is TRUE for a gate without a condition, and for every other kind of operation.
- `variable` is the bit that a MEASURE, a STORE or a RESULT writes.
- `is_informed` says that the party has seen real values through `party.read`, so any of its bits may have led to this.
- `call` is the classical function that a CALL evaluates on stored bits. One CALL serves all parties that take part,
  and each gets its bits of the outcome through RESULT operations.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import assert_never

from qiskit.circuit import Gate

from ..network.model import Network
from ..network.wiring import Link
from ..party.host import Wire
from ..party.logic import TRUE
from .native import control_count
from .trace import NO_VARIABLE, Kind, Op

Schedule = list[tuple[int, Op]]
"""Operations in order, each after the number of the round in whose circuit it stands."""


def as_written(network: Network, ops: Sequence[Op]) -> Schedule:
    """Leave every operation where the program has it. This takes `network` so that it can stand for `for_reuse`."""
    return [(op.round, op) for op in ops]


def for_reuse(network: Network, ops: Sequence[Op]) -> Schedule:
    """Reorder operations, which are sorted by round, so that qubits are made late and measured early."""
    scheduler = _Scheduler(network, ops)
    for round_number, ops_of_round in groupby(ops, key=lambda op: op.round):
        scheduler.schedule_round(round_number, list(ops_of_round))
    return scheduler.schedule


def link_of(network: Network, send: Op) -> Link:
    """Return the link over which a send goes. Ports count from 1."""
    return network.outgoing[send.party][send.port - 1]


def _dependencies(ops: Iterable[Op]) -> dict[Op, list[Op]]:
    """Return, for each operation, the earlier ones that it must directly follow.

    A gate only *reads* its controls, and any other use of a wire *writes* it. Reads of a wire commute with each other.
    """
    dependencies: dict[Op, list[Op]] = {}
    last_writer: dict[Wire, Op] = {}
    readers_since_write: dict[Wire, list[Op]] = defaultdict(list)
    bit_writers: dict[tuple[int, int], list[Op]] = defaultdict(list)  # By party and round.
    last_call: Op | None = None
    for op in ops:
        earlier = [last_writer[wire] for wire in op.wires if wire in last_writer]
        controls = control_count(op.gate.name) if isinstance(op.gate, Gate) else 0
        for wire in op.wires[:controls]:
            readers_since_write[wire].append(op)
        for wire in op.wires[controls:]:
            earlier += readers_since_write.pop(wire, ())
            last_writer[wire] = op

        if _may_read_bits(op):
            # It never moves up, so the bits of earlier rounds and of other parties are there already.
            earlier += bit_writers[op.party, op.round]
        if op.variable != NO_VARIABLE:
            bit_writers[op.party, op.round].append(op)

        if op.call:
            last_call = op
        elif op.kind is Kind.RESULT and last_call is not None:
            earlier.append(last_call)  # The CALL is recorded for one party only, which may be another.
        dependencies[op] = earlier
    return dependencies


def _may_read_bits(op: Op) -> bool:
    """Whether what an operation does may depend on classical bits."""
    if op.is_informed or op.call:
        return True
    return op.literal != TRUE


def _link_order(network: Network) -> dict[Link, int]:
    """Number the links in the order in which a round's qubits are sent over them.

    They go receiver by receiver, breadth first, so that one entangled group grows rather than many at once.
    The search from party 0 meets every link, since a `Network` is strongly connected.
    """
    order: dict[Link, int] = {}
    receivers = [0]  # The queue of the search, which grows during the loop.
    seen = {0}
    for receiver in receivers:
        for link in network.incoming[receiver]:
            order[link] = len(order)
            sender = link.tail
            if sender not in seen:
                seen.add(sender)
                receivers.append(sender)
    return order


def _can_move_up(op: Op) -> bool:
    """Whether an operation may be done ahead of its turn, for the sake of an early measurement.

    Only gates and measurements that read no bits may. A measurement never has a condition.
    """
    if op.is_informed:
        return False
    match op.kind:
        case Kind.GATE:
            return op.literal == TRUE
        case Kind.MEASURE:
            return True
        case Kind.NEW | Kind.SEND | Kind.STORE | Kind.CALL | Kind.RESULT:
            return False
        case _:
            assert_never(op.kind)


class _Scheduler:
    """Builds a `schedule` for reuse, round by round."""

    def __init__(self, network: Network, ops: Sequence[Op]) -> None:
        """`ops` has the operations of all rounds, since a measurement may move up from a later one."""
        self.schedule: Schedule = []
        self._network = network
        self._dependencies = _dependencies(ops)
        self._written_position = {op: position for position, op in enumerate(ops)}
        self._measurement_of = {op.wires[0]: op for op in ops if op.kind is Kind.MEASURE}
        self._link_order = _link_order(network)
        self._scheduled: set[Op] = set()
        self._round = 0
        self._blockers: dict[int, dict[Op, Op | None]] = defaultdict(dict)
        """For each party, from each future measurement of a qubit that it holds to the operation that blocks it.

        A measurement is not tried again until its blocker is scheduled.
        """

    def schedule_round(self, round_number: int, ops: list[Op]) -> None:
        """Schedule a round's operations: what has no part in the sends, each send with what it needs, and the rest."""
        self._round = round_number
        sends = [op for op in ops if op.kind is Kind.SEND]
        outgoing_wires = {send.wires[0] for send in sends}

        deferred = set(sends)
        for op in ops:
            if op in deferred:
                continue
            makes_outgoing_qubit = op.kind is Kind.NEW and not outgoing_wires.isdisjoint(op.wires)
            follows_deferred_op = not deferred.isdisjoint(self._dependencies[op])
            if makes_outgoing_qubit or follows_deferred_op:
                deferred.add(op)
            else:
                self._add_with_early_measurements(op)

        sends.sort(key=lambda send: self._link_order[link_of(self._network, send)])
        for send in sends:
            needed, _ = self._ops_needed_for(send, is_early=False)
            for op in needed:
                self._add_with_early_measurements(op)

        for op in ops:
            self._add_with_early_measurements(op)

    def _add_with_early_measurements(self, op: Op) -> None:
        """Schedule an operation, unless it is there already. If it gives a party qubits, that party measures first."""
        if op in self._scheduled:
            return
        match op.kind:
            case Kind.GATE | Kind.STORE | Kind.CALL | Kind.RESULT:
                pass
            case Kind.MEASURE:
                self._blockers[op.party].pop(op, None)
            case Kind.NEW:
                self._measure_before_taking_qubits(op.party, op)
            case Kind.SEND:
                self._add_send(op)
                return
            case _:
                assert_never(op.kind)
        self._scheduled.add(op)
        self.schedule.append((self._round, op))

    def _add_send(self, send: Op) -> None:
        """Put a send next in the schedule. Its receiver measures what it can before the qubit arrives, and after."""
        receiver = link_of(self._network, send).head
        self._measure_before_taking_qubits(receiver, send)
        self._scheduled.add(send)
        self.schedule.append((self._round, send))
        # The send may have held up more than its own qubit's measurement: with `cx a, b` and `a` here already, both
        # measurements waited for `b`.
        unblocked = [measurement for measurement, blocker in self._blockers[receiver].items() if blocker is send]
        self._measure_early(receiver, unblocked)

    def _measure_before_taking_qubits(self, party: int, op: Op) -> None:
        """Before `op` gives a party more qubits, measure what the party can.

        The party's measurements of the new qubits are then noted as blocked by `op`, if they can ever move up.
        """
        blockers = self._blockers[party]
        self._measure_early(party, list(blockers))
        for wire in op.wires:
            measurement = self._measurement_of.get(wire)
            if measurement is None or measurement.party != party:
                continue
            if _can_move_up(measurement):
                blockers[measurement] = op

    def _measure_early(self, party: int, measurements: list[Op]) -> None:
        """Schedule each of these measurements, with the gates before it, if all of those can move up.

        None of them brings another with it: a measurement ends its wire, and what reads its bit cannot move up.
        """
        blockers = self._blockers[party]
        for measurement in measurements:
            if blockers[measurement] in self._scheduled:
                needed, blocker = self._ops_needed_for(measurement, is_early=True)
                blockers[measurement] = blocker
                for op in needed:
                    self._add_with_early_measurements(op)

    def _ops_needed_for(self, goal: Op, is_early: bool) -> tuple[list[Op], Op | None]:
        """Return `goal` and all that it still waits for, in their written order, and None as the blocker.

        If the goal `is_early` and one of those operations cannot move up, return no operations and that blocker.
        """
        needed = {goal}
        stack = [goal]
        while stack:
            for op in self._dependencies[stack.pop()]:
                if op in self._scheduled or op in needed:
                    continue
                if is_early and not _can_move_up(op):
                    return [], op
                needed.add(op)
                stack.append(op)
        return sorted(needed, key=self._written_position.__getitem__), None
