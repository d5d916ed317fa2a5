"""`run`, `plan` and `submit`: a program on any backend."""

from contextlib import suppress
from pathlib import Path
from typing import TypedDict, Unpack, overload

from ..adaptive.route import Needs, Route, route_of
from ..adaptive.run_stages import run_with_real_values, with_the_reason
from ..backends.backend import Backend, IbmService, RunOptions, SamplerSettings, checked_shots
from ..backends.device import Device
from ..backends.ibm.device import IbmDevice
from ..backends.lookup import BackendLike, as_backend
from ..backends.planning.plans import Plan
from ..backends.reading import CannotReadError, can_read
from ..backends.stim import NotCliffordError
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled, R
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.actor import with_short_tracebacks
from ..party.faults import Faults
from ..party.injection import warn_of_idle_faults
from ..party.preshared import SharedState, StateLike, with_input_state
from ..party.setup import Setup
from ..results.runs import ProtocolResult, RunResult
from ..support.errors import InputError
from ..support.seeds import chosen_seed
from ..support.storage import PathLike


class _RunOptions(TypedDict, total=False):
    """The keyword arguments that all overloads of `run` take."""

    workers: int | None
    sends: str | None
    decoupling: bool
    instance: str | None
    account: str | None
    service: "IbmService | None"
    options: SamplerSettings
    ticket: PathLike | None
    resend: bool
    timeout: float | None


@overload
def run(
    program: Compiled[R],
    backend: BackendLike = ...,
    shots: int = ...,
    seed: int | None = ...,
    **settings: Unpack[_RunOptions],
) -> R: ...
@overload
def run(
    program: Compiled,
    backend: BackendLike = ...,
    shots: int = ...,
    seed: int | None = ...,
    *,
    faults: Faults | None,
    **settings: Unpack[_RunOptions],
) -> RunResult: ...
@overload
def run(
    program: Protocol,
    backend: BackendLike = ...,
    shots: int = ...,
    seed: int | None = ...,
    *,
    network: NetworkLike,
    inputs: Inputs | None = ...,
    bound: int | None = ...,
    preshared: StateLike | None = ...,
    input_qubits: SharedState | None = ...,
    faults: Faults | None = ...,
    **settings: Unpack[_RunOptions],
) -> ProtocolResult: ...
@with_short_tracebacks
def run(
    program: Compiled | Protocol,
    backend: BackendLike = None,
    shots: int = 1,
    seed: int | None = None,
    *,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    bound: int | None = None,
    preshared: StateLike | None = None,
    input_qubits: SharedState | None = None,
    faults: Faults | None = None,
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
) -> RunResult:
    """Run a compiled program, or any party program on a network, and decode each party's output.

    A party program is compiled if it is one circuit, and is otherwise run with real values, as by `run_stages`.

    Args:
        program: From `compile_solitude`, `compile_protocol` or `load_bundle`. Or a party program, a mapping of
            roles or a `SideBySide`, which needs a `network`.
        backend: "aer", "sparse" or "stim"; an `AerSimulator`; `link_noise(...)` or `fibre_links(...)`; any
            `BackendV2`; a `Batch` or `Session`; or a device's name, such as "fake_kingston" or "ibm_kingston". A real
            device may cost money, and is not asked about here. The default is Aer for short work, and otherwise the
            simulator that suits.
        shots: Each is one independent shot of every circuit.
        seed: Reproduces a simulated run. If it is left out, the result has the one that was drawn.
        network: For a party program; with `inputs`, `bound`, `preshared` and `input_qubits`, as for
            `compile_protocol`.
        faults: One pattern from `faults`. A compiled program is compiled afresh with its crashes and lost messages,
            and then gives the result that other protocols do.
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
        ProtocolError: If a party program breaks a rule of the model.
        JobError: If the backend does not deliver.

    Example:
        >>> qsv.run(qsv.coin_flip, shots=5, network="ring:2", inputs="10").counts
        {(1, 1): 5}
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.run(program, shots=10).counts
        {True: 0, False: 10}
    """
    if not isinstance(program, Compiled) and network is None:
        raise InputError(
            "There is no network to run on. Give a party program its network by name, as in "
            "run(program, network='ring:3'). Or pass a compiled program, such as that of compile_solitude."
        )
    shots = checked_shots(shots)
    run_options = RunOptions(
        workers=workers,
        sends=sends,
        decoupling=decoupling,
        instance=instance,
        account=account,
        service=service,
        sampler=options,
        ticket=ticket,
        resend=resend,
        timeout=timeout,
    )
    chosen_backend = as_backend(backend, run_options)
    initial = with_input_state(preshared, input_qubits)
    route = route_of(program, network, inputs, bound, initial, needs_of_a_run(chosen_backend), faults)
    return run_along(route, chosen_backend, shots, seed)


