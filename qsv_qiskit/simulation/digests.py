"""A circuit's actions as bytes, from which digests are made that tell one circuit from another.

Users keep tickets and results that carry such digests, so these bytes must never change. A *literal* is an int that
names a Boolean expression in the clbits, such as a gate's condition, by its place in a table.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence

from .actions import Action, Listing, Measurement, Store, Unitary, literal_read_by

HEX_DIGITS = 32
"""How much of a digest is kept."""


def bytes_of_actions(listing: Listing) -> Iterator[bytes]:
    """The bytes of each of a circuit's actions, with its whole condition."""
    conditions = _expression_digests(listing)
    for action in listing.actions:
        yield bytes_of_action(action, conditions[literal_read_by(action)])


def bytes_of_action(action: Action, condition: str | int) -> bytes:
    """The bytes of one action, given what stands for its condition."""
    clbit = action.clbit if isinstance(action, Measurement | Store) else -1
    text = repr((action.name, action.qubits, clbit, condition)).encode()
    if not isinstance(action, Unitary):
        return text
    entries = action.matrix.entries.round(10) + 0.0  # The sum turns −0.0 into 0.0.
    return text + entries.tobytes()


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
