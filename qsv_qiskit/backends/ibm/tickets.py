"""Tickets: a file from which paid jobs can be found, completed and decoded, in any process and at any later time."""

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
    return Path(f"qsv-ticket-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.json")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Whoever changes a ticket holds this from reading it to the last write. It ends with the process at the latest."""
    from filelock import FileLock, Timeout

    check_writable(path, overwrite=True)
    lock = path.resolve().with_name(f".{path.resolve().name}.lock")
    try:
        held = FileLock(lock, timeout=0).acquire()
    except Timeout:
        raise InputError(f"Another submission is using {path}. Let it finish.") from None
    except (OSError, NotImplementedError) as error:
        raise InputError(f"Cannot lock {path}: {error}. Choose a path on another disk.") from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):  # Safe while it is held: filelock takes no lock on a file that was removed.
                lock.unlink()


def is_in_doubt(job: Document) -> bool:
    """Whether it was sent, and no answer was heard."""
    return job["id"] is None and bool(job.get("tag"))


@dataclass
class Ticket:
    """A job in it has a `tag` from before it is sent until it is known to be refused, and an `id` once accepted."""

    path: Path
    content: Document

    @classmethod
    def new(cls, path: Path, program: Compiled, plan: Plan, settings: Document, **more: object) -> "Ticket":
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
        return cls(path, json.loads(json.dumps(content | more)))

    @classmethod
    def open(cls, path: PathLike) -> "Ticket":
        with opened_document(path, "ticket") as content:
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

    def earlier(self, program: Compiled) -> "Ticket | None":
        """The ticket of this same work at this path, if there is one."""
        if not self.path.exists():
            return None
        if (stored := Ticket.at(self.path)) is None:
            raise self.taken("It is no ticket that this release can read.")
        mine, theirs = self.content, stored.content
        if theirs.get("first") and not mine.get("first"):
            raise self.taken("It is for a later stage of a run.", f"To resume that run, name {stored.first}.")
        if any(mine.get(key) != theirs.get(key) for key in ("seed", "follows")):
            raise self.taken("It belongs to another run.")
        for key in ("backend", "instance", "shots", "settings"):
            if theirs.get(key, mine[key]) != mine[key]:
                raise self.taken(f"It is for other work: its {key!r} is {theirs[key]}, not {mine[key]}.")
        if theirs.get("fingerprint") == mine["fingerprint"]:
            return stored
        if theirs.get("fingerprint") in (None, fingerprint_of_version_2(program)) and stored._has_outline_of(self):
            warn(
                f"{self.path} is from an earlier release, whose tickets do not record conditions or options. "
                "If you have changed the program or the options since then, use a new ticket."
            )
            return stored
        raise self.taken("It is for another program.")

    def taken(self, why: str, remedy: str = "Choose another path.") -> InputError:
        return InputError(f"{self.path} already exists, and may be all that is left of a paid job. {why} {remedy}")

    @property
    def first(self) -> Path:
        """The ticket from which its run resumes."""
        return self.path.with_name(self.content.get("first") or self.path.name)

    def service(self, given: "IbmService | None" = None, account: str | None = None) -> IbmService:
        return given or client.connect(self.content["instance"], account or self.content.get("account"))

    def save(self) -> None:
        save_document(self.path.resolve() if self.path.is_symlink() else self.path, "ticket", self.content)

    def find_lost_ids(self, service: IbmService) -> None:
        """Of jobs whose acceptance was never heard. One that was sent again may since have turned up twice."""
        for job in self.content["jobs"]:
            if is_in_doubt(job) or job.get("resent"):
                ids = jobs.jobs_tagged(service, job["tag"], self.content["instance"])
                ids = list(dict.fromkeys(filter(None, [job["id"], *ids])))
                live = [each for each in ids if jobs.status_of(service, each) not in jobs.LOST] if ids[1:] else ids
                job["id"] = next(iter(live or ids), None)
                if live[1:]:
                    warn(f"Job {job['id']} was accepted more than once. Cancel {', '.join(live[1:])} at the service.")

    def doubt(self, job: Document) -> str:
        account = self.content.get("account")
        whose = f"the account {account!r}" if account else "this account. If it was sent from another, name that one"
        return (
            f"It is not known whether the service has the job tagged {job['tag']}: no answer to it has come, and it "
            f"is not among the listed jobs of {whose}. The list may lag, so try again later with the ticket "
            f"{self.first}. To send the job again, at the risk of paying twice, add --resend or resend=True."
        )

    def kept_file(self, job: Document) -> Path | None:
        return KeptBits.beside(self.path).file_of([job["id"], job.get("tag")])

    def mark(self, number: int) -> str:
        """What the circuit of this number carries to the service and back."""
        return f"{self.content.get('fingerprint')}/{number}"

    def collect(self, service: Callable[[], IbmService], timeout: float | None, program: Compiled) -> Samples:
        """The service is asked only for the jobs whose bits are not kept yet."""
        own, shots, backend = (self.content[key] for key in ("jobs", "shots", "backend"))
        # Fetching does not write the ticket, so the bits of a job in doubt are kept under its tag.
        names = [job["id"] or job.get("tag") for job in own]
        if awaited := [job for job in own if not self.kept_file(job)]:
            self.find_lost_ids(service())
        if doubtful := next(filter(is_in_doubt, awaited), None):
            raise JobError(self.doubt(doubtful))
        if None in names:
            raise JobError(
                f"Only {len(own) - names.count(None)} of the {len(own)} jobs on {self.path} were submitted. "
                "Submit again with the same arguments and this ticket to send the rest."
            )
        collected: list[list[Bits]] = [[] for _ in program.parts]
        deadline = None if timeout is None else time.monotonic() + timeout
        for job, name in track(zip(own, names, strict=True), "Fetching", len(own)):
            if names.count(name) > 1:
                raise self._foreign(job, "it stands there twice")
            kept = self.kept_file(job)
            returned = load_returned(kept) if kept else self._fetched(job, name, service(), deadline)
            for number, bits in self._checked_bits(job, returned, program):
                collected[number].append(bits)
        if self.content.get("is_mock") or backend.startswith("mock_"):
            raise JobError(
                f"The jobs went through, but {backend} returns random bits, which are no answer. "
                "Use a real or a fake device."
            )
        return Samples([stacked(rows, shots) for rows in collected], shots, backend, True, None)

    def _fetched(self, job: Document, name: str, service: IbmService, deadline: float | None) -> list[Returned]:
        """Kept before it is checked, since a private job can be read only once."""
        kept, known_by = KeptBits.beside(self.path), job.get("sent_at", 0) + _SECONDS_UNTIL_KNOWN
        result = jobs.finished_job(service, job["id"], deadline, known_by, kept.is_writable)
        if not isinstance(result, PrimitiveResult):
            raise self._foreign(job, "it is no job of the Sampler")
        kept.save(name, returned := list(map(Returned.of, result)))
        return returned

    def _checked_bits(
        self, job: Document, returned: Sequence[Returned], program: Compiled
    ) -> Iterator[tuple[int, Bits]]:
        if len(returned) != len(job["circuits"]):
            raise self._foreign(job, "it has another number of circuits")
        for number, own in zip(job["circuits"], returned, strict=True):
            # A ticket of format version 1 has no fingerprint, and its jobs have no mark.
            if own.mark != self.mark(number) and (own.mark or job.get("tag")):
                raise self._foreign(job, "it ran other circuits")
            part = program.parts[number]
            bits = own.bits(part.outline, set().union(*part.layout.measured))
            if len(bits) < job["shots"] or (len(bits) > job["shots"] and not own.is_twirled):
                raise self._foreign(job, f"it has {len(bits):,} shots, not {job['shots']:,}")
            yield number, bits[: job["shots"]]

    def _foreign(self, job: Document, what: str) -> JobError:
        return JobError(
            f"Job {job['id'] or job['tag']} is not the one that {self.path} describes: {what}. Check its id."
        )

    def _has_outline_of(self, other: "Ticket") -> bool:
        def outline(program: Document) -> object:
            registers = [(shape["quantum_registers"], shape["classical_registers"]) for shape in program["shapes"]]
            return program["network"]["links"], program["circuits"], registers

        try:
            return outline(self.content["program"]) == outline(other.content["program"])
        except (LookupError, TypeError):
            return False
