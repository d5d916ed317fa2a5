"""Feed one shot's outcomes to the parties, and let them exchange their messages."""

import cmath
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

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
from ..support.errors import ProtocolError, brief
from .trace import Answers, Kind, Op, Trace, TraceHost, Tracing, first_ops, gathered

_ROTATIONS = ("rx", "ry", "rz", "p", "cp")
_CLASSICAL = (Kind.STORE, Kind.CALL, Kind.RESULT)
"""What a circuit does in place of Python."""


class Replay(NamedTuple):
    outputs: Outputs
    cost: Cost
    messages: list[Message]
    steps: list[tuple[int, str]]
    """The first party's steps, with the round in which each began."""


class ReplayHost(Host):
    def __init__(self, shared: Mapping[str, Shared], outcomes: Iterable[int], coins: Iterable[int] | None) -> None:
        tosses = iter(coins or ())
        super().__init__(shared, None if coins is None else lambda _: next(tosses))
        self._outcomes: Iterator[int] = iter(outcomes)

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        """The circuit has already done the quantum part."""

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        if (outcome := next(self._outcomes, None)) is None:
            raise _two_meanings("measures more qubits")
        return ONE if outcome else ZERO


class _RecordingHost(TraceHost):
    def __init__(self, setup: Setup, party: int, tracing: Tracing, source: ReplayHost) -> None:
        super().__init__(setup, party, tracing, source.toss)
        self.tabulates, self._source = False, source

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        super().measure(wire, into, role)
        return self._source.measure(wire, into, role)


class _Stages(Service):
    def __init__(self, stages: Iterable[tuple[list[object], int]]) -> None:
        self._stages = iter(stages)

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        return own_copy(next(self._stages))


def replay(
    setup: Setup, outcomes: Sequence[Iterable[int]], delay_seed: int | None, answers: Answers | None, log: Log
) -> Replay:
    """`outcomes` has each party's own measurement results, in the order of its program."""
    hosts = _hosts(setup, outcomes, answers)
    outputs, rounds = setup.run(hosts, log, answers and _Stages(answers.stages), delay_seed=delay_seed)
    return Replay(tuple(outputs), log.tally(rounds).cost, log.messages, hosts[0].steps)


def rerun(setup: Setup, outcomes: Sequence[Iterable[int]], trace: Trace, measured: Mapping[int, int]) -> Outputs:
    """Refuse a program that does not do with these outcomes what its trace does when it has `measured` them."""
    tracing, answers = Tracing(), trace.answers
    hosts = [_RecordingHost(setup, party, tracing, host) for party, host in enumerate(_hosts(setup, outcomes, answers))]
    try:
        outputs, _ = setup.run(hosts, None, answers and _Stages(answers.stages))
    except Exception as error:
        raise _two_meanings(f"fails with {error!r:.200}") from error
    holds = trace.logic.values({op.literal for op in trace.ops}, trace.with_stored(measured))
    traced = [op for op in trace.ops if op.kind not in _CLASSICAL and holds[op.literal]]
    (compiled, angles), (plain, plain_angles) = map(
        _deeds, ([*trace.first_ops, *traced], [*first_ops(setup, hosts), *gathered(hosts)])
    )
    if compiled != plain or not np.allclose(angles, plain_angles, rtol=0, atol=SAME_ANGLE):
        raise _two_meanings("applies other gates")
    return tuple(outputs)


def check_same_outputs(plain: Outputs, decoded: Outputs) -> None:
    if Fingerprints().of(values := plain_values(plain)) != Fingerprints().of(decoded):
        raise _two_meanings(f"returns {brief(values)}, and not {brief(decoded)}")


def _hosts(setup: Setup, outcomes: Sequence[Iterable[int]], answers: Answers | None) -> list[ReplayHost]:
    return [
        ReplayHost(setup.shared_with(party), own, answers and answers.coins[party])
        for party, own in enumerate(outcomes)
    ]


def _deeds(ops: Sequence[Op]) -> tuple[list[object], list[complex]]:
    """Party by party, with each qubit numbered in the order in which they are made; and the rotations' angles.

    An angle in measured bits is compiled to several rotations, so those in a row about one axis count as one.
    The angle θ is given as exp(iθ/2), which is the same for angles that give the same gate.
    """
    ops = sorted(ops, key=lambda op: op.party)
    numbers = {wire: at for at, wire in enumerate(wire for op in ops if op.kind is Kind.NEW for wire in op.wires)}
    gates = {id(op.gate): op.gate for op in ops}
    prints = {key: Fingerprints().of(gate) for key, gate in gates.items()}
    deeds: list[object] = []
    angles: list[complex] = []
    for op in ops:
        deed = op.party, op.kind, op.port, [numbers[wire] for wire in op.wires]
        if not isinstance(op.gate, Gate) or op.gate.name not in _ROTATIONS:
            deeds.append((deed, prints[id(op.gate)]))
            continue
        if deeds[-1:] != [(deed, op.gate.name)]:
            deeds.append((deed, op.gate.name))
            angles.append(1)
        angles[-1] *= cmath.exp(0.5j * float(op.gate.params[0]))
        if abs(angles[-1] - 1) < SAME_ANGLE:
            del deeds[-1], angles[-1]
    return deeds, angles


class TwoMeaningsError(ProtocolError):
    """The program does something else with plain values than its circuits do."""


def _two_meanings(difference: str) -> TwoMeaningsError:
    return TwoMeaningsError(
        f"The program means something else with real values than when it was compiled: it then {difference}. Do not "
        "test a measured bit or number with `is`, `isinstance` or `type`, and keep the program from depending on files "
        "or the clock."
    )
