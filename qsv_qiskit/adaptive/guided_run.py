"""Run a protocol whose parties use real values: coins, what they read, and the outputs of stages.

A program cannot be forked. So to follow another branch it is run again from the start, with the answers that it
got up to there. A `Guide` gives the answers: by sampling, or by listing all that are possible.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Generic, NamedTuple, TypeVar

from ..compiler.compilation import Compilation
from ..compiler.compiled import CompiledProtocol
from ..compiler.forcing import Forcing
from ..compiler.trace import Answers, Kind, Op, Trace, TraceHost, Tracing, first_ops, gathered
from ..party.audit.auditor import PassedRecords
from ..party.bits import Bit, RunLogic, bit_of, literal_in
from ..party.host import COIN
from ..party.lockstep import Service
from ..party.logic import TRUE
from ..party.messages import own_copy
from ..party.requests import Delegation, StageRequest
from ..party.setup import Setup
from ..party.traffic import Meter, Tally
from ..results.decoder import Outputs
from .divergence import is_divergence
from .stage import Call, calls_of

A = TypeVar("A")
Load = TypeVar("Load")
Detail = TypeVar("Detail")
Choices = Sequence[tuple[A, Load]]
"""Each answer with what goes on with it. The run takes the first."""


class StageAnswer(NamedTuple, Generic[Detail]):
    outputs: Outputs
    rounds: int
    detail: Detail
    """What the guide wants to keep of this branch."""


Answering = Callable[["GuidedRun[Load, Detail]"], Choices[StageAnswer[Detail], Load]]
"""One call of a stage, ready to answer each path that reaches it."""


@dataclass(eq=False)
class Guide(ABC, Generic[Load, Detail]):
    """A *load* is what goes along a path: some shots with their states, or a chance."""

    setup: Setup
    forcing: Forcing = field(default_factory=Forcing)
    logic: RunLogic = field(default_factory=RunLogic, init=False)
    passed: PassedRecords = field(default_factory=PassedRecords, init=False)

    @abstractmethod
    def toss(
        self, run: "GuidedRun[Load, Detail]", party: int, chance: float, forced: int | None
    ) -> Choices[int, Load]: ...

    @abstractmethod
    def read(self, run: "GuidedRun[Load, Detail]", literals: list[int]) -> Choices[tuple[int, ...], Load]: ...

    @abstractmethod
    def prepare(
        self, run: "GuidedRun[Load, Detail]", calls: Mapping[Hashable, Call]
    ) -> Mapping[Hashable, Answering[Load, Detail]]:
        """Do the work that all paths through this stage share."""

    @abstractmethod
    def fork(self, history: list[object], load: Load) -> None:
        """Keep a path for later."""

    @abstractmethod
    def may_diverge(self) -> bool:
        """Whether noise may have made the parties fall out of step."""

    def before_choice(self, run: "GuidedRun[Load, Detail]") -> None:
        """May end the run, with an exception that is no `Exception`."""

    def check_takes_qubits(self) -> None:
        """May refuse a program that has qubits outside its stages."""


class GuidedRun(Service, Generic[Load, Detail]):
    """One run of all parties, first along `history` and then as the guide says."""

    def __init__(self, guide: Guide[Load, Detail], history: list[object], load: Load) -> None:
        self.setup, self.guide, self.logic, self.forcing = guide.setup, guide, guide.logic, guide.forcing
        self.history, self.load = history, load
        self.chunks: list[list[Op]] = []
        """The parties' operations, cut wherever they read."""
        self.known: dict[int, int] = {}
        """The value of each literal that was read."""
        self.forced: dict[int, int] = {}
        """The value of each measurement that is forced, by its variable's label."""
        self.coins: list[dict[int, int]] = [{} for _ in self.setup.inputs]
        """By their places in the party's register, which they share with what is measured into it."""
        self.stages: list[dict[Hashable, StageAnswer[Detail]]] = []
        self.stage_rounds: list[int] = []
        """The round in which each stage began."""
        self.meter = Meter()
        self.outputs: list[object] = []
        self.rounds = 0
        self.is_out_of_step = False
        self._answered = 0
        self._stage_replies: list[tuple[list[object], int]] = []
        host = partial(TraceHost, self.setup, tracing=Tracing(self.logic), before_qubits=guide.check_takes_qubits)
        self._hosts = [host(party, toss=partial(self._toss, party)) for party in range(self.setup.network.size)]

    def finish(self, delay_seed: int | None = None) -> None:
        """Run to the end. If noise makes the parties fall out of step, every output is None."""
        if self.setup.preshared:
            self.guide.check_takes_qubits()
        try:
            self.outputs, self.rounds = self.setup.run(
                self._hosts, self.meter, self, delay_seed=delay_seed, audited=True, passed=self.guide.passed
            )
        except Exception as error:
            if not (is_divergence(error, self.setup.network, self._hosts) and self.guide.may_diverge()):
                raise
            self.outputs, self.is_out_of_step = [None] * len(self._hosts), True
            self.rounds = self.round - 1
        self._cut()

    def read(self, requests: Sequence[Sequence[Bit]]) -> list[tuple[int, ...]]:
        asked = [[literal_in(self.logic, bit) for bit in bits] for bits in requests]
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
        self.forcing.check_tells_apart(wanted[0].calls)
        is_new = self._answered == len(self.history)
        fresh = [Delegation() for _ in wanted]
        prepare = partial(self.guide.prepare, self)
        prepared, delegations = self._choose(lambda: [((prepare(calls_of(wanted, fresh)), fresh), self.load)])
        self.stages.append(answers := {})
        self.stage_rounds.append(self.round)
        for label, each in prepared.items():
            answers[label] = self._choose(partial(each, self))
        # On a later path the stage is not run again. Its audit must still see that what it changed does not matter.
        for request, delegation in zip(wanted, delegations, strict=True):
            request.rehearsals.extend(each for each in delegation.rehearsals if is_new or each.had_effects)
        replies: list[object] = [
            {label: answers[label].outputs[party] for label in request.calls} for party, request in enumerate(wanted)
        ]
        self._stage_replies.append((replies, max((answer.rounds for answer in answers.values()), default=0)))
        return own_copy(self._stage_replies[-1])

    def compiled(
        self, outputs: Sequence[object], sent: Tally | None = None, with_messages: bool = False
    ) -> CompiledProtocol:
        """All that the parties have done so far as one circuit, whose decoder gives `outputs`.

        Its cost is `sent`; or, `with_messages`, that of all outcomes that this run stands for.
        """
        ops = sorted((op for chunk in self.chunks for op in chunk), key=lambda op: (op.round, op.steps_begun))
        if sent is None:
            sent = self.meter.tally(self.rounds) if with_messages else Tally().lasting(self.rounds)
        trace = Trace(
            setup=self.setup,
            logic=self.logic,
            ops=ops,
            outputs=list(outputs),
            sent=sent,
            tables=[],
            first_ops=self.first_ops,
            given=self._conditions(),
            numbers=self.meter.unknown_numbers if with_messages else (),
            answers=Answers([list(own.values()) for own in self.coins], self._stage_replies),
        )
        return CompiledProtocol(self.setup.network, Compilation(self.setup, True, recorded=trace), self.setup.name)

    @cached_property
    def first_ops(self) -> list[Op]:
        return first_ops(self.setup, self._hosts)

    @property
    def round(self) -> int:
        """That in which the parties are."""
        return max(host.round for host in self._hosts)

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
        place = self._hosts[party].next_place(COIN)
        forced = self.forcing.value(party, COIN, place)
        self.coins[party][place] = self._choose(lambda: self.guide.toss(self, party, chance, forced))
        return self.coins[party][place]

    def _choose(self, options: Callable[[], Choices[A, Load]]) -> A:
        if self._answered == len(self.history):
            self.guide.before_choice(self)
            (answer, self.load), *others = options()
            for other, load in others:
                self.guide.fork([*self.history, other], load)
            self.history.append(answer)
        self._answered += 1
        return self.history[self._answered - 1]  # type: ignore[return-value]

    def _cut(self) -> None:
        self.chunks.append(gathered(self._hosts))
        for op in self.chunks[-1] if self.forcing else ():
            if op.kind is Kind.MEASURE and (value := self.forcing.value(op.party, op.name, op.place)) is not None:
                self.forced[op.variable] = value
