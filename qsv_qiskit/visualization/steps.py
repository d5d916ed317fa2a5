"""What a protocol's steps are called in pictures and in the explorer.

A program gives each step a *label* with `party.step`. Those of solitude verification are bare numbers, such as "3" or
"lean 3", so their headings stand here. Any other protocol's labels are shown as they are.
"""

from ..compiler.compiled import CompiledProtocol
from ..solitude.program import Instance
from ..solitude.step_numbers import own_step

STEP_HEADINGS = {
    "1": "flip",
    "2": "spread the coins",
    "3": "share the flag",
    "4": "fix the phase",
    "5": "break symmetry",
    "6": "measure",
    "7": "compare colours",
    "lean 1": "flip",
    "lean 2": "spread the coins",
    "lean 3": "let go",
    "lean 4": "report mismatches",
    "lean 5": "correct the sign",
}


def phase_name(compiled: CompiledProtocol, labels: list[str]) -> str:
    """The heading for the steps that begin in one round. Of those, the last is the one that takes the time."""
    if not isinstance(compiled, Instance):
        joined = ", ".join(labels)
        return f"step {joined}" if joined[:1].isdigit() else joined
    numbers = dict.fromkeys(shown_number(label, is_lean=compiled.m is None) for label in labels)
    noun = "steps" if len(numbers) > 1 else "step"
    return f"{STEP_HEADINGS[labels[-1]]}\n{noun} {', '.join(numbers)}"


def shown_number(label: str, is_lean: bool) -> str:
    """The number under which a step of solitude verification is shown.

    The lean variant ends with steps of the paper's, which are renumbered so that they follow on from its own.
    """
    if label.isdigit():
        return str(own_step(int(label), is_lean))
    return label.removeprefix("lean ")
