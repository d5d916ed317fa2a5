"""Dynamical decoupling during feed-forward, whose length is not known in advance.

The Sampler's own option fails on dynamic circuits, so the pulses are placed with `stretch` delays.
"""

from qiskit.circuit import QuantumCircuit, Qubit
from qiskit.circuit.classical import expr


def with_decoupling(circuit: QuantumCircuit) -> QuantumCircuit:
    """Two X pulses on each qubit that waits while a conditional is decided, at a quarter and three quarters."""
    last_use = {qubit: position for position, instruction in enumerate(circuit.data) for qubit in instruction.qubits}
    decoupled = circuit.copy_empty_like()
    busy: dict[Qubit, None] = {}
    for position, instruction in enumerate(circuit.data):
        waiting = [qubit for qubit in busy if last_use[qubit] > position and qubit not in instruction.qubits]
        if instruction.name == "if_else" and waiting:
            quarter = decoupled.add_stretch(f"wait_{position}")
            decoupled.barrier(*waiting, *instruction.qubits)
            decoupled.delay(quarter, waiting)
            for pause in (expr.mul(quarter, 2), quarter):
                decoupled.x(waiting)
                decoupled.delay(pause, waiting)
            decoupled._append(instruction)
            decoupled.barrier(*waiting, *instruction.qubits)
        else:
            decoupled._append(instruction)
        busy.update(dict.fromkeys(instruction.qubits))
        if instruction.name.startswith("measure"):
            del busy[instruction.qubits[0]]
    return decoupled


def without_stretches(circuit: QuantumCircuit) -> QuantumCircuit:
    """For a simulator, which knows no timing. The pulses stay, with their errors."""
    if not circuit.num_stretches:
        return circuit
    plain = circuit.copy_empty_like(vars_mode="drop")
    for instruction in circuit.data:
        if instruction.name != "delay":
            plain._append(instruction)
    return plain
