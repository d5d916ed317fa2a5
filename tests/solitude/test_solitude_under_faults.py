"""What crashes, lost messages and a low bound do to solitude verification, from Python and from the command."""

import json
from collections import Counter
from pathlib import Path

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.library.solitude import is_alone

LOW = qsv.faults(low_bound=True)


def asks(party):
    return (yield from is_alone(party, party.input))


def all_say_false(outputs):
    return not any(outputs)


def test_a_low_bound_makes_the_paper_variant_err():
    reports = [
        qsv.verify(qsv.compile_solitude("ring:4", "1010", 3, low_bound=True)),
        qsv.verify(qsv.compile_solitude("ring:4", "1010", 3, faults=LOW)),
        qsv.verify(asks, "ring:4", "1010", 3, claim=all_say_false, faults=LOW),
    ]
    for report in reports:
        assert report.verdict() == "FAILED"
        assert 1 - report.chance == pytest.approx(0.00587, abs=5e-6)
        assert "too low" in str(report)


def test_a_low_bound_that_does_no_harm_is_not_blamed():
    assert qsv.verify(qsv.compile_solitude("ring:4", "0000", 3, low_bound=True)).verified


def test_a_low_bound_stays_refused_unless_it_is_asked_for():
    for faults in (None, qsv.faults()):
        with pytest.raises(qsv.InputError, match="low_bound=True"):
            qsv.compile_solitude("ring:4", "1010", 3, faults=faults)
    with pytest.raises(qsv.InputError, match="below the number of parties"):
        qsv.verify(asks, "ring:4", "1010", 3, faults=qsv.faults(crashes=1))
    with pytest.raises(qsv.InputError, match="takes no crashes"):
        qsv.compile_solitude("ring:4", "1010", faults=qsv.faults(crashed={0: 1}))


@pytest.mark.parametrize("variant", ["paper", "lean"])
@pytest.mark.parametrize("faults", [qsv.faults(crashes=1), qsv.faults(losses=1)], ids=repr)
def test_each_counterexample_can_be_run_again(variant, faults):
    program = qsv.compile_solitude("ring:2", "11", variant=variant)
    report = qsv.verify(program, faults=faults)
    assert report.failures
    for failure in report.failures[::4]:
        again = qsv.run_stages(program, faults=failure.faults, force=failure.branch, shots=3)
        assert again.counts == {failure.outputs: 3}


def test_a_crash_after_the_views_leaves_the_others_right():
    program = qsv.compile_solitude("ring:3", "010")
    faults = qsv.faults(crashed={0: 13})
    assert qsv.distribution(program, faults=faults) == {(None, 1, 1): 1}
    assert qsv.distribution(asks, "ring:3", "010", faults=faults) == {(None, True, True): 1}
    assert qsv.verify(program, faults=faults).verified


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The run can break off")
@pytest.mark.parametrize(
    ("inputs", "of_losses", "of_crashes"),
    [
        ("110", {0.00114: 8, "breaks off": 15, 0: 19}, {"breaks off": 45, 0.00781: 16, 0.00684: 12, 0: 14}),
        ("100", {"breaks off": 15, 0: 27}, {"breaks off": 45, 0: 42}),
        ("000", {"breaks off": 15, 0: 27}, {"breaks off": 45, 0: 42}),
    ],
)
def test_the_manuals_study_has_the_fate_of_every_single_fault(inputs, of_losses, of_crashes):
    program = qsv.compile_solitude("ring:3", inputs)

    def fate(**pattern):
        chances = qsv.distribution(program, faults=qsv.faults(**pattern))
        if chances == {(None,) * 3: 1}:
            return "breaks off"
        return round(sum(chance for outputs, chance in chances.items() if not program.is_answered_by(outputs)), 5)

    messages = [(party, (party + 1) % 3, number) for party in range(3) for number in range(1, 15)]
    assert Counter(fate(lost=[message]) for message in messages) == of_losses
    crashes = Counter(fate(crashed={party: number}) for party in range(3) for number in range(1, 16))
    assert crashes + Counter(fate(crashed={each[0]: each[2]}, lost=[each]) for each in messages) == of_crashes


def test_a_sweep_takes_a_budget_and_its_journal_knows_it(tmp_path):
    journal = tmp_path / "journal.jsonl"
    options = {"variant": "lean", "min_nodes": 2}
    result = qsv.sweep(2, journal, faults=qsv.faults(losses=1), **options)
    network, inputs, bound, branch, outputs, message = found = result.counterexample
    assert str(found.faults) in message
    program = qsv.compile_solitude(network, inputs, bound, "lean")
    assert qsv.run_stages(program, faults=found.faults, force=branch).counts == {outputs: 1}
    assert qsv.sweep(2, journal, faults=qsv.faults(losses=1), **options).resumed == 4
    for other in (None, qsv.faults(crashes=1)):
        with pytest.raises(qsv.InputError, match="another journal"):
            qsv.sweep(2, journal, faults=other, **options)
    with pytest.raises(qsv.InputError, match="fits one network"):
        qsv.sweep(2, journal, faults=qsv.faults(crashed={0: 1}))


def test_a_sweep_takes_low_bounds(tmp_path):
    result = qsv.sweep(2, tmp_path / "journal.jsonl", variant="lean", bounds=["n-1"], faults=LOW)
    assert [entry["case"] for entry in result.failures] == ["digraph 2/0 ports 0 inputs 11 bound 1"]
    assert "amplitude" not in str(result)
    with pytest.raises(qsv.InputError, match="low_bound"):
        qsv.sweep(2, tmp_path / "other.jsonl", bounds=["n-1"])


def test_the_command_takes_every_kind_of_fault(cli):
    out, _ = cli("verify ring:4 --inputs 1010 --bound 3 --low-bound --json", 1)
    assert round(1 - json.loads(out)["chance"], 5) == 0.00587
    assert "true at 0, 1, 2, but false at 3" in cli("run ring:4 --inputs 1000 --bound 2 --low-bound").out
    cli("noise ring:3 --inputs 110 --bound 2 --low-bound --shots 5 --strengths 0.1")
    out, _ = cli("verify ring:2 --inputs 11 --variant lean --crashes 1 --json", 1)
    assert json.loads(out)["checks"][1]["failures"][0]["faults"]["crashed"] == {"0": 1}
    assert "party '1' finds no message" in cli("run ring:3 --inputs 110 --lost 0 1 4").out
    assert "None" in cli("run --protocol w-election --crashed 0 1").out
    cli("explore ring:2 --inputs 11 --crashed 0 1 --out page.html")
    assert "Party 0 crashes in this round" in Path("page.html").read_text(encoding="utf-8")
    out, _ = cli("sweep --nodes 2 --variant lean --losses 1 --journal journal.jsonl --json", 1)
    assert json.loads(out)["counterexample"]["faults"]["lost"] == [["0", "1", 1]]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("run ring:3 --inputs 110 --crashed 0 x", "where a number belongs"),
        ("run ring:3 --inputs 110 --crashed 0 1 --crashed 0 2", "twice"),
        ("run ring:3 --inputs 110 --lost 0 1", "a sender, a receiver and a round"),
        ("run ring:3 --inputs 110 --lost 0 1 1 --km 5", "fibre"),
        ("run ring:3 --inputs 110 --lost 0 1 1 --delay-seed 1", "asynchronous"),
        ("verify --protocol chsh --crashes 1", "with --claim"),
        ("verify ring:3 --election --crashes 1", "Leave out --crashes"),
    ],
)
def test_the_command_refuses_wrong_faults(cli, line, complaint):
    assert complaint in cli(line, 2).err
