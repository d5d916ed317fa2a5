"""The report on the paper's main lemma, and what the methods that check it have in common.

Solitude verification runs an *instance*, one circuit, for each guess (h, m) at the number of *contenders*, the parties
with the input 1. The lemma has three parts, each about every branch: all parties give an instance the same verdict;
an instance with a *right guess* is never wrong; and with at most one contender, every instance says true.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...protocols.solitude import Guess
from ...results.decoder import Outputs
from ...solitude.program import Instance, Program
from ...solitude.variants import ByGuess, guess_name, guesses_that_fit
from ...support.display import Summary, Table, counted
from ...support.encoding import stored_as
from ...support.results import Rows
from ...support.statuses import Status
from ...verification.report import Check, Failure, Report

# The names of the checks: the lemma's three parts, what follows from them, and two claims about the states in between.
AGREEMENT = "all parties agree"
RIGHT_GUESS = "the right guess is never wrong"
AT_MOST_ONE = "true for at most one contender"
LEMMA = (AGREEMENT, RIGHT_GUESS, AT_MOST_ONE)
ANSWERS = "every party's answer is right"
GHZ = "GHZ state after step 4"
VANISHING = "equal outcomes vanish after step 5"
# Programs look checks up by name, so only the printed table has the lean variant's own numbers.
_SHOWN_FOR_LEAN: dict[object, str] = {GHZ: "GHZ state after step 5", VANISHING: "equal outcomes vanish after step 6"}


@dataclass(frozen=True)
class GuessFailure(Failure, kind="failure of a guess"):
    """A failure in the instance with this `guess`."""

    guess: Guess | None

    def label_text(self) -> str:
        return guess_name(self.guess) if self.guess else ""


@dataclass
class Findings:
    """What the methods have found so far. Each method adds to it."""

    checks: list[Check] = field(default_factory=list)
    p_true: dict[Guess, float] = field(default_factory=dict)
    """Each instance's exact chance of the verdict true."""
    forbidden_amplitudes: list[float] = field(default_factory=list)
    """The amplitudes of outcomes that the lemma rules out. They should be 0 but for rounding."""


def right_guesses(program: Program) -> list[Guess]:
    """The guesses of the program's instances that fit its numbers of contenders and parties."""
    return guesses_that_fit(program.instances, sum(program.inputs), program.network.size)


def wrong_branch(
    program: Program, instance: Instance, outputs: Outputs, amplitude: float, measured: Mapping[int, int]
) -> Failure:
    """Describe a forbidden branch that can occur: what the parties say and read in it, and its `measured` clbits."""
    verdicts = ", ".join("true" if output["verdict"] else "false" for output in outputs)
    contenders_outputs = [output for output, contends in zip(outputs, program.inputs, strict=True) if contends]
    colours = ", ".join("{}{}".format(*output["colour"]) for output in contenders_outputs)
    message = f"the parties say {verdicts}, with amplitude {amplitude:.3g}. The contenders read {colours}."
    if any(output["halted"] for output in outputs):
        message += " They halted at step 4."
    return GuessFailure((instance.h, instance.m), message, instance.layout.branch(measured))


def lemma_checks(
    program: Program, method: str, extents: dict[str, str], failures: dict[str, list[Failure]]
) -> list[Check]:
    """A check for each part of the lemma, from what one method found.

    `extents` says in words how much was checked, and `failures` what failed; both by the name of the part. A part that
    says nothing about the program's input, and has no failure, is marked as not applicable.
    """
    contenders = sum(program.inputs)
    has_right_guess = bool(right_guesses(program))
    if contenders >= 2 and not has_right_guess:
        failures[RIGHT_GUESS].append(Failure(None, "No instance has a guess that fits this number of contenders."))
    applies = {AGREEMENT: True, RIGHT_GUESS: contenders >= 2 or has_right_guess, AT_MOST_ONE: contenders <= 1}
    checks = []
    for name in LEMMA:
        if failures[name] or (program.instances and applies[name]):
            checks.append(Check.of(name, method, extents[name], failures[name]))
        else:
            checks.append(Check(name, method, Status.NOT_APPLICABLE, "not to this input"))
    return checks


@dataclass(frozen=True, repr=False, kw_only=True)
class LemmaReport(Report, kind="report on the lemma"):
    """What `verify` gives for solitude verification: a `Report` that also has a row for each instance."""

    variant: str
    """The variant of solitude verification, "paper" or "lean"."""
    right_guesses: tuple[Guess, ...]
    """The guesses (h, m) that are right for these inputs, whose instances must never be wrong."""
    p_true: ByGuess[float | None] = field(metadata=stored_as("p_true", ByGuess))
    """Each instance's exact chance of true; None where the method gives none."""

    def tables(self) -> dict[str, Rows]:
        instances: Rows = [
            {"h": h, "m": m, "p_true": chance, "right guess": (h, m) in self.right_guesses}
            for (h, m), chance in self.p_true.items()
        ]
        return {**super().tables(), "instances": instances}

    def stored_values(self) -> dict[str, object]:
        return super().stored_values() | {"p_true": dict(self.p_true)}

    __hash__ = Report.__hash__  # The one that dataclass would write fails on `p_true`, a mapping.

    def __repr__(self) -> str:
        return f"<Report: {self.verdict()}, {counted(len(self.p_true), 'instance')}, by {' and '.join(self.methods)}>"

    def summary(self) -> Summary:
        """The general summary, with the variant's own step numbers, and a table of the instances' chances of true."""
        shown_names = _SHOWN_FOR_LEAN if self.variant == "lean" else {}
        check_rows = [row | {"check": shown_names.get(row["check"], row["check"])} for row in self.rows("checks")]
        tables = [Table.of(check_rows)]
        instance_rows = [
            (guess_name(guess), f"{chance:.9g}", "right guess" if guess in self.right_guesses else "")
            for guess, chance in self.p_true.items()
            if chance is not None
        ]
        if instance_rows:
            tables.append(Table(("instance", "chance of true", ""), instance_rows))
        return replace(super().summary(), tables=tables)
