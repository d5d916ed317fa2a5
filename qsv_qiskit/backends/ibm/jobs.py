"""Jobs at IBM's service: sending, finding, waiting and reading. A job that may exist is never sent again."""

import copy
import time
from collections.abc import Container, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2

from ...compiler.decoder import Bits
from ...support.errors import InputError, JobError, warn
from ..backend import IbmService, SamplerSettings
from .client import PassingError, clear_errors, runtime

if TYPE_CHECKING:
    from qiskit.primitives import PrimitiveResult, SamplerPubResult
    from qiskit_ibm_runtime import RuntimeJobV2, SamplerV2, Session


LOST = ("ERROR", "CANCELLED")
"""The statuses of a job that will never have a result."""
PAUSES = (1, 2, 5, 10, 30, 60, 60, 120, 300)
"""The seconds before each new try, while the network fails."""


def sampler(mode: "BackendV2 | Session", settings: SamplerSettings, tag: str | None = None) -> "SamplerV2":
    try:
        options = (
            copy.deepcopy(settings)
            if isinstance(settings, runtime().SamplerOptions)
            else runtime().SamplerOptions(**(settings or {}))
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"These are no options of the Sampler: {error}. Correct them.") from None
    if tag:
        options.environment.job_tags = [*(options.environment.job_tags or ()), tag]
    return runtime().Sampler(mode=mode, options=options)


def start_job(
    mode: "BackendV2 | Session",
    circuits: Sequence[QuantumCircuit],
    shots: int,
    settings: SamplerSettings,
    tag: str | None = None,
) -> "RuntimeJobV2":
    """The one way in which circuits reach a device, real or fake."""
    with clear_errors("submit the job"):
        try:
            return sampler(mode, settings, tag).run(list(circuits), shots=shots)
        except (ValueError, runtime().exceptions.IBMInputValueError) as error:
            if isinstance(error, InputError | OSError):
                raise
            raise InputError(
                f"The Sampler refuses this job: {error}. Check its options, and see decoupling=."
            ) from None


def job_tagged(service: IbmService, tag: str, instance: str | None) -> str | None:
    """The id of the job with this tag, if the service has one."""
    with clear_errors("look for a job that may have been accepted"):
        found = service.jobs(job_tags=[tag], instance=instance, include_mocks=True)
        ids = [job.job_id() for job in found if tag in (job.tags or ())]
    if len(ids) > 1:
        warn(f"The client sent one job {len(ids)} times. Cancel the spare ones: {', '.join(ids[1:])}.")
    return ids[0] if ids else None


def status_of(service: IbmService, job_id: str) -> str:
    with clear_errors(f"get the status of job {job_id}"):
        return str(service.job(job_id).status())


def cancel_job(service: IbmService, job_id: str) -> None:
    with clear_errors(f"cancel job {job_id}"), suppress(runtime().RuntimeInvalidStateError):  # It has just ended.
        service.job(job_id).cancel()


def finished_job(service: IbmService, job_id: str, deadline: float | None) -> "PrimitiveResult":
    """The job's result, after waiting until `deadline` on the monotonic clock at most."""
    pauses, failed_at = iter(PAUSES), 0.0
    while True:
        try:
            return _result(service, job_id, None if deadline is None else max(0.0, deadline - time.monotonic()))
        except PassingError:
            if time.monotonic() - failed_at > 2 * max(PAUSES) + 1:  # The last trouble has passed.
                pauses = iter(PAUSES)
            pause, failed_at = next(pauses, None), time.monotonic()
            if pause is None or (deadline is not None and failed_at + pause > deadline):
                raise
            time.sleep(pause)


def _result(service: IbmService, job_id: str, timeout: float | None) -> "PrimitiveResult":
    with clear_errors(f"fetch job {job_id}"):
        job = service.job(job_id)
        try:
            result = job.result(timeout=timeout)
        except runtime().RuntimeJobTimeoutError:
            raise JobError(
                f"Job {job_id} is still {str(job.status()).lower()}. Fetch it later, or wait with --wait."
            ) from None
        except (ValueError, KeyError) as error:
            raise JobError(f"The result of job {job_id} cannot be read ({error!r:.200}). Fetch it again.") from None
    if result is None:
        raise JobError(f"Job {job_id} has finished, but the service sent no result. Fetch it again later.")
    return result


def measured_bits(pub_result: "SamplerPubResult", circuit: QuantumCircuit, measured: Container[int] = ()) -> Bits:
    """A device returns one array for each register; perhaps none for a register that is only stored to."""
    arrays = dict(pub_result.data.items())
    shots = next(iter(arrays.values())).num_shots
    columns = []
    for register in circuit.cregs:
        if register.name in arrays and arrays[register.name].num_bits == register.size:
            columns.append(arrays[register.name].to_bool_array("little"))
        elif any(circuit.find_bit(bit).index in measured for bit in register):
            raise JobError(f"The result of {circuit.name} lacks the register {register.name}. Check the job's id.")
        else:
            columns.append(np.zeros((shots, register.size), dtype=bool))
    return np.hstack(columns)
