"""Counting what the parties send."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..network.wiring import Link
from ..support.display import counted
from .messages import measured_size


@dataclass(frozen=True)
class Cost:
    """Rounds taken, and qubits and classical bits sent over all links."""

    rounds: int = 0
    qubits_sent: int = 0
    bits_sent: int = 0
    bits_slack: int = 0
    """Where the outcomes are not known, `bits_sent` is the most, and a run may send this many fewer."""

    def __str__(self) -> str:
        fewest = f"{self.bits_sent - self.bits_slack:,} to " if self.bits_slack else ""
        sent = f"{counted(self.qubits_sent, 'qubit')} and {fewest}{counted(self.bits_sent, 'bit')}"
        return f"{counted(self.rounds, 'round')}, {sent} sent"


def side_by_side(costs: Iterable[Cost]) -> Cost:
    """The cost of protocols that run in the same rounds."""
    parts = list(costs)
    return Cost(
        max((part.rounds for part in parts), default=0),
        sum(part.qubits_sent for part in parts),
        sum(part.bits_sent for part in parts),
        sum(part.bits_slack for part in parts),
    )


class Message(NamedTuple):
    round: int
    link: Link
    qubits: int
    bits: int


class Meter:
    """An observer that adds up the messages, and can list them."""

    def __init__(self, keep_log: bool = False) -> None:
        self.qubits = self.bits = self.slack = 0
        self.log: list[Message] = []
        self._keep_log = keep_log
        self._memo: dict[Any, Any] = {}

    def __call__(self, number: int, link: Link, message: Any) -> None:
        qubits, bits = measured_size(message, self._memo)
        self.qubits += qubits
        self.bits += bits
        if self._keep_log:
            self.log.append(Message(number, link, qubits, bits))

    def cost(self, rounds: int) -> Cost:
        return Cost(rounds, self.qubits, self.bits, self.slack)
