"""What can be said of any protocol, and the form that the lesson of a known protocol takes.

A lesson tells one branch. All that it says of the outcome comes from that branch's messages, measurements and outputs.
A *frame* is a round, counted from 1, and the last frame also tells what happens after the last round.
"""

import inspect
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...support.display import listed
from ..value_text import value_as_text
from ..walkthrough import SentMessage, Walkthrough

_MOST_OUTPUTS_LISTED = 4


class Explanation(NamedTuple):
    """One thing that happens in a round."""

    heading: str
    """What happens. It may hold a user's text."""
    reason: str = ""
    """How and why. It is our own text, in which the likes of W_h are typeset."""


class StoryEnding(NamedTuple):
    """What came of a branch."""

    outcome: str
    """A few words for the menu of branches, such as "won"."""
    answer: str
    """The answer to the lesson's question, as a sentence."""
    reasons: Sequence[str] = ()
    detail: str = ""
    """What else the menu says, such as the answers of a game."""


class StepSpan(NamedTuple):
    """The rounds of one step."""

    label: str
    rounds: range


class Lesson:
    """The lesson of a program of which nothing is known but its docstring and the labels of its steps."""

    def __init__(self, walk: Walkthrough) -> None:
        self.walk = walk
        self.inputs = walk.setup.inputs
        self.outputs = walk.replay.outputs
        self.parties = range(len(self.inputs))

    @property
    def title(self) -> str:
        return self.walk.compiled.title()

    @property
    def question(self) -> str:
        """What the protocol is to find out or to do. For a user's own, it is the first paragraph of its docstring."""
        setup = self.walk.setup
        program = setup.programs[0]
        is_one_function = inspect.isfunction(program) and all(other is program for other in setup.programs)
        docstring = inspect.getdoc(program) if is_one_function and setup.snapshot.is_users else None
        if docstring:
            return " ".join(docstring.partition("\n\n")[0].split())
        return "What do the parties send each other, and what does each output in the end?"

    def fits(self) -> bool:
        """Whether the network and the inputs are such as the lesson speaks of."""
        return True

    def contenders(self) -> list[int]:
        """The parties that the map marks as contenders."""
        return []

    def note_at(self, party: int, frame: int) -> str:
        """A word or two for the map, such as the party's role. It may be empty."""
        own_input = self.inputs[party]
        is_default = own_input is None or _is_bit(own_input, 0)
        return "" if is_default else f"input {value_as_text(own_input)}"

    def explanations(self, frame: int) -> list[Explanation]:
        """What happens in a frame."""
        return [Explanation(f"Step: {label}") for label in self.steps_told_in(frame)]

    def message_text(self, message: SentMessage) -> str:
        """What a message holds."""
        return message.text

    def output_text(self, output: Any) -> str:
        """What an output means. It is not None."""
        return value_as_text(output)

    def ending(self) -> StoryEnding:
        """What came of the branch. Under crashes or losses it is `plain_ending` that is told."""
        return self.plain_ending()

    def plain_ending(self) -> StoryEnding:
        """An ending that lists the outputs, and draws no conclusion from them."""
        if self.walk.faults.break_off is not None:
            return StoryEnding("the run breaks off", "The run breaks off, so there is no answer.")
        texts = [self.text_of_output(party) for party in self.parties]
        reasons = ["Long outputs are cut short here, and may differ further on."] if "…" in "".join(texts) else []
        if len(set(texts)) == 1:
            return StoryEnding(f"all end with {texts[0]}", f"Every party ends with {texts[0]}.", reasons)
        endings = [f"{self.called(party)} with {text}" for party, text in enumerate(texts)]
        answer = f"The run ends: {'; '.join(endings[:_MOST_OUTPUTS_LISTED])}"
        rest = ", and so on in the table." if len(endings) > _MOST_OUTPUTS_LISTED else "."
        return StoryEnding(f"outputs: {listed(texts, _MOST_OUTPUTS_LISTED)}", answer + rest, reasons)

    def text_of_output(self, party: int) -> str:
        output = self.outputs[party]
        return "no output" if output is None else self.output_text(output)

    def called(self, party: int) -> str:
        """A party's name for the middle of a sentence, such as "party 2" or "Denver"."""
        name = self.walk.compiled.network.names[party]
        return name if name[:1].isalpha() and len(name) > 1 else f"party {name}"

    def name_in_tables(self, party: int) -> str:
        return self.walk.compiled.network.names[party]

    def parties_with_input(self) -> list[int]:
        """The parties whose input is not 0."""
        return [party for party in self.parties if self.inputs[party]]

    def steps_told_in(self, frame: int) -> list[str]:
        """The labels of the steps that begin in a frame, or else of the one that goes on."""
        steps = self.walk.replay.steps
        is_last = frame == self.walk.frames
        beginning = [label for start, label in steps if start == frame]
        earlier = [label for start, label in steps if start < frame]
        at_the_end = [label for start, label in steps if is_last and start > frame]
        return [*(beginning or earlier[-1:]), *at_the_end]

    def span_of(self, frame: int) -> StepSpan:
        """The step in which the messages of a frame are sent. The program must have begun one by then."""
        steps = self.walk.replay.steps
        start, label = [step for step in steps if step[0] <= frame][-1]
        stop = min((later for later, _ in steps if later > frame), default=self.walk.rounds + 1)
        return StepSpan(label, range(start, stop))


class LibraryLesson(Lesson):
    """The lesson of a protocol in which each round has one explanation, and each party one role."""

    closing: Explanation
    """What happens after the last round."""

    def fits(self) -> bool:
        """Whether the inputs are bits, the bound is not too low, and the rest is as this protocol needs it."""
        are_bits = all(_is_bit(own_input, 0) or _is_bit(own_input, 1) for own_input in self.inputs)
        return are_bits and self.walk.setup.bound >= len(self.parties) and self.fits_the_protocol()

    def fits_the_protocol(self) -> bool:
        return True

    def role(self, party: int) -> str:
        return ""

    def in_round(self, frame: int) -> Explanation:
        raise NotImplementedError

    def note_at(self, party: int, frame: int) -> str:
        return self.role(party)

    def name_in_tables(self, party: int) -> str:
        name = super().name_in_tables(party)
        return f"{name} ({self.role(party)})" if self.role(party) else name

    def explanations(self, frame: int) -> list[Explanation]:
        explanations = [self.in_round(frame)] if self.walk.rounds else []
        if frame == self.walk.frames and self.walk.faults.break_off is None:
            explanations.append(self.closing)
        return explanations


def _is_bit(own_input: object, bit: int) -> bool:
    """Whether an input is this bit, as one of Python's or NumPy's whole numbers or truth values."""
    return isinstance(own_input, int | np.integer | np.bool_) and bool(own_input == bit)


def as_bits(bits: Sequence[Any]) -> str:
    """Bits as one word, such as "011"."""
    return "".join(str(int(bit)) for bit in bits)


def basis_name(is_x: Any) -> str:
    """The basis that a bit stands for in the library's protocols."""
    return "X" if int(is_x) else "Z"
