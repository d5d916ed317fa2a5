"""Sort the figures in a simulator's settings into those that mean what ours do, and those that are left out."""

import math
from collections.abc import Mapping, Sequence

from ..stated import Stated, is_in_range


class Figures:
    """The figures of one link, while they are gathered from its settings."""

    def __init__(self, settings: Mapping[str, object]) -> None:
        self._settings = settings
        self._figures: dict[str, float] = {}
        self._used: set[str] = set()
        self._unusable: dict[str, str] = {}

    def number(self, *names: str) -> float | None:
        """The number under the first of these names that the settings have. It is NaN if that is no number."""
        values = [self._settings[name] for name in names if self._has(name)]
        return as_number(values[0]) if values else None

    def use(self, figure: str, value: float | None, names: Sequence[str]) -> None:
        """Take a value that comes from the settings with these names, unless it is out of our figure's range."""
        if value is None:
            return
        if is_in_range(figure, value):
            self._figures[figure] = value
        else:
            parameter = "efficiency" if figure == "chance" else figure
            self._unusable |= dict.fromkeys(filter(self._has, names), parameter)
        self.pass_over(names)

    def pass_over(self, names: Sequence[str]) -> None:
        """Let there be no warning of these settings."""
        self._used.update(names)

    def stated(self, ideal: Mapping[str, float], parameters: Mapping[str, str]) -> Stated:
        """What was used, and what was not.

        A setting that has its `ideal` value, which is 0 by default, changes nothing and is not listed. `parameters` has
        that of ours by which a user can make up for a setting. Both go by the last part of a name such as `a.b`.
        """
        left_out = {}
        for name, value in self._settings.items():
            stem = name.rpartition(".")[2].removesuffix("_A").removesuffix("_B")
            is_ideal = as_number(value) == ideal.get(stem, 0) or str(value).lower() == "false"
            if self._has(name) and name not in self._used and not is_ideal:
                left_out[name] = parameters.get(stem, "")
        return Stated(self._figures, left_out, unusable=self._unusable)

    def _has(self, name: str) -> bool:
        return str(self._settings.get(name)).lower() not in ("none", "null", "~", "")


def as_number(value: object) -> float:
    """A setting as a number, or NaN. YAML's are still text."""
    try:
        return float(str(value))
    except ValueError:
        return math.nan


def mean_loss(losses: Sequence[float | None], lengths: Sequence[float | None]) -> float | None:
    """The loss for each unit of length on two arms together, if that is known."""
    first, second = losses
    if first is None or second is None:
        return None
    if first == second:
        return first
    first_length, second_length = lengths
    if first_length is None or second_length is None or not first_length + second_length > 0:
        return None
    return (first * first_length + second * second_length) / (first_length + second_length)
