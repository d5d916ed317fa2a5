"""What stands behind one party's API. A host holds nothing about any other party."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from qiskit.circuit import Gate

from ..support.errors import ProtocolError
from .bits import Bit
from .gates import Tunable, Tuned

COIN, RELEASED = "flip", "released"
"""The registers into which coins and released qubits are measured."""


class Role(Enum):
    """Why a qubit is measured."""

    OUTCOME = auto()
    COIN = auto()
    RELEASE = auto()


class NeedsValuesError(ProtocolError):
    """The program cannot be one circuit, but `run_stages` can run it."""


class Wire:
    """Stands for a physical qubit, through all its sends."""

    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        self.name = name


class Qubit:
    """A party's handle on a qubit, from `party.qubit` or a message. Sending or measuring it ends the handle.

    Example:
        >>> def hand_on(party):
        ...     party.send(1, party.qubit())
        ...     inbox = yield
        ...     return isinstance(inbox[1], qsv.Qubit), party.measure(inbox[1])
        >>> qsv.run_stages(hand_on, "ring:2").outputs["0"]
        (True, 0)
    """

    __slots__ = ("_fate", "_host", "_wire")

    def __init__(self, host: "Host | None", wire: Wire) -> None:
        self._host = host
        self._wire = wire
        self._fate: str | None = None

    def __repr__(self) -> str:
        return f"<Qubit {self._wire.name}>"

    def __deepcopy__(self, memo: object) -> "Qubit":
        return self  # The same handle: a qubit cannot be cloned.


def wire_of(qubit: Qubit) -> Wire:
    return qubit._wire


def is_held(qubit: Qubit) -> bool:
    return qubit._fate is None


@dataclass(frozen=True)
class Shared:
    """One party's output of a classical program that runs once, beside all circuits."""

    value: object
    rounds: int


class Host:
    """A classical party's equipment. Tracing and replay add the quantum part."""

    tabulates = False
    """Whether measured bits have no values here, so that a classical sub-protocol must be run on all."""

    def __init__(
        self,
        shared: Mapping[str, Shared] | None = None,
        toss: Callable[[float], int] | None = None,
        first_round: int = 1,
    ) -> None:
        self.shared = shared or {}
        self.toss = toss
        """Gives a coin's value at once. Without it, a coin is a measured qubit."""
        self.round = first_round
        self.is_done = self.has_failed = False
        self.is_active = False
        """Whether it is this party's turn. Only then can it act."""
        self.has_read = False
        self.withheld_bits = 0
        """How many coins and arguments of classical functions would have had a value in a run with real values."""
        self.preshared: tuple[Wire, ...] = ()
        self.steps: list[tuple[int, str]] = []
        """Each step so far, with the round in which it began."""
        self.outbox: dict[int, object] = {}
        self.departing: list[tuple[int, Qubit]] = []
        self.unstarted: list[str] = []
        """The methods that were called without `yield from`, so far."""
        self.operation_log: list[object] | None = None
        """Under an audit: what the party has done in this turn."""
        self.draws: list[Bit] = []
        """Under an audit: every bit that this host has given the party."""

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        raise ProtocolError("This part of the protocol is classical. Use qubits in a program that is compiled.")

    def tuned(self, tunable: Tunable) -> Tuned:
        """Only a trace has a use for the gates."""
        return Tuned(())

    def gate(self, gate: Gate | Tuned, wires: tuple[Wire, ...], when: Bit) -> None:
        """Note a gate; only a trace has a use for it."""

    def sent(self, wire: Wire, port: int) -> None:
        """Note a send; only a trace has a use for it."""

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        raise NotImplementedError("A host that makes qubits must also measure them.")

    def stored(self, bit: Bit) -> Bit:
        """The same value in a clbit of its own."""
        return bit
