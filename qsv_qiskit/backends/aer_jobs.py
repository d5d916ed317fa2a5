"""Sampling circuits on Aer for any backend that is built on it, with independent seeds and on all cores."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, Qubit
from qiskit.quantum_info import Statevector
from qiskit.result import Result

from ..compiler.compiled import Compiled, CompiledProtocol
from ..exporting.rewriting import without_dead_gates
from ..results.decoder import Bits, bits_from_keys
from ..simulation.arrays import Complex
from ..support.errors import JobError
from ..support.limits import check_memory
from .batches import Work, run_batches
from .footprint import BYTES_PER_AMPLITUDE, Footprint, footprint

if TYPE_CHECKING:
    from qiskit_aer import AerSimulator

MPS = "matrix_product_state"
DENSE_UP_TO_QUBITS = 8

SavedState: TypeAlias = Statevector | tuple[list[tuple[Complex, Complex]], list[NDArray[np.float64]]]
"""A dense state, or a matrix product state: its two matrices for each qubit, and the weights between them."""

_SECONDS_PER_OPERATION = 5e-6
_SETUP_OPERATIONS = 16


def method_for(simulator: "AerSimulator", qubits: int) -> str:
    """The user's choice, if there is one. Left alone, Aer would pick a dense state for 30 qubits."""
    chosen = simulator.options.method
    if chosen not in (None, "automatic"):
        return chosen
    return "statevector" if qubits <= DENSE_UP_TO_QUBITS else MPS


def checked_footprints(parts: Sequence[CompiledProtocol], simulator: "AerSimulator", advice: str) -> list[Footprint]:
    """What each circuit needs with the method that it will get; refused if that does not fit."""
    needs = {}
    for compilation, part in {part.compilation: part for part in parts}.items():
        qubits = part.outline.num_qubits
        method = method_for(simulator, qubits)
        if method == MPS:
            needs[compilation], remedy = footprint(part), f"{advice} Or try the backend 'sparse'."
        else:
            exponent = {"statevector": qubits, "density_matrix": 2 * qubits}.get(method, 0)
            needs[compilation] = Footprint(2 ** max(0, exponent // 2 - 3), BYTES_PER_AMPLITUDE << exponent)
            remedy = f"Use the method {MPS!r}, or leave the choice open."
        check_memory(needs[compilation].state_bytes, f"Simulating {qubits} qubits by {method}", remedy)
    return [needs[part.compilation] for part in parts]


def run_directly(simulator: "AerSimulator", circuit: QuantumCircuit, method: str, shots: int, seed: int) -> Bits:
    result = run_on_aer(simulator, circuit, method, shots, seed)
    return bits_from_keys(result.get_memory(0), circuit.num_clbits)


def active_qubits(circuit: QuantumCircuit) -> int:
    """Aer drops the idle qubits, of which a device's circuit has many, unless it has a store."""
    if "store" in circuit.count_ops():
        return circuit.num_qubits
    return len({qubit for instruction in circuit.data for qubit in instruction.qubits})


def sample(
    program: Compiled,
    circuits: Sequence[QuantumCircuit],
    simulator: "AerSimulator",
    shots: int,
    seed: int,
    workers: int | None,
    run_batch: Callable[["AerSimulator", QuantumCircuit, str, int, int], Bits] = run_directly,
) -> list[Bits]:
    """The measured bits of `circuits`, which are those of `program` in the form that `simulator` takes."""
    parts = program.parts
    needs = checked_footprints(parts, simulator, program.advice())
    works: list[Work | None] = []
    for part, circuit, need in zip(parts, circuits, needs, strict=True):
        setup, shot = len(circuit.data) * _SETUP_OPERATIONS * _SECONDS_PER_OPERATION, shot_seconds(circuit, need)
        method = method_for(simulator, active_qubits(circuit))
        is_ring = len(part.network.links) == part.network.size  # There any order of the sends will do.
        is_routed, circuit = circuit.layout is not None, without_dead_gates(circuit)
        if method == MPS and not is_routed and not is_ring:
            circuit = pinned(circuit)
        # Aer gives no counts where nothing is measured.
        works.append(Work((simulator, circuit, method), setup, shot, need.state_bytes) if circuit.num_clbits else None)
    return run_batches(run_batch, works, shots, seed, workers)


def shot_seconds(circuit: QuantumCircuit, need: Footprint) -> float:
    return len(circuit.data) * min(need.bond, 1024) ** 1.5 * _SECONDS_PER_OPERATION


def pinned(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with barriers that keep its sends in order.

    Aer reorders a dynamic circuit by qubit number, which can entangle far more than our order does.
    """
    copy = circuit.copy_empty_like()
    busy: dict[Qubit, None] = {}
    for instruction in circuit.data:
        busy.update(dict.fromkeys(instruction.qubits))
        if instruction.name == "swap":
            copy._append(CircuitInstruction(Barrier(len(busy)), list(busy)))
            busy = dict.fromkeys(instruction.qubits)
        copy._append(instruction)
    return copy


def run_on_aer(simulator: "AerSimulator", circuit: QuantumCircuit, method: str, shots: int, seed: int) -> Result:
    from qiskit.exceptions import QiskitError

    # Shot branching gives wrong readout noise and wrong saved states.
    options = {"method": method, "seed_simulator": seed, "memory": True, "shot_branching_enable": False}
    options["enable_truncation"] = active_qubits(circuit) < circuit.num_qubits
    try:
        result = simulator.run(circuit, shots=shots, **options).result()
        failure = None if result.success else result.status
    except QiskitError as error:
        failure = error.message
    if failure is not None:
        remedy = "Check the simulator's options." if method == MPS else f"Try the method {MPS!r}."
        raise JobError(f"Aer could not run {circuit.name} by {method}: {failure[:300].rstrip('.')}. {remedy}")
    return result
