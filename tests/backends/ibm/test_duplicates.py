"""Every job that the service has made of a submission is shown, and can be cancelled."""

import json
import warnings
from pathlib import Path

import pytest
import requests
import standin
from programs import corrected, corrected_in_stages

import qsv_qiskit as qsv
from qsv_qiskit.backends.ibm import client, jobs
from qsv_qiskit.cli import main

DEVICE = "ibm_standin"
RIGHT_COUNTS = {(0,): 1}
NOT_LISTED = (200, {"jobs": [], "count": 0})

pytestmark = pytest.mark.filterwarnings("ignore:The estimated fidelity")


@pytest.fixture
def program():
    return qsv.compile_protocol(corrected, "ring:1")


@pytest.fixture
def twice(cloud, program):
    """The ticket has job-0, which is queued. Its duplicate job-1 was not listed when it was sent."""
    cloud.status = "Queued"
    qsv.submit(program, DEVICE, ticket="t.json", options={"environment": {"private": True}})
    cloud.change("job-1", **cloud.jobs()["job-0"] | {"id": "job-1"})
    return cloud


def statuses(rows):
    return {row["id"]: row["status"] for row in rows}


def test_the_command_shows_a_duplicate(twice, capsys):
    assert main(["status", "t.json", "--json"]) == main(["status", "t.json"]) == 0
    shown = capsys.readouterr()
    as_json, title, header, _, duplicate = shown.out.replace("\n\n", "\n").splitlines()
    work = {"status": "QUEUED", "circuits": 1, "shots": 1}
    assert json.loads(as_json)["jobs"] == [{"id": "job-0", **work}, {"id": "job-1", **work, "duplicate_of": "job-0"}]
    assert (title, header.split()[-1], duplicate.split()[-1]) == ("2 jobs", "duplicate_of", "job-0")


def test_fetch_takes_the_one_that_is_done_and_cancel_then_ends_the_other(twice):
    twice.change("job-1", state={"status": "Completed"})
    with pytest.warns(UserWarning, match="Cancel job-0 at the service"):
        assert qsv.fetch("t.json").counts == RIGHT_COUNTS
    assert statuses(qsv.cancel("t.json")) == {"job-1": "DONE", "job-0": "CANCELLED"}
    assert qsv.fetch("t.json").counts == RIGHT_COUNTS  # It is private, so these are the bits that were kept.


def test_a_duplicate_that_is_listed_only_after_the_wait_is_reported(twice):
    twice.change("job-0", state={"status": "Completed"})
    twice.troubles = {"/jobs": [NOT_LISTED]}
    with pytest.warns(UserWarning, match="Cancel job-1"):
        qsv.fetch("t.json", timeout=None)


def test_the_duplicate_of_a_try_that_failed_is_not_forgotten(twice, program):
    twice.change("job-0", state={"status": "Failed"})
    twice.listing_lags = True
    qsv.submit(program, DEVICE, ticket="t.json")
    twice.listing_lags = False
    assert statuses(qsv.cancel("t.json")) == {"job-2": "CANCELLED", "job-1": "CANCELLED"}


def test_a_failed_duplicate_of_an_earlier_try_settles_no_doubt(twice, program):
    qsv.cancel("t.json")
    twice.troubles = {"/jobs": [NOT_LISTED, (504, {})]}
    for _ in range(2):
        with pytest.raises(qsv.JobError, match="not known whether"):
            qsv.submit(program, DEVICE, ticket="t.json")
    assert statuses(qsv.status("t.json")) == {None: "UNKNOWN"}


def test_a_search_that_fails_is_reported_and_loses_no_job(cloud, program):
    dropped = requests.ConnectionError("connection reset")
    cloud.troubles = {"/jobs": [None, dropped, dropped]}
    with pytest.warns(UserWarning, match="accepted twice would go unnoticed"):
        qsv.submit(program, DEVICE, ticket="t.json")
    with pytest.warns(UserWarning, match="accepted twice would go unnoticed"):
        assert qsv.fetch("t.json").counts == RIGHT_COUNTS


def test_a_single_job_gets_no_warning(cloud, program):
    with warnings.catch_warnings(action="error", category=UserWarning):
        qsv.run(program, DEVICE, ticket="t.json")
        assert qsv.status("t.json") == [{"id": "job-0", "status": "DONE", "circuits": 1, "shots": 1}]


