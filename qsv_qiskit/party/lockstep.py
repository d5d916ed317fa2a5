"""Run one party program at every party, round by round, passing the messages along the links."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..network.model import Network
from ..network.wiring import Link
from ..support.errors import ProtocolError
from ..support.limits import MAX_ROUNDS
from ..support.progress import track
from .actor import Actor
from .lab import StageRequest

Observer = Callable[[int, Link, object], None]
"""Told of each message: the round, the link and the message."""
Service = Callable[[list[object]], tuple[list[object], int]]
"""Turns all parties' requests into their replies, and the number of rounds that this takes."""


class OutOfStepError(ProtocolError):
    """The parties did not all ask for the same thing in the same round."""


class Finished(NamedTuple):
    outputs: list[Any]
    rounds: int


def run_lockstep(
    network: Network, actors: Sequence[Actor], observer: Observer | None = None, service: Service | None = None
) -> Finished:
    rounds, most = 0, MAX_ROUNDS * (1 + actors[0].party.bound // 8)
    replies: Sequence[object] = [None] * len(actors)
    first = actors[0].lab.round
    for _ in track(range(most), "Passing messages", None):
        requests = []
        for actor, reply in zip(actors, replies, strict=True):
            actor.lab.round = first + rounds
            requests.append(None if actor.done else actor.advance(reply))
        if any(request is not None for request in requests):
            check_requests(actors, requests, first + rounds)
            replies, taken = (service or refuse)(requests)
            rounds += taken
        elif all(actor.done for actor in actors):
            return Finished([actor.output for actor in actors], rounds)
        else:
            rounds += 1
            replies = _exchange(network, actors, observer, rounds)
    raise ProtocolError(f"The protocol has not ended after {rounds:,} rounds. Make it return.")


def refuse(requests: list[object]) -> tuple[list[object], int]:
    if isinstance(requests[0], StageRequest):
        raise ProtocolError("party.stage needs results from a backend. Run this program with run_stages.")
    raise ProtocolError(f"The program yielded {requests[0]!r:.60}. Write a bare `yield`, or `yield from` a helper.")


def hand_qubits_over(network: Network, actors: Sequence[Actor], sender: int) -> None:
    lab = actors[sender].lab
    for port, qubit in lab.departing:
        qubit._lab = actors[network.outgoing[sender][port - 1].head].lab
    lab.departing.clear()


def _exchange(
    network: Network, actors: Sequence[Actor], observer: Observer | None, number: int
) -> list[dict[int, object]]:
    outboxes = [actor.lab.outbox for actor in actors]
    inboxes = [
        {in_port: outboxes[tail][out_port] for tail, out_port, _, in_port in links if out_port in outboxes[tail]}
        for links in network.incoming
    ]
    for sender, actor in enumerate(actors):
        lab = actor.lab
        if observer is not None:
            for port, message in lab.outbox.items():
                observer(number, network.outgoing[sender][port - 1], message)
        if lab.departing:
            hand_qubits_over(network, actors, sender)
        lab.outbox.clear()
    return inboxes


def check_requests(actors: Sequence[Actor], requests: list[object], number: int) -> None:
    if len({type(request) for request in requests}) > 1:
        raise OutOfStepError(
            f"Round {number}: only some parties yielded a value or began a sub-protocol. "
            "All must call party.classical or party.stage in the same round."
        )
    if any(actor.lab.outbox for actor in actors):
        raise ProtocolError(f"Round {number}: a message is waiting. End the round with a bare `yield` first.")
