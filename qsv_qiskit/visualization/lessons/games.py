"""The lessons of the library's games, which entangled players win without any message."""

from ...library import chsh, mermin
from .lesson import Explanation, LibraryLesson, StoryEnding, as_bits


class ChshLesson(LibraryLesson):
    title = "The CHSH game"
    question = (
        "Can two players who may not talk win this game? Each is asked a random bit, and answers with a bit. Their "
        "answers must differ if both were asked 1, and be equal otherwise."
    )
    closing = Explanation(
        "Answer by measuring",
        "The players share a Bell pair. Each turns its half by an angle that depends on its question, and measures "
        "it. The angles are close except when both are asked 1, so the answers tend to differ just then.",
    )

    def fits_the_protocol(self) -> bool:
        return len(self.parties) == 2 and len(self.parties_with_input()) == 1

    def role(self, party: int) -> str:
        return "first player" if self.inputs[party] else "second player"

    def output_text(self, output: tuple[int, int]) -> str:
        question, answer = output
        return f"the answer {answer} to the question {question}"

    def ending(self) -> StoryEnding:
        (x, a), (y, b) = self.outputs
        rule = "differ" if x and y else "be equal"
        reasons = [
            f"They were asked {x} and {y}, so their answers had to {rule}. They answered {a} and {b}.",
            f"With a Bell pair they win {chsh.WINNING_CHANCE:.1%} of all games, and with bits alone at most 75%.",
        ]
        game = f"asked {x} and {y}, answered {a} and {b}"
        if chsh.wins(self.outputs):
            return StoryEnding("won", "The players win this game.", reasons, game)
        return StoryEnding("lost", "The players lose this game.", reasons, game)


class MerminLesson(LibraryLesson):
    title = "Mermin's game"
    question = (
        "Can players who may not talk always win this game? Each is asked a bit, and an even number of them a 1. The "
        "number who answer 1 must be even or odd, just as half the number who were asked 1 is."
    )
    closing = Explanation(
        "Answer by measuring",
        "The players share a GHZ state. Each measures its qubit in X if it is asked 0, and in Y if it is asked 1. "
        "Each outcome is random, but the state fixes whether the number of 1s is even.",
    )

    def fits_the_protocol(self) -> bool:
        return len(self.parties_with_input()) % 2 == 0

    def role(self, party: int) -> str:
        return "asked 1" if self.inputs[party] else "asked 0"

    def output_text(self, output: int) -> str:
        return f"the answer {output}"

    def ending(self) -> StoryEnding:
        questions = [int(bool(question)) for question in self.inputs]
        answers = as_bits(self.outputs)
        needed = "an odd" if sum(questions) // 2 % 2 else "an even"
        reasons = [
            f"They were asked {as_bits(questions)}, so {needed} number had to answer 1. They answered {answers}.",
            "Three players with bits alone lose on at least one of the four strings of questions.",
        ]
        if mermin.wins(self.outputs, questions):
            return StoryEnding("won", "The players win this game.", reasons, f"answered {answers}")
        return StoryEnding("lost", "The players lose this game.", reasons, f"answered {answers}")
