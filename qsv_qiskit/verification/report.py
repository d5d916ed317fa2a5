"""What verification found: a `Report` is made of `Check`s, and a check that fails has `Failure`s.

A *branch* is one combination of measurement outcomes, and a *claim* is a user's function that says whether the outputs
are right. All three classes can be saved, under the name that is their `kind`. A field that is `NOT_STORED` is None
after loading, and one that was `ADDED_LATER` gets its default from an older file.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

from ..compiler.compiled import Compiled
from ..party.faults import Faults, fault_count
from ..results.decoder import Outputs
from ..support.display import Summary, Table, counted
from ..support.encoding import ADDED_LATER, NOT_STORED, Storable, stored_as
from ..support.results import AnyResult, Rows
from ..support.statuses import Status

_FAILURES_SHOWN = 5
_BRANCH_CHARACTERS_SHOWN = 1500
_MOST_REGISTERS_OF_A_SHORT_BRANCH = 12


@dataclass(frozen=True)
class Failure(Storable, kind="failure"):
    """One fault that a check has found, with a branch that shows it where there is one."""

    guess: Hashable
    """The label of the circuit at fault, where several run side by side."""
    message: str
    """What is wrong, in words."""
    branch: Mapping[str, str] = field(default_factory=dict)
    """The measured bits of an offending branch, by register, with bit 0 first."""
    outputs: Outputs | None = None
    """The parties' outputs in that branch, if it refutes a claim."""
    inputs: Outputs | None = field(default=None, metadata=ADDED_LATER)
    """Their inputs, if all were tried or the claim takes them."""
    faults: Faults | None = field(default=None, metadata=ADDED_LATER)
    """The pattern of faults under which it arises, if `faults=` was given."""

    def label_text(self) -> str:
        """The label of the circuit at fault, as the text of the failure shows it."""
        return str(self.guess)

    def __str__(self) -> str:
        text = self.message
        if self.guess is not None:
            text = f"Instance {self.label_text()}: {text}"
        if self.branch:
            branch = " ".join(f"{register}={bits}" for register, bits in self.branch.items())
            text += f" Branch: {branch[:_BRANCH_CHARACTERS_SHOWN]}"
        return text


def _without_a_long_branch(failure: Failure) -> str:
    """The text of a failure, without its branch if that would fill several lines."""
    is_long = len(failure.branch) > _MOST_REGISTERS_OF_A_SHORT_BRANCH
    return str(replace(failure, branch={}) if is_long else failure)


def faults_in(failure: Failure) -> int:
    """How many crashes and lost messages it takes to bring a failure about."""
    return 0 if failure.faults is None else fault_count(failure.faults)


@dataclass(frozen=True)
class Check(Storable, kind="check"):
    """One property that was to be verified, and how that went. It is true if it passed or does not apply."""

    name: str
    """The property, in words."""
    method: str
    """How it was checked, such as "branches" for a simulation of all of them."""
    status: Status = field(metadata=stored_as("status", load=Status))
    """Whether it passed, failed, was not checked or does not apply."""
    extent: str
    """How much was checked, or why nothing was."""
    failures: tuple[Failure, ...] = ()
    """Its counterexamples."""
    is_optional: bool = False
    """Whether a report is complete without it, because another check covers the same ground."""

    @classmethod
    def of(cls, name: str, method: str, extent: str, failures: list[Failure]) -> "Check":
        """A check that was carried out. It has passed just if there are no failures."""
        return cls(name, method, Status.FAILED if failures else Status.PASSED, extent, tuple(failures))

    def __bool__(self) -> bool:
        return self.status in (Status.PASSED, Status.NOT_APPLICABLE)


