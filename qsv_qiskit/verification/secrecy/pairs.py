"""Choose the cases to compare, and find the round in which two of them are furthest apart.

Few rounds need a look. While nothing reaches the coalition, it only works on what it has, which cannot bring two views
further apart. And a view without qubits is a part of the view at the end. So it is enough to compare at the end, and
after each round in which something arrives while the coalition holds qubits.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from ...party.audit.fingerprint import Fingerprints
from ...party.messages import own_copy
from ...results.decoder import Outputs
from ...support.errors import InputError, brief
from ...support.values import frozen, leaves
from ..cases import case_text, naming_the_case
from .views import Gap, View

V = TypeVar("V", bound=View)

Reveals = Callable[[Outputs], object]
END = None
"""In place of a round: the end of the run."""

_SAME_DISTANCE = 1e-6
"""A round counts as one in which the distance is largest if it falls short by no more than this share."""


def groups_of(cases: Sequence[Outputs], members: Sequence[int], reveals: Reveals | None) -> list[list[Outputs]]:
    """Group the distinct cases in which the members have the same inputs, and `reveals` gives the same."""
    groups: dict[Hashable, dict[Hashable, Outputs]] = defaultdict(dict)
    for case in cases:
        known = [case[member] for member in members]
        if reveals is not None:
            known.append(_revealed(reveals, case))
        groups[tuple(map(_key_of, known))].setdefault(_identity_of(case), case)
    return [list(group.values()) for group in groups.values()]


def _revealed(reveals: Reveals, case: Outputs) -> object:
    """Call the user's function on a copy of the inputs."""
    try:
        revealed = reveals(own_copy(case))
    except Exception as error:
        raise InputError(
            f"reveals= failed with {error!r} on the inputs {case_text(case)}. It takes the tuple of inputs alone."
        ) from error
    if any(isinstance(leaf, Iterator) for leaf in leaves(revealed)):
        raise InputError(f"reveals= gave {brief(revealed)}, which equals nothing else. Turn it into a tuple.")
    return revealed


def _key_of(value: object) -> Hashable:
    """A key that is the same for equal values. One that has no hash goes by its content."""
    try:
        return frozen(value, is_ordered=False)
    except InputError:
        return Fingerprints().of(value)


def _identity_of(case: Outputs) -> Hashable:
    """A key that is the same only for a case that is listed twice. Any object but a plain value goes by its id."""
    are_plain = all(type(leaf) in (type(None), bool, int, float, str) for leaf in leaves(case))
    return repr(case) if are_plain else tuple(map(id, case))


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
    """Two cases, with the gaps between their views in the rounds that matter."""

    def __init__(self, first: CaseViews[V], second: CaseViews[V]) -> None:
        self.first = first
        self.second = second
        timelines = [case.after(END).timeline for case in (first, second)]
        self._rounds_without_qubits = []
        self._gaps: dict[int | None, Gap] = {}
        for round_number in sorted(timelines[0].arrivals | timelines[1].arrivals):
            if not any(timeline.holds_qubits_after(round_number) for timeline in timelines):
                self._rounds_without_qubits.append(round_number)
            elif not self.is_told_apart_for_sure:
                self._gaps[round_number] = self._gap_after(round_number)
        self._gaps[END] = self._gap_after(END)

    def _gap_after(self, round_number: int | None) -> Gap:
        return self.first.after(round_number).gap_to(self.second.after(round_number))

    @property
    def least(self) -> float:
        """The distance of the cases; or a lower bound on it, if some branches were not followed."""
        return max((gap.least for gap in self._gaps.values()), default=0.0)

    @property
    def most(self) -> float:
        """An upper bound on the distance. In the branches that were not followed, something may arrive in any round."""
        in_rounds_compared = max(gap.found + gap.slack for gap in self._gaps.values())
        return min(1.0, in_rounds_compared + 2 * self._gaps[END].slack)

    @property
    def is_told_apart_for_sure(self) -> bool:
        """Whether the distance is 1, which no other round or pair can exceed."""
        return self.least >= 1 - 1e-13

    @property
    def differs(self) -> bool:
        """Whether the views surely differ in some round, however little."""
        return any(gap.is_real for gap in self._gaps.values())

    @property
    def doubt(self) -> str | None:
        """Why the views might differ although no difference was found."""
        return next((gap.doubt for gap in self._gaps.values() if gap.doubt), None)

    def leak(self) -> Leak:
        """Find the first round in which the distance is largest, and say what differs there."""

        def is_largest(gap: Gap) -> bool:
            return gap.least >= self.least * (1 - _SAME_DISTANCE) and (gap.is_real or not self.differs)

        # The gaps are in the order of their rounds. Without qubits, a later view tells all that an earlier one does.
        round_number = next((number for number, gap in self._gaps.items() if is_largest(gap)), END)
        earlier = [number for number in self._rounds_without_qubits if round_number is END or number < round_number]
        place = bisect_left(earlier, True, key=lambda number: is_largest(self._gap_after(number)))
        if place < len(earlier):
            round_number = earlier[place]
        explanation = self.first.after(round_number).what_differs_from(self.second.after(round_number))
        return Leak(round_number, max(self.least, self._gap_after(round_number).least), explanation)