def needs_of_a_run(backend: Backend) -> Needs:
    """What `route_of` must know to choose between compiling and real values, for a run on this backend."""
    return Needs(can_read=can_read(backend), spares_arithmetic=True)


def run_along(route: Route, backend: Backend, shots: int, seed: int | None, delay_seed: int | None = None) -> RunResult:
    """Run a program whose route is chosen: as compiled circuits, or with real values if the route holds a `Setup`.

    Only a run with real values uses `delay_seed`, which makes the links asynchronous.
    """
    result = _result_along(route, backend, shots, seed, delay_seed)
    warn_of_idle_faults(route.faults)
    return result


def _result_along(route: Route, backend: Backend, shots: int, seed: int | None, delay_seed: int | None) -> RunResult:
    """Sample the route's program, or its fallback if the backend cannot take the circuits."""
    if isinstance(route.program, Setup):
        try:
            return run_with_real_values(route.program, backend, checked_shots(shots), seed, delay_seed=delay_seed)
        except CannotReadError as error:
            raise with_the_reason(error, route) from None
    try:
        return _run_compiled(route.program, backend, shots, chosen_seed(seed))
    except NotCliffordError:
        # Stim has no biased coin. With real values it needs none, since coins outside the stages are tossed in Python.
        if route.fallback is not None:
            with suppress(CannotReadError):
                return run_with_real_values(route.fallback, backend, checked_shots(shots), seed, delay_seed=delay_seed)
        raise


def _run_compiled(program: Compiled, backend: Backend, shots: int, seed: int) -> RunResult:
    """Sample a program's circuits and decode the bits. The backend may first choose a simulator and a form for them."""
    backend, program = backend.ready_for(program, shots)
    samples = backend.sample(program, shots, seed)
    backend.warn_of_idle_noise()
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
    check: bool = False,
) -> Plan:
    """Transpile for a device and check its rules, without sending anything.

    Args:
        program: With `backend`, `shots`, `sends`, `decoupling`, `instance`, `account` and `service`, as for `run`.
        check: Also walk every branch of the transpiled circuits, and compare their outputs with the compiled ones'.

    Returns:
        The `circuits` and `jobs` that would be sent, with their `qubits`, `two_qubit_gates` and estimated `fidelity`.
        Its `check`, if asked for, has the `status` "passed", "FAILED" or "not checked", and is true just if it passed.

    Raises:
        InputError: If the device cannot run them.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> plan = qsv.plan(program, "fake_kingston", check=True)
        >>> len(plan.circuits), bool(plan.check)
        (2, True)
    """
    run_options = RunOptions(
        sends=sends, decoupling=decoupling, instance=instance, account=account, service=service, check=check
    )
    device = as_backend(backend, run_options)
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
    run_options = RunOptions(
        sends=sends,
        decoupling=decoupling,
        instance=instance,
        account=account,
        service=service,
        sampler=options,
        ticket=ticket,
        resend=resend,
    )
    device = as_backend(backend, run_options)
    if not isinstance(device, IbmDevice):
        raise InputError(f"{device.name} runs locally, so its jobs cannot be fetched later. Use run instead.")
    return device.submit(program, shots).path
