"""The right guess's fair control: the same instance on fully dephased links."""

import json
import pickle
from pathlib import Path

import pytest
from helpers import is_plausible
from matplotlib.figure import Figure

import qsv_qiskit as qsv
from qsv_qiskit.cli import main
from qsv_qiskit.solitude import control
from qsv_qiskit.support.errors import TooLargeError

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(autouse=True)
def forget_controls():
    yield
    control._control_of.cache_clear()


@pytest.fixture
def compiled(monkeypatch):
    """The guess of each instance that was compiled for a control."""
    guesses, real = [], control.with_one_guess
    control._control_of.cache_clear()
    monkeypatch.setattr(control, "with_one_guess", lambda *given: guesses.append(given[-1]) or real(*given))
    return guesses


def lean(inputs):
    return qsv.compile_solitude(f"ring:{len(inputs)}", inputs, variant="lean")


def noisy(program):
    return qsv.run(program, qsv.link_noise(depolarizing=0.1, backend="sparse"), 20, seed=1)


def too_large(*arguments, **options):
    raise TooLargeError("Too large.")


def drawn(rates):
    ax = qsv.plot_error_rates(rates, ax=Figure().subplots())
    return {line.get_label(): line.get_ydata()[0] for line in ax.lines if "dephased" in line.get_label()}


@pytest.mark.parametrize("variant", ["lean", "paper"])
@pytest.mark.parametrize(("inputs", "chance"), [("1010", 1 / 4), ("1110", 1 / 36), ("1111", 1 / 64)])
def test_links_without_entanglement_beat_one_coin(variant, inputs, chance):
    right = qsv.run(qsv.compile_solitude("ring:4", inputs, variant=variant), "sparse").right_guess
    assert (right.dephased, right.dephased_interval) == (pytest.approx(chance), None)
    assert right.dephased < right.coins


@pytest.mark.parametrize("inputs", ["110", "111"])
def test_aer_agrees_with_the_control(inputs):
    right = qsv.run(lean(inputs), qsv.link_noise(dephasing=1, backend="aer"), 3000, seed=1).right_guess
    assert is_plausible(right.share * 3000, 3000, right.dephased)


def test_it_is_shown_beside_the_figure():
    result, rates = noisy(lean("111")), qsv.error_rates(lean("111"), shots=5, seed=1)
    for text in (str(result), result._repr_html_(), str(rates), rates._repr_html_()):
        assert "no entanglement: 2.78% (exact)" in text
        assert "no proof of entanglement" in text
    assert drawn(rates) == {"right guess, fully dephased: 0.0278": pytest.approx(1 / 36)}


def test_in_the_paper_variant_links_that_carry_nothing_beat_the_control():
    result = qsv.run(qsv.compile_solitude("ring:3", "110"), qsv.link_noise(depolarizing=1, backend="sparse"), 100, 1)
    assert result.right_guess.interval[1] < result.right_guess.dephased
    assert "strong noise lowers the share too" in str(result)
    assert "coherence survived" not in str(result)


def test_it_is_worked_out_once_and_only_when_asked_for(compiled, tmp_path):
    result, rates = noisy(lean("110")), qsv.error_rates(lean("110"), shots=5)
    result.save(tmp_path / "r.json")
    assert "dephased" not in str(qsv.run(lean("110")))
    assert (result.right_guess.coins, len(rates.rows()), compiled) == (0.5, 5, [])
    assert result.right_guess.dephased == result.right_guess.dephased == rates.dephased == 0.25
    assert compiled == [(2, None)]


def test_it_survives_copies_and_files(tmp_path):
    result, rates = noisy(lean("110")), qsv.error_rates(lean("110"), shots=5)
    result.save(tmp_path / "result.json")
    rates.save(tmp_path / "rates.json")
    copies = [
        pickle.loads(pickle.dumps(result.right_guess)),
        result.right_guess._replace(share=0),
        qsv.Result.load(tmp_path / "result.json").right_guess,
        qsv.Result.load(tmp_path / "rates.json"),
    ]
    assert [each.dephased for each in copies] == [0.25] * 4


def test_a_damaged_control_shows_on_loading(tmp_path):
    document = json.loads((DATA / "v2" / "results" / "rates.json").read_text())
    (tmp_path / "r.json").write_text(json.dumps(document | {"control": 4}))
    with pytest.raises(qsv.InputError, match="damaged"):
        qsv.Result.load(tmp_path / "r.json")


def test_earlier_files():
    assert qsv.Result.load(DATA / "v2" / "results" / "solitude.json").right_guess.dephased == 0.25
    rates = qsv.Result.load(DATA / "v2" / "results" / "rates.json")
    assert (rates.right_guess_errors, rates.dephased, drawn(rates)) == ((0, 1), None, {})
    assert "not available" in str(rates)


def test_many_contenders_get_an_estimate_that_says_so():
    result = noisy(lean("111111"))
    low, high = result.right_guess.dephased_interval
    assert low < result.right_guess.dephased < high
    assert is_plausible(round(4000 * result.right_guess.dephased), 4000, 1 / 1024)
    assert "an estimate from 4,000 shots" in str(result)


def test_a_walk_that_does_not_fit_gives_way_to_a_seeded_estimate(monkeypatch, compiled):
    monkeypatch.setattr(control, "distribution", too_large)
    rates = qsv.error_rates(lean("110"), shots=5)
    assert is_plausible(rates.dephased * 4000, 4000, 1 / 4)
    assert [label.endswith("(estimate)") for label in drawn(rates)] == [True]
    control._control_of.cache_clear()
    assert (noisy(lean("110")).right_guess.dephased, len(compiled)) == (rates.dephased, 2)


def test_a_result_too_large_to_simulate_is_still_shown(monkeypatch, compiled):
    monkeypatch.setattr(control, "distribution", too_large)
    monkeypatch.setattr(control, "protocol_result", too_large)
    result = noisy(lean("110"))
    assert result.right_guess.dephased is None
    assert "not available" in str(result)


def test_the_commands_give_it_as_json(capsys, compiled):
    def answer(command):
        assert main([*command.split(), "--variant", "lean", "--shots", "5", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert answer("run ring:3 --inputs 110")["right_guess"]["dephased"] is None
    assert answer("noise ring:3 --inputs 100")["dephased"] is None
    assert compiled == []
    for found in (answer("run ring:3 --inputs 110 --readout 0.1")["right_guess"], answer("noise ring:3 --inputs 110")):
        assert (found["dephased"], found["dephased_interval"]) == (0.25, None)
