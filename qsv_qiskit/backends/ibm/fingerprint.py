"""A digest of all that determines a job's result, by which a ticket knows its own work.

Users keep tickets, so the bytes that are hashed here must never change. A *literal* is an int that names a Boolean
expression in the clbits, such as a gate's condition, by its place in a table.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence

from ...compiler.compiled import Compiled, parse_circuits
from ...simulation.actions import Action, Listing, Measurement, Store, Unitary, literal_read_by
from ...support.storage import Document

_HEX_DIGITS = 32
_KEYS_OF_A_SHAPE = ("quantum_registers", "classical_registers", "decoder")


def fingerprint(program: Compiled, manifest: Document, settings: Document) -> str:
    """The digest of the gates with their conditions, the network, the decoding, and the `settings` of the run."""
    description = json.dumps([_what_affects_the_result(manifest), settings], sort_keys=True)
    digest = hashlib.sha256(description.encode())
    for listing in parse_circuits(program.parts):
        conditions = _expression_digests(listing)
        digest.update(b"circuit")
        for action in listing.actions:
            digest.update(_described(action, conditions[literal_read_by(action)]))
    return digest.hexdigest()[:_HEX_DIGITS]


def _what_affects_the_result(manifest: Document) -> Document:
    """The manifest with only the registers and the decoder of each shape of circuit, and without lengths of links."""
    shapes = [{key: shape[key] for key in _KEYS_OF_A_SHAPE} for shape in manifest["shapes"]]
    network = {key: value for key, value in manifest["network"].items() if key != "lengths"}  # A chip has no fibre.
    return manifest | {"shapes": shapes, "network": network}


def _expression_digests(listing: Listing) -> Mapping[int, str]:
    """For each literal that the circuit reads, a text that depends on its whole expression and not on its place."""

    def of_variable(clbit: int) -> str:
        return f"c{clbit}"

    def of_negation(operand: str) -> str:
        return f"~{operand}"

    def of_operator(kind: str, operands: Sequence[str]) -> str:
        return hashlib.sha256(repr((kind, sorted(operands))).encode()).hexdigest()

    literals = set(map(literal_read_by, listing.actions))
    return listing.logic.fold(literals, "0", of_variable, of_negation, of_operator)


def fingerprint_of_version_2(program: Compiled) -> str:
    """The digest in tickets of format version 2. It does not tell all conditions apart, and knows no settings."""
    digest = hashlib.sha256()
    for part, listing in zip(program.parts, parse_circuits(program.parts), strict=True):
        for action in listing.actions:
            digest.update(_described(action, literal_read_by(action)))
        digest.update(json.dumps(part.decoder.to_json()).encode())
    return digest.hexdigest()[:_HEX_DIGITS]


def _described(action: Action, condition: str | int) -> bytes:
    """The bytes that stand for an action in the digest. Stored tickets depend on their exact form."""
    clbit = action.clbit if isinstance(action, Measurement | Store) else -1
    text = repr((action.name, action.qubits, clbit, condition)).encode()
    if not isinstance(action, Unitary):
        return text
    entries = action.matrix.entries.round(10) + 0.0  # The sum turns −0.0 into 0.0.
    return text + entries.tobytes()
