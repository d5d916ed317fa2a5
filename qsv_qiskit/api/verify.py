"""`verify`, for a compiled program or for a party program with its network."""

from collections.abc import Iterable
from typing import NamedTuple, cast, overload

from ..adaptive.route import Route, route_of
from ..backends.lookup import BackendLike
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled
from ..compiler.forcing import Force
from ..lemmas.solitude.report import LemmaReport
from ..network.inputs import Cases, Inputs, is_all
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..noise.links import LinkNoise
from ..party.actor import with_short_tracebacks
from ..party.faults import Faults, checked_faults, disturbs_messages
from ..party.preshared import InitialQubitsLike, InputQubits, StateLike, with_input_state, with_references
from ..party.setup import Setup
from ..results.decoder import Outputs
from ..solitude.program import Program
from ..support.errors import InputError
from ..support.seeds import chosen_seed
from ..verification.cases import check_is_one_case, listed_cases
from ..verification.claims import Claim
from ..verification.goal import Goal
from ..verification.report import Report
from ..verification.search import OF_A_SEARCH, AnyProgram, checked_branches, noise_of
from ..verification.several_cases import report_on_cases
from ..verification.subject import Subject, report_on_subject
from ..verification.targets import GateTargetLike, TargetLike
from ..verification.verify import report_on
from .old_calls import accepting_old_verify_calls
from .routes import search_along

Methods = str | Iterable[str] | None


class _GoalArguments(NamedTuple):
    """The arguments of `verify` that say what must hold, as the user gave them. They are those of `Goal.of`."""

    claim: Claim | None
    state: TargetLike | None
    at_least: float | None
    given: Claim | None
    implements: GateTargetLike | None = None
    input_qubits: int = 0


