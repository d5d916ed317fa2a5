"""A digest of all that determines a job's result, by which a ticket knows its own work.

Users keep tickets, so the bytes that are hashed here must never change.
"""

import hashlib
import json

from ...compiler.compiled import Compiled, parse_circuits
from ...simulation.actions import literal_read_by
from ...simulation.digests import HEX_DIGITS, bytes_of_action, bytes_of_actions
from ...support.storage import Document

_KEYS_OF_A_SHAPE = ("quantum_registers", "classical_registers", "decoder")


def fingerprint(program: Compiled, manifest: Document, settings: Document) -> str:
    """The digest of the gates with their conditions, the network, the decoding, and the `settings` of the run."""
    description = json.dumps([_what_affects_the_result(manifest), settings], sort_keys=True)
    digest = hashlib.sha256(description.encode())
    for listing in parse_circuits(program.parts):
        digest.update(b"circuit")
        for action_bytes in bytes_of_actions(listing):
            digest.update(action_bytes)
    return digest.hexdigest()[:HEX_DIGITS]


def _what_affects_the_result(manifest: Document) -> Document:
    """The manifest with only the registers and the decoder of each shape of circuit, and without lengths of links."""
    shapes = [{key: shape[key] for key in _KEYS_OF_A_SHAPE} for shape in manifest["shapes"]]
    network = {key: value for key, value in manifest["network"].items() if key != "lengths"}  # A chip has no fibre.
    return manifest | {"shapes": shapes, "network": network}


def fingerprint_of_version_2(program: Compiled) -> str:
    """The digest in tickets of format version 2. It does not tell all conditions apart, and knows no settings."""
    digest = hashlib.sha256()
    for part, listing in zip(program.parts, parse_circuits(program.parts), strict=True):
        for action in listing.actions:
            digest.update(bytes_of_action(action, literal_read_by(action)))
        digest.update(json.dumps(part.decoder.to_json()).encode())
    return digest.hexdigest()[:HEX_DIGITS]
