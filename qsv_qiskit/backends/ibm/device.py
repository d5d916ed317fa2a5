"""Running on a real IBM device, so that no job is paid for twice.

Every submission leaves a *ticket*, a file that records its jobs. Submitting the same work with the same ticket sends
only the jobs that are missing. A run in stages submits several times, to `t.json`, `t-2.json`, `t-3.json` and so on.
It resumes by starting again with the same seed, and so meets its tickets again in the same order.
"""

import glob
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit

from ...compiler.compiled import Compiled
from ...results.runs import Samples
from ...support.display import printable
from ...support.errors import InputError
from ...support.seeds import chosen_seed
from ...support.storage import Document
from ..device import Device
from ..planning.plans import Plan
from ..planning.rules import Job
from . import client, jobs, sampler_options, sending, tracking
from .fetching import collect
from .tickets import Ticket, fresh_ticket_path, locked
from .time_limits import OPENING, deadline_after

if TYPE_CHECKING:
    from qiskit_ibm_runtime import Session


@dataclass
class IbmDevice(Device):
    """A real device behind IBM's service, perhaps within a session or batch."""

    session: "Session | None" = None

    def __post_init__(self) -> None:
        self._service = self.chip.service
        self._first_path = self.options.ticket
        self._staged_seed: int | None = None
        """The seed of a run in stages; None in any other run."""
        self._tickets_used = 0
        self._last_ticket: Ticket | None = None
        # An account without a default instance picks one for each device, and only the device says which.
        self.instance = str(getattr(self.chip, "_instance", None) or self._service.active_instance())
        with client.clear_errors(f"use {self.name}"):
            self._account = self.options.account or client.saved_name(self._service)
        self._check_instance()

    def _check_instance(self) -> None:
        """Refuse if the user has named an instance, by CRN or by name, other than the one that would be charged."""
        wanted = self.options.instance
        if wanted in (None, client.ANY_INSTANCE, self.instance):
            return
        for instance in client.ask(f"use {self.name}", self._service.instances, OPENING):
            if (instance["crn"], instance["name"]) == (self.instance, wanted):
                return
        raise InputError(
            f"This backend would charge the instance {self.instance}, not {wanted}. Leave instance= out, or get the "
            "backend from a service for that instance."
        )

    def plan(self, program: Compiled, shots: int) -> Plan:
        client.ask(f"load the calibration of {self.name}", lambda: self.chip.target, OPENING)  # The chip keeps it.
        plan = super().plan(program, shots)
        sampler_options.check_for(plan, self.chip, self.options.sampler)
        return plan

    def seed_of_stages(self, seed: int | None) -> int:
        """Begin a run in stages, and give its seed: that on its first ticket, if that exists.

        The parties' coins choose the later circuits, so a run that resumes must toss the same.
        """
        self._first_path = self._first_path or fresh_ticket_path()
        if Path(self._first_path).exists():
            stored_seed = Ticket.open(self._first_path).content.get("seed")
            if stored_seed is None or seed not in (None, stored_seed):
                raise InputError(
                    f"{self._first_path} is the ticket of another run. Choose another path, or leave the seed out."
                )
            seed = stored_seed
        self._staged_seed = chosen_seed(seed)
        return self._staged_seed

    def submit(self, program: Compiled, shots: int) -> Ticket:
        """Send those of the program's jobs that its ticket does not have yet, and do not wait for them."""
        plan = self.plan(program, shots)
        path = self._next_path()
        with locked(path):
            ticket, missing_jobs = self._reviewed_ticket(path, program, plan)
            self._say_how_to_resume(path)
            ticket.content["account"] = self._account or ticket.content.get("account")
            ticket.save()
            self._note_successor()
            for job in missing_jobs:
                sending.send(ticket, job, plan.circuits, self._service, self._start)
            has_duplicates = missing_jobs and tracking.look_up_and_warn(ticket, self._service)
            if has_duplicates:
                ticket.save()
        self._last_ticket = ticket
        return ticket

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        ticket = self.submit(program, shots)
        return collect(ticket, lambda: self._service, deadline_after(self.options.timeout), program)

    def _reviewed_ticket(self, path: Path, program: Compiled, plan: Plan) -> tuple[Ticket, list[Document]]:
        """The ticket for this work, stored or new, and its jobs that must be sent, once the review has passed them."""
        is_staged = self._staged_seed is not None
        new_ticket = self._new_ticket(path, program, plan)
        ticket = new_ticket.stored_for_same_work(program) or new_ticket
        is_new = ticket is new_ticket
        if is_new and is_staged:
            self._check_stage_is_new(path)

        was_complete = not is_new and all(job["id"] for job in ticket.content["jobs"])
        missing_jobs = sending.jobs_to_send(ticket, self._service, self._account, self.options.resend)
        if was_complete and not missing_jobs and not is_staged:
            raise ticket.path_taken_error("All its jobs were sent.", f"Get their result with: qsv-qiskit fetch {path}")
        if missing_jobs or is_new:
            planned_jobs = [Job(job["circuits"], job["shots"]) for job in missing_jobs]
            self.options.review(replace(plan, jobs=planned_jobs))
        return ticket, missing_jobs

    def _new_ticket(self, path: Path, program: Compiled, plan: Plan) -> Ticket:
        """An unsaved ticket. In a run in stages, it `follows` the id of the one before it, and names the `first`."""
        settings = asdict(self.options.tuning) | sampler_options.that_affect_the_bits(self.options.sampler)
        is_mock = getattr(self.chip, "is_mock", False)
        place_in_run: Document = {"follows": None}
        if self._last_ticket:
            place_in_run["follows"] = self._last_ticket.content.get("id")
            place_in_run["first"] = Path(self._first_path or "").name
        return Ticket.new(path, program, plan, settings, seed=self._staged_seed, is_mock=is_mock, **place_in_run)

    def _say_how_to_resume(self, path: Path) -> None:
        if self._staged_seed is None:
            command = f"qsv-qiskit fetch {path}"
        else:
            command = f"the same command and --ticket {self._first_path}"
        print(printable(f"Ticket: {path}. If this stops, get the result with: {command}"), file=sys.stderr)

    def _note_successor(self) -> None:
        """Record on the previous ticket that another follows it, so that the loss of that one is noticed."""
        if self._last_ticket and not self._last_ticket.content.get("has_successor"):
            with locked(self._last_ticket.path):
                previous = Ticket.open(self._last_ticket.path)
                previous.content["has_successor"] = True
                previous.save()

    def _check_stage_is_new(self, path: Path) -> None:
        """Refuse to pay for a stage with no ticket at `path`, if other tickets show that it once had one.

        A later ticket would be refused when its turn comes, but only after this stage was paid for.
        """
        for later in self._later_tickets():
            # A ticket of format version 2 does not say whether it follows another.
            if later.content.get("seed") is not None and later.content.get("follows", True):
                raise later.path_taken_error("It belongs to another run, one of whose earlier tickets is gone.")
        if self._last_ticket and self._last_ticket.content.get("has_successor") and not self.options.resend:
            raise InputError(
                f"This run has a ticket for its next stage, but not at {path}. Put it there; or, to pay for that "
                "stage again, add --resend or resend=True."
            )

    def _later_tickets(self) -> Iterator[Ticket]:
        """The tickets that already lie at the paths which this run would use after the present one."""
        first = Path(self._first_path or "")
        pattern = f"{glob.escape(first.stem)}-*{glob.escape(first.suffix)}"
        for path in sorted(first.parent.glob(pattern)):
            number = path.name.removeprefix(f"{first.stem}-").removesuffix(first.suffix)
            is_later = number.isdecimal() and int(number) > self._tickets_used
            if is_later and (ticket := Ticket.at(path)):
                yield ticket

    def _start(self, circuits: list[QuantumCircuit], shots: int, tag: str) -> str:
        """Submit one job, and give its id."""
        return jobs.send_job(self.session or self.chip, circuits, shots, self.options.sampler, tag)

    def _next_path(self) -> Path:
        """Take the path of the next ticket. Those of a run in stages are numbered after the first."""
        first = Path(self._first_path or fresh_ticket_path())
        self._tickets_used += 1
        if self._tickets_used == 1:
            return first
        return first.with_stem(f"{first.stem}-{self._tickets_used}")
