"""The rest of the paper, for users: elections, splitting, naming and symmetric functions."""

from collections.abc import Iterable
from functools import partial

from ..execution.backends import BackendLike
from ..execution.stages import run_stages
from ..network.inputs import Inputs, contender_bits
from ..network.load import NetworkLike, as_network
from ..network.model import Network
from ..party.api import Party, Rounds
from ..protocols.election import Strategy, exact_election, keep_all, keep_minority, zqle, zqle_success_chance
from ..protocols.naming import Census, name_and_count
from ..protocols.solitude import Split, split
from ..protocols.symmetric import qsym
from ..support.errors import InputError, suggestion
from ..support.limits import checked_bound, whole_number
from .application_results import Election, Naming, SplitResult, SymmetricResult
from .functions import TableLike, weight_table
from .program import Variant, variant_named

STRATEGIES: dict[str, Strategy] = {"all": keep_all, "minority": keep_minority}


def strategy_named(name: str) -> Strategy:
    if not isinstance(name, str) or name not in STRATEGIES:
        raise InputError(f"There is no strategy {name!r}. {suggestion(str(name), STRATEGIES)}")
    return STRATEGIES[name]


def _setting(network: NetworkLike, bound: int | None, variant: str) -> tuple[Network, int, Variant]:
    network = as_network(network)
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
    delay_seed: int | None = None,
) -> Election:
    """Elect one leader, never two. ZQLE may give up after its `attempts`; an `exact` election never does.

    An exact election keeps "all" classes after a split, or only the "minority". `backend` is as for
    `run`, and `delay_seed` as for `run_stages`.
    """
    network, bound, protocol = _setting(network, bound, variant)
    attempts, keep = whole_number(attempts, "The number of attempts", 1), strategy_named(strategy)
    if exact and attempts != 1:
        raise InputError("An exact election never gives up, so it takes no attempts. Leave one of them out.")
    program = (
        partial(exact_election, variant=protocol, strategy=keep)
        if exact
        else partial(zqle, variant=protocol, attempts=attempts)
    )
    result = run_stages(program, network, None, bound, backend=backend, seed=seed, delay_seed=delay_seed)
    chance = 1.0 if exact else zqle_success_chance(network.size, bound, attempts)
    return Election(**vars(result), variant=variant, success_chance=chance)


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
    delay_seed: int | None = None,
) -> SymmetricResult:
    """Compute a function of the number of contenders that is constant above k, by QSYM.

    `table` lists f at the weights 0 to k and then above k, as in "0110". It may also be a name
    ("exactly:2", "at-most:3", "at-least:2", "parity"), or a function of the weight together with `k`.
    """
    network, bound, protocol = _setting(network, bound, variant)
    bits, values = contender_bits(network, inputs, contenders), weight_table(table, k, bound)
    program = partial(qsym, table=values, variant=protocol, strategy=strategy_named(strategy))
    result = run_stages(program, network, bits, bound, backend=backend, seed=seed, delay_seed=delay_seed)
    return SymmetricResult(**vars(result), variant=variant, table=values)


def split_contenders(
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    variant: str = "paper",
    seed: int | None = None,
    *,
    contenders: Iterable[object] | None = None,
    backend: BackendLike = None,
    delay_seed: int | None = None,
) -> SplitResult:
    """QSV′: solitude verification that, with certainty, splits two or more contenders by colour."""
    network, bound, protocol = _setting(network, bound, variant)
    bits = contender_bits(network, inputs, contenders)

    def qsv_prime(party: Party) -> Rounds[Split]:
        return (yield from split(party, protocol, {"QSV′": party.input}))["QSV′"]

    result = run_stages(qsv_prime, network, bits, bound, backend=backend, seed=seed, delay_seed=delay_seed)
    splits = result.outputs.items()
    colours = {name: own.colour for (name, own), x in zip(splits, bits, strict=True) if x and own.colour is not None}
    return SplitResult(**vars(result), variant=variant, alone=all(own.alone for _, own in splits), colours=colours)


def name_parties(
    network: NetworkLike,
    leader: object,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    contenders: Iterable[object] | None = None,
    delay_seed: int | None = None,
) -> Naming:
    """From a leader, give every party a unique id, n and the number of contenders. This is classical."""
    network = as_network(network)
    bits, chosen = (
        contender_bits(network, {} if inputs is None and contenders is None else inputs, contenders),
        network.index(leader),
    )

    def naming(party: Party) -> Rounds[Census]:
        x, is_leader = party.input
        return name_and_count(party, is_leader, x)

    roles = [(x, party == chosen) for party, x in enumerate(bits)]
    return Naming(**vars(run_stages(naming, network, roles, bound, seed=0, delay_seed=delay_seed)))
