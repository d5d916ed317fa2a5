"""Running on IBM's devices, fake and real."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from ...compiler.compiled import Compiled
from ...compiler.decoder import Bits, stacked
from ...compiler.results import Samples
from ...support.errors import InputError, JobError
from ...support.seeds import chosen_seed
from ...support.storage import PathLike
from .. import aer
from ..backend import Runner
from ..fake import fake_simulator
from ..planning.plans import Plan
from ..planning.rules import Job
from . import client, jobs
from .tickets import Ticket, fresh_ticket_path

if TYPE_CHECKING:
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime import Session


class FakeRunner(Runner):
    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        plan = self.reviewed_plan(program, shots)
        if not plan.jobs:
            return [stacked([], shots) for _ in plan.circuits]
        simulator = fake_simulator(self.backend, set().union(*(each.qubits for each in plan._demands)))
        return aer.sample(program, plan.simulated_circuits(), simulator, shots, seed, self.workers, _run_on_fake)


def _run_on_fake(simulator: "AerSimulator", circuit: QuantumCircuit, method: str, shots: int, seed: int) -> Bits:
    """Local mode gives all circuits of a job the same seed, so each circuit is a job of its own."""
    from qiskit_aer import AerSimulator

    simulator = AerSimulator(method=method, noise_model=simulator.options.noise_model)
    try:
        job = jobs.start_job(simulator, [circuit], shots, {"simulator": {"seed_simulator": seed}})
        return jobs.measured_bits(job.result()[0], circuit)
    except QiskitError as error:
        raise JobError(f"Aer could not run {circuit.name} for the fake device: {error}. Use a smaller one.") from None


@dataclass
class DeviceRunner(Runner):
    """A real IBM device. Every run leaves a ticket."""

    service: "client.Service | None" = None
    session: "Session | None" = None
    account: str | None = None
    options: jobs.SamplerSettings = None
    ticket: PathLike | None = None
    timeout: float | None = None
    _staged_seed: int | None = None
    _tickets_used: int = 0

    @classmethod
    def of(cls, backend: BackendV2, instance: str | None, **more: object) -> "DeviceRunner":
        service = backend.service
        # An account without a default instance picks one for each device, and only the device says which.
        own = str(getattr(backend, "_instance", None) or service.active_instance())
        with client.clear_errors(f"use {backend.name}"):
            if instance not in (None, own) and not any(
                (each["crn"], each["name"]) == (own, instance) for each in service.instances()
            ):
                raise InputError(
                    f"This backend would charge the instance {own}, not {instance}. Leave instance= out, or get the "
                    "backend from a service for that instance."
                )
        return cls(backend, instance=own, service=service, **more)  # type: ignore[arg-type]

    def plan(self, program: Compiled, shots: int) -> Plan:
        with client.clear_errors(f"load the calibration of {self.name}"):
            _ = self.backend.target
        jobs.sampler(self.backend, self.options)
        return super().plan(program, shots)

    def seed_of_stages(self, seed: int | None) -> int:
        """The parties' coins choose the later circuits, so a run that resumes must toss the same."""
        self.ticket = self.ticket or fresh_ticket_path()
        stored = Ticket.open(self.ticket).content.get("seed") if Path(self.ticket).exists() else seed
        if Path(self.ticket).exists() and (stored is None or seed not in (None, stored)):
            raise InputError(f"{self.ticket} is the ticket of another run. Choose another path, or leave the seed out.")
        self._staged_seed = chosen_seed(stored)
        return self._staged_seed

    def submit(self, program: Compiled, shots: int) -> Ticket:
        plan, path = self.plan(program, shots), self._next_path()
        more = {"account": self.account, "seed": self._staged_seed, "is_mock": getattr(self.backend, "is_mock", False)}
        fresh = Ticket.new(path, program, plan, **more)
        ticket = fresh.earlier() or fresh
        untold = [job for job in ticket.content["jobs"] if job["id"] is None]
        if (
            not (missing := ticket.to_send(self.service))
            and not untold
            and ticket is not fresh
            and self._staged_seed is None
        ):
            raise ticket.taken()
        if missing or ticket is fresh:
            self.review(replace(plan, jobs=[Job(job["circuits"], job["shots"]) for job in missing]))
        again = (
            f"qsv-qiskit fetch {path}" if self._staged_seed is None else f"the same command and --ticket {self.ticket}"
        )
        print(f"Ticket: {path}. If this stops, get the result with: {again}", file=sys.stderr)
        ticket.save()
        for job in missing:
            ticket.send(job, plan.circuits, self.service, self._start)
        return ticket

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        return self.submit(program, shots).collect(self.service, self.timeout, program)[1]

    def _start(self, circuits: list[QuantumCircuit], shots: int, tag: str) -> str:
        return jobs.start_job(self.session or self.backend, circuits, shots, self.options, tag).job_id()

    def _next_path(self) -> Path:
        """The tickets of a run in stages are numbered after the first."""
        first = Path(self.ticket or fresh_ticket_path())
        self._tickets_used += 1
        return first if self._tickets_used == 1 else first.with_stem(f"{first.stem}-{self._tickets_used}")
