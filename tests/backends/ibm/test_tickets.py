import io
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import requests
import standin
from helpers import DATA
from qiskit_ibm_runtime import Batch, QiskitRuntimeService

import qsv_qiskit as qsv
from qsv_qiskit.backends.ibm import jobs
from qsv_qiskit.backends.planning import rules
from qsv_qiskit.cli import main

DEVICE = "ibm_standin"
RUN = ["run", "ring:3", "--inputs", "010", "--variant", "lean", "--backend", DEVICE, "--shots", "20", "--json"]
ALL_TRUE = {True: 20, False: 0}
DROPPED = requests.ConnectionError("connection reset")

pytestmark = pytest.mark.filterwarnings("ignore:The estimated fidelity")


@pytest.fixture
def program():
    return qsv.compile_solitude("ring:3", "010", variant="lean")


@pytest.fixture
def three_jobs(monkeypatch):
    monkeypatch.setattr(rules, "MAX_EXECUTIONS_PER_JOB", 16)


def ids_on(ticket):
    return [job["id"] for job in json.loads(Path(ticket).read_text())["jobs"]]


def test_a_ticket_is_fetched_in_another_process(cloud, program):
    ticket = qsv.submit(program, DEVICE, 20, account="lab")
    assert ids_on(ticket) == list(cloud.jobs())
    assert not any(token in ticket.read_text() for token in standin.TOKENS.values())
    script = "import standin, qsv_qiskit.cli as cli; standin.install(setattr, 'jobs'); "
    script += f"cli.main(['fetch', '{ticket}', '--json'])"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(DATA.parent), *sys.path])}
    output = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True).stdout
    assert (json.loads(output)["counts"], json.loads(output)["qubits_sent"]) == ({"true": 20, "false": 0}, 6)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_stored_tickets_still_open(cloud, program, version):
    stored = Path(shutil.copy(DATA / version / "ticket.json", "stored.json"))
    qsv.submit(program, DEVICE, 20)
    job = cloud.jobs()["job-0"]
    marks = [
        {"qsv-qiskit": f"{json.loads(stored.read_text()).get('fingerprint')}/{k}"} if version == "v2" else {}
        for k in (0, 1)
    ]
    job["result"]["passthrough_data"]["post_processor"]["circuits_metadata"] = marks
    cloud.jobs = lambda: {ids_on(stored)[0]: job | {"id": ids_on(stored)[0]}}
    assert qsv.fetch(stored, service=QiskitRuntimeService()).counts == ALL_TRUE


def test_a_stored_ticket_opens_with_its_kept_bits_and_no_service():
    assert qsv.fetch(DATA / "v3" / "ticket.json").counts == ALL_TRUE


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"status": "Queued"}, "still queued"),
        ({"status": "Failed", "reason": "a qubit broke"}, "failed .*a qubit broke"),
        ({"status": "Cancelled", "reason": "too long", "reason_code": 1305}, "time limit"),
        ({"status": "Cancelled"}, "was cancelled"),
    ],
)
def test_jobs_without_a_result(cloud, program, state, message):
    ticket = qsv.submit(program, DEVICE)
    cloud.change("job-0", state=state)
    with pytest.raises(qsv.JobError, match=message):
        qsv.fetch(ticket)
    assert main(["fetch", str(ticket)]) == 1


def test_an_unknown_job_device_or_account(cloud, program):
    with pytest.raises(qsv.JobError, match="no such job"):
        qsv.fetch(DATA / "v1" / "ticket.json", service=QiskitRuntimeService())
    with pytest.raises(qsv.InputError, match="Cannot use the instance"):
        qsv.fetch(DATA / "v1" / "ticket.json")
    with pytest.raises(qsv.InputError, match="no such device"):
        qsv.run(program, "ibm_other")
    with pytest.raises(qsv.InputError, match="save_account"):
        qsv.run(program, DEVICE, account="nobody")


def test_a_backend_object_keeps_its_instance_and_account(cloud, program):
    service = QiskitRuntimeService(name="lab")
    backend = service.backend(DEVICE)
    with pytest.raises(qsv.InputError, match="would charge the instance"):
        qsv.submit(program, backend, instance=standin.OTHER_INSTANCE)
    assert not cloud.jobs()
    ticket = qsv.submit(program, backend, 20, instance="one")
    with pytest.raises(qsv.JobError, match="--account"):
        qsv.fetch(ticket, account="default-ibm-quantum-platform")
    copies = [shutil.copy(ticket, name) for name in "abc"]
    assert qsv.fetch(copies[2]).counts == ALL_TRUE
    assert qsv.fetch(copies[0], service=service).counts == qsv.fetch(copies[1], account="lab").counts == ALL_TRUE
    assert main(["fetch", str(ticket), "--account", "lab"]) == 0
    qsv.submit(program, DEVICE, instance=standin.OTHER_INSTANCE)
    assert [job["instance"] for job in cloud.jobs().values()] == [standin.INSTANCE, standin.OTHER_INSTANCE]


