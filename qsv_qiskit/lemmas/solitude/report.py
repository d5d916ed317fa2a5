"""What verifying solitude found: the three parts of the paper's main lemma, and each instance's chance of true."""

from dataclasses import dataclass, field, replace

from ...protocols.solitude import Guess
from ...solitude.program import Program
from ...solitude.variants import ByGuess, guess_name, guesses_that_fit
from ...support.display import Summary, Table, counted
from ...support.encoding import stored_as
from ...support.results import Rows
from ...verification.report import Check, Failure, Report, Status

AGREEMENT = "all parties agree"
RIGHT_GUESS = "the right guess is never wrong"
AT_MOST_ONE = "true for at most one contender"
LEMMA = (AGREEMENT, RIGHT_GUESS, AT_MOST_ONE)
GHZ, VANISHING = "GHZ state after step 4", "equal outcomes vanish after step 5"
# Programs look checks up by name, so only the printed table has the lean variant's own numbers.
_SHOWN_FOR_LEAN: dict[object, str] = {GHZ: "GHZ state after step 5", VANISHING: "equal outcomes vanish after step 6"}


@dataclass(frozen=True)
class GuessFailure(Failure, kind="failure of a guess"):
    guess: Guess | None

    def label_text(self) -> str:
        return guess_name(self.guess) if self.guess else ""


@dataclass
class Findings:
    """What the methods have found so far."""

    checks: list[Check] = field(default_factory=list)
    p_true: dict[Guess, float] = field(default_factory=dict)
    forbidden_amplitudes: list[float] = field(default_factory=list)


def right_guesses(program: Program) -> list[Guess]:
    return guesses_that_fit(program.instances, sum(program.inputs), program.network.size)


def lemma_checks(
    program: Program, method: str, extents: dict[str, str], found: dict[str, list[Failure]]
) -> list[Check]:
    weight, right = sum(program.inputs), right_guesses(program)
    applies = {AGREEMENT: True, RIGHT_GUESS: weight >= 2 or bool(right), AT_MOST_ONE: weight <= 1}
    if weight >= 2 and not right:
        found[RIGHT_GUESS].append(Failure(None, "No instance has a guess that fits this number of contenders."))
    return [
        Check.of(name, method, extents[name], found[name])
        if (program.instances and applies[name]) or found[name]
        else Check(name, method, Status.NOT_APPLICABLE, "not to this input")
        for name in LEMMA
    ]


@dataclass(frozen=True, repr=False, kw_only=True)
class LemmaReport(Report, kind="report on the lemma"):
    variant: str
    right_guesses: tuple[Guess, ...]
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

    __hash__ = Report.__hash__

    def __repr__(self) -> str:
        return f"<Report: {self.verdict()}, {counted(len(self.p_true), 'instance')}, by {' and '.join(self.methods)}>"

    def summary(self) -> Summary:
        chances = [
            (guess_name(guess), f"{chance:.9g}", "right guess" if guess in self.right_guesses else "")
            for guess, chance in self.p_true.items()
            if chance is not None
        ]
        shown = _SHOWN_FOR_LEAN if self.variant == "lean" else {}
        checks = Table.of([row | {"check": shown.get(row["check"], row["check"])} for row in self.rows("checks")])
        instances = [Table(("instance", "chance of true", ""), chances)] * bool(chances)
        return replace(super().summary(), tables=[checks, *instances])
