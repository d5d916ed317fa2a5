"""One runner for each kind of backend, and the choice between them."""

import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qiskit.providers import BackendV2

from ..compiler.compiled import CompiledProtocol
from ..compiler.decoder import Bits, bits_from_keys, stacked
from ..solitude.program import Program, parts_of
from ..support.errors import InputError, JobError, suggestion
from ..support.limits import check_memory, whole_number
from ..support.progress import track
from ..support.seeds import child_seed
from ..support.storage import PathLike
from . import aer
from .ibm import client as ibm
from .ibm import tickets
from .ibm.planning import NoiseWarning, Plan, make_plan
from .results import Provenance, decode_result

Runnable = Program | CompiledProtocol

_BYTES_PER_SAMPLED_BIT = 4


def warn_of_noise(plan: Plan) -> None:
    if plan.warning:
        warnings.warn(plan.warning, NoiseWarning, stacklevel=5)


@dataclass
class Runner:
    """Runs programs on a local backend: any `BackendV2`, after transpiling for it."""

    backend: Any
    workers: int | None = None
    review: Callable[[Plan], None] = warn_of_noise
    """Sees each plan before it is carried out, and may raise to stop it."""
    instance: str | None = None

    @property
    def name(self) -> str:
        return self.backend.name

    def plan(self, program: Runnable, shots: int) -> Plan:
        return make_plan(parts_of(program), self.backend, whole_number(shots, "The number of shots", 1), self.instance)

    def run(self, program: Runnable, shots: int, seed: int) -> Any:
        parts, shots = parts_of(program), whole_number(shots, "The number of shots", 1)
        bits = shots * (program.network.size + sum(part.circuit.num_clbits + part.network.size for part in parts))
        check_memory(bits * _BYTES_PER_SAMPLED_BIT, f"Decoding {shots:,} shots", "Use fewer shots.")
        samples = self._sample(program, shots, seed)
        return decode_result(program, samples, shots, Provenance(self.name, self._is_noisy(), seed))

    def _reviewed_plan(self, program: Runnable, shots: int) -> Plan:
        plan = self.plan(program, shots)
        self.review(plan)
        return plan

    def _is_noisy(self) -> bool:
        return True

    def _sample(self, program: Runnable, shots: int, seed: int) -> Sequence[Bits]:
        from qiskit.exceptions import QiskitError

        samples = []
        circuits = self._reviewed_plan(program, shots).circuits
        for number, circuit in enumerate(track(circuits, "Running", len(circuits))):
            seeded = (
                {"seed_simulator": child_seed(seed, number)} if hasattr(self.backend.options, "seed_simulator") else {}
            )
            try:
                keys = [""] * shots
                if circuit.num_clbits:
                    keys = self.backend.run(circuit, shots=shots, memory=True, **seeded).result().get_memory(0)
            except QiskitError as error:
                raise JobError(f"{self.name} could not run {circuit.name}: {error}. Try another backend.") from None
            samples.append(bits_from_keys(keys, circuit.num_clbits))
        return samples


class AerRunner(Runner):
    def plan(self, program: Runnable, shots: int) -> Plan:
        if not self._models_a_device():
            raise InputError("Aer needs no plan. Name a device such as fake_kingston, or see `resources`.")
        return super().plan(program, shots)

    def _models_a_device(self) -> bool:
        return bool(self.backend.configuration().coupling_map)

    def _is_noisy(self) -> bool:
        noise_model = self.backend.options.noise_model
        return noise_model is not None and not noise_model.is_ideal()

    def _sample(self, program: Runnable, shots: int, seed: int) -> Sequence[Bits]:
        parts = parts_of(program)
        circuits = [part.circuit for part in parts]
        if self._models_a_device():
            circuits = self._reviewed_plan(program, shots).circuits
        elif self._is_noisy():
            circuits = [aer.with_noisy_gates(circuit, self.backend.options.noise_model) for circuit in circuits]
        return aer.sample(parts, circuits, self.backend, shots, seed, self.workers)


class FakeRunner(Runner):
    def _sample(self, program: Runnable, shots: int, seed: int) -> Sequence[Bits]:
        plan = self._reviewed_plan(program, shots)
        if not plan.jobs:
            return [stacked([], shots) for _ in plan.circuits]
        simulator = ibm.fake_simulator(self.backend, set().union(*(each.qubits for each in plan._audits)))
        return aer.sample(parts_of(program), plan.circuits, simulator, shots, seed, self.workers, ibm.run_on_fake)


@dataclass
class DeviceRunner(Runner):
    """A real IBM device. Every run leaves a ticket."""

    ticket: PathLike | None = None
    """For the next run; later ones get fresh names."""
    timeout: float | None = None
    service: Any = None

    def submit(self, program: Runnable, shots: int) -> Path:
        plan = self._reviewed_plan(program, shots)
        path, self.ticket = Path(self.ticket or tickets.fresh_ticket_path()), None
        print(f"Ticket: {path}. If this stops, get the result with: qsv-qiskit fetch {path}", file=sys.stderr)
        tickets.submit_plan(program, plan, self.backend, path)
        return path

    def run(self, program: Runnable, shots: int, seed: int) -> Any:
        return tickets.collect(self.submit(program, shots), self.timeout, program, self.service)


def as_runner(backend: Any, workers: int | None = None, instance: str | None = None) -> Runner:
    from qiskit_aer import AerSimulator

    if isinstance(backend, Runner):
        return backend
    workers = None if workers is None else whole_number(workers, "The number of workers", 1)
    if backend is None or isinstance(backend, str):
        name = (backend or "aer").strip().lower()
        if name.startswith("ibm_"):
            service = ibm.connect(instance)
            return _on_device(ibm.real_device(service, name), service)
        if name not in ("aer", "aer_simulator") and not name.startswith("fake_"):
            choices = ("aer", "fake_kingston", "ibm_kingston")
            raise InputError(f"There is no backend {backend!r}. {suggestion(name, choices)}")
        backend = ibm.fake_device(name) if name.startswith("fake_") else AerSimulator()
    if isinstance(backend, AerSimulator):
        return AerRunner(backend, workers)
    if not isinstance(backend, BackendV2):
        raise InputError(
            f"A backend is a name or a Qiskit BackendV2, not {type(backend).__name__}. "
            "For a noise model, pass AerSimulator(noise_model=...)."
        )
    if "qiskit_ibm_runtime" in sys.modules:  # Otherwise this cannot be one of its backends.
        from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

        if isinstance(backend, ibm.runtime().IBMBackend):
            return _on_device(backend, backend.service)
        if isinstance(backend, FakeBackendV2):
            return FakeRunner(backend, workers)
    return Runner(backend, workers)


def _on_device(backend: Any, service: Any) -> DeviceRunner:
    # An account without a default instance picks one for each device, and only the device says which.
    instance = getattr(backend, "_instance", None) or service.active_instance()
    return DeviceRunner(backend, instance=str(instance), service=service)
