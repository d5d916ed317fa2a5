"""Run a protocol whose parties use real values: coins, what they read, and the outputs of stages.

A program cannot be forked. So to follow another branch it is run again from the start, with the answers that it
got up to there. A `Guide` gives the answers: by sampling, or by listing all that are possible.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import count
from typing import Any, Generic, NamedTuple, TypeVar

from ..party.bits import Bit, bit_of, literal_of
from ..party.lab import COIN, StageRequest
from ..party.lockstep import OutOfStepError, Service
from ..party.logic import TRUE, Logic
from ..party.messages import own_copy
from ..party.setup import Setup
from ..party.traffic import Meter, Tally
from ..support.lazy import deferred
from .compiled import CompiledProtocol, Unbuilt
from .decoder import Outputs
from .forcing import Forcing
from .origins import Traced
from .replay import Answers
from .stage import Call, calls_of
from .trace import Kind, Op, Trace, TraceLab, first_ops, gathered

A = TypeVar("A")
Load = TypeVar("Load")
Options = Sequence[tuple[A, Load]]
"""Each answer with what goes on with it. The run takes the first."""


class StageAnswer(NamedTuple):
    outputs: Outputs
    rounds: int
    detail: Any
    """What the guide wants to keep of this branch."""


class Guide(ABC, Generic[Load]):
    """A *load* is what goes along a path: some shots with their states, or a chance."""

    @abstractmethod
    def toss(self, run: "Run[Load]", party: int, chance: float, forced: int | None) -> Options[int, Load]: ...

    @abstractmethod
    def read(self, run: "Run[Load]", literals: list[int]) -> Options[tuple[int, ...], Load]: ...

    @abstractmethod
    def prepare(self, run: "Run[Load]", calls: Mapping[Hashable, Call]) -> Mapping[Hashable, object]:
        """What all paths through this stage share, for each label."""

    @abstractmethod
    def stage(self, run: "Run[Load]", label: Hashable, prepared: Any) -> Options[StageAnswer, Load]: ...

    @abstractmethod
    def fork(self, history: list[object], load: Load) -> None:
        """Keep a path for later."""

    def before_choice(self, run: "Run[Load]") -> None:
        """May end the run, with an exception that is no `Exception`."""

    def check_takes_qubits(self) -> None:
        """May refuse a program that has qubits outside its stages."""


class Run(Service, Generic[Load]):
    """One run of all parties, first along `history` and then as the guide says."""

    def __init__(
        self, setup: Setup, guide: Guide[Load], history: list[object], load: Load, logic: Logic, forcing: Forcing
    ) -> None:
        self.setup, self.guide, self.history, self.load, self.logic, self.forcing = (
            setup,
            guide,
            history,
            load,
            logic,
            forcing,
        )
        self.chunks: list[list[Op]] = []
        """The parties' operations, cut wherever they read."""
        self.known: dict[int, int] = {}
        """The value of each literal that was read."""
        self.forced: dict[int, int] = {}
        """The value of each measurement that is forced, by its variable's label."""
        self.coins: list[list[int]] = [[] for _ in setup.inputs]
        self.stages: list[dict[Hashable, StageAnswer]] = []
        self.meter = Meter()
        self.outputs: list[object] = []
        self.rounds = 0
        self.is_out_of_step = False
        self._answered = 0
        self._stage_replies: list[tuple[list[object], int]] = []
        labels = count()
        self._labs = [
            TraceLab({}, logic, labels, partial(self._toss, party), guide.check_takes_qubits)
            for party in range(setup.network.size)
        ]
        self._measured = Counter[tuple[int, str]]()

    def finish(self, delay_seed: int | None = None, may_diverge: Callable[[], bool] = bool) -> None:
        """Run to the end. Where noise `may_diverge` the parties, that ends the run with None as every output."""
        if self.setup.preshared:
            self.guide.check_takes_qubits()
        try:
            self.outputs, self.rounds = self.setup.run(
                self._labs, self.meter, self, delay_seed=delay_seed, audited=True
            )
        except Exception as error:
            # Once some parties have stopped, the others miss their messages and may fail in any way.
            diverged = isinstance(error, OutOfStepError) or len({lab.is_done for lab in self._labs}) > 1
            if not (diverged and may_diverge()):
                raise
            self.outputs, self.is_out_of_step = [None] * len(self._labs), True
            self.rounds = max(lab.round for lab in self._labs) - 1
        self._cut()

    def read(self, requests: Sequence[Sequence[Bit]]) -> list[tuple[int, ...]]:
        asked = [[literal_of(bit) for bit in bits] for bits in requests]
        new = list(
            dict.fromkeys(each & ~1 for own in asked for each in own if each > TRUE and each & ~1 not in self.known)
        )
        if new:
            self._cut()
            self.known.update(zip(new, self._choose(lambda: self.guide.read(self, new)), strict=True))
        return [tuple(self.known.get(literal & ~1, 0) ^ (literal & 1) for literal in own) for own in asked]

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        wanted = [request for request in requests if isinstance(request, StageRequest)]
        if not wanted:
            return super().together(requests)
        prepared = self._choose(lambda: [(self.guide.prepare(self, calls_of(wanted)), self.load)])
        self.stages.append(answers := {})
        for label, each in prepared.items():
            answers[label] = self._choose(partial(self.guide.stage, self, label, each))
        replies: list[object] = [
            {label: answer.outputs[party] for label, answer in answers.items()} for party in range(len(wanted))
        ]
        self._stage_replies.append((replies, max((answer.rounds for answer in answers.values()), default=0)))
        return own_copy(self._stage_replies[-1])

    def compiled(self, outputs: Sequence[object], sent: Tally | None = None) -> CompiledProtocol:
        """All that the parties have done so far as one circuit, whose decoder gives `outputs`."""
        ops = sorted((op for chunk in self.chunks for op in chunk), key=lambda op: (op.round, op.steps_begun))
        sent = sent or Tally().lasting(self.rounds)
        trace = Trace(self.setup, self.logic, ops, list(outputs), sent, [], self.first_ops, self._conditions())
        origin = Traced.of(trace, Answers(self.coins, self._stage_replies, partial(_fits, trace)))
        return CompiledProtocol(self.setup.network, origin, deferred(Unbuilt(origin, self.setup.name)))

    @cached_property
    def first_ops(self) -> list[Op]:
        return first_ops(self.setup, self._labs)

    @property
    def has_qubits(self) -> bool:
        return any(self.chunks) or self.setup.preshared is not None

    def _conditions(self) -> list[Bit]:
        """Bits that are all 1 in just the branches that this run stands for."""
        forced = {self.logic.variable(label): value for label, value in self.forced.items()}
        return [bit_of(self.logic, literal ^ 1 ^ value) for literal, value in (*self.known.items(), *forced.items())]

    def stage_forcing(self, label: Hashable) -> Forcing:
        """For the stage that is being prepared."""
        return self.forcing.within(f"{len(self.stages) + 1}/{label}/")

    def _toss(self, party: int, chance: float) -> int:
        forced = self.forcing.value(party, COIN, len(self.coins[party]))
        self.coins[party].append(self._choose(lambda: self.guide.toss(self, party, chance, forced)))
        return self.coins[party][-1]

    def _choose(self, options: Callable[[], Options[A, Load]]) -> A:
        if self._answered == len(self.history):
            self.guide.before_choice(self)
            (answer, self.load), *others = options()
            for other, load in others:
                self.guide.fork([*self.history, other], load)
            self.history.append(answer)
        self._answered += 1
        return self.history[self._answered - 1]  # type: ignore[return-value]

    def _cut(self) -> None:
        self.chunks.append(gathered(self._labs))
        for op in self.chunks[-1] if self.forcing else ():
            if op.kind is Kind.MEASURE:
                if (value := self.forcing.value(op.party, op.name, self._measured[op.party, op.name])) is not None:
                    self.forced[op.variable] = value
                self._measured[op.party, op.name] += 1


def _fits(trace: Trace, outcomes: Sequence[Iterable[int]]) -> bool:
    remaining = list(map(iter, outcomes))
    values = {op.variable: next(remaining[op.party]) for op in trace.ops if op.kind is Kind.MEASURE}
    return all(trace.logic.value(literal_of(bit), values) for bit in trace.given)
