"""The exact walk: the joint distribution of some expressions in a dynamic circuit's clbits, over all its branches.

A `Question` names a circuit and the expressions, which are *literals*: ints that name Boolean expressions in a `Logic`.
The answer is a list of *endings*, each with the literals' values and their chance. For a Bell pair that is measured
into c0 and c1, the literal c0 ⊕ c1 gives one ending, with the value 0 and the chance 1.

This module turns each question into a list of events, in an order that keeps the state small, and has a `Walker` take
them. Circuits that are asked about together often begin alike, and that beginning is walked once.

A circuit comes as a `Listing`: a *template* of actions, which several circuits may share, and its own changes to that.
An *event* is an action whose condition names the outcomes themselves, each by a *label*, and not clbits. A *readout*
measures a qubit and returns it to |0⟩; if the circuit uses the qubit again, a conditional X restores it. The walker
keeps branches in *groups*, each on some basis *strings*.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, assert_never

from ...party.logic import Logic
from ...support.errors import InvariantError, TooLargeError
from ...support.progress import track
from ..actions import AmplitudeDamping, ChannelNoise, IdleDamping, IdleDephasing, Listing, PauliNoise, Reset, Unitary
from ..events import CallEvent, Event, EventReader, Readout, event_with_change
from ..orders import Order, gates_late, in_best_order, measurements_early
from .branch_keys import BranchKeys
from .walker import (
    NO_CLBIT,
    NO_READOUT,
    JointReadout,
    Postselection,
    Walked,
    Walker,
    WalkEvent,
    WalkLimits,
    conditions_in,
)

MOST_GROUPS = 1 << 20
_MOST_MEASURED_AT_ONCE = 4


class Effort(NamedTuple):
    """How hard a walk tries before it raises TooLargeError."""

    strings_to_try: Sequence[int]
    """Limits on the size of the state. Each order of the events is tried under one, before any is under the next."""
    most_groups: int
    orders: Sequence[Order] = (gates_late, measurements_early)
    most_work: float = math.inf
    """For each try, the amplitudes that gates may update in all. It bounds the time, without a look at a clock."""


FULL_EFFORT = Effort(strings_to_try=(1 << 10, 1 << 14, 1 << 21), most_groups=MOST_GROUPS)
QUICK_EFFORT = Effort(strings_to_try=(1 << 10,), most_groups=1 << 14)
"""It gives up within seconds."""


class Question(NamedTuple):
    """A circuit, and the expressions in its clbits whose joint distribution is wanted."""

    listing: Listing
    logic: Logic
    """The table of `literals` and `given`. Its variables are labelled with clbits, and mean their final values."""
    literals: Sequence[int]
    given: Sequence[int] = ()
    """Only the branches in which these are all true are followed."""
    kept: Sequence[int] = ()
    """The qubits whose final state is wanted."""


class _Template(NamedTuple):
    """The events of a template that some listings share, and the reader that knows what its clbits hold in the end."""

    events: list[Event]
    reader: EventReader


class _Task(NamedTuple):
    """A question in the form in which it is walked."""

    events: list[WalkEvent]
    literals: dict[int, int]
    """From each literal of the question to the same expression in the outcomes."""
    kept_qubits: Sequence[int]


def walk(questions: Sequence[Question], effort: Effort = FULL_EFFORT, weighs_shares: bool = False) -> list[Walked]:
    """Answer each question, or raise TooLargeError. If it `weighs_shares`, each ending has its `faintest_share`."""
    logic = Logic()
    templates: dict[int, _Template] = {}
    for question in questions:
        listing = question.listing
        if id(listing.template) not in templates:
            reader = EventReader(listing.logic, logic)
            templates[id(listing.template)] = _Template(reader.read(listing.template), reader)

    def attempt(order: Order, most_strings: int) -> list[Walked]:
        tasks = _tasks_of(questions, templates, logic, order)
        limits = WalkLimits(most_strings, effort.most_groups, effort.most_work)
        return _walk_together(tasks, logic, limits, weighs_shares)

    with suppress(MemoryError):  # The checks on the way are estimates, and other processes take memory too.
        return in_best_order(attempt, effort.strings_to_try, effort.orders)
    # Within an `except`, this error would keep the walk's frames alive, and leave no memory in which to handle it.
    raise TooLargeError("Walking every branch has run out of memory. Use a smaller case.")


def _tasks_of(
    questions: Sequence[Question], templates: dict[int, _Template], logic: Logic, order: Order
) -> list[_Task]:
    """The questions with their events in this order. The templates are by their ids, and have literals of `logic`."""
    ordered_templates: dict[tuple[int, tuple[int, ...]], list[Event]] = {}
    tasks = []
    for question in questions:
        listing = question.listing
        template = templates[id(listing.template)]
        key = (id(listing.template), tuple(question.kept))
        if key not in ordered_templates:
            ordered_templates[key] = order(template.events, question.kept)
        events = _walk_events(
            event_with_change(event, listing.changes[event.position]) if event.position in listing.changes else event
            for event in ordered_templates[key]
        )
        # `adopt` copies expressions, and here replaces each clbit by what it holds in the end, in terms of outcomes.
        conditions = logic.adopt(question.logic, question.given, template.reader.content_of)
        _insert_postselections(events, conditions.values(), logic)
        if question.kept:
            # The walker updates its groups at each readout. An empty one brings the last gates into the final states.
            events.append(NO_READOUT)
        literals = logic.adopt(question.logic, question.literals, template.reader.content_of)
        tasks.append(_Task(events, literals, question.kept))
    return tasks


def _walk_events(events: Iterable[Event]) -> list[WalkEvent]:
    """The events as the walker takes them, with neighbouring readouts joined.

    A reset is a readout whose outcome goes nowhere. Its label is its position, as a measurement's is, and so is unique.
    """
    walk_events: list[WalkEvent] = []
    for event in events:
        match event:
            case Unitary() | PauliNoise() | AmplitudeDamping():
                walk_events.append(event)
            case Readout():
                _append_readout(walk_events, JointReadout(event.qubits, (event.label,), (event.clbit,)))
            case Reset():
                _append_readout(walk_events, JointReadout(event.qubits, (event.position,), (NO_CLBIT,)))
            case CallEvent() | IdleDamping() | IdleDephasing() | ChannelNoise():
                raise InvariantError(f"The walk was given {type(event).__name__}, which only the sampler takes.")
            case _:
                assert_never(event)
    return walk_events


def _append_readout(events: list[WalkEvent], readout: JointReadout) -> None:
    """Add the readout of one qubit. Where it can, it joins a readout just before it, which saves time."""
    last = events[-1] if events else None
    if (
        isinstance(last, JointReadout)
        and readout.qubits[0] not in last.qubits
        and len(last.qubits) < _MOST_MEASURED_AT_ONCE
    ):
        events[-1] = JointReadout(
            last.qubits + readout.qubits, last.labels + readout.labels, last.clbits + readout.clbits
        )
    else:
        events.append(readout)


def _insert_postselections(events: list[WalkEvent], conditions: Iterable[int], logic: Logic) -> None:
    """Insert a postselection on each condition, right after the last readout that it depends on."""
    index_after_label = {}
    for index, event in enumerate(events):
        if isinstance(event, JointReadout):
            index_after_label.update(dict.fromkeys(event.labels, index + 1))
    insertions = []
    for condition in conditions:
        index = max((index_after_label[label] for label in logic.support(condition)), default=0)
        insertions.append((index, condition))
    for index, condition in sorted(insertions, reverse=True):  # From the end, so that the indices stay right.
        events.insert(index, Postselection(condition))


def _common_length(tasks: Sequence[_Task]) -> int:
    """The number of events with which all the tasks begin alike."""
    length = 0
    for events in zip(*(task.events for task in tasks), strict=False):
        if events.count(events[0]) < len(events):
            break
        length += 1
    return length


def _walk_together(tasks: Sequence[_Task], logic: Logic, limits: WalkLimits, weighs_shares: bool) -> list[Walked]:
    """Walk the tasks' common beginning once, and then the rest of each from a copy of where that ended."""
    common_length = _common_length(tasks)
    common_events = tasks[0].events[:common_length] if tasks else []
    tails = [task.events[common_length:] for task in tasks]
    # The literals that each task still needs after the common part.
    needs = [conditions_in(tail) + list(task.literals.values()) for task, tail in zip(tasks, tails, strict=True)]
    all_needs = [literal for literals in needs for literal in literals]
    trunk = Walker(BranchKeys(logic, all_needs + conditions_in(common_events)), limits, weighs_shares)
    results = []

    def take_all_events() -> Iterator[None]:
        yield from trunk.advance(common_events, all_needs)
        for task, tail, literals in zip(tasks, tails, needs, strict=True):
            walker = trunk.fork(literals)
            yield from walker.advance(tail, list(task.literals.values()))
            results.append(walker.result(task.literals, task.kept_qubits))

    event_count = common_length + sum(map(len, tails))
    for _ in track(take_all_events(), "Walking the branches", event_count):
        pass
    return results
