"""The checks of any protocol: locality, and a claim in every branch."""

from dataclasses import replace

from ..branches.locality import check_locality
from ..branches.outcomes import Outcomes
from ..branches.report import Check, Failure, Report, Status
from ..compiler.compiled import Compiled, parse_circuits
from ..support.display import counted
from ..support.errors import InputError
from .claims import Claim, verdicts
from .plain_runs import check_with_plain_values
from .search import Search

BRANCHES, CLAIM = "branches", "the claim holds"

_MOST_COUNTEREXAMPLES = 20


def report_on(search: Search, methods: list[str], seed: int, claim: Claim | None) -> Report:
    if set(methods) - {BRANCHES}:
        raise InputError(f"This protocol is verified by the method {BRANCHES!r} alone. Leave the methods out.")
    program, circuits = search.program, list[Check]()
    is_static = claim is None and not search.forcing
    if is_static and isinstance(program, Compiled) and not any(part.layout.released for part in program.parts):
        outcomes, circuits = Outcomes([], 0), [check_locality(program.parts, parse_circuits(program.parts))]
    else:
        outcomes = search.outcomes(locality=circuits)
    checks = [
        _as_far_as(outcomes, check_all_local(circuits)),
        Check(CLAIM, "", Status.NOT_APPLICABLE, "none was given")
        if claim is None
        else check_claim(claim, outcomes, seed),
    ]
    return Report(
        program=program if isinstance(program, Compiled) else None,
        subject="Locality alone" if claim is None else "Locality and the claim",
        notes=search.notes,
        methods=(BRANCHES,),
        checks=tuple(checks),
        forbidden_amplitude=None,
        unexplored=outcomes.unexplored,
    )


def check_all_local(circuits: list[Check]) -> Check:
    failures = [failure for each in circuits for failure in each.failures][:_MOST_COUNTEREXAMPLES]
    extent = circuits[0].extent if len(circuits) == 1 else counted(len(circuits), "circuit")
    return Check.of("locality", "static", extent, failures)


def _as_far_as(outcomes: Outcomes, check: Check) -> Check:
    if outcomes.is_complete or check.failures:
        return check
    extent = f"true in all branches that were followed; a chance of {outcomes.unexplored:.1e} is unexplored"
    return replace(check, status=Status.NOT_CHECKED, extent=extent)


def check_claim(claim: Claim, outcomes: Outcomes, seed: int) -> Check:
    holds = verdicts(claim, [each.outputs for each in outcomes.found])
    refuting = [each for each, is_true in zip(outcomes.found, holds, strict=True) if not is_true]
    refuting = sorted(refuting, key=lambda each: -each.chance)[:_MOST_COUNTEREXAMPLES]
    reruns = check_with_plain_values(outcomes.found, refuting, seed)
    failures = [
        Failure(
            None,
            f"The claim is false for the outputs {each.outputs!r:.300}, with chance {each.chance:.3g}.",
            each.branch(),
            each.outputs,
        )
        for each in refuting
    ]
    if not failures and outcomes.neglected:
        why = f"an amplitude of {outcomes.neglected:.1e} is too small to follow, and is no error of rounding"
        return Check(CLAIM, BRANCHES, Status.NOT_CHECKED, why)
    extent = f"every branch, with {counted(len(outcomes.found), 'outcome')}"
    extent += f"; {reruns} also run with plain values" * bool(reruns)
    return _as_far_as(outcomes, Check.of(CLAIM, BRANCHES, extent, failures))
