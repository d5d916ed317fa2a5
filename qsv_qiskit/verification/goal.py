"""What `verify` is asked to show, and its checks on the outcomes that a method has found."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import NamedTuple

from ..branches.outcomes import Outcome, Outcomes
from ..results.decoder import Outputs
from ..simulation.walking.branch_groups import TOLERANCE
from ..simulation.walking.columns import SURELY_ROUNDING
from ..support.display import counted
from ..support.errors import InputError
from .claims import Claim, answers_of, check_is_a_claim, holding, takes_inputs, with_inputs
from .plain_values import UNTRIED_TEXTS, check_with_plain_values, has_untried_texts
from .report import Check, Failure, Status
from .targets import Target, TargetLike

BRANCHES, STABILIZER = "branches", "stabilizer"
CLAIM, STATE = "the claim holds", "the state is the target"

MOST_COUNTEREXAMPLES = 20
_NOTHING_COMPARED = "no state was compared: in every branch the target is None, and no qubit is returned"


@dataclass(frozen=True)
class Goal:
    claim: Claim | None = None
    state: Target | Callable[..., object] | None = None
    at_least: float | None = None
    inputs: Outputs | None = None
    """If its counterexamples are to name them."""

    @classmethod
    def of(cls, claim: Claim | None, state: TargetLike | None, at_least: float | None) -> "Goal":
        check_is_a_claim(claim)
        if at_least is not None and not (isinstance(at_least, Real) and 0 <= at_least <= 1):
            raise InputError(f"at_least is a chance from 0 to 1, not {at_least!r:.60}. Write 85% as 0.85.")
        if at_least is not None and claim is None and state is None:
            raise InputError("at_least is the chance of a claim or of a state. Give one, with claim= or state=.")
        target = state if state is None or callable(state) else Target(state)
        return cls(claim, target, None if at_least is None else float(at_least))

    def __bool__(self) -> bool:
        return self.claim is not None or self.state is not None

    @property
    def takes_inputs(self) -> bool:
        return any(callable(each) and takes_inputs(each) for each in (self.claim, self.state))

    @property
    def is_of_every_branch(self) -> bool:
        """A chance of 1 is taken strictly, since rounding would hide a branch that is rare enough."""
        return self.at_least in (None, 1)

    def for_inputs(self, inputs: Outputs) -> "Goal":
        claim = None if self.claim is None else with_inputs(self.claim, inputs)
        state = with_inputs(self.state, inputs) if callable(self.state) else self.state
        return replace(self, claim=claim, state=state, inputs=inputs)


class Evidence(NamedTuple):
    outcomes: Outcomes
    method: str = BRANCHES
    proof: str | None = None
    """If the outcomes are only examples: what was shown of all. An example then fails just if some branch does."""
    chance: float | None = None
    """That the goal is met, if a proof gives it."""
    off_target: Sequence[Outcome] | None = None
    """If the method has itself compared the state with the target: examples of where it differs."""


class Judgement(NamedTuple):
    checks: list[Check]
    chance: float | None


class _Comparison(NamedTuple):
    outcome: Outcome
    fidelity: float
    """On average over the outcome's branches."""
    distance: float
    """The largest amplitude outside the target. The `outcome` has the branch with it."""


def judged(goal: Goal, evidence: Evidence, seed: int) -> Judgement:
    outcomes, found = evidence.outcomes, evidence.outcomes.found
    holds = holding(_always if goal.claim is None else goal.claim, found)
    compared = _compared(goal, evidence)
    met = [is_true * each.fidelity for is_true, each in zip(holds, compared, strict=True)]
    chance = min(1.0, math.fsum(each.chance * share for each, share in zip(found, met, strict=True)))
    lost = outcomes.unexplored + math.fsum(each.chance * (1 - share) for each, share in zip(found, met, strict=True))
    if evidence.proof:
        chance, lost = evidence.chance or 0.0, 1 - (evidence.chance or 0.0)
    likeliest = sorted(zip(holds, compared, strict=True), key=lambda pair: -pair[1].outcome.chance)
    most = 1 if evidence.proof else MOST_COUNTEREXAMPLES  # A proof's examples are all alike.
    refuting = [each.outcome for is_true, each in likeliest if not is_true][:most]
    astray = [each for _, each in likeliest if each.distance > TOLERANCE][:most]
    reruns = check_with_plain_values(found, [*refuting, *(each.outcome for each in astray)], seed)
    extent = (
        evidence.proof
        or f"every branch{' that was followed' * (not outcomes.is_complete)}, with {counted(len(found), 'outcome')}"
    )
    extent += f"; {reruns} also run with plain values" * bool(reruns)
    false = [_failure(goal, evidence, each, "The claim is false") for each in refuting]
    wrong = [_failure(goal, evidence, each.outcome, "The state is not the target", _how_far(each)) for each in astray]

    def of_every_branch(name: str, failures: list[Failure], neglected: float) -> Check:
        if not failures and neglected:
            why = f"an amplitude of {neglected:.1e} is too small to follow, and is no error of rounding"
            return Check(name, evidence.method, Status.NOT_CHECKED, why)
        return as_far_as(outcomes, Check.of(name, evidence.method, extent, failures))

    if not goal.is_of_every_branch:
        checks = [_check_chance(goal, evidence, chance, lost, extent, [*false, *wrong])]
    else:
        checks = [no_claim() if goal.claim is None else of_every_branch(CLAIM, false, outcomes.neglected)]
        if goal.state is not None:
            small = max((each.distance for each in compared if each.distance > SURELY_ROUNDING), default=0.0)
            checks.append(of_every_branch(STATE, wrong, max(outcomes.neglected, small)))
    if has_untried_texts(found):
        checks = [_in_doubt(check, UNTRIED_TEXTS) for check in checks]
    returns_qubits = evidence.off_target is not None or any(each.held is not None for each in found)
    if goal.state is not None and not returns_qubits:
        checks[-1] = _in_doubt(checks[-1], _NOTHING_COMPARED)
    # Twelve digits keep a chance such as 1/2 from showing its rounding error.
    return Judgement(checks, None if evidence.proof and evidence.chance is None else float(f"{chance:.12g}"))


