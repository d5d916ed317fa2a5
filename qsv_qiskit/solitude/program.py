"""Solitude verification, compiled: the paper's instances put through the general compiler."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, TypeVar

from ..compiler.compiled import CompiledProtocol, build
from ..compiler.resources import Resources, count_resources
from ..compiler.tabulate import Setup
from ..network.inputs import Inputs, input_bits
from ..network.load import NetworkLike, as_network
from ..network.model import Network
from ..party.api import PartyProgram
from ..party.lab import Shared
from ..party.traffic import Cost, Meter, side_by_side
from ..protocols.solitude import PAPER, Guess, Split, Variant, qsv_prime_output, variant_named
from ..support.display import Displayable, Summary, Table, counted, listed
from ..support.errors import InputError
from ..support.limits import MAX_PAPER_BOUND, MAX_PAPER_PARTIES, checked_bound
from ..support.progress import track

T = TypeVar("T")


def guess_name(guess: Guess) -> str:
    h, m = guess
    return f"h={h}" if m is None else f"h={h}, m={m}"


@dataclass(frozen=True, eq=False, repr=False)
class Instance(CompiledProtocol):
    """One run of Q_{h,m}: h guesses the number of contenders, and m (None if lean) that of the parties."""

    h: int
    m: int | None

    def decode(self, key: str) -> tuple[bool, ...]:
        """Each party's verdict, from a key of Aer's `get_counts()`."""
        return tuple(bool(outcome["verdict"]) for outcome in super().decode(key))

    def _literals(self, name: str) -> list[int]:
        """One bit of the outcome, at every party."""
        return [outcome[name].literal for outcome in self._decoder.outputs]

    def _end_of_step(self, step: int) -> int:
        """The position of the first instruction of a later step."""
        steps = self._layout.steps
        return next((position for position, label in enumerate(steps) if int(label) > step), len(steps))

    def _title(self) -> str:
        return f"Instance {guess_name((self.h, self.m))}"


class UnknownGuessError(InputError, KeyError):
    __str__ = InputError.__str__


class ByGuess(Mapping[Guess, T]):
    """A mapping keyed (h, m). In the lean variant m is None, and h alone will do."""

    def __init__(self, items: Mapping[Guess, T]) -> None:
        self._items = dict(items)

    def __getitem__(self, guess: Any) -> T:
        key = guess if isinstance(guess, tuple) else (guess, None)
        if key not in self._items:
            raise UnknownGuessError(f"There is no instance {guess!r}. The guesses are {listed(list(self), 12)}.")
        return self._items[key]

    def __iter__(self) -> Iterator[Guess]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return f"{{{listed([f'{guess}: {item!r}' for guess, item in self._items.items()], 12)}}}"


@dataclass(frozen=True, eq=False, repr=False)
class Program(Displayable):
    """QSV for one network and input: a circuit for each guess, and T₀ beside them."""

    network: Network
    inputs: tuple[int, ...]
    bound: int
    variant: str
    reuse_qubits: bool
    instances: ByGuess[Instance]
    _nobody: tuple[bool, ...]
    """Each party's output of T₀."""
    _stored_shared_cost: Cost | None = None
    """Set for a program that was loaded from files."""

    def replay(self, result: Any, delay_seed: int | None = None) -> dict[str, bool]:
        """Each party's answer in the first shot of `result`, by passing all the messages again.

        With `delay_seed` the links are asynchronous, with random delays from that seed.
        """
        splits = self._splits(result, delay_seed, by_messages=True)
        return {name: split.alone for name, split in zip(self.network.names, splits, strict=True)}

    def _splits(self, result: Any, delay_seed: int | None, by_messages: bool = False) -> list[Split]:
        """Each party's output of QSV′ in the first shot of `result`."""
        by_messages = by_messages or delay_seed is not None
        nobody: Sequence[bool] = self._nobody
        if by_messages:
            nobody = self._classical(variant_named(self.variant).shared["t0"]).run_classically(None, delay_seed).outputs
        outcomes = {}
        for guess, instance in self.instances.items():
            key = result.instances[guess].key
            outcomes[guess] = (
                instance.replay(key, delay_seed).outputs if by_messages else CompiledProtocol.decode(instance, key)
            )
        return [
            qsv_prime_output(y0, {guess: outputs[party] for guess, outputs in outcomes.items()})
            for party, y0 in enumerate(nobody)
        ]

    def _classical(self, program: PartyProgram) -> Setup:
        return Setup(program, self.network, self.inputs, self.bound)

    @cached_property
    def _shared_cost(self) -> Cost:
        if self._stored_shared_cost is not None:
            return self._stored_shared_cost
        costs = []
        for program in variant_named(self.variant).shared.values():
            meter = Meter()
            costs.append(meter.cost(self._classical(program).run_classically(meter).rounds))
        return side_by_side(costs)

    @property
    def _cost(self) -> Cost:
        """The cost over all outcomes."""
        return side_by_side([self._shared_cost, *(each._cost for each in self.instances.values())])

    def __repr__(self) -> str:
        return (
            f"<Program: {self.variant} variant, {counted(self.network.size, 'party', 'parties')}, "
            f"bound {self.bound}, {counted(len(self.instances), 'instance')}>"
        )

    def _summary(self) -> Summary:
        rows = [
            (guess_name(guess), len(each._layout.round_ends), each.circuit.num_qubits, len(each.circuit.data))
            for guess, each in self.instances.items()
        ]
        return Summary(
            f"Solitude verification: {counted(len(rows), 'instance')}",
            [describe(self.network, self.inputs, self.bound, self.variant)],
            [Table(("instance", "rounds", "qubits", "operations"), rows)],
        )


