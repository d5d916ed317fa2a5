"""The backend "aer", and any `AerSimulator` of the user's.

Whole circuits go to `aer_jobs`. A program that reads comes as *segments*, the circuits between two reads. For those
each shot is an Aer job of its own, which sets the state that the shot's last segment saved, and saves the next.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit, Qubit, Store
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Statevector

from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.emit import circuit_like
from ..exporting.rewriting import check_outputs_need_no_store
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

_SEED_LIMIT = 1 << 61
_STATE_LABEL = "state"


def _plain_simulator() -> "AerSimulator":
    from qiskit_aer import AerSimulator

    return AerSimulator()


def _has_noise_model(simulator: "AerSimulator") -> bool:
    model = simulator.options.noise_model
    return model is not None and not model.is_ideal()


class _CarriedState(NamedTuple):
    """A state that Aer saved at the end of a segment. Nothing changes it."""

    data: SavedState
    qubits: int


@dataclass
class Aer(SegmentSimulator, called="aer"):
    """An `AerSimulator` without a coupling map. It may have a noise model of its own."""

    simulator: "AerSimulator" = field(default_factory=_plain_simulator)

    @property
    def name(self) -> str:
        return self.simulator.name

    @property
    def _has_other_noise(self) -> bool:
        return _has_noise_model(self.simulator)

    @cached_property
    def gate_noise(self) -> GateNoise:
        """The simulator's noise model, with the means to fit circuits to it, and a record of what it has met."""
        return GateNoise(self.simulator.options.noise_model)

    def warn_of_idle_noise(self) -> None:
        if self.noise:
            self.noise.warn_if_idle()
        elif self.is_noisy:
            self.gate_noise.warn_if_idle()

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        aer_jobs.checked_footprints([part], self.simulator, advice)

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        aer_jobs.checked_footprints(program.parts, self.simulator, program.advice())
        if self._has_other_noise and self.gate_noise.is_of_a_device:  # Routing onto its chip leaves the stores out.
            for part in program.parts:
                check_outputs_need_no_store(part)
        circuits = [part.circuit for part in program.parts]
        listings = self.noise.listings(program.parts) if self.noise else []
        simulator, circuits = self._with_noise(circuits, [listing.template for listing in listings])
        return aer_jobs.sample(program, circuits, simulator, shots, seed, self.options.workers)

    def advanced(self, shot_groups: ShotGroups, segment: Segment, generator: np.random.Generator) -> ShotGroups:
        """The shots after the segment, each as a group of its own with the state that Aer saved for it."""
        if segment.forced:
            raise InputError("Aer cannot force an outcome. Use the backend 'sparse'.")
        method = self._method_for_segments(segment.circuit.num_qubits, shot_groups.shots)
        simulator, circuit = self._noisy_segment(segment)

        nodes = segment.nodes
        measures_something = len(nodes) > segment.earlier
        has_only_earlier_clbits = 0 < len(nodes) == segment.earlier
        widths = [group.state.qubits for group in shot_groups.groups if isinstance(group.state, _CarriedState)]
        circuit = _widened(circuit, max(widths, default=0), must_measure=self.is_noisy and has_only_earlier_clbits)

        new_groups = []
        for group in shot_groups.groups:
            state = group.state if isinstance(group.state, _CarriedState) else None
            earlier_bits = [(group.bits >> node) & 1 for node in segment.earlier_nodes]
            whole = _between_states(circuit, state, earlier_bits, method)
            for _ in range(group.number):
                seed = int(generator.integers(_SEED_LIMIT))
                data = aer_jobs.run_on_aer(simulator, whole, method, 1, seed).data(0)
                clbit_values = int(data["memory"][0], 16) if measures_something else 0
                new_state = _CarriedState(data[_STATE_LABEL][0], circuit.num_qubits)
                new_groups.append(Shots(new_state, group.bits | _moved_to_nodes(clbit_values, nodes), 1))
        return ShotGroups(new_groups)

    def _method_for_segments(self, qubits: int, shots: int) -> str:
        """Aer's method of simulation, if a state of that kind can be saved and kept for each shot."""
        method = self.simulator.options.method
        if method in (None, "automatic", MPS):
            return MPS
        if method != "statevector":
            raise InputError(f"No state can be carried by the method {method!r}. Use 'statevector' or {MPS!r}.")
        needed_bytes = shots * BYTES_PER_AMPLITUDE * 2**qubits
        check_memory(needed_bytes, f"Keeping {qubits} qubits for each shot", "Use the backend 'sparse'.")
        return method

    def _noisy_segment(self, segment: Segment) -> tuple["AerSimulator", QuantumCircuit]:
        """The simulator and the circuit that run a segment with this backend's noise."""
        actions = [segment.actions(self.noise)] if self.noise else []
        simulator, (circuit,) = self._with_noise([segment.circuit], actions)
        if circuit.layout is not None:
            raise InputError(
                "A device's noise model needs routing, which a program that reads cannot have. Use link_noise."
            )
        return simulator, circuit

    def _with_noise(
        self, circuits: list[QuantumCircuit], noisy_actions: Iterable[Sequence[Action]]
    ) -> tuple["AerSimulator", list[QuantumCircuit]]:
        """The simulator and the circuits that run these with this backend's noise.

        `noisy_actions` has the actions of each circuit, and is read only if there is noise on the links.
        """
        if self.noise:
            from ..noise.aer_channels import NoiseSlots

            slots = NoiseSlots()
            pairs = zip(circuits, noisy_actions, strict=True)
            circuits = [slots.added_to(circuit, actions) for circuit, actions in pairs]
            return slots.simulator(self.simulator), circuits
        if self.is_noisy:
            return self.simulator, list(map(self.gate_noise.fitted, circuits))
        return self.simulator, circuits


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


