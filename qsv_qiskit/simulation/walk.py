"""Walk dynamic circuits through every branch at once. See `bundles` for how rare branches stay visible."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, takewhile
from operator import or_
from typing import NamedTuple

import numpy as np

from ..party.logic import TRUE, Logic
from ..support.progress import track
from .actions import MEASURE, RESET, Action, Listing
from .bundles import TOLERANCE, Bundle, Lane, Record, lanes_of, merged
from .columns import check_walk_fits
from .events import Clbits, Order, TooLargeError, in_best_order
from .memory import Memory

_MOST_MEASURED_AT_ONCE = 4
_STRINGS_TO_TRY = (1 << 10, 1 << 14, 1 << 21)
_MOST_BUNDLES = 1 << 20


class Question(NamedTuple):
    """A circuit, and the expressions in its clbits whose joint distribution is wanted."""

    listing: Listing
    logic: Logic
    literals: Sequence[int]


class Ending(NamedTuple):
    """One bundle at the end of a circuit."""

    values: dict[int, int]
    """The value of each literal of the question."""
    chance: float
    amplitude: float
    """The largest amplitude of the last measurement's outcome, within its normalised branch."""
    record: Record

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
    bundles: int
    """The most bundles that were alive at once."""
    neglected: float
    """The largest amplitude that was taken for zero."""


class _Measurement(NamedTuple):
    """Measure some qubits together and return them to |0⟩."""

    qubits: tuple[int, ...]
    labels: tuple[int, ...]
    clbits: tuple[int, ...]
    """-1 for a reset, whose outcome nobody learns."""


_Event = Action | _Measurement


class _Walker:
    def __init__(self, memory: Memory, most_strings: int) -> None:
        start = Record(None, (), ())
        self.memory = memory
        self.most_strings = most_strings
        self.bundles = {0: Bundle((0,), np.ones((1, 1), complex), np.ones((1, 1), complex), [start])}
        self.lanes = lanes_of(self.bundles)
        self.peak, self.neglected = 1, 0.0
        self.last_outcomes = {0: (1.0, start)}

    def fork(self, roots: list[int]) -> "_Walker":
        other = _Walker(self.memory, self.most_strings)
        vars(other).update(vars(self), memory=self.memory.narrowed(roots))
        return other

    def steps(self, events: Sequence[_Event], needed_afterwards: list[int]) -> Iterator[None]:
        masks = (self.memory.mask(_conditions([event])) for event in reversed(events))
        wanted = list(accumulate(masks, or_, initial=self.memory.mask(needed_afterwards)))[::-1]
        for event, still_wanted in zip(events, wanted, strict=False):
            if isinstance(event, _Measurement):
                self._measure(event, still_wanted)
            else:
                self._apply(event)
            yield

    def _apply(self, gate: Action) -> None:
        lanes = []
        for lane in self.lanes:
            chosen, others = (lane, None) if gate.literal == TRUE else self._split(lane, gate.literal)
            lanes += [others] if others else []
            if chosen:
                lanes.append(Lane(chosen.state.after(gate), chosen.members))
                if len(lanes[-1].state.strings) > self.most_strings:
                    raise TooLargeError(f"A branch has more than {self.most_strings:,} terms. Use a smaller case.")
        self.lanes = lanes

    def _split(self, lane: Lane, literal: int) -> tuple[Lane | None, Lane | None]:
        holds = [self.memory.value(member.key, literal) for member in lane.members]
        return lane.part(holds), lane.part([not each for each in holds])

    def _measure(self, measurement: _Measurement, wanted: int) -> None:
        update = self.memory.learn(measurement.labels, wanted)
        merging: dict[int, list[Bundle]] = defaultdict(list)
        self.last_outcomes = {}
        for lane in self.lanes:
            for outcome, part in lane.state.outcomes(measurement.qubits).items():
                for key, amplitude, earlier, neglected, bundle in lane.bundles_in(part, measurement.clbits, outcome):
                    next_key = update(key, outcome)
                    if amplitude >= self.last_outcomes.get(next_key, (0.0,))[0]:
                        self.last_outcomes[next_key] = (amplitude, Record(earlier, measurement.clbits, outcome))
                    self.neglected = max(self.neglected, neglected)
                    if bundle:
                        merging[next_key].append(bundle)
            if len(merging) > _MOST_BUNDLES:
                raise TooLargeError(f"Over {_MOST_BUNDLES:,} branches must be told apart. Use a smaller case.")
        self.bundles = {key: merged(bundles) for key, bundles in merging.items()}
        check_walk_fits(sum(bundle.mixture.size + bundle.states.size for bundle in self.bundles.values()))
        self.peak = max(self.peak, len(self.bundles))
        self.lanes = lanes_of(self.bundles)

    def result(self, literals: dict[int, int]) -> Walked:
        endings = [
            Ending(
                {name: int(self.memory.value(key, literal)) for name, literal in literals.items()},
                self.bundles[key].chance if key in self.bundles else 0.0,
                amplitude,
                record,
            )
            for key, (amplitude, record) in self.last_outcomes.items()
        ]
        return Walked(endings, self.peak, self.neglected)


def _conditions(events: Sequence[_Event]) -> list[int]:
    return [event.literal for event in events if isinstance(event, Action)]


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


def walk(questions: Sequence[Question]) -> list[Walked]:
    """Walk each circuit. What they all begin with is walked once."""
    logic = Logic()
    read: dict[int, tuple[Clbits, list[Action]]] = {}
    for listing, _, _ in questions:
        if id(listing.template) not in read:
            clbits = Clbits(logic)
            read[id(listing.template)] = clbits, clbits.events(listing.template, listing.logic)
    answers = [
        logic.adopt(source, literals, read[id(listing.template)][0].held_in) for listing, source, literals in questions
    ]

    def attempt(order: Order, most_strings: int) -> list[Walked]:
        ordered = {key: order(events, ()) for key, (_, events) in read.items()}
        programs = [_grouped(listing.changed(ordered[id(listing.template)])) for listing, _, _ in questions]
        return _walk_together(programs, answers, logic, most_strings)

    return in_best_order(attempt, _STRINGS_TO_TRY)


def _walk_together(
    programs: list[list[_Event]], answers: list[dict[int, int]], logic: Logic, most_strings: int
) -> list[Walked]:
    shared = sum(1 for _ in takewhile(lambda column: len(set(column)) == 1, zip(*programs, strict=False)))
    tails = [events[shared:] for events in programs]
    roots = [[*_conditions(tail), *own.values()] for tail, own in zip(tails, answers, strict=True)]
    all_roots = [root for own in roots for root in own]
    common = programs[0][:shared] if programs else []
    trunk = _Walker(Memory(logic, all_roots + _conditions(common)), most_strings)
    results = []

    def steps() -> Iterator[None]:
        yield from trunk.steps(common, all_roots)
        for tail, own_roots, own_answers in zip(tails, roots, answers, strict=True):
            walker = trunk.fork(own_roots)
            yield from walker.steps(tail, list(own_answers.values()))
            results.append(walker.result(own_answers))

    for _ in track(steps(), "Walking the branches", shared + sum(map(len, tails))):
        pass
    return results
