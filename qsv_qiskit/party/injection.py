"""One pattern of faults on one network, in the form in which the exchange of messages (lockstep.py) applies it.

A pattern counts the rounds of the whole run. A stage's sub-protocols and a `SideBySide`'s programs count theirs from 1,
so each gets an `Injector` that knows how many rounds came before. Such a run is *inner*: a party that returns from it
in the round of its crash still has the rest of that round, and needs its output for that.

A run *breaks off* when faults make a party fail, as by a message that it counts on (break_offs.py). Nobody then has an
output. To show what happened up to there, the run is *cut*: it is made again, and stopped before the round that fails.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..network.model import Network
from ..network.wiring import Link
from ..support.display import listed
from ..support.errors import InputError, warn
from .faults import Faults, LostMessage

NOT_WITH_DELAYS = "Crashes and lost messages count rounds, which asynchronous links lack. Leave out the delay seed."
NOT_ON_FIBRE = (
    "The model of fibre tries each send until it arrives, so it has no crashes or lost messages. Use link_noise "
    "with them, or leave them out."
)
_ROUNDS_SHOWN_OF_AN_ENDLESS_RUN = 10


class BreakOff(NamedTuple):
    """Why a run could not go on under its faults."""

    round: int
    """The round of the whole run in which that showed."""
    words: str
    """A sentence that says who failed, and how."""
    party: int | None = None
    """The party that failed, if it was one alone."""
    is_endless: bool = False
    """Whether it was stopped for taking too many rounds."""


@dataclass
class FaultSites:
    """Where a fault could have struck in the runs so far. Rounds are those of the whole run."""

    last_rounds: dict[int, int] = field(default_factory=lambda: defaultdict(int))
    """For each party, the last round in which it had not returned yet."""
    messages: set[tuple[int, Link]] = field(default_factory=set)
    """The round and the link of each message that was sent."""
    has_endless_run: bool = False


@dataclass(frozen=True)
class Injector:
    """Tells a run which parties have crashed and which messages are lost. Its methods take the run's own rounds."""

    pattern: Faults
    network: Network
    crash_rounds: Mapping[int, int]
    """By the party's index, in rounds of the whole run."""
    lost: frozenset[tuple[int, Link]]
    """The round of the whole run and the link, for each lost message."""
    sites: FaultSites = field(default_factory=FaultSites)
    """All runs under this pattern add to it, the inner ones too."""
    rounds_before: int = 0
    is_inner: bool = False
    cut_by: BreakOff | None = None
    """If the run is cut: that before whose round all parties stop."""

    @classmethod
    def of(cls, pattern: Faults, network: Network) -> "Injector":
        """Find a pattern's parties and links in a network, and refuse any that it lacks."""
        crash_rounds = {network.index(name): round_number for name, round_number in pattern.crashed.items()}
        lost = frozenset((message[2], _link_of(message, network)) for message in pattern.lost)
        return cls(pattern, network, crash_rounds, lost)

    @property
    def disturbs_messages(self) -> bool:
        """Whether the run may differ from one without faults."""
        loses_some = any(round_number > self.rounds_before for round_number, _ in self.lost)
        return bool(self.crash_rounds or loses_some or self.cut_by)

    @property
    def fault_rounds(self) -> list[int]:
        """The round of the whole run for each crash and each lost message."""
        return [*self.crash_rounds.values(), *(round_number for round_number, _ in self.lost)]

    def after(self, rounds: int) -> "Injector":
        """The injector of a run that starts after so many rounds of this one."""
        return replace(self, rounds_before=self.rounds_before + rounds)

    def inner(self) -> "Injector":
        """The injector of a run from which the parties come back with its outputs."""
        return replace(self, is_inner=True)

    def cut(self, break_off: BreakOff) -> "Injector":
        """The injector that stops all parties before the round in which the run breaks off.

        A run that never ends is stopped a few rounds after its last fault, so that it can be drawn.
        """
        if break_off.is_endless:
            last_shown = max([self.rounds_before, *self.fault_rounds]) + _ROUNDS_SHOWN_OF_AN_ENDLESS_RUN
            break_off = break_off._replace(round=min(break_off.round, last_shown + 1))
        return replace(self, cut_by=break_off)

    def crash_round(self, party: int) -> int | None:
        """The round in which a party crashes, if it does. It is below 1 if that was before this run."""
        crash_round = self.crash_rounds.get(party)
        return None if crash_round is None else crash_round - self.rounds_before

    def has_stopped(self, party: int, round_number: int) -> bool:
        """Whether it is too late for a party to take a turn in this round."""
        if self.cut_by is not None and self.rounds_before + round_number >= self.cut_by.round:
            return True
        crash_round = self.crash_round(party)
        return crash_round is not None and crash_round < round_number

    def keeps_output(self, party: int, round_of_return: int) -> bool:
        """Whether a party that returns in this round has an output."""
        return self.is_inner or self.crash_round(party) != round_of_return

    def loses(self, round_number: int, link: Link) -> bool:
        """Whether a message on this link is lost in this round."""
        return (self.rounds_before + round_number, link) in self.lost

    def note_running(self, parties: Iterable[int], round_number: int) -> None:
        """Note that these parties are running in this round. In an inner run, so are those that wait for its end."""
        if self.is_inner:
            parties = range(self.network.size)
        last_rounds = self.sites.last_rounds
        for party in parties:
            last_rounds[party] = max(last_rounds[party], self.rounds_before + round_number)

    def note_message(self, round_number: int, link: Link) -> None:
        self.sites.messages.add((self.rounds_before + round_number, link))


def warn_of_idle_faults(faults: Injector | None) -> None:
    """After all runs under a pattern, warn of each crash and each loss that found nothing to strike."""
    if faults is None:
        return
    names = faults.network.names
    idle = [
        f"the run of party {names[party]!r} was over before round {round_number}"
        for party, round_number in faults.crash_rounds.items()
        if faults.sites.last_rounds[party] < round_number
    ]
    for round_number, link in sorted(faults.lost - faults.sites.messages):
        idle.append(f"{names[link.tail]!r} sent nothing to {names[link.head]!r} in round {round_number}")
    if idle:
        warn(f"Some of the faults had no effect: {listed(idle)}.")


def lost_message(network: Network, round_number: int, link: Link) -> LostMessage:
    """A message as a pattern names it. It has the out-port only where the two parties do not settle the link."""
    sender, receiver = network.names[link.tail], network.names[link.head]
    if len(_links_between(network, link.tail, link.head)) == 1:
        return sender, receiver, round_number
    return sender, receiver, round_number, link.out_port


def _links_between(network: Network, sender: int, receiver: int) -> list[Link]:
    return [link for link in network.outgoing[sender] if link.head == receiver]


def _link_of(message: LostMessage, network: Network) -> Link:
    """The one link on which a pattern's message travels."""
    sender, receiver = map(network.index, message[:2])
    ends = f"from {message[0]!r} to {message[1]!r}"
    links = _links_between(network, sender, receiver)
    if not links:
        neighbours = dict.fromkeys(repr(network.names[link.head]) for link in network.outgoing[sender])
        remedy = f"Party {message[0]!r} sends to {listed(list(neighbours)) or 'nobody'}."
        raise InputError(f"There is no link {ends}, so no message can be lost on it. {remedy}")
    ports = listed([link.out_port for link in links])
    if len(message) == 4:
        links = [link for link in links if link.out_port == message[3]]
    if len(links) != 1:
        raise InputError(f"The links {ends} have the out-ports {ports}. Add one of those after the message's round.")
    return links[0]
