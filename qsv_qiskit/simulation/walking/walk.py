"""Walk dynamic circuits through every branch at once. See `branch_groups` for how rare branches stay visible."""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, compress, count
from operator import or_
from typing import NamedTuple

import numpy as np

from ...party.logic import TRUE, Logic
from ...support.errors import check_total
from ...support.progress import track
from ..actions import DAMPING, MEASURE, NOISE, PAULIS, RESET, Action, Complex, GateMatrix, Listing
from ..events import Clbits, Order, TooLargeError, in_best_order
from .branch_groups import TOLERANCE, BranchGroup, HeldQubits, Lane, Record, lanes_of, merged
from .branch_keys import BranchKeys
from .columns import SURELY_ROUNDING, Columns, check_walk_fits

_MOST_MEASURED_AT_ONCE = 4
_STRINGS_TO_TRY = (1 << 10, 1 << 14, 1 << 21)
MOST_GROUPS = 1 << 20
_FEW_GROUPS = 1 << 14
_OF_A_PERMUTATION = 0.99
"""A gate with no smaller entry only permutes the strings and turns their phases."""


class Question(NamedTuple):
    """A circuit, and the expressions in its clbits whose joint distribution is wanted."""

    listing: Listing
    logic: Logic
    literals: Sequence[int]
    given: Sequence[int] = ()
    """Only the branches in which these are all true are followed."""
    kept: Sequence[int] = ()
    """The qubits whose final state is wanted."""


class Ending(NamedTuple):
    """One group at the end of a circuit."""

    values: dict[int, int]
    """The value of each literal of the question."""
    chance: float
    amplitude: float
    """The largest amplitude of the last measurement's outcome, within its normalised branch."""
    record: Record
    held: HeldQubits | None = None
    """Those that were to be kept."""

    @property
    def state(self) -> Complex | None:
        return self.held.density if self.held else None

    @property
    def possible(self) -> bool:
        return self.amplitude > TOLERANCE

    def measured(self) -> dict[int, int]:
        """The value of each clbit in the branch that has this amplitude."""
        values: dict[int, int] = {}
        record: Record | None = self.record
        while record:
            values = dict(zip(record.clbits, record.values, strict=True)) | values
            record = record.earlier
        values.pop(-1, None)
        return values


class Walked(NamedTuple):
    endings: list[Ending]
    groups: int
    """The most groups that were alive at once."""
    neglected: float
    """The largest amplitude that was too small to follow, and yet no error of rounding; or 0."""


class _Measurement(NamedTuple):
    """Measure some qubits together and return them to |0⟩."""

    qubits: tuple[int, ...]
    labels: tuple[int, ...]
    clbits: tuple[int, ...]
    """-1 for a reset, whose outcome nobody learns."""


class _Requirement(NamedTuple):
    literal: int


_Event = Action | _Measurement | _Requirement


_Parts = Iterable[tuple[tuple[int, ...], Columns]]
_NO_MEASUREMENT = _Measurement((), (), ())
_LOWERING = GateMatrix.of(np.array([[0, 1], [0, 0]]))


