"""The checks of any protocol: locality, and a claim in every branch."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..branches.locality import check_locality
from ..branches.outcomes import Outcome, Outcomes
from ..branches.report import Check, Failure, Report, Status
from ..compiler.compiled import Compiled, CompiledProtocol, parse_circuits
from ..compiler.decoder import Bits
from ..support.display import counted
from ..support.errors import InputError
from .claims import Claim, verdicts
from .search import Search

BRANCHES, CLAIM = "branches", "the claim holds"

_MOST_COUNTEREXAMPLES = 20
_OUTCOMES_DRAWN = 2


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


def check_with_plain_values(found: Sequence[Outcome], counterexamples: Sequence[Outcome], seed: int) -> int:
    """Run the program itself, with plain values, along some of the branches that the walk found in its circuits.

    Refuse it if it then does something else. Gives the number of branches that were run.
    """
    generator = np.random.default_rng(seed)
    drawn = [found[place] for place in generator.permutation(len(found))[:_OUTCOMES_DRAWN]]
    chosen = {id(each): each for each in (*counterexamples, *drawn)}.values()
    runs = {}
    for outcome in (part for each in chosen for part in _with_its_stages(each)):
        if (program := outcome.program) is not None:
            walked = _shot_of(outcome)
            for shot in [walked, *_shots_like(walked, program, generator)]:
                runs[program, *(bits.tobytes() for bits in shot)] = program, shot
    for program, shot in runs.values():
        program.check_with_plain_values(shot)
    return len(chosen) if any(program.compilations for program, _ in runs.values()) else 0


def _with_its_stages(outcome: Outcome) -> Iterator[Outcome]:
    yield outcome
    for _, inner in outcome.stages:
        yield from _with_its_stages(inner)


def _shot_of(outcome: Outcome) -> list[Bits]:
    shot = []
    for part, ending in outcome.endings:
        measured = ending.measured()
        shot.append(np.array([measured.get(clbit, 0) for clbit in range(part.num_clbits)], dtype=bool))
    return shot


def _shots_like(walked: list[Bits], program: Compiled, generator: np.random.Generator) -> Iterator[list[Bits]]:
    """The walk keeps one branch for each outcome. A trace must be right for any bits that its parties did not read."""
    if any(each.setup.kept.is_users for each in program.compilations):
        unread = list(map(_unread, program.parts))
        yield [bits & ~free for bits, free in zip(walked, unread, strict=True)]
        yield [bits ^ free & (generator.random(len(bits)) < 0.5) for bits, free in zip(walked, unread, strict=True)]


def _unread(part: CompiledProtocol) -> Bits:
    free = np.ones(part.num_clbits, dtype=bool)
    free[part.decoder.logic.support(*part.template.given)] = False
    return free
