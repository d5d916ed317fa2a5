"""The rest of the paper, for users: elections, splitting, naming and symmetric functions.

Each function checks its arguments, gives a party program of protocols/ to `run_stages`, and turns what that returns
into a class of results.py. A *contender* is a party with the input 1. In the paper, QSV is solitude verification, ZQLE
the election that may give up, and QSYM the protocol for symmetric functions.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from ..adaptive.result import StagedResult
from ..adaptive.run_stages import run_stages
from ..backends.lookup import BackendLike
from ..network.inputs import Inputs, contender_bits
from ..network.load import NetworkLike, load_network
from ..party.api import Party, Rounds
from ..protocols.election import Strategy, exact_election, keep_all, keep_minority, zqle, zqle_success_chance
from ..protocols.linear import Survey, linear_election
from ..protocols.naming import Census, name_and_count
from ..protocols.solitude import Split, split
from ..protocols.symmetric import qsym
from ..solitude.linear_election import OURS, linear_bound
from ..solitude.program import variant_named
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
    """The rule for which classes of contenders go on after a split. "linear" is a protocol of its own, with none."""
    if not isinstance(name, str) or name not in STRATEGIES:
        raise InputError(f"There is no strategy {name!r}. {suggestion(str(name), [*STRATEGIES, LINEAR])}")
    return STRATEGIES[name]


def _converted(result: StagedResult, result_class: Callable[..., T], **fields: object) -> T:
    """A copy of `result` as an instance of its subclass `result_class`, with these further or changed fields."""
    return extended(result, result_class, cost=result.tally, **fields)  # Reading its cost would count the bits.


def _from_linear_election(
    result: StagedResult, answer_from: Callable[[Survey], bool], result_class: Callable[..., T], **fields: object
) -> T:
    """Convert a run of the linear election, whose outputs are surveys of the network, to one with answers as outputs.

    Each party's answer is `answer_from` its own survey.
    """
    answers = {name: answer_from(survey) for name, survey in result.outputs.items()}
    return _converted(
        result,
        result_class,
        variant=LINEAR,
        surveys=result.outputs,
        outputs=answers,
        counts={tuple(answers.values()): 1},
        notes=(*result.notes, OURS),
        **fields,
    )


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
        result = run(linear_election, network, None, linear_bound(bound, network))
        return _from_linear_election(result, lambda survey: survey.id == 0, Election, success_chance=1.0)

    network = load_network(network)
    bound = checked_bound(bound, network.size)
    protocol = variant_named(variant, network.size, bound)
    keep_classes = strategy_named(strategy)
    if exact:
        program = partial(exact_election, variant=protocol, strategy=keep_classes)
        success_chance = 1.0
    else:
        program = partial(zqle, variant=protocol, attempts=attempts)
        success_chance = zqle_success_chance(network.size, bound, attempts)
    result = run(program, network, None, bound)
    return _converted(result, Election, variant=variant, success_chance=success_chance)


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
    bound = checked_bound(bound, network.size)
    values = weight_table(table, k, bound)
    run = partial(run_stages, backend=backend, ticket=ticket, resend=resend, seed=seed, delay_seed=delay_seed)
    if strategy == LINEAR:

        def look_up(survey: Survey) -> bool:
            weight = sum(survey.inputs)
            return values[min(weight, len(values) - 1)]

        result = run(linear_election, network, bits, linear_bound(bound, network))
        return _from_linear_election(result, look_up, SymmetricResult, table=values)

    protocol = variant_named(variant, network.size, bound)
    program = partial(qsym, table=values, variant=protocol, strategy=strategy_named(strategy))
    result = run(program, network, bits, bound)
    return _converted(result, SymmetricResult, variant=variant, table=values)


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
    network = load_network(network)
    bound = checked_bound(bound, network.size)
    protocol = variant_named(variant, network.size, bound)
    bits = contender_bits(network, inputs, contenders)

    def qsv_prime(party: Party) -> Rounds[Split]:
        """One stage with a single sub-protocol, in which the parties with the input 1 contend."""
        splits_by_label = yield from split(party, protocol, {"QSV′": party.input})
        return splits_by_label["QSV′"]

    result = run_stages(
        qsv_prime, network, bits, bound, backend=backend, ticket=ticket, resend=resend, seed=seed, delay_seed=delay_seed
    )
    colours = {}
    for (name, output), contends in zip(result.outputs.items(), bits, strict=True):
        if contends and output.colour is not None:
            colours[name] = output.colour
    alone = all(output.alone for output in result.outputs.values())
    return _converted(result, SplitResult, variant=variant, alone=alone, colours=colours)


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
    if inputs is None and contenders is None:
        inputs = {}
    bits = contender_bits(network, inputs, contenders)
    leader_index = network.index(leader)

    def naming(party: Party) -> Rounds[Census]:
        contends, is_leader = party.input
        return name_and_count(party, is_leader, contends)

    party_inputs = [(contends, index == leader_index) for index, contends in enumerate(bits)]
    result = run_stages(naming, network, party_inputs, bound, seed=0, delay_seed=delay_seed)
    return _converted(result, Naming)