class _Walker:
    def __init__(self, branch_keys: BranchKeys, most_strings: int, most_groups: int) -> None:
        start = Record(None, (), ())
        self.branch_keys = branch_keys
        self.most_strings, self.most_groups = most_strings, most_groups
        self.groups = {0: BranchGroup((0,), np.ones((1, 1), complex), np.ones((1, 1), complex), [start])}
        self.lanes = lanes_of(self.groups)
        self.peak, self.neglected = 1, 0.0
        self.last_outcomes = {0: (1.0, start)}
        self.excluded = 0.0
        """The chance of the branches that break a requirement."""

    def fork(self, roots: list[int]) -> "_Walker":
        other = copy.copy(self)
        other.branch_keys = self.branch_keys.narrowed(roots)
        return other

    def steps(self, events: Sequence[_Event], needed_afterwards: list[int]) -> Iterator[None]:
        masks = (self.branch_keys.mask(_conditions([event])) for event in reversed(events))
        wanted = list(accumulate(masks, or_, initial=self.branch_keys.mask(needed_afterwards)))[::-1]
        for event, still_wanted in zip(events, wanted, strict=False):
            if isinstance(event, _Measurement):
                self._branch(partial(Columns.outcomes, qubits=event.qubits), event, still_wanted)
            elif isinstance(event, _Requirement):
                self._require(event.literal)
            elif event.name in (NOISE, DAMPING):
                self._branch(partial(_disturbed, noise=event), _NO_MEASUREMENT, still_wanted)
            else:
                self._apply(event)
            yield

    def _apply(self, gate: Action) -> None:
        lanes, may_shrink = [], gate.gate is not None and gate.gate.smallest < _OF_A_PERMUTATION
        growth = 0
        for lane in self.lanes:
            chosen, others = (lane, None) if gate.literal == TRUE else self._split(lane, gate.literal)
            lanes += [others] if others else []
            if chosen:
                if may_shrink:
                    self.neglected = max(self.neglected, chosen.lost_in(gate))
                lanes.append(Lane(chosen.state.after(gate), chosen.members))
                if len(lanes[-1].state.strings) > self.most_strings:
                    raise TooLargeError(f"A branch has more than {self.most_strings:,} terms. Use a smaller case.")
                growth += lanes[-1].state.rows.size - chosen.state.rows.size
                check_walk_fits(growth)  # Each lane may be small, and all of them too large.
        self.lanes = lanes

    def _split(self, lane: Lane, literal: int) -> tuple[Lane | None, Lane | None]:
        holds = [self.branch_keys.value(member.key, literal) for member in lane.members]
        return lane.part(holds), lane.part([not each for each in holds])

    def _require(self, literal: int) -> None:
        holds = partial(self.branch_keys.value, literal=literal)
        self.excluded += sum(each.chance for key, each in self.groups.items() if not holds(key))
        self.groups = {key: each for key, each in self.groups.items() if holds(key)}
        self.last_outcomes = {key: each for key, each in self.last_outcomes.items() if holds(key)}
        self.lanes = [chosen for lane in self.lanes if (chosen := self._split(lane, literal)[0])]

    def _branch(self, parts_of: Callable[[Columns], _Parts], measurement: _Measurement, wanted: int) -> None:
        update = self.branch_keys.learn(measurement.labels, wanted)
        merging: dict[int, list[BranchGroup]] = defaultdict(list)
        self.last_outcomes = {}
        for lane in self.lanes:
            for outcome, part in parts_of(lane.state):
                for key, amplitude, earlier, neglected, group in lane.groups_in(part, measurement.clbits, outcome):
                    next_key = update(key, outcome)
                    if amplitude >= self.last_outcomes.get(next_key, (0.0,))[0]:
                        self.last_outcomes[next_key] = (amplitude, Record(earlier, measurement.clbits, outcome))
                    if neglected > SURELY_ROUNDING:
                        self.neglected = max(self.neglected, neglected)
                    if group:
                        merging[next_key].append(group)
            if len(merging) > self.most_groups:
                raise TooLargeError(f"Over {self.most_groups:,} branches must be told apart. Use a smaller case.")
        self.groups = {key: merged(groups) for key, groups in merging.items()}
        check_walk_fits(sum(group.mixture.size + group.states.size for group in self.groups.values()))
        self.peak = max(self.peak, len(self.groups))
        self.lanes = lanes_of(self.groups)

    def result(self, literals: dict[int, int], kept: Sequence[int]) -> Walked:
        endings = [
            Ending(
                {name: int(self.branch_keys.value(key, literal)) for name, literal in literals.items()},
                self.groups[key].chance if key in self.groups else 0.0,
                amplitude,
                record,
                HeldQubits(self.groups[key], kept) if kept and key in self.groups else None,
            )
            for key, (amplitude, record) in self.last_outcomes.items()
        ]
        check_total(self.excluded + sum(each.chance for each in endings), "The chances of a circuit's branches")
        return Walked(endings, self.peak, self.neglected)


def _conditions(events: Sequence[_Event]) -> list[int]:
    return [event.literal for event in events if not isinstance(event, _Measurement)]


def _disturbed(state: Columns, noise: Action) -> _Parts:
    """The part of the state for each Kraus operator, which is a matrix times the root of a chance."""
    operators = list(zip(PAULIS, noise.chances, strict=False))
    if noise.name == DAMPING:
        (chance,) = noise.chances
        operators = [(GateMatrix.of(np.diag([1, (1 - chance) ** 0.5])), 1), (_LOWERING, chance)]
    for operator, chance in operators:
        for _, part in state.after(noise._replace(gate=operator)).outcomes(()) if chance else ():
            yield (), Columns(part.strings, part.rows * chance**0.5)


