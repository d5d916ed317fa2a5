"""Colours, axes and text that all pictures share. No meaning rests on colour alone."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..support.display import printable
from ..support.errors import InputError
from ..support.storage import PathLike, write_atomically

# Okabe and Ito's palette for colour-blind readers.
BLUE, ORANGE, GREEN, PINK, SKY, VERMILION = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
INK, GREY, PALE = "#222222", "#808080", "#EEEEEE"
_PARTY_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION)
_FILE_FORMATS = ("png", "svg", "pdf")


class _FittedFigure(Figure):
    """It takes the size that its picture asks for."""


def party_colour(party: int) -> str:
    return _PARTY_COLOURS[party % len(_PARTY_COLOURS)]


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """The caller's axes, or those of a new figure with this size in inches."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=(width, height), layout="constrained")[1]
    if isinstance(figure_of(ax), _FittedFigure):
        figure_of(ax).set_size_inches(width, height)
    return ax


def figure_of(ax: Axes) -> Figure:
    return ax.figure.figure


def offscreen_axes() -> Axes:
    """Axes that need no window."""
    return _FittedFigure(layout="constrained").subplots()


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


def legend_below(ax: Axes, handles: Sequence[Artist], offset_points: float = 0) -> None:
    from matplotlib.transforms import ScaledTranslation

    shift = ScaledTranslation(0, -offset_points / 72, ax.figure.dpi_scale_trans)
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + shift,
        ncols=len(handles),
        frameon=False,
        columnspacing=0.8,
        handletextpad=0.3,
        handlelength=1.6,
        fontsize=9,
    )
