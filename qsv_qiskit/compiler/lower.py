"""Build the Qiskit circuit of a schedule, with its layout and its decoder.

The *trace* is the record of the parties' operations, and the *schedule* is the order chosen for them. The `Placer`
puts each of the program's qubits into a *slot*, which is a qubit of the circuit. The *layout* says who owns what, and
the *decoder* computes the parties' outputs from clbits.

A *variable* of the trace is a bit that is measured, *stored* (computed by the circuit from other bits), or given by a
*call* (an instruction that runs a classical function). Each gets a clbit of its own in a register of its party, such as
`p0_m`, so no clbit is written twice. A variable is known by its *label*, and a *literal* is an int that names an
expression over variables (party/logic.py).
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from qiskit.circuit import ClassicalRegister, Gate, QuantumCircuit

from ..party.bits import literal_of
from ..party.host import Qubit, Role, Wire, wire_of
from ..party.logic import Logic
from ..party.preshared import INPUT, REFERENCE
from ..results.decoder import Decoder
from ..support.values import leaves
from .classical.calls import CallInstruction, ClassicalCall
from .emit import Gap, emit, instruction_of
from .layout import Holding, Layout
from .placement import PairSend, Placed, Placement, Placer, Slot
from .schedule import Schedule
from .trace import NO_VARIABLE, Kind, Op, Trace


@dataclass(frozen=True)
class Template:
    """A circuit with a gap for each tunable gate, from which the circuit of each setting is made.

    A *tunable* gate is a function from a *setting*, such as an angle, to a gate. Settings go by their index.
    """

    outline: QuantumCircuit
    """The circuit, with a barrier in each gap."""
    gaps: list[Gap]
    layout: Layout
    decoder: Decoder
    given: list[int]
    """Literals of the decoder that must be true in a shot, if the circuit was recorded for certain outcomes only."""
    calls: Mapping[int, ClassicalCall] = field(default_factory=dict)
    """The calls of classical functions, by the position of their instructions."""
    clbit_of_label: Mapping[int, int] = field(default_factory=dict)
    """The index of the clbit of each variable of the trace."""
    pair_sends: Mapping[int, PairSend] = field(default_factory=dict)
    """The sends of Bell pairs that stand for the links' own, by position."""

    def gates(self, setting: int) -> dict[int, Gate]:
        """Return the gate that goes at each gap's position, for the setting with this index."""
        return {gap.position: gap.tuned.gates[setting] for gap in self.gaps}

    def circuit(self, name: str, setting: int) -> QuantumCircuit:
        """Build the circuit of the setting with this index."""
        circuit = self.outline.copy_empty_like(name)
        circuit.compose(self.outline, inplace=True, copy=False)  # A plain copy would clone every send.
        for gap in self.gaps:
            barrier = circuit.data[gap.position]
            circuit.data[gap.position] = instruction_of(gap.tuned.gates[setting], barrier.qubits, gap.condition)
        # The outline may be shared with another template, whose calls it then holds.
        for position, call in self.calls.items():
            operation = CallInstruction(call, arguments=len(call.variables), results=len(call.labels))
            circuit.data[position] = circuit.data[position].replace(operation)
        return circuit


class _Clbits(NamedTuple):
    """The clbits of a circuit."""

    registers: list[ClassicalRegister]
    writers: list[Op]
    """The operation that writes each clbit."""
    index_of_label: dict[int, int]


def lower(trace: Trace, schedule: Schedule, reuse: bool) -> Template:
    """Turn a trace's operations, in the order of `schedule`, into a circuit. With `reuse`, qubits are used again."""
    placer = Placer(trace.setup.network, reuse)
    for op in trace.first_ops:  # They prepare the qubits that exist before the first round.
        placer.place(round_number=1, op=op)
    preparing_instructions = len(placer.placed)
    preshared_slots = list(placer.placement.slots)
    for round_number, op in schedule:
        placer.place(round_number, op)

    quantum_registers, qubit_of = placer.placement.registers()
    clbits = _assign_clbits(trace.ops, placer.placement)
    circuit = QuantumCircuit(*quantum_registers, *clbits.registers)
    clbit_of = {label: circuit.clbits[index] for label, index in clbits.index_of_label.items()}
    gaps = emit(circuit, placer.placed, trace.logic, qubit_of, clbit_of)

    qubit_index = {slot: index for index, slot in enumerate(qubit_of)}
    layout = Layout(
        qubit_owners=tuple(slot.party for slot in qubit_of),
        clbit_owners=tuple(op.party for op in clbits.writers),
        clbit_names=tuple(op.name for op in clbits.writers),
        measured=_measured_clbits(trace, clbits.index_of_label),
        round_ends=_round_ends(placer.placed, trace.rounds),
        steps=tuple(placed.op.step for placed in placer.placed),
        holdings=_holdings(placer, qubit_index),
        send_ports=tuple(placed.op.port for placed in placer.placed if placed.is_send),
        coins=tuple(clbit for clbit, op in enumerate(clbits.writers) if op.role is Role.COIN),
        released=tuple(clbit for clbit, op in enumerate(clbits.writers) if op.role is Role.RELEASE),
        returned=tuple(qubit_index[placer.slot_of[wire]] for wire in _returned_wires(trace)),
        preshared=tuple(qubit_index[slot] for slot in preshared_slots),
        prepared=preparing_instructions,
        notes=trace.setup.notes,
    )
    calls = {position: placed.op.call for position, placed in enumerate(placer.placed) if placed.op.call}
    decoder, given = _decoder_and_given(trace, clbits.index_of_label)
    return Template(circuit, gaps, layout, decoder, given, calls, clbits.index_of_label, placer.pair_sends(qubit_index))


