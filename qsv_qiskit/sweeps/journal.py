"""A sweep's journal: a versioned header line, then one JSON line for each finished case."""

import json
import os
from pathlib import Path

from ..support.errors import InputError
from ..support.storage import Document, PathLike, opened_document, read_bytes, stamped, write_atomically

_KEYS = ("nodes", "digraph", "forbidden_amplitude")


class Journal:
    def __init__(self, path: PathLike, settings: Document) -> None:
        """Open the journal of a sweep with these settings, or start one."""
        self._path = Path(path)
        self.entries: dict[str, Document] = {}
        header = (json.dumps(stamped("journal", {"settings": settings})) + "\n").encode()
        content = read_bytes(path) if self._path.exists() else b""
        if header.startswith(content):
            write_atomically(path, header)
            return
        first, *lines = content.split(b"\n")
        with opened_document(path, "journal", first) as stored:
            theirs = {"two_way": False, "min_nodes": 1} | stored["settings"]  # Earlier journals lack these.
            if differing := [f"{k}={v}" for k, v in theirs.items() if settings.get(k) != v]:
                edited = " Code that has been edited needs another." * ("program" in settings and "program" in theirs)
                raise InputError(
                    f"{path} is a sweep with {', '.join(differing)}. Use those, or another journal.{edited}"
                )
            # What follows the last newline was torn by a kill; its case will simply run again.
            for line in lines[:-1]:
                entry = json.loads(line)
                _ = [entry[key] for key in _KEYS], entry["verified"] or entry["failures"][0]
                self.entries.setdefault(entry["case"], entry)
        if not content.endswith(b"\n"):
            write_atomically(path, b"\n".join([first, *lines[:-1], b""]))

    def add(self, entry: Document) -> None:
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(entry) + "\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror}. Mend that and run again.") from None
        self.entries.setdefault(entry["case"], entry)
