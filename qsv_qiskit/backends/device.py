"""Backends for which the circuits are fitted to a chip. By itself, `Device` runs any local `BackendV2`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from ..compiler.compiled import Compiled, CompiledProtocol, checked_program
from ..results.decoder import Bits, bits_from_keys
from ..support.errors import JobError
from ..support.progress import track
from ..support.seeds import child_seed
from .backend import Backend, checked_shots
from .planning.plans import Plan, make_plan


@dataclass
class Device(Backend):
    chip: BackendV2
    instance: str | None = field(default=None, init=False)
    """The IBM instance that is charged."""

    @property
    def name(self) -> str:
        return self.chip.name

    def plan(self, program: Compiled, shots: int) -> Plan:
        return make_plan(checked_program(program), self.chip, checked_shots(shots), self.instance, self.options.tuning)

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        self.options.tuning.fitted(part.circuit, self.chip, advice)

    def reviewed_plan(self, program: Compiled, shots: int) -> Plan:
        plan = self.plan(program, shots)
        self.options.review(plan)
        return plan

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        samples = []
        circuits = self.reviewed_plan(program, shots).simulated_circuits()
        for number, circuit in enumerate(track(circuits, "Running", len(circuits))):
            seeded = (
                {"seed_simulator": child_seed(seed, number)} if hasattr(self.chip.options, "seed_simulator") else {}
            )
            try:
                keys = [""] * shots
                if circuit.num_clbits:
                    keys = self.chip.run(circuit, shots=shots, memory=True, **seeded).result().get_memory(0)
            except QiskitError as error:
                raise JobError(f"{self.name} could not run {circuit.name}: {error}. Try another backend.") from None
            samples.append(bits_from_keys(keys, circuit.num_clbits))
        return samples
