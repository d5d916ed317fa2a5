"""Sample a Clifford circuit in bulk, by Pauli frames: each shot is one reference shot, with some outcomes flipped.

The reference has no noise and no corrections. A shot's *frame* is the product of Pauli gates by which its state differs
from the reference's, and Stim carries the frames of all shots through the gates. If a frame has an X on a qubit that is
measured, that shot's outcome is the opposite of the reference's.

The circuit comes in *pieces*, each of which starts with a Pauli correction. A correction's condition is worked out for
all shots, eight to a byte, and joins Stim's record as if it had been measured. Stim's feedback then applies it, whether
or not it is an XOR. Conditions are *literals* of a `Logic`: twice the number of a node, plus one if it is negated.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...party.logic import CONSTANT, VARIABLE, XOR
from ...support.seeds import child_seed
from ..arrays import Bools
from .clifford import CliffordCircuit, reference_outcomes

if TYPE_CHECKING:
    import stim

Packed = NDArray[np.uint8]
"""A bit for each shot, eight to a byte."""

_MOST_SHOTS_AT_ONCE = 1 << 14
_LEAST_SHOTS_AT_ONCE = 256
_BYTES_AT_ONCE = 1 << 26


def sample(circuit: CliffordCircuit, shots: int, seed: int) -> Bools:
    """The measured bits, with a row of clbits for each shot."""
    sampler = _FrameSampler(circuit)
    batch_size = _shots_at_once(circuit)
    bits = np.empty((shots, len(circuit.clbits)), dtype=bool)
    for start in range(0, shots, batch_size):
        count = min(batch_size, shots - start)
        packed = sampler.clbits(count, child_seed(seed, start))
        by_clbit = np.unpackbits(packed, axis=1, count=count, bitorder="little").view(bool)
        bits[start : start + count] = by_clbit.T
    return bits


def state_bytes(circuit: CliffordCircuit) -> int:
    """The memory that sampling takes: that of the reference's tableau, and of the shots that run at once."""
    return circuit.num_qubits**2 + _shots_at_once(circuit) * _bytes_per_shot(circuit)


def estimated_seconds(circuit: CliffordCircuit) -> tuple[float, float]:
    """The seconds that sampling takes to set up, and for each shot. The factors are fitted to runs on one core."""
    logic = circuit.logic
    nodes = _needed_nodes(circuit)
    line_count = sum(len(piece.lines) for piece in circuit.pieces)
    measurement_count = sum(len(piece.measured) for piece in circuit.pieces)
    # An XOR or OR keeps its operands as a bit set.
    operand_count = sum(logic.nodes[node][1].bit_count() for node in nodes if logic.is_compound(node))

    python_per_batch = 10e-6 * (len(circuit.pieces) + len(nodes))
    # Stim transposes the reference's tableau for a random outcome.
    reference = line_count * 2e-6 + measurement_count * circuit.num_qubits**2 * 3e-10
    setup = 1e-3 + reference + 2 * python_per_batch + operand_count * 1e-6
    bulk_per_shot = 3e-9 * len(circuit.clbits) + 2e-10 * (line_count + operand_count)
    return setup, bulk_per_shot + python_per_batch / _shots_at_once(circuit)


def _bytes_per_shot(circuit: CliffordCircuit) -> int:
    """An estimate of one shot's memory: a byte for each clbit, and packed bits for the frame and the conditions."""
    packed_pairs_of_bits = circuit.num_qubits + len(circuit.pieces) + 2 * len(circuit.logic.nodes)
    return 1 + len(circuit.clbits) + packed_pairs_of_bits // 4


def _shots_at_once(circuit: CliffordCircuit) -> int:
    fitting = _BYTES_AT_ONCE // _bytes_per_shot(circuit)
    return max(_LEAST_SHOTS_AT_ONCE, min(_MOST_SHOTS_AT_ONCE, fitting))


def _needed_nodes(circuit: CliffordCircuit) -> list[int]:
    """The nodes that the clbits and the conditions are made of, operands first."""
    conditions = [piece.condition for piece in circuit.pieces]
    return circuit.logic.reachable([*circuit.clbits, *conditions])


class _Outcome(NamedTuple):
    """Where a measurement stands in Stim's record, and what it gave in the reference shot."""

    record_index: int
    reference: bool


class _FrameSampler:
    """A circuit with its reference shot, ready to be sampled in batches."""

    def __init__(self, circuit: CliffordCircuit) -> None:
        """Simulate the reference shot, and parse each piece for Stim."""
        import stim

        self._circuit = circuit
        self._nodes_and_operands = [(node, circuit.logic.operands(node)) for node in _needed_nodes(circuit)]
        self._stim_circuits: list[stim.Circuit] = []
        """That of each piece. It expects the piece's condition as the last entry of the record."""
        self._outcomes: dict[int, _Outcome] = {}
        """By the labels of their variables."""
        references = iter(reference_outcomes(circuit))
        record_length = 0
        for piece in circuit.pieces:
            feedback = [f"C{letter} rec[-1] {qubit}" for letter, qubit in piece.paulis]
            self._stim_circuits.append(stim.Circuit("\n".join(feedback + piece.lines)))
            record_length += 1  # The condition.
            for label in piece.measured:
                self._outcomes[label] = _Outcome(record_length, next(references))
                record_length += 1

    def clbits(self, shots: int, seed: int) -> Packed:
        """Sample a batch. Returns a row for each clbit, with its value in each shot."""
        import stim

        circuit = self._circuit
        simulator = stim.FlipSimulator(batch_size=shots, num_qubits=circuit.num_qubits, seed=seed)
        row_of_literal = np.empty((2 * len(circuit.logic.nodes), (shots + 7) // 8), dtype=np.uint8)
        unevaluated = self._nodes_and_operands[::-1]

        def evaluate(literals: Sequence[int]) -> Packed:
            # Nodes are numbered as they were met, so all up to a condition are of outcomes that came before it.
            last_node = max(literals, default=0) >> 1
            while unevaluated and unevaluated[-1][0] <= last_node:
                node, operands = unevaluated.pop()
                row_of_literal[2 * node] = self._value_of(node, row_of_literal[operands], simulator)
                row_of_literal[2 * node + 1] = ~row_of_literal[2 * node]
            return row_of_literal[literals]

        for piece, stim_circuit in zip(circuit.pieces, self._stim_circuits, strict=True):
            simulator.append_measurement_flips(evaluate([piece.condition]))
            simulator.do(stim_circuit)
        return evaluate(circuit.clbits)

    def _value_of(self, node: int, operands: Packed, simulator: "stim.FlipSimulator") -> Packed | int:
        """A node's value in each shot, given a row for each of its operands."""
        kind, label = self._circuit.logic.nodes[node]
        if kind == CONSTANT:
            return 0
        if kind == VARIABLE:
            outcome = self._outcomes[label]
            flips = simulator.get_measurement_flips(record_index=outcome.record_index, bit_packed=True)
            return ~flips if outcome.reference else flips
        if kind == XOR:
            return np.bitwise_xor.reduce(operands)
        return np.bitwise_or.reduce(operands)
