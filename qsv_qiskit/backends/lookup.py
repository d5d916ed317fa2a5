"""From what a user names as the backend to a runner."""

import sys
from dataclasses import replace
from typing import TypeAlias

from qiskit.providers import BackendV2

from ..noise.links import SIMULATORS, LinkNoise
from ..support.devices import fake_device
from ..support.errors import InputError, suggestion
from ..support.limits import whole_number
from .aer import AerRunner
from .automatic import AutomaticRunner
from .backend import Runner, Simulator
from .ibm import client
from .ibm.device import DeviceRunner, FakeRunner
from .planning.plans import Tuning
from .sparse import SparseRunner

BackendLike: TypeAlias = str | BackendV2 | Runner | None


def simulator_named(name: str | None, workers: int | None, noise: LinkNoise) -> Simulator:
    if name in ("aer", "aer_simulator"):
        from qiskit_aer import AerSimulator

        return AerRunner(AerSimulator(), workers, noise=noise)
    if name and name != "sparse":
        choices = (*SIMULATORS, "fake_kingston", "ibm_kingston", "mock_kingston")
        raise InputError(f"There is no backend {name!r}. {suggestion(name, choices)}")
    return (SparseRunner if name else AutomaticRunner)(None, workers, noise=noise)


def as_runner(
    backend: BackendLike,
    workers: int | None = None,
    instance: str | None = None,
    *,
    account: str | None = None,
    service: "client.Service | None" = None,
    sends: str | None = None,
    decoupling: bool = False,
    **for_a_real_device: object,
) -> Runner:
    """`for_a_real_device` may have `ticket`, `timeout` and `options`."""
    workers = None if workers is None else whole_number(workers, "The number of workers", 1)
    runner = backend if isinstance(backend, Runner) else _runner(backend, workers, instance, account, service)
    if sends is not None or decoupling:
        runner.tuning = Tuning(sends or "direct", decoupling)
        if runner.is_noisy and not runner.is_a_device:
            raise InputError("Sends and decoupling are fitted to a chip, and this noise has none. Leave them out.")
    given = {name: value for name, value in for_a_real_device.items() if value is not None}
    if isinstance(runner, DeviceRunner):
        vars(runner).update(given)
    elif "options" in given:
        raise InputError(f"Options of the Sampler are for a real device, and {runner.name} is none. Leave them out.")
    return runner


def _runner(
    backend: BackendLike,
    workers: int | None,
    instance: str | None,
    account: str | None,
    service: "client.Service | None",
) -> Runner:
    if backend is None or isinstance(backend, str):
        name = (backend or "").strip().lower()
        if name.startswith(("ibm_", "mock_")):
            device = client.real_device(service or client.connect(instance, account), name)
            return DeviceRunner.of(device, instance, account=account)
        if not name.startswith("fake_"):
            return simulator_named(name, workers, LinkNoise())
        backend = fake_device(name)
    if "qiskit_ibm_runtime" in sys.modules and isinstance(
        backend, client.runtime().Session | client.runtime().IBMBackend
    ):
        session = None if isinstance(backend, BackendV2) else backend
        device = backend if session is None else session._backend
        if account is not None or service not in (None, getattr(device, "service", None)):
            raise InputError("This backend already belongs to an account. Leave account= and service= out.")
        if isinstance(device, client.runtime().IBMBackend):
            return DeviceRunner.of(device, instance, session=session)
        backend = device
    from qiskit_aer import AerSimulator

    from ..noise.aer_channels import NoisyBackend

    if isinstance(backend, NoisyBackend) and backend.is_as_made():
        own = AerSimulator(**{**backend.options, "noise_model": None})
        if dict(own.options) == dict(AerSimulator().options):
            return simulator_named(backend.simulator, workers, replace(backend.noise))
        return AerRunner(own, workers, noise=replace(backend.noise))
    if isinstance(backend, AerSimulator):
        return AerRunner(backend, workers)
    if not isinstance(backend, BackendV2):
        raise InputError(
            f"A backend is a name or a Qiskit BackendV2, not {type(backend).__name__}. "
            "For a noise model, pass AerSimulator(noise_model=...)."
        )
    if "qiskit_ibm_runtime" in sys.modules:  # Otherwise this cannot be one of its backends.
        from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

        if isinstance(backend, FakeBackendV2):
            return FakeRunner(backend, workers)
    return Runner(backend, workers)
