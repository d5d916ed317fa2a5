"""Sample the shots of a protocol whose parties use *real values*: their coins, and the bits that they *read*, as ints.

The parties may also start a *stage*, which runs some labelled *sub-protocols* side by side and hands back their
outputs. Each coin, read and sub-protocol is a *choice* with several answers, and a *path* is one sequence of answers. A
`GuidedRun` runs the parties from their start along the answers of its `history`, and at each further choice asks its
guide, here a `Sampling`. The run takes the first answer, and hands the others back to `fork` for later.

A `Sampling` draws an answer for each shot. Shots go along one path for as long as the parties see the same values in
them, so the parties run once for each path and not once for each shot. For example, if a party reads one fair bit in
1,000 shots, the run goes on with the 500 or so that read the same as the first shot, and the parties run a second time
for the rest.

The shots on a path are its `load`, a `ShotGroups`. Each group has a `number` of shots that agree on all measured
`bits`, read or not, and their quantum state. The run's operations since its last read are a *chunk*. Before a read, the
simulator takes the groups through the circuit of that chunk, its *segment*. A stage's sub-protocols share no qubits
with their caller, so each is sampled on its own, as a whole. A *literal* is an int that names a Boolean expression in
the measured bits, and its lowest bit negates it.

The result shows one *first shot* in detail. The first answer at each choice is that shot's, so it is on the first path.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..backends.backend import Backend, RunOptions, has_met_noise
from ..backends.reading import can_read, segment_simulator_of
from ..backends.segments import Segment, ShotGroups, Shots
from ..backends.sparse import Sparse
from ..compiler.compiled import Compiled
from ..compiler.forcing import Forcing, impossible_branch
from ..compiler.schedule import for_reuse
from ..compiler.trace import released_error
from ..party.bits import literal_of
from ..party.host import Role
from ..party.injection import BreakOff
from ..party.setup import Setup
from ..party.traffic import Tally, leading_zeros, side_by_side
from ..results.decoder import Decoder, Outputs
from ..results.runs import Samples, counts_of, distinct
from ..support.display import counted
from ..support.errors import check_total
from ..support.progress import track
from ..support.seeds import child_seed
from .evaluator import Evaluator, value_of_literal
from .guided_run import Choices, Guide, GuidedRun, PreparedSubprotocol, StageAnswer
from .result import FirstShot, StagedResult, SubprotocolResult
from .route import Needs, Route
from .segmenter import Segmenter
from .stage import Subprotocol, SubprotocolMemo, check_returns_no_qubit, setting_of_stage

SampledRun = GuidedRun[ShotGroups, SubprotocolResult]
SampledAnswer = StageAnswer[SubprotocolResult]

FORCED_NOTE = "Some outcomes were forced, so the counts do not show chances."
_FEWEST_NOISELESS_SHOTS = 16
_MOST_BREAK_OFFS_NOTED = 5

# The independent streams of random numbers that are derived from a run's seed.
_COIN_STREAM = 0
_STAGE_STREAM = 1
_SHOT_STREAM = 2


class Leaf(NamedTuple):
    """The shots that took one path to its end, and gave the same outputs."""

    outputs: Outputs
    rounds: int
    shots: int
    bits: int
    """The measured bits of one of these shots, packed into an int for an `Evaluator`."""
    is_out_of_step: bool
    """Whether noise made the parties disagree on how to go on, so that the run was stopped."""
    shot_numbers: list[int]
    """Which shots they are. It means something only in a `TimedSampling`, which numbers shots to time them on fibre."""
    break_off: BreakOff | None = None
    """How faults stopped the run, if they did."""


class Sampled(NamedTuple):
    """All shots of a program, by how they ended and as the result for the user."""

    leaves: list[Leaf]
    """The first leaf has the first shot."""
    result: StagedResult


class _WaitingShots(NamedTuple):
    """Some shots on a path that is yet to be followed."""

    history: list[object]
    shot_groups: ShotGroups


def sample_without_noise(setup: Setup, shots: int) -> Sampled:
    """Run a program on the sparse sampler, with enough shots to meet a mistake that is not rare."""
    sampling = Sampling(setup, backend=Sparse(options=RunOptions(workers=1)))
    return sampling.run(max(shots, _FEWEST_NOISELESS_SHOTS))


@dataclass(eq=False, kw_only=True)
class Sampling(Guide[ShotGroups, SubprotocolResult]):
    """One sampling of a program on a backend. Call `run` once.

    Three fields come from `Guide`: `setup`, the program with its network and inputs; `forcing`, the coins and
    measurements whose results the user has fixed; and `logic`, the table of the expressions that literals name.
    """

    backend: Backend
    seed: int = 0
    delay_seed: int | None = None
    """If it is given, the links are asynchronous, with random delays from this seed."""
    check_without_noise: Callable[[], None] = lambda: None
    """Raises any mistake that the program has without noise."""
    is_in_a_stage: bool = False
    """Whether the program is a sub-protocol, which noise may reach through the inputs that its caller gives it."""

    def __post_init__(self) -> None:
        """Derive the random streams from the seed, and start with no path."""
        self._generator = np.random.default_rng(child_seed(self.seed, _SHOT_STREAM))
        self._coin_generator = cache(lambda party: random.Random(child_seed(self.seed, _COIN_STREAM, party)))
        self._schedule = for_reuse
        """Orders the operations of a segment, so that few qubits are alive at once."""
        self._waiting: list[_WaitingShots] = []
        self._segmenter: Segmenter | None = None
        """Builds the segments of the path that is being followed, once that has needed one."""
        self._routes = SubprotocolMemo[Route]()
        self._has_used_backend = False
        self._finished_paths = 0
        self._leaves: list[Leaf] = []
        self._first_run: SampledRun | None = None
        """The run on the path of the first shot."""

    def run(self, shots: int) -> Sampled:
        """Sample this many shots."""
        self.fork([], ShotGroups.of(shots))
        return self._follow_all_paths(shots)

    def _follow_all_paths(self, shots: int) -> Sampled:
        """Follow paths until none is waiting, check that no shot was lost, and make the result."""
        while_some_wait = iter(lambda: bool(self._waiting), False)
        for _ in track(while_some_wait, "Running the shots' branches", total=None):  # With a progress report.
            self._follow_next_path()
        check_total(sum(leaf.shots for leaf in self._leaves), "The shots of all branches", shots)
        assert self._first_run is not None
        return Sampled(self._leaves, self._result(self._first_run, self._leaves))

    def _follow_next_path(self) -> None:
        """Run the parties to their end on the last of the waiting paths, and record how its shots end."""
        run = GuidedRun(self, *self._waiting.pop())
        self._segmenter = None
        run.finish(self.delay_seed)
        leaves = self._leaves_of(run)
        self._finished_paths += 1
        self._record(run, leaves)

    def _leaves_of(self, run: SampledRun) -> list[Leaf]:
        """Simulate the last segment of a finished run, and sort its shots by the measured bits in their outputs."""
        # The decoder lists the literals in the outputs, and can fill their values in.
        decoder = Decoder.of(self.logic, run.outputs)
        # A qubit that is given up with `party.release` is measured, to see that it was back in |0⟩.
        released = [self.logic.variable(op.variable) for chunk in run.chunks for op in chunk if op.role is Role.RELEASE]
        leaves = []
        for values, shot_groups in self.read(run, [*decoder.literals, *released]):
            output_values = values[: len(decoder.literals)]
            released_values = values[len(decoder.literals) :]
            if any(released_values) and not has_met_noise(self.backend):
                raise released_error()
            leaf = Leaf(
                outputs=decoder.filled(dict(zip(decoder.literals, output_values, strict=True))),
                rounds=run.rounds,
                shots=shot_groups.shots,
                bits=self._representative(shot_groups).bits,
                is_out_of_step=run.is_out_of_step,
                shot_numbers=[group.shot for group in shot_groups.groups],
                break_off=run.break_off,
            )
            leaves.append(leaf)
            self._note_leaf(run, leaf, shot_groups)
        return leaves

    def _note_leaf(self, run: SampledRun, leaf: Leaf, shot_groups: ShotGroups) -> None:
        """Called with the shots of each leaf, before their states are dropped."""

    def _record(self, run: SampledRun, leaves: list[Leaf]) -> None:
        """Keep the leaves of a finished run, and the run itself if it is that of the first shot."""
        if self._first_run is None:
            self._first_run = run
        self._leaves += leaves

    def _representative(self, shot_groups: ShotGroups) -> Shots:
        """The group whose measured bits stand for a leaf: that of a random one of its shots."""
        sizes = [group.number for group in shot_groups.groups]
        return shot_groups.groups[self._draw_by_size(sizes)]

    def fork(self, history: list[object], load: ShotGroups) -> None:
        """Keep a path and its shots, to be followed later."""
        self._waiting.append(_WaitingShots(history, load))

    @property
    def _is_noisy(self) -> bool:
        """Whether the backend has noise and was used. A classical program never meets that noise."""
        return self._has_used_backend and self.backend.is_noisy

    def excuses_divergence(self) -> bool:
        """Whether noise explains why the parties of a run fell *out of step*, that is, disagreed on how to go on.

        If so, the run ends with None for every output, and otherwise its error is raised. A program that fails without
        noise too has a mistake, which `check_without_noise` raises here.
        """
        may_have_noisy_inputs = self.is_in_a_stage and self.backend.is_noisy
        if not (self._is_noisy or may_have_noisy_inputs):
            return False
        self.check_without_noise()
        return True

    def before_qubits(self) -> None:
        """Settle on a simulator that can read while it holds qubits, or raise CannotReadError.

        It is needed once the parties use qubits outside their stages, or a sub-protocol uses real values.
        """
        if not self._has_used_backend:
            self.backend = self.backend.for_reading()
        segment_simulator_of(self.backend)  # It raises if the backend cannot run segments.
        self._has_used_backend = True

    def toss(self, run: SampledRun, party: int, chance: float, forced: int | None) -> Choices[int, ShotGroups]:
        """Toss a party's coin in each shot, and split the shots by its side. `chance` is that of a 1.

        If the user has `forced` a side, all shots get that one.
        """
        if forced is not None:
            is_other_side_certain = chance == 1 - forced
            if is_other_side_certain:
                raise impossible_branch()
            return [(forced, run.load)]
        draw = self._coin_generator(party).random
        sides = [int(draw() < chance) for _ in range(run.load.shots)]
        return self._deal(run.load, sides)

    def read(self, run: SampledRun, literals: list[int]) -> Choices[tuple[int, ...], ShotGroups]:
        """Simulate the run's last chunk of operations, and split its shots by the values that the literals have."""
        shot_groups = self._simulate_last_chunk(run)
        choices = _split_by_values(shot_groups, Evaluator(self.logic, literals), literals)
        # The first choice is that of the first shot, which must be a shot like any other.
        first = self._draw_by_size([share.shots for _, share in choices])
        return [choices[first], *choices[:first], *choices[first + 1 :]]

    def _simulate_last_chunk(self, run: SampledRun) -> ShotGroups:
        """The run's shots after the operations since its last read.

        The first chunk also has the run's `first_ops`, which prepare the state that the parties share in advance.
        """
        has_operations = run.chunks[-1] or (len(run.chunks) == 1 and run.first_ops)
        if not has_operations:
            return run.load
        # This function may replace a gate by an equal one that is cheaper for the simulator.
        stand_in = segment_simulator_of(self.backend).stand_in
        if self._segmenter is None:
            self._segmenter = Segmenter(self.setup.network, self.logic, run.first_ops, stand_in, self._schedule)
        return self._simulate(run.load, self._segmenter.last_segment(run.chunks, run.forced))

    def _simulate(self, shot_groups: ShotGroups, segment: Segment) -> ShotGroups:
        """Take the groups through a segment, which splits them by what it measures."""
        return segment_simulator_of(self.backend).advanced(shot_groups, segment, self._generator)

    def prepare_stage(
        self, run: SampledRun, subprotocols: Mapping[Hashable, Subprotocol]
    ) -> Mapping[Hashable, PreparedSubprotocol[ShotGroups, SubprotocolResult]]:
        """Compile the sub-protocols, and give by label a function that samples one for the shots of a run.

        The run keeps these functions in its history, so every path that forks from it uses them too.
        """
        routes = self._route_subprotocols(run, subprotocols)
        stage_index = len(run.stages)
        return {
            label: partial(self._sample_subprotocol, route, stage_index, label_index, run.stage_forcing(label))
            for label_index, (label, route) in enumerate(routes.items())
        }

    def _route_subprotocols(
        self, run: SampledRun, subprotocols: Mapping[Hashable, Subprotocol]
    ) -> dict[Hashable, Route]:
        """Compile each sub-protocol, or leave it a `Setup` if it needs real values. Also settle `self.backend`.

        What can be compiled depends on the backend, by the `Needs`. A classical function is compiled to a table of
        its values, for example, only if it takes at most `most_tabulated_bits` measured bits.
        """
        outer = setting_of_stage(self.setup, rounds_before=run.round - 1)
        routes = {}
        for label, subprotocol in track(subprotocols.items(), "Compiling", len(subprotocols)):
            needs = Needs(
                is_forced=bool(run.stage_forcing(label)),
                can_read=can_read(self.backend),
                most_tabulated_bits=self.backend.most_tabulated_bits,
            )
            routes[label] = self._routes.value_for(subprotocol, outer, partial(subprotocol.route, outer, needs))
        compiled = [route.program for route in routes.values() if isinstance(route.program, Compiled)]
        if len(compiled) < len(routes):  # Some need real values, and so a simulator that can read.
            self.before_qubits()
        # The default backend gives way to a simulator here. In later stages that simulator returns itself.
        self.backend = self.backend.suited_to(compiled, run.load.shots)
        self._has_used_backend = True
        return routes

    def _subprotocol_seed(self, stage_index: int, label_index: int) -> int:
        """The seed of one sub-protocol of one stage. It differs from path to path, so that their shots do."""
        if self._finished_paths == 0:
            return child_seed(self.seed, _STAGE_STREAM, stage_index, label_index)
        return child_seed(self.seed, _STAGE_STREAM, stage_index, label_index, self._finished_paths)

    def _sample_subprotocol(
        self, route: Route, stage_index: int, label_index: int, forcing: Forcing, run: SampledRun
    ) -> Choices[SampledAnswer, ShotGroups]:
        """Run a sub-protocol once for each of the run's shots, and split those by its outputs."""
        seed = self._subprotocol_seed(stage_index, label_index)
        shots = run.load.shots
        program = route.program
        if isinstance(program, Setup):
            # It needs real values, so it gets a fresh sampling of its own.
            sampled = replace(self, setup=program, forcing=forcing, seed=seed, is_in_a_stage=True).run(shots)
            answers = answers_of_leaves(sampled)
            answer_indices = self._leaf_of_each_shot(sampled.leaves)
        else:
            program = self.backend.runnable(program)
            if forcing:
                samples = self._sample_forced(program, shots, seed, forcing)
            else:
                samples = self.backend.sample(program, shots, seed)
            answers, answer_indices = self._answers_of_samples(program, samples, route.break_off)
        return [(answers[index], shot_groups) for index, shot_groups in self._deal(run.load, answer_indices)]

    def _leaf_of_each_shot(self, leaves: Sequence[Leaf]) -> list[int]:
        """The index of each shot's leaf. The first shot stays first, and the others are shuffled."""
        first, *others = (index for index, leaf in enumerate(leaves) for _ in range(leaf.shots))
        return [first, *self._generator.permutation(others).tolist()]

    def _answers_of_samples(
        self, program: Compiled, samples: Samples, break_off: BreakOff | None
    ) -> tuple[list[SampledAnswer], list[int]]:
        """Decode a compiled sub-protocol's shots. Gives the distinct answers, and each shot's index among them."""
        outputs_by_shot = program.outputs_of(samples.bits, samples.shots)
        if self.delay_seed is not None:  # Run the parties themselves on the first shot, with their messages delayed.
            outputs_by_shot[0] = program.outputs_by_messages(samples.first_shot, self.delay_seed)
        first_shot = samples._replace(bits=[rows[:1] for rows in samples.bits], shots=1)
        first_result = program.result_of(first_shot)

        # Shots with the same outputs share one tuple. `distinct` lists those by identity too, and in this order.
        index_by_id: dict[int, int] = {}
        answer_indices = [index_by_id.setdefault(id(outputs), len(index_by_id)) for outputs in outputs_by_shot]

        rounds = first_result.tally.known.rounds  # The result's `cost` would count all bits, which is slow.
        detail = SubprotocolResult(program, first_result)
        answers = []
        for outputs, _ in distinct(outputs_by_shot):
            check_returns_no_qubit(outputs)
            answers.append(
                StageAnswer(outputs, rounds, detail, is_out_of_step=break_off is not None, break_off=break_off)
            )
        return answers, answer_indices

    def _sample_forced(self, program: Compiled, shots: int, seed: int, forcing: Forcing) -> Samples:
        """Sample each circuit, or *part*, of a compiled sub-protocol in which some outcomes are forced."""
        # The user names a part by the text of its label, so no two labels may have the same text.
        forcing.check_tells_apart([part.label for part in program.parts])
        simulator = segment_simulator_of(self.backend)
        generator = np.random.default_rng(seed)
        bits = [simulator.forced_shots(part, forcing.clbits_of(part), shots, generator) for part in program.parts]
        return self.backend.checked_samples(program, bits, shots, seed)

    def _draw_by_size(self, sizes: list[int]) -> int:
        """Draw the index of one of some sets of shots, with a chance in proportion to its size."""
        return self._generator.choice(len(sizes), p=np.divide(sizes, sum(sizes)))

    def _deal(self, shot_groups: ShotGroups, answers: list[int]) -> Choices[int, ShotGroups]:
        """Deal the answers out at random, one to each shot, and split the shots by what they got.

        The answers must be independent of the shots' states. The first of them is that of the first choice.
        """
        if len(set(answers)) == 1:
            return [(answers[0], shot_groups)]
        groups_by_answer: dict[int, list[Shots]] = {answer: [] for answer in answers}
        shuffled = [answers[index] for index in self._generator.permutation(len(answers))]
        start = 0
        for group in shot_groups.groups:
            hand = shuffled[start : start + group.number]
            for answer, shots in Counter(hand).items():
                groups_by_answer[answer].append(group._replace(number=shots))
            start += group.number
        return [(answer, shot_groups._replace(groups=groups)) for answer, groups in groups_by_answer.items()]

    def _result(self, first_run: SampledRun, leaves: Sequence[Leaf]) -> StagedResult:
        """Put the user's result together: the counts of all leaves, and the details of the first shot."""
        first_leaf = leaves[0]
        stages = tuple({label: answer.detail for label, answer in stage.items()} for stage in first_run.stages)
        sent_outside_stages = self._sent_outside_stages(first_run, first_leaf.bits)
        sent_in_stages = [result.tally for stage in stages for _, result in stage.values()]
        sent = side_by_side([sent_outside_stages, *sent_in_stages])  # Its rounds are replaced by the run's below.

        # The circuit of the first shot's path. A diagram replays its messages, so it is kept even if it has no qubits.
        outside_stages = first_run.as_circuit(first_run.outputs, sent_outside_stages)
        first_shot = FirstShot(outside_stages, first_leaf.bits)
        if not first_run.is_out_of_step:
            self._check_with_plain_values(first_shot)

        notes = list(self.setup.notes)
        if self.forcing:
            notes.append(FORCED_NOTE)
        notes += _notes_on_break_offs(leaves)
        return StagedResult(
            network=self.setup.network,
            bound=self.setup.bound,
            backend=self.backend.name,
            seed=self.seed,
            noisy=self._is_noisy,
            notes=tuple(notes),
            outputs=dict(zip(self.setup.network.names, first_leaf.outputs, strict=True)),
            counts=counts_of((leaf.outputs, leaf.shots) for leaf in leaves),
            stages=stages,
            out_of_step=first_run.is_out_of_step,
            compiled=outside_stages if first_run.has_qubits else None,
            outside_stages=outside_stages,
            _stage_rounds=first_run.stage_rounds,
            _keys=first_shot if first_run.has_qubits else (),  # The result shows these as its `first_shot`.
            cost=sent.lasting(first_run.rounds),
        )

    def _check_with_plain_values(self, first_shot: FirstShot) -> None:
        """Run the parties again with the first shot's bits as ints, and raise if they do something else.

        A sum of unread bits is an expression and no int, and a user's program may have noticed. The package's own
        programs are trusted.
        """
        is_code_of_a_user = self.setup.snapshot.is_users
        if is_code_of_a_user and self.logic.has_arithmetic:
            first_shot.compiled.check_with_plain_values([first_shot.clbits])

    def _sent_outside_stages(self, run: SampledRun, measured_bits: int) -> Tally:
        """Count what the parties sent outside their stages, in a shot with these measured bits.

        A number costs its binary digits. The run's meter did not know the value of one that is made of unread bits, and
        counted it at its longest. So the leading zeros that it has in this shot are taken off.
        """
        numbers = run.meter.unknown_numbers
        literals = [literal_of(bit) for number in numbers for bit in number]
        values = Evaluator(self.logic, literals).evaluate(measured_bits)
        unsent_bits = leading_zeros(numbers, lambda bit: value_of_literal(literal_of(bit), values))
        # The slack says by how much a count may be too high, and this one is exact.
        return run.meter.tally(run.rounds).with_bits(more=-unsent_bits, slack=0)


