"""The base classes of all backends. To add a backend, put a subclass in a file of this package.

A *program* is a `Compiled`: one or more circuits that run side by side, its *parts*. A run of one goes

    backend, program = backend.ready_for(program, shots)
    samples = backend.sample(program, shots, seed)

where `sample` checks that the work fits, calls `measure`, and checks the bits. A subclass need only write `measure`.
The *exact tools* are those that follow every branch and take no shots, such as `distribution` and `verify`.
"""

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
    """Warn if a device is expected to give noise rather than an answer."""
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
    check: bool = False
    """Whether each plan compares its circuits with the compiled ones."""
    review: Callable[[Plan], None] = warn_of_noise
    """Sees each plan before it is carried out, and may raise to stop it."""

    @property
    def tuning(self) -> Tuning:
        """The options that say how circuits are fitted to a chip."""
        return Tuning(self.sends or "direct", self.decoupling)


@dataclass(kw_only=True)
class Backend:
    """Something that runs a compiled program and gives its measured bits. One object serves one run.

    A subclass registers itself by name: `class Exact(Simulator, called="exact")` is what `backend="exact"` gives.
    """

    options: RunOptions = field(default_factory=RunOptions)

    most_tabulated_bits: ClassVar[int] = MAX_TABULATED_BITS
    """The most bits on which a stage's classical function becomes a table. Beyond this, the stage reads its bits."""

    called: ClassVar[str]
    _classes_by_name: ClassVar[dict[str, type["Backend"]]] = {}

    def __init_subclass__(cls, called: str = "") -> None:
        if called:
            cls.called = called
            Backend._classes_by_name[called] = cls

    @property
    def name(self) -> str:
        """The name that results show for this backend."""
        return self.called

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        """Run the program, and give for each of its parts a row of bools for each shot. Column k is clbit k."""
        raise NotImplementedError

    @property
    def is_noisy(self) -> bool:
        """Whether it is set up with noise, whatever it runs.

        If so, results carry a caveat, and no exact tool stands in for it.
        """
        return True

    @property
    def _has_met_noise(self) -> bool:
        """Whether noise may have acted on a circuit that it has run. If not, a released qubit must be in |0⟩.

        This differs from `is_noisy` only under link noise, which never acts if no qubit takes a noisy link and no
        noisy party measures.
        """
        return self.is_noisy

    def exact_noise(self) -> LinkNoise:
        """The noise with which the exact tools stand in for this backend. Raises InputError if they cannot."""
        if self.is_noisy:
            raise InputError(
                "Exact results are for no noise, or for that of link_noise. Sample other backends with run."
            )
        return LinkNoise()

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        """Refuse a circuit that is too large, before the others are compiled. `advice` says how to shrink it."""

    def warn_of_idle_noise(self) -> None:
        """After a whole run, warn of any noise that was asked for and that none of the circuits met."""

    def suited_to(self, programs: Sequence[Compiled], shots: int) -> "Backend":
        """The backend for all stages of a run, given the first stage's programs. It is this, unless this chooses."""
        return self

    def for_reading(self) -> "Backend":
        """The backend for a program that reads measured bits midway. It is this, unless this chooses."""
        return self

    def seed_of_stages(self, seed: int | None) -> int:
        """The seed for a run in stages: the user's, or else a fresh one."""
        return chosen_seed(seed)

    def runnable(self, program: Compiled[R]) -> Compiled[R]:
        """The form of the program that `sample` takes, and that then decodes the bits."""
        return checked_program(program)

    def ready_for(self, program: Compiled[R], shots: int) -> tuple["Backend", Compiled[R]]:
        """The backend for a run of this program alone, and the form of the program that it takes."""
        return self, self.runnable(program)

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        """Run the program, with the checks before and after `measure`."""
        shots = checked_shots(shots)
        self.check_ready_for(program, shots)
        bits = self.measure(program, shots, seed)
        return self.checked_samples(program, bits, shots, seed)

    def check_ready_for(self, program: Compiled, shots: int) -> None:
        """Refuse a program that is too large or faulty, or whose shots would not fit in memory."""
        # A preview is as large as the first circuit, but takes far less time to compile.
        if preview := program.preview():
            self.check_fits(preview, program.advice())
        program.check()
        parties = program.network.size
        bits_per_shot = parties + sum(part.num_clbits + parties for part in program.parts)
        check_memory(shots * bits_per_shot * _BYTES_PER_SAMPLED_BIT, f"Decoding {shots:,} shots", "Use fewer shots.")

    def checked_samples(self, program: Compiled, bits: Sequence[Bits], shots: int, seed: int) -> Samples:
        """Wrap what `measure` gave as `Samples`, after checking its shape, the released qubits and the rounding."""
        for part, rows in zip(program.parts, bits, strict=True):
            is_bool_array = isinstance(rows, np.ndarray) and rows.dtype == bool
            if not is_bool_array or rows.shape != (shots, part.num_clbits):
                raise JobError(f"{self.name} must give {shots} × {part.num_clbits} bools for {part.name}. Use another.")
            if not self._has_met_noise and rows[:, list(part.layout.released)].any():
                raise released_error()
            for compilation in part.compilations:
                compilation.check_rounding(rows)
        return Samples(bits, shots, self.name, self.is_noisy, seed)


@dataclass(kw_only=True)
class Simulator(Backend):
    """A backend that runs the circuits as they were compiled, with the `noise` on their links."""

    noise: LinkNoise = field(default_factory=LinkNoise)

    @property
    def _has_other_noise(self) -> bool:
        """Whether it has noise besides that on the links. That is always taken to have acted."""
        return False

    @property
    def is_noisy(self) -> bool:
        return bool(self.noise) or self._has_other_noise

    @property
    def _has_met_noise(self) -> bool:
        if not self.noise:
            return self.is_noisy
        return bool(self.noise.met) or self._has_other_noise

    def exact_noise(self) -> LinkNoise:
        return self.noise or super().exact_noise()

    def warn_of_idle_noise(self) -> None:
        self.noise.warn_if_idle()


@cache
def _import_every_backend() -> None:
    """Import each file of this package, so that its backends register. So none may import a heavy library on top."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f".{module.name}", __package__)


def named_backends(base: type[B]) -> Mapping[str, type[B]]:
    """The registered subclasses of `base`, by name and in alphabetical order."""
    _import_every_backend()
    registered = sorted(Backend._classes_by_name.items())
    return {name: backend_class for name, backend_class in registered if issubclass(backend_class, base)}


def has_met_noise(backend: Backend) -> bool:
    """Whether noise may have acted on a circuit that this backend has run."""
    return backend._has_met_noise


def checked_shots(shots: int) -> int:
    """The number of shots, unless no program could keep so many. Each backend later judges what its own need."""
    shots = whole_number(shots, "The number of shots", 1)
    if shots > _SHOTS_THAT_ALWAYS_FIT:
        check_memory(shots * _LEAST_BYTES_PER_SHOT, f"Keeping {brief(shots)} shots", "Use fewer shots.")
    return shots
