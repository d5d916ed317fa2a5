"""The method "branches": check the main lemma by a walk through every branch of every instance.

An *instance* is the circuit of solitude verification for one guess (h, m), and a *contender* is a party with the input
1. The walk merges branches into groups as it goes, and gives an `Ending` for each group that is left, with the values
of the parties' outputs. Each part of the lemma forbids some endings, such as those in which the parties' verdicts
differ. It holds if their amplitudes are 0 but for rounding.
"""

from collections.abc import Sequence

from ...branches.outcomes import walk_parts
from ...simulation.actions import Listing
from ...simulation.walking.columns import check_walk_fits
from ...simulation.walking.walker import Ending
from ...solitude.instance_bits import output_literals
from ...solitude.program import Instance, Program
from ...support.display import counted
from ...verification.goal import BRANCHES
from ...verification.report import Failure
from .report import AGREEMENT, AT_MOST_ONE, LEMMA, RIGHT_GUESS, Findings, GuessFailure, lemma_checks, right_guesses

METHOD: str = BRANCHES


def check_fits(program: Program) -> None:
    """Refuse a walk that would not fit in memory, before any circuit is parsed."""
    contenders = sum(program.inputs)
    parities = program.network.size if program.variant == "paper" else contenders
    # A group for each value of the parities that are remembered, and four basis states for each contender's register.
    check_walk_fits(2**parities * 4**contenders, "Use a smaller case; the lean variant is proved at any size.")


def check_every_branch(program: Program, listings: Sequence[Listing], findings: Findings) -> None:
    """Walk the parsed circuits, and add the lemma's checks and each instance's chance of true to the `findings`."""
    instances = list(program.instances.values())
    has_at_most_one_contender = sum(program.inputs) <= 1
    right_verdict = int(has_at_most_one_contender)
    fitting_guesses = right_guesses(program)
    failures: dict[str, list[Failure]] = {name: [] for name in LEMMA}
    group_counts = dict.fromkeys(LEMMA, 0)
    for instance, walked in zip(instances, walk_parts(instances, listings), strict=True):
        guess = (instance.h, instance.m)
        endings = _with_verdicts(instance, walked.endings)
        findings.p_true[guess] = sum((ending.chance for ending, verdicts in endings if verdicts == {1}), 0.0)

        wrong_endings = [ending for ending, verdicts in endings if verdicts != {right_verdict}]
        forbidden = {AGREEMENT: [ending for ending, verdicts in endings if len(verdicts) > 1]}
        if guess in fitting_guesses:
            forbidden[RIGHT_GUESS] = wrong_endings
        if has_at_most_one_contender:
            forbidden[AT_MOST_ONE] = wrong_endings

        for name, forbidden_endings in forbidden.items():
            group_counts[name] += walked.groups
            worst = max(forbidden_endings, key=lambda ending: ending.amplitude, default=None)
            findings.forbidden_amplitudes.append(worst.amplitude if worst else 0.0)
            if worst and worst.possible:
                failures[name].append(_failure(program, instance, worst))
    extents = {name: f"every branch, merged into {counted(count, 'group')}" for name, count in group_counts.items()}
    findings.checks += lemma_checks(program, METHOD, extents, failures)


def _with_verdicts(instance: Instance, endings: Sequence[Ending]) -> list[tuple[Ending, set[int]]]:
    """Each ending with the set of the verdicts that the parties give in it: {0}, {1} or {0, 1}."""
    literals = set(output_literals(instance, "verdict"))
    return [(ending, {ending.values[literal] for literal in literals}) for ending in endings]


def _failure(program: Program, instance: Instance, ending: Ending) -> Failure:
    """Describe a forbidden ending that can occur: what the parties say and read, and a branch that leads there."""
    outputs = instance.decoder.filled(ending.values)
    verdicts = ", ".join("true" if output["verdict"] else "false" for output in outputs)
    contenders_outputs = [output for output, contends in zip(outputs, program.inputs, strict=True) if contends]
    colours = ", ".join("{}{}".format(*output["colour"]) for output in contenders_outputs)
    message = f"the parties say {verdicts}, with amplitude {ending.amplitude:.3g}. The contenders read {colours}."
    if any(output["halted"] for output in outputs):
        message += " They halted at step 4."
    return GuessFailure((instance.h, instance.m), message, instance.layout.branch(ending.measured()))
