import json
import re

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.cli.arguments import LIBRARY


def numbers(sentence):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*(?:\.\d+)?", sentence)]


@pytest.mark.parametrize("name", LIBRARY)
def test_python_and_the_command_say_the_same_in_words(name, cli, tmp_path):
    result = qsv.run_example(name, shots=20, seed=1)
    shown = cli(f"run --protocol {name} --shots 20 --seed 1").out
    assert result.findings
    assert shown.startswith(str(result))
    assert "outputs, by party" not in shown
    result.save(tmp_path / "result.json")
    assert qsv.Result.load(tmp_path / "result.json").findings == result.findings


def test_the_outputs_are_still_to_be_had(cli):
    assert "outputs, by party" in cli("run --protocol chsh --details").out
    data = json.loads(cli("run --protocol distillation --json").out)
    assert data["counts"]
    assert "agree in 1 of 1" in data["findings"][0]


def test_the_win_rate_is_counted_from_the_outputs():
    result = qsv.run_example("CHSH", shots=4000, seed=2)
    wins = sum(shots for ((x, a), (y, b)), shots in result.counts.items() if a ^ b == x & y)
    assert numbers(result.findings[0])[:2] == [wins, 4000]
    assert wins / 4000 == pytest.approx(0.8536, abs=0.02)


@pytest.mark.parametrize(("inputs", "spoiled"), [("100", 0), ("110", 0.25)])
def test_an_eavesdropper_spoils_a_quarter_of_the_key(inputs, spoiled):
    wrong, kept, *_ = numbers(qsv.run_example("bb84", inputs=inputs, shots=1000, seed=1).findings[0])
    assert (wrong / kept, kept / 4000) == pytest.approx((spoiled, 0.5), abs=0.03)


@pytest.mark.parametrize(
    ("noise", "fidelity"), [({"depolarizing": 0.2}, (1 + 3 * 0.8**2) / 4), ({"dephasing": 1}, 0.5)]
)
def test_the_range_holds_the_true_fidelity(noise, fidelity):
    result = qsv.run_example("swapping", "line:3", backend=qsv.link_noise(**noise), shots=2000, seed=1)
    low, high, _ = numbers(result.findings[1])
    assert low < fidelity < high < low + 0.35


@pytest.mark.parametrize(
    ("name", "inputs", "said"),
    [
        ("mermin", "100", "never asks 100"),
        ("graph-state", "1111", "no stabilizer"),
        ("swapping", "0000", "two halves"),
        ("teleportation", "11", "one end alone"),
        ("swapping", "1001", "one end alone"),
        ("chsh", "11", "just one of two"),
        ("bb84", "101", "one sender"),
        ("anonymous-transmission", "1100", "Several parties"),
    ],
)
def test_no_rate_is_given_where_nothing_was_tested(name, inputs, said):
    (finding,) = qsv.run_example(name, inputs=inputs, shots=5).findings
    assert said in finding


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(qsv.InputError, match="Did you mean 'teleportation'"):
        qsv.run_example("teleport")


def test_a_fidelity_under_noise_names_its_assumption():
    result = qsv.run_example("swapping", "line:2", backend=qsv.link_noise(readout=0.2), seed=1)
    assert result.findings[1].startswith("If those last measurements had no error")


def test_the_command_takes_enough_shots_for_a_reader_and_one_for_a_script(cli):
    assert "of 1,000 games" in cli("run --protocol chsh").out
    assert json.loads(cli("run --protocol chsh --json").out)["shots"] == 1


@pytest.mark.parametrize("setting", [("bb84", "line:2", "10"), ("teleportation", None, "00")])
def test_a_setting_that_does_not_fit_is_refused(setting):
    with pytest.raises(qsv.ProtocolError, match="not made for these inputs or this network"):
        qsv.run_example(*setting)
