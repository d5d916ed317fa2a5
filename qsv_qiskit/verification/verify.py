"""Make the report on any protocol: its locality and a goal, for one tuple of inputs.

A protocol is *local* if each gate acts within one party, and no qubit or bit travels more than one link a round. A
*goal* is a claim about the outputs, a target state for the returned qubits, or both. It must hold with some chance, or
in every *branch*, that is, for every combination of measurement outcomes. The protocol comes as a `Search`, with any
outcomes that the user has *forced*. Its `program` is `Compiled` to circuits, its `parts`; or it is a `Setup`, whose
parties must be run with real values, so that its circuits are known only as it runs.

Two methods give evidence on a goal. The *walk*, named "branches", simulates every branch. The *proof*, named
"stabilizer", covers all branches of a Clifford circuit at once. Unless the user names one, a small program is walked. A
large one is first given to the proof, and is walked if that leaves it undecided.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ..branches.outcomes import Outcomes
from ..branches.violations import Locality, locality_of
from ..compiler.compiled import Compiled, parse_circuits
from ..noise.links import LinkNoise
from ..party.faults import disturbs_messages, note_on
from ..party.injection import Injector
from ..party.preshared import NOBODY
from ..party.setup import Setup
from ..support.display import listed
from ..support.errors import InputError, suggestion
from ..support.statuses import Status
from .goal import (
    BRANCHES,
    CLAIM,
    STABILIZER,
    Evidence,
    Goal,
    check_no_party_fails,
    judge,
    no_claim,
    rounded_chance,
    unchecked_if_incomplete,
)
from .locality import check_all_local
from .methods import by_proof_or_walk, check_has_stim
from .proofs.proof import UndecidedError, prove
from .report import Check, Report
from .search import Search, selection_by
from .state_comparison import is_disturbed
from .targets import Target, WrongSizeError

# Up to these sizes the walk is quick, and says more than a proof.
_FEW_PARTIES = 8
_FEW_CLBITS = 12

UNDER_NOISE = "This is under the noise that was given."
_BROKEN_RUNS_ARE_GIVEN = "A run that breaks off counts as meeting the condition, and as missing the goal."
_FAILS_BY_NOISE = "A branch includes what the noise did, which is not shown. To allow for that, give at_least=."


class _GoalFindings(NamedTuple):
    """The part of a report that is about the goal."""

    method: str
    checks: list[Check]
    outcomes: Outcomes
    """Those on which the checks rest. There are none if nothing was simulated."""
    chance: float | None = None


def report_on(search: Search, goal: Goal, noise: LinkNoise, methods: Sequence[str], seed: int) -> Report:
    """Check a program's locality and a goal. With no `methods` named, the program's size decides between them.

    The `search` holds the program, and its `route` the inputs. The seed picks a few branches along which the parties
    are also run with plain values, to see that they do what their circuits do.
    """
    check_method_names(methods)
    is_under_faults = search.route.faults is not None  # A counterexample then has all that is needed to run it again.
    if goal.inputs is None and (goal.takes_inputs or is_under_faults):
        goal = goal.for_inputs(search.route.inputs)

    localities: list[Locality] = []  # A method adds an entry for each program that it simulates.
    findings = _check_goal(search, goal, noise, methods, seed, localities)
    locality = _check_locality(search.program, localities)
    if goal.is_of_every_branch:  # Otherwise a branch that is unexplored already counts against the chance.
        # A branch that was not followed may have circuits that were never seen.
        locality = unchecked_if_incomplete(locality, findings.outcomes)

    notes = list(search.notes)
    if goal.is_of_channel:
        notes += _notes_on_output_qubits(findings.outcomes)
    if goal.given is not None and any(outcome.break_off for outcome in findings.outcomes.found):
        notes.append(_BROKEN_RUNS_ARE_GIVEN)
    if noise:
        notes.append(UNDER_NOISE)
        if goal.at_least is None and any(check.failures for check in findings.checks):
            notes.append(_FAILS_BY_NOISE)
    return Report(
        program=search.program if isinstance(search.program, Compiled) else None,
        subject=_subject(goal, is_under_faults),
        notes=tuple(notes),
        methods=(findings.method,),
        checks=tuple(_naming_the_faults(check, search.route.faults) for check in (locality, *findings.checks)),
        forbidden_amplitude=None,  # Only a report on the paper's lemma has one.
        unexplored=findings.outcomes.unexplored,
        chance=findings.chance,
        given_chance=None if goal.given is None else rounded_chance(findings.outcomes.selected_chance),
        _chance_is_of=_what_the_chance_is_of(goal, findings.checks),
    )


def _naming_the_faults(check: Check, faults: Injector | None) -> Check:
    """The check with the pattern of faults in each of its failures, also in words."""
    if faults is None:
        return check
    pattern = faults.pattern
    opening = f"{note_on(pattern)} " if disturbs_messages(pattern) else ""
    failures = [replace(failure, message=opening + failure.message, faults=pattern) for failure in check.failures]
    return replace(check, failures=tuple(failures))


def _what_the_chance_is_of(goal: Goal, checks: Sequence[Check]) -> str:
    """The words for the report's chance. Beside a target, a claim that always holds makes no difference to it."""
    claim_always_holds = any(check.name == CLAIM and check.status is Status.PASSED for check in checks)
    if claim_always_holds and goal.state is not None:
        goal = replace(goal, claim=None)
    return goal.what_its_chance_is_of


