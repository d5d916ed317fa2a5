"""The user's options for IBM's Sampler. What would be paid for and then not decoded is refused here."""

import copy
import math
from typing import TYPE_CHECKING

from qiskit.providers import BackendV2

from ...support.errors import InputError, warn
from ...support.storage import Document
from ..backend import SamplerSettings
from ..planning.plans import Plan
from ..planning.rules import MAX_EXECUTIONS_PER_JOB, Job
from .client import runtime

if TYPE_CHECKING:
    from qiskit_ibm_runtime import SamplerOptions

_BOOKKEEPING = {"default_shots", "environment", "max_execution_time", "simulator"}
"""The options that have no effect on a real device's bits."""


def parsed(settings: SamplerSettings) -> "SamplerOptions":
    """The user's settings as the client's `SamplerOptions`. It is a copy, which the caller may change."""
    try:
        if isinstance(settings, runtime().SamplerOptions):
            return copy.deepcopy(settings)
        return copy.deepcopy(runtime().SamplerOptions(**(settings or {})))
    except (TypeError, ValueError) as error:
        raise InputError(f"These are no options of the Sampler: {error}. Correct them.") from None


def that_affect_the_bits(settings: SamplerSettings) -> Document:
    """The options that a ticket records, as JSON: those that affect the bits and are not at their default.

    The others may change when a job is sent again, as a time limit must that it ran past.
    """
    return parsed(settings).model_dump(mode="json", exclude=_BOOKKEEPING, exclude_defaults=True)


def check_for(plan: Plan, chip: BackendV2, settings: SamplerSettings) -> None:
    """Refuse options with which some job of the plan would fail, or could not be decoded.

    Every job is tried on the client, so that none is paid for before another is refused.
    """
    from qiskit_ibm_runtime.executor_sampler.prepare import prepare

    options = parsed(settings)
    meas_type = options.execution.meas_type
    if meas_type != "classified":
        raise InputError(f"With meas_type={meas_type!r} the Sampler returns no bits to decode. Leave that option out.")
    is_twirled = options.twirling.enable_gates or options.twirling.enable_measure
    if is_twirled and any(circuit.has_control_flow_op() for circuit in plan.circuits):
        raise InputError("The Sampler cannot twirl circuits that feed measurements forward. Leave twirling out.")
    for job in plan.jobs:
        circuits = [plan.circuits[number] for number in job.circuits]
        try:
            prepared, _ = prepare(circuits, options, job.shots, backend=chip)
        except Exception as error:  # The client's libraries have no error in common.
            raise InputError(
                f"The Sampler refuses this job: {error}. Check its options, and see decoupling=."
            ) from None
        randomizations = math.prod(prepared.items[0].shape)
        _check_shots(job, taken=prepared.shots * randomizations)


def _check_shots(job: Job, taken: int) -> None:
    """Compare the shots that the Sampler would take with the job's. Twirling may round them up, or set its own."""
    if taken < job.shots:
        raise InputError(
            f"The Sampler's twirling would take {taken:,} shots of the {job.shots:,} that are wanted. "
            "Leave num_randomizations or shots_per_randomization out."
        )
    if taken * len(job.circuits) > MAX_EXECUTIONS_PER_JOB:
        raise InputError(
            f"The Sampler's twirling would round {job.shots:,} shots up to {taken:,}, which is past the limit "
            "of a job. Use fewer shots."
        )
    if taken > job.shots:
        warn(f"Twirling takes {taken:,} shots, which are all charged. The result has the first {job.shots:,}.")
