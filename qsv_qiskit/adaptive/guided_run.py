"""Run a protocol whose parties use real values: coins, the bits that they read, and the outputs of stages.

A *real value* is a plain int or object. A measured bit is only an expression until its party *reads* it. A *stage* is
a request by all parties to run some labelled *sub-protocols* side by side, and to get their outputs. The user may
*force* the results of some coins and measurements.

Wherever the parties need such a value, the run comes to a *choice* and asks its `Guide` for the answers. One guide
samples them (sampling.py), and another lists all that are possible (exploration.py). The run goes on with the first
answer, and the guide keeps the others for later.

A Python generator cannot be forked. So another answer is followed by running all parties again from the start, with
the *history* of the answers up to there. For example, a party that tosses two coins is run four times:

    history at the start    answers taken    histories kept for later
    []                      0, 0             [1] and [0, 1]
    [0, 1]                  0, 1
    [1]                     1, 0             [1, 1]
    [1, 1]                  1, 1

Each such run follows one *path*. A path carries a *load*, which is divided among the answers at each choice: some
shots with their states for the guide that samples, and a chance for the other.

A *literal* is an int that names a Boolean expression in the measured bits; its lowest bit negates it (party/logic.py).
Each measured bit is a *variable* there, and is known by an int, its *label*. (A sub-protocol's label is the user's
name for it.) A path leaves open the measurements that nobody read, so it stands for many *branches*, each of which is
one combination of all outcomes.

The *audit* checks that a user's parties share nothing but messages, by running each again alone (party/audit).
A sub-protocol's code may change the user's Python variables too, as by appending to a list. So each run of it leaves a
*rehearsal*, a record by which the audit of the calling party can repeat it. A `Delegation` is a party's list of those.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Generic, NamedTuple, TypeVar

from ..compiler.compilation import Compilation
from ..compiler.compiled import CompiledProtocol
from ..compiler.forcing import Forcing
from ..compiler.trace import Answers, Kind, Op, Trace, TraceHost, Tracing, first_ops, take_operations
from ..party.audit.auditor import PassedRecords
from ..party.bits import Bit, RunLogic, bit_of, literal_in
from ..party.break_offs import BreakOffError
from ..party.host import COIN
from ..party.injection import BreakOff
from ..party.lockstep import OutOfStepError, Service
from ..party.logic import TRUE
from ..party.messages import own_copy
from ..party.requests import Delegation, StageRequest
from ..party.setup import Setup
from ..party.traffic import Meter, Tally
from ..results.decoder import Outputs
from .divergence import is_divergence
from .stage import Subprotocol, check_labels_suit_a_view, subprotocols_of

Answer = TypeVar("Answer")
Load = TypeVar("Load")
Detail = TypeVar("Detail")

Choices = Sequence[tuple[Answer, Load]]
"""The answers at one choice, each with its share of the load. The run takes the first."""


class StageAnswer(NamedTuple, Generic[Detail]):
    """One way in which a sub-protocol of a stage has ended."""

    outputs: Outputs
    rounds: int
    detail: Detail
    """Whatever else the guide wants to keep of it."""
    is_out_of_step: bool
    """Whether noise made its parties disagree on how to go on. That ends the caller's run too."""
    break_off: BreakOff | None = None
    """If faults ended it in that way: how."""


PreparedSubprotocol = Callable[["GuidedRun[Load, Detail]"], Choices[StageAnswer[Detail], Load]]
"""A sub-protocol of a stage, as a function that gives its answers to each run that reaches it."""

_PreparedStage = tuple[Mapping[Hashable, PreparedSubprotocol[Load, Detail]], list[Delegation]]
"""The sub-protocols of a stage by their labels, and a delegation for each party."""


