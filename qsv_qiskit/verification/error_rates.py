"""How often noise on the links makes a claim false.

A *claim* is a user's function that says whether the parties' outputs are right. A *curve* is the error rate at several
*strengths* of one swept parameter, such as dephasing at 0, 0.1 and 0.3. That may also be a parameter of a model of
fibre links, on which shots take time.

There are two ways to measure a curve. `NoiseCurve` samples a compiled program. `rates_with_real_values` samples one
that is not a circuit, because its parties need *real values*: coins, measured bits or the outputs of sub-protocols, as
plain values while they run. Both count the errors at each strength, and hand them to `_error_rates` for the result.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

from ..adaptive.run_stages import sample_stages
from ..backends.automatic import Automatic
from ..backends.backend import checked_shots
from ..backends.delegating import SimulatorLike
from ..backends.fibre import FibreLinks, on_network
from ..backends.sparse import Sparse
from ..compiler.compiled import Compiled
from ..network.model import Network
from ..noise.fibre import PARAMETERS, FibreModel, settings_in_words
from ..noise.links import LinkNoise
from ..party.setup import Setup
from ..results.runs import MODEL_CAVEAT, NOISE_CAVEAT, Samples, distinct, wilson_interval
from ..support.display import Summary, Table, duration
from ..support.encoding import ADDED_LATER, NOT_STORED
from ..support.progress import track
from ..support.results import AnyResult, Rows
from ..support.seeds import child_seed
from ..support.storage import Document
from .claims import Claim, verdicts, verdicts_on_runs


@dataclass(frozen=True, repr=False)
class ErrorRates(AnyResult, kind="error rates"):
    """The error rate of a program at each strength of some noise.

    A shot counts as an error if the claim is false of its outputs.
    """

    program: Compiled | None = field(metadata=NOT_STORED, compare=False)
    """The compiled program; None after loading, or if it was run with real values."""
    variant: str | None
    """Which of several forms of one protocol it is, such as "lean"; None if there is only one."""
    notes: tuple[str, ...]
    """The lines that describe the program and the links, at the top of the summary."""
    kind: str
    """The kind of noise, or the parameter of the fibre, that was varied."""
    shots: int
    """The number of shots at each strength."""
    seed: int
    """The seed that reproduces the shots."""
    strengths: tuple[float, ...]
    """The values of `kind` that were tried."""
    errors: tuple[int, ...]
    """At each strength, the number of shots that were errors."""
    classical: float | None
    """The exact error rate of a classical protocol on this input, without noise, where there is one."""
    seconds: tuple[float, ...] | None = field(default=None, kw_only=True, metadata=ADDED_LATER)
    """On fibre: how long a shot takes on average, at each strength."""

    @property
    def axis(self) -> str:
        """What the strengths are, with their unit."""
        # PARAMETERS has those of the fibre. Any other kind is one of link noise.
        return PARAMETERS[self.kind].title if self.kind in PARAMETERS else f"strength of {self.kind} noise"

    @property
    def rates(self) -> list[float]:
        """At each strength, the share of the shots that were errors."""
        return [errors / self.shots for errors in self.errors]

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """The 95% confidence interval of each rate."""
        return [wilson_interval(errors, self.shots) for errors in self.errors]

    def tables(self) -> dict[str, Rows]:
        """The one table "rates", with a row for each strength. The inherited `rows` gives it too."""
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
        """A table with a row for each strength. On fibre it also says how long a run takes."""
        rows = [
            [f"{row['strength']:g}", row["errors"], f"{row['rate']:.4f}", f"{row['low']:.4f} to {row['high']:.4f}"]
            for row in self.rows()
        ]
        if self.seconds is None:
            subject = f"under {self.kind} noise"
            header = ["strength", "errors", "rate", "95% interval"]
        else:
            subject = f"against {self.axis}"
            header = [self.kind, "errors", "rate", "95% interval", "a run takes"]
            rows = [[*row, duration(seconds)] for row, seconds in zip(rows, self.seconds, strict=True)]
        title = f"Error rate {subject}, {self.shots:,} shots each, seed {self.seed}"
        return Summary(title, [*self.notes, NOISE_CAVEAT], [Table(header, rows)])


class SweptParameter(NamedTuple):
    """What a curve varies: a kind of `link_noise`, or a parameter of some fibre links."""

    kind: str
    links: FibreLinks | None
    """On fibre: the links, with the parameters that stay as they are."""
    network: Network | None = None
    """That of the program, once it is known. Its file may state further parameters."""

    def backend(self, strength: float) -> SimulatorLike:
        """A simulator on which the parameter has this value."""
        setting: Document = {self.kind: strength}
        if self.links is None:
            return Automatic(noise=LinkNoise(**setting))  # It picks a simulator once it sees the program.
        assert self.network is not None
        return on_network(replace(self.links, model=replace(self.links.model, **setting)), self.network)


class CurvePlan(NamedTuple):
    """Where a curve is measured, and with how many shots at each strength."""

    parameter: SweptParameter
    strengths: Sequence[float]
    shots: int
    seed: int

    def backends(self) -> list[SimulatorLike]:
        """A simulator for each strength."""
        return [self.parameter.backend(strength) for strength in self.strengths]


@dataclass(frozen=True)
class NoiseCurve:
    """The measurement of a compiled program's curve. Go through its `samples` once, and then call `rates`."""

    program: Compiled
    plan: CurvePlan
    simulator: SimulatorLike
    """It serves all strengths, with its noise replaced for each."""
    runnable: Compiled
    """The form of the program that the simulator takes."""
    seconds: list[float | None] = field(default_factory=list)
    """On fibre: the mean duration of a shot, at each strength that has been sampled so far."""

    @classmethod
    def of(
        cls, program: Compiled, parameter: SweptParameter, strengths: Sequence[float], shots: int, seed: int
    ) -> "NoiseCurve":
        """Choose one simulator for all strengths, and get the program ready for it."""
        plan = CurvePlan(parameter, strengths, shots, seed)
        simulator, runnable = _most_demanding_backend(plan).ready_for(program, shots)
        assert isinstance(simulator, SimulatorLike)
        return cls(program, plan, simulator, runnable)

    @property
    def shots(self) -> int:
        """The number of shots at each strength."""
        return self.plan.shots

    def samples(self) -> Iterator[Samples]:
        """Sample the program at one strength after another. At the end, warn if the noise had nothing to act on."""
        strengths = [float(strength) for strength in self.plan.strengths]
        has_link_noise_to_sample = bool(strengths) and self.plan.parameter.links is None
        if isinstance(self.simulator, Sparse) and has_link_noise_to_sample:
            # The sparse sampler takes all strengths of link noise in one batch.
            yield from self.simulator.at_strengths(self.runnable, strengths, self.shots, self.plan.seed)
            if any(strengths):
                self.simulator.warn_of_idle_noise()
            return
        backends = [self._simulator_at(strength) for strength in strengths]
        for index, backend in enumerate(track(backends, "Noise strengths", len(backends))):
            samples = backend.sample(self.runnable, self.shots, child_seed(self.plan.seed, index))
            self.seconds.append(samples.seconds)
            yield samples
        _warn_of_unused_noise(backends)

    def _simulator_at(self, strength: float) -> SimulatorLike:
        """The chosen simulator, with the noise of this strength."""
        backend = self.plan.parameter.backend(strength)
        if isinstance(self.simulator, FibreLinks) and isinstance(backend, FibreLinks):
            return replace(self.simulator, model=backend.model)
        return replace(self.simulator, noise=backend.noise)

    def errors_in(self, samples: Samples, claim: Claim) -> int:
        """Count the shots of which the claim is false. It is asked once for each distinct tuple of outputs."""
        outputs_by_shot = self.runnable.outputs_of(samples.bits, samples.shots)
        distinct_outputs, shot_counts = zip(*distinct(outputs_by_shot), strict=True)
        right_shots = sum(compress(shot_counts, verdicts(claim, distinct_outputs)))
        return samples.shots - right_shots

    def rates(self, errors: Iterable[int], classical: float | None = None) -> ErrorRates:
        """Make the result from the number of errors at each strength. `classical` is as in `ErrorRates`."""
        error_counts = list(errors)  # This may be what draws the samples, and so fills `seconds`.
        rates = _error_rates(self.plan, error_counts, self.seconds, self.program.description())
        return replace(rates, program=self.program, variant=self.program.variant, classical=classical)


