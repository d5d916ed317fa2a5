"""Export circuits as QPY or OpenQASM 3 with a manifest; load them back, or decode bits measured elsewhere."""

import hashlib
import io
import json
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..compiler.compiled import Compiled, CompiledProtocol, checked_program
from ..compiler.side_by_side import CompiledSideBySide
from ..exporting.manifest import parts_of, to_manifest
from ..network.model import Network
from ..results.decoder import Bits, bits_from_keys, stacked
from ..results.runs import ProtocolResult, Samples
from ..solitude.program import Program
from ..solitude.result import Result
from ..support.errors import InputError, suggestion
from ..support.limits import check_memory, whole_number
from ..support.progress import track
from ..support.storage import (
    Document,
    PathLike,
    check_writable,
    checked_path,
    document_text,
    opened_document,
    read_bytes,
    write_together,
)

MANIFEST = "manifest.json"
SUFFIXES = {"qpy": ".qpy", "qasm3": ".qasm"}


def export(
    program: Compiled,
    folder: PathLike,
    format: str = "qpy",
    *,
    rounds: bool = False,
    overwrite: bool = False,
    portable: bool = False,
) -> Path:
    """Write a compiled program's circuits, with a manifest that says how to decode them.

    Args:
        program: Any compiled program.
        folder: Where the bundle goes.
        format: "qpy", which `load_bundle` takes back, or "qasm3".
        rounds: Also write each round as a circuit.
        overwrite: Replace a bundle that is there.
        portable: Write "qasm3" in a form that other tools run, with only `U`, `cx` and nested tests of single bits.

    Returns:
        The manifest's path.

    Raises:
        InputError: If the folder is in use or cannot be written, or a condition is too large to be portable.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.export(program, "bundle", "qasm3").name
        'manifest.json'
    """
    if format not in SUFFIXES:
        raise InputError(f"There is no format {format!r}. {suggestion(str(format), SUFFIXES)}")
    if portable and format != "qasm3":
        raise InputError(f"Only OpenQASM can be portable, not {format}. Use the format qasm3.")
    folder = checked_path(folder)
    if folder.is_dir():
        check_writable(folder / MANIFEST, overwrite)
    elif any(each.is_file() for each in (folder, *folder.parents)):
        raise InputError(f"Cannot make the folder {folder}, since a file is in its way. Choose another.")
    parts = checked_program(program).parts
    manifest = to_manifest(program)
    files: dict[str, bytes] = {}
    for part, entry in track(zip(parts, manifest["circuits"], strict=True), "Writing", len(parts)):
        stem = part.name if re.fullmatch(r"\w+", part.name, re.ASCII) and part.label is not None else "protocol"
        entry["file"] = stem + SUFFIXES[format]
        if rounds:
            entry["round_files"] = [f"{stem}_{circuit.name}{SUFFIXES[format]}" for circuit in part.rounds]
        names = [entry["file"], *entry.get("round_files", ())]
        files.update(zip(names, _contents(part, format, rounds, portable), strict=True))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from None
    for name in (MANIFEST, *files):
        check_writable(folder / name, overwrite)
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    manifest |= {"circuit_format": format, "sha256": checksums}
    checksums[MANIFEST] = _checksum(manifest)
    # The manifest comes last, so that it never describes a mixture of two exports.
    write_together(folder, {**files, MANIFEST: document_text("bundle", manifest)})
    return folder / MANIFEST


def load_bundle(folder: PathLike) -> Compiled[Result | ProtocolResult]:
    """The program in a QPY bundle, ready to run or verify.

    Args:
        folder: What `export` wrote.

    Returns:
        The compiled program. It has the circuits, but not the party program.

    Raises:
        InputError: If a file is missing or changed, or the bundle is of OpenQASM.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> manifest = qsv.export(program, "bundle")
        >>> qsv.run(qsv.load_bundle("bundle")).output
        False
    """
    from qiskit import qpy

    path = _manifest_path(folder)
    with opened_document(path, "bundle") as manifest:
        _check(manifest, path)
        if manifest["circuit_format"] != "qpy":
            raise InputError(f"{folder} holds OpenQASM, which is for other tools and `decode`. Export it as qpy.")
        circuits = []
        for entry in manifest["circuits"]:
            file = path.parent / Path(entry["file"]).name
            _check(manifest, file, content := read_bytes(file))
            try:
                circuits.append(qpy.load(io.BytesIO(content))[0])
            except Exception as error:  # QPY has no one error for a damaged file.
                raise InputError(f"{file} is not a readable QPY file ({error}). Export the bundle again.") from None
        return from_manifest(manifest, circuits)


