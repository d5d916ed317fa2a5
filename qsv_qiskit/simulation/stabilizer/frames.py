"""Sample a Clifford circuit in bulk, by Pauli frames: each shot is one reference shot, with some outcomes flipped.

The reference has no noise and no corrections. A correction's condition is worked out for all shots, eight to a byte,
and joins Stim's record as if it had been measured. Stim's feedback then applies it, whether or not it is an XOR.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...party.logic import CONSTANT, VARIABLE, XOR
from ...support.seeds import child_seed
from .clifford import CliffordCircuit, reference_outcomes

if TYPE_CHECKING:
    import stim

Packed = NDArray[np.uint8]

_MOST_SHOTS_AT_ONCE = 1 << 14
_LEAST_SHOTS_AT_ONCE = 256
_BYTES_AT_ONCE = 1 << 26


def sample(circuit: CliffordCircuit, shots: int, seed: int) -> NDArray[np.bool_]:
    """A row of clbits for each shot."""
    frames, at_once = _Frames(circuit), _shots_at_once(circuit)
    bits = np.empty((shots, len(circuit.clbits)), dtype=bool)
    for done in range(0, shots, at_once):
        count = min(at_once, shots - done)
        packed = frames.clbits(count, child_seed(seed, done))
        bits[done : done + count] = np.unpackbits(packed, axis=1, count=count, bitorder="little").view(bool).T
    return bits


def state_bytes(circuit: CliffordCircuit) -> int:
    """The reference's tableau, and the shots that run at once."""
    return circuit.num_qubits**2 + _shots_at_once(circuit) * _bytes_per_shot(circuit)


def estimated_seconds(circuit: CliffordCircuit) -> tuple[float, float]:
    """To set up, and for each shot. Fitted to runs on one core."""
    pieces, logic = circuit.pieces, circuit.logic
    lines, measurements = sum(len(each.lines) for each in pieces), sum(len(each.measured) for each in pieces)
    nodes = _needed_nodes(circuit)
    operands = sum(logic.nodes[node][1].bit_count() for node in nodes if logic.is_compound(node))
    calls = 10e-6 * (len(pieces) + len(nodes))
    # Stim transposes the reference's tableau for a random outcome.
    reference = lines * 2e-6 + measurements * circuit.num_qubits**2 * 3e-10
    shot = 3e-9 * len(circuit.clbits) + 2e-10 * (lines + operands) + calls / _shots_at_once(circuit)
    return 1e-3 + reference + 2 * calls + operands * 1e-6, shot


def _bytes_per_shot(circuit: CliffordCircuit) -> int:
    return 1 + len(circuit.clbits) + (circuit.num_qubits + len(circuit.pieces) + 2 * len(circuit.logic.nodes)) // 4


def _shots_at_once(circuit: CliffordCircuit) -> int:
    return max(_LEAST_SHOTS_AT_ONCE, min(_MOST_SHOTS_AT_ONCE, _BYTES_AT_ONCE // _bytes_per_shot(circuit)))


def _needed_nodes(circuit: CliffordCircuit) -> list[int]:
    return circuit.logic.reachable([*circuit.clbits, *(piece.condition for piece in circuit.pieces)])


class _Frames:
    def __init__(self, circuit: CliffordCircuit) -> None:
        import stim

        self._circuit = circuit
        self._nodes = [(node, circuit.logic.operands(node)) for node in _needed_nodes(circuit)]
        self._runs: list[stim.Circuit] = []
        reference = iter(reference_outcomes(circuit))
        self._outcomes: dict[int, tuple[int, bool]] = {}
        """By label: the place in the record, and the reference's value."""
        for conditions, piece in enumerate(circuit.pieces, 1):
            feedback = [f"C{letter} rec[-1] {qubit}" for letter, qubit in piece.paulis]
            self._runs.append(stim.Circuit("\n".join(feedback + piece.lines)))
            for label in piece.measured:
                self._outcomes[label] = conditions + len(self._outcomes), next(reference)

    def clbits(self, shots: int, seed: int) -> Packed:
        """A row of shots for each clbit."""
        import stim

        circuit = self._circuit
        simulator = stim.FlipSimulator(batch_size=shots, num_qubits=circuit.num_qubits, seed=seed)
        values = np.empty((2 * len(circuit.logic.nodes), (shots + 7) // 8), dtype=np.uint8)
        waiting = self._nodes[::-1]

        def rows(literals: Sequence[int]) -> Packed:
            # Nodes are numbered as they were met, so all up to a condition are of outcomes that came before it.
            last = max(literals, default=0) >> 1
            while waiting and waiting[-1][0] <= last:
                node, operands = waiting.pop()
                values[2 * node] = self._value(node, values[operands], simulator)
                values[2 * node + 1] = ~values[2 * node]
            return values[literals]

        for piece, run in zip(circuit.pieces, self._runs, strict=True):
            simulator.append_measurement_flips(rows([piece.condition]))
            simulator.do(run)
        return rows(circuit.clbits)

    def _value(self, node: int, operands: Packed, simulator: "stim.FlipSimulator") -> Packed | int:
        kind, label = self._circuit.logic.nodes[node]
        if kind == CONSTANT:
            return 0
        if kind == VARIABLE:
            place, reference = self._outcomes[label]
            flips = simulator.get_measurement_flips(record_index=place, bit_packed=True)
            return ~flips if reference else flips
        return (np.bitwise_xor if kind == XOR else np.bitwise_or).reduce(operands)
