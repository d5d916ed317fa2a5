"""Build the Qiskit circuit of a schedule."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Gate,
    IfElseOp,
    Instruction,
    QuantumCircuit,
    Qubit,
    Store,
)
from qiskit.circuit.classical import expr

from ..party.bits import literal_of
from ..party.gates import Tuned
from ..party.host import Qubit as Held
from ..party.host import Role, wire_of
from ..party.logic import TRUE, XOR, Logic
from ..support.values import leaves
from .decoder import Decoder
from .layout import Holding, Layout
from .placement import Placement, Placer
from .schedule import Schedule
from .trace import Kind, Trace


class Condition(NamedTuple):
    test: expr.Expr
    clbits: list[Clbit]


@dataclass(frozen=True)
class Template:
    """A circuit with a gap for each tunable gate."""

    outline: QuantumCircuit
    gaps: list[tuple[int, Tuned, Condition | None]]
    layout: Layout
    decoder: Decoder
    given: list[int]
    """The trace's, as literals of the decoder."""

    def gates(self, setting: int) -> dict[int, Gate]:
        """The gate for each gap, by the number of the setting."""
        return {position: tuned.gates[setting] for position, tuned, _ in self.gaps}

    def circuit(self, name: str, setting: int) -> QuantumCircuit:
        circuit = self.outline.copy_empty_like(name)
        circuit.compose(self.outline, inplace=True, copy=False)  # A plain copy would clone every send.
        gates = self.gates(setting)
        for position, _, condition in self.gaps:
            circuit.data[position] = instruction_of(gates[position], circuit.data[position].qubits, condition)
        return circuit


def lower(trace: Trace, schedule: Schedule, reuse: bool) -> Template:
    parties = trace.setup.network.size
    placement = Placement(parties, reuse)
    placer = Placer(trace.setup.network, placement)
    for op in trace.first_ops:
        placer.place(1, op)
    prepared, preshared = len(placer.placed), list(placement.slots)
    for number, op in schedule:
        placer.place(number, op)
    registers, qubit_of = placement.registers()

    written = defaultdict(list)
    # Stored clbits come first: under noise, Aer forgets those that lie above the last measured one.
    for op in sorted((op for op in trace.ops if op.variable >= 0), key=lambda op: (op.kind is Kind.MEASURE, op.party)):
        written[op.party, op.name, op.kind].append(op)
    writers = [op for ops in written.values() for op in ops]
    clbit_index = {op.variable: index for index, op in enumerate(writers)}
    circuit = QuantumCircuit(
        *registers,
        *(
            ClassicalRegister(len(ops), f"p{party}_{placement.unique_name(party, name)}")
            for (party, name, _), ops in written.items()
        ),
    )
    clbit_of = {variable: circuit.clbits[index] for variable, index in clbit_index.items()}
    conditions = conditions_of(trace.logic, {op.literal for op in trace.ops}, clbit_of)

    gaps = []
    for position, (_, op, operation, slots) in enumerate(placer.placed):
        qubits = [qubit_of[slot] for slot in slots]
        condition = conditions.get(op.literal)
        if op.kind is Kind.STORE:
            value = conditions[op.literal].test
            instruction = CircuitInstruction(Store(expr.lift(clbit_of[op.variable]), value))
        elif op.kind is Kind.MEASURE:
            instruction = CircuitInstruction(operation, qubits, [clbit_of[op.variable]])
        elif isinstance(operation, Tuned):
            gaps.append((position, operation, condition))
            instruction = CircuitInstruction(Barrier(len(qubits)), qubits)
        else:
            instruction = instruction_of(operation, qubits, condition)
        circuit._append(instruction)

    sizes = [0] * max(trace.rounds, 1, *(placed.round for placed in placer.placed[-1:]))
    for placed in placer.placed:
        sizes[placed.round - 1] += 1
    measured: list[list[int]] = [[] for _ in range(parties)]
    for op in trace.ops:
        if op.kind is Kind.MEASURE:
            measured[op.party].append(clbit_index[op.variable])
    qubit_index = {slot: index for index, slot in enumerate(qubit_of)}
    layout = Layout(
        qubit_owners=tuple(slot.party for slot in qubit_of),
        clbit_owners=tuple(op.party for op in writers),
        clbit_names=tuple(op.name for op in writers),
        measured=tuple(map(tuple, measured)),
        round_ends=tuple(accumulate(sizes)),
        steps=tuple(placed.op.step for placed in placer.placed),
        holdings=tuple(
            Holding(stay.slot.party, stay.name, qubit_index[stay.slot], stay.start, stay.end or len(placer.placed) + 1)
            for stay in placer.holdings
        ),
        send_ports=tuple(placed.op.port for placed in placer.placed if placed.is_send),
        coins=tuple(clbit for clbit, op in enumerate(writers) if op.role is Role.COIN),
        released=tuple(clbit for clbit, op in enumerate(writers) if op.role is Role.RELEASE),
        returned=tuple(
            qubit_index[placer.slot_of[wire_of(each)]] for each in leaves(trace.outputs) if isinstance(each, Held)
        ),
        preshared=tuple(qubit_index[slot] for slot in preshared),
        prepared=prepared,
        notes=trace.setup.notes,
    )
    return Template(circuit, gaps, layout, *_decoder(trace, clbit_index))


def instruction_of(gate: Instruction, qubits: Iterable[Qubit], condition: Condition | None) -> CircuitInstruction:
    qubits = list(qubits)
    if condition is None:
        return CircuitInstruction(gate, qubits)
    body = QuantumCircuit(qubits, condition.clbits)
    body._append(CircuitInstruction(gate, qubits))
    return CircuitInstruction(IfElseOp(condition.test, body), qubits, condition.clbits)


def conditions_of(logic: Logic, literals: set[int], clbit_of: dict[int, Clbit]) -> dict[int, Condition]:
    """Balanced trees over single clbits: Aer misreads whole registers, and overflows on long chains."""

    def balanced(kind: str, terms: list[expr.Expr]) -> expr.Expr:
        if len(terms) == 1:
            return terms[0]
        join = expr.bit_xor if kind == XOR else expr.logic_or
        return join(balanced(kind, terms[: len(terms) // 2]), balanced(kind, terms[len(terms) // 2 :]))

    tests = logic.fold(literals - {TRUE}, None, lambda label: expr.lift(clbit_of[label]), expr.logic_not, balanced)
    return {
        literal: Condition(test, [clbit_of[label] for label in logic.support(literal)])
        for literal, test in tests.items()
    }


def _decoder(trace: Trace, clbit_index: dict[int, int]) -> tuple[Decoder, list[int]]:
    """A device does not return stored clbits, so outputs are written in measured ones alone."""
    logic = Logic()
    meaning = {op.variable: logic.variable(clbit_index[op.variable]) for op in trace.ops if op.kind is Kind.MEASURE}
    for op in trace.ops:
        if op.kind is Kind.STORE:
            meaning[op.variable] = logic.adopt(trace.logic, [op.literal], meaning.__getitem__)[op.literal]

    given = logic.adopt(trace.logic, map(literal_of, trace.given), meaning.__getitem__)
    return Decoder.of(trace.logic, trace.outputs).moved(logic, meaning.__getitem__), list(given.values())
