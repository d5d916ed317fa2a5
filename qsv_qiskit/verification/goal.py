"""What `verify` is asked to show, and the verdict on it from the outcomes that a method has found.

A `Goal` is a claim about the outputs, a target for the state of the returned qubits, or both. It must be met in every
*branch*, that is, for every combination of measurement outcomes; or with a chance of `at_least`. With `given`, only
the branches in which that condition holds count. A *claim* is a user's function from the outputs to True or False. An
*outcome* is a tuple of outputs, with its chance and one branch that gives it. A gate that the protocol is to implement
is a target too: the state that the gate makes of halves of Bell pairs (targets.py).

A method gives `Evidence`. The *walk*, which simulates every branch, lists all outcomes. The *proof* for Clifford
circuits lists either all, or some examples with what it has shown of the rest. `judge` turns either into checks.

A check fails on a counterexample. Without one it still does not pass, but is "not checked", in each of these cases:

- some branches were not followed to their end, and their chance is *unexplored*;
- an amplitude was *neglected*: it was too small to follow, and yet too large for an error of rounding;
- a party makes strings of more measured bits than could be tried, so that it might act on them unseen;
- there is a target, but no branch had a state to compare with it;
- there is a condition, but it holds in no branch.

For example, take the claim that a loop gives 1, with a chance of 1e-9 left unexplored. It is not checked for every
branch, but it passes with at_least=0.99, since that holds even if all the unexplored branches fail.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import NamedTuple

from qiskit.quantum_info.operators.base_operator import BaseOperator

from ..branches.outcomes import Outcome, Outcomes
from ..party.injection import BreakOff
from ..results.decoder import Outputs
from ..simulation.walking.branch_groups import TOLERANCE
from ..simulation.walking.columns import SURELY_ROUNDING
from ..support.display import counted
from ..support.errors import InputError
from ..support.statuses import Status
from .claims import Claim, check_is_a_claim, takes_inputs, verdicts_on_runs, with_inputs
from .plain_values import UNTRIED_TEXTS, check_with_plain_values, has_untried_texts
from .report import Check, Failure
from .state_comparison import StateComparison, compare_states
from .targets import GateTarget, GateTargetLike, Target, TargetLike

# The names of the methods.
BRANCHES = "branches"
STABILIZER = "stabilizer"

# The names of the checks.
CLAIM = "the claim holds"
STATE = "the state is the target"
CHANNEL = "the channel is the gate"
NO_FAILURE = "no party fails"

MOST_COUNTEREXAMPLES = 20
_NOTHING_COMPARED = "no state was compared: in every branch the target is None, and no qubit is returned"
_NEVER_GIVEN = "given= holds in no branch that was followed"
_SURELY_NEVER_GIVEN = "given= holds in no branch that was followed, and there is no other"


@dataclass(frozen=True)
class Goal:
    """What a program must achieve. It is false if it asks for nothing."""

    claim: Claim | None = None
    state: Target | Callable[..., object] | None = None
    """The target, or a function that gives it from the outputs."""
    at_least: float | None = None
    """The chance with which both must hold. None means in every branch."""
    inputs: Outputs | None = None
    """The parties' inputs, if the counterexamples are to name them."""
    given: Callable[..., object] | None = None
    """A function like a claim, which picks the branches that count."""
    input_qubits: int = 0
    """If the target is a gate: how many input qubits there are."""

    @classmethod
    def of(
        cls,
        claim: Claim | None,
        state: TargetLike | None,
        at_least: float | None,
        given: Claim | None = None,
        implements: GateTargetLike | None = None,
        input_qubits: int = 0,
    ) -> "Goal":
        """Check the user's arguments, and make a goal of them."""
        check_is_a_claim(claim)
        check_is_a_claim(given, "given=")
        if state is not None and implements is not None:
            raise InputError("implements= says what the state must be for every input. Leave out state=.")
        wanted = state if implements is None else implements
        asks_nothing = claim is None and wanted is None
        if at_least is not None:
            if not (isinstance(at_least, Real) and 0 <= at_least <= 1):
                raise InputError(f"at_least is a chance from 0 to 1, not {at_least!r:.60}. Write 85% as 0.85.")
            if asks_nothing:
                raise InputError("at_least is the chance of a claim or of a state. Give one, with claim= or state=.")
        if given is not None and asks_nothing:
            raise InputError("given= only picks branches. Say what holds there, with claim=, state= or implements=.")
        goal = cls(claim, None, None if at_least is None else float(at_least), given=given, input_qubits=input_qubits)
        if wanted is None:
            return goal
        is_a_function = callable(wanted) and not isinstance(wanted, type | BaseOperator)  # An operator can be called.
        return replace(goal, state=wanted if is_a_function else goal.target_of(wanted))  # type: ignore[arg-type]

    def target_of(self, wanted: object) -> Target:
        """The target for a state, or for a gate if the goal is a channel, in any form that a user may give."""
        return GateTarget(wanted, self.input_qubits) if self.is_of_channel else Target(wanted)

    @property
    def is_of_channel(self) -> bool:
        return self.input_qubits > 0

    @property
    def name_of_state_check(self) -> str:
        return CHANNEL if self.is_of_channel else STATE

    @property
    def what_its_chance_is_of(self) -> str:
        """The words that stand before the goal's chance in a report, as in "The chance that the claim holds is"."""
        if self.state is None:
            return "chance that the claim holds"
        if self.claim is not None:
            return "chance that the claim holds and the returned qubits pass a test for the target"
        return "process fidelity" if self.is_of_channel else "mean fidelity with the target"

    def __bool__(self) -> bool:
        return self.claim is not None or self.state is not None

    @property
    def takes_inputs(self) -> bool:
        """Whether one of the user's functions wants the inputs as well as the outputs."""
        functions = (self.claim, self.state, self.given)
        return any(callable(function) and takes_inputs(function) for function in functions)

    @property
    def is_of_every_branch(self) -> bool:
        """Whether no branch may fail. So it is for a chance of 1 too, where rounding would hide a very rare branch."""
        return self.at_least in (None, 1)

    def for_inputs(self, inputs: Outputs) -> "Goal":
        """The goal for one tuple of inputs. Its functions then take the outputs alone."""
        claim = None if self.claim is None else with_inputs(self.claim, inputs)
        state = with_inputs(self.state, inputs) if callable(self.state) else self.state
        given = None if self.given is None else with_inputs(self.given, inputs)
        return replace(self, claim=claim, state=state, given=given, inputs=inputs)


