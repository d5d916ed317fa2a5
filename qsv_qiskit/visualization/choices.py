"""Which branch of a circuit the explorer shows: a numbered one, or one whose outcomes the user picked.

A *branch* is one combination of measurement outcomes. The circuit is simulated once for it, and at each measurement a
`Choose` function picks one of the outcomes that are then possible. A *position* is the index of an instruction.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..branches.one_branch import Choose, at_random, follow
from ..compiler.compiled import CompiledProtocol, parse_circuits
from ..simulation.actions import Action, Measurement, Store
from ..support.errors import InputError

_RANDOM_TRIES = 4


class Choice(NamedTuple):
    """What one measurement gave in a branch, and what it could have given."""

    outcome: int
    chances: dict[int, float]
    """Of the possible outcomes, given the earlier ones."""


@dataclass(frozen=True)
class Branch:
    """What a circuit does in one branch."""

    states: dict[int, dict[int, complex]]
    """The state just before some of the positions, as an amplitude for each basis string."""
    key: str
    """All clbits at the end, as in Qiskit's counts: clbit 0 is the last character."""
    choices: dict[int, Choice]
    """By the position of the measurement."""
    skipped: tuple[Action, ...]
    """The gates whose conditions were false."""

    @property
    def outcomes(self) -> dict[int, int]:
        """The outcome of the measurement at each position."""
        return {position: choice.outcome for position, choice in self.choices.items()}


def follow_branch(compiled: CompiledProtocol, stops: Iterable[int], choose: Choose) -> Branch:
    """Simulate the branch that `choose` picks, and keep its state before each of the positions `stops`."""
    choices: dict[int, Choice] = {}

    def choose_and_record(action: Measurement, chances: dict[int, float]) -> int:
        outcome = choose(action, chances)
        choices[action.position] = Choice(outcome, chances)
        return outcome

    stops = sorted(stops)
    states, clbits = follow(compiled, stops, choose_and_record)
    key = "".join(str(clbits[clbit]) for clbit in reversed(range(compiled.num_clbits)))
    return Branch(dict(zip(stops, states, strict=True)), key, choices, _skipped_gates(compiled, choices))


def _skipped_gates(compiled: CompiledProtocol, choices: Mapping[int, Choice]) -> tuple[Action, ...]:
    """The gates whose conditions are false, if the measurements give these outcomes."""
    (listing,) = parse_circuits([compiled])
    clbits: dict[int, int] = defaultdict(int)
    skipped = []
    # A store's value and a gate's condition are ints that name Boolean expressions in the clbits.
    for action in listing.actions:
        if isinstance(action, Measurement):
            clbits[action.clbit] = choices[action.position].outcome
        elif isinstance(action, Store):
            clbits[action.clbit] = listing.logic.value(action.value, clbits)
        elif not listing.logic.value(action.condition, clbits):
            skipped.append(action)
    return tuple(skipped)


def numbered_branch(compiled: CompiledProtocol, stops: Iterable[int], number: int) -> Branch:
    """The branch with this number, which seeds the measurements. Branch 0 is the one of a few that skips the least."""
    if number:
        return follow_branch(compiled, stops, at_random(number))
    # A gate that waits for many checks to pass is too rare to be drawn, so all 0 and all 1 are tried too.
    choosers: list[Choose] = [lambda _, chances: min(chances), lambda _, chances: max(chances)]
    choosers += [at_random(seed) for seed in range(_RANDOM_TRIES)]
    branches = (follow_branch(compiled, stops, choose) for choose in choosers)
    return min(branches, key=lambda branch: sum(len(gate.qubits) for gate in branch.skipped))


def choose_preferring(outcomes: Mapping[int, int]) -> Choose:
    """A `Choose` that takes the given outcome at each position, unless the earlier outcomes rule it out."""

    def choose(action: Measurement, chances: dict[int, float]) -> int:
        preferred = outcomes[action.position]
        return preferred if preferred in chances else min(chances)

    return choose


def choose_from_key(key: str) -> Choose:
    """A `Choose` that repeats a shot, given its key in Qiskit's counts. It refuses an outcome that cannot occur."""
    clbits = key.replace(" ", "")[::-1]

    def choose(action: Measurement, chances: dict[int, float]) -> int:
        outcome = int(clbits[action.clbit])
        if outcome not in chances:
            raise InputError("This outcome needs noise, so it has no pure state. Explore a run without noise.")
        return outcome

    return choose
