"""The pictures of one frame of a walkthrough, as the bytes of PNG files. A frame is a round, counted from 1."""

from contextlib import ContextDecorator

from matplotlib import rc_context

from ..solitude.program import Instance
from .circuits import plot_round
from .graph_drawing import Highlights
from .networks import plot_messages
from .style import offscreen_axes, rendered
from .walkthrough import Walkthrough


def _with_figure_width(inches: float) -> ContextDecorator:
    """Fix the size of figures and fonts. Pictures must suit their panels, whatever the user has set for a paper."""
    return rc_context({"figure.figsize": (inches, 3.4), "font.size": 10})


@_with_figure_width(3.4)
def network_picture(walk: Walkthrough, frame: int) -> bytes:
    """The network, with the links in use and any faults. Many frames have the same, so each is drawn only once."""
    carries_qubits = {message.link: bool(message.qubits) for message in walk.replay.messages if message.round == frame}
    lost = tuple(link for link in walk.faults.lost_in(frame) if link in carries_qubits)
    crashed = tuple(walk.crashed_by(frame))
    content = (frozenset(carries_qubits.items()), lost, crashed)
    if content not in walk.network_pictures:
        # Only in solitude verification do the inputs say who contends.
        inputs = walk.inputs if isinstance(walk.compiled, Instance) else None
        highlights = Highlights(messages=carries_qubits, lost=lost, crashed=crashed)
        ax = plot_messages(walk.compiled.network, inputs, highlights, offscreen_axes())
        walk.network_pictures[content] = rendered(ax, dpi=110)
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


@_with_figure_width(10)
def _picture_of_round(walk: Walkthrough, number: int) -> bytes:
    return rendered(plot_round(walk.compiled, number, ax=offscreen_axes()), dpi=90)
