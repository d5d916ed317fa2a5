"""Run the same programs over links with random delays (the paper's Section 2.1).

A party sends on every out-port in each of its rounds, an empty message if it has nothing to say, and
starts its next round once it has a message from every in-port. There is no common clock.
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
from .lockstep import Finished, Observer, Service, check_requests, hand_qubits_over
from .requests import Read

_EMPTY, _GOODBYE = object(), object()


def run_asynchronously(
    network: Network,
    actors: Sequence[Actor],
    seed: int,
    observer: Observer | None,
    service: Service,
) -> Finished:
    delays = random.Random(seed)
    in_flight: list[tuple[float, int, Link, object]] = []
    tie_break = count()
    busy_until = dict.fromkeys(network.links, 0.0)
    waiting: dict[Link, deque[object]] = {link: deque() for link in network.links}
    requests: list[object] = [None] * network.size

    def take_turn(index: int, reply: object, now: float) -> None:
        actor = actors[index]
        requests[index] = actor.advance(reply)
        if requests[index] is not None:
            return
        hand_qubits_over(network, actors, index)
        for link in network.outgoing[index]:
            message = _GOODBYE if actor.done else actor.host.outbox.get(link.out_port, _EMPTY)
            if observer is not None and link.out_port in actor.host.outbox:
                observer(actor.host.round, link, message)
            # A link delays its messages but keeps their order.
            busy_until[link] = max(busy_until[link], now + delays.expovariate(1))
            heapq.heappush(in_flight, (busy_until[link], next(tie_break), link, message))
        actor.host.outbox.clear()

    def catch_up(index: int, now: float) -> None:
        links = network.incoming[index]
        while not actors[index].done and requests[index] is None and all(waiting[link] for link in links):
            heard = {link.in_port: waiting[link].popleft() for link in links if waiting[link][0] is not _GOODBYE}
            actors[index].host.round += 1
            take_turn(index, Inbox((port, message) for port, message in heard.items() if message is not _EMPTY), now)

    now = 0.0
    replies: dict[int, object] = dict.fromkeys(range(network.size))
    while True:
        for index, reply in replies.items():
            take_turn(index, reply, now)
            catch_up(index, now)
        while in_flight:
            now, _, link, message = heapq.heappop(in_flight)
            waiting[link].append(message)
            catch_up(link.head, now)
        if all(actor.done for actor in actors):
            return Finished([actor.output for actor in actors], max(actor.host.round for actor in actors) - 1)
        if reads := {index: each.bits for index, each in enumerate(requests) if isinstance(each, Read)}:
            replies = dict(zip(reads, service.read(list(reads.values())), strict=True))
            continue
        # Every party now waits for a stage, which has its own messages.
        check_requests(actors, requests, actors[0].host.round)
        answers, taken = service.together(requests)
        replies = dict(enumerate(answers))
        for actor in actors:
            actor.host.round += taken
