"""The lessons of solitude verification: one instance, the protocol with no guess, and classical coins."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from ...api.run import run
from ...network.model import Network
from ...protocols.modular import width_of
from ...protocols.no_guess import OURS
from ...protocols.power_sums import prime_above
from ...protocols.solitude import Guess
from ...solitude.program import Instance, compile_solitude, t0_outputs
from ...solitude.step_numbers import own_step
from ...solitude.variants import guess_name
from ...support.display import counted, listed
from ...support.errors import InputError
from ..steps import STEP_HEADINGS, shown_number
from ..walkthrough import SentMessage, Walkthrough
from .lesson import Explanation, Lesson, LibraryLesson, StoryEnding, as_bits
from .solitude_steps import (
    COMPARING_COUNTS,
    COUNTING_BY_VIEWS,
    MEASURING_EARLY,
    NO_GUESS_REASONS,
    STEP_REASONS,
    W_IS_IDLE,
    W_IS_SKIPPED,
    WAITING,
    colour_bits_heard_of,
    holds_a_view,
    message_of_step,
    values_heard_of,
)

_NOT_ALONE = "No: there are at least two contenders."
_ALONE = "Yes: there is exactly one contender."
_NOBODY = "No: there is no contender."


def _question(bound: int) -> str:
    return (
        "Is there exactly one contender, that is, one party whose input is 1? The parties have no names and cannot "
        f"see the network. They know only that they are at most N = {bound}."
    )


class _QuantumCoinsLesson(Lesson):
    """What an instance and the protocol with no guess share: numbered steps, and a colour for each contender."""

    reasons_by_label = STEP_REASONS
    is_lean = True

    def colour_of(self, party: int) -> str:
        raise NotImplementedError

    def contenders(self) -> list[int]:
        return self.parties_with_input()

    def note_at(self, party: int, frame: int) -> str:
        if not self.inputs[party]:
            return ""
        has_measured = any(label == "6" and start <= frame for start, label in self.walk.replay.steps)
        if has_measured and self.outputs[party] is not None:
            return f"colour {self.colour_of(party)}"
        return "contender"

    def explanations(self, frame: int) -> list[Explanation]:
        """An explanation for each step. Those that are shown under one number share one."""
        labels_by_number: dict[str, list[str]] = {}
        for label in self.steps_told_in(frame):
            labels_by_number.setdefault(shown_number(label, self.is_lean), []).append(label)
        explanations = []
        for number, labels in labels_by_number.items():
            reasons = [self.reason_for(label, frame) for label in labels]
            explanations.append(Explanation(self._heading(number, labels, frame), " ".join(reasons)))
        if not self.walk.messages_in(frame):
            explanations.append(WAITING)
        return explanations

    def _heading(self, number: str, labels: Sequence[str], frame: int) -> str:
        heading = f"Step {number}: {' and '.join(STEP_HEADINGS[label] for label in labels)}"
        label, rounds = self.span_of(frame)
        if label in labels and len(rounds) > 1:
            return f"{heading} (rounds {rounds[0]} to {rounds[-1]})"
        return heading

    def reason_for(self, label: str, frame: int) -> str:
        return self.reasons_by_label[label]

    def message_text(self, message: SentMessage) -> str:
        return message_of_step(self.span_of(message.round).label, message)

    def all_colours(self) -> str:
        """The contenders' colours, for the menu of branches."""
        colours = [self.colour_of(party) for party in self.contenders()]
        noun = "colour" if len(colours) == 1 else "colours"
        return f"{noun} {listed(colours)}" if colours else ""

    def differing_colours(self) -> str | None:
        """A sentence on two contenders whose colours differ, or None if there are no such two."""
        first_with_colour: dict[str, int] = {}
        for party in self.contenders():
            first_with_colour.setdefault(self.colour_of(party), party)
        if len(first_with_colour) < 2:
            return None
        first, second, *_ = (f"{colour} at {self.called(party)}" for colour, party in first_with_colour.items())
        return f"The colours {first} and {second} differ. One contender has one colour, so there are at least two."

    def ending_with_reasons(self) -> StoryEnding:
        """What came of the branch, where the bound lets news reach everyone."""
        raise NotImplementedError

    def ending(self) -> StoryEnding:
        if self.walk.setup.bound >= len(self.parties):
            return self.ending_with_reasons()
        reason = "The bound is below the number of parties, so news may not reach everyone, and a party may be wrong."
        return self.plain_ending()._replace(reasons=[reason])