def rates_with_real_values(
    setup: Setup, parameter: SweptParameter, strengths: Sequence[float], shots: int, seed: int, claim: Claim
) -> ErrorRates:
    """Measure the curve of a program that needs real values.

    Noise may put the parties *out of step*, so that they disagree on how to go on. Such a shot is an error.
    """
    plan = CurvePlan(parameter, strengths, shots, seed)
    backends = plan.backends()
    errors = []
    seconds = []
    some_fell_out_of_step = False
    for index, backend in enumerate(track(backends, "Noise strengths", len(backends))):
        # Each leaf stands for some `shots` that have the same outputs.
        leaves, result = sample_stages(setup, backend, checked_shots(shots), child_seed(seed, index))
        right_leaves = compress(leaves, verdicts_on_runs(claim, leaves))
        errors.append(shots - sum(leaf.shots for leaf in right_leaves))
        seconds.append(result.seconds)
        some_fell_out_of_step |= any(leaf.is_out_of_step for leaf in leaves)
    _warn_of_unused_noise(backends)
    notes = list(setup.notes)
    if some_fell_out_of_step:
        notes.append("Shots in which the parties fell out of step count as errors.")
    return _error_rates(plan, errors, seconds, notes)


def _error_rates(
    plan: CurvePlan, errors: Sequence[int], seconds: Sequence[float | None], program_notes: Iterable[str]
) -> ErrorRates:
    """Make the result of a curve from the errors at each strength, and on fibre from the durations too.

    Its `program`, `variant` and `classical` are None. A caller that has them fills them in.
    """
    kind, links, network = plan.parameter
    notes = list(program_notes)
    durations = None
    if links is not None and network is not None:
        notes.append(_note_on_fibre(links.model.on(network), kind))
        durations = tuple(mean or 0.0 for mean in seconds)
    return ErrorRates(
        program=None,
        variant=None,
        notes=tuple(notes),
        kind=kind,
        shots=plan.shots,
        seed=plan.seed,
        strengths=tuple(map(float, plan.strengths)),
        errors=tuple(errors),
        classical=None,
        seconds=durations,
    )


