"""Fuse the gates that only choose the basis in which two qubits are measured.

The sampler sorts its terms for each gate that opens a superposition, so one 4 × 4 matrix is faster than its parts.
`cx a b, h a, s b, readout a, readout b` becomes `unitary a b, readout a, readout b`. A *readout* is a measurement that
returns its qubit to |0⟩, and an event's *position* is the index of its instruction in the circuit.
"""

from collections.abc import Container, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...party.logic import TRUE
from ..actions import Unitary
from ..events import Event, Readout
from ..gate_matrix import GateMatrix

_FEWEST_GATES_WORTH_FUSING = 3
_QUBITS_SWAPPED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
"""The index that turns a 4 × 4 matrix into that of the same gate on its qubits in the other order."""


class _GateOnPair(NamedTuple):
    """A gate on one or both of the two qubits that are measured."""

    matrix: GateMatrix
    places: tuple[int, ...]
    """Which of the pair, 0 or 1, each of its qubits is."""


def with_fused_bases(events: Iterable[Event], positions_left_alone: Container[int]) -> list[Event]:
    """The events, with the gates that directly precede two readouts, and act on their qubits alone, made into one.

    A gate at one of `positions_left_alone` is never fused, since it differs among the circuits that share the events.
    """
    fused: list[Event] = []
    for event in events:
        if isinstance(event, Readout) and fused:
            previous = fused[-1]
            if isinstance(previous, Readout) and previous.qubit != event.qubit:
                _fuse_before_last(fused, (previous.qubit, event.qubit), positions_left_alone)
        fused.append(event)
    return fused


def _fuse_before_last(events: list[Event], pair: tuple[int, int], positions_left_alone: Container[int]) -> None:
    """Replace the run of gates on `pair` that ends just before the last event by their product, if that pays."""
    gates: list[Unitary] = []
    for index in reversed(range(len(events) - 1)):
        event = events[index]
        if not isinstance(event, Unitary) or not _is_plain_on(event, pair) or event.position in positions_left_alone:
            break
        gates.append(event)
    gates.reverse()
    joins_the_pair = any(len(gate.qubits) == 2 for gate in gates)
    if len(gates) >= _FEWEST_GATES_WORTH_FUSING and joins_the_pair:
        factors = tuple(_GateOnPair(gate.matrix, tuple(map(pair.index, gate.qubits))) for gate in gates)
        events[-1 - len(gates) : -1] = [Unitary(gates[0].position, "unitary", pair, _product(factors))]


def _is_plain_on(gate: Unitary, pair: tuple[int, int]) -> bool:
    """Whether a gate acts within the pair, has no condition, and is no send."""
    if gate.condition != TRUE or gate.is_send:
        return False
    return all(qubit in pair for qubit in gate.qubits)


@lru_cache(maxsize=256)
def _product(gates: Sequence[_GateOnPair]) -> GateMatrix:
    """The 4 × 4 matrix of these gates, applied in turn."""
    product = np.eye(4, dtype=complex)
    for gate in gates:
        matrix = gate.matrix.entries
        if len(gate.places) == 1:
            matrix = np.kron(np.eye(2), matrix).astype(complex)
        if gate.places[0] == 1:
            matrix = matrix[_QUBITS_SWAPPED]
        product = matrix @ product
    return GateMatrix.of(product)
