"""With no backend named: choose the simulator that suits a program. The choice depends on it and the shots alone.

The first of these rules that applies decides:

1. A circuit that calls classical functions goes to the sparse sampler, since nothing else can run it.
2. What Aer does at once, in 0.1 s, stays on Aer.
3. What Stim does at once goes to Stim. In bulk it is far ahead of the others, and it loses only by its set-up, for few
   shots of many qubits.
4. What Aer does in 2 s stays on Aer.
5. If a trial shot outgrows the sparse sampler, the work goes to Stim, or else to Aer if its state fits.
6. Stim gets what it does faster than the sparse sampler.
7. The sparse sampler gets the rest, unless its state is large and Aer is faster.

The order is that of the estimates' own cost: Aer's needs a look at the circuits, Stim's a translation, and the sparse
sampler's a trial shot. Each is made only when a rule asks for it. Stim takes part only if all circuits are Clifford.
A program whose tables of classical functions would take long to trace is judged from rule 5 on, and without Stim.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..compiler.compiled import Compiled, CompiledProtocol, R
from ..simulation.sampling.sampler import CompiledSampler
from ..support.errors import TooLargeError
from .aer import Aer
from .backend import Simulator, checked_shots
from .delegating import DelegatingBackend
from .footprint import Footprint, footprint
from .sparse import Sparse, seconds_for
from .stim import Stim

AER_UP_TO_SECONDS = 2.0
TRIAL_TERMS = 1 << 14
"""The most terms that a trial shot on the sparse sampler may reach."""
_AT_ONCE_SECONDS = 0.1
_SURELY_SPARSE_TERMS = 256
_MOST_AER_BYTES = 4 * 10**9

_NO_ENTANGLEMENT = Footprint(bond=1, state_bytes=0)
_DYNAMIC_INSTRUCTIONS = frozenset({"reset", "if_else", "store"})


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
        stim = Stim(options=self.options, noise=self.noise)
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
        return (
            self._sparse_for_calls()
            or self._aer_within(_AT_ONCE_SECONDS)
            or self._stim_within(_AT_ONCE_SECONDS)
            or self._aer_within(AER_UP_TO_SECONDS)
            or self._another_if_too_large_for_sparse()
            or self._stim_if_faster_than_sparse()
            or self._sparse_unless_aer_is_faster()
        )

    def _sparse_for_calls(self) -> Simulator | None:
        return self.sparse if any(program.has_calls for program in self.programs) else None

    def _aer_within(self, seconds: float) -> Simulator | None:
        return self._new_aer() if self._seconds_on_aer <= seconds else None

    def _stim_within(self, seconds: float) -> Simulator | None:
        return self.stim if self._seconds_on_stim <= seconds else None

    def _another_if_too_large_for_sparse(self) -> Simulator | None:
        """After a failed trial: Stim or else Aer. If neither will do, the sparse sampler tries with its full limit."""
        if self._trial_sampler is not None:
            return None
        if self._seconds_on_stim < math.inf:
            return self.stim
        fits_on_aer = footprint(self._largest_part).state_bytes <= _MOST_AER_BYTES
        return self._new_aer() if fits_on_aer else self.sparse

    def _stim_if_faster_than_sparse(self) -> Simulator | None:
        assert self._trial_sampler is not None
        seconds_on_sparse = seconds_for(self._trial_sampler, self.shots) * len(self._parts)
        return self.stim if self._seconds_on_stim < seconds_on_sparse else None

    def _sparse_unless_aer_is_faster(self) -> Simulator:
        """The last rule, which compares the two on the largest circuit."""
        assert self._trial_sampler is not None
        if self._trial_sampler.peak_terms <= _SURELY_SPARSE_TERMS:
            return self.sparse
        if seconds_for(self._trial_sampler, self.shots) < _aer_seconds([self._largest_part], self.shots):
            return self.sparse
        return self._new_aer()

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
        """Aer's time for all the work, or infinity if even a quick lower bound is too long for any rule."""
        if self._parts_with_calls:
            return math.inf
        if _aer_seconds(self._parts, self.shots, with_entanglement=False) > AER_UP_TO_SECONDS:
            return math.inf
        return _aer_seconds(self._parts, self.shots)

    @cached_property
    def _seconds_on_stim(self) -> float:
        """Stim's time for all the work, or infinity if it cannot or may not take it."""
        if self.stim is None or self._parts_with_calls:
            return math.inf
        seconds = self.stim.seconds_for(self._parts, self.shots)
        return math.inf if seconds is None else seconds

    @cached_property
    def _trial_sampler(self) -> CompiledSampler | None:
        """The sparse sampler of the largest circuit, or None if a trial shot outgrows `TRIAL_TERMS`."""
        largest_part = self._largest_part
        try:
            (sampler,) = self.sparse.samplers([largest_part], TRIAL_TERMS)
        except TooLargeError:
            return None
        return sampler


def _aer_seconds(parts: Sequence[CompiledProtocol], shots: int, with_entanglement: bool = True) -> float:
    """Estimate Aer's time for these circuits. Without their entanglement, it is a lower bound that is quick to get."""
    # The circuits of one compilation differ only in some gates, so one stands for all.
    part_of_compilation = {part.compilation: part for part in parts}
    seconds = {}
    for compilation, part in part_of_compilation.items():
        need = footprint(part) if with_entanglement else _NO_ENTANGLEMENT
        seconds[compilation] = _aer_seconds_of_circuit(part, need.bond, shots)
    return sum(seconds[part.compilation] for part in parts if part.num_clbits)


def _aer_seconds_of_circuit(part: CompiledProtocol, bond: int, shots: int) -> float:
    """Estimate Aer's time for one circuit with this bond dimension. The constants were fitted to runs on one core."""
    circuit = part.outline
    setup = 0.002 + len(circuit.data) * (60 + 0.5 * circuit.num_qubits) * 1e-6
    one_pass = len(circuit.data) * bond**1.5 * 2.5e-6
    is_dynamic = not _DYNAMIC_INSTRUCTIONS.isdisjoint(circuit.count_ops())
    # Aer simulates a circuit once for all shots if nothing follows its measurements.
    per_shot = one_pass if is_dynamic else circuit.num_clbits * bond * 1e-6
    return setup + one_pass + shots * per_shot
