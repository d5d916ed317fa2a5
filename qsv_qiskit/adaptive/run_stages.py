"""Run a protocol whose later circuits depend on the outcomes of earlier ones.

Its parties use *real values*: their coins and the bits that they *read* are plain ints, and a *stage* hands them the
outputs of sub-protocols. So it is not one circuit, and a `Sampling` runs it piece by piece, from a `Setup`: the program
with its network and inputs. A backend *can read* if it can hand out measured values while it keeps the other qubits. On
any other, a program that holds qubits runs only if it compiles to one circuit after all. Its `Route` says whether it
does, or else why not.
"""

from dataclasses import replace
from functools import partial

from ..backends.backend import Backend, RunOptions, checked_shots
from ..backends.fibre import FibreLinks, on_network
from ..backends.lookup import BackendLike, as_backend
from ..backends.reading import CannotReadError
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.forcing import Force, Forcing
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.actor import with_short_tracebacks
from ..party.faults import Faults, allows_low_bound, checked_pattern
from ..party.injection import NOT_WITH_DELAYS, warn_of_idle_faults
from ..party.preshared import SharedState, StateLike, with_input_state
from ..party.setup import Setup
from ..support.errors import InputError
from ..support.limits import whole_number
from ..support.storage import PathLike
from ..support.values import extended
from .divergence import noiseless_check
from .result import StagedResult
from .route import Needs, Route, route_of_setup
from .sampling import Sampled, Sampling, sample_without_noise
from .setups import setup_of_any
from .timed import TimedSampling


@with_short_tracebacks
def run_stages(
    program: Protocol | Compiled,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    backend: BackendLike = None,
    seed: int | None = None,
    delay_seed: int | None = None,
    shots: int = 1,
    preshared: StateLike | None = None,
    input_qubits: SharedState | None = None,
    force: Force | None = None,
    ticket: PathLike | None = None,
    resend: bool = False,
    faults: Faults | None = None,
) -> StagedResult:
    """Run a party program that uses real values, from `party.read`, `party.coin` or `party.stage`.

    Args:
        program: A function of a `Party`, a mapping from each party's name to one, or a `SideBySide`. Or a compiled
            program, whose function is then run in the same setting.
        network: Anything that `load_network` takes. A compiled program has its own.
        inputs: As for `compile_protocol`.
        bound: The bound N that the parties know. The default is n.
        backend: As for `run`. A program that reads needs a simulator, by default "sparse". One that is a single
            circuit runs on any backend.
        seed: Reproduces a simulated run.
        delay_seed: Makes the links asynchronous, with random delays from this seed.
        shots: How often to run it.
        preshared: With `input_qubits`, as for `compile_protocol`.
        force: Outcomes to force, by register, as in `{"p0_m": "1?0"}` or a counterexample's `branch`.
        ticket: On a real device, the first of the tickets. With that of an earlier call, the run resumes.
        resend: As for `run`.
        faults: One pattern from `faults`, such as a counterexample's `faults`.

    Returns:
        The `counts` of all shots, and on fibre their `times` and the mean `seconds`.
        Also the `outputs`, `cost`, `stages` and `rounds` of the first.

    Raises:
        ProtocolError: If the program breaks a rule of the model.
        JobError: If the backend does not deliver.

    Example:
        >>> def until_heads(party):
        ...     while True:
        ...         party.h(qubit := party.qubit())
        ...         (heads,) = yield from party.read(party.measure(qubit))
        ...         if heads:
        ...             return "heads"
        >>> qsv.run_stages(until_heads, "ring:1").outputs
        {'0': 'heads'}
    """
    forcing = Forcing.of(force)
    initial = with_input_state(preshared, input_qubits)
    pattern = checked_pattern(faults)
    setup = setup_of_any(program, network, inputs, bound, initial, allows_low_bound(pattern)).under(pattern)
    if delay_seed is not None:
        whole_number(delay_seed, "The delay seed", 0)
        if setup.is_disturbed:
            raise InputError(NOT_WITH_DELAYS)
    shots = checked_shots(shots)
    chosen_backend = as_backend(backend, RunOptions(ticket=ticket, resend=resend))
    try:
        result = run_with_real_values(setup, chosen_backend, shots, seed, forcing, delay_seed)
    except CannotReadError as error:
        # Real values are tried first, so that a seed gives the same coins on every backend that can do without qubits.
        route = route_of_setup(setup, Needs(is_forced=bool(forcing), can_read=False))
        if not isinstance(route.program, CompiledProtocol):
            raise with_the_reason(error, route) from None
        result = _run_as_one_circuit(route.program, setup, chosen_backend, shots, seed, delay_seed)
    warn_of_idle_faults(setup.faults)
    return result


