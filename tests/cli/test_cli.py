import json
import subprocess
import sys
from pathlib import Path

import pytest

import qsv_qiskit as qsv
from qsv_qiskit import Tunable
from qsv_qiskit.protocols import gates, q_hm


@pytest.mark.parametrize(
    ("command", "expected", "text"),
    [
        (
            "run ring:4 --inputs 0100 --bound 5",
            {"output": True, "counts": {"true": 1, "false": 0}, "variant": "paper"},
            "true at every party",
        ),
        (
            "run net.csv --contenders 'SRI,Princeton, NJ' --variant lean --shots 3",
            {"counts": {"true": 0, "false": 3}},
            "false at every party",
        ),
        ("run ring:2 --contenders '' --delay-seed 1", {"output": False}, "no contender"),
        ("run ring:2 --inputs 10 --variant lean --readout 1", {"output": True, "noisy": True}, "only without noise"),
        ("verify ring:2 --inputs 11", {"verified": True, "methods": ["branches", "aer"]}, "right guess"),
        (
            "verify ring:2 --inputs 11 --variant lean --method stabilizer",
            {"instances": [{"h": 2, "m": None, "p_true": None}]},
            "stabilizer",
        ),
        (
            "resources ring:3 --inputs 110 --variant lean",
            {"rounds": 10, "qubits_sent": 6, "qubits_per_party": 2},
            "depth",
        ),
        ("elect ring:1 --exact", {"leader": "0"}, "Leader: 0"),
        ("symmetric ring:4 --inputs 0110 --table 0010 --variant lean", {"output": True}, "true at every party"),
        ("split ring:2 --inputs 11", {"alone": False}, "2 classes"),
        ("name ring:2 --leader 1", {"rounds": 4}, "(leader)"),
        ("coins ring:3 --inputs 111", {"p_error": 0.25}, "0.25"),
        (
            "noise ring:2 --inputs 11 --variant lean --strengths 0 --shots 9",
            {"errors": [0], "classical": 0.5},
            "classical coins",
        ),
        ("network net.csv", {"parties": 3, "links": 4, "diameter": 2}, r"[red]x\x1b[2J"),
        ("network star:12", {"diameter": 2}, "11 → 11 (1)"),
        ("network biring:3 --shuffle-ports 1", {"names": ["0", "1", "2"]}, "tell apart"),
    ],
)
def test_commands(cli, command, expected, text):
    assert json.loads(cli(command + " --json").out).items() >= expected.items()
    assert text in cli(command).out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run ring:3", "Say who contends"),
        ("run ring:3 --inputs 01", "2 inputs for 3 parties"),
        ("run net.csv --contenders SIR", "Did you mean 'SRI'"),
        ("run ring:3 --inputs 010 --dry-run", "checks a device"),
        ("run ring:3 --inputs 010 --save net.csv", "already exists"),
        ("run ring:3 --inputs 010 --save no/r.json", "Cannot write"),
        ("run ring:3 --inputs 010 --backend fake_kingston --readout 0.1", "noise of its own"),
        ("run . --inputs 010", "folder"),
        ("verify ring:12 --inputs 111111111111 --method branches", "memory"),
        pytest.param(f"network ring:3 --save {'n' * 300}.json", "File name too long", id="long name"),
        ("elect ring:3 --exact --attempts 2", "never gives up"),
        ("symmetric ring:3 --inputs 010 --table 0", "too short"),
        ("submit ring:2 --inputs 01 --variant lean", "runs locally"),
        ("fetch net.csv", "not a qsv-qiskit ticket"),
        ("sweep --journal j --nodes 6", "limited to 5"),
        ("sweep --journal j --bounds x", "not a bound"),
        ("network ring:3 --save n.gml", "graphml or .json"),
        ("network ring:3 --draw n.doc", "png"),
        ("noise ring:2 --inputs 11 --strengths a", "list of strengths"),
    ],
)
def test_bad_input_gives_status_2_and_a_message(cli, command, message):
    output = cli(command, status=2)
    assert message in output.err
    assert output.out == ""


def test_a_failed_check_gives_status_1(cli, monkeypatch):
    monkeypatch.setattr(q_hm, "W_H", Tunable(lambda h: gates.w_gate(0), 2))
    assert json.loads(cli("verify ring:2 --inputs 11 --json", status=1).out)["verified"] is False


def test_files(cli):
    assert "Read net.csv as an edge list" in cli("network net.csv --save n.json --draw n.png").err
    assert qsv.load_network("n.json") == qsv.load_network("net.csv")
    assert Path("n.png").read_bytes().startswith(b"\x89PNG")
    cli("compile ring:2 --inputs 10 --variant lean --out bundle")
    cli("run bundle --save r.json")
    result = qsv.Result.load("r.json")
    Path("bits.json").write_text(json.dumps({"lean_h2": [result.instances[2].key]}))
    assert json.loads(cli("decode bundle bits.json --json").out)["output"] is result.output is True
    assert "fixes inputs" in cli("run bundle --inputs 11", status=2).err
    assert "fixes inputs, links" in cli("run bundle --two-way", status=2).err


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "qsv_qiskit", "--help"], capture_output=True, text=True, check=True
    )
    assert "verify" in done.stdout
    assert not {line.split()[-1] for line in done.stderr.splitlines()} & {"qiskit", "numpy", "networkx", "rich"}
