"""How often noise on the links makes a claim false."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import singledispatch
from itertools import compress
from typing import NamedTuple

from ..backends.lookup import simulator_named
from ..compiler.compiled import Compiled, checked_program
from ..compiler.results import NOISE_CAVEAT, Samples, distinct, wilson_interval
from ..noise.links import KINDS, LinkNoise
from ..support.display import Summary, Table
from ..support.errors import InputError, suggestion
from ..support.progress import track
from ..support.results import AnyResult, Rows
from ..support.seeds import child_seed, chosen_seed
from ..support.values import NOT_STORED
from .claims import Claim, checked_claim, verdicts


class Standard(NamedTuple):
    """What a program is measured against."""

    claim: Claim
    observe: Callable[[Samples], None] = lambda samples: None
    """Sees the shots at each strength."""
    finish: Callable[["ErrorRates"], "ErrorRates"] = lambda rates: rates


@singledispatch
def standard_of(program: Compiled) -> Standard:
    """A kind of program that has a claim of its own registers it."""
    raise InputError("Say what counts as right: pass claim=, or --claim, a function of the tuple of outputs.")


@dataclass(frozen=True, repr=False)
class ErrorRates(AnyResult, kind="error rates"):
    """A shot counts as an error if the claim is false of its outputs."""

    program: Compiled | None = field(metadata=NOT_STORED, compare=False)
    variant: str | None
    notes: tuple[str, ...]
    kind: str
    shots: int
    seed: int
    strengths: tuple[float, ...]
    errors: tuple[int, ...]
    classical: float | None
    """The exact error rate of a classical protocol on this input, without noise, where there is one."""

    @property
    def rates(self) -> list[float]:
        return [errors / self.shots for errors in self.errors]

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """The 95% confidence interval of each rate."""
        return [wilson_interval(errors, self.shots) for errors in self.errors]

    def tables(self) -> dict[str, Rows]:
        columns = zip(self.strengths, self.errors, self.rates, self.intervals, strict=True)
        return {
            "rates": [
                {"strength": strength, "shots": self.shots, "errors": errors, "rate": rate, "low": low, "high": high}
                for strength, errors, rate, (low, high) in columns
            ]
        }

    def __repr__(self) -> str:
        return f"<ErrorRates: {self.kind} noise at {len(self.strengths)} strengths, {self.shots:,} shots each>"

    def summary(self) -> Summary:
        rows = [
            (f"{row['strength']:g}", row["errors"], f"{row['rate']:.4f}", f"{row['low']:.4f} to {row['high']:.4f}")
            for row in self.rows()
        ]
        return Summary(
            f"Error rate under {self.kind} noise, {self.shots:,} shots each, seed {self.seed}",
            [*self.notes, NOISE_CAVEAT],
            [Table(("strength", "errors", "rate", "95% interval"), rows)],
        )


def error_rates(
    program: Compiled,
    kind: str = "depolarizing",
    strengths: Iterable[float] = (0.0, 0.01, 0.03, 0.1, 0.3),
    shots: int = 1000,
    seed: int | None = None,
    *,
    claim: Claim | None = None,
) -> ErrorRates:
    """Run a program at each strength of one kind of `link_noise`, and count the shots in which a claim is false.

    Args:
        program: Any compiled program.
        kind: "depolarizing", "dephasing" or "readout".
        strengths: Each from 0 to 1.
        shots: For each strength.
        seed: Reproduces the runs.
        claim: From the tuple of the parties' outputs to whether they are right. A program from `compile_solitude`
            needs none: every party must give the right answer.

    Returns:
        The `rates` with their 95% `intervals`.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.error_rates(program, "dephasing", [0, 0.2], shots=50).rates[0]
        0.0
    """
    standard = standard_of(checked_program(program)) if claim is None else Standard(checked_claim(claim))
    if kind not in KINDS:
        raise InputError(f"There is no {kind!r} noise. {suggestion(str(kind), KINDS)}")
    if not isinstance(strengths, Iterable):
        raise InputError(f"The strengths are a list such as [0, 0.1], not {strengths!r}.")
    strengths, seed = list(strengths), chosen_seed(seed)
    runners = [simulator_named(None, None, LinkNoise(**{kind: strength})) for strength in strengths]
    errors = []
    for number, runner in enumerate(track(runners, "Noise strengths", len(runners))):
        samples = runner.sample(checked_program(program), shots, child_seed(seed, number))
        standard.observe(samples)
        outputs, repeats = zip(*distinct(program.outputs_of(samples.bits, samples.shots)), strict=True)
        errors.append(samples.shots - sum(compress(repeats, verdicts(standard.claim, outputs))))
    for runner in [runner for runner in runners if runner.is_noisy][:1]:
        runner.warn_of_idle_noise()
    notes, measured = tuple(program.description()), (tuple(map(float, strengths)), tuple(errors))
    return standard.finish(ErrorRates(program, program.variant, notes, kind, shots, seed, *measured, None))
