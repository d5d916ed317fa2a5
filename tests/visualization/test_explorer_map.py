"""The explorer's map of the network, at each of the sizes at which it is drawn."""

import numpy as np
import pytest
from legibility import faults
from matplotlib.patches import Circle, FancyArrowPatch
from plot_helpers import backbone, texts

import qsv_qiskit as qsv
from qsv_qiskit.visualization import explorer, frame_pictures, page
from qsv_qiskit.visualization.walkthrough import Walkthrough

FORMATS = [page._WIDE_MAP, page._NARROW_MAP, explorer._MAP]


@pytest.fixture
def draw(monkeypatch):
    """Gives the axes of the map of a round."""
    monkeypatch.setattr(frame_pictures, "rendered", lambda ax, **options: ax)

    def axes(network, inputs, frame, map_format):
        instance = qsv.compile_solitude(network, inputs, variant="lean").instances[2]
        ax = frame_pictures.network_picture(Walkthrough(instance, 0), frame, map_format)
        ax.figure.draw_without_rendering()
        return ax

    return axes


def distances(points, box):
    return np.linalg.norm(np.maximum(0, np.maximum(box.p0 - points, points - box.p1)), axis=1)


@pytest.mark.parametrize("map_format", FORMATS)
def test_names_cover_no_link_and_are_not_taken_for_another_nodes(draw, map_format):
    network = backbone()
    ax = draw(network, {"Port Angeles": 1, "New Haven": 1}, 42, map_format)
    nodes = ax.transData.transform([patch.center for patch in ax.patches if isinstance(patch, Circle)])
    arrows = [patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)]
    on_links = ax.transData.transform(np.vstack([arrow.get_path().vertices[:-6] for arrow in arrows]))
    tied = {tuple(line.get_xydata()[0]) for line in ax.lines}
    assert len(ax.texts) == network.size
    for text in ax.texts:
        box = text.get_window_extent()
        party = network.index(text.get_text().partition("\ncolour")[0].replace("\n", " "))
        assert distances(on_links, box).min() > 0, text
        gaps = distances(nodes, box)
        assert gaps.argmin() == party or tuple(ax.patches[len(arrows) + party].center) in tied, text
    for line in ax.lines:
        on_line = ax.transData.transform(np.linspace(*line.get_xydata(), 30))
        assert sum(distances(on_line, text.get_window_extent()).min() == 0 for text in ax.texts) <= 1  # Its own.
    assert faults(ax.figure, "png") == []


@pytest.mark.parametrize("map_format", FORMATS)
def test_no_port_is_a_bare_number_and_the_legend_explains_them(draw, map_format):
    ax = draw("ring:3", "110", 1, map_format)
    assert sorted(texts(ax)) == sorted([*"012", *["out 1", "in 1"] * 3, *["contender"] * 2])
    assert {"sender's port", "receiver's port"} < {text.get_text() for text in ax.get_legend().get_texts()}


def test_the_map_shows_the_colours_once_they_are_measured(draw):
    notes = {text for text in texts(draw("ring:3", "110", 8, page._WIDE_MAP)) if text.startswith("co")}
    assert notes == {"colour 00", "colour 01"}
    assert "contender" in texts(draw("ring:3", "110", 7, page._WIDE_MAP))


def test_long_names_that_begin_alike_can_be_told_apart(draw):
    names = ["University of California Santa Barbara", "University of California San Diego"]
    shown = " ".join(texts(draw([names], "11", 1, page._WIDE_MAP))).replace("\n", " ")
    assert "Santa Barbara" in shown
    assert "San Diego" in shown
