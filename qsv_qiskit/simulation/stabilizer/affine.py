"""All branches of a Clifford circuit at once, where its corrections depend on XORs alone.

Its outcomes are then uniform over an affine space: each is a *parity*, the XOR of a constant and some fair, independent
coins. A parity is kept as an integer, with the constant in bit 0 and a bit above it for each coin. They are found by
following a Pauli frame, as `frames` does for shots, but with a coin wherever Stim would draw.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce
from itertools import count
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate

from ...party.logic import XOR, Logic
from ..actions import MEASURE, Action, GateMatrix, Listing
from ..parsing import CircuitParser
from .clifford import CliffordCircuit, first_obstacle, reference_outcomes, translated

Preparation = Sequence[tuple[Gate, tuple[int, ...]]]
"""Gates that make a state from |0…0⟩."""


class NotAffineError(Exception):
    """Its message completes a sentence about the circuit."""


class Parities(NamedTuple):
    clbits: list[int]
    deviations: list[int]
    """One for each qubit that is compared with a state. They are all 0 in just the branches that have that state."""


class Span:
    """The XORs of some parities."""

    def __init__(self, parities: Iterable[int] = ()) -> None:
        self._pivots: dict[int, tuple[int, int]] = {}
        """By its highest coin: a parity, and the set of the independent ones whose XOR it is."""
        for parity in parities:
            self.add(parity)

    @property
    def coins(self) -> list[int]:
        """As these take all their values, with the others 0, so do the independent parities."""
        return [length - 1 for length in self._pivots]

    def reduced(self, parity: int) -> int:
        """At most 1 if the parity is constant where all these are 0, and then that constant."""
        return self._reduced(parity)[0]

    def add(self, parity: int) -> int:
        """Gives it anew as a parity whose k-th coin is the k-th independent one that was added."""
        rest, used = self._reduced(parity)
        if rest <= 1:
            return used | rest
        own = 2 << len(self._pivots)
        self._pivots[rest.bit_length()] = rest, used | own
        return own

    def _reduced(self, parity: int) -> tuple[int, int]:
        used = 0
        while pivot := self._pivots.get(parity.bit_length()):
            parity, used = parity ^ pivot[0], used ^ pivot[1]
        return parity, used


def value_at(parity: int, coins: int) -> int:
    """`coins` has the bits of those that are 1."""
    return (parity & (coins | 1)).bit_count() & 1


def as_parities(logic: Logic, literals: Iterable[int], variable: Callable[[int], int]) -> dict[int, int | None]:
    """None for an expression that is not seen to be one."""

    def combined(kind: str, operands: list[int | None]) -> int | None:
        known = [each for each in operands if each is not None]
        if kind == XOR:
            return reduce(operator.xor, known) if len(known) == len(operands) else None
        distinct = set(known) - {0}
        if any(each == 1 or each ^ 1 in distinct for each in distinct):
            return 1
        return max(distinct, default=0) if len(known) == len(operands) and len(distinct) <= 1 else None

    return logic.fold(literals, 0, variable, lambda parity: None if parity is None else parity ^ 1, combined)


def parities_of(listing: Listing, num_clbits: int, state: Preparation = (), qubits: Sequence[int] = ()) -> Parities:
    """At the end, the `qubits` are compared with a `state`: its preparation is undone, and they are measured."""
    actions, parser = list(listing.actions), CircuitParser()
    positions = count(1 + max((action.position for action in actions), default=0))
    for gate, places in reversed(state):
        inverse = GateMatrix.of(parser.matrix_of(gate).entries.conj().T)
        actions.append(Action(next(positions), f"{gate.name} of the target", tuple(qubits[k] for k in places), inverse))
    actions += [Action(next(positions), MEASURE, (qubit,), clbit=at) for at, qubit in enumerate(qubits, num_clbits)]
    whole = Listing(actions, listing.logic)
    if obstacle := first_obstacle(whole):
        raise NotAffineError(f"its {obstacle.action.name} {obstacle.reason}")
    width = 1 + max((qubit for action in actions for qubit in action.qubits), default=0)
    found = _followed(translated(whole, width, num_clbits + len(qubits)))
    return Parities(found[:num_clbits], found[num_clbits:])


def _followed(circuit: CliffordCircuit) -> list[int]:
    coins, reference, outcomes = (1 << k for k in count(1)), iter(reference_outcomes(circuit)), dict[int, int]()
    # A Z on |0⟩ changes nothing, so each is there or not by a coin. That is all the chance that the circuit has.
    frame = [[0, next(coins)] for _ in range(circuit.num_qubits)]

    def parities(literals: Sequence[int]) -> list[int]:
        found = as_parities(circuit.logic, literals, outcomes.__getitem__)
        if None in found.values():
            raise NotAffineError("a condition in it is no XOR of measured bits")
        return [found[literal] or 0 for literal in literals]

    for piece in circuit.pieces:
        (condition,), labels = parities([piece.condition]), iter(piece.measured)
        for letter, qubit in piece.paulis:
            frame[qubit][0] ^= condition * (letter != "Z")
            frame[qubit][1] ^= condition * (letter != "X")
        for name, *targets in map(str.split, piece.lines):
            qubits = list(map(int, targets))
            if name in ("MR", "R"):
                if name == "MR":
                    outcomes[next(labels)] = frame[qubits[0]][0] ^ next(reference)
                frame[qubits[0]] = [0, next(coins)]
            else:
                _conjugate(frame, name, qubits)
    return parities(circuit.clbits)


def _conjugate(frame: list[list[int]], name: str, targets: list[int]) -> None:
    sources = _sources(name)
    width = len(sources) // 2
    for qubits in (targets[start : start + width] for start in range(0, len(targets), width)):
        before = [frame[qubit][part] for part in (0, 1) for qubit in qubits]
        after = [reduce(operator.xor, (before[place] for place in own)) for own in sources]
        for place, qubit in enumerate(qubits):
            frame[qubit] = after[place::width]


@cache
def _sources(name: str) -> list[list[int]]:
    """For the X and then the Z of each of a gate's qubits, those of the frame before it whose XOR it is."""
    import stim

    x_to_x, x_to_z, z_to_x, z_to_z, *_ = stim.gate_data(name).tableau.to_numpy()
    return [np.flatnonzero(column).tolist() for column in np.block([[x_to_x, x_to_z], [z_to_x, z_to_z]]).T]
