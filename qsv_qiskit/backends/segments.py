"""Simulators that take a run's circuits one after another, and carry each shot's state between them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Store
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Statevector

from ..adaptive.segmenter import Segment
from ..compiler.compiled import CompiledProtocol
from ..compiler.decoder import Bits
from ..compiler.forcing import impossible_branch
from ..network.model import Network
from ..party.logic import Logic
from ..simulation.actions import MEASURE, STORE, Action
from ..simulation.events import gates_late, measurements_early
from ..simulation.parsing import CircuitParser
from ..simulation.sampler import ImpossibleOutcomeError, Shots, advance, fresh_shots
from ..simulation.steps import Stepper
from ..support.errors import InputError
from ..support.limits import MAX_TABULATED_BITS, check_memory
from . import aer
from .backend import Runner, Simulator
from .footprint import BYTES_PER_AMPLITUDE
from .sparse import advised


class Crowd(NamedTuple):
    """The shots on one path."""

    groups: Sequence[Shots]
    wires: tuple[int, ...] = ()

    @classmethod
    def of(cls, shots: int) -> "Crowd":
        return cls([Shots(None, 0, shots)])  # type: ignore[arg-type]

    @property
    def shots(self) -> int:
        return sum(group.number for group in self.groups)


@dataclass
class Engine:
    """The sparse simulator. Bits are kept as in `Evaluator`, by the nodes of `logic`."""

    runner: Simulator
    network: Network
    logic: Logic
    generator: np.random.Generator

    def advanced(self, crowd: Crowd, segment: Segment, forced: Mapping[int, int]) -> Crowd:
        qubits = segment.circuit.num_qubits
        order = measurements_early if segment.has_gates_in_parts else gates_late
        events = [
            each._replace(position=each.clbit) if each.name == MEASURE else each for each in self._actions(segment)
        ]
        stepper = Stepper(self.logic, crowd.wires, forced)
        steps, _ = stepper.steps(order(events, range(qubits)), qubits)
        groups: list[Shots] = []
        for group in crowd.groups:
            start = group._replace(state=group.state or fresh_shots(1, qubits).state)
            start.state.widen(qubits)
            try:
                with advised("Use fewer qubits, or measure them sooner."):
                    groups += advance(start, steps, self.generator)
            except ImpossibleOutcomeError:
                raise impossible_branch(self.runner.is_noisy) from None
        return Crowd(groups, tuple(stepper.wires))

    def _actions(self, segment: Segment) -> list[Action]:
        actions = CircuitParser(self.logic).read(segment.circuit, segment.labels).template
        if any(action.name == STORE for action in actions):
            actions = list(self._without_stores(actions))
        return self.runner.noise.added_to(actions, self.network, segment.sites)

    def _without_stores(self, actions: Sequence[Action]) -> Iterator[Action]:
        stored: dict[int, int] = {}

        def meaning(label: int) -> int:
            return stored.get(label, self.logic.variable(label))

        for action in actions:
            (literal,) = self.logic.adopt(self.logic, [action.literal], meaning).values()
            if action.name == STORE:
                stored[action.clbit] = literal
            else:
                yield action._replace(literal=literal)

    def forced_shots(self, part: CompiledProtocol, forced: Mapping[int, int], shots: int) -> Bits:
        """The measured bits of a whole circuit, in which some clbits have these values."""
        labels = list(range(part.num_clbits))
        whole = Segment(part.circuit, labels, 0, part.layout.sites, has_gates_in_parts=False)
        groups = self.advanced(Crowd.of(shots), whole, forced).groups
        nodes = [self.logic.variable(label) >> 1 for label in labels]
        rows = np.array([[each.bits >> node & 1 for node in nodes] for each in groups], dtype=bool)
        return self.generator.permutation(np.repeat(rows, [each.number for each in groups], axis=0))


class _Saved(NamedTuple):
    """A state that Aer saved. Nothing changes it."""

    data: Any
    qubits: int

    def copy(self) -> "_Saved":
        return self


class AerEngine(Engine):
    """A real circuit for each segment and shot, which sets the last state and saves the next."""

    runner: aer.AerRunner

    def advanced(self, crowd: Crowd, segment: Segment, forced: Mapping[int, int]) -> Crowd:
        from ..noise.aer_channels import NoiseSlots

        if forced:
            raise InputError("Aer cannot force an outcome. Use the backend 'sparse'.")
        simulator, circuit = self.runner.backend, segment.circuit
        method = aer.MPS if simulator.options.method in (None, "automatic") else simulator.options.method
        if method not in (aer.MPS, "statevector"):
            raise InputError(f"No state can be carried by the method {method!r}. Use 'statevector' or {aer.MPS!r}.")
        if method != aer.MPS:
            needed = (crowd.shots * BYTES_PER_AMPLITUDE) << circuit.num_qubits
            check_memory(needed, f"Keeping {circuit.num_qubits} qubits for each shot", "Use the backend 'sparse'.")
        if self.runner.noise:
            slots = NoiseSlots()
            circuit = slots.added_to(circuit, self._actions(segment))
            simulator = slots.simulator(simulator)
        elif self.runner.is_noisy:
            circuit = self.runner.gate_noise.fitted(circuit)
            if circuit.layout is not None:
                raise InputError(
                    "A device's noise model needs routing, which a program that reads cannot have. Use link_noise."
                )
        nodes = [self.logic.variable(label) >> 1 for label in segment.labels]
        groups = []
        for state, bits, number in crowd.groups:
            earlier = [bits >> node & 1 for node in nodes[: segment.earlier]]
            whole = _between_states(circuit, state, earlier, method)  # type: ignore[arg-type]
            for _ in range(number):
                data = aer.run_on_aer(simulator, whole, method, 1, int(self.generator.integers(1 << 61))).data(0)
                outcome = int(data["memory"][0], 16) if len(nodes) > segment.earlier else 0
                new = sum((outcome >> clbit & 1) << node for clbit, node in enumerate(nodes))
                groups.append(Shots(_Saved(data["state"][0], circuit.num_qubits), bits | new, 1))  # type: ignore[arg-type]
        return Crowd(groups)


def _between_states(circuit: QuantumCircuit, state: _Saved | None, earlier: list[int], method: str) -> QuantumCircuit:
    from qiskit_aer import library

    whole = circuit.copy_empty_like()
    fresh = circuit.num_qubits - (state.qubits if state else 0)
    if state and method == aer.MPS:
        gammas, lambdas = state.data
        zero = (np.ones((1, 1), complex), np.zeros((1, 1), complex))
        whole.append(
            library.SetMatrixProductState(([*gammas, *[zero] * fresh], [*lambdas, *[np.ones(1)] * fresh])), whole.qubits
        )
    elif state:
        whole.append(
            library.SetStatevector(state.data.expand(Statevector.from_int(0, 2**fresh)) if fresh else state.data),
            whole.qubits,
        )
    for clbit, value in zip(circuit.clbits, earlier, strict=False):
        if value:
            whole._append(CircuitInstruction(Store(expr.lift(clbit), expr.lift(True))))
    for instruction in circuit.data:
        whole._append(instruction)
    save = library.SaveMatrixProductState if method == aer.MPS else library.SaveStatevector
    whole.append(save(circuit.num_qubits, label="state", pershot=True), whole.qubits)
    return whole


def engine_for(runner: Runner, network: Network, logic: Logic, generator: np.random.Generator) -> Engine:
    if runner.is_a_device:
        raise InputError(
            f"{runner.name} cannot hand out values while qubits are held, which a program needs that reads, or has "
            "qubits outside its stages. Use the backend 'sparse' or 'aer'; or use when= and party.classical on up to "
            f"{MAX_TABULATED_BITS} bits, with compile_protocol; or measure all within party.stage."
        )
    assert isinstance(runner, Simulator)
    return (AerEngine if isinstance(runner, aer.AerRunner) else Engine)(runner, network, logic, generator)
