"""Record all that the members of a coalition see, so that no program has to.

A run with a `Watch` keeps a transcript for each member. It notes the member's coins and measured bits, each message
that reaches it, and each qubit that it gets or gives up. The run stops after the watch's last round, and its outputs
are then replaced by what was seen. So the view after any round is the output of a shorter program, which every
simulator can handle as it does any other.

A member's input is not noted, since views are compared only where that is the same. Nor is what it computes or sends,
which follows from the rest. A member that has returned goes on seeing what arrives.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ..network.wiring import Link
from .bits import Bit
from .host import Qubit
from .measured_numbers import Number
from .message_forms import MessageParts


class Watch(NamedTuple):
    """Whose view a run is to record, and up to when."""

    members: frozenset[int]
    last_round: int | None = None
    """The run stops once the messages of this round have arrived. None lets it go on to its end."""
    keeps_outputs: bool = False
    """Whether the parties' own outputs are needed, as those of a stage are."""

    def within_stage(self, rounds_before: int) -> "Watch":
        """The watch of a sub-protocol that starts after so many rounds, and counts its own from 1."""
        last_round = None if self.last_round is None else self.last_round - rounds_before
        return Watch(self.members, last_round, keeps_outputs=True)


class SightKind(Enum):
    """How a party comes to see something."""

    DRAW = auto()
    """It tosses a coin, or measures a qubit."""
    MESSAGE = auto()
    END_OF_STAGE = auto()
    """A stage hands back its outputs, which shows how long the other parties took."""


class Sight(NamedTuple):
    """One thing that a party has seen, without the values of its numbers."""

    round: int
    kind: SightKind
    where: int | str
    """The in-port of a message, or the register of a draw."""
    form: str
    """Its text with a gap for each number (message_forms.py)."""
    numbers: int
    """How many numbers it holds."""


class HoldingTime(NamedTuple):
    """A party holds a qubit after each round of `range(start, stop)`; or for good, if `stop` is None.

    The range is empty if it makes the qubit and gives it up in one turn.
    """

    start: int
    stop: int | None


@dataclass(frozen=True)
class Sights:
    """All that one party has seen, in order. It is no tuple, which decoding would go through for each branch."""

    items: tuple[Sight, ...] = ()
    qubit_count: int = 0
    """How many qubits it holds now."""
    holding_times: frozenset[HoldingTime] = field(default=frozenset(), compare=False)


class Watched(NamedTuple):
    """What a watched run gives for each party, in place of its output. Only a member's has any sights."""

    output: object
    sights: Sights = Sights()
    numbers: tuple[Number, ...] = ()
    """The numbers of all its sights, one after another."""
    qubits: tuple[Qubit, ...] = ()
    """Those that it holds, in the order in which it got them."""

    def __repr__(self) -> str:
        return f"<a view with the numbers {self.numbers}>" if self.sights.items else repr(self.output)


class _Entry(NamedTuple):
    """One line of a transcript. A qubit that the party makes is an entry without a sight."""

    round: int
    in_port: int
    """It is 0 for what happens in the party's turn, which comes before the round's messages arrive."""
    sight: Sight | None
    parts: MessageParts


class MemberTranscript:
    """The record of one member."""

    def __init__(self) -> None:
        self._entries: list[_Entry] = []
        self._rounds_given_up: dict[Qubit, int] = {}

    def note_new_qubits(self, round_number: int, qubits: Iterable[Qubit]) -> None:
        self._entries.append(_Entry(round_number, 0, None, MessageParts(qubits=list(qubits))))

    def note_qubit_given_up(self, round_number: int, qubit: Qubit) -> None:
        """Note that a qubit is sent or measured."""
        self._rounds_given_up[qubit] = round_number

    def note_draw(self, round_number: int, register: str, bit: Bit) -> None:
        self._note(round_number, SightKind.DRAW, register, bit)

    def note_end_of_stage(self, round_number: int) -> None:
        self._note(round_number, SightKind.END_OF_STAGE, "", None)

    def note_message(self, round_number: int, in_port: int, message: object) -> None:
        self._note(round_number, SightKind.MESSAGE, in_port, message)

    def _note(self, round_number: int, kind: SightKind, where: int | str, value: object) -> None:
        """Take a value apart at once, since the party may change it later."""
        parts = MessageParts()
        form = parts.form_of(value)
        sight = Sight(round_number, kind, where, form, len(parts.numbers))
        in_port = where if isinstance(where, int) else 0
        self._entries.append(_Entry(round_number, in_port, sight, parts))

    def as_output(self, output: object) -> Watched:
        """The transcript so far, with the party's own output."""
        # Messages are delivered in the order in which they were sent, which their receiver cannot see.
        entries = sorted(self._entries, key=lambda entry: (entry.round, entry.in_port))
        held = []
        holding_times = set()
        for entry in entries:
            for qubit in entry.parts.qubits:
                stop = self._rounds_given_up.get(qubit)
                if stop is None:
                    held.append(qubit)
                holding_times.add(HoldingTime(entry.round, stop))
        items = tuple(entry.sight for entry in entries if entry.sight)
        numbers = tuple(number for entry in entries for number in entry.parts.numbers)
        return Watched(output, Sights(items, len(held), frozenset(holding_times)), numbers, tuple(held))


class Transcripts:
    """The transcripts of one watched run."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self.of_member = {member: MemberTranscript() for member in watch.members}

    def note_message(self, round_number: int, link: Link, message: object) -> None:
        """Note a message that is delivered, if it goes to a member."""
        if link.head in self.of_member:
            self.of_member[link.head].note_message(round_number, link.in_port, message)

    def as_outputs(self, outputs: Sequence[object]) -> list[Watched]:
        """What stands for the parties' outputs."""
        watched = []
        for party, output in enumerate(outputs):
            kept_output = output if self._watch.keeps_outputs else None
            transcript = self.of_member.get(party)
            watched.append(Watched(kept_output) if transcript is None else transcript.as_output(kept_output))
        return watched
