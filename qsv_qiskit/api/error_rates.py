"""`error_rates`, against a user's claim or the one that solitude verification has."""

from collections.abc import Iterable
from numbers import Real
from typing import overload

from ..adaptive.route import Needs, route_of
from ..backends.backend import checked_shots
from ..backends.fibre import FibreLinks, checked_links, fibre_links
from ..compiler.compiled import Compiled
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..noise.fibre import PARAMETERS
from ..noise.links import KINDS
from ..party.actor import with_short_tracebacks
from ..party.preshared import StateLike
from ..solitude.program import Program
from ..solitude.rates import SolitudeRates, solitude_rates
from ..support.errors import InputError, brief, suggestion
from ..support.seeds import chosen_seed
from ..verification.claims import Claim, check_is_a_claim, takes_inputs, with_inputs
from ..verification.error_rates import ErrorRates, NoiseCurve, SweptParameter, rates_with_real_values
from ..verification.search import AnyProgram

_STRENGTHS = (0.0, 0.01, 0.03, 0.1, 0.3)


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
    links: FibreLinks | None = ...,
) -> ErrorRates: ...
@with_short_tracebacks
def error_rates(
    program: AnyProgram,
    kind: str = "depolarizing",
    strengths: Iterable[float] = _STRENGTHS,
    shots: int = 1000,
    seed: int | None = None,
    *,
    claim: Claim | None = None,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    bound: int | None = None,
    preshared: StateLike | None = None,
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
        network: With `inputs`, `bound` and `preshared`, as for `run_stages`.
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
    if kind not in (kinds := (*KINDS, *PARAMETERS)):
        named = " Give the network by name, as network=." * (network is None and not isinstance(program, Compiled))
        raise InputError(f"There is no {kind!r} noise. {suggestion(str(kind), kinds)}" + named)
    if kind in KINDS and links is not None:
        raise InputError(f"On fibre, vary one of its parameters: {', '.join(PARAMETERS)}. Or leave the links out.")
    if kind in PARAMETERS and strengths is _STRENGTHS:
        raise InputError(f"Give the values of {kind} to try, as the strengths or with --strengths.")
    knob = SweptParameter(kind, None if kind in KINDS else checked_links(fibre_links() if links is None else links))
    strengths = _checked_strengths(strengths)
    shots = checked_shots(shots)
    route = route_of(program, network, inputs, bound, preshared, Needs())
    runs = (knob, strengths, shots, chosen_seed(seed))
    chosen = route.program
    if claim is None:
        if not isinstance(chosen, Program):
            raise InputError("Say what counts as right: pass claim=, or --claim, a function of the tuple of outputs.")
        return solitude_rates(chosen, NoiseCurve.of(chosen, *runs))
    claim = with_inputs(claim, route.inputs) if takes_inputs(claim) else claim
    if not isinstance(chosen, Compiled):
        return rates_with_real_values(chosen, *runs, claim)
    curve = NoiseCurve.of(chosen, *runs)
    return curve.rates(curve.errors_in(samples, claim) for samples in curve.samples())


def _checked_strengths(strengths: Iterable[float]) -> list[float]:
    if not isinstance(strengths, Iterable):
        raise InputError(f"The strengths are a list such as [0, 0.1], not {strengths!r}.")
    listed = list(strengths)
    for strength in listed:
        if not isinstance(strength, Real):
            raise InputError(
                f"Each of the strengths is one number, for all links and parties, and not {brief(strength)}. "
                "For strengths that differ by link, call run or verify with link_noise."
            )
    return listed
