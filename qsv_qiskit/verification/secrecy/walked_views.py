"""Views as the walk finds them: each classical view that can occur, with its chance and the state of the qubits in it.

The trace distance is a sum over the classical views. Each is compared relative to its own chance, so that a rare one
counts as much as any other. Branches that the coalition cannot tell apart are added up, though, and a very faint one is
lost in the rounding of that sum. Where there is such a branch, equal views are not taken for a proof.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import itemgetter
from typing import NamedTuple, Self

from ...branches.outcomes import Outcome, Outcomes
from ...network.model import Network
from ...simulation.walking.branch_groups import TOLERANCE
from ...simulation.walking.columns import SURELY_ROUNDING
from ...support.display import counted, listed
from .mixtures import Mixture
from .stage_ends import first_blind_round
from .telling_parts import ClassicalChances
from .views import ClassicalView, Exposure, MemberView, Separation, joined

_SURELY_DIFFERENT = 1e-6
"""A classical view differs between two cases if it does so by this share of its chance, however rare it is."""
_FAINTEST_SHARE = 1e-9
"""Branches with a smaller share of those that look alike might differ unseen."""


class _Piece(NamedTuple):
    """The outcome of the main program, or of one sub-protocol of a stage."""

    stage: str
    rounds_before: int
    outcome: Outcome


class _Branches(NamedTuple):
    """The branches in which the coalition has one classical view."""

    chance: float
    qubits: Mixture | None
    """The state of its qubits, with that chance as its trace; or None if it holds none."""


_NO_BRANCHES = _Branches(0.0, None)


class WalkedView:
    """A coalition's view of one case after one round, from the outcomes of a watched run."""

    def __init__(self, outcomes: Outcomes, members: Sequence[int], network: Network, is_noisy: bool) -> None:
        """Sort the outcomes by their classical views. One in which noise has broken the run off has no view."""
        self._network = network
        in_step = [outcome for outcome in outcomes.found if not outcome.is_out_of_step]
        broken_off = [outcome.chance for outcome in outcomes.found if outcome.is_out_of_step]
        self.unexplored = outcomes.unexplored + math.fsum(broken_off)
        self._is_whole = outcomes.is_complete and not outcomes.neglected and not broken_off

        outcomes_by_view = defaultdict(list)
        for outcome in in_step:
            outcomes_by_view[_classical_view(outcome, members)].append(outcome)
        self._branches = {view: _added_up(alike) for view, alike in outcomes_by_view.items()}

        self.exposure = Exposure(blind_round=first_blind_round(outcomes_by_view))
        all_members = (member for view in outcomes_by_view for member in view)
        for member in {(id(member.sights), member.rounds_before): member for member in all_members}.values():
            self.exposure.add(member)

        # Noise has faint branches of its own, so under noise only the distance counts.
        faintest = 1.0 if is_noisy else min(map(_faintest_share, outcomes_by_view.values()), default=1.0)
        self._doubt = _doubt_about(outcomes, math.fsum(broken_off), faintest)

    def separation_from(self, other: Self) -> Separation:
        """Compare with the view of another case after the same round."""
        distances = []
        surpluses = []
        largest_share = 0.0
        for view in self._branches.keys() | other._branches.keys():
            mine = self._branches.get(view, _NO_BRANCHES)
            theirs = other._branches.get(view, _NO_BRANCHES)
            distance = _distance_between(mine, theirs)
            if _NO_BRANCHES is mine or _NO_BRANCHES is theirs:
                share = 1.0  # Even if its chance is too small for a float.
            else:
                share = distance / (max(mine.chance, theirs.chance) or 1.0)
            if share > SURELY_ROUNDING:
                distances.append(distance)
                surpluses.append(mine.chance - theirs.chance)
                largest_share = max(largest_share, share)

        found = math.fsum(distances)
        slack = (self.unexplored + other.unexplored) / 2
        if not slack:
            # What a rare view gains, the common ones lose, although too little of their own chance to show.
            found += abs(math.fsum(surpluses)) / 2
        found = min(1.0, found)
        differs_in_some_view = self._is_whole and other._is_whole and largest_share > _SURELY_DIFFERENT
        doubt = self._doubt or other._doubt
        if doubt is None and largest_share:
            doubt = f"the views differ by {found:.1e}, which is too little to tell from an error of rounding"
        return Separation(found, slack, is_real=differs_in_some_view or found - slack > TOLERANCE, doubt=doubt)

    def what_differs_from(self, other: Self) -> str:
        """Name a few parts of the classical view that do all that it can to tell the cases apart, and any qubits."""
        chances = ClassicalChances(self._chances(), other._chances())
        classical_distance = chances.distance(chances.occasions)
        sentences = []
        if classical_distance:
            texts, first_chance, second_chance = chances.most_telling(chances.fewest_occasions())
            clauses = [occasion.told(self._network, text) for occasion, text in texts.items()]
            sentences.append(
                f"This has the chance {first_chance:.6g} in the first case and {second_chance:.6g} in the second: "
                f"{joined(clauses)}."
            )
        gain_by_view = {
            view: _gain_from_qubits(mine, other._branches.get(view)) for view, mine in self._branches.items()
        }
        if math.fsum(gain_by_view.values()) > classical_distance * _SURELY_DIFFERENT:
            sentences.append(self._on_qubits(max(gain_by_view, key=gain_by_view.__getitem__)))
        return " ".join(sentences) or "A view whose chance is too small for a float occurs in one of them alone."

    def _chances(self) -> dict[ClassicalView, float]:
        return {view: branches.chance for view, branches in self._branches.items()}

    def _on_qubits(self, view: ClassicalView) -> str:
        """Say who holds the qubits in a classical view in which they differ."""
        qubit_counts: dict[int, int] = defaultdict(int)
        for member in view:
            qubit_counts[member.party] += member.sights.qubit_count
        holdings = [
            f"{counted(count, 'qubit')} at party {self._network.names[party]!r}"
            for party, count in qubit_counts.items()
            if count
        ]
        return f"Given all else that it has seen, the state of its qubits differs: {listed(holdings)}."


