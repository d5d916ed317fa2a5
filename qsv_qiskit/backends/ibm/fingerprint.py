"""A digest of all that determines a job's result, by which a ticket knows its own work."""

import hashlib
import json
from collections.abc import Sequence

from ...compiler.compiled import Compiled, parse_circuits
from ...simulation.actions import Action, Measurement, Store, Unitary, literal_read_by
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
        literals = set(map(literal_read_by, listing.actions))
        conditions = listing.logic.fold(literals, "0", lambda clbit: f"c{clbit}", lambda text: f"~{text}", _joined)
        digest.update(b"circuit")
        for action in listing.actions:
            digest.update(_described(action, conditions[literal_read_by(action)]))
    return digest.hexdigest()[:32]


def fingerprint_of_version_2(program: Compiled) -> str:
    """What tickets of format version 2 have. It does not tell all conditions apart, and knows no settings."""
    digest = hashlib.sha256()
    for part, listing in zip(program.parts, parse_circuits(program.parts), strict=True):
        for action in listing.actions:
            digest.update(_described(action, literal_read_by(action)))
        digest.update(json.dumps(part.decoder.to_json()).encode())
    return digest.hexdigest()[:32]


def _described(action: Action, condition: str | int) -> bytes:
    """The bytes that stand for an action in the digest. Stored tickets depend on their exact form."""
    clbit = action.clbit if isinstance(action, Measurement | Store) else -1
    text = repr((action.name, action.qubits, clbit, condition)).encode()
    if not isinstance(action, Unitary):
        return text
    entries = action.matrix.entries.round(10) + 0.0  # The sum turns −0.0 into 0.0.
    return text + entries.tobytes()


def _joined(kind: str, operands: Sequence[str]) -> str:
    return hashlib.sha256(repr((kind, sorted(operands))).encode()).hexdigest()
