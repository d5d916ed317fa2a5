"""Run the same programs over links with random delays (the paper's Section 2.1).

A party sends on every out-port in each of its rounds, an empty message if it has nothing to say, and
starts its next round once it has a message from every in-port. There is no common clock.

So on a ring, a party whose incoming link is quick may be some rounds ahead of another. Each still gets the inboxes
that it would get in lockstep. A party whose program has returned says goodbye, and nobody waits for it again.
"""

import heapq
import random
from collections import deque
from collections.abc import Sequence
from itertools import count

from ..network.model import Network
from ..network.wiring import Link
from .actor import Actor
from .inbox import Inbox
from .lockstep import Finished, Observer, Service, answer_reads, check_requests, deliver_qubits

_EMPTY = object()
"""The message of a party that has nothing to say on a link in this round."""
_GOODBYE = object()
"""The last message on a link. It is never taken from its queue, and so counts for every later round."""


def run_asynchronously(
    network: Network,
    actors: Sequence[Actor],
    seed: int,
    observer: Observer | None,
    service: Service,
) -> Finished:
    """Run all programs to their ends, with delays that are drawn from the seed."""
    run = _AsynchronousRun(network, actors, seed, observer)
    replies: dict[int, object] = dict.fromkeys(range(network.size))  # A program is started with None.
    while True:
        run.resume(replies)
        if all(actor.done for actor in actors):
            last_round = max(actor.host.round for actor in actors)
            return Finished([actor.output for actor in actors], rounds=last_round - 1)
        replies = answer_reads(dict(enumerate(run.requests)), service)
        if replies:
            continue
        # Nobody reads, so every party waits for a stage, which has its own messages.
        check_requests(actors, run.requests, actors[0].host.round)
        answers, rounds_taken = service.together(run.requests)
        replies = dict(enumerate(answers))
        for actor in actors:
            actor.host.round += rounds_taken


class _AsynchronousRun:
    """A simulation of the links, by a queue of arrivals. It advances each party as its messages come in."""

    def __init__(self, network: Network, actors: Sequence[Actor], seed: int, observer: Observer | None) -> None:
        """Begin at time 0, with no message under way."""
        self.requests: list[object] = [None] * network.size
        """What each party has asked for and waits for; None if it waits for messages, or has ended."""
        self._network = network
        self._actors = actors
        self._observer = observer
        self._delays = random.Random(seed)
        self._now = 0.0
        self._in_flight: list[tuple[float, int, Link, object]] = []
        """A heap of the messages under way: the time of arrival, a serial number for ties, the link and the message."""
        self._serial_numbers = count()
        self._last_arrival = dict.fromkeys(network.links, 0.0)
        self._arrived: dict[Link, deque[object]] = {link: deque() for link in network.links}
        """The messages that each link has delivered, and its receiver has not taken yet."""

    def resume(self, replies: dict[int, object]) -> None:
        """Give each of these parties its reply, and go on until no message is under way."""
        for party, reply in replies.items():
            self._take_turn(party, reply)
            self._catch_up(party)
        while self._in_flight:
            self._now, _, link, message = heapq.heappop(self._in_flight)
            self._arrived[link].append(message)
            self._catch_up(link.head)

    def _take_turn(self, party: int, reply: object) -> None:
        """Advance a party to its next `yield`. Unless it asks for something there, send on each of its links."""
        actor = self._actors[party]
        self.requests[party] = actor.advance(reply)
        if self.requests[party] is not None:
            return
        deliver_qubits(self._network, self._actors, party)
        outbox = actor.host.outbox
        for link in self._network.outgoing[party]:
            message = _GOODBYE if actor.done else outbox.get(link.out_port, _EMPTY)
            if self._observer is not None and link.out_port in outbox:
                self._observer(actor.host.round, link, message)
            # A link delays its messages but keeps their order.
            arrival = max(self._last_arrival[link], self._now + self._delays.expovariate(1))
            self._last_arrival[link] = arrival
            heapq.heappush(self._in_flight, (arrival, next(self._serial_numbers), link, message))
        outbox.clear()

    def _catch_up(self, party: int) -> None:
        """Let a party take one round after another, as long as it has a message from every in-port."""
        actor = self._actors[party]
        links = self._network.incoming[party]
        arrived = self._arrived
        while not actor.done and self.requests[party] is None and all(arrived[link] for link in links):
            inbox = Inbox()
            for link in links:
                if arrived[link][0] is _GOODBYE:
                    continue
                message = arrived[link].popleft()
                if message is not _EMPTY:
                    inbox[link.in_port] = message
            actor.host.round += 1
            self._take_turn(party, inbox)
