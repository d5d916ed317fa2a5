"""The backend "aer", and any `AerSimulator` of the user's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit, Qubit, Store
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Statevector

from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.emit import circuit_like
from ..noise.gates import GateNoise
from ..results.decoder import Bits
from ..simulation.actions import Action
from ..support.errors import InputError
from ..support.limits import check_memory
from . import aer_jobs
from .aer_jobs import MPS, SavedState
from .device import Device
from .footprint import BYTES_PER_AMPLITUDE
from .segments import Segment, SegmentSimulator, ShotGroups, Shots

if TYPE_CHECKING:
    from qiskit_aer import AerSimulator


def _plain_simulator() -> "AerSimulator":
    from qiskit_aer import AerSimulator

    return AerSimulator()


def _has_noise_model(simulator: "AerSimulator") -> bool:
    return simulator.options.noise_model is not None and not simulator.options.noise_model.is_ideal()


@dataclass
class Aer(SegmentSimulator, called="aer"):
    simulator: "AerSimulator" = field(default_factory=_plain_simulator)

    @property
    def name(self) -> str:
        return self.simulator.name

    @property
    def is_noisy(self) -> bool:
        return bool(self.noise) or _has_noise_model(self.simulator)

    @property
    def has_met_noise(self) -> bool:
        return bool(self.noise.met) or _has_noise_model(self.simulator)

    @cached_property
    def gate_noise(self) -> GateNoise:
        return GateNoise(self.simulator.options.noise_model)

    def warn_of_idle_noise(self) -> None:
        if self.is_noisy:
            (self.noise or self.gate_noise).warn_if_idle()

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        aer_jobs.checked_footprints([part], self.simulator, advice)

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        aer_jobs.checked_footprints(program.parts, self.simulator, program.advice())
        circuits = [part.circuit for part in program.parts]
        actions = (each.template for each in self.noise.listings(program.parts)) if self.noise else ()
        simulator, circuits = self._with_noise(circuits, actions)
        return aer_jobs.sample(program, circuits, simulator, shots, seed, self.options.workers)

    def advanced(self, crowd: ShotGroups, segment: Segment, generator: np.random.Generator) -> ShotGroups:
        """A real circuit for each shot, which sets the last state and saves the next."""
        if segment.forced:
            raise InputError("Aer cannot force an outcome. Use the backend 'sparse'.")
        method, qubits = self.simulator.options.method, segment.circuit.num_qubits
        if (method := MPS if method in (None, "automatic") else method) not in (MPS, "statevector"):
            raise InputError(f"No state can be carried by the method {method!r}. Use 'statevector' or {MPS!r}.")
        if method != MPS:
            needed = (crowd.shots * BYTES_PER_AMPLITUDE) << qubits
            check_memory(needed, f"Keeping {qubits} qubits for each shot", "Use the backend 'sparse'.")
        simulator, (circuit,) = self._with_noise([segment.circuit], [segment.actions(self.noise)] if self.noise else ())
        if circuit.layout is not None:
            raise InputError(
                "A device's noise model needs routing, which a program that reads cannot have. Use link_noise."
            )
        nodes, groups = segment.nodes, []
        carried = max((each.state.qubits for each in crowd.groups if isinstance(each.state, _Saved)), default=0)
        circuit = _widened(circuit, carried, must_measure=self.is_noisy and 0 < len(nodes) == segment.earlier)
        for state, bits, number, _ in crowd.groups:
            earlier = [bits >> node & 1 for node in segment.earlier_nodes]
            whole = _between_states(circuit, state if isinstance(state, _Saved) else None, earlier, method)
            for _ in range(number):
                data = aer_jobs.run_on_aer(simulator, whole, method, 1, int(generator.integers(1 << 61))).data(0)
                outcome = int(data["memory"][0], 16) if len(nodes) > segment.earlier else 0
                new = sum((outcome >> clbit & 1) << node for clbit, node in enumerate(nodes))
                groups.append(Shots(_Saved(data["state"][0], circuit.num_qubits), bits | new, 1))
        return ShotGroups(groups)

    def _with_noise(
        self, circuits: list[QuantumCircuit], actions: Iterable[Sequence[Action]]
    ) -> tuple["AerSimulator", list[QuantumCircuit]]:
        """`actions` has those of each circuit, if there is noise on the links."""
        if not self.noise:
            return self.simulator, list(map(self.gate_noise.fitted, circuits)) if self.is_noisy else circuits
        from ..noise.aer_channels import NoiseSlots

        slots = NoiseSlots()
        circuits = [slots.added_to(*each) for each in zip(circuits, actions, strict=True)]
        return slots.simulator(self.simulator), circuits


class AerDevice(Device):
    """An `AerSimulator` with a coupling map."""

    @property
    def is_noisy(self) -> bool:
        return _has_noise_model(self.chip)

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        aer_jobs.checked_footprints([part], self.chip, advice)

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        circuits = self.reviewed_plan(program, shots).simulated_circuits()
        return aer_jobs.sample(program, circuits, self.chip, shots, seed, self.options.workers)


class _Saved(NamedTuple):
    """A state that Aer saved. Nothing changes it."""

    data: SavedState
    qubits: int


def _widened(circuit: QuantumCircuit, qubits: int, must_measure: bool) -> QuantumCircuit:
    """Under some noise Aer forgets the clbits above the last that is measured. So a spare qubit may have to be."""
    if not (spare := max(qubits - circuit.num_qubits, must_measure)):
        return circuit
    wider = circuit.copy()
    wider.add_bits([*(Qubit() for _ in range(spare)), *[Clbit()] * must_measure])
    if must_measure:
        wider.measure(wider.qubits[-1], wider.clbits[-1])
    return wider


def _between_states(circuit: QuantumCircuit, state: _Saved | None, earlier: list[int], method: str) -> QuantumCircuit:
    from qiskit_aer import library

    before, fresh = [], circuit.num_qubits - (state.qubits if state else 0)
    if state and isinstance(state.data, tuple):
        gammas, lambdas = state.data
        zero = (np.ones((1, 1), complex), np.zeros((1, 1), complex))
        grown = [*gammas, *[zero] * fresh], [*lambdas, *[np.ones(1)] * fresh]
        before.append(CircuitInstruction(library.SetMatrixProductState(grown), circuit.qubits))
    elif state and isinstance(state.data, Statevector):
        dense = state.data.expand(Statevector.from_int(0, 2**fresh)) if fresh else state.data
        before.append(CircuitInstruction(library.SetStatevector(dense), circuit.qubits))
    before += [
        CircuitInstruction(Store(expr.lift(each), expr.lift(True))) for each in compress(circuit.clbits, earlier)
    ]
    save = library.SaveMatrixProductState if method == MPS else library.SaveStatevector
    after = CircuitInstruction(save(circuit.num_qubits, label="state", pershot=True), circuit.qubits)
    return circuit_like(circuit, [*before, *circuit.data, after])
