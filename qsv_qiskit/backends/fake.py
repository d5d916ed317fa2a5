"""IBM's fake devices, whose calibration is simulated on this machine."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

from ..compiler.compiled import Compiled
from ..noise.device_model import DEVICE_VARIANT
from ..noise.kraus import KrausNoise
from ..results.decoder import Bits, stacked
from ..simulation.events import TooLargeError
from ..simulation.sampling.sampler import CompiledSampler, compile_samplers
from ..support.errors import JobError
from . import aer_jobs
from .automatic import AER_UP_TO_SECONDS, TRIAL_TERMS
from .device import Device
from .footprint import footprint
from .ibm import jobs
from .ibm.returned import Returned
from .sparse import sampled, seconds_for

if TYPE_CHECKING:
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel


class _Patch(BackendV2):  # type: ignore[misc]
    """A device's calibration on some of its qubits."""

    def __init__(self, backend: BackendV2, qubits: set[int]) -> None:
        super().__init__(name=backend.name)
        whole = backend.target
        self._target = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
        for name, properties in whole.items():
            if None not in properties and not DEVICE_VARIANT.fullmatch(name):
                kept = {where: each for where, each in properties.items() if qubits.issuperset(where)}
                self._target.add_instruction(whole.operation_from_name(name), kept, name=name)

    @property
    def target(self) -> Target:
        return self._target

    @property
    def max_circuits(self) -> None:
        return None

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: object, **options: object) -> None:
        raise NotImplementedError("A patch only describes noise.")


def fake_simulator(backend: BackendV2, qubits: set[int]) -> "AerSimulator":
    """Aer with the device's noise on the qubits in use. That of all 156 takes over 10 s for each job."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel

    return AerSimulator(noise_model=NoiseModel.from_backend(_Patch(backend, qubits)))


@dataclass
class Fake(Device):
    """On Aer if that is quick, and otherwise on the sparse simulator if that is quicker."""

    was_sparse: bool = field(default=False, init=False)

    @property
    def name(self) -> str:
        return f"{self.chip.name} (sparse)" if self.was_sparse else self.chip.name

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        plan, workers = self.reviewed_plan(program, shots), self.options.workers
        if not plan.jobs:
            return [stacked([], shots) for _ in plan.circuits]
        circuits = plan.simulated_circuits()
        simulator = fake_simulator(self.chip, set().union(*(each.qubits for each in plan._demands)))
        pairs = zip(circuits, program.parts, strict=True)
        on_aer = shots * sum(aer_jobs.shot_seconds(circuit, footprint(part)) for circuit, part in pairs)
        if on_aer > AER_UP_TO_SECONDS:
            with suppress(TooLargeError):
                scripts = scripts_under(simulator.options.noise_model, circuits)
                if sum(seconds_for(script, shots) for script in scripts) < on_aer:
                    bits, self.was_sparse = sampled(scripts, shots, seed, workers)[0], True
                    return bits
        return aer_jobs.sample(program, circuits, simulator, shots, seed, workers, _run_on_fake)


def scripts_under(model: "NoiseModel", circuits: Sequence[QuantumCircuit]) -> list[CompiledSampler]:
    sizes = [(circuit.num_qubits, circuit.num_clbits) for circuit in circuits]
    return compile_samplers(list(map(KrausNoise(model).listing, circuits)), sizes, TRIAL_TERMS)


def _run_on_fake(simulator: "AerSimulator", circuit: QuantumCircuit, method: str, shots: int, seed: int) -> Bits:
    """Local mode gives all circuits of a job the same seed, so each circuit is a job of its own."""
    from qiskit_aer import AerSimulator

    simulator = AerSimulator(method=method, noise_model=simulator.options.noise_model)
    try:
        job = jobs.start_job(simulator, [circuit], shots, {"simulator": {"seed_simulator": seed}})
        return Returned.of(job.result()[0]).bits(circuit)
    except QiskitError as error:
        raise JobError(f"Aer could not run {circuit.name} for the fake device: {error}. Use a smaller one.") from None
