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
from ...support.installing import has_stim, how_to_get_stim
from ...verification.goal import BRANCHES
from ...verification.report import Failure
from .report import AGREEMENT, AT_MOST_ONE, LEMMA, RIGHT_GUESS, Findings, lemma_checks, right_guesses, wrong_branch

METHOD: str = BRANCHES

# These were fitted to walks on one core.
_ENTRIES_THAT_COST_AS_THE_GATES = 100
_MOST_WORK_OF_A_QUICK_WALK = 1_750_000


def is_quick_for_the_paper(program: Program) -> bool:
    """Whether the walk of the paper variant takes about 3 s or less. It is judged by the sizes, and never timed."""
    network = program.network
    garbage_registers = len(program.instances) * len(network.links) * program.bound
    entries = _ENTRIES_THAT_COST_AS_THE_GATES + 2 ** (network.size + sum(program.inputs))
    return not program.has_calls and garbage_registers * entries <= _MOST_WORK_OF_A_QUICK_WALK


def check_fits(program: Program) -> None:
    """Refuse a walk that would not fit in memory, before any circuit is parsed."""
    contenders = sum(program.inputs)
    parities = program.network.size if program.variant == "paper" else contenders
    remedy = "Leave the choice of the method to verify, or use a smaller case."
    if program.variant == "lean" and not has_stim():
        remedy = f"Use a smaller case. A proof at any size needs Stim; {how_to_get_stim()}."
    # A group for each value of the parities that are remembered, and four basis states for each contender's register.
    check_walk_fits(2**parities * 4**contenders, remedy)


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
                outputs = instance.decoder.filled(worst.values)
                failures[name].append(wrong_branch(program, instance, outputs, worst.amplitude, worst.measured()))
    extents = {name: f"every branch, merged into {counted(count, 'group')}" for name, count in group_counts.items()}
    findings.checks += lemma_checks(program, METHOD, extents, failures)


def _with_verdicts(instance: Instance, endings: Sequence[Ending]) -> list[tuple[Ending, set[int]]]:
    """Each ending with the set of the verdicts that the parties give in it: {0}, {1} or {0, 1}."""
    literals = set(output_literals(instance, "verdict"))
    return [(ending, {ending.values[literal] for literal in literals}) for ending in endings]
