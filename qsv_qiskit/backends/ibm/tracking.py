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
from .client import SilenceError, UnknownJobError
from .tickets import Ticket, is_in_doubt, known_ids
from .time_limits import has_passed

UNKNOWN = "UNKNOWN"
"""Our own status for a job that may exist, but of which the service says nothing."""


class Duplicate(NamedTuple):
    """A further job at the service that does the work of one on the ticket."""

    id: str
    status: str
    original: Document
    """The ticket's job."""


def look_up_and_warn(ticket: Ticket, service: IbmService, deadline: float | None = None) -> list[Duplicate]:
    """Look up all of a ticket's jobs, warn of their duplicates, and give those.

    If the search fails, that is only a warning, unless it leaves a job in doubt, or the deadline has passed in silence.
    """
    all_jobs = ticket.content["jobs"]
    duplicates = []
    try:
        for job in all_jobs:
            duplicates += look_up(ticket, job, service, deadline)
    except JobError as error:
        is_doubt_left = any(is_in_doubt(job) and not ticket.kept_file(job) for job in all_jobs)
        if is_doubt_left or (isinstance(error, SilenceError) and has_passed(deadline)):
            raise
        warn(f"A job that was accepted twice would go unnoticed, so ask for the status of {ticket.path} later. {error}")
    warn_of(duplicates, ticket)
    return duplicates


def look_up(ticket: Ticket, job: Document, service: IbmService, deadline: float | None = None) -> list[Duplicate]:
    """Give a job the best id that the service has for it, note the others, and give those. Raises JobError if it fails.

    The ticket is not saved.
    """

    def ids_tagged(tag: str | None) -> list[str]:
        return jobs.jobs_tagged(service, tag, ticket.content["instance"], deadline) if tag else []

    ids = list(dict.fromkeys(known_ids(job) + ids_tagged(job.get("tag"))))
    # A try that was given up as failed may have had a duplicate, which the service did not list then.
    for tag in job.get("earlier_tags", ()):
        for job_id in ids_tagged(tag):
            is_new = job_id not in (*ids, *job.get("earlier_ids", ()))
            if is_new and _status(service, job_id, deadline) not in jobs.LOST:
                ids.append(job_id)
    _set_ids(job, ids)
    if len(ids) <= 1:
        return []

    statuses = {job_id: _status(service, job_id, deadline) for job_id in ids}
    _set_ids(job, sorted(ids, key=lambda job_id: -_progress(statuses[job_id])))  # A tie keeps the job's id.
    return [Duplicate(job_id, statuses[job_id], job) for job_id in job["duplicate_ids"]]


def _set_ids(job: Document, ids: list[str]) -> None:
    """Let the first of these serve as the job, and note the others as its duplicates."""
    if ids:
        job["id"] = ids[0]
    if len(ids) > 1:
        job["duplicate_ids"] = ids[1:]


def _status(service: IbmService, job_id: str, deadline: float | None) -> str:
    """A job's status, which is UNKNOWN if the service denies it. It may be very new, or have been deleted."""
    try:
        return jobs.status_of(service, job_id, deadline)
    except UnknownJobError:
        return UNKNOWN


def _progress(status: str) -> int:
    """A number that is the higher the nearer a job with this status is to its result."""
    if status in jobs.LOST:
        return 0
    return {UNKNOWN: 1, "RUNNING": 3, "DONE": 4}.get(status, 2)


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
