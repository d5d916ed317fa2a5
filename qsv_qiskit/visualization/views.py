"""A party's view."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes

from ..network.inputs import Inputs, input_bits
from ..network.load import NetworkLike, load_network
from ..party.setup import Setup
from ..protocols.views import View, build_view
from ..support.display import counted
from ..support.errors import InputError
from ..support.limits import whole_number
from .labels import Room
from .style import GREY, INK, ORANGE, axes, literal, note_missing_glyphs

_MOST_DEPTH = 30
_WIDEST_TREE = 16
_ALONG = np.array([[0.62], [0.74], [0.5], [0.38], [0.84], [0.26], [0.68], [0.56], [0.44], [0.16]])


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
    bits, index = input_bits(network, {} if inputs is None else inputs), network.index(party)
    if whole_number(depth, "The depth", 0) > _MOST_DEPTH:
        raise InputError(f"A view deeper than {_MOST_DEPTH} cannot be read on a page. Use a smaller depth.")
    programs = [lambda me: build_view(me, me.input, depth)] * network.size
    root = Setup(programs, network, bits, network.size).run().outputs[index]
    levels, edges = _levels(root, fold=False) or _levels(root, fold=True) or ([], [])
    folded = len(edges) != sum(map(len, levels)) - 1
    widest = max(map(len, levels))
    ax = axes(ax, min(13, 1 + (1.1 if widest <= 4 else 2) * depth), min(12, 1 + 0.36 * widest))

    def place(level: int, position: int) -> tuple[float, float]:
        return level, -(position + 0.5) / len(levels[level])

    ax.set(xlim=(-0.3, depth + 0.3), ylim=(-1, 0))
    room, labels = Room(ax), defaultdict(list)
    room.take([place(level, at) for level, nodes in enumerate(levels) for at in range(len(nodes))], 8 * room.per_point)
    for level, parent, child, label in edges:
        labels[place(level, parent), place(level + 1, child)].append(label)
    left_out = 0
    for (end, start), own in labels.items():
        arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 8, "shrinkB": 8, "linewidth": 0.9}
        ax.annotate("", end, start, arrowprops=arrow, zorder=1)
        text = " ".join(own)
        spot, is_free = room.best(np.add(end, _ALONG * np.subtract(start, end)), room.half_size(text, 7))
        if is_free:
            room.write(spot, text, 7, INK)
        left_out += not is_free
    for level, nodes in enumerate(levels):
        for position, node in enumerate(nodes):
            disc = {"boxstyle": "circle,pad=0.25", "facecolor": ORANGE if node.label else "white", "edgecolor": INK}
            ax.text(
                *place(level, position),
                str(node.label),
                fontsize=9 if widest <= 30 else 6,
                ha="center",
                va="center",
                bbox=disc,
            )
    note_missing_glyphs([str(party)])
    crowded = f"\n(no room for the ports of {counted(left_out, 'edge')})" * bool(left_out)
    ax.set_title(f"View of party {literal(party)}, depth {depth}{', folded' * folded}{crowded}", fontsize=10)
    ax.axis("off")
    return ax


def _levels(root: View, fold: bool) -> tuple[list[list[View]], list[tuple[int, int, int, str]]] | None:
    """The nodes at each distance from the root, and the edges between them; None for too wide a tree."""
    levels, edges = [[root]], []
    while levels[-1][0].children:
        below: list[View] = []
        for parent, node in enumerate(levels[-1]):
            for in_port, (out_port, child) in enumerate(node.children, 1):
                if not fold or child not in below:
                    below.append(child)
                position = below.index(child) if fold else len(below) - 1
                edges.append((len(levels) - 1, parent, position, f"{out_port},{in_port}"))
        if not fold and len(below) > _WIDEST_TREE:
            return None
        levels.append(below)
    return levels, edges
