"""The figure that --draw asks for. Matplotlib is imported only if there is one."""

from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def figure_if_asked(path: str | None) -> AbstractContextManager["Axes | None"]:
    """A block that gives axes to draw on, and saves them to `path` as it ends. Without a path it gives None."""
    if path is None:
        return nullcontext()
    from ..visualization.style import figure_file

    return figure_file(path)
