"""A state that the parties hold before the first round."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.quantum_info import Statevector

from ..support.errors import InputError
from .gates import gates_of
from .preparation import preparation

StateLike: TypeAlias = QuantumCircuit | Statevector

_MOST_DENSE_QUBITS = 14


@dataclass(frozen=True)
class Preshared:
    gates: tuple[tuple[Gate, tuple[int, ...]], ...]
    share: int
    """Party i holds the qubits from i · share."""

    @classmethod
    def of(cls, state: StateLike, parties: int) -> "Preshared":
        if isinstance(state, np.ndarray | list):
            state = Statevector(state)
        if not isinstance(state, QuantumCircuit | Statevector):
            raise InputError(f"A preshared state is a QuantumCircuit or a Statevector, not {type(state).__name__}.")
        if not state.num_qubits or state.num_qubits % parties:
            raise InputError(
                f"{state.num_qubits} preshared qubits cannot be shared equally by {parties} parties. "
                "Add qubits in |0⟩ for those that get fewer."
            )
        circuit = _preparing(state) if isinstance(state, Statevector) else _without_first_resets(state)
        return cls(tuple(gates_of(circuit, range(circuit.num_qubits))), circuit.num_qubits // parties)


def _preparing(state: Statevector) -> QuantumCircuit:
    if not state.is_valid():
        raise InputError("The preshared state is not normalised. Divide it by its norm.")
    if state.num_qubits > _MOST_DENSE_QUBITS:
        raise InputError(f"A Statevector of over {_MOST_DENSE_QUBITS} qubits takes too many gates. Give a circuit.")
    return preparation(state.data)


def _without_first_resets(circuit: QuantumCircuit) -> QuantumCircuit:
    """`initialize` and `reset` do nothing more than a gate would, on qubits that are still in |0⟩."""
    plain, used = circuit.copy_empty_like(), set[object]()
    for instruction in circuit.data:
        if instruction.name == "initialize" and used.isdisjoint(instruction.qubits):
            plain.compose(_without_first_resets(instruction.operation.definition), instruction.qubits, inplace=True)
        elif instruction.name != "reset" or not used.isdisjoint(instruction.qubits):
            plain._append(instruction)
        used.update(instruction.qubits if instruction.name != "reset" else ())
    return plain
