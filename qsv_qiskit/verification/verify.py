"""The checks of any protocol: locality, and a goal in every branch, for one string of inputs or for all."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

from ..branches.outcomes import Outcomes, ParsedCircuits
from ..compiler.compiled import Compiled, parse_circuits
from ..noise.links import LinkNoise
from ..simulation.events import TooLargeError
from ..support.errors import InputError, suggestion
from ..support.progress import track
from .goal import (
    BRANCHES,
    CLAIM,
    MOST_COUNTEREXAMPLES,
    STABILIZER,
    STATE,
    Evidence,
    Goal,
    as_far_as,
    compared_nothing,
    judged,
    no_claim,
)
from .locality import check_all_local
from .proofs.proof import UndecidedError, proved
from .report import Check, Report, Status
from .search import Search
from .targets import Target

MOST_PARTIES_FOR_ALL_INPUTS = 14
_FEW_PARTIES, _FEW_CLBITS = 8, 12
"""Up to these the walk is quick, and says more than a proof."""

_UNDER_NOISE = "This is under the noise that was given."


def report_on(search: Search, goal: Goal, noise: LinkNoise, methods: Sequence[str], seed: int) -> Report:
    for name in set(methods) - {BRANCHES, STABILIZER}:
        remedy = "For all inputs, pass the party program and its network." if name == "all" else ""
        raise InputError(
            f"This protocol is verified by the method {BRANCHES!r} or {STABILIZER!r}, not {name!r}. "
            + (remedy or suggestion(name, (BRANCHES, STABILIZER)))
        )
    if goal.inputs is None and goal.takes_inputs:
        goal = goal.for_inputs(search.route.inputs)
    circuits: list[ParsedCircuits] = []
    program, method, chance, outcomes = search.program, BRANCHES, None, Outcomes([], 0)
    try:
        if goal or search.forcing or _must_be_run(search):
            evidence = _evidence(search, goal, noise, methods, seed, circuits)
            outcomes, method = evidence.outcomes, evidence.method
            checks, chance = judged(goal, evidence, seed) if goal else ([no_claim()], None)
        else:
            checks = [no_claim()]
    except UndecidedError as reason:
        method, name = STABILIZER, STATE if goal.claim is None and goal else CLAIM
        checks = [Check(name, method, Status.NOT_CHECKED, f"undecided: {reason}")]
    if isinstance(program, Compiled) and not circuits:
        circuits.append(ParsedCircuits(program.parts, parse_circuits(program.parts)))
    locality = check_all_local(circuits) if circuits else Check("locality", "", Status.NOT_CHECKED, "no branch ended")
    return Report(
        program=program if isinstance(program, Compiled) else None,
        subject=f"Locality and the {'state' if goal.claim is None else 'claim'}" if goal else "Locality alone",
        notes=(*search.notes, *[_UNDER_NOISE] * bool(noise)),
        methods=(method,),
        # A branch that is unexplored already counts against a chance.
        checks=(as_far_as(outcomes, locality) if goal.is_of_every_branch else locality, *checks),
        forbidden_amplitude=None,
        unexplored=outcomes.unexplored,
        chance=chance,
    )


def _must_be_run(search: Search) -> bool:
    return not isinstance(search.program, Compiled) or any(part.layout.released for part in search.program.parts)


def _evidence(
    search: Search, goal: Goal, noise: LinkNoise, methods: Sequence[str], seed: int, circuits: list[ParsedCircuits]
) -> Evidence:
    program, reason = search.program, None
    is_large = isinstance(program, Compiled) and sum(part.num_clbits for part in program.parts) > _FEW_CLBITS
    if STABILIZER in methods or (not methods and (is_large or program.network.size > _FEW_PARTIES)):
        try:
            if not isinstance(program, Compiled) or search.forcing or noise:
                raise UndecidedError("the proof is for a program that is one circuit, without noise or force")
            listings = parse_circuits(program.parts)
            evidence = proved(program, listings, goal, seed)
        except UndecidedError as error:
            if not error.may_be_walked or (methods and BRANCHES not in methods):
                raise
            reason = error
        else:
            circuits.append(ParsedCircuits(program.parts, listings))
            return evidence
    try:
        if isinstance(goal.state, Target):
            goal.state.check_fits_a_walk()
        return Evidence(search.outcomes(noise, circuits, keep_states=goal.state is not None))
    except TooLargeError as error:
        raise error if reason is None else TooLargeError(f"{error} There is no proof either, since {reason}.") from None


def report_on_all_inputs(parties: int, report_for: Callable[[tuple[int, ...]], Report]) -> Report:
    if parties > MOST_PARTIES_FOR_ALL_INPUTS:
        raise InputError(
            f"{parties} parties have 2^{parties} strings of inputs, and 'all' takes up to "
            f"{MOST_PARTIES_FOR_ALL_INPUTS} parties. Use a smaller network, or give the inputs."
        )
    reports = {}
    for inputs in track(product((0, 1), repeat=parties), "Trying the inputs", 1 << parties):
        try:
            reports[inputs] = replace(report_for(inputs), program=None)
        except InputError as error:
            raise type(error)(f"With the inputs {_spelled(inputs)}: {error}") from error
        except Exception as error:
            error.add_note(f"With the inputs {_spelled(inputs)}.")
            raise
    first, chances = next(iter(reports.values())), [each.chance for each in reports.values()]
    by_name: dict[str, dict[tuple[int, ...], Check]] = {}
    for inputs, report in reports.items():
        for check in report.checks:
            by_name.setdefault(check.name, {})[inputs] = check
    return replace(
        first,
        subject=f"{first.subject}, for all inputs",
        methods=tuple(dict.fromkeys(method for each in reports.values() for method in each.methods)),
        checks=tuple(map(_of_all_inputs, by_name.values())),
        unexplored=max(each.unexplored for each in reports.values()),
        chance=None if None in chances else min(chance or 0.0 for chance in chances),
    )


def _of_all_inputs(checks: dict[tuple[int, ...], Check]) -> Check:
    """Each string of inputs that fails gives one counterexample, before any gives its second."""
    first, strings = next(iter(checks.values())), f"{len(checks):,} strings of inputs"
    method = " and ".join(dict.fromkeys(each.method for each in checks.values()))
    if failed := {inputs: each.failures for inputs, each in checks.items() if each.failures}:
        ranked = [
            (rank, replace(each, inputs=inputs)) for inputs, own in failed.items() for rank, each in enumerate(own)
        ]
        failures = [each for _, each in sorted(ranked, key=lambda pair: pair[0])[:MOST_COUNTEREXAMPLES]]
        return Check.of(first.name, method, f"it fails for {len(failed):,} of {strings}", failures)
    compares_some = not all(map(compared_nothing, checks.values()))
    for inputs, check in checks.items():
        if check.status is Status.NOT_CHECKED and not (compares_some and compared_nothing(check)):
            return replace(check, extent=f"with the inputs {_spelled(inputs)}: {check.extent}")
    return first if first.status is Status.NOT_APPLICABLE else Check.of(first.name, method, f"all {strings}", [])


def _spelled(inputs: tuple[int, ...]) -> str:
    return "".join(map(str, inputs))
