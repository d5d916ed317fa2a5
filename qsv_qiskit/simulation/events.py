"""A circuit as events, which the engines run. Unlike actions, events refer to no clbit's present content.

A clbit can be overwritten, so an action's meaning depends on where it stands. In an event each condition is a literal
(an int that names a Boolean expression) over the measurements' outcomes themselves, each a variable with its own label.
Stores are thus gone, and events on different qubits can be reordered, as long as each follows those whose outcomes it
reads. For example:

    actions                            events
    0: measure q0 into c0              Readout of q0, as the variable v0
    1: store NOT c0 into c1
    2: x on q1, if c1                  x on q1, if NOT v0

A readout also returns its qubit to |0⟩, which lets an engine forget the qubit at once.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, assert_never

from ..party.logic import FALSE, TRUE, Logic
from ..support.errors import InvariantError
from .actions import (
    Action,
    AmplitudeDamping,
    CallChange,
    Change,
    ChannelNoise,
    GateChange,
    IdleDamping,
    IdleDephasing,
    Measurement,
    Noise,
    OnOneQubit,
    PauliNoise,
    Reset,
    Store,
    Subroutine,
    SubroutineCall,
    Unitary,
)
from .gate_matrix import PAULI_X

NO_INSTRUCTION = -1
"""The position of an event that stands for no instruction of the circuit."""

_LABELS_PER_RESULT = 1 << 40
"""More than any position, so that the results of calls get labels that no measurement has."""


@dataclass(frozen=True, slots=True)
class Readout(OnOneQubit):
    """A measurement that returns its qubit to |0⟩."""

    clbit: int
    label: int
    """The label of the variable that stands for its outcome."""


@dataclass(frozen=True, slots=True)
class CallEvent:
    """A call of a classical function on some literals. Each of its results is a new variable."""

    position: int
    subroutine: Subroutine
    arguments: tuple[int, ...]
    results: tuple[int, ...]
    qubits: ClassVar[tuple[int, ...]] = ()
    condition: ClassVar[int] = TRUE


Event = Unitary | Readout | Reset | CallEvent | Noise


def event_with_change(event: Event, change: Change) -> Event:
    """The event with its gate or its subroutine replaced. Noise that shares the position stays as it is."""
    if isinstance(event, Unitary) and isinstance(change, GateChange):
        return change.applied_to(event)
    if isinstance(event, CallEvent) and isinstance(change, CallChange):
        return replace(event, subroutine=change.subroutine)
    return event


class EventReader:
    """Turns one circuit's actions into events, by following what each clbit holds."""

    def __init__(self, source: Logic, target: Logic) -> None:
        """The actions' literals are in `source`, and those of the events go into `target`."""
        self._source = source
        self._target = target
        self._contents: dict[int, int] = {}
        self._just_measured: dict[int, int] = {}
        """The outcome of each qubit that has not been touched since it was measured."""
        self._translations: dict[int, int] = {}
        """Literals of the source as literals of the target. They hold until one of `_clbits_read` is overwritten."""
        self._clbits_read: set[int] = set()
        self._forget_translations()

    def content_of(self, clbit: int) -> int:
        """The literal that a clbit holds after the actions read so far."""
        return self._contents.get(clbit, FALSE)

    def read(self, actions: Iterable[Action]) -> list[Event]:
        """The events of these actions, in the same order."""
        events: list[Event] = []
        just_measured = self._just_measured
        for action in actions:
            if isinstance(action, Reset) and action.qubit in just_measured:
                del just_measured[action.qubit]  # Its readout has already cleared it.
                continue
            for qubit in action.qubits:
                if qubit in just_measured:  # It is used again as it was left, so put its value back.
                    events.append(Unitary(NO_INSTRUCTION, "x", (qubit,), PAULI_X, just_measured.pop(qubit)))
            match action:
                case Unitary() | ChannelNoise():
                    events.append(self._with_translated_condition(action))
                case Measurement():
                    events.append(self._readout(action))
                case Store():
                    self._write(action.clbit, self._translated(action.value))
                case SubroutineCall():
                    events.append(self._call(action))
                case Reset() | PauliNoise() | AmplitudeDamping() | IdleDamping() | IdleDephasing():
                    events.append(action)
                case _:
                    assert_never(action)
        return events

    def _with_translated_condition(self, action: Unitary | ChannelNoise) -> Event:
        condition = self._translated(action.condition)
        return action if condition == action.condition else replace(action, condition=condition)

    def _readout(self, measurement: Measurement) -> Readout:
        """The event of a measurement, whose position becomes the label of its outcome."""
        outcome = self._target.variable(measurement.position)
        self._write(measurement.clbit, outcome)
        self._just_measured[measurement.qubit] = outcome
        return Readout(measurement.position, measurement.qubit, measurement.clbit, label=measurement.position)

    def _call(self, call: SubroutineCall) -> CallEvent:
        """The event of a call, with a new variable for each result."""
        arguments = tuple(map(self.content_of, call.argument_clbits))
        labels = [call.position + number * _LABELS_PER_RESULT for number in range(1, len(call.result_clbits) + 1)]
        results = tuple(map(self._target.variable, labels))
        self._contents.update(zip(call.result_clbits, results, strict=True))
        self._forget_translations()
        return CallEvent(call.position, call.subroutine, arguments, results)

    def _translated(self, literal: int) -> int:
        """An expression in the clbits' present contents, as one in the outcomes."""
        if literal not in self._translations:
            self._translations |= self._target.adopt(self._source, [literal], self._read_clbit)
        return self._translations[literal]

    def _read_clbit(self, clbit: int) -> int:
        self._clbits_read.add(clbit)
        return self.content_of(clbit)

    def _write(self, clbit: int, literal: int) -> None:
        if clbit in self._clbits_read:
            self._forget_translations()
        self._contents[clbit] = literal

    def _forget_translations(self) -> None:
        self._translations = {FALSE: FALSE, TRUE: TRUE}
        self._clbits_read = set()


def events_labelled_by_clbit(actions: Iterable[Action]) -> Iterator[Event]:
    """The events of a circuit that is simple enough for its clbits to serve as the labels of its outcomes.

    It writes each clbit once, stores and calls nothing, and resets a measured qubit before it uses it again.
    """
    for action in actions:
        if isinstance(action, Store | SubroutineCall):
            raise InvariantError(f"A circuit whose clbits are its outcomes has a {action.name}.")
        if isinstance(action, Measurement):
            yield Readout(action.position, action.qubit, action.clbit, label=action.clbit)
        else:
            yield action
