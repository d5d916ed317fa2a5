"""The backend "sparse"."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.decoder import Bits
from ..simulation import sampler
from ..simulation.events import TooLargeError
from .backend import Simulator
from .batches import Work, run_batches

SECONDS_PER_OPERATION = 2e-6


class SparseRunner(Simulator):
    @property
    def name(self) -> str:
        return "sparse"

    def scripts(self, parts: Sequence[CompiledProtocol], most_terms: int = sampler.MOST_TERMS) -> list[sampler.Script]:
        sizes = [(part.outline.num_qubits, part.num_clbits) for part in parts]
        return sampler.scripts_of(self.noise.listings(parts), sizes, most_terms)

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        with advised(advice):
            self.scripts([part])

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        with advised(program.advice()):
            works = [
                Work((script,), 0, script.work * SECONDS_PER_OPERATION, script.peak * sampler.BYTES_PER_TERM)
                if script.clbits
                else None
                for script in self.scripts(program.parts)
            ]
            return run_batches(sampler.sample, works, shots, seed, self.workers)


@contextmanager
def advised(advice: str) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise TooLargeError(f"{error} More would exhaust memory or time. {advice} Or try the backend 'aer'.") from None
