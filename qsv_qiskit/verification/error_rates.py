"""How often noise on the links makes a claim false."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

from ..adaptive.run_stages import sampled_stages
from ..backends.automatic import Automatic
from ..backends.backend import Simulator, checked_shots
from ..backends.sparse import Sparse
from ..compiler.compiled import Compiled
from ..compiler.results import NOISE_CAVEAT, Samples, distinct, wilson_interval
from ..noise.links import LinkNoise
from ..party.setup import Setup
from ..support.display import Summary, Table
from ..support.encoding import NOT_STORED
from ..support.progress import track
from ..support.results import AnyResult, Rows
from ..support.seeds import child_seed
from .claims import Claim, holding, verdicts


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


@dataclass(frozen=True)
class NoiseCurve:
    """The runs of a program at each strength of one kind of noise."""

    program: Compiled
    kind: str
    strengths: Sequence[float]
    shots: int
    seed: int
    simulator: Simulator
    runnable: Compiled
    """The form of the program that the simulator takes."""

    @classmethod
    def of(cls, program: Compiled, kind: str, strengths: Sequence[float], shots: int, seed: int) -> "NoiseCurve":
        for strength in strengths:
            LinkNoise(**{kind: strength})
        ready = Automatic(noise=LinkNoise(**{kind: 1.0})).ready_for(program, shots)
        return cls(program, kind, strengths, shots, seed, *ready)

    def samples(self) -> Iterator[Samples]:
        strengths, simulator = list(map(float, self.strengths)), self.simulator
        if isinstance(simulator, Sparse) and strengths:
            yield from simulator.at_strengths(self.runnable, strengths, self.shots, self.seed)
            noisy: list[Simulator] = [simulator] * any(strengths)
        else:
            each = [replace(simulator, noise=LinkNoise(**{self.kind: strength})) for strength in strengths]
            for number, backend in enumerate(track(each, "Noise strengths", len(each))):
                yield backend.sample(self.runnable, self.shots, child_seed(self.seed, number))
            noisy = [backend for backend in each if backend.is_noisy]
        for backend in noisy[:1]:
            backend.warn_of_idle_noise()

    def errors_in(self, samples: Samples, claim: Claim) -> int:
        outputs, repeats = zip(*distinct(self.runnable.outputs_of(samples.bits, samples.shots)), strict=True)
        return samples.shots - sum(compress(repeats, verdicts(claim, outputs)))

    def rates(self, errors: Iterable[int], classical: float | None = None) -> ErrorRates:
        program, measured = self.program, tuple(errors)
        notes, strengths = tuple(program.description()), tuple(map(float, self.strengths))
        return ErrorRates(
            program, program.variant, notes, self.kind, self.shots, self.seed, strengths, measured, classical
        )


def rates_with_real_values(
    setup: Setup, kind: str, strengths: Sequence[float], shots: int, seed: int, claim: Claim
) -> ErrorRates:
    """A shot in which noise makes the parties fall out of step is an error."""
    noises, errors, broke_off = [LinkNoise(**{kind: strength}) for strength in strengths], [], False
    for number, noise in enumerate(track(noises, "Noise strengths", len(noises))):
        leaves = sampled_stages(setup, Automatic(noise=noise), checked_shots(shots), child_seed(seed, number)).leaves
        errors.append(shots - sum(leaf.shots for leaf in compress(leaves, holding(claim, leaves))))
        broke_off |= any(leaf.is_out_of_step for leaf in leaves)
    for noise in list(filter(None, noises))[:1]:
        noise.warn_if_idle()
    notes = (*setup.notes, *["Shots in which the parties fell out of step count as errors."] * broke_off)
    return ErrorRates(None, None, notes, kind, shots, seed, tuple(map(float, strengths)), tuple(errors), None)
