"""From what a user names as the backend to a runner."""

import sys
from typing import TypeAlias

from qiskit.providers import BackendV2

from ..support.errors import InputError, suggestion
from ..support.limits import whole_number
from .aer import AerRunner
from .ibm import client
from .ibm.runners import DeviceRunner, FakeRunner
from .runner import Runner

BackendLike: TypeAlias = str | BackendV2 | Runner | None


def as_runner(backend: BackendLike, workers: int | None = None, instance: str | None = None) -> Runner:
    from qiskit_aer import AerSimulator

    if isinstance(backend, Runner):
        return backend
    workers = None if workers is None else whole_number(workers, "The number of workers", 1)
    if backend is None or isinstance(backend, str):
        name = (backend or "aer").strip().lower()
        if name.startswith("ibm_"):
            service = client.connect(instance)
            return DeviceRunner.of(client.real_device(service, name), service)
        if name not in ("aer", "aer_simulator") and not name.startswith("fake_"):
            choices = ("aer", "fake_kingston", "ibm_kingston")
            raise InputError(f"There is no backend {backend!r}. {suggestion(name, choices)}")
        backend = client.fake_device(name) if name.startswith("fake_") else AerSimulator()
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
