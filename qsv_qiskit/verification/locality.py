"""The check of locality in a report: that no circuit acts at a distance, or sends anything too fast.

`branches/violations.py` has the rules, and gives a `Locality` for each program that is walked. This makes them a
`Check`.
"""

from collections.abc import Sequence

from ..branches.violations import Locality
from ..support.display import counted
from ..support.statuses import Status
from .goal import MOST_COUNTEREXAMPLES
from .report import Check, Failure


def check_locality(locality: Locality, failure: type[Failure] = Failure) -> Check:
    """The check of one program. Each violation becomes a failure of the given class."""
    failures = [failure(label, message) for label, message in locality.violations]
    return Check.of("locality", "static", counted(locality.operations, "operation"), failures)


def check_all_local(localities: Sequence[Locality]) -> Check:
    """One check of all the programs that a search has walked.

    A run with real values has a circuit only for each branch that it has followed to the end, and so may have none.
    """
    if not localities:
        return Check("locality", "", Status.NOT_CHECKED, "no branch ended")
    checks = list(map(check_locality, localities))
    failures = [failure for check in checks for failure in check.failures]
    extent = checks[0].extent if len(checks) == 1 else counted(len(checks), "circuit")
    return Check.of("locality", "static", extent, failures[:MOST_COUNTEREXAMPLES])
