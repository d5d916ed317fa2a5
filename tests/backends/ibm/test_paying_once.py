"""No job is paid for twice unasked, none is paid for in vain, and no ticket gives another job's answer."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests
import standin
from helpers import DATA
from programs import corrected, corrected_in_stages
from qiskit_ibm_runtime import Batch, QiskitRuntimeService

import qsv_qiskit as qsv
from qsv_qiskit.backends.ibm import client, fetching, jobs, kept_bits, sampler_options
from qsv_qiskit.cli import main

DEVICE = "ibm_standin"
DROPPED = requests.ConnectionError("connection reset")
TWIRLED = {"twirling": {"enable_gates": True, "enable_measure": True}}
PRIVATE = {"environment": {"private": True}}

pytestmark = pytest.mark.filterwarnings("ignore:The estimated fidelity")


@pytest.fixture
def program():
    return qsv.compile_protocol(corrected, "ring:1")


def pair(party):
    first, second = party.qubits(2)
    party.h(first)
    party.cx(first, second)
    return party.measure(first) ^ party.measure(second)


def in_stages(combine=None, **options):
    correction = corrected if combine is None else partial(corrected, combine=combine)
    staged = partial(corrected_in_stages, correction=correction)
    return qsv.run_stages(staged, "ring:1", backend=DEVICE, ticket="t.json", **options)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (lambda a, b: a ^ b, lambda a, b: a | b),
        (lambda a, b: a, lambda a, b: b),
        (lambda a, b: a & ~b, lambda a, b: ~a & b),
    ],
)
def test_a_changed_condition_is_another_program(cloud, before, after):
    first = in_stages(before)
    assert in_stages(before).outputs == first.outputs
    with pytest.raises(qsv.InputError, match="for another program"):
        in_stages(after)
    assert len(cloud.jobs()) == 3


@pytest.mark.parametrize(
    "change", [{"sends": "swap"}, {"decoupling": True}, {"options": {"execution": {"init_qubits": False}}}]
)
def test_changed_settings_are_other_work_but_a_longer_time_limit_is_not(cloud, program, change):
    qsv.submit(program, DEVICE, ticket="t.json", options={"max_execution_time": 1})
    cloud.change("job-0", state={"status": "Cancelled", "reason": "too long", "reason_code": 1305})
    with pytest.raises(qsv.InputError, match="its 'settings' is"):
        qsv.submit(program, DEVICE, ticket="t.json", **change)
    assert qsv.run(program, DEVICE, ticket="t.json", options={"max_execution_time": 99}).counts == {(0,): 1}


def test_a_run_in_stages_resumes_from_tickets_of_format_version_2(cloud):
    """It had sent two of its three stages when the queue was full."""
    shutil.copytree(DATA / "v2-stages", ".", dirs_exist_ok=True)
    with pytest.warns(UserWarning, match="do not record conditions"):
        with pytest.raises(qsv.JobError, match="not known whether"):  # That release did not record a refusal.
            in_stages()
        result = in_stages(resend=True)
    assert (result.outputs, len(cloud.jobs())) == (json.loads(Path("outputs").read_text(), object_hook=_tuples), 3)
    with pytest.warns(UserWarning, match="one stage of a run"):
        assert qsv.fetch("t-2.json").counts == {(0,): 1}


def _tuples(outputs):
    return {name: list(map(tuple, own)) for name, own in outputs.items()}


def test_a_second_submission_at_once_is_refused(cloud, program, monkeypatch):
    def with_a_rival(*args, start=jobs.start_job):
        monkeypatch.setattr(jobs, "start_job", start)
        with ThreadPoolExecutor() as pool, pytest.raises(qsv.InputError, match="Another submission"):
            pool.submit(qsv.submit, program, DEVICE, ticket=Path("t.json").resolve(), resend=True).result()
        return start(*args)

    monkeypatch.setattr(jobs, "start_job", with_a_rival)
    assert qsv.run(program, DEVICE, ticket="t.json").counts == {(0,): 1}
    assert list(cloud.jobs()) == ["job-0"]
    assert sorted(path.name for path in Path().iterdir()) == ["jobs", "t.json", "t.json.bits"]


@pytest.mark.parametrize(("gone", "seed"), [("t.json", 1), ("t.json", 2), ("t-2.json", 1)])
def test_numbered_tickets_serve_only_their_own_run(cloud, gone, seed):
    in_stages(seed=1)
    Path(gone).unlink()
    with pytest.raises(qsv.InputError, match="belongs to another run"):
        in_stages(seed=seed)
    assert len(cloud.jobs()) == 3


def test_a_numbered_ticket_of_a_run_with_the_same_seed_is_refused(cloud):
    in_stages(seed=1)
    other = Path("t-2.json").read_text()
    for path in Path().glob("t*.json"):
        path.unlink()
    in_stages(seed=1)
    Path("t-2.json").write_text(other)
    with pytest.raises(qsv.InputError, match="belongs to another run"):
        in_stages()


def test_a_run_whose_later_tickets_were_left_behind_is_not_paid_for_again_unasked(cloud):
    cloud.accepts = 1
    with pytest.raises(qsv.JobError, match=r"Use the ticket t\.json"):
        in_stages()
    with pytest.raises(qsv.InputError, match=r"later stage.*name t\.json"):
        qsv.run_stages(corrected_in_stages, "ring:1", backend=DEVICE, ticket="t-2.json")
    cloud.accepts = 9
    first = in_stages()
    Path("t.json").rename("k.json")
    resume = partial(qsv.run_stages, corrected_in_stages, "ring:1", backend=DEVICE)
    with pytest.raises(qsv.InputError, match=r"not at k-2\.json"):
        resume(ticket="k.json")
    with pytest.raises(qsv.InputError, match="Name it with --ticket"):
        resume(resend=True)
    assert len(cloud.jobs()) == 3
    assert (resume(ticket="k.json", resend=True).outputs, len(cloud.jobs())) == (first.outputs, 5)


def test_the_twin_of_a_resent_job_serves_if_that_fails(cloud, program):
    cloud.loses_replies, cloud.listing_lags = 1, True
    with pytest.raises(qsv.JobError):
        qsv.submit(program, DEVICE, ticket="t.json")
    cloud.status = "Failed"
    qsv.submit(program, DEVICE, ticket="t.json", resend=True)
    cloud.listing_lags = False
    with pytest.raises(qsv.InputError, match="All its jobs were sent"):
        qsv.submit(program, DEVICE, ticket="t.json")
    assert (qsv.fetch("t.json").counts, len(cloud.jobs())) == ({(0,): 1}, 2)


def test_a_backend_objects_account_is_on_the_ticket_and_no_other_may_resend(cloud, program):
    cloud.loses_replies, cloud.listing_lags = 1, True
    with pytest.raises(qsv.JobError):
        qsv.submit(program, QiskitRuntimeService(name="lab").backend(DEVICE), ticket="t.json")
    cloud.listing_lags = False
    with pytest.raises(qsv.JobError, match="may exist in the account 'lab'"):
        qsv.submit(program, DEVICE, ticket="t.json", service=QiskitRuntimeService(), resend=True)
    assert (qsv.run(program, DEVICE, ticket="t.json").counts, len(cloud.jobs())) == ({(0,): 1}, 1)


def test_a_job_in_doubt_is_not_sent_again_unasked(cloud, program):
    cloud.loses_replies, cloud.listing_lags = 1, True
    for attempt in [partial(qsv.submit, program, DEVICE, ticket="t.json")] * 2 + [partial(qsv.fetch, "t.json")]:
        with pytest.raises(qsv.JobError, match=r"not known whether.*--resend"):
            attempt()
    with pytest.warns(UserWarning, match="cannot be cancelled yet"):
        assert [job["status"] for job in qsv.cancel("t.json")] == ["UNKNOWN"]
    cloud.listing_lags = False
    assert qsv.fetch("t.json").counts == qsv.run(program, DEVICE, ticket="t.json").counts == {(0,): 1}
    assert list(cloud.jobs()) == ["job-0"]


def test_a_job_in_doubt_is_sent_again_if_asked_and_its_twin_is_pointed_out(cloud):
    command = ["submit", "ring:2", "--inputs", "10", "--variant", "lean", "--backend", DEVICE, "--yes", "--ticket", "t"]
    cloud.loses_replies, cloud.listing_lags = 1, True
    assert [main(command), main(command), main([*command, "--resend"])] == [1, 1, 0]
    cloud.listing_lags = False
    with pytest.warns(UserWarning, match="duplicate job-0 has run too"):
        assert [job["id"] for job in qsv.status("t")] == ["job-1", "job-0"]


def test_the_second_try_uses_the_tickets_account_and_instance(cloud, program):
    cloud.loses_replies, cloud.listing_lags = 1, True
    with pytest.raises(qsv.JobError, match="account 'lab'"):
        qsv.submit(program, DEVICE, ticket="t.json", account="lab", instance=standin.OTHER_INSTANCE)
    cloud.listing_lags = False
    assert qsv.run(program, DEVICE, ticket="t.json").counts == {(0,): 1}
    assert list(cloud.jobs()) == ["job-0"]


@pytest.mark.parametrize(
    ("troubles", "status"),
    [
        ({"/usage": [DROPPED]}, "NOT SENT"),
        ({"/jobs": [(400, {})]}, "NOT SENT"),
        ({"/jobs": [(504, {})]}, "UNKNOWN"),
        ({"/jobs": [(408, {})]}, "UNKNOWN"),
        ({"/jobs": [(200, {})]}, "UNKNOWN"),
        ({"/jobs": [(200, None)]}, "UNKNOWN"),
    ],
)
def test_only_a_sure_failure_counts_as_not_sent(cloud, program, troubles, status):
    cloud.accepts = 0
    try:
        qsv.submit(program, DEVICE)
    except qsv.JobError:  # A refusal that is being handled says nothing about the next try.
        cloud.troubles = troubles
        with pytest.raises(qsv.JobError):
            qsv.submit(program, DEVICE, ticket="t.json")
    assert qsv.status("t.json")[0]["status"] == status


def test_a_refusal_after_the_clients_own_retry_proves_nothing():
    def refusal(history):
        response = requests.Response()
        response.status_code, response.raw = 403, SimpleNamespace(retries=SimpleNamespace(history=history))
        return requests.HTTPError(response=response)

    assert [client.was_refused(refusal(history)) for history in ((), ("502",))] == [True, False]


def test_a_closed_batch_takes_no_job(cloud, program):
    batch = Batch(QiskitRuntimeService().backend(DEVICE))
    batch._active = False
    with pytest.raises(qsv.JobError, match="closed"):
        qsv.submit(program, batch, ticket="t.json")
    assert qsv.status("t.json")[0]["status"] == "NOT SENT"


def test_a_job_may_be_unknown_just_after_it_was_accepted(cloud, program, monkeypatch):
    cloud.troubles = {"job-0": [(404, {})] * 2}
    assert qsv.run(program, DEVICE).counts == {(0,): 1}
    monkeypatch.setattr(fetching, "_SECONDS_UNTIL_KNOWN", -1)
    cloud.troubles = {"job-1": [(404, {})] * 2}
    with pytest.raises(qsv.JobError, match="knows no such job"):
        qsv.run(program, DEVICE)


def test_twirling_gives_the_shots_that_were_wanted(cloud):
    with pytest.warns(UserWarning, match="takes 128 shots"):
        assert qsv.run(qsv.compile_protocol(pair, "ring:1"), DEVICE, 100, options=TWIRLED).counts == {(0,): 100}


@pytest.mark.parametrize(
    ("protocol", "options", "message"),
    [
        (corrected, {"twirling": {"enable_measure": True}}, "cannot twirl"),
        (pair, {"twirling": {"enable_gates": True, "num_randomizations": 2, "shots_per_randomization": 3}}, "6 shots"),
        (pair, TWIRLED, "past the limit"),
        (pair, {"execution": {"meas_type": "kerneled"}}, "no bits"),
        (pair, {"execution": {"meas_type": "avg_kerneled"}}, "no bits"),
        (corrected, {"dynamical_decoupling": {"enable": True}}, "Sampler refuses"),
    ],
)
def test_options_that_cannot_be_decoded_are_refused_before_paying(cloud, monkeypatch, protocol, options, message):
    monkeypatch.setattr(sampler_options, "MAX_EXECUTIONS_PER_JOB", 120)
    with pytest.raises(qsv.InputError, match=message):
        qsv.submit(qsv.compile_protocol(protocol, "ring:1"), DEVICE, 100, options=options)
    assert list(cloud.jobs()) == list(Path().glob("*.*")) == []


def test_a_private_job_is_read_once_and_fetched_for_ever(cloud, monkeypatch):
    first = qsv.run(qsv.compile_protocol(qsv.coin_flip, "ring:2", "11"), DEVICE, 50, ticket="t.json", options=PRIVATE)
    with pytest.raises(qsv.JobError, match="only once, and the service no longer"):
        qsv.fetch(shutil.copy("t.json", "copy.json"), timeout=None)
    monkeypatch.setattr(client, "connect", None)
    again = qsv.fetch("t.json")
    assert (again.counts, again.first_shot) == (first.counts, first.first_shot)


def test_where_bits_cannot_be_kept_only_a_private_job_is_left_unread(cloud, program):
    for name, options in (("open.json", None), ("private.json", PRIVATE)):
        Path(f"{qsv.submit(program, DEVICE, ticket=name, options=options)}.bits").write_text("mine")
    with pytest.warns(UserWarning, match="cannot be kept"):
        assert qsv.fetch("open.json").counts == {(0,): 1}
    with pytest.raises(qsv.JobError, match="writable folder"):
        qsv.fetch("private.json")
    assert qsv.fetch(shutil.move("private.json", "moved.json")).counts == {(0,): 1}


def test_kept_bits_that_are_damaged_or_another_jobs_are_refused(cloud, program):
    qsv.run(program, DEVICE, 20, ticket="t.json")
    qsv.run(qsv.compile_protocol(partial(corrected, combine=lambda a, b: a | b), "ring:1"), DEVICE, 20, ticket="u.json")
    kept = Path("t.json.bits/job-0.json")
    (own,) = kept_bits.load_returned(kept)
    assert own.registers["p0_m"].shape == (20, 3)
    text = kept.read_text()
    place = text.index('"zlib": "') + 14
    kept.write_text(text[:place] + "AB"[text[place] == "A"] + text[place + 1 :])
    with pytest.raises(qsv.InputError, match=r"damaged.*delete it"):
        qsv.fetch("t.json")
    shutil.copy("u.json.bits/job-1.json", kept)
    with pytest.raises(qsv.JobError, match="other circuits"):
        qsv.fetch("t.json")


def test_a_private_job_that_failed_can_be_sent_again_after_its_error_was_read(cloud, program):
    qsv.submit(program, DEVICE, ticket="t.json", options=PRIVATE)
    cloud.change("job-0", state={"status": "Failed"}, result="a qubit broke")
    with pytest.raises(qsv.JobError, match="a qubit broke"):
        qsv.fetch("t.json")
    with pytest.raises(qsv.JobError, match=r"it failed \(the service no longer says why"):
        qsv.fetch("t.json", timeout=None)
    assert [job["status"] for job in qsv.status("t.json")] == ["ERROR"]
    assert qsv.run(program, DEVICE, ticket="t.json", options=PRIVATE).counts == {(0,): 1}
    assert list(cloud.jobs()) == ["job-0", "job-1"]


def test_the_advice_after_a_time_limit_can_be_followed(cloud, program):
    qsv.submit(program, DEVICE, 9, ticket="t.json")
    cloud.change("job-0", state={"status": "Cancelled", "reason": "too long", "reason_code": 1305})
    with pytest.raises(
        qsv.JobError, match=r"with its ticket and a larger max_execution_time.*shots, with a new ticket"
    ):
        qsv.fetch("t.json")
    with pytest.raises(qsv.InputError, match="Choose another path"):
        qsv.submit(program, DEVICE, 3, ticket="t.json")
    assert qsv.run(program, DEVICE, 3, ticket="new.json").shots == 3
