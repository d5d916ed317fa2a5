import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import qiskit_ibm_runtime
import standin
from helpers import DATA
from qiskit_ibm_runtime.accounts import AccountNotFoundError

import qsv_qiskit as qsv
from qsv_qiskit.cli import main
from qsv_qiskit.execution.ibm import client as ibm
from qsv_qiskit.execution.ibm import rules
from qsv_qiskit.execution.ibm.planning import NoiseWarning

DEVICE = "ibm_standin"
RUN = ["run", "ring:3", "--inputs", "010", "--variant", "lean", "--backend", DEVICE, "--shots", "20", "--json"]


@pytest.fixture
def service(monkeypatch, tmp_path):
    (tmp_path / "jobs").mkdir()
    monkeypatch.chdir(tmp_path)
    return standin.install(monkeypatch.setattr, tmp_path / "jobs")


@pytest.fixture
def program():
    return qsv.compile_solitude("ring:3", "010", variant="lean")


def accepted(service):
    return sorted(path.name for path in service.folder.iterdir())


def ids_on(ticket):
    return [job["id"] for job in json.loads(Path(ticket).read_text())["jobs"]]


def test_a_ticket_is_fetched_in_another_process(service, program):
    ticket = qsv.submit(program, DEVICE, 20)
    assert ids_on(ticket) == accepted(service)
    assert standin.TOKEN not in ticket.read_text()
    script = "import standin, qsv_qiskit.cli as cli; standin.install(setattr, 'jobs'); "
    script += f"cli.main(['fetch', '{ticket}', '--json'])"
    environment = {**os.environ, "PYTHONPATH": str(DATA.parent)}
    output = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True).stdout
    assert json.loads(output)["counts"] == {"true": 20, "false": 0}
    assert json.loads(output)["qubits_sent"] == 6


def test_format_1_of_a_ticket_still_opens(service, program):
    (job_id,) = ids_on(qsv.submit(program, DEVICE, 20))
    (service.folder / job_id).rename(service.folder / ids_on(DATA / "v1" / "ticket.json")[0])
    assert qsv.fetch(DATA / "v1" / "ticket.json").counts == {True: 20, False: 0}


@pytest.mark.parametrize(
    ("status", "message"),
    [
        ("QUEUED", "still queued"),
        ("ERROR", "failed .a qubit broke"),
        ("OVERTIME", "time limit"),
        ("CANCELLED", "was cancelled"),
    ],
)
def test_jobs_without_a_result(service, program, status, message):
    ticket = qsv.submit(program, DEVICE)
    service.status = status
    with pytest.raises(qsv.JobError, match=message):
        qsv.fetch(ticket)
    assert main(["fetch", str(ticket)]) == 1


def test_an_unknown_job_device_or_account(service, program, monkeypatch):
    with pytest.raises(qsv.JobError, match="no such job"):
        qsv.fetch(DATA / "v1" / "ticket.json")
    with pytest.raises(qsv.InputError, match="no such device"):
        qsv.run(program, "ibm_other")

    def no_account(instance):
        raise AccountNotFoundError("Unable to find account.")

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", no_account)
    with pytest.raises(qsv.InputError, match="save_account"):
        qsv.run(program, DEVICE)


@pytest.mark.parametrize(("status", "exit_status"), [("INTERRUPTED", 130), ("QUEUED", 1)])
def test_ctrl_c_or_a_time_out_loses_nothing(service, capsys, status, exit_status):
    service.status = status
    assert main([*RUN, "--yes", "--timeout", "1"]) == exit_status
    (ticket,) = Path().glob("qsv-ticket-*.json")
    assert f"qsv-qiskit fetch {ticket}" in capsys.readouterr().err
    service.status = "DONE"
    assert qsv.fetch(ticket).counts == {True: 20, False: 0}


