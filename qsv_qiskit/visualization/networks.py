"""Plots of a network with its ports, and of its quotient graph."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from matplotlib import rcParams
from matplotlib.axes import Axes

from ..network.inputs import Inputs, contender_bits, input_bits
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..network.wiring import Link
from ..party.setup import Setup
from ..protocols.views import View, learn_quotient
from .graph_drawing import Highlights, draw_graph
from .graph_geometry import DrawnGraph
from .layout import positions, stretched
from .sheet import POINTS_PER_INCH
from .style import escaped, figure_of, warn_of_missing_glyphs

_MAX_NAME_LENGTH = 28
_MIN_NAME_LENGTH = 14
"""So much of a name is kept on the narrowest map of a round."""
_MAX_NOTE_LENGTH = 16
_SHARE_OF_HEIGHT = 0.8
"""Of a figure's shape that its nodes may fill. The rest is for the legend and the outermost names."""
_WHOLE_NAME = 10**4
"""A limit on a name's length that in practice cuts none."""


def plot_network(
    network: NetworkLike,
    inputs: Inputs | None = None,
    *,
    contenders: Iterable[object] | None = None,
    leader: object = None,
    ports: bool | None = None,
    pos: Mapping[object, Sequence[float]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a network with its contenders and its leader.

    If some names find no room, a note counts them. The leader and the contenders are served first.

    Args:
        network: Anything that `load_network` takes.
        inputs: A bit for each party, as for `compile_solitude`.
        contenders: The names of the parties with a 1, in place of `inputs`.
        leader: The name of the party to mark with a star.
        ports: Whether to show the port numbers. By default they are shown for up to 40 links, if there is room.
        pos: Maps each party's name to its (x, y). The default is the file's coordinates, or else suits the graph.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the inputs, the contenders, the leader or `pos` do not fit the parties.

    Example:
        >>> ax = qsv.plot_network("line:3", "010", pos={0: (0, 0), 1: (1, 1), 2: (2, 0)})
    """
    network = load_network(network)
    highlights = Highlights(
        contenders=_contending_parties(network, inputs, contenders),
        leader=None if leader is None else network.index(leader),
    )
    return draw_graph(_graph_of(network, pos), highlights, ports, ax)


def plot_messages(network: Network, in_the_round: Highlights, notes: Mapping[int, str], ax: Axes) -> Axes:
    """Draw a network with the messages and the faults of one round, and with a note beside some parties.

    It fills the figure even if a map is then not to scale, since names need the room.
    """
    width, height = figure_of(ax).get_size_inches()
    width_in_letters = width * POINTS_PER_INCH / rcParams["font.size"]
    graph = _graph_of(network, name_length=max(_MIN_NAME_LENGTH, int(0.4 * width_in_letters)))
    points = stretched(graph.points, _SHARE_OF_HEIGHT * height / width)
    shown_notes = {party: escaped(note, _MAX_NOTE_LENGTH) for party, note in notes.items()}
    return draw_graph(graph._replace(points=points, notes=shown_notes), in_the_round, show_ports=None, ax=ax)


def plot_quotient(
    network: NetworkLike,
    inputs: Inputs | None = None,
    *,
    pos: Mapping[object, Sequence[float]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the network as its parties see it: those with equal views are one node, in the place of the first.

    Args:
        network: Anything that `load_network` takes.
        inputs: A bit for each party, as for `compile_solitude`.
        pos: As for `plot_network`.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the inputs or `pos` do not fit the parties.

    Example:
        >>> ax = qsv.plot_quotient("ring:6", "100100")
    """
    network = load_network(network)
    bits = input_bits(network, {} if inputs is None else inputs)
    programs = [lambda party: learn_quotient(party, party.input)] * network.size
    quotients = Setup(programs, network, bits, network.size).run().outputs

    # Every party learns the same quotient graph, and which of its nodes is the party's own.
    names_by_view: dict[View, list[str]] = defaultdict(list)
    for name, quotient in zip(network.names, quotients, strict=True):
        names_by_view[quotient.own].append(name)
    node_of_view = {view: node for node, view in enumerate(names_by_view)}
    links = []
    for view, senders in quotients[0].senders.items():
        for in_port, (out_port, sender) in enumerate(senders, 1):
            links.append(Link(node_of_view[sender], out_port, node_of_view[view], in_port))
    contenders = [node for view, node in node_of_view.items() if view.label]  # A view's label is its party's input.

    warn_of_missing_glyphs(network.names)
    labels = [_list_of_names(names) for names in names_by_view.values()]
    first_parties = [network.index(names[0]) for names in names_by_view.values()]
    points = positions(network, pos)[first_parties]
    return draw_graph(DrawnGraph(labels, links, points), Highlights(contenders), show_ports=None, ax=ax)


def _graph_of(
    network: Network, pos: Mapping[object, Sequence[float]] | None = None, name_length: int = _MAX_NAME_LENGTH
) -> DrawnGraph:
    """The graph with a node for each party."""
    warn_of_missing_glyphs(network.names)
    return DrawnGraph(_shortened(network.names, name_length), network.links, positions(network, pos))


def _shortened(names: Sequence[str], length: int) -> list[str]:
    """The names, with long ones cut at their ends; or in their middles, if they would otherwise look alike."""
    beginnings = [escaped(name, length) for name in names]
    uses = Counter(beginnings)
    shortened = []
    for name, beginning in zip(names, beginnings, strict=True):
        is_ambiguous = uses[beginning] > 1 and len(name) > length
        kept_of_end = 2 * length // 3
        without_middle = f"{name[: length - kept_of_end - 1]}…{name[-kept_of_end:]}"
        shortened.append(escaped(without_middle, _WHOLE_NAME) if is_ambiguous else beginning)
    return shortened


def _list_of_names(names: Iterable[str]) -> str:
    """The label of a node that stands for several parties: all their names, in short lines."""
    joined = ", ".join(escaped(name, _WHOLE_NAME) for name in names)
    return textwrap.fill(joined, 30, break_long_words=False, break_on_hyphens=False)


def _contending_parties(network: Network, inputs: Inputs | None, names: Iterable[object] | None = None) -> list[int]:
    """The indices of the parties whose input is 1, from either the inputs or those parties' names."""
    if inputs is None and names is None:
        return []
    return [party for party, bit in enumerate(contender_bits(network, inputs, names)) if bit]
