"""What the numbered steps of solitude verification are called. Other protocols name their own."""

from ..compiler.compiled import CompiledProtocol
from ..solitude.program import Instance
from ..solitude.step_numbers import own_step

_STEPS = {
    "1": ("flip", "contenders flip quantum coins"),
    "2": ("spread the coins", "copies of the coins spread and are compared"),
    "3": ("share the flag", "all learn whether the copies agreed"),
    "4": ("fix the phase", "the copies are measured away and the phase is corrected"),
    "5": ("break symmetry", "contenders apply W_h"),
    "6": ("measure", "contenders measure"),
    "7": (
        "compare outcomes",
        "all learn whether the outcomes were equal, by passing on a bit for each value that they heard of",
    ),
}
_STEPS |= {
    "lean 1": _STEPS["1"],
    "lean 2": _STEPS["2"],
    "lean 3": ("let go", "those who do not contend measure their copies in the X basis"),
    "lean 4": ("report mismatches", _STEPS["3"][1]),
    "lean 5": ("correct the sign", "the outcomes of step 3 travel to the contenders, who correct the sign"),
}


def _number(instance: Instance, label: str) -> str:
    return str(own_step(int(label), instance.m is None)) if label.isdigit() else label.removeprefix("lean ")


def phase_name(compiled: CompiledProtocol, labels: list[str]) -> str:
    """Of steps that begin in one round, the last is the one that takes the time."""
    if isinstance(compiled, Instance):
        numbers = dict.fromkeys(_number(compiled, label) for label in labels)
        return f"{_STEPS[labels[-1]][0]}\nstep{'s' * (len(numbers) > 1)} {', '.join(numbers)}"
    joined = ", ".join(labels)
    return f"step {joined}" if joined[:1].isdigit() else joined


def step_sentences(compiled: CompiledProtocol, labels: list[str]) -> list[str]:
    if not isinstance(compiled, Instance):
        return [f"Step: {label}." for label in labels]
    clauses: dict[str, list[str]] = {}
    for label in labels:
        clauses.setdefault(_number(compiled, label), []).append(_STEPS[label][1])
    return [f"Step {number}: {', and then '.join(own)}." for number, own in clauses.items()]
