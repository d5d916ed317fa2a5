"""`verify`: locality, and a claim in every branch."""

from collections.abc import Sequence
from functools import singledispatch

from ..compiler.compiled import Compiled, checked_program, read_circuits
from ..support.display import counted
from ..support.errors import InputError
from ..support.seeds import chosen_seed
from .claims import Claim, checked_claim, holds
from .locality import check_locality
from .outcomes import Outcomes, outcomes_of
from .report import Check, Failure, Report, Status

BRANCHES, CLAIM = "branches", "the claim holds"

_SURELY_ROUNDING = 1e-12
_MOST_COUNTEREXAMPLES = 20


def verify(
    program: Compiled, methods: str | Sequence[str] | None = None, seed: int = 0, *, claim: Claim | None = None
) -> Report:
    """Check that the compiled circuits are local, and that a claim holds in every branch, however rare.

    A program from `compile_solitude` has a claim of its own, the paper's main lemma.

    Args:
        program: Any compiled program.
        methods: "branches" walks through every branch. For the lemma there are also "stabilizer" (lean variant
            only) and "aer"; its default is "aer" and the exact method that suits the size.
        seed: Chooses the branches that Aer visits.
        claim: From the tuple of the parties' outputs to whether they are right.

    Returns:
        A `Report`, which is true just if all was checked and nothing failed. A failure shows a branch.
    """
    names = [methods] if isinstance(methods, str) else list(methods or ())
    claim = None if claim is None else checked_claim(claim)
    return report_on(checked_program(program), names, chosen_seed(seed), claim)


@singledispatch
def report_on(program: Compiled, methods: list[str], seed: int, claim: Claim | None) -> Report:
    """A kind of program may register checks of its own."""
    if set(methods) - {BRANCHES}:
        raise InputError(f"This protocol is verified by the method {BRANCHES!r} alone. Leave the methods out.")
    listings = read_circuits(program.parts)
    checks = [check_locality(program.parts, listings)]
    if claim is None:
        checks.append(Check(CLAIM, "", Status.NOT_APPLICABLE, "none was given"))
    else:
        checks.append(check_claim(claim, outcomes_of(program, listings)))
    return Report(
        program=program,
        subject="Locality alone" if claim is None else "Locality and the claim",
        notes=tuple(program.description()),
        methods=(BRANCHES,),
        checks=tuple(checks),
        forbidden_amplitude=None,
    )


def check_claim(claim: Claim, outcomes: Outcomes) -> Check:
    refuting = sorted(
        (each for each in outcomes.found if not holds(claim, each.outputs)), key=lambda each: -each.chance
    )
    failures = [
        Failure(
            None,
            f"The claim is false for the outputs {each.outputs!r:.300}, with chance {each.chance:.3g}.",
            each.branch(),
            each.outputs,
        )
        for each in refuting[:_MOST_COUNTEREXAMPLES]
    ]
    if not failures and outcomes.neglected > _SURELY_ROUNDING:
        why = f"an amplitude of {outcomes.neglected:.1e} is too small to follow, and too large to be rounding"
        return Check(CLAIM, BRANCHES, Status.NOT_CHECKED, why)
    return Check.of(CLAIM, BRANCHES, f"every branch, with {counted(len(outcomes.found), 'outcome')}", failures)
