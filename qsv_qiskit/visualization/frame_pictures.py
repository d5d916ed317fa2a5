"""The pictures of one frame of a walkthrough, as the bytes of PNG files. A frame is a round, counted from 1."""

from contextlib import AbstractContextManager
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from .circuits import plot_round
from .graph_drawing import Highlights
from .lessons.lookup import lesson_of
from .networks import plot_messages
from .style import offscreen_axes, rendered
from .walkthrough import Walkthrough

_PIXELS_PER_INCH = 96
"""As a browser counts them."""
_MAP_DPI = 180
_GATES_DPI = 120


class MapFormat(NamedTuple):
    """How the map of the network is drawn, for a place of this width and height in a browser's pixels."""

    width: int
    height: int
    font_points: float


def _with_sizes(width: float, height: float, font_points: float) -> AbstractContextManager[None]:
    """Fix the size of figures, in inches, and of fonts. Pictures must suit their panels, whatever the user has set."""
    return rc_context({"figure.figsize": (width, height), "font.size": font_points, "legend.fontsize": "medium"})


def network_picture(walk: Walkthrough, frame: int, map_format: MapFormat) -> bytes:
    """The network, with the links in use and any faults. Many frames have the same, so each is drawn only once."""
    lesson = lesson_of(walk)
    carries_qubits = {message.link: bool(message.qubits) for message in walk.messages_in(frame)}
    lost = tuple(link for link in walk.faults.lost_in(frame) if link in carries_qubits)
    crashed = tuple(walk.crashed_by(frame))
    notes = {party: note for party in lesson.parties if (note := lesson.note_at(party, frame))}
    content = (map_format, frozenset(carries_qubits.items()), lost, crashed, frozenset(notes.items()))
    if content not in walk.network_pictures:
        highlights = Highlights(lesson.contenders(), messages=carries_qubits, lost=lost, crashed=crashed)
        width, height, font_points = map_format
        with _with_sizes(width / _PIXELS_PER_INCH, height / _PIXELS_PER_INCH, font_points):
            ax = Figure(layout="constrained").subplots()
            plot_messages(walk.compiled.network, highlights, notes, ax)
            walk.network_pictures[content] = rendered(ax, dpi=_MAP_DPI, is_cropped=False)
    return walk.network_pictures[content]


def circuit_picture(walk: Walkthrough, frame: int) -> bytes:
    """The gates of a frame's round. It is empty for a round without gates."""
    if not walk.has_gates(walk.positions_of(frame)):
        return b""
    return _picture_of_round(walk, frame)


def closing_picture(walk: Walkthrough, frame: int) -> bytes:
    """The gates after the last round. It is empty in any frame but the last, or if there are none."""
    if frame < walk.frames or not walk.has_gates(walk.closing_positions()):
        return b""
    return _picture_of_round(walk, walk.rounds + 1)


def shown_size(png: bytes) -> tuple[int, int]:
    """The width and height in a browser's pixels at which the letters of a picture of gates have their true size."""
    width = int.from_bytes(png[16:20])  # A PNG file has both in its header.
    height = int.from_bytes(png[20:24])
    return width * _PIXELS_PER_INCH // _GATES_DPI, height * _PIXELS_PER_INCH // _GATES_DPI


def _picture_of_round(walk: Walkthrough, number: int) -> bytes:
    with _with_sizes(10, 3.4, font_points=10):
        return rendered(plot_round(walk.compiled, number, ax=offscreen_axes()), dpi=_GATES_DPI)
