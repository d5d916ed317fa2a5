"""Counting what the parties send. Framing is not counted."""

from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np

from ..network.wiring import Link
from ..support.display import counted
from ..support.encoding import Storable
from ..support.values import Container, folded, is_container
from .bits import Bit, unknown_bits
from .host import Qubit
from .measured_numbers import MeasuredNumber, bits_of, number_of

_MOST_SIZED_AT_ONCE = 50_000


class SelfSized(Protocol):
    """An immutable part of a message that knows its own size. `memo` lasts for one count."""

    def bit_size(self, memo: dict[object, object]) -> int: ...


class Uncounted(Protocol):
    @property
    def self_sized_bits(self) -> int: ...


@dataclass(frozen=True)
class Cost(Storable, kind="cost"):
    """Rounds taken, and qubits and classical bits sent over all links."""

    rounds: int = 0
    qubits_sent: int = 0
    bits_sent: int = 0
    bits_slack: int = 0
    """Where the outcomes are not known, `bits_sent` is an upper bound, and a run may send up to this many fewer."""

    def __str__(self) -> str:
        fewest = f"{self.bits_sent - self.bits_slack:,} to " if self.bits_slack else ""
        sent = f"{counted(self.qubits_sent, 'qubit')} and {fewest}{counted(self.bits_sent, 'bit')}"
        return f"{counted(self.rounds, 'round')}, {sent} sent"


@dataclass(frozen=True, eq=False)
class Tally:
    """A cost of which some meters' bits are counted only when it is asked for, because that takes long."""

    known: Cost = Cost()
    meters: tuple[Uncounted, ...] = ()

    @cached_property
    def cost(self) -> Cost:
        return replace(self.known, bits_sent=self.known.bits_sent + sum(each.self_sized_bits for each in self.meters))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tally) and self.cost == other.cost

    def __hash__(self) -> int:
        return hash(self.cost)

    def __reduce__(self) -> tuple[type, tuple[Cost]]:
        return Tally, (self.cost,)  # Without the messages that the meters hold.

    def lasting(self, rounds: int) -> "Tally":
        return replace(self, known=replace(self.known, rounds=rounds))

    def with_bits(self, more: int, slack: int) -> "Tally":
        return replace(self, known=replace(self.known, bits_sent=self.known.bits_sent + more, bits_slack=slack))

    def __str__(self) -> str:
        if not self.meters or "cost" in self.__dict__:
            return str(self.cost)
        sent = f"{counted(self.known.rounds, 'round')}, {counted(self.known.qubits_sent, 'qubit')} sent"
        return f"{sent}; the bits take long to count, and are in .cost or --json"


def side_by_side(tallies: Iterable[Tally]) -> Tally:
    """The cost of protocols that run in the same rounds."""
    parts = [Tally(), *tallies]
    rounds, *amounts = zip(*(astuple(part.known) for part in parts), strict=True)
    return Tally(Cost(max(rounds), *map(sum, amounts)), tuple(meter for part in parts for meter in part.meters))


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

    @property
    def has_qubits(self) -> bool:
        return self._qubits > 0

    def tally(self, rounds: int) -> Tally:
        slack = leading_zeros(self.unknown_numbers, lambda bit: 0 if unknown_bits(bit) else int(bit))
        known = Cost(rounds, self._qubits, self._bits, slack)
        if len(self._self_sized) > _MOST_SIZED_AT_ONCE:
            return Tally(known, (self,))
        return Tally(replace(known, bits_sent=self._bits + self.self_sized_bits))

    @cached_property
    def self_sized_bits(self) -> int:
        memo: dict[object, object] = {}
        bits = sum(part.bit_size(memo) for part in self._self_sized)
        self._self_sized = []
        return bits

    def _add(self, parts: Iterable[object]) -> None:
        for part in parts:
            if type(part) is Bit:
                self._bits += 1
            elif isinstance(part, int):
                self._bits += (part.bit_length() or 1) + (int(part) < 0)
            elif hasattr(part, "bit_size"):
                self._self_sized.append(part)
            elif is_container(part):
                self._add(folded(part, lambda leaf: [leaf], _sent_parts))
            elif isinstance(part, Qubit):
                self._qubits += 1
            elif isinstance(part, MeasuredNumber):
                self._bits += len(bits_of(part))
                self.unknown_numbers += [bits_of(part)] if unknown_bits(part) else []
            elif isinstance(part, np.bool_ | np.integer):
                self._add((part.item(),))
            elif isinstance(part, Fraction):
                self._add((part.numerator, part.denominator))
            elif isinstance(part, (str, bytes)):
                self._bits += 8 * len(part.encode() if isinstance(part, str) else part)
            elif part is not None:
                self._bits += 64  # A float.


def _sent_parts(container: Container, items: list[list[object]]) -> list[object]:
    if hasattr(container, "bit_size"):
        return [container]
    return [*chain(*items), *(container if isinstance(container, dict) else ())]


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
