"""Figures that fit a paper."""

import math
import re
from functools import cache

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from legibility import faults
from matplotlib.patches import Circle
from matplotlib.text import Text

import qsv_qiskit as qsv
from qsv_qiskit.visualization.kets import _coefficient
from qsv_qiskit.visualization.timeline import timeline_of_run

COLUMN = {"figure.figsize": (3.4, 2.6), "font.size": 8}
CITIES = nx.relabel_nodes(nx.connected_watts_strogatz_graph(11, 3, 0.4, seed=1), "Station no. {}".format)
COUNTRY = nx.relabel_nodes(nx.random_geometric_graph(50, 0.25, seed=2), "Town no. {}".format)


pytestmark = pytest.mark.usefixtures("closed_figures")


@cache
def program(variant="paper"):
    return qsv.compile_solitude("ring:3", "110", variant=variant)


@cache
def cities():
    return qsv.compile_solitude(CITIES, "11000000000", variant="lean").instances[2]


@cache
def report():
    return qsv.verify(program(), "branches")


@cache
def rates():
    return qsv.error_rates(program("lean"), strengths=[0, 0.1, 0.5], shots=50, seed=1)


@cache
def election():
    return qsv.elect_leader("ring:3", exact=True, variant="lean", seed=1)


PLOTS = {
    "amplitudes": lambda **own: qsv.plot_amplitudes(program(), (2, 3), **own),
    "circuit": lambda **own: qsv.plot_circuit(program("lean").instances[2], **own),
    "circuit of cities": lambda **own: qsv.plot_circuit(cities(), rounds=(2, 3), **own),
    "error_rates": lambda **own: qsv.plot_error_rates(rates(), log=True, **own),
    "guesses": lambda **own: qsv.plot_guesses(report(), **own),
    "network": lambda **own: qsv.plot_network("ring:3", "110", leader=2, **own),
    "network of a country": lambda **own: qsv.plot_network(COUNTRY, contenders=["Town no. 7"], **own),
    "quotient": lambda **own: qsv.plot_quotient(CITIES, **own),
    "round": lambda **own: qsv.plot_round(program().instances[2, 3], 12, **own),
    "spacetime": lambda **own: qsv.plot_spacetime(election(), **own),
    "spacetime of cities": lambda **own: qsv.plot_spacetime(cities(), **own),
    "view": lambda **own: qsv.plot_view("grid:5x5", 12, {0: 1, 7: 1}, **own),
}


def texts(ax):
    return [text.get_text() for text in ax.texts]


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
        own = qsv.plot_spacetime(election()).get_legend().legend_handles[0]
    assert (own.get_linewidth(), own.get_color()) == (3, "#777777")


def test_names_without_room_are_counted_and_contenders_come_first():
    with plt.rc_context(COLUMN):
        *names, note = texts(qsv.plot_network(COUNTRY, contenders=["Town no. 7"]))
    assert (names[0], note) == ("Town no. 7", f"Not shown: {50 - len(names)} names")


def test_contenders_by_name():
    nodes = [patch for patch in qsv.plot_network("ring:3", contenders=[2]).patches if isinstance(patch, Circle)]
    assert nodes[0].get_linewidth() == nodes[1].get_linewidth() < nodes[2].get_linewidth()
    with pytest.raises(qsv.InputError, match="in one way"):
        qsv.plot_network("ring:3", "110", contenders=[2])


def conditional(party):
    mine, other = party.qubit("mine"), party.qubit("other_1")
    party.ry(0.3, mine)
    party.cp(-3 * math.pi / 4, mine, other)
    a, b = party.measure(mine, "a"), party.measure(party.qubit("spare"), "b")
    party.rz(math.pi / 2, other, when=a & ~b)
    party.x(other, when=a ^ b)
    party.send(1, other)
    inbox = yield
    party.z(inbox[1], when=~a)
    return party.measure(inbox[1], "c")


