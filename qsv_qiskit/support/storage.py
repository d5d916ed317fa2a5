"""Atomic writes, and JSON documents that carry a format name and version."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from .errors import InputError, QsvError, brief

PathLike = str | os.PathLike[str]
Document = dict[str, Any]

VERSIONS = {"result": 2, "journal": 2, "ticket": 3, "job result": 1, "bundle": 2}
"""The format version that this release writes, for each kind of document. It reads these and all earlier versions."""


def checked_path(path: PathLike) -> Path:
    """Give a `Path`, and refuse one that the system cannot even look for, as with a name that is too long."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path is a string or a Path, not {brief(path)}.")
    target = Path(path)
    try:
        # The system looks no further than a missing folder, so the names below that are tried beside it.
        existing_folder = next(parent for parent in (*target.parents, Path()) if os.path.isdir(parent))
        for candidate in (target, *(existing_folder / name for name in target.parts)):
            with suppress(FileNotFoundError, NotADirectoryError):
                candidate.stat()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"Cannot use the path {brief(str(target), 120)}: {cause}. Choose another.") from None
    return target


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace `path` whole or not at all."""
    target = checked_path(path)
    scratch = _scratch_in(target.parent)
    try:
        _write_new(scratch, content)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Choose another path.") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_together(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Replace all these files of a folder, or none. They appear in their order, once all have been written."""
    scratch = _scratch_in(folder)
    new = scratch / "new"
    old = scratch / "old"
    try:
        new.mkdir(parents=True)
        old.mkdir()
        for name, content in files.items():
            _write_new(new / name, content)
        # The old files are moved aside in reverse order, and then the new ones are moved in.
        moves = [(folder / name, old / name) for name in reversed(list(files)) if os.path.lexists(folder / name)]
        moves += [(new / name, folder / name) for name in files]
        _move_all_or_none(moves)
        shutil.rmtree(old, ignore_errors=True)
    except OSError as error:
        raise InputError(f"Cannot write into {folder}: {error.strerror}. Mend that, or choose another.") from None
    finally:
        shutil.rmtree(new, ignore_errors=True)
        for empty in (old, scratch):  # Old files that could not be put back are not deleted.
            with suppress(OSError):
                empty.rmdir()


def _move_all_or_none(moves: Sequence[tuple[Path, Path]]) -> None:
    """Rename each source to its target. If one fails, those before it are moved back."""
    with ExitStack() as undo:
        for source, target in moves:
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()


def _scratch_in(folder: Path) -> Path:
    """An unused name for a temporary file or folder, from which a rename into `folder` is atomic."""
    return folder / f".qsv-{secrets.token_hex(6)}.tmp"


def _write_new(path: Path, content: str | bytes) -> None:
    """Write a file that does not exist yet, and wait until it is on the disk."""
    with path.open("xb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def check_writable(path: PathLike, overwrite: bool) -> None:
    """Refuse a path before the work whose result it should hold."""
    target = checked_path(path)
    if target.is_dir() or not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {target}. Name a file in a folder that exists and is writable.")
    if target.exists() and not overwrite:
        raise InputError(f"{target} already exists. Choose another path, or allow it with --overwrite.")


def read_bytes(path: PathLike, most: int = -1) -> bytes:
    """Read a whole file, or no more than its first `most` bytes."""
    try:
        with checked_path(path).open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def stamped(kind: str, body: Document) -> Document:
    """The body of a document, after the name and the version of its format."""
    return {"format": f"qsv-qiskit {kind}", "format_version": VERSIONS[kind], **body}


def document_text(kind: str, body: Document) -> str:
    """A stamped document as one line of JSON."""
    try:
        return json.dumps(stamped(kind, body)) + "\n"
    except ValueError as error:  # Python writes and reads no number of over 4,300 digits.
        raise InputError(f"This {kind} cannot be stored ({error}). Return smaller values.") from None


def save_document(path: PathLike, kind: str, body: Document) -> None:
    write_atomically(path, document_text(kind, body))


@contextmanager
def opened_document(path: PathLike, kind: str, content: bytes | None = None) -> Iterator[Document]:
    """Read a document, check its kind and its version, and give it to the block.

    A missing or misshapen field inside the block becomes a clear error. With `content` the file is not read again.
    """
    content = read_bytes(path) if content is None else content
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != f"qsv-qiskit {kind}":
        raise InputError(f"{path} is not a qsv-qiskit {kind}, or is cut short. Check the path.")
    if document.get("format_version") not in range(1, VERSIONS[kind] + 1):
        raise InputError(
            f"{path} has format version {document.get('format_version')!r}, and this release reads "
            f"up to {VERSIONS[kind]}. Upgrade qsv-qiskit."
        )
    try:
        yield document
    except QsvError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is a damaged {kind} ({error!r}). Restore it from a copy.") from None
