"""Find the lesson for a walkthrough, by the very function that its parties run."""

from collections.abc import Callable

from ... import library
from ...party.api import Party
from ...protocols.coins import coin_flip
from ...protocols.no_guess import no_guess_instance
from ...solitude.program import Instance
from ..walkthrough import Walkthrough
from .elections import TkmLesson, WElectionLesson
from .games import ChshLesson, MerminLesson
from .graph_state import GraphStateLesson
from .lesson import Ending, Lesson
from .pairs import DistillationLesson, ParallelSwappingLesson, RemoteCnotLesson, SwappingLesson, TeleportationLesson
from .secrets import AnonymousTransmissionLesson, Bb84Lesson, SecretSharingLesson
from .solitude import CoinFlipLesson, InstanceLesson, NoGuessLesson

_LESSONS: dict[Callable[[Party], object], type[Lesson]] = {
    library.anonymous_transmission.anonymous_transmission: AnonymousTransmissionLesson,
    library.bb84.bb84: Bb84Lesson,
    library.chsh.chsh: ChshLesson,
    library.distillation.distillation: DistillationLesson,
    library.graph_state.graph_state: GraphStateLesson,
    library.mermin.mermin: MerminLesson,
    library.parallel_swapping.parallel_swapping: ParallelSwappingLesson,
    library.remote_cnot.remote_cnot: RemoteCnotLesson,
    library.secret_sharing.secret_sharing: SecretSharingLesson,
    library.swapping.swapping: SwappingLesson,
    library.teleportation.teleportation: TeleportationLesson,
    library.tkm.tkm_election: TkmLesson,
    library.w_election.w_election: WElectionLesson,
    coin_flip: CoinFlipLesson,
    no_guess_instance: NoGuessLesson,
}


def lesson_of(walk: Walkthrough) -> Lesson:
    """The lesson of the protocol that all parties run, if we know it and it fits; and otherwise the plain one."""
    if isinstance(walk.compiled, Instance):
        return InstanceLesson(walk)
    for program, lesson_type in _LESSONS.items():
        if all(own_program is program for own_program in walk.setup.programs):
            lesson = lesson_type(walk)
            if lesson.fits():
                return lesson
    return Lesson(walk)


def ending_of(lesson: Lesson) -> Ending:
    """What came of a branch. After a crash or a loss the protocol's reasons no longer hold, so none is given."""
    walk = lesson.walk
    if walk.setup.is_disturbed or walk.faults.break_off is not None:
        return lesson.plain_ending()
    return lesson.ending()
