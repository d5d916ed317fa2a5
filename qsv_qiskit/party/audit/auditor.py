"""Refuse a user's program that depends on more than its input, its ports, its messages and its measured bits.

All parties run in one Python process, so a global variable or a closure could carry one party's input to another.
The audit records what each party is told and what it does. Then it runs each party again *alone* on that record, and
the party must do the same. It does so on a copy of the program's variables as the run left them, and on a copy of them
as they were before the run, where nothing can have come from another party. Take this program:

    board = set()

    def program(party):
        board.add(party.input)
        yield
        return len(board)

Two parties with the inputs 0 and 1 both return 2. Alone, on a copy of the empty board, each returns 1, so the program
is refused. Logs and caches change no behaviour, and pass.

A party may also ask for other code of the user's to be run, by `party.classical` or `party.stage`. One run of such
code, for a row of a table or for a branch of a stage, is a `Rehearsal`, and is repeated along with the party.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from ...support.display import listed
from ...support.errors import ProtocolError
from ..actor import Actor
from ..api import Party, PartyProgram
from ..bits import NO_VALUE, SPELLER, Speller, TextRequest, placeholder_text
from ..host import NeedsValuesError
from ..requests import Caller, Copy, Delegation, Rehearsal
from . import side_effects
from .contents import Form, Snapshot
from .copier import Copier
from .missing_yield_from import check_helpers_are_run
from .randomness import draws_random_numbers, randomness_error
from .reachable import Reachable, reachable_from
from .texts import all_values, can_try_all_values, sampled_values, speller_of
from .witness import Witness

_MOST_REHEARSALS_WITHOUT_EFFECTS = 32
_MOST_ITEMS_COPIED = 200_000
"""If a copy of the variables for each party would take more items than this in all, several parties share one."""


class PassedRecords:
    """The records on which a party has passed the audit, in the branches of one program.

    A record is a hash of all that a party was told and did (`Witness.record`). A party with the same record would pass
    again, as long as the program's variables are the same.
    """

    def __init__(self) -> None:
        self._snapshot: Snapshot = {}
        self._places: object = None
        self._records: set[int] = set()

    def valid_for(self, reachable: Reachable, snapshot: Snapshot) -> set[int]:
        """The records that have passed with the variables as in `snapshot`. The audit adds to this very set."""
        if snapshot.keys() != self._snapshot.keys() or reachable.changes(self._snapshot, snapshot):
            self._snapshot = snapshot
            self._records = set()
            # The snapshot's keys are ids. The places keep the objects alive, so that no others get those ids.
            self._places = reachable.places
        return self._records


class Audit:
    """The audit of one run. Make each party's actor with `witness`, and run them all within `watching`.

    There is a `caller` if the run is a stage or a row of a table, on behalf of the parties of another run.
    """

    def __init__(
        self, reachable: Reachable, inputs: Sequence[object], caller: Caller | None, passed: PassedRecords | None
    ) -> None:
        check_helpers_are_run(reachable.functions)
        if refusal := side_effects.earlier_refusal(reachable):
            raise ProtocolError(refusal)
        self._reachable = reachable
        self._inputs = inputs
        self._caller = caller
        self._before = side_effects.snapshot_before_earlier_runs(reachable)
        self._witnesses: list[Witness] = []
        self._passed_records = None if passed is None else passed.valid_for(reachable, self._before)

    @classmethod
    def of(
        cls,
        programs: Sequence[PartyProgram],
        inputs: Sequence[object],
        caller: Caller | None,
        passed: PassedRecords | None = None,
    ) -> "Audit | None":
        """Start the audit of a run. It is None for this package's own protocols, which its tests audit."""
        reachable = reachable_from(programs, inputs)
        if not reachable.functions:
            return None
        return cls(reachable, inputs, caller, passed)

    def witness(self, party: Party, program: PartyProgram) -> Actor:
        """Make the actor of the next party, which records what the party is told and does."""
        witness = Witness(party, program)
        self._witnesses.append(witness)
        return witness

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Judge the run in this block when it ends.

        A run that breaks off with an error is not judged, but its side effects are remembered.
        """
        try:
            yield
        finally:
            after = self._reachable.snapshot()
            side_effects.remember(self._reachable, self._before, after)
        try:
            self._judge(after)
        finally:
            if self._caller is None:  # Otherwise the caller's audit repeats the rehearsals too.
                self._drop_rehearsals()

    def _drop_rehearsals(self) -> None:
        for witness in self._witnesses:
            for turn in witness.turns:
                turn.rehearsals.clear()

    def _judge(self, after: Snapshot) -> None:
        """Make all checks of a finished run, which left the program's variables as in `after`."""
        changed_keys = self._reachable.changes(self._before, after)
        changed_names = [self._reachable.places[key].name for key in changed_keys]
        self._check_effects_of_rehearsals()
        # What a run has changed may differ between two runs with one record, so then no earlier record counts.
        if changed_names or self._passed_records is None:
            all_parties = list(range(len(self._witnesses)))
            self._check_parties(all_parties, after, changed_names, is_first_audit=True)
        else:
            self._check_parties_with_new_records(self._passed_records, after)
        if self._caller is not None:
            has_changed = bool(self._reachable.changes(self._reachable.start, after))
            self._leave_rehearsals_with(self._caller, has_changed)

    def _check_parties_with_new_records(self, passed_records: set[int], after: Snapshot) -> None:
        """Check only the parties whose records have not passed yet, and then add those records."""
        records = [
            witness.record(party_input) for witness, party_input in zip(self._witnesses, self._inputs, strict=True)
        ]
        parties = [party for party, record in enumerate(records) if record not in passed_records]
        if parties:
            self._check_parties(parties, after, changed_names=[], is_first_audit=not passed_records)
        passed_records.update(record for record in records if record is not None)

    def _check_parties(
        self, parties: list[int], after: Snapshot, changed_names: list[str], is_first_audit: bool
    ) -> None:
        """Run these parties alone: on one copy of the variables after the run, and on copies of those before it."""
        # A list that one party filled and another emptied shows no change, so each party gets a copy of its own even
        # then. Where that would take long, some share one, and run in the other order than on the copy from after.
        if changed_names:
            parties_per_copy = 1
        else:
            items_per_copy = sum(len(content.items) + len(content.named) for content in after.values())
            parties_per_copy = 1 + items_per_copy * len(parties) // _MOST_ITEMS_COPIED

        copy_from_after = Copier(self._reachable, after)
        # A later audit with a copy for each party can skip this. The variables are then the same before and after,
        # and the copies from before show as much.
        if is_first_audit or parties_per_copy > 1:
            for party in reversed(parties):
                self._check_alone(party, copy_from_after, changed_names)

        spelled_by_party = {}
        for position, party in enumerate(parties):
            if position % parties_per_copy == 0:
                copy_from_before = Copier(self._reachable, self._before)
            spelled_by_party[party] = self._check_alone(party, copy_from_before, changed_names)

        for party in reversed(parties):
            self._check_texts_are_unused(party, copy_from_after, spelled_by_party[party])

    def _differing_round(self, party: int, copy: Copier, only: Sequence[Rehearsal] | None = None) -> int | None:
        """Run a party alone on `copy`, and give the first round in which it departs from its record, if any.

        All its rehearsals are repeated, or `only` these.
        """
        witness = self._witnesses[party]
        return witness.first_differing_round(copy(witness.program), copy(self._inputs[party]), copy, only)

    def _check_alone(self, party: int, copy: Copier, changed_names: list[str]) -> list[TextRequest]:
        """Refuse a party that draws random numbers, or acts differently, when it runs alone on `copy`.

        Gives the measured numbers that it turned into text, as by printing them.
        """
        differing_rounds: list[int | None] = []
        spelled: list[TextRequest] = []

        def note_and_spell(number: TextRequest) -> str:
            spelled.append(number)
            return placeholder_text(number)

        def run_alone() -> None:
            spelled.clear()
            with spelled_by(note_and_spell):
                differing_rounds.append(self._differing_round(party, copy))

        copy((self._witnesses[party].program, self._inputs[party]))  # This fills `copy.generators`.
        # It must draw in two runs, since in one it may have been another thread that drew.
        if all(draws_random_numbers(run_alone, copy.generators) for _ in range(2)):
            raise randomness_error()
        if differing_rounds[0] is not None:
            raise self._shared_state_error(differing_rounds[0], changed_names)
        return spelled

    def _shared_state_error(self, round_number: int, changed_names: list[str]) -> ProtocolError:
        """The refusal of a party that acted differently. If it names a variable, it also stands for later runs."""
        iterator_names = [place.name for place in self._reachable.places.values() if place.form is Form.ITERATOR]
        distinct_names = dict.fromkeys(changed_names + iterator_names)
        suspects = listed([f"`{name}`" for name in distinct_names], 4)
        hint = f"; see {suspects}" if suspects else ""
        message = (
            f"Round {round_number}: a party acted differently when it was run again on the same input, messages "
            "and bits. So the program depends on shared state, the order of the parties or of a set, or the clock"
            f"{hint}. Keep state in local variables, tell other parties by messages, and draw with party.coin."
        )
        if suspects:
            side_effects.remember_refusal(self._reachable, message)
        return ProtocolError(message)

    def _check_effects_of_rehearsals(self) -> None:
        """Refuse a party that acts on the side effects of a classical function or of a stage.

        Plain Python would run one row of a table, or one branch of a stage, where we run them all. So the party must
        do the same after none of them, and after each one alone.
        """
        for party, witness in enumerate(self._witnesses):
            rehearsals = [rehearsal for turn in witness.turns for rehearsal in turn.rehearsals]
            with_effects = [rehearsal for rehearsal in rehearsals if rehearsal.had_effects]
            if not with_effects:
                continue
            if self._differing_round(party, Copier(self._reachable, self._before)) is not None:
                continue  # It differs after all of them too, so the cause is another, which a later check names.
            each_alone = [[rehearsal] for rehearsal in with_effects]
            for selection in ([], *each_alone):
                round_number = self._differing_round(party, Copier(self._reachable, self._before), only=selection)
                if round_number is not None:
                    error_class = NeedsValuesError if witness.host.tabulates else ProtocolError
                    raise error_class(
                        f"Round {round_number}: the program acts on what a classical function or a stage has changed "
                        "outside itself, such as a list that grows. Those run once for each outcome, so all would "
                        "leave their changes. Let them return their results, and change nothing but logs and caches."
                    )

    def _check_texts_are_unused(self, party: int, copy: Copier, spelled: list[TextRequest]) -> None:
        """Refuse a party that acts on the text of a measured number. It may print one, but nothing may follow."""
        if can_try_all_values(spelled, party_count=len(self._witnesses)):
            trials = all_values(spelled)
        else:
            trials = sampled_values(spelled)
            for number in spelled:
                number.logic.has_untried_texts = True
        for values in trials:
            with spelled_by(speller_of(values)):
                round_number = self._differing_round(party, copy)
            if round_number is not None:
                raise ProtocolError(
                    f"Round {round_number}: the program uses the text of a measured bit, but {NO_VALUE}"
                )

    def _leave_rehearsals_with(self, caller: Caller, has_changed: bool) -> None:
        """Add this run to the request of each calling party, so that the caller's audit can repeat it."""
        had_effects = has_changed or caller.has_effects
        for party, (request, witness) in enumerate(zip(caller.requests, self._witnesses, strict=True)):
            if had_effects or len(request.rehearsals) < _MOST_REHEARSALS_WITHOUT_EFFECTS:
                repeat = partial(_goes_the_same_again, witness, caller, party)
                request.rehearsals.append(Rehearsal(repeat, had_effects))


