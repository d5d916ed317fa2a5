"""Sample and time the shots of a protocol that reads measured bits or has stages, on a model of fibre links.

The base class `Sampling` runs the parties once for each *path*, a sequence of the values that they get. A run has the
`history` of those values, its shots as its `load`, and its operations in `chunks`, cut wherever it reads. The circuit
of a chunk is a *segment*. Paths that are yet to be run are in `_waiting`. A *leaf* is the shots that end one path with
the same outputs. A *stage* runs labelled *sub-protocols* side by side. Each is `Compiled`, or is a `Setup` that needs
*real values*, its coins and reads as ints, and so a sampling of its own.

On fibre a round lasts until each link has made the entangled pairs for its sends, which takes a random time. A `Clock`
is told the sends of each round, and draws the round's length for each shot. So here every shot is a group of its own,
with a number, `shot`, by which a stage and its caller look up the same times.

The sub-protocols of a stage share the links. If memories decay, none can simulate a round before the clock has that
round's sends from all of them. For example, if A reads in round 5 while B has got only to round 2, then A is paused at
its read. It is run again from its history once B has caught up.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..backends.fibre import FibreLinks, put_on_clock
from ..backends.segments import Segment, ShotGroups, Shots
from ..compiler.compiled import Compiled
from ..compiler.schedule import as_written, for_reuse, link_of
from ..compiler.trace import Kind
from ..noise.clock import Clock, TimedSend
from ..party.setup import Setup
from ..simulation.arrays import Integers
from ..support.errors import InputError
from ..support.limits import check_memory
from .guided_run import Choices, PreparedSubprotocol
from .result import SubprotocolResult
from .sampling import Leaf, Sampled, SampledAnswer, SampledRun, Sampling, answers_of_leaves
from .stage import Subprotocol

_BYTES_PER_SHOT = 300
"""The memory that a shot takes as a group of its own."""


class _Paused(BaseException):
    """Ends a run that is ahead of the others. It is no `Exception`, so it passes through the parties' `except`s."""


