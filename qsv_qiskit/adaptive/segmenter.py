"""The circuits of a run that reads: one for what the parties do between two reads."""

from collections.abc import Callable, Mapping, Sequence

from qiskit.circuit import Clbit, Gate, QuantumCircuit, Qubit

from ..backends.segments import Segment
from ..compiler.emit import emit
from ..compiler.layout import Sites
from ..compiler.placement import Placed, Placer
from ..compiler.schedule import Schedule
from ..compiler.stores import with_stores
from ..compiler.trace import Kind, Op
from ..network.model import Network
from ..party.logic import Logic


class Segmenter:
    """Keeps each qubit's place from one segment to the next."""

    def __init__(
        self,
        network: Network,
        logic: Logic,
        first_ops: Sequence[Op],
        stand_in: Callable[[Gate], Gate],
        order: Callable[[Network, Sequence[Op]], Schedule],
    ) -> None:
        self._network, self._logic, self._stand_in = network, logic, stand_in
        self._placer = Placer(network, reuse=True)
        self._first_ops, self._order = first_ops, order
        self._chunks_placed = 0

    def last_of(self, chunks: Sequence[list[Op]], forced: Mapping[int, int]) -> Segment:
        for chunk in chunks[self._chunks_placed :]:
            self._placer.placed.clear()
            schedule = self._order(self._network, with_stores(chunk, self._logic))
            for number, op in [*((1, op) for op in self._first_ops), *schedule]:
                self._placer.place(number, op)
            self._first_ops = []
        self._chunks_placed = len(chunks)
        return self._built(self._placer.placed, forced)

    def _built(self, placed: Sequence[Placed], forced: Mapping[int, int]) -> Segment:
        literals = {each.op.literal for each in placed}
        new = [each.op.variable for each in placed if each.op.kind is Kind.MEASURE]
        stored = [each.op.variable for each in placed if each.op.kind is Kind.STORE]
        earlier = sorted({*self._logic.support(*literals), *stored}.difference(new))
        qubit_of = {slot: Qubit() for slot in self._placer.placement.slots}
        clbit_of = {label: Clbit() for label in (*earlier, *new)}
        circuit = QuantumCircuit([*qubit_of.values(), *clbit_of.values()], name="segment")
        light = [each._replace(operation=self._stand_in(each.operation)) if each.op.gate else each for each in placed]
        emit(circuit, light, self._logic, qubit_of, clbit_of)
        sites = Sites([slot.party for slot in qubit_of], [each.op.port for each in placed if each.is_send], ())
        has_parts = any(each.op.is_a_part for each in placed)
        labels, rounds = list(clbit_of), [each.round for each in placed]
        return Segment(circuit, self._network, sites, self._logic, labels, forced, len(earlier), has_parts, rounds)
