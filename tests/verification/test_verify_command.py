"""The command `verify`: its options for a goal, its refusals and its exit status."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

OWN_FILE = """
def flip(party):
    party.x(qubit := party.qubit(), when=party.input)
    party.send(1, qubit)
    return (yield)[1]

def target(outputs, inputs):
    return "".join(map(str, inputs))

ZEROS = "00"
"""


def test_the_command_has_the_same_options(cli):
    Path("mine.py").write_text(OWN_FILE)
    own = "verify ring:2 --protocol mine.py:flip"
    assert "all 4 strings" in cli(f"{own} --inputs all --state mine.py:target").out
    report = json.loads(cli(f"{own} --inputs all --state mine.py:ZEROS --json", 1).out)
    assert [each["inputs"] for each in report["checks"][2]["failures"]] == [[0, 1], [1, 0], [1, 1]]
    report = json.loads(cli(f"{own} --state mine.py:ZEROS --at-least 0.8 --depolarizing 0.2 --json").out)
    assert report["chance"] == 0.81
    assert "Locality and the state: verified" in cli(f"{own} --inputs 10 --state 10").out
    assert "not made for these inputs" in cli("verify --protocol bb84 --inputs all", 2).err
    assert "use sweep" in cli("verify ring:2 --inputs all", 2).err
    assert "Only verify" in cli("run --protocol mermin --inputs all", 2).err
    assert "Leave out --dephasing" in cli("verify ring:2 --election --dephasing 0.1", 2).err
    assert json.loads(cli("resources --protocol distillation --json").out)["mean"]["qubits_sent"] == 4
    assert json.loads(cli("noise --protocol distillation --strengths 0 --shots 9 --json").out)["errors"] == [0]


@pytest.mark.parametrize(("holds", "status"), [(False, 1), (True, 0)])
def test_a_check_exits_with_its_status_when_its_reader_has_left(tmp_path, holds, status):
    """As in `set -o pipefail; qsv-qiskit verify ... | head -1`."""
    (tmp_path / "mine.py").write_text(f"def program(party): return 0\ndef claim(outputs): return {holds}\n")
    arguments = ["verify", "ring:2", "--protocol", "mine.py:program", "--claim", "mine.py:claim"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-B", "-m", "qsv_qiskit", *arguments], cwd=tmp_path, **pipes) as command:
        command.stdout.close()
        assert (command.stderr.read(), command.wait(60)) == (b"", status)


def test_a_claim_that_is_none_is_refused_by_the_command(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def program(party): return 0\nclaim = None\n")
    assert "is None" in cli("verify ring:2 --protocol mine.py:program --claim mine.py:claim", status=2).err
