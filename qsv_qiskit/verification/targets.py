"""The state that the qubits which the parties return are claimed to be in.

It is needed in two forms. The *walk*, which simulates every branch, compares with its amplitudes. The proof for
Clifford circuits compares with the gates that prepare it, and so can take far more qubits.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector

from ..compiler.native import native_gates
from ..party.preshared import Preshared
from ..simulation.arrays import Complex
from ..simulation.stabilizer.affine import Preparation
from ..simulation.walking.columns import check_walk_fits
from ..support.display import counted
from ..support.errors import InputError, brief

PureState: TypeAlias = (
    Statevector | QuantumCircuit | StabilizerState | DensityMatrix | str | Sequence[complex] | Complex
)
TargetLike: TypeAlias = PureState | Callable[..., PureState | None]

_NORM_TOLERANCE = 1e-6
_PURITY_TOLERANCE = 1e-12
_GATES_OF_LETTER = {
    "0": (),
    "1": ("x",),
    "+": ("h",),
    "-": ("x", "h"),
    "r": ("h", "s"),
    "l": ("x", "h", "s"),
}
"""For each letter of Qiskit's labels of states, the gates that prepare it from |0⟩."""


class Target:
    """A pure state to compare with, made from any of the forms of `PureState`. It refuses anything else."""

    def __init__(self, state: object) -> None:
        """Keep the state as a circuit if it was given as gates or a label, and else as a vector."""
        circuit = _circuit_of(state)
        self._source: QuantumCircuit | Statevector = _statevector_of(state) if circuit is None else circuit
        self.preparation: Preparation | None = None if circuit is None else _native_preparation(circuit)
        """The gates that prepare it, if it was not given as amplitudes. Only then can it be too large for a vector."""

    @cached_property
    def vector(self) -> Complex:
        """Its amplitudes, with a norm of exactly 1."""
        self.check_fits_a_walk()
        amplitudes = Statevector(self._source).data
        return amplitudes / np.linalg.norm(amplitudes)

    def check_fits_a_walk(self) -> None:
        """Raise TooLargeError if its amplitudes would take too much memory."""
        check_walk_fits(entries=2**self._source.num_qubits, remedy="Return fewer qubits.")

    def check_is_for(self, returned: int) -> None:
        """Refuse it unless it is a state of as many qubits as the parties have returned."""
        if returned != self._source.num_qubits:
            raise InputError(
                f"The target state is of {counted(self._source.num_qubits, 'qubit')}, and the parties return "
                f"{returned}. Return the qubits unmeasured, and give a state of them all."
            )


def _circuit_of(state: object) -> QuantumCircuit | None:
    """The circuit that prepares a state, if that was given as a circuit, a stabilizer state or a label."""
    if isinstance(state, StabilizerState):
        return state.clifford.to_circuit()
    if isinstance(state, str) and state and set(state) <= set(_GATES_OF_LETTER):
        return _circuit_of_label(state)
    if not isinstance(state, QuantumCircuit):
        return None
    if "measure" in state.count_ops():
        raise InputError("A target's circuit prepares a state. Take its measurements out.")
    return state


def _circuit_of_label(label: str) -> QuantumCircuit:
    """The circuit for a label such as "+0". As in Qiskit, the last letter is that of qubit 0."""
    circuit = QuantumCircuit(len(label))
    for qubit, letter in enumerate(reversed(label)):
        for gate_name in _GATES_OF_LETTER[letter]:
            getattr(circuit, gate_name)(qubit)
    return circuit


def _native_preparation(circuit: QuantumCircuit) -> Preparation:
    """Break a circuit down into the gates that the simulators know, each with the indices of its qubits."""
    if not circuit.num_qubits:
        return []
    # `Preshared` checks and unpacks a circuit that prepares a state. Here one party stands for the holder of it all.
    gates = Preshared.of(circuit, 1).gates
    return [native for gate, qubits in gates for native in native_gates(gate, qubits)]


def _statevector_of(state: object) -> Statevector:
    """Convert amplitudes or a density matrix, and refuse what is not a normalised pure state of qubits."""
    if isinstance(state, DensityMatrix) and abs(state.purity() - 1) > _PURITY_TOLERANCE:
        raise InputError("A target is a pure state. To compare a mixed one, get it from final_state.")
    try:
        if isinstance(state, DensityMatrix):
            vector = state.to_statevector()
        else:
            vector = Statevector(list(state) if isinstance(state, tuple) else state)
    except (QiskitError, TypeError, ValueError):
        vector = None
    if vector is None or not vector.num_qubits:
        raise InputError(
            f"{brief(state)} is no state of qubits. Give a Statevector, its amplitudes, a label such as '+0', "
            "or a QuantumCircuit that prepares it."
        )
    is_normalised = abs(np.linalg.norm(vector.data) - 1) <= _NORM_TOLERANCE  # False for NaN too.
    if not is_normalised:
        raise InputError("The target state is not normalised. Divide it by its norm.")
    return vector
