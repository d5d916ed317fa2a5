"""All branches of a Clifford circuit at once, where its corrections depend on XORs alone.

The outcomes of such a circuit are uniform over an affine space: each is a *parity*, the XOR of a constant and some
fair, independent coins, kept as an int with the constant in bit 0 and a bit above it for each coin. Both outcomes of a
Bell pair are the same coin, so they agree in every branch.

The parities are found by following a *Pauli frame*, the product of Pauli gates by which a branch's state differs from
that of one reference shot. `frames` does that with random bits for each shot. Here a new coin stands wherever it would
draw, so each qubit's X and Z in the frame is a parity.

The circuit is first translated into *pieces* (see `clifford`): each a conditioned Pauli correction, followed by lines
in Stim's language. A *literal* is an int that names a Boolean expression in the outcomes.
"""

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import count
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate

from ...party.logic import TRUE
from ..actions import Action, Listing, Measurement, Unitary
from ..gate_matrix import GateMatrix
from ..parsing import CircuitParser
from .clifford import CliffordCircuit, Piece, first_obstacle, reference_outcomes, translated
from .parities import as_parities

Preparation = Sequence[tuple[Gate, tuple[int, ...]]]
"""Gates that make a state from |0…0⟩, each with the indices of its qubits."""


class NotAffineError(Exception):
    """A circuit's outcomes are not seen to be parities. The message completes a sentence about the circuit."""


class Parities(NamedTuple):
    """What a circuit gives in all its branches."""

    clbits: list[int]
    """The parity that each clbit holds in the end."""
    deviations: list[int]
    """One for each qubit that is compared with a state. They are all 0 in just the branches that have that state."""


def parities_of(listing: Listing, num_clbits: int, state: Preparation = (), qubits: Sequence[int] = ()) -> Parities:
    """The parities of a circuit's clbits, and of how its `qubits` deviate from a `state` at the end.

    Raises NotAffineError if the circuit or the state is not Clifford, or a condition is no XOR.
    """
    last_position = max((action.position for action in listing.actions), default=0)
    comparison = _comparison_with(state, qubits, last_position + 1, num_clbits)
    whole = Listing([*listing.actions, *comparison], listing.logic)
    parities = FinalParities(whole, num_clbits + len(qubits)).clbits
    return Parities(parities[:num_clbits], parities[num_clbits:])


class FinalParities:
    """The clbits and the qubits at the end of a circuit, in all its branches. It raises NotAffineError as above."""

    def __init__(self, listing: Listing, num_clbits: int, qubits: Sequence[int] = ()) -> None:
        """Follow the circuit. `qubits` are those that will be asked about, which it need not use."""
        if obstacle := first_obstacle(listing):
            raise NotAffineError(f"its {obstacle.action.name} {obstacle.reason}")
        used_qubits = [qubit for action in listing.actions for qubit in action.qubits]
        self._circuit = translated(listing, 1 + max([0, *qubits, *used_qubits]), num_clbits)
        self._frame = _SymbolicFrame(self._circuit)
        self.clbits = self._frame.follow()
        """The parity of each clbit."""

    def flip_of(self, letter: str, qubit: int) -> int:
        """The parity that says whether "X" or "Z" on a qubit has the opposite value to that in the reference shot."""
        frame = self._frame.of_qubits[qubit]
        return frame.x if letter == "Z" else frame.z

    def reference_values(self, products: Sequence[Mapping[int, str]]) -> list[bool]:
        """Whether each product of Pauli gates, given as a letter for some qubits, is −1 in the reference shot.

        Each must have a certain value there.
        """
        if not products:
            return []
        lines = ["MPP " + "*".join(f"{letter}{qubit}" for qubit, letter in product.items()) for product in products]
        pieces = [*self._circuit.pieces, Piece(TRUE, [], lines, [])]
        return reference_outcomes(self._circuit._replace(pieces=pieces))[-len(products) :]


