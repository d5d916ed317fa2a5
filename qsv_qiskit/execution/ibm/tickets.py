"""Tickets: a file from which a paid job can be decoded in any process, at any later time."""

import json
import secrets
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qiskit.providers import BackendV2

from ...compiler.compiled import Compiled
from ...compiler.decoder import Bits, stacked
from ...support.errors import InputError, JobError
from ...support.progress import track
from ...support.storage import Document, PathLike, check_writable, opened_document, save_document
from ..manifest import from_manifest, to_manifest
from ..results import Samples, decode_result
from . import client
from .planning import Plan


def fresh_ticket_path() -> Path:
    return Path(f"qsv-ticket-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.json")


def submit_plan(program: Compiled, plan: Plan, backend: BackendV2, path: PathLike) -> None:
    """Submit the jobs, and write the ticket as each is accepted. An unfinished ticket is completed."""
    ticket: Document = {
        "backend": plan.backend,
        "instance": plan.instance,
        "shots": plan.shots,
        "jobs": [{"id": None, "circuits": job.circuits, "shots": job.shots} for job in plan.jobs],
        "program": to_manifest(program),
    }
    check_writable(path, overwrite=True)
    if Path(path).exists():
        ticket = _unfinished(path, json.loads(json.dumps(ticket)))
    save_document(path, "ticket", ticket)  # If this fails, nothing has been paid for yet.
    for job in ticket["jobs"]:
        if job["id"] is None:
            with _ctrl_c_deferred():
                job["id"] = client.start_job(
                    backend, [plan.circuits[n] for n in job["circuits"]], job["shots"]
                ).job_id()
                try:
                    save_document(path, "ticket", ticket)
                except InputError as error:
                    raise JobError(f"Job {job['id']} was accepted; put its id in the ticket by hand. {error}") from None


def _unfinished(path: PathLike, wanted: Document) -> Document:
    try:
        with opened_document(path, "ticket") as stored:
            without_ids = {**stored, "jobs": [job | {"id": None} for job in stored["jobs"]]}
            if any(job["id"] is None for job in stored["jobs"]) and all(without_ids[k] == v for k, v in wanted.items()):
                return stored
    except InputError:
        pass
    raise InputError(f"{path} already exists, and may be all that is left of a paid job. Choose another path.")


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """A Ctrl-C between a job's acceptance and its ticket would lose the job. A second one is obeyed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    interrupts = []

    def note(*_: object) -> None:
        interrupts.append(True)
        if len(interrupts) > 1:
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if interrupts:
        raise KeyboardInterrupt


def fetch(ticket: PathLike, timeout: float | None = 0) -> Any:
    """The result of the jobs on a ticket. Waits for up to `timeout` seconds, or for ever if that is None."""
    return decode_result(*collect(ticket, timeout))


def collect(
    path: PathLike, timeout: float | None, program: Compiled | None = None, service: "client.Service | None" = None
) -> tuple[Compiled, Samples]:
    with opened_document(path, "ticket") as ticket:
        program = program or from_manifest(ticket["program"])
        jobs = [(job["id"], job["circuits"]) for job in ticket["jobs"]]
        shots, instance, backend = ticket["shots"], ticket["instance"], ticket["backend"]
    accepted = sum(job_id is not None for job_id, _ in jobs)
    if accepted < len(jobs):
        raise JobError(
            f"Only {accepted} of the {len(jobs)} jobs on {path} were submitted. "
            "Submit again with the same arguments and this ticket to send the rest."
        )
    parts, service = program.parts, service or (client.connect(instance) if jobs else None)
    collected: list[list[Bits]] = [[] for _ in parts]
    deadline = None if timeout is None else time.monotonic() + timeout
    for job_id, numbers in track(jobs, "Fetching", len(jobs)):
        remaining = None if deadline is None else max(0.0, deadline - time.monotonic())
        for number, pub_result in zip(numbers, client.finished_job(service, job_id, remaining), strict=True):
            measured = set().union(*parts[number].layout.measured)
            collected[number].append(client.measured_bits(pub_result, parts[number].outline, measured))
    return program, Samples([stacked(rows, shots) for rows in collected], shots, backend, True, None)
