"""The plot of a party's view, which is all that it can learn of an anonymous network in some rounds.

A view is a tree. Its root has the party's input, and a node's children are the views of one round less that arrived
on its in-ports. The tree grows exponentially, so a wide one is *folded*: equal views at one level share a node.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..network.inputs import Inputs, input_bits
from ..network.load import NetworkLike, load_network
from ..party.setup import Setup
from ..protocols.views import View, build_view
from ..support.display import counted
from ..support.errors import InputError
from ..support.limits import whole_number
from .labels import LabelPlacer, note_not_shown
from .sheet import Sheet
from .style import accent, background, escaped, foreground, line_width, tint, warn_of_missing_glyphs

_MAX_DEPTH = 30
_MAX_NODES_PER_LEVEL = 16
"""A view with more nodes at one level is folded."""
_PORT_LABEL_SPOTS = np.array([[0.62], [0.74], [0.5], [0.38], [0.84], [0.26], [0.68], [0.56], [0.44], [0.16]])
"""Where an edge's label may stand, the best first, as shares of the way from the parent to the child."""

_Place = tuple[float, float]


class _Edge(NamedTuple):
    """An edge from node `parent` of a level to node `child` of the next."""

    level: int
    parent: int
    child: int
    ports: str


class _LevelGraph(NamedTuple):
    """A view as it is drawn: the nodes at each distance from the root, and the edges between them."""

    levels: list[list[View]]
    edges: list[_Edge]

    @property
    def is_tree(self) -> bool:
        node_count = sum(map(len, self.levels))
        return len(self.edges) == node_count - 1


class _NodeStyle(NamedTuple):
    """How large the nodes are, in points, and whether each has room for its input as a digit."""

    diameter: float
    has_digits: bool

    def disc(self, bit: object, x: list[float], y: list[float]) -> Line2D:
        """The marker of a node with this input. Without coordinates it serves as an entry of the legend."""
        if not bit:
            face = background()
        elif self.has_digits:
            face = tint(accent(2), 0.6)
        else:
            face = foreground()
        rim_width = line_width(1 if bit else 0.5)
        return Line2D(
            x, y, marker="o", ms=self.diameter, ls="", mec=foreground(), mfc=face, mew=rim_width, label=f"input {bit}"
        )


def plot_view(
    network: NetworkLike, party: object, inputs: Inputs | None = None, *, depth: int = 3, ax: Axes | None = None
) -> Axes:
    """Draw what a party knows after `depth` rounds: as a tree, or folded if that would be too wide.

    A node shows an input, and an edge its out-port and in-port. Messages flow to the root, on the left.

    Args:
        network: Anything that `load_network` takes.
        party: The name of the party at the root.
        inputs: A bit for each party, as for `compile_solitude`.
        depth: The number of rounds, at most 30.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If there is no such party, or the depth is past the limit.

    Example:
        >>> ax = qsv.plot_view("ring:3", 0, "100", depth=4)
    """
    network = load_network(network)
    bits = input_bits(network, {} if inputs is None else inputs)
    party_index = network.index(party)
    if whole_number(depth, "The depth", 0) > _MAX_DEPTH:
        raise InputError(f"A view deeper than {_MAX_DEPTH} cannot be read on a page. Use a smaller depth.")
    programs = [lambda me: build_view(me, me.input, depth)] * network.size
    view = Setup(programs, network, bits, network.size).run().outputs[party_index]
    graph = _level_graph(view, fold=False) or _level_graph(view, fold=True)
    assert graph is not None

    sheet = Sheet(ax)
    sheet.ax.axis("off")
    warn_of_missing_glyphs([str(party)])
    sheet.lay_out()
    remark = "" if graph.is_tree else ", folded"
    sheet.set_title(f"View of party {escaped(party)}, depth {depth}{remark}")
    widest_level = max(map(len, graph.levels))
    sheet.lay_out((2.6 * widest_level + 2.2) * sheet.em + sheet.line_height)
    style = _node_style(sheet, depth, widest_level)
    if not style.has_digits:
        sheet.add_legend([style.disc(bit, [], []) for bit in (0, 1)])
        sheet.lay_out()

    # A data unit is a point, and the line below y = 0 is for a note.
    sheet.ax.set(xlim=(0, sheet.width), ylim=(-sheet.line_height, sheet.height - sheet.line_height))
    places = _node_places(sheet, graph, depth)
    placer = LabelPlacer(sheet)
    _draw_nodes(sheet, placer, graph, places, style)
    _draw_edges(sheet, placer, graph, places, style, depth)
    return sheet.ax


