"""The rest of the paper, for users: elections, splitting, naming and symmetric functions."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from ..adaptive.result import StagedResult
from ..adaptive.run_stages import run_stages
from ..backends.lookup import BackendLike
from ..network.inputs import Inputs, contender_bits
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..party.api import Party, Rounds
from ..protocols.election import Strategy, exact_election, keep_all, keep_minority, zqle, zqle_success_chance
from ..protocols.linear import Survey, linear_election
from ..protocols.naming import Census, name_and_count
from ..protocols.solitude import Split, split
from ..protocols.symmetric import qsym
from ..solitude.linear_election import OURS, linear_bound
from ..solitude.program import Variant, variant_named
from ..support.errors import InputError, suggestion
from ..support.limits import checked_bound, whole_number
from ..support.storage import PathLike
from ..support.values import extended
from .results import Election, Naming, SplitResult, SymmetricResult
from .weight_tables import TableLike, weight_table

T = TypeVar("T")

LINEAR = "linear"
STRATEGIES: dict[str, Strategy] = {"all": keep_all, "minority": keep_minority}


def strategy_named(name: str) -> Strategy:
    if not isinstance(name, str) or name not in STRATEGIES:
        raise InputError(f"There is no strategy {name!r}. {suggestion(str(name), [*STRATEGIES, LINEAR])}")
    return STRATEGIES[name]


def _as(kind: Callable[..., T], result: StagedResult, **more: object) -> T:
    return extended(result, kind, cost=result.tally, **more)  # Reading its cost would count the bits.


def _surveyed(result: StagedResult, answer: Callable[[Survey], bool], kind: Callable[..., T], **more: object) -> T:
    """A result of the linear election, in which each party gives the `answer` to what it has learnt."""
    outputs = {name: answer(survey) for name, survey in result.outputs.items()}
    own = {"outputs": outputs, "counts": {tuple(outputs.values()): 1}, "notes": (*result.notes, OURS)}
    return _as(kind, result, variant=LINEAR, surveys=result.outputs, **own, **more)


def _setting(network: NetworkLike, bound: int | None, variant: str) -> tuple[Network, int, Variant]:
    network = load_network(network)
    bound = checked_bound(bound, network.size)
    return network, bound, variant_named(variant, network.size, bound)


def elect_leader(
    network: NetworkLike,
    bound: int | None = None,
    exact: bool = False,
    variant: str = "paper",
    seed: int | None = None,
    *,
    attempts: int = 1,
    strategy: str = "minority",
    backend: BackendLike = None,
    ticket: PathLike | None = None,
    resend: bool = False,
    delay_seed: int | None = None,
) -> Election:
    """Elect one leader, and without noise never two.

    Args:
        network: Anything that `load_network` takes.
        bound: The bound N that the parties know. The default is n.
        exact: Never give up. Otherwise this is the paper's ZQLE, which may.
        variant: Of solitude verification: "paper" or "lean". The strategy "linear" uses none.
        seed: Reproduces a simulated run.
        attempts: How often ZQLE tries.
        strategy: Of an exact election. "minority" and "all" say which classes go on after a split, and take
            O(N log N) rounds. "linear" takes 4N − 1; it is our own, and not peer reviewed. It is new only for
            one-way links: on two-way links, Kobayashi, Matsumoto and Tani are already exact in O(N) rounds.
        backend: As for `run`.
        ticket: With `resend`, as for `run_stages`.
        delay_seed: As for `run_stages`.

    Returns:
        An election with its `leader`, which is true just if there is one. After "linear", `surveys` has what each
        party knows: its `id`, the number of `parties`, the `links` and the `inputs`.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> len(qsv.elect_leader("ring:4", exact=True, strategy="linear").leaders)
        1
    """
    attempts = whole_number(attempts, "The number of attempts", 1)
    if exact and attempts != 1:
        raise InputError("An exact election never gives up, so it takes no attempts. Leave one of them out.")
    run = partial(run_stages, backend=backend, ticket=ticket, resend=resend, seed=seed, delay_seed=delay_seed)
    if strategy == LINEAR:
        if not exact:
            raise InputError("The strategy 'linear' is an exact election. Add --exact, or exact=True.")
        network = load_network(network)
        surveyed = run(linear_election, network, None, linear_bound(bound, network))
        return _surveyed(surveyed, lambda own: own.id == 0, Election, success_chance=1.0)
    (network, bound, protocol), keep = _setting(network, bound, variant), strategy_named(strategy)
    program = (
        partial(exact_election, variant=protocol, strategy=keep)
        if exact
        else partial(zqle, variant=protocol, attempts=attempts)
    )
    chance = 1.0 if exact else zqle_success_chance(network.size, bound, attempts)
    return _as(Election, run(program, network, None, bound), variant=variant, success_chance=chance)


def compute_symmetric(
    network: NetworkLike,
    inputs: Inputs | None = None,
    table: TableLike | None = None,
    variant: str = "paper",
    seed: int | None = None,
    *,
    bound: int | None = None,
    k: int | None = None,
    contenders: Iterable[object] | None = None,
    strategy: str = "all",
    backend: BackendLike = None,
    ticket: PathLike | None = None,
    resend: bool = False,
    delay_seed: int | None = None,
) -> SymmetricResult:
    """Compute a function of the number of contenders, by the paper's QSYM or by our linear election.

    Args:
        network: With `inputs` or `contenders`, and `bound`, as for `compile_solitude`.
        table: The function at the weights 0 to k and then above k, as in "0110". Or a name: "exactly:2",
            "at-most:3", "at-least:2" or "parity". Or a function of the weight, together with `k`.
        variant: With `seed`, `backend`, `ticket`, `resend` and `delay_seed`, as for `elect_leader`.
        strategy: "all" or "minority" take O(N log k) rounds, and "linear" takes 4N − 1 for any table.

    Returns:
        A result with the `output`, which is true just if that is.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> qsv.compute_symmetric("ring:3", "101", "exactly:2", variant="lean").output
        True
    """
    network = load_network(network)
    bits = contender_bits(network, inputs, contenders)
    values = weight_table(table, k, checked_bound(bound, network.size))
    run = partial(run_stages, backend=backend, ticket=ticket, resend=resend, seed=seed, delay_seed=delay_seed)
    if strategy == LINEAR:
        surveyed = run(linear_election, network, bits, linear_bound(bound, network))
        return _surveyed(
            surveyed, lambda own: values[min(sum(own.inputs), len(values) - 1)], SymmetricResult, table=values
        )
    network, bound, protocol = _setting(network, bound, variant)
    program = partial(qsym, table=values, variant=protocol, strategy=strategy_named(strategy))
    return _as(SymmetricResult, run(program, network, bits, bound), variant=variant, table=values)


def split_contenders(
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    variant: str = "paper",
    seed: int | None = None,
    *,
    contenders: Iterable[object] | None = None,
    backend: BackendLike = None,
    ticket: PathLike | None = None,
    resend: bool = False,
    delay_seed: int | None = None,
) -> SplitResult:
    """QSV′: solitude verification that, with certainty, splits two or more contenders by colour.

    Args:
        network: With `inputs` or `contenders`, and `bound`, as for `compile_solitude`.
        variant: With `seed`, `backend`, `ticket`, `resend` and `delay_seed`, as for `elect_leader`.

    Returns:
        A result that says whether a contender is `alone`, and otherwise has each one's colour in `colours`.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> len(set(qsv.split_contenders("ring:2", "11", variant="lean").colours.values()))
        2
    """
    network, bound, protocol = _setting(network, bound, variant)
    bits = contender_bits(network, inputs, contenders)

    def qsv_prime(party: Party) -> Rounds[Split]:
        return (yield from split(party, protocol, {"QSV′": party.input}))["QSV′"]

    result = run_stages(
        qsv_prime, network, bits, bound, backend=backend, ticket=ticket, resend=resend, seed=seed, delay_seed=delay_seed
    )
    splits = result.outputs.items()
    colours = {name: own.colour for (name, own), x in zip(splits, bits, strict=True) if x and own.colour is not None}
    return _as(SplitResult, result, variant=variant, alone=all(own.alone for _, own in splits), colours=colours)


def name_parties(
    network: NetworkLike,
    leader: object,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    contenders: Iterable[object] | None = None,
    delay_seed: int | None = None,
) -> Naming:
    """From a leader, give every party a unique id, n and the number of contenders. This is classical.

    Args:
        network: Anything that `load_network` takes.
        leader: The name of the party that leads.
        inputs: With `bound` and `contenders`, as for `compile_solitude`. By default nobody contends.
        delay_seed: As for `run_stages`.

    Returns:
        A result whose `outputs` has each party's `id`, and its counts of the `parties` and the `contenders`.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> qsv.name_parties("ring:3", leader=0, bound=5).outputs["2"].parties
        3
    """
    network = load_network(network)
    bits = contender_bits(network, {} if inputs is None and contenders is None else inputs, contenders)
    chosen = network.index(leader)

    def naming(party: Party) -> Rounds[Census]:
        x, is_leader = party.input
        return name_and_count(party, is_leader, x)

    roles = [(x, party == chosen) for party, x in enumerate(bits)]
    return _as(Naming, run_stages(naming, network, roles, bound, seed=0, delay_seed=delay_seed))
