"""Rid a transpiled circuit of shapes that IBM's rules do not forbid, but that its documentation never shows.

They are an empty block in a conditional, a condition on a bit that nothing has written, and a bit of a register that is
never measured. No outcome's chance changes.
"""

from qiskit.circuit import CircuitInstruction, Clbit, IfElseOp, Measure, QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.controlflow import condition_resources, node_resources
from qiskit.transpiler import Target

from ...compiler.emit import circuit_like
from ...exporting.rewriting import condition_of


def without_empty_blocks(circuit: QuantumCircuit) -> QuantumCircuit:
    """Drop each empty block of a conditional, and the conditional if it has no other.

    The transpiler leaves one where a conditioned gate turns out to do nothing, as a rotation by 0 does.
    """
    tidied = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name != "if_else":
            tidied._append(instruction)
        elif (conditional := _with_full_blocks(instruction)) is not None:
            tidied._append(conditional)
    return tidied


def _with_full_blocks(conditional: CircuitInstruction) -> CircuitInstruction | None:
    """The conditional with only its blocks that do something, or None if none does."""
    blocks = conditional.operation.blocks
    full_blocks = [block for block in blocks if block.data]
    if len(full_blocks) == len(blocks):
        return conditional
    if not full_blocks:
        return None
    condition = condition_of(conditional)
    if not blocks[0].data:  # Only the `else` is left.
        condition = expr.logic_not(condition)
    return conditional.replace(operation=IfElseOp(condition, full_blocks[0]))


def with_every_bit_measured(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Begin with the measurement of a qubit in |0⟩ into each bit that is never measured, or read before it is written.

    Such a bit held 0 at the start anyway. To take it out of its register instead would shift the other bits, so that a
    key of the counts could no longer be given to `decode`.
    """
    bits_to_fill = _bits_without_measurement(circuit)
    if not bits_to_fill:
        return circuit
    qubit = circuit.qubits[_spare_qubit(circuit, target)]
    measurements = [CircuitInstruction(Measure(), (qubit,), (clbit,)) for clbit in bits_to_fill]
    return circuit_like(circuit, [*measurements, *circuit.data])


def _bits_without_measurement(circuit: QuantumCircuit) -> list[Clbit]:
    """The clbits that are never measured, or that are read before anything is written to them."""
    written: set[Clbit] = set()
    measured: set[Clbit] = set()
    read_too_early: set[Clbit] = set()
    for instruction in circuit.data:
        read_too_early.update(clbits_read_by(instruction) - written)
        written.update(clbits_written_by(instruction))
        if instruction.name == "measure":
            measured.update(instruction.clbits)
    return [clbit for clbit in circuit.clbits if clbit not in measured or clbit in read_too_early]


def _spare_qubit(circuit: QuantumCircuit, target: Target) -> int:
    """The qubit with the best readout among those that the circuit leaves idle, or among all if it uses all."""
    used = {circuit.find_bit(qubit).index for instruction in circuit.data for qubit in instruction.qubits}
    readable = [qubit for qubit in range(circuit.num_qubits) if target.instruction_supported("measure", (qubit,))]

    def readout_error(qubit: int) -> float:
        return getattr(target["measure"].get((qubit,)), "error", None) or 0.0

    idle = [qubit for qubit in readable if qubit not in used]
    return min(idle or readable, key=readout_error)


def clbits_read_by(instruction: CircuitInstruction) -> set[Clbit]:
    """The clbits in the condition of a conditional, or in the value of a store."""
    if instruction.name == "if_else":
        resources = condition_resources(instruction.operation.condition)
    elif instruction.name == "store":
        resources = node_resources(instruction.operation.rvalue)
    else:
        return set()
    return set(resources.clbits).union(*resources.cregs)


def clbits_written_by(instruction: CircuitInstruction) -> set[Clbit]:
    """The clbit of a measurement or a store."""
    if instruction.name == "store":
        return set(node_resources(instruction.operation.lvalue).clbits)
    return set(instruction.clbits) if instruction.name == "measure" else set()
