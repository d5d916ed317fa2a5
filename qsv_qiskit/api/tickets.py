"""`fetch`, `status` and `cancel`: what users do with a ticket."""

from ..backends.backend import IbmService
from ..backends.ibm import jobs
from ..backends.ibm.tickets import Ticket
from ..compiler.results import ProtocolResult
from ..solitude.result import Result
from ..support.results import Rows
from ..support.storage import PathLike, opened_document
from .bundles import from_manifest


def fetch(
    ticket: PathLike, timeout: float | None = 0, *, service: "IbmService | None" = None, account: str | None = None
) -> Result | ProtocolResult:
    """Get and decode the results of the jobs on a ticket.

    Args:
        ticket: The file that `submit` or `run` wrote.
        timeout: The seconds to wait, also through errors of the network. None waits for ever.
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
    opened = Ticket.open(ticket)
    with opened_document(ticket, "ticket") as content:
        program = from_manifest(content["program"])
    service = opened.service(service, account) if content["jobs"] else None
    return program.result_of(opened.collect(service, timeout, program))


def status(ticket: PathLike, *, service: "IbmService | None" = None, account: str | None = None) -> Rows:
    """The state of each job on a ticket.

    Args:
        ticket: The file that `submit` or `run` wrote.
        service: The `QiskitRuntimeService` to ask.
        account: Or the name of a saved account.

    Returns:
        For each job a dict of its `id`, its `status` as the service names it or "NOT SENT", its `circuits` and `shots`.

    Raises:
        JobError: If the service cannot be reached, or does not know a job.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ticket = qsv.submit(program, "ibm_kingston", shots=20)  # Needs an account, and may cost money.
        >>> qsv.status(ticket)[0]["shots"]
        20
    """
    opened = Ticket.open(ticket)
    opened.find_lost_ids(service := opened.service(service, account))
    return [
        {"id": job["id"], "status": jobs.status_of(service, job["id"]) if job["id"] else "NOT SENT"}
        | {"circuits": len(job["circuits"]), "shots": job["shots"]}
        for job in opened.content["jobs"]
    ]


def cancel(ticket: PathLike, *, service: "IbmService | None" = None, account: str | None = None) -> Rows:
    """Cancel the jobs on a ticket that have not ended.

    Args:
        ticket: The file that `submit` or `run` wrote.
        service: The `QiskitRuntimeService` to ask.
        account: Or the name of a saved account.

    Returns:
        Their `status` afterwards.

    Raises:
        JobError: If the service cannot be reached, or does not know a job.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ticket = qsv.submit(program, "ibm_kingston", shots=20)  # Needs an account, and may cost money.
        >>> len(qsv.cancel(ticket))
        1
    """
    service = Ticket.open(ticket).service(service, account)
    for job in status(ticket, service=service):
        if job["status"] not in ("DONE", "NOT SENT", *jobs.LOST):
            jobs.cancel_job(service, str(job["id"]))
    return status(ticket, service=service)