class _Request(NamedTuple):
    """What `verify` is asked to check and how, once those arguments have been validated."""

    goal: Goal
    noise: LinkNoise
    methods: list[str]
    """Empty for the default."""
    seed: int
    lemma_of: Program | None
    """The program of solitude verification, if the check is that of the paper's main lemma."""
    faults: Faults | None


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
    given: Claim | None = ...,
    faults: Faults | None = ...,
) -> Report: ...
@overload
def verify(
    program: Protocol,
    network: NetworkLike,
    inputs: Inputs | Cases | None = ...,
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
    given: Claim | None = ...,
    implements: GateTargetLike | None = ...,
    input_qubits: InputQubits | None = ...,
    faults: Faults | None = ...,
) -> Report: ...
@with_short_tracebacks
@accepting_old_verify_calls
def verify(
    program: AnyProgram,
    network: NetworkLike | None = None,
    inputs: Inputs | Cases | None = None,
    bound: int | None = None,
    *,
    claim: Claim | None = None,
    methods: Methods = None,
    seed: int | None = 0,
    preshared: StateLike | None = None,
    force: Force | None = None,
    branches: int | None = None,
    state: TargetLike | None = None,
    at_least: float | None = None,
    backend: BackendLike = None,
    given: Claim | None = None,
    implements: GateTargetLike | None = None,
    input_qubits: InputQubits | None = None,
    faults: Faults | None = None,
) -> Report:
    """Check that the compiled circuits are local, and that a claim holds in every branch, however rare.

    A party program is checked as `verify(program, network, inputs, bound, claim=...)`, and a compiled one as
    `verify(program, claim=...)`. A program from `compile_solitude` has a claim of its own, the paper's main lemma.
    Give all other arguments by name. The signature that `help` shows has the order of the first release, which still
    works.

    Args:
        program: A party program, or a compiled program.
        network: For a party program; with `inputs`, `bound`, `preshared`, `force` and `branches` as for `distribution`.
            The inputs "all" are every string of bits in turn, and `cases(...)` lists others to try.
        claim: From the tuple of the parties' outputs, and that of their inputs if it takes two, to True or False.
        methods: "branches" walks through every branch, and "stabilizer" decides all branches of a Clifford circuit
            at once. For the lemma there are also "coins", which proves the paper variant on up to 64 parties, and
            "aer". The default is the exact method that suits the size.
        seed: Chooses the branches that Aer visits, and those along which the program is also run with plain values.
        state: What the returned qubits must be in, up to a global phase: a `Statevector`, its amplitudes, a label or a
            circuit that prepares it. Or a function to one, with the arguments of a claim.
        at_least: The claim and the state need not hold always, but with this chance.
        backend: `link_noise(...)`, to check all that under this noise.
        given: A function like a claim. Only the branches in which it holds are checked, as for a heralded protocol.
        implements: A gate, circuit or matrix that the protocol must apply to its input qubits, whatever their state. Or
            a function to one, with the arguments of a claim. The parties return the gate's qubits.
        input_qubits: With `implements`, the name of each input qubit's holder, in the gate's order. Without it, a
            `shared_state`. A party finds its own in `party.input_qubits`.
        faults: From `faults`: the numbers of crashes and losses, for every pattern with at most so many; or one
            pattern. A party that has crashed has the output None.

    Returns:
        A `Report`, which is true just if all was checked and nothing failed. A failure shows a branch,
        and under faults a pattern; the first has the fewest.
        Its `chance` is the chance that the claim holds: exact, or a lower bound if some is `unexplored`. For a
        channel it is the process fidelity. Its `given_chance` is the chance that `given` holds.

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
    initial: InitialQubitsLike | None
    if implements is None:
        initial = with_input_state(preshared, input_qubits)
        width = 0
    else:
        initial = with_references(preshared, input_qubits)
        width = initial.num_references
    wanted = _GoalArguments(claim, state, at_least, given, implements, width)
    if network is not None and not isinstance(program, Compiled):
        network = load_network(network)
    request = _checked_request(program, network, wanted, methods, seed, backend, checked_faults(faults))

    has_several_cases = is_all(inputs) or isinstance(inputs, Cases)
    if not has_several_cases or network is None or isinstance(program, Compiled):
        inputs = cast("Inputs | None", inputs)  # Otherwise it is refused next.
        if request.lemma_of is not None:
            needs = OF_A_SEARCH._replace(is_forced=bool(force))
            route_of(program, network, inputs, bound, initial, needs)  # It refuses what a compiled program has.
            return _report_on_lemma(request.lemma_of, request, branches)
        if isinstance(network, Network) and not isinstance(program, Compiled):
            check_is_one_case(inputs, network)
        subject = Subject(program, network, inputs, bound, initial, force, branches, request.faults)
        report = report_on_subject(subject, request.goal, request.noise, request.methods, request.seed)
        _warn_if_noise_was_idle(report, request.noise)
        return report

    loaded_network = load_network(network)
    all_cases = listed_cases(inputs if isinstance(inputs, Cases) else "all", loaded_network)

    def report_for(case: Outputs) -> Report:
        subject = Subject(program, loaded_network, case, bound, initial, force, branches, request.faults)
        goal = request.goal.for_inputs(case)
        return report_on_subject(subject, goal, request.noise, request.methods, request.seed, len(all_cases))

    report = report_on_cases(all_cases, report_for, are_all=is_all(inputs))
    _warn_if_noise_was_idle(report, request.noise)
    return report


@with_short_tracebacks
def verify_along(
    route: Route,
    *,
    claim: Claim | None,
    state: TargetLike | None,
    at_least: float | None,
    given: Claim | None,
    methods: Methods,
    seed: int | None,
    branches: int | None,
    backend: BackendLike,
) -> Report:
    """Do what `verify` does, for a program whose route has been chosen."""
    wanted = _GoalArguments(claim, state, at_least, given)
    request = _checked_request(route.program, None, wanted, methods, seed, backend)
    if request.lemma_of is not None:
        return _report_on_lemma(request.lemma_of, request, branches)
    report = report_on(search_along(route, branches), request.goal, request.noise, request.methods, request.seed)
    _warn_if_noise_was_idle(report, request.noise)
    return report


def _checked_request(
    program: AnyProgram | Setup,
    network: NetworkLike | None,
    wanted: _GoalArguments,
    methods: Methods,
    seed: int | None,
    backend: BackendLike,
    faults: Faults | None = None,
) -> _Request:
    """Validate the arguments of `verify` that say what to check and how.

    Solitude verification is checked against the main lemma, unless there are faults, noise, a state, a chance or a
    condition. With those, its default claim is that every party gives the right answer, unless it has crashed.
    """
    method_names = list_of_methods(methods)
    if isinstance(program, Compiled | Setup):
        network = program.network
    noise = noise_of(backend, None if network is None else load_network(network), faults)
    seed = chosen_seed(seed)
    lemma_of = None
    if isinstance(program, Program):
        has_faults = disturbs_messages(faults) or program.bound < program.network.size
        if wanted.state is None and wanted.at_least is None and wanted.given is None and not (noise or has_faults):
            lemma_of = program
        elif wanted.claim is None:
            wanted = wanted._replace(claim=program.is_answered_by)
    if "coins" in method_names and lemma_of is None:
        raise InputError(
            "The method 'coins' is for a whole program from compile_solitude, with no faults, noise, state or chance "
            "to check. Leave the method out."
        )
    return _Request(Goal.of(*wanted), noise, method_names, seed, lemma_of, faults)


def list_of_methods(methods: Methods) -> list[str]:
    """The methods as a list, from None, one name or several. Whoever runs them refuses an unknown name."""
    if callable(methods):
        raise InputError("verify takes the claim by name. Write verify(program, claim=function).")
    if methods is None:
        return []
    if isinstance(methods, Iterable) and not isinstance(methods, str):
        return [str(method) for method in methods]
    return [str(methods)]


def _report_on_lemma(program: Program, request: _Request, branches: int | None) -> Report:
    """Check solitude verification against the main lemma."""
    from ..lemmas.solitude.lemma import report_on_lemma  # It imports Aer, which no other protocol needs.

    checked_branches(branches, is_compiled=True)
    claim = request.goal.for_inputs(program.inputs).claim
    return report_on_lemma(program, request.methods, request.seed, claim)


def _warn_if_noise_was_idle(report: Report, noise: LinkNoise) -> None:
    """Warn if the noise met nothing in the circuits."""
    if report.chance is not None:  # Otherwise the circuits may not have been run at all.
        noise.warn_if_idle()
