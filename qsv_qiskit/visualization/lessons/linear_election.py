"""The lessons of the linear election: one of its instances, and the last step, in which the colours become ids."""

from collections.abc import Sequence
from functools import partial

from ...protocols.linear import Survey, colour_of
from ..value_text import value_as_text
from ..walkthrough import SentMessage, Walkthrough
from .lesson import Explanation, LibraryLesson, StoryEnding

_QUESTION = (
    "Can parties that are all alike choose one leader with certainty? They draw colours that leave no two of them in "
    "the same surroundings. This election is this project's own, and has not been peer reviewed."
)
_VIEWS = "A party's view is its own label and, after the ←, the views that have reached it."


def _view_in(message: SentMessage) -> str:
    _out_port, view = message.content
    return value_as_text(view)


class LinearInstanceLesson(LibraryLesson):
    """The instance for one prime power d, whose prime is p."""

    closing = Explanation(
        "Step 5: measure a colour",
        "If there is a potential, each party uses it to make all last digits equal, and applies a gate by which the "
        "symmetric outcomes cancel. In either case it then measures its number, which gives its colour.",
    )

    def __init__(self, walk: Walkthrough) -> None:
        super().__init__(walk)
        program = walk.setup.programs[0]
        assert isinstance(program, partial)
        self._d: int = program.keywords["d"]
        self._p: int = program.keywords["p"]

    @property
    def title(self) -> str:
        return f"The linear election, instance d={self._d}"

    @property
    def question(self) -> str:
        guess = f"{self._d} is the highest power of {self._p} that divides the number of parties"
        return f"{_QUESTION} Several instances each draw a colour, and this one guesses that {guess}."

    def note_at(self, party: int, frame: int) -> str:
        has_measured = frame == self.walk.frames and self.outputs[party] is not None
        return f"colour {self._colour(self.outputs[party])}" if has_measured else ""

    def _colour(self, output: tuple[int, Sequence[int]]) -> int:
        return colour_of(output, self._d, self._p)

    def in_round(self, frame: int) -> Explanation:
        if frame == 1:
            return Explanation(
                "Step 1: spread the numbers",
                "Each party holds a number modulo d, with all values in superposition, and sends a copy on each link.",
            )
        return Explanation(
            "Steps 2 to 4: learn the differences",
            "Each party has measured the difference between each copy and its own number, which shows neither. These "
            f"are its label. {_VIEWS} From it a party sees if the differences are those of heights, a potential.",
        )

    def message_text(self, message: SentMessage) -> str:
        return "a copy of its number" if message.qubits else _view_in(message)

    def output_text(self, output: tuple[int, Sequence[int]]) -> str:
        return f"the colour {self._colour(output)}"

    def ending(self) -> StoryEnding:
        colours = ", ".join(str(self._colour(output)) for output in self.outputs)
        reasons = [
            f"If the guess is right, the number of parties of some colour is no multiple of {self._p}.",
            "The colours of all instances together then tell every party from every other, and the first leads.",
        ]
        return StoryEnding(f"colours {colours}", f"This instance gives the colours {colours}.", reasons)


class LinearSurveyLesson(LibraryLesson):
    """All that the parties do outside the instances."""

    title = "The linear election"
    question = _QUESTION
    closing = Explanation(
        "At the end: take an id", "All sort the parties by their views, and a party's place is its id."
    )

    def note_at(self, party: int, frame: int) -> str:
        has_an_id = frame == self.walk.frames and self.outputs[party] is not None
        return f"id {self.outputs[party].id}" if has_an_id else ""

    def in_round(self, frame: int) -> Explanation:
        if not self.walk.messages_in(frame):
            return Explanation("Steps 1 to 5: draw the colours", "The instances run, each in a circuit of its own.")
        return Explanation("Step 6: learn the network", f"A party's label is now its input and its colours. {_VIEWS}")

    def message_text(self, message: SentMessage) -> str:
        return _view_in(message)

    def output_text(self, output: Survey) -> str:
        return f"the id {output.id}"

    def ending(self) -> StoryEnding:
        leaders = [self.called(party) for party in self.parties if self.outputs[party].id == 0]
        if len(leaders) != 1:
            return self.plain_ending()
        return StoryEnding(f"{leaders[0]} leads", f"The one leader is {leaders[0]}.", ["It alone has the id 0."])
