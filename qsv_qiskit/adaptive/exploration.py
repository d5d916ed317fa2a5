"""List the outcomes of a protocol with their chances, by running its parties along every path, the likeliest first.

The parties get *real values*: plain ints, for the coins that they toss and the measured bits that they *read*. They may
also start a *stage*, which runs some labelled *sub-protocols* side by side and hands back their outputs. Each coin,
read and sub-protocol is a *choice* with several answers, and a *path* is one sequence of answers. The user may *force*
some coins and measurements, which rules out the paths that disagree.

A `GuidedRun` runs the parties from their start along the answers of its `history`. At each further choice it asks its
guide, here an `Exploration`, for all answers. It takes the first, and hands the others back to `fork`. Those paths wait
in a heap, and the likeliest is run next. The chances of what is read come from a *walk*, an exact simulation of all
measurement outcomes, through the whole circuit so far, given what was read before. So a path is followed however rare
it is, as far as the search goes.

A loop has no last path. For "toss a coin until it shows 1" the search follows 1, then 0 1, then 0 0 1, and so on. By
default it stops after 10,000 runs. It stops sooner if the waiting paths have a negligible chance, once it has made 200
runs or is 30 choices deep. The chance of all that it has not finished is reported as *unexplored*.
"""

import heapq
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import NamedTuple

from ..branches.outcomes import Outcome, Outcomes, outcomes_of
from ..branches.violations import Locality
from ..compiler.compiled import Compiled, CompiledProtocol, checked_program
from ..compiler.forcing import Forcing
from ..noise.links import LinkNoise
from ..party.bits import bit_of
from ..party.host import COIN
from ..party.setup import Setup
from ..party.traffic import Tally
from ..support.errors import TooLargeError
from ..support.limits import FEW_TABULATED_BITS
from ..support.progress import track
from ..support.workers import rare_collections
from .guided_run import Answer, Choices, Guide, GuidedRun, PreparedSubprotocol, StageAnswer
from .route import Needs
from .stage import Subprotocol, SubprotocolMemo, check_returns_no_qubit, setting_of_stage

Selection = Callable[[list[Outcome]], list[Outcome]]
"""Picks the outcomes that meet a condition."""

MOST_BRANCHES = 10_000
"""The most runs that a search starts, unless the user gives a limit."""
NEGLIGIBLE = 1e-9
"""The chance that a search may leave unexplored in a loop, as a share of the chance of the outcomes that it keeps."""

# With a negligible chance left, a search that is this deep or this wide is taken to be in a loop.
_DEPTH_OF_A_LOOP = 30
_RUNS_OF_A_LOOP = 200

_MOST_READS_AND_STAGES = 300
"""A path that goes on after this many is taken never to end."""
_PUT_OFF_BELOW = 1e-6
"""A path goes back into the heap once its chance is less than this share of the likeliest there."""
_FEW_RUNS = 32
"""The most runs that `has_few_branches` tries."""


class _PathLoad(NamedTuple):
    """What a run carries along its path as `run.load`: how likely the path is so far, and how long."""

    classical: float = 1.0
    """The product of the chances of its coins, forced or not, and of the outputs of its stages."""
    quantum: float = 1.0
    """The joint chance of the bits read and the measurements forced. Each read finds it anew, by a whole walk."""
    reads_and_stages: int = 0
    """The number of reads and stages on the path, which tells when it seems endless."""

    @property
    def chance(self) -> float:
        """The chance of the path so far."""
        return self.classical * self.quantum

    def times(self, chance: float) -> "_PathLoad":
        """The load after a coin or a stage has given an answer of this chance."""
        return self._replace(classical=self.classical * chance)


class _WaitingPath(NamedTuple):
    """An entry of the heap. The likeliest path comes first, and of equally likely ones the oldest."""

    negated_chance: float
    serial_number: int
    history: list[object]
    """The answers that lead to where it goes on."""
    load: _PathLoad


_Run = GuidedRun[_PathLoad, Outcome]


class _StopRun(BaseException):
    """Ends a run before the parties are done. It is no `Exception`, so it passes through their `except` clauses."""


