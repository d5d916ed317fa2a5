"""Tickets: a file from which paid jobs can be found, completed and decoded, in any process and at any later time.

A ticket holds the program's manifest, a `fingerprint` of the work, and an entry for each job. That has a `tag` from
before the job is sent until it is known to be refused, and an `id` once it is accepted:

    {"id": None, "circuits": [0, 1], "shots": 100}     not sent
    {"id": None, "tag": "qsv-5050…", …}                in doubt: it was sent, and no answer was heard
    {"id": "d3f9…", "tag": "qsv-5050…", …}             accepted

A run in stages has several tickets. Each `follows` the id of the one before it, and names the `first`.
"""

import json
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from qiskit.primitives import PrimitiveResult

from ...compiler.compiled import Compiled
from ...exporting.manifest import to_manifest
from ...results.decoder import Bits, stacked
from ...results.runs import Samples
from ...support.errors import InputError, JobError, warn
from ...support.progress import track
from ...support.storage import Document, PathLike, check_writable, opened_document, save_document
from ..backend import IbmService
from ..planning.plans import Plan
from . import client, jobs
from .fingerprint import fingerprint, fingerprint_of_version_2
from .returned import KeptBits, Returned, load_returned

_SECONDS_UNTIL_KNOWN = 60
"""How long after its acceptance the service may still deny a job."""


def fresh_ticket_path() -> Path:
    """A new file name in the working folder, for a run whose user named no ticket."""
    return Path(f"qsv-ticket-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.json")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Lock a ticket against other submissions. Raises InputError at once if one has it.

    Whoever changes a ticket holds this from reading it to the last write. It ends with the process at the latest.
    """
    from filelock import FileLock, Timeout

    check_writable(path, overwrite=True)
    real_path = path.resolve()
    lock_path = real_path.with_name(f".{real_path.name}.lock")
    try:
        lock = FileLock(lock_path, timeout=0).acquire()
    except Timeout:
        raise InputError(f"Another submission is using {path}. Let it finish.") from None
    except (OSError, NotImplementedError) as error:
        raise InputError(f"Cannot lock {path}: {error}. Choose a path on another disk.") from None
    with lock:
        try:
            yield
        finally:
            with suppress(OSError):  # Safe while it is held: filelock takes no lock on a file that was removed.
                lock_path.unlink()


def is_in_doubt(job: Document) -> bool:
    """Whether a ticket's job was sent, and no answer was heard."""
    return job["id"] is None and bool(job.get("tag"))


