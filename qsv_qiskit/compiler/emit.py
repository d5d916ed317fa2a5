"""Write placed operations into a Qiskit circuit, one instruction for each.

An operation names its condition by a *literal*, an int that stands for a Boolean expression in a `Logic`
(party/logic.py), and each bit by the *label* of its variable there. Here the labels become clbits, the literals become
Qiskit's classical expressions, and a gate with a condition becomes an `if` around that gate.

A `Placed` is an operation with its *slots*, which stand for qubits of the circuit. A STORE writes the value of its
literal to a clbit. A CALL runs a classical function, and itself writes the clbit of each RESULT.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, assert_never

from qiskit.circuit import Barrier, CircuitInstruction, Clbit, IfElseOp, Instruction, QuantumCircuit, Qubit, Store
from qiskit.circuit.classical import expr

from ..party.gates import Tuned
from ..party.logic import TRUE, XOR, Logic
from ..support.errors import InvariantError
from .classical.calls import CallInstruction, ClassicalCall
from .placement import Placed, Slot
from .trace import Kind


class Condition(NamedTuple):
    """A classical expression of Qiskit's, with the clbits that it reads."""

    test: expr.Expr
    clbits: list[Clbit]


class Gap(NamedTuple):
    """The place of a *tunable* gate, which differs between otherwise equal circuits according to their *setting*."""

    position: int
    """The index of the instruction."""
    tuned: Tuned
    """The gate for each setting."""
    condition: Condition | None
    party: int


def emit(
    circuit: QuantumCircuit,
    placed: Sequence[Placed],
    logic: Logic,
    qubit_of: Mapping[Slot, Qubit],
    clbit_of: Mapping[int, Clbit],
) -> list[Gap]:
    """Append an instruction to `circuit` for each placed operation, and return the gaps for tunable gates.

    A barrier stands in each gap. `clbit_of` goes by the variables' labels.
    """
    conditions = _conditions(logic, {entry.op.literal for entry in placed}, clbit_of)
    gaps = []
    for position, (_, op, operation, slots) in enumerate(placed):
        qubits = [qubit_of[slot] for slot in slots]
        condition = conditions.get(op.literal)  # None for the literal TRUE.
        match op.kind:
            case Kind.GATE:
                if isinstance(operation, Tuned):
                    gaps.append(Gap(position, operation, condition, op.party))
                    instruction = CircuitInstruction(Barrier(len(qubits)), qubits)
                else:
                    instruction = instruction_of(operation, qubits, condition)
            case Kind.SEND | Kind.NEW:  # The send itself, or the reset of a slot that was used before.
                instruction = CircuitInstruction(operation, qubits)
            case Kind.MEASURE:
                instruction = CircuitInstruction(operation, qubits, [clbit_of[op.variable]])
            case Kind.STORE:
                value = expr.lift(True) if condition is None else condition.test
                instruction = CircuitInstruction(Store(expr.lift(clbit_of[op.variable]), value))
            case Kind.CALL:
                assert op.call is not None
                instruction = _call_instruction(op.call, logic, clbit_of)
            case Kind.RESULT:
                raise InvariantError("The result of a call was placed, though the call itself writes its clbit.")
            case _:
                assert_never(op.kind)
        circuit._append(instruction)
    return gaps


def circuit_like(
    like: QuantumCircuit, instructions: Iterable[CircuitInstruction], name: str | None = None
) -> QuantumCircuit:
    """Return a circuit with the registers of `like`, and these instructions."""
    circuit = like.copy_empty_like(name)
    for instruction in instructions:
        circuit._append(instruction)
    return circuit


def instruction_of(gate: Instruction, qubits: Iterable[Qubit], condition: Condition | None) -> CircuitInstruction:
    """Return the instruction that applies a gate, within an `if` where there is a condition."""
    qubits = list(qubits)
    if condition is None:
        return CircuitInstruction(gate, qubits)
    body = QuantumCircuit(qubits, condition.clbits)
    body._append(CircuitInstruction(gate, qubits))
    return CircuitInstruction(IfElseOp(condition.test, body), qubits, condition.clbits)


def _call_instruction(call: ClassicalCall, logic: Logic, clbit_of: Mapping[int, Clbit]) -> CircuitInstruction:
    """Return the instruction of a call, which acts on the clbits of its arguments and then those of its results."""
    # `support` gives the labels in an expression. Each of a call's `variables` is a single stored bit.
    arguments = [clbit_of[label] for literal in call.variables for label in logic.support(literal)]
    results = [clbit_of[label] for label in call.labels]
    return CircuitInstruction(CallInstruction(call, len(arguments), len(results)), (), [*arguments, *results])


def _conditions(logic: Logic, literals: set[int], clbit_of: Mapping[int, Clbit]) -> dict[int, Condition]:
    """Translate each literal but TRUE, which needs no condition, into an expression of Qiskit's.

    The expressions are balanced trees over single clbits: Aer misreads whole registers, and overflows on long chains.
    """
    # `fold` builds each expression from its variables up, with these four in place of its own operations.
    tests = logic.fold(
        literals - {TRUE},
        false=expr.lift(False),
        variable=lambda label: expr.lift(clbit_of[label]),
        negate=expr.logic_not,
        combine=_balanced_tree,
    )
    conditions = {}
    for literal, test in tests.items():
        clbits = [clbit_of[label] for label in logic.support(literal)]
        conditions[literal] = Condition(test, clbits)
    return conditions


def _balanced_tree(kind: str, terms: list[expr.Expr]) -> expr.Expr:
    """Join terms by XOR or by OR, in a binary tree of the least depth."""
    if len(terms) == 1:
        return terms[0]
    join = expr.bit_xor if kind == XOR else expr.logic_or
    middle = len(terms) // 2
    return join(_balanced_tree(kind, terms[:middle]), _balanced_tree(kind, terms[middle:]))
