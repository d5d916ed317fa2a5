"""Gates that only choose the basis in which two qubits are measured become one, which spares the sampler a sort."""

from collections.abc import Container, Iterable
from functools import lru_cache

import numpy as np

from ...party.logic import TRUE
from ..actions import MEASURE, Action, GateMatrix

_SWAPPED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])


def with_fused_bases(events: Iterable[Action], changed: Container[int]) -> list[Action]:
    """The gates at the positions `changed` are left alone."""
    fused: list[Action] = []
    for event in events:
        if event.name == MEASURE and fused and fused[-1].name == MEASURE and fused[-1].qubits != event.qubits:
            pair, start = (*fused[-1].qubits, *event.qubits), len(fused) - 1
            while start and _is_within(fused[start - 1], pair) and fused[start - 1].position not in changed:
                start -= 1
            gates = fused[start:-1]
            if len(gates) > 2 and any(len(gate.qubits) == 2 for gate in gates):
                product = _product(tuple((gate.gate, tuple(map(pair.index, gate.qubits))) for gate in gates))
                fused[start:-1] = [Action(gates[0].position, "unitary", pair, product)]
        fused.append(event)
    return fused


def _is_within(event: Action, pair: tuple[int, ...]) -> bool:
    is_plain = event.gate is not None and event.literal == TRUE and not event.is_send
    return is_plain and event.qubits[0] in pair and event.qubits[-1] in pair and len(event.qubits) <= 2


@lru_cache(maxsize=256)
def _product(gates: tuple[tuple[GateMatrix, tuple[int, ...]], ...]) -> GateMatrix:
    product = np.eye(4, dtype=complex)
    for gate, places in gates:
        matrix = gate.entries if len(places) == 2 else np.kron(np.eye(2), gate.entries)
        product = (matrix[_SWAPPED] if places[0] else matrix) @ product
    return GateMatrix.of(product)
