"""A circuit as a flat list of actions. Simulations and checks start from these, and not from the parties' programs.

Each kind of action is a class, and `Action` is their union. Each *engine*, that is, each way to simulate, goes through
the kinds in a `match` that ends in `assert_never`. So do `literal_read_by` and `clbits_written_by`, on which the checks
rely. So mypy lists the places that a new kind must reach. A parity measurement with its correction is:

    Unitary(0, "cx", (0, 1), …)
    Measurement(1, qubit=1, clbit=0)
    Unitary(2, "x", (2,), …, condition=logic.variable(0))

A condition is a *literal*: an int that names a Boolean expression in a `Logic`. Here its variables are the clbits.

A *send* takes a qubit from one party to another, and is a swap with a special label. A *shot* is one run of a circuit.
The noise on a qubit that waits depends on how long the protocol's rounds last, which on fibre differs from shot to
shot.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol, assert_never

from ..party.logic import TRUE, Logic
from ..support.errors import InvariantError
from .channels import Channel
from .gate_matrix import GateMatrix

SEND = "send"
"""The label of the swap that is a send."""
LOOP_SEND = "send (loop)"
"""The label of the identity that is a send from a party to itself."""
CALL = "call"
"""The name of the instruction that calls a classical function."""

PauliChances = tuple[float, float, float, float]
"""The chances of I, X, Y and Z."""


class Subroutine(Protocol):
    """A classical function that a circuit calls."""

    def results(self, row: int) -> Sequence[bool]:
        """Its output bits, where bit k of `row` is argument k."""

    def results_of_all(self, requests: Sequence[tuple["Subroutine", int]]) -> Sequence[Sequence[bool]]:
        """The `results` of each subroutine on its row, perhaps by a quicker way than one after another.

        It serves circuits that are alike but for the function that they call. Any one of those functions can be asked.
        """

    def __hash__(self) -> int: ...


@dataclass(frozen=True, slots=True)
class Unitary:
    """A gate, which is applied where its condition holds."""

    position: int
    """The index of its instruction in the circuit. Noise shares the position of the instruction that causes it."""
    name: str
    qubits: tuple[int, ...]
    matrix: GateMatrix
    condition: int = TRUE
    is_send: bool = False
    """Whether it is labelled as a send, which takes the state of its first qubit to its last."""


@dataclass(frozen=True, slots=True)
class OnOneQubit:
    """What the actions on a single qubit have in common. None of them has a condition."""

    position: int
    qubit: int
    condition: ClassVar[int] = TRUE

    @property
    def qubits(self) -> tuple[int, ...]:
        return (self.qubit,)


@dataclass(frozen=True, slots=True)
class Measurement(OnOneQubit):
    """A measurement in the computational basis, which leaves the qubit in the state that it found."""

    clbit: int
    name: ClassVar[str] = "measure"


@dataclass(frozen=True, slots=True)
class Reset(OnOneQubit):
    """A return to |0⟩."""

    name: ClassVar[str] = "reset"


@dataclass(frozen=True, slots=True)
class Store:
    """An assignment to a clbit of the value of a literal."""

    position: int
    clbit: int
    value: int
    name: ClassVar[str] = "store"
    qubits: ClassVar[tuple[int, ...]] = ()
    condition: ClassVar[int] = TRUE


@dataclass(frozen=True, slots=True)
class SubroutineCall:
    """A call of a classical function, which reads some clbits and writes others."""

    position: int
    subroutine: Subroutine
    argument_clbits: tuple[int, ...]
    result_clbits: tuple[int, ...]
    name: ClassVar[str] = CALL
    qubits: ClassVar[tuple[int, ...]] = ()
    condition: ClassVar[int] = TRUE


@dataclass(frozen=True, slots=True)
class PauliNoise(OnOneQubit):
    """A random Pauli gate. Every simulator takes it."""

    chances: PauliChances
    name: ClassVar[str] = "noise"


@dataclass(frozen=True, slots=True)
class AmplitudeDamping(OnOneQubit):
    """Noise in which |1⟩ falls to |0⟩ with some chance. Every simulator but Stim takes it."""

    chance: float
    name: ClassVar[str] = "damping"


class SincePair(NamedTuple):
    """Some rounds, without the time in the first of them before a link had made the Bell pair of this name."""

    rounds: range
    pair: Hashable


Span = range | SincePair
"""A stretch of time, whose length differs from shot to shot."""


class Wait(NamedTuple):
    """The rounds of the protocol for which a qubit waits, and the rate per second at which it decays.

    If those rounds last t seconds in a shot, the noise there has the strength 1 − e^(−rate · t).
    """

    rounds: Span
    rate: float


@dataclass(frozen=True, slots=True)
class IdleDamping(OnOneQubit):
    """The amplitude damping of a qubit that waits. Only the sampler takes it, since each shot has its own strength."""

    wait: Wait
    name: ClassVar[str] = "damping"


@dataclass(frozen=True, slots=True)
class IdleDephasing(OnOneQubit):
    """The loss of phase of a qubit that waits. Only the sampler takes it, since each shot has its own strength."""

    wait: Wait
    name: ClassVar[str] = "dephasing"


@dataclass(frozen=True, slots=True)
class ChannelNoise:
    """Any channel, which acts where its condition holds. Only the sampler takes it."""

    position: int
    qubits: tuple[int, ...]
    channel: Channel
    condition: int = TRUE
    name: ClassVar[str] = "kraus"


Noise = PauliNoise | AmplitudeDamping | IdleDamping | IdleDephasing | ChannelNoise
Action = Unitary | Measurement | Reset | Store | SubroutineCall | Noise


class GateChange(NamedTuple):
    """The gate that one circuit has in place of its template's."""

    name: str
    matrix: GateMatrix

    def applied_to(self, gate: Unitary) -> Unitary:
        return Unitary(gate.position, self.name, gate.qubits, self.matrix, gate.condition, gate.is_send)


