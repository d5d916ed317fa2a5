"""Find all that the service has of a ticket's jobs, by their tags.

After an error of the server, IBM's client repeats a submission by itself, and the first try may have gone through. So
one job of a ticket can stand at the service several times, under one tag, though only one id came back. The same can
follow a resend. One of them serves as the job, and the others are its *duplicates*.
"""

from typing import NamedTuple

from ...support.errors import JobError, warn
from ...support.storage import Document
from ..backend import IbmService
from . import jobs
from .client import SilenceError
from .tickets import Ticket, is_in_doubt
from .time_limits import has_passed


class Duplicate(NamedTuple):
    """A further job at the service that does the work of one on the ticket."""

    id: str
    status: str
    original: Document
    """The ticket's job."""


def look_up(ticket: Ticket, service: IbmService, deadline: float | None = None) -> list[Duplicate]:
    """Give each of the ticket's jobs the best id that the service lists for it, and give the duplicates.

    If the search fails, that is only a warning, unless it leaves a job in doubt, or the deadline has passed in silence.
    """
    all_jobs = ticket.content["jobs"]
    duplicates = []
    try:
        for job in all_jobs:
            duplicates += look_up_job(ticket, job, service, deadline)
    except JobError as error:
        is_doubt_left = any(is_in_doubt(job) and not ticket.kept_file(job) for job in all_jobs)
        if is_doubt_left or (isinstance(error, SilenceError) and has_passed(deadline)):
            raise
        warn(f"A job that was accepted twice would go unnoticed, so ask for the status of {ticket.path} later. {error}")
    return duplicates


def look_up_job(ticket: Ticket, job: Document, service: IbmService, deadline: float | None = None) -> list[Duplicate]:
    """Do the work of `look_up` for one job. Raises JobError if the search fails."""

    def ids_tagged(tag: str | None) -> list[str]:
        return jobs.jobs_tagged(service, tag, ticket.content["instance"], deadline) if tag else []

    known_ids = [job["id"]] if job["id"] else []
    ids_of_last_try = list(dict.fromkeys(known_ids + ids_tagged(job.get("tag"))))
    # A try that was given up as failed may have had a duplicate, which the service did not list then.
    accounted_for = {*ids_of_last_try, *job.get("earlier_ids", ())}
    ids_of_earlier_tries = [job_id for tag in job.get("earlier_tags", ()) for job_id in ids_tagged(tag)]
    stray_ids = [job_id for job_id in ids_of_earlier_tries if job_id not in accounted_for]
    if len(ids_of_last_try) <= 1 and not stray_ids:
        job["id"] = next(iter(ids_of_last_try), None)
        return []

    statuses = {job_id: jobs.status_of(service, job_id, deadline) for job_id in ids_of_last_try + stray_ids}
    candidates = ids_of_last_try + [job_id for job_id in stray_ids if statuses[job_id] not in jobs.LOST]
    job["id"] = max(candidates, key=lambda job_id: _progress(statuses[job_id]), default=None)  # A tie keeps the id.
    return [Duplicate(job_id, status, job) for job_id, status in statuses.items() if job_id != job["id"]]


def _progress(status: str) -> int:
    """A number that is the higher the nearer a job with this status is to its result."""
    if status in jobs.LOST:
        return 0
    return {"RUNNING": 2, "DONE": 3}.get(status, 1)


def warn_of(duplicates: list[Duplicate], ticket: Ticket) -> None:
    """Tell the user of each duplicate that may be charged, unless that was done before."""
    for duplicate in duplicates:
        if duplicate.status in jobs.LOST or duplicate.id in ticket.reported_duplicates:
            continue
        ticket.reported_duplicates.add(duplicate.id)
        opening = f"Job {duplicate.original['id']} was accepted more than once."
        if duplicate.status == "DONE":
            warn(f"{opening} Its duplicate {duplicate.id} has run too, and may be charged. Only one result is used.")
        else:
            warn(
                f"{opening} Cancel {duplicate.id} at the service, or it may be charged too. Or cancel all that have "
                f"not ended with: qsv-qiskit cancel {ticket.path}"
            )
