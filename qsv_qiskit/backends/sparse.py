"""The backend "sparse"."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from qiskit.circuit import Gate

from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.decoder import Bits
from ..compiler.forcing import impossible_branch
from ..simulation import sampler
from ..simulation.actions import MEASURE
from ..simulation.events import TooLargeError, gates_late, measurements_early
from ..simulation.factors import ProductState
from ..simulation.sampler import Shots
from ..simulation.steps import Stepper
from .batches import Work, run_batches
from .segments import Crowd, Segment, StepwiseSimulator

SECONDS_PER_OPERATION = 2e-6
_WIDE = 4


class _ByReference(Gate):  # type: ignore[misc]
    """A wide unitary whose matrix is no parameter, since Qiskit copies those into a circuit for each use."""

    def __init__(self, gate: Gate) -> None:
        super().__init__("unitary_by_reference", gate.num_qubits, [])
        self._gate = gate

    def __array__(self, dtype: object = None, copy: object = None) -> object:
        return self._gate.params[0]


class Sparse(StepwiseSimulator, called="sparse"):
    def scripts(self, parts: Sequence[CompiledProtocol], most_terms: int = sampler.MOST_TERMS) -> list[sampler.Script]:
        sizes = [(part.outline.num_qubits, part.num_clbits) for part in parts]
        return sampler.scripts_of(self.noise.listings(parts), sizes, most_terms)

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        with _advised(advice):
            self.scripts([part])

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        with _advised(program.advice()):
            works = [
                Work((script,), 0, script.work * SECONDS_PER_OPERATION, script.peak * sampler.BYTES_PER_TERM)
                if script.clbits
                else None
                for script in self.scripts(program.parts)
            ]
            return run_batches(sampler.sample, works, shots, seed, self.options.workers)

    def advanced(self, crowd: Crowd, segment: Segment, generator: np.random.Generator) -> Crowd:
        qubits, actions = segment.circuit.num_qubits, segment.actions(self.noise)
        order = measurements_early if segment.has_gates_in_parts else gates_late
        events = [each._replace(position=each.clbit) if each.name == MEASURE else each for each in actions]
        stepper = Stepper(segment.logic, crowd.wires, segment.forced)
        steps, _ = stepper.steps(order(events, range(qubits)), qubits)
        groups: list[Shots[ProductState]] = []
        for held, bits, number in crowd.groups:
            state = held if isinstance(held, ProductState) else sampler.fresh_shots(1, qubits).state
            state.widen(qubits)
            try:
                with _advised("Use fewer qubits, or measure them sooner."):
                    groups += sampler.advance(Shots(state, bits, number), steps, generator)
            except sampler.ImpossibleOutcomeError:
                raise impossible_branch(self.is_noisy) from None
        return Crowd(groups, tuple(stepper.wires))

    def stand_in(self, gate: Gate) -> Gate:
        if gate.name != "unitary" or gate.num_qubits < _WIDE:
            return gate
        if id(gate) not in self._references:
            self._references[id(gate)] = _ByReference(gate)
        return self._references[id(gate)]

    @cached_property
    def _references(self) -> dict[int, Gate]:
        return {}


@contextmanager
def _advised(advice: str) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise TooLargeError(f"{error} More would exhaust memory or time. {advice} Or try the backend 'aer'.") from None
