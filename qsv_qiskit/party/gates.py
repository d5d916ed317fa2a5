"""Gates in the forms in which users give them."""

import cmath
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from qiskit.circuit import AnnotatedOperation, Gate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.quantum_info.operators.base_operator import BaseOperator

from ..support.errors import ProtocolError

T = TypeVar("T")

GateLike: TypeAlias = Gate | QuantumCircuit | BaseOperator | np.ndarray | Sequence[Sequence[complex]]


@dataclass(frozen=True)
class Tunable:
    """A gate that depends on a setting. Circuits of a `SideBySide` that differ only in it share one trace.

    Args:
        gate: From a setting to a gate, in any form that `party.apply` takes.
        num_qubits: The number of qubits on which that gate acts, whatever the setting.

    Example:
        >>> from qiskit.circuit.library import RYGate
        >>> turn = qsv.Tunable(RYGate, 1)
        >>> def tilt(party):
        ...     party.apply(turn, qubit := party.qubit())
        ...     return party.measure(qubit)
        >>> angles = qsv.SideBySide({"small": (tilt, 0.1), "large": (tilt, 3.0)})
        >>> len(qsv.compile_protocol(angles, "ring:1").instances)
        2
    """

    gate: Callable[[Any], GateLike]
    """The function from a setting to a gate."""
    num_qubits: int
    """The number of qubits on which that acts."""


@dataclass(frozen=True, eq=False)
class Tuned:
    """What a `Tunable` gave when it was applied: a gate for each setting of the circuits that share the trace."""

    gates: tuple[Gate, ...]


def as_gate(gate: GateLike) -> Gate:
    """Turn any form of a gate into one Qiskit `Gate`, and refuse what is not unitary.

    A matrix has Qiskit's order: the first qubit is the lowest bit of an index.
    """
    if isinstance(gate, Gate):
        if gate.params:
            _check_parameters(gate)
        return gate
    if not isinstance(gate, QuantumCircuit | AnnotatedOperation | BaseOperator | np.ndarray | list | tuple):
        name = getattr(gate, "__name__", None) or getattr(gate, "name", None) or gate
        raise ProtocolError(f"{name!r:.60} is not a unitary gate. Pass one such as HGate(), a circuit or a matrix.")
    try:
        if isinstance(gate, list | tuple):
            gate = np.array(gate, dtype=complex)
        return UnitaryGate(Operator(gate))
    except (QiskitError, ValueError, TypeError) as error:
        raise ProtocolError(f"This is not a unitary on qubits ({error}). Give a unitary matrix of size 2ᵏ.") from None


def gates_of(gate: GateLike | Tunable, qubits: Sequence[T]) -> Iterator[tuple[Gate | Tunable, tuple[T, ...]]]:
    """Yield each gate of a circuit with its qubits, taken from `qubits`. Anything else is yielded as one gate."""
    checked_gate = gate if isinstance(gate, Tunable | QuantumCircuit) else as_gate(gate)
    if len(qubits) != checked_gate.num_qubits or len(set(qubits)) != len(qubits):
        raise ProtocolError(f"The gate acts on {checked_gate.num_qubits} qubit(s). Give it that many, all different.")
    if isinstance(checked_gate, QuantumCircuit):
        yield from _gates_of_circuit(checked_gate, qubits)
    else:
        yield checked_gate, tuple(qubits)


def _gates_of_circuit(circuit: QuantumCircuit, qubits: Sequence[T]) -> Iterator[tuple[Gate | Tunable, tuple[T, ...]]]:
    """Yield a circuit's gates with their qubits. An instruction that is no gate is replaced by its definition."""
    qubit_for = dict(zip(circuit.qubits, qubits, strict=True))
    for instruction in circuit.data:
        if instruction.name in ("barrier", "delay"):
            continue
        operation = instruction.operation
        if not isinstance(operation, Gate | AnnotatedOperation | BaseOperator):
            if instruction.clbits or getattr(operation, "definition", None) is None:
                raise ProtocolError(
                    f"The circuit holds {instruction.name!r}, so it is not a unitary gate. Keep only gates in it, "
                    "and use party.measure and when=."
                )
            operation = operation.definition
        yield from gates_of(operation, [qubit_for[qubit] for qubit in instruction.qubits])


def _check_parameters(gate: Gate) -> None:
    """Refuse a gate with a parameter that is unbound, NaN or infinite."""
    if gate.is_parameterized():
        raise ProtocolError(f"Gate {gate.name!r} has an unbound parameter. Give it a number.")
    if any(isinstance(value, float | complex) and not cmath.isfinite(value) for value in gate.params):
        raise ProtocolError(f"Gate {gate.name!r} has an angle that is NaN or infinite. Give it a finite number.")