def _moved_to_nodes(clbit_values: int, nodes: Sequence[int]) -> int:
    """An int whose bit `nodes[k]` is bit k of `clbit_values`, which is the form of a group's `bits`."""
    return sum(((clbit_values >> clbit) & 1) << node for clbit, node in enumerate(nodes))


def _widened(circuit: QuantumCircuit, qubits: int, must_measure: bool) -> QuantumCircuit:
    """The circuit with spare qubits up to this number, and with `must_measure` a measurement of a spare one.

    Under some noise Aer forgets the clbits above the last that is measured, so that goes into a new last clbit.
    """
    spare_qubits = max(qubits - circuit.num_qubits, 1 if must_measure else 0)
    if not spare_qubits:
        return circuit
    wider = circuit.copy()
    wider.add_bits([Qubit() for _ in range(spare_qubits)])
    if must_measure:
        wider.add_bits([Clbit()])
        wider.measure(wider.qubits[-1], wider.clbits[-1])
    return wider


def _between_states(
    circuit: QuantumCircuit, state: _CarriedState | None, earlier_bits: list[int], method: str
) -> QuantumCircuit:
    """The circuit, preceded by setting `state` and its first clbits, and followed by saving its final state."""
    from qiskit_aer import library

    before = []
    if state:
        before.append(_setting_of(state, circuit))
    for clbit, value in zip(circuit.clbits, earlier_bits, strict=False):
        if value:
            before.append(CircuitInstruction(Store(expr.lift(clbit), expr.lift(True))))
    save = library.SaveMatrixProductState if method == MPS else library.SaveStatevector
    after = CircuitInstruction(save(circuit.num_qubits, label=_STATE_LABEL, pershot=True), circuit.qubits)
    return circuit_like(circuit, [*before, *circuit.data, after])


def _setting_of(state: _CarriedState, circuit: QuantumCircuit) -> CircuitInstruction:
    """The instruction that puts the circuit's first qubits into this state, and those that are new into |0⟩."""
    from qiskit_aer import library

    new_qubits = circuit.num_qubits - state.qubits
    if isinstance(state.data, tuple):
        matrices, weights = state.data
        matrices_of_zero = (np.ones((1, 1), complex), np.zeros((1, 1), complex))
        matrices = list(matrices) + [matrices_of_zero] * new_qubits
        weights = list(weights) + [np.ones(1)] * new_qubits
        return CircuitInstruction(library.SetMatrixProductState((matrices, weights)), circuit.qubits)
    dense = state.data
    if new_qubits:
        dense = dense.expand(Statevector.from_int(0, 2**new_qubits))
    return CircuitInstruction(library.SetStatevector(dense), circuit.qubits)
