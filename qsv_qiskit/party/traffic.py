"""Counting what the parties send. Framing is not counted.

A `Bit` costs one bit, a whole number its binary digits and one more for a minus sign, a string or bytes eight for each
byte, a float 64, and None nothing. A container costs what it holds, so `(Bit(1), 5, "ab")` costs 1 + 3 + 16 bits.
A `Fraction` costs its two numbers, a number that has no value yet counts at its longest, and qubits are counted apart.
An object with a `bit_size` method is *self-sized*: it says what it costs, which may take long to work out.

A `Meter` watches a run's messages, and gives a `Tally`, from which the `Cost` is taken.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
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
"""A meter with more self-sized parts than this puts off counting them until their cost is asked for."""


class SelfSized(Protocol):
    """An immutable part of a message that knows its own size. `memo` lasts for one count."""

    def bit_size(self, memo: dict[object, object]) -> int: ...


class Uncounted(Protocol):
    """Holds bits that were sent, and counts them only when it is asked to. A `Meter` is one."""

    @property
    def self_sized_bits(self) -> int: ...


@dataclass(frozen=True)
class Cost(Storable, kind="cost"):
    """Rounds taken, and qubits and classical bits sent over all links."""

    rounds: int = 0
    """The rounds of messages."""
    qubits_sent: int = 0
    """A qubit counts once for each link that it crosses."""
    bits_sent: int = 0
    """The classical bits, without those that would only mark where a message begins and ends."""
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
    """The cost without the self-sized bits of the `meters`."""
    meters: tuple[Uncounted, ...] = ()

    @cached_property
    def cost(self) -> Cost:
        """The whole cost. This counts the meters' bits."""
        self_sized_bits = sum(meter.self_sized_bits for meter in self.meters)
        return replace(self.known, bits_sent=self.known.bits_sent + self_sized_bits)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tally) and self.cost == other.cost

    def __hash__(self) -> int:
        return hash(self.cost)

    def __reduce__(self) -> tuple[type, tuple[Cost]]:
        return Tally, (self.cost,)  # Without the messages that the meters hold.

    def lasting(self, rounds: int) -> "Tally":
        """The same tally with this number of rounds."""
        return replace(self, known=replace(self.known, rounds=rounds))

    def with_bits(self, more: int, slack: int) -> "Tally":
        """The same tally with `more` bits sent, which may be negative, and with `slack` in place of its own."""
        cost = replace(self.known, bits_sent=self.known.bits_sent + more, bits_slack=slack)
        return replace(self, known=cost)

    def __str__(self) -> str:
        is_counted = not self.meters or "cost" in self.__dict__  # That is where `cached_property` keeps it.
        if is_counted:
            return str(self.cost)
        sent = f"{counted(self.known.rounds, 'round')}, {counted(self.known.qubits_sent, 'qubit')} sent"
        return f"{sent}; the bits take long to count, and are in .cost or --json"


def side_by_side(tallies: Iterable[Tally]) -> Tally:
    """The cost of protocols that run in the same rounds: the rounds of the longest, and all that any of them sends."""
    parts = list(tallies)
    costs = [part.known for part in parts]
    total = Cost(
        rounds=max((cost.rounds for cost in costs), default=0),
        qubits_sent=sum(cost.qubits_sent for cost in costs),
        bits_sent=sum(cost.bits_sent for cost in costs),
        bits_slack=sum(cost.bits_slack for cost in costs),
    )
    return Tally(total, tuple(meter for part in parts for meter in part.meters))


def leading_zeros(numbers: Iterable[tuple[Bit, ...]], value: Callable[[Bit], int]) -> int:
    """Count the leading zeros of these numbers, which are not sent. `value` gives the value of each binary digit."""
    count = 0
    for digits in numbers:
        number = number_of(map(value, digits))
        count += len(digits) - max(1, number.bit_length())  # The number 0 still takes one bit.
    return count


