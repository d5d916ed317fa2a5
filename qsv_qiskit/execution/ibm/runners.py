"""Running on IBM's devices, fake and real."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from qiskit.providers import BackendV2

from ...compiler.compiled import Compiled
from ...compiler.decoder import Bits, stacked
from ...support.storage import PathLike
from .. import aer
from ..results import Samples
from ..runner import Runner
from . import client, tickets


class FakeRunner(Runner):
    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        plan = self.reviewed_plan(program, shots)
        if not plan.jobs:
            return [stacked([], shots) for _ in plan.circuits]
        simulator = client.fake_simulator(self.backend, set().union(*(each.qubits for each in plan._audits)))
        return aer.sample(program, plan.circuits, simulator, shots, seed, self.workers, client.run_on_fake)


@dataclass
class DeviceRunner(Runner):
    """A real IBM device. Every run leaves a ticket."""

    ticket: PathLike | None = None
    """For the next run; later ones get fresh names."""
    timeout: float | None = None
    service: "client.Service | None" = None

    @classmethod
    def of(cls, backend: BackendV2, service: "client.Service") -> "DeviceRunner":
        # An account without a default instance picks one for each device, and only the device says which.
        instance = getattr(backend, "_instance", None) or service.active_instance()
        return cls(backend, instance=str(instance), service=service)

    def submit(self, program: Compiled, shots: int) -> Path:
        plan = self.reviewed_plan(program, shots)
        path, self.ticket = Path(self.ticket or tickets.fresh_ticket_path()), None
        print(f"Ticket: {path}. If this stops, get the result with: qsv-qiskit fetch {path}", file=sys.stderr)
        tickets.submit_plan(program, plan, self.backend, path)
        return path

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        return tickets.collect(self.submit(program, shots), self.timeout, program, self.service)[1]
