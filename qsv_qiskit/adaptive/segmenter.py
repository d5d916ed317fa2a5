"""Build the circuits of a run that reads measured bits while it holds qubits.

Such a run is simulated piece by piece. Its operations are cut into *chunks* wherever the parties read, and each chunk
becomes a *segment*: a circuit on all qubits so far, which starts from the state that the last segment has left.

The parties' operations act on qubits of their own, and are *placed* by giving each such qubit a *slot*, which is one
qubit of the circuit and may be used again. Each measured bit is a *variable* of the run's `Logic`, the table of the
expressions on which gates are conditioned. A *store* saves the value of an expression as another variable, so that a
large condition can be written in pieces.
"""

from collections.abc import Callable, Mapping, Sequence

from qiskit.circuit import Clbit, Gate, QuantumCircuit, Qubit

from ..backends.segments import Segment
from ..compiler.emit import emit
from ..compiler.layout import Sites
from ..compiler.placement import Placed, Placer, Slot
from ..compiler.schedule import Schedule
from ..compiler.stores import with_stores
from ..compiler.trace import Kind, Op
from ..network.model import Network
from ..party.host import Wire
from ..party.logic import Logic


class Segmenter:
    """Turns the chunks of one run into segments, and keeps each qubit in its place from one to the next.

    Args:
        first_ops: What comes before the first chunk: the preparation of a preshared state.
        stand_in: Gives what the simulator wants in the circuit in place of a gate.
        schedule: Puts the operations of a chunk in order.
    """

    def __init__(
        self,
        network: Network,
        logic: Logic,
        first_ops: Sequence[Op],
        stand_in: Callable[[Gate], Gate],
        schedule: Callable[[Network, Sequence[Op]], Schedule],
    ) -> None:
        """Start with no chunk placed. The class describes the arguments."""
        self._network = network
        self._logic = logic
        self._first_ops = first_ops
        self._stand_in = stand_in
        self._schedule = schedule
        self._placer = Placer(network, reuse=True)
        self._chunks_placed = 0
        self._sends_of_pairs: list[Op] = []

    def last_segment(self, chunks: Sequence[list[Op]], forced: Mapping[int, int]) -> Segment:
        """Build the segment of the last chunk. `forced` has the outcomes of some measurements, by variable.

        Earlier chunks that are new here have been simulated on the path from which this run was forked. They are
        placed all the same, to learn where their qubits are.
        """
        for chunk in chunks[self._chunks_placed :]:
            self._place(chunk)
        self._chunks_placed = len(chunks)
        return self._build(self._placer.placed, forced)

    def _place(self, chunk: list[Op]) -> None:
        """Give the chunk's qubits their slots, and leave just its instructions in the placer."""
        self._placer.placed.clear()
        self._sends_of_pairs += [op for op in chunk if op.pair]
        ops = with_stores(chunk, self._logic)  # A store comes before each condition that is too large.
        schedule = self._schedule(self._network, ops)
        for op in self._first_ops:  # Only the first chunk has any.
            self._placer.place(round_number=1, op=op)
        self._first_ops = []
        for round_number, op in schedule:
            self._placer.place(round_number, op)

    def _build(self, instructions: Sequence[Placed], forced: Mapping[int, int]) -> Segment:
        """Write the placed instructions as a circuit, and wrap it as a segment.

        Its first clbits are for the variables that its conditions take from earlier segments, and for those that it
        stores. The clbits of its own measurements follow.
        """
        ops = [instruction.op for instruction in instructions]
        measured = [op.variable for op in ops if op.kind is Kind.MEASURE]
        stored = [op.variable for op in ops if op.kind is Kind.STORE]
        conditions = {op.literal for op in ops}  # For a store, the expression that it saves.
        in_conditions = self._logic.support(*conditions)  # The variables that occur in them.
        earlier = sorted({*in_conditions, *stored}.difference(measured))

        qubit_of_slot = {slot: Qubit() for slot in self._placer.placement.slots}
        clbit_of_variable = {variable: Clbit() for variable in (*earlier, *measured)}
        circuit = QuantumCircuit([*qubit_of_slot.values(), *clbit_of_variable.values()], name="segment")
        emit(circuit, self._with_stand_ins(instructions), self._logic, qubit_of_slot, clbit_of_variable)

        qubit_owners = [slot.party for slot in qubit_of_slot]
        send_ports = [instruction.op.port for instruction in instructions if instruction.is_send]
        return Segment(
            circuit=circuit,
            network=self._network,
            sites=Sites(qubit_owners, send_ports, coins=()),  # Where noise on the links can strike.
            logic=self._logic,
            labels=list(clbit_of_variable),
            forced=forced,
            earlier=len(earlier),  # How many clbits come before those that it measures.
            has_gates_in_parts=any(op.is_decomposed for op in ops),  # Whether a larger gate was broken down.
            rounds=[instruction.round for instruction in instructions],
            pair_sends=self._placer.pair_sends(self._qubit_index()),
            spoilt_pairs=self._spoilt_pairs(),
        )

    def qubits_of(self, wires: Sequence[Wire]) -> list[int]:
        """Where these wires are, among the qubits of the last segment."""
        qubit_index = self._qubit_index()
        return [qubit_index[self._placer.slot_of[wire]] for wire in wires]

    def _qubit_index(self) -> dict[Slot, int]:
        return {slot: index for index, slot in enumerate(self._placer.placement.slots)}

    def _spoilt_pairs(self) -> set[tuple[int, ...]]:
        """The names of the pairs that were the links' own when one half was sent, and no longer are."""
        return {op.pair_name for op in self._sends_of_pairs if op.pair and not op.pair.is_made_by_a_link}

    def _with_stand_ins(self, instructions: Sequence[Placed]) -> list[Placed]:
        """The instructions, with each gate replaced by what the simulator wants for it."""
        replaced = []
        for instruction in instructions:
            if instruction.op.gate:
                instruction = instruction._replace(operation=self._stand_in(instruction.operation))
            replaced.append(instruction)
        return replaced
