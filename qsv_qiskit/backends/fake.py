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
from ..results.returned import Returned
from ..simulation.sampling.sampler import CompiledSampler, compile_samplers
from ..support.errors import JobError, TooLargeError
from . import aer_jobs
from .aer_times import fake_device_seconds
from .automatic import TRIAL_TERMS, trial_terms
from .device import Device
from .ibm import jobs
from .sparse import sample_circuits, seconds_for

if TYPE_CHECKING:
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel

AER_UP_TO_SECONDS = 2.0
"""For each circuit. So much stays on Aer and IBM's own Sampler, since fitting a circuit to the chip takes half that."""


class _Patch(BackendV2):  # type: ignore[misc]
    """A device's calibration on some of its qubits, in the form from which Aer makes a noise model."""

    def __init__(self, backend: BackendV2, qubits: set[int]) -> None:
        super().__init__(name=backend.name)
        whole = backend.target
        self._target = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
        for name, properties_by_qubits in whole.items():
            is_global = None in properties_by_qubits  # Such as if_else, which has no calibration.
            if is_global or DEVICE_VARIANT.fullmatch(name):
                continue
            in_patch = {
                place: properties for place, properties in properties_by_qubits.items() if qubits.issuperset(place)
            }
            self._target.add_instruction(whole.operation_from_name(name), in_patch, name=name)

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
    """A fake device. It runs on Aer if that is quick, and otherwise on the sparse sampler if that is quicker."""

    was_sparse: bool = field(default=False, init=False)
    """Whether the sparse sampler has run some of its circuits, which its name then says."""

    @property
    def name(self) -> str:
        return f"{self.chip.name} (sparse)" if self.was_sparse else self.chip.name

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        """Transpile the circuits, and simulate them with the calibrated noise of the qubits that they use."""
        plan = self.reviewed_plan(program, shots)
        if not plan.jobs:  # Nothing is measured.
            return [stacked([], shots) for _ in plan.circuits]
        circuits = plan.simulated_circuits()
        used_qubits = set[int]().union(*(demands.qubits for demands in plan._demands))
        simulator = fake_simulator(self.chip, used_qubits)

        samplers = self._samplers_if_quicker(program, circuits, simulator.options.noise_model, shots)
        if samplers is not None:
            with suppress(TooLargeError):  # Noise may make a shot larger than the trial.
                (bits,) = sample_circuits(samplers, shots, seed, self.options.workers)
                self.was_sparse = True
                return bits
        return aer_jobs.sample(program, circuits, simulator, shots, seed, self.options.workers, _run_on_fake)

    def _samplers_if_quicker(
        self, program: Compiled, circuits: Sequence[QuantumCircuit], model: "NoiseModel", shots: int
    ) -> list[CompiledSampler] | None:
        """The circuits made ready for the sparse sampler; or None if Aer is quick, or quicker, or the only way."""
        pairs = zip(circuits, program.parts, strict=True)
        seconds_on_aer = sum(fake_device_seconds(circuit, part, shots) for circuit, part in pairs)
        if seconds_on_aer <= AER_UP_TO_SECONDS * len(circuits):
            return None
        try:
            samplers = samplers_under(model, circuits, trial_terms(seconds_on_aer))
        except TooLargeError:
            return None
        return samplers if sum(seconds_for(sampler, shots) for sampler in samplers) < seconds_on_aer else None


def samplers_under(
    model: "NoiseModel", circuits: Sequence[QuantumCircuit], most_terms: int = TRIAL_TERMS
) -> list[CompiledSampler]:
    """Compile circuits for the sparse sampler, with the errors of one of Aer's noise models."""
    sizes = [(circuit.num_qubits, circuit.num_clbits) for circuit in circuits]
    noise = KrausNoise(model)
    return compile_samplers([noise.listing(circuit) for circuit in circuits], sizes, most_terms)


def _run_on_fake(simulator: "AerSimulator", circuit: QuantumCircuit, method: str, shots: int, seed: int) -> Bits:
    """Run one batch of shots through IBM's Sampler in local mode, as they would go to a real device.

    Local mode gives all circuits of a job the same seed, so each circuit is a job of its own.
    """
    from qiskit_aer import AerSimulator

    simulator = AerSimulator(method=method, noise_model=simulator.options.noise_model)
    try:
        job = jobs.start_job(simulator, [circuit], shots, {"simulator": {"seed_simulator": seed}})
        return Returned.of(job.result()[0]).bits(circuit)
    except QiskitError as error:
        raise JobError(f"Aer could not run {circuit.name} for the fake device: {error}. Use a smaller one.") from None
