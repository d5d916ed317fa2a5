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
BLUE, ORANGE, GREEN, PINK, SKY, VERMILION = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
GREY = "#808080"
_ACCENTS = (BLUE, VERMILION, ORANGE, GREEN, PINK, SKY)
_FILE_FORMATS = ("png", "svg", "pdf")


class FittedFigure(Figure):
    """It takes the height that its picture asks for."""


def ink() -> str:
    return to_hex(rcParams["text.color"])


def paper() -> str:
    return to_hex(next((c for c in (rcParams["axes.facecolor"], rcParams["figure.facecolor"]) if to_rgba(c)[3]), "w"))


def accent(number: int) -> str:
    """From the user's cycle of colours, if they have set one."""
    cycle = rcParams["axes.prop_cycle"]
    colours = _ACCENTS if cycle == rcParamsDefault["axes.prop_cycle"] else cycle.by_key().get("color", [ink()])
    return to_hex(colours[number % len(colours)])


def tint(colour: str, share: float) -> str:
    """Mixed with the background."""
    return to_hex(tuple(share * np.array(to_rgb(colour)) + (1 - share) * np.array(to_rgb(paper()))))


def stroke(times: float) -> float:
    return float(times * rcParams["lines.linewidth"])


def figure_of(ax: Axes) -> Figure:
    return ax.figure.figure


def offscreen_axes() -> Axes:
    """Axes that need no window. Like those of a new figure, they take the height that their picture asks for."""
    return FittedFigure(layout="constrained").subplots()


def rendered(ax: Axes, file_format: str = "png", dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    figure_of(ax).savefig(buffer, format=file_format, dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()


@contextmanager
def figure_file(path: PathLike) -> Iterator[Axes]:
    file_format = Path(path).suffix.lower().lstrip(".")
    if file_format not in _FILE_FORMATS:
        raise InputError(f"Cannot draw to {path}. End the name in .png, .svg or .pdf.")
    ax = offscreen_axes()
    yield ax
    write_atomically(path, rendered(ax, file_format))


def literal(text: object, most: int = 24) -> str:
    """A user's text, shortened, in a form that Matplotlib will not take for a formula."""
    shown = "".join(char if _has_glyph(char) else "□" for char in printable(text))
    return (shown if len(shown) <= most else shown[: most - 1] + "…").replace("$", r"\$")


def _has_glyph(char: str) -> bool:
    fonts = (font_manager.findfont(font_manager.FontProperties(family=[name])) for name in rcParams["font.family"])
    return char.isascii() or any(font_manager.get_font(font).get_char_index(ord(char)) for font in fonts)


def note_missing_glyphs(names: Iterable[str]) -> None:
    """One note in place of Matplotlib's warning for each character."""
    if not all(map(_has_glyph, set(printable("".join(names))))):
        warnings.warn(
            "The font lacks some characters of the names, so they are drawn as boxes. "
            "Add a font that has them to Matplotlib's font.family.",
            stacklevel=1,
        )
