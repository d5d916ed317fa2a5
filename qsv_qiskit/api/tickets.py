"""`fetch`, `status` and `cancel`: what users do with a ticket, the file that records the jobs sent to a device."""

from functools import cache

from ..backends.backend import IbmService
from ..backends.ibm import jobs, tracking
from ..backends.ibm.fetching import collect
from ..backends.ibm.tickets import Ticket, is_in_doubt, known_ids
from ..backends.ibm.time_limits import deadline_after
from ..results.runs import ProtocolResult
from ..solitude.result import Result
from ..support.errors import JobError, warn
from ..support.results import Rows
from ..support.storage import Document, PathLike, opened_document
from .bundles import from_manifest


def fetch(
    ticket: PathLike, timeout: float | None = 0, *, service: "IbmService | None" = None, account: str | None = None
) -> Result | ProtocolResult:
    """Get and decode the results of the jobs on a ticket.

    The bits are kept in a folder beside the ticket, so a second call needs no service.

    Args:
        ticket: The file that `submit` or `run` wrote.
        timeout: The seconds to wait, also through errors of the network. None waits for ever. A request that is
            under way then gets 10 s more, or 30 s if it is a login or a download.
        service: The `QiskitRuntimeService` to ask.
        account: Or the name of a saved account. The default is the one that the ticket names, or the default one.

    Returns:
        The result that `run` gives.

    Raises:
        JobError: If a job is unfinished, has failed, or is not the one that the ticket describes.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ticket = qsv.submit(program, "ibm_kingston", shots=20)  # Needs an account, and may cost money.
        >>> qsv.fetch(ticket, timeout=None).shots
        20
    """
    deadline = deadline_after(timeout)
    opened = Ticket.open(ticket)
    with opened_document(ticket, "ticket") as content:
        program = from_manifest(content["program"])
    if opened.content.get("seed") is not None:
        warn(f"This is one stage of a run. For the run's result, start it again with the ticket {opened.first}.")
    connect = cache(lambda: opened.service(service, account, deadline))  # Called only if some bits are not kept yet.
    return program.result_of(collect(opened, connect, deadline, program))


def status(ticket: PathLike, *, service: "IbmService | None" = None, account: str | None = None) -> Rows:
    """The state of each job on a ticket.

    Args:
        ticket: The file that `submit` or `run` wrote.
        service: The `QiskitRuntimeService` to ask.
        account: Or the name of a saved account.

    Returns:
        For each job a dict of its `id`, `status`, `circuits` and `shots`. The status is the service's, or "NOT SENT",
        or "UNKNOWN" for a job that was sent without an answer and is not listed. If the service has accepted a job
        more than once, each duplicate follows it, and has the job's id under `duplicate_of`.

    Raises:
        JobError: If the service cannot be reached, or does not know a job.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ticket = qsv.submit(program, "ibm_kingston", shots=20)  # Needs an account, and may cost money.
        >>> qsv.status(ticket)[0]["shots"]
        20
    """
    opened = Ticket.open(ticket)
    service = opened.service(service, account)
    _warn_of_later_stages(opened)
    return _rows(opened, tracking.look_up_and_warn(opened, service), service)


def _warn_of_later_stages(ticket: Ticket) -> None:
    if ticket.content.get("has_successor"):
        warn(f"This is one stage of a run. Each later one has its own ticket, numbered after {ticket.first}.")


def _rows(ticket: Ticket, duplicates: list[tracking.Duplicate], service: "IbmService") -> Rows:
    """A row for each of the ticket's jobs, followed by one for each of its duplicates."""
    rows: Rows = []
    for job in ticket.content["jobs"]:
        work = {"circuits": len(job["circuits"]), "shots": job["shots"]}
        rows.append({"id": job["id"], "status": _job_status(job, service), **work})
        for duplicate in duplicates:
            if duplicate.original is job:
                rows.append({"id": duplicate.id, "status": duplicate.status, **work, "duplicate_of": job["id"]})
    return rows


def _job_status(job: Document, service: "IbmService") -> str:
    """The service's status of a ticket's job, or our own word for a job that has no id."""
    if job["id"] is None:
        return tracking.UNKNOWN if is_in_doubt(job) else "NOT SENT"
    return jobs.status_of(service, job["id"])


def cancel(ticket: PathLike, *, service: "IbmService | None" = None, account: str | None = None) -> Rows:
    """Cancel the jobs on a ticket that have not ended, and any duplicates that the service has of them.

    Args:
        ticket: The file that `submit` or `run` wrote.
        service: The `QiskitRuntimeService` to ask.
        account: Or the name of a saved account.

    Returns:
        Their `status` afterwards.

    Raises:
        JobError: If the service cannot be reached, or does not know a job. All others are cancelled first.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ticket = qsv.submit(program, "ibm_kingston", shots=20)  # Needs an account, and may cost money.
        >>> len(qsv.cancel(ticket))
        1
    """
    opened = Ticket.open(ticket)
    service = opened.service(service, account)
    troubles = []
    for job in opened.content["jobs"]:
        troubles += _cancel_with_duplicates(opened, job, service)
    if troubles:
        raise JobError(f"Some jobs may not have been cancelled, so cancel again. {' '.join(map(str, troubles))}")

    _warn_of_later_stages(opened)
    rows = _rows(opened, tracking.look_up_and_warn(opened, service), service)
    for row in rows:
        if row["id"] is None and row["status"] == tracking.UNKNOWN:
            warn("One job may exist but is not listed, so it cannot be cancelled yet. Cancel again later.")
        elif row["status"] not in ("NOT SENT", *jobs.ENDED):
            warn(f"Job {row['id']} is still {str(row['status']).lower()}. If it stays so, cancel again.")
    return rows


def _cancel_with_duplicates(ticket: Ticket, job: Document, service: "IbmService") -> list[JobError]:
    """Cancel what has not ended of one of a ticket's jobs. An error stops nothing, and all are given back."""
    troubles = []
    try:
        tracking.look_up(ticket, job, service)
    except JobError as error:
        troubles.append(error)
    for job_id in known_ids(job):
        try:
            if jobs.status_of(service, job_id) not in jobs.ENDED:
                jobs.cancel_job(service, job_id)
        except JobError as error:
            troubles.append(error)
    return troubles
