"""Merge the reports on several *cases*, which are tuples of inputs, into one that is as bad as the worst."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..results.decoder import Outputs
from ..support.display import counted
from ..support.progress import track
from ..support.statuses import Status
from .cases import case_text, naming_the_case
from .goal import MOST_COUNTEREXAMPLES, compared_nothing
from .report import Check, Failure, Report


def report_on_cases(cases: Sequence[Outputs], report_for: Callable[[Outputs], Report], are_all: bool) -> Report:
    """Get a report for each case, and merge them. The cases `are_all` the strings of bits, or some that a user chose.

    The result has the largest unexplored chance, and the least of each other chance.
    """
    reports = []
    for inputs in track(cases, "Trying the inputs", len(cases)):
        with naming_the_case(inputs):
            reports.append(replace(report_for(inputs), program=None))

    checks_by_name: dict[str, list[tuple[Outputs, Check]]] = {}
    for inputs, report in zip(cases, reports, strict=True):
        for check in report.checks:
            checks_by_name.setdefault(check.name, []).append((inputs, check))
    count = f"{len(cases):,} strings of inputs" if are_all else counted(len(cases), "case")
    methods = [method for report in reports for method in report.methods]
    notes = [note for report in reports for note in report.notes]
    worst = min(reports, key=lambda report: report.chance or 0.0)  # It has the words for the least chance.
    return replace(
        worst,
        subject=f"{worst.subject}, for {'all inputs' if are_all else count}",
        notes=tuple(dict.fromkeys(notes)),
        methods=tuple(dict.fromkeys(methods)),
        checks=tuple(_merge_checks(checks, count) for checks in checks_by_name.values()),
        unexplored=max(report.unexplored for report in reports),
        chance=_least([report.chance for report in reports]),
        given_chance=_least([report.given_chance for report in reports]),
        _is_of_cases=True,
    )


def _least(chances: Sequence[float | None]) -> float | None:
    """The least chance, if all are known."""
    known = [chance for chance in chances if chance is not None]
    return min(known) if len(known) == len(chances) else None


def _merge_checks(checks_by_case: Sequence[tuple[Outputs, Check]], count: str) -> Check:
    """Merge the results of one check for all cases, whose number `count` gives in words.

    It fails if it does for any inputs. Otherwise it is "not checked" if it is so for any, unless that is only because
    those inputs gave no state to compare, as when the target is None for them. A check's `extent` says in words what
    it covers.
    """
    checks = [check for _, check in checks_by_case]
    first = checks[0]
    method = " and ".join(dict.fromkeys(check.method for check in checks if check.method))

    failures = [(inputs, check.failures) for inputs, check in checks_by_case if check.failures]
    if failures:
        extent = f"it fails for {len(failures):,} of {count}"
        return Check.of(first.name, method, extent, _interleave_failures(failures))

    # That some inputs have no state to compare is no gap, so long as others have one.
    some_inputs_compare = not all(map(compared_nothing, checks))
    for inputs, check in checks_by_case:
        is_excused = some_inputs_compare and compared_nothing(check)
        if check.status is Status.NOT_CHECKED and not is_excused:
            return replace(check, extent=f"with the inputs {case_text(inputs)}: {check.extent}")

    if first.status is Status.NOT_APPLICABLE:
        return first
    extent = f"all {count}" if len(checks) > 1 else count
    if without_a_state := sum(map(compared_nothing, checks)):
        extent += f", of which {without_a_state:,} had no state to compare"
    return Check.of(first.name, method, extent, [])


def _interleave_failures(failures_by_case: Sequence[tuple[Outputs, Sequence[Failure]]]) -> list[Failure]:
    """Pick the counterexamples to show. Each case gives its first, before any gives its second."""
    ranked = []
    for inputs, failures in failures_by_case:
        for rank, failure in enumerate(failures):
            ranked.append((rank, replace(failure, inputs=inputs)))
    ranked.sort(key=lambda pair: pair[0])
    return [failure for _, failure in ranked[:MOST_COUNTEREXAMPLES]]
