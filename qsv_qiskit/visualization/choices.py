"""Which branch of a circuit the explorer shows: a numbered one, or one whose outcomes the user picked."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..branches.one_branch import Choose, at_random, follow
from ..compiler.compiled import CompiledProtocol, parse_circuits
from ..simulation.actions import Action, Measurement, Store
from ..support.errors import InputError

_DRAWS = 4


class Choice(NamedTuple):
    outcome: int
    chances: dict[int, float]
    """Of the possible outcomes, given the earlier ones."""


@dataclass(frozen=True)
class Branch:
    states: dict[int, dict[int, complex]]
    """The amplitudes before some of the instructions."""
    key: str
    readings: dict[int, Choice]
    """By the position of the measurement."""
    skipped: tuple[Action, ...]
    """The gates whose conditions were false."""

    @property
    def outcomes(self) -> dict[int, int]:
        return {position: reading.outcome for position, reading in self.readings.items()}


def branch_of(compiled: CompiledProtocol, stops: Iterable[int], choose: Choose) -> Branch:
    readings: dict[int, Choice] = {}

    def noted(action: Measurement, chances: dict[int, float]) -> int:
        readings[action.position] = Choice(choose(action, chances), chances)
        return readings[action.position].outcome

    stops = sorted(stops)
    states, clbits = follow(compiled, stops, noted)
    key = "".join(str(clbits[clbit]) for clbit in reversed(range(compiled.num_clbits)))
    return Branch(dict(zip(stops, states, strict=True)), key, readings, _skipped(compiled, readings))


def _skipped(compiled: CompiledProtocol, readings: Mapping[int, Choice]) -> tuple[Action, ...]:
    (listing,) = parse_circuits([compiled])
    clbits, skipped = defaultdict[int, int](int), []
    for action in listing.actions:
        if isinstance(action, Measurement):
            clbits[action.clbit] = readings[action.position].outcome
        elif isinstance(action, Store):
            clbits[action.clbit] = listing.logic.value(action.value, clbits)
        elif not listing.logic.value(action.condition, clbits):
            skipped.append(action)
    return tuple(skipped)


def numbered_branch(compiled: CompiledProtocol, stops: Iterable[int], number: int) -> Branch:
    """Branch 0 is the one of a few that skips the least. Any other number seeds the measurements."""
    if number:
        return branch_of(compiled, stops, at_random(number))
    # A gate that waits for many checks to pass is too rare to be drawn, so all 0 and all 1 are tried too.
    rules: list[Choose] = [lambda _, chances: min(chances), lambda _, chances: max(chances)]
    tried = (branch_of(compiled, stops, rule) for rule in (*rules, *map(at_random, range(_DRAWS))))
    return min(tried, key=lambda branch: sum(len(gate.qubits) for gate in branch.skipped))


def keeping(outcomes: Mapping[int, int]) -> Choose:
    """The outcome at each position, unless the earlier ones rule it out."""
    return lambda action, chances: own if (own := outcomes[action.position]) in chances else min(chances)


def as_in(key: str) -> Choose:
    def choose(action: Measurement, chances: dict[int, float]) -> int:
        if (outcome := int(key.replace(" ", "")[-1 - action.clbit])) not in chances:
            raise InputError("This outcome needs noise, so it has no pure state. Explore a run without noise.")
        return outcome

    return choose