def _in_doubt(check: Check, why: str) -> Check:
    """The check, which has not passed after all. One that has failed stays so."""
    return replace(check, status=Status.NOT_CHECKED, extent=why) if check.status is Status.PASSED else check


def _always(outputs: Outputs) -> bool:
    return True


def compared_nothing(check: Check) -> bool:
    """Whether a check lacks only a branch with a target. Another input or network may have one."""
    return check.extent == _NOTHING_COMPARED


def no_claim() -> Check:
    return Check(CLAIM, "", Status.NOT_APPLICABLE, "none was given")


def check_claim(claim: Claim, outcomes: Outcomes, seed: int) -> Check:
    return judged(Goal(claim), Evidence(outcomes), seed).checks[0]


def as_far_as(outcomes: Outcomes, check: Check) -> Check:
    if outcomes.is_complete or check.failures:
        return check
    extent = f"true in all branches that were followed; a chance of {outcomes.unexplored:.1e} is unexplored"
    return replace(check, status=Status.NOT_CHECKED, extent=extent)


def _compared(goal: Goal, evidence: Evidence) -> list[_Comparison]:
    found = evidence.outcomes.found
    if goal.state is None or evidence.off_target is not None:
        wrong = set(map(id, evidence.off_target or ()))
        return [_Comparison(each, *((0.0, math.inf) if id(each) in wrong else (1.0, 0.0))) for each in found]
    ended = [each.outputs for each in found if not each.is_out_of_step]
    targets = iter(answers_of(goal.state, ended, "The function of state=") if callable(goal.state) else ())
    return [
        _Comparison(each, 0.0, math.inf)
        if each.is_out_of_step
        else _comparison(each, next(targets) if callable(goal.state) else goal.state)
        for each in found
    ]


def _comparison(outcome: Outcome, given: object) -> _Comparison:
    if given is None and outcome.held is None:
        return _Comparison(outcome, 1.0, 0.0)
    target = given if isinstance(given, Target) else Target(given)
    target.check_is_for(len(outcome.held.qubits) if outcome.held else 0)
    assert outcome.held is not None
    fidelity, distance, record = outcome.held.compared_with(target.vector)
    ((part, ending),) = outcome.endings
    return _Comparison(outcome._replace(endings=((part, ending._replace(record=record)),)), fidelity, distance)


def _how_far(comparison: _Comparison) -> str:
    if comparison.distance == math.inf:
        return ""
    if comparison.distance < 1e-3:
        return f" In this branch an amplitude of {comparison.distance:.1e} lies outside it."
    return f" In this branch its fidelity is {max(0, 1 - comparison.distance**2):.6f}."


def _failure(goal: Goal, evidence: Evidence, outcome: Outcome, fault: str, more: str = "") -> Failure:
    fault = "The parties fall out of step" if outcome.is_out_of_step else fault
    chance = "" if evidence.proof else f", with chance {outcome.chance:.3g}"
    inputs = "" if goal.inputs is None else f"the inputs {goal.inputs!r:.300} and "
    message = f"{fault} for {inputs}the outputs {outcome.outputs!r:.300}{chance}.{more}"
    return Failure(None, message, outcome.branch(), outcome.outputs, goal.inputs)


def _check_chance(
    goal: Goal, evidence: Evidence, chance: float, lost: float, extent: str, counterexamples: list[Failure]
) -> Check:
    """Rounding is allowed for, but in proportion, so that it cannot make up a chance near 0 or near 1."""
    least, unexplored = goal.at_least or 0.0, evidence.outcomes.unexplored

    def suffices(chance: float, lost: float) -> bool:
        return chance >= least * (1 - 1e-12) and lost <= (1 - least) * (1 + 1e-9) + 1e-15

    name = f"{STATE if goal.claim is None else CLAIM} with chance at least {least:.12g}"
    extent += f"; a chance of {unexplored:.1e} is unexplored, and counts against it" * bool(unexplored)
    if suffices(chance, lost):
        return Check.of(name, evidence.method, extent, [])
    unseen = unexplored + (TOLERANCE**2 if evidence.outcomes.neglected else 0)
    if suffices(chance + unseen, lost - unseen):
        return Check(name, evidence.method, Status.NOT_CHECKED, extent)
    inputs = "" if goal.inputs is None else f" for the inputs {goal.inputs!r:.300}"
    shortfall = f"The chance{inputs} is {chance:.12g}, which is below {least:.12g}."
    first, *others = counterexamples or [Failure(None, "", inputs=goal.inputs)]
    return Check.of(name, evidence.method, extent, [replace(first, message=f"{shortfall} {first.message}"), *others])
