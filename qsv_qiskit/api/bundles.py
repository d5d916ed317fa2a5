"""Export circuits as QPY or OpenQASM 3 with a manifest; load them back, or decode bits measured elsewhere.

A *bundle* is a folder with a file for each circuit of a compiled program (each of its *parts*), and `manifest.json`.
The manifest has the network, what it takes to decode each circuit's bits, and a SHA-256 checksum of every file.
"""

import hashlib
import io
import json
import re
from collections.abc import Hashable, Mapping, Sequence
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
from ..results.decoder import Bits, bits_from_keys
from ..results.runs import ProtocolResult, outside_samples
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
    elif any(path.is_file() for path in (folder, *folder.parents)):
        raise InputError(f"Cannot make the folder {folder}, since a file is in its way. Choose another.")
    parts = checked_program(program).parts
    manifest = to_manifest(program)
    files: dict[str, bytes] = {}
    for part, entry in track(zip(parts, manifest["circuits"], strict=True), "Writing", len(parts)):
        stem = _file_stem(part)
        entry["file"] = stem + SUFFIXES[format]
        if rounds:
            entry["round_files"] = [f"{stem}_{circuit.name}{SUFFIXES[format]}" for circuit in part.rounds]
        names = [entry["file"], *entry.get("round_files", ())]
        contents = _portable_files(part, rounds) if portable else _plain_files(part, format, rounds)
        files.update(zip(names, contents, strict=True))
    manifest["circuit_format"] = format
    _write_bundle(folder, manifest, files, overwrite)
    return folder / MANIFEST


def _file_stem(part: CompiledProtocol) -> str:
    """The name of a circuit's file without its suffix. A lone circuit, or one with an odd name, is "protocol"."""
    is_safe_name = re.fullmatch(r"\w+", part.name, re.ASCII)
    return part.name if is_safe_name and part.label is not None else "protocol"


def _plain_files(part: CompiledProtocol, format: str, with_rounds: bool) -> list[bytes]:
    """The content of the whole circuit's file, and then those of its rounds if they are wanted."""
    circuits = [part.circuit]
    if with_rounds:
        circuits += part.rounds
    return [_serialised(circuit, format) for circuit in circuits]


def _portable_files(part: CompiledProtocol, with_rounds: bool) -> list[bytes]:
    """The portable OpenQASM of the whole circuit, and then that of each round if they are wanted."""
    from ..exporting.portable import PortableCircuit
    from ..exporting.rewriting import check_outputs_need_no_store

    if with_rounds and not part.rounds_compose():
        raise InputError(f"{part.name} was edited, so its rounds do not make it up. Leave the rounds out.")
    check_outputs_need_no_store(part)
    circuit = PortableCircuit(part.circuit)
    texts = [circuit.text()]
    if with_rounds:
        texts += [circuit.text(start, end) for start, end in pairwise((0, *part.layout.round_ends))]
    return [text.encode() for text in texts]


def _serialised(circuit: QuantumCircuit, format: str) -> bytes:
    """A circuit as Qiskit writes it, in OpenQASM 3 or QPY."""
    from qiskit import qasm3, qpy

    if format == "qasm3":
        return qasm3.dumps(circuit).encode()
    # The oldest version that holds the circuit, so that the most releases of Qiskit can read it.
    for version in range(qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION + 1):
        buffer = io.BytesIO()
        with suppress(qpy.UnsupportedFeatureForVersion):
            qpy.dump(circuit, buffer, version=version)
            return buffer.getvalue()
    raise InputError(f"No version of QPY holds the circuit {circuit.name}. Export it as qasm3.")


