"""Feed one shot's outcomes to the parties, and let them exchange their messages."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..party.bits import ONE, ZERO, Bit
from ..party.lab import Lab, Role, Shared, Wire
from ..party.lockstep import Service
from ..party.messages import own_copy
from ..party.setup import Setup
from ..party.traffic import Cost, Log, Message
from ..support.errors import InputError
from .decoder import Outputs


class Replay(NamedTuple):
    outputs: Outputs
    cost: Cost
    messages: list[Message]
    steps: list[tuple[int, str]]
    """The first party's steps, with the round in which each began."""


class Answers(NamedTuple):
    """What makes a run one branch of a program that uses real values."""

    coins: Sequence[Sequence[int]]
    """For each party."""
    stages: Sequence[tuple[list[object], int]]
    """The replies to each stage, and its rounds."""
    fits: Callable[[Sequence[Iterable[int]]], bool]
    """Whether these outcomes give what the parties read."""


class ReplayLab(Lab):
    def __init__(self, shared: Mapping[str, Shared], outcomes: Iterable[int], coins: Iterable[int] | None) -> None:
        tosses = iter(coins or ())
        super().__init__(shared, None if coins is None else lambda _: next(tosses))
        self._outcomes: Iterator[int] = iter(outcomes)

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        """The circuit has already done the quantum part."""

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        return ONE if next(self._outcomes) else ZERO


class _Stages(Service):
    def __init__(self, stages: Iterable[tuple[list[object], int]]) -> None:
        self._stages = iter(stages)

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        return own_copy(next(self._stages))


def replay(
    setup: Setup, outcomes: Sequence[Iterable[int]], delay_seed: int | None, answers: Answers | None, log: Log
) -> Replay:
    """`outcomes` has each party's own measurement results, in the order of its program."""
    if answers and not answers.fits(outcomes):
        raise InputError(
            "These circuits are of one branch, and this outcome is of another. Use the result's first_shot."
        )
    labs = [
        ReplayLab(setup.shared_with(party), own, answers and answers.coins[party]) for party, own in enumerate(outcomes)
    ]
    outputs, rounds = setup.run(labs, log, answers and _Stages(answers.stages), delay_seed=delay_seed)
    return Replay(tuple(outputs), log.tally(rounds).value(), log.messages, labs[0].steps)
