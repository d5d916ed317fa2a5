"""Refuse a user's program whose behaviour hangs on more than its input, its ports, its messages and its bits.

Each party is run again *alone*, on the messages and bits that it got, and must do the same: on a copy of all that
the program can reach as the run left it, and on a copy of that as it was before, so that nothing can come from
another party. Logs and caches change no behaviour, and pass.
"""

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import product

from ...support.display import listed
from ...support.errors import ProtocolError
from ..actor import Actor
from ..api import Party, PartyProgram
from ..bits import NO_VALUE, SPELLER, Spelled, Speller, no_text
from ..host import NeedsValuesError
from ..requests import Caller, Copy, Delegation, Rehearsal
from . import side_effects
from .copier import Copier
from .missing_yield_from import check_helpers_are_run
from .randomness import draws_random_numbers, randomness_error
from .reachable import Form, Reachable, Snapshot, reachable_from
from .witness import Witness

_TEXTS_TRIED_BY_ALL, _TEXTS_TRIED_BY_EACH = 1024, 64
"""A party's texts are all tried if they are within its share of the first number, or within the second."""
_TEXTS_DRAWN = 12
_MOST_REHEARSALS_WITHOUT_EFFECTS = 32
_MOST_ITEMS_COPIED = 200_000


class PassedRecords:
    """The records on which a party has passed the audit, in the branches of one program.

    A party that is told the same and does the same would pass again, as long as the program's variables are the same.
    """

    def __init__(self) -> None:
        self._state: Snapshot = {}
        self._places: object = None
        self._records: set[int] = set()

    def under(self, reachable: Reachable, state: Snapshot) -> set[int]:
        """Those that have passed with this state, to which the audit adds."""
        if state.keys() != self._state.keys() or reachable.changes(self._state, state):
            self._state, self._records = state, set()
            self._places = reachable.places  # They keep the objects alive, and so their keys their own.
        return self._records


