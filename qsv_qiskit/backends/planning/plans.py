"""Transpile a program for a device, and check it before anything is sent.

`make_plan` rewrites each circuit to suit the chip (`passes`), transpiles it with several layouts and keeps the best,
rids it of shapes that a device may not like (`tidying`), checks it against the device's `rules`, and splits the
circuits into jobs.
"""

import math
from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import TranspilerError

from ...compiler.compiled import Compiled
from ...exporting.rewriting import Transpiler, check_outputs_need_no_store, without_dead_gates, without_stores
from ...results.own_sampler import marked
from ...support.display import Displayable, Summary, counted
from ...support.errors import InputError, suggestion
from ...support.progress import track
from .comparison import Comparison
from .passes import (
    with_decoupling,
    with_folded_sends,
    with_mid_circuit_measures,
    with_moves,
    without_idle_halves,
    without_stretches,
)
from .patches import patch_for, routed_on
from .rules import Demands, Job, can_store, check_matrices, checked_demands, split_into_jobs
from .tidying import with_every_bit_measured, without_empty_blocks

NOISE_BELOW_FIDELITY = 0.5
SENDS = ("direct", "swap")
LAYOUTS = 12
"""The most layouts that are tried for one circuit."""
_OPERATIONS_TO_TRANSPILE = 1000
"""A long circuit gets fewer layouts, so that their number times its length stays within this."""


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Displayable):
    """What would be sent to a device."""

    backend: str
    """The name of the device."""
    instance: str | None
    """The IBM instance that would be charged; None if nothing leaves this machine."""
    shots: int
    """How often each circuit would run."""
    circuits: list[QuantumCircuit]
    """The circuits, transpiled for the device."""
    jobs: list[Job]
    """How the circuits and the shots are split into jobs."""
    _demands: list[Demands]
    """What each circuit asks of the device."""
    _advice: str
    """How to make the program smaller."""
    check: Comparison | None = None
    """If it was asked for: whether the circuits give the exact distribution of the compiled ones. True if they do."""

    @property
    def qubits(self) -> int:
        """The most device qubits that one circuit uses."""
        return max((len(demands.qubits) for demands in self._demands), default=0)

    @property
    def two_qubit_gates(self) -> int:
        """The most two-qubit gates in one circuit."""
        return max((demands.two_qubit_gates for demands in self._demands), default=0)

    @property
    def fidelity(self) -> float:
        """The estimated chance that one shot of all circuits meets no gate or readout error."""
        return math.prod(demands.fidelity for demands in self._demands)

    @property
    def warning(self) -> str | None:
        """What to tell the user if the fidelity is too low for an answer, or else None."""
        if self.fidelity >= NOISE_BELOW_FIDELITY:
            return None
        return f"The estimated fidelity is {self.fidelity:.2g}, so expect noise rather than an answer. {self._advice}"

    def simulated_circuits(self) -> list[QuantumCircuit]:
        """The circuits without the timing of their decoupling, which no simulator takes."""
        return list(map(without_stretches, self.circuits))

    def __repr__(self) -> str:
        return f"<Plan: {counted(len(self.jobs), 'job')} on {self.backend}, fidelity {self.fidelity:.2g}>"

    def summary(self) -> Summary:
        """What is printed: the size of the work, its fidelity, and any check, instance and warning."""
        lines = [
            f"{counted(len(self.circuits), 'circuit')} × {counted(self.shots, 'shot')} "
            f"in {counted(len(self.jobs), 'job')}",
            f"Up to {self.qubits:,} qubits and {self.two_qubit_gates:,} two-qubit gates a circuit",
            f"Estimated fidelity of a whole shot: {self.fidelity:.3g}",
        ]
        if self.check is not None:
            lines.append(str(self.check))
        if self.instance:
            lines.append(f"Instance: {self.instance}")
        if self.warning:
            lines.append(f"Warning: {self.warning}")
        return Summary(f"Plan for {self.backend}", lines)


