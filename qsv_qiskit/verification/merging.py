"""Merge the reports on several *trials* of one goal into one that is as bad as the worst.

A trial is the program with one tuple of inputs, or under one pattern of faults.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..support.statuses import Status
from .goal import MOST_COUNTEREXAMPLES
from .report import Check, Failure, Report, faults_in


class Trial(NamedTuple):
    """The report on one trial."""

    setting: str
    """What sets it apart from the others, as in "with the inputs 01"."""
    report: Report


class Excuse(NamedTuple):
    """Why a check may be left undone in some trials, so long as it is done in another."""

    applies_to: Callable[[Check], bool]
    words: str
    """What is said of such trials, as in "had no state to compare"."""


def merged_report(trials: Sequence[Trial], count: str, excuses: Sequence[Excuse]) -> Report:
    """Merge the reports on these trials, whose number `count` gives in words.

    The result has the largest unexplored chance, and the least of each other chance.
    """
    reports = [trial.report for trial in trials]
    checks_by_name: dict[str, list[tuple[str, Check]]] = {}
    for setting, report in trials:
        for check in report.checks:
            checks_by_name.setdefault(check.name, []).append((setting, check))
    methods = [method for report in reports for method in report.methods]
    notes = [note for report in reports for note in report.notes]
    with_a_chance = [report for report in reports if not _has_nothing_to_weigh(report, excuses)] or reports
    worst = min(with_a_chance, key=lambda report: report.chance or 0.0)  # It has the words for the least chance.
    return replace(
        worst,
        notes=tuple(dict.fromkeys(notes)),
        methods=tuple(dict.fromkeys(methods)),
        checks=tuple(_merge_checks(checks, len(trials), count, excuses) for checks in checks_by_name.values()),
        unexplored=max(report.unexplored for report in reports),
        chance=_least([report.chance for report in with_a_chance]),
        given_chance=_least([report.given_chance for report in reports]),
        _patterns=sum(report._patterns for report in reports),
    )


def _is_excused(check: Check, excuses: Sequence[Excuse]) -> bool:
    return any(excuse.applies_to(check) for excuse in excuses)


def _has_nothing_to_weigh(report: Report, excuses: Sequence[Excuse]) -> bool:
    """Whether a report has no chance because there was nothing to check, and not because that is unknown."""
    return report.chance is None and any(_is_excused(check, excuses) for check in report.checks)


def _least(chances: Sequence[float | None]) -> float | None:
    """The least chance, if all are known."""
    known = [chance for chance in chances if chance is not None]
    return min(known) if len(known) == len(chances) else None


def _merge_checks(
    checks_by_setting: Sequence[tuple[str, Check]], trials: int, count: str, excuses: Sequence[Excuse]
) -> Check:
    """Merge the results of one check in so many trials.

    It fails if it does in any. Otherwise it is "not checked" if it is so in any that has no excuse. A check's `extent`
    says in words what it covers.
    """
    checks = [check for _, check in checks_by_setting]
    first = checks[0]
    method = " and ".join(dict.fromkeys(check.method for check in checks if check.method))

    failures = [check.failures for check in checks if check.failures]
    if failures:
        extent = f"it fails for {len(failures):,} of {count}"
        return Check.of(first.name, method, extent, _interleave_failures(failures))

    undone = [(setting, check) for setting, check in checks_by_setting if check.status is Status.NOT_CHECKED]
    for setting, check in undone:
        if not _is_excused(check, excuses):
            return replace(check, extent=f"{setting}: {check.extent}")
    if len(undone) == len(checks):
        return first  # Its own words stay, by which a further merging knows the excuse.

    if first.status is Status.NOT_APPLICABLE:
        return first
    if len(checks) < trials:  # A trial that a method could not decide has only one check, which says so.
        return Check(first.name, method, Status.NOT_CHECKED, f"it was made for only {len(checks):,} of {count}")
    extent = f"all {count}" if len(checks) > 1 else count
    for excuse in excuses:
        if excused := sum(map(excuse.applies_to, checks)):
            extent += f", of which {excused:,} {excuse.words}"
    return Check.of(first.name, method, extent, [])


def _interleave_failures(failures_by_trial: Sequence[Sequence[Failure]]) -> list[Failure]:
    """Pick the counterexamples to show, those with the fewest faults first.

    Among those, each trial gives its first before any gives its second.
    """
    ranked = [(rank, failure) for failures in failures_by_trial for rank, failure in enumerate(failures)]
    ranked.sort(key=lambda pair: (faults_in(pair[1]), pair[0]))
    return [failure for _, failure in ranked[:MOST_COUNTEREXAMPLES]]
