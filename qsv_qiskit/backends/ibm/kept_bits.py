"""The copy of a job's bits that is kept beside its ticket, the file that records the job."""

import base64
import os
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import numpy as np

from ...results.decoder import Bits
from ...results.returned import Returned
from ...support.errors import InputError, warn
from ...support.storage import Document, opened_document, save_document


@dataclass(frozen=True)
class KeptBits:
    """A folder with a file for each job that was fetched, named by the job's id or tag."""

    folder: Path

    @classmethod
    def beside(cls, ticket: Path) -> "KeptBits":
        """The folder that belongs to a ticket: `t.json.bits` for `t.json`."""
        return cls(ticket.with_name(f"{ticket.name}.bits"))

    @property
    def is_writable(self) -> bool:
        """Whether the folder can be written to, or made if it does not exist."""
        folder = self.folder if self.folder.exists() else self.folder.parent
        return folder.is_dir() and os.access(folder, os.W_OK)

    def file_of(self, names: Iterable[str | None]) -> Path | None:
        """The file of the first of these names that has one."""
        for name in names:
            if name and self._path(name).is_file():
                return self._path(name)
        return None

    def save(self, name: str, circuits: Sequence[Returned]) -> None:
        """Write a job's file. A failure is only a warning, since the result is in hand and must not be lost."""
        documents = [_to_document(returned) for returned in circuits]
        try:
            self.folder.mkdir(exist_ok=True)
            save_document(self._path(name), "job result", {"circuits": documents})
        except (InputError, OSError):
            warn(f"The bits cannot be kept in {self.folder}. Save the result, or fetch it again when you need it.")

    def _path(self, name: str) -> Path:
        return self.folder / f"{quote(name, safe='')}.json"


def load_returned(path: Path) -> list[Returned]:
    """Read a file that `KeptBits.save` wrote."""
    try:
        with opened_document(path, "job result") as content:
            return [_from_document(document) for document in content["circuits"]]
    except InputError as error:
        raise InputError(f"{error} Or, unless the job was private, delete it to fetch the job again.") from None


def _to_document(returned: Returned) -> Document:
    registers = {name: _packed(bits) for name, bits in returned.registers.items()}
    return {"registers": registers, "mark": returned.mark, "is_twirled": returned.is_twirled}


def _from_document(document: Document) -> Returned:
    registers = {name: _unpacked(packed) for name, packed in document["registers"].items()}
    return Returned(registers, document["mark"], document["is_twirled"])


def _packed(bits: Bits) -> Document:
    """An array of bits as JSON. zlib has a checksum, so damage does not turn into other bits."""
    compressed = zlib.compress(np.packbits(bits).tobytes())
    return {"shape": bits.shape, "zlib": base64.b64encode(compressed).decode()}


def _unpacked(packed: Document) -> Bits:
    """The array that `_packed` was given. Raises ValueError if it is damaged."""
    try:
        raw_bytes = zlib.decompress(base64.b64decode(packed["zlib"]))
    except zlib.error as error:
        raise ValueError(error) from None
    bit_count = int(np.prod(packed["shape"]))
    padded_bits = np.unpackbits(np.frombuffer(raw_bytes, dtype=np.uint8))
    return padded_bits[:bit_count].astype(bool).reshape(packed["shape"])