class Evidence(NamedTuple):
    """What a method has found out about a program."""

    outcomes: Outcomes
    method: str = BRANCHES
    proof: str | None = None
    """If the outcomes are only examples: what was shown of all, in words. Some example fails if any branch does."""
    chance: float | None = None
    """The chance that the goal is met, if a proof gives it."""
    off_target: Sequence[Outcome] | None = None
    """If the method has itself compared the state with the target: those of the outcomes in which it differs."""


class Judgement(NamedTuple):
    """The checks of a goal, and the chance that it is met, if that is known."""

    checks: list[Check]
    chance: float | None


class _Verdict(NamedTuple):
    """How one outcome fares against the goal."""

    claim_holds: bool
    state: StateComparison
    """The outcome, with its fidelity to the target and its `distance`, the largest amplitude outside the target."""

    @property
    def outcome(self) -> Outcome:
        return self.state.outcome

    @property
    def share_met(self) -> float:
        """The part of the outcome's chance that counts towards the goal."""
        return self.state.fidelity if self.claim_holds else 0.0


class _Chances(NamedTuple):
    """The chances that the goal is met and missed. Each is summed on its own, so that a tiny one keeps its digits."""

    met: float
    missed: float
    """It includes all that is unexplored."""

    def reach(self, least: float) -> bool:
        """Whether the goal is met with at least this chance.

        Rounding is allowed for, but in proportion, so that it cannot make up a chance near 0 or near 1.
        """
        is_met_enough = self.met >= least * (1 - 1e-12)
        is_missed_rarely_enough = self.missed <= (1 - least) * (1 + 1e-9) + 1e-15
        return is_met_enough and is_missed_rarely_enough


