"""What crosses the links in each round of one circuit, or of a whole run in stages such as an election.

The messages are found by *replaying* a shot: the party programs run again with its measured bits, and are watched.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from ..adaptive.result import StagedResult, SubprotocolResult, stage_rounds_of
from ..compiler.combination import Combination
from ..compiler.compilation import Compilation
from ..compiler.compiled import CompiledProtocol
from ..compiler.replay import Replay
from ..compiler.side_by_side import Combined
from ..network.wiring import Link
from ..party.traffic import Log, Meter
from ..support.errors import InputError
from .fault_marks import FaultMarks, fault_marks
from .steps import phase_name

Traffic = dict[tuple[int, Link], bool]
"""For each round and link in use, whether it carries qubits."""


class Phase(NamedTuple):
    """A named run of rounds, which lasts until the next phase begins."""

    first_round: int
    name: str


class Timeline(NamedTuple):
    """All that a space-time diagram shows. Rounds count from 1."""

    rounds: int
    traffic: Traffic
    phases: list[Phase]
    faults: FaultMarks


class _TrafficRecorder(Log):
    """Watches a run that begins in `first_round`, and adds each message to `traffic`.

    Unlike a `Log` it counts no bits, which for views takes long.
    """

    def __init__(self, traffic: Traffic, first_round: int) -> None:
        super().__init__()
        self._traffic = traffic
        self._rounds_before = first_round - 1

    def __call__(self, number: int, link: Link, message: object) -> None:
        meter = Meter()
        meter(number, link, message)
        self.record(number, link, meter.has_qubits)

    def record(self, number: int, link: Link, has_qubits: bool) -> None:
        """Note that a link is used in round `number` of the watched run."""
        round_and_link = number + self._rounds_before, link
        self._traffic[round_and_link] = self._traffic.get(round_and_link, False) or has_qubits


def timeline_of_circuit(compiled: CompiledProtocol, key: str | None) -> Timeline:
    """The timeline of the shot with the measured bits `key`, or with all 0. Its phases are the protocol's steps.

    A step that takes no round shares the phase of the one that follows it.
    """
    if key is None:
        key = "0" * compiled.num_clbits
    traffic: Traffic = {}
    replay = _replay(compiled, key, _TrafficRecorder(traffic, first_round=1))
    phases = []
    for first_round, steps in groupby(replay.steps, key=lambda step: step[0]):
        labels = [label for _, label in steps]
        phases.append(Phase(first_round, phase_name(compiled, labels)))
    return Timeline(replay.cost.rounds, traffic, phases, fault_marks(compiled, replay.outputs))


def timeline_of_run(result: StagedResult) -> Timeline:
    """The timeline of a run's first shot. Its phases are the stages, or the protocol's steps if it has no stages."""
    outside = _timeline_outside_stages(result)
    if not result.stages:
        return outside
    stage_rounds = stage_rounds_of(result)
    traffic = dict(outside.traffic)
    for stage, rounds in zip(result.stages, stage_rounds, strict=True):
        recorder = _TrafficRecorder(traffic, rounds.start)
        for sub_protocol in stage.values():
            _record_sub_protocol(sub_protocol, recorder)
    return outside._replace(traffic=traffic, phases=_phases_of_stages(stage_rounds, outside.rounds))


def _timeline_outside_stages(result: StagedResult) -> Timeline:
    """The timeline of a run without what is sent within its stages. It refuses a run that cannot be replayed."""
    if result.outside_stages is None:
        raise InputError("A result from a file holds no circuits, so its messages are unknown. Run it again.")
    (compilation,) = result.outside_stages.compilations
    faults = compilation.setup.faults
    if result.out_of_step and (faults is None or faults.cut_by is None):
        raise InputError("Noise made the parties fall out of step, so this run has no diagram. Draw another run.")
    key = result.first_shot[0] if result.first_shot else ""
    return timeline_of_circuit(result.outside_stages, key)


def _phases_of_stages(stage_rounds: Sequence[range], total_rounds: int) -> list[Phase]:
    """A phase for each stage, and one for each run of rounds before, between or after them."""
    phases = []
    next_round = 1
    for number, rounds in enumerate(stage_rounds, 1):
        if next_round < rounds.start:
            phases.append(Phase(next_round, "between stages" if number > 1 else "before the stages"))
        phases.append(Phase(rounds.start, f"stage {number}"))
        next_round = rounds.stop
    if next_round <= total_rounds:
        phases.append(Phase(next_round, "after the stages"))
    return phases


def _record_sub_protocol(sub_protocol: SubprotocolResult, recorder: _TrafficRecorder) -> None:
    """Show the recorder all that one sub-protocol of a stage sent in its first shot."""
    program, result = sub_protocol
    if isinstance(result, StagedResult):
        for (number, link), has_qubits in timeline_of_run(result).traffic.items():
            recorder.record(number, link, has_qubits)
        return
    assert program is not None
    # Circuits that share a compilation differ only in their gates, and use the links alike. So one stands for all.
    shots = {part.compilation: (part, key) for part, key in zip(program.parts, result.first_shot, strict=True)}
    for part, key in shots.values():
        _replay(part, key, recorder)
    if isinstance(program, Combined) and isinstance(program.combination, Combination):
        _record_shared_programs(program.combination, recorder)


def _record_shared_programs(combination: Combination, recorder: _TrafficRecorder) -> None:
    """Run again, for the recorder, the classical programs that run once beside all circuits of a `SideBySide`."""
    with combination.setup.snapshot.in_use() as copy:
        as_compiled = combination.copied(copy)
        for name in as_compiled.protocols[0].shared:
            programs = tuple(protocol.shared[name] for protocol in as_compiled.protocols)
            setup = replace(as_compiled.setup, programs=programs, shared=(), caller=None)
            setup.run(None, recorder)


def _replay(compiled: CompiledProtocol, key: str, recorder: _TrafficRecorder) -> Replay:
    """Run the party programs with the measured bits `key`, and show the recorder their messages."""
    if not isinstance(compiled.compilation, Compilation):
        return compiled.replay(key)  # A circuit from a file has no programs. This refuses, and says why.
    return compiled.compilation.replay(compiled.shot_of(key), None, log=recorder)
