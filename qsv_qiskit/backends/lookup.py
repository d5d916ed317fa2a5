"""From a name or a Qiskit object to the backend that runs it."""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from qiskit.providers import BackendV2

from ..noise.links import LinkNoise, Strength
from ..support.devices import fake_device
from ..support.errors import InputError, suggestion
from ..support.limits import whole_number
from ..support.storage import checked_path
from .aer import Aer, AerDevice
from .automatic import Automatic
from .backend import Backend, RunOptions, Simulator, named_backends
from .device import Device
from .fake import Fake
from .ibm import client
from .ibm.device import IbmDevice
from .ibm.tickets import Ticket

if TYPE_CHECKING:
    from qiskit_ibm_runtime import Session

    from ..noise.aer_channels import NoisyBackend

BackendLike: TypeAlias = str | BackendV2 | Backend | None


def as_backend(choice: BackendLike, options: RunOptions) -> Backend:
    """The backend for whatever a user gave as `backend=`, with these options. Raises InputError if they do not fit."""
    if options.workers is not None:
        options = replace(options, workers=whole_number(options.workers, "The number of workers", 1))
    if options.ticket is not None:
        checked_path(options.ticket)

    if isinstance(choice, Backend):
        backend = choice if options == RunOptions() else replace(choice, options=options)
    elif isinstance(choice, str | None):
        backend = _from_name(choice or "", options)
    else:
        backend = _from_qiskit(choice, options)
    _check_options_apply(options, backend)
    return backend


def _check_options_apply(options: RunOptions, backend: Backend) -> None:
    """Refuse options that would have no effect on this backend."""
    is_tuned = options.tuning.decoupling or options.sends is not None
    if is_tuned and backend.is_noisy and not isinstance(backend, Device):
        raise InputError("Sends and decoupling are fitted to a chip, and this noise has none. Leave them out.")
    if options.resend and options.ticket is None:
        raise InputError("Only the jobs on a ticket can be sent again. Name it with --ticket or ticket=.")
    if options.sampler is not None and not isinstance(backend, IbmDevice):
        raise InputError(f"Options of the Sampler are for a real device, and {backend.name} is none. Leave them out.")


def _from_name(name: str, options: RunOptions) -> Backend:
    """The backend of this name. The empty name leaves the choice to `Automatic`."""
    name = name.strip().lower()
    if name.startswith(("ibm_", "mock_")):
        return _real_device(name, options)
    if name.startswith("fake_"):
        return Fake(fake_device(name), options=options)
    classes = {**named_backends(Backend), "aer_simulator": Aer, "": Automatic}
    if name not in classes:
        choices = (*named_backends(Backend), "fake_kingston", "ibm_kingston", "mock_kingston")
        raise InputError(f"There is no backend {name!r}. {suggestion(name, choices)}")
    return classes[name](options=options)


def _real_device(name: str, options: RunOptions) -> IbmDevice:
    """Connect to the IBM device of this name.

    The account and the instance default to those on an existing ticket, since its jobs are known only there.
    """
    ticket = Ticket.at(options.ticket) if options.service is None else None
    if ticket:
        account = options.account or ticket.content.get("account")
        is_instance_open = options.instance in (None, "", client.ANY_INSTANCE)
        instance = ticket.content["instance"] if is_instance_open else options.instance
        options = replace(options, account=account, instance=instance)
    service = options.service or client.connect(options.instance, options.account)
    return IbmDevice(client.real_device(service, name), options=options)


def _from_qiskit(backend: "BackendV2 | Session", options: RunOptions) -> Backend:
    """Our backend for one of Qiskit's, or for a session or batch of IBM's client."""
    if _is_ibm_client_loaded() and isinstance(backend, client.runtime().Session | client.runtime().IBMBackend):
        session = None if isinstance(backend, BackendV2) else backend
        device = backend if session is None else session._backend
        if options.account is not None or options.service not in (None, getattr(device, "service", None)):
            raise InputError("This backend already belongs to an account. Leave account= and service= out.")
        if isinstance(device, client.runtime().IBMBackend):
            return IbmDevice(device, session, options=options)
        backend = device  # A session in local mode, around a simulator.
    return _from_local_backend(backend, options)


def _from_local_backend(backend: BackendV2, options: RunOptions) -> Backend:
    """Our backend for a Qiskit backend that runs on this machine."""
    from qiskit_aer import AerSimulator

    from ..noise.aer_channels import NoisyBackend

    if isinstance(backend, NoisyBackend) and backend.is_as_made():
        return _from_link_noise(backend, options)
    if isinstance(backend, AerSimulator):
        if backend.configuration().coupling_map:
            return AerDevice(backend, options=options)
        return Aer(backend, options=options)
    if not isinstance(backend, BackendV2):
        remedy = "For a noise model, pass AerSimulator(noise_model=...)."
        if isinstance(backend, int):
            remedy = f"For a number of shots, write shots={backend}."
        raise InputError(f"A backend is a name or a Qiskit BackendV2, not {type(backend).__name__}. {remedy}")
    if _is_ibm_client_loaded():
        from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

        if isinstance(backend, FakeBackendV2):
            return Fake(backend, options=options)
    return Device(backend, options=options)


def _from_link_noise(backend: "NoisyBackend", options: RunOptions) -> Backend:
    """The simulator for what `link_noise` gave. If the user has set any of Aer's options on that, it is Aer."""
    from qiskit_aer import AerSimulator

    noise = replace(backend.noise)  # A copy, since it records what this run meets.
    without_model = AerSimulator(**{**backend.options, "noise_model": None})
    if dict(without_model.options) != dict(AerSimulator().options):
        return Aer(without_model, options=options, noise=noise)
    if backend.simulator:
        return named_backends(Simulator)[backend.simulator](options=options, noise=noise)
    return Automatic(options=options, noise=noise)


def _is_ibm_client_loaded() -> bool:
    """Whether qiskit-ibm-runtime was imported. If not, no object is of its classes, and we need not import it."""
    return sys.modules.get("qiskit_ibm_runtime") is not None


def link_noise(
    *,
    depolarizing: Strength = 0.0,
    dephasing: Strength = 0.0,
    damping: Strength = 0.0,
    readout: Strength = 0.0,
    backend: str | None = None,
) -> "NoisyBackend":
    """A simulator whose only noise is on sends and measurements. Pass it as a `backend`.

    A strength is one number, or a mapping in which what is left out has none. Its keys are links, each as
    (sender, receiver) for that direction or as one of `network.links`; for `readout` they are parties.

    Args:
        depolarizing: The chance that a sent qubit is replaced by a random one.
        dephasing: The chance that a sent qubit loses its phase, which is a Z with half that chance.
        damping: The chance that a sent qubit's `|1⟩` decays to `|0⟩`. It acts before the other two, and not on Stim.
        readout: The chance that a measured bit is flipped. Coins are left alone.
        backend: "aer", "sparse" or "stim". The default chooses as `run` does.

    Returns:
        A backend for `run`, `distribution` and their relatives.

    Raises:
        InputError: If a strength is not between 0 and 1.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.run(program, qsv.link_noise(dephasing=0.1), shots=20).noisy
        True
    """
    from ..noise.aer_channels import NoisyBackend

    if backend is not None:
        simulators = list(named_backends(Simulator))
        if backend not in simulators:
            hint = suggestion(str(backend), simulators)
            raise InputError(f"Noise on the links needs a simulator, not {backend!r}. {hint}")
    noise = LinkNoise(depolarizing=depolarizing, dephasing=dephasing, damping=damping, readout=readout)
    return NoisyBackend(noise, backend)
