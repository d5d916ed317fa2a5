"""Find room for labels, so that they cover neither each other nor what matters.

A plot reserves a box for each thing that must stay visible, such as a node. For a label it then offers some spots,
the best first. The label goes to one where it overlaps no reserved box, and its own box is reserved in turn. A label
that finds no spot is left out, and the plot says so with `note_not_shown`.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from .layout import Points
from .sheet import Sheet
from .style import background, foreground


class LabelPlacer:
    """Writes labels on a sheet where there is room. Its lengths are in data units, so make it once the limits are set.

    The lowest line of the sheet is kept for `note_not_shown`.
    """

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        lower_left, upper_right = np.array([sheet.ax.get_xlim(), sheet.ax.get_ylim()]).T
        self.units_per_point: Points = (upper_right - lower_left) / (sheet.width, sheet.height)
        """The data units in a typographic point, along x and along y."""
        self._lower_left = lower_left + self.units_per_point * (0, sheet.line_height)
        self._upper_right = upper_right
        # The reserved boxes, a row for each.
        self._centres = np.empty((0, 2))
        self._half_sizes = np.empty((0, 2))

    def half_size(self, text: str) -> Points:
        """Half the width and half the height of a label's box."""
        sheet = self._sheet
        width = sheet.text_width(text) + 0.3 * sheet.em
        height = sheet.line_height * (1 + text.count("\n"))
        return np.array([width, height]) * self.units_per_point / 2

    def reserve(self, centres: ArrayLike, half_size: ArrayLike) -> None:
        """Keep later labels off a box around each of the centres."""
        new_centres = np.reshape(centres, (-1, 2))
        self._centres = np.vstack([self._centres, new_centres])
        self._half_sizes = np.vstack([self._half_sizes, np.broadcast_to(half_size, new_centres.shape)])

    def write(
        self,
        spots: Sequence[Points] | Points,
        text: str,
        avoided: Points | None = None,
        colour: str | None = None,
        italic: bool = False,
        on_plate: bool = False,
    ) -> Points | None:
        """Write a label at one of the spots, and give that spot. If none is free, write nothing and give None.

        Of the free spots it takes the first at which the label covers the fewest of the points `avoided`. A halo
        keeps it legible there; or, with `on_plate`, a box that also hides a line where it would run between the words.
        """
        half_size = self.half_size(text)
        free_spots = self.free_spots(np.asarray(spots), half_size)
        if not len(free_spots):
            return None
        spot: Points = free_spots[0]
        if avoided is not None:
            covers = (np.abs(avoided - free_spots[:, None]) < half_size).all(axis=2)  # By spot and avoided point.
            spot = free_spots[np.argmin(covers.sum(axis=1))]
        self.reserve(spot, half_size)
        halo = withStroke(linewidth=self._sheet.em / 2.5, foreground=background())
        plate = {"facecolor": background(), "linewidth": 0, "boxstyle": "round,pad=0.1"}
        self._sheet.ax.text(
            spot[0],
            spot[1],
            text,
            color=colour or foreground(),
            style="italic" if italic else "normal",
            ha="center",
            va="center",
            zorder=4,
            path_effects=[] if on_plate else [halo],
            bbox=plate if on_plate else None,
        )
        return spot

    def moved_onto_sheet(self, spots: Points, half_size: Points) -> Points:
        """The spots, each moved just so far that a box of this size around it does not stick out of the sheet."""
        margin = 1.001 * half_size  # A little more, so that rounding cannot leave it outside.
        return np.clip(spots, self._lower_left + margin, self._upper_right - margin)

    def free_spots(self, spots: Points, half_size: Points) -> Points:
        """Those of the spots around which a box of this size lies on the sheet and overlaps no reserved one."""
        distances = np.abs(self._centres - spots[:, None])  # By spot, reserved box and coordinate.
        overlaps = np.all(distances < self._half_sizes + half_size, axis=2)
        is_taken = np.any(overlaps, axis=1)
        is_on_sheet = ((spots - half_size >= self._lower_left) & (spots + half_size <= self._upper_right)).all(axis=1)
        free_spots: Points = spots[is_on_sheet & ~is_taken]
        return free_spots


def ticks_that_fit(places: Sequence[float], label_size: float) -> list[int]:
    """The indices of the ticks whose labels can be shown without touching, given their rising places on an axis."""
    shown: list[int] = []
    for index, place in enumerate(places):
        if not shown or place - places[shown[-1]] >= label_size:
            shown.append(index)
    return shown


def note_not_shown(sheet: Sheet, *omissions: str) -> None:
    """Say in the lowest line what there was no room for, if anything."""
    if omissions:
        text = f"Not shown: {', '.join(omissions)}"
        sheet.ax.text(0.5, 0, text, ha="center", va="bottom", style="italic", transform=sheet.ax.transAxes)
