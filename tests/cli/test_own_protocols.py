import inspect
import json
from pathlib import Path

import helpers
import pytest

import qsv_qiskit as qsv

OWN = "ring:2 --protocol mine.py:teleport --inputs '[1.0, 0]'"


@pytest.fixture(autouse=True)
def own_file(cli):
    parts = ["from qiskit.circuit.library import RYGate", *map(inspect.getsource, (helpers.teleport, helpers.arrives))]
    parts += ["def never(outputs):\n    return False", "def chatty(party):\n    print('hi')\n    return {1, 2}"]
    Path("mine.py").write_text("\n".join([*parts, "def broken(party):\n    return 1 / 0"]), encoding="utf-8")


def test_run_verify_count_and_sweep(cli):
    ran = json.loads(cli(f"run {OWN} --shots 9 --save r.json --delay-seed 1 --json").out)
    assert ran["counts"] == [{"outputs": [None, 0], "shots": 9}]
    assert qsv.Result.load("r.json").counts == {(None, 0): 9}
    assert "the claim: verified" in cli(f"verify {OWN} --claim mine.py:arrives").out
    refuted = json.loads(cli(f"verify {OWN} --claim mine.py:never --json", status=1).out)
    assert refuted["checks"][1]["failures"][0]["outputs"] == [None, 0]
    assert json.loads(cli(f"resources {OWN} --json").out)["qubits_sent"] == 1
    noise = f"noise {OWN} --claim mine.py:never --strengths 0 --shots 4 --draw n.png --json"
    assert json.loads(cli(noise).out)["errors"] == [4]
    assert json.loads(cli(f"submit {OWN} --backend fake_kingston --dry-run --json").out)["circuits"] == 1


def test_its_bundle_runs_without_the_file(cli):
    assert "Wrote 1 circuit, and" in cli(f"compile {OWN} --out bundle").out
    cli("verify bundle --claim mine.py:arrives")
    Path("mine.py").unlink()
    assert json.loads(cli("run bundle --json").out)["outputs"] == {"0": None, "1": 0}


def test_what_a_program_prints_stays_out_of_the_json(cli):
    output = cli("run ring:1 --protocol mine.py:chatty --json")
    assert (json.loads(output.out)["outputs"], output.err) == ({"0": [1, 2]}, "hi\n")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--protocol mine.py", "FILE.py:NAME"),
        ("--protocol other.py:f", "Cannot read other.py"),
        ("--protocol mine.py:teleprot", "Did you mean 'teleport'"),
        ("--protocol net.csv:f", "not valid Python"),
        ("--protocol mine.py:broken", "(`return 1 / 0`): ZeroDivisionError"),
        ("--protocol mine.py:teleport --variant lean", "Leave it out"),
        ("--protocol mine.py:teleport --inputs [1,", "not JSON"),
    ],
)
def test_bad_input(cli, flags, message):
    assert message in cli(f"run ring:2 {flags}", status=2).err