class CallChange(NamedTuple):
    """The subroutine that one circuit calls in place of its template's."""

    subroutine: Subroutine

    @property
    def name(self) -> str:
        return CALL


Change = GateChange | CallChange


@dataclass(frozen=True, eq=False)
class Listing:
    """One circuit's actions: those of a `template`, which other circuits may share, with some of them changed."""

    template: Sequence[Action]
    logic: Logic
    """The table of the expressions that its literals name."""
    changes: dict[int, Change] = field(default_factory=dict)
    """What differs from the template, by position."""

    @cached_property
    def actions(self) -> list[Action]:
        """The template with the changes made."""
        changes = self.changes
        return [
            _with_change(action, changes[action.position]) if action.position in changes else action
            for action in self.template
        ]


def _with_change(action: Action, change: Change) -> Action:
    """The action with its gate or its subroutine replaced. Noise that shares the position stays as it is."""
    if isinstance(action, Unitary) and isinstance(change, GateChange):
        return change.applied_to(action)
    if isinstance(action, SubroutineCall) and isinstance(change, CallChange):
        return replace(action, subroutine=change.subroutine)
    return action


def is_send(action: Action) -> bool:
    """Whether an action is a gate that is labelled as a send."""
    return isinstance(action, Unitary) and action.is_send


def literal_read_by(action: Action) -> int:
    """The expression in the clbits that an action depends on: the value that it stores, or else its condition."""
    match action:
        case Unitary() | ChannelNoise():
            return action.condition
        case Store():
            return action.value
        case Measurement() | Reset() | PauliNoise() | AmplitudeDamping() | IdleDamping() | IdleDephasing():
            return TRUE
        case SubroutineCall():
            raise InvariantError("The arguments of a call are no single expression.")
        case _:
            assert_never(action)


def clbits_written_by(action: Action) -> tuple[int, ...]:
    """The clbits that an action gives a new value."""
    match action:
        case Unitary() | Reset():
            return ()
        case Measurement() | Store():
            return (action.clbit,)
        case SubroutineCall():
            return action.result_clbits
        case PauliNoise() | AmplitudeDamping() | IdleDamping() | IdleDephasing() | ChannelNoise():
            return ()
        case _:
            assert_never(action)


def with_stores_resolved(actions: Iterable[Action], logic: Logic) -> Iterator[Action]:
    """The actions without their stores. A condition on a stored clbit gets the expression that was stored there.

    It holds for a circuit without calls, in which no measurement writes a clbit that an earlier store has used.
    """
    stored_values: dict[int, int] = {}

    def value_of_clbit(clbit: int) -> int:
        return stored_values.get(clbit, logic.variable(clbit))

    def resolved(literal: int) -> int:
        """A copy of the expression, with each clbit replaced by its value."""
        return logic.adopt(logic, [literal], value_of_clbit)[literal]

    for action in actions:
        match action:
            case Store():
                stored_values[action.clbit] = resolved(action.value)
            case Unitary() | ChannelNoise():
                yield replace(action, condition=resolved(action.condition))
            case Measurement() | Reset() | SubroutineCall():
                yield action
            case PauliNoise() | AmplitudeDamping() | IdleDamping() | IdleDephasing():
                yield action
            case _:
                assert_never(action)