def _notes_on_output_qubits(outcomes: Outcomes) -> list[str]:
    """Say where a channel's qubits end, since a party that keeps its own qubit also implements the identity."""
    notes = []
    for part in dict.fromkeys(part for outcome in outcomes.found for part, _ in outcome.endings):
        owners = [part.layout.qubit_owners[qubit] for qubit in part.layout.returned]
        if names := [repr(part.network.names[owner]) for owner in owners if owner != NOBODY]:
            notes.append(f"The gate's qubits, in its order, end at {listed(names)}.")
    distinct_notes = list(dict.fromkeys(notes))
    if len(distinct_notes) > 1:
        return [note.replace("The gate's", "In some branches the gate's") for note in distinct_notes]
    return distinct_notes


def check_method_names(methods: Sequence[str]) -> None:
    """Refuse any method but the walk and the proof."""
    unknown_names = set(methods) - {BRANCHES, STABILIZER}
    if not unknown_names:
        return
    name = min(unknown_names)
    if name == "all":
        remedy = "For all inputs, pass the party program and its network."
    else:
        remedy = suggestion(name, (BRANCHES, STABILIZER))
    raise InputError(f"This protocol is verified by the method {BRANCHES!r} or {STABILIZER!r}, not {name!r}. {remedy}")


def _subject(goal: Goal, is_under_faults: bool) -> str:
    """The title of the report."""
    if goal.is_of_channel:
        return "Locality and the channel"
    if goal.claim is not None:
        return "Locality and the claim"
    if goal.state is not None:
        return "Locality and the state"
    return "Locality and running to the end" if is_under_faults else "Locality alone"


def _check_goal(
    search: Search, goal: Goal, noise: LinkNoise, methods: Sequence[str], seed: int, localities: list[Locality]
) -> _GoalFindings:
    """Gather evidence and judge the goal by it. Without a goal, the program is simulated only if it must be."""
    no_outcomes = Outcomes(found=[], neglected=0)
    if not goal and not _must_be_simulated(search):  # A goal is false if it asks for nothing.
        return _findings_without_a_goal(search, goal, Evidence(no_outcomes))
    try:
        evidence = _gather_evidence(search, goal, noise, methods, seed, localities)
    except UndecidedError as reason:
        name = goal.name_of_state_check if goal.claim is None and goal.state is not None else CLAIM
        undecided = Check(name, STABILIZER, Status.NOT_CHECKED, f"undecided: {reason}")
        return _GoalFindings(STABILIZER, [undecided], no_outcomes)
    if not goal:
        return _findings_without_a_goal(search, goal, evidence)
    judgement = judge(goal, evidence, seed)
    return _GoalFindings(evidence.method, judgement.checks, evidence.outcomes, judgement.chance)


