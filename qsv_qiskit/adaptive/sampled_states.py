"""Estimate the state that the parties return on fibre, as the mean over sampled shots.

Each shot has its own waits, outcomes and noise, and so ends in a state of its own. That state is read from the sampler,
and is not measured.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from qiskit.circuit.library import IGate

from ..backends.segments import ShotGroups
from ..backends.sparse_groups import densities_of
from ..compiler.trace import Kind, Op
from ..party.host import Qubit, Wire, wire_of
from ..simulation.arrays import Complex
from ..support.errors import InputError, TooLargeError
from ..support.values import leaves
from .sampling import Leaf, SampledRun
from .timed import TimedSampling

MOST_QUBITS = 8


@dataclass
class StateSums:
    """The sums over some shots of their density matrices and of their purities."""

    shots: int = 0
    densities: Complex = field(default_factory=lambda: np.zeros((0, 0), complex))
    purities: float = 0.0

    def add(self, densities: Complex) -> None:
        """Add the density matrix of each of some shots."""
        if not self.shots:
            self.densities = np.zeros_like(densities[0])
        if densities[0].shape != self.densities.shape:
            raise uneven_qubits_error(some_return_one=True)
        self.shots += len(densities)
        self.densities += densities.sum(axis=0)
        self.purities += float(np.vdot(densities, densities).real)

    @property
    def mean(self) -> Complex:
        return self.densities / self.shots

    @property
    def error(self) -> float:
        """The root of the summed squares of the standard errors of all the mean's entries.

        It is at least 1 / shots, since what happens more rarely than that may not have been seen at all.
        """
        spread = max(0.0, self.purities / self.shots - float(np.vdot(self.mean, self.mean).real))
        return max(1 / self.shots, (spread / max(1, self.shots - 1)) ** 0.5)


def uneven_qubits_error(some_return_one: bool) -> InputError:
    remedy = "Pick the branches that you mean with given=." if some_return_one else "Return one from party.qubit()."
    return InputError(f"The parties must return qubits, and as many in every branch. {remedy}")


@dataclass(eq=False, kw_only=True)
class StateSampling(TimedSampling):
    """A `TimedSampling` that adds up the states of the returned qubits, in the shots whose leaf `is_wanted`."""

    is_wanted: Callable[[Leaf], bool]
    sums: StateSums

    def _leaves_of(self, run: SampledRun) -> list[Leaf]:
        # A qubit gets its decay just before its next gate. So one more lets it decay until the whole run is over.
        chunk = run.chunks[-1]
        run.chunks[-1] = chunk + [
            Op(Kind.GATE, (wire,), gate=IGate(), round=run.rounds + 1) for wire in _returned_by(run)
        ]
        found = super()._leaves_of(run)
        run.chunks[-1] = chunk  # The program is later compared with its record, and has no such gates.
        return found

    def _note_leaf(self, run: SampledRun, leaf: Leaf, shot_groups: ShotGroups) -> None:
        """Add the states of a leaf's shots to the sums, if they are wanted."""
        if self.is_in_a_stage or not self.is_wanted(leaf):
            return
        if leaf.is_out_of_step:
            raise InputError("Noise puts the parties out of step in some shots, which have no state. Pass given=.")
        wires = _returned_by(run)
        if not wires:
            raise uneven_qubits_error(some_return_one=bool(self.sums.shots))
        if len(wires) > MOST_QUBITS:
            raise TooLargeError(
                f"A state of {len(wires)} qubits is too large to estimate. Return {MOST_QUBITS} at most."
            )
        assert self._segmenter is not None
        for densities in densities_of(shot_groups, self._segmenter.qubits_of(wires)):
            self.sums.add(densities)


def _returned_by(run: SampledRun) -> list[Wire]:
    """The qubits in the parties' outputs, party by party."""
    return [wire_of(leaf) for leaf in leaves(run.outputs) if isinstance(leaf, Qubit)]
