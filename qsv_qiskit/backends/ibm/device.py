"""Running on a real IBM device."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit

from ...compiler.compiled import Compiled
from ...compiler.results import Samples
from ...support.errors import InputError
from ...support.seeds import chosen_seed
from ..device import Device
from ..planning.plans import Plan
from ..planning.rules import Job
from . import client, jobs
from .tickets import Ticket, fresh_ticket_path

if TYPE_CHECKING:
    from qiskit_ibm_runtime import Session


@dataclass
class IbmDevice(Device):
    """Every run leaves a ticket."""

    session: "Session | None" = None

    def __post_init__(self) -> None:
        self._service, self._ticket, instance = self.chip.service, self.options.ticket, self.options.instance
        self._staged_seed: int | None = None
        self._tickets_used = 0
        # An account without a default instance picks one for each device, and only the device says which.
        self.instance = own = str(getattr(self.chip, "_instance", None) or self._service.active_instance())
        with client.clear_errors(f"use {self.name}"):
            if instance not in (None, own) and not any(
                (each["crn"], each["name"]) == (own, instance) for each in self._service.instances()
            ):
                raise InputError(
                    f"This backend would charge the instance {own}, not {instance}. Leave instance= out, or get the "
                    "backend from a service for that instance."
                )

    def plan(self, program: Compiled, shots: int) -> Plan:
        with client.clear_errors(f"load the calibration of {self.name}"):
            _ = self.chip.target
        jobs.sampler(self.chip, self.options.sampler)
        return super().plan(program, shots)

    def seed_of_stages(self, seed: int | None) -> int:
        """The parties' coins choose the later circuits, so a run that resumes must toss the same."""
        self._ticket = self._ticket or fresh_ticket_path()
        stored = Ticket.open(self._ticket).content.get("seed") if Path(self._ticket).exists() else seed
        if Path(self._ticket).exists() and (stored is None or seed not in (None, stored)):
            raise InputError(
                f"{self._ticket} is the ticket of another run. Choose another path, or leave the seed out."
            )
        self._staged_seed = chosen_seed(stored)
        return self._staged_seed

    def submit(self, program: Compiled, shots: int) -> Ticket:
        plan, path = self.plan(program, shots), self._next_path()
        is_mock = getattr(self.chip, "is_mock", False)
        fresh = Ticket.new(path, program, plan, account=self.options.account, seed=self._staged_seed, is_mock=is_mock)
        ticket = fresh.earlier() or fresh
        untold = [job for job in ticket.content["jobs"] if job["id"] is None]
        missing = ticket.to_send(self._service)
        if not missing and not untold and ticket is not fresh and self._staged_seed is None:
            raise ticket.taken()
        if missing or ticket is fresh:
            self.options.review(replace(plan, jobs=[Job(job["circuits"], job["shots"]) for job in missing]))
        again = (
            f"qsv-qiskit fetch {path}" if self._staged_seed is None else f"the same command and --ticket {self._ticket}"
        )
        print(f"Ticket: {path}. If this stops, get the result with: {again}", file=sys.stderr)
        ticket.save()
        for job in missing:
            ticket.send(job, plan.circuits, self._service, self._start)
        return ticket

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        return self.submit(program, shots).collect(self._service, self.options.timeout, program)

    def _start(self, circuits: list[QuantumCircuit], shots: int, tag: str) -> str:
        return jobs.start_job(self.session or self.chip, circuits, shots, self.options.sampler, tag).job_id()

    def _next_path(self) -> Path:
        """The tickets of a run in stages are numbered after the first."""
        first = Path(self._ticket or fresh_ticket_path())
        self._tickets_used += 1
        return first if self._tickets_used == 1 else first.with_stem(f"{first.stem}-{self._tickets_used}")