def judge(goal: Goal, evidence: Evidence, seed: int) -> Judgement:
    """Make the checks of a goal from the evidence.

    As a safeguard, the parties are also run with *plain values*, the ints of one branch, along the counterexamples and
    a few branches that the seed picks. That raises an error if they do something else than their circuits.
    """
    outcomes = evidence.outcomes.found
    check_with_plain_values(evidence.outcomes.dropped, counterexamples=[], seed=seed)
    if goal.given is not None and not outcomes:
        return Judgement(_checks_without_a_branch(goal, evidence), chance=None)
    verdicts = _verdicts(goal, evidence)
    chances = _chances(evidence, verdicts)
    refuting, off_target = _counterexamples(evidence, verdicts)

    counterexamples = [*refuting, *(comparison.outcome for comparison in off_target)]
    plain_runs = check_with_plain_values(outcomes, counterexamples, seed)
    extent = _extent(goal, evidence, plain_runs)

    claim_failures = [_failure(goal, evidence, outcome, "The claim is false") for outcome in refuting]
    fault = "The channel is not the gate" if goal.is_of_channel else "The state is not the target"
    state_failures = [
        _failure(goal, evidence, comparison.outcome, fault, comparison.how_far()) for comparison in off_target
    ]
    if goal.is_of_every_branch:
        neglected = evidence.outcomes.neglected
        if goal.claim is None:
            checks = [no_claim()]
        else:
            checks = [_check_every_branch(CLAIM, evidence, extent, claim_failures, neglected)]
        if goal.state is not None:
            doubtful_amplitude = max(neglected, _largest_distance_above_rounding(verdicts))
            name = goal.name_of_state_check
            checks.append(_check_every_branch(name, evidence, extent, state_failures, doubtful_amplitude))
    else:
        checks = [_check_chance(goal, evidence, chances, extent, [*claim_failures, *state_failures])]

    if has_untried_texts([*outcomes, *evidence.outcomes.dropped]):
        checks = [_withdraw_pass(check, UNTRIED_TEXTS) for check in checks]
    if goal.state is not None and not _has_compared_a_state(evidence):
        checks[-1] = _withdraw_pass(checks[-1], _NOTHING_COMPARED)  # The last is that of the state, or of the chance.

    if evidence.proof and evidence.chance is None:
        return Judgement(checks, chance=None)
    return Judgement(checks, chance=rounded_chance(chances.met))


def rounded_chance(chance: float) -> float:
    """The chance with twelve digits, which keeps one such as 1/2 from showing its rounding error."""
    return float(f"{chance:.12g}")


def _checks_without_a_branch(goal: Goal, evidence: Evidence) -> list[Check]:
    """The checks of a goal whose condition never holds. None of them is made."""
    outcomes = evidence.outcomes
    is_sure = outcomes.is_complete and not outcomes.neglected and not has_untried_texts(outcomes.dropped)

    def not_checked(name: str) -> Check:
        return Check(name, evidence.method, Status.NOT_CHECKED, _SURELY_NEVER_GIVEN if is_sure else _NEVER_GIVEN)

    if not goal.is_of_every_branch:
        return [not_checked(_name_of_chance_check(goal))]
    checks = [no_claim() if goal.claim is None else not_checked(CLAIM)]
    if goal.state is not None:
        checks.append(not_checked(goal.name_of_state_check))
    return checks


def check_claim(claim: Claim, outcomes: Outcomes, seed: int) -> Check:
    """Check that a claim holds in every one of a walk's outcomes."""
    return judge(Goal(claim), Evidence(outcomes), seed).checks[0]


def check_no_party_fails(goal: Goal, evidence: Evidence) -> Check:
    """Check that faults make no run break off. Any goal covers that, so this is for a report without one."""
    failures = [_failure(goal, evidence, outcome, fault="") for outcome in _break_offs(evidence)[:MOST_COUNTEREXAMPLES]]
    return _check_every_branch(NO_FAILURE, evidence, "every branch", failures, evidence.outcomes.neglected)


def no_claim() -> Check:
    """The entry that a report has in place of the claim's check, when there is no claim."""
    return Check(CLAIM, "", Status.NOT_APPLICABLE, "none was given")


def compared_nothing(check: Check) -> bool:
    """Whether a check was left "not checked" because no branch had a state to compare with the target."""
    return check.extent == _NOTHING_COMPARED


def is_never_given(check: Check) -> bool:
    """Whether a check was left "not checked" because its condition holds in no branch at all."""
    return check.extent == _SURELY_NEVER_GIVEN


def unchecked_if_incomplete(check: Check, outcomes: Outcomes) -> Check:
    """Mark a check as not checked, if it has found no failure but some branches were not followed."""
    if outcomes.is_complete or check.failures:
        return check
    extent = f"true in all branches that were followed; a chance of {outcomes.unexplored:.1e} is unexplored"
    return replace(check, status=Status.NOT_CHECKED, extent=extent)


