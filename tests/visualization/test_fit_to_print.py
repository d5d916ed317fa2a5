"""Figures that fit a paper."""

import re

import matplotlib.pyplot as plt
import pytest
from legibility import faults
from matplotlib.text import Text
from plot_helpers import CITIES, COLUMN, COUNTRY, cities, election, lean_rates, report, ring_program, texts

import qsv_qiskit as qsv

pytestmark = pytest.mark.usefixtures("closed_figures")

PLOTS = {
    "amplitudes": lambda **options: qsv.plot_amplitudes(ring_program(), (2, 3), **options),
    "circuit": lambda **options: qsv.plot_circuit(ring_program("lean").instances[2], **options),
    "circuit of cities": lambda **options: qsv.plot_circuit(cities(), rounds=(2, 3), **options),
    "error_rates": lambda **options: qsv.plot_error_rates(lean_rates(), log=True, **options),
    "guesses": lambda **options: qsv.plot_guesses(report(), **options),
    "network": lambda **options: qsv.plot_network("ring:3", "110", leader=2, **options),
    "network of a country": lambda **options: qsv.plot_network(COUNTRY, contenders=["Town no. 7"], **options),
    "quotient": lambda **options: qsv.plot_quotient(CITIES, **options),
    "round": lambda **options: qsv.plot_round(ring_program().instances[2, 3], 12, **options),
    "spacetime": lambda **options: qsv.plot_spacetime(election(), **options),
    "spacetime of cities": lambda **options: qsv.plot_spacetime(cities(), **options),
    "view": lambda **options: qsv.plot_view("grid:5x5", 12, {0: 1, 7: 1}, **options),
}


def test_every_plot_is_checked():
    assert {f"plot_{name.split()[0]}" for name in PLOTS} == {name for name in qsv.__all__ if name.startswith("plot_")}


@pytest.mark.parametrize("name", PLOTS)
@pytest.mark.parametrize(("size", "family"), [(8, "sans-serif"), (6, "serif")])
def test_a_plot_fits_a_column_in_the_users_style(name, size, family):
    with plt.rc_context(COLUMN | {"font.size": size, "font.family": family, "text.color": "#102030"}):
        ax = PLOTS[name]()
        assert faults(ax.figure) == []
    written = [text for text in ax.figure.findobj(Text) if text.get_text()]
    assert ax.figure.get_figwidth() == 3.4
    assert {round(text.get_fontsize() / size, 2) for text in written} <= {1, 1.2}
    assert {text.get_fontfamily()[0] for text in written} == {family}
    assert all(text.get_color() in ("#102030", "#ffffff") or text.get_text().isdigit() for text in ax.texts)


def test_the_check_finds_faults():
    figure = plt.figure()
    for x, size in ((0.5, 8), (0.51, 8), (0.99, 5)):
        figure.text(x, 0.5, "word", size=size)
    assert [re.search("too small|cut off|overlaps", fault)[0] for fault in faults(figure)] == [
        "too small",
        "cut off",
        "overlaps",
    ]


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_legends_show_in_a_grid_that_keeps_its_size(layout):
    with plt.rc_context(COLUMN):
        figure, grid = plt.subplots(2, 2, figsize=(7, 5), layout=layout)
        for name, ax in zip(("error_rates", "spacetime", "network", "circuit"), grid.flat, strict=True):
            PLOTS[name](ax=ax)
        assert faults(figure, "png") == []
    assert figure.get_size_inches().tolist() == [7, 5]
    assert not any(ax.get_legend().get_window_extent().overlaps(other.bbox) for ax in grid.flat for other in grid.flat)
    assert re.fullmatch(r"Not shown: \d+ of 23 operations", texts(grid[1, 1])[-1])


def test_lines_follow_the_users_width_and_colours():
    with plt.rc_context({"lines.linewidth": 3, "axes.prop_cycle": plt.cycler(color=["#111111", "#777777"])}):
        handle = qsv.plot_spacetime(election()).get_legend().legend_handles[0]
    assert (handle.get_linewidth(), handle.get_color()) == (3, "#777777")
