"""`verify`: locality, and a claim in every branch."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import singledispatch, wraps
from typing import Any, ParamSpec

from ..branches.locality import check_locality
from ..branches.outcomes import Outcomes
from ..branches.report import Check, Failure, Report, Status
from ..compiler.compiled import Compiled, parse_circuits
from ..compiler.forcing import Force, Forcing
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.preshared import StateLike
from ..support.display import counted
from ..support.errors import InputError
from ..support.seeds import chosen_seed
from .claims import Claim, checked_claim, verdicts
from .plain_runs import check_with_plain_values
from .search import AnyProgram, Search

BRANCHES, CLAIM = "branches", "the claim holds"

_MOST_COUNTEREXAMPLES = 20

Arguments = ParamSpec("Arguments")


def _with_the_network_second(function: Callable[Arguments, Report]) -> Callable[Arguments, Report]:
    """After a party program come its network and inputs, in the places that the methods and the seed have."""

    @wraps(function)
    def sorted_out(*given: Any, **named: Any) -> Report:
        if len(given) < 2 or isinstance(given[0], Compiled) or named.get("network") is not None:
            return function(*given, **named)
        program, named["network"], inputs, *rest = (*given, None) if len(given) == 2 else given
        if type(inputs) is int and (inputs == 0 or named.get("inputs") is not None) and "seed" not in named:
            named["seed"] = inputs  # It cannot be meant as other inputs than those that are used.
        elif inputs is not None:
            if named.get("inputs") is not None:
                raise InputError("verify got the inputs twice, by position and by name. Give them once.")
            named["inputs"] = inputs
        return function(*(program, named.pop("methods", None), named.pop("seed", 0), *rest), **named)

    return sorted_out


@_with_the_network_second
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
        seed: Chooses the branches that Aer visits, and those along which the program is also run with plain values.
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
    if callable(methods):
        raise InputError("verify takes the claim by name. Write verify(program, claim=function).")
    claim = None if claim is None else checked_claim(claim)
    subject = Search.of(program, network, inputs, bound, preshared, force, branches)
    names = list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    names = [] if methods is None else list(map(str, names))
    if isinstance(subject.program, Compiled) and not subject.forcing:
        return report_on(subject.program, names, chosen_seed(seed), claim)
    return _report(subject, names, chosen_seed(seed), claim)


@singledispatch
def report_on(program: Compiled, methods: list[str], seed: int, claim: Claim | None) -> Report:
    """A kind of program may register checks of its own."""
    return _report(Search(program, Forcing(), None), methods, seed, claim)


def _report(subject: Search, methods: list[str], seed: int, claim: Claim | None) -> Report:
    if set(methods) - {BRANCHES}:
        raise InputError(f"This protocol is verified by the method {BRANCHES!r} alone. Leave the methods out.")
    program, circuits = subject.program, list[Check]()
    is_static = claim is None and not subject.forcing
    if is_static and isinstance(program, Compiled) and not any(part.layout.released for part in program.parts):
        outcomes, circuits = Outcomes([], 0), [check_locality(program.parts, parse_circuits(program.parts))]
    else:
        outcomes = subject.outcomes(locality=circuits)
    checks = [
        _as_far_as(outcomes, check_all_local(circuits)),
        Check(CLAIM, "", Status.NOT_APPLICABLE, "none was given")
        if claim is None
        else check_claim(claim, outcomes, seed),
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
