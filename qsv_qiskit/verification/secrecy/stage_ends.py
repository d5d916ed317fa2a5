"""Find the one kind of moment that no view shows: between the end of a stage and the turn that follows it.

Views are taken between rounds, but a member sees a stage end at the start of its turn. If the stage's length is random,
it may be the key to a qubit that the member passes on in that very turn. No view then has both the key and the qubit.
"""

from collections.abc import Iterable

from ...party.transcript import SightKind
from .views import ClassicalView, Exposure, Occasion


def first_blind_round(views: Iterable[ClassicalView]) -> int | None:
    """The first round in which a stage of random length ends while the coalition holds qubits and gives one up."""
    ends_by_view = [(view, _stage_ends_in(view)) for view in views]
    if not ends_by_view:
        return None
    certain_ends = set.intersection(*(ends for _, ends in ends_by_view))
    blind_rounds = [
        end.round for view, ends in ends_by_view for end in ends - certain_ends if _may_pass_a_qubit_on(view, end.round)
    ]
    return min(blind_rounds, default=None)


def _stage_ends_in(view: ClassicalView) -> set[Occasion]:
    if len({member.stage for member in view}) == 1:  # There is only the main program.
        return set()
    occasions = (occasion for member in view for occasion, _, _ in member.parts())
    return {occasion for occasion in occasions if occasion.kind is SightKind.END_OF_STAGE}


def _may_pass_a_qubit_on(view: ClassicalView, round_number: int) -> bool:
    """Whether the coalition starts a round with qubits, and gives up any: it may have swapped one into a new one."""
    exposure = Exposure()
    for member in view:
        exposure.add(member)
    gives_one_up = any(stop == round_number for _, stop in exposure.holding_times)
    return gives_one_up and exposure.holds_qubits_after(round_number - 1)
