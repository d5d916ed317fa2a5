"""With no backend named: the simulator that suits a program. It depends on the program and the shots alone."""

import math
from collections.abc import Sequence
from functools import partial

from ..compiler.compiled import Compiled, CompiledProtocol, R
from ..simulation.events import TooLargeError
from .aer import Aer
from .backend import Simulator, checked_shots
from .footprint import Footprint, footprint
from .sparse import Sparse, seconds_for
from .stim import Stim

AER_UP_TO_SECONDS = 2.0
_AT_ONCE_SECONDS = 0.1
_SURELY_SPARSE_TERMS = 256
TRIAL_TERMS = 1 << 14
_MOST_AER_BYTES = 4 * 10**9


class Automatic(Sparse):
    @property
    def name(self) -> str:
        return "aer_simulator"  # Until there is work that Aer would be slow at.

    def for_reading(self) -> Sparse:
        return Sparse(options=self.options, noise=self.noise)

    def ready_for(self, program: Compiled[R], shots: int) -> tuple[Simulator, Compiled[R]]:
        chosen = self._chosen([program], checked_shots(shots), Stim(options=self.options, noise=self.noise))
        return chosen, chosen.runnable(program)

    def suited_to(self, programs: Sequence[Compiled], shots: int) -> Simulator:
        """For all stages of a run, and so not Stim: a later one may not be Clifford."""
        return self._chosen(programs, shots, None)

    def _chosen(self, programs: Sequence[Compiled], shots: int, stim: Stim | None) -> Simulator:
        aer, sparse = partial(Aer, options=self.options, noise=self.noise), self.for_reading()
        if any(program.has_calls for program in programs):
            return sparse
        twins = [twin.parts[0] for program in programs if (twin := program.for_sampler()) is not program]
        parts = twins[:1] or [part for program in programs for part in program.parts]
        is_short = not twins and _aer_seconds(parts, shots, exact=False) <= AER_UP_TO_SECONDS
        on_aer = _aer_seconds(parts, shots) if is_short else math.inf
        if on_aer <= _AT_ONCE_SECONDS:
            return aer()
        # Stim's bulk is far ahead of the others. It loses only by its set-up, for few shots of many qubits.
        on_stim = stim.seconds_for(parts, shots) if stim and not twins else None
        if stim and on_stim is not None and on_stim <= _AT_ONCE_SECONDS:
            return stim
        if on_aer <= AER_UP_TO_SECONDS:
            return aer()
        largest = max(parts, key=lambda part: len(part.outline.data))
        try:
            (script,) = sparse.scripts([largest], TRIAL_TERMS)
        except TooLargeError:
            if stim and on_stim is not None:
                return stim
            return aer() if footprint(largest).state_bytes <= _MOST_AER_BYTES else sparse
        seconds = seconds_for(script, shots)
        if stim and on_stim is not None and on_stim < seconds * len(parts):
            return stim
        return (
            sparse if script.peak_terms <= _SURELY_SPARSE_TERMS or seconds < _aer_seconds([largest], shots) else aer()
        )


def _aer_seconds(parts: Sequence[CompiledProtocol], shots: int, exact: bool = True) -> float:
    """Fitted to runs on one core. Unless `exact` it leaves out entanglement, and is a quick lower bound."""
    seconds = {}
    for compilation, part in {part.compilation: part for part in parts}.items():
        circuit, need = part.outline, footprint(part) if exact else Footprint(1, 0)
        setup = 0.002 + len(circuit.data) * (60 + 0.5 * circuit.num_qubits) * 1e-6
        shot = len(circuit.data) * need.bond**1.5 * 2.5e-6
        is_dynamic = not circuit.count_ops().keys().isdisjoint({"reset", "if_else", "store"})
        # Aer simulates a circuit once for all shots if nothing follows its measurements.
        seconds[compilation] = setup + shot + shots * (shot if is_dynamic else circuit.num_clbits * need.bond * 1e-6)
    return sum(seconds[part.compilation] for part in parts if part.num_clbits)
