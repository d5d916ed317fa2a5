"""How long each round lasts on fibre in each shot, and when the links make their own pairs."""

from collections import Counter
from collections.abc import Hashable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ..network.wiring import Link
from ..simulation.actions import SincePair, Span
from ..simulation.arrays import Integers, Reals
from ..support.limits import check_memory
from .waiting import CONTINUOUS_BELOW, Loads, Timetable


class TimedSend(NamedTuple):
    """The send of one qubit."""

    round: int
    link: Link
    pair: Hashable | None
    """If it is half of a Bell pair that stands for the link's own: the name of that."""


class Clock:
    """The length of each round in each shot of one run. All circuits and qubits of a shot go by it."""

    def __init__(self, timetable: Timetable, shots: int, generator: np.random.Generator) -> None:
        self._timetable = timetable
        self._shots = shots
        self._generator = generator
        self._attempts: dict[tuple[int, Link], Reals] = {}
        """Each shot's number of attempts, by round and link."""
        self._round_seconds: dict[int, Reals] = {}
        """Each shot's length of the rounds in which some shot sends a qubit."""
        self._made_after: dict[Hashable, Reals] = {}
        """For each pair with a name, each shot's seconds from the start of its round to its making."""

    @property
    def has_sends(self) -> bool:
        """Whether any shot has sent a qubit."""
        return bool(self._attempts)

    def for_a_sub_protocol(self) -> "Clock":
        """A clock that shares its rounds with this one, and has names of its own for pairs."""
        clock = copy(self)
        clock._made_after = {}
        return clock

    def add(self, loads: Loads, shots: Integers) -> None:
        """In these shots, make the pairs for these sends, after any that the same links make in the same rounds."""
        self._timetable.check_pairs_come(link for _, link in loads)
        self._check_room_for(len(loads.keys() - self._attempts.keys()))
        for (round_number, link), pairs in sorted(loads.items()):
            self._make_pairs(round_number, link, pairs, shots)

    def add_in_turn(self, sends: Sequence[TimedSend], shots: Integers) -> None:
        """Do what `add` does. If some pairs have names, they are all made in this order, and those are timed."""
        loads = Counter((send.round, send.link) for send in sends)
        names = {send.pair for send in sends} - {None}
        if not names:
            self.add(loads, shots)
            return
        self._timetable.check_pairs_come(link for _, link in loads)
        self._check_room_for(len(loads.keys() - self._attempts.keys()) + len(names - self._made_after.keys()))
        for send in sends:
            seconds = self._make_pairs(send.round, send.link, 1, shots)
            if send.pair is not None:
                if send.pair not in self._made_after:
                    self._made_after[send.pair] = np.zeros(self._shots)
                self._made_after[send.pair][shots] = seconds

    def waited(self, span: Span, shots: Integers, rounds_before: int = 0) -> Reals:
        """The seconds that a span lasts in each of these shots. Its round 1 comes after `rounds_before`."""
        if isinstance(span, SincePair):
            return self.waited(span.rounds, shots, rounds_before) - self._made_after[span.pair][shots]
        rounds = range(rounds_before + span.start, rounds_before + span.stop)
        busy_rounds = [self._round_seconds[number][shots] for number in rounds if number in self._round_seconds]
        silent_seconds = self._timetable.silence * (len(rounds) - len(busy_rounds))
        return sum(busy_rounds, np.full(len(shots), silent_seconds))

    def _check_room_for(self, arrays: int) -> None:
        check_memory(8 * self._shots * arrays, "Timing the links", "Use fewer shots.")

    def _make_pairs(self, round_number: int, link: Link, pairs: int, shots: Integers) -> Reals:
        """Let a link make so many more pairs, and give each shot's seconds from the start of the round to the last."""
        fibre = self._timetable.fibres[link]
        if round_number not in self._round_seconds:
            self._round_seconds[round_number] = np.full(self._shots, self._timetable.silence)
        if (round_number, link) not in self._attempts:
            self._attempts[round_number, link] = np.zeros(self._shots)
        attempts = self._attempts[round_number, link]
        attempts[shots] += self._draw_attempts(pairs, fibre.chance, len(shots))
        seconds = attempts[shots] * fibre.attempt_seconds
        round_seconds = self._round_seconds[round_number]
        round_seconds[shots] = np.maximum(round_seconds[shots], seconds + fibre.flight_seconds)
        return seconds

    def _draw_attempts(self, pairs: int, chance: float, shots: int) -> Reals:
        """For each of so many shots, the number of attempts until that many pairs are made."""
        if chance < CONTINUOUS_BELOW:
            return self._generator.gamma(pairs, 1 / chance, shots)
        failures = self._generator.negative_binomial(pairs, chance, shots)
        return pairs + failures.astype(float)
