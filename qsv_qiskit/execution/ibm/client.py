"""Everything that touches qiskit-ibm-runtime: devices by name, the Sampler, and jobs at the service."""

from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

from ...compiler.decoder import Bits
from ...support.errors import InputError, JobError, missing_extra, suggestion

if TYPE_CHECKING:
    from qiskit.primitives import PrimitiveResult, SamplerPubResult
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime import QiskitRuntimeService, RuntimeJobV2

    Service: TypeAlias = QiskitRuntimeService


def runtime() -> ModuleType:
    try:
        import qiskit_ibm_runtime
    except ImportError:
        raise missing_extra("An IBM device, real or fake,", "ibm") from None
    return qiskit_ibm_runtime


@cache
def fake_device(name: str) -> BackendV2:
    runtime()
    from qiskit_ibm_runtime import fake_provider

    fakes = {each.backend_name: each for each in vars(fake_provider).values() if getattr(each, "backend_name", None)}
    if name not in fakes:
        raise InputError(f"There is no fake device {name!r}. {suggestion(name, fakes)}")
    return fakes[name]()


@contextmanager
def _clear_errors(doing: str) -> Iterator[None]:
    """Turn the client's errors into ours."""
    client = runtime()
    from qiskit.providers.exceptions import QiskitBackendNotFoundError
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    try:
        yield
    except AccountNotFoundError:
        raise InputError(
            "No IBM account is saved here. Save one with QiskitRuntimeService.save_account(token=..., "
            "instance=...), or use a fake device such as fake_kingston."
        ) from None
    except QiskitBackendNotFoundError:
        raise InputError(f"Cannot {doing}: your account has no such device. Check the name and instance.") from None
    except client.RuntimeJobNotFound:
        raise JobError(f"Cannot {doing}: the service knows no such job. Use the account that submitted it.") from None
    except client.RuntimeJobMaxTimeoutError:
        raise JobError(f"Cannot {doing}: it ran past its time limit. Submit again with fewer shots.") from None
    except client.RuntimeJobFailureError as error:
        raise JobError(f"Cannot {doing}: it failed ({error.message}). Submit it again.") from None
    except client.RuntimeInvalidStateError:
        raise JobError(f"Cannot {doing}: it was cancelled. Submit it again.") from None
    except (QiskitError, OSError) as error:
        raise JobError(f"Cannot {doing}: {error}. Check your account and connection, and try again.") from None


def connect(instance: str | None) -> "Service":
    with _clear_errors("reach IBM"):
        return runtime().QiskitRuntimeService(instance=instance)


def real_device(service: "Service", name: str) -> BackendV2:
    with _clear_errors(f"use {name}"):
        return service.backend(name)


def start_job(
    backend: BackendV2, circuits: Sequence[QuantumCircuit], shots: int, seed: int | None = None
) -> "RuntimeJobV2":
    """The one way in which circuits reach a device, real or fake."""
    options = {} if seed is None else {"simulator": {"seed_simulator": seed}}
    with _clear_errors(f"submit to {backend.name}"):
        return runtime().Sampler(mode=backend, options=options).run(list(circuits), shots=shots)


def finished_job(service: "Service", job_id: str, timeout: float | None) -> "PrimitiveResult":
    """The job's result, after waiting for at most `timeout` seconds."""
    with _clear_errors(f"fetch job {job_id}"):
        job = service.job(job_id)
        try:
            return job.result(timeout=timeout)
        except runtime().RuntimeJobTimeoutError:
            status = str(job.status()).lower()
    raise JobError(f"Job {job_id} is still {status}. Fetch it later, or wait for it with --wait.")


def measured_bits(pub_result: "SamplerPubResult", circuit: QuantumCircuit, measured: Container[int] = ()) -> Bits:
    """A device returns one array for each register; perhaps none for a register that is only stored to."""
    arrays = dict(pub_result.data.items())
    shots = next(iter(arrays.values())).num_shots
    columns = []
    for register in circuit.cregs:
        if register.name in arrays:
            columns.append(arrays[register.name].to_bool_array("little"))
        elif any(circuit.find_bit(bit).index in measured for bit in register):
            raise JobError(f"The result of {circuit.name} lacks the register {register.name}. Check the job's id.")
        else:
            columns.append(np.zeros((shots, register.size), dtype=bool))
    return np.hstack(columns)


def run_on_fake(simulator: "AerSimulator", circuit: QuantumCircuit, method: str, shots: int, seed: int) -> Bits:
    """Local mode gives all circuits of a job the same seed, so each circuit is a job of its own."""
    from qiskit_aer import AerSimulator

    simulator = AerSimulator(method=method, noise_model=simulator.options.noise_model)
    try:
        return measured_bits(start_job(simulator, [circuit], shots, seed).result()[0], circuit)
    except QiskitError as error:
        raise JobError(f"Aer could not run {circuit.name} for the fake device: {error}. Use a smaller one.") from None


class _Patch(BackendV2):  # type: ignore[misc]
    """A device's calibration on some of its qubits."""

    def __init__(self, backend: BackendV2, qubits: set[int]) -> None:
        super().__init__(name=backend.name)
        whole = backend.target
        self._target = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
        for name, properties in whole.items():
            if None not in properties and name != "measure_2":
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
