"""The diagram and the explorer mark who crashes, what is lost, and who fails."""

import pytest
from fault_helpers import counts_on_port_one, listens

import qsv_qiskit as qsv

FAULTS = qsv.faults(crashed={2: 2}, lost=[(0, 1, 3)])


def in_a_stage(party):
    yield
    return (yield from party.stage({"a": (listens, 0)}))


def marks(ax):
    """The places of the marks, by their labels in the legend."""
    lines = [line for line in ax.lines if not line.get_label().startswith("_")]
    return {line.get_label(): line.get_xydata().round(2).tolist() for line in lines}


def test_the_diagram_marks_the_faults_within_a_stage():
    result = qsv.run_stages(in_a_stage, "ring:3", faults=FAULTS)
    assert marks(qsv.plot_spacetime(result)) == {"crashed": [[2.5, 2]], "lost": [[3.12, 0.62]]}
    assert marks(qsv.plot_spacetime(result, rounds=(1, 1))) == {}
    ((circuit, _),) = result.stages[0].values()
    assert marks(qsv.plot_spacetime(circuit)) == {"crashed": [[1.5, 2]], "lost": [[2.12, 0.62]]}


def test_the_diagram_of_a_run_that_breaks_off_ends_with_the_party_that_fails():
    result = qsv.run_stages(counts_on_port_one, "ring:3", faults=qsv.faults(crashed={0: 1}))
    assert marks(qsv.plot_spacetime(result)) == {"crashed": [[1.5, 0]], "fails": [[2.5, 1]]}


def test_the_papers_protocol_is_drawn_up_to_where_it_breaks_off():
    result = qsv.run(qsv.compile_solitude("ring:3", "110"), faults=qsv.faults(crashed={0: 2}))
    ax = qsv.plot_spacetime(result)
    assert marks(ax) == {"crashed": [[2.5, 0]], "fails": [[4.5, 1]]}
    assert sum(text.arrow_patch is not None for text in ax.texts) == 3 + 3 + 2 + 2


@pytest.mark.filterwarnings("ignore:Some of the faults")
def test_a_fault_that_strikes_nothing_is_not_marked():
    result = qsv.run_stages(listens, "ring:3", faults=qsv.faults(crashed={0: 4}, lost=[(0, 1, 3)]))
    assert marks(qsv.plot_spacetime(result)) == {}


def test_a_crash_in_the_round_of_returning_has_a_mark_of_its_own():
    result = qsv.run_stages(listens, "ring:3", faults=qsv.faults(crashed={0: 2, 1: 3}))
    assert marks(qsv.plot_spacetime(result)) == {"crashed": [[2.5, 0]], "crashed at the end": [[2.5, 1]]}


@pytest.mark.parametrize("wrap", [lambda program: program, lambda program: qsv.SideBySide({"a": program})])
def test_a_run_that_never_ends_is_drawn_for_a_few_rounds(monkeypatch, wrap):
    def waits(party):
        party.broadcast(0)
        while not (yield):
            pass

    monkeypatch.setattr("qsv_qiskit.party.lockstep.MAX_ROUNDS", 1000)
    result = qsv.run_stages(wrap(waits), "ring:2", faults=qsv.faults(lost=[(0, 1, 1)]))
    assert qsv.plot_spacetime(result).get_xlim() == (0.5, 11.5)
    assert qsv.explore(result).round.max == 11


@pytest.mark.parametrize("variant", ["paper", "lean"])
def test_the_explorer_follows_the_survivors_of_solitude_verification_to_their_end(variant, tmp_path):
    explorer = qsv.explore("ring:2", "11", variant, faults=qsv.faults(crashed={0: 6 + 2 * (variant == "paper")}))
    explorer.save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Faults: party" in page
    assert "breaks off" not in page


def test_the_explorer_tells_and_draws_the_faults(tmp_path):
    explorer = qsv.explore("ring:3", protocol=lambda party: listens(party, 4), faults=FAULTS)
    stories, pictures = [], []
    for number in range(1, 5):
        explorer.round.value = number
        stories.append(explorer.story.value)
        pictures.append(bytes(explorer.messages.value))
    assert "crash" not in stories[0]
    assert "Party 2 crashes in this round" in stories[1]
    assert "The message 0 → 1 is lost" in stories[2]
    assert "Party 2 has crashed" in stories[3]
    assert len(set(pictures)) == 4
    explorer.save(tmp_path / "page.html")
    assert "0 → 1 (lost)" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_the_explorer_shows_solitude_verification_under_faults():
    explorer = qsv.explore("ring:2", "11", faults=qsv.faults(lost=[(0, 1, 3)]))
    explorer.round.value = explorer.round.max
    assert "The run breaks off. In round 4" in explorer.story.value
    assert explorer.guess.value == "h=2, m=2"
    assert "below" in qsv.explore("ring:3", bound=2).problem.value
    assert not qsv.explore("ring:3", bound=2, faults=qsv.faults(low_bound=True)).problem.value
