import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.library import graph_state, mermin
from qsv_qiskit.library.anonymous_transmission import ghz_state


@pytest.fixture
def sweep(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        yield partial(qsv.sweep, journal=tmp_path / "journal.jsonl", executor=executor)


def flood(party, rounds):
    heard = party.input | party.coin(0)
    for _ in range(rounds(party)):
        party.broadcast(heard)
        heard = sum((yield).values(), heard) > 0
    return heard


def all_hear(outputs, inputs):
    return set(outputs) == {max(inputs)}


def test_a_true_claim_is_verified_and_the_report_says_what_was_tried(sweep):
    result = sweep(3, program=partial(flood, rounds=lambda party: party.bound - 1), claim=all_hear)
    assert (result.verified, result.counterexample, len(result.entries)) == (True, None, 2 + 4 + 5 * 8)
    assert "1 drawn for each network with seed 0, which is 7 of the 91" in str(result)


def test_the_smallest_counterexample_can_be_saved_and_run_again(sweep, tmp_path):
    program = partial(flood, rounds=lambda party: 1)
    result = sweep(3, program=program, claim=all_hear)
    network, inputs, bound, branch, outputs, _ = result.counterexample
    assert (result.verified, network.size, len(network.links), inputs.count("1")) == (False, 3, 3, 1)
    qsv.save_network(network, tmp_path / "network.json")
    again = qsv.run_stages(program, tmp_path / "network.json", inputs, bound, force=branch)
    assert tuple(again.outputs.values()) == outputs
    result.save(tmp_path / "result.json")
    assert qsv.Result.load(tmp_path / "result.json").counterexample == result.counterexample
    resumed = sweep(3, program=program, claim=all_hear)
    assert (resumed.resumed, resumed.counterexample) == (46, result.counterexample)


def test_all_numberings_find_the_one_that_fails(sweep):
    def program(party):
        for port in party.out_ports:
            party.send(port, port)
        return (yield)

    result = sweep(
        3, program=program, claim=lambda o: any(own != {1: 2, 2: 1} for own in o), numberings="all", two_way=True
    )
    assert "all, which is 70 of the 70" in str(result)
    assert len(result.counterexample.network.links) == 6
    with pytest.raises(qsv.InputError, match="too many"):
        sweep(4, program=program, claim=all, numberings="all", two_way=True)


def test_a_journal_does_not_vouch_for_other_code(sweep):
    def claim_with(limit):
        return lambda outputs: len(outputs) < limit

    assert sweep(1, program=graph_state.ROLES, claim=claim_with(2))
    for other in ({"claim": claim_with(1)}, {"claim": all}, {"program": mermin.mermin}, {"at_least": 0.5}):
        with pytest.raises(qsv.InputError, match="another journal"):
            sweep(1, **{"program": graph_state.ROLES, "claim": claim_with(2)} | other)
    with pytest.raises(qsv.InputError, match="another journal"):
        sweep(1)


def test_a_program_that_cannot_run_on_a_network_is_not_refuted_there(sweep):
    result = sweep(3, program=graph_state.ROLES, claim=graph_state.stabilizers_hold)
    assert (result.verified, result.counterexample) == (False, None)
    assert "not fully checked" in str(result)
    assert {each["verdict"] for each in result.failures} == {"not run"}


def test_the_network_without_a_link_can_be_left_out(sweep):
    assert sweep(3, program=lambda party: party.out_ports[0], claim=lambda outputs: True, min_nodes=2)


def test_shared_states_chances_and_noise(sweep):
    options = {"program": mermin.mermin, "claim": mermin.wins, "preshared": ghz_state}
    result = sweep(3, at_least=0.8, backend=qsv.link_noise(readout=0.1), **options)
    assert result.counterexample.network.size == 3
    assert min(row["chance"] for row in result.rows()) == pytest.approx((1 + 0.8**3) / 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"claim": all}, "your own program"),
        ({"program": mermin.mermin}, "Say what"),
        ({"program": {0: mermin.mermin}, "claim": all}, "fit one network"),
        ({"program": mermin.mermin, "claim": all, "variant": "lean"}, "Leave it out"),
        ({"program": mermin.mermin, "claim": all, "preshared": ghz_state(2)}, "function of their size"),
        ({"program": lambda party, unsendable=(each for each in ()): 0, "claim": all}, "cannot be sent"),
    ],
)
def test_what_cannot_be_swept_is_refused(sweep, options, message):
    with pytest.raises(qsv.InputError, match=message):
        sweep(2, **options)


OWN_FILE = """
import helper
NAMES = {"a", "b", "c"}

def once(party):
    party.broadcast(party.input)
    return max(party.input, *(yield).values(), helper.floor() * len(NAMES))

def all_hear(outputs, inputs):
    return set(outputs) == {max(inputs)}
"""


def test_the_command_sends_a_users_files_to_its_workers_and_resumes(cli):
    Path("mine.py").write_text(OWN_FILE)
    Path("helper.py").write_text("def floor():\n    return 0\n")
    command = "sweep --protocol mine.py:once --claim mine.py:all_hear --journal j.jsonl --json"
    found = json.loads(cli(f"{command} --save-network small.json --draw small.png", 1).out)
    assert (found["counterexample"]["inputs"].count("1"), qsv.load_network("small.json").size) == (1, 3)
    assert Path("small.png").exists()
    del sys.modules["helper"]

    def again():
        return subprocess.run(
            [sys.executable, "-B", "-m", "qsv_qiskit", *command.split()], capture_output=True, text=True
        )

    Path("mine.py").write_text("# A comment changes nothing.\n" + OWN_FILE)
    assert json.loads(again().stdout)["resumed"] == 46
    Path("helper.py").write_text("def floor():\n    return 1 + 0\n")
    assert "edited" in again().stderr
