"""A party's view."""

from collections import defaultdict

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
from .labels import Room, note
from .sheet import Sheet
from .style import accent, ink, literal, note_missing_glyphs, paper, stroke, tint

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
    sheet = Sheet(ax)
    ax, em = sheet.ax, sheet.em
    ax.axis("off")
    note_missing_glyphs([str(party)])
    sheet.settle()
    sheet.title(f"View of party {literal(party)}, depth {depth}{', folded' * folded}")
    sheet.settle((2.6 * widest + 2.2) * em + sheet.line)
    pitch = min(sheet.width / (depth + 1), (sheet.height - sheet.line) / widest)
    has_digits = pitch >= 1.6 * em
    size = 1.45 * em if has_digits else min(0.8 * em, 0.6 * pitch)

    def disc(bit: object, x: list[float], y: list[float]) -> Line2D:
        face = (tint(accent(2), 0.6) if has_digits else ink()) if bit else paper()
        edge = stroke(1 if bit else 0.5)
        return Line2D(x, y, marker="o", ms=size, ls="", mec=ink(), mfc=face, mew=edge, label=f"input {bit}")

    if not has_digits:
        sheet.legend([disc(bit, [], []) for bit in (0, 1)])
        sheet.settle()
    ax.set(xlim=(0, sheet.width), ylim=(-sheet.line, sheet.height - sheet.line))
    span, height = sheet.width - 2 * em, sheet.height - sheet.line

    def place(level: int, position: int) -> tuple[float, float]:
        return em + span * (level / depth if depth else 0.5), height * (1 - (position + 0.5) / len(levels[level]))

    room, labels = Room(sheet), defaultdict(list)
    for level, nodes in enumerate(levels):
        for position, node in enumerate(nodes):
            room.take(spot := place(level, position), size / 2)
            ax.add_line(disc(node.label, [spot[0]], [spot[1]]))
            if has_digits:
                ax.text(*spot, str(node.label), ha="center", va="center_baseline")
    for level, parent, child, label in edges:
        labels[place(level, parent), place(level + 1, child)].append(label)
    arrow = {"arrowstyle": "-|>", "color": tint(ink(), 0.5), "shrinkA": size / 2, "shrinkB": size / 2}
    left_out = 0
    for (end, start), own in labels.items():
        ax.annotate("", end, start, arrowprops=arrow | {"lw": stroke(0.55), "mutation_scale": 0.8 * em}, zorder=1)
        spots = np.add(end, _ALONG * np.subtract(start, end))
        if span < 4.5 * em * depth:  # On a short edge the label would hide the arrow.
            spots = np.add(end, start)[None] / 2 + (0, size / 2 + 0.7 * em) if start[1] == end[1] else spots
        left_out += room.write(spots, " ".join(own)) is None
    note(sheet, f"the ports of {counted(left_out, 'edge')}" * bool(left_out))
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
