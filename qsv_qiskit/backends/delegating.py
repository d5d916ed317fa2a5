"""The base of the backends that simulate nothing themselves, and hand their work to simulators that they hold."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from ..compiler.compiled import Compiled, CompiledProtocol, R
from ..noise.links import LinkNoise
from ..results.decoder import Bits
from .backend import Backend, Simulator
from .sparse import Sparse


@dataclass(kw_only=True)
class DelegatingBackend(Backend):
    """A backend with `noise` on its links, which holds a sparse simulator and gives it any work that it is given.

    A subclass may choose another simulator for a run, in `ready_for` or `suited_to`.
    """

    noise: LinkNoise = field(default_factory=LinkNoise)
    """Its simulators get this same object, so that it records what they meet."""

    most_tabulated_bits = Sparse.most_tabulated_bits

    @cached_property
    def _sparse(self) -> Sparse:
        """The simulator that it holds, made from its fields."""
        return Sparse(options=self.options, noise=self.noise)

    def __setattr__(self, name: str, value: object) -> None:
        """Set a field, and drop the simulator that was made from the old value."""
        super().__setattr__(name, value)
        self.__dict__.pop("_sparse", None)

    @property
    def is_noisy(self) -> bool:
        return self._sparse.is_noisy

    @property
    def _has_met_noise(self) -> bool:
        return self._sparse._has_met_noise

    def exact_noise(self) -> LinkNoise:
        return self._sparse.exact_noise()

    def warn_of_idle_noise(self) -> None:
        self._sparse.warn_of_idle_noise()

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        self._sparse.check_fits(part, advice)

    def runnable(self, program: Compiled[R]) -> Compiled[R]:
        return self._sparse.runnable(program)

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        return self._sparse.measure(program, shots, seed)


SimulatorLike: TypeAlias = Simulator | DelegatingBackend
"""A backend with `noise` on its links: a simulator, or one that holds simulators. `isinstance` takes this too."""