def _with_requirements(events: list[_Event], given: Iterable[int], logic: Logic) -> list[_Event]:
    """Each stands right after the last measurement that it needs."""
    measured_at = {
        label: at for at, each in enumerate(events, 1) if isinstance(each, _Measurement) for label in each.labels
    }
    places = [(max(map(measured_at.__getitem__, logic.support(literal)), default=0), literal) for literal in given]
    for place, literal in sorted(places, reverse=True):
        events.insert(place, _Requirement(literal))
    return events


def _grouped(events: Sequence[Action]) -> list[_Event]:
    """Measurements in a row become one, which saves time."""
    grouped: list[_Event] = []
    for event in events:
        if event.name not in (MEASURE, RESET):
            grouped.append(event)
            continue
        new, last = _Measurement(event.qubits, (event.position,), (event.clbit,)), grouped[-1] if grouped else None
        if (
            isinstance(last, _Measurement)
            and len({*last.qubits, *new.qubits}) == len(last.qubits) + 1 <= _MOST_MEASURED_AT_ONCE
        ):
            grouped[-1] = _Measurement(last.qubits + new.qubits, last.labels + new.labels, last.clbits + new.clbits)
        else:
            grouped.append(new)
    return grouped


def walk(questions: Sequence[Question], is_quick: bool = False) -> list[Walked]:
    """Walk each circuit. What they all begin with is walked once. A walk that `is_quick` gives up within seconds."""
    logic = Logic()
    read: dict[int, tuple[Clbits, list[Action]]] = {}
    for listing, *_ in questions:
        if id(listing.template) not in read:
            clbits = Clbits(logic)
            read[id(listing.template)] = clbits, clbits.events(listing.template, listing.logic)

    def adopted(question: Question, literals: Sequence[int]) -> dict[int, int]:
        return logic.adopt(question.logic, literals, read[id(question.listing.template)][0].held_in)

    def attempt(order: Order, most_strings: int) -> list[Walked]:
        ordered = cache(lambda template, kept: order(read[template][1], kept))
        programs = []
        for each in questions:
            events = _grouped(each.listing.changed(ordered(id(each.listing.template), tuple(each.kept))))
            programs.append(_with_requirements(events, adopted(each, each.given).values(), logic))
            programs[-1] += [_NO_MEASUREMENT] * bool(each.kept)  # Takes in the last gates.
        answers = [(adopted(each, each.literals), each.kept) for each in questions]
        return _walk_together(programs, answers, logic, most_strings, _FEW_GROUPS if is_quick else MOST_GROUPS)

    try:
        return in_best_order(attempt, _STRINGS_TO_TRY[:1] if is_quick else _STRINGS_TO_TRY)
    except MemoryError:  # The checks on the way are estimates, and other processes take memory too.
        raise TooLargeError("Walking every branch has run out of memory. Use a smaller case.") from None


def _walk_together(
    programs: list[list[_Event]],
    answers: list[tuple[dict[int, int], Sequence[int]]],
    logic: Logic,
    most_strings: int,
    most_groups: int,
) -> list[Walked]:
    differs = (len({(type(each), each) for each in column}) > 1 for column in zip(*programs, strict=False))
    shared = next(compress(count(), differs), min(map(len, programs), default=0))
    tails = [events[shared:] for events in programs]
    roots = [[*_conditions(tail), *own.values()] for tail, (own, _) in zip(tails, answers, strict=True)]
    all_roots = [root for own in roots for root in own]
    common = programs[0][:shared] if programs else []
    trunk = _Walker(BranchKeys(logic, all_roots + _conditions(common)), most_strings, most_groups)
    results = []

    def steps() -> Iterator[None]:
        yield from trunk.steps(common, all_roots)
        for tail, own_roots, (own_answers, kept) in zip(tails, roots, answers, strict=True):
            walker = trunk.fork(own_roots)
            yield from walker.steps(tail, list(own_answers.values()))
            results.append(walker.result(own_answers, kept))

    for _ in track(steps(), "Walking the branches", shared + sum(map(len, tails))):
        pass
    return results
