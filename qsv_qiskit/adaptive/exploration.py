"""Every branch of a protocol that uses real values, the likeliest first.

The chances of what the parties read come from a walk through all their circuits so far, given what they read
before. So a branch is followed however rare it is, as far as the search goes.
"""

import heapq
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple, TypeVar

from ..branches.outcomes import Outcome, Outcomes, outcomes_of
from ..branches.report import Check
from ..compiler.forcing import Forcing
from ..noise.links import LinkNoise
from ..party.bits import RunLogic, bit_of
from ..party.host import COIN
from ..party.setup import Setup
from ..support.limits import FEW_TABULATED_BITS
from ..support.progress import track
from .divergence import trial_without_noise
from .guided_run import Answering, Choices, Guide, GuidedRun, StageAnswer
from .stage import Call, check_returns_no_qubit

A = TypeVar("A")

MOST_BRANCHES = 10_000
NEGLIGIBLE = 1e-9

# With a negligible chance left, a search that is this deep or this wide is taken to be in a loop.
_DEPTH_OF_A_LOOP, _BRANCHES_OF_A_LOOP = 30, 200
_MOST_STEPS_OF_A_BRANCH = 300
_PUT_OFF_BELOW = 1e-6


class _Chance(NamedTuple):
    classical: float = 1.0
    """Of the coins and the stages."""
    quantum: float = 1.0
    """Of all that was read or forced, together."""
    steps: int = 0

    @property
    def whole(self) -> float:
        return self.classical * self.quantum


_Run = GuidedRun[_Chance, Outcome]


class _PutOff(BaseException):
    """Passes through the parties' own `except` clauses."""


class Exploration(Guide[_Chance, Outcome]):
    def __init__(
        self,
        setup: Setup,
        noise: LinkNoise | None = None,
        forcing: Forcing | None = None,
        most_branches: int | None = None,
        *,
        locality: list[Check] | None = None,
        keep_states: bool = False,
        trial: Callable[[], None] | None = None,
    ) -> None:
        """With `most_branches` nothing is taken for a loop. `locality` gets a check of each branch's circuits."""
        self._setup, self._noise, self._most_branches = setup, LinkNoise() if noise is None else noise, most_branches
        self._forcing = Forcing() if forcing is None else forcing
        self._locality, self._keep_states = locality, keep_states
        self._trial = trial or trial_without_noise(
            setup, lambda silent: Exploration(silent, most_branches=most_branches).outcomes()
        )
        self._logic, self._numbers = RunLogic(), count()
        self._waiting: list[tuple[float, int, list[object], _Chance]] = []
        self._found: list[Outcome] = []
        self._neglected = self._abandoned = 0.0
        self._is_complete = True

    def outcomes(self) -> Outcomes:
        """Chances are joint with the forced outcomes."""
        self.fork([], _Chance())
        for runs in track(range(self._most_branches or MOST_BRANCHES), "Following the branches", None):
            if not self._waiting or self._is_in_a_loop(runs):
                break
            run = GuidedRun(self._setup, self, *heapq.heappop(self._waiting)[2:], self._logic, self._forcing)
            try:
                run.finish()
            except _PutOff:
                continue
            self._add_outcomes(run)
        left = self._abandoned + sum(chance.whole for *_, chance in self._waiting)
        return Outcomes(self._found, self._neglected, left, self._is_complete and not self._waiting)

    def _is_in_a_loop(self, runs: int) -> bool:
        is_far = runs >= _BRANCHES_OF_A_LOOP or len(self._waiting[0][2]) >= _DEPTH_OF_A_LOOP
        if self._most_branches or not is_far or -self._waiting[0][0] > NEGLIGIBLE:
            return False
        return sum(chance.whole for *_, chance in self._waiting) <= NEGLIGIBLE * sum(
            each.chance for each in self._found
        )

    def fork(self, history: list[object], load: _Chance) -> None:
        heapq.heappush(self._waiting, (-load.whole, next(self._numbers), history, load))

    def may_diverge(self) -> bool:
        if self._noise:
            self._trial()
        return bool(self._noise)

    def before_choice(self, run: _Run) -> None:
        if run.load.steps >= _MOST_STEPS_OF_A_BRANCH and not self._most_branches:
            self._abandoned, self._is_complete = self._abandoned + run.load.whole, False
            raise _PutOff
        if self._waiting and run.load.whole < _PUT_OFF_BELOW * -self._waiting[0][0]:
            self.fork(run.history, run.load)
            raise _PutOff

    def toss(self, run: _Run, party: int, chance: float, forced: int | None) -> Choices[int, _Chance]:
        sides = [(value, own) for value, own in ((0, 1 - chance), (1, chance)) if own and forced in (None, value)]
        return _likeliest_first(
            [(value, run.load._replace(classical=run.load.classical * own)) for value, own in sides]
        )

    def read(self, run: _Run, literals: list[int]) -> Choices[tuple[int, ...], _Chance]:
        found = self._walked(run, [tuple(bit_of(self._logic, literal) for literal in literals)], is_last=False)
        steps = run.load.steps + 1
        return _likeliest_first(
            [(each.outputs[0], run.load._replace(quantum=each.chance, steps=steps)) for each in found]
        )

    def prepare(self, run: _Run, calls: Mapping[Hashable, Call]) -> Mapping[Hashable, Answering[_Chance, Outcome]]:
        prepared = {}
        for label, call in calls.items():
            forcing = run.stage_forcing(label)
            program = call.prepared(self._setup, FEW_TABULATED_BITS, bool(forcing))
            if isinstance(program, Setup):
                found = Exploration(
                    program, self._noise, forcing, self._most_branches, locality=self._locality, trial=self._trial
                ).outcomes()
            else:
                found = outcomes_of(program, self._noise, forcing, self._locality)
            self._neglected = max(self._neglected, found.neglected)
            self._is_complete &= found.is_complete
            prepared[label] = partial(self._answers, found)
        return prepared

    def _answers(self, prepared: Outcomes, run: _Run) -> Choices[StageAnswer[Outcome], _Chance]:
        load = run.load._replace(steps=run.load.steps + (len(run.stages[-1]) == 0))
        self._abandoned += load.whole * prepared.unexplored
        return _likeliest_first(
            [
                (
                    StageAnswer(check_returns_no_qubit(each.outputs), each.rounds, each),
                    load._replace(classical=load.classical * each.chance),
                )
                for each in prepared.found
            ]
        )

    def _add_outcomes(self, run: _Run) -> None:
        outside = {f"p{party}_{COIN}": own for party, own in enumerate(run.coins) if own}
        stages = [
            (f"{number}/{label}/", answer.detail)
            for number, own in enumerate(run.stages, 1)
            for label, answer in own.items()
        ]
        for each in self._walked(run, run.outputs, is_last=True):
            self._found.append(
                each._replace(chance=each.chance * run.load.classical, rounds=run.rounds, coins=outside, stages=stages)
            )

    def _walked(self, run: _Run, outputs: Sequence[object], is_last: bool) -> list[Outcome]:
        locality = self._locality if is_last else None
        found = outcomes_of(run.compiled(outputs), self._noise, None, locality, is_last and self._keep_states)
        self._neglected = max(self._neglected, found.neglected)
        return found.found


def _likeliest_first(options: list[tuple[A, _Chance]]) -> list[tuple[A, _Chance]]:
    if not options:  # What was forced rules this path out.
        raise _PutOff
    return sorted(options, key=lambda option: -option[1].whole)
