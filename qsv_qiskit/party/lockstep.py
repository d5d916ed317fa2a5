"""Run one party program at every party, round by round, passing the messages along the links.

Each program is a generator. In a round, every party in turn runs to its next `yield`. A bare `yield` ends its round,
and once all have done so, their outboxes become the inboxes with which they are resumed. A party may instead yield a
request of `requests.py`, which a `Service` answers:

    a Tabulation of one party's function    at once, and the party goes on with its turn
    a Read                                  after all have had their turns, for all that read together
    a stage or a joint Tabulation           only if all parties ask for it; it may take rounds of its own

This is also the one place where faults act. A party that has crashed takes no more turns, and is excused from what all
must ask for together. A lost message is sent like any other, but is put into no inbox.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ..network.model import Network
from ..network.wiring import Link
from ..support.errors import ProtocolError
from ..support.limits import MAX_ROUNDS
from ..support.progress import track
from .actor import Actor
from .bits import Bit
from .host import NeedsValuesError
from .inbox import Inbox
from .injection import Injector
from .requests import Read, StageRequest, Tabulation, stand_in_for

Observer = Callable[[int, Link, object], None]
"""Told of each message that is sent: the round, the link and the message."""


class Service:
    """Answers the requests that parties yield. This base class refuses them all."""

    def read(self, requests: Sequence[Sequence[Bit]]) -> list[tuple[int, ...]]:
        """The values of the bits of each party that reads."""
        raise NeedsValuesError(
            "The program reads, so what it does depends on outcomes, and it is not one circuit. Run it with "
            "run or run_stages on a simulator; or use when= and party.classical, which a device can run."
        )

    def tabulate(self, request: Tabulation, party: int, round_number: int) -> object:
        """What a function of one party's bits gives, as expressions in them; None if it proves to be a sub-protocol."""
        raise NotImplementedError("Only a host that tabulates asks for this.")

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        """All parties' replies to what they ask for together, and the number of rounds that this takes."""
        if isinstance(requests[0], StageRequest):
            raise NeedsValuesError("party.stage needs results from a backend. Run the function with run or run_stages.")
        raise ProtocolError(f"The program yielded {requests[0]!r:.60}. Write a bare `yield`, or `yield from` a helper.")


class OutOfStepError(ProtocolError):
    """The parties did not all ask for the same thing in the same round."""


class EndlessError(ProtocolError):
    """The parties have not returned within the most rounds that a run may take."""


class Finished(NamedTuple):
    """The end of a run: each party's output, and the number of rounds that it took."""

    outputs: list[Any]
    rounds: int