def _notes_on_break_offs(leaves: Sequence[Leaf]) -> list[str]:
    """A line for each of the commonest ways in which faults have ended shots."""
    shots_by_words = Counter[str]()
    for leaf in leaves:
        if leaf.break_off is not None:
            shots_by_words[leaf.break_off.words] += leaf.shots
    total = sum(leaf.shots for leaf in leaves)
    notes = []
    for words, shots in shots_by_words.most_common(_MOST_BREAK_OFFS_NOTED):
        where = "" if shots == total else f" in {counted(shots, 'shot')}"
        notes.append(f"The run breaks off{where}. {words}")
    return notes


def answers_of_leaves(sampled: Sampled) -> list[SampledAnswer]:
    """One answer for each leaf of a sub-protocol that was run with real values."""
    detail = SubprotocolResult(sampled.result.compiled, sampled.result)
    answers = []
    for leaf in sampled.leaves:
        check_returns_no_qubit(leaf.outputs)
        answers.append(StageAnswer(leaf.outputs, leaf.rounds, detail, leaf.is_out_of_step, leaf.break_off))
    return answers


def _split_by_values(
    shot_groups: ShotGroups, evaluator: Evaluator, literals: list[int]
) -> list[tuple[tuple[int, ...], ShotGroups]]:
    """Sort the groups by the values that the literals have in them."""
    nodes_and_negations = [divmod(literal, 2) for literal in literals]
    groups_by_values = defaultdict(list)
    for group in shot_groups.groups:
        bits = evaluator.evaluate(group.bits)
        # This is `value_of_literal`, written out because there may be a group for every shot.
        values = tuple((bits >> node & 1) ^ is_negated for node, is_negated in nodes_and_negations)
        groups_by_values[values].append(group)
    return [(values, shot_groups._replace(groups=groups)) for values, groups in groups_by_values.items()]