@dataclass(eq=False)
class Exploration(Guide[_PathLoad, Outcome]):
    """One search through the paths of a program. Call `outcomes` once.

    Three fields come from `Guide`: `setup`, the program with its network and inputs; `forcing`, what the user has
    forced; and `logic`, the table of Boolean expressions in the measured bits, which all runs share.
    """

    noise: LinkNoise = field(default_factory=LinkNoise)
    most_branches: int | None = None
    """The most runs to start, finished or not. A user who gives it wants no path left as endless or negligible."""
    localities: list[Locality] | None = None
    """A list that gets, for each finished path and each stage, whether its circuits could run on the network."""
    keep_states: bool = False
    """Whether each outcome has the state of the returned qubits."""
    keep_outputs: bool = True
    """If not, the outputs are dropped, so that unread bits in them do not split a path into several outcomes."""
    counts_messages: bool = False
    """Whether the `program` of each outcome has the cost of the messages that were sent on its path."""
    check_without_noise: Callable[[], None] = lambda: None
    """Raises any mistake that the program has without noise."""
    selection: Selection | None = None
    """Picks the outcomes on which the result will be conditioned. What is left must be negligible beside those."""
    is_quick: bool = False
    """Whether it raises TooLargeError for a long walk, and abandons an endless path even with `most_branches`."""

    def __post_init__(self) -> None:
        self._serial_numbers = count()
        self._waiting: list[_WaitingPath] = []
        self._outcomes: list[Outcome] = []
        self._listed = SubprotocolMemo[Outcomes]()
        self._selected_chance = 0.0
        """The chance of the outcomes so far that the selection picks."""
        self._abandoned_chance = 0.0
        """The chance of the paths that seemed endless, and of what the searches within stages left unexplored."""
        self._neglected_amplitude = 0.0
        """The largest amplitude that was too small for a walk to follow."""
        self._has_abandoned_paths = False

    @rare_collections()  # The runs make many objects, so Python's garbage collector is held back.
    def outcomes(self) -> Outcomes:
        """Run the search. The chance of each outcome is joint with the forced outcomes, not conditioned on them."""
        self.fork([], _PathLoad())
        most_runs = self.most_branches or MOST_BRANCHES
        for runs_so_far in track(range(most_runs), "Following the branches", total=None):  # With a progress report.
            if not self._waiting or self._may_stop_early(runs_so_far):
                break
            path = heapq.heappop(self._waiting)
            run = GuidedRun(self, path.history, path.load)
            try:
                run.finish()
            except _StopRun:
                continue
            self._add_outcomes(run)
        unexplored = self._abandoned_chance + self._waiting_chance()
        is_complete = not self._has_abandoned_paths and not self._waiting
        return Outcomes(self._outcomes, self._neglected_amplitude, unexplored, is_complete)

    def _waiting_chance(self) -> float:
        """The total chance of the paths in the heap."""
        return sum(path.load.chance for path in self._waiting)

    def _may_stop_early(self, runs_so_far: int) -> bool:
        """Whether the search has gone far, and all that still waits is negligible beside what it has found."""
        if self.most_branches:
            return False
        likeliest = self._waiting[0]
        has_gone_far = runs_so_far >= _RUNS_OF_A_LOOP or len(likeliest.history) >= _DEPTH_OF_A_LOOP
        if not has_gone_far or likeliest.load.chance > NEGLIGIBLE:
            return False
        return self._waiting_chance() <= NEGLIGIBLE * self._selected_chance

    def fork(self, history: list[object], load: _PathLoad) -> None:
        """Put a path into the heap, to be run later."""
        heapq.heappush(self._waiting, _WaitingPath(-load.chance, next(self._serial_numbers), history, load))

    def excuses_divergence(self) -> bool:
        """Whether noise explains why the parties of a run fell *out of step*, that is, disagreed on how to go on.

        If so, the run counts as an outcome whose outputs are all None, and otherwise its error is raised. A program
        that fails without noise too has a mistake, which `check_without_noise` raises here.
        """
        if not self.noise:
            return False
        self.check_without_noise()
        return True

    def before_choice(self, run: _Run) -> None:
        """Abandon a path that seems endless, and put off one that has become far less likely than another."""
        seems_endless = run.load.reads_and_stages >= _MOST_READS_AND_STAGES
        may_abandon = self.is_quick or not self.most_branches
        if seems_endless and may_abandon:
            self._abandoned_chance += run.load.chance
            self._has_abandoned_paths = True
            raise _StopRun
        if self._waiting and run.load.chance < _PUT_OFF_BELOW * self._waiting[0].load.chance:
            self.fork(run.history, run.load)
            raise _StopRun

    def toss(self, run: _Run, party: int, chance: float, forced: int | None) -> Choices[int, _PathLoad]:
        """Offer each side that a coin can show, or only the `forced` one. `chance` is that of a 1."""
        choices = []
        for side, side_chance in ((0, 1 - chance), (1, chance)):
            if side_chance and forced in (None, side):
                choices.append((side, run.load.times(side_chance)))
        return _sort_or_stop_run(choices)

    def read(self, run: _Run, literals: list[int]) -> Choices[tuple[int, ...], _PathLoad]:
        """Offer each tuple of values that the bits being read can have. `literals` name them in `logic`.

        The values come from a walk of the run's circuit so far, as if its one output were those bits.
        """
        bits = tuple(bit_of(self.logic, literal) for literal in literals)
        circuit = _circuit_with_rounds_as_cost(run, outputs=[bits])
        outcomes = self._walk(circuit, localities=None, keep_states=False)
        load = run.load._replace(reads_and_stages=run.load.reads_and_stages + 1)
        choices = []
        for outcome in outcomes:
            values = outcome.outputs[0]
            choices.append((values, load._replace(quantum=outcome.chance)))
        return _sort_or_stop_run(choices)

    def prepare_stage(
        self, run: _Run, subprotocols: Mapping[Hashable, Subprotocol]
    ) -> Mapping[Hashable, PreparedSubprotocol[_PathLoad, Outcome]]:
        """List the outcomes of each sub-protocol of a stage, and give by label a function that offers them to a run.

        The run keeps these functions in its history. So the paths that fork from it use them too, and do not list the
        outcomes again.
        """
        outer = setting_of_stage(self.setup, rounds_before=run.round - 1)
        prepared = {}
        for label, subprotocol in subprotocols.items():
            forcing = run.stage_forcing(label)
            list_outcomes = partial(self._outcomes_of_subprotocol, subprotocol, outer, forcing)
            outcomes = list_outcomes() if forcing else self._listed.value_for(subprotocol, outer, list_outcomes)
            self._neglected_amplitude = max(self._neglected_amplitude, outcomes.neglected)
            if not outcomes.is_complete:
                self._has_abandoned_paths = True
            prepared[label] = partial(self._stage_choices, outcomes)
        return prepared

    def _outcomes_of_subprotocol(self, subprotocol: Subprotocol, outer: Setup, forcing: Forcing) -> Outcomes:
        """List a sub-protocol's outcomes: by a walk if it compiles to circuits, and else by a search of its own.

        A walk drops tiny amplitudes, and with them the rare side of a very biased coin. If it has dropped any and the
        sub-protocol can be run with real values, that is searched after all.
        """
        needs = Needs(is_forced=bool(forcing), most_tabulated_bits=FEW_TABULATED_BITS)
        route = subprotocol.route(outer, needs)  # It tries to compile the sub-protocol.
        if isinstance(route.program, Setup):  # It is not compiled, and must be run with real values.
            return self._search_within_stage(route.program, forcing)
        program = checked_program(route.program)  # It refuses circuits with calls, which no walk follows.
        outcomes = outcomes_of(program, self.noise, forcing, self.localities, self._keeps_stages_states, self.is_quick)
        if route.break_off is not None:
            broken = [outcome._replace(is_out_of_step=True, break_off=route.break_off) for outcome in outcomes.found]
            return outcomes._replace(found=broken)
        fallback = route.fallback_for_rare_coin(outcomes)
        return outcomes if fallback is None else self._search_within_stage(fallback, forcing)

    def _search_within_stage(self, setup: Setup, forcing: Forcing) -> Outcomes:
        """Search a sub-protocol with the options of this search, but for all its outputs."""
        keep_states = self._keeps_stages_states
        inner = replace(self, setup=setup, forcing=forcing, keep_states=keep_states, keep_outputs=True, selection=None)
        return inner.outcomes()

    @property
    def _keeps_stages_states(self) -> bool:
        """Whether the qubits of a sub-protocol matter. It returns none, but a coalition may hold some."""
        return self.keep_states and self.setup.watch is not None

    def _stage_choices(self, outcomes: Outcomes, run: _Run) -> Choices[StageAnswer[Outcome], _PathLoad]:
        """Offer a run all outcomes of one sub-protocol. What their search left unexplored stays so on this path."""
        load = run.load
        answers_in_this_stage = run.stages[-1]  # By label, for the sub-protocols before this one.
        if not answers_in_this_stage:  # A stage counts once, however many sub-protocols it has.
            load = load._replace(reads_and_stages=load.reads_and_stages + 1)
        self._abandoned_chance += load.chance * outcomes.unexplored
        choices = []
        for outcome in outcomes.found:
            outputs = outcome.outputs
            if self.setup.watch is not None and not outcome.is_out_of_step:
                outputs = tuple(watched.output for watched in outputs)  # What was seen stays in the outcome.
            check_returns_no_qubit(outputs)
            answer = StageAnswer(outputs, outcome.rounds, outcome, outcome.is_out_of_step, outcome.break_off)
            choices.append((answer, load.times(outcome.chance)))
        return _sort_or_stop_run(choices)

    def _add_outcomes(self, run: _Run) -> None:
        """Record the outcomes of a finished run. There may be several, since outputs can hold bits that nobody read."""
        # A counterexample shows the coins as `force=` names them: as bits of a register such as "p0_flip".
        coins_by_register = {f"p{party}_{COIN}": coins for party, coins in enumerate(run.coins) if coins}
        stages = _stage_outcomes(run)
        outputs = run.outputs if self.keep_outputs else []
        if self.counts_messages:
            program = run.as_circuit_with_messages(outputs)
        else:
            program = _circuit_with_rounds_as_cost(run, outputs)
        walked = self._walk(program, self.localities, self.keep_states)
        outcomes = [
            outcome._replace(
                chance=outcome.chance * run.load.classical,  # The walk's own chance includes `load.quantum`.
                rounds=run.rounds,
                stages=stages,
                coins=coins_by_register,
                is_out_of_step=run.is_out_of_step,
                break_off=run.break_off,
            )
            for outcome in walked
        ]
        self._outcomes += outcomes
        selected = self.selection(outcomes) if self.selection else outcomes
        self._selected_chance += sum(outcome.chance for outcome in selected)

    def _walk(self, program: Compiled, localities: list[Locality] | None, keep_states: bool) -> list[Outcome]:
        """Walk the circuit of a run, and note any amplitude that was too small to follow.

        The circuit has what was read and forced as its own conditions, so the walk needs no forcing.
        """
        outcomes = outcomes_of(
            program, self.noise, localities=localities, keep_states=keep_states, is_quick=self.is_quick
        )
        self._neglected_amplitude = max(self._neglected_amplitude, outcomes.neglected)
        return outcomes.found