@dataclass(eq=False, kw_only=True)
class TimedSampling(Sampling):
    """A `Sampling` that also tells a clock what is sent, and so times each shot.

    It inherits `setup`, the program with its network and inputs, and `seed`. It also keeps the base class's `_leaves`
    so far, its `_first_run`, which is the run of the shot that the result shows in detail, and its random `_generator`.
    """

    backend: FibreLinks
    clock: Clock
    rounds_before: int = 0
    """For a sub-protocol of a stage: the rounds that had passed on the clock when it began."""
    siblings: list["TimedSampling"] = field(default_factory=list)
    """For a sub-protocol of a stage: all in that stage that use real values, itself included."""

    def __post_init__(self) -> None:
        super().__post_init__()
        # `for_reuse` reorders operations to save qubits, which would change their decay. `as_written` does not.
        self._schedule = as_written if self.backend.model.has_decay else for_reuse
        self._first_shot_number = 0

    def run(self, shots: int) -> Sampled:
        """Sample this many shots, and add their durations to the result."""
        check_memory(shots * _BYTES_PER_SHOT, f"Timing {shots:,} shots", "Use fewer shots.")
        self._start(np.arange(shots))
        leaves, result = self._follow_all_paths(shots)
        times = np.zeros(shots)
        for leaf in leaves:
            times[leaf.shot_numbers] = self.clock.waited(range(1, 1 + leaf.rounds), np.array(leaf.shot_numbers))
        # `replace` would read `cost` and so count all bits at once. The `tally` is the same cost, still uncounted.
        timed = replace(result, cost=result.tally, seconds=float(times.mean()), times=tuple(times.tolist()))
        return Sampled(leaves, timed)

    def _start(self, shot_numbers: Integers) -> None:
        """Put the shots with these numbers on the first path, each as a group of its own."""
        self._first_shot_number = int(shot_numbers[0])
        groups = [Shots(state=None, bits=0, number=1, shot=shot) for shot in shot_numbers.tolist()]
        self.fork([], ShotGroups(groups))

    @property
    def _earliest_round(self) -> float:
        """The least round that a waiting path has reached. The clock has all this sampling's sends before it."""
        return min((path.shot_groups.timed_round for path in self._waiting), default=np.inf)

    @property
    def _must_keep_pace(self) -> bool:
        """Whether it shares the links with another sampling, whose sends make its own qubits wait and decay."""
        return self.backend.model.has_decay and len(self.siblings) > 1

    def _record(self, run: SampledRun, leaves: list[Leaf]) -> None:
        """Keep the leaves of a finished run. Here the first shot is known by its number, and may end on any path."""
        for leaf in leaves:
            if self._first_shot_number in leaf.shot_numbers:
                self._first_run = run
                self._leaves.insert(0, leaf)
            else:
                self._leaves.append(leaf)

    def _representative(self, shot_groups: ShotGroups) -> Shots:
        """The group whose measured bits stand for a leaf: that of its shot with the lowest number."""
        return min(shot_groups.groups, key=lambda group: group.shot)

    def read(self, run: SampledRun, literals: list[int]) -> Choices[tuple[int, ...], ShotGroups]:
        """Tell the clock of the run's sends, and split its shots by the values of the bits that `literals` name.

        If it must keep pace and a sibling is behind, the path goes back among the waiting ones instead, and the run
        ends.
        """
        self._tell_clock_of_sends(run)
        if self._must_keep_pace and self._has_sibling_behind(run.round):
            self.fork(run.history, run.load)
            raise _Paused
        return super().read(run, literals)

    def _has_sibling_behind(self, round_number: int) -> bool:
        """Whether another sub-protocol of the stage has a waiting path that has not reached this round."""
        return any(sibling._earliest_round < round_number for sibling in self.siblings if sibling is not self)

    def _tell_clock_of_sends(self, run: SampledRun) -> None:
        """Add the sends that the clock does not have yet, and note in the run's load how far it has been told."""
        sends = []
        for chunk in run.chunks[run.load.timed_chunks :]:
            for op in chunk:
                if op.kind is Kind.SEND:
                    link = link_of(self.setup.network, op)
                    sends.append(TimedSend(self.rounds_before + op.round, link, op.pair_name or None))
        if sends:
            self.clock.add_in_turn(sends, _shot_numbers(run.load))
        run.load = run.load._replace(timed_chunks=len(run.chunks), timed_round=run.round)

    def _simulate(self, shot_groups: ShotGroups, segment: Segment) -> ShotGroups:
        """Take the shots through a segment. If memories decay, they do so for the times that the clock gives."""
        if not self.backend.model.has_decay:
            return super()._simulate(shot_groups, segment)
        return self.backend.advanced_by(self.clock, self.rounds_before, shot_groups, segment, self._generator)

    def prepare_stage(
        self, run: SampledRun, subprotocols: Mapping[Hashable, Subprotocol]
    ) -> Mapping[Hashable, PreparedSubprotocol[ShotGroups, SubprotocolResult]]:
        """Run all sub-protocols of a stage at once, and keep each shot's answers by its number.

        The qubits of one wait for the pairs of all. So the clock first gets the sends of the compiled ones, then those
        with real values run abreast, and only then are the compiled ones simulated.

        It gives, by label, a function that splits a run's shots by their answers: how that sub-protocol ended in each.
        """
        if self._must_keep_pace:
            raise InputError(
                "Memories that decay cannot be timed in a nested stage while another sub-protocol of the outer stage "
                "reads or stages too. Call the inner program with `yield from`, or leave out t1 and t2."
            )
        routes = self._route_subprotocols(run, subprotocols)
        programs = {label: route.program for label, route in routes.items()}  # Each is compiled, or is a `Setup`.
        shot_numbers = _shot_numbers(run.load)
        rounds_before = self.rounds_before + run.round - 1
        seeds = {label: self._subprotocol_seed(len(run.stages), index) for index, label in enumerate(programs)}

        clocks = {label: self.clock.for_a_sub_protocol() for label in programs}
        compiled = self._put_circuits_on_clock(programs, clocks, shot_numbers, rounds_before)
        samplings = self._samplings_of(programs, clocks, seeds, rounds_before)
        _run_abreast(list(samplings.values()), shot_numbers)

        prepared = {}
        for label in programs:
            if label in samplings:
                sampled = samplings[label]._follow_all_paths(len(shot_numbers))  # None is left, so this only sums up.
                answers = answers_of_leaves(sampled)
                index_by_shot = {shot: index for index, leaf in enumerate(sampled.leaves) for shot in leaf.shot_numbers}
            else:
                program = compiled[label]
                samples = self.backend.sample_by(clocks[label], rounds_before, program, shot_numbers, seeds[label])
                answers, answer_indices = self._answers_of_samples(program, samples, routes[label].break_off)
                index_by_shot = dict(zip(shot_numbers.tolist(), answer_indices, strict=True))
            prepared[label] = partial(_split_by_answer, answers, index_by_shot)
        return prepared

    def _put_circuits_on_clock(
        self,
        programs: Mapping[Hashable, Compiled | Setup],
        clocks: Mapping[Hashable, Clock],
        shot_numbers: Integers,
        rounds_before: int,
    ) -> dict[Hashable, Compiled]:
        """Tell the clock all sends of a stage's compiled sub-protocols, and give those ready for the backend."""
        compiled = {}
        for label, program in programs.items():
            if isinstance(program, Compiled):
                compiled[label] = self.backend.runnable(program)
        for label, program in compiled.items():
            self.backend.check_ready_for(program, len(shot_numbers))
            put_on_clock(self.backend.model, program, clocks[label], rounds_before, shot_numbers)
        return compiled

    def _samplings_of(
        self,
        programs: Mapping[Hashable, Compiled | Setup],
        clocks: Mapping[Hashable, Clock],
        seeds: Mapping[Hashable, int],
        rounds_before: int,
    ) -> dict[Hashable, "TimedSampling"]:
        """Make a sampling on this clock for each of a stage's sub-protocols that uses real values."""
        samplings = {}
        siblings: list[TimedSampling] = []  # They all share this one list.
        for label, program in programs.items():
            if isinstance(program, Setup):
                sampling = replace(
                    self,
                    setup=program,
                    clock=clocks[label],
                    seed=seeds[label],
                    is_in_a_stage=True,
                    rounds_before=rounds_before,
                    siblings=siblings,
                )
                samplings[label] = sampling
                siblings.append(sampling)
        return samplings

    def _follow_earliest_path(self) -> None:
        """Follow the waiting path that is furthest behind, until it ends or is paused."""
        self._waiting.sort(key=lambda path: -path.shot_groups.timed_round)  # The last is taken next.
        with suppress(_Paused):
            self._follow_next_path()


def _run_abreast(samplings: Sequence[TimedSampling], shot_numbers: Integers) -> None:
    """Follow all paths of some samplings that share the links, always going on with the one that is furthest behind."""
    for sampling in samplings:
        sampling._start(shot_numbers)
    while unfinished := [sampling for sampling in samplings if sampling._waiting]:
        furthest_behind = min(unfinished, key=lambda sampling: sampling._earliest_round)
        furthest_behind._follow_earliest_path()


def _shot_numbers(shot_groups: ShotGroups) -> Integers:
    """The numbers of these shots, in ascending order."""
    return np.sort([group.shot for group in shot_groups.groups])


def _split_by_answer(
    answers: Sequence[SampledAnswer], index_by_shot: Mapping[int, int], run: SampledRun
) -> Choices[SampledAnswer, ShotGroups]:
    """Split a run's shots by the answer that each has got from a sub-protocol.

    The answers cannot be dealt out at random. A shot's answer depends on its waits, and so do the qubits that it holds
    outside the stage.
    """
    groups_by_index = defaultdict(list)
    for group in run.load.groups:
        groups_by_index[index_by_shot[group.shot]].append(group)
    return [(answers[index], run.load._replace(groups=groups)) for index, groups in groups_by_index.items()]
