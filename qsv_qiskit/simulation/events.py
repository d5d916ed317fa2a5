"""Prepare a circuit for the walk: each gate waits until a measurement needs it, which keeps states small."""

from collections.abc import Callable
from typing import NamedTuple

from ..party.logic import FALSE, TRUE, Logic
from .reading import MEASURE, RESET, STORE, Action

_MOST_MEASURED_AT_ONCE = 4


class Measurement(NamedTuple):
    """Measure some qubits together and return them to |0⟩."""

    qubits: tuple[int, ...]
    labels: tuple[int, ...]
    clbits: tuple[int, ...]
    """-1 for a reset, whose outcome nobody learns."""


Event = Action | Measurement


def events_of(actions: list[Action], source: Logic, logic: Logic) -> tuple[list[Event], Callable[[int], int]]:
    """The events, with conditions moved from `source` to `logic`; and what each clbit holds at the end.

    Variables of `logic` are labelled with the positions of the measurements.
    """
    holds: dict[int, int] = {}
    just_measured: dict[int, int] = {}
    last_gate: dict[int, int] = {}
    waiting: dict[int, tuple[Action, list[int]]] = {}
    events: list[Event] = []

    def meaning(clbit: int) -> int:
        return holds.get(clbit, FALSE)

    def moved(literal: int) -> int:
        return literal if literal <= TRUE else logic.adopt(source, [literal], meaning)[literal]

    def hold_back(number: int, gate: Action) -> None:
        waiting[number] = (gate, [last_gate[qubit] for qubit in gate.qubits if qubit in last_gate])
        last_gate.update(dict.fromkeys(gate.qubits, number))

    def release(qubit: int) -> None:
        due, stack = {}, [last_gate.get(qubit, -1)]
        while stack:
            if (number := stack.pop()) in waiting:
                due[number], earlier = waiting.pop(number)
                stack += earlier
        events.extend(due[number] for number in sorted(due))

    width = 1 + max((len(action.qubits) for action in actions), default=0)
    for count, action in enumerate(actions):
        if action.name == RESET and just_measured.pop(action.qubits[0], None) is not None:
            continue
        for offset, qubit in enumerate(action.qubits):
            if qubit in just_measured:  # It is used again as it was left, so put its value back.
                hold_back(
                    width * count + offset, Action(action.position, "x", (qubit,), literal=just_measured.pop(qubit))
                )
        if action.name == STORE:
            holds[action.clbit] = moved(action.literal)
        elif action.name in (MEASURE, RESET):
            release(action.qubits[0])
            _add_measurement(events, Measurement(action.qubits, (action.position,), (action.clbit,)))
            if action.name == MEASURE:
                holds[action.clbit] = just_measured[action.qubits[0]] = logic.variable(action.position)
        else:
            hold_back(width * count + width - 1, action._replace(literal=moved(action.literal)))
    return events, meaning


def _add_measurement(events: list[Event], new: Measurement) -> None:
    last = events[-1] if events else None
    if isinstance(last, Measurement) and len(last.qubits) < _MOST_MEASURED_AT_ONCE and new.qubits[0] not in last.qubits:
        events[-1] = Measurement(last.qubits + new.qubits, last.labels + new.labels, last.clbits + new.clbits)
    else:
        events.append(new)