def with_the_reason(error: CannotReadError, route: Route) -> CannotReadError:
    """Add to a backend's refusal the first sentence of why the program needs real values."""
    cause = route.reason.partition(". ")[0]  # The rest is advice for those who call compile_protocol.
    return CannotReadError(f"{error} Why this program is not run as one circuit: {cause.rstrip('.')}.")


def run_with_real_values(
    setup: Setup,
    backend: Backend,
    shots: int,
    seed: int | None,
    forcing: Forcing | None = None,
    delay_seed: int | None = None,
) -> StagedResult:
    """Sample a program piece by piece. It raises CannotReadError if the backend cannot take its qubits.

    `forcing` has the outcomes that the user has fixed. Afterwards it refuses any of those that was never measured, and
    warns of noise that met nothing to act on.
    """
    backend = on_network(backend, setup.network)
    seed = backend.seed_of_stages(seed)  # The backend supplies one if the user gave none.
    if forcing:
        forcing = replace(forcing, implicit_prefix=setup.implicit_prefix)
        backend = backend.for_reading()  # Only a simulator that can read can force an outcome, and Aer cannot.
    result = sample_stages(setup, backend, shots, seed, forcing, delay_seed).result
    if forcing is not None:
        forcing.check_all_met()
    backend.warn_of_idle_noise()
    return result


def _run_as_one_circuit(
    compiled: CompiledProtocol, setup: Setup, backend: Backend, shots: int, seed: int | None, delay_seed: int | None
) -> StagedResult:
    """Run a compiled program on a backend that cannot read, and give its result as a `StagedResult`.

    On a device the circuit counts as the run's first and only stage.
    """
    seed = backend.seed_of_stages(seed)
    samples = backend.sample(backend.runnable(compiled), shots, seed)
    backend.warn_of_idle_noise()
    if delay_seed is not None:
        # Run the parties on the first shot with their messages delayed. This refuses outputs that the delays change.
        compiled.outputs_by_messages(samples.first_shot, delay_seed)
    result = compiled.result_of(samples)
    return extended(  # A `StagedResult` with the fields of `result`, and these.
        result,
        StagedResult,
        bound=setup.bound,
        seed=seed,
        stages=(),
        out_of_step=False,
        compiled=compiled,
        outside_stages=compiled,
    )


def sample_stages(
    setup: Setup, backend: Backend, shots: int, seed: int, forcing: Forcing | None = None, delay_seed: int | None = None
) -> Sampled:
    """Sample a program with real values. On a model of fibre links, also time its shots."""
    # If the parties disagree on how to go on under noise, this tells whether they would do so without it too.
    check = noiseless_check(setup, partial(sample_without_noise, shots=shots))
    sampling: Sampling
    if isinstance(backend, FibreLinks):
        if forcing or delay_seed is not None:
            raise InputError(
                "On fibre the rounds are in step and nothing can be forced. Leave out force and the delay seed."
            )
        clock = backend.clock_for(setup, shots, seed)
        sampling = TimedSampling(setup, backend=backend, seed=seed, check_without_noise=check, clock=clock)
    else:
        if forcing is None:
            forcing = Forcing()
        sampling = Sampling(
            setup, forcing, backend=backend, seed=seed, delay_seed=delay_seed, check_without_noise=check
        )
    with setup.snapshot.in_use():  # It keeps track of what the run does to the program's globals and closures.
        return sampling.run(shots)
