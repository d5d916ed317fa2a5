"""A digest of all that determines a job's result, by which a ticket knows its own work."""

import hashlib
import json
from collections.abc import Sequence

from ...compiler.compiled import Compiled, parse_circuits
from ...simulation.actions import Action
from ...support.storage import Document


def fingerprint(program: Compiled, manifest: Document, settings: Document) -> str:
    """Of the gates with their conditions, the network, the decoding, and the `settings` of the run."""
    shapes = [
        {key: shape[key] for key in ("quantum_registers", "classical_registers", "decoder")}
        for shape in manifest["shapes"]
    ]
    network = {key: value for key, value in manifest["network"].items() if key != "lengths"}  # A chip has no fibre.
    digest = hashlib.sha256(
        json.dumps([manifest | {"shapes": shapes, "network": network}, settings], sort_keys=True).encode()
    )
    for listing in parse_circuits(program.parts):
        # A literal is only a place in a table, so each stands here as a digest of its whole expression.
        literals = {action.literal for action in listing.actions}
        conditions = listing.logic.fold(literals, "0", lambda clbit: f"c{clbit}", lambda text: f"~{text}", _joined)
        digest.update(b"circuit")
        for action in listing.actions:
            digest.update(_described(action, conditions[action.literal]))
    return digest.hexdigest()[:32]


def fingerprint_of_version_2(program: Compiled) -> str:
    """What tickets of format version 2 have. It does not tell all conditions apart, and knows no settings."""
    digest = hashlib.sha256()
    for part, listing in zip(program.parts, parse_circuits(program.parts), strict=True):
        for action in listing.actions:
            digest.update(_described(action, action.literal))
        digest.update(json.dumps(part.decoder.to_json()).encode())
    return digest.hexdigest()[:32]


def _described(action: Action, condition: str | int) -> bytes:
    entries = b"" if action.gate is None else (action.matrix.round(10) + 0.0).tobytes()
    return repr((action.name, action.qubits, action.clbit, condition)).encode() + entries


def _joined(kind: str, operands: Sequence[str]) -> str:
    return hashlib.sha256(repr((kind, sorted(operands))).encode()).hexdigest()
