"""List every branch of a protocol that uses real values, the likeliest first.

An `Exploration` is a guide (see guided_run.py) that gives every possible answer at each choice, with its chance. The
paths that are not yet followed wait in a heap, and the likeliest is run next. The chances of what the parties read come
from a *walk*, an exact simulation of all branches, through their whole circuit so far, given what they read before.
So a branch is followed however rare it is, as far as the search goes.

A loop has no last branch. For "toss a coin until it shows 1" the search follows 1, then 0 1, then 0 0 1, and so on.
It stops once the waiting paths have a negligible chance, and reports that chance as *unexplored*.
"""

import heapq
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import NamedTuple

from ..branches.outcomes import Outcome, Outcomes, ParsedCircuits, outcomes_of
from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.forcing import Forcing
from ..noise.links import LinkNoise
from ..party.bits import bit_of
from ..party.host import COIN
from ..party.setup import Setup
from ..party.traffic import Tally
from ..simulation.events import TooLargeError
from ..support.limits import FEW_TABULATED_BITS
from ..support.progress import track
from ..support.workers import rare_collections
from .guided_run import Answer, Choices, Guide, GuidedRun, PreparedSubprotocol, StageAnswer
from .route import Needs
from .stage import Subprotocol, check_returns_no_qubit

Selection = Callable[[list[Outcome]], list[Outcome]]
"""Picks the outcomes that meet a condition."""

MOST_BRANCHES = 10_000
"""The most paths that are run, unless the user gives a limit."""
NEGLIGIBLE = 1e-9
"""The chance that a search may leave unexplored in a loop, without a warning."""

# With a negligible chance left, a search that is this deep or this wide is taken to be in a loop.
_DEPTH_OF_A_LOOP = 30
_BRANCHES_OF_A_LOOP = 200

_MOST_READS_AND_STAGES = 300
"""A path that goes on after this many is taken never to end."""
_PUT_OFF_BELOW = 1e-6
"""A path goes back into the heap once its chance is less than this share of the likeliest there."""
_FEW_BRANCHES = 32


class _PathChance(NamedTuple):
    """The load of a path: how likely it is, and how long."""

    classical: float = 1.0
    """The product of the chances of its coins and of the outputs of its stages."""
    quantum: float = 1.0
    """The joint chance of all that was read or forced. Each read replaces it, since a walk starts at the beginning."""
    reads_and_stages: int = 0

    @property
    def total(self) -> float:
        return self.classical * self.quantum

    def times(self, chance: float) -> "_PathChance":
        """The load after a coin or a stage has given an answer of this chance."""
        return self._replace(classical=self.classical * chance)


class _WaitingPath(NamedTuple):
    """An entry of the heap. The likeliest path comes first, and of equally likely ones the oldest."""

    negated_chance: float
    serial_number: int
    history: list[object]
    chance: _PathChance


_Run = GuidedRun[_PathChance, Outcome]


class _StopRun(BaseException):
    """Ends a run before the parties are done. It is no `Exception`, so it passes through their `except` clauses."""


