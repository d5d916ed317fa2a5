"""Every branch of a protocol that uses real values, the likeliest first.

The chances of what the parties read come from a walk through all their circuits so far, given what they read
before. So a branch is followed however rare it is, as far as the search goes.
"""

import heapq
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import NamedTuple, TypeVar

from ..branches.outcomes import Outcome, Outcomes, ParsedCircuits, outcomes_of
from ..compiler.compiled import Compiled
from ..compiler.forcing import Forcing
from ..noise.links import LinkNoise
from ..party.bits import bit_of
from ..party.host import COIN
from ..party.setup import Setup
from ..simulation.events import TooLargeError
from ..support.limits import FEW_TABULATED_BITS
from ..support.progress import track
from ..support.workers import rare_collections
from .guided_run import Answering, Choices, Guide, GuidedRun, StageAnswer
from .route import Needs
from .stage import Call, check_returns_no_qubit

A = TypeVar("A")
Selection = Callable[[list[Outcome]], list[Outcome]]

MOST_BRANCHES = 10_000
NEGLIGIBLE = 1e-9

# With a negligible chance left, a search that is this deep or this wide is taken to be in a loop.
_DEPTH_OF_A_LOOP, _BRANCHES_OF_A_LOOP = 30, 200
_MOST_STEPS_OF_A_BRANCH = 300
_PUT_OFF_BELOW = 1e-6
_FEW_BRANCHES = 32


class _Chance(NamedTuple):
    classical: float = 1.0
    """Of the coins and the stages."""
    quantum: float = 1.0
    """Of all that was read or forced, together."""
    steps: int = 0

    @property
    def whole(self) -> float:
        return self.classical * self.quantum

    def times(self, chance: float) -> "_Chance":
        return self._replace(classical=self.classical * chance)


_Run = GuidedRun[_Chance, Outcome]


class _PutOff(BaseException):
    """Passes through the parties' own `except` clauses."""


