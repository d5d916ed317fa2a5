"""The lessons of the library's elections."""

from ...support.display import counted
from ..walkthrough import SentMessage
from .lesson import Explanation, LibraryLesson, StoryEnding

_THIRDS_OF_A_PHASE = (
    Explanation(
        "spread the coins",
        "Each candidate has flipped a quantum coin. The parties pass on the set of coin values in superposition, and "
        "then measure only whether it has both values.",
    ),
    Explanation(
        "take the copies back",
        "Every copy returns, and is undone. If the coins agree, only the candidates are then entangled.",
    ),
    Explanation(
        "compare the numbers",
        "Each candidate has measured a number from 0 to 3. If the coins agreed it applied a gate first, by which k "
        "candidates cannot all draw the same. The largest number is passed on, and those who drew less drop out.",
    ),
)


class _ElectionLesson(LibraryLesson):
    """A protocol in which the leader outputs 1, and every other party 0."""

    why_one_leads: str

    def note_at(self, party: int, frame: int) -> str:
        return "leader" if frame == self.walk.frames and self.outputs[party] else ""

    def output_text(self, output: int) -> str:
        return "the role of leader" if output else "the role of follower"

    def ending(self) -> StoryEnding:
        leaders = [party for party in self.parties if self.outputs[party]]
        if len(leaders) != 1:
            how_many = counted(len(leaders), "leader")
            return StoryEnding(f"failed, with {how_many}", f"The election fails: there are {how_many}.")
        leader = self.called(leaders[0])
        return StoryEnding(f"{leader} leads", f"The one leader is {leader}.", [self.why_one_leads])


class WElectionLesson(_ElectionLesson):
    title = "Election from a W state"
    question = "Can parties that are all alike choose one leader, without sending anything?"
    closing = Explanation(
        "Measure",
        "The parties share a W state, in which exactly one qubit is 1, and each is as likely to be that one. Each "
        "party measures its qubit.",
    )
    why_one_leads = "It read the 1. Every term of the W state has just one, so all the others read 0."


class TkmLesson(_ElectionLesson):
    title = "The election of Tani, Kobayashi and Matsumoto"
    question = (
        "Can parties that are all alike choose one leader with certainty? All begin as candidates. In the phase k, "
        "which counts down to 2, at most k candidates become at most k − 1."
    )
    closing = Explanation("At the end: the leader", "The candidate that has not dropped out leads.")
    why_one_leads = "It is the only candidate that never drew less than another."

    def _third_of_phase(self, frame: int) -> int:
        """Whether the copies go out (0), the copies come back (1), or the numbers spread (2)."""
        rounds_done = frame - self.span_of(frame).rounds.start
        return rounds_done // (self.walk.setup.bound - 1)

    def in_round(self, frame: int) -> Explanation:
        heading, reason = _THIRDS_OF_A_PHASE[self._third_of_phase(frame)]
        return Explanation(f"Phase {self.span_of(frame).label}: {heading}", reason)

    def message_text(self, message: SentMessage) -> str:
        if not message.qubits:
            return f"largest number heard of: {sum(map(int, message.content))}"
        is_returning = self._third_of_phase(message.round) == 1
        return "a copy, going back" if is_returning else "the set of coin values heard of"
