"""The state that the returned qubits are claimed to be in."""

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
_LABELS = {"0": "", "1": "x", "+": "h", "-": "xh", "r": "hs", "l": "xhs"}
"""The gates that prepare each of Qiskit's."""


class Target:
    def __init__(self, given: object) -> None:
        given = given.clifford.to_circuit() if isinstance(given, StabilizerState) else given
        given = _of_label(given) if isinstance(given, str) and given and set(given) <= set(_LABELS) else given
        if isinstance(given, QuantumCircuit) and "measure" in given.count_ops():
            raise InputError("A target's circuit prepares a state. Take its measurements out.")
        self._source: QuantumCircuit | Statevector = given if isinstance(given, QuantumCircuit) else _vector(given)
        self.preparation: Preparation | None = None
        """If it was given as gates. Only then can it be too large for a vector."""
        if isinstance(given, QuantumCircuit):
            gates = Preshared.of(given, 1).gates if given.num_qubits else ()
            self.preparation = [part for gate, qubits in gates for part in native_gates(gate, qubits)]

    @cached_property
    def vector(self) -> Complex:
        self.check_fits_a_walk()
        amplitudes = Statevector(self._source).data
        return amplitudes / np.linalg.norm(amplitudes)

    def check_fits_a_walk(self) -> None:
        check_walk_fits(1 << self._source.num_qubits, "Return fewer qubits.")

    def check_is_for(self, returned: int) -> None:
        if returned != self._source.num_qubits:
            raise InputError(
                f"The target state is of {counted(self._source.num_qubits, 'qubit')}, and the parties return "
                f"{returned}. Return the qubits unmeasured, and give a state of them all."
            )


def _vector(given: object) -> Statevector:
    if isinstance(given, DensityMatrix) and abs(given.purity() - 1) > 1e-12:
        raise InputError("A target is a pure state. To compare a mixed one, get it from final_state.")
    try:
        if isinstance(given, DensityMatrix):
            vector = given.to_statevector()
        else:
            vector = Statevector(list(given) if isinstance(given, tuple) else given)
    except (QiskitError, TypeError, ValueError):
        vector = None
    if vector is None or not vector.num_qubits:
        raise InputError(
            f"{brief(given)} is no state of qubits. Give a Statevector, its amplitudes, a label such as '+0', "
            "or a QuantumCircuit that prepares it."
        )
    if not abs(np.linalg.norm(vector.data) - 1) <= _NORM_TOLERANCE:
        raise InputError("The target state is not normalised. Divide it by its norm.")
    return vector


def _of_label(label: str) -> QuantumCircuit:
    circuit = QuantumCircuit(len(label))
    for qubit, letter in enumerate(reversed(label)):
        for gate in _LABELS[letter]:
            getattr(circuit, gate)(qubit)
    return circuit
