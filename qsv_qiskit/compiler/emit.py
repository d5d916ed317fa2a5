"""Write placed operations into a Qiskit circuit."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from qiskit.circuit import Barrier, CircuitInstruction, Clbit, IfElseOp, Instruction, QuantumCircuit, Qubit, Store
from qiskit.circuit.classical import expr

from ..party.gates import Tuned
from ..party.logic import TRUE, XOR, Logic
from .classical.calls import CallInstruction
from .placement import Placed, Slot
from .trace import Kind


class Condition(NamedTuple):
    test: expr.Expr
    clbits: list[Clbit]


class Gap(NamedTuple):
    """The place of a tunable gate."""

    position: int
    tuned: Tuned
    condition: Condition | None


def emit(
    circuit: QuantumCircuit,
    placed: Sequence[Placed],
    logic: Logic,
    qubit_of: Mapping[Slot, Qubit],
    clbit_of: Mapping[int, Clbit],
) -> list[Gap]:
    """One instruction for each operation; a barrier stands in each gap. `clbit_of` goes by the variables' labels."""
    conditions, gaps = _conditions(logic, {each.op.literal for each in placed}, clbit_of), []
    for position, (_, op, operation, slots) in enumerate(placed):
        qubits = [qubit_of[slot] for slot in slots]
        condition = conditions.get(op.literal)
        if op.kind is Kind.STORE:
            value = expr.lift(True) if condition is None else condition.test
            instruction = CircuitInstruction(Store(expr.lift(clbit_of[op.variable]), value))
        elif op.call is not None:
            arguments = [clbit_of[label] for literal in op.call.variables for label in logic.support(literal)]
            results = [clbit_of[label] for label in op.call.labels]
            call = CallInstruction(op.call, len(arguments), len(results))
            instruction = CircuitInstruction(call, (), [*arguments, *results])
        elif op.kind is Kind.MEASURE:
            instruction = CircuitInstruction(operation, qubits, [clbit_of[op.variable]])
        elif isinstance(operation, Tuned):
            gaps.append(Gap(position, operation, condition))
            instruction = CircuitInstruction(Barrier(len(qubits)), qubits)
        else:
            instruction = instruction_of(operation, qubits, condition)
        circuit._append(instruction)
    return gaps


def circuit_like(
    like: QuantumCircuit, instructions: Iterable[CircuitInstruction], name: str | None = None
) -> QuantumCircuit:
    """A circuit with the registers of `like`, and these instructions."""
    circuit = like.copy_empty_like(name)
    for instruction in instructions:
        circuit._append(instruction)
    return circuit


def instruction_of(gate: Instruction, qubits: Iterable[Qubit], condition: Condition | None) -> CircuitInstruction:
    qubits = list(qubits)
    if condition is None:
        return CircuitInstruction(gate, qubits)
    body = QuantumCircuit(qubits, condition.clbits)
    body._append(CircuitInstruction(gate, qubits))
    return CircuitInstruction(IfElseOp(condition.test, body), qubits, condition.clbits)


def _conditions(logic: Logic, literals: set[int], clbit_of: Mapping[int, Clbit]) -> dict[int, Condition]:
    """Balanced trees over single clbits: Aer misreads whole registers, and overflows on long chains."""

    def balanced(kind: str, terms: list[expr.Expr]) -> expr.Expr:
        if len(terms) == 1:
            return terms[0]
        join = expr.bit_xor if kind == XOR else expr.logic_or
        return join(balanced(kind, terms[: len(terms) // 2]), balanced(kind, terms[len(terms) // 2 :]))

    never = expr.lift(False)
    tests = logic.fold(literals - {TRUE}, never, lambda label: expr.lift(clbit_of[label]), expr.logic_not, balanced)
    return {
        literal: Condition(test, [clbit_of[label] for label in logic.support(literal)])
        for literal, test in tests.items()
    }