def _least_value(bit: Bit) -> int:
    return 0 if unknown_bits(bit) else int(bit)


class Message(NamedTuple):
    """When and on which link one message was sent, and how many qubits and bits it held."""

    round: int
    """Counted from 1."""
    link: Link
    """The link that it took."""
    qubits: int
    """How many qubits it held."""
    bits: int
    """How many classical bits it held."""


class Meter:
    """An observer of a run, which adds up the qubits and bits of its messages."""

    def __init__(self) -> None:
        self._qubits = 0
        self._bits = 0
        self._self_sized: list[SelfSized] = []
        """The self-sized parts that were sent. They are not in `_bits`."""
        self.unknown_numbers: list[tuple[Bit, ...]] = []
        """The bits of each number that was sent without a value. It is counted at its longest."""

    def __call__(self, round_number: int, link: Link, message: object) -> None:
        """Count one message. The commonest ones, a bit and a plain tuple, take the shortest ways."""
        if type(message) is Bit:
            self._bits += 1
        else:
            self._add(message if type(message) is tuple else (message,))

    @property
    def has_qubits(self) -> bool:
        return self._qubits > 0

    def tally(self, rounds: int) -> Tally:
        """The cost of the messages so far, in a run of this many rounds."""
        slack = leading_zeros(self.unknown_numbers, _least_value)
        cost = Cost(rounds, self._qubits, self._bits, slack)
        if len(self._self_sized) > _MOST_SIZED_AT_ONCE:
            return Tally(cost, meters=(self,))
        return Tally(replace(cost, bits_sent=self._bits + self.self_sized_bits))

    @cached_property
    def self_sized_bits(self) -> int:
        """The bits of all self-sized parts. They are counted once, and then let go."""
        memo: dict[object, object] = {}
        bits = sum(part.bit_size(memo) for part in self._self_sized)
        self._self_sized = []
        return bits

    def _add(self, parts: Iterable[object]) -> None:
        """Count each of these parts of a message, by the rules at the head of this file."""
        for part in parts:
            if type(part) is Bit:
                self._bits += 1
            elif isinstance(part, int):
                self._bits += part.bit_length() or 1
                if int(part) < 0:
                    self._bits += 1
            elif hasattr(part, "bit_size"):
                self._self_sized.append(part)
            elif is_container(part):
                self._add(folded(part, lambda leaf: [leaf], _flat_parts))
            elif isinstance(part, Qubit):
                self._qubits += 1
            elif isinstance(part, MeasuredNumber):
                digits = bits_of(part)
                self._bits += len(digits)
                if unknown_bits(part):
                    self.unknown_numbers.append(digits)
            elif isinstance(part, np.bool_ | np.integer):
                self._add((part.item(),))
            elif isinstance(part, Fraction):
                self._add((part.numerator, part.denominator))
            elif isinstance(part, str):
                self._bits += 8 * len(part.encode())
            elif isinstance(part, bytes):
                self._bits += 8 * len(part)
            elif part is not None:
                self._bits += 64  # A float.


def _flat_parts(container: Container, parts_of_items: list[list[object]]) -> list[object]:
    """All that is to be counted of a container, in one list: the parts of its items, and a dict's keys."""
    if hasattr(container, "bit_size"):
        return [container]
    parts = list(chain.from_iterable(parts_of_items))
    if isinstance(container, dict):
        parts.extend(container)
    return parts


class Log(Meter):
    """A meter that also lists the messages."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[Message] = []
        self._memo: dict[object, object] = {}

    def __call__(self, round_number: int, link: Link, message: object) -> None:
        """Count one message and list it. For that, its self-sized parts are counted at once."""
        qubits_before, bits_before = self._qubits, self._bits
        super().__call__(round_number, link, message)
        while self._self_sized:
            self._bits += self._self_sized.pop().bit_size(self._memo)
        self.messages.append(Message(round_number, link, self._qubits - qubits_before, self._bits - bits_before))
