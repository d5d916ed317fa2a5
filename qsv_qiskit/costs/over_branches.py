"""What a program that reads costs: the most over its branches, and the mean."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from ..branches.outcomes import Outcome, Outcomes
from ..compiler.compiled import CompiledProtocol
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

_AMOUNTS = ("rounds", "qubits_sent", "bits_sent")


@dataclass(frozen=True, repr=False)
class BranchResources(Resources, kind="resources of branches"):
    """Each count is the most that any branch needs, of those that were followed. `seconds` is their mean."""

    mean: dict[str, float]
    """The `rounds`, `qubits_sent` and `bits_sent`, weighted by the chances of those branches."""
    branches: int
    unexplored: float
    """The chance of the branches that were not followed. They may need more."""
    mean_is_exact: bool = field(default=False, metadata=ADDED_LATER)
    """It is not if branches are left, or if a circuit is too large to walk for the lengths of its messages."""

    def on_fibre(self, time: str) -> str:
        which = " of the branches that were followed" * bool(self.unexplored)
        return f"On fibre a run{which} takes {self.mean['qubits_sent']:,.6g} ebits and {time} on average."

    def summary(self) -> Summary:
        general, (rounds, qubits, bits) = super().summary(), self.mean.values()
        which = " over those" if self.unexplored else ""
        up_to = "" if self.mean_is_exact else "up to "
        among = "branch" if self.branches == 1 else f"of {self.branches:,} branches"
        lines = [
            f"Each count is the most in any {among}.",
            f"On average{which}: {_of(rounds, 'round')}, {_of(qubits, 'qubit')} and {up_to}{_of(bits, 'bit')} sent",
        ]
        if self.cost.bits_slack:
            lines.append("The range of the bits takes each message at its shortest and longest, so it may be too wide.")
        if self.unexplored:
            lines.append(f"Branches with a chance of {self.unexplored:.1e} were not followed, and may need more.")
        return replace(general, lines=[*general.lines, *lines])


def _of(amount: float, unit: str) -> str:
    return f"{amount:,.6g} {unit if amount == 1 else unit + 's'}"


def resources_of_branches(outcomes: Outcomes, noise: Callable[[], LinkNoise]) -> BranchResources:
    """`noise` is asked for only if the lengths of messages depend on what is measured."""
    if not (total := sum(each.chance for each in outcomes.found)):
        raise InputError("No branch of this program was followed to its end. Raise branches=, or make it return.")
    counted_once = cache(resources_of)

    def of_branch(outcome: Outcome) -> Resources:
        own = [counted_once(each.program) for each in outcome.with_its_stages() if each.program]
        sent = [sum(getattr(each.cost, name) for each in own) for name in (*_AMOUNTS[1:], "bits_slack")]
        operations = sum((Counter(each.operations) for each in own), Counter[str]())
        circuits = sum(each.circuits for each in own if each.width)
        return replace(_largest(own), circuits=circuits, cost=Cost(outcome.rounds, *sent), operations=operations)

    branches = list(map(of_branch, outcomes.found))
    weights = [each.chance / total for each in outcomes.found]
    mean = {
        name: sum(weight * getattr(each.cost, name) for weight, each in zip(weights, branches, strict=True))
        for name in _AMOUNTS
    }
    saved = _mean_bits_saved(outcomes, weights, noise)
    mean["bits_sent"] -= saved or 0
    return extended(
        _largest(branches),
        BranchResources,
        mean={name: float(f"{amount:.12g}") for name, amount in mean.items()},
        mean_is_exact=saved is not None and outcomes.is_complete and not outcomes.neglected,
        branches=len(branches),
        unexplored=outcomes.unexplored,
    )


def _mean_bits_saved(outcomes: Outcomes, weights: Sequence[float], noise: Callable[[], LinkNoise]) -> float | None:
    """By how many bits a run stays below the most of its branch, on average; None if that cannot be worked out."""
    shares: dict[CompiledProtocol, float] = defaultdict(float)
    for weight, outcome in zip(weights, outcomes.found, strict=True):
        for program in (each.program for each in outcome.with_its_stages() if each.program):
            for part in program.parts:
                shares[part] += weight
    try:
        return sum(share * mean_bits_saved(part, noise()) for part, share in shares.items() if _has_slack(part))
    except InputError as error:  # The circuit is too large to walk, or its noise has no exact result.
        warn(f'mean["bits_sent"] is only an upper bound, since the lengths of the messages vary. {error}')
        return None


def _has_slack(part: CompiledProtocol) -> bool:
    return part.tally().known.bits_slack > 0


def mean_seconds(outcomes: Outcomes, timetable: Timetable) -> float:
    """The chance of a branch must not depend on the waits."""
    times = (each.chance * timetable.mean_seconds(_loads(each, 0), each.rounds) for each in outcomes.found)
    return sum(times) / sum(each.chance for each in outcomes.found)


def _loads(outcome: Outcome, rounds_before: int) -> Counter[tuple[int, Link]]:
    before = rounds_before + outcome.rounds_before
    own = loads_of(outcome.program.parts if outcome.program else (), before)
    return sum((_loads(inner, before) for _, inner in outcome.stages), own)


def _largest(counts: Sequence[Resources]) -> Resources:
    rounds, qubits, bits = (max(getattr(each.cost, name) for each in counts) for name in _AMOUNTS)
    fewest_bits, operations = min(each.cost.bits_sent - each.cost.bits_slack for each in counts), Counter[str]()
    for each in counts:
        operations |= Counter(each.operations)
    return Resources(
        variant=None,
        circuits=max(each.circuits for each in counts),
        cost=Cost(rounds, qubits, bits, bits - fewest_bits),
        width=max(each.width for each in counts),
        qubits_per_party=max(each.qubits_per_party for each in counts),
        depth=max(each.depth for each in counts),
        operations=dict(operations.most_common()),
        preshared_qubits=max(each.preshared_qubits for each in counts),
    )