def run_lockstep(
    network: Network,
    actors: Sequence[Actor],
    observer: Observer | None,
    service: Service,
    last_round: int | None = None,
    faults: Injector | None = None,
) -> Finished:
    """Run all programs to their ends, with all parties in the same round at any time.

    With a `last_round`, it stops once that round's messages have arrived. A party that is not done has the output None.
    """
    first_round = actors[0].host.round
    round_number = first_round
    running = _without_crashed(list(enumerate(actors)), faults, round_number)
    replies: Sequence[object] = [None] * len(actors)  # A program is started with None.
    receivers_to_sort = _receivers_with_unordered_ports(network)
    most_rounds = MAX_ROUNDS * (1 + actors[0].party.bound // 8)

    for _ in track(range(most_rounds), "Rounds of messages passed", None):
        requests, senders, some_may_be_done = _take_turns(running, replies, service, round_number)
        while requests and (values_by_party := answer_reads(requests, service)):
            # The readers go on with their turns, in which they may send, end, or ask again.
            for party, values in values_by_party.items():
                requests[party] = actors[party].advance(values)
            requests = {party: request for party, request in requests.items() if request is not None}
            senders = [party for party, actor in running if actor.host.outbox]
            some_may_be_done = True
        if some_may_be_done:
            running = [(party, actor) for party, actor in running if not actor.done]

        if requests:
            all_requests = _requests_of_all(actors, requests, faults, round_number)
            replies, rounds_taken = service.together(all_requests)
            round_number += rounds_taken
        elif running:
            replies = _deliver_messages(network, actors, senders, observer, round_number, receivers_to_sort, faults)
            round_number += 1
        running = _without_crashed(running, faults, round_number)
        if not running or (last_round is not None and round_number > last_round):
            return Finished(_outputs(actors, faults), round_number - first_round)
    raise EndlessError(f"The protocol has not ended after {round_number - first_round:,} rounds. Make it return.")


def _without_crashed(
    running: list[tuple[int, Actor]], faults: Injector | None, round_number: int
) -> list[tuple[int, Actor]]:
    """Those of the running parties that take a turn in this round."""
    if faults is None:
        return running
    faults.note_running([party for party, _ in running], round_number)
    return [(party, actor) for party, actor in running if not faults.has_stopped(party, round_number)]


def _outputs(actors: Sequence[Actor], faults: Injector | None) -> list[object]:
    """What each party has returned. One that has crashed has None, even if it returned in its last round."""
    return [
        actor.output if faults is None or faults.keeps_output(party, actor.host.round) else None
        for party, actor in enumerate(actors)
    ]


def _requests_of_all(
    actors: Sequence[Actor], requests: Mapping[int, object], faults: Injector | None, round_number: int
) -> list[object]:
    """Each party's request for what they do together, with a stand-in for one that has crashed."""
    some_request = next(iter(requests.values()))
    all_requests = []
    for party, actor in enumerate(actors):
        is_excused = faults is not None and _has_crashed(party, actor, faults, round_number)
        all_requests.append(stand_in_for(some_request) if is_excused else requests.get(party))
    check_requests(actors, all_requests, round_number)
    return all_requests


def _has_crashed(party: int, actor: Actor, faults: Injector, round_number: int) -> bool:
    """Whether a party has crashed before this round. One that has ended its whole run can crash no more."""
    has_ended = actor.done and not faults.is_inner
    if has_ended and faults.crash_round(party) != actor.host.round:
        return False
    return faults.has_stopped(party, round_number)


def _take_turns(
    running: list[tuple[int, Actor]], replies: Sequence[object], service: Service, round_number: int
) -> tuple[dict[int, object], list[int], bool]:
    """Resume each running party with its reply, until it ends its round, returns, or must wait for the others.

    Gives the requests by party, the parties that have sent something, and whether any program has returned.
    """
    requests: dict[int, object] = {}
    senders = []
    some_are_done = False
    for party, actor in running:
        host = actor.host
        host.round = round_number
        request = actor.advance(replies[party])
        # The test for None comes first because it is the quickest, and nearly every turn ends so.
        while request is not None and isinstance(request, Tabulation) and not request.is_joint:
            request = actor.advance(service.tabulate(request, party, round_number))
        if request is not None:
            requests[party] = request
        elif host.outbox:
            senders.append(party)
        elif actor.done:
            some_are_done = True
    return requests, senders, some_are_done


def answer_reads(requests: Mapping[int, object], service: Service) -> dict[int, object]:
    """The values for each party whose request is a `Read`. The service gets all these requests at once."""
    bits_by_party = {party: request.bits for party, request in requests.items() if isinstance(request, Read)}
    if not bits_by_party:
        return {}
    values = service.read(list(bits_by_party.values()))
    return dict(zip(bits_by_party, values, strict=True))


def _receivers_with_unordered_ports(network: Network) -> list[int]:
    """The parties whose inboxes must be sorted by in-port.

    Messages are delivered sender by sender, which for most parties is already the order of their in-ports.
    """
    return [
        receiver
        for receiver, links in enumerate(network.incoming)
        if any(link.tail >= next_link.tail for link, next_link in pairwise(links))
    ]


def _deliver_messages(
    network: Network,
    actors: Sequence[Actor],
    senders: list[int],
    observer: Observer | None,
    round_number: int,
    receivers_to_sort: list[int],
    faults: Injector | None,
) -> list[Inbox]:
    """Empty the senders' outboxes along their links, and give each party's inbox, in the order of its in-ports."""
    inboxes = [Inbox() for _ in actors]
    outgoing = network.outgoing
    for sender in senders:
        host = actors[sender].host
        links = outgoing[sender]
        for port, message in host.outbox.items():
            link = links[port - 1]
            if faults is not None:
                faults.note_message(round_number, link)
            if faults is None or not faults.loses(round_number, link):
                inboxes[link.head][link.in_port] = message
            if observer is not None:
                observer(round_number, link, message)
        host.outbox.clear()
        if host.departing:
            deliver_qubits(network, actors, sender)
    for receiver in receivers_to_sort:
        if len(inboxes[receiver]) > 1:
            inboxes[receiver] = Inbox(sorted(inboxes[receiver].items()))
    return inboxes


def deliver_qubits(network: Network, actors: Sequence[Actor], sender: int) -> None:
    """Let the qubits that a party has sent in this round belong to their receivers."""
    host = actors[sender].host
    for port, qubit in host.departing:
        receiver = network.outgoing[sender][port - 1].head
        qubit._host = actors[receiver].host
    host.departing.clear()


def check_requests(actors: Sequence[Actor], requests: list[object], round_number: int) -> None:
    """Refuse a joint request unless every party makes one of the same kind, and none has a message waiting."""
    if len({type(request) for request in requests}) > 1:
        raise OutOfStepError(
            f"Round {round_number}: only some parties yielded a value or began a sub-protocol. "
            "All must call party.classical or party.stage in the same round."
        )
    if any(actor.host.outbox for actor in actors):
        raise ProtocolError(f"Round {round_number}: a message is waiting. End the round with a bare `yield` first.")
