"""What every backend does with a program. To add one, subclass `Simulator` or `Device` in a file of this package."""

import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import ClassVar

from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.decoder import Bits
from ..compiler.results import Samples
from ..compiler.trace import released_error
from ..noise.links import LinkNoise
from ..support.limits import MAX_TABULATED_BITS, check_memory, whole_number
from ..support.progress import track
from ..support.seeds import chosen_seed
from .options import RunOptions

_BYTES_PER_SAMPLED_BIT = 4


@dataclass(kw_only=True)
class Backend(ABC):
    """One object serves one run, which may sample many programs."""

    options: RunOptions = field(default_factory=RunOptions)

    most_tabulated_bits: ClassVar[int] = MAX_TABULATED_BITS
    """Beyond this, a stage reads its bits."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What results call it."""

    @abstractmethod
    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        """For each of the program's parts, a row of clbits for each shot."""

    @property
    def is_noisy(self) -> bool:
        return True

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:  # noqa: B027
        """May refuse a circuit that is too large, before the others are compiled."""

    def warn_of_idle_noise(self) -> None:  # noqa: B027
        """After a whole run: may point out the noise that none of its circuits met."""

    def suited_to(self, programs: Sequence[Compiled], shots: int) -> "Backend":
        """The backend for this work, if the choice was left open."""
        return self

    def for_reading(self) -> "Backend":
        """The backend for a program that reads, if the choice was left open."""
        return self

    def seed_of_stages(self, seed: int | None) -> int:
        return chosen_seed(seed)

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        shots, parties = checked_shots(shots), program.network.size
        if (chosen := self.suited_to([program], shots)) is not self:
            return chosen.sample(program, shots, seed)
        if preview := program.preview():
            self.check_fits(preview, program.advice())
        for part in track(program.parts, "Compiling", len(program.parts)):
            part.check()
        bits = shots * (parties + sum(part.num_clbits + parties for part in program.parts))
        check_memory(bits * _BYTES_PER_SAMPLED_BIT, f"Decoding {shots:,} shots", "Use fewer shots.")
        return self.checked_samples(program, self.measure(program, shots, seed), shots, seed)

    def checked_samples(self, program: Compiled, bits: Sequence[Bits], shots: int, seed: int) -> Samples:
        pairs = zip(program.parts, bits, strict=True)
        if not self.is_noisy and any(rows[:, list(part.layout.released)].any() for part, rows in pairs):
            raise released_error()
        return Samples(bits, shots, self.name, self.is_noisy, seed)


@dataclass(kw_only=True)
class Simulator(Backend):
    """Runs the circuits as they were compiled, with the `noise` on their links.

    `class Exact(Simulator, called="exact")` is what `backend="exact"` and `link_noise(backend="exact")` then give.
    """

    noise: LinkNoise = field(default_factory=LinkNoise)

    called: ClassVar[str]
    _kinds: ClassVar[dict[str, type["Simulator"]]] = {}

    def __init_subclass__(cls, called: str = "") -> None:
        if called:
            cls.called, Simulator._kinds[called] = called, cls

    @property
    def name(self) -> str:
        return self.called

    @property
    def is_noisy(self) -> bool:
        return bool(self.noise)

    def warn_of_idle_noise(self) -> None:
        self.noise.warn_if_idle()


def simulators() -> Mapping[str, type[Simulator]]:
    """By name. Every file of this package is imported for that, so none may import a heavy library at its top."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f".{module.name}", __package__)
    return dict(sorted(Simulator._kinds.items()))


def checked_shots(shots: int) -> int:
    return whole_number(shots, "The number of shots", 1)
