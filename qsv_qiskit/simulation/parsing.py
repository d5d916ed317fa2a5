"""Read a `QuantumCircuit` into actions.

An `if` block is flattened: each gate in it becomes an action with the block's condition, as a literal (an int that
names a Boolean expression in a `Logic`) over the clbits. What the engines could not follow exactly is refused.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import CircuitInstruction, ClassicalRegister, Clbit, Gate, QuantumCircuit, Qubit
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator

from ..party.logic import OR, TRUE, Logic
from ..support.errors import InputError
from ..support.limits import MAX_TABULATED_BITS
from .actions import CALL, LOOP_SEND, SEND, Action, Listing, Measurement, Reset, Store, SubroutineCall, Unitary
from .arrays import Complex
from .gate_matrix import ROUNDING, GateMatrix
from .gate_table import STANDARD_GATES, facts_of

QiskitCondition: TypeAlias = expr.Expr | tuple[Clbit | ClassicalRegister, int]

_MOST_DEFECT_OF_A_UNITARY = 1e-3
_DEFECT_OF_ROUNDING = 1e-12


def needs_table() -> InputError:
    """The error of a tool that meets a call of a classical function, which only the sparse sampler can follow."""
    return InputError(
        f"This needs a classical function as a table, which is limited to {MAX_TABULATED_BITS} measured bits. These "
        "circuits call it instead, so only the sparse simulator can run them. Or pass the party program itself to "
        "run_stages, distribution or verify."
    )


class _ParsedCondition(NamedTuple):
    """The condition of an `if` block, with the literal that it was found to be."""

    condition: QiskitCondition
    literal: int


class CircuitParser:
    """Reads circuits into one `Logic`, so that equal conditions have equal literals."""

    def __init__(self, logic: Logic | None = None, with_calls: bool = False) -> None:
        """Unless `with_calls` is set, a circuit that calls a classical function is refused."""
        self.logic = logic or Logic()
        self._with_calls = with_calls
        self._clbit_labels: dict[Clbit, int] = {}
        # Conditions are large, and mostly repeat the last one, or the one that the last circuit had at that position.
        self._last_condition: _ParsedCondition | None = None
        self._condition_at: dict[int, _ParsedCondition] = {}
        self._matrices: dict[int, tuple[object, GateMatrix]] = {}
        """By the id of a gate or its array: that object, so that the id stays its own, and its matrix."""

    def read(self, circuit: QuantumCircuit, labels: Sequence[int] | None = None) -> Listing:
        """The circuit's actions. They name each clbit by its entry in `labels`, which by default is its index."""
        clbit_labels = dict(zip(circuit.clbits, labels or range(circuit.num_clbits), strict=True))
        if clbit_labels != self._clbit_labels:
            self._clbit_labels = clbit_labels
            self._last_condition = None
            self._condition_at = {}
        qubit_indices = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        actions: list[Action] = []
        for position, instruction in enumerate(circuit.data):
            actions += self._actions_of(instruction, position, qubit_indices, TRUE)
        return Listing(actions, self.logic)

    def matrix_of(self, gate: Gate | CircuitInstruction) -> GateMatrix:
        """The matrix of a gate, which is worked out once for each gate object."""
        if gate.name in STANDARD_GATES:  # Aer too goes by the name.
            return _standard_matrix(gate.name, tuple(gate.params))
        gate = getattr(gate, "operation", gate)
        if not isinstance(gate, Gate):
            raise InputError(f"Cannot follow the instruction {gate.name!r}. Use gates, measure, reset and if_test.")
        source = gate.params[0] if gate.name == "unitary" else gate
        if id(source) not in self._matrices:
            entries = _nearest_unitary(gate.name, Operator(source).data)
            self._matrices[id(source)] = source, GateMatrix.of(entries)
        _, matrix = self._matrices[id(source)]
        return matrix

    def _actions_of(
        self, instruction: CircuitInstruction, position: int, qubit_indices: Mapping[Qubit, int], condition: int
    ) -> Sequence[Action]:
        """The actions of one instruction, which stands in a block with this condition, or outside any if it is TRUE."""
        name = instruction.name
        qubits = tuple([qubit_indices[qubit] for qubit in instruction.qubits])
        if name in ("measure", "reset", "store", "if_else") and condition != TRUE:
            raise InputError(f"Cannot follow {name!r} inside a conditional. Move it out.")
        if name in ("barrier", "delay"):
            return []
        if name == "measure":
            return [Measurement(position, qubits[0], self._clbit_labels[instruction.clbits[0]])]
        if name == "reset":
            return [Reset(position, qubits[0])]
        if name == "store":
            store = instruction.operation
            value = self._literal_of(store.rvalue)
            return [Store(position, self._clbit_labels[store.lvalue.var], value)]
        if name == CALL and not qubits:
            return [self._call(instruction, position, condition)]
        if name == "if_else":
            return list(self._actions_in_blocks(instruction, position, qubits))
        is_send = instruction.label in (SEND, LOOP_SEND)
        return [Unitary(position, name, qubits, self.matrix_of(instruction), condition, is_send)]

    def _call(self, instruction: CircuitInstruction, position: int, condition: int) -> SubroutineCall:
        """The action of an instruction whose first clbits are a function's arguments, and the others its results."""
        if not self._with_calls or condition != TRUE:
            raise needs_table()
        call = instruction.operation
        clbits = tuple(self._clbit_labels[clbit] for clbit in instruction.clbits)
        return SubroutineCall(position, call.subroutine, clbits[: call.arguments], clbits[call.arguments :])

    def _actions_in_blocks(self, if_else: CircuitInstruction, position: int, qubits: Sequence[int]) -> Iterator[Action]:
        """The actions of an `if` block under its condition, and those of any `else` block under the opposite."""
        operation = if_else.operation
        condition = self._literal_of_condition(operation.condition, position)
        for block, block_condition in zip(operation.blocks, (condition, condition ^ 1), strict=False):
            qubit_indices = dict(zip(block.qubits, qubits, strict=True))
            for instruction in block.data:
                yield from self._actions_of(instruction, position, qubit_indices, block_condition)

    def _literal_of_condition(self, condition: QiskitCondition, position: int) -> int:
        """The literal of an `if` block's condition, which is not parsed again if it repeats a recent one."""
        for parsed in (self._last_condition, self._condition_at.get(position)):
            if parsed is not None and parsed.condition == condition:
                break
        else:
            parsed = _ParsedCondition(condition, self._literal_of(condition))
        self._last_condition = parsed
        self._condition_at[position] = parsed
        return parsed.literal

    def _literal_of(self, node: QiskitCondition) -> int:
        """The literal of one of Qiskit's classical expressions. A literal is negated by flipping its lowest bit."""
        if isinstance(node, tuple):
            return self._literal_of_equality(*node)
        if isinstance(node, expr.Var) and isinstance(node.var, Clbit):
            return self.logic.variable(self._clbit_labels[node.var])
        if isinstance(node, expr.Value) and node.value in (0, 1):
            return int(node.value)
        if isinstance(node, expr.Unary):
            return self._literal_of(node.operand) ^ 1
        if isinstance(node, expr.Binary):
            match node.op.name:
                case "BIT_AND" | "LOGIC_AND":
                    return self.logic.both(self._literal_of(node.left), self._literal_of(node.right))
                case "BIT_OR" | "LOGIC_OR":
                    return self.logic.either(self._literal_of(node.left), self._literal_of(node.right))
                case "BIT_XOR" | "NOT_EQUAL":
                    return self.logic.xor(self._literal_of(node.left), self._literal_of(node.right))
                case "EQUAL":
                    return self.logic.xor(self._literal_of(node.left), self._literal_of(node.right)) ^ 1
        raise InputError(f"Cannot follow the condition {str(node)[:80]}. Build it from single clbits with & | ^ ~.")

    def _literal_of_equality(self, target: Clbit | ClassicalRegister, value: int) -> int:
        """The literal that is true if a clbit or a register holds this value, lowest bit first."""
        clbits = [target] if isinstance(target, Clbit) else list(target)

        def differs(place: int) -> int:
            wanted = int(value) >> place & 1
            return self.logic.variable(self._clbit_labels[clbits[place]]) ^ wanted

        any_differs = self.logic.combine(OR, map(differs, range(len(clbits))))
        return any_differs ^ 1


