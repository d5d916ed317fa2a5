"""The steps of solitude verification in words, and what the messages of each step hold.

A step is named by its label in the program: "1" to "7" in the paper's variant, and "lean 1" to "lean 5" before "5" to
"7" in the lean one. The protocol with no guess has the lean variant's steps, with larger coins and colours.
"""

from collections.abc import Sequence
from typing import Any

from ...protocols.views import View
from ...support.display import counted
from ..value_text import value_as_text
from ..walkthrough import SentMessage
from .lesson import Explanation, as_bits

_FLIP = (
    "Each contender flips a quantum coin, which is 0 and 1 in superposition. A single contender cannot differ from "
    "itself, so the parties look for two that differ."
)

STEP_REASONS = {
    "1": _FLIP,
    "2": (
        "Each party sends on the set of coin values that it has heard of, in two qubits, and adds those that arrive. "
        "The sets stay in superposition. After N rounds every coin has reached every party."
    ),
    "3": "Each party measures in Y only whether its last set has both values. Coins that agree stay in superposition.",
    "4": (
        "The parties have measured their used qubits, and each may thereby have flipped the sign between “all coins 0” "
        "and “all coins 1”. To undo that they must count the flips."
    ),
    "5": (
        "Each contender applies the gate W_h to its coin. If the guess is right, the outcomes in which all contenders "
        "read the same cancel out. No classical coin can do that."
    ),
    "6": "Each contender measures, and what it reads is its colour.",
    "7": "Each party passes on the colours that it has heard of. After N rounds all know whether there are two.",
    "lean 1": _FLIP,
    "lean 2": (
        "A party that holds a coin sends a copy once on each link. A party without one keeps the first copy, and "
        "compares any other with its own. That shows whether two differ, which is a mismatch, but not their values."
    ),
    "lean 3": (
        "Those who do not contend measure their copies in the X basis. That leaves the contenders entangled with each "
        "other alone, but each outcome 1 flips a sign."
    ),
    "lean 4": "Each party passes on whether it has heard of a mismatch, so that all know if two coins differed.",
    "lean 5": "The outcomes of step 3 travel to the nearest contenders, who undo the flips of the sign.",
}

NO_GUESS_REASONS = STEP_REASONS | {
    "lean 1": (
        "Each contender flips a quantum coin with more than N faces, all in superposition. A single contender cannot "
        "differ from itself, so the parties look for two that differ."
    ),
    "6": (
        "Unless there was a mismatch, each contender applies the gate M to its coin. However many they are from two "
        "on, the outcomes in which all read the same cancel out. Each then measures, and what it reads is its colour."
    ),
    "7": (
        "For each bit of a colour, a party passes on whether it has heard of a 0 there, and of a 1. After N rounds "
        "all know whether some bit has both."
    ),
}

WAITING = Explanation(
    "Wait", "No party has anything to send. But none can know that, so all allow for the longest way among N parties."
)
COUNTING_BY_VIEWS = (
    "Having no names, they count by views. A party's view is its own flip bit and, after the ←, the views that have "
    "reached it. Deep views show what share of the parties flipped, and the guess m makes that a count χ."
)
COMPARING_COUNTS = (
    "Each now has a count χ, and they check that it is one whole number everywhere. If not, the guess m is wrong. If "
    "it is odd, the contenders turn the sign back."
)
MEASURING_EARLY = Explanation(
    "Early measurements",
    "To save qubits, the circuit makes the measurements of steps 3 and 4 as soon as it can. They can show whether the "
    "coins agree, and so remove terms from the state, but if they agree they never show their value.",
)
W_IS_SKIPPED = "The parties found the coins to disagree, so W_h is skipped: it could only make them agree again."
W_IS_IDLE = (
    "This instance guesses fewer than two contenders, who have no symmetry to break, so its gate W_h does nothing."
)


def message_of_step(label: str, message: SentMessage) -> str:
    """What a message of the step with this label holds."""
    content = message.content
    match label:
        case "2":
            return "the set of coin values heard of"
        case "4":
            return _counting_message(message)
        case "7":
            return f"colours heard of: {values_heard_of(content)}"
        case "lean 2":
            return "a copy of the coin"
        case "lean 4":
            return "a mismatch was seen" if int(content) else "no mismatch heard of"
        case "lean 5":
            return _sign_message(content)
    return message.text


def values_heard_of(flags: Sequence[Any]) -> str:
    """The members of a set of bit strings, which has a flag for each string in order."""
    width = (len(flags) - 1).bit_length()
    members = [format(value, f"0{width}b") for value, flag in enumerate(flags) if int(flag)]
    return ", ".join(members) or "none yet"


def colour_bits_heard_of(flags: Sequence[Any]) -> str:
    """A message of step 7 with no guess, which has a flag for a 0 in each bit, and then one for a 1 in each."""
    width = len(flags) // 2
    has_zero = as_bits(flags[:width])
    has_one = as_bits(flags[width:])
    if "1" not in has_zero + has_one:
        return "colours heard of: none yet"
    conflicts = sum(zero == one == "1" for zero, one in zip(has_zero, has_one, strict=True))
    if conflicts:
        return f"colours heard of: several, which differ in {counted(conflicts, 'bit')}"
    return f"colours heard of: {has_one}"


def holds_a_view(message: SentMessage) -> bool:
    """Whether a message of the paper's step 4 is of its first part."""
    return isinstance(message.content[-1], View)


def _counting_message(message: SentMessage) -> str:
    """A message of the paper's step 4: an out-port with a view, or up to two of the parties' counts."""
    if holds_a_view(message):
        return value_as_text(message.content[-1])
    return f"counts χ heard of: {', '.join(map(str, message.content))}"


def _sign_message(parities: Sequence[Any]) -> str:
    """A message of the lean step 5, which has a bit for each qubit of a coin."""
    bits = as_bits(parities)
    if "1" not in bits:
        return "no flip of the sign"
    return "flip the sign" if len(bits) == 1 else f"flip the signs marked in {bits}"