def _verdicts(goal: Goal, evidence: Evidence) -> list[_Verdict]:
    """Try the claim on each outcome, and compare its state with the target."""
    outcomes = evidence.outcomes.found
    # Noise may make the parties fall out of step, which stops the run. Even without a claim, that misses the goal.
    claim_holds = verdicts_on_runs(_always_true if goal.claim is None else goal.claim, outcomes)
    if goal.state is not None and evidence.off_target is None:
        argument = "implements=" if goal.is_of_channel else "state="
        comparisons = compare_states(goal.state, outcomes, goal.target_of, argument)
    else:  # There is no target, or the method has compared the states already.
        off_target_ids = {id(outcome) for outcome in evidence.off_target or ()}
        comparisons = [
            StateComparison.mismatch(outcome) if id(outcome) in off_target_ids else StateComparison.match(outcome)
            for outcome in outcomes
        ]
    return [_Verdict(holds, comparison) for holds, comparison in zip(claim_holds, comparisons, strict=True)]


def _always_true(outputs: Outputs) -> bool:
    """The claim of a goal that has none."""
    return True


def _chances(evidence: Evidence, verdicts: Sequence[_Verdict]) -> _Chances:
    """Add up the chances that the goal is met and missed. A proof's examples have no chances, so its own is taken."""
    if evidence.proof:
        met = evidence.chance or 0.0
        return _Chances(met, missed=1 - met)
    met = math.fsum(verdict.outcome.chance * verdict.share_met for verdict in verdicts)
    missed = math.fsum(verdict.outcome.chance * (1 - verdict.share_met) for verdict in verdicts)
    return _Chances(min(1.0, met), evidence.outcomes.unexplored + missed)


def _counterexamples(evidence: Evidence, verdicts: Sequence[_Verdict]) -> tuple[list[Outcome], list[StateComparison]]:
    """Pick the likeliest outcomes that refute the claim, and the likeliest whose state is not the target."""
    most = 1 if evidence.proof else MOST_COUNTEREXAMPLES  # A proof's examples are all alike.
    in_step = [verdict for verdict in verdicts if not verdict.outcome.break_off]
    broken = [_Verdict(False, StateComparison.mismatch(outcome)) for outcome in _break_offs(evidence)]
    likeliest_first = sorted([*in_step, *broken], key=lambda verdict: -verdict.outcome.chance)
    refuting = [verdict.outcome for verdict in likeliest_first if not verdict.claim_holds]
    # An amplitude up to TOLERANCE counts as zero.
    off_target = [verdict.state for verdict in likeliest_first if verdict.state.distance > TOLERANCE]
    return refuting[:most], off_target[:most]


def _break_offs(evidence: Evidence) -> list[Outcome]:
    """One outcome for each way in which faults make the run break off, with the chance of all that do so."""
    by_break_off: dict[BreakOff, Outcome] = {}
    for outcome in evidence.outcomes.found:
        if outcome.break_off is not None:
            first = by_break_off.get(outcome.break_off, outcome._replace(chance=0.0))
            by_break_off[outcome.break_off] = first._replace(chance=first.chance + outcome.chance)
    return list(by_break_off.values())


def _largest_distance_above_rounding(verdicts: Sequence[_Verdict]) -> float:
    """The largest amplitude outside the target that may be more than an error of rounding; or 0."""
    distances = (verdict.state.distance for verdict in verdicts)
    return max((distance for distance in distances if distance > SURELY_ROUNDING), default=0.0)


def _has_compared_a_state(evidence: Evidence) -> bool:
    """Whether the method has compared the state itself, or some outcome has returned qubits."""
    if evidence.off_target is not None:
        return True
    # `held` is the state of the returned qubits.
    return any(outcome.held is not None for outcome in evidence.outcomes.found)


def _extent(goal: Goal, evidence: Evidence, plain_runs: int) -> str:
    """Say how much was checked, as in "every branch, with 8 outcomes; 2 also run with plain values"."""
    if evidence.proof:
        extent = evidence.proof
    else:
        branches = "every branch" if evidence.outcomes.is_complete else "every branch that was followed"
        if goal.given is not None:
            branches += " in which given= holds"
        extent = f"{branches}, with {counted(len(evidence.outcomes.found), 'outcome')}"
    if plain_runs:
        extent += f"; {plain_runs} also run with plain values"
    return extent


