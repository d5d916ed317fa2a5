"""Shots of a protocol that uses real values. Shots go together until the parties see different values."""

import random
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from ..backends.backend import Backend, RunOptions
from ..backends.segments import Segment, ShotGroups, Shots, can_read, stepwise
from ..backends.sparse import Sparse
from ..compiler.compiled import Compiled
from ..compiler.forcing import Forcing, impossible_branch
from ..compiler.schedule import for_reuse
from ..compiler.trace import released_error
from ..party.bits import literal_of
from ..party.host import Role
from ..party.setup import Setup
from ..party.traffic import leading_zeros, side_by_side
from ..results.decoder import Decoder, Outputs
from ..results.runs import Samples, counts_of, distinct
from ..support.errors import check_total
from ..support.progress import track
from ..support.seeds import child_seed
from .evaluator import Evaluator
from .guided_run import Answering, Choices, Guide, GuidedRun, StageAnswer
from .result import CallResult, FirstShot, StagedResult
from .route import Needs
from .segmenter import Segmenter
from .stage import Call, check_returns_no_qubit

A = TypeVar("A", bound=Hashable)
_Run = GuidedRun[ShotGroups, CallResult]

FORCED_NOTE = "Some outcomes were forced, so the counts do not show chances."
_FEWEST_TRIAL_SHOTS = 16


class Leaf(NamedTuple):
    outputs: Outputs
    rounds: int
    shots: int
    bits: int
    """Of one of these shots."""
    is_out_of_step: bool
    numbers: list[int]
    """On fibre, those of its shots."""


class Sampled(NamedTuple):
    leaves: list[Leaf]
    """The first shot is in the first."""
    result: StagedResult


def sample_without_noise(setup: Setup, shots: int) -> Sampled:
    return Sampling(setup, backend=Sparse(options=RunOptions(workers=1))).run(max(shots, _FEWEST_TRIAL_SHOTS))