class InstanceLesson(_QuantumCoinsLesson):
    """One instance of the paper's variant or of the lean one."""

    def __init__(self, walk: Walkthrough) -> None:
        super().__init__(walk)
        assert isinstance(walk.compiled, Instance)
        self._instance = walk.compiled
        self.is_lean = self._instance.m is None

    @property
    def title(self) -> str:
        return f"Solitude verification, instance {self._instance.label_text()}"

    @property
    def question(self) -> str:
        h, m = self._instance.label
        if m is None:
            guess = f"that the number of contenders is an odd multiple of h = {h}"
        else:
            guess = f"that h = {h} of m = {m} parties contend"
        trial = f"So they try several guesses side by side, each in an instance. This one guesses {guess}."
        return f"{_question(self.walk.setup.bound)} {trial}"

    def colour_of(self, party: int) -> str:
        return as_bits(self.outputs[party]["colour"])

    def reason_for(self, label: str, frame: int) -> str:
        if label == "5" and self._all_say("inconsistent"):
            return W_IS_SKIPPED
        if label == "5" and self._instance.h < 2:
            return W_IS_IDLE
        reason = super().reason_for(label, frame)
        messages = self.walk.messages_in(frame)
        if label == "4" and self.span_of(frame).label == "4" and messages:
            return f"{reason} {COUNTING_BY_VIEWS if holds_a_view(messages[0]) else COMPARING_COUNTS}"
        return reason

    def explanations(self, frame: int) -> list[Explanation]:
        explanations = super().explanations(frame)
        if self.span_of(frame).label == "2" and self.walk.readings(self.walk.positions_of(frame)):
            explanations.append(MEASURING_EARLY)
        return explanations

    def _all_say(self, field: str) -> bool:
        return all(output is not None and output[field] for output in self.outputs)

    def output_text(self, output: Mapping[str, Any]) -> str:
        return "the verdict true" if output["verdict"] else "the verdict false"

    def ending_with_reasons(self) -> StoryEnding:
        if len({bool(output["verdict"]) for output in self.outputs}) > 1:
            return self.plain_ending()
        if self._all_say("verdict"):
            return self._ending_of_true()
        return self._ending_of_false()

    def _ending_of_false(self) -> StoryEnding:
        """The ending where every party has the verdict false."""
        colours = self.differing_colours()
        if colours is None:  # It takes noise.
            reason = "The parties took two coins to differ, but no two contenders have different colours."
            return StoryEnding(
                "verdict false, after an alarm", "The verdict is false, so the parties answer no.", [reason]
            )
        enough = "The verdict is false, and one such instance is enough, whatever the others say."
        if self._all_say("inconsistent"):
            step = own_step(3, self.is_lean)
            differed = f"The parties found the coins to disagree in step {step}."
            return StoryEnding(
                "verdict false, as the coins disagree", _NOT_ALONE, [differed, colours, enough], self.all_colours()
            )
        return StoryEnding("verdict false, though the coins agree", _NOT_ALONE, [colours, enough], self.all_colours())

    def _ending_of_true(self) -> StoryEnding:
        """The ending where every party has the verdict true, which settles nothing without the other instances."""
        if self._all_say("halted"):
            outcome = "verdict true, as the guess m is found wrong"
            reason = "The count χ of step 4 showed that the guess m is wrong, so this instance gives way and says true."
        else:
            outcome = "verdict true, as no two colours differ"
            reason = "The parties heard of no two colours that differ, so this instance says true."
        reasons = [reason, "The answer is yes only if every instance says true, and somebody contends."]
        answer, last_reason = self._answer_with_other_instances()
        return StoryEnding(outcome, answer, [*reasons, last_reason], self.all_colours())

    def _answer_with_other_instances(self) -> tuple[str, str]:
        """The answer and its reason, from a run of the whole protocol in which this instance's verdict is true."""
        setup = self.walk.setup
        undecided = "This instance alone does not decide.", "The other instances are not run here."
        if self.walk.is_noisy:
            return undecided
        inputs = tuple(int(bool(own_input)) for own_input in self.inputs)
        try:
            nobody_contends, verdicts = _whole_run(setup.network, inputs, setup.bound, self.is_lean)
        except InputError:  # All instances together are past a limit.
            return undecided
        if nobody_contends:
            return _NOBODY, "A classical test beside the instances finds that nobody does."
        others = {guess: verdict for guess, verdict in verdicts.items() if guess != self._instance.label}
        refuting = [guess for guess, verdict in others.items() if not verdict]
        if refuting:
            return _NOT_ALONE, f"In a new run of the others, the instance {guess_name(refuting[0])} says false."
        found = "A classical test beside the instances finds a contender"
        if not others:
            return _ALONE, f"{found}, and there is no other instance. With two or more, this one never says true."
        run_of_others = f"in a new run of the {counted(len(others), 'other instance')} none says false"
        return _ALONE, f"{found}, and {run_of_others}. With two or more contenders, a right guess always does."