@dataclass(frozen=True, repr=False, kw_only=True)
class Report(AnyResult, kind="report"):
    """The `checks` of one verification. It is true just if it is `verified`.

    `verify` and `verify_election` make it.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.verify(program, methods="branches").verified
        True
    """

    program: Compiled | None = field(metadata=NOT_STORED, compare=False)
    """What was verified; None in a report that was loaded."""
    subject: str
    """What was to be verified, in words, as the title of the summary."""
    notes: tuple[str, ...]
    """The lines that describe the program, at the top of the summary."""
    methods: tuple[str, ...]
    """The methods that were used, such as "branches"."""
    checks: tuple[Check, ...]
    """Each property that was to be verified, with its status."""
    forbidden_amplitude: float | None
    """The largest amplitude of a wrong outcome that an exact method found, relative to its branch."""
    unexplored: float = 0.0
    """The chance of the branches that were not followed to their end."""
    chance: float | None = field(default=None, metadata=ADDED_LATER)
    """The chance that the claim holds and the state is found to be the target.

    Of several inputs or patterns of faults, it is the least.
    For a state alone that is its mean fidelity, and for a channel the process fidelity. With `given=` it is conditional
    on that. It is exact if nothing is `unexplored`, and is otherwise a lower bound.
    """
    given_chance: float | None = field(default=None, metadata=ADDED_LATER)
    """The chance that the condition of `given=` holds. It is the least, and is a bound, where `chance` is."""
    _chance_is_of: str = field(default="chance that the goal is met", metadata=ADDED_LATER)
    """What `chance` is, in words."""
    _is_of_cases: bool = field(default=False, metadata=ADDED_LATER)
    """Whether it covers several tuples of inputs."""
    _patterns: int = field(default=0, metadata=ADDED_LATER)
    """How many patterns it has tried of a budget of faults, with all inputs together."""

    @property
    def failures(self) -> list[Failure]:
        """The failures of all checks. Under faults, those with the fewest come first."""
        return sorted((failure for check in self.checks for failure in check.failures), key=faults_in)

    @property
    def verified(self) -> bool:
        """Whether nothing failed, and nothing that matters was left unchecked."""
        return not self.failures and all(check or check.is_optional for check in self.checks)

    def tables(self) -> dict[str, Rows]:
        """The tables "checks" and "failures", with a row for each. The inherited `rows` picks one by its name."""
        checks: Rows = [
            {"check": check.name, "result": str(check.status), "method": check.method, "extent": check.extent}
            for check in self.checks
        ]
        failures: Rows = [
            {"message": failure.message, "outputs": failure.outputs, "branch": failure.branch, "inputs": failure.inputs}
            for failure in self.failures
        ]
        for row, failure in zip(failures, self.failures, strict=True):
            if failure.faults is not None:
                row["faults"] = repr(failure.faults)
        return {"checks": checks, "failures": failures}

    def verdict(self) -> str:
        """The result in words: "verified", "FAILED" or "not fully checked"."""
        if self.verified:
            return "verified"
        if self.failures:
            return "FAILED"
        return "not fully checked"

    def __bool__(self) -> bool:
        return self.verified

    def __hash__(self) -> int:
        return hash(self.notes)

    def __repr__(self) -> str:
        return f"<Report: {self.verdict()}, {self.subject.lower()}, by {' and '.join(self.methods)}>"

    def _lines_on_figures(self) -> list[str]:
        """The sentences that give the report's figures, and say what each is of."""
        lines = []
        at_least = "at least " if self.unexplored else ""
        varied = [what for what, varies in (("inputs", self._is_of_cases), ("faults", self._patterns)) if varies]
        where = f", for the {' and '.join(varied)} that make it least" if varied else ""
        if self._patterns:
            in_all = ", counted over all the inputs" if self._is_of_cases else ""
            lines.append(f"Tried: {counted(self._patterns, 'pattern')} of faults{in_all}.")
        if self.given_chance is not None:
            lines.append(f"The chance that the condition holds is {at_least}{self.given_chance:.12g}{where}.")
        if self.chance is not None and self.chance < 1:
            opening = "The" if self.given_chance is None else "Given the condition, the"
            lines.append(f"{opening} {self._chance_is_of} is {at_least}{self.chance:.12g}{where}.")
        return lines

    def summary(self) -> Summary:
        """The verdict, with the notes, the first few failures and the table of checks."""
        lines = list(self.notes)
        if self.forbidden_amplitude is not None:
            lines.append(f"Largest forbidden amplitude: {self.forbidden_amplitude:.1e}")
        lines += self._lines_on_figures()
        lines += map(str, self.failures[:1])
        lines += map(_without_a_long_branch, self.failures[1:_FAILURES_SHOWN])
        if len(self.failures) > _FAILURES_SHOWN:
            lines.append(f"… and {len(self.failures) - _FAILURES_SHOWN} more failures.")
        return Summary(f"{self.subject}: {self.verdict()}", lines, [Table.of(self.rows("checks"))])