@dataclass(eq=False, kw_only=True)
class Sampling(Guide[ShotGroups, CallResult]):
    backend: Backend
    seed: int = 0
    delay_seed: int | None = None
    trial: Callable[[], None] = lambda: None

    def __post_init__(self) -> None:
        self._generator = np.random.default_rng(child_seed(self.seed, 2))
        self._coins = cache(lambda party: random.Random(child_seed(self.seed, 0, party)))
        self._waiting: list[tuple[list[object], ShotGroups]] = []
        self._runs = 0
        self._segmenter: Segmenter | None = None
        self._has_simulated = False
        self._order = for_reuse
        self._leaves: list[Leaf] = []
        self._first_run: _Run | None = None

    def run(self, shots: int) -> Sampled:
        self.fork([], ShotGroups.of(shots))
        return self._sampled(shots)

    def _sampled(self, shots: int) -> Sampled:
        for _ in track(iter(lambda: bool(self._waiting), False), "Running the shots' branches", None):
            self._follow_a_path()
        check_total(sum(leaf.shots for leaf in self._leaves), "The shots of all branches", shots)
        assert self._first_run is not None
        return Sampled(self._leaves, self._result(self._first_run, self._leaves))

    def _follow_a_path(self) -> None:
        run, self._segmenter = GuidedRun(self, *self._waiting.pop()), None
        run.finish(self.delay_seed)
        decoder = Decoder.of(self.logic, run.outputs)
        released = [self.logic.variable(op.variable) for chunk in run.chunks for op in chunk if op.role is Role.RELEASE]
        leaves = []
        for values, crowd in self.read(run, [*decoder.literals, *released]):
            if any(values[len(decoder.literals) :]) and not self.backend.has_met_noise:
                raise released_error()
            outputs = decoder.filled(dict(zip(decoder.literals, values, strict=False)))
            numbers = [group.shot for group in crowd.groups]
            leaves.append(Leaf(outputs, run.rounds, crowd.shots, self._shown(crowd).bits, run.is_out_of_step, numbers))
        self._runs += 1
        self._add(run, leaves)

    def _add(self, run: _Run, leaves: list[Leaf]) -> None:
        self._first_run = self._first_run or run
        self._leaves += leaves

    def _shown(self, crowd: ShotGroups) -> Shots:
        return crowd.groups[self._place_of_a_shot([each.number for each in crowd.groups])]

    def fork(self, history: list[object], load: ShotGroups) -> None:
        self._waiting.append((history, load))

    def may_diverge(self) -> bool:
        if is_noisy := self._has_simulated and self.backend.is_noisy:
            self.trial()
        return is_noisy

    def check_takes_qubits(self) -> None:
        if not self._has_simulated:
            self.backend = self.backend.for_reading()
        stepwise(self.backend)
        self._has_simulated = True

    def toss(self, run: _Run, party: int, chance: float, forced: int | None) -> Choices[int, ShotGroups]:
        if forced is not None:
            if chance == 1 - forced:
                raise impossible_branch()
            return [(forced, run.load)]
        draw = self._coins(party).random
        return self._parted(run.load, [int(draw() < chance) for _ in range(run.load.shots)])

    def read(self, run: _Run, literals: list[int]) -> Choices[tuple[int, ...], ShotGroups]:
        crowd = run.load
        if run.chunks[-1] or (len(run.chunks) == 1 and run.first_ops):
            stand_in, network = stepwise(self.backend).stand_in, self.setup.network
            self._segmenter = self._segmenter or Segmenter(network, self.logic, run.first_ops, stand_in, self._order)
            crowd = self._advanced(crowd, self._segmenter.last_of(run.chunks, run.forced))
        condition, groups = Evaluator(self.logic, literals), defaultdict(list)
        for group in crowd.groups:
            bits = condition.evaluated(group.bits)
            groups[tuple((bits >> (literal >> 1) ^ literal) & 1 for literal in literals)].append(group)
        options = [(values, crowd._replace(groups=own)) for values, own in groups.items()]
        # The first option is that of the first shot, which must be a shot like any other.
        first = self._place_of_a_shot([own.shots for _, own in options])
        return [options[first], *options[:first], *options[first + 1 :]]

    def _advanced(self, crowd: ShotGroups, segment: Segment) -> ShotGroups:
        return stepwise(self.backend).advanced(crowd, segment, self._generator)

    def prepare(
        self, run: _Run, calls: Mapping[Hashable, Call]
    ) -> Mapping[Hashable, Answering[ShotGroups, CallResult]]:
        return {
            label: partial(self._answers, program, (len(run.stages), number), run.stage_forcing(label))
            for number, (label, program) in enumerate(self._programs(run, calls).items())
        }

    def _programs(self, run: _Run, calls: Mapping[Hashable, Call]) -> dict[Hashable, Compiled | Setup]:
        programs = {}
        for label, call in track(calls.items(), "Compiling", len(calls)):
            needs = Needs(
                is_forced=bool(run.stage_forcing(label)),
                can_read=can_read(self.backend),
                most_tabulated_bits=self.backend.most_tabulated_bits,
            )
            programs[label] = call.route(self.setup, needs).program
        compiled = [program for program in programs.values() if isinstance(program, Compiled)]
        if len(compiled) < len(programs):
            self.check_takes_qubits()
        self.backend = self.backend.suited_to(compiled, run.load.shots)  # The first stage settles it for all.
        self._has_simulated = True
        return programs

    def _seed_of(self, place: tuple[int, int]) -> int:
        """`place` has the numbers of the stage, and of the call in it."""
        return child_seed(self.seed, 1, *place, *[self._runs] * bool(self._runs))

    def _answers(
        self, program: Compiled | Setup, place: tuple[int, int], forcing: Forcing, run: _Run
    ) -> Choices[StageAnswer[CallResult], ShotGroups]:
        seed, shots = self._seed_of(place), run.load.shots
        if isinstance(program, Setup):
            sampled = replace(self, setup=program, forcing=forcing, seed=seed).run(shots)
            first, *rest = (place for place, leaf in enumerate(sampled.leaves) for _ in range(leaf.shots))
            answers, order = self._answers_of_leaves(sampled), [first, *self._generator.permutation(rest).tolist()]
        else:
            program = self.backend.runnable(program)
            samples = (
                self._forced(program, shots, seed, forcing) if forcing else self.backend.sample(program, shots, seed)
            )
            answers, order = self._answers_of_samples(program, samples)
        return [(answers[place], crowd) for place, crowd in self._parted(run.load, order)]

    @staticmethod
    def _answers_of_leaves(sampled: Sampled) -> list[StageAnswer[CallResult]]:
        call = CallResult(sampled.result.compiled, sampled.result)
        return [StageAnswer(check_returns_no_qubit(leaf.outputs), leaf.rounds, call) for leaf in sampled.leaves]

    def _answers_of_samples(
        self, program: Compiled, samples: Samples
    ) -> tuple[list[StageAnswer[CallResult]], list[int]]:
        """The distinct answers, and the place of each shot's among them."""
        outputs = program.outputs_of(samples.bits, samples.shots)
        if self.delay_seed is not None:
            outputs[0] = program.outputs_by_messages(samples.first_shot, self.delay_seed)
        one = program.result_of(samples._replace(bits=[rows[:1] for rows in samples.bits], shots=1))
        places: dict[int, int] = {}
        order = [places.setdefault(id(each), len(places)) for each in outputs]
        rounds, call = one.tally.known.rounds, CallResult(program, one)
        return [StageAnswer(check_returns_no_qubit(each), rounds, call) for each, _ in distinct(outputs)], order

    def _forced(self, program: Compiled, shots: int, seed: int, forcing: Forcing) -> Samples:
        forcing.check_tells_apart([part.label for part in program.parts])
        simulator, generator = stepwise(self.backend), np.random.default_rng(seed)
        bits = [simulator.forced_shots(part, forcing.clbits_of(part), shots, generator) for part in program.parts]
        return self.backend.checked_samples(program, bits, shots, seed)

    def _place_of_a_shot(self, sizes: list[int]) -> int:
        """Which of some groups of these sizes a random shot is in."""
        return self._generator.choice(len(sizes), p=np.divide(sizes, sum(sizes)))

    def _parted(self, crowd: ShotGroups, answers: list[A]) -> Choices[A, ShotGroups]:
        """Give each shot one of `answers`, which are independent of the shots' states."""
        if len(set(answers)) == 1:
            return [(answers[0], crowd)]
        parts: dict[A, list[Shots]] = {answer: [] for answer in answers}
        start, answers = 0, [answers[place] for place in self._generator.permutation(len(answers))]
        for group in crowd.groups:
            for answer, number in Counter(answers[start : start + group.number]).items():
                parts[answer].append(group._replace(number=number))
            start += group.number
        return [(answer, crowd._replace(groups=groups)) for answer, groups in parts.items()]

    def _result(self, first: _Run, leaves: Sequence[Leaf]) -> StagedResult:
        stages = tuple({label: answer.detail for label, answer in stage.items()} for stage in first.stages)
        sent = first.meter.unknown_numbers
        values = Evaluator(self.logic, [literal_of(bit) for bits in sent for bit in bits]).evaluated(leaves[0].bits)
        unsent = leading_zeros(sent, lambda bit: (values >> (literal_of(bit) >> 1) ^ literal_of(bit)) & 1)
        own = first.meter.tally(first.rounds).with_bits(-unsent, 0)
        tally = side_by_side([own, *(result.tally for stage in stages for _, result in stage.values())])
        whole = first.compiled(first.outputs, own)
        compiled = whole if first.has_qubits else None
        if self.setup.snapshot.is_users and self.logic.has_arithmetic and not first.is_out_of_step:
            # What was measured and not read has no value here either, and the program may have noticed.
            whole.check_with_plain_values([FirstShot(whole, leaves[0].bits).clbits])
        return StagedResult(
            network=self.setup.network,
            bound=self.setup.bound,
            backend=self.backend.name,
            seed=self.seed,
            noisy=self._has_simulated and self.backend.is_noisy,
            notes=(*self.setup.notes, *[FORCED_NOTE] * bool(self.forcing)),
            outputs=dict(zip(self.setup.network.names, leaves[0].outputs, strict=True)),
            counts=counts_of((leaf.outputs, leaf.shots) for leaf in leaves),
            stages=stages,
            out_of_step=first.is_out_of_step,
            compiled=compiled,
            outside_stages=whole,
            _keys=() if compiled is None else FirstShot(compiled, leaves[0].bits),
            cost=tally.lasting(first.rounds),
        )