@dataclass(eq=False)
class Guide(ABC, Generic[Load, Detail]):
    """Gives the answers at the choices of a program, and holds what all its runs share."""

    setup: Setup
    """The program, with its network and inputs."""
    forcing: Forcing = field(default_factory=Forcing)
    logic: RunLogic = field(default_factory=RunLogic, init=False)
    """The table of the expressions that literals name."""
    passed_audits: PassedRecords = field(default_factory=PassedRecords, init=False)
    """What the audit has accepted on one path, and need not repeat on another."""

    @abstractmethod
    def toss(self, run: "GuidedRun[Load, Detail]", party: int, chance: float, forced: int | None) -> Choices[int, Load]:
        """The sides of a party's coin, which shows 1 with this chance. The user may have `forced` one side."""

    @abstractmethod
    def read(self, run: "GuidedRun[Load, Detail]", literals: list[int]) -> Choices[tuple[int, ...], Load]:
        """The joint values of some expressions in the bits that the run has measured."""

    @abstractmethod
    def prepare_stage(
        self, run: "GuidedRun[Load, Detail]", subprotocols: Mapping[Hashable, Subprotocol]
    ) -> Mapping[Hashable, PreparedSubprotocol[Load, Detail]]:
        """Do the work that all paths through a stage share, such as compiling its sub-protocols."""

    @abstractmethod
    def fork(self, history: list[object], load: Load) -> None:
        """Keep a path for later."""

    @abstractmethod
    def excuses_divergence(self) -> bool:
        """Whether noise may be why the parties fell *out of step*, that is, disagreed on how to go on.

        If so, the run ends with None for every output, and otherwise their error is raised. The method itself raises if
        the program fails without noise too.
        """

    def before_choice(self, run: "GuidedRun[Load, Detail]") -> None:
        """Called before each choice that is not in the history. It may stop the run by raising a `BaseException`."""

    def before_qubits(self) -> None:
        """Called when the program uses qubits outside its stages. It may refuse them."""


