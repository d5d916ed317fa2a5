"""A party's view."""

from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..network.inputs import Inputs, input_bits
from ..network.load import NetworkLike, load_network
from ..party.setup import Setup
from ..protocols.views import View, build_view
from ..support.errors import InputError
from ..support.limits import whole_number
from .style import GREY, INK, ORANGE, axes, literal

_MOST_DEPTH = 30
_WIDEST_TREE = 16


def plot_view(
    network: NetworkLike, party: object, inputs: Inputs | None = None, *, depth: int = 3, ax: Axes | None = None
) -> Axes:
    """Draw what a party knows after `depth` rounds: as a tree, or folded if that would be too wide.

    A node shows an input, and an edge its out-port and in-port. Messages flow to the root, on the left.
    """
    network = load_network(network)
    bits, index = input_bits(network, {} if inputs is None else inputs), network.index(party)
    if whole_number(depth, "The depth", 0) > _MOST_DEPTH:
        raise InputError(f"A view deeper than {_MOST_DEPTH} cannot be read on a page. Use a smaller depth.")
    root = Setup(lambda me: build_view(me, me.input, depth), network, bits, network.size).run().outputs[index]
    levels, edges = _levels(root, fold=False) or _levels(root, fold=True) or ([], [])
    folded = len(edges) != sum(map(len, levels)) - 1
    widest = max(map(len, levels))
    ax = axes(ax, min(13, 1 + 1.1 * depth), min(12, 1 + 0.36 * widest))

    def place(level: int, position: int) -> tuple[float, float]:
        return level, -(position + 0.5) / len(levels[level])

    for level, parent, child, label in edges:
        (x0, y0), (x1, y1) = place(level, parent), place(level + 1, child)
        arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 8, "shrinkB": 8, "linewidth": 0.9}
        ax.annotate("", (x0, y0), (x1, y1), arrowprops=arrow)
        if len(edges) <= 80:
            halo = [withStroke(linewidth=3, foreground="white")]
            ax.text(
                0.38 * x0 + 0.62 * x1,
                0.38 * y0 + 0.62 * y1,
                label,
                fontsize=8,
                ha="center",
                va="center",
                path_effects=halo,
            )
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
    ax.set(xlim=(-0.3, depth + 0.3), ylim=(-1, 0))
    ax.set_title(f"View of party {literal(party)}, depth {depth}{', folded' * folded}", fontsize=10)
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
