import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from helpers import digraph
from matplotlib.patches import Circle, FancyArrowPatch

import qsv_qiskit as qsv
from qsv_qiskit.visualization.amplitudes import contributions

HOSTILE = "<b>$\\x$&"


@pytest.fixture(scope="module")
def program():
    return qsv.compile_solitude(nx.DiGraph([(HOSTILE, "b"), ("b", "c"), ("c", HOSTILE)]), "110")


@pytest.fixture
def ax():
    figure, ax = plt.subplots()
    yield ax
    figure.canvas.draw()  # Fails if a name was taken for a formula.
    plt.close(figure)


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_objects_show_themselves_with_names_as_text(program):
    objects = [
        program.network,
        program,
        program.instances[2, 3],
        qsv.run(program),
        qsv.verify(program, "branches"),
        qsv.states(program, (2, 3))[2],
        qsv.name_parties(program.network, "b"),
    ]
    for each in objects:
        assert len(repr(each)) < 100
        assert HOSTILE in str(each)
        assert "&lt;b&gt;$\\x$&amp;" in each._repr_html_()
        assert HOSTILE not in each._repr_html_()


def test_large_objects_summarise():
    html = qsv.load_network("ring:500")._repr_html_()
    assert "484 more" in html
    assert len(html) < 4000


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


def test_a_round_marks_its_sends(program):
    arrows = [text for text in qsv.plot_round(program.instances[2, 3], 1).texts if hasattr(text, "arrow_patch")]
    plt.close()
    assert len(arrows) == 6
    with pytest.raises(qsv.InputError, match="from 1 to 14"):
        qsv.plot_round(program.instances[2, 3], 15)


def test_spacetime_has_every_message_and_step(program, ax):
    labels = texts(qsv.plot_spacetime(program.instances[2, 3], ax=ax))
    assert [label.replace("\n", " ") for label in labels] == [
        *[""] * 3 * 14,
        "spread the coins steps 1, 2",
        "fix the phase steps 3, 4",
        "compare outcomes steps 5, 6, 7",
    ]


def test_spacetime_takes_rounds_and_condenses_floods(program, ax):
    assert texts(qsv.plot_spacetime(program.instances[2, 3], rounds=(4, 5), ax=ax)) == [""] * 6 + [
        "fix the phase\nsteps 3, 4"
    ]
    grid = qsv.compile_solitude("grid:4x4", {0: 1, 5: 1}, variant="lean").instances[2]
    assert "rounds 17–31\n720 messages" in texts(qsv.plot_spacetime(grid, ax=ax))
    with pytest.raises(qsv.InputError, match="from 1 to 14"):
        qsv.plot_spacetime(program.instances[2, 3], rounds=(20, 30))


def places(ax):
    return np.array([patch.center for patch in ax.patches if isinstance(patch, Circle)])


def test_places(ax):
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
    assert ["font lacks" in str(each.message) for each in recwarn] == [True]


def test_the_right_guess_is_framed_and_exactly_zero(program, ax):
    qsv.plot_guesses(qsv.verify(program, "branches"), ax=ax)
    (frame,) = ax.patches
    assert ax.images[0].get_clim() == (0, 1)
    assert ax.images[0].get_array().mask.sum() == 1
    assert ax.patch.get_hatch()
    assert [text.get_position() for text in ax.texts if text.get_text() == "0"] == [(2, 1)]
    assert tuple(frame.get_center()) == pytest.approx((2, 1))


def test_equal_outcomes_vanish_in_the_amplitudes(program, ax):
    assert texts(qsv.plot_amplitudes(program, (2, 3), ax=ax)).count("cancels: 0") == 2
    parts, size = contributions(program, (2, 3)), 8**-0.5
    assert parts[0, 0] == pytest.approx((size, -size))
    assert parts[0, 1] == pytest.approx((-1j * size, -1j * size))
    assert abs(sum(contributions(program, (3, 3))[0, 0])) > 0.2


def test_amplitudes_are_checked_against_the_circuit(program, monkeypatch):
    monkeypatch.setattr("qsv_qiskit.visualization.amplitudes.w_matrix", lambda h: np.eye(4))
    with pytest.raises(qsv.InputError, match="does not apply W_h"):
        qsv.plot_amplitudes(program, (2, 3))


def test_a_view(ax):
    assert [text for text in texts(qsv.plot_view("ring:3", 0, "100", depth=4, ax=ax)) if len(text) == 1] == list(
        "10010"
    )


def test_a_wide_view_is_folded(program, ax):
    assert "folded" in qsv.plot_view("complete:4", 0, depth=4, ax=ax).get_title()
    qsv.plot_view(program.network, HOSTILE, ax=ax)
    qsv.plot_network(program.network, ax=ax)


def test_the_quotient(ax):
    assert {"0, 3", "1, 4", "2, 5"} <= set(texts(qsv.plot_quotient("ring:6", "100100", ax=ax)))
    assert ", ".join(map(str, range(20))) in [
        text.replace("\n", " ") for text in texts(qsv.plot_quotient("ring:20", ax=ax))
    ]


def test_error_rates_stand_beside_the_baseline(ax):
    rates = qsv.error_rates(qsv.compile_solitude("ring:2", "11", variant="lean"), strengths=[0.5, 0], shots=50, seed=1)
    qsv.plot_error_rates(rates, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[0, rates.rates[1]], [0.5, rates.rates[0]]]
    assert list(ax.lines[-1].get_ydata()) == [0.5, 0.5]


def test_the_explorer_follows_its_controls():
    explorer = qsv.explore()
    assert (explorer.guess.value, explorer.round.max) == ((2, 3), 14)
    first_circuit = explorer.circuit.value
    explorer.round.value = 14
    assert explorer.circuit.value != first_circuit
    assert "Verdict: false" in explorer.story.value
    explorer.contenders.value = ["1"]
    assert "Verdict: true" in explorer.story.value
    explorer.variant.value = "lean"
    explorer.network.value = "biring:4"
    assert (explorer.guess.value, explorer.contenders.options) == ((2, None), ("0", "1", "2", "3"))
    explorer.round.value = 11
    assert "State after W_h" in explorer.state.value
    explorer.network.value = "rnig:3"
    assert "Did you mean" in explorer.problem.value
    explorer.network.value = "ring:2"
    assert explorer.problem.value == ""
