"""A sweep's journal: a versioned header line, then one JSON line for each finished case.

A line of a user's protocol names the `code` that gave it, and is resumed only for just that code. No line is ever
removed, so a journal may have several for one case.
"""

import json
import os
import re
from typing import NamedTuple

from ..support.display import counted, listed
from ..support.errors import InputError
from ..support.storage import (
    Document,
    PathLike,
    check_writable,
    checked_path,
    document_text,
    opened_document,
    read_bytes,
    write_atomically,
)

_KEYS = ("nodes", "digraph", "forbidden_amplitude")
_SETTINGS_WITH_CODE = ("program", "claim", "state", "preshared")


class Code(NamedTuple):
    """Which code of the user's a sweep runs."""

    digest: str
    """Of the program, its goal and the `versions`."""
    versions: dict[str, str]
    """Of Python, and of the libraries that it uses."""
    unknowns: list[str]
    """What it reaches that no digest can cover. If there is any, nothing is resumed."""


class Journal:
    def __init__(self, path: PathLike, settings: Document, code: Code | None = None) -> None:
        """Open the journal of a sweep with these settings, or start one."""
        self._path, self._code = checked_path(path), code
        self.entries: dict[str, Document] = {}
        """The lines that count for this sweep, by case."""
        self.notes: list[str] = []
        """Why some lines do not count."""
        if not self._path.exists():
            check_writable(path, overwrite=False)
        body = {"settings": settings} | ({"versions": code.versions} if code else {})
        header = document_text("journal", body).encode()
        content = read_bytes(path) if self._path.exists() else b""
        if header.startswith(content):
            write_atomically(path, header)
            return
        first, *lines = content.split(b"\n")
        # What follows the last newline was torn by a kill; its case will simply run again.
        whole_lines = lines[:-1]
        with opened_document(path, "journal", first) as stored:
            self._check_is_of(settings, stored)
            self._take_in([json.loads(line) for line in whole_lines if line.strip()], stored)
        if not content.endswith(b"\n"):
            write_atomically(path, b"\n".join([first, *whole_lines, b""]))

    def add(self, entry: Document) -> None:
        line = entry if self._code is None else entry | {"code": self._signature}
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(line) + "\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror}. Mend that and run again.") from None
        self.entries.setdefault(entry["case"], line)

    @property
    def _signature(self) -> str | None:
        """What the lines of this sweep have as their `code`."""
        return None if self._code is None or self._code.unknowns else self._code.digest

    def _check_is_of(self, settings: Document, stored: Document) -> None:
        """Refuse the journal of a sweep with other settings, or of code that has been edited since."""
        theirs = {"two_way": False, "min_nodes": 1} | stored["settings"]  # Earlier journals lack these.
        # Digests of another format or another Python differ even for the same code. Its lines are then not resumed.
        has_our_digests = self._code is not None and stored.get("versions") == self._code.versions
        differing = []
        for name, value in theirs.items():
            own = settings.get(name)
            if name in _SETTINGS_WITH_CODE and not has_our_digests:
                is_same = _without_digest(own) == _without_digest(value)
            else:
                is_same = own == value
            if not is_same:
                differing.append(f"{name}={value}")
        if differing:
            edited = " Code that has been edited needs another." * ("program" in settings and "program" in theirs)
            raise InputError(
                f"{self._path} is a sweep with {', '.join(differing)}. Use those, or another journal.{edited}"
            )

    def _take_in(self, lines: list[Document], stored: Document) -> None:
        for entry in lines:
            _ = [entry[key] for key in _KEYS], entry["verified"] or entry["failures"][0]
            if self._code is None or (self._signature and entry.get("code") == self._signature):
                self.entries.setdefault(entry["case"], entry)
        if self._code and (stale := {entry["case"] for entry in lines} - self.entries.keys()):
            cause = _why_not_resumed(self._code, stored)
            self.notes.append(f"{cause} So {counted(len(stale), 'case')} in it must run again. Its lines are kept.")


def _why_not_resumed(code: Code, stored: Document) -> str:
    if code.unknowns:
        return f"The journal cannot tell whether the code has changed, since that uses {listed(code.unknowns, 4)}."
    if stored["format_version"] == 1:
        return "The journal is of an earlier release, and cannot show which code it vouches for."
    return "The journal has lines of other code, or of other versions of Python or of its libraries."


def _without_digest(setting: str | None) -> str | None:
    return setting and re.sub(r" \(\w*\)$", "", setting)
