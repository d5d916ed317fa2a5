"""What the numbered steps of solitude verification are called. Other protocols name their own."""

from ..compiler.compiled import CompiledProtocol
from ..solitude.program import Instance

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


def phase_name(compiled: CompiledProtocol, labels: list[str]) -> str:
    """Of steps that begin in one round, the last is the one that takes the time."""
    joined = ", ".join(labels)
    if isinstance(compiled, Instance):
        return f"{_STEPS[labels[-1]][0]}\nstep{'s' * (len(labels) > 1)} {joined}"
    return f"step {joined}" if joined[:1].isdigit() else joined


def step_sentence(compiled: CompiledProtocol, label: str) -> str:
    return f"Step {label}: {_STEPS[label][1]}." if isinstance(compiled, Instance) else f"Step: {label}."
