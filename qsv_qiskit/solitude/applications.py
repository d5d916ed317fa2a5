"""The rest of the paper, for users: elections, splitting, naming and symmetric functions."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..execution.stages import StagedResult, run_stages
from ..network.inputs import Inputs, input_bits
from ..network.load import NetworkLike, as_network
from ..network.model import Network
from ..party.api import Party, Rounds
from ..protocols.election import exact_election, strategy_named, zqle, zqle_success_chance
from ..protocols.naming import Census, name_and_count
from ..protocols.solitude import Split, Variant, variant_named
from ..protocols.symmetric import qsym
from ..support.display import Table, listed
from ..support.errors import InputError
from ..support.limits import checked_bound, whole_number
from .functions import TableLike, weight_table
from .program import check_variant_size


@dataclass(frozen=True, eq=False, repr=False)
class Election(StagedResult):
    """`outputs` is True at the leader and False at the others, or None everywhere if they gave up."""

    variant: str
    success_chance: float
    """The exact chance, without noise, that this election gives a leader."""

    @property
    def leaders(self) -> list[str]:
        """The parties that took themselves for the leader. Only noise can make them more than one."""
        return [name for name, output in self.outputs.items() if output]

    @property
    def leader(self) -> str | None:
        return self.leaders[0] if len(self.leaders) == 1 else None

    def _headline(self) -> str:
        if self.leader is not None:
            return f"Leader: {self.leader}"
        if self.leaders or self.out_of_step or False in self.outputs.values():
            return f"No leader: noise broke the election (claimed by {listed(self.leaders) or 'nobody'})"
        return "No leader: every party gave up"

    def _details(self) -> list[str]:
        return [f"{self.variant} variant; the chance of success without noise is {self.success_chance:.6g}"]

    def _tables(self) -> list[Table]:
        return []


@dataclass(frozen=True, eq=False, repr=False)
class SymmetricResult(StagedResult):
    variant: str
    table: tuple[bool, ...]

    @property
    def output(self) -> bool | None:
        """The function's value. None only if noise left the parties without a common answer."""
        answers = set(self.outputs.values())
        return answers.pop() if len(answers) == 1 else None

    def _headline(self) -> str:
        if self.output is None:
            return f"No common answer: {dict(Counter(self.outputs.values()))}"
        return f"{str(self.output).lower()} at every party"

    def _details(self) -> list[str]:
        return [f"{self.variant} variant, table {''.join(str(int(bit)) for bit in self.table)}"]

    def _tables(self) -> list[Table]:
        return []


@dataclass(frozen=True, eq=False, repr=False)
class SplitResult(StagedResult):
    variant: str
    alone: bool
    colours: dict[str, int]
    """Each contender's colour, 0 to 3, if there are two or more. They are not all equal."""

    def _headline(self) -> str:
        if self.colours:
            return f"The contenders split into {len(set(self.colours.values()))} classes"
        return "There is exactly one contender" if self.alone else "There is no contender"

    def _details(self) -> list[str]:
        return [f"{self.variant} variant"]

    def _tables(self) -> list[Table]:
        return [Table(("contender", "colour"), list(self.colours.items()))] if self.colours else []


@dataclass(frozen=True, eq=False, repr=False)
class Naming(StagedResult):
    """`outputs` has each party's `id`, and its counts of the `parties` and the `contenders`."""

    def _headline(self) -> str:
        census = next(iter(self.outputs.values()))
        return f"{census.parties} named, {census.contenders} of them contending"

    def _tables(self) -> list[Table]:
        rows = [(name, ".".join(map(str, own)) or "(leader)", n, w) for name, (own, n, w) in self.outputs.items()]
        return [Table(("party", "id", "parties", "contenders"), rows)]


def _setting(network: NetworkLike, bound: int | None, variant: str) -> tuple[Network, int, Variant]:
    network = as_network(network)
    bound, protocol = checked_bound(bound, network.size), variant_named(variant)
    check_variant_size(protocol, network.size, bound)
    return network, bound, protocol


def elect_leader(
    network: NetworkLike,
    bound: int | None = None,
    exact: bool = False,
    variant: str = "paper",
    seed: int | None = None,
    *,
    attempts: int = 1,
    strategy: str = "minority",
    backend: Any = None,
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
    inputs: Inputs,
    table: TableLike,
    variant: str = "paper",
    seed: int | None = None,
    *,
    bound: int | None = None,
    k: int | None = None,
    strategy: str = "all",
    backend: Any = None,
    delay_seed: int | None = None,
) -> SymmetricResult:
    """Compute a function of the number of contenders that is constant above k, by QSYM.

    `table` lists f at the weights 0 to k and then above k, as in "0110". It may also be a name
    ("exactly:2", "at-most:3", "at-least:2", "parity"), or a function of the weight together with `k`.
    """
    network, bound, protocol = _setting(network, bound, variant)
    bits, values = input_bits(network, inputs), weight_table(table, k, bound)
    program = partial(qsym, table=values, variant=protocol, strategy=strategy_named(strategy))
    result = run_stages(program, network, bits, bound, backend=backend, seed=seed, delay_seed=delay_seed)
    return SymmetricResult(**vars(result), variant=variant, table=values)


def split_contenders(
    network: NetworkLike,
    inputs: Inputs,
    bound: int | None = None,
    variant: str = "paper",
    seed: int | None = None,
    *,
    backend: Any = None,
    delay_seed: int | None = None,
) -> SplitResult:
    """QSV′: solitude verification that, with certainty, splits two or more contenders by colour."""
    network, bound, protocol = _setting(network, bound, variant)
    bits = input_bits(network, inputs)

    def qsv_prime(party: Party) -> Rounds[Split]:
        return (yield from party.stage({"QSV′": (protocol, party.input)}))["QSV′"]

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
    delay_seed: int | None = None,
) -> Naming:
    """From a leader, give every party a unique id, n and the number of contenders. This is classical."""
    network = as_network(network)
    bits, chosen = input_bits(network, {} if inputs is None else inputs), network.index(leader)

    def naming(party: Party) -> Rounds[Census]:
        x, is_leader = party.input
        return name_and_count(party, is_leader, x)

    roles = [(x, party == chosen) for party, x in enumerate(bits)]
    return Naming(**vars(run_stages(naming, network, roles, bound, seed=0, delay_seed=delay_seed)))
