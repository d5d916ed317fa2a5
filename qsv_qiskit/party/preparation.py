"""Gates that prepare a state from |0…0⟩.

A circuit is taken as it is. A state vector is prepared one qubit at a time, from the highest down: for each value of
the qubits above it, a rotation about Y splits the weight between the qubit's 0 and 1, and one about Z sets their
relative phase. For (|00⟩ + |11⟩)/√2, qubit 1 is turned by π/2; then qubit 0 is turned by 0 where qubit 1 is 0, and by π
where it is 1.

A mixed state is first *purified*: it becomes a pure state of its own qubits and some more, its *environment*. The
mixture of |0⟩ and |1⟩ in equal parts becomes (|00⟩ + |11⟩)/√2.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import RYGate, RZGate
from qiskit.quantum_info import DensityMatrix, Statevector

from ..support.errors import InputError
from .gates import gates_of

_MOST_DENSE_QUBITS = 14
"""The most qubits of a state that is given as a vector, or as a density matrix with its environment."""
_ROUNDING = 1e-15
"""An angle or an imaginary part below this is taken to be a rounding error."""
_LEFT_BY_ROUNDING = 1e-13
"""A diagonal entry of a density matrix is accounted for once no more than this share of it is left."""


class PreparedState(NamedTuple):
    """The gates that prepare a state. Those of a mixed state also act on its environment, whose qubits come last."""

    gates: tuple[tuple[Gate, tuple[int, ...]], ...]
    """Each gate, with the indices of its qubits."""
    num_qubits: int
    environment_qubits: int = 0

    @classmethod
    def of(cls, state: object, what: str) -> "PreparedState":
        """Check a state that a user gave, and turn it into gates. `what` names it, as "preshared state" does."""
        if isinstance(state, np.ndarray | list):
            state = _state_of_array(state, what)
        if isinstance(state, QuantumCircuit):
            circuit = _without_first_resets(state)
        elif isinstance(state, Statevector | DensityMatrix):
            circuit = preparation(_checked_amplitudes(state, what))
        else:
            raise InputError(
                f"A {what} is a QuantumCircuit, a Statevector or a DensityMatrix, not {type(state).__name__}."
            )
        gates = tuple(gates_of(circuit, range(circuit.num_qubits)))
        return cls(gates, state.num_qubits, environment_qubits=circuit.num_qubits - state.num_qubits)


def _state_of_array(array: np.ndarray | list[complex], what: str) -> Statevector | DensityMatrix:
    """Read a list of amplitudes, or a square matrix."""
    try:
        entries = np.array(array, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"The {what} is no array of numbers. Give its amplitudes, or a Statevector.") from None
    if entries.ndim == 2 and entries.shape[0] == entries.shape[1]:
        return DensityMatrix(entries)
    if entries.size and entries.shape in ((entries.size,), (entries.size, 1)):
        return Statevector(entries)
    raise InputError(f"The {what} has the shape {entries.shape}. Give its amplitudes, or a square matrix.")


def _checked_amplitudes(state: Statevector | DensityMatrix, what: str) -> NDArray[np.complex128]:
    """The amplitudes of a state, or of its purification. It must be a valid state of qubits, and not too large."""
    if not state.num_qubits:
        raise InputError(f"The {what} has the dimension {state.dim}. Give a state of one or more qubits.")
    if isinstance(state, Statevector):
        if not state.is_valid():
            raise InputError(f"The {what} is not normalised. Divide it by its norm.")
        amplitudes = state.data
    else:
        if not (np.isfinite(state.data).all() and state.is_valid(rtol=0)):
            raise InputError(f"The {what} is no density matrix. Make it Hermitian and positive, with the trace 1.")
        amplitudes = _purification(state.data)
    if len(amplitudes) <= 2**_MOST_DENSE_QUBITS:
        return amplitudes
    if isinstance(state, Statevector):
        raise InputError(f"A Statevector of over {_MOST_DENSE_QUBITS} qubits takes too many gates. Give a circuit.")
    raise InputError(
        f"As a pure state, this DensityMatrix has over {_MOST_DENSE_QUBITS} qubits, which takes too many gates. "
        "Give shared_state a circuit, in which qubits that nobody holds make the noise."
    )


def _purification(density: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The amplitudes of a pure state whose lowest qubits have this density matrix.

    Cholesky's method with pivots splits the matrix into a sum of terms v·v†, and each v goes with one basis state of
    the environment. Unlike eigenvectors, these leave an entry of 0 at exactly 0, and keep the digits of a tiny one.
    """
    rest = density.copy()
    rounding = _LEFT_BY_ROUNDING * np.abs(density.diagonal())
    vectors = []
    while (is_open := rest.diagonal().real > rounding).any():
        pivot = np.argmax(rest.diagonal().real * is_open)
        vector = rest[:, pivot] / np.sqrt(rest[pivot, pivot].real)
        # No entry can outweigh what is left of its row. One that does is an error of rounding over a tiny pivot.
        is_possible = np.abs(vector) ** 2 <= 2 * np.maximum(rest.diagonal().real, rounding)
        vector *= is_possible
        rest -= np.outer(vector, vector.conj())
        vectors.append(vector)
    environment_qubits = (len(vectors) - 1).bit_length()
    amplitudes = np.zeros((2**environment_qubits, len(density)), complex)
    amplitudes[: len(vectors)] = vectors
    return amplitudes.ravel()


