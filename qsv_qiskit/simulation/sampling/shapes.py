"""Sort circuits by shape, so that those of one shape can be sampled as one batch.

Circuits have the same *shape* if they do the same kinds of things to the same qubits in the same order, and differ only
in their gates' matrices, their conditions and their subroutines. `h a, p(π/2) a, measure a` and `h a, p(π/3) a,
measure a` have one shape. A shape keeps the events of its first circuit, and for each circuit the events that differ.

A `Listing` is a circuit's actions: a *template*, which several circuits may share, and its own changes to that. An
*event* is an action whose condition names the outcomes of measurements and not clbits (see `events`). Each has a
*position*, by which changes refer to it. A *literal* is an int that names a Boolean expression in a `Logic`.

The sorting goes by content, so that a seed's shots do not depend on whether a circuit was built or loaded.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple, TypeGuard

from ...party.logic import FALSE, TRUE, Logic
from ..actions import Action, ChannelNoise, Listing, Store, SubroutineCall, Unitary
from ..events import NO_INSTRUCTION, CallEvent, Event, EventReader, event_with_change

_FIRST_CONDITIONED_POSITION = 1 << 32


class CircuitSize(NamedTuple):
    """The numbers of a circuit's qubits and clbits."""

    qubits: int
    clbits: int


@dataclass
class Shape:
    """The events that some circuits share. The three lists have an entry for each of those circuits."""

    events: list[Event]
    qubits: int
    circuits: list[int] = field(default_factory=list)
    """Its index among all the circuits that were sorted."""
    clbits: list[list[int]] = field(default_factory=list)
    """The literal that each of its clbits holds in the end."""
    changes: list[Mapping[int, Event]] = field(default_factory=list)
    """The events that it has in place of some of the shape's, by their positions."""


class _Fit(NamedTuple):
    """How a template's events depart from those of a shape."""

    changes: dict[int, Event]
    """The events that it has in place of some of the shape's, by their positions."""
    positions_in_shape: dict[int, int]
    """For each of those events, from its own position to its position in the shape."""


class _SortedTemplate(NamedTuple):
    """A template, which several circuits may share, with the shape that was found for it."""

    shape: Shape
    fit: _Fit
    clbits: list[int]
    """The literal that each clbit holds in the end."""
    changeable: dict[int, Event]
    """The events of its gates and calls, by their positions in the circuit."""


def shapes_of(listings: Sequence[Listing], sizes: Sequence[CircuitSize], logic: Logic) -> list[Shape]:
    """The shapes of these circuits. The literals of their events go into `logic`."""
    shapes: list[Shape] = []
    templates: dict[int, _SortedTemplate] = {}
    for index, (listing, size) in enumerate(zip(listings, sizes, strict=True)):
        if id(listing.template) not in templates:
            templates[id(listing.template)] = _sort_template(listing, size, logic, shapes)
        template = templates[id(listing.template)]
        template.shape.circuits.append(index)
        template.shape.clbits.append(template.clbits)
        template.shape.changes.append(_changes_from_shape(listing, template))
    return shapes


def _sort_template(listing: Listing, size: CircuitSize, logic: Logic, shapes: list[Shape]) -> _SortedTemplate:
    """Find the first of the shapes that a listing's template fits. If none does, add one."""
    actions, original_positions = _renumbered(listing.template)
    reader = EventReader(listing.logic, logic)
    events = reader.read(actions)
    clbits = [reader.content_of(clbit) for clbit in range(size.clbits)]
    changeable = {original_positions[event.position]: event for event in events if event.position in original_positions}
    for shape in shapes:
        fit = _fit(events, shape.events)
        if fit is not None:
            return _SortedTemplate(shape, fit, clbits, changeable)
    shapes.append(Shape(events, size.qubits))
    return _SortedTemplate(shapes[-1], _Fit({}, {}), clbits, changeable)


def _changes_from_shape(listing: Listing, template: _SortedTemplate) -> dict[int, Event]:
    """The events in which a circuit differs from its shape: those of its template, and then its own."""
    changes = dict(template.fit.changes)
    for position_in_circuit, change in listing.changes.items():
        event = event_with_change(template.changeable[position_in_circuit], change)
        position = template.fit.positions_in_shape.get(event.position, event.position)
        changes[position] = event if position == event.position else replace(event, position=position)
    return changes


def _renumbered(template: Sequence[Action]) -> tuple[list[Action], dict[int, int]]:
    """The actions with new positions; and for each gate and call, from its new position to its original one.

    Circuits of one shape may have different numbers of stores and conditioned gates. These are counted apart from the
    rest, so that a measurement has the same position, and thus the same label, in all of them.
    """
    actions = []
    original_positions = {}
    plain_positions = count()
    conditioned_positions = count(_FIRST_CONDITIONED_POSITION)
    for action in template:
        is_plain = action.condition == TRUE and not isinstance(action, Store)
        position = next(plain_positions if is_plain else conditioned_positions)
        if isinstance(action, (Unitary, SubroutineCall)):
            original_positions[position] = action.position
        actions.append(action if action.position == position else replace(action, position=position))
    return actions, original_positions


def _fit(events: Sequence[Event], shape_events: Sequence[Event]) -> _Fit | None:
    """How some events depart from those of a shape; or None if they are of another shape."""
    fit = _Fit({}, {})
    remaining = iter(events)
    event = next(remaining, None)
    for expected in shape_events:
        if event == expected:
            event = next(remaining, None)
        elif event is not None and _may_stand_for(event, expected):
            fit.changes[expected.position] = replace(event, position=expected.position)
            fit.positions_in_shape[event.position] = expected.position
            event = next(remaining, None)
        elif _is_replaceable_gate(expected) and expected.condition != TRUE:
            # A gate whose condition is never true is not compiled, so it may be missing.
            fit.changes[expected.position] = replace(expected, condition=FALSE)
        else:
            return None
    return fit if event is None else None


def _may_stand_for(event: Event, expected: Event) -> bool:
    """Whether two events differ only in their matrix, their subroutine, or a condition that both have."""
    if (event.condition == TRUE) != (expected.condition == TRUE) or event.qubits != expected.qubits:
        return False
    if isinstance(event, CallEvent) and isinstance(expected, CallEvent):
        return event.arguments == expected.arguments and event.results == expected.results
    if isinstance(event, ChannelNoise) and isinstance(expected, ChannelNoise):
        return event.channel is expected.channel
    return _is_replaceable_gate(event) and _is_replaceable_gate(expected)


def _is_replaceable_gate(event: Event) -> TypeGuard[Unitary]:
    """Whether an event is a gate of the circuit's own, and no send. Only those may differ within a shape."""
    return isinstance(event, Unitary) and not event.is_send and event.position != NO_INSTRUCTION
