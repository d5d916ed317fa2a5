"""Sending a ticket's jobs. One that may exist is sent again only if the user asks for that.

A job gets a random *tag*, which is saved on the ticket before the job is sent. Its id is saved once it is accepted. If
the reply is lost, the job has a tag and no id. It is then *in doubt*, and is looked for by its tag.
"""

import secrets
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from qiskit.circuit import QuantumCircuit

from ...results.returned import MARK
from ...support.errors import InputError, JobError
from ...support.storage import Document
from ..backend import IbmService
from . import jobs, tracking
from .client import NotSentError
from .tickets import Ticket, is_in_doubt, known_ids

Start = Callable[[list[QuantumCircuit], int, str], str]
"""Takes the circuits, the shots and the tag, and gives the job's id."""

_LOOKUPS = 3
"""How often a job is looked for right after its reply was lost."""


def jobs_to_send(ticket: Ticket, service: IbmService, account: str | None, resend: bool) -> list[Document]:
    """The ticket's jobs that were never accepted, or that failed or were cancelled.

    A job in doubt is an error, unless `resend` is set and this is the account from which it was sent.
    """
    unfetched = [job for job in ticket.content["jobs"] if not ticket.kept_file(job)]
    for job in unfetched:  # A search that fails is an error, since a job that seems lost may have a duplicate.
        tracking.warn_of(tracking.look_up(ticket, job, service), ticket)
    doubtful = [job for job in unfetched if is_in_doubt(job)]
    if doubtful:
        sender = ticket.content.get("account")
        if sender not in (None, account):
            raise JobError(
                f"A job on {ticket.path} may exist in the account {sender!r}. Use that account to look for it."
            )
        if not resend:
            raise JobError(ticket.doubt_message(doubtful[0]))
    return [job for job in unfetched if job["id"] is None or jobs.status_of(service, job["id"]) in jobs.LOST]


def send(ticket: Ticket, job: Document, circuits: Sequence[QuantumCircuit], service: IbmService, start: Start) -> None:
    """Send one of the ticket's jobs, and save the ticket before and after. `circuits` are those of the whole plan."""
    for number in job["circuits"]:
        circuits[number].metadata[MARK] = ticket.mark(number)
    _tag_for_sending(job)
    ticket.save()  # If this fails, nothing has been paid for yet.
    with _ctrl_c_deferred():
        try:
            job["id"] = start([circuits[number] for number in job["circuits"]], job["shots"], job["tag"])
        except JobError as error:
            if isinstance(error, NotSentError) and not job["resent"]:
                job["tag"] = None
                ticket.save()
                raise JobError(
                    f"{error} Use the ticket {ticket.first} for that, so that no job is sent twice."
                ) from None
            _look_for(ticket, job, service)
            if job["id"] is None:
                raise JobError(f"{error} {ticket.doubt_message(job)}") from None
        job["sent_at"] = time.time()
        try:
            ticket.save()
        except InputError as error:
            raise JobError(f"Job {job['id']} was accepted, and its tag will find it. {error}") from None


def _tag_for_sending(job: Document) -> None:
    """Give a job the tag under which it will be sent. The ids and the tag of a try that failed are kept."""
    if job["id"] is not None:
        job.setdefault("earlier_ids", []).extend(known_ids(job))
        job.pop("duplicate_ids", None)
        if job.get("tag"):
            job.setdefault("earlier_tags", []).append(job["tag"])
        job.update(id=None, tag=None)
    job["resent"] = is_in_doubt(job)
    # A job in doubt keeps its tag, so that both are found if the first turns up.
    if not job.get("tag"):
        job["tag"] = f"qsv-{secrets.token_hex(8)}"


def _look_for(ticket: Ticket, job: Document, service: IbmService) -> None:
    """Try a few times to find the id of a job by its tag, since the reply may have been all that was lost."""
    pauses = (0, *jobs.PAUSES)[:_LOOKUPS]
    for pause in pauses:
        if job["id"] is not None:
            return
        time.sleep(pause)
        with suppress(JobError):
            tracking.look_up(ticket, job, service)


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Hold back a first Ctrl-C until the block has ended. A second is obeyed at once.

    A Ctrl-C between a job's acceptance and the saving of its ticket would leave it to be found by its tag.
    """
    if threading.current_thread() is not threading.main_thread():  # Only the main thread gets signals.
        yield
        return
    interrupts = 0

    def on_interrupt(*_: object) -> None:
        nonlocal interrupts
        interrupts += 1
        if interrupts > 1:
            raise KeyboardInterrupt

    previous_handler = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous_handler)
    if interrupts:
        raise KeyboardInterrupt
