"""Build the Qiskit circuit of a schedule."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate

from qiskit.circuit import ClassicalRegister, Gate, QuantumCircuit

from ..party.bits import literal_of
from ..party.host import Qubit, Role, wire_of
from ..party.logic import Logic
from ..results.decoder import Decoder
from ..support.values import leaves
from .classical.calls import CallInstruction, ClassicalCall
from .emit import Gap, emit, instruction_of
from .layout import Holding, Layout
from .placement import Placer
from .schedule import Schedule
from .trace import Kind, Trace


@dataclass(frozen=True)
class Template:
    """A circuit with a gap for each tunable gate."""

    outline: QuantumCircuit
    gaps: list[Gap]
    layout: Layout
    decoder: Decoder
    given: list[int]
    """The trace's, as literals of the decoder."""
    calls: Mapping[int, ClassicalCall] = field(default_factory=dict)
    """By position."""
    clbit_of_label: Mapping[int, int] = field(default_factory=dict)
    """For each variable of the trace."""

    def gates(self, setting: int) -> dict[int, Gate]:
        """The gate for each gap, by the number of the setting."""
        return {position: tuned.gates[setting] for position, tuned, _ in self.gaps}

    def circuit(self, name: str, setting: int) -> QuantumCircuit:
        circuit = self.outline.copy_empty_like(name)
        circuit.compose(self.outline, inplace=True, copy=False)  # A plain copy would clone every send.
        gates = self.gates(setting)
        for position, _, condition in self.gaps:
            circuit.data[position] = instruction_of(gates[position], circuit.data[position].qubits, condition)
        for position, call in self.calls.items():
            old = circuit.data[position]
            circuit.data[position] = old.replace(CallInstruction(call, len(call.variables), len(call.labels)))
        return circuit


def lower(trace: Trace, schedule: Schedule, reuse: bool) -> Template:
    placer = Placer(trace.setup.network, reuse)
    placement = placer.placement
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
    gaps = emit(circuit, placer.placed, trace.logic, qubit_of, clbit_of)

    sizes = [0] * max(trace.rounds, 1, *(placed.round for placed in placer.placed[-1:]))
    for placed in placer.placed:
        sizes[placed.round - 1] += 1
    measured: list[list[int]] = [[] for _ in trace.setup.inputs]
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
            qubit_index[placer.slot_of[wire_of(each)]] for each in leaves(trace.outputs) if isinstance(each, Qubit)
        ),
        preshared=tuple(qubit_index[slot] for slot in preshared),
        prepared=prepared,
        notes=trace.setup.notes,
    )
    calls = {position: placed.op.call for position, placed in enumerate(placer.placed) if placed.op.call}
    return Template(circuit, gaps, layout, *_decoder(trace, clbit_index), calls, clbit_index)


def _decoder(trace: Trace, clbit_index: dict[int, int]) -> tuple[Decoder, list[int]]:
    """A device does not return stored clbits, so outputs are written in measured ones alone."""
    logic = Logic()
    returned = (op.variable for op in trace.ops if op.kind in (Kind.MEASURE, Kind.RESULT))
    meaning = {label: logic.variable(clbit_index[label]) for label in returned}
    for op in trace.ops:
        if op.kind is Kind.STORE:
            meaning[op.variable] = logic.adopt(trace.logic, [op.literal], meaning.__getitem__)[op.literal]

    given = logic.adopt(trace.logic, map(literal_of, trace.given), meaning.__getitem__)
    return Decoder.of(trace.logic, trace.outputs).moved(logic, meaning.__getitem__), list(given.values())