@lru_cache(maxsize=8)
def _whole_run(network: Network, inputs: tuple[int, ...], bound: int, is_lean: bool) -> tuple[bool, dict[Guess, bool]]:
    """Run solitude verification once. Give whether the parties find that nobody contends, and each verdict."""
    program = compile_solitude(network, inputs, bound, "lean" if is_lean else "paper")
    result = run(program, shots=1, seed=0)
    verdicts = {guess: not instance.counts.get(False) for guess, instance in result.instances.items()}
    return all(t0_outputs(program)), verdicts


class NoGuessLesson(_QuantumCoinsLesson):
    """The protocol with no guess, whose one instance gives the answer."""

    title = "Solitude verification with no guess"
    reasons_by_label = NO_GUESS_REASONS

    @property
    def question(self) -> str:
        return f"{_question(self.walk.setup.bound)} {OURS}"

    def colour_of(self, party: int) -> str:
        """A contender's last measurements, which are of its coin and one more qubit."""
        length = width_of(prime_above(self.walk.setup.bound)) + 1
        clbits = self.walk.compiled.layout.measured[party][-length:]
        return as_bits([self.walk.clbits[clbit] for clbit in clbits])

    def message_text(self, message: SentMessage) -> str:
        if self.span_of(message.round).label == "7":
            return colour_bits_heard_of(message.content)
        return super().message_text(message)

    def output_text(self, output: int) -> str:
        return "the answer yes" if output else "the answer no"

    def ending_with_reasons(self) -> StoryEnding:
        colours = self.differing_colours()
        if all(self.outputs):
            reason = "The parties heard of just one colour. Without noise, two or more contenders never read the same."
            return StoryEnding("yes, as there is one colour", _ALONE, [reason], self.all_colours())
        if colours:
            return StoryEnding("no, as the colours differ", _NOT_ALONE, [colours], self.all_colours())
        return StoryEnding("no, as there is no colour", _NOBODY, ["The parties heard of no colour."])


class CoinFlipLesson(LibraryLesson):
    """The classical protocol, which can be wrong."""

    title = "Solitude verification with classical coins"
    closing = Explanation("Decide", "A party says yes if it has heard of exactly one coin value.")

    @property
    def question(self) -> str:
        return _question(self.walk.setup.bound)

    def contenders(self) -> list[int]:
        return self.parties_with_input()

    def role(self, party: int) -> str:
        return "contender" if self.inputs[party] else ""

    def in_round(self, frame: int) -> Explanation:
        passing_on = "Each party passes on the coin values that it has heard of, so that after N rounds all know them."
        if frame == 1:
            return Explanation(
                "Flip", f"Each contender flips a coin, in the hope of differing from another. {passing_on}"
            )
        return Explanation("Spread the coins", passing_on)

    def message_text(self, message: SentMessage) -> str:
        return f"coin values heard of: {values_heard_of(message.content)}"

    def output_text(self, output: int) -> str:
        return "the answer yes" if output else "the answer no"

    def ending(self) -> StoryEnding:
        if all(self.outputs):
            reason = "Each heard of one coin value. But several contenders whose coins fall alike look just the same."
            return StoryEnding(
                "yes, as there is one coin value", "The parties say yes, and they may be wrong.", [reason]
            )
        reason = "Each heard of no coin, or of two values, which one contender cannot have."
        return StoryEnding("no, as there is not one coin value", "The parties say no.", [reason])
