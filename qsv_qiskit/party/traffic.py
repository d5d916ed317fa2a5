"""Counting what the parties send. Framing is not counted."""

from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..network.wiring import Link
from ..support.display import counted
from ..support.lazy import Later
from ..support.values import Storable
from .bits import Bit, unknown_bits
from .host import Qubit
from .measured_numbers import MeasuredNumber, bits_of, number_of

_MOST_SIZED_AT_ONCE = 50_000


class SelfSized(Protocol):
    """An immutable part of a message that knows its own size. `memo` lasts for one count."""

    def bit_size(self, memo: dict[Any, Any]) -> int: ...


@dataclass(frozen=True)
class Cost(Storable, kind="cost"):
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


@dataclass(frozen=True)
class Tally(Later[Cost]):
    """A cost of which some bits may be left to count, because that would take long."""

    known: Cost = Cost()
    uncounted: tuple[Callable[[], int], ...] = ()

    def value(self) -> Cost:
        return replace(self.known, bits_sent=self.known.bits_sent + sum(count() for count in self.uncounted))

    def lasting(self, rounds: int) -> "Tally":
        return replace(self, known=replace(self.known, rounds=rounds))

    def with_bits(self, more: int, slack: int) -> "Tally":
        return replace(self, known=replace(self.known, bits_sent=self.known.bits_sent + more, bits_slack=slack))

    def __str__(self) -> str:
        if not self.uncounted:
            return str(self.known)
        sent = f"{counted(self.known.rounds, 'round')}, {counted(self.known.qubits_sent, 'qubit')} sent"
        return f"{sent}; the bits take long to count, and are in .cost or --json"


def side_by_side(tallies: Iterable[Tally]) -> Tally:
    """The cost of protocols that run in the same rounds."""
    parts = [Tally(), *tallies]
    rounds, *amounts = zip(*(astuple(part.known) for part in parts), strict=True)
    return Tally(Cost(max(rounds), *map(sum, amounts)), tuple(count for part in parts for count in part.uncounted))


def leading_zeros(numbers: Iterable[tuple[Bit, ...]], value: Callable[[Bit], int]) -> int:
    """Those are not sent."""
    return sum(len(bits) - (number_of(map(value, bits)).bit_length() or 1) for bits in numbers)


class Message(NamedTuple):
    round: int
    link: Link
    qubits: int
    bits: int


class Meter:
    """An observer that adds up the messages."""

    def __init__(self) -> None:
        self._qubits = self._bits = 0
        self._self_sized: list[SelfSized] = []
        self.unknown_numbers: list[tuple[Bit, ...]] = []
        """The bits of each number that was sent without a value. It is counted at its longest."""

    def __call__(self, number: int, link: Link, message: object) -> None:
        if type(message) is Bit:
            self._bits += 1
        else:
            self._add(message if type(message) is tuple else (message,))

    def tally(self, rounds: int) -> Tally:
        slack = leading_zeros(self.unknown_numbers, lambda bit: 0 if unknown_bits(bit) else int(bit))
        known = Cost(rounds, self._qubits, self._bits, slack)
        if len(self._self_sized) > _MOST_SIZED_AT_ONCE:
            return Tally(known, (lambda: self._self_sized_bits,))
        return Tally(replace(known, bits_sent=self._bits + self._self_sized_bits))

    @cached_property
    def _self_sized_bits(self) -> int:
        memo: dict[object, object] = {}
        bits = sum(part.bit_size(memo) for part in self._self_sized)
        self._self_sized = []
        return bits

    def _add(self, parts: Iterable[Any]) -> None:
        for part in parts:
            if type(part) is Bit:
                self._bits += 1
            elif isinstance(part, int):
                self._bits += (part.bit_length() or 1) + (part < 0)
            elif hasattr(part, "bit_size"):
                self._self_sized.append(part)
            elif isinstance(part, (tuple, list, set, frozenset)):
                self._add(part)
            elif isinstance(part, Qubit):
                self._qubits += 1
            elif isinstance(part, MeasuredNumber):
                self._bits += len(bits_of(part))
                self.unknown_numbers += [bits_of(part)] if unknown_bits(part) else []
            elif isinstance(part, np.bool_ | np.integer):
                self._add((part.item(),))
            elif isinstance(part, dict):
                self._add(part.items())
            elif isinstance(part, Fraction):
                self._add((part.numerator, part.denominator))
            elif isinstance(part, (str, bytes)):
                self._bits += 8 * len(part.encode() if isinstance(part, str) else part)
            elif part is not None:
                self._bits += 64  # A float.


class Log(Meter):
    """A meter that also lists the messages."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[Message] = []
        self._memo: dict[object, object] = {}

    def __call__(self, number: int, link: Link, message: object) -> None:
        qubits, bits = self._qubits, self._bits
        super().__call__(number, link, message)
        while self._self_sized:
            self._bits += self._self_sized.pop().bit_size(self._memo)
        self.messages.append(Message(number, link, self._qubits - qubits, self._bits - bits))
