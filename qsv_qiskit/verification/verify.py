"""`verify`: locality, and a claim in every branch."""

from dataclasses import replace
from functools import singledispatch
from typing import Any

from ..compiler.compiled import Compiled, read_circuits
from ..compiler.forcing import Force, Forcing
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.preshared import StateLike
from ..support.display import counted
from ..support.errors import InputError
from ..support.seeds import chosen_seed
from .claims import Claim, checked_claim, holds
from .locality import check_locality
from .outcomes import Outcomes
from .report import Check, Failure, Report, Status
from .subject import AnyProgram, Subject

BRANCHES, CLAIM = "branches", "the claim holds"

_SURELY_ROUNDING = 1e-12
_MOST_COUNTEREXAMPLES = 20


def verify(
    program: AnyProgram,
    methods: Any = None,
    seed: Any = 0,
    bound: int | None = None,
    *,
    claim: Claim | None = None,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    preshared: StateLike | None = None,
    force: Force | None = None,
    branches: int | None = None,
) -> Report:
    """Check that the compiled circuits are local, and that a claim holds in every branch, however rare.

    A program from `compile_solitude` has a claim of its own, the paper's main lemma. A party program that
    reads or stages is checked as `verify(program, network, inputs, bound, claim=...)`.

    Args:
        program: A compiled program, or a party program.
        methods: "branches" walks through every branch. For the lemma there are also "stabilizer" (lean variant
            only) and "aer"; its default is "aer" and the exact method that suits the size.
        seed: Chooses the branches that Aer visits.
        claim: From the tuple of the parties' outputs to whether they are right.
        network: For a party program; with `inputs`, `bound`, `preshared`, `force` and `branches` as for `distribution`.

    Returns:
        A `Report`, which is true just if all was checked and nothing failed. A failure shows a branch.

    Raises:
        ProtocolError: If the program breaks a rule of the model.
        InputError: If a method does not suit the program, or would not fit in memory.

    Example:
        >>> def flip(party):
        ...     qubit = party.qubit()
        ...     party.h(qubit)
        ...     yield
        ...     return party.measure(qubit)
        >>> compiled = qsv.compile_protocol(flip, "ring:2")
        >>> qsv.verify(compiled, claim=lambda outputs: sum(outputs) == 1).verified
        False
    """
    claim = None if claim is None else checked_claim(claim)
    if not isinstance(program, Compiled) and network is None:
        network, inputs, methods, seed = methods, inputs if isinstance(seed, int) else seed, None, 0
    subject = Subject.of(program, network, inputs, bound, preshared, force, branches)
    names = [methods] if isinstance(methods, str) else list(methods or ())
    if isinstance(subject.program, Compiled):
        return report_on(subject.program, names, chosen_seed(seed), claim)
    return _report(subject, names, claim)


@singledispatch
def report_on(program: Compiled, methods: list[str], seed: int, claim: Claim | None) -> Report:
    """A kind of program may register checks of its own."""
    return _report(Subject(program, Forcing(), None), methods, claim)


def _report(subject: Subject, methods: list[str], claim: Claim | None) -> Report:
    if set(methods) - {BRANCHES}:
        raise InputError(f"This protocol is verified by the method {BRANCHES!r} alone. Leave the methods out.")
    program, circuits = subject.program, list[Check]()
    if claim is None and isinstance(program, Compiled) and not any(part.layout.released for part in program.parts):
        outcomes, circuits = Outcomes([], 0), [check_locality(program.parts, read_circuits(program.parts))]
    else:
        outcomes = subject.outcomes(locality=circuits)
    checks = [
        _as_far_as(outcomes, check_all_local(circuits)),
        Check(CLAIM, "", Status.NOT_APPLICABLE, "none was given") if claim is None else check_claim(claim, outcomes),
    ]
    return Report(
        program=program if isinstance(program, Compiled) else None,
        subject="Locality alone" if claim is None else "Locality and the claim",
        notes=subject.notes,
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
    extent = f"every branch, with {counted(len(outcomes.found), 'outcome')}"
    return _as_far_as(outcomes, Check.of(CLAIM, BRANCHES, extent, failures))