def _goes_the_same_again(witness: Witness, caller: Caller, party: int, request: Delegation, copy: Copy) -> bool:
    """Whether the program in a party's new `request` does what `witness` recorded for its first request."""
    program, party_input = caller.locate(request, party)
    return witness.first_differing_round(program, party_input, copy) is None


class SideEffectWatcher:
    """Watches a user's functions for side effects: changes to anything that outlives a call.

    Make it before the functions run, and ask it afterwards.
    """

    def __init__(self, programs: Sequence[object]) -> None:
        self._reachable = reachable_from(programs, ())
        self.are_possible = bool(self._reachable.functions)
        """Whether any of the code is the user's. This package's own has no side effects."""
        self.may_have_occurred = self.are_possible and self._reachable.has_unreadable_state
        """Whether `check` has seen a change, or the functions reach something that could change unseen."""

    def changed_names(self) -> list[str]:
        """The names of what the functions have changed so far, apart from the caches of `functools`."""
        changed_keys = self._reachable.changes(self._reachable.start)
        places = [self._reachable.places[key] for key in changed_keys]
        return [place.name for place in places if place.form is not Form.CACHE]

    def check(self) -> bool:
        """Look for a change, and say whether there may have been one, now or at an earlier check."""
        if self.are_possible and not self.may_have_occurred:
            self.may_have_occurred = bool(self._reachable.changes(self._reachable.start))
        return self.may_have_occurred


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    """Within this block, `speller` gives the text of each measured number that has no value yet."""
    token = SPELLER.set(speller)
    try:
        yield
    finally:
        SPELLER.reset(token)
