"""Rewrite any unitary gate into gates that every Aer method runs, so that no transpiler is needed."""

from collections.abc import Container, Iterator, Sequence
from typing import Any, TypeVar

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ..support.errors import ProtocolError

T = TypeVar("T")

SEND, LOOP_SEND = "send", "send (loop)"
"""Labels of the swap that is a send, and of the identity that is a send round a loop."""

_STANDARD = get_standard_gate_name_mapping()
_NATIVE = frozenset(
    {UnitaryGate}
    | {_STANDARD[name].base_class for name in ("ccx", "cp", "cswap", "cx", "cy", "cz", "swap")}
    | {_STANDARD[name].base_class for name in ("h", "id", "p", "rx", "ry", "rz", "s", "sdg", "sx", "t", "tdg")}
    | {_STANDARD[name].base_class for name in ("u", "x", "y", "z")}
)
_CONTROLS = {"ccx": 2, "cp": 2, "cswap": 1, "cx": 1, "cy": 1, "cz": 2}


def send_gate() -> Gate:
    """A swap to Aer and the transpiler, which go by name. Drawings drop the label of a real SwapGate."""
    gate = Gate("swap", 2, [], label=SEND)
    gate.definition = QuantumCircuit(2)
    gate.definition.swap(0, 1)
    return gate


def control_count(name: str) -> int:
    """How many of a gate's first qubits it only reads. Gates that only read a qubit commute on it."""
    return _CONTROLS.get(name, 0)


def native_gates(gate: Any, qubits: Sequence[T]) -> Iterator[tuple[Gate, tuple[T, ...]]]:
    if gate.label in (SEND, LOOP_SEND):
        raise ProtocolError(f"The label {gate.label!r} is kept for sends. Give the gate another.")
    if gate.params and gate.is_parameterized():
        raise ProtocolError(f"Gate {gate.name!r} has an unbound parameter. Give it a number.")
    # A gate with open controls has the class of the usual one, but a name such as cx_o0.
    if gate.base_class in _NATIVE and "_o" not in gate.name:
        yield (gate.copy() if gate.mutable else gate), tuple(qubits)
    elif gate.num_qubits > 2 and gate.definition is not None:
        for part in gate.definition.data:
            positions = [gate.definition.find_bit(qubit).index for qubit in part.qubits]
            yield from native_gates(part.operation, [qubits[position] for position in positions])
    else:
        try:
            yield UnitaryGate(Operator(gate), label=gate.name), tuple(qubits)
        except QiskitError:
            raise ProtocolError(f"Gate {gate.name!r} has no matrix. Give it a definition.") from None


def without_labels(circuit: QuantumCircuit, keep: Container[str] = ()) -> QuantumCircuit:
    """The transpiler copies a label to a gate's parts, and Aer gives a labelled gate none of its name's noise."""
    plain = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.is_control_flow():
            blocks = [without_labels(block, keep) for block in instruction.operation.blocks]
            instruction = instruction.replace(operation=instruction.operation.replace_blocks(blocks))
        elif instruction.label is not None and instruction.label not in keep:
            operation = instruction.operation.to_mutable()
            operation.label = None
            instruction = instruction.replace(operation=operation)
        plain._append(instruction)
    return plain
