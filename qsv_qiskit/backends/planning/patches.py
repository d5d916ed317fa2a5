"""Route a circuit with many wide conditionals on a small patch of its chip.

A conditional must undo its own swaps, and Qiskit's search for those takes a time that grows with the whole chip. A
circuit that was routed on a patch fits the chip as it is, so the transpiler only has to find the best place for it.
"""

import rustworkx as rx
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import CouplingMap, Target, generate_preset_pass_manager

_MOST_ENTRIES_ON_THE_WHOLE_CHIP = 4 * 8**2
"""The matrix entries of conditioned gates on three qubits or more, beyond which a circuit gets a patch.

The number of native gates that such a gate becomes grows as its matrix does.
"""


def patch_for(circuit: QuantumCircuit, target: Target) -> CouplingMap | None:
    """The middle of the chip, with half as many qubits again as the circuit; None if the whole chip will do."""
    widths = [len(instruction.qubits) for instruction in circuit.data if instruction.name == "if_else"]
    matrix_entries = sum(4**width for width in widths if width > 2)
    if matrix_entries <= _MOST_ENTRIES_ON_THE_WHOLE_CHIP:
        return None
    couplers = target.build_coupling_map()
    if couplers is None:  # Every pair of qubits is coupled.
        return None
    couplers = CouplingMap(sorted(couplers.get_edges()))
    couplers.make_symmetric()
    qubits = _qubits_from_the_middle(couplers)
    size = circuit.num_qubits * 3 // 2
    return couplers.reduce(qubits[:size]) if size < len(qubits) else None


def _qubits_from_the_middle(couplers: CouplingMap) -> list[int]:
    """The chip's qubits in the order of their distance from the most central one. Ties go by number."""
    closeness = rx.closeness_centrality(couplers.graph)
    middle = max(sorted(closeness), key=closeness.__getitem__)
    return [qubit for layer in rx.bfs_layers(couplers.graph, [middle]) for qubit in sorted(layer)]


def routed_on(patch: CouplingMap, circuit: QuantumCircuit, seed: int) -> QuantumCircuit:
    """The circuit transpiled for the patch's couplers, in generic gates."""
    pass_manager = generate_preset_pass_manager(
        optimization_level=2, coupling_map=patch, basis_gates=["u", "cz", "if_else"], seed_transpiler=seed
    )
    return pass_manager.run(circuit)