class GuidedRun(Service, Generic[Load, Detail]):
    """One run of all parties, first along `history` and then as the guide says.

    As their `Service`, it answers the parties when they yield to read or to start a stage.
    """

    def __init__(self, guide: Guide[Load, Detail], history: list[object], load: Load) -> None:
        """Set the parties up at their start. `load` is what goes along the path after the last answer in `history`."""
        self.guide = guide
        self.setup = guide.setup
        self.logic = guide.logic
        self.forcing = guide.forcing
        self.history = history
        self.load = load
        self.chunks: list[list[Op]] = []
        """The parties' operations, cut wherever they read something new. Those since the last cut are in the hosts."""
        self.read_values: dict[int, int] = {}
        """The value of each literal that was read. None of them is negated."""
        self.forced: dict[int, int] = {}
        """The value of each measurement that is forced, by its variable's label."""
        self.coins: list[dict[int, int]] = [{} for _ in self.setup.inputs]
        """Each party's coins, by their places in its register of coins. Measurements into it take places too."""
        self.stages: list[dict[Hashable, StageAnswer[Detail]]] = []
        """For each stage so far, how the sub-protocol of each label has ended."""
        self.stage_rounds: list[range] = []
        """The rounds that each stage took, counted from 1."""
        self.meter = Meter()
        """Counts the messages that the parties send."""
        self.outputs: list[object] = []
        self.rounds = 0
        """How many rounds the run took. Like `outputs`, it is set when the run ends."""
        self.is_out_of_step = False
        self.break_off: BreakOff | None = None
        """How faults have ended the run, if they have. It then counts as out of step too."""
        self._choices_made = 0
        self._stage_replies: list[tuple[list[object], int]] = []
        """What `together` has returned for each stage."""
        tracing = Tracing(self.logic)
        # A host stands behind each party: it records the party's operations on qubits, and supplies its coins.
        self._hosts = [
            TraceHost(
                self.setup, party, tracing=tracing, before_qubits=guide.before_qubits, toss=partial(self._toss, party)
            )
            for party in range(self.setup.network.size)
        ]

    def finish(self, delay_seed: int | None = None) -> None:
        """Run the parties to their end. If noise or faults make them fall out of step, every output is None.

        With a `delay_seed`, their messages take random times, and otherwise they go in lockstep.
        """
        if self.setup.initial_qubits is not None:
            self.guide.before_qubits()
        try:
            self.outputs, self.rounds = self.setup.run(
                self._hosts,
                observer=self.meter,
                service=self,
                delay_seed=delay_seed,
                audited=True,
                passed=self.guide.passed_audits,
            )
        except BreakOffError as error:
            assert self.setup.faults is not None
            self.break_off = error.break_off
            self._stop_before(error.break_off.round - self.setup.faults.rounds_before)
        except Exception as error:
            has_diverged = is_divergence(error, self.setup.network, self._hosts)
            if not (has_diverged and self.guide.excuses_divergence()):
                raise
            # If a stage broke off, the parties were not resumed, and are still in its first round.
            self._stop_before(max([self.round, *(rounds.stop for rounds in self.stage_rounds)]))
        self._end_chunk()

    def _stop_before(self, round_number: int) -> None:
        """End the run without outputs, since the parties cannot get through this round."""
        self.is_out_of_step = True
        self.outputs = [None] * len(self._hosts)
        self.rounds = round_number - 1

    def read(self, requests: Sequence[Sequence[Bit]]) -> list[tuple[int, ...]]:
        """Give each party the values of the bits that it asks for. Only those not read before need a choice."""
        literals_by_party = [[literal_in(self.logic, bit) for bit in bits] for bits in requests]
        unread = self._unread_among(literals_by_party)
        if unread:
            self._end_chunk()
            values = self._choose(lambda: self.guide.read(self, unread))
            self.read_values.update(zip(unread, values, strict=True))
        return [tuple(map(self._read_value, literals)) for literals in literals_by_party]

    def _unread_among(self, literals_by_party: Sequence[Sequence[int]]) -> list[int]:
        """The literals whose values are neither constant nor read yet, each once and without its negation."""
        unread = []
        for literals in literals_by_party:
            for literal in literals:
                unnegated = literal & ~1
                is_constant = literal <= TRUE  # FALSE is 0, and TRUE is 1.
                if not is_constant and unnegated not in self.read_values:
                    unread.append(unnegated)
        return list(dict.fromkeys(unread))

    def _read_value(self, literal: int) -> int:
        """The value of a literal that was read, or of a constant: FALSE is never stored, and TRUE is its negation."""
        is_negated = literal & 1
        return self.read_values.get(literal & ~1, 0) ^ is_negated

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        """Run the stage that all parties ask for. Gives each party's outputs by label, and the rounds that it took.

        Any other request goes to the base class, which refuses it.
        """
        stage_requests = [request for request in requests if isinstance(request, StageRequest)]
        if not stage_requests:
            return super().together(requests)
        answers = self._run_stage(stage_requests)
        rounds = max((answer.rounds for answer in answers.values()), default=0)
        self.stage_rounds.append(range(self.round, self.round + rounds))
        if break_offs := [answer.break_off for answer in answers.values() if answer.break_off]:
            first = min(break_offs)
            self._stage_replies.append(([None] * len(requests), self._rounds_until(first)))  # For a replay.
            raise BreakOffError(first)
        if any(answer.is_out_of_step for answer in answers.values()):
            raise OutOfStepError("The parties fell out of step within a stage.")
        replies: list[object] = [
            {label: answers[label].outputs[party] for label in request.subprotocols}
            for party, request in enumerate(stage_requests)
        ]
        self._stage_replies.append((replies, rounds))
        return own_copy(self._stage_replies[-1])

    def _rounds_until(self, break_off: BreakOff) -> int:
        """How many rounds lie between the present one and that before which a replay is cut."""
        assert self.setup.faults is not None
        faults = self.setup.faults.cut(break_off)
        assert faults.cut_by is not None
        return faults.cut_by.round - faults.rounds_before - self.round

    def _run_stage(self, requests: list[StageRequest]) -> dict[Hashable, StageAnswer[Detail]]:
        """Choose how each sub-protocol of a stage ends, given the request of each party."""
        self.forcing.check_tells_apart(labels=requests[0].subprotocols)  # `force=` names labels by their text.
        is_first_visit = self._is_past_history

        def prepare() -> Choices[_PreparedStage[Load, Detail], Load]:
            """Have the guide prepare the stage. As its sub-protocols run, they add rehearsals to the delegations."""
            delegations = [Delegation() for _ in requests]
            subprotocols = subprotocols_of(requests, delegations)
            if self.setup.watch is not None:
                check_labels_suit_a_view(requests)
            prepared = self.guide.prepare_stage(self, subprotocols)
            return [((prepared, delegations), self.load)]

        # As a choice with one answer, the prepared stage enters the history. So all later paths get it from there.
        prepared, delegations = self._choose(prepare)
        answers: dict[Hashable, StageAnswer[Detail]] = {}
        self.stages.append(answers)
        for label, list_answers in prepared.items():
            answers[label] = self._choose(partial(list_answers, self))

        # The first path hands all rehearsals to the parties' audits. A later path does not run the stage again, and
        # needs only those that may have changed one of the user's Python variables.
        for request, delegation in zip(requests, delegations, strict=True):
            for rehearsal in delegation.rehearsals:
                if is_first_visit or rehearsal.had_effects:
                    request.rehearsals.append(rehearsal)
        return answers

    def as_circuit(self, outputs: Sequence[object], sent: Tally) -> CompiledProtocol:
        """Compile the `chunks` so far into one circuit, with these outputs and this cost."""
        return self._compile(outputs, sent, numbers_sent=())

    def as_circuit_with_messages(self, outputs: Sequence[object]) -> CompiledProtocol:
        """Like `as_circuit`, with the cost of the run's messages. Unread bits can make that differ between branches."""
        sent = self.meter.tally(self.rounds)
        return self._compile(outputs, sent, self.meter.unknown_numbers)

    def _compile(
        self, outputs: Sequence[object], sent: Tally, numbers_sent: Sequence[tuple[Bit, ...]]
    ) -> CompiledProtocol:
        """Compile the run so far, from a `Trace`: the record of its operations, outputs and cost.

        `numbers_sent` has the bits of each number in a message whose length depends on unread bits.
        """
        ops = [op for chunk in self.chunks for op in chunk]
        # One party may be a read ahead of another. So sort by round, and within it by the steps of `party.step`.
        ops.sort(key=lambda op: (op.round, op.steps_begun))
        coins_by_party = [list(coins.values()) for coins in self.coins]
        setup = self.setup
        if setup.faults is not None and self.break_off is not None:  # A replay must stop where the run did.
            setup = replace(setup, faults=setup.faults.cut(self.break_off))
        trace = Trace(
            setup=setup,
            logic=self.logic,
            ops=ops,
            outputs=list(outputs),
            sent=sent,
            tables=[],  # No `party.classical` function is tabulated, since it gets real values.
            first_ops=self.first_ops,
            given=self._conditions(),
            numbers=numbers_sent,
            answers=Answers(coins_by_party, self._stage_replies),  # With these the path can be replayed.
        )
        compilation = Compilation(setup, reuse_qubits=True, recorded=trace)
        return CompiledProtocol(self.setup.network, compilation, self.setup.name)

    def _conditions(self) -> list[Bit]:
        """Bits that are all 1 in just the branches that agree with what this run has read, and with what is forced."""
        forced_values = {self.logic.variable(label): value for label, value in self.forced.items()}
        conditions = []
        for literal, value in (*self.read_values.items(), *forced_values.items()):
            true_literal = literal if value else literal ^ 1  # Negated, if its value is 0.
            conditions.append(bit_of(self.logic, true_literal))
        return conditions

    @cached_property
    def first_ops(self) -> list[Op]:
        """The operations that prepare a preshared state, before the first round."""
        return first_ops(self.setup, self._hosts)

    @property
    def round(self) -> int:
        """The number of the round that the parties have reached."""
        return max(host.round for host in self._hosts)

    @property
    def has_qubits(self) -> bool:
        """Whether the parties have used qubits outside their stages."""
        return any(self.chunks) or self.setup.initial_qubits is not None

    def stage_forcing(self, label: Hashable) -> Forcing:
        """The outcomes that are forced in one sub-protocol of the stage that is being prepared."""
        stage_number = len(self.stages) + 1
        # `force=` names a register there by a path, as in "1/left/p0_m".
        return self.forcing.within(f"{stage_number}/{label}/")

    def _toss(self, party: int, chance: float) -> int:
        """Give a party the value of its next coin."""
        place = self._hosts[party].next_place(COIN)  # Its index in the party's register of coins.
        forced = self.forcing.value(party, COIN, place)
        side = self._choose(lambda: self.guide.toss(self, party, chance, forced))
        self.coins[party][place] = side
        return side

    @property
    def _is_past_history(self) -> bool:
        """Whether the next choice is one that no earlier run has made on this path."""
        return self._choices_made == len(self.history)

    def _choose(self, list_choices: Callable[[], Choices[Answer, Load]]) -> Answer:
        """Give the next answer of the history. Past its end, take the first of the choices and fork for the others."""
        if self._is_past_history:
            self.guide.before_choice(self)
            first_choice, *alternatives = list_choices()
            answer, self.load = first_choice
            for other_answer, other_load in alternatives:
                self.guide.fork([*self.history, other_answer], other_load)
            self.history.append(answer)
        self._choices_made += 1
        return self.history[self._choices_made - 1]  # type: ignore[return-value]

    def _end_chunk(self) -> None:
        """Collect the parties' operations since the last read, and note which measurements among them are forced."""
        chunk = take_operations(self._hosts)
        self.chunks.append(chunk)
        if not self.forcing:
            return
        for op in chunk:
            if op.kind is Kind.MEASURE:
                value = self.forcing.value(op.party, op.name, op.place)
                if value is not None:
                    self.forced[op.variable] = value
