"""The report on secrecy, and its failures."""

from dataclasses import dataclass

from ...results.decoder import Outputs
from ...support.results import Rows
from ..report import Failure, Report


@dataclass(frozen=True, kw_only=True)
class SecrecyFailure(Failure, kind="failure of secrecy"):
    """Two cases that the coalition can tell apart: `inputs` and `other_inputs`."""

    other_inputs: Outputs
    """The case that the coalition can tell from `inputs`."""
    round: int | None
    """The first round after which their views are furthest apart; None for the end of the run."""
    distance: float
    """The trace distance of the two views after that round."""


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class SecrecyReport(Report, kind="report on secrecy"):
    """What `verify_secrecy` has found. It is true just if it is `verified`."""

    coalition: tuple[str, ...]
    """The names of its members."""
    distance: float | None
    """The largest trace distance between two views that were compared; or None if the method did not apply.

    It is exact if nothing is `unexplored`, and is otherwise a lower bound.
    """

    def tables(self) -> dict[str, Rows]:
        """The tables "checks" and "failures". A failure's row also has the other case, the round and the distance."""
        tables = super().tables()
        for row, failure in zip(tables["failures"], self.failures, strict=True):
            for name in ("other_inputs", "round", "distance"):
                row[name] = getattr(failure, name, None)  # A failure of locality has none of them.
        return tables

    def _lines_on_figures(self) -> list[str]:
        """The distance, and what it means."""
        if self.distance is None:
            return []
        at_least = "at least " if self.unexplored else ""
        line = f"The largest distance between two views is {at_least}{self.distance:.12g}."
        if self.distance > 1e-9:
            guess = f"{at_least}{(1 + self.distance) / 2:.12g}"
            line += f" If those two cases are equally likely, the best guess is right with chance {guess}."
        return [line]
