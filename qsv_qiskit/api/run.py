"""`run`, `plan` and `submit`: a compiled program on any backend."""

from pathlib import Path

from ..backends.backend import IbmService, RunOptions, SamplerSettings
from ..backends.device import Device
from ..backends.ibm.device import IbmDevice
from ..backends.lookup import BackendLike, as_backend
from ..backends.planning.plans import Plan
from ..compiler.compiled import Compiled, R, checked_program
from ..support.errors import InputError
from ..support.seeds import chosen_seed
from ..support.storage import PathLike


def run(
    program: Compiled[R],
    backend: BackendLike = None,
    shots: int = 1,
    seed: int | None = None,
    *,
    workers: int | None = None,
    sends: str | None = None,
    decoupling: bool = False,
    instance: str | None = None,
    account: str | None = None,
    service: "IbmService | None" = None,
    options: SamplerSettings = None,
    ticket: PathLike | None = None,
    resend: bool = False,
    timeout: float | None = None,
) -> R:
    """Run a compiled program, and decode each party's output.

    Args:
        program: From `compile_solitude`, `compile_protocol` or `load_bundle`.
        backend: "aer", "sparse" or "stim"; an `AerSimulator`; `link_noise(...)` or `fibre_links(...)`; any
            `BackendV2`; a `Batch` or `Session`; or a device's name, such as "fake_kingston" or "ibm_kingston". A real
            device may cost money, and is not asked about here. The default is Aer for short work, and otherwise the
            simulator that suits.
        shots: Each is one independent shot of every circuit.
        seed: Reproduces a simulated run. If it is left out, the result has the one that was drawn.
        workers: The processes that simulate. The default is one for small work, and all cores otherwise.
        sends: On a device, "direct" (the default) folds each send into the gates around it, and "swap" moves the qubit.
        decoupling: On a device, pulse the qubits that wait during feed-forward.
        instance: The IBM instance to charge. The default is the account's.
        account: The name of a saved IBM account. The default is the ticket's, or the default one.
        service: Or a `QiskitRuntimeService`.
        options: For IBM's Sampler, as a dict or `SamplerOptions`.
        ticket: Where a run on a real device leaves its ticket. The default is a new file in this folder.
        resend: Send a job on the ticket again though the service may have it, at the risk of paying twice.
        timeout: The seconds to wait for a real device. After that, `fetch` the ticket.

    Returns:
        A `Result` for solitude verification. For other protocols, the `counts` of the tuples of outputs, and the
        first shot's `outputs` and `cost`.

    Raises:
        JobError: If the backend does not deliver.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.run(program, shots=10).counts
        {True: 0, False: 10}
    """
    program, seed = checked_program(program, calls_will_do=True), chosen_seed(seed)
    chosen = as_backend(
        backend, RunOptions(workers, sends, decoupling, instance, account, service, options, ticket, resend, timeout)
    )
    chosen, program = chosen.ready_for(program, shots)
    samples = chosen.sample(program, shots, seed)
    chosen.warn_of_idle_noise()
    return program.result_of(samples)


def plan(
    program: Compiled,
    backend: BackendLike,
    shots: int = 1,
    *,
    sends: str | None = None,
    decoupling: bool = False,
    instance: str | None = None,
    account: str | None = None,
    service: "IbmService | None" = None,
) -> Plan:
    """Transpile for a device and check its rules, without sending anything.

    Args:
        program: With `backend`, `shots`, `sends`, `decoupling`, `instance`, `account` and `service`, as for `run`.

    Returns:
        The `circuits` and `jobs` that would be sent, with their `qubits`, `two_qubit_gates` and estimated `fidelity`.

    Raises:
        InputError: If the device cannot run them.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> len(qsv.plan(program, "fake_kingston").circuits)
        2
    """
    device = as_backend(backend, RunOptions(None, sends, decoupling, instance, account, service))
    if not isinstance(device, Device):
        raise InputError("A simulator needs no plan. Name a device such as fake_kingston, or see `resources`.")
    return device.plan(program, shots)


def submit(
    program: Compiled,
    backend: BackendLike,
    shots: int = 1,
    *,
    sends: str | None = None,
    decoupling: bool = False,
    instance: str | None = None,
    account: str | None = None,
    service: "IbmService | None" = None,
    options: SamplerSettings = None,
    ticket: PathLike | None = None,
    resend: bool = False,
) -> Path:
    """Send a program to a real IBM device without waiting.

    With the ticket of an earlier call, only the jobs that are known to be unsent, failed or cancelled are sent.

    Args:
        program: With `backend`, `shots`, `sends`, `decoupling`, `instance`, `account`, `service`, `options`,
            `ticket` and `resend`, as for `run`.

    Returns:
        The path of the ticket, for `fetch`, `status` and `cancel`.

    Raises:
        JobError: If the service does not accept a job.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ticket = qsv.submit(program, "ibm_kingston", shots=20)  # Needs an account, and may cost money.
        >>> ticket.exists()
        True
    """
    device = as_backend(
        backend, RunOptions(None, sends, decoupling, instance, account, service, options, ticket, resend)
    )
    if not isinstance(device, IbmDevice):
        raise InputError(f"{device.name} runs locally, so its jobs cannot be fetched later. Use run instead.")
    return device.submit(program, shots).path
