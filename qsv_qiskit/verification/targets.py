"""The state that the qubits which the parties return are claimed to be in.

It is needed in two forms. The *walk*, which simulates every branch, compares with its amplitudes. The proof for
Clifford circuits compares with the gates that prepare it, and so can take far more qubits.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector

from ..compiler.native import native_gates
from ..party.gates import GateLike, as_gate, gates_of
from ..party.preparation import PreparedState
from ..simulation.arrays import Complex
from ..simulation.stabilizer.affine import Preparation
from ..simulation.walking.columns import check_walk_fits
from ..support.display import counted
from ..support.errors import InputError, ProtocolError, brief

PureState: TypeAlias = (
    Statevector | QuantumCircuit | StabilizerState | DensityMatrix | str | Sequence[complex] | Complex
)
TargetLike: TypeAlias = PureState | Callable[..., PureState | None]
GateTargetLike: TypeAlias = GateLike | Callable[..., GateLike]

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


class WrongSizeError(InputError):
    """The parties return another number of qubits than the target has."""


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
            raise WrongSizeError(
                f"The target state is of {counted(self._source.num_qubits, 'qubit')}, and the parties return "
                f"{returned}. Return the qubits unmeasured, and give a state of them all."
            )


class GateTarget(Target):
    """The state that a gate makes of some input qubits, each of which is half of a Bell pair.

    The gate's qubits come first, and then the other halves, its *references*. A protocol gives this state just if it
    acts as the gate does on every input. That is the isomorphism of Choi and Jamiołkowski.
    """

    def __init__(self, gate: object, input_qubits: int) -> None:
        """Refuse what is no gate on that many qubits."""
        unitary = _checked_gate(gate)
        if unitary.num_qubits != input_qubits:
            raise InputError(
                f"The gate of implements= acts on {counted(unitary.num_qubits, 'qubit')}, and input_qubits lists "
                f"{input_qubits}. Name a holder for each of the gate's qubits."
            )
        circuit = QuantumCircuit(2 * input_qubits)
        for qubit in range(input_qubits):
            circuit.h(input_qubits + qubit)
            circuit.cx(input_qubits + qubit, qubit)
        for part, qubits in gates_of(unitary, range(input_qubits)):
            circuit.append(part, qubits)
        super().__init__(circuit)
        self._width = input_qubits

    def check_is_for(self, returned: int) -> None:
        """Refuse it unless the parties have returned a qubit for each of the gate's. `returned` counts references."""
        if returned != 2 * self._width:
            raise WrongSizeError(
                f"The gate acts on {counted(self._width, 'qubit')}, and in some branch the parties return "
                f"{max(0, returned - self._width)}. Return each of its qubits unmeasured, and no others. If only some "
                "branches succeed, pick those with given=."
            )


def _checked_gate(gate: object) -> Gate | QuantumCircuit:
    """The gate of a user's `implements=`, in a form that has a number of qubits."""
    if isinstance(gate, type) and issubclass(gate, Gate):
        raise InputError(f"implements= takes a unitary, and not its class. Write {gate.__name__}(), with any angles.")
    try:
        if not isinstance(gate, QuantumCircuit):
            return as_gate(gate)
        list(gates_of(gate, range(gate.num_qubits)))  # This refuses an instruction that is no gate.
    except ProtocolError as error:
        raise InputError(f"implements= takes a unitary. {error}") from None
    return gate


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
    gates = PreparedState.of(circuit, "target state").gates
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
