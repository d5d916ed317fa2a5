"""What a protocol's steps are called in pictures and in the explorer.

A program gives each step a *label* with `party.step`. Those of solitude verification are bare numbers, such as "3" or
"lean 3", so their words stand here. Any other protocol's labels are shown as they are.
"""

from typing import NamedTuple

from ..compiler.compiled import CompiledProtocol
from ..solitude.program import Instance
from ..solitude.step_numbers import own_step


class _Wording(NamedTuple):
    """The words for one step of solitude verification."""

    heading: str
    description: str


_STEPS = {
    "1": _Wording("flip", "contenders flip quantum coins"),
    "2": _Wording("spread the coins", "copies of the coins spread and are compared"),
    "3": _Wording("share the flag", "all learn whether the copies agreed"),
    "4": _Wording("fix the phase", "the copies are measured away and the phase is corrected"),
    "5": _Wording("break symmetry", "contenders apply W_h"),
    "6": _Wording("measure", "contenders measure"),
    "7": _Wording(
        "compare outcomes",
        "all learn whether the outcomes were equal, by passing on a bit for each value that they heard of",
    ),
}
_STEPS |= {
    "lean 1": _STEPS["1"],
    "lean 2": _STEPS["2"],
    "lean 3": _Wording("let go", "those who do not contend measure their copies in the X basis"),
    "lean 4": _Wording("report mismatches", _STEPS["3"].description),
    "lean 5": _Wording("correct the sign", "the outcomes of step 3 travel to the contenders, who correct the sign"),
}


def phase_name(compiled: CompiledProtocol, labels: list[str]) -> str:
    """The heading for the steps that begin in one round. Of those, the last is the one that takes the time."""
    if not isinstance(compiled, Instance):
        joined = ", ".join(labels)
        return f"step {joined}" if joined[:1].isdigit() else joined
    numbers = dict.fromkeys(_shown_number(compiled, label) for label in labels)
    noun = "steps" if len(numbers) > 1 else "step"
    return f"{_STEPS[labels[-1]].heading}\n{noun} {', '.join(numbers)}"


def step_sentences(compiled: CompiledProtocol, labels: list[str]) -> list[str]:
    """A sentence for each of these steps. Those that are shown under one number share a sentence."""
    if not isinstance(compiled, Instance):
        return [f"Step: {label}." for label in labels]
    descriptions: dict[str, list[str]] = {}
    for label in labels:
        descriptions.setdefault(_shown_number(compiled, label), []).append(_STEPS[label].description)
    return [f"Step {number}: {', and then '.join(clauses)}." for number, clauses in descriptions.items()]


def _shown_number(instance: Instance, label: str) -> str:
    """The number under which a step is shown.

    The lean variant ends with steps of the paper's, which are renumbered so that they follow on from its own.
    """
    if label.isdigit():
        return str(own_step(int(label), is_lean=instance.m is None))
    return label.removeprefix("lean ")
