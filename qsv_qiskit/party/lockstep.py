"""Run one party program at every party, round by round, passing the messages along the links."""

import inspect
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..network.model import Network
from ..network.wiring import Link
from ..support.errors import ProtocolError
from ..support.limits import MAX_ROUNDS
from ..support.progress import track
from .api import Party, PartyProgram, Rounds
from .lab import Lab, StageRequest

Observer = Callable[[int, Link, Any], None]
"""Told of each message: the round, the link and the message."""
Service = Callable[[list[Any]], tuple[list[Any], int]]
"""Turns all parties' requests into their replies, and the number of rounds that this takes."""


class OutOfStepError(ProtocolError):
    """The parties did not all ask for the same thing in the same round."""


class Finished(NamedTuple):
    outputs: list[Any]
    rounds: int


class Actor:
    """One party's running program."""

    def __init__(self, party: Party, program: PartyProgram) -> None:
        self.party = party
        self.lab = party._lab
        self.done = False
        self.output: Any = None
        self._rounds = _as_rounds(program, party)

    def advance(self, reply: Any) -> Any:
        """Run to the next `yield`, and return what the party asks for there: None to end the round."""
        try:
            return self._rounds.send(reply)
        except StopIteration as stop:
            self.done, self.output = True, stop.value
            if self.lab.outbox:
                raise ProtocolError(
                    f"Round {self.lab.round}: the program returned with a message unsent. Yield after sending."
                ) from None
            return None
        except ProtocolError as error:
            raise type(error)(f"Round {self.lab.round}, {_program_line(error)}: {error}") from None
        except Exception as error:
            error.add_note(f"In round {self.lab.round} of the party program.")
            raise


def cast(
    network: Network, inputs: Sequence[Any], bound: int, labs: Sequence[Lab], programs: Sequence[PartyProgram]
) -> list[Actor]:
    return [
        Actor(Party(own_input, bound, len(incoming), len(outgoing), lab), program)
        for own_input, incoming, outgoing, lab, program in zip(
            inputs, network.incoming, network.outgoing, labs, programs, strict=True
        )
    ]


def run_lockstep(
    network: Network, actors: Sequence[Actor], observer: Observer | None = None, service: Service | None = None
) -> Finished:
    rounds, most = 0, MAX_ROUNDS * (1 + actors[0].party.bound // 8)
    replies: list[Any] = [None] * len(actors)
    for _ in track(range(most), "Passing messages", None):
        requests = []
        for actor, reply in zip(actors, replies, strict=True):
            actor.lab.round = rounds + 1
            requests.append(None if actor.done else actor.advance(reply))
        if any(request is not None for request in requests):
            check_requests(actors, requests, rounds + 1)
            replies, taken = (service or refuse)(requests)
            rounds += taken
        elif all(actor.done for actor in actors):
            return Finished([actor.output for actor in actors], rounds)
        else:
            rounds += 1
            replies = _exchange(network, actors, observer, rounds)
    raise ProtocolError(f"The protocol has not ended after {rounds:,} rounds. Make it return.")


def refuse(requests: list[Any]) -> tuple[list[Any], int]:
    if isinstance(requests[0], StageRequest):
        raise ProtocolError("party.stage needs results from a backend. Run this program with run_stages.")
    raise ProtocolError(f"The program yielded {requests[0]!r}. Write a bare `yield`, or `yield from` a helper.")


def hand_qubits_over(network: Network, actors: Sequence[Actor], sender: int) -> None:
    lab = actors[sender].lab
    for port, qubit in lab.departing:
        qubit._lab = actors[network.outgoing[sender][port - 1].head].lab
    lab.departing.clear()


def _exchange(
    network: Network, actors: Sequence[Actor], observer: Observer | None, number: int
) -> list[dict[int, Any]]:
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


def check_requests(actors: Sequence[Actor], requests: list[Any], number: int) -> None:
    if len({type(request) for request in requests}) > 1:
        raise OutOfStepError(
            f"Round {number}: only some parties yielded a value or began a sub-protocol. "
            "All must call party.classical or party.stage in the same round."
        )
    if any(actor.lab.outbox for actor in actors):
        raise ProtocolError(f"Round {number}: a message is waiting. End the round with a bare `yield` first.")


def _as_rounds(program: PartyProgram, party: Party) -> Rounds[Any]:
    """A program without a `yield` is one that takes no rounds."""
    result = program(party)
    return (yield from result) if inspect.isgenerator(result) else result


def _program_line(error: Exception) -> str:
    """The innermost line of the traceback that belongs to a protocol."""
    package = Path(__file__).parents[1]
    machinery = (package / "party", package / "compiler")
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((f for f in reversed(frames) if Path(f.filename).parent not in machinery), frames[-1])
    return f"line {frame.lineno} of {Path(frame.filename).name}" + (f" (`{frame.line}`)" if frame.line else "")
