"""Report on a program under every pattern of a budget of faults, those with the fewest faults first.

The run without faults shows about how many patterns there are and how long each takes, so work that would take hours is
refused at once. Faults may lengthen a protocol, and so the forecast is made again as further patterns turn up.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

from ..party.faults import Faults, note_on
from ..party.injection import FaultSites
from ..party.setup import Setup
from ..support.display import counted
from ..support.errors import InputError, TooLargeError
from ..support.progress import track
from .fault_patterns import Fault, count_patterns, further_faults, pattern_of
from .goal import is_never_given
from .merging import Excuse, Trial, merged_report
from .report import Report
from .several_cases import NO_STATE

MOST_SECONDS = 3600

_EXCUSES = [NO_STATE, Excuse(is_never_given, "had no branch in which given= holds")]
"""A fault may rule out the condition, as a lost photon does a herald, or leave no qubit to be compared."""

_Chosen = tuple[Fault, ...]


def report_under_faults(setup: Setup, budget: Faults, report_for: Callable[[Setup], Report], cases: int = 1) -> Report:
    """Get a report for each pattern, and merge them. The forecast takes this to be done for so many `cases` alike."""
    search = _PatternSearch(setup, budget, report_for, cases)
    is_complete = search.try_all()
    trials = search.trials
    merged = merged_report(trials, counted(len(trials), "pattern of faults", "patterns of faults"), _EXCUSES)
    notes = [*merged.notes, note_on(budget)]
    if not is_complete:  # The worst pattern may be among the others.
        notes.append("With a counterexample in hand, the remaining patterns were left out, as they would take long.")
        merged = replace(merged, chance=None, given_chance=None)
    return replace(merged, subject=f"{merged.subject} under faults", notes=tuple(notes), _patterns=len(trials))


class _PatternSearch:
    """One pass through the tree of patterns (fault_patterns.py), a level at a time."""

    def __init__(self, setup: Setup, budget: Faults, report_for: Callable[[Setup], Report], cases: int) -> None:
        self.trials: list[Trial] = []
        self._setup = setup
        self._budget = budget
        self._report_for = report_for
        self._cases = cases
        self._seconds = 0.0
        """The time that the trials have taken."""
        self._has_counterexample = False

    def try_all(self) -> bool:
        """Try the patterns, and say whether that was all. Some are left out only after one has failed."""
        level = self._try_without_faults()
        while level:
            next_level: list[_Chosen] = []
            for chosen in track(level, f"Trying the patterns of {counted(len(level[0]), 'fault')}", len(level)):
                sites = self._try(chosen)
                if sites.has_endless_run and self._has_counterexample:
                    return False
                room = self._most_patterns() + 1 - len(next_level)
                further = islice(further_faults(chosen, sites, self._budget), max(0, room))
                next_level += [(*chosen, fault) for fault in further]
                if len(next_level) > self._most_patterns():
                    if self._has_counterexample:
                        return False
                    raise self._too_many_error(len(next_level), is_least=True)
            level = next_level
        return True

    def _try_without_faults(self) -> list[_Chosen]:
        """Try the first pattern, refuse the rest if they are too many, and give those that have one fault."""
        sites = self._try(())
        count = count_patterns(sites, self._budget)
        if count > self._most_patterns():
            # Most of the time of a first trial may go into imports.
            self.trials.clear()
            self._seconds = 0.0
            self._try(())
        if count > self._most_patterns():
            raise self._too_many_error(count, is_least=False)
        return [(fault,) for fault in further_faults((), sites, self._budget)]

    def _try(self, chosen: _Chosen) -> FaultSites:
        """Add the trial of one pattern, and give where further faults could strike its runs."""
        start = time.perf_counter()
        pattern = pattern_of(chosen, self._setup.network, self._budget.low_bound)
        setup = self._setup.under(pattern)
        assert setup.faults is not None
        with _naming_the_pattern(pattern):
            report = self._report_for(setup)
        notes = tuple(note for note in report.notes if note != note_on(pattern))
        self.trials.append(Trial(f"with {pattern!r}", replace(report, program=None, notes=notes)))
        self._has_counterexample |= bool(report.failures)
        self._seconds += time.perf_counter() - start
        return setup.faults.sites

    def _seconds_per_pattern(self) -> float:
        """The time that one more pattern is likely to take, for all cases together."""
        return self._cases * self._seconds / len(self.trials)

    def _most_patterns(self) -> int:
        return int(MOST_SECONDS / self._seconds_per_pattern())

    def _too_many_error(self, count: int, is_least: bool) -> TooLargeError:
        """The refusal of so many patterns, or of at least so many."""
        if count > 10**15:
            amount = f"more than 10^{int((count.bit_length() - 1) * 0.30102)} patterns of faults"
        else:
            hours = count * self._seconds_per_pattern() / 3600
            amount = f"{'at least' if is_least else 'about'} {count:,} patterns of faults"
            amount += f", which would take {'over' if is_least else 'about'} {counted(round(hours), 'hour')}"
        if self._cases > 1:
            amount += f" for the {self._cases:,} inputs"
        return TooLargeError(
            f"There are {amount}. Allow fewer faults, use a smaller network or fewer inputs, or give one pattern."
        )


@contextmanager
def _naming_the_pattern(pattern: Faults) -> Iterator[None]:
    """Let an error within this block say under which faults it arose, if there are any."""
    try:
        yield
    except Exception as error:
        if not (pattern.crashed or pattern.lost):
            raise
        if isinstance(error, InputError):
            raise type(error)(f"With {pattern!r}: {error}") from error
        error.add_note(f"With {pattern!r}.")
        raise