@dataclass(eq=False)
class Exploration(Guide[_PathChance, Outcome]):
    """One search through the branches of a program. Call `outcomes` once."""

    noise: LinkNoise = field(default_factory=LinkNoise)
    most_branches: int | None = None
    """The most paths to run. If it is given, nothing is taken for a loop."""
    circuits: list[ParsedCircuits] | None = None
    """A list that gets the circuits of each finished path and each stage, for the check of locality."""
    keep_states: bool = False
    """Whether each outcome has the state of the returned qubits."""
    keep_outputs: bool = True
    """If not, the branches of one path are not told apart by their outputs."""
    counts_messages: bool = False
    """Whether the program of each outcome has the cost of its branch."""
    check_without_noise: Callable[[], None] = lambda: None
    """Raises any mistake that the program has without noise."""
    selection: Selection | None = None
    """Picks the outcomes on which the result will be conditioned. What is left must be negligible beside those."""
    is_quick: bool = False
    """Whether it gives up on a circuit that would take long to walk."""

    def __post_init__(self) -> None:
        self._serial_numbers = count()
        self._waiting: list[_WaitingPath] = []
        self._outcomes: list[Outcome] = []
        self._selected_chance = 0.0
        """The chance of the outcomes so far that the selection picks."""
        self._abandoned_chance = 0.0
        """The chance of the paths that seemed endless, and of what the searches within stages left unexplored."""
        self._neglected_amplitude = 0.0
        """The largest amplitude that was too small for a walk to follow."""
        self._has_abandoned_paths = False

    @rare_collections()
    def outcomes(self) -> Outcomes:
        """Run the search. The chance of each outcome is joint with the forced outcomes, not conditioned on them."""
        self.fork([], _PathChance())
        for runs_so_far in track(range(self.most_branches or MOST_BRANCHES), "Following the branches", None):
            if not self._waiting or self._is_in_a_loop(runs_so_far):
                break
            path = heapq.heappop(self._waiting)
            run = GuidedRun(self, path.history, path.chance)
            try:
                run.finish()
            except _StopRun:
                continue
            self._add_outcomes(run)
        unexplored = self._abandoned_chance + self._waiting_chance()
        is_complete = not self._has_abandoned_paths and not self._waiting
        return Outcomes(self._outcomes, self._neglected_amplitude, unexplored, is_complete)

    def _waiting_chance(self) -> float:
        return sum(path.chance.total for path in self._waiting)

    def _is_in_a_loop(self, runs_so_far: int) -> bool:
        """Whether the search has gone far, and all that still waits is negligible beside what it has found."""
        if self.most_branches:
            return False
        likeliest = self._waiting[0]
        has_gone_far = runs_so_far >= _BRANCHES_OF_A_LOOP or len(likeliest.history) >= _DEPTH_OF_A_LOOP
        if not has_gone_far or likeliest.chance.total > NEGLIGIBLE:
            return False
        return self._waiting_chance() <= NEGLIGIBLE * self._selected_chance

    def fork(self, history: list[object], load: _PathChance) -> None:
        heapq.heappush(self._waiting, _WaitingPath(-load.total, next(self._serial_numbers), history, load))

    def excuses_divergence(self) -> bool:
        if not self.noise:
            return False
        self.check_without_noise()
        return True

    def before_choice(self, run: _Run) -> None:
        """Abandon a path that seems endless, and put off one that has become far less likely than another."""
        if run.load.reads_and_stages >= _MOST_READS_AND_STAGES and not self.most_branches:
            self._abandoned_chance += run.load.total
            self._has_abandoned_paths = True
            raise _StopRun
        if self._waiting and run.load.total < _PUT_OFF_BELOW * self._waiting[0].chance.total:
            self.fork(run.history, run.load)
            raise _StopRun

    def toss(self, run: _Run, party: int, chance: float, forced: int | None) -> Choices[int, _PathChance]:
        choices = []
        for side, side_chance in ((0, 1 - chance), (1, chance)):
            if side_chance and forced in (None, side):
                choices.append((side, run.load.times(side_chance)))
        return _likeliest_first(choices)

    def read(self, run: _Run, literals: list[int]) -> Choices[tuple[int, ...], _PathChance]:
        """Find the values by walking the run's circuit so far, as if its one output were the bits that are read."""
        bits = tuple(bit_of(self.logic, literal) for literal in literals)
        outcomes = self._walk(_circuit_without_messages(run, [bits]), circuits=None, keep_states=False)
        load = run.load._replace(reads_and_stages=run.load.reads_and_stages + 1)
        return _likeliest_first([(outcome.outputs[0], load._replace(quantum=outcome.chance)) for outcome in outcomes])

    def prepare_stage(
        self, run: _Run, subprotocols: Mapping[Hashable, Subprotocol]
    ) -> Mapping[Hashable, PreparedSubprotocol[_PathChance, Outcome]]:
        """List the outcomes of each sub-protocol, once for all paths through the stage."""
        prepared = {}
        for label, subprotocol in subprotocols.items():
            outcomes = self._outcomes_of_subprotocol(subprotocol, run.stage_forcing(label))
            self._neglected_amplitude = max(self._neglected_amplitude, outcomes.neglected)
            if not outcomes.is_complete:
                self._has_abandoned_paths = True
            prepared[label] = partial(self._stage_choices, outcomes)
        return prepared

    def _outcomes_of_subprotocol(self, subprotocol: Subprotocol, forcing: Forcing) -> Outcomes:
        """Walk a sub-protocol's circuits. If it needs real values, or has a coin too rare for that, search it."""
        needs = Needs(is_forced=bool(forcing), most_tabulated_bits=FEW_TABULATED_BITS)
        route = subprotocol.route(self.setup, needs)
        if isinstance(route.program, Setup):
            return self._search_within_stage(route.program, forcing)
        outcomes = outcomes_of(route.program, self.noise, forcing, self.circuits, is_quick=self.is_quick)
        fallback = route.fallback_for_rare_coin(outcomes)
        return outcomes if fallback is None else self._search_within_stage(fallback, forcing)

    def _search_within_stage(self, setup: Setup, forcing: Forcing) -> Outcomes:
        inner = replace(self, setup=setup, forcing=forcing, keep_states=False, keep_outputs=True, selection=None)
        return inner.outcomes()

    def _stage_choices(self, outcomes: Outcomes, run: _Run) -> Choices[StageAnswer[Outcome], _PathChance]:
        """Offer a run all outcomes of one sub-protocol. What their search left unexplored stays so on this path."""
        load = run.load
        is_first_of_its_stage = not run.stages[-1]
        if is_first_of_its_stage:
            load = load._replace(reads_and_stages=load.reads_and_stages + 1)
        self._abandoned_chance += load.total * outcomes.unexplored
        choices = []
        for outcome in outcomes.found:
            check_returns_no_qubit(outcome.outputs)
            answer = StageAnswer(outcome.outputs, outcome.rounds, outcome)
            choices.append((answer, load.times(outcome.chance)))
        return _likeliest_first(choices)

    def _add_outcomes(self, run: _Run) -> None:
        """Record the outcomes of a finished run. There may be several, since outputs can hold bits that nobody read."""
        coins_by_register = {f"p{party}_{COIN}": coins for party, coins in enumerate(run.coins) if coins}
        stages = _stage_outcomes(run)
        outputs = run.outputs if self.keep_outputs else []
        if self.counts_messages:
            program = run.as_circuit_with_messages(outputs)
        else:
            program = _circuit_without_messages(run, outputs)
        outcomes = [
            outcome._replace(
                chance=outcome.chance * run.load.classical,  # The walk's own chance includes `load.quantum`.
                rounds=run.rounds,
                stages=stages,
                coins=coins_by_register,
                is_out_of_step=run.is_out_of_step,
            )
            for outcome in self._walk(program, self.circuits, self.keep_states)
        ]
        self._outcomes += outcomes
        selected = self.selection(outcomes) if self.selection else outcomes
        self._selected_chance += sum(outcome.chance for outcome in selected)

    def _walk(self, program: Compiled, circuits: list[ParsedCircuits] | None, keep_states: bool) -> list[Outcome]:
        """Walk the circuit of a run, and note any amplitude that was too small to follow.

        The circuit has what was read and forced as its own conditions, so the walk needs no forcing.
        """
        outcomes = outcomes_of(program, self.noise, None, circuits, keep_states, self.is_quick)
        self._neglected_amplitude = max(self._neglected_amplitude, outcomes.neglected)
        return outcomes.found