@dataclass
class Ticket:
    """A ticket's path and its JSON content. Changes to the content reach the file only by `save`."""

    path: Path
    content: Document

    @classmethod
    def new(cls, path: Path, program: Compiled, plan: Plan, settings: Document, **more: object) -> "Ticket":
        """An unsaved ticket for a plan, none of whose jobs is sent. `more` has further entries."""
        manifest = to_manifest(program)
        content = {
            "id": secrets.token_hex(8),
            "backend": plan.backend,
            "instance": plan.instance,
            "shots": plan.shots,
            "settings": settings,
            "jobs": [{"id": None, "circuits": job.circuits, "shots": job.shots} for job in plan.jobs],
            "fingerprint": fingerprint(program, manifest, settings),
            "program": manifest,
        }
        # It goes through JSON so that it compares equal to one that was read from a file.
        return cls(path, json.loads(json.dumps(content | more)))

    @classmethod
    def open(cls, path: PathLike) -> "Ticket":
        """Read a ticket. Raises InputError if the file is none, or is damaged."""
        with opened_document(path, "ticket") as content:
            # What is missing or malformed fails here, where the error is turned into one about the file.
            _ = content["backend"], content["instance"], content["shots"], content["program"]["shapes"]
            _ = [(job["id"], list(job["circuits"]), int(job["shots"])) for job in content["jobs"]]
            return cls(Path(path), {key: value for key, value in content.items() if not key.startswith("format")})

    @classmethod
    def at(cls, path: PathLike | None) -> "Ticket | None":
        """The ticket at this path, if what is there is one."""
        try:
            return None if path is None else cls.open(path)
        except InputError:
            return None

    def stored_for_same_work(self, program: Compiled) -> "Ticket | None":
        """The ticket that is already at this new one's path, or None if the path is free.

        Raises InputError if what is there is anything but a ticket for this same work.
        """
        if not self.path.exists():
            return None
        stored = Ticket.at(self.path)
        if stored is None:
            raise self.path_taken_error("It is no ticket that this release can read.")
        self._check_same_run(stored)

        stored_fingerprint = stored.content.get("fingerprint")
        if stored_fingerprint == self.content["fingerprint"]:
            return stored
        # Format version 1 has no fingerprint, and version 2 has a weaker one.
        may_be_older = stored_fingerprint in (None, fingerprint_of_version_2(program))
        if may_be_older and stored._has_outline_of(self):
            warn(
                f"{self.path} is from an earlier release, whose tickets do not record conditions or options. "
                "If you have changed the program or the options since then, use a new ticket."
            )
            return stored
        raise self.path_taken_error("It is for another program.")

    def _check_same_run(self, stored: "Ticket") -> None:
        """Refuse a stored ticket that is for another stage or run, or has another device, shots or settings."""
        mine, theirs = self.content, stored.content
        if theirs.get("first") and not mine.get("first"):
            raise self.path_taken_error(
                "It is for a later stage of a run.", f"To resume that run, name {stored.first}."
            )
        if any(mine.get(key) != theirs.get(key) for key in ("seed", "follows")):
            raise self.path_taken_error("It belongs to another run.")
        for key in ("backend", "instance", "shots", "settings"):
            if key in theirs and theirs[key] != mine[key]:
                raise self.path_taken_error(f"It is for other work: its {key!r} is {theirs[key]}, not {mine[key]}.")

    def _has_outline_of(self, other: "Ticket") -> bool:
        """Whether both tickets' programs have the same links, list of circuits and registers."""

        def outline(program: Document) -> object:
            registers = [(shape["quantum_registers"], shape["classical_registers"]) for shape in program["shapes"]]
            return program["network"]["links"], program["circuits"], registers

        try:
            return outline(self.content["program"]) == outline(other.content["program"])
        except (LookupError, TypeError):
            return False

    def path_taken_error(self, why: str, remedy: str = "Choose another path.") -> InputError:
        """The error that refuses to write over the file at this ticket's path."""
        return InputError(f"{self.path} already exists, and may be all that is left of a paid job. {why} {remedy}")

    @property
    def first(self) -> Path:
        """The path of the ticket from which its run resumes."""
        return self.path.with_name(self.content.get("first") or self.path.name)

    def service(self, service: "IbmService | None" = None, account: str | None = None) -> IbmService:
        """The user's service, or else a connection to the ticket's instance with this account or the ticket's."""
        return service or client.connect(self.content["instance"], account or self.content.get("account"))

    def save(self) -> None:
        """Write the ticket. If its path is a symbolic link, that stays one."""
        path = self.path.resolve() if self.path.is_symlink() else self.path
        save_document(path, "ticket", self.content)

    def find_lost_ids(self, service: IbmService) -> None:
        """Look up by their tags the ids of the jobs whose acceptance was never heard, or that were sent again."""
        for job in self.content["jobs"]:
            if is_in_doubt(job) or job.get("resent"):
                self._find_id(job, service)

    def _find_id(self, job: Document, service: IbmService) -> None:
        """Set the job's id from its tag. One that was sent again may turn up twice: then one that is alive is taken."""
        tagged_ids = jobs.jobs_tagged(service, job["tag"], self.content["instance"])
        ids = [job_id for job_id in dict.fromkeys([job["id"], *tagged_ids]) if job_id]
        if len(ids) <= 1:
            job["id"] = ids[0] if ids else None
            return
        live_ids = [job_id for job_id in ids if jobs.status_of(service, job_id) not in jobs.LOST]
        job["id"], *duplicates = live_ids or ids[:1]
        if duplicates:
            warn(f"Job {job['id']} was accepted more than once. Cancel {', '.join(duplicates)} at the service.")

    def doubt_message(self, job: Document) -> str:
        """What to tell the user about a job in doubt."""
        account = self.content.get("account")
        whose = f"the account {account!r}" if account else "this account. If it was sent from another, name that one"
        return (
            f"It is not known whether the service has the job tagged {job['tag']}: no answer to it has come, and it "
            f"is not among the listed jobs of {whose}. The list may lag, so try again later with the ticket "
            f"{self.first}. To send the job again, at the risk of paying twice, add --resend or resend=True."
        )

    def kept_file(self, job: Document) -> Path | None:
        """The file beside the ticket that has the job's bits, if they were fetched before."""
        return KeptBits.beside(self.path).file_of([job["id"], job.get("tag")])

    def mark(self, number: int) -> str:
        """What the circuit of this number carries to the service and back, to show whose result it is."""
        return f"{self.content.get('fingerprint')}/{number}"

    def collect(self, service: Callable[[], IbmService], timeout: float | None, program: Compiled) -> Samples:
        """Wait for all jobs, and join their bits. `service` is called only for those whose bits are not kept yet."""
        all_jobs = self.content["jobs"]
        shots = self.content["shots"]
        backend = self.content["backend"]
        # Fetching does not write the ticket, so the bits of a job in doubt are kept under its tag.
        names = [job["id"] or job.get("tag") for job in all_jobs]
        self._check_all_accepted(names, service)

        bits_of_circuit: list[list[Bits]] = [[] for _ in program.parts]
        deadline = None if timeout is None else time.monotonic() + timeout
        for job, name in track(zip(all_jobs, names, strict=True), "Fetching", len(all_jobs)):
            if names.count(name) > 1:
                raise self._wrong_job_error(job, "it stands there twice")
            kept_file = self.kept_file(job)
            results = load_returned(kept_file) if kept_file else self._fetched(job, name, service(), deadline)
            for number, bits in self._checked_bits(job, results, program):
                bits_of_circuit[number].append(bits)
        if self.content.get("is_mock") or backend.startswith("mock_"):
            raise JobError(
                f"The jobs went through, but {backend} returns random bits, which are no answer. "
                "Use a real or a fake device."
            )
        return Samples([stacked(rows, shots) for rows in bits_of_circuit], shots, backend, noisy=True, seed=None)

    def _check_all_accepted(self, names: Sequence[str | None], service: Callable[[], IbmService]) -> None:
        """Look for lost ids, and refuse if a job is still in doubt or was not sent. `names` has each id or tag."""
        unfetched = [job for job in self.content["jobs"] if not self.kept_file(job)]
        if unfetched:
            self.find_lost_ids(service())
        for job in unfetched:
            if is_in_doubt(job):
                raise JobError(self.doubt_message(job))
        if None in names:
            raise JobError(
                f"Only {len(names) - names.count(None)} of the {len(names)} jobs on {self.path} were submitted. "
                "Submit again with the same arguments and this ticket to send the rest."
            )

    def _fetched(self, job: Document, name: str, service: IbmService, deadline: float | None) -> list[Returned]:
        """Wait for a job's result, and keep it under `name`.

        It is kept before it is checked, since a private job can be read only once.
        """
        kept_bits = KeptBits.beside(self.path)
        known_by = job.get("sent_at", 0) + _SECONDS_UNTIL_KNOWN
        result = jobs.finished_job(service, job["id"], deadline, known_by, kept_bits.is_writable)
        if not isinstance(result, PrimitiveResult):
            raise self._wrong_job_error(job, "it is no job of the Sampler")
        results = [Returned.of(circuit_result) for circuit_result in result]
        kept_bits.save(name, results)
        return results

    def _checked_bits(
        self, job: Document, results: Sequence[Returned], program: Compiled
    ) -> Iterator[tuple[int, Bits]]:
        """The number and the bits of each of the job's circuits. Raises JobError if the results are another job's."""
        if len(results) != len(job["circuits"]):
            raise self._wrong_job_error(job, "it has another number of circuits")
        for number, returned in zip(job["circuits"], results, strict=True):
            # A ticket of format version 1 has no fingerprint, and its jobs have neither a tag nor a mark.
            is_marked = returned.mark or job.get("tag")
            if is_marked and returned.mark != self.mark(number):
                raise self._wrong_job_error(job, "it ran other circuits")
            part = program.parts[number]
            measured_clbits = set[int]().union(*part.layout.measured)
            bits = returned.bits(part.outline, measured_clbits)
            # Twirling may round the shots up.
            has_too_many = len(bits) > job["shots"] and not returned.is_twirled
            if len(bits) < job["shots"] or has_too_many:
                raise self._wrong_job_error(job, f"it has {len(bits):,} shots, not {job['shots']:,}")
            yield number, bits[: job["shots"]]

    def _wrong_job_error(self, job: Document, why: str) -> JobError:
        return JobError(
            f"Job {job['id'] or job['tag']} is not the one that {self.path} describes: {why}. Check its id."
        )
