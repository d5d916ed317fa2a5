"""What verification found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from ..protocols.solitude import Guess
from ..solitude.program import ByGuess, Instance, Program, describe, guess_name
from ..support.display import Displayable, Summary, Table, counted

AGREEMENT = "all parties agree"
RIGHT_GUESS = "the right guess is never wrong"
AT_MOST_ONE = "true for at most one contender"
LEMMA = (AGREEMENT, RIGHT_GUESS, AT_MOST_ONE)

_FAILURES_SHOWN = 5


class Status(StrEnum):
    PASSED = "passed"
    FAILED = "FAILED"
    NOT_CHECKED = "not checked"
    NOT_APPLICABLE = "does not apply"


@dataclass(frozen=True)
class Failure:
    guess: Guess | None
    message: str
    branch: Mapping[str, str] = field(default_factory=dict)
    """The measured bits of an offending branch, by register, with bit 0 first."""

    def __str__(self) -> str:
        instance = "" if self.guess is None else f"Instance {guess_name(self.guess)}: "
        branch = " ".join(f"{register}={bits}" for register, bits in self.branch.items())
        return instance + self.message + (f" Branch: {branch[:1500]}" if branch else "")


@dataclass(frozen=True)
class Check:
    name: str
    method: str
    status: Status
    extent: str
    """How much was checked, or why nothing was."""
    failures: tuple[Failure, ...] = ()

    @classmethod
    def of(cls, name: str, method: str, extent: str, failures: list[Failure]) -> "Check":
        return cls(name, method, Status.FAILED if failures else Status.PASSED, extent, tuple(failures))


@dataclass
class Findings:
    """What one method found."""

    checks: list[Check] = field(default_factory=list)
    p_true: dict[Guess, float] = field(default_factory=dict)
    forbidden_amplitudes: list[float] = field(default_factory=list)


def right_guesses(program: Program) -> list[Guess]:
    """The instances that must never be wrong. Only a check may know these; no party does."""
    weight, size = sum(program.inputs), program.network.size
    if program.variant == "paper":
        return [guess for guess in program.instances if guess == (weight, size)]
    return [(h, m) for h, m in program.instances if weight % h == 0 and weight // h % 2 == 1]


def lemma_applies(program: Program, name: str) -> bool:
    if not program.instances:
        return False
    weight = sum(program.inputs)
    return {AGREEMENT: True, RIGHT_GUESS: weight >= 2 or bool(right_guesses(program)), AT_MOST_ONE: weight <= 1}[name]


def lemma_checks(
    program: Program, method: str, extents: dict[str, str], found: dict[str, list[Failure]]
) -> list[Check]:
    if sum(program.inputs) >= 2 and not right_guesses(program):
        found[RIGHT_GUESS].append(Failure(None, "No instance has a guess that fits this number of contenders."))
    return [
        Check.of(name, method, extents[name], found[name])
        if lemma_applies(program, name) or found[name]
        else Check(name, method, Status.NOT_APPLICABLE, "not to this input")
        for name in LEMMA
    ]


def named_branch(instance: Instance, values: Mapping[int, int]) -> dict[str, str]:
    circuit = instance.circuit
    branch = {
        register.name: "".join(str(values.get(circuit.find_bit(bit).index, "")) for bit in register)
        for register in circuit.cregs
    }
    return {name: bits for name, bits in branch.items() if bits}


@dataclass(frozen=True, eq=False, repr=False)
class Report(Displayable):
    program: Program
    methods: tuple[str, ...]
    checks: tuple[Check, ...]
    p_true: ByGuess[float | None]
    """Each instance's exact chance of true; None where the method gives none."""
    forbidden_amplitude: float | None
    """The largest amplitude of a wrong verdict that an exact method found, relative to its branch."""

    @property
    def variant(self) -> str:
        return self.program.variant

    @property
    def failures(self) -> list[Failure]:
        return [failure for check in self.checks for failure in check.failures]

    @property
    def verified(self) -> bool:
        """Whether nothing failed, and an exact method checked the lemma."""
        skipped = any(check.name in LEMMA and check.status is Status.NOT_CHECKED for check in self.checks)
        return not self.failures and not skipped

    def _verdict(self) -> str:
        return "verified" if self.verified else "FAILED" if self.failures else "not fully checked"

    def __repr__(self) -> str:
        return f"<Report: {self._verdict()}, {counted(len(self.p_true), 'instance')}, by {' and '.join(self.methods)}>"

    def _summary(self) -> Summary:
        program = self.program
        lines = [describe(program.network, program.inputs, program.bound, program.variant)]
        if self.forbidden_amplitude is not None:
            lines.append(f"Largest forbidden amplitude: {self.forbidden_amplitude:.1e}")
        lines += map(str, self.failures[:_FAILURES_SHOWN])
        if len(self.failures) > _FAILURES_SHOWN:
            lines.append(f"… and {len(self.failures) - _FAILURES_SHOWN} more failures.")
        rows = [(check.name, check.status, check.method, check.extent) for check in self.checks]
        tables = [Table(("check", "result", "method", "extent"), rows)]
        right = right_guesses(program)
        chances = [
            (guess_name(guess), f"{chance:.9g}", "right guess" if guess in right else "")
            for guess, chance in self.p_true.items()
            if chance is not None
        ]
        tables += [Table(("instance", "chance of true", ""), chances)] if chances else []
        return Summary(f"Zero error: {self._verdict()}", lines, tables)
