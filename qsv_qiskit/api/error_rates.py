"""`error_rates`, against a user's claim or the one that solitude verification has."""

from collections.abc import Iterable
from numbers import Real
from typing import NamedTuple, overload

from ..adaptive.route import Needs, Route, route_of
from ..backends.backend import checked_shots
from ..backends.fibre import FibreLinks, checked_links, fibre_links
from ..compiler.compiled import Compiled, checked_program
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..noise.fibre import PARAMETERS
from ..noise.links import KINDS
from ..party.actor import with_short_tracebacks
from ..party.preshared import SharedState, StateLike, with_input_state
from ..solitude.program import Program
from ..solitude.rates import SolitudeRates, solitude_rates
from ..support.errors import InputError, brief, suggestion
from ..support.seeds import chosen_seed
from ..verification.claims import Claim, check_is_a_claim, takes_inputs, with_inputs
from ..verification.error_rates import ErrorRates, NoiseCurve, SweptParameter, rates_with_real_values
from ..verification.search import AnyProgram
from .routes import only_compiled

_DEFAULT_STRENGTHS = (0.0, 0.01, 0.03, 0.1, 0.3)


class _Experiment(NamedTuple):
    """The runs that `error_rates` is asked for: so many shots at each strength of one parameter."""

    parameter: SweptParameter
    strengths: list[float]
    shots: int


@overload
def error_rates(
    program: Program,
    kind: str = ...,
    strengths: Iterable[float] = ...,
    shots: int = ...,
    seed: int | None = ...,
    *,
    links: FibreLinks | None = ...,
) -> SolitudeRates: ...
@overload
def error_rates(
    program: AnyProgram,
    kind: str = ...,
    strengths: Iterable[float] = ...,
    shots: int = ...,
    seed: int | None = ...,
    *,
    claim: Claim | None = ...,
    network: NetworkLike | None = ...,
    inputs: Inputs | None = ...,
    bound: int | None = ...,
    preshared: StateLike | None = ...,
    input_qubits: SharedState | None = ...,
    links: FibreLinks | None = ...,
) -> ErrorRates: ...
@with_short_tracebacks
def error_rates(
    program: AnyProgram,
    kind: str = "depolarizing",
    strengths: Iterable[float] = _DEFAULT_STRENGTHS,
    shots: int = 1000,
    seed: int | None = None,
    *,
    claim: Claim | None = None,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    bound: int | None = None,
    preshared: StateLike | None = None,
    input_qubits: SharedState | None = None,
    links: FibreLinks | None = None,
) -> ErrorRates:
    """Run a program at each strength of one kind of noise, and count the shots in which a claim is false.

    Args:
        program: A compiled program. Or a party program, which may read and stage, and then needs a `network`.
        kind: "depolarizing", "dephasing", "damping" or "readout", as in `link_noise`. Or the name of a parameter of
            `fibre_links`, such as "t2" or "km".
        strengths: Each from 0 to 1; or the values of that parameter.
        shots: For each strength.
        seed: Reproduces the runs.
        claim: As for `verify`. A program from `compile_solitude` needs none: every party must give the right answer.
        network: With `inputs`, `bound`, `preshared` and `input_qubits`, as for `run_stages`.
        links: `fibre_links(...)`, with the parameters that are not varied.

    Returns:
        The `rates` with their 95% `intervals`, and on fibre the `seconds` of a run.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.error_rates(program, "dephasing", [0, 0.2], shots=50).rates[0]
        0.0
    """
    check_is_a_claim(claim)
    _check_kind(kind, lacks_network=network is None and not isinstance(program, Compiled))
    experiment = _checked_experiment(kind, strengths, shots, links)
    initial = with_input_state(preshared, input_qubits)
    route = route_of(program, network, inputs, bound, initial, Needs())
    return _measure_rates(route, experiment, chosen_seed(seed), claim)


@with_short_tracebacks
def error_rates_along(
    route: Route,
    *,
    kind: str,
    strengths: Iterable[float] | None,
    shots: int,
    seed: int | None,
    claim: Claim | None,
    links: FibreLinks | None,
) -> ErrorRates:
    """Do what `error_rates` does, for a program whose route has been chosen. None stands for the default strengths."""
    check_is_a_claim(claim)
    _check_kind(kind, lacks_network=False)
    experiment = _checked_experiment(kind, _DEFAULT_STRENGTHS if strengths is None else strengths, shots, links)
    compiled = only_compiled(route)
    if compiled is not None:
        checked_program(compiled, calls_will_do=True)
    return _measure_rates(route, experiment, chosen_seed(seed), claim)


def _check_kind(kind: str, lacks_network: bool) -> None:
    """Refuse an unknown kind of noise. If a party program `lacks_network`, that was probably passed as the kind."""
    kinds = (*KINDS, *PARAMETERS)
    if kind not in kinds:
        hint = " Give the network by name, as network=." if lacks_network else ""
        raise InputError(f"There is no {kind!r} noise. {suggestion(str(kind), kinds)}{hint}")


def _checked_experiment(kind: str, strengths: Iterable[float], shots: int, links: FibreLinks | None) -> _Experiment:
    """Validate the arguments that say which runs to make. `kind` is one of `link_noise`, or a parameter of fibre."""
    if kind in KINDS and links is not None:
        raise InputError(f"On fibre, vary one of its parameters: {', '.join(PARAMETERS)}. Or leave the links out.")
    if kind in PARAMETERS and strengths is _DEFAULT_STRENGTHS:
        raise InputError(f"Give the values of {kind} to try, as the strengths or with --strengths.")
    if kind in PARAMETERS:
        links = checked_links(fibre_links() if links is None else links)
    return _Experiment(SweptParameter(kind, links), _checked_strengths(strengths), checked_shots(shots))


def _checked_strengths(strengths: Iterable[float]) -> list[float]:
    """The strengths as a list, if each is a single number."""
    if not isinstance(strengths, Iterable):
        raise InputError(f"The strengths are a list such as [0, 0.1], not {strengths!r}.")
    values = list(strengths)
    for strength in values:
        if not isinstance(strength, Real):
            raise InputError(
                f"Each of the strengths is one number, for all links and parties, and not {brief(strength)}. "
                "For strengths that differ by link, call run or verify with link_noise."
            )
    return values


def _measure_rates(route: Route, experiment: _Experiment, seed: int, claim: Claim | None) -> ErrorRates:
    """Make the runs, and count the shots in which the claim is false. Only solitude verification may have no claim."""
    program = route.program
    parameter, strengths, shots = experiment
    parameter = parameter._replace(network=program.network)
    if claim is None:
        if not isinstance(program, Program):
            raise InputError("Say what counts as right: pass claim=, or --claim, a function of the tuple of outputs.")
        return solitude_rates(program, NoiseCurve.of(program, parameter, strengths, shots, seed))
    if takes_inputs(claim):
        claim = with_inputs(claim, route.inputs)
    if not isinstance(program, Compiled):
        return rates_with_real_values(program, parameter, strengths, shots, seed, claim)
    curve = NoiseCurve.of(program, parameter, strengths, shots, seed)
    return curve.rates(curve.errors_in(samples, claim) for samples in curve.samples())