def _failure(goal: Goal, evidence: Evidence, outcome: Outcome, fault: str, postscript: str = "") -> Failure:
    """Describe one counterexample. `fault` begins the message, as in "The claim is false"."""
    if outcome.is_out_of_step:  # Noise made them disagree on how to go on.
        fault = "The parties fall out of step"
    inputs = "" if goal.inputs is None else f"the inputs {goal.inputs!r:.300} and "
    condition = "" if goal.given is None else " given the condition"
    chance = "" if evidence.proof else f", which occur with chance {outcome.chance:.3g}{condition}"
    message = f"{fault} for {inputs}the outputs {outcome.outputs!r:.300}{chance}.{postscript}"
    if outcome.break_off is not None:
        for_inputs = "" if goal.inputs is None else f" for the inputs {goal.inputs!r:.300}"
        how_often = f"with chance {outcome.chance:.3g}{condition}"
        message = f"{outcome.break_off.words} So the run breaks off{for_inputs}, {how_often}."
    return Failure(guess=None, message=message, branch=outcome.branch(), outputs=outcome.outputs, inputs=goal.inputs)


def _check_every_branch(
    name: str, evidence: Evidence, extent: str, failures: list[Failure], doubtful_amplitude: float
) -> Check:
    """Make the check that no branch fails.

    A `doubtful_amplitude` other than 0 was too small to judge, and may belong to a branch that fails. Then the check
    cannot pass.
    """
    if doubtful_amplitude and not failures:
        reason = f"an amplitude of {doubtful_amplitude:.1e} is too small to follow, and is no error of rounding"
        return Check(name, evidence.method, Status.NOT_CHECKED, reason)
    return unchecked_if_incomplete(Check.of(name, evidence.method, extent, failures), evidence.outcomes)


def _check_chance(
    goal: Goal, evidence: Evidence, chances: _Chances, extent: str, counterexamples: list[Failure]
) -> Check:
    """The check that the goal is met with a chance of `at_least`.

    It passes if that is so even where all unseen branches miss the goal, and fails if it is not so even where they all
    meet it. In between it is not checked.
    """
    least = goal.at_least or 0.0
    name = _name_of_chance_check(goal)
    unexplored = evidence.outcomes.unexplored
    if unexplored:
        extent += f"; a chance of {unexplored:.1e} is unexplored, and counts against it"
    neglected = 0.0
    if evidence.outcomes.neglected:  # The chance of the largest amplitude that a walk may neglect.
        neglected = TOLERANCE**2 / max(evidence.outcomes.selected_chance, TOLERANCE**2)
    # Beside a rare condition, even that may weigh.
    at_worst = chances if goal.given is None else _Chances(chances.met - neglected, chances.missed + neglected)
    if at_worst.reach(least):
        return Check.of(name, evidence.method, extent, [])

    unseen = unexplored + neglected
    at_best = _Chances(chances.met + unseen, chances.missed - unseen)
    if at_best.reach(least):
        return Check(name, evidence.method, Status.NOT_CHECKED, extent)

    inputs = "" if goal.inputs is None else f" for the inputs {goal.inputs!r:.300}"
    shortfall = f"The {goal.what_its_chance_is_of}{inputs} is {chances.met:.12g}, which is below {least:.12g}."
    # The shortfall opens the first counterexample, or stands alone if there is none.
    first, *others = counterexamples or [Failure(guess=None, message="", inputs=goal.inputs)]
    first = replace(first, message=f"{shortfall} {first.message}")
    return Check.of(name, evidence.method, extent, [first, *others])


def _name_of_chance_check(goal: Goal) -> str:
    if goal.claim is None and goal.is_of_channel:
        return f"the process fidelity is at least {goal.at_least:.12g}"
    return f"{STATE if goal.claim is None else CLAIM} with chance at least {goal.at_least:.12g}"


def _withdraw_pass(check: Check, reason: str) -> Check:
    """Mark a check that has passed as not checked, for this reason. One that has failed stays so."""
    if check.status is Status.PASSED:
        return replace(check, status=Status.NOT_CHECKED, extent=reason)
    return check