def has_few_branches(setup: Setup) -> bool:
    """Whether a search finishes every path of a program within a few runs, and with no long walk."""
    try:
        return Exploration(setup, most_branches=_FEW_RUNS, is_quick=True).outcomes().is_complete
    except TooLargeError:
        return False


def _circuit_with_rounds_as_cost(run: _Run, outputs: Sequence[object]) -> CompiledProtocol:
    """Compile the run so far. As its cost it gets only the number of rounds, which spares counting the messages."""
    cost = Tally().lasting(run.rounds)
    return run.as_circuit(outputs, cost)


def _stage_outcomes(run: _Run) -> list[tuple[str, Outcome]]:
    """The outcome of each sub-protocol on a run's path, with the prefix of its registers, such as "1/left/"."""
    outcomes = []
    for index, answers in enumerate(run.stages):
        first_round = run.stage_rounds[index].start  # Rounds count from 1.
        for label, answer in answers.items():
            outcome = answer.detail._replace(rounds_before=first_round - 1)
            prefix = f"{index + 1}/{label}/".removeprefix(run.setup.implicit_prefix)
            outcomes.append((prefix, outcome))
    return outcomes


def _sort_or_stop_run(choices: list[tuple[Answer, _PathLoad]]) -> list[tuple[Answer, _PathLoad]]:
    """Sort the choices, the likeliest first. If there is none, forcing has ruled this path out, and the run ends."""
    if not choices:
        raise _StopRun
    return sorted(choices, key=lambda choice: -choice[1].chance)