@pytest.mark.parametrize(("trouble", "exit_status"), [([KeyboardInterrupt()], 130), ([], 1)])
def test_ctrl_c_or_a_time_out_loses_nothing(cloud, capsys, trouble, exit_status):
    cloud.status, cloud.troubles = "Queued", {"job-0": trouble}
    assert main([*RUN, "--yes", "--timeout", "0"]) == exit_status
    (ticket,) = Path().glob("qsv-ticket-*.json")
    assert f"qsv-qiskit fetch {ticket}" in capsys.readouterr().err
    cloud.change("job-0", state={"status": "Completed"})
    assert qsv.fetch(ticket).counts == ALL_TRUE


def test_ctrl_c_during_submission_waits_for_the_ticket(cloud, program, monkeypatch):
    def interrupted(*args, start=jobs.start_job):
        job = start(*args)
        signal.raise_signal(signal.SIGINT)
        return job

    monkeypatch.setattr(jobs, "start_job", interrupted)
    with pytest.raises(KeyboardInterrupt):
        qsv.submit(program, DEVICE, ticket="t.json")
    assert ids_on("t.json") == list(cloud.jobs())


def test_a_submission_that_breaks_off_is_completed(cloud, program, three_jobs):
    cloud.accepts = 2
    with pytest.raises(qsv.JobError, match="queue is full"):
        qsv.submit(program, DEVICE, 20, ticket="t.json")
    with pytest.raises(qsv.JobError, match="Only 2 of the 3 jobs"):
        qsv.fetch("t.json")
    assert [job["status"] for job in qsv.status("t.json")] == ["DONE", "DONE", "NOT SENT"]
    cloud.accepts = 3
    assert qsv.fetch(qsv.submit(program, DEVICE, 20, ticket="t.json")).counts == ALL_TRUE


@pytest.mark.parametrize("lookup_fails_too", [False, True])
def test_a_job_whose_reply_is_lost_is_not_paid_for_twice(cloud, program, lookup_fails_too):
    cloud.loses_replies, cloud.troubles = 1, {"/jobs": [None, *[DROPPED] * 4] * lookup_fails_too}
    for _ in range(2 * lookup_fails_too):
        with pytest.raises(qsv.JobError, match="connection reset"):
            qsv.submit(program, DEVICE, 20, ticket="t.json")
    assert qsv.fetch(qsv.submit(program, DEVICE, 20, ticket="t.json")).counts == ALL_TRUE
    assert ids_on("t.json") == list(cloud.jobs()) == ["job-0"]


def test_only_a_lost_job_is_sent_again(cloud, program, three_jobs, capsys):
    qsv.submit(program, DEVICE, 20, ticket="t.json")
    cloud.change("job-0", state={"status": "Failed", "reason": "a qubit broke"})
    cloud.change("job-2", state={"status": "Queued"})
    assert main(["cancel", "t.json", "--json"]) == main(["status", "t.json"]) == 0
    assert [job["status"] for job in json.loads(capsys.readouterr().out.splitlines()[0])["jobs"]] == [
        "ERROR",
        "DONE",
        "CANCELLED",
    ]
    assert qsv.fetch(qsv.submit(program, DEVICE, 20, ticket="t.json")).counts == ALL_TRUE
    assert ids_on("t.json") == ["job-3", "job-1", "job-4"]


def test_the_id_of_another_job_is_refused(cloud):
    def ticket_of(chance, shots):
        return qsv.submit(qsv.compile_protocol(lambda party: party.coin(chance), "ring:1"), DEVICE, shots)

    ticket, *_ = ticket_of(0, 5), ticket_of(1, 5), ticket_of(0, 6)
    text = ticket.read_text()
    for other, message in (("job-1", "other circuits"), ("job-2", "6 shots")):
        ticket.write_text(text.replace("job-0", other))
        with pytest.warns(UserWarning, match="job-0"), pytest.raises(qsv.JobError, match=message):
            qsv.fetch(ticket)


def test_a_mock_gives_no_answer(cloud, program):
    with pytest.raises(qsv.JobError, match=r"went through.*random bits"):
        qsv.run(program, "mock_standin")


def test_troubles_of_the_network(cloud, program):
    cloud.troubles = {"properties": [DROPPED]}
    with pytest.raises(qsv.JobError, match="connection reset"):
        qsv.plan(program, DEVICE)
    ticket = qsv.submit(program, DEVICE, 20)
    cloud.troubles = {"job-0": [DROPPED, None, DROPPED], "results": [DROPPED]}
    assert qsv.fetch(ticket, timeout=None).counts == ALL_TRUE
    for trouble, message in (
        ([DROPPED] * 9, "connection reset"),
        ([(200, None)], "sent no result"),
        ([(200, {})], "cannot be read"),
    ):
        shutil.rmtree(f"{ticket}.bits", ignore_errors=True)
        cloud.troubles = {"results": trouble}
        with pytest.raises(qsv.JobError, match=message):
            qsv.fetch(ticket, timeout=None)


