"""Method 1: the main lemma, from a walk through every branch of every instance."""

from collections.abc import Sequence

from ...branches.outcomes import walk_parts
from ...simulation.actions import Listing
from ...simulation.walking.columns import check_walk_fits
from ...simulation.walking.walker import Ending
from ...solitude.program import Instance, Program
from ...support.display import counted
from ...verification.goal import BRANCHES
from ...verification.report import Failure
from .report import AGREEMENT, AT_MOST_ONE, LEMMA, RIGHT_GUESS, Findings, GuessFailure, lemma_checks, right_guesses

METHOD: str = BRANCHES


def check_fits(program: Program) -> None:
    weight = sum(program.inputs)
    parities = program.network.size if program.variant == "paper" else weight
    check_walk_fits(2**parities * 4**weight, "Use a smaller case; the lean variant is proved at any size.")


def check_every_branch(program: Program, listings: Sequence[Listing], findings: Findings) -> None:
    instances = list(program.instances.values())
    at_most_one, right = sum(program.inputs) <= 1, right_guesses(program)
    found: dict[str, list[Failure]] = {name: [] for name in LEMMA}
    groups = dict.fromkeys(LEMMA, 0)
    for instance, walked in zip(instances, walk_parts(instances, listings), strict=True):
        guess, literals = (instance.h, instance.m), set(instance._literals("verdict"))
        said = [({ending.values[literal] for literal in literals}, ending) for ending in walked.endings]
        findings.p_true[guess] = sum((ending.chance for verdicts, ending in said if verdicts == {1}), 0.0)
        wrong = [ending for verdicts, ending in said if verdicts != {int(at_most_one)}]
        forbidden = {AGREEMENT: [ending for verdicts, ending in said if len(verdicts) > 1]}
        forbidden |= {RIGHT_GUESS: wrong} if guess in right else {}
        forbidden |= {AT_MOST_ONE: wrong} if at_most_one else {}
        for name, endings in forbidden.items():
            groups[name] += walked.groups
            worst = max(endings, key=lambda ending: ending.amplitude, default=None)
            findings.forbidden_amplitudes.append(worst.amplitude if worst else 0.0)
            if worst and worst.possible:
                found[name].append(_failure(program, instance, worst))
    extents = {name: f"every branch, merged into {counted(count, 'group')}" for name, count in groups.items()}
    findings.checks += lemma_checks(program, METHOD, extents, found)


def _failure(program: Program, instance: Instance, ending: Ending) -> Failure:
    outputs = instance.decoder.filled(ending.values)
    verdicts = ", ".join("true" if output["verdict"] else "false" for output in outputs)
    colours = ", ".join(
        "{}{}".format(*output["colour"]) for output, x in zip(outputs, program.inputs, strict=True) if x
    )
    halted = " They halted at step 4." if any(output["halted"] for output in outputs) else ""
    return GuessFailure(
        (instance.h, instance.m),
        f"the parties say {verdicts}, with amplitude {ending.amplitude:.3g}. The contenders read {colours}.{halted}",
        instance.layout.branch(ending.measured()),
    )