def describe(network: Network, inputs: tuple[int, ...], bound: int, variant: str) -> str:
    contenders = [name for name, bit in zip(network.names, inputs, strict=True) if bit]
    return (
        f"{variant} variant, {counted(network.size, 'party', 'parties')}, bound {bound}, "
        f"contenders: {listed(contenders) or 'none'}"
    )


def check_variant_size(variant: Variant, parties: int, bound: int) -> None:
    if variant is PAPER and (parties > MAX_PAPER_PARTIES or bound > MAX_PAPER_BOUND):
        raise InputError(
            f"The paper variant is limited to {MAX_PAPER_PARTIES} parties and a bound of {MAX_PAPER_BOUND}; this "
            f"has {parties} and {bound}. Use the lean variant: --variant lean, or variant='lean'."
        )


def compile_solitude(
    network: NetworkLike, inputs: Inputs, bound: int | None = None, variant: str = "paper", reuse_qubits: bool = True
) -> Program:
    """Compile the protocol that decides whether exactly one party has the input 1.

    Args:
        network: A `Network`, a networkx graph, or anything that `load_network` takes.
        inputs: A bit for each party, as a string, a sequence, an array or a mapping from names.
        bound: The bound N on the number of parties that all of them know. The default is n.
        variant: "paper" or "lean".
        reuse_qubits: Measure garbage early and reuse its qubits. False gives the registers as written.
    """
    network = as_network(network)
    bits = input_bits(network, inputs)
    bound = checked_bound(bound, network.size)
    protocol = variant_named(variant)
    check_variant_size(protocol, network.size, bound)
    return compile_guesses(network, bits, bound, protocol, reuse_qubits, protocol.guesses(bound))


def compile_guesses(
    network: Network, inputs: tuple[int, ...], bound: int, variant: Variant, reuse: bool, guesses: list[Guess]
) -> Program:
    runs = {name: Setup(program, network, inputs, bound).run_classically() for name, program in variant.shared.items()}
    shared = [
        {name: Shared(run.outputs[party], run.rounds) for name, run in runs.items()} for party in range(network.size)
    ]
    instances = {}
    for m, group in groupby(track(guesses, "Compiling", len(guesses)), key=lambda guess: guess[1]):
        trace, blueprint = build(Setup(variant.instance(m), network, inputs, bound, shared), reuse)
        for h, _ in group:
            circuit = blueprint.circuit(f"lean_h{h}" if m is None else f"q_h{h}_m{m}", setting=h)
            instances[h, m] = Instance(network, circuit, blueprint.layout, blueprint.decoder, trace, h, m)
    return Program(network, inputs, bound, variant.name, reuse, ByGuess(instances), tuple(runs["t0"].outputs))


def parts_of(program: Program | CompiledProtocol) -> list[CompiledProtocol]:
    """The circuits of which one shot each makes a shot of `program`."""
    if isinstance(program, Program):
        return list(program.instances.values())
    if isinstance(program, CompiledProtocol):
        return [program]
    raise InputError(
        f"Expected a compiled program, not {type(program).__name__}. Call compile_solitude or compile_protocol first."
    )


def resources(program: Program | CompiledProtocol) -> Resources:
    """Rounds, qubits and bits sent, width, depth and gates, without simulating."""
    return count_resources(parts_of(program), program._cost, program.variant if isinstance(program, Program) else None)
