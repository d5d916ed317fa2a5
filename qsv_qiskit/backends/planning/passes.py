"""Rewrite a compiled circuit to suit a chip. No outcome's chance changes.

In a compiled circuit each party has qubits of its own, and a *send* is a labelled swap from one of the sender's to one
of the receiver's. A chip has no parties, so a send can be made cheaper (`with_moves`) or left out
(`with_folded_sends`). The other passes drop needless work, or use what IBM's devices offer.
"""

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, Gate, Measure, QuantumCircuit, Qubit, Reset
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CXGate, UnitaryGate
from qiskit.transpiler import Target

from ...compiler.emit import Condition, instruction_of
from ...simulation.actions import LOOP_SEND, SEND
from .tidying import clbits_read_by, clbits_written_by


def with_moves(circuit: QuantumCircuit) -> QuantumCircuit:
    """Replace each send into a qubit that is still |0⟩ by two CNOTs, where a swap takes three."""
    rewritten = circuit.copy_empty_like()
    occupied: set[Qubit] = set()
    for instruction in circuit.data:
        if instruction.label == SEND and instruction.qubits[1] not in occupied:
            source, target = instruction.qubits
            rewritten._append(CircuitInstruction(CXGate(), (source, target)))
            rewritten._append(CircuitInstruction(CXGate(), (target, source)))
            occupied.discard(source)
            occupied.add(target)
        else:
            rewritten._append(instruction)
            _update_occupied(occupied, instruction)
    return rewritten


def _update_occupied(occupied: set[Qubit], instruction: CircuitInstruction) -> None:
    """Bring the set of the qubits that may not be in |0⟩ up to date after this instruction."""
    if instruction.name == "reset":
        occupied.difference_update(instruction.qubits)
    else:
        occupied.update(instruction.qubits)


def with_folded_sends(circuit: QuantumCircuit, most_qubits: int) -> QuantumCircuit:
    """Leave the sends out: a sent qubit stays where it is, and its receiver's gates go to it.

    So `h(a); send(a, b); measure(b)` becomes `h(q); measure(q)`. A qubit that would be reset is replaced by a fresh
    one, as long as the chip, which has `most_qubits`, has any.
    """
    folded = QuantumCircuit(*circuit.cregs, name=circuit.name)
    places = _Places(folded, most_qubits)
    last_use = _last_uses(circuit)
    for position, instruction in enumerate(circuit.data):
        if instruction.label in (SEND, LOOP_SEND):
            places.exchange(instruction.qubits)
        elif instruction.name != "reset":
            folded._append(_on_qubits(instruction, [places.of(qubit) for qubit in instruction.qubits]))
        is_last_measurement = instruction.name == "measure" and last_use[instruction.qubits[0]] == position
        if instruction.name == "reset" or is_last_measurement:
            places.free(instruction.qubits[0])
    return folded


class _Places:
    """Which qubit of a folded circuit holds the state of each qubit of the original. One in |0⟩ may have no place."""

    def __init__(self, folded: QuantumCircuit, most_qubits: int) -> None:
        self._folded = folded
        self._most_qubits = most_qubits
        self._place_of: dict[Qubit, Qubit] = {}
        self._spent: list[Qubit] = []
        """The places that are free but need a reset, the oldest first."""

    def of(self, qubit: Qubit) -> Qubit:
        """The qubit's place. If it has none, it gets a new one; or, once the chip is full, a spent one is reset."""
        if qubit in self._place_of:
            return self._place_of[qubit]
        if self._spent and self._folded.num_qubits >= self._most_qubits:
            place = self._spent.pop(0)
            self._folded._append(CircuitInstruction(Reset(), (place,)))
        else:
            place = Qubit()
            self._folded.add_bits([place])
        self._place_of[qubit] = place
        return place

    def exchange(self, qubits: tuple[Qubit, ...]) -> None:
        """Let the two qubits of a send trade places. A party's send to itself has one qubit, which keeps its place."""
        old_places = [self._place_of.pop(qubit, None) for qubit in qubits]
        for qubit, place in zip(reversed(qubits), old_places, strict=True):
            if place is not None:
                self._place_of[qubit] = place

    def free(self, qubit: Qubit) -> None:
        """Give up the place of a qubit whose state is no longer needed."""
        if qubit in self._place_of:
            self._spent.append(self._place_of.pop(qubit))


def _last_uses(circuit: QuantumCircuit) -> dict[Qubit, int]:
    """The position of the last instruction on each qubit."""
    return {qubit: position for position, instruction in enumerate(circuit.data) for qubit in instruction.qubits}


def without_idle_halves(circuit: QuantumCircuit) -> QuantumCircuit:
    """Turn each two-qubit matrix that leaves one qubit alone into a gate on the other.

    A qubit that nothing has touched then needs no place on the chip. Its measurement is left out, and its bit stays 0.
    """
    lighter = circuit.copy_empty_like()
    occupied: set[Qubit] = set()
    written: set[Clbit] = set()
    for instruction in map(_narrowed, circuit.data):
        reads_zero = instruction.name == "measure" and instruction.qubits[0] not in occupied
        if reads_zero and instruction.clbits[0] not in written:
            continue
        written.update(clbits_written_by(instruction))
        _update_occupied(occupied, instruction)
        lighter._append(instruction)
    return lighter


