"""What every backend does with a program. To add one, put a subclass in a file of this package."""

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, TypeAlias, TypeVar

import numpy as np

from ..compiler.compiled import Compiled, CompiledProtocol, R, checked_program
from ..compiler.trace import released_error
from ..noise.links import LinkNoise
from ..results.decoder import Bits
from ..results.runs import Samples
from ..support.errors import InputError, JobError, NoiseWarning, brief, warn
from ..support.limits import MAX_TABULATED_BITS, check_memory, whole_number
from ..support.seeds import chosen_seed
from ..support.storage import PathLike
from .planning.plans import Plan, Tuning

if TYPE_CHECKING:
    from qiskit_ibm_runtime import QiskitRuntimeService, SamplerOptions

IbmService: TypeAlias = "QiskitRuntimeService"
SamplerSettings: TypeAlias = "Mapping[str, object] | SamplerOptions | None"
B = TypeVar("B", bound="Backend")

_BYTES_PER_SAMPLED_BIT = 4
_LEAST_BYTES_PER_SHOT = 16
_SHOTS_THAT_ALWAYS_FIT = 100_000


def warn_of_noise(plan: Plan) -> None:
    if plan.warning:
        warn(plan.warning, NoiseWarning)


@dataclass(frozen=True)
class RunOptions:
    """What a user may say about a run besides its backend. `run` describes them, and calls `sampler` its `options`."""

    workers: int | None = None
    sends: str | None = None
    decoupling: bool = False
    instance: str | None = None
    account: str | None = None
    service: "IbmService | None" = None
    sampler: SamplerSettings = None
    ticket: PathLike | None = None
    resend: bool = False
    timeout: float | None = None
    review: Callable[[Plan], None] = warn_of_noise
    """Sees each plan before it is carried out, and may raise to stop it."""

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.sends or "direct", self.decoupling)


@dataclass(kw_only=True)
class Backend:
    """One object serves one run. `class Exact(Simulator, called="exact")` is what `backend="exact"` gives."""

    options: RunOptions = field(default_factory=RunOptions)

    most_tabulated_bits: ClassVar[int] = MAX_TABULATED_BITS
    """Beyond this, a stage reads its bits."""

    called: ClassVar[str]
    _kinds: ClassVar[dict[str, type["Backend"]]] = {}

    def __init_subclass__(cls, called: str = "") -> None:
        if called:
            cls.called, Backend._kinds[called] = called, cls

    @property
    def name(self) -> str:
        """What results call it."""
        return self.called

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        """For each of the program's parts, a row of bools for each shot. Column k is clbit k."""
        raise NotImplementedError

    @property
    def is_noisy(self) -> bool:
        """If so, results carry a caveat, and no exact tool stands in for it."""
        return True

    @property
    def has_met_noise(self) -> bool:
        """Whether noise may have acted so far. If not, a released qubit that is not in |0⟩ is an error."""
        return self.is_noisy

    def exact_noise(self) -> LinkNoise:
        """What the exact tools put in its place."""
        if self.is_noisy:
            raise InputError(
                "Exact results are for no noise, or for that of link_noise. Sample other backends with run."
            )
        return LinkNoise()

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        """May refuse a circuit that is too large, before the others are compiled."""

    def warn_of_idle_noise(self) -> None:
        """After a whole run: may point out the noise that none of its circuits met."""

    def suited_to(self, programs: Sequence[Compiled], shots: int) -> "Backend":
        """The backend for this work, if the choice was left open."""
        return self

    def for_reading(self) -> "Backend":
        """The backend for a program that reads, if the choice was left open."""
        return self

    def seed_of_stages(self, seed: int | None) -> int:
        return chosen_seed(seed)

    def runnable(self, program: Compiled[R]) -> Compiled[R]:
        """The form of the program that `sample` takes, and that then decodes the bits."""
        return checked_program(program)

    def ready_for(self, program: Compiled[R], shots: int) -> tuple["Backend", Compiled[R]]:
        """The backend for a run of this program alone, and the form of the program that it takes."""
        return self, self.runnable(program)

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        self.check_ready_for(program, shots := checked_shots(shots))
        return self.checked_samples(program, self.measure(program, shots, seed), shots, seed)

    def check_ready_for(self, program: Compiled, shots: int) -> None:
        if preview := program.preview():
            self.check_fits(preview, program.advice())
        program.check()
        parties = program.network.size
        bits = shots * (parties + sum(part.num_clbits + parties for part in program.parts))
        check_memory(bits * _BYTES_PER_SAMPLED_BIT, f"Decoding {shots:,} shots", "Use fewer shots.")

    def checked_samples(self, program: Compiled, bits: Sequence[Bits], shots: int, seed: int) -> Samples:
        for part, rows in zip(program.parts, bits, strict=True):
            if not isinstance(rows, np.ndarray) or rows.dtype != bool or rows.shape != (shots, part.num_clbits):
                raise JobError(f"{self.name} must give {shots} × {part.num_clbits} bools for {part.name}. Use another.")
            if not self.has_met_noise and rows[:, list(part.layout.released)].any():
                raise released_error()
            for compilation in part.compilations:
                compilation.check_rounding(rows)
        return Samples(bits, shots, self.name, self.is_noisy, seed)


@dataclass(kw_only=True)
class Simulator(Backend):
    """Runs the circuits as they were compiled, with the `noise` on their links."""

    noise: LinkNoise = field(default_factory=LinkNoise)

    @property
    def is_noisy(self) -> bool:
        return bool(self.noise)

    @property
    def has_met_noise(self) -> bool:
        return bool(self.noise.met) if self.noise else self.is_noisy

    def exact_noise(self) -> LinkNoise:
        return self.noise or super().exact_noise()

    def warn_of_idle_noise(self) -> None:
        self.noise.warn_if_idle()


@cache
def _import_every_backend() -> None:
    """So no file of this package may import a heavy library at its top."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f".{module.name}", __package__)


def named_backends(kind: type[B]) -> Mapping[str, type[B]]:
    _import_every_backend()
    return {name: each for name, each in sorted(Backend._kinds.items()) if issubclass(each, kind)}


def checked_shots(shots: int) -> int:
    """The number of shots, unless no program could keep so many. Each backend later judges what its own need."""
    shots = whole_number(shots, "The number of shots", 1)
    if shots > _SHOTS_THAT_ALWAYS_FIT:
        check_memory(shots * _LEAST_BYTES_PER_SHOT, f"Keeping {brief(shots)} shots", "Use fewer shots.")
    return shots
