"""The lesson of the library's graph state."""

from collections.abc import Sequence

from ...api.findings import parties_measuring_a_stabilizer
from ...library.graph_state import stabilizers_hold
from ..walkthrough import SentMessage
from .lesson import Explanation, LibraryLesson, StoryEnding, as_bits, basis_name

_Output = tuple[str, Sequence[str], int, int]
"""A party's name, its neighbours, whether it measured in X, and its outcome."""

_ROUNDS = (
    Explanation(
        "Exchange names", "Each party prepares |+⟩. The names decide which of two neighbours applies their CZ."
    ),
    Explanation("Lend a copy", "Of two neighbours, the one with the lesser name sends the other a copy of its qubit."),
    Explanation(
        "Apply the CZ, and give up the copy",
        "The other applies a CZ between the copy and its own qubit. It measures the copy in the X basis, which may "
        "flip a sign, and reports that.",
    ),
)


class GraphStateLesson(LibraryLesson):
    title = "The graph state of a network"
    question = (
        "Can the parties share a state that is entangled along every link of their network? In that state, a party's "
        "outcome in X is the XOR of its neighbours' outcomes in Z."
    )
    closing = Explanation(
        "At the end: correct, and measure",
        "Each lender undoes the flips of the sign. A party measures in X if its input is 1, and otherwise in Z.",
    )

    def role(self, party: int) -> str:
        return f"measures {basis_name(bool(self.inputs[party]))}"

    def in_round(self, frame: int) -> Explanation:
        return _ROUNDS[frame - 1]

    def message_text(self, message: SentMessage) -> str:
        if message.qubits:
            return "a copy of its qubit"
        if isinstance(message.content, str):
            return f"its name, {message.content}"
        return "flip the sign" if int(message.content) else "no flip of the sign"

    def output_text(self, output: _Output) -> str:
        _name, _neighbours, is_in_x, outcome = output
        return f"the reading {outcome} in {basis_name(bool(is_in_x))}"

    def ending(self) -> StoryEnding:
        """Whether the rule holds at each party that measured X while all its neighbours measured Z."""
        tested = [self.called(party) for party in parties_measuring_a_stabilizer(self.outputs)]
        readings = f"read {as_bits([outcome for *_, outcome in self.outputs])}"
        if not tested:
            reason = "For a test, give the input 1 to a party whose neighbours all have 0."
            return StoryEnding("nothing is tested", "These inputs do not test the state.", [reason], readings)
        where = f"These inputs test it at {' and '.join(tested)}, by measuring X there and Z at the neighbours."
        if stabilizers_hold(self.outputs):
            return StoryEnding(
                "the test is passed", "The outcomes obey the rule of the graph state.", [where], readings
            )
        return StoryEnding("the test is failed", "The outcomes break the rule of the graph state.", [where], readings)
