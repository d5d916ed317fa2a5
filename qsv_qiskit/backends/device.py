"""Backends for which the circuits are fitted to a chip."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from ..compiler.compiled import Compiled, CompiledProtocol, checked_program
from ..results.decoder import Bits, bits_from_keys
from ..support.errors import JobError
from ..support.progress import track
from ..support.seeds import child_seed
from .backend import Backend, checked_shots
from .planning.comparison import compare
from .planning.plans import Plan, make_plan


@dataclass
class Device(Backend):
    """A backend that transpiles the circuits for a `chip`. By itself, it runs them on any local `BackendV2`."""

    chip: BackendV2
    instance: str | None = field(default=None, init=False)
    """The IBM instance that is charged."""

    @property
    def name(self) -> str:
        return self.chip.name

    def plan(self, program: Compiled, shots: int) -> Plan:
        """Transpile the program, check it against the chip's rules, and split it into jobs. Nothing is run."""
        plan = make_plan(checked_program(program), self.chip, checked_shots(shots), self.instance, self.options.tuning)
        if self.options.check:
            return replace(plan, check=compare(program.parts, plan.circuits))
        return plan

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        self.options.tuning.fitted(part.circuit, self.chip, advice)

    def reviewed_plan(self, program: Compiled, shots: int) -> Plan:
        """The plan, after the options' `review` has seen it and not stopped it."""
        plan = self.plan(program, shots)
        self.options.review(plan)
        return plan

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        circuits = self.reviewed_plan(program, shots).simulated_circuits()
        bits = []
        for number, circuit in enumerate(track(circuits, "Running", len(circuits))):
            keys = self._run_circuit(circuit, shots, child_seed(seed, number))
            bits.append(bits_from_keys(keys, circuit.num_clbits))
        return bits

    def _run_circuit(self, circuit: QuantumCircuit, shots: int, seed: int) -> list[str]:
        """Qiskit's string of bits for each shot. The seed is used only if the chip takes one."""
        seed_option = {"seed_simulator": seed} if hasattr(self.chip.options, "seed_simulator") else {}
        if not circuit.num_clbits:
            return [""] * shots
        try:
            return self.chip.run(circuit, shots=shots, memory=True, **seed_option).result().get_memory(0)
        except QiskitError as error:
            raise JobError(f"{self.name} could not run {circuit.name}: {error}. Try another backend.") from None
