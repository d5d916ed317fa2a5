import csv
import inspect
import io
import json
import pickle
import pkgutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

import pytest
from helpers import arrives, teleport

import qsv_qiskit as qsv
from qsv_qiskit.support.encoding import Storable


def odd_outputs(party):
    return {1: party.coin(1), "more": ({2, 3}, b"\x00", Fraction(1, 3), [None, 1.5], 2j)}


def teleporting():
    return qsv.compile_protocol(teleport, "ring:2", [1.0, 0])


def lean(inputs):
    return qsv.compile_solitude("ring:2", inputs, variant="lean")


RESULTS = {
    "solitude": lambda: qsv.run(lean("11"), shots=3, seed=1),
    "protocol": lambda: qsv.run(qsv.compile_protocol(odd_outputs, "line:2"), shots=3, seed=1),
    "stages": lambda: qsv.run_stages(lambda party: party.stage({(1, "a"): (odd_outputs, 0)}), "ring:2", seed=1),
    "election": lambda: qsv.elect_leader("ring:2", exact=True, variant="lean", seed=1),
    "symmetric": lambda: qsv.compute_symmetric("ring:2", "11", "parity", "lean", seed=1),
    "split": lambda: qsv.split_contenders("ring:2", "11", variant="lean", seed=1),
    "naming": lambda: qsv.name_parties("ring:2", 0),
    "lemma": lambda: qsv.verify(lean("11")),
    "claim": lambda: qsv.verify(teleporting(), claim=lambda outputs: not arrives(outputs)),
    "rates": lambda: qsv.error_rates(lean("11"), strengths=[0, 1], shots=3, seed=1),
    "resources": lambda: qsv.resources(teleporting()),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_saves_loads_and_gives_rows(kind, tmp_path):
    result = RESULTS[kind]()
    result.save(tmp_path / "r.json")
    loaded = qsv.Result.load(tmp_path / "r.json")
    assert (type(loaded), bool(loaded), loaded.tables()) == (type(result), bool(result), result.tables())
    assert (loaded, str(loaded)) == (result, str(result))
    assert pickle.loads(pickle.dumps(loaded)) == result
    text, rows = io.StringIO(), result.rows()
    csv.DictWriter(text, list(rows[0])).writerows(rows)
    assert len(text.getvalue().splitlines()) == len(rows)


def test_a_fresh_process_finds_every_kind_that_a_file_may_hold():
    code = "from qsv_qiskit.support.encoding import *; class_of_kind('sweep'); print(sorted(Storable._kinds))"
    for module in pkgutil.walk_packages(qsv.__path__, "qsv_qiskit."):
        if module.name != "qsv_qiskit.__main__":
            import_module(module.name)
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == f"{sorted(Storable._kinds)}\n"


@pytest.mark.parametrize("kind", ["solitude", "protocol", "election"])
def test_a_results_cost_is_a_field_like_any_other(kind, tmp_path):
    result = RESULTS[kind]()
    cheaper = replace(result.cost, rounds=77)
    assert replace(result, cost=cheaper).cost == cheaper
    assert "77 rounds" in str(replace(result, cost=cheaper))
    result.save(path := tmp_path / "r.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"cost": None}))
    with pytest.raises(qsv.InputError, match="damaged"):
        qsv.Result.load(path)


def test_a_result_takes_its_released_arguments():
    result = RESULTS["solitude"]()
    names = ("network", "inputs", "bound", "variant", "backend", "noisy", "seed", "cost", "instances", "answers")
    assert tuple(inspect.signature(qsv.Result).parameters) == (*names, "seconds", "times")
    assert qsv.Result(*(getattr(result, name) for name in names)) == result


def test_a_loaded_result_has_its_attributes(tmp_path):
    RESULTS["naming"]().save(tmp_path / "n.json")
    assert qsv.Result.load(tmp_path / "n.json").outputs["1"].id == (1,)
    election = RESULTS["election"]()
    election.save(tmp_path / "e.json")
    loaded = qsv.Result.load(tmp_path / "e.json")
    assert (loaded.leader, loaded.stages[0][()].result.output) == (election.leader, False)
    assert loaded != qsv.elect_leader("ring:2", exact=True, variant="lean", seed=2)
    with pytest.raises(qsv.InputError, match="Did you mean 'stages'"):
        loaded.rows("stage")
    (tmp_path / "e.json").write_text(json.dumps(json.loads((tmp_path / "e.json").read_text()) | {"stages": 4}))
    with pytest.raises(qsv.InputError, match="damaged"):
        qsv.Result.load(tmp_path / "e.json")


def test_what_cannot_be_stored_leaves_no_file(tmp_path):
    with pytest.raises(qsv.InputError, match="holds a range, which cannot be stored"):
        qsv.run(qsv.compile_protocol(lambda party: party.in_ports, "ring:1")).save(tmp_path / "r.json")
    assert not list(tmp_path.iterdir())


def test_a_result_is_true_just_if_it_says_yes():
    assert [bool(qsv.run(lean(inputs))) for inputs in ("00", "01", "11")] == [False, True, False]
    elections = [qsv.elect_leader("ring:2", variant="lean", seed=seed) for seed in range(8)]
    assert {(bool(each), each.leader is None) for each in elections} == {(True, False), (False, True)}
    assert [bool(qsv.compute_symmetric("ring:2", x, "parity", "lean")) for x in ("01", "11")] == [True, False]
    assert [bool(qsv.split_contenders("ring:2", x, variant="lean")) for x in ("01", "11")] == [True, False]
    assert [bool(RESULTS[kind]()) for kind in ("lemma", "claim")] == [True, False]
    assert not qsv.verify(lean("11"), "aer")


def test_contenders_stand_for_inputs():
    assert qsv.compile_solitude("ring:12", contenders="11", variant="lean").inputs == (0,) * 11 + (1,)
    assert qsv.compute_symmetric("ring:3", table="exactly:2", contenders=[0, "2"], variant="lean").output
    assert qsv.split_contenders("ring:3", contenders={0, 2}, variant="lean").colours.keys() == {"0", "2"}
    assert qsv.name_parties("ring:3", 0, contenders=[]).outputs["1"].contenders == 0
    for given in ({}, {"inputs": "10", "contenders": [0]}):
        with pytest.raises(qsv.InputError, match="in one way"):
            qsv.compile_solitude("ring:2", **given)