@dataclass(frozen=True)
class Tuning:
    """How circuits are fitted to a chip."""

    sends: str = "direct"
    """With "swap" a sent qubit's state moves to its receiver's qubit. With "direct" it stays where it is."""
    decoupling: bool = False

    def __post_init__(self) -> None:
        if self.sends not in SENDS:
            raise InputError(f"There is no way to send {self.sends!r}. {suggestion(str(self.sends), SENDS)}")

    def fitted(self, circuit: QuantumCircuit, backend: BackendV2, advice: str) -> QuantumCircuit:
        """Rewrite a circuit for the transpiler. Raises InputError if the chip cannot take it."""
        target = backend.target
        chip_qubits = target.num_qubits or backend.num_qubits or circuit.num_qubits
        if "if_else" not in target and circuit.has_control_flow_op():
            raise InputError(
                f"{backend.name} cannot feed measurements forward. Use one that can, such as fake_kingston."
            )
        check_matrices(circuit, backend.name)
        if self.sends == "swap":
            circuit = with_moves(circuit)
        else:
            circuit = without_dead_gates(without_idle_halves(circuit))
            circuit = with_folded_sends(circuit, chip_qubits)
        if circuit.num_qubits > chip_qubits:
            raise InputError(
                f"The circuits need {circuit.num_qubits} qubits, and {backend.name} has {chip_qubits}. {advice}"
            )
        return circuit if can_store(backend) else without_stores(circuit)


def make_plan(program: Compiled, backend: BackendV2, shots: int, instance: str | None, tuning: Tuning) -> Plan:
    """Transpile and check a program's circuits, and split them into jobs. `instance` is given for a real device."""
    target = backend.target
    advice = program.advice()
    # A preview is as large as the first circuit, but takes far less time to compile. So a refusal comes early.
    if preview := program.preview():
        tuning.fitted(preview.circuit, backend, advice)
    if not can_store(backend):
        for part in program.parts:
            check_outputs_need_no_store(part)
    fitted = [tuning.fitted(part.circuit, backend, advice) for part in program.parts]

    transpiler = Transpiler(backend)
    circuits = [
        _best_layout(circuit, backend, transpiler, advice) for circuit in track(fitted, "Transpiling", len(fitted))
    ]
    circuits = [with_every_bit_measured(without_empty_blocks(circuit), target) for circuit in circuits]
    if instance is not None and "measure_2" in target:  # Aer does not know it, so only real devices get it.
        circuits = [with_mid_circuit_measures(circuit, target) for circuit in circuits]
    if tuning.decoupling:
        circuits = [with_decoupling(circuit, target) for circuit in circuits]
    circuits = [marked(circuit, part.circuit) for circuit, part in zip(circuits, program.parts, strict=True)]

    demands = [checked_demands(circuit, backend, advice) for circuit in circuits]
    # A circuit that measures nothing is not run.
    demands_to_run = {number: demands[number] for number, circuit in enumerate(circuits) if circuit.num_clbits}
    jobs = split_into_jobs(demands_to_run, shots)
    return Plan(backend.name, instance, shots, circuits, jobs, demands, advice)


def _best_layout(circuit: QuantumCircuit, backend: BackendV2, transpiler: Transpiler, advice: str) -> QuantumCircuit:
    """Transpile with several layouts, and keep the one with the least calibrated error.

    The seeds are fixed, so a dry run shows the circuit that will be sent.
    """
    layouts = min(LAYOUTS, _OPERATIONS_TO_TRANSPILE // max(1, len(circuit.data)))
    patch = patch_for(circuit, backend.target)
    if patch is not None:
        layouts //= 2  # Each is transpiled twice.
    candidates = []
    for seed in range(max(1, layouts)):
        try:
            # The first is always routed on the whole chip, which may suit the circuit better than the patch does.
            routed = circuit if patch is None or seed == 0 else routed_on(patch, circuit, seed)
            candidates.append(transpiler.run(routed, 2, seed))
        except TranspilerError as error:
            raise InputError(
                f"The circuits do not transpile for {backend.name}: {error}. Use another backend."
            ) from None
    return max(candidates, key=lambda candidate: checked_demands(candidate, backend, advice).fidelity)
