"""Read a QuantumCircuit into a flat list of actions. Every check starts from here, not from the trace."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Clbit, Gate, QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from ..compiler.native import LOOP_SEND, SEND
from ..party.logic import OR, TRUE, Logic
from ..support.errors import InputError

MEASURE, RESET, STORE = "measure", "reset", "store"
_STANDARD = get_standard_gate_name_mapping()


class Action(NamedTuple):
    position: int
    """The index of its instruction in the circuit."""
    name: str
    qubits: tuple[int, ...]
    entries: bytes = b""
    """A gate's matrix, in Qiskit's qubit order; as bytes, so that actions compare and hash."""
    clbit: int = -1
    literal: int = TRUE
    """A gate's condition or a stored value, over variables labelled with clbit indices."""
    is_send: bool = False

    @property
    def matrix(self) -> NDArray[np.complex128]:
        return np.frombuffer(self.entries, dtype=complex).reshape(2 ** len(self.qubits), -1)


class CircuitReader:
    """Reads circuits into one `Logic`, so that equal conditions have equal literals."""

    def __init__(self) -> None:
        self.logic = Logic()
        self._clbits: dict[Any, int] = {}
        # Conditions are large, and mostly repeat the last one or the last circuit's.
        self._recent: dict[int, tuple[Any, int]] = {}

    def read(self, circuit: QuantumCircuit) -> list[Action]:
        clbits = {clbit: index for index, clbit in enumerate(circuit.clbits)}
        if clbits != self._clbits:
            self._clbits, self._recent = clbits, {}
        qubits = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        actions: list[Action] = []
        for position, instruction in enumerate(circuit.data):
            self._add(actions, position, instruction, qubits, TRUE)
        return actions

    def _add(self, actions: list[Action], position: int, instruction: Any, index: dict[Any, int], when: int) -> None:
        name, qubits = instruction.name, tuple(index[qubit] for qubit in instruction.qubits)
        if name in ("barrier", "delay"):
            return
        if name in (MEASURE, RESET, STORE, "if_else") and when != TRUE:
            raise InputError(f"Cannot verify {name!r} inside a conditional. Move it out.")
        if name in (MEASURE, RESET):
            clbit = self._clbits[instruction.clbits[0]] if name == MEASURE else -1
            actions.append(Action(position, name, qubits, clbit=clbit))
        elif name == STORE:
            store = instruction.operation
            literal = self._literal(store.rvalue)
            actions.append(Action(position, name, (), clbit=self._clbits[store.lvalue.var], literal=literal))
        elif name == "if_else":
            operation = instruction.operation
            condition = self._condition(position, operation.condition)
            for negated, block in enumerate(operation.blocks):
                inner = dict(zip(block.qubits, qubits, strict=True))
                for part in block.data:
                    self._add(actions, position, part, inner, condition ^ negated)
        else:
            is_send = instruction.label in (SEND, LOOP_SEND)
            actions.append(Action(position, name, qubits, _entries(instruction), literal=when, is_send=is_send))

    def _condition(self, position: int, condition: Any) -> int:
        for key in (-1, position):
            if key in self._recent and self._recent[key][0] == condition:
                found = self._recent[key]
                break
        else:
            found = (condition, self._literal(condition))
        self._recent[-1] = self._recent[position] = found
        return found[1]

    def _literal(self, node: Any) -> int:
        logic = self.logic
        if isinstance(node, tuple):
            bits = [node[0]] if isinstance(node[0], Clbit) else list(node[0])
            wrong = (logic.variable(self._clbits[bit]) ^ (int(node[1]) >> k & 1) for k, bit in enumerate(bits))
            return logic.combine(OR, wrong) ^ 1
        if isinstance(node, expr.Var) and isinstance(node.var, Clbit):
            return logic.variable(self._clbits[node.var])
        if isinstance(node, expr.Value) and node.value in (0, 1):
            return int(node.value)
        if isinstance(node, expr.Unary):
            return self._literal(node.operand) ^ 1
        if isinstance(node, expr.Binary):
            word = node.op.name.rpartition("_")[2]
            join = {"XOR": logic.xor, "OR": logic.either, "AND": logic.both, "EQUAL": logic.xor}.get(word)
            if join is not None and node.op.name not in ("LESS_EQUAL", "GREATER_EQUAL"):
                return join(self._literal(node.left), self._literal(node.right)) ^ (node.op.name == "EQUAL")
        raise InputError(f"Cannot verify the condition {str(node)[:80]}. Build it from single clbits with & | ^ ~.")


def _entries(instruction: Any) -> bytes:
    if instruction.name in _STANDARD:  # Aer too goes by the name.
        return _standard_entries(instruction.name, tuple(instruction.params))
    if not isinstance(instruction.operation, Gate):
        raise InputError(f"Cannot verify the instruction {instruction.name!r}. Use gates, measure, reset and if_test.")
    return np.ascontiguousarray(Operator(instruction.operation).data, dtype=complex).tobytes()


@lru_cache(maxsize=1024)
def _standard_entries(name: str, parameters: tuple[float, ...]) -> bytes:
    return np.ascontiguousarray(_STANDARD[name].base_class(*parameters).to_matrix(), dtype=complex).tobytes()