def test_nothing_is_sent_without_a_place_for_the_ticket(cloud, program):
    qsv.submit(program, DEVICE, ticket="t.json")
    shutil.copy(DATA / "v1" / "result.json", "r.json")
    for path, message in (
        ("t.json", "already exists"),
        ("r.json", "already exists"),
        ("missing/t.json", "Cannot write"),
    ):
        with pytest.raises(qsv.InputError, match=message):
            qsv.submit(program, DEVICE, ticket=path)
    assert ids_on("t.json") == list(cloud.jobs())


@pytest.mark.parametrize(("typed", "status"), [(None, 2), ("n\n", 1), ("y\n", 0)])
def test_a_real_device_needs_a_confirmation(cloud, monkeypatch, capsys, typed, status):
    terminal = io.StringIO(typed or "")
    terminal.isatty = lambda: typed is not None
    monkeypatch.setattr(sys, "stdin", terminal)
    assert main(RUN) == status
    assert f"under the instance {standin.INSTANCE}, and may cost money" in capsys.readouterr().err
    assert len(cloud.jobs()) == (status == 0)


@pytest.mark.parametrize("command", [RUN, ["submit", *RUN[1:]], ["elect", "ring:3", "--exact", *RUN[4:8], "--json"]])
def test_a_dry_run_sends_nothing(cloud, capsys, command):
    assert main([*command, "--dry-run", "--instance", standin.OTHER_INSTANCE]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"instance": standin.OTHER_INSTANCE, "jobs": 1}.items()
    assert list(cloud.jobs()) == list(Path().glob("*.*")) == []


def test_a_run_in_stages_resumes_from_its_tickets(cloud):
    def program(party):
        drawn = [int(party.coin()) for _ in range(6)]
        for bit in drawn[:3]:
            yield from party.stage({0: (lambda me: me.coin(me.input), bit)})
        return drawn

    cloud.accepts = 2
    with pytest.raises(qsv.JobError, match="queue is full"):
        qsv.run_stages(program, "ring:2", backend=DEVICE, ticket="t.json")
    cloud.accepts = 9
    first, again = (qsv.run_stages(program, "ring:2", backend=DEVICE, ticket="t.json") for _ in range(2))
    assert (first.outputs, len(cloud.jobs())) == (again.outputs, 3)
    assert [stage[0].result.outputs["0"] for stage in first.stages] == first.outputs["0"][:3]
    with pytest.raises(qsv.InputError, match="another run"):
        qsv.run_stages(program, "ring:2", backend=DEVICE, ticket="t.json", seed=first.seed + 1)


@pytest.mark.parametrize("strategy", ["minority", "linear"])
def test_elections_leave_tickets(cloud, strategy):
    result = qsv.elect_leader("ring:2", exact=True, variant="lean", strategy=strategy, backend=DEVICE)
    assert result.leader in ("0", "1")
    assert len(list(Path().glob("qsv-ticket-*.json"))) == len(result.stages)


def test_options_a_batch_and_decoupling_reach_the_service(cloud, program):
    batch = Batch(QiskitRuntimeService().backend(DEVICE))
    options = {"max_execution_time": 77, "environment": {"job_tags": ["mine"]}}
    assert qsv.run(program, batch, 20, options=options, decoupling=True).counts == ALL_TRUE
    (job,) = cloud.jobs().values()
    assert (job["session_id"], job["cost"], job["tags"][0], len(job["tags"])) == ("session-1", 77, "mine", 2)
    assert "measure_2" in qsv.plan(program, batch).circuits[0].count_ops()
    for bad in ({"shoots": 1}, {"dynamical_decoupling": {"enable": True}}):
        with pytest.raises(qsv.InputError, match="Sampler"):
            qsv.submit(program, DEVICE, options=bad)


def test_the_instance_auto_is_chosen_by_the_client_and_then_by_the_ticket(cloud, program, capsys):
    assert main([*RUN, "--dry-run", "--account", "no-instance", "--instance", "auto"]) == 0
    assert json.loads(capsys.readouterr().out)["instance"] == standin.INSTANCE
    cloud.status = "Failed"
    qsv.submit(program, DEVICE, ticket="t.json", account="no-instance", instance="two")
    qsv.submit(program, DEVICE, ticket="t.json", instance="auto")
    assert [job["instance"] for job in cloud.jobs().values()] == [standin.OTHER_INSTANCE] * 2
