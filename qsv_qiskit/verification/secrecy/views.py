"""What the two methods share: the parts of a view, their names in a report, and how far apart two views are."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, Self

from ...network.model import Network
from ...party.host import COIN
from ...party.message_forms import filled_form
from ...party.transcript import HoldingTime, Sight, SightKind, Sights
from ...support.display import counted

_MOST_PARTS_SHOWN = 6
_LONGEST_MESSAGE_SHOWN = 120


class MemberView(NamedTuple):
    """The classical part of one member's view, in the main program or in one sub-protocol of a stage."""

    party: int
    stage: str
    """The sub-protocol's path, such as "1/left/"; or "" for the main program."""
    rounds_before: int
    """The rounds that had passed when that began."""
    sights: Sights
    numbers: tuple[object, ...]

    def parts(self) -> Iterator[tuple["Occasion", Sight, tuple[object, ...]]]:
        """Each thing that the member has seen, with its occasion and its numbers."""
        start = 0
        counts = Counter[tuple[SightKind, int | str]]()
        for sight in self.sights.items:
            serial_number = 0 if sight.kind is SightKind.MESSAGE else counts[sight.kind, sight.where]
            counts[sight.kind, sight.where] += 1
            round_number = self.rounds_before + sight.round
            occasion = Occasion(round_number, self.party, self.stage, sight.kind, sight.where, serial_number)
            yield occasion, sight, self.numbers[start : start + sight.numbers]
            start += sight.numbers


ClassicalView = tuple[MemberView, ...]
"""All that the coalition has seen in one branch."""


class Occasion(NamedTuple):
    """When, where and how the coalition may see something."""

    round: int
    party: int
    stage: str
    kind: SightKind
    where: int | str
    """The in-port of a message, or the register of a draw."""
    serial_number: int
    """Which bit of the register, or which stage, it is. They count from 0."""

    def order(self) -> tuple[bool, int, int, str, str]:
        """A key that sorts what comes from outside before the members' own draws, and each of those by time."""
        return self.kind is SightKind.DRAW, self.round, self.party, self.stage, f"{self.where:>9}{self.serial_number:9}"

    def told(self, network: Network, text: str | None) -> str:
        """A clause that says what was seen here, given its text; or that nothing was."""
        who = f"party {network.names[self.party]!r}"
        if text is not None and len(text) > _LONGEST_MESSAGE_SHOWN:
            text = text[:_LONGEST_MESSAGE_SHOWN] + "…"
        match self.kind:
            case SightKind.MESSAGE:
                sender = network.names[network.incoming[self.party][int(self.where) - 1].tail]
                clause = f"{who} gets {text or 'nothing'} on in-port {self.where} (from {sender!r})"
            case SightKind.DRAW:
                verb = "tosses" if self.where == COIN else "measures"
                clause = f"{who} {verb} {text or 'nothing'} as {self.where}[{self.serial_number}]"
            case SightKind.END_OF_STAGE:
                clause = f"{who} {'sees' if text else 'does not see'} stage {self.serial_number + 1} end"
        within = f", within the stage {self.stage.rstrip('/')}" if self.stage else ""
        return f"{clause} in round {self.round}{within}"


def texts_by_occasion(members: Iterable[MemberView]) -> dict[Occasion, str]:
    """The text of all that these members have seen."""
    return {
        occasion: filled_form(sight.form, numbers) for member in members for occasion, sight, numbers in member.parts()
    }


def joined(clauses: Sequence[str]) -> str:
    """The first few clauses as one, with the number of the others."""
    text = "; ".join(clauses[:_MOST_PARTS_SHOWN])
    if len(clauses) > _MOST_PARTS_SHOWN:
        text += f"; and {counted(len(clauses) - _MOST_PARTS_SHOWN, 'more part')} of the view"
    return text


@dataclass
class Exposure:
    """When a coalition learns something new, and when it holds qubits, in any branch."""

    arrivals: set[int] = field(default_factory=set)
    """The rounds in which it sees something that comes from outside a member."""
    holding_times: set[HoldingTime] = field(default_factory=set)
    blind_round: int | None = None
    """A round within which the coalition may know more than any view shows (stage_ends.py)."""

    @property
    def ever_holds_qubits(self) -> bool:
        """Whether it has a qubit after some round."""
        return any(start != stop for start, stop in self.holding_times)

    def add(self, member: MemberView) -> None:
        """Take in what one member has seen and held in some branch."""
        offset = member.rounds_before
        self.arrivals.update(offset + sight.round for sight in member.sights.items if sight.kind is not SightKind.DRAW)
        for start, stop in member.sights.holding_times:
            self.holding_times.add(HoldingTime(offset + start, None if stop is None else offset + stop))

    def holds_qubits_after(self, round_number: int) -> bool:
        started = (stop for start, stop in self.holding_times if start <= round_number)
        return any(stop is None or round_number < stop for stop in started)


class Separation(NamedTuple):
    """How far apart two views are."""

    found: float
    """The trace distance between the branches that were followed."""
    slack: float = 0.0
    """By how much the other branches could change that, either way."""
    is_real: bool = False
    """Whether the views surely differ, however little."""
    doubt: str | None = None
    """Why they might differ although no difference was found."""

    @property
    def least(self) -> float:
        """A lower bound on the distance, which is exact without slack."""
        return max(0.0, self.found - self.slack)


class CoalitionView(Protocol):
    """A coalition's view of one case after one round, over all branches."""

    exposure: Exposure
    unexplored: float
    """The chance of the branches whose view is not known."""

    def separation_from(self, other: Self) -> Separation: ...

    def what_differs_from(self, other: Self) -> str:
        """Sentences on the part of the view that tells this case, "the first", from the other."""
