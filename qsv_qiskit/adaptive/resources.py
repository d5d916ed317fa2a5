"""What a program that reads costs: the most over its branches, and the mean."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from ..branches.outcomes import Outcome, Outcomes
from ..compiler.resources import Resources, resources_of
from ..network.wiring import Link
from ..noise.waiting import Timetable, loads_of
from ..party.traffic import Cost
from ..support.display import Summary, counted
from ..support.errors import InputError
from ..support.values import extended

_AMOUNTS = ("rounds", "qubits_sent", "bits_sent")


@dataclass(frozen=True, repr=False)
class BranchResources(Resources, kind="resources of branches"):
    """Each count is the most that any branch needs, of those that were followed. `seconds` is their mean."""

    mean: dict[str, float]
    """The `rounds`, `qubits_sent` and `bits_sent`, weighted by the chances of those branches."""
    branches: int
    unexplored: float
    """The chance of the branches that were not followed. They may need more."""

    def on_fibre(self, time: str) -> str:
        which = " of the branches that were followed" * bool(self.unexplored)
        return f"On fibre a run{which} takes {self.mean['qubits_sent']:,.6g} ebits and {time} on average."

    def summary(self) -> Summary:
        general, (rounds, qubits, bits) = super().summary(), self.mean.values()
        lines = [
            f"Each count is the most in any of {counted(self.branches, 'branch', 'branches')}.",
            f"On average: {rounds:,.6g} rounds, {qubits:,.6g} qubits and up to {bits:,.6g} bits sent",
        ]
        if self.unexplored:
            lines.append(f"Branches with a chance of {self.unexplored:.1e} were not followed, and may need more.")
        return replace(general, lines=[*general.lines, *lines])


def resources_of_branches(outcomes: Outcomes) -> BranchResources:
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
        name: float(f"{sum(w * getattr(each.cost, name) for w, each in zip(weights, branches, strict=True)):.12g}")
        for name in _AMOUNTS
    }
    return extended(
        _largest(branches), BranchResources, mean=mean, branches=len(branches), unexplored=outcomes.unexplored
    )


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