def test_ctrl_c_during_submission_waits_for_the_ticket(service, program, monkeypatch):
    def interrupted(*args, start=ibm.start_job):
        job = start(*args)
        signal.raise_signal(signal.SIGINT)
        return job

    monkeypatch.setattr(ibm, "start_job", interrupted)
    with pytest.raises(KeyboardInterrupt):
        qsv.submit(program, DEVICE, ticket="t.json")
    assert ids_on("t.json") == accepted(service)


def test_several_jobs_and_a_submission_that_breaks_off(service, program, monkeypatch):
    monkeypatch.setattr(rules, "MAX_EXECUTIONS_PER_JOB", 16)
    service.accepts = 2
    with pytest.raises(qsv.JobError, match="queue is full"):
        qsv.submit(program, DEVICE, 20, ticket="t.json")
    assert sorted(ids_on("t.json")[:2]) == accepted(service)
    with pytest.raises(qsv.JobError, match="Only 2 of the 3 jobs"):
        qsv.fetch("t.json")
    service.accepts = 3
    qsv.submit(program, DEVICE, 20, ticket="t.json")
    assert qsv.fetch("t.json").counts == {True: 20, False: 0}


def test_nothing_is_sent_without_a_place_for_the_ticket(service, program):
    qsv.submit(program, DEVICE, ticket="t.json")
    for path, message in (("t.json", "already exists"), ("missing/t.json", "Cannot write")):
        with pytest.raises(qsv.InputError, match=message):
            qsv.submit(program, DEVICE, ticket=path)
    assert ids_on("t.json") == accepted(service)


@pytest.mark.parametrize(("typed", "status"), [(None, 2), ("n\n", 1), ("y\n", 0)])
def test_a_real_device_needs_a_confirmation(service, monkeypatch, capsys, typed, status):
    terminal = io.StringIO(typed or "")
    terminal.isatty = lambda: typed is not None
    monkeypatch.setattr(sys, "stdin", terminal)
    assert main(RUN) == status
    assert f"under the instance {standin.INSTANCE}, and may cost money" in capsys.readouterr().err
    assert len(accepted(service)) == (status == 0)


@pytest.mark.parametrize("command", [RUN, ["submit", *RUN[1:]], ["elect", "ring:3", "--exact", *RUN[4:8], "--json"]])
def test_a_dry_run_sends_nothing(service, capsys, command):
    assert main([*command, "--dry-run", "--instance", "mine"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"instance": "mine", "jobs": 1}.items()
    assert accepted(service) == list(Path().glob("*.json")) == []


def test_stages_and_users_protocols_leave_tickets(service):
    result = qsv.elect_leader("ring:2", exact=True, variant="lean", backend=DEVICE)
    assert result.leader in ("0", "1")
    assert len(list(Path().glob("qsv-ticket-*"))) == len(result.stages) == 2
    protocol = qsv.compile_protocol(lambda party: {"coins": (party.coin(1), "x")}, "ring:1")
    assert qsv.fetch(qsv.submit(protocol, DEVICE)).outputs == {"0": {"coins": (1, "x")}}


def test_an_ibm_backend_gets_mid_circuit_measurements_through_the_sampler(tmp_path, program):
    kingston, sent = ibm.fake_device("fake_kingston"), []

    def accept(**request):
        sent.append(request)
        return SimpleNamespace(job_id=lambda: "job-1")

    service = SimpleNamespace(is_local=False, _run=accept)
    backend = qiskit_ibm_runtime.IBMBackend(kingston.configuration(), service, api_client=None, instance="crn:mine")
    backend._target, backend._properties = kingston.target, kingston.properties()
    assert "measure_2" in qsv.plan(program, backend).circuits[0].count_ops()
    ticket = json.loads(qsv.submit(program, backend, 7, ticket=tmp_path / "t.json").read_text())
    assert (ticket["instance"], ticket["jobs"]) == ("crn:mine", [{"id": "job-1", "circuits": [0, 1], "shots": 7}])
    assert [request["program_id"] for request in sent] == ["executor"]
    with pytest.warns(NoiseWarning):
        qsv.submit(qsv.compile_solitude("ring:2", "11"), backend, ticket=tmp_path / "paper.json")
    assert len(sent) == 2
