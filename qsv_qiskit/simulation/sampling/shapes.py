"""Sort circuits by shape. Those of one shape differ only in their gates, conditions and subroutines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from ...party.logic import FALSE, TRUE, Logic
from ..actions import STORE, Action, Listing
from ..events import Clbits

_FIRST_CONDITIONED = 1 << 32


@dataclass
class Shape:
    events: list[Action]
    qubits: int
    circuits: list[int] = field(default_factory=list)
    """Their places among those that were given."""
    clbits: list[list[int]] = field(default_factory=list)
    """For each, the literal that each clbit holds in the end."""
    changes: list[Mapping[int, Action]] = field(default_factory=list)
    """For each, what it has in place of some events, by their positions."""


class _Fit(NamedTuple):
    """How a template departs from a shape."""

    changes: dict[int, Action]
    positions: dict[int, int]
    """Where its conditioned gates stand in the shape, if that is elsewhere."""


def shapes_of(listings: Sequence[Listing], sizes: Sequence[tuple[int, int]], logic: Logic) -> list[Shape]:
    """They go by content, so that a seed's shots do not depend on whether a circuit was built or loaded."""
    shapes: list[Shape] = []
    known: dict[int, tuple[Shape, _Fit, list[int], dict[int, Action]]] = {}
    for number, (listing, (qubits, width)) in enumerate(zip(listings, sizes, strict=True)):
        if id(listing.template) not in known:
            clbits, (actions, origins) = Clbits(logic), _renumbered(listing.template)
            events = clbits.events(actions, listing.logic)
            fits = ((each, fit) for each in shapes if (fit := _fit(events, each.events)))
            shape, fit = next(fits, (Shape(events, qubits), _Fit({}, {})))
            shapes += [] if shape.circuits else [shape]
            changeable = {origins[event.position]: event for event in events if event.position in origins}
            known[id(listing.template)] = shape, fit, list(map(clbits.held_in, range(width))), changeable
        shape, fit, held, changeable = known[id(listing.template)]
        changes = dict(fit.changes)
        for event in (changeable[position].changed(change) for position, change in listing.changes.items()):
            position = fit.positions.get(event.position, event.position)
            changes[position] = event._replace(position=position)
        shape.circuits.append(number)
        shape.clbits.append(held)
        shape.changes.append(changes)
    return shapes


def _renumbered(template: Sequence[Action]) -> tuple[list[Action], dict[int, int]]:
    """Stores and conditioned gates are counted apart, so that a measurement has one position in all of a shape.

    Also gives the old position of each gate and call.
    """
    actions, origins, plain, conditioned = [], {}, count(), count(_FIRST_CONDITIONED)
    for action in template:
        position = next(plain if action.literal == TRUE and action.name != STORE else conditioned)
        if action.gate or action.call:
            origins[position] = action.position
        actions.append(action if action.position == position else Action(position, *action[1:]))
    return actions, origins


def _fit(events: Sequence[Action], model: Sequence[Action]) -> _Fit | None:
    """A conditioned gate of the model may be missing, since one whose condition is never true is not compiled."""
    fit, waiting = _Fit({}, {}), iter(events)
    event = next(waiting, None)
    for wanted in model:
        if event != wanted:
            if event and _may_stand_for(wanted, event):
                fit.changes[wanted.position] = event._replace(position=wanted.position)
                fit.positions[event.position] = wanted.position
            elif wanted.gate and wanted.literal != TRUE and not wanted.is_send:
                fit.changes[wanted.position] = wanted._replace(literal=FALSE)
                continue
            else:
                return None
        event = next(waiting, None)
    return fit if event is None else None


def _may_stand_for(wanted: Action, event: Action) -> bool:
    if (wanted.literal == TRUE) != (event.literal == TRUE):
        return False
    is_free = not wanted.is_send and (wanted.gate or wanted.call or wanted.channel)
    return (
        bool(is_free) and wanted.changed(event.change)._replace(position=event.position, literal=event.literal) == event
    )
