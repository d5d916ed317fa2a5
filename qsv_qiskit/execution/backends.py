"""From what a user names as the backend to a runner."""

import sys
from typing import TypeAlias

from qiskit.providers import BackendV2

from ..support.errors import InputError, suggestion
from ..support.limits import whole_number
from .aer import AerRunner
from .choice import AutomaticRunner
from .ibm import client
from .ibm.runners import DeviceRunner, FakeRunner
from .noise import SIMULATORS, LinkNoise
from .runner import Runner, Simulator
from .sparse import SparseRunner

BackendLike: TypeAlias = str | BackendV2 | Runner | None


def simulator_named(name: str | None, workers: int | None, noise: LinkNoise) -> Simulator:
    if name in ("aer", "aer_simulator"):
        from qiskit_aer import AerSimulator

        return AerRunner(AerSimulator(), workers, noise=noise)
    if name and name != "sparse":
        choices = (*SIMULATORS, "fake_kingston", "ibm_kingston")
        raise InputError(f"There is no backend {name!r}. {suggestion(name, choices)}")
    return (SparseRunner if name else AutomaticRunner)(None, workers, noise=noise)


def as_runner(backend: BackendLike, workers: int | None = None, instance: str | None = None) -> Runner:
    if isinstance(backend, Runner):
        return backend
    workers = None if workers is None else whole_number(workers, "The number of workers", 1)
    if backend is None or isinstance(backend, str):
        name = (backend or "").strip().lower()
        if name.startswith("ibm_"):
            service = client.connect(instance)
            return DeviceRunner.of(client.real_device(service, name), service)
        if not name.startswith("fake_"):
            return simulator_named(name, workers, LinkNoise())
        backend = client.fake_device(name)
    from qiskit_aer import AerSimulator

    from .noisy_backend import NoisyBackend

    if isinstance(backend, NoisyBackend) and backend.is_as_made():
        own = AerSimulator(**{**backend.options, "noise_model": None})
        if dict(own.options) == dict(AerSimulator().options):
            return simulator_named(backend.simulator, workers, backend.noise)
        return AerRunner(own, workers, noise=backend.noise)
    if isinstance(backend, AerSimulator):
        return AerRunner(backend, workers)
    if not isinstance(backend, BackendV2):
        raise InputError(
            f"A backend is a name or a Qiskit BackendV2, not {type(backend).__name__}. "
            "For a noise model, pass AerSimulator(noise_model=...)."
        )
    if "qiskit_ibm_runtime" in sys.modules:  # Otherwise this cannot be one of its backends.
        from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

        if isinstance(backend, client.runtime().IBMBackend):
            return DeviceRunner.of(backend, backend.service)
        if isinstance(backend, FakeBackendV2):
            return FakeRunner(backend, workers)
    return Runner(backend, workers)
