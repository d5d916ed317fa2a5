"""Find room for labels, so that they cover neither each other nor what matters."""

from collections.abc import Sequence

import numpy as np
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from .layout import Points
from .sheet import Sheet
from .style import ink, paper


class Room:
    """The boxes that are taken on a sheet, in data units. Make it once the limits are set.

    The lowest line is kept for `note`.
    """

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        limits = np.array([sheet.ax.get_xlim(), sheet.ax.get_ylim()]).T
        self.per_point: Points = (limits[1] - limits[0]) / (sheet.width, sheet.height)
        self._low, self._high = limits[0] + self.per_point * (0, sheet.line), limits[1]
        self._centres, self._halves = np.empty((0, 2)), np.empty((0, 2))

    def half_size(self, text: str) -> Points:
        sheet = self._sheet
        size = np.array([sheet.width_of(text) + 0.3 * sheet.em, sheet.line * (1 + text.count("\n"))])
        return size * self.per_point / 2

    def take(self, centres: ArrayLike, half: ArrayLike) -> None:
        added = np.reshape(centres, (-1, 2))
        self._centres = np.vstack([self._centres, added])
        self._halves = np.vstack([self._halves, np.broadcast_to(half, added.shape)])

    def write(
        self,
        spots: Sequence[Points] | Points,
        text: str,
        lines: Points | None = None,
        colour: str | None = None,
        italic: bool = False,
    ) -> Points | None:
        """At the first free spot that covers the fewest points of `lines`. If none is free, it writes nothing."""
        at, half = np.asarray(spots), self.half_size(text)
        is_covered = np.any(np.all(np.abs(self._centres - at[:, None]) < self._halves + half, axis=2), axis=1)
        at = at[~is_covered & (at - half >= self._low).all(axis=1) & (at + half <= self._high).all(axis=1)]
        if not len(at):
            return None
        spot: Points = at[0 if lines is None else np.argmin((np.abs(lines - at[:, None]) < half).all(axis=2).sum(1))]
        self.take(spot, half)
        self._sheet.ax.text(
            spot[0], spot[1], text, color=colour or ink(), style="italic" if italic else "normal", ha="center",
            va="center", zorder=4, path_effects=[withStroke(linewidth=self._sheet.em / 2.5, foreground=paper())],
        )  # fmt: skip
        return spot


def note(sheet: Sheet, *left_out: str) -> None:
    """Say in the lowest line what there was no room for."""
    if any(left_out):
        text = f"Not shown: {', '.join(filter(None, left_out))}"
        sheet.ax.text(0.5, 0, text, ha="center", va="bottom", style="italic", transform=sheet.ax.transAxes)