def with_decoupling(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Add dynamical decoupling: two X pulses on each qubit that waits while a conditional is decided."""
    last_use = _last_uses(circuit)
    decoupled = circuit.copy_empty_like()
    alive: dict[Qubit, None] = {}  # The qubits used since they were last measured, as a set that keeps its order.
    for position, instruction in enumerate(circuit.data):
        waiting = [qubit for qubit in alive if last_use[qubit] > position and qubit not in instruction.qubits]
        if instruction.name == "if_else" and waiting:
            _append_with_pulses(decoupled, instruction, waiting, f"wait_{position}", target)
        else:
            decoupled._append(instruction)
        alive.update(dict.fromkeys(instruction.qubits))
        if instruction.name.startswith("measure"):
            del alive[instruction.qubits[0]]
    return decoupled


def _append_with_pulses(
    circuit: QuantumCircuit, conditional: CircuitInstruction, waiting: list[Qubit], stretch_name: str, target: Target
) -> None:
    """Append a conditional, with X pulses on the waiting qubits at a quarter and at three quarters of its time.

    The Sampler's own option fails on dynamic circuits, so the pulses are placed with `stretch` delays. IBM's solver
    does not keep a stretch from being negative, and a conditional may take no time, as a Z does. So a fixed delay
    after the conditional makes room for the pulses.
    """
    quarter = circuit.add_stretch(stretch_name)
    circuit.barrier(*waiting, *conditional.qubits)
    circuit.delay(quarter, waiting)
    circuit.x(waiting)
    circuit.delay(expr.mul(quarter, 2), waiting)
    circuit.x(waiting)
    circuit.delay(quarter, waiting)

    circuit._append(conditional)
    longest_pulse = max(_pulse_seconds(target, circuit.find_bit(qubit).index) for qubit in waiting)
    if target.dt:
        circuit.delay(2 * target.seconds_to_dt(longest_pulse), conditional.qubits[0], "dt")
    else:
        circuit.delay(2 * longest_pulse, conditional.qubits[0], "s")
    circuit.barrier(*waiting, *conditional.qubits)


def _pulse_seconds(target: Target, qubit: int) -> float:
    """How long an X takes on this qubit, or 0 if the chip does not say."""
    properties = target.get("x", {}).get((qubit,))
    return getattr(properties, "duration", None) or 0.0


def without_stretches(circuit: QuantumCircuit) -> QuantumCircuit:
    """Drop the delays of a decoupled circuit, for a simulator that knows no timing. The pulses stay, with errors."""
    if not circuit.num_stretches:
        return circuit
    plain = circuit.copy_empty_like(vars_mode="drop")
    for instruction in circuit.data:
        if instruction.name != "delay":
            plain._append(instruction)
    return plain


def with_mid_circuit_measures(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Use `MidCircuitMeasure` wherever the qubit or the bit is used again; the stock pass misses the bit."""
    from qiskit_ibm_runtime.circuit import MidCircuitMeasure

    converted = circuit.copy()
    used_later: set[Qubit | Clbit] = set()
    for position, instruction in reversed(list(enumerate(circuit.data))):
        operands = (*instruction.qubits, *instruction.clbits)
        if instruction.name == "measure" and not used_later.isdisjoint(operands):
            qubit = circuit.find_bit(instruction.qubits[0]).index
            if target.instruction_supported("measure_2", (qubit,)):
                converted.data[position] = instruction.replace(operation=MidCircuitMeasure())
        if instruction.name != "barrier":
            used_later.update(operands, clbits_read_by(instruction))
    return converted


def with_plain_measures(circuit: QuantumCircuit) -> QuantumCircuit:
    """Undo `with_mid_circuit_measures`, for a simulator. None knows `MidCircuitMeasure`."""
    plain = circuit.copy()
    for position, instruction in enumerate(circuit.data):
        if instruction.name == "measure_2":
            plain.data[position] = instruction.replace(operation=Measure())
    return plain


def _narrowed(instruction: CircuitInstruction) -> CircuitInstruction:
    """The instruction on one qubit, if it is a two-qubit matrix that leaves the other alone; or else as it is."""
    gate, condition = _gate_and_condition(instruction)
    if gate is None or gate.name != "unitary" or gate.num_qubits != 2:
        return instruction
    (matrix,) = gate.params
    # In Qiskit's order, the first qubit is the right factor of a Kronecker product.
    on_first = matrix[:2, :2]
    if _are_equal(matrix, np.kron(np.eye(2), on_first)):
        return instruction_of(UnitaryGate(on_first), [instruction.qubits[0]], condition)
    on_second = matrix[::2, ::2]
    if _are_equal(matrix, np.kron(on_second, np.eye(2))):
        return instruction_of(UnitaryGate(on_second), [instruction.qubits[1]], condition)
    return instruction


def _are_equal(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two matrices differ by no more than rounding."""
    return np.allclose(first, second, rtol=0, atol=1e-14)


def _on_qubits(instruction: CircuitInstruction, qubits: list[Qubit]) -> CircuitInstruction:
    """The same instruction on other qubits. A conditional is built anew, since its body names its qubits too."""
    gate, condition = _gate_and_condition(instruction)
    if condition is None:
        return instruction.replace(qubits=qubits)
    return instruction_of(gate, qubits, condition)


def _gate_and_condition(instruction: CircuitInstruction) -> tuple[Gate | None, Condition | None]:
    """Take an instruction apart into its operation and its condition, if it has one.

    The compiler writes a conditional as one gate on all its qubits, with no `else`. Any other gives (None, None).
    """
    if instruction.name != "if_else":
        return instruction.operation, None
    body, *else_blocks = instruction.operation.blocks
    if else_blocks or len(body.data) != 1 or list(body.data[0].qubits) != body.qubits:
        return None, None
    return body.data[0].operation, Condition(instruction.operation.condition, list(instruction.clbits))