def _write_bundle(folder: Path, manifest: Document, files: Mapping[str, bytes], overwrite: bool) -> None:
    """Add the checksums to the manifest, and write it and the circuits' files, all or none."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from None
    for name in (MANIFEST, *files):
        check_writable(folder / name, overwrite)
    manifest["sha256"] = {name: _checksum(content) for name, content in files.items()}
    manifest["sha256"][MANIFEST] = _manifest_checksum(manifest)
    # The manifest comes last, so that it never describes a mixture of two exports.
    write_together(folder, {**files, MANIFEST: document_text("bundle", manifest)})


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
    path = _manifest_path(folder)
    with opened_document(path, "bundle") as manifest:
        _check_manifest_unchanged(manifest, path)
        if manifest["circuit_format"] != "qpy":
            raise InputError(f"{folder} holds OpenQASM, which is for other tools and `decode`. Export it as qpy.")
        # Only the last part of a name counts, so that a manifest cannot point outside its folder.
        circuits = [_load_circuit(path.parent / Path(entry["file"]).name, manifest) for entry in manifest["circuits"]]
        return from_manifest(manifest, circuits)


def _load_circuit(file: Path, manifest: Document) -> QuantumCircuit:
    """The circuit in a QPY file of a bundle, if the file has the checksum that the manifest gives."""
    from qiskit import qpy

    content = read_bytes(file)
    if _has_checksums(manifest) and manifest["sha256"][file.name] != _checksum(content):
        raise _changed_error(file)
    try:
        return qpy.load(io.BytesIO(content))[0]
    except Exception as error:  # QPY has no one error for a damaged file.
        raise InputError(f"{file} is not a readable QPY file ({error}). Export the bundle again.") from None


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
    path = _manifest_path(folder)
    with opened_document(path, "bundle") as manifest:
        _check_manifest_unchanged(manifest, path)
        program = from_manifest(manifest)
        files = [entry["file"] for entry in manifest["circuits"]]
    if not isinstance(measured, Mapping):
        raise InputError("The measured bits must map each circuit's name to its bit strings or counts.")
    bits_by_name = _bits_by_circuit(program.parts, files, measured)
    return program.result_of(outside_samples([bits_by_name.get(part.circuit.name) for part in program.parts]))


def _bits_by_circuit(
    parts: Sequence[CompiledProtocol], files: Sequence[str], measured: Mapping[Hashable, object]
) -> dict[str, Bits]:
    """The user's bit strings or counts as arrays with a row for each shot, by the name of their circuit.

    A circuit without clbits needs no entry in `measured`, and then has none here.
    """
    bits_by_name = {}
    for number, part in enumerate(parts):
        name = part.circuit.name
        aliases = (name, part.label, files[number], Path(files[number]).stem)
        entry = next((measured[alias] for alias in aliases if alias in measured), None)
        if not part.circuit.num_clbits and not entry:
            continue
        if not isinstance(entry, Mapping | Sequence):
            raise InputError(f"There are no bits for the circuit {name!r}. Give its bit strings or counts.")
        bit_strings = [entry] if isinstance(entry, str) else list(entry)
        bits = bits_from_keys(bit_strings, part.circuit.num_clbits)
        if isinstance(entry, Mapping):
            repeats = [whole_number(count, f"A count of {name}", 0) for count in entry.values()]
            check_memory(sum(repeats) * bits.shape[1] * len(parts), "Decoding these counts", "Give fewer shots.")
            # Counts are sorted; unshuffled, they would tie independent circuits together.
            bits = np.random.default_rng(number).permutation(np.repeat(bits, repeats, axis=0))
        bits_by_name[name] = bits
    return bits_by_name


def from_manifest(manifest: Document, circuits: Sequence[QuantumCircuit] = ()) -> Compiled[Result | ProtocolResult]:
    """The program that a manifest describes. Without its `circuits`, it serves only to decode bits.

    A program of several circuits has a section of its own in the manifest, which tells its class.
    """
    network = Network.from_json(manifest["network"])
    parts = parts_of(manifest, network, circuits)
    for program_class in (CompiledSideBySide, Program):
        if program_class.SECTION in manifest:
            return program_class.restored(manifest, network, parts)
    (only_part,) = parts
    return only_part


def _manifest_path(folder: PathLike) -> Path:
    """The path of a bundle's manifest, from that of its folder or of the manifest itself."""
    path = checked_path(folder)
    return path if path.is_file() else path / MANIFEST


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _manifest_checksum(manifest: Document) -> str:
    """The checksum of all in the manifest, but for its stamp of the format and this checksum itself."""
    body = {key: value for key, value in manifest.items() if not key.startswith("format")}
    body["sha256"] = {name: digest for name, digest in body["sha256"].items() if name != MANIFEST}
    return _checksum(json.dumps(body, sort_keys=True).encode())


def _has_checksums(manifest: Document) -> bool:
    """Whether the bundle's files can be checked. Only a bundle of format version 1 may lack checksums."""
    return manifest["format_version"] != 1 or "sha256" in manifest


def _check_manifest_unchanged(manifest: Document, path: Path) -> None:
    if _has_checksums(manifest) and _manifest_checksum(manifest) != manifest["sha256"][MANIFEST]:
        raise _changed_error(path)


def _changed_error(file: Path) -> InputError:
    return InputError(f"{file} has changed since it was exported: its checksum differs. Export the bundle again.")
