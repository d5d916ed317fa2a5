"""The bits that a job returned, and their copy beside its ticket."""

import base64
import os
import zlib
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BitArray, SamplerPubResult

from ...results.decoder import Bits
from ...support.errors import InputError, JobError, warn
from ...support.storage import Document, opened_document, save_document

MARK = "qsv-qiskit"
"""The key in a circuit's metadata, which comes back with its result."""


class Returned(NamedTuple):
    """What came back for one circuit."""

    registers: dict[str, Bits]
    mark: str | None
    is_twirled: bool

    @classmethod
    def of(cls, result: SamplerPubResult) -> "Returned":
        arrays = {name: own.to_bool_array("little") for name, own in result.data.items() if isinstance(own, BitArray)}
        mark = (result.metadata.get("circuit_metadata") or {}).get(MARK)
        return cls(arrays, mark, "num_randomizations" in result.metadata)

    def bits(self, circuit: QuantumCircuit, measured: Container[int] = ()) -> Bits:
        """A device returns one array for each register; perhaps none for a register that is only stored to."""
        if not self.registers:
            raise JobError(f"The result of {circuit.name} has no bits. Run it without the option meas_type.")
        shots, columns = len(next(iter(self.registers.values()))), []
        for register in circuit.cregs:
            if register.name in self.registers and self.registers[register.name].shape == (shots, register.size):
                columns.append(self.registers[register.name])
            elif any(circuit.find_bit(bit).index in measured for bit in register):
                raise JobError(f"The result of {circuit.name} lacks the register {register.name}. Check the job's id.")
            else:
                columns.append(np.zeros((shots, register.size), dtype=bool))
        return np.hstack(columns)


@dataclass(frozen=True)
class KeptBits:
    """A folder with a file for each job that was fetched, named by the job's id or tag."""

    folder: Path

    @classmethod
    def beside(cls, ticket: Path) -> "KeptBits":
        return cls(ticket.with_name(f"{ticket.name}.bits"))

    @property
    def is_writable(self) -> bool:
        place = self.folder if self.folder.exists() else self.folder.parent
        return place.is_dir() and os.access(place, os.W_OK)

    def file_of(self, names: Iterable[str | None]) -> Path | None:
        return next((self._path(name) for name in names if name and self._path(name).is_file()), None)

    def save(self, name: str, circuits: Sequence[Returned]) -> None:
        """The result is in hand, so a failure here must not lose it."""
        stored = [
            each._asdict() | {"registers": {name: _packed(bits) for name, bits in each.registers.items()}}
            for each in circuits
        ]
        try:
            self.folder.mkdir(exist_ok=True)
            save_document(self._path(name), "job result", {"circuits": stored})
        except (InputError, OSError):
            warn(f"The bits cannot be kept in {self.folder}. Save the result, or fetch it again when you need it.")

    def _path(self, name: str) -> Path:
        return self.folder / f"{quote(name, safe='')}.json"


def load_returned(path: Path) -> list[Returned]:
    try:
        with opened_document(path, "job result") as content:
            return [
                Returned(
                    {name: _unpacked(own) for name, own in each["registers"].items()}, each["mark"], each["is_twirled"]
                )
                for each in content["circuits"]
            ]
    except InputError as error:
        raise InputError(f"{error} Or, unless the job was private, delete it to fetch the job again.") from None


def _packed(bits: Bits) -> Document:
    """zlib has a checksum, so damage does not turn into other bits."""
    return {"shape": bits.shape, "zlib": base64.b64encode(zlib.compress(np.packbits(bits).tobytes())).decode()}


def _unpacked(stored: Document) -> Bits:
    try:
        content = np.frombuffer(zlib.decompress(base64.b64decode(stored["zlib"])), dtype=np.uint8)
    except zlib.error as error:
        raise ValueError(error) from None
    count = int(np.prod(stored["shape"]))
    return np.unpackbits(content)[:count].astype(bool).reshape(stored["shape"])
