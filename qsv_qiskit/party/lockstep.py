"""Run one party program at every party, round by round, passing the messages along the links."""

from collections.abc import Callable, Sequence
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
from .requests import Read, StageRequest, Tabulation

Observer = Callable[[int, Link, object], None]
"""Told of each message: the round, the link and the message."""


class Service:
    """Answers what parties ask for. This one refuses it all."""

    def read(self, requests: Sequence[Sequence[Bit]]) -> list[tuple[int, ...]]:
        """The values of the bits of each party that reads."""
        raise NeedsValuesError(
            "The program reads, so what it does depends on outcomes, and it is not one circuit. Run it with "
            "run or run_stages on a simulator; or use when= and party.classical, which a device can run."
        )

    def tabulate(self, request: Tabulation, party: int, number: int) -> object:
        """What a function of one party's bits gives in round `number`; None if it proves to be a sub-protocol."""
        raise NotImplementedError("Only a host that tabulates asks for this.")

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        """All parties' replies to what they ask for together, and the number of rounds that this takes."""
        if isinstance(requests[0], StageRequest):
            raise NeedsValuesError("party.stage needs results from a backend. Run the function with run or run_stages.")
        raise ProtocolError(f"The program yielded {requests[0]!r:.60}. Write a bare `yield`, or `yield from` a helper.")


class OutOfStepError(ProtocolError):
    """The parties did not all ask for the same thing in the same round."""


class Finished(NamedTuple):
    outputs: list[Any]
    rounds: int


def run_lockstep(network: Network, actors: Sequence[Actor], observer: Observer | None, service: Service) -> Finished:
    first = number = actors[0].host.round
    replies: Sequence[object] = [None] * len(actors)
    running = list(enumerate(actors))
    # Messages are delivered sender by sender, which for most parties is already the order of their in-ports.
    unordered = [
        head for head, links in enumerate(network.incoming) if any(a.tail >= b.tail for a, b in pairwise(links))
    ]
    for _ in track(range(MAX_ROUNDS * (1 + actors[0].party.bound // 8)), "Passing messages", None):
        asking, senders, some_are_done = {}, [], False
        for index, actor in running:
            host = actor.host
            host.round = number
            request = actor.advance(replies[index])
            while request is not None and isinstance(request, Tabulation) and not request.is_joint:
                request = actor.advance(service.tabulate(request, index, number))
            if request is not None:
                asking[index] = request
            elif host.outbox:
                senders.append(index)
            elif actor.done:
                some_are_done = True
        while reads := {index: each.bits for index, each in asking.items() if isinstance(each, Read)}:
            for index, values in zip(reads, service.read(list(reads.values())), strict=True):
                asking[index] = actors[index].advance(values)
            asking = {index: each for index, each in asking.items() if each is not None}
            senders, some_are_done = [index for index, actor in running if actor.host.outbox], True
        if some_are_done:
            running = [pair for pair in running if not pair[1].done]
        if asking:
            requests = [asking.get(index) for index in range(len(actors))]
            check_requests(actors, requests, number)
            replies, taken = service.together(requests)
            number += taken
        elif not running:
            return Finished([actor.output for actor in actors], number - first)
        else:
            replies = _exchange(network, actors, senders, observer, number, unordered)
            number += 1
    raise ProtocolError(f"The protocol has not ended after {number - first:,} rounds. Make it return.")


def hand_qubits_over(network: Network, actors: Sequence[Actor], sender: int) -> None:
    host = actors[sender].host
    for port, qubit in host.departing:
        qubit._host = actors[network.outgoing[sender][port - 1].head].host
    host.departing.clear()


def _exchange(
    network: Network,
    actors: Sequence[Actor],
    senders: list[int],
    observer: Observer | None,
    number: int,
    unordered: list[int],
) -> list[Inbox]:
    inboxes = [Inbox() for _ in actors]
    outgoing = network.outgoing
    for sender in senders:
        host, links = actors[sender].host, outgoing[sender]
        for port, message in host.outbox.items():
            link = links[port - 1]
            inboxes[link[2]][link[3]] = message
            if observer is not None:
                observer(number, link, message)
        host.outbox.clear()
        if host.departing:
            hand_qubits_over(network, actors, sender)
    for receiver in unordered:
        if len(inboxes[receiver]) > 1:
            inboxes[receiver] = Inbox(sorted(inboxes[receiver].items()))
    return inboxes


def check_requests(actors: Sequence[Actor], requests: list[object], number: int) -> None:
    if len({type(request) for request in requests}) > 1:
        raise OutOfStepError(
            f"Round {number}: only some parties yielded a value or began a sub-protocol. "
            "All must call party.classical or party.stage in the same round."
        )
    if any(actor.host.outbox for actor in actors):
        raise ProtocolError(f"Round {number}: a message is waiting. End the round with a bare `yield` first.")