def test_a_circuit_shows_angles_conditions_rounds_and_the_programs_names():
    ax = qsv.plot_circuit(qsv.compile_protocol(conditional, "ring:1", reuse_qubits=False))
    shown = {text.replace("$", "") for text in texts(ax)}
    assert {"Ry(0.3)", "P(−3π/4)", "M: a", r"Z if \nega", "mine", "other_1", "round 1", "at the end"} <= shown
    assert shown & {r"Rz(π/2) if a\wedge\negb", r"Rz(π/2) if \negb\wedgea"}
    assert shown & {r"X if a\oplusb", r"X if b\oplusa"}
    assert not any("_in" in text or "p0_" in text for text in shown)


def test_a_conditional_gate_stands_after_its_measurement():
    places = {text.get_text(): text.get_position() for text in qsv.plot_circuit(program("lean").instances[2]).texts}
    heads = sorted(y for text, (_, y) in places.items() if text.startswith("round"))
    measured, used = ((sum(head < y for head in heads), x) for x, y in (places["M: s"], places["Z if s"]))
    assert measured < used
    assert not any(text.startswith("Not shown") for text in places)


@pytest.mark.parametrize(
    "method",
    [{}, {"variant": "lean", "attempts": 3}, {"exact": True, "variant": "lean"}, {"exact": True, "strategy": "linear"}],
)
def test_the_diagram_of_an_election(method):
    elected = qsv.elect_leader("ring:3", seed=1, **method)
    timeline, ax = timeline_of_run(elected), qsv.plot_spacetime(elected)
    assert max(number for number, _ in timeline.traffic) == elected.cost.rounds
    starts = [start for start, name in timeline.phases if name.startswith("stage")]
    assert len(starts) == len(elected.stages)
    assert all(any(qubits for (number, _), qubits in timeline.traffic.items() if number == start) for start in starts)
    assert "stage 1" in texts(ax)
    stars = [line.get_ydata()[0] for line in ax.lines if line.get_label() == "leader"]
    assert stars == [int(name) for name in elected.leaders]


def test_an_election_has_its_own_key():
    with pytest.raises(qsv.InputError, match="Leave out the key"):
        qsv.plot_spacetime(election(), "0")


def test_zeros_on_a_logarithmic_axis_are_upper_limits():
    ax = qsv.plot_error_rates(rates(), log=True)
    limit = next(line for line in ax.lines if line.get_marker() == "v")
    assert (ax.get_yscale(), rates().rates[0]) == ("log", 0)
    assert np.isnan(ax.lines[0].get_ydata()[0])
    assert limit.get_xydata()[0].tolist() == [0, rates().intervals[0][1]]
    assert "upper limit" in ax.get_legend().texts[-1].get_text()


def test_a_state_as_latex():
    psi = qsv.states(qsv.compile_solitude("ring:2", "11"), (2, 2))
    ghz = r"\frac{1}{\sqrt{2}} |\hat{0}\,\hat{0}\rangle_{R} + \frac{1}{\sqrt{2}} |\hat{1}\,\hat{1}\rangle_{R}"
    assert psi[3].latex("R_S") == ghz
    assert psi[0].latex(most_terms=1) == r"\frac{1}{2} |\hat{0}\,\hat{0}\rangle_{R} + \cdots\ (\mbox{3 more terms})"
    assert r"|\mathrm{consistent}\rangle_{Y}^{\otimes 2}" in psi[1].latex()
    with pytest.raises(qsv.InputError, match="entangled"):
        psi[2].latex("R_S")


@pytest.mark.parametrize(
    ("amplitude", "text"),
    [
        (-0.5j, r"- \frac{i}{2} "),
        (-1, "- "),
        (np.exp(-1j * np.pi / 3) / 3**0.5, r"- \frac{e^{2i\pi/3}}{\sqrt{3}} "),
        (0.6, "+ (0.6000+0.0000i) "),
    ],
)
def test_amplitudes_in_latex(amplitude, text):
    assert _coefficient(complex(amplitude)) == text
