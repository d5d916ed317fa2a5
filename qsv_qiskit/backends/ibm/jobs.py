"""Jobs at IBM's service: sending, finding and waiting."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from ...support.errors import JobError
from ..backend import IbmService, SamplerSettings
from . import sampler_options
from .client import NotSentError, PassingError, UnknownJobError, ask, clear_errors, made_no_job, runtime, was_refused
from .time_limits import QUESTION, TRANSFER, has_passed

if TYPE_CHECKING:
    from qiskit.primitives import PrimitiveResult
    from qiskit_ibm_runtime import RuntimeJobV2, Session

T = TypeVar("T")

LOST = ("ERROR", "CANCELLED")
"""The statuses of a job that will never have a result."""
ENDED = ("DONE", *LOST)
PAUSES = (1, 2, 5, 10, 30, 60, 60, 120, 300)
"""The seconds before each new try, while the network fails."""
_SECONDS_BETWEEN_POLLS = 0.5
_MOST_JOBS_WITH_ONE_TAG = 100


def start_job(
    mode: "BackendV2 | Session",
    circuits: Sequence[QuantumCircuit],
    shots: int,
    settings: SamplerSettings,
    tag: str | None = None,
) -> "RuntimeJobV2":
    """Submit circuits to IBM's Sampler. This is the one way in which they reach a device, real or fake."""
    options = sampler_options.parsed(settings)
    if tag:
        options.environment.job_tags = [*(options.environment.job_tags or ()), tag]
    with clear_errors("submit the job"):
        try:
            return runtime().Sampler(mode=mode, options=options).run(list(circuits), shots=shots)
        except (KeyError, TypeError, ValueError) as error:
            raise JobError(f"Cannot submit the job: the client failed with {error!r:.200}.") from error


def send_job(
    mode: "BackendV2 | Session", circuits: Sequence[QuantumCircuit], shots: int, settings: SamplerSettings, tag: str
) -> str:
    """Submit a job to the service, and give its id. Any JobError but a NotSentError leaves open whether it exists."""

    def send() -> str:
        try:
            return start_job(mode, circuits, shots, settings, tag).job_id()
        except JobError as error:
            if made_no_job(error):
                raise NotSentError(str(error)) from None
            raise

    return ask("submit the job", send, TRANSFER)


def jobs_tagged(service: IbmService, tag: str, instance: str | None, deadline: float | None = None) -> list[str]:
    """The ids of the jobs with this tag. The service's listing may lag, so none is no proof that there is none."""
    search = partial(service.jobs, _MOST_JOBS_WITH_ONE_TAG, job_tags=[tag], instance=instance, include_mocks=True)
    listed_jobs = ask(f"look up the jobs tagged {tag}", search, QUESTION, deadline)
    return [job.job_id() for job in listed_jobs if tag in (job.tags or ())]


def status_of(service: IbmService, job_id: str, deadline: float | None = None) -> str:
    """The service's word for the job's state, such as "QUEUED" or "DONE"."""
    return ask(f"get the status of job {job_id}", lambda: _status(service.job(job_id)), QUESTION, deadline)


def _status(job: "RuntimeJobV2") -> str:
    """A job's status, even if it has failed and the text of its error is gone.

    The client reads that text along with the status, and a private job's can be read only once. By then the client has
    noted the status, so a second call gives it without a request.
    """
    try:
        return str(job.status())
    except QiskitError as error:
        if not was_refused(error):
            raise
    return str(job.status())


def cancel_job(service: IbmService, job_id: str) -> None:
    """Cancel a job. It is no error if the job has just ended."""

    def cancel() -> None:
        with suppress(runtime().RuntimeInvalidStateError):
            service.job(job_id).cancel()

    ask(f"cancel job {job_id}", cancel)


def finished_job(
    service: IbmService, job_id: str, deadline: float | None, known_by: float, can_keep: bool
) -> "PrimitiveResult":
    """Wait for a job's result, and try again after a pause while the trouble may pass.

    Args:
        deadline: When to give up, on the monotonic clock.
        known_by: The time of day until which the service may not know the job yet. The client does not allow for that.
        can_keep: Whether the result can be saved. If not, a private job is left unread.
    """
    doing = f"fetch job {job_id}"

    def patiently(question: Callable[[], T]) -> T:
        return _with_retries(partial(ask, doing, question, QUESTION, deadline), deadline, known_by)

    job = patiently(lambda: service.job(job_id))
    once = f"Job {job_id} is private, so its result can be read only once"
    if job.private and not can_keep:
        raise JobError(f"{once}, and it cannot be kept beside the ticket. Move the ticket to a writable folder.")
    while (status := patiently(lambda: _status(job))) not in ENDED:
        if has_passed(deadline):
            raise JobError(
                f"Job {job_id} is still {status.lower()}. Fetch it later, or wait with --wait or timeout=None."
            )
        time.sleep(_SECONDS_BETWEEN_POLLS)

    # To break off the one reading of a private result would lose it, so that does not heed the deadline.
    download = partial(ask, doing, lambda: _downloaded(job), TRANSFER, None if job.private else deadline)
    result = _with_retries(download, deadline, known_by)
    if result is None and job.private:
        raise JobError(f"{once}, and the service no longer gives it. Look for it beside another copy of the ticket.")
    if result is None:
        raise JobError(f"Job {job_id} has finished, but the service sent no result. Fetch it again later.")
    return result


def _with_retries(request: Callable[[], T], deadline: float | None, known_by: float) -> T:
    """Make a request, and repeat it after each of the `PAUSES` for as long as its trouble may pass."""
    for pause in PAUSES:
        try:
            return request()
        except (PassingError, UnknownJobError) as error:
            is_surely_unknown = isinstance(error, UnknownJobError) and time.time() > known_by
            if is_surely_unknown or has_passed(deadline, pause):
                raise
        time.sleep(pause)
    return request()


def _downloaded(job: "RuntimeJobV2") -> "PrimitiveResult | None":
    """The result of a job that has ended, or None if the service gives none."""
    try:
        return job.result()
    except (ValueError, KeyError) as error:
        raise JobError(f"The result of job {job.job_id()} cannot be read ({error!r:.200}). Fetch it again.") from None
    except QiskitError as error:
        was_read_before = job.private and was_refused(error) and job.done()
        if not was_read_before:
            raise
        return None
