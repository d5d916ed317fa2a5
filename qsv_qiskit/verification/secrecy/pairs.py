"""Find the round in which the views of two cases are furthest apart.

Few rounds need a look. While nothing reaches the coalition, it only works on what it has, which cannot bring two views
further apart. And a view without qubits is a part of the view at the end. So it is enough to compare at the end, and
after each round in which something arrives while the coalition holds qubits.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from ...results.decoder import Outputs
from ..cases import naming_the_case
from .views import CoalitionView, Separation

V = TypeVar("V", bound=CoalitionView)

END = None
"""In place of a round: the end of the run."""

_SAME_DISTANCE = 1e-6
"""A round counts as one in which the distance is largest if it falls short by no more than this share."""


class CaseViews(Generic[V]):
    """The views of one case, each of which is worked out when it is first asked for."""

    def __init__(self, inputs: Outputs, view_of: Callable[[Outputs, int | None], V]) -> None:
        self.inputs = inputs
        self._view_of = view_of
        self._views: dict[int | None, V] = {}

    def after(self, round_number: int | None) -> V:
        """The view after a round, or at the `END`."""
        if round_number not in self._views:
            with naming_the_case(self.inputs):
                self._views[round_number] = self._view_of(self.inputs, round_number)
        return self._views[round_number]


class Leak(NamedTuple):
    """Where two cases are furthest apart, and what differs there."""

    round: int | None
    distance: float
    explanation: str


class Pair(Generic[V]):
    """Two cases, with the separations between their views in the rounds that matter."""

    def __init__(self, first: CaseViews[V], second: CaseViews[V]) -> None:
        """Compare the views at the end, and after each round in which something arrives while qubits are held."""
        self.first = first
        self.second = second
        exposures = [case.after(END).exposure for case in (first, second)]
        self.involves_qubits = any(exposure.ever_holds_qubits for exposure in exposures)
        self._blind_round = exposures[0].blind_round or exposures[1].blind_round
        self._rounds_without_qubits = []
        self._separations: dict[int | None, Separation] = {}
        for round_number in sorted(exposures[0].arrivals | exposures[1].arrivals):
            if not any(exposure.holds_qubits_after(round_number) for exposure in exposures):
                self._rounds_without_qubits.append(round_number)
            elif not self.is_told_apart_for_sure:
                self._separations[round_number] = self._separation_after(round_number)
        self._separations[END] = self._separation_after(END)

    def _separation_after(self, round_number: int | None) -> Separation:
        return self.first.after(round_number).separation_from(self.second.after(round_number))

    @property
    def least(self) -> float:
        """The distance of the cases; or a lower bound on it, if some branches were not followed."""
        return max((separation.least for separation in self._separations.values()), default=0.0)

    @property
    def most(self) -> float:
        """An upper bound on the distance. In the branches that were not followed, something may arrive in any round."""
        if self._blind_round:
            return 1.0
        in_rounds_compared = max(separation.found + separation.slack for separation in self._separations.values())
        return min(1.0, in_rounds_compared + 2 * self._separations[END].slack)

    @property
    def is_told_apart_for_sure(self) -> bool:
        """Whether the distance is 1, which no other round or pair can exceed."""
        return self.least >= 1 - 1e-13

    @property
    def differs(self) -> bool:
        """Whether the views surely differ in some round, however little."""
        return any(separation.is_real for separation in self._separations.values())

    @property
    def doubt(self) -> str | None:
        """Why the views might differ although no difference was found."""
        if self._blind_round:
            return (
                f"in round {self._blind_round} the coalition sees a stage of random length end and gives up a qubit, "
                "so no view has both; let it wait for a round after that stage"
            )
        return next((separation.doubt for separation in self._separations.values() if separation.doubt), None)

    def leak(self) -> Leak:
        """Find the first round in which the distance is largest, and say what differs there."""

        def is_largest(separation: Separation) -> bool:
            return separation.least >= self.least * (1 - _SAME_DISTANCE) and (separation.is_real or not self.differs)

        # These are in the order of their rounds. Without qubits, a later view tells all that an earlier one does.
        round_number = next((number for number, separation in self._separations.items() if is_largest(separation)), END)
        earlier = [number for number in self._rounds_without_qubits if round_number is END or number < round_number]
        place = bisect_left(earlier, True, key=lambda number: is_largest(self._separation_after(number)))
        if place < len(earlier):
            round_number = earlier[place]
        explanation = self.first.after(round_number).what_differs_from(self.second.after(round_number))
        return Leak(round_number, max(self.least, self._separation_after(round_number).least), explanation)
