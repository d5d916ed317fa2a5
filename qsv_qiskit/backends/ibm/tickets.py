"""Tickets: a file from which paid jobs can be found, completed and decoded, in any process and at any later time.

A ticket holds the program's manifest, a `fingerprint` of the work, and an entry for each job. That has a `tag` from
before the job is sent until it is known to be refused, and an `id` once it is accepted:

    {"id": None, "circuits": [0, 1], "shots": 100}     not sent
    {"id": None, "tag": "qsv-5050…", …}                in doubt: it was sent, and no answer was heard
    {"id": "d3f9…", "tag": "qsv-5050…", …}             accepted

A job that was accepted more than once also has `duplicate_ids`. One that failed and was sent again has its
`earlier_ids` and `earlier_tags`.

A run in stages has several tickets. Each `follows` the id of the one before it, and names the `first`.
"""

import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...compiler.compiled import Compiled
from ...exporting.manifest import to_manifest
from ...support.errors import InputError, warn
from ...support.storage import Document, PathLike, check_writable, opened_document, save_document
from ..backend import IbmService
from ..planning.plans import Plan
from . import client
from .fingerprint import fingerprint, fingerprint_of_version_2
from .kept_bits import KeptBits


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


def known_ids(job: Document) -> list[str]:
    """The id of a ticket's job, if it has one, and then those of its duplicates."""
    return [] if job["id"] is None else [job["id"], *job.get("duplicate_ids", ())]


def _check_lists_of_names(job: Document) -> None:
    """Raise ValueError unless a job's further ids and tags are lists of texts."""
    for key in ("duplicate_ids", "earlier_ids", "earlier_tags"):
        names = job.get(key, [])
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise ValueError(f"{key} is no list of texts")


@dataclass
class Ticket:
    """A ticket's path and its JSON content. Changes to the content reach the file only by `save`."""

    path: Path
    content: Document
    reported_duplicates: set[str] = field(default_factory=set)
    """The ids of the jobs at the service of which the user has been warned. The file does not have them."""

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
            for job in content["jobs"]:
                _check_lists_of_names(job)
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

    def service(self, service: "IbmService | None", account: str | None, deadline: float | None = None) -> IbmService:
        """The user's service, or else a connection to the ticket's instance with this account or the ticket's."""
        return service or client.connect(self.content["instance"], account or self.content.get("account"), deadline)

    def save(self) -> None:
        """Write the ticket. If its path is a symbolic link, that stays one."""
        path = self.path.resolve() if self.path.is_symlink() else self.path
        save_document(path, "ticket", self.content)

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
        return KeptBits.beside(self.path).file_of([*known_ids(job), job.get("tag")])

    def mark(self, number: int) -> str:
        """What the circuit of this number carries to the service and back, to show whose result it is."""
        return f"{self.content.get('fingerprint')}/{number}"
