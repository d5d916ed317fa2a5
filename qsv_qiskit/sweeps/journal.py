"""A sweep's journal: a versioned header line, then one JSON line for each finished case.

A case is one network with its ports, inputs and bound. To *resume* it is to take its result from its line, and not run
it again. A line of a user's protocol names the `code` that gave it, and is resumed only for just that code. No line is
ever removed, so a journal may have several for one case.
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

_REQUIRED_KEYS = ("nodes", "digraph", "forbidden_amplitude", "verified")
_SETTINGS_WITH_CODE = ("program", "claim", "state", "preshared")
"""Each of these is None, or a name with a digest, as in "coin_flip (3f2a…)"."""
_DEFAULTS_OF_LATER_SETTINGS = {"two_way": False, "min_nodes": 1, "low_bound": False, "faults": None}
"""Earlier journals lack these."""


class Code(NamedTuple):
    """Which code of the user's a sweep runs."""

    digest: str
    """A hash of the program, its goal and the `versions`."""
    versions: dict[str, str]
    """The versions of Python, and of the libraries that the code uses."""
    unknowns: list[str]
    """What it reaches that no digest can cover. If there is any, nothing is resumed."""


class Journal:
    """The file in which a sweep records its finished cases, so that it can go on after an interruption."""

    def __init__(self, path: PathLike, settings: Document, code: Code | None = None) -> None:
        """Open the journal of a sweep with these settings, or start one. There is `code` for a user's protocol."""
        self._path = checked_path(path)
        self._code = code
        self.entries: dict[str, Document] = {}
        """The lines that count for this sweep, by the name of their case."""
        self.notes: list[str] = []
        """Why some lines do not count."""
        if not self._path.exists():
            check_writable(path, overwrite=False)
        header: Document = {"settings": settings}
        if code:
            header["versions"] = code.versions
        header_line = document_text("journal", header).encode()
        content = read_bytes(path) if self._path.exists() else b""
        if header_line.startswith(content):  # The file is new, or has no more than this header or a part of it.
            write_atomically(path, header_line)
        else:
            self._resume(path, content, settings)

    def _resume(self, path: PathLike, content: bytes, settings: Document) -> None:
        """Check an existing journal and read its lines. Then cut off a last line that is not whole."""
        header_line, *lines = content.split(b"\n")
        # What follows the last newline was torn by a kill; its case will simply run again.
        whole_lines = lines[:-1]
        with opened_document(path, "journal", header_line) as header:
            self._check_same_settings(settings, header)
            entries = [json.loads(line) for line in whole_lines if line.strip()]
            self._take_entries(entries, header)
        if not content.endswith(b"\n"):
            write_atomically(path, b"\n".join([header_line, *whole_lines, b""]))

    def add(self, entry: Document) -> None:
        """Append the line of a finished case, and wait until it is on the disk."""
        line = entry if self._code is None else entry | {"code": self._code_digest}
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(line) + "\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror}. Mend that and run again.") from None
        self.entries.setdefault(entry["case"], line)

    @property
    def _code_digest(self) -> str | None:
        """What the lines of this sweep have as their `code`. It is None if no digest covers all of that."""
        if self._code is None or self._code.unknowns:
            return None
        return self._code.digest

    def _check_same_settings(self, settings: Document, header: Document) -> None:
        """Refuse the journal of a sweep with other settings, or of code that has been edited since."""
        stored_settings = _DEFAULTS_OF_LATER_SETTINGS | header["settings"]
        # Digests of another format or another Python differ even for the same code. Its lines are then not resumed.
        can_compare_digests = self._code is not None and header.get("versions") == self._code.versions
        differences = []
        for name, stored_value in stored_settings.items():
            value = settings.get(name)
            if name in _SETTINGS_WITH_CODE and not can_compare_digests:
                is_same = _without_digest(value) == _without_digest(stored_value)
            else:
                is_same = value == stored_value
            if not is_same:
                differences.append(f"{name}={stored_value}")
        if differences:
            message = f"{self._path} is a sweep with {', '.join(differences)}. Use those, or another journal."
            if "program" in settings and "program" in stored_settings:
                message += " Code that has been edited needs another."
            raise InputError(message)

    def _take_entries(self, entries: list[Document], header: Document) -> None:
        """Keep the first line of each case that counts for this sweep, and note how many cases have none that does."""
        for entry in entries:
            _check_is_complete(entry)
            if self._can_resume(entry):
                self.entries.setdefault(entry["case"], entry)
        if self._code is None:
            return
        stale_cases = {entry["case"] for entry in entries} - self.entries.keys()
        if stale_cases:
            cause = _why_not_resumed(self._code, header)
            count = counted(len(stale_cases), "case")
            self.notes.append(f"{cause} So {count} in it must run again. Its lines are kept.")

    def _can_resume(self, entry: Document) -> bool:
        if self._code is None:
            return True
        return bool(self._code_digest) and entry.get("code") == self._code_digest


def _check_is_complete(entry: Document) -> None:
    """Look up all that a result needs of a line. `opened_document` reports a failure here as damage to the file."""
    for key in _REQUIRED_KEYS:
        _ = entry[key]
    if not entry["verified"]:
        _ = entry["failures"][0]


def _why_not_resumed(code: Code, header: Document) -> str:
    if code.unknowns:
        return f"The journal cannot tell whether the code has changed, since that uses {listed(code.unknowns, 4)}."
    if header["format_version"] == 1:
        return "The journal is of an earlier release, and cannot show which code it vouches for."
    return "The journal has lines of other code, or of other versions of Python or of its libraries."


def _without_digest(setting: str | None) -> str | None:
    """The name alone, from a setting such as "coin_flip (3f2a…)"."""
    if not setting:
        return setting
    return re.sub(r" \(\w*\)$", "", setting)
