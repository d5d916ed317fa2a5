"""Report on several *cases*, which are tuples of inputs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..results.decoder import Outputs
from ..support.display import counted
from ..support.progress import track
from .cases import case_text, naming_the_case
from .goal import compared_nothing
from .merging import Excuse, Trial, merged_report
from .report import Report

NO_STATE = Excuse(compared_nothing, "had no state to compare")
"""The target may be None for some inputs. That is no gap, so long as others have one."""


def report_on_cases(cases: Sequence[Outputs], report_for: Callable[[Outputs], Report], are_all: bool) -> Report:
    """Get a report for each case, and merge them. They `are_all` the strings of bits, or some that a user chose."""
    trials = []
    for inputs in track(cases, "Trying the inputs", len(cases)):
        with naming_the_case(inputs):
            report = _naming_the_inputs(report_for(inputs), inputs)
        trials.append(Trial(f"with the inputs {case_text(inputs)}", report))
    count = f"{len(cases):,} strings of inputs" if are_all else counted(len(cases), "case")
    merged = merged_report(trials, count, [NO_STATE])
    return replace(merged, subject=f"{merged.subject}, for {'all inputs' if are_all else count}", _is_of_cases=True)


def _naming_the_inputs(report: Report, inputs: Outputs) -> Report:
    """The report with these inputs in each of its failures, and without its program."""
    checks = []
    for check in report.checks:
        failures = tuple(replace(failure, inputs=inputs) for failure in check.failures)
        checks.append(replace(check, failures=failures))
    return replace(report, program=None, checks=tuple(checks))
