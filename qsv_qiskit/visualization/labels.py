"""Find room for labels, so that they cover neither each other nor what matters."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path
from numpy.typing import ArrayLike

from .layout import Points

HALO = [withStroke(linewidth=2.5, foreground="white")]


class Room:
    """The boxes that are taken on some axes, in data units. Make it once their limits are set."""

    def __init__(self, ax: Axes) -> None:
        self._ax = ax
        # A layout engine may yet shrink the axes a little.
        inches = np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size) / ax.figure.dpi
        scale = np.abs([np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())]) / (72 * inches)
        self.per_point: Points = scale if ax.get_aspect() == "auto" else np.full(2, scale.max())
        self._centres, self._halves = np.empty((0, 2)), np.empty((0, 2))

    def half_size(self, text: str, font: float) -> Points:
        lines, properties = text.split("\n"), FontProperties(size=font)
        width = max(text_to_path.get_text_width_height_descent(line, properties, False)[0] for line in lines)
        return np.array([width + 2, 1.2 * font * len(lines)]) * self.per_point / 2

    def take(self, centres: ArrayLike, half: ArrayLike) -> None:
        added = np.reshape(centres, (-1, 2))
        self._centres = np.vstack([self._centres, added])
        self._halves = np.vstack([self._halves, np.broadcast_to(half, added.shape)])

    def best(self, spots: Sequence[Points] | Points, half: Points, lines: Points | None = None) -> tuple[Points, bool]:
        """The first of the spots that cover least, and whether it is free. `lines` are points better left bare."""
        at = np.asarray(spots)[:, None]
        covered = np.maximum(0, self._halves + half - np.abs(self._centres - at)).prod(axis=2).sum(axis=1) / half.prod()
        crossed = 0 if lines is None else (np.abs(lines - at) < half).all(axis=2).sum(axis=1)
        chosen = int(np.argmin(1000 * covered + crossed))
        return at[chosen, 0], not covered[chosen]

    def write(self, spot: Points, text: str, font: float, colour: str, italic: bool = False) -> None:
        self.take(spot, self.half_size(text, font))
        self._ax.text(
            spot[0], spot[1], text, fontsize=font, color=colour, style="italic" if italic else "normal",
            ha="center", va="center", zorder=4, path_effects=HALO,
        )  # fmt: skip
