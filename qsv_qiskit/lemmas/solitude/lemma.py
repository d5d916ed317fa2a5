"""The checks of solitude verification: choose the methods, run them, and gather the report."""

from dataclasses import replace

from ...branches.outcomes import outcomes_of
from ...compiler.compiled import parse_circuits
from ...noise.links import LinkNoise
from ...solitude.program import Program
from ...solitude.variants import ByGuess
from ...support.display import counted
from ...support.errors import InputError, suggestion
from ...verification.claims import Claim
from ...verification.goal import check_claim
from ...verification.locality import check_locality
from ...verification.report import Check, Failure, Status
from . import aer_states, branches, stabilizer
from .report import LEMMA, Findings, GuessFailure, LemmaReport, right_guesses

METHODS = (branches.METHOD, stabilizer.METHOD, aer_states.METHOD)

# The walk of a lean program takes seconds up to these sizes, and grows as 8^w beyond.
_WALK_UP_TO_CONTENDERS, _WALK_UP_TO_LINKS, _WALK_UP_TO_BOUND = 5, 128, 64


def report_on_lemma(program: Program, methods: list[str], seed: int, claim: Claim | None) -> LemmaReport:
    chosen = _chosen_methods(program, methods)
    if branches.METHOD in chosen:
        branches.check_fits(program)
    listings = parse_circuits(program.parts)

    found = Findings([check_locality(program.parts, listings, GuessFailure), _t0(program)])
    if branches.METHOD in chosen:
        branches.check_every_branch(program, listings, found)
    if stabilizer.METHOD in chosen:
        stabilizer.prove(program, listings, found)
    if chosen == (aer_states.METHOD,):
        found.checks += [Check(name, "", Status.NOT_CHECKED, "needs an exact method") for name in LEMMA]
    if claim is not None:
        found.checks.append(check_claim(claim, outcomes_of(program, LinkNoise()), seed))
    if aer_states.METHOD in chosen:
        found.checks += [replace(each, is_optional=True) for each in aer_states.check_states(program, seed)]
    return LemmaReport(
        program=program,
        subject="Zero error",
        notes=tuple(program.description()),
        methods=chosen,
        checks=tuple(found.checks),
        forbidden_amplitude=max(found.forbidden_amplitudes, default=None),
        variant=program.variant,
        right_guesses=tuple(right_guesses(program)),
        p_true=ByGuess({guess: found.p_true.get(guess) for guess in program.instances}),
    )


def _chosen_methods(program: Program, names: list[str]) -> tuple[str, ...]:
    if not names:
        walkable = program.variant == "paper" or (
            sum(program.inputs) <= _WALK_UP_TO_CONTENDERS
            and len(program.network.links) <= _WALK_UP_TO_LINKS
            and program.bound <= _WALK_UP_TO_BOUND
        )
        return (branches.METHOD if walkable else stabilizer.METHOD, aer_states.METHOD)
    for name in names:
        if name not in METHODS:
            raise InputError(f"There is no method {name!r}. {suggestion(str(name), METHODS)}")
    if stabilizer.METHOD in names and program.variant != "lean":
        raise InputError("The paper's circuits are not Clifford, so they have no stabilizer proof. Use 'branches'.")
    return tuple(method for method in METHODS if method in names)


def _t0(program: Program) -> Check:
    wrong = [name for name, y0 in zip(program.network.names, program._nobody, strict=True) if y0 == any(program.inputs)]
    failures = [Failure(None, f"Party {name!r} has the wrong value of T₀.") for name in wrong[:1]]
    return Check.of("T₀ is right", "messages", counted(program.network.size, "party", "parties"), failures)
