"""The plots of a network, of its quotient graph and of a view."""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from helpers import digraph
from matplotlib.patches import Circle, FancyArrowPatch
from plot_helpers import (
    COLUMN,
    COUNTRY,
    HOSTILE,
    ax_fixture,  # noqa: F401
    program_with_hostile_name,
    texts,
)

import qsv_qiskit as qsv

pytestmark = pytest.mark.usefixtures("closed_figures")


def test_every_loop_and_parallel_link_has_its_own_arrow(ax):
    network = digraph(2, [(0, 1), (0, 1), (1, 0), (1, 1), (1, 1)])
    assert qsv.plot_network(network, "10", leader=1, ax=ax) is ax
    arrows = [patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)]
    assert len({arrow.get_path().vertices.tobytes() for arrow in arrows}) == 5
    assert len(ax.texts) == 2 + 2 * 5
    assert [text.get_text() for text in ax.get_legend().texts][:2] == ["contender", "leader"]


@pytest.mark.parametrize("network", ["line:1", "random:50", "grid:7x7"])
def test_networks_of_any_size(ax, network):
    assert sorted(texts(qsv.plot_network(network, ax=ax))) == sorted(qsv.load_network(network).names)


def places(ax):
    """The centre of each node."""
    return np.array([patch.center for patch in ax.patches if isinstance(patch, Circle)])


def test_places_come_from_the_caller_or_the_file_or_the_shape(ax):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: (0, 0), 1: (4, 2), 2: (2, 0)}, "pos")
    assert places(qsv.plot_network(graph, ax=ax)).tolist() == [[-1, -0.5], [1, 0.5], [0, -0.5]]
    ax.clear()
    assert places(qsv.plot_network(graph, pos={0: (0, 0), 1: (0, 1), 2: (0, 2)}, ax=ax))[:, 1].tolist() == [-1, 0, 1]
    ax.clear()
    grid = places(qsv.plot_network(nx.grid_2d_graph(3, 5), ax=ax))
    assert sorted(len(set(column)) for column in grid.T) == [3, 5]
    with pytest.raises(qsv.InputError, match="every party"):
        qsv.plot_network(graph, pos={0: (0, 0)})


def test_missing_glyphs_give_one_note(ax, recwarn):
    qsv.plot_network([("東京", "大阪"), ("大阪", "京都")], ax=ax).figure.canvas.draw()
    assert ["font lacks" in str(warning.message) for warning in recwarn] == [True]


def test_names_without_room_are_counted_and_contenders_come_first():
    with plt.rc_context(COLUMN):
        *names, note = texts(qsv.plot_network(COUNTRY, contenders=["Town no. 7"]))
    assert (names[0], note) == ("Town no. 7", f"Not shown: {50 - len(names)} names")


def test_contenders_by_name():
    nodes = [patch for patch in qsv.plot_network("ring:3", contenders=[2]).patches if isinstance(patch, Circle)]
    assert nodes[0].get_linewidth() == nodes[1].get_linewidth() < nodes[2].get_linewidth()
    with pytest.raises(qsv.InputError, match="in one way"):
        qsv.plot_network("ring:3", "110", contenders=[2])


def test_the_quotient_merges_parties_with_equal_views(ax):
    assert {"0, 3", "1, 4", "2, 5"} <= set(texts(qsv.plot_quotient("ring:6", "100100", ax=ax)))
    assert ", ".join(map(str, range(20))) in [
        text.replace("\n", " ") for text in texts(qsv.plot_quotient("ring:20", ax=ax))
    ]


def test_a_view_of_a_ring_is_a_chain_of_inputs(ax):
    assert [text for text in texts(qsv.plot_view("ring:3", 0, "100", depth=4, ax=ax)) if len(text) == 1] == list(
        "10010"
    )


def test_a_wide_view_is_folded(ax):
    program = program_with_hostile_name()
    assert "folded" in qsv.plot_view("complete:4", 0, depth=4, ax=ax).get_title()
    qsv.plot_view(program.network, HOSTILE, ax=ax)
    qsv.plot_network(program.network, ax=ax)
