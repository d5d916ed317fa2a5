"""What a program that uses real values costs: the most over its branches, and the mean.

Such a program has no one circuit. Each outcome of a search has its own, and one more for each sub-protocol of its
stages. Those are counted and added up to the cost of that branch, and the branches are then compared. For example, a
loop that sends a qubit in each try, and succeeds with chance 1/2, sends 2 on average; its most is that of the longest
branch that was followed.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from ..branches.outcomes import Outcome, Outcomes
from ..compiler.compiled import Compiled, CompiledProtocol
from ..network.wiring import Link
from ..noise.links import LinkNoise
from ..noise.waiting import Timetable, loads_of
from ..party.traffic import Cost
from ..support.display import Summary
from ..support.encoding import ADDED_LATER
from ..support.errors import InputError, warn
from ..support.values import extended
from .message_lengths import mean_bits_saved
from .resources import Resources, resources_of

_AVERAGED_COSTS = ("rounds", "qubits_sent", "bits_sent")


@dataclass(frozen=True, repr=False)
class BranchResources(Resources, kind="resources of branches"):
    """The resources of a program whose circuits differ from branch to branch.

    Each count is the most that any branch needs, of those that were followed. `seconds` is their mean.
    """

    mean: dict[str, float]
    """The `rounds`, `qubits_sent` and `bits_sent`, weighted by the chances of those branches."""
    branches: int
    """How many were followed to their end."""
    unexplored: float
    """The chance of the branches that were not followed. They may need more."""
    mean_is_exact: bool = field(default=False, metadata=ADDED_LATER)
    """It is not if branches are left, or if a circuit is too large to walk for the lengths of its messages."""

    def on_fibre(self, time: str) -> str:
        run = "a run of the branches that were followed" if self.unexplored else "a run"
        return f"On fibre {run} takes {self.mean['qubits_sent']:,.6g} ebits and {time} on average."

    def summary(self) -> Summary:
        """The summary of any resources, with the means and with what the counts leave open."""
        general = super().summary()
        any_branch = "any branch" if self.branches == 1 else f"any of {self.branches:,} branches"
        lines = [f"Each count is the most in {any_branch}.", self._line_on_means()]
        if self.cost.bits_slack:
            lines.append("The range of the bits takes each message at its shortest and longest, so it may be too wide.")
        if self.unexplored:
            lines.append(f"Branches with a chance of {self.unexplored:.1e} were not followed, and may need more.")
        return replace(general, lines=[*general.lines, *lines])

    def _line_on_means(self) -> str:
        rounds, qubits, bits = self.mean.values()
        opening = "On average over those" if self.unexplored else "On average"
        up_to = "" if self.mean_is_exact else "up to "
        sent = f"{_with_unit(qubits, 'qubit')} and {up_to}{_with_unit(bits, 'bit')} sent"
        return f"{opening}: {_with_unit(rounds, 'round')}, {sent}"


def _with_unit(amount: float, unit: str) -> str:
    """Write an amount such as "1 round" or "2.5 rounds"."""
    return f"{amount:,.6g} {unit if amount == 1 else unit + 's'}"


def resources_of_branches(outcomes: Outcomes, get_noise: Callable[[], LinkNoise]) -> BranchResources:
    """Count the resources of each outcome of a search, and give their maxima and means.

    `get_noise` is called only if the lengths of some messages depend on what is measured.
    """
    total_chance = sum(outcome.chance for outcome in outcomes.found)
    if not total_chance:
        raise InputError("No branch of this program was followed to its end. Raise branches=, or make it return.")
    count_once = cache(resources_of)  # Many branches share the circuits of a stage.
    branches = [_resources_of_branch(outcome, count_once) for outcome in outcomes.found]
    weights = [outcome.chance / total_chance for outcome in outcomes.found]

    mean = {}
    for name in _AVERAGED_COSTS:
        mean[name] = sum(weight * getattr(branch.cost, name) for weight, branch in zip(weights, branches, strict=True))
    # So far each message is counted at its longest.
    bits_saved = _mean_bits_saved(outcomes, weights, get_noise)
    mean["bits_sent"] -= bits_saved or 0

    return extended(
        _maxima(branches),
        BranchResources,
        mean={name: float(f"{amount:.12g}") for name, amount in mean.items()},  # Without its rounding error.
        mean_is_exact=bits_saved is not None and outcomes.is_complete and not outcomes.neglected,
        branches=len(branches),
        unexplored=outcomes.unexplored,
    )


def _programs_of(outcome: Outcome) -> list[Compiled]:
    """The compiled programs that ran in a branch: what the parties did outside their stages, and each sub-protocol."""
    return [piece.program for piece in outcome.with_its_stages() if piece.program]


def _resources_of_branch(outcome: Outcome, count: Callable[[Compiled], Resources]) -> Resources:
    """Add up the circuits, messages and operations of one branch. Its sizes are those of its largest circuit."""
    pieces = [count(program) for program in _programs_of(outcome)]
    cost = Cost(
        rounds=outcome.rounds,
        qubits_sent=sum(piece.cost.qubits_sent for piece in pieces),
        bits_sent=sum(piece.cost.bits_sent for piece in pieces),
        bits_slack=sum(piece.cost.bits_slack for piece in pieces),
    )
    operations = Counter[str]()
    for piece in pieces:
        operations += Counter(piece.operations)
    circuits_with_qubits = sum(piece.circuits for piece in pieces if piece.width)
    return replace(_maxima(pieces), circuits=circuits_with_qubits, cost=cost, operations=operations)


def _maxima(alternatives: Sequence[Resources]) -> Resources:
    """Take the largest value of each count. The range of the bits sent covers the ranges of all."""
    costs = [resources.cost for resources in alternatives]
    most_bits = max(cost.bits_sent for cost in costs)
    fewest_bits = min(cost.bits_sent - cost.bits_slack for cost in costs)
    most_operations = Counter[str]()
    for resources in alternatives:
        most_operations |= Counter(resources.operations)
    return Resources(
        variant=None,
        circuits=max(resources.circuits for resources in alternatives),
        cost=Cost(
            rounds=max(cost.rounds for cost in costs),
            qubits_sent=max(cost.qubits_sent for cost in costs),
            bits_sent=most_bits,
            bits_slack=most_bits - fewest_bits,
        ),
        width=max(resources.width for resources in alternatives),
        qubits_per_party=max(resources.qubits_per_party for resources in alternatives),
        depth=max(resources.depth for resources in alternatives),
        operations=dict(most_operations.most_common()),
        preshared_qubits=max(resources.preshared_qubits for resources in alternatives),
    )


def _mean_bits_saved(outcomes: Outcomes, weights: Sequence[float], get_noise: Callable[[], LinkNoise]) -> float | None:
    """By how many bits a run stays below the most of its branch, on average; None if that cannot be worked out."""
    mean_runs_of_circuit: dict[CompiledProtocol, float] = defaultdict(float)
    for weight, outcome in zip(weights, outcomes.found, strict=True):
        for program in _programs_of(outcome):
            for part in program.parts:
                mean_runs_of_circuit[part] += weight
    try:
        return sum(
            mean_runs * mean_bits_saved(part, get_noise())
            for part, mean_runs in mean_runs_of_circuit.items()
            if _has_messages_of_varying_length(part)
        )
    except InputError as error:  # The circuit is too large to walk, or its noise has no exact result.
        warn(f'mean["bits_sent"] is only an upper bound, since the lengths of the messages vary. {error}')
        return None


def _has_messages_of_varying_length(part: CompiledProtocol) -> bool:
    return part.tally().known.bits_slack > 0


def mean_seconds(outcomes: Outcomes, timetable: Timetable) -> float:
    """How long a run takes on fibre, on average over the branches. Their chances must not depend on the waits."""
    weighted_seconds = sum(
        outcome.chance * timetable.mean_seconds(_qubits_sent(outcome, 0), outcome.rounds) for outcome in outcomes.found
    )
    return weighted_seconds / sum(outcome.chance for outcome in outcomes.found)


def _qubits_sent(outcome: Outcome, rounds_before_caller: int) -> Counter[tuple[int, Link]]:
    """Count the qubits that a branch and its stages send, by the round of the whole run and by link."""
    rounds_before = rounds_before_caller + outcome.rounds_before
    sends = loads_of(outcome.program.parts if outcome.program else (), rounds_before)
    for _, subprotocol in outcome.stages:
        sends = sends + _qubits_sent(subprotocol, rounds_before)
    return sends
