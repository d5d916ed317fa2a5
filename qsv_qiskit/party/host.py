"""What stands behind one party's API. A host holds nothing about any other party."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from qiskit.circuit import Gate

from ..support.errors import ProtocolError
from .bits import Bit
from .gates import Tunable, Tuned
from .link_pairs import BellPairs

COIN = "flip"
"""The register into which coins are measured."""
RELEASED = "released"
"""The register into which released qubits are measured."""


class Role(Enum):
    """Why a qubit is measured."""

    OUTCOME = auto()
    COIN = auto()
    RELEASE = auto()


class NeedsValuesError(ProtocolError):
    """A party program cannot be compiled to one circuit, as one that reads or stages cannot.

    Give the function itself, with its network, to `run`, `distribution` or `verify`.

    Example:
        >>> def reads(party):
        ...     (heads,) = yield from party.read(party.coin())
        ...     return "heads" if heads else "tails"
        >>> try:
        ...     qsv.compile_protocol(reads, "ring:1")
        ... except qsv.NeedsValuesError:
        ...     sorted(qsv.distribution(reads, "ring:1"))
        [('heads',), ('tails',)]
    """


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

    __slots__ = ("_fate", "_host", "_name", "_wire")

    def __init__(self, host: "Host | None", wire: Wire, is_received: bool = False) -> None:
        self._host = host
        """The host of the party that holds it; None while it is in a message."""
        self._wire = wire
        self._name = None if is_received else wire.name
        """None for a qubit that was received. Its name is no part of a message, so the receiver must not learn it."""
        self._fate: str | None = None
        """How the handle ended, such as "sent in round 2"; None while it can be used."""

    def __repr__(self) -> str:
        return "<Qubit>" if self._name is None else f"<Qubit {self._name}>"

    def __deepcopy__(self, memo: object) -> "Qubit":
        return self  # The same handle: a qubit cannot be cloned.


def wire_of(qubit: Qubit) -> Wire:
    """The physical qubit behind a handle, even one that has ended."""
    return qubit._wire


def is_held(qubit: Qubit) -> bool:
    """Whether the handle has not ended: its qubit was not sent, measured, released or returned."""
    return qubit._fate is None


@dataclass(frozen=True)
class Shared:
    """One party's output of a classical program that runs once, beside all circuits."""

    value: object
    rounds: int
    """How many rounds that program takes. The party may see the value only after them."""


class Recorder(Protocol):
    """Is told what a party sees and holds. A `MemberTranscript` is one."""

    def note_new_qubits(self, round_number: int, qubits: Iterable[Qubit]) -> None: ...
    def note_qubit_given_up(self, round_number: int, qubit: Qubit) -> None: ...
    def note_draw(self, round_number: int, register: str, bit: Bit) -> None: ...
    def note_end_of_stage(self, round_number: int) -> None: ...


class Host:
    """The equipment behind one `Party`: the state of its run, and the methods through which it acts on qubits.

    This base class serves a classical party, and refuses to make qubits. Its subclasses add the quantum part: in a
    trace they record what the party does, and in a replay they hand out one shot's outcomes.
    """

    tabulates = False
    """Whether measured bits have no values here, so that a classical function must be run on all their values."""

    def __init__(
        self,
        shared: Mapping[str, Shared] | None = None,
        toss: Callable[[float], int] | None = None,
        first_round: int = 1,
    ) -> None:
        """Equip a party whose program has not started yet."""
        self.shared = shared or {}
        """What `party.shared` gives, by name."""
        self.toss = toss
        """Gives a coin's value at once, from its chance. Without it, a coin is a measured qubit."""
        self.preshared: tuple[Wire, ...] = ()
        """The party's qubits of the state that was shared in advance."""
        self.input_qubits: tuple[Wire, ...] = ()
        self.transcript: Recorder | None = None
        """It is there if the party's view is being recorded."""

        # The runner keeps these up to date.
        self.round = first_round
        self.is_active = False
        """Whether it is this party's turn. Only then can it act."""
        self.is_done = False
        """Whether its program has returned."""
        self.has_failed = False
        """Whether its program has raised an exception of Python's own, or a `NoneError`."""

        # The party's methods fill these in.
        self.outbox: dict[int, object] = {}
        """This round's message for each out-port."""
        self.departing: list[tuple[int, Qubit]] = []
        """For each qubit in the outbox, its out-port and the handle that the receiver will get."""
        self.bell_pairs: BellPairs[Wire] = BellPairs()
        self.steps: list[tuple[int, str]] = []
        """For each `party.step` so far, the round in which it began and its label."""
        self.has_read = False
        """Whether the party has been given the value of a measured bit."""
        self.withheld_bits = 0
        """How many coins and arguments of classical functions would have had a value in a run with real values."""
        self.unstarted: list[str] = []
        """The methods that were called without `yield from`, so far."""

        # Only the audit, which runs a party again to see that it does the same, uses these.
        self.operation_log: list[object] | None = None
        """The operations of the party in this turn; None if it is not audited."""
        self.draws: list[Bit] = []
        """Every bit that this host has given the party, if it is audited."""

    def check_turn(self) -> None:
        """Refuse to act unless it is the party's turn."""
        if not self.is_active:
            # With real values a classical function runs within the turn, so there the program may work.
            error_class = NeedsValuesError if self.tabulates else ProtocolError
            raise error_class(
                "The party cannot act here: within a classical function, a Tunable or a stage that it called, or after "
                "its run. Return a value from there and act on that, and in a stage use the stage's own party."
            )

    def log_operation(self, *operation: object) -> None:
        """Under an audit, record an operation of the party: what it is, and then its arguments."""
        if self.operation_log is not None:
            self.operation_log.append(operation)

    def log_draw(self, bit: Bit) -> None:
        """Under an audit, record a bit that the party is given, so that it can be given the same one again."""
        if self.operation_log is not None:
            self.draws.append(bit)

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        """Make a register of qubits in |0⟩, which a classical party cannot."""
        raise ProtocolError("This part of the protocol is classical. Use qubits in a program that is compiled.")

    def tuned(self, tunable: Tunable) -> Tuned:
        """The gate that a `Tunable` gives for each setting. Only a trace has a use for them, so here there are none."""
        return Tuned(())

    def gate(self, gate: Gate | Tuned, wires: tuple[Wire, ...], when: Bit) -> None:
        """Note a gate that applies where the bit `when` is 1; only a trace has a use for it."""

    def sent(self, wire: Wire, port: int) -> None:
        """Note that a qubit leaves on an out-port; only a trace has a use for it."""

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        """Measure a qubit into the next bit of the register named `into`, and give the outcome."""
        raise NotImplementedError("A host that makes qubits must also measure them.")

    def stored(self, bit: Bit) -> Bit:
        """A bit with the same value, in a clbit of its own. Without a circuit, that is the bit itself."""
        return bit