def _note_on_fibre(model: FibreModel, swept_name: str) -> str:
    """Describe the parameters of the fibre, all but the one that is swept."""
    phrases = settings_in_words(model)
    fixed_settings = [phrase for name, phrase in phrases.items() if name != swept_name]
    return f"Fibre links with {', '.join(fixed_settings)}. {MODEL_CAVEAT}"


def _most_demanding_backend(plan: CurvePlan) -> SimulatorLike:
    """The setting that fewest simulators can take: link noise at full strength, or fibre whose memories decay.

    Only the sparse sampler simulates that decay. A simulator that takes this setting takes all the others.
    """
    backends = plan.backends()  # This also refuses a strength that is out of range.
    links = plan.parameter.links
    if links is None:
        return plan.parameter.backend(1.0)
    for backend in backends:
        if isinstance(backend, FibreLinks) and backend.model.has_decay:
            return backend
    return backends[0] if backends else links


def _warn_of_unused_noise(backends: Sequence[SimulatorLike]) -> None:
    """Warn if the noise had nothing to act on, as readout noise has where nothing is measured.

    All these backends ran the same program, so the first noisy one speaks for all.
    """
    noisy_backends = [backend for backend in backends if backend.is_noisy]
    if noisy_backends:
        noisy_backends[0].warn_of_idle_noise()
