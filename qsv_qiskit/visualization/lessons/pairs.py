"""The lessons of the library's protocols that give two parties a Bell pair, and then test it."""

from collections.abc import Sequence
from typing import Any

from ...library.teleportation import halves_agree
from ..walkthrough import SentMessage
from .lesson import Explanation, LibraryLesson, StoryEnding, basis_name

_CHOOSING_A_BASIS = (
    "To test the pair, the party with the input 1 tosses a coin for the basis X or Z, and tells the other. Only the "
    "halves of a Bell pair are sure to agree in both."
)


def _corrections(phase: Any, flip: Any) -> str:
    """The gates that a Bell measurement with these outcomes calls for."""
    gates = [name for name, is_needed in (("X", flip), ("Z", phase)) if int(is_needed)]
    return f"correct by {' and '.join(gates)}" if gates else "no correction needed"


class _PairLesson(LibraryLesson):
    """A protocol whose last step is "compare", in which two parties measure their halves in a common basis."""

    closing = Explanation("At the end: measure the halves", "Both measure in that basis, and output what they read.")
    why_they_agree: str

    def fits_the_protocol(self) -> bool:
        return len(self.parties_with_input()) == 1 and len(self.parties) == 2

    def message_text(self, message: SentMessage) -> str:
        if self.is_comparing(message.round):
            return self.message_while_comparing(message)
        return self.message_before_comparing(message)

    def message_while_comparing(self, message: SentMessage) -> str:
        return f"measure in the basis {basis_name(message.content)}"

    def message_before_comparing(self, message: SentMessage) -> str:
        raise NotImplementedError

    def is_comparing(self, frame: int) -> bool:
        return self.span_of(frame).label == "compare"

    def output_text(self, output: int) -> str:
        return f"the reading {output}"

    def ending(self) -> StoryEnding:
        (chooser,) = self.parties_with_input()
        announcements = [sent for sent in self.walk.messages if sent.link.tail == chooser]
        basis = basis_name(announcements[-1].content)
        if not halves_agree(self.outputs):
            reason = "The halves of a Bell pair never do, so the pair or a measurement was spoiled."
            return StoryEnding(
                f"the halves differ in {basis}", f"The two halves differ in the basis {basis}.", [reason]
            )
        answer = f"The two halves agree: both read {self.outputs[chooser]} in the basis {basis}."
        caveat = "One branch could be luck. It takes verify to show that without noise they agree in every branch."
        return StoryEnding(f"the halves agree in {basis}", answer, [self.why_they_agree, caveat], self.detail())

    def detail(self) -> str:
        """What the menu says of a branch in which the halves agree."""
        (chooser,) = self.parties_with_input()
        return f"both read {self.outputs[chooser]}"


class TeleportationLesson(_PairLesson):
    title = "Teleportation"
    question = (
        "Can a qubit get to another party without travelling itself? To test that for all states at once, the sender "
        "teleports half of a Bell pair, and keeps the other half to compare with."
    )
    why_they_agree = "The receiver's qubit now stands in for the teleported half, which never left the sender."
    _ROUNDS = (
        Explanation(
            "Share a Bell pair",
            "The sender makes two Bell pairs. Half of the first, “pair”, is to be teleported. Half of the second, "
            "“pair #2”, goes to the receiver, and says nothing yet about the first.",
        ),
        Explanation(
            "Measure, and send two bits",
            "The sender measures the qubit to be teleported together with its own half of the second pair. The state "
            "is now at the receiver, but for an X or a Z that the two outcomes name.",
        ),
        Explanation("Correct, and choose a basis", f"The receiver applies those gates. {_CHOOSING_A_BASIS}"),
    )

    def role(self, party: int) -> str:
        return "sender" if self.inputs[party] else "receiver"

    def in_round(self, frame: int) -> Explanation:
        return self._ROUNDS[frame - 1]

    def message_before_comparing(self, message: SentMessage) -> str:
        return "half of a Bell pair" if message.qubits else _corrections(*message.content)

    def detail(self) -> str:
        (outcomes,) = self.walk.messages_in(2)
        return f"{super().detail()}; {self.message_text(outcomes)}"


class RemoteCnotLesson(_PairLesson):
    title = "A CNOT between two parties"
    question = (
        "Can two parties apply a CNOT to qubits that never meet? They try it on |+⟩ and |0⟩, which it should turn "
        "into a Bell pair."
    )
    why_they_agree = "The CNOT has entangled two qubits, of which neither ever left its party."
    _ROUNDS = (
        Explanation(
            "Lend a copy of the control",
            "The party with the control makes a Bell pair, adds the control to one half, and measures that. The other "
            "half is then a copy of the control, flipped if the outcome is 1. It is sent with that outcome.",
        ),
        Explanation(
            "Apply the CNOT, and give up the copy",
            "The party with the target undoes the flip, and applies a CNOT from the copy. It measures the copy in the "
            "X basis, which shows nothing of the control but may flip its sign.",
        ),
        Explanation("Correct, and choose a basis", f"A Z on the control undoes a flipped sign. {_CHOOSING_A_BASIS}"),
    )

    def role(self, party: int) -> str:
        return "control" if self.inputs[party] else "target"

    def in_round(self, frame: int) -> Explanation:
        return self._ROUNDS[frame - 1]

    def message_before_comparing(self, message: SentMessage) -> str:
        if not message.qubits:
            return _corrections(phase=message.content, flip=0)
        _copy, flip = message.content
        return f"a copy of the control; {_corrections(phase=0, flip=flip)}"


