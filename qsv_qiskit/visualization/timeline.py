"""What crosses the links in each round of one circuit, or of a whole run in stages such as an election."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from ..adaptive.result import CallResult, StagedResult
from ..compiler.combination import Combination
from ..compiler.compilation import Compilation
from ..compiler.compiled import CompiledProtocol
from ..compiler.replay import Replay
from ..compiler.side_by_side import Combined
from ..network.wiring import Link
from ..party.traffic import Log, Meter
from ..support.errors import InputError
from .steps import phase_name

Traffic = dict[tuple[int, Link], bool]
"""For each round and link in use, whether it carries qubits."""


class Timeline(NamedTuple):
    rounds: int
    traffic: Traffic
    phases: list[tuple[int, str]]
    """The round in which each begins, and its name."""


class _Watch(Log):
    """Counts no bits, which for views takes long."""

    def __init__(self, traffic: Traffic, first_round: int) -> None:
        super().__init__()
        self._traffic, self._shift = traffic, first_round - 1

    def __call__(self, number: int, link: Link, message: object) -> None:
        meter, key = Meter(), (number + self._shift, link)
        meter(number, link, message)
        self._traffic[key] = self._traffic.get(key, False) or meter.has_qubits


def timeline_of_circuit(compiled: CompiledProtocol, key: str | None) -> Timeline:
    """A step that takes no round shares the phase of the one that follows it."""
    traffic: Traffic = {}
    replay = _replay(compiled, "0" * compiled.num_clbits if key is None else key, _Watch(traffic, 1))
    steps = groupby(replay.steps, key=lambda step: step[0])
    phases = [(start, phase_name(compiled, [label for _, label in group])) for start, group in steps]
    return Timeline(replay.cost.rounds, traffic, phases)


def timeline_of_run(result: StagedResult) -> Timeline:
    if result.outside_stages is None:
        raise InputError("A result from a file holds no circuits, so its messages are unknown. Run it again.")
    if result.out_of_step:
        raise InputError("Noise made the parties fall out of step, so this run has no diagram. Draw another run.")
    own = timeline_of_circuit(result.outside_stages, result.first_shot[0] if result.first_shot else "")
    if not result.stages:
        return own
    lengths = [max((call.result.tally.known.rounds for call in stage.values()), default=0) for stage in result.stages]
    between = {number for number, _ in own.traffic}
    # The stages fill the rounds in which nothing else is sent.
    if sum(lengths) + len(between) != own.rounds:
        raise InputError("This run waits between its stages, so they cannot be placed. Draw one circuit of a stage.")
    start, phases = 1, []
    for number, (stage, length) in enumerate(zip(result.stages, lengths, strict=True), 1):
        phases += [(start, "between stages")] * (start in between)
        while start in between:
            start += 1
        phases.append((start, f"stage {number}"))
        for call in stage.values():
            _watch_call(call, own.traffic, start)
        start += length
    return Timeline(own.rounds, own.traffic, phases + [(start, "after the stages")] * (start in between))


def _watch_call(call: CallResult, traffic: Traffic, start: int) -> None:
    program, result = call
    if isinstance(result, StagedResult):
        for (number, link), has_qubits in timeline_of_run(result).traffic.items():
            traffic[number + start - 1, link] = traffic.get((number + start - 1, link), False) or has_qubits
        return
    assert program is not None
    watch = _Watch(traffic, start)
    # Circuits that share a compilation differ only in their gates, and use the links alike.
    shots = {part.compilation: (part, key) for part, key in zip(program.parts, result.first_shot, strict=True)}
    for part, key in shots.values():
        _replay(part, key, watch)
    if isinstance(program, Combined) and isinstance(program.combination, Combination):
        with program.combination.setup.snapshot.in_use() as copy:
            known = program.combination.copied(copy)
            for name in known.protocols[0].shared:
                programs = tuple(protocol.shared[name] for protocol in known.protocols)
                replace(known.setup, programs=programs, shared=(), caller=None).run(None, watch)


def _replay(compiled: CompiledProtocol, key: str, watch: _Watch) -> Replay:
    if not isinstance(compiled.compilation, Compilation):
        return compiled.replay(key)  # It refuses, and says why.
    return compiled.compilation.replay(compiled.shot_of(key), None, log=watch)