def _findings_without_a_goal(search: Search, goal: Goal, evidence: Evidence) -> _GoalFindings:
    """What there is to say without a goal. Under faults a party may still fail, though never in a compiled program."""
    checks = [no_claim()]
    if search.route.faults is not None:
        checks.append(check_no_party_fails(goal, evidence))
    return _GoalFindings(evidence.method, checks, evidence.outcomes)


def _must_be_simulated(search: Search) -> bool:
    """Whether a program must be simulated even without a goal.

    Only a simulation shows that the forced outcomes can happen, which circuits a run with real values has, and that
    each qubit which a party gives up with `party.release` is in |0⟩.
    """
    if search.forcing or not isinstance(search.program, Compiled):
        return True
    return any(part.layout.released for part in search.program.parts)


def _check_locality(program: Compiled | Setup, localities: list[Locality]) -> Check:
    """Check the locality of the circuits that were simulated, or else of the compiled ones."""
    if not localities and isinstance(program, Compiled):
        localities = [locality_of(program.parts, parse_circuits(program.parts))]
    return check_all_local(localities)


def _gather_evidence(
    search: Search, goal: Goal, noise: LinkNoise, methods: Sequence[str], seed: int, localities: list[Locality]
) -> Evidence:
    """Get the evidence by the proof or by the walk. Raises UndecidedError if neither may give it."""
    proof = partial(_evidence_by_proof, search, goal, noise, seed, localities)
    walk = partial(_evidence_by_walk, search, goal, noise, localities)
    return by_proof_or_walk(proof, walk, methods, should_try_proof(search.program, methods))


def should_try_proof(program: Compiled | Setup, methods: Sequence[str]) -> bool:
    """Whether the user has named the proof, or has named no method for a program that is large."""
    has_many_clbits = isinstance(program, Compiled) and sum(part.num_clbits for part in program.parts) > _FEW_CLBITS
    if methods:
        return STABILIZER in methods
    return has_many_clbits or program.network.size > _FEW_PARTIES


def _evidence_by_proof(search: Search, goal: Goal, noise: LinkNoise, seed: int, localities: list[Locality]) -> Evidence:
    """Try the proof, and add an entry to `localities`. Raises UndecidedError if it does not apply or decide."""
    program = search.program
    if goal.given is not None:
        raise UndecidedError("the proof takes no given=")
    is_forced_or_noisy = search.forcing or noise
    if not isinstance(program, Compiled) or is_forced_or_noisy:
        raise UndecidedError("the proof is for a program that is one circuit, without noise or force")
    check_has_stim()
    listings = parse_circuits(program.parts)
    try:
        evidence = prove(program, listings, goal, seed)
    except WrongSizeError:
        if not is_disturbed(program):
            raise
        raise UndecidedError("faults have changed how many qubits are returned, which only the walk reports") from None
    localities.append(locality_of(program.parts, listings))
    return evidence


def _evidence_by_walk(search: Search, goal: Goal, noise: LinkNoise, localities: list[Locality]) -> Evidence:
    """List all outcomes, with their states if there is a target. Each program that is walked adds to `localities`."""
    if isinstance(goal.state, Target):
        goal.state.check_fits_a_walk()  # Refuse a target that is too large for a vector, before the work begins.
    # A run that breaks off counts against every goal, and no condition can excuse it.
    selection = None if goal.given is None else selection_by(goal.given, keeps_broken_runs=True)
    return Evidence(search.outcomes(noise, localities, keep_states=goal.state is not None, selection=selection))
