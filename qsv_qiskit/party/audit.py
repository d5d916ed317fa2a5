"""Refuse a user's program whose behaviour hangs on more than its input, its ports, its messages and its bits.

Each party is run again *alone*, on the messages and bits that it got, and must do the same. That is repeated
with the state that the program can reach put back as it was, so that nothing can come from another party.
Logs and caches change no behaviour, and pass.
"""

import io
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from itertools import cycle
from typing import NamedTuple

from ..support.display import listed
from ..support.errors import ProtocolError
from ..support.values import leaves, map_leaves
from .actor import Actor
from .api import Party, PartyProgram
from .bits import NO_VALUE, Bit
from .fingerprint import Fingerprints
from .forgotten import check_helpers_are_run
from .lab import Lab, Qubit, Role, Wire
from .messages import own_copy
from .randomness import draws_random_numbers
from .reach import Reach

_SPELLINGS = ("0", "1", "01", ("Bit(1)",))


class _Turn(NamedTuple):
    round: int
    reply: object
    behaviour: int


class _Witnessed(Actor):
    """An actor that keeps what it was told in each turn, and a hash of what it then did."""

    def __init__(self, party: Party, program: PartyProgram) -> None:
        super().__init__(party, program)
        self.turns: list[_Turn] = []
        self._fingerprints = Fingerprints()
        self._fingerprints.of(party.preshared)

    def advance(self, reply: object) -> object:
        kept, self.lab.deeds = _handed_to(None, reply), []
        for leaf in leaves(reply):
            if isinstance(leaf, Qubit):
                self._fingerprints.meet(leaf._wire)
        request = super().advance(reply)
        behaviour = self._fingerprints.of((self.lab.deeds, self.lab.outbox, request, self.done, self.output))
        self._fingerprints.bits.clear()
        self.turns.append(_Turn(self.lab.round, kept, hash(behaviour)))
        return request


class _Echo(Lab):
    """Gives a party the bits that it got before."""

    def __init__(self, first: Lab) -> None:
        self._draws = iter(first.draws)
        super().__init__(first.shared, first.toss and (lambda _: int(next(self._draws))))
        self.tabulates = first.tabulates

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        """They are only compared."""

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        return next(self._draws)

    def stored(self, bit: Bit) -> Bit:
        return next(self._draws)


class Audit:
    def __init__(self, reach: Reach) -> None:
        check_helpers_are_run(reach.functions)
        self._reach = reach
        self._before = reach.snapshot()
        self._actors: list[_Witnessed] = []

    @classmethod
    def of(cls, programs: Sequence[PartyProgram], inputs: Sequence[object]) -> "Audit | None":
        """None for this package's own protocols, which its tests audit."""
        reach = Reach([*(("the program", each) for each in programs), *(("party.input", each) for each in inputs)])
        return cls(reach) if reach.functions else None

    def witness(self, party: Party, program: PartyProgram) -> Actor:
        self._actors.append(_Witnessed(party, program))
        return self._actors[-1]

    def conclude(self, new_party: Callable[[int, Lab], Party]) -> None:
        after, changed = self._reach.snapshot(), self._reach.changed_since(self._before)
        try:
            with _silence():
                self._check_state(new_party, changed)
                self._check_text(new_party)
        finally:
            self._reach.restore(after)  # A log then holds the first run alone.

    def _check_state(self, new_party: Callable[[int, Lab], Party], changed: list[str]) -> None:
        for afresh in (False, True) if changed else (False,):
            rounds: list[int | None] = []

            def rerun(afresh: bool = afresh, rounds: list[int | None] = rounds) -> None:
                rounds.append(self._first_difference(new_party, afresh))

            # Twice, since another thread may have drawn the numbers.
            if all(draws_random_numbers(rerun, self._reach.generators) for _ in range(2)):
                raise ProtocolError(
                    "The program draws Python's or NumPy's random numbers. They would be fixed when it is "
                    "compiled, and be the same in every shot. Use party.coin, or measure a qubit."
                )
            if rounds[0] is not None:
                suspects = listed([f"`{name}`" for name in dict.fromkeys(changed + self._reach.iterators)], 4)
                raise ProtocolError(
                    f"Round {rounds[0]}: a party acted differently when it was run again on the same input, messages "
                    "and bits. So the program depends on shared state, the order of the parties or the clock"
                    f"{f'; see {suspects}' if suspects else ''}. Keep state in local variables, tell other parties "
                    "by messages, and draw with party.coin."
                )

    def _check_text(self, new_party: Callable[[int, Lab], Party]) -> None:
        """A measured bit may be printed, but nothing may follow from that text."""
        logics = {bit._logic for actor in self._actors for bit in actor.lab.draws if bit._logic.was_spelled}
        logics |= {logic for logic in self._reach.logics if logic.was_spelled}
        for logic in logics:
            for spelling in _SPELLINGS:
                with logic.spelled_as(cycle(spelling)):
                    number = self._first_difference(new_party, afresh=False)
                if number is not None:
                    raise ProtocolError(f"Round {number}: the program uses the text of a measured bit, but {NO_VALUE}")

    def _first_difference(self, new_party: Callable[[int, Lab], Party], afresh: bool) -> int | None:
        """The round in which some party, run alone, does not do what it did."""
        for index, first in reversed(list(enumerate(self._actors))):
            if afresh:
                self._reach.restore(self._before)
            lab = _Echo(first.lab)
            again = _Witnessed(new_party(index, lab), first.program)
            for turn in first.turns:
                lab.round = turn.round
                try:
                    request = again.advance(_handed_to(lab, turn.reply))
                except Exception:  # The first run did not fail.
                    return turn.round
                if again.turns.pop().behaviour != turn.behaviour:
                    return turn.round
                if request is None:
                    lab.outbox.clear()
        return None


def _handed_to(lab: Lab | None, reply: object) -> object:
    return map_leaves(reply, lambda leaf: Qubit(lab, leaf._wire) if isinstance(leaf, Qubit) else own_copy(leaf))


@contextmanager
def _silence() -> Iterator[None]:
    """A program that prints or logs should do so once."""
    level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            yield
    finally:
        logging.disable(level)
