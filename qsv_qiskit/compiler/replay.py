"""Feed one shot's outcomes to the parties, and let them exchange their messages."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..party.bits import ONE, ZERO, Bit
from ..party.lab import Lab, Shared, Wire
from ..party.setup import Setup
from ..party.traffic import Cost, Log, Message
from .decoder import Outputs


class Replay(NamedTuple):
    outputs: Outputs
    cost: Cost
    messages: list[Message]
    steps: list[tuple[int, str]]
    """The first party's steps, with the round in which each began."""


class ReplayLab(Lab):
    def __init__(self, shared: Mapping[str, Shared], outcomes: Iterable[int]) -> None:
        super().__init__(shared)
        self._outcomes: Iterator[int] = iter(outcomes)

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        """The circuit has already done the quantum part."""

    def measure(self, wire: Wire, into: str) -> Bit:
        return ONE if next(self._outcomes) else ZERO


def replay(setup: Setup, outcomes: Sequence[Iterable[int]], delay_seed: int | None = None) -> Replay:
    """`outcomes` has each party's own measurement results, in the order of its program."""
    labs, log = [ReplayLab(setup.shared_with(party), own) for party, own in enumerate(outcomes)], Log()
    outputs, rounds = setup.run(labs, log, delay_seed=delay_seed)
    return Replay(tuple(outputs), log.tally(rounds).value(), log.messages, labs[0].steps)
