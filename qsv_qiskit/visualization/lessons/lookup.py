"""Find the lesson for a walkthrough, by the very function that its parties run."""

from collections.abc import Callable
from functools import partial

from qiskit.quantum_info import Statevector

from ... import library
from ...party.api import Party
from ...party.preshared import PRESHARED, InitialQubits
from ...party.setup import Setup
from ...protocols.coins import coin_flip
from ...protocols.linear import linear_election, linear_instance
from ...protocols.no_guess import no_guess_instance
from ...solitude.program import Instance
from ..walkthrough import Walkthrough
from .elections import TkmLesson, WElectionLesson
from .games import ChshLesson, MerminLesson
from .graph_state import GraphStateLesson
from .lesson import Lesson, LibraryLesson, StoryEnding
from .linear_election import LinearInstanceLesson, LinearSurveyLesson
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
    linear_election: LinearSurveyLesson,
    no_guess_instance: NoGuessLesson,
}


def lesson_of(walk: Walkthrough) -> Lesson:
    """The lesson of the protocol that all parties run, if we know it and it fits; and otherwise the plain one."""
    if isinstance(walk.compiled, Instance):
        return InstanceLesson(walk)
    if all(isinstance(program, partial) and program.func is linear_instance for program in walk.setup.programs):
        return LinearInstanceLesson(walk)
    for program, lesson_type in _LESSONS.items():
        if all(own_program is program for own_program in walk.setup.programs):
            lesson = lesson_type(walk)
            if lesson.fits() and _has_its_own_shared_state(program, walk.setup):
                return lesson
    return Lesson(walk)


def _has_its_own_shared_state(program: Callable[[Party], object], setup: Setup) -> bool:
    """Whether the parties share the state that the library gives this program, if it gives any."""
    makers = [example.preshared for example in library.EXAMPLES.values() if example.program is program]
    if not makers or makers[0] is None:
        return True
    expected = InitialQubits.of_state(makers[0](setup.network.size), PRESHARED, setup.network)
    actual = setup.initial_qubits
    if actual is None or actual.qubits != expected.qubits:
        return False
    return actual.gates == expected.gates or _state_of(actual).equiv(_state_of(expected))


def _state_of(initial: InitialQubits) -> Statevector:
    state = Statevector.from_int(0, (2,) * len(initial.qubits))
    for gate, qubits in initial.gates:
        state = state.evolve(gate, list(qubits))
    return state


def ending_of(lesson: Lesson) -> StoryEnding:
    """What came of a branch. The protocol's reasons are left out where faults or noise may have overturned them."""
    walk = lesson.walk
    if walk.setup.is_disturbed or walk.faults.break_off is not None:
        return lesson.plain_ending()
    if walk.is_noisy and isinstance(lesson, LibraryLesson):
        return lesson.ending()._replace(reasons=())
    return lesson.ending()