def has_few_branches(setup: Setup) -> bool:
    """Whether all branches of a program can be followed with real values in a moment."""
    try:
        return Exploration(setup, most_branches=_FEW_BRANCHES, is_quick=True).outcomes().is_complete
    except TooLargeError:
        return False


def _circuit_without_messages(run: _Run, outputs: Sequence[object]) -> CompiledProtocol:
    """The run's circuit so far, with a cost that has only its rounds. That spares the counting of its messages."""
    return run.as_circuit(outputs, Tally().lasting(run.rounds))


def _stage_outcomes(run: _Run) -> list[tuple[str, Outcome]]:
    """The outcome of each sub-protocol on a run's path, with the prefix of its registers, such as "1/left/"."""
    outcomes = []
    for index, answers in enumerate(run.stages):
        for label, answer in answers.items():
            outcome = answer.detail._replace(rounds_before=run.stage_rounds[index] - 1)
            outcomes.append((f"{index + 1}/{label}/", outcome))
    return outcomes


def _likeliest_first(choices: list[tuple[Answer, _PathChance]]) -> list[tuple[Answer, _PathChance]]:
    """Sort the choices by their chances. If there is none, what was forced rules this path out, and the run ends."""
    if not choices:
        raise _StopRun
    return sorted(choices, key=lambda choice: -choice[1].total)