def _pieces_of(outcome: Outcome, stage: str = "", rounds_before: int = 0) -> Iterator[_Piece]:
    """An outcome, and those of its stages at any depth. Their order does not depend on that of any party's labels."""
    yield _Piece(stage, rounds_before, outcome)
    for path, inner in sorted(outcome.stages, key=itemgetter(0)):
        yield from _pieces_of(inner, stage + path, rounds_before + inner.rounds_before)


def _classical_view(outcome: Outcome, members: Sequence[int]) -> ClassicalView:
    return tuple(
        MemberView(party, stage, rounds_before, piece.outputs[party].sights, piece.outputs[party].numbers)
        for stage, rounds_before, piece in _pieces_of(outcome)
        for party in members
    )


def _added_up(outcomes: Sequence[Outcome]) -> _Branches:
    """Mix the outcomes that have one classical view. The qubits of a stage are not entangled with any others."""
    states = []
    for outcome in outcomes:
        held = [piece.outcome.held for piece in _pieces_of(outcome)]
        if factors := [Mixture.of(qubits) for qubits in held if qubits]:
            states.append(reduce(Mixture.beside, factors).times(outcome.chance))
    chance = math.fsum(outcome.chance for outcome in outcomes)
    return _Branches(chance, Mixture.sum_of(states) if states else None)


def _distance_between(first: _Branches, second: _Branches) -> float:
    """What one classical view adds to the trace distance."""
    if first.qubits is None or second.qubits is None:
        return abs(first.chance - second.chance) / 2
    return first.qubits.distance_to(second.qubits)


def _gain_from_qubits(first: _Branches, second: _Branches | None) -> float:
    """What the qubits in one classical view add to the distance that its chances give; or 0, if that is rounding."""
    if second is None:
        return 0.0
    gain = _distance_between(first, second) - abs(first.chance - second.chance) / 2
    return gain if gain > SURELY_ROUNDING * max(first.chance, second.chance) else 0.0


def _faintest_share(outcomes: Sequence[Outcome]) -> float:
    """The least share that some branches have of those with the same classical view, or had within a walk."""
    total = math.fsum(outcome.chance for outcome in outcomes)
    shares = [outcome.chance / (total or 1.0) for outcome in outcomes]
    for outcome in outcomes:
        shares += [ending.faintest_share for piece in outcome.with_its_stages() for _, ending in piece.endings]
    return min(shares)


def _doubt_about(outcomes: Outcomes, broken_off: float, faintest_share: float) -> str | None:
    """Why a view that is made of these outcomes may lack something; or None."""
    if broken_off:
        return f"noise puts the parties out of step with chance {broken_off:.3g}, and what they see then is not defined"
    if not outcomes.is_complete:
        return f"a chance of {outcomes.unexplored:.1e} is unexplored; raise branches=, or allow for it with at_most="
    if outcomes.neglected:
        return f"an amplitude of {outcomes.neglected:.1e} is too small to follow, and is no error of rounding"
    if faintest_share < _FAINTEST_SHARE:
        return (
            f"some branches have a share of only {faintest_share:.1e} of those that look alike, so rounding could hide "
            "a leak in them; allow for that with at_most=1e-9"
        )
    return None
