"""The axes that a picture is drawn on, and how much room they have. All lengths are in points.

Text keeps the user's font size, so a plot must know the size of its axes to decide what fits. That size depends on
the title and the legend around them. A plot therefore adds those first, calls `lay_out`, and only then reads `width`
and `height`.
"""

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

POINTS_PER_INCH = 72

_PAGE_HEIGHT = 2.7
"""The height of a page, in widths of its column. No figure is made taller."""
_HINTING = 1.06
"""Text on a screen may be this much wider than its outlines."""
_BREAKABLE_SPACE = r"(?<!\d,) "
"""Any space but that in a list of numbers, so that "1, 2" stays together."""

FontSize = str | float | None
"""A size as Matplotlib takes it. None is the user's default."""


class Sheet:
    """Matplotlib axes, with the means to measure them and the text on them.

    The caller's axes keep the size of their figure. Without any, a new figure is made, which may change its height.
    """

    def __init__(self, ax: Axes | None) -> None:
        self._is_resizable = ax is None or isinstance(figure_of(ax), FittedFigure)
        if ax is None:
            import matplotlib.pyplot as plt

            _, ax = plt.subplots(layout="constrained")
        self.ax = ax
        self.em: float = rcParams["font.size"]
        """The font size, which is the unit of most distances in a picture."""
        self.line_height = 1.3 * self.em
        self._figure = figure_of(ax)
        self._measure_line = cache(_measure_line)

    @property
    def width(self) -> float:
        return self._to_points(self._axes_box().width)

    @property
    def height(self) -> float:
        return self._to_points(self._axes_box().height)

    @property
    def max_height(self) -> float:
        """The greatest height that `lay_out` can give the axes."""
        if not self._is_resizable:
            return self.height
        spare_pixels = _PAGE_HEIGHT * self._figure.bbox.width - self._figure.bbox.height
        return self.height + self._to_points(max(0, spare_pixels))

    def text_width(self, text: str, size: FontSize = None) -> float:
        """The width of the text's longest line."""
        return max(self._measure_line(line, size) for line in text.split("\n"))

    def wrapped(self, text: str, width: float, size: FontSize = None) -> str:
        """The text, broken into lines no wider than `width`. A word that is wider stays whole."""
        lines: list[str] = []
        for paragraph in text.split("\n"):
            first_word, *words = re.split(_BREAKABLE_SPACE, paragraph)
            lines.append(first_word)
            for word in words:
                longer_line = f"{lines[-1]} {word}"
                if self.text_width(longer_line, size) <= width:
                    lines[-1] = longer_line
                else:
                    lines.append(word)
        return "\n".join(lines)

    def set_title(self, text: str) -> None:
        """Put a title above the axes, wrapped to their width."""
        self.ax.set_title(self.wrapped(text, 0.95 * self.width, rcParams["axes.titlesize"]))

    def add_legend(self, handles: Sequence[Artist]) -> None:
        """Put a legend below the axes and their labels, in as many columns as fit."""
        if not handles:
            return
        self.lay_out()
        label_width = self.width - 3 * self.em
        labels = [self.wrapped(str(handle.get_label()), label_width, rcParams["legend.fontsize"]) for handle in handles]
        below_labels = ScaledTranslation(0, -self._inches_of_x_labels(), self._figure.dpi_scale_trans)
        anchor_transform = self.ax.transAxes + below_labels
        for columns in range(len(handles), 0, -1):
            legend = self.ax.legend(
                handles,
                labels,
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                bbox_transform=anchor_transform,
                ncols=columns,
                frameon=False,
                borderpad=0,
                columnspacing=1,
                handletextpad=0.4,
                labelspacing=0.3,
            )
            if legend.get_window_extent().width <= self._axes_box().width:
                break

    def lay_out(self, height: float | None = None) -> None:
        """Make room for what is around the axes, so that their size is known.

        A figure that may be resized also grows or shrinks until the axes have `height`, or at most `max_height`.
        """
        if self._is_resizable and height is not None:
            self.lay_out()
            growth = min(height, self.max_height) - self.height
            self._figure.set_figheight(self._figure.get_figheight() + growth / POINTS_PER_INCH)
        if engine := self._figure.get_layout_engine():
            engine.execute(self._figure)
        else:
            self._shrink_into_cell()

    def _inches_of_x_labels(self) -> float:
        """How far the ticks and the label of the x axis reach below the axes."""
        labels_box = self.ax.xaxis.get_tightbbox() if self.ax.axison else None
        if not labels_box:
            return 0
        return max(0, self.ax.bbox.y0 - labels_box.y0) / self._figure.dpi

    def _shrink_into_cell(self) -> None:
        """Shrink the axes until they fit their share of the figure, together with their labels and legend.

        With no layout engine, a legend would otherwise lie under the next axes or beyond the figure's edge.
        """
        axes_box = self._axes_box()
        cell = self._cell().padded(-2)
        box_with_labels = self.ax.get_tightbbox()
        if box_with_labels is None:
            return
        # Each corner moves inwards by as much as sticks out there, and never outwards.
        lower_shift, upper_shift = cell.get_points() - box_with_labels.get_points()
        lower_left = axes_box.p0 + np.maximum(0, lower_shift)
        upper_right = axes_box.p1 + np.minimum(0, upper_shift)
        has_area = (upper_right > lower_left).all()
        is_smaller = (upper_right - lower_left < axes_box.size).any()
        if has_area and is_smaller:
            pixels_to_figure = self.ax.figure.transSubfigure.inverted()
            self.ax.set_position(Bbox([lower_left, upper_right]).transformed(pixels_to_figure))
            self.ax.set_in_layout(True)  # So that a later tight_layout still counts it.

    def _cell(self) -> Bbox:
        """The axes' share of the figure, in pixels. A gap between two goes mostly to the labels left and below."""
        corners = [[0.0, 0.0], [1.0, 1.0]]
        if spec := self.ax.get_subplotspec():
            bottoms, tops, lefts, rights = spec.get_gridspec().get_grid_positions(self._figure)
            column_borders = [0, *(0.8 * rights[:-1] + 0.2 * lefts[1:]), 1]
            row_borders = [1, *((bottoms[:-1] + tops[1:]) / 2), 0]  # From the top.
            corners = [
                [column_borders[spec.colspan.start], row_borders[spec.rowspan.stop]],
                [column_borders[spec.colspan.stop], row_borders[spec.rowspan.start]],
            ]
        return Bbox(corners).transformed(self.ax.figure.transSubfigure)

    def _axes_box(self) -> Bbox:
        """The place of the axes in pixels, before a fixed aspect ratio shrinks them."""
        return self.ax.get_position(original=True).transformed(self.ax.figure.transSubfigure)

    def _to_points(self, pixels: float) -> float:
        return float(pixels * POINTS_PER_INCH / self._figure.dpi)


def _measure_line(line: str, size: FontSize) -> float:
    """The width of one line of text."""
    font = FontProperties(size=size)
    width, _, _ = text_to_path.get_text_width_height_descent(line, font, is_math_text(line))
    return _HINTING * width
