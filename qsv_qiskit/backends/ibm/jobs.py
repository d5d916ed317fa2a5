"""Jobs at IBM's service: sending, finding and waiting."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from ...support.errors import JobError
from ..backend import IbmService, SamplerSettings
from . import sampler_options
from .client import PassingError, UnknownJobError, clear_errors, runtime, was_refused

if TYPE_CHECKING:
    from qiskit.primitives import PrimitiveResult
    from qiskit_ibm_runtime import RuntimeJobV2, Session


LOST = ("ERROR", "CANCELLED")
"""The statuses of a job that will never have a result."""
PAUSES = (1, 2, 5, 10, 30, 60, 60, 120, 300)
"""The seconds before each new try, while the network fails."""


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


def jobs_tagged(service: IbmService, tag: str, instance: str | None) -> list[str]:
    """The ids of the jobs with this tag. The service's listing may lag, so none is no proof that there is none."""
    with clear_errors("look for a job that may have been accepted"):
        listed_jobs = service.jobs(job_tags=[tag], instance=instance, include_mocks=True)
        return [job.job_id() for job in listed_jobs if tag in (job.tags or ())]


def status_of(service: IbmService, job_id: str) -> str:
    """The service's word for the job's state, such as "QUEUED" or "DONE"."""
    with clear_errors(f"get the status of job {job_id}"):
        return str(service.job(job_id).status())


def cancel_job(service: IbmService, job_id: str) -> None:
    """Cancel a job. It is no error if the job has just ended."""
    with clear_errors(f"cancel job {job_id}"), suppress(runtime().RuntimeInvalidStateError):
        service.job(job_id).cancel()


def finished_job(
    service: IbmService, job_id: str, deadline: float | None, known_by: float, can_keep: bool
) -> "PrimitiveResult":
    """Wait for a job's result, and try again after a pause while the trouble may pass.

    Args:
        deadline: When to give up, on the monotonic clock.
        known_by: The time of day until which the service may not know the job yet. The client does not allow for that.
        can_keep: Whether the result can be saved. If not, a private job is left unread.
    """
    pauses = iter(PAUSES)
    failed_at = 0.0
    while True:
        try:
            timeout = None if deadline is None else max(0.0, deadline - time.monotonic())
            return _result(service, job_id, timeout, can_keep)
        except (PassingError, UnknownJobError) as error:
            if isinstance(error, UnknownJobError) and time.time() > known_by:
                raise
            is_new_trouble = time.monotonic() - failed_at > 2 * max(PAUSES) + 1
            if is_new_trouble:
                pauses = iter(PAUSES)
            failed_at = time.monotonic()
            pause = next(pauses, None)
            if pause is None or (deadline is not None and failed_at + pause > deadline):
                raise
            time.sleep(pause)


def _result(service: IbmService, job_id: str, timeout: float | None, can_keep: bool) -> "PrimitiveResult":
    """Try once to get a job's result, waiting `timeout` seconds at most."""
    once = f"Job {job_id} is private, so its result can be read only once"
    with clear_errors(f"fetch job {job_id}"):
        job = service.job(job_id)
        if job.private and not can_keep:
            raise JobError(f"{once}, and it cannot be kept beside the ticket. Move the ticket to a writable folder.")
        try:
            result = job.result(timeout=timeout)
        except runtime().RuntimeJobTimeoutError:
            raise JobError(
                f"Job {job_id} is still {str(job.status()).lower()}. Fetch it later, or wait with --wait."
            ) from None
        except (ValueError, KeyError) as error:
            raise JobError(f"The result of job {job_id} cannot be read ({error!r:.200}). Fetch it again.") from None
        except QiskitError as error:
            was_read_before = job.private and was_refused(error) and job.done()
            if not was_read_before:
                raise
            result = None
    if result is None and job.private:
        raise JobError(f"{once}, and the service no longer gives it. Look for it beside another copy of the ticket.")
    if result is None:
        raise JobError(f"Job {job_id} has finished, but the service sent no result. Fetch it again later.")
    return result