@pytest.fixture
def overtaken(cloud, monkeypatch):
    """The first submission is accepted twice. The reply has the id job-1, which is queued, and job-0 is done."""

    def accept_twice(request, owner):
        monkeypatch.setattr(cloud, "accept_job", accept_once)
        accept_once(request, owner)
        reply = accept_once(request, owner)
        cloud.change("job-1", state={"status": "Queued"})
        return reply

    accept_once = cloud.accept_job
    monkeypatch.setattr(cloud, "accept_job", accept_twice)
    return cloud


@pytest.mark.filterwarnings("ignore:Job job-0 was accepted more than once")
def test_what_submit_has_seen_is_on_the_ticket(overtaken, monkeypatch):
    first = qsv.run(qsv.compile_protocol(qsv.coin_flip, "ring:2", "11"), DEVICE, 40, ticket="t.json")
    overtaken.listing_lags = True
    assert statuses(qsv.cancel("t.json")) == {"job-0": "DONE", "job-1": "CANCELLED"}
    monkeypatch.setattr(client, "connect", None)
    assert qsv.fetch("t.json").counts == first.counts


def test_nothing_is_sent_again_after_a_search_that_failed(twice, program):
    twice.change("job-0", state={"status": "Cancelled"})
    twice.troubles = {"/jobs": [standin.refusal(500, "oops")]}
    with pytest.raises(qsv.JobError, match="Cannot look up"):
        qsv.submit(program, DEVICE, ticket="t.json")
    assert len(twice.jobs()) == 2


@pytest.mark.parametrize(
    ("troubles", "left"),
    [
        ({"job-0/cancel": [standin.refusal(403, "no")]}, "job-0"),
        ({"job-0": [standin.refusal(404, "deleted")] * 9}, "job-0"),
        ({"/jobs": [standin.refusal(500, "oops")]}, "job-1"),
    ],
)
def test_cancel_does_what_it_can_and_then_fails(twice, troubles, left):
    twice.troubles = troubles
    with pytest.raises(qsv.JobError, match="may not have been cancelled"):
        qsv.cancel("t.json")
    assert [job_id for job_id, job in twice.jobs().items() if job["state"]["status"] == "Queued"] == [left]


@pytest.mark.filterwarnings("ignore:Job job-. was accepted more than once")
def test_cancel_says_if_a_job_goes_on(twice):
    twice.troubles = {"job-0/cancel": [standin.refusal(409, "too late")]}
    with pytest.warns(UserWarning, match="job-0 is still queued"):
        qsv.cancel("t.json")


@pytest.mark.filterwarnings("ignore:Job job-. was accepted more than once")
def test_a_wait_whose_job_is_cancelled_goes_over_to_the_duplicate(twice, monkeypatch):
    def meanwhile(seconds):
        twice.change("job-0", state={"status": "Cancelled"})
        twice.change("job-1", state={"status": "Completed"})

    monkeypatch.setattr(jobs.time, "sleep", meanwhile)
    assert qsv.fetch("t.json", timeout=None).counts == RIGHT_COUNTS


def test_a_duplicate_serves_where_the_second_try_was_refused(twice, program):
    twice.change("job-0", state={"status": "Failed"})
    twice.change("job-1", state={"status": "Completed"})
    twice.listing_lags, twice.accepts = True, 2
    with pytest.raises(qsv.JobError, match="queue is full"):
        qsv.submit(program, DEVICE, ticket="t.json")
    twice.listing_lags = False
    assert qsv.fetch("t.json").counts == qsv.fetch("t.json").counts == RIGHT_COUNTS


def test_the_first_ticket_of_a_run_in_stages_points_to_the_others(cloud):
    qsv.run_stages(corrected_in_stages, "ring:1", backend=DEVICE, ticket="t.json")
    with pytest.warns(UserWarning, match="Each later one has its own ticket"):
        qsv.cancel("t.json")


def test_a_ticket_with_a_damaged_list_of_duplicates_is_refused(twice):
    ticket = json.loads(Path("t.json").read_text())
    ticket["jobs"][0]["duplicate_ids"] = "job-1"
    Path("t.json").write_text(json.dumps(ticket))
    with pytest.raises(qsv.InputError, match="duplicate_ids"):
        qsv.cancel("t.json")
