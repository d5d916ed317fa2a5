"""Check the paper's main lemma for solitude verification: choose the methods, run them, and gather the report.

Three methods are exact: "branches" walks through every branch, "coins" proves the paper variant, and "stabilizer" the
lean one. The fourth, "aer", compares some states with those of an independent simulator, and cannot show the lemma by
itself.
"""

from dataclasses import replace

from ...branches.outcomes import outcomes_of
from ...branches.violations import locality_of
from ...compiler.compiled import parse_circuits
from ...noise.links import LinkNoise
from ...solitude.program import Program, t0_outputs
from ...solitude.variants import MAX_TABULATED_BOUND, MAX_TABULATED_PARTIES, ByGuess
from ...support.display import counted
from ...support.errors import InputError, suggestion
from ...support.installing import check_stim, has_stim
from ...support.statuses import Status
from ...support.workers import rare_collections
from ...verification.claims import Claim
from ...verification.goal import check_claim
from ...verification.locality import check_locality
from ...verification.report import Check, Failure
from . import aer_states, branches, stabilizer
from .coins import method as coins
from .report import LEMMA, Findings, GuessFailure, LemmaReport, right_guesses

METHODS = (branches.METHOD, coins.METHOD, stabilizer.METHOD, aer_states.METHOD)

# The walk of a lean program takes seconds up to these sizes, and grows eightfold with each further contender.
_WALK_UP_TO_CONTENDERS = 5
_WALK_UP_TO_LINKS = 128
_WALK_UP_TO_BOUND = 64


@rare_collections()  # Of garbage: Python would scan the circuits' many objects again and again.
def report_on_lemma(program: Program, methods: list[str], seed: int, claim: Claim | None) -> LemmaReport:
    """Check locality, T₀ and the lemma by these methods, or by the default ones; and the user's `claim`, if any."""
    chosen = _checked_methods(program, methods) if methods else _default_methods(program, claim)
    needs_tables = chosen != (coins.METHOD,) or claim is not None
    if needs_tables and program.has_calls:
        raise InputError(
            "In the paper variant, a claim and the methods 'branches' and 'aer' are limited to "
            f"{MAX_TABULATED_PARTIES} parties and a bound of {MAX_TABULATED_BOUND}. "
            "Leave them out, and the method 'coins' proves zero error."
        )
    if branches.METHOD in chosen:
        branches.check_fits(program)
    examined = program if needs_tables or _must_keep_its_tables(program) else program.for_sampler()
    listings = parse_circuits(examined.parts, with_calls=not needs_tables)

    findings = Findings([check_locality(locality_of(examined.parts, listings), GuessFailure), _check_t0(program)])
    if branches.METHOD in chosen:
        branches.check_every_branch(program, listings, findings)
    if coins.METHOD in chosen:
        coins.prove(examined, listings, findings)
    if stabilizer.METHOD in chosen:
        stabilizer.prove(program, listings, findings)
    if chosen == (aer_states.METHOD,):
        findings.checks += [Check(name, "", Status.NOT_CHECKED, "needs an exact method") for name in LEMMA]
    if claim is not None:
        findings.checks.append(check_claim(claim, outcomes_of(program, LinkNoise()), seed))
    if aer_states.METHOD in chosen:
        findings.checks += [replace(check, is_optional=True) for check in aer_states.check_states(program, seed)]
    return LemmaReport(
        program=program,
        subject="Zero error",
        notes=(*program.description(), *_left_out(program, examined, chosen)),
        methods=chosen,
        checks=tuple(findings.checks),
        forbidden_amplitude=max(findings.forbidden_amplitudes, default=None),
        variant=program.variant,
        right_guesses=tuple(right_guesses(program)),
        p_true=ByGuess({guess: findings.p_true.get(guess) for guess in program.instances}),
    )


def _must_keep_its_tables(program: Program) -> bool:
    """Whether the user has taken a circuit with a table of χ, and so may have edited it or may run it somewhere."""
    return any(part.is_built for part in program.parts)


def _left_out(program: Program, examined: Program, methods: tuple[str, ...]) -> list[str]:
    """The sentences that say what a report by the method "coins" does not cover."""
    if coins.METHOD not in methods or branches.METHOD in methods:
        return []
    notes = ["The method coins gives no chances of true (p_true)."]
    if sum(program.inputs) >= 2:
        notes.append("It leaves out the verdicts of the wrong guesses, which cannot change the answer.")
    if examined.has_calls:
        notes.append("Where the count χ does not matter to the answer, it assumes that counting raises no error.")
    if examined is not program:
        notes.append("It read the circuits that call χ, and not those with a table of χ, which take long to build.")
    elif program.has_calls:
        notes.append("These circuits call χ, so only the sparse simulator can run them.")
    return notes


def _default_methods(program: Program, claim: Claim | None) -> tuple[str, ...]:
    """The exact method that suits the program, and Aer unless that is slow. A claim needs the walk in any case."""
    if program.variant == "paper":
        has_quick_walk = claim is not None or branches.is_quick_for_the_paper(program)
        return (branches.METHOD, aer_states.METHOD) if has_quick_walk else (coins.METHOD,)
    is_small = (
        sum(program.inputs) <= _WALK_UP_TO_CONTENDERS
        and len(program.network.links) <= _WALK_UP_TO_LINKS
        and program.bound <= _WALK_UP_TO_BOUND
    )
    exact_method = branches.METHOD if is_small or not has_stim() else stabilizer.METHOD
    return exact_method, aer_states.METHOD


def _checked_methods(program: Program, names: list[str]) -> tuple[str, ...]:
    """The methods that the user named, once each and in the order in which they run."""
    for name in names:
        if name not in METHODS:
            raise InputError(f"There is no method {name!r}. {suggestion(str(name), METHODS)}")
    if stabilizer.METHOD in names and program.variant != "lean":
        raise InputError("The paper's circuits are not Clifford, so they have no stabilizer proof. Use 'coins'.")
    if stabilizer.METHOD in names:
        check_stim("The method 'stabilizer'")
    if coins.METHOD in names and program.variant != "paper":
        raise InputError("The method 'coins' is for the paper variant. For the lean one, use 'stabilizer'.")
    return tuple(method for method in METHODS if method in names)


def _check_t0(program: Program) -> Check:
    """Check T₀, the classical test beside the instances: it must be true at each party just if nobody contends."""
    nobody_contends = not any(program.inputs)
    failures = []
    for name, output in zip(program.network.names, t0_outputs(program), strict=True):
        if output != nobody_contends:
            failures.append(Failure(None, f"Party {name!r} has the wrong value of T₀."))
            break
    return Check.of("T₀ is right", "messages", counted(program.network.size, "party", "parties"), failures)