def _returned_wires(trace: Trace) -> list[Wire]:
    """Return the qubits in the outputs, party by party. If the input qubits have references, those follow.

    A gate on the qubits of Bob and Alice, in that order, leaves its results in that order too. So where every party
    returns as many qubits as it was given, these take the places of its input qubits.
    """
    wires_by_party = [[wire_of(leaf) for leaf in leaves(output) if isinstance(leaf, Qubit)] for output in trace.outputs]
    returned = [wire for wires in wires_by_party for wire in wires]
    references = [wire for op in trace.first_ops if op.name == REFERENCE for wire in op.wires]
    if not references:
        return returned
    assert trace.setup.initial_qubits is not None
    input_holders = trace.setup.initial_qubits.holders_of(INPUT)
    output_holders = [party for party, wires in enumerate(wires_by_party) for _ in wires]
    if sorted(input_holders) == output_holders:
        returned = [wires_by_party[party].pop(0) for party in input_holders]
    return returned + references


def _assign_clbits(ops: Sequence[Op], placement: Placement) -> _Clbits:
    """Give each variable a clbit, with a register for each party, name and kind of operation that writes it."""
    writing_ops = [op for op in ops if op.variable != NO_VARIABLE]
    # Stored clbits come first: under noise, Aer forgets those that lie above the last measured one.
    writing_ops.sort(key=lambda op: (op.kind is Kind.MEASURE, op.party))
    ops_by_register = defaultdict(list)
    for op in writing_ops:
        ops_by_register[op.party, op.name, op.kind].append(op)

    registers = []
    writers: list[Op] = []
    for (party, name, _), ops_of_register in ops_by_register.items():
        unique_name = placement.unique_name(party, name)
        registers.append(ClassicalRegister(len(ops_of_register), f"p{party}_{unique_name}"))
        writers += ops_of_register
    index_of_label = {op.variable: index for index, op in enumerate(writers)}
    return _Clbits(registers, writers, index_of_label)


def _measured_clbits(trace: Trace, clbit_of_label: Mapping[int, int]) -> tuple[tuple[int, ...], ...]:
    """Return each party's measured clbits, in the order of its program and not that of the schedule."""
    clbits_by_party: list[list[int]] = [[] for _ in trace.setup.inputs]
    for op in trace.ops:
        if op.kind is Kind.MEASURE:
            clbits_by_party[op.party].append(clbit_of_label[op.variable])
    return tuple(map(tuple, clbits_by_party))


def _round_ends(instructions: Sequence[Placed], rounds: int) -> tuple[int, ...]:
    """Return the number of instructions up to the end of each round.

    There is at least one round, and one more than the protocol's `rounds` if instructions follow its last.
    """
    last_busy_round = instructions[-1].round if instructions else 1
    sizes = [0] * max(rounds, last_busy_round, 1)
    for placed in instructions:
        sizes[placed.round - 1] += 1
    return tuple(accumulate(sizes))


def _holdings(placer: Placer, qubit_index: Mapping[Slot, int]) -> tuple[Holding, ...]:
    """List each *stay*, which is the time of one of the program's qubits in one slot, with the slot's index.

    One that never ends lasts beyond the last instruction.
    """
    beyond_the_end = len(placer.placed) + 1
    return tuple(
        Holding(stay.slot.party, stay.name, qubit_index[stay.slot], stay.start, stay.end or beyond_the_end)
        for stay in placer.holdings
    )


def _decoder_and_given(trace: Trace, clbit_of_label: Mapping[int, int]) -> tuple[Decoder, list[int]]:
    """Rewrite the trace's outputs and its `given` bits as expressions whose variables are the circuit's clbits.

    A device does not return stored clbits, so each stored variable is replaced by the expression that it holds.
    `adopt` and `moved` copy expressions into the new `Logic`, with `substitute(label)` in place of each variable.
    """
    logic = Logic()
    literal_of_label = {}
    for op in trace.ops:
        if op.kind in (Kind.MEASURE, Kind.RESULT):
            literal_of_label[op.variable] = logic.variable(clbit_of_label[op.variable])
    substitute = literal_of_label.__getitem__
    for op in trace.ops:
        if op.kind is Kind.STORE:
            new_literals = logic.adopt(trace.logic, [op.literal], substitute)
            literal_of_label[op.variable] = new_literals[op.literal]

    given = logic.adopt(trace.logic, map(literal_of, trace.given), substitute)
    decoder = Decoder.of(trace.logic, trace.outputs).moved(logic, substitute)
    return decoder, list(given.values())
