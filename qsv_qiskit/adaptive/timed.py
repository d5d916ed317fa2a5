"""Shots of a protocol that uses real values, on fibre. Each shot keeps its number, by which one clock times it."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..backends.fibre import FibreLinks
from ..backends.segments import Segment, ShotGroups, Shots
from ..compiler.compiled import Compiled
from ..compiler.schedule import as_written, for_reuse, link_of
from ..compiler.trace import Kind
from ..noise.waiting import Clock, loads_of
from ..party.setup import Setup
from ..simulation.sampling.placed import Integers
from ..support.errors import InputError
from ..support.limits import check_memory
from .guided_run import Answering, Choices, GuidedRun, StageAnswer
from .result import CallResult
from .sampling import Leaf, Sampled, Sampling
from .stage import Call

_Run = GuidedRun[ShotGroups, CallResult]

_BYTES_PER_SHOT = 300
"""Each shot is a group of its own here."""


class _Paused(BaseException):
    """Passes through the parties' own `except` clauses."""


@dataclass(eq=False, kw_only=True)
class TimedSampling(Sampling):
    backend: FibreLinks
    clock: Clock
    rounds_before: int = 0
    """If it is a call in a stage."""
    beside: list["TimedSampling"] = field(default_factory=list)
    """All calls of that stage that use real values. They share the links, so none may run ahead of the others."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._order = as_written if self.backend.model.has_decay else for_reuse
        self._first_shot = 0

    def run(self, shots: int) -> Sampled:
        check_memory(shots * _BYTES_PER_SHOT, f"Timing {shots:,} shots", "Use fewer shots.")
        self._begin(np.arange(shots))
        leaves, result = self._sampled(shots)
        seconds = sum(self.clock.waited(range(1, 1 + leaf.rounds), np.array(leaf.numbers)).sum() for leaf in leaves)
        return Sampled(leaves, replace(result, cost=result.tally, seconds=float(seconds / shots)))

    def _begin(self, shots: Integers) -> None:
        self._first_shot = int(shots[0])
        self.fork([], ShotGroups([Shots(None, 0, 1, shot) for shot in shots.tolist()]))

    @property
    def _timed_round(self) -> float:
        """The clock has all its sends of the rounds before this one."""
        return min((crowd.timed_round for _, crowd in self._waiting), default=np.inf)

    def _add(self, run: _Run, leaves: list[Leaf]) -> None:
        for leaf in leaves:
            if self._first_shot in leaf.numbers:
                self._first_run, self._leaves[:0] = run, [leaf]
            else:
                self._leaves.append(leaf)

    def _shown(self, crowd: ShotGroups) -> Shots:
        return min(crowd.groups, key=lambda group: group.shot)

    def read(self, run: _Run, literals: list[int]) -> Choices[tuple[int, ...], ShotGroups]:
        sends = (op for chunk in run.chunks[run.load.timed_chunks :] for op in chunk if op.kind is Kind.SEND)
        if loads := Counter((self.rounds_before + op.round, link_of(self.setup.network, op)) for op in sends):
            self.clock.add(loads, _numbers(run.load))
        run.load = run.load._replace(timed_chunks=len(run.chunks), timed_round=run.round)
        if self._must_keep_step and any(each._timed_round < run.round for each in self.beside if each is not self):
            self.fork(run.history, run.load)
            raise _Paused
        return super().read(run, literals)

    @property
    def _must_keep_step(self) -> bool:
        return self.backend.model.has_decay and len(self.beside) > 1

    def _advanced(self, crowd: ShotGroups, segment: Segment) -> ShotGroups:
        if not self.backend.model.has_decay:
            return super()._advanced(crowd, segment)
        return self.backend.advanced_by(self.clock, self.rounds_before, crowd, segment, self._generator)

    def prepare(
        self, run: _Run, calls: Mapping[Hashable, Call]
    ) -> Mapping[Hashable, Answering[ShotGroups, CallResult]]:
        """A call's qubits wait for the pairs of all calls. So each is simulated only once all sends are known."""
        if self._must_keep_step:
            raise InputError(
                "Memories that decay cannot be timed in a nested stage while another call of the outer stage reads or "
                "stages too. Call the inner program with `yield from`, or leave out t1 and t2."
            )
        programs, shots, before = self._programs(run, calls), _numbers(run.load), self.rounds_before + run.round - 1
        seeds = {label: self._seed_of((len(run.stages), number)) for number, label in enumerate(programs)}
        compiled = {
            label: self.backend.runnable(each) for label, each in programs.items() if isinstance(each, Compiled)
        }
        for program in compiled.values():
            self.backend.check_ready_for(program, len(shots))
            self.clock.add(loads_of(program.parts, before), shots)
        beside: list[TimedSampling] = []
        inner = {
            label: replace(self, setup=each, seed=seeds[label], rounds_before=before, beside=beside)
            for label, each in programs.items()
            if isinstance(each, Setup)
        }
        beside += inner.values()
        for sampling in beside:
            sampling._begin(shots)
        while waiting := [each for each in beside if each._waiting]:
            min(waiting, key=lambda each: each._timed_round)._follow_the_earliest()
        prepared = {}
        for label in programs:
            if label in inner:
                sampled = inner[label]._sampled(len(shots))
                answers = self._answers_of_leaves(sampled)
                places = {shot: place for place, leaf in enumerate(sampled.leaves) for shot in leaf.numbers}
            else:
                samples = self.backend.sample_by(self.clock, before, compiled[label], shots, seeds[label])
                answers, order = self._answers_of_samples(compiled[label], samples)
                places = dict(zip(shots.tolist(), order, strict=True))
            prepared[label] = partial(_by_shot, answers, places)
        return prepared

    def _follow_the_earliest(self) -> None:
        self._waiting.sort(key=lambda path: -path[1].timed_round)
        with suppress(_Paused):
            self._follow_a_path()


def _numbers(crowd: ShotGroups) -> Integers:
    return np.sort([group.shot for group in crowd.groups])


def _by_shot(
    answers: Sequence[StageAnswer[CallResult]], places: Mapping[int, int], run: _Run
) -> Choices[StageAnswer[CallResult], ShotGroups]:
    """A shot's answer depends on its waits, and so do the qubits that it holds outside the stage."""
    parts = defaultdict(list)
    for group in run.load.groups:
        parts[places[group.shot]].append(group)
    return [(answers[place], run.load._replace(groups=groups)) for place, groups in parts.items()]