@dataclass(eq=False)
class Exploration(Guide[_Chance, Outcome]):
    noise: LinkNoise = field(default_factory=LinkNoise)
    most_branches: int | None = None
    """If it is given, nothing is taken for a loop."""
    circuits: list[ParsedCircuits] | None = None
    """Gets a check of each branch's circuits."""
    keep_states: bool = False
    keep_outputs: bool = True
    counts_messages: bool = False
    """Whether the program of each outcome has the cost of its branch."""
    trial: Callable[[], None] = lambda: None
    given: Selection | None = None
    """The outcomes on which the result will be conditioned. What is left must be negligible beside those."""
    is_quick: bool = False
    """Whether it gives up on a circuit that would take long to walk."""

    def __post_init__(self) -> None:
        self._numbers = count()
        self._waiting: list[tuple[float, int, list[object], _Chance]] = []
        self._found: list[Outcome] = []
        self._neglected = self._abandoned = self._wanted_chance = 0.0
        self._is_complete = True

    @rare_collections()
    def outcomes(self) -> Outcomes:
        """Chances are joint with the forced outcomes."""
        self.fork([], _Chance())
        for runs in track(range(self.most_branches or MOST_BRANCHES), "Following the branches", None):
            if not self._waiting or self._is_in_a_loop(runs):
                break
            run = GuidedRun(self, *heapq.heappop(self._waiting)[2:])
            try:
                run.finish()
            except _PutOff:
                continue
            self._add_outcomes(run)
        left = self._abandoned + sum(chance.whole for *_, chance in self._waiting)
        return Outcomes(self._found, self._neglected, left, self._is_complete and not self._waiting)

    def _is_in_a_loop(self, runs: int) -> bool:
        is_far = runs >= _BRANCHES_OF_A_LOOP or len(self._waiting[0][2]) >= _DEPTH_OF_A_LOOP
        if self.most_branches or not is_far or -self._waiting[0][0] > NEGLIGIBLE:
            return False
        left = sum(chance.whole for *_, chance in self._waiting)
        return left <= NEGLIGIBLE * self._wanted_chance

    def fork(self, history: list[object], load: _Chance) -> None:
        heapq.heappush(self._waiting, (-load.whole, next(self._numbers), history, load))

    def may_diverge(self) -> bool:
        if self.noise:
            self.trial()
        return bool(self.noise)

    def before_choice(self, run: _Run) -> None:
        if run.load.steps >= _MOST_STEPS_OF_A_BRANCH and not self.most_branches:
            self._abandoned, self._is_complete = self._abandoned + run.load.whole, False
            raise _PutOff
        if self._waiting and run.load.whole < _PUT_OFF_BELOW * -self._waiting[0][0]:
            self.fork(run.history, run.load)
            raise _PutOff

    def toss(self, run: _Run, party: int, chance: float, forced: int | None) -> Choices[int, _Chance]:
        sides = [(value, own) for value, own in ((0, 1 - chance), (1, chance)) if own and forced in (None, value)]
        return _likeliest_first([(value, run.load.times(own)) for value, own in sides])

    def read(self, run: _Run, literals: list[int]) -> Choices[tuple[int, ...], _Chance]:
        found = self._walked(run, [tuple(bit_of(self.logic, literal) for literal in literals)], is_last=False)
        load = run.load._replace(steps=run.load.steps + 1)
        return _likeliest_first([(each.outputs[0], load._replace(quantum=each.chance)) for each in found])

    def prepare(self, run: _Run, calls: Mapping[Hashable, Call]) -> Mapping[Hashable, Answering[_Chance, Outcome]]:
        prepared = {}
        for label, call in calls.items():
            forcing = run.stage_forcing(label)
            route = call.route(self.setup, Needs(is_forced=bool(forcing), most_tabulated_bits=FEW_TABULATED_BITS))
            found = self._outcomes_of_a_call(route.program, forcing)
            if found.neglected and route.fallback is not None:
                found = self._outcomes_of_a_call(route.fallback, forcing)
            self._neglected = max(self._neglected, found.neglected)
            self._is_complete &= found.is_complete
            prepared[label] = partial(self._answers, found)
        return prepared

    def _outcomes_of_a_call(self, program: Compiled | Setup, forcing: Forcing) -> Outcomes:
        if not isinstance(program, Setup):
            return outcomes_of(program, self.noise, forcing, self.circuits, is_quick=self.is_quick)
        inner = replace(self, setup=program, forcing=forcing, keep_states=False, keep_outputs=True, given=None)
        return inner.outcomes()

    def _answers(self, prepared: Outcomes, run: _Run) -> Choices[StageAnswer[Outcome], _Chance]:
        load = run.load._replace(steps=run.load.steps + (len(run.stages[-1]) == 0))
        self._abandoned += load.whole * prepared.unexplored
        answers = [StageAnswer(check_returns_no_qubit(each.outputs), each.rounds, each) for each in prepared.found]
        return _likeliest_first([(each, load.times(each.detail.chance)) for each in answers])

    def _add_outcomes(self, run: _Run) -> None:
        outside = {f"p{party}_{COIN}": own for party, own in enumerate(run.coins) if own}
        stages = [
            (f"{number}/{label}/", answer.detail._replace(rounds_before=run.stage_rounds[number - 1] - 1))
            for number, own in enumerate(run.stages, 1)
            for label, answer in own.items()
        ]
        already_found = len(self._found)
        for each in self._walked(run, run.outputs if self.keep_outputs else [], is_last=True):
            whole = each._replace(chance=each.chance * run.load.classical, rounds=run.rounds, stages=stages)
            self._found.append(whole._replace(coins=outside, is_out_of_step=run.is_out_of_step))
        new = self._found[already_found:]
        self._wanted_chance += sum(each.chance for each in (self.given(new) if self.given else new))

    def _walked(self, run: _Run, outputs: Sequence[object], is_last: bool) -> list[Outcome]:
        circuits = self.circuits if is_last else None
        program = run.compiled(outputs, with_messages=is_last and self.counts_messages)
        found = outcomes_of(program, self.noise, None, circuits, is_last and self.keep_states, self.is_quick)
        self._neglected = max(self._neglected, found.neglected)
        return found.found


def has_few_branches(setup: Setup) -> bool:
    """Whether all branches of a program can be followed with real values in a moment."""
    try:
        return Exploration(setup, most_branches=_FEW_BRANCHES, is_quick=True).outcomes().is_complete
    except TooLargeError:
        return False


def _likeliest_first(options: list[tuple[A, _Chance]]) -> list[tuple[A, _Chance]]:
    if not options:  # What was forced rules this path out.
        raise _PutOff
    return sorted(options, key=lambda option: -option[1].whole)
