"""Tickets: a file from which paid jobs can be found, completed and decoded, in any process and at any later time."""

import hashlib
import json
import secrets
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import PrimitiveResult

from ...compiler.compiled import Compiled, parse_circuits
from ...compiler.decoder import Bits, stacked
from ...compiler.manifest import to_manifest
from ...compiler.results import Samples
from ...support.errors import InputError, JobError
from ...support.progress import track
from ...support.storage import Document, PathLike, check_writable, opened_document, save_document
from ..backend import IbmService
from ..planning.plans import Plan
from . import client, jobs

_MARK = "qsv-qiskit"


def fresh_ticket_path() -> Path:
    return Path(f"qsv-ticket-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.json")


@dataclass
class Ticket:
    """A job in it has a `tag` from before it is sent, and an `id` once it is known to be accepted."""

    path: Path
    content: Document

    @classmethod
    def new(cls, path: PathLike, program: Compiled, plan: Plan, **more: object) -> "Ticket":
        check_writable(path, overwrite=True)
        content = {
            "backend": plan.backend,
            "instance": plan.instance,
            "shots": plan.shots,
            "jobs": [{"id": None, "circuits": job.circuits, "shots": job.shots} for job in plan.jobs],
            "fingerprint": _fingerprint(program),
            "program": to_manifest(program),
        }
        return cls(Path(path), json.loads(json.dumps(content | more)))

    @classmethod
    def open(cls, path: PathLike) -> "Ticket":
        with opened_document(path, "ticket") as content:
            _ = content["backend"], content["instance"], content["shots"], content["program"]["shapes"]
            _ = [(job["id"], list(job["circuits"]), int(job["shots"])) for job in content["jobs"]]
            return cls(Path(path), {key: value for key, value in content.items() if not key.startswith("format")})

    def earlier(self) -> "Ticket | None":
        """The ticket of this same work at this path, if there is one."""
        if not self.path.exists():
            return None
        try:
            stored = Ticket.open(self.path)
            mine, theirs = self._identity(), stored._identity()
            if mine == theirs and stored.content.get("fingerprint") in (None, self.content["fingerprint"]):
                return stored
        except (InputError, LookupError, TypeError):
            pass
        raise self.taken()

    def taken(self) -> InputError:
        return InputError(
            f"{self.path} already exists, and may be all that is left of a paid job. Choose another path."
        )

    def service(self, given: "IbmService | None" = None, account: str | None = None) -> IbmService:
        return given or client.connect(self.content["instance"], account or self.content.get("account"))

    def find_lost_ids(self, service: IbmService) -> None:
        """Of jobs that were sent, but whose acceptance was never heard."""
        for job in self.content["jobs"]:
            if job["id"] is None and job.get("tag"):
                job["id"] = jobs.job_tagged(service, job["tag"], self.content["instance"])

    def to_send(self, service: IbmService) -> list[Document]:
        self.find_lost_ids(service)
        return [
            job for job in self.content["jobs"] if job["id"] is None or jobs.status_of(service, job["id"]) in jobs.LOST
        ]

    def send(
        self, job: Document, circuits: list[QuantumCircuit], service: IbmService, start: Callable[..., object]
    ) -> None:
        """`start(circuits, shots, tag)` gives the job's id."""
        for number in job["circuits"]:
            circuits[number].metadata = {_MARK: self._mark(number)}
        if job["id"] is not None:
            job.setdefault("earlier_ids", []).append(job["id"])
            job.update(id=None, tag=None)
        job["tag"] = job.get("tag") or f"qsv-{secrets.token_hex(8)}"
        self.save()  # If this fails, nothing has been paid for yet.
        with _ctrl_c_deferred():
            try:
                job["id"] = start([circuits[number] for number in job["circuits"]], job["shots"], job["tag"])
            except JobError as error:
                with suppress(JobError):  # The reply may have been all that was lost.
                    self.find_lost_ids(service)
                if job["id"] is None:
                    raise JobError(
                        f"{error} Use the ticket {self.path} for that, so that no job is sent twice."
                    ) from None
            try:
                self.save()
            except InputError as error:
                raise JobError(f"Job {job['id']} was accepted, and its tag will find it. {error}") from None

    def save(self) -> None:
        save_document(self.path, "ticket", self.content)

    def collect(self, service: "IbmService | None", timeout: float | None, program: Compiled) -> Samples:
        """`service` may be None if there is no job."""
        own, shots, backend = (self.content[key] for key in ("jobs", "shots", "backend"))
        self.find_lost_ids(service)
        if (accepted := sum(job["id"] is not None for job in own)) < len(own):
            raise JobError(
                f"Only {accepted} of the {len(own)} jobs on {self.path} were submitted. "
                "Submit again with the same arguments and this ticket to send the rest."
            )
        collected: list[list[Bits]] = [[] for _ in program.parts]
        deadline = None if timeout is None else time.monotonic() + timeout
        for job in track(own, "Fetching", len(own)):
            for number, bits in self._checked_bits(job, jobs.finished_job(service, job["id"], deadline), program):
                collected[number].append(bits)
        if self.content.get("is_mock") or backend.startswith("mock_"):
            raise JobError(
                f"The jobs went through, but {backend} returns random bits, which are no answer. "
                "Use a real or a fake device."
            )
        return Samples([stacked(rows, shots) for rows in collected], shots, backend, True, None)

    def _checked_bits(self, job: Document, result: object, program: Compiled) -> Iterator[tuple[int, Bits]]:
        def foreign(what: str) -> JobError:
            return JobError(f"Job {job['id']} is not the one that {self.path} describes: {what}. Check its id.")

        if not isinstance(result, PrimitiveResult) or len(result) != len(job["circuits"]):
            raise foreign("it has another number of circuits")
        if sum(other["id"] == job["id"] for other in self.content["jobs"]) > 1:
            raise foreign("it stands there twice")
        for number, pub_result in zip(job["circuits"], result, strict=True):
            mark = (pub_result.metadata.get("circuit_metadata") or {}).get(_MARK)
            # A ticket of format version 1 has no fingerprint, and its jobs have no mark.
            if mark != self._mark(number) and (mark or job.get("tag")):
                raise foreign("it ran other circuits")
            part = program.parts[number]
            bits = jobs.measured_bits(pub_result, part.outline, set().union(*part.layout.measured))
            if len(bits) != job["shots"]:
                raise foreign(f"it has {len(bits):,} shots, not {job['shots']:,}")
            yield number, bits

    def _mark(self, number: int) -> str:
        return f"{self.content.get('fingerprint')}/{number}"

    def _identity(self) -> object:
        program, content = self.content["program"], self.content
        registers = [(shape["quantum_registers"], shape["classical_registers"]) for shape in program["shapes"]]
        described = program["network"]["links"], program["circuits"], registers
        return content["backend"], content["instance"], content["shots"], described


def _fingerprint(program: Compiled) -> str:
    digest = hashlib.sha256()
    for part, listing in zip(program.parts, parse_circuits(program.parts), strict=True):
        for action in listing.actions:
            entries = b"" if action.gate is None else (action.matrix.round(10) + 0.0).tobytes()
            digest.update(repr((action.name, action.qubits, action.clbit, action.literal)).encode() + entries)
        digest.update(json.dumps(part.decoder.to_json()).encode())
    return digest.hexdigest()[:32]


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """A Ctrl-C between a job's acceptance and its ticket would leave it to be found by its tag. A second is obeyed."""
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
