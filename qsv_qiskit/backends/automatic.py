"""With no backend named: choose the simulator that suits a program. The choice depends on it and the shots alone.

The first of these rules that applies decides:

1. A circuit that calls classical functions goes to the sparse sampler, since nothing else can run it.
2. What Aer does at once, in 0.05 s, stays on Aer.
3. What Stim does at once goes to Stim. In bulk it is far ahead of the others, and it loses only by its set-up, for few
   shots of many qubits.
4. The rest goes to the one with the least estimated time. The sparse sampler takes part if a trial shot stays small,
   and Aer if that state is not tiny and its own fits in memory. If none takes part, the sparse sampler tries.

The order is that of the estimates' own cost: Aer's needs a look at the circuits, Stim's a translation, and the sparse
sampler's a trial shot. Each is made only when a rule asks for it. Stim takes part only if it is installed, and all
circuits are Clifford. A program whose tables of classical functions would take long to trace goes to Aer only if the
trial shot fails. `benchmarks/choices.py` compares the choices with measured times.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..compiler.compiled import Compiled, CompiledProtocol, R
from ..simulation.sampling.sampler import CompiledSampler
from ..support.errors import TooLargeError
from ..support.installing import has_stim
from .aer import Aer
from .aer_times import aer_seconds
from .backend import Simulator, checked_shots
from .delegating import DelegatingBackend
from .footprint import footprint
from .sparse import Sparse, seconds_for
from .stim import Stim

TRIAL_TERMS = 1 << 14
"""The most terms that a trial shot on the sparse sampler may reach, as a rule."""
_TRIAL_TERMS_IF_AER_IS_SLOW = 1 << 18
_SLOW_SECONDS = 2.0
_AT_ONCE_SECONDS = 0.05
_SURELY_SPARSE_TERMS = 256
_MOST_AER_BYTES = 4 * 10**9


def trial_terms(seconds_on_aer: float) -> int:
    """The most terms for a trial shot. A longer trial pays where Aer would be slow."""
    return _TRIAL_TERMS_IF_AER_IS_SLOW if seconds_on_aer > _SLOW_SECONDS else TRIAL_TERMS


class Automatic(DelegatingBackend):
    """The backend when none is named. It hands each run to Aer, Stim or the sparse sampler."""

    @property
    def name(self) -> str:
        """The name in the result of a run that had no circuit, and so chose no simulator."""
        return "aer_simulator"

    def for_reading(self) -> Sparse:
        return self._sparse

    def ready_for(self, program: Compiled[R], shots: int) -> tuple[Simulator, Compiled[R]]:
        shots = checked_shots(shots)
        stim = Stim(options=self.options, noise=self.noise) if has_stim() else None
        simulator = _Choice([program], shots, self._sparse, stim).simulator()
        return simulator, simulator.runnable(program)

    def suited_to(self, programs: Sequence[Compiled], shots: int) -> Simulator:
        """The simulator for all stages of a run. It is never Stim, since a later stage may not be Clifford."""
        return _Choice(programs, shots, self._sparse, stim=None).simulator()


@dataclass
class _Choice:
    """The rules at the head of this file for one piece of work. A rule gives None where it does not apply."""

    programs: Sequence[Compiled]
    shots: int
    sparse: Sparse
    stim: Stim | None
    """None if it may not be chosen."""

    def simulator(self) -> Simulator:
        """The simulator of the first rule that applies."""
        return self._sparse_for_calls() or self._aer_if_at_once() or self._stim_if_at_once() or self._fastest()

    def _sparse_for_calls(self) -> Simulator | None:
        return self.sparse if any(program.has_calls for program in self.programs) else None

    def _aer_if_at_once(self) -> Simulator | None:
        if self._parts_with_calls or aer_seconds(self._parts, self.shots, with_entanglement=False) > _AT_ONCE_SECONDS:
            return None
        return self._new_aer() if self._seconds_on_aer <= _AT_ONCE_SECONDS else None

    def _stim_if_at_once(self) -> Simulator | None:
        return self.stim if self._seconds_on_stim <= _AT_ONCE_SECONDS else None

    def _fastest(self) -> Simulator:
        """The last rule, which always applies."""
        sampler = self._trial_sampler(TRIAL_TERMS)
        is_stim_out = self._seconds_on_stim == math.inf
        if sampler is None and is_stim_out and trial_terms(self._seconds_on_aer) > TRIAL_TERMS:
            sampler = self._trial_sampler(trial_terms(self._seconds_on_aer))
        seconds_on_sparse = math.inf if sampler is None else seconds_for(sampler, self.shots, len(self._parts))

        is_aer_out = sampler is not None and (sampler.peak_terms <= _SURELY_SPARSE_TERMS or self._parts_with_calls)
        if not is_aer_out and self._seconds_on_aer < min(seconds_on_sparse, self._seconds_on_stim):
            return self._new_aer()
        return self.stim if self.stim and self._seconds_on_stim < seconds_on_sparse else self.sparse

    def _new_aer(self) -> Aer:
        """Aer with the same options and noise. It is made only once it is chosen, since that imports qiskit-aer."""
        return Aer(options=self.sparse.options, noise=self.sparse.noise)

    @cached_property
    def _parts_with_calls(self) -> list[CompiledProtocol]:
        """For each program whose tables would take long to trace, the first circuit of its form with calls.

        If there is one, no estimate looks at the circuits with tables, since that would trace them.
        """
        parts = []
        for program in self.programs:
            with_calls = program.for_sampler()
            if with_calls is not program:
                parts.append(with_calls.parts[0])
        return parts

    @cached_property
    def _parts(self) -> list[CompiledProtocol]:
        """The circuits by which the work is judged."""
        if self._parts_with_calls:
            return self._parts_with_calls[:1]
        return [part for program in self.programs for part in program.parts]

    @cached_property
    def _largest_part(self) -> CompiledProtocol:
        return max(self._parts, key=lambda part: len(part.outline.data))

    @cached_property
    def _seconds_on_aer(self) -> float:
        """Aer's time for all the work, or infinity if its state would not fit."""
        if self._parts and footprint(self._largest_part).state_bytes > _MOST_AER_BYTES:
            return math.inf
        return aer_seconds(self._parts, self.shots)

    @cached_property
    def _seconds_on_stim(self) -> float:
        """Stim's time for all the work, or infinity if it cannot or may not take it."""
        if self.stim is None or self._parts_with_calls:
            return math.inf
        seconds = self.stim.seconds_for(self._parts, self.shots)
        return math.inf if seconds is None else seconds

    def _trial_sampler(self, most_terms: int) -> CompiledSampler | None:
        """The sparse sampler of the largest circuit, or None if a trial shot outgrows so many terms."""
        try:
            (sampler,) = self.sparse.samplers([self._largest_part], most_terms)
        except TooLargeError:
            return None
        return sampler
