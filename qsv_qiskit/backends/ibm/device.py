"""Running on a real IBM device."""

import glob
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit

from ...compiler.compiled import Compiled
from ...results.runs import Samples
from ...support.display import printable
from ...support.errors import InputError
from ...support.seeds import chosen_seed
from ..device import Device
from ..planning.plans import Plan
from ..planning.rules import Job
from . import client, jobs, sampler_options, sending
from .tickets import Ticket, fresh_ticket_path, locked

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
        self._last_ticket: Ticket | None = None
        # An account without a default instance picks one for each device, and only the device says which.
        self.instance = own = str(getattr(self.chip, "_instance", None) or self._service.active_instance())
        with client.clear_errors(f"use {self.name}"):
            self._account = self.options.account or client.saved_name(self._service)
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
        plan = super().plan(program, shots)
        sampler_options.check_for(plan, self.chip, self.options.sampler)
        return plan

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
        with locked(path):
            fresh = self._new_ticket(path, program, plan)
            ticket = fresh.earlier(program) or fresh
            if ticket is fresh and self._staged_seed is not None:
                self._check_stage_is_new(path)
            was_complete = ticket is not fresh and all(job["id"] for job in ticket.content["jobs"])
            missing = sending.to_send(ticket, self._service, self._account, self.options.resend)
            if was_complete and not missing and self._staged_seed is None:
                raise ticket.taken("All its jobs were sent.", f"Get their result with: qsv-qiskit fetch {path}")
            if missing or ticket is fresh:
                self.options.review(replace(plan, jobs=[Job(job["circuits"], job["shots"]) for job in missing]))
            again = f"the same command and --ticket {self._ticket}"
            again = f"qsv-qiskit fetch {path}" if self._staged_seed is None else again
            print(printable(f"Ticket: {path}. If this stops, get the result with: {again}"), file=sys.stderr)
            ticket.content["account"] = self._account or ticket.content.get("account")
            ticket.save()
            self._note_successor()
            for job in missing:
                sending.send(ticket, job, plan.circuits, self._service, self._start)
        self._last_ticket = ticket
        return ticket

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        return self.submit(program, shots).collect(lambda: self._service, self.options.timeout, program)

    def _new_ticket(self, path: Path, program: Compiled, plan: Plan) -> Ticket:
        """In a run in stages, each ticket `follows` the id of the one before it, and names the `first`."""
        settings = asdict(self.options.tuning) | sampler_options.that_affect_the_bits(self.options.sampler)
        last, is_mock = self._last_ticket, getattr(self.chip, "is_mock", False)
        place = (
            {"follows": last.content.get("id"), "first": Path(self._ticket or "").name} if last else {"follows": None}
        )
        return Ticket.new(path, program, plan, settings, seed=self._staged_seed, is_mock=is_mock, **place)

    def _note_successor(self) -> None:
        if self._last_ticket and not self._last_ticket.content.get("has_successor"):
            with locked(self._last_ticket.path):
                (last := Ticket.open(self._last_ticket.path)).content["has_successor"] = True
                last.save()

    def _check_stage_is_new(self, own: Path) -> None:
        """A later ticket would be refused when its turn comes, but only after this stage was paid for."""
        first = Path(self._ticket or "")
        for path in sorted(first.parent.glob(f"{glob.escape(first.stem)}-*{glob.escape(first.suffix)}")):
            number = path.name.removeprefix(f"{first.stem}-").removesuffix(first.suffix)
            later = Ticket.at(path) if number.isdecimal() and int(number) > self._tickets_used else None
            # A ticket of format version 2 does not say whether it follows another.
            if later and later.content.get("seed") is not None and later.content.get("follows", True):
                raise later.taken("It belongs to another run, one of whose earlier tickets is gone.")
        if self._last_ticket and self._last_ticket.content.get("has_successor") and not self.options.resend:
            raise InputError(
                f"This run has a ticket for its next stage, but not at {own}. Put it there; or, to pay for that "
                "stage again, add --resend or resend=True."
            )

    def _start(self, circuits: list[QuantumCircuit], shots: int, tag: str) -> str:
        return jobs.start_job(self.session or self.chip, circuits, shots, self.options.sampler, tag).job_id()

    def _next_path(self) -> Path:
        """The tickets of a run in stages are numbered after the first."""
        first = Path(self._ticket or fresh_ticket_path())
        self._tickets_used += 1
        return first if self._tickets_used == 1 else first.with_stem(f"{first.stem}-{self._tickets_used}")