def preparation(amplitudes: NDArray[np.complex128]) -> QuantumCircuit:
    """A circuit that prepares these amplitudes, up to a global phase and the norm.

    It uses uniformly controlled rotations (Möttönen et al., quant-ph/0407010). Qiskit's `StatePreparation` merges
    rotations that are nearly equal, and so loses amplitudes of up to 10⁻⁸.
    """
    num_qubits = len(amplitudes).bit_length() - 1
    magnitudes, phases = _magnitudes_and_phases(amplitudes)

    # Take the state apart from its lowest qubit up. Neighbouring entries differ in that qubit alone, and each such
    # pair gives two angles and one entry of the state of the qubits above.
    y_angles = []
    z_angles = []
    for _ in range(num_qubits):
        magnitudes_at_0, magnitudes_at_1 = magnitudes[::2], magnitudes[1::2]
        phases_at_0, phases_at_1 = phases[::2], phases[1::2]
        relative_phases = (phases_at_1 - phases_at_0 + np.pi) % (2 * np.pi) - np.pi  # From −π to π.
        y_angles.append(2 * np.arctan2(magnitudes_at_1, magnitudes_at_0))
        z_angles.append(relative_phases)
        magnitudes = np.hypot(magnitudes_at_0, magnitudes_at_1)
        phases = phases_at_0 + relative_phases / 2

    circuit = QuantumCircuit(num_qubits)
    for target in reversed(range(num_qubits)):
        _add_controlled_rotations(circuit, RYGate, y_angles[target], target)
        _add_controlled_rotations(circuit, RZGate, z_angles[target], target)
    return circuit


def _magnitudes_and_phases(amplitudes: NDArray[np.complex128]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The amplitudes in polar form, after a global phase has made the largest one positive.

    A real state keeps its signs in the magnitudes, and so needs no rotation about Z.
    """
    largest = amplitudes[np.argmax(np.abs(amplitudes))]
    amplitudes = amplitudes / np.exp(1j * np.angle(largest))
    is_real = np.abs(amplitudes.imag).max() < _ROUNDING
    if is_real:
        return amplitudes.real, np.zeros(len(amplitudes))
    return np.abs(amplitudes), np.angle(amplitudes)


def _add_controlled_rotations(
    circuit: QuantumCircuit, rotation: Callable[[float], Gate], angles: NDArray[np.float64], target: int
) -> None:
    """Append gates that rotate the target by `angles[k]` where the qubits above it hold k.

    A flip of the target reverses a rotation about Y or Z. So a rotation between CNOTs from some of the controls adds
    or subtracts its angle, according to their parity. There is one for each subset, which is written as a bit mask.
    """
    controls = range(target + 1, circuit.num_qubits)
    angle_of_subset = _walsh_transform(angles)

    def add_cnots_from(subset: int) -> None:
        for place, control in enumerate(controls):
            if (subset >> place) & 1:
                circuit.cx(control, target)

    current_subset = 0  # The controls whose parity has been added to the target.
    for index in range(len(angles)):
        subset = index ^ (index >> 1)  # In the order of the Gray code, each subset takes just one more CNOT.
        if abs(angle_of_subset[subset]) > _ROUNDING:
            add_cnots_from(current_subset ^ subset)
            circuit.append(rotation(float(angle_of_subset[subset])), [target])
            current_subset = subset
    add_cnots_from(current_subset)


def _walsh_transform(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The terms for which `values[k]` is the sum of all `±terms[mask]`, with a minus if `k & mask` has odd parity."""
    terms = values.copy()
    for place in range(len(values).bit_length() - 1):
        pairs = terms.reshape(-1, 2, 2**place)  # A view, whose middle axis is this bit of the index.
        half_sums = (pairs[:, 0] + pairs[:, 1]) / 2
        half_differences = (pairs[:, 0] - pairs[:, 1]) / 2
        pairs[:, 0] = half_sums
        pairs[:, 1] = half_differences
    return terms


def _without_first_resets(circuit: QuantumCircuit) -> QuantumCircuit:
    """A copy of a circuit without its resets of qubits that are still in |0⟩, also those within `initialize`.

    They do nothing there. Any other reset stays, and is refused later as no gate.
    """
    result = circuit.copy_empty_like()
    used_qubits: set[object] = set()
    for instruction in circuit.data:
        is_on_fresh_qubits = used_qubits.isdisjoint(instruction.qubits)
        if instruction.name == "reset" and is_on_fresh_qubits:
            continue
        if instruction.name == "initialize" and is_on_fresh_qubits:
            definition = _without_first_resets(instruction.operation.definition)
            result.compose(definition, instruction.qubits, inplace=True)
        else:
            result._append(instruction)
        used_qubits.update(instruction.qubits)
    return result