class DistillationLesson(_PairLesson):
    title = "Entanglement distillation"
    question = (
        "Can two parties make one good Bell pair out of several that a link may have spoiled? They give up one pair to "
        "test another, and do the same again with two that have passed."
    )
    why_they_agree = "They are the halves of the pair that passed both levels of tests."

    def role(self, party: int) -> str:
        return "source" if self.inputs[party] else ""

    def in_round(self, frame: int) -> Explanation:
        """A round that sends a qubit shares a raw pair, and one that sends bits compares the outcomes of a test."""
        if self.is_comparing(frame):
            return Explanation("Choose a basis", _CHOOSING_A_BASIS)
        messages = self.walk.messages_in(frame)
        if any(message.qubits for message in messages):
            return Explanation("Share a raw pair", "The source makes a Bell pair, and sends half. Each test needs two.")
        if self.walk.setup.is_disturbed:
            verdict = "The first pair is kept only if they agree."
        elif len({int(message.content) for message in messages}) == 1:
            verdict = "They agree, so the first pair is kept."
        else:
            verdict = "They differ, so both are dropped."
        return Explanation(
            "Test one pair with another",
            "Each party applies a CNOT from its half of one pair to its half of another, and measures the second. An "
            f"error in either pair tends to make the two outcomes differ. {verdict}",
        )

    def message_before_comparing(self, message: SentMessage) -> str:
        return "half of a Bell pair" if message.qubits else f"the test read {int(message.content)}"


class SwappingLesson(_PairLesson):
    title = "Entanglement swapping"
    question = "Can the two ends of a line share a Bell pair, if no qubit may cross more than one link?"
    why_they_agree = "The ends share a Bell pair, though no qubit has crossed more than one link."

    def fits_the_protocol(self) -> bool:
        """Whether the network is a line of two-way links, with the input 1 at one end alone."""
        network = self.walk.compiled.network
        neighbours = [{link.head for link in links} for links in network.outgoing]
        is_a_line = len(network.links) == 2 * (network.size - 1) > 0 and max(map(len, neighbours)) <= 2
        is_two_way = all(link.tail in neighbours[link.head] for link in network.links)
        starts = self.parties_with_input()
        return is_a_line and is_two_way and len(starts) == 1 and self._is_an_end(starts[0])

    def _is_an_end(self, party: int) -> bool:
        return len(self.walk.compiled.network.outgoing[party]) == 1

    def role(self, party: int) -> str:
        if self.inputs[party]:
            return "first end"
        return "far end" if self._is_an_end(party) else "repeater"

    def in_round(self, frame: int) -> Explanation:
        if self.is_comparing(frame):
            return Explanation(
                "Spread the choice of a basis",
                f"The far end has applied the corrections. {_CHOOSING_A_BASIS} The parties between pass it on.",
            )
        messages = self.walk.messages_in(frame)
        if not messages:
            return Explanation("Wait", "The parties know only a bound on their number, and allow for a line that long.")
        return self.while_swapping(frame, messages)

    def while_swapping(self, frame: int, messages: Sequence[SentMessage]) -> Explanation:
        """What happens in a round that sends these messages, before the ends compare."""
        if frame == 1:
            return Explanation("Share a pair on the first link", "The first end makes a Bell pair, and sends half.")
        return Explanation(
            "Swap",
            "A repeater makes a new pair, and measures one half together with the qubit that has arrived. That joins "
            "the two pairs into a longer one. It sends the other half on, with all corrections so far.",
        )

    def message_while_comparing(self, message: SentMessage) -> str:
        return "measure in the basis X" if int(message.content) else "measure in the basis Z, unless told X"

    def message_before_comparing(self, message: SentMessage) -> str:
        _half, phase, flip = message.content
        return f"half of a Bell pair; {_corrections(phase, flip)}"


class ParallelSwappingLesson(SwappingLesson):
    title = "Entanglement swapping on all links at once"

    def while_swapping(self, frame: int, messages: Sequence[SentMessage]) -> Explanation:
        if messages[0].qubits:
            return Explanation("Share a pair on every link", "Each party makes a Bell pair, and sends half onwards.")
        if isinstance(messages[0].content, bool):
            return Explanation(
                "Find the way", "The parties have no names, so a signal from the first end shows them which way is on."
            )
        return Explanation(
            "Swap, and pass the corrections on",
            "Each repeater has measured its two halves together, which joins all pairs into one between the ends. The "
            "outcomes travel to the far end, since they name the gates that it must apply.",
        )

    def message_before_comparing(self, message: SentMessage) -> str:
        if message.qubits:
            return "half of a Bell pair"
        if isinstance(message.content, bool):
            return "the first end is this way"
        return _corrections(*message.content)
