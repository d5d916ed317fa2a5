"""Colours, lines and text that all pictures share, from Matplotlib's rcParams. No meaning rests on colour alone."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib import font_manager, rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb, to_rgba
from matplotlib.figure import Figure

from ..support.display import printable
from ..support.errors import InputError
from ..support.storage import PathLike, write_atomically

# Okabe and Ito's palette for colour-blind readers.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
VERMILION = "#D55E00"

GREY = "#808080"
_ACCENTS = (BLUE, VERMILION, ORANGE, GREEN, PINK, SKY)
_FILE_FORMATS = ("png", "svg", "pdf")


class FittedFigure(Figure):
    """A figure whose height a plot may change, unlike that of a figure which the user made."""


def foreground() -> str:
    """The colour of text and outlines."""
    return to_hex(rcParams["text.color"])


def background() -> str:
    """The colour behind a picture: that of the axes, or of the figure if they are transparent, or else white."""
    for colour in (rcParams["axes.facecolor"], rcParams["figure.facecolor"]):
        opacity = to_rgba(colour)[3]
        if opacity:
            return to_hex(colour)
    return to_hex("white")


def accent(number: int) -> str:
    """The colour with this number in our palette, or in the user's cycle of colours if they have set one."""
    cycle = rcParams["axes.prop_cycle"]
    is_default = cycle == rcParamsDefault["axes.prop_cycle"]
    colours = _ACCENTS if is_default else cycle.by_key().get("color", [foreground()])
    return to_hex(colours[number % len(colours)])


def tint(colour: str, share: float) -> str:
    """A paler colour, which is `share` of `colour` and for the rest the background."""
    mixed = share * np.array(to_rgb(colour)) + (1 - share) * np.array(to_rgb(background()))
    return to_hex(tuple(mixed))


def line_width(factor: float) -> float:
    """A multiple of the user's default line width, in points."""
    return float(factor * rcParams["lines.linewidth"])


def figure_of(ax: Axes) -> Figure:
    """The whole figure, even if the axes lie in a subfigure."""
    return ax.figure.figure


def offscreen_axes() -> Axes:
    """Axes that need no window. Like those of a new figure, they take the height that their picture asks for."""
    return FittedFigure(layout="constrained").subplots()


def rendered(ax: Axes, file_format: str = "png", dpi: int = 150, is_cropped: bool = True) -> bytes:
    """The content of an image file that shows the figure of these axes, by default cropped to what is drawn."""
    buffer = io.BytesIO()
    figure = figure_of(ax)
    figure.savefig(buffer, format=file_format, dpi=dpi, bbox_inches="tight" if is_cropped else figure.bbox_inches)
    return buffer.getvalue()


@contextmanager
def figure_file(path: PathLike) -> Iterator[Axes]:
    """Give axes to draw on, and then save their figure in the format that the file's name ends in."""
    file_format = Path(path).suffix.lower().lstrip(".")
    if file_format not in _FILE_FORMATS:
        raise InputError(f"Cannot draw to {path}. End the name in .png, .svg or .pdf.")
    ax = offscreen_axes()
    yield ax
    write_atomically(path, rendered(ax, file_format))


def escaped(text: object, max_length: int = 24) -> str:
    """A user's text, shortened, in a form that Matplotlib will not take for a formula.

    A character that the font lacks becomes a box.
    """
    shown = "".join(char if _has_glyph(char) else "□" for char in printable(text))
    if len(shown) > max_length:
        shown = shown[: max_length - 1] + "…"
    return shown.replace("$", r"\$")


def _has_glyph(char: str) -> bool:
    """Whether one of the user's fonts can draw the character."""
    if char.isascii():
        return True
    for family in rcParams["font.family"]:
        font_path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        if font_manager.get_font(font_path).get_char_index(ord(char)):
            return True
    return False


def warn_of_missing_glyphs(names: Iterable[str]) -> None:
    """Warn once if the font cannot draw all of the names. Matplotlib would warn for each character."""
    characters = set(printable("".join(names)))
    if not all(map(_has_glyph, characters)):
        warnings.warn(
            "The font lacks some characters of the names, so they are drawn as boxes. "
            "Add a font that has them to Matplotlib's font.family.",
            stacklevel=1,
        )