@lru_cache(maxsize=1024)
def _standard_matrix(name: str, parameters: tuple[float, ...]) -> GateMatrix:
    """The matrix of one of Qiskit's own gates."""
    entries = STANDARD_GATES[name].base_class(*parameters).to_matrix()
    # The sine of a tiny angle is as small as the rounding in the cosine of π/2, but it is meant.
    is_tiny = facts_of(name).tilts_by_first_angle and 0 < abs(parameters[0]) < 10 * ROUNDING
    return GateMatrix.of(entries, rounding=0.0 if is_tiny else ROUNDING)


def _nearest_unitary(name: str, entries: Complex) -> Complex:
    """The unitary that is nearest to a matrix, which must be close to one.

    Qiskit takes a matrix that is given to a few digits, but only a true unitary keeps the sum of the chances at 1.
    """
    # U†U is tried on one vector of no special form, since the whole product would take long for a wide gate.
    probe = np.exp(1j * np.arange(1, len(entries) + 1) ** 2)
    image = np.einsum("ij,j->i", entries, probe)  # BLAS would take longer to wake its threads.
    conjugate_of_return = np.einsum("i,ij->j", image.conj(), entries)
    defect = np.abs(conjugate_of_return - probe.conj()).max()
    if not defect < _MOST_DEFECT_OF_A_UNITARY:  # Also if it is NaN.
        raise InputError(f"The matrix of the gate {name!r} is not unitary. Give one that is.")
    if defect < _DEFECT_OF_ROUNDING:
        return entries
    left, _, right = np.linalg.svd(entries)
    return left @ right
