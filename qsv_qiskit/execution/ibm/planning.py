"""Transpile a program for a device, and check it before anything is sent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qiskit.circuit import Clbit, QuantumCircuit, Qubit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ...compiler.compiled import Compiled, CompiledProtocol
from ...compiler.native import without_labels
from ...support.display import Displayable, Summary, counted
from ...support.errors import InputError
from ...support.progress import track
from .rules import Audit, Job, audit, split_into_jobs
from .stores import without_stores

NOISE_BELOW_FIDELITY = 0.5


class NoiseWarning(UserWarning):
    """A run on this device is expected to give mostly noise."""


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Displayable):
    """What would be sent to a device."""

    backend: str
    instance: str | None
    """The IBM instance that would be charged; None if nothing leaves this machine."""
    shots: int
    circuits: list[QuantumCircuit]
    jobs: list[Job]
    _audits: list[Audit]
    _advice: str

    @property
    def qubits(self) -> int:
        """The most device qubits that one circuit uses."""
        return max((len(each.qubits) for each in self._audits), default=0)

    @property
    def two_qubit_gates(self) -> int:
        """The most in one circuit."""
        return max((each.two_qubit_gates for each in self._audits), default=0)

    @property
    def fidelity(self) -> float:
        """The estimated chance that one shot of all circuits meets no gate or readout error."""
        return math.prod(each.fidelity for each in self._audits)

    @property
    def warning(self) -> str | None:
        if self.fidelity >= NOISE_BELOW_FIDELITY:
            return None
        return f"The estimated fidelity is {self.fidelity:.2g}, so expect noise rather than an answer. {self._advice}"

    def __repr__(self) -> str:
        return f"<Plan: {counted(len(self.jobs), 'job')} on {self.backend}, fidelity {self.fidelity:.2g}>"

    def summary(self) -> Summary:
        lines = [
            f"{counted(len(self.circuits), 'circuit')} × {counted(self.shots, 'shot')} "
            f"in {counted(len(self.jobs), 'job')}",
            f"Up to {self.qubits:,} qubits and {self.two_qubit_gates:,} two-qubit gates a circuit",
            f"Estimated fidelity of a whole shot: {self.fidelity:.3g}",
            *([f"Instance: {self.instance}"] if self.instance else []),
            *([f"Warning: {self.warning}"] if self.warning else []),
        ]
        return Summary(f"Plan for {self.backend}", lines)


def check_width(parts: Sequence[CompiledProtocol], backend: BackendV2, advice: str) -> None:
    widest = max((part.outline.num_qubits for part in parts), default=0)
    if widest > backend.target.num_qubits:
        raise InputError(
            f"The circuits need {widest} qubits, and {backend.name} has {backend.target.num_qubits}. {advice}"
        )


def make_plan(program: Compiled, backend: BackendV2, shots: int, instance: str | None) -> Plan:
    """`instance` is given for a real device."""
    from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

    target, parts = backend.target, program.parts
    preview = program.preview()
    check_width([preview] if preview else parts, backend, program.advice())
    if "if_else" not in target and any(part.circuit.has_control_flow_op() for part in parts):
        raise InputError(f"{backend.name} cannot feed measurements forward. Use one that can, such as fake_kingston.")
    # A fixed seed, so that a dry run shows the very circuits that are sent later.
    manager = generate_preset_pass_manager(optimization_level=2, backend=backend, seed_transpiler=0)
    try:
        circuits = [
            without_labels(manager.run(part.circuit if "store" in target else without_stores(part.circuit)))
            for part in track(parts, "Transpiling", len(parts))
        ]
    except TranspilerError as error:
        raise InputError(f"The circuits do not transpile for {backend.name}: {error}. Use another backend.") from None
    if instance is not None and "measure_2" in target:
        circuits = [with_mid_circuit_measures(circuit, target) for circuit in circuits]
    audits = [audit(circuit, target, program.advice()) for circuit in circuits]
    measuring = {number: each for number, each in enumerate(audits) if circuits[number].num_clbits}
    return Plan(backend.name, instance, shots, circuits, split_into_jobs(measuring, shots), audits, program.advice())


def with_mid_circuit_measures(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Use `MidCircuitMeasure` wherever the qubit or the bit is used again; the stock pass misses the bit."""
    from qiskit.circuit.classical import expr
    from qiskit_ibm_runtime.circuit import MidCircuitMeasure

    converted = circuit.copy()
    used_later: set[Qubit | Clbit] = set()
    for position, instruction in reversed(list(enumerate(circuit.data))):
        wires = (*instruction.qubits, *instruction.clbits)
        if instruction.name == "measure" and not used_later.isdisjoint(wires):
            qubit = circuit.find_bit(instruction.qubits[0]).index
            if target.instruction_supported("measure_2", (qubit,)):
                converted.data[position] = instruction.replace(operation=MidCircuitMeasure())
        elif instruction.name == "store":
            used_later.update(variable.var for variable in expr.iter_vars(instruction.operation.rvalue))
        used_later.update(wires if instruction.name != "barrier" else ())
    return converted
