"""A pass counts at least one real comparison."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import coin
from reference.routes import as_one_circuit, with_real_values

import qsv_qiskit as qsv

by_each_route = pytest.mark.parametrize("route", [as_one_circuit, with_real_values])


@by_each_route
@pytest.mark.parametrize("options", [{}, {"at_least": 0.5}, {"inputs": "all"}, {"claim": lambda outputs: True}])
def test_a_state_that_is_compared_in_no_branch_is_not_verified(route, options):
    # The keys are strings by mistake, so the target is always None.
    report = route(qsv.verify)(coin, "ring:1", state=lambda outputs: {"0": "0", "1": "1"}.get(outputs[0]), **options)
    assert report.verdict() == "not fully checked"
    assert "no state was compared" in str(report)


def test_a_state_that_is_compared_for_some_inputs_is_verified(tmp_path):
    def program(party):
        return party.qubit() if party.input else None

    def target(outputs, inputs):
        return "0" * sum(inputs) or None

    assert qsv.verify(program, "ring:2", "all", state=target)
    with ThreadPoolExecutor(1) as executor:
        assert qsv.sweep(2, tmp_path / "some", program=program, state=target, executor=executor).verified
        assert not qsv.sweep(2, tmp_path / "none", program=coin, state=lambda _: None, executor=executor).verified


class IsOneOf(set):
    def __call__(self, outputs):
        return outputs in self


@by_each_route
def test_a_claim_that_is_an_empty_container_is_still_called(route):
    assert route(qsv.verify)(coin, "ring:2", claim=IsOneOf()).failures
    assert qsv.error_rates(coin, "readout", [0], 10, network="ring:2", claim=IsOneOf()).errors[0] == 10
    with pytest.raises(qsv.InputError, match="holds in no branch"):
        route(qsv.final_state)(lambda party: party.qubit(), "ring:1", given=IsOneOf())


def releases_a_one(party):
    party.x(qubit := party.qubit())
    party.release(qubit)
    return 0


def sends_and_releases_a_one(party):
    party.send(1, party.qubit())
    party.measure((yield)[1])
    return releases_a_one(party)


@by_each_route
@pytest.mark.parametrize("program", [releases_a_one, sends_and_releases_a_one])
def test_a_wrong_release_is_an_error_under_noise_that_does_not_cause_it(route, program):
    noise = qsv.link_noise(depolarizing=0.1)
    with pytest.raises(qsv.ProtocolError, match="released"):
        route(qsv.verify)(program, "ring:1", claim=lambda outputs: outputs == (0,), backend=noise)


@by_each_route
def test_a_wrong_release_is_an_error_in_a_run_under_noise_that_meets_nothing(route):
    with pytest.raises(qsv.ProtocolError, match="released"):
        route(qsv.run)(releases_a_one, qsv.link_noise(depolarizing=0.1), network="ring:1")


@pytest.mark.parametrize(
    "claim",
    [all, any, lambda outputs: not outputs[0], lambda outputs: outputs[0] != 0, lambda outputs: False not in outputs],
)
def test_a_claim_that_takes_an_instances_record_for_its_verdict(claim):
    """`decode` gives the verdicts, but a claim gets dicts, which are always true."""
    right_guess = qsv.compile_solitude("ring:2", "11").instances[2, 2]
    with pytest.raises(qsv.InputError, match="verdict"):
        qsv.verify(right_guess, claim=claim)
    assert qsv.verify(right_guess, claim=lambda outputs: not any(record["verdict"] for record in outputs))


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
