"""Wait for a ticket's jobs, check that their results are those of its circuits, and keep them beside it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from qiskit.primitives import PrimitiveResult

from ...compiler.compiled import Compiled
from ...results.decoder import Bits, stacked
from ...results.returned import Returned
from ...results.runs import Samples
from ...support.errors import JobError
from ...support.progress import track
from ...support.storage import Document
from ..backend import IbmService
from . import jobs, tracking
from .client import PassingError, SilenceError
from .kept_bits import KeptBits, load_returned
from .tickets import Ticket, is_in_doubt
from .time_limits import has_passed

_SECONDS_UNTIL_KNOWN = 60
"""How long after its acceptance the service may still deny a job."""


def collect(ticket: Ticket, service: Callable[[], IbmService], deadline: float | None, program: Compiled) -> Samples:
    """Wait for all jobs, and join their bits. `service` is called only for those whose bits are not kept yet."""
    all_jobs = ticket.content["jobs"]
    shots = ticket.content["shots"]
    backend = ticket.content["backend"]
    stored_ids = [job["id"] for job in all_jobs]
    needs_service = not all(map(ticket.kept_file, all_jobs))
    if needs_service:
        tracking.look_up_and_warn(ticket, service(), deadline)
    names = [job["id"] or job.get("tag") for job in all_jobs]
    _check_all_accepted(ticket, names)

    bits_of_circuit: list[list[Bits]] = [[] for _ in program.parts]
    for job, name, stored_id in track(zip(all_jobs, names, stored_ids, strict=True), "Fetching", len(all_jobs)):
        if names.count(name) > 1:
            raise _wrong_job_error(ticket, job, "it stands there twice")
        kept_file = ticket.kept_file(job)
        results = load_returned(kept_file) if kept_file else _fetched(ticket, job, stored_id, service(), deadline)
        for number, bits in _checked_bits(ticket, job, results, program):
            bits_of_circuit[number].append(bits)
    if needs_service and not has_passed(deadline):  # The service's list may have caught up during the wait.
        with suppress(SilenceError):  # The result is in hand.
            tracking.look_up_and_warn(ticket, service(), deadline)
    if ticket.content.get("is_mock") or backend.startswith("mock_"):
        raise JobError(
            f"The jobs went through, but {backend} returns random bits, which are no answer. "
            "Use a real or a fake device."
        )
    return Samples([stacked(rows, shots) for rows in bits_of_circuit], shots, backend, noisy=True, seed=None)


def _check_all_accepted(ticket: Ticket, names: Sequence[str | None]) -> None:
    """Refuse if a job is still in doubt or was not sent. `names` has each id or tag."""
    for job in ticket.content["jobs"]:
        if is_in_doubt(job) and not ticket.kept_file(job):
            raise JobError(ticket.doubt_message(job))
    if None in names:
        raise JobError(
            f"Only {len(names) - names.count(None)} of the {len(names)} jobs on {ticket.path} were submitted. "
            "Submit again with the same arguments and this ticket to send the rest."
        )


def _fetched(
    ticket: Ticket, job: Document, stored_id: str | None, service: IbmService, deadline: float | None
) -> list[Returned]:
    """Wait for a job's result, and keep it. `stored_id` is the job's id in the ticket's file.

    It is kept before it is checked, since a private job can be read only once.
    """
    kept_bits = KeptBits.beside(ticket.path)
    result = _result_of_job_or_duplicate(ticket, job, service, deadline, kept_bits.is_writable)
    if not isinstance(result, PrimitiveResult):
        raise _wrong_job_error(ticket, job, "it is no job of the Sampler")
    results = [Returned.of(circuit_result) for circuit_result in result]
    # Fetching does not write the ticket, so the bits of a job whose id was looked up are kept under its tag.
    was_looked_up = job["id"] != stored_id and job.get("tag")
    kept_bits.save(job["tag"] if was_looked_up else job["id"], results)
    return results


def _result_of_job_or_duplicate(
    ticket: Ticket, job: Document, service: IbmService, deadline: float | None, can_keep: bool
) -> object:
    """Wait for a job. If it gives no result, take that of a duplicate which has got further in the meantime."""
    known_by = job.get("sent_at", 0) + _SECONDS_UNTIL_KNOWN
    awaited_id = job["id"]
    try:
        return jobs.finished_job(service, awaited_id, deadline, known_by, can_keep)
    except PassingError:
        raise
    except JobError:
        with suppress(JobError):
            tracking.warn_of(tracking.look_up(ticket, job, service, deadline), ticket)
        if job["id"] == awaited_id:
            raise
    return jobs.finished_job(service, job["id"], deadline, known_by, can_keep)


def _checked_bits(
    ticket: Ticket, job: Document, results: Sequence[Returned], program: Compiled
) -> Iterator[tuple[int, Bits]]:
    """The number and the bits of each of the job's circuits. Raises JobError if the results are another job's."""
    if len(results) != len(job["circuits"]):
        raise _wrong_job_error(ticket, job, "it has another number of circuits")
    for number, returned in zip(job["circuits"], results, strict=True):
        # A ticket of format version 1 has no fingerprint, and its jobs have neither a tag nor a mark.
        is_marked = returned.mark or job.get("tag")
        if is_marked and returned.mark != ticket.mark(number):
            raise _wrong_job_error(ticket, job, "it ran other circuits")
        part = program.parts[number]
        if lack := returned.lack(part.outline, part.layout.measured):
            raise _wrong_job_error(ticket, job, lack)
        bits = returned.bits(part.outline)
        # Twirling may round the shots up.
        has_too_many = len(bits) > job["shots"] and not returned.is_twirled
        if len(bits) < job["shots"] or has_too_many:
            raise _wrong_job_error(ticket, job, f"it has {len(bits):,} shots, not {job['shots']:,}")
        yield number, bits[: job["shots"]]


def _wrong_job_error(ticket: Ticket, job: Document, why: str) -> JobError:
    return JobError(f"Job {job['id'] or job['tag']} is not the one that {ticket.path} describes: {why}. Check its id.")
