"""How often noise on the links makes a claim false."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

from ..adaptive.run_stages import sampled_stages
from ..backends.automatic import Automatic
from ..backends.backend import Simulator, checked_shots
from ..backends.fibre import FibreLinks
from ..backends.sparse import Sparse
from ..compiler.compiled import Compiled
from ..noise.fibre import PARAMETERS
from ..noise.links import LinkNoise
from ..party.setup import Setup
from ..results.runs import MODEL_CAVEAT, NOISE_CAVEAT, Samples, distinct, wilson_interval
from ..support.display import Summary, Table, duration
from ..support.encoding import ADDED_LATER, NOT_STORED
from ..support.progress import track
from ..support.results import AnyResult, Rows
from ..support.seeds import child_seed
from ..support.storage import Document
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
    seconds: tuple[float, ...] | None = field(default=None, kw_only=True, metadata=ADDED_LATER)
    """On fibre: how long a shot takes on average, at each strength."""

    @property
    def axis(self) -> str:
        """What the strengths are, with their unit."""
        return PARAMETERS[self.kind].title if self.kind in PARAMETERS else f"strength of {self.kind} noise"

    @property
    def rates(self) -> list[float]:
        return [errors / self.shots for errors in self.errors]

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """The 95% confidence interval of each rate."""
        return [wilson_interval(errors, self.shots) for errors in self.errors]

    def tables(self) -> dict[str, Rows]:
        columns = zip(self.strengths, self.errors, self.rates, self.intervals, strict=True)
        rows: Rows = [
            {"strength": strength, "shots": self.shots, "errors": errors, "rate": rate, "low": low, "high": high}
            for strength, errors, rate, (low, high) in columns
        ]
        for row, seconds in zip(rows, self.seconds or (), strict=False):
            row["seconds"] = seconds
        return {"rates": rows}

    def __repr__(self) -> str:
        return f"<ErrorRates: {self.axis} at {len(self.strengths)} values, {self.shots:,} shots each>"

    def summary(self) -> Summary:
        header = ["strength", "errors", "rate", "95% interval"]
        rows = [
            [f"{row['strength']:g}", row["errors"], f"{row['rate']:.4f}", f"{row['low']:.4f} to {row['high']:.4f}"]
            for row in self.rows()
        ]
        against = f"under {self.kind} noise"
        if self.seconds is not None:
            header, against = [self.kind, *header[1:], "a run takes"], f"against {self.axis}"
            rows = [[*row, duration(seconds)] for row, seconds in zip(rows, self.seconds, strict=True)]
        title = f"Error rate {against}, {self.shots:,} shots each, seed {self.seed}"
        return Summary(title, [*self.notes, NOISE_CAVEAT], [Table(header, rows)])


class SweptParameter(NamedTuple):
    """What a curve varies: a kind of `link_noise`, or a parameter of these `links`."""

    kind: str
    links: FibreLinks | None

    def backend(self, strength: float) -> Simulator:
        setting: Document = {self.kind: strength}
        if self.links is None:
            return Automatic(noise=LinkNoise(**setting))
        return replace(self.links, model=replace(self.links.model, **setting))

    def rates(
        self,
        notes: Iterable[str],
        strengths: Sequence[float],
        shots: int,
        seed: int,
        errors: Sequence[int],
        seconds: Sequence[float | None],
    ) -> ErrorRates:
        """With no program."""
        if self.links:
            others = [each for each in str(self.links.model).split(", ") if not re.match(rf"{self.kind}\b", each)]
            notes = (*notes, f"Fibre links with {', '.join(others)}. {MODEL_CAVEAT}")
        timed = tuple(each or 0.0 for each in seconds) if self.links else None
        return ErrorRates(
            None,
            None,
            tuple(notes),
            self.kind,
            shots,
            seed,
            tuple(map(float, strengths)),
            tuple(errors),
            None,
            seconds=timed,
        )


@dataclass(frozen=True)
class NoiseCurve:
    """The runs of a program at each setting of one knob."""

    program: Compiled
    knob: SweptParameter
    strengths: Sequence[float]
    shots: int
    seed: int
    simulator: Simulator
    runnable: Compiled
    """The form of the program that the simulator takes."""
    seconds: list[float | None] = field(default_factory=list)
    """Of the runs so far."""

    @classmethod
    def of(
        cls, program: Compiled, knob: SweptParameter, strengths: Sequence[float], shots: int, seed: int
    ) -> "NoiseCurve":
        backends = list(map(knob.backend, strengths))
        # One simulator serves all, so it is chosen for the setting that asks the most of it.
        decaying = [each for each in backends if isinstance(each, FibreLinks) and each.model.has_decay]
        hardest = knob.backend(1.0) if knob.links is None else next(iter(decaying + backends), knob.links)
        simulator, runnable = hardest.ready_for(program, shots)
        assert isinstance(simulator, Simulator)
        return cls(program, knob, strengths, shots, seed, simulator, runnable)

    def samples(self) -> Iterator[Samples]:
        strengths, simulator = list(map(float, self.strengths)), self.simulator
        if isinstance(simulator, Sparse) and strengths and not self.knob.links:
            yield from simulator.at_strengths(self.runnable, strengths, self.shots, self.seed)
            noisy: list[Simulator] = [simulator] * any(strengths)
        else:
            each = [self._on_the_simulator(self.knob.backend(strength)) for strength in strengths]
            for number, backend in enumerate(track(each, "Noise strengths", len(each))):
                samples = backend.sample(self.runnable, self.shots, child_seed(self.seed, number))
                self.seconds.append(samples.seconds)
                yield samples
            noisy = [backend for backend in each if backend.is_noisy]
        for backend in noisy[:1]:
            backend.warn_of_idle_noise()

    def _on_the_simulator(self, backend: Simulator) -> Simulator:
        if isinstance(self.simulator, FibreLinks) and isinstance(backend, FibreLinks):
            return replace(self.simulator, model=backend.model)
        return replace(self.simulator, noise=backend.noise)

    def errors_in(self, samples: Samples, claim: Claim) -> int:
        outputs, repeats = zip(*distinct(self.runnable.outputs_of(samples.bits, samples.shots)), strict=True)
        return samples.shots - sum(compress(repeats, verdicts(claim, outputs)))

    def rates(self, errors: Iterable[int], classical: float | None = None) -> ErrorRates:
        program, measured = self.program, list(errors)
        rates = self.knob.rates(program.description(), self.strengths, self.shots, self.seed, measured, self.seconds)
        return replace(rates, program=program, variant=program.variant, classical=classical)


def rates_with_real_values(
    setup: Setup, knob: SweptParameter, strengths: Sequence[float], shots: int, seed: int, claim: Claim
) -> ErrorRates:
    """A shot in which noise makes the parties fall out of step is an error."""
    backends, errors, seconds, broke_off = list(map(knob.backend, strengths)), [], [], False
    for number, backend in enumerate(track(backends, "Noise strengths", len(backends))):
        leaves, result = sampled_stages(setup, backend, checked_shots(shots), child_seed(seed, number))
        errors.append(shots - sum(leaf.shots for leaf in compress(leaves, holding(claim, leaves))))
        seconds.append(result.seconds)
        broke_off |= any(leaf.is_out_of_step for leaf in leaves)
    for backend in [each for each in backends if each.is_noisy][:1]:
        backend.warn_of_idle_noise()
    notes = (*setup.notes, *["Shots in which the parties fell out of step count as errors."] * broke_off)
    return knob.rates(notes, strengths, shots, seed, errors, seconds)