def _comparison_with(
    state: Preparation, qubits: Sequence[int], first_position: int, first_clbit: int
) -> Iterator[Action]:
    """Actions that undo a state's preparation on these qubits, and measure them into new clbits."""
    parser = CircuitParser()
    positions = count(first_position)
    for gate, places in reversed(state):
        inverse = GateMatrix.of(parser.matrix_of(gate).entries.conj().T)
        gate_qubits = tuple(qubits[place] for place in places)
        yield Unitary(next(positions), f"{gate.name} of the target", gate_qubits, inverse)
    for clbit, qubit in enumerate(qubits, first_clbit):
        yield Measurement(next(positions), qubit, clbit)


@dataclass(slots=True)
class _QubitFrame:
    """The parities that say whether the frame has an X on one qubit, and whether it has a Z."""

    x: int
    z: int


class _SymbolicFrame:
    """The Pauli frame of all branches of a circuit."""

    def __init__(self, circuit: CliffordCircuit) -> None:
        self._circuit = circuit
        self._new_coins = (1 << bit for bit in count(1))
        self._reference_outcomes = iter(reference_outcomes(circuit))
        self._outcomes: dict[int, int] = {}
        """The parity of each outcome so far, by the label of its variable."""
        self.of_qubits = [self._frame_of_fresh_qubit() for _ in range(circuit.num_qubits)]

    def follow(self) -> list[int]:
        """Take the frame through the circuit, and return the parity of each clbit."""
        for piece in self._circuit.pieces:
            self._apply_correction(piece)
            self._apply_lines(piece)
        return self._parities(self._circuit.clbits)

    def _frame_of_fresh_qubit(self) -> _QubitFrame:
        """The frame of a qubit in |0⟩.

        A Z changes nothing there, so it is present or not by a new coin. That is all the chance that the circuit has.
        """
        return _QubitFrame(x=0, z=next(self._new_coins))

    def _parities(self, literals: Sequence[int]) -> list[int]:
        """These Boolean expressions in the outcomes, as parities."""
        parity_of = as_parities(self._circuit.logic, literals, self._outcomes.__getitem__)
        parities = []
        for literal in literals:
            parity = parity_of[literal]
            if parity is None:
                raise NotAffineError("a condition in it is no XOR of measured bits")
            parities.append(parity)
        return parities

    def _apply_correction(self, piece: Piece) -> None:
        """Multiply the frame by the Pauli gates with which a piece starts, where their condition holds."""
        (condition,) = self._parities([piece.condition])
        for letter, qubit in piece.paulis:
            if letter in "XY":
                self.of_qubits[qubit].x ^= condition
            if letter in "YZ":
                self.of_qubits[qubit].z ^= condition

    def _apply_lines(self, piece: Piece) -> None:
        """Take the frame through a piece's gates, its resets (Stim's R) and its measurements with reset (MR)."""
        labels = iter(piece.measured)
        for line in piece.lines:
            name, *targets = line.split()
            qubits = list(map(int, targets))
            if name == "MR":
                self._outcomes[next(labels)] = self.of_qubits[qubits[0]].x ^ next(self._reference_outcomes)
            if name in ("MR", "R"):
                self.of_qubits[qubits[0]] = self._frame_of_fresh_qubit()
            else:
                self._apply_gate(name, qubits)

    def _apply_gate(self, name: str, targets: list[int]) -> None:
        """Conjugate the frame by one of Stim's gates. The targets may be those of several uses of it in turn."""
        sources = _sources_of_frame_bits(name)
        width = len(sources) // 2
        for start in range(0, len(targets), width):
            frames = [self.of_qubits[qubit] for qubit in targets[start : start + width]]
            before = [frame.x for frame in frames] + [frame.z for frame in frames]
            after = [reduce(operator.xor, [before[index] for index in indices]) for indices in sources]
            for place, frame in enumerate(frames):
                frame.x = after[place]
                frame.z = after[width + place]


@cache
def _sources_of_frame_bits(name: str) -> list[list[int]]:
    """How one of Stim's gates changes a frame, whose bits are the X of each of its qubits and then the Z of each.

    For each bit after the gate, it has the indices of the bits before the gate whose XOR that is. H has [[1], [0]].
    """
    import stim

    x_to_x, x_to_z, z_to_x, z_to_z, *_ = stim.gate_data(name).tableau.to_numpy()
    before_to_after = np.block([[x_to_x, x_to_z], [z_to_x, z_to_z]])
    return [np.flatnonzero(column).tolist() for column in before_to_after.T]
