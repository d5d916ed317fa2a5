"""The space-time diagram of one circuit, and of an election."""

import pytest
from plot_helpers import (
    ax_fixture,  # noqa: F401
    election,
    program_with_hostile_name,
    texts,
)

import qsv_qiskit as qsv
from qsv_qiskit.visualization.timeline import timeline_of_run

pytestmark = pytest.mark.usefixtures("closed_figures")


def test_spacetime_has_every_message_and_step(ax):
    program = program_with_hostile_name()
    labels = texts(qsv.plot_spacetime(program.instances[2, 3], ax=ax))
    assert [label.replace("\n", " ") for label in labels] == [
        *[""] * 3 * 14,
        "spread the coins steps 1, 2",
        "fix the phase steps 3, 4",
        "compare colours steps 5, 6, 7",
    ]


def test_spacetime_takes_rounds_and_condenses_floods(ax):
    program = program_with_hostile_name()
    assert texts(qsv.plot_spacetime(program.instances[2, 3], rounds=(4, 5), ax=ax)) == [""] * 6 + [
        "fix the phase\nsteps 3, 4"
    ]
    grid = qsv.compile_solitude("grid:4x4", {0: 1, 5: 1}, variant="lean").instances[2]
    assert "rounds 17–31\n720 messages" in texts(qsv.plot_spacetime(grid, ax=ax))
    with pytest.raises(qsv.InputError, match="from 1 to 14"):
        qsv.plot_spacetime(program.instances[2, 3], rounds=(20, 30))


@pytest.mark.parametrize(
    "method",
    [{}, {"variant": "lean", "attempts": 3}, {"exact": True, "variant": "lean"}, {"exact": True, "strategy": "linear"}],
)
def test_the_diagram_of_an_election(method):
    elected = qsv.elect_leader("ring:3", seed=1, **method)
    timeline = timeline_of_run(elected)
    ax = qsv.plot_spacetime(elected)
    assert max(number for number, _ in timeline.traffic) == elected.cost.rounds
    starts = [start for start, name in timeline.phases if name.startswith("stage")]
    assert len(starts) == len(elected.stages)
    assert all(any(qubits for (number, _), qubits in timeline.traffic.items() if number == start) for start in starts)
    assert "stage 1" in texts(ax)
    stars = [line.get_ydata()[0] for line in ax.lines if line.get_label() == "leader"]
    assert stars == [int(name) for name in elected.leaders]


@pytest.mark.parametrize("delay_seed", [None, 1])
def test_the_diagram_of_a_run_that_waits_around_its_stages(delay_seed):
    def two_rounds(party):
        yield
        party.send(1, party.qubit())
        yield

    def program(party):
        yield
        yield from party.stage({"first": (two_rounds, None)})
        party.broadcast(0)
        yield
        yield
        yield from party.stage({"second": (two_rounds, None)})
        yield

    result = qsv.run_stages(program, "ring:2", delay_seed=delay_seed)
    timeline = timeline_of_run(result)
    assert {(number, has_qubits) for (number, _), has_qubits in timeline.traffic.items()} == {
        (3, True),
        (4, False),
        (7, True),
    }
    assert [tuple(phase) for phase in timeline.phases] == [
        (1, "before the stages"),
        (2, "stage 1"),
        (4, "between stages"),
        (6, "stage 2"),
        (8, "after the stages"),
    ]
    assert "stage 2" in texts(qsv.plot_spacetime(result))


def test_an_election_has_its_own_key():
    with pytest.raises(qsv.InputError, match="Leave out the key"):
        qsv.plot_spacetime(election(), "0")
