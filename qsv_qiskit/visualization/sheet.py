"""The axes that a picture is drawn on, and how much room they have. All lengths are in points."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox, ScaledTranslation

from .style import FittedFigure, figure_of

_PAGE = 2.7
"""The height of a page, in widths of its column."""
_HINTING = 1.06
"""Text on a screen may be this much wider than its outlines."""


class Sheet:
    """The caller's axes, which keep their figure's size; or a new figure, which may change its height."""

    def __init__(self, ax: Axes | None) -> None:
        self._is_ours = ax is None or isinstance(figure_of(ax), FittedFigure)
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(layout="constrained")[1]
        self.ax, self._figure = ax, figure_of(ax)
        self.em: float = rcParams["font.size"]
        self.line = 1.3 * self.em
        self._width = cache(_width)

    @property
    def width(self) -> float:
        return self._points(self._box().width)

    @property
    def height(self) -> float:
        return self._points(self._box().height)

    @property
    def most_height(self) -> float:
        """What `settle` can give."""
        spare = _PAGE * self._figure.bbox.width - self._figure.bbox.height
        return self.height + self._is_ours * self._points(max(0, spare))

    def width_of(self, text: str, size: str | float | None = None) -> float:
        return max(self._width(line, size) for line in text.split("\n"))

    def wrapped(self, text: str, width: float, size: str | float | None = None) -> str:
        lines: list[str] = []
        for paragraph in text.split("\n"):
            first, *words = re.split(r"(?<!\d,) ", paragraph)  # "1, 2" stays together.
            lines.append(first)
            for word in words:
                if self.width_of(longer := f"{lines[-1]} {word}", size) <= width:
                    lines[-1] = longer
                else:
                    lines.append(word)
        return "\n".join(lines)

    def spaced(self, places: Sequence[float], sizes: Sequence[float]) -> list[int]:
        """Which labels of these sizes, at rising places along an axis, can be shown without touching."""
        kept: list[int] = []
        for at, (place, size) in enumerate(zip(places, sizes, strict=True)):
            if not kept or place - places[kept[-1]] >= (size + sizes[kept[-1]]) / 2:
                kept.append(at)
        return kept

    def title(self, text: str) -> None:
        self.ax.set_title(self.wrapped(text, 0.95 * self.width, rcParams["axes.titlesize"]))

    def legend(self, handles: Sequence[Artist]) -> None:
        """Below the axes and their labels, in as many columns as fit."""
        if not handles:
            return
        self.settle()
        ax, size = self.ax, rcParams["legend.fontsize"]
        labels = [self.wrapped(str(each.get_label()), self.width - 3 * self.em, size) for each in handles]
        below = ax.xaxis.get_tightbbox() if ax.axison else None
        drop = max(0, ax.bbox.y0 - below.y0) / self._figure.dpi if below else 0
        anchor = ax.transAxes + ScaledTranslation(0, -drop, self._figure.dpi_scale_trans)
        for columns in range(len(handles), 0, -1):
            legend = ax.legend(
                handles, labels, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=anchor, ncols=columns,
                frameon=False, borderpad=0, columnspacing=1, handletextpad=0.4, labelspacing=0.3,
            )  # fmt: skip
            if legend.get_window_extent().width <= self._box().width:
                break

    def settle(self, height: float | None = None) -> None:
        """Make room for what is around the axes, so that their size is known. Our own figure gives them `height`."""
        if self._is_ours and height is not None:
            self.settle()
            more = min(height, self.most_height) - self.height
            self._figure.set_figheight(self._figure.get_figheight() + more / 72)
        if engine := self._figure.get_layout_engine():
            engine.execute(self._figure)
        else:
            self._shrink_into_cell()

    def _shrink_into_cell(self) -> None:
        """With no layout engine, a legend would lie under the next axes or beyond the figure's edge."""
        box, cell, whole = self._box(), self._cell().padded(-2), self.ax.get_tightbbox()
        if whole is None:
            return
        over = cell.get_points() - whole.get_points()
        low, high = np.add(box.get_points(), (np.maximum(0, over[0]), np.minimum(0, over[1])))
        if (high > low).all() and (high - low < box.size).any():
            self.ax.set_position(Bbox([low, high]).transformed(self.ax.figure.transSubfigure.inverted()))
            self.ax.set_in_layout(True)  # So that a later tight_layout still counts it.

    def _cell(self) -> Bbox:
        """The axes' share of the figure: a gap between two goes mostly to the labels on the left and below."""
        (left, bottom), (right, top) = (0.0, 0.0), (1.0, 1.0)
        if spec := self.ax.get_subplotspec():
            bottoms, tops, lefts, rights = spec.get_gridspec().get_grid_positions(self._figure)
            rows, columns = spec.rowspan, spec.colspan
            across = [0, *(0.8 * rights[:-1] + 0.2 * lefts[1:]), 1]
            down = [1, *((bottoms[:-1] + tops[1:]) / 2), 0]
            left, right, top, bottom = across[columns.start], across[columns.stop], down[rows.start], down[rows.stop]
        return Bbox([[left, bottom], [right, top]]).transformed(self.ax.figure.transSubfigure)

    def _box(self) -> Bbox:
        return self.ax.get_position(original=True).transformed(self.ax.figure.transSubfigure)

    def _points(self, pixels: float) -> float:
        return float(pixels * 72 / self._figure.dpi)


def _width(line: str, size: str | float | None) -> float:
    font = FontProperties(size=size)
    return _HINTING * text_to_path.get_text_width_height_descent(line, font, is_math_text(line))[0]
