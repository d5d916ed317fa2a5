"""`verify`, for a compiled program or for a party program with its network."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import overload

from ..backends.lookup import BackendLike
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled
from ..compiler.forcing import Force
from ..lemmas.solitude.report import LemmaReport
from ..network.inputs import Inputs
from ..network.load import NetworkLike, load_network
from ..party.actor import with_short_tracebacks
from ..party.preshared import StateLike
from ..solitude.program import Program
from ..support.errors import InputError
from ..support.seeds import chosen_seed
from ..verification.claims import Claim
from ..verification.goal import Goal
from ..verification.report import Report
from ..verification.search import AnyProgram, Search, noise_of
from ..verification.targets import TargetLike
from ..verification.verify import report_on, report_on_all_inputs

Methods = str | Iterable[str] | None


def _with_the_network_second(function: Callable[..., Report]) -> Callable[..., Report]:
    """After a party program come its network and inputs, in the places that the methods and the seed have."""

    @wraps(function)
    def sorted_out(*given: object, **named: object) -> Report:
        if len(given) < 2 or isinstance(given[0], Compiled) or named.get("network") is not None:
            return function(*given, **named)
        program, named["network"], inputs, *rest = (*given, None) if len(given) == 2 else given
        if type(inputs) is int and (inputs == 0 or named.get("inputs") is not None) and "seed" not in named:
            named["seed"] = inputs  # It cannot be meant as other inputs than those that are used.
        elif inputs is not None:
            if named.get("inputs") is not None:
                raise InputError("verify got the inputs twice, by position and by name. Give them once.")
            named["inputs"] = inputs
        return function(*(program, named.pop("methods", None), named.pop("seed", 0), *rest), **named)

    return sorted_out


@overload
def verify(
    program: Program, methods: Methods = ..., seed: int | None = ..., *, claim: Claim | None = ...
) -> LemmaReport: ...
@overload
def verify(
    program: Compiled,
    methods: Methods = ...,
    seed: int | None = ...,
    *,
    claim: Claim | None = ...,
    state: TargetLike | None = ...,
    at_least: float | None = ...,
    backend: BackendLike = ...,
) -> Report: ...
@overload
def verify(
    program: Protocol,
    network: NetworkLike,
    inputs: Inputs | None = ...,
    bound: int | None = ...,
    *,
    claim: Claim | None = ...,
    methods: Methods = ...,
    seed: int | None = ...,
    preshared: StateLike | None = ...,
    force: Force | None = ...,
    branches: int | None = ...,
    state: TargetLike | None = ...,
    at_least: float | None = ...,
    backend: BackendLike = ...,
) -> Report: ...
@with_short_tracebacks
@_with_the_network_second
def verify(
    program: AnyProgram,
    methods: Methods = None,
    seed: int | None = 0,
    bound: int | None = None,
    *,
    claim: Claim | None = None,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    preshared: StateLike | None = None,
    force: Force | None = None,
    branches: int | None = None,
    state: TargetLike | None = None,
    at_least: float | None = None,
    backend: BackendLike = None,
) -> Report:
    """Check that the compiled circuits are local, and that a claim holds in every branch, however rare.

    A program from `compile_solitude` has a claim of its own, the paper's main lemma. A party program that
    reads or stages is checked as `verify(program, network, inputs, bound, claim=...)`.

    Args:
        program: A compiled program, or a party program.
        methods: "branches" walks through every branch, and "stabilizer" decides all branches of a Clifford circuit
            at once. For the lemma there is also "aer". The default is the exact method that suits the size.
        seed: Chooses the branches that Aer visits, and those along which the program is also run with plain values.
        claim: From the tuple of the parties' outputs, and that of their inputs if it takes two, to True or False.
        network: For a party program; with `inputs`, `bound`, `preshared`, `force` and `branches` as for `distribution`.
            The inputs "all" are every string of bits in turn.
        state: What the returned qubits must be in, up to a global phase: a `Statevector`, its amplitudes, a label or a
            circuit that prepares it. Or a function to one, with the arguments of a claim.
        at_least: The claim and the state need not hold always, but with this chance.
        backend: `link_noise(...)`, to check all that under this noise.

    Returns:
        A `Report`, which is true just if all was checked and nothing failed. A failure shows a branch.
        Its `chance` is the chance that the claim holds: exact, or a lower bound if some is `unexplored`.

    Raises:
        ProtocolError: If the program breaks a rule of the model.
        InputError: If a method does not suit the program, or would not fit in memory.

    Example:
        >>> def flip(party):
        ...     qubit = party.qubit()
        ...     party.h(qubit)
        ...     yield
        ...     return party.measure(qubit)
        >>> compiled = qsv.compile_protocol(flip, "ring:2")
        >>> qsv.verify(compiled, claim=lambda outputs: sum(outputs) == 1).verified
        False
    """
    if callable(methods):
        raise InputError("verify takes the claim by name. Write verify(program, claim=function).")
    names = list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    chosen, noise, seed = [] if methods is None else list(map(str, names)), noise_of(backend), chosen_seed(seed)
    is_the_lemma = isinstance(program, Program) and state is None and at_least is None and not noise
    if isinstance(program, Program) and claim is None and not is_the_lemma:
        claim = program.is_answered_by
    goal = Goal.of(claim, state, at_least)
    if isinstance(inputs, str) and inputs == "all" and network is not None and not isinstance(program, Compiled):
        loaded = load_network(network)

        def report_for(bits: tuple[int, ...]) -> Report:
            own = Search.of(program, loaded, bits, bound, preshared, force, branches)
            return report_on(own, goal.for_inputs(bits), noise, chosen, seed)

        report = report_on_all_inputs(loaded.size, report_for)
    else:
        search = Search.of(program, network, inputs, bound, preshared, force, branches)
        if isinstance(program, Program) and is_the_lemma:
            from ..lemmas.solitude.lemma import report_on_lemma  # It imports Aer, which no other protocol needs.

            return report_on_lemma(program, chosen, seed, goal.for_inputs(program.inputs).claim)
        report = report_on(search, goal, noise, chosen, seed)
    if report.chance is not None:  # Otherwise the circuits may not have been run at all.
        noise.warn_if_idle()
    return report
