"""Feed one shot's outcomes to the parties, and let them exchange their messages."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ..party.asynchronous import run_parties
from ..party.bits import ONE, ZERO, Bit
from ..party.lab import Lab, Qubit, Shared
from ..party.messages import map_leaves
from ..party.traffic import Cost, Message, Meter
from .tabulate import Setup


class Replay(NamedTuple):
    outputs: tuple[Any, ...]
    cost: Cost
    messages: list[Message]
    steps: list[tuple[int, str]]
    """The first party's steps, with the round in which each began."""


class ReplayLab(Lab):
    def __init__(self, shared: dict[str, Shared], outcomes: Iterable[Bit]) -> None:
        super().__init__(shared)
        self._outcomes: Iterator[Bit] = iter(outcomes)

    def new_qubits(self, qubits: tuple[Qubit, ...]) -> None:
        """The circuit has already done the quantum part."""

    def measure(self, qubit: Qubit, into: str) -> Bit:
        return next(self._outcomes)


def replay(
    setup: Setup, outcomes: Sequence[Iterable[int]], delay_seed: int | None = None, keep_log: bool = False
) -> Replay:
    """`outcomes` has each party's own measurement results, in the order of its program."""
    labs = [
        ReplayLab(setup.shared_with(party), (ONE if bit else ZERO for bit in own)) for party, own in enumerate(outcomes)
    ]
    meter = Meter(keep_log)
    outputs, rounds = run_parties(setup.network, setup.actors(labs), delay_seed, meter)
    return Replay(plain_values(tuple(outputs)), meter.cost(rounds), meter.log, labs[0].steps)


def plain_values(outputs: Any) -> Any:
    return map_leaves(outputs, lambda leaf: int(leaf) if isinstance(leaf, Bit) else leaf)
