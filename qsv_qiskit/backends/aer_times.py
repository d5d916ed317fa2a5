"""Estimate how long Aer takes, in order to choose a simulator. The constants were fitted to runs on one core.

Aer keeps a matrix product state, whose cost grows with its *bond*: the rank of the state across a cut through the row
of qubits. footprint.py bounds that between parties, for the sake of memory. The time also depends on the cuts within a
party, and on how few gates cross a cut, since each of those at most doubles its bond.

`aer_jobs.shot_seconds` is a rougher estimate. It sets the sizes of the batches, and with them the shots that a seed
gives, so it cannot change.
"""

from collections import Counter
from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from ..compiler.compiled import CompiledProtocol
from .aer_jobs import active_qubits
from .footprint import count_across_cuts, footprint, owners_along_the_chain

_DYNAMIC_INSTRUCTIONS = frozenset({"reset", "if_else", "store"})
_LARGEST_EXPONENT = 30
_LEAST_QUBITS_OF_A_WIDE_GATE = 6
_SECONDS_FOR_A_JOB = 0.01
_SECONDS_FOR_A_JOB_ON_A_FAKE_DEVICE = 0.25
_SECONDS_PER_NOISY_OPERATION = 1e-4
_USUAL_QUBITS_ON_A_FAKE_DEVICE = 12


def aer_seconds(parts: Sequence[CompiledProtocol], shots: int, with_entanglement: bool = True) -> float:
    """Estimate the time for these circuits. Without their entanglement, it is a lower bound that is quick to get."""
    # The circuits of one compilation differ only in some gates, so one stands for all.
    part_of_compilation = {part.compilation: part for part in parts}
    seconds = {}
    for compilation, part in part_of_compilation.items():
        bond = _largest_bond(part) if with_entanglement else 1
        seconds[compilation] = _seconds_of_circuit(part.outline, bond, shots)
    return _SECONDS_FOR_A_JOB + sum(seconds[part.compilation] for part in parts if part.num_clbits)


def fake_device_seconds(circuit: QuantumCircuit, part: CompiledProtocol, shots: int) -> float:
    """Estimate the time for the transpiled `circuit` of a part, under a device's noise.

    Routing spreads the entanglement along the row, so a larger bond costs far more here than without a device.
    """
    width = max(1, active_qubits(circuit) / _USUAL_QUBITS_ON_A_FAKE_DEVICE)
    entanglement = max(1, footprint(part).bond / 2) ** 3 if width > 2 else 1
    per_shot = len(circuit.data) * _SECONDS_PER_NOISY_OPERATION * width * entanglement
    return _SECONDS_FOR_A_JOB_ON_A_FAKE_DEVICE + shots * per_shot


def _seconds_of_circuit(circuit: QuantumCircuit, bond: int, shots: int) -> float:
    setup = 0.002 + len(circuit.data) * (60 + 0.5 * circuit.num_qubits) * 1e-6
    one_pass = len(circuit.data) * bond**1.5 * 2.5e-6 + _seconds_of_wide_gates(circuit)
    if not _DYNAMIC_INSTRUCTIONS.isdisjoint(circuit.count_ops()):
        return setup + (1 + shots) * one_pass
    # Aer simulates a circuit once if nothing follows its measurements, and then measures a copy of the state each time.
    per_shot = circuit.num_qubits * (3 + 0.15 * bond**2) * 1e-6
    return setup + one_pass + shots * per_shot


def _seconds_of_wide_gates(circuit: QuantumCircuit) -> float:
    """The time for the gates on many qubits, after each of which Aer has to take its state apart again."""
    widths = [len(instruction.qubits) for instruction in circuit.data if instruction.name in ("unitary", "if_else")]
    return sum(8**width * 2e-7 for width in widths if width >= _LEAST_QUBITS_OF_A_WIDE_GATE)


def _largest_bond(part: CompiledProtocol) -> int:
    """An estimate of the largest bond across any cut, which errs on the high side."""
    circuit = part.outline
    owners = owners_along_the_chain(part)
    between_parties = footprint(part).bond.bit_length() - 1
    width_of_party = Counter(owners)
    passed = Counter[int]()  # Each party's qubits before the cut.
    largest = 0
    for qubit, (owner, gates) in enumerate(zip(owners, _gates_across_cuts(circuit), strict=False)):
        passed[owner] += 1
        within_party = min(passed[owner], width_of_party[owner] - passed[owner])
        on_smaller_side = min(qubit + 1, circuit.num_qubits - qubit - 1)
        largest = max(largest, min(gates, on_smaller_side, between_parties + within_party, _LARGEST_EXPONENT))
    return 1 << largest


def _gates_across_cuts(circuit: QuantumCircuit) -> list[int]:
    """For the cut after each qubit, how many instructions have qubits on both sides."""
    index_of_qubit = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    groups = ([index_of_qubit[qubit] for qubit in instruction.qubits] for instruction in circuit.data)
    return count_across_cuts(circuit.num_qubits, filter(None, groups))
