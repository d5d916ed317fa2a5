"""The circuits of a run that reads: one for what the parties do between two reads."""

from collections.abc import Sequence
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Clbit, Gate, QuantumCircuit, Qubit, Store
from qiskit.circuit.classical import expr

from ..compiler.layout import Sites
from ..compiler.lower import conditions_of, instruction_of
from ..compiler.placement import Placed, Placement, Placer
from ..compiler.schedule import for_reuse
from ..compiler.stores import with_stores
from ..compiler.trace import Kind, Op
from ..network.model import Network
from ..party.logic import Logic

_WIDE = 4


class Segment(NamedTuple):
    circuit: QuantumCircuit
    """On all qubits so far. Its first clbits were measured earlier or are stored, and its conditions read them."""
    labels: list[int]
    """The variable of each clbit."""
    earlier: int
    sites: Sites
    has_gates_in_parts: bool


class _ByReference(Gate):  # type: ignore[misc]
    """A wide unitary whose matrix is no parameter, since Qiskit copies those into a circuit for each use."""

    def __init__(self, gate: Gate) -> None:
        super().__init__("unitary_by_reference", gate.num_qubits, [])
        self._gate = gate

    def __array__(self, dtype: object = None, copy: object = None) -> object:
        return self._gate.params[0]


class Segmenter:
    """Keeps each qubit's place from one segment to the next."""

    def __init__(self, network: Network, logic: Logic, first_ops: Sequence[Op], is_for_aer: bool) -> None:
        self._references: dict[int, Gate] | None = None if is_for_aer else {}
        self._network, self._logic = network, logic
        self._placement = Placement(network.size, reuse=True)
        self._placer = Placer(network, self._placement)
        self._first_ops = list(first_ops)
        self._chunks_placed = 0

    def last_of(self, chunks: Sequence[list[Op]]) -> Segment:
        for chunk in chunks[self._chunks_placed :]:
            self._placer.placed.clear()
            schedule = for_reuse(self._network, with_stores(chunk, self._logic))
            for number, op in [*((1, op) for op in self._first_ops), *schedule]:
                self._placer.place(number, op)
            self._first_ops = []
        self._chunks_placed = len(chunks)
        return self._built(self._placer.placed)

    def _light(self, gate: Gate) -> Gate:
        if self._references is None or gate.name != "unitary" or gate.num_qubits < _WIDE:
            return gate
        if id(gate) not in self._references:
            self._references[id(gate)] = _ByReference(gate)
        return self._references[id(gate)]

    def _built(self, placed: Sequence[Placed]) -> Segment:
        literals = {each.op.literal for each in placed}
        new = [each.op.variable for each in placed if each.op.kind is Kind.MEASURE]
        stored = [each.op.variable for each in placed if each.op.kind is Kind.STORE]
        earlier = sorted({*self._logic.support(*literals), *stored}.difference(new))
        qubit_of = {slot: Qubit() for slot in self._placement.slots}
        clbit_of = {label: Clbit() for label in (*earlier, *new)}
        circuit = QuantumCircuit([*qubit_of.values(), *clbit_of.values()], name="segment")
        conditions = conditions_of(self._logic, literals, clbit_of)
        for _, op, operation, slots in placed:
            qubits = [qubit_of[slot] for slot in slots]
            if op.kind is Kind.MEASURE:
                circuit._append(CircuitInstruction(operation, qubits, [clbit_of[op.variable]]))
            elif op.kind is Kind.STORE:
                circuit._append(
                    CircuitInstruction(Store(expr.lift(clbit_of[op.variable]), conditions[op.literal].test))
                )
            else:
                circuit._append(instruction_of(self._light(operation), qubits, conditions.get(op.literal)))
        sites = Sites([slot.party for slot in qubit_of], [each.op.port for each in placed if each.is_send], ())
        return Segment(circuit, list(clbit_of), len(earlier), sites, any(each.op.is_a_part for each in placed))