def _level_graph(root: View, fold: bool) -> _LevelGraph | None:
    """Sort a view's nodes into levels. Without `fold`, give None if the tree is too wide."""
    levels = [[root]]
    edges = []
    while levels[-1][0].children:
        level = len(levels) - 1
        next_nodes: list[View] = []
        for parent_index, parent in enumerate(levels[level]):
            for in_port, (out_port, child) in enumerate(parent.children, 1):
                if fold and child in next_nodes:
                    child_index = next_nodes.index(child)
                else:
                    child_index = len(next_nodes)
                    next_nodes.append(child)
                edges.append(_Edge(level, parent_index, child_index, f"{out_port},{in_port}"))
        if not fold and len(next_nodes) > _MAX_NODES_PER_LEVEL:
            return None
        levels.append(next_nodes)
    return _LevelGraph(levels, edges)


def _node_style(sheet: Sheet, depth: int, widest_level: int) -> _NodeStyle:
    """Nodes that hold a digit if they stand far enough apart, and otherwise small dots."""
    spacing = min(sheet.width / (depth + 1), (sheet.height - sheet.line_height) / widest_level)
    if spacing >= 1.6 * sheet.em:
        return _NodeStyle(1.45 * sheet.em, has_digits=True)
    return _NodeStyle(min(0.8 * sheet.em, 0.6 * spacing), has_digits=False)


def _root_to_leaves(sheet: Sheet) -> float:
    """The distance from the root to the leaves, which leaves a margin of one font size on each side."""
    return sheet.width - 2 * sheet.em


def _node_places(sheet: Sheet, graph: _LevelGraph, depth: int) -> list[list[_Place]]:
    """The place of each node of each level. The levels are columns, with the root on the left."""
    height = sheet.height - sheet.line_height
    places = []
    for level, nodes in enumerate(graph.levels):
        share_of_width = level / depth if depth else 0.5
        x = sheet.em + _root_to_leaves(sheet) * share_of_width
        places.append([(x, height * (1 - (index + 0.5) / len(nodes))) for index in range(len(nodes))])
    return places


def _draw_nodes(
    sheet: Sheet, placer: LabelPlacer, graph: _LevelGraph, places: list[list[_Place]], style: _NodeStyle
) -> None:
    for nodes, level_places in zip(graph.levels, places, strict=True):
        for node, (x, y) in zip(nodes, level_places, strict=True):
            placer.reserve((x, y), style.diameter / 2)
            sheet.ax.add_line(style.disc(node.label, [x], [y]))
            if style.has_digits:
                sheet.ax.text(x, y, str(node.label), ha="center", va="center_baseline")


def _draw_edges(
    sheet: Sheet, placer: LabelPlacer, graph: _LevelGraph, places: list[list[_Place]], style: _NodeStyle, depth: int
) -> None:
    """Draw an arrow from each child to its parent, with the ports of all edges between the two."""
    ports_between: dict[tuple[_Place, _Place], list[str]] = defaultdict(list)
    for edge in graph.edges:
        parent = places[edge.level][edge.parent]
        child = places[edge.level + 1][edge.child]
        ports_between[parent, child].append(edge.ports)
    radius = style.diameter / 2
    arrow = {
        "arrowstyle": "-|>",
        "color": tint(foreground(), 0.5),
        "shrinkA": radius,
        "shrinkB": radius,
        "lw": line_width(0.55),
        "mutation_scale": 0.8 * sheet.em,
    }
    edges_are_short = _root_to_leaves(sheet) < 4.5 * sheet.em * depth
    unlabelled = 0
    for (parent, child), ports in ports_between.items():
        sheet.ax.annotate("", parent, child, arrowprops=dict(arrow), zorder=1)
        is_horizontal = parent[1] == child[1]
        if edges_are_short and is_horizontal:  # On the edge the label would hide the arrow, so it stands above.
            middle = np.add(parent, child) / 2
            spots = np.array([middle + np.array([0, radius + 0.7 * sheet.em])])
        else:
            spots = np.add(parent, _PORT_LABEL_SPOTS * np.subtract(child, parent))
        if placer.write(spots, " ".join(ports)) is None:
            unlabelled += 1
    if unlabelled:
        note_not_shown(sheet, f"the ports of {counted(unlabelled, 'edge')}")