class Audit:
    def __init__(
        self, reachable: Reachable, inputs: Sequence[object], caller: Caller | None, passed: PassedRecords | None
    ) -> None:
        check_helpers_are_run(reachable.functions)
        if refusal := side_effects.earlier_refusal(reachable):
            raise ProtocolError(refusal)
        self._reachable, self._inputs, self._caller = reachable, inputs, caller
        self._before = side_effects.untouched(reachable)
        self._witnesses: list[Witness] = []
        self._passed = None if passed is None else passed.under(reachable, self._before)

    @classmethod
    def of(
        cls,
        programs: Sequence[PartyProgram],
        inputs: Sequence[object],
        caller: Caller | None,
        passed: PassedRecords | None = None,
    ) -> "Audit | None":
        """None for this package's own protocols, which its tests audit."""
        reachable = reachable_from(programs, inputs)
        return cls(reachable, inputs, caller, passed) if reachable.functions else None

    def witness(self, party: Party, program: PartyProgram) -> Actor:
        self._witnesses.append(Witness(party, program))
        return self._witnesses[-1]

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Around the run. One that breaks off is not judged, but what it leaves behind is remembered."""
        try:
            yield
        finally:
            after = self._reachable.snapshot()
            side_effects.remember(self._reachable, self._before, after)
        try:
            self._judge(after)
        finally:
            if self._caller is None:  # Otherwise the caller's audit repeats these too.
                for turn in (turn for witness in self._witnesses for turn in witness.turns):
                    turn.rehearsals.clear()

    def _judge(self, after: Snapshot) -> None:
        changed = [self._reachable.places[key].name for key in self._reachable.changes(self._before, after)]
        self._check_effects()
        # What a run has changed may differ between two runs with one record, so then nothing is taken as known.
        if changed or self._passed is None:
            self._run_again(list(range(len(self._witnesses))), after, changed, is_first=True)
        else:
            self._run_new_records_again(self._passed, after)
        if self._caller is not None:
            self._tell(self._caller, bool(self._reachable.changes(self._reachable.start, after)))

    def _run_new_records_again(self, passed: set[int], after: Snapshot) -> None:
        """Run only the parties whose records have not passed yet, and then add those records."""
        records = [witness.record(own) for witness, own in zip(self._witnesses, self._inputs, strict=True)]
        if parties := [index for index, record in enumerate(records) if record not in passed]:
            self._run_again(parties, after, [], is_first=not passed)
        passed.update(record for record in records if record is not None)

    def _run_again(self, parties: list[int], after: Snapshot, changed: list[str], is_first: bool) -> None:
        """Run these parties alone: on one copy of the state after the run, and on copies of that before it."""
        # A letterbox that was filled and emptied shows no change, so each party gets a copy of its own even then.
        # Where that would take long, some share one, and in the other order than on the state after the run.
        size = sum(len(content.items) + len(content.named) for content in after.values())
        sharing = 1 if changed else 1 + size * len(parties) // _MOST_ITEMS_COPIED
        shared = Copier(self._reachable, after)
        if is_first or sharing > 1:  # Otherwise the two states are the same, and the copies below show as much.
            for index in reversed(parties):
                self._check_alone(index, shared, changed)
        spelled = {}
        for place, index in enumerate(parties):
            if place % sharing == 0:
                fresh = Copier(self._reachable, self._before)
            spelled[index] = self._check_alone(index, fresh, changed)
        for index in reversed(parties):
            self._check_text(index, shared, spelled[index])

    def _difference(self, index: int, copy: Copier, only: Sequence[Rehearsal] | None = None) -> int | None:
        witness = self._witnesses[index]
        return witness.first_difference(copy(witness.program), copy(self._inputs[index]), copy, only)

    def _check_alone(self, index: int, copy: Copier, changed: list[str]) -> list[Spelled]:
        """Refuse a party that acts differently on this copy. Gives the measured numbers whose text it took."""
        rounds: list[int | None] = []
        spelled: list[Spelled] = []

        def spell(number: Spelled) -> str:
            spelled.append(number)
            return no_text(number)

        def rerun() -> None:
            spelled.clear()
            with spelled_by(spell):
                rounds.append(self._difference(index, copy))

        copy((self._witnesses[index].program, self._inputs[index]))  # So that its generators are known.
        # Twice, since another thread may have drawn the numbers.
        if all(draws_random_numbers(rerun, copy.generators) for _ in range(2)):
            raise randomness_error()
        if rounds[0] is not None:
            iterators = [place.name for place in self._reachable.places.values() if place.form is Form.ITERATOR]
            suspects = listed([f"`{name}`" for name in dict.fromkeys(changed + iterators)], 4)
            message = (
                f"Round {rounds[0]}: a party acted differently when it was run again on the same input, messages "
                "and bits. So the program depends on shared state, the order of the parties or of a set, or the clock"
                f"{f'; see {suspects}' if suspects else ''}. Keep state in local variables, tell other parties "
                "by messages, and draw with party.coin."
            )
            if suspects:
                side_effects.remember_refusal(self._reachable, message)
            raise ProtocolError(message)
        return spelled

    def _check_effects(self) -> None:
        """Plain Python runs one row of a table, or one branch of a stage. So it must not matter which of them ran."""
        for index, witness in enumerate(self._witnesses):
            effects = [each for turn in witness.turns for each in turn.rehearsals if each.had_effects]
            # If it differs with all of them too, the cause is another, and is named later.
            if not effects or self._difference(index, Copier(self._reachable, self._before)) is not None:
                continue
            for only in ([], *([each] for each in effects)):
                if (number := self._difference(index, Copier(self._reachable, self._before), only)) is not None:
                    raise (NeedsValuesError if witness.host.tabulates else ProtocolError)(
                        f"Round {number}: the program acts on what a classical function or a stage has changed "
                        "outside itself, such as a list that grows. Those run once for each outcome, so all would "
                        "leave their changes. Let them return their results, and change nothing but logs and caches."
                    )

    def _check_text(self, index: int, copy: Copier, spelled: list[Spelled]) -> None:
        """A measured bit may be printed, but nothing may follow from that text."""
        affordable = max(_TEXTS_TRIED_BY_EACH, _TEXTS_TRIED_BY_ALL // len(self._witnesses))
        if math.prod(number.most - number.least + 1 for number in spelled) <= affordable:
            texts = _all_texts(spelled)
        else:
            texts = _some_texts(spelled)
            for unknown in spelled:
                unknown.logic.has_untried_texts = True
        for values in texts:
            with spelled_by(_spelling(values)):
                if (number := self._difference(index, copy)) is not None:
                    raise ProtocolError(f"Round {number}: the program uses the text of a measured bit, but {NO_VALUE}")

    def _tell(self, caller: Caller, has_changed: bool) -> None:
        had_effects = has_changed or caller.has_effects
        for party, (request, witness) in enumerate(zip(caller.requests, self._witnesses, strict=True)):
            if had_effects or len(request.rehearsals) < _MOST_REHEARSALS_WITHOUT_EFFECTS:
                request.rehearsals.append(Rehearsal(partial(_repeat, witness, caller, party), had_effects))


class Effects:
    """Watches whether a user's functions change anything that outlives a call."""

    def __init__(self, programs: Sequence[object]) -> None:
        self._reachable = reachable_from(programs, ())
        self.are_possible = bool(self._reachable.functions)
        self.found = self.are_possible and self._reachable.has_unreadable_state

    def changed(self) -> list[str]:
        """The names of what they have changed so far, but for the caches of `functools`."""
        places = (self._reachable.places[key] for key in self._reachable.changes(self._reachable.start))
        return [place.name for place in places if place.form is not Form.CACHE]

    def look(self) -> bool:
        """Whether they may have, now or at an earlier look."""
        self.found = self.found or (self.are_possible and bool(self._reachable.changes(self._reachable.start)))
        return self.found


def _repeat(witness: Witness, caller: Caller, party: int, request: Delegation, copy: Copy) -> bool:
    return witness.first_difference(*caller.locate(request, party), copy) is None


def _spelling(values: Sequence[int]) -> Speller:
    remaining = iter(values)
    return lambda number: str(next(remaining, 0))


def _all_texts(numbers: list[Spelled]) -> list[Sequence[int]]:
    ranges = [range(number.least, number.most + 1) for number in numbers]
    return list(product(*ranges)) if numbers else []


def _some_texts(numbers: list[Spelled]) -> list[Sequence[int]]:
    generator = random.Random(0)
    drawn = [[generator.randint(number.least, number.most) for number in numbers] for _ in range(_TEXTS_DRAWN)]
    return [[number.least for number in numbers], [number.most for number in numbers], *drawn]


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    token = SPELLER.set(speller)
    try:
        yield
    finally:
        SPELLER.reset(token)