def decode_bundle(folder: PathLike, measured: Mapping[Any, object]) -> Result | ProtocolResult:
    """Decode bits that were measured elsewhere, against a bundle's manifest.

    `measured` maps each circuit's name, label or file name to a list of bit strings as from `get_memory()`,
    or to a dict as from `get_counts()`. All circuits need the same number of shots.

    Args:
        folder: What `export` wrote.
        measured: The bits, by circuit.

    Returns:
        The result that `run` gives.

    Raises:
        InputError: If the bits do not fit the bundle's circuits.

    Example:
        >>> from qiskit_aer import AerSimulator
        >>> compiled = qsv.compile_protocol(qsv.coin_flip, "ring:2", "10")
        >>> manifest = qsv.export(compiled, "bundle")
        >>> counts = AerSimulator().run(compiled.circuit, shots=5).result().get_counts()
        >>> qsv.decode_bundle("bundle", {compiled.circuit.name: counts}).counts
        {(1, 1): 5}
    """
    with opened_document(_manifest_path(folder), "bundle") as manifest:
        _check(manifest, _manifest_path(folder))
        program, files = from_manifest(manifest), [entry["file"] for entry in manifest["circuits"]]
    if not isinstance(measured, Mapping):
        raise InputError("The measured bits must map each circuit's name to its bit strings or counts.")
    samples = dict(_samples(program.parts, files, measured))
    lengths = {len(bits) for bits in samples.values()} or {1}
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(f"The circuits have {sorted(lengths)} shots. Give all the same number, at least 1.")
    shots = lengths.pop()
    ordered = [samples.get(part.circuit.name, stacked([], shots)) for part in program.parts]
    return program.result_of(Samples(ordered, shots, "an outside backend", True, None))


def from_manifest(manifest: Document, circuits: Sequence[QuantumCircuit] = ()) -> Compiled[Result | ProtocolResult]:
    network = Network.from_json(manifest["network"])
    parts = parts_of(manifest, network, circuits)
    for kind in (CompiledSideBySide, Program):
        if kind.SECTION in manifest:
            return kind.restored(manifest, network, parts)
    (only,) = parts
    return only


def _samples(
    parts: Sequence[CompiledProtocol], files: Sequence[str], measured: Mapping[Hashable, object]
) -> Iterator[tuple[str, Bits]]:
    for number, part in enumerate(parts):
        name = part.circuit.name
        keys = (name, part.label, files[number], Path(files[number]).stem)
        given = next((measured[key] for key in keys if key in measured), None)
        if not part.circuit.num_clbits and not given:
            continue
        if not isinstance(given, Mapping | Sequence):
            raise InputError(f"There are no bits for the circuit {name!r}. Give its bit strings or counts.")
        bits = bits_from_keys([given] if isinstance(given, str) else list(given), part.circuit.num_clbits)
        if isinstance(given, Mapping):
            repeats = [whole_number(count, f"A count of {name}", 0) for count in given.values()]
            check_memory(sum(repeats) * bits.shape[1] * len(parts), "Decoding these counts", "Give fewer shots.")
            # Counts are sorted; unshuffled, they would tie independent circuits together.
            bits = np.random.default_rng(number).permutation(np.repeat(bits, repeats, axis=0))
        yield name, bits


def _manifest_path(folder: PathLike) -> Path:
    path = checked_path(folder)
    return path if path.is_file() else path / MANIFEST


def _checksum(manifest: Document) -> str:
    """Of all in the manifest but its stamp and this checksum itself."""
    body = {key: value for key, value in manifest.items() if not key.startswith("format")}
    body["sha256"] = {name: digest for name, digest in body["sha256"].items() if name != MANIFEST}
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _check(manifest: Document, file: Path, content: bytes | None = None) -> None:
    """Without `content`, the manifest itself. A bundle of format version 1 has no checksums."""
    if manifest["format_version"] == 1 and "sha256" not in manifest:
        return
    found = _checksum(manifest) if content is None else hashlib.sha256(content).hexdigest()
    if manifest["sha256"][MANIFEST if content is None else file.name] != found:
        raise InputError(f"{file} has changed since it was exported: its checksum differs. Export the bundle again.")


def _contents(part: CompiledProtocol, format: str, rounds: bool, portable: bool) -> list[bytes]:
    """The file of the whole circuit, and then those of its rounds if they are wanted."""
    if not portable:
        return [_serialised(circuit, format) for circuit in (part.circuit, *(part.rounds if rounds else ()))]
    from ..exporting.portable import PortableCircuit

    if rounds and not part.rounds_compose():
        raise InputError(f"{part.name} was edited, so its rounds do not make it up. Leave the rounds out.")
    whole, spans = PortableCircuit(part.circuit), pairwise((0, *part.layout.round_ends)) if rounds else ()
    return [text.encode() for text in (whole.text(), *(whole.text(*span) for span in spans))]


def _serialised(circuit: QuantumCircuit, format: str) -> bytes:
    from qiskit import qasm3, qpy

    if format == "qasm3":
        return qasm3.dumps(circuit).encode()
    # The oldest version that holds the circuit, so that the most releases of Qiskit can read it.
    for version in range(qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION + 1):
        with suppress(qpy.UnsupportedFeatureForVersion):
            qpy.dump(circuit, buffer := io.BytesIO(), version=version)
            return buffer.getvalue()
    raise InputError(f"No version of QPY holds the circuit {circuit.name}. Export it as qasm3.")
