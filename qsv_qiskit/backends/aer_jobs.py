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
"""Setting up one instruction takes about as long as running so many."""
_LARGEST_TIMED_BOND = 1024


def method_for(simulator: "AerSimulator", qubits: int) -> str:
    """The method of simulation: the user's, if there is one. Left alone, Aer would pick a dense state for 30 qubits."""
    method = simulator.options.method
    if method not in (None, "automatic"):
        return method
    return "statevector" if qubits <= DENSE_UP_TO_QUBITS else MPS


def checked_footprints(parts: Sequence[CompiledProtocol], simulator: "AerSimulator", advice: str) -> list[Footprint]:
    """What each circuit needs with the method that it will get. Raises an error if that does not fit in memory."""
    # The circuits of one compilation differ only in some gates, so one stands for all.
    part_of_compilation = {part.compilation: part for part in parts}
    needs = {}
    for compilation, part in part_of_compilation.items():
        qubits = part.outline.num_qubits
        method = method_for(simulator, qubits)
        if method == MPS:
            need = footprint(part)
            remedy = f"{advice} Or try the backend 'sparse'."
        else:
            need = _dense_footprint(method, qubits)
            remedy = f"Use the method {MPS!r}, or leave the choice open."
        check_memory(need.state_bytes, f"Simulating {qubits} qubits by {method}", remedy)
        needs[compilation] = need
    return [needs[part.compilation] for part in parts]


def _dense_footprint(method: str, qubits: int) -> Footprint:
    """The size of a dense state, with a bond that stands for its cost in time. Other methods count as tiny."""
    log_amplitudes = {"statevector": qubits, "density_matrix": 2 * qubits}.get(method, 0)
    bond = 2 ** max(0, log_amplitudes // 2 - 3)
    return Footprint(bond, BYTES_PER_AMPLITUDE * 2**log_amplitudes)


def run_directly(simulator: "AerSimulator", circuit: QuantumCircuit, method: str, shots: int, seed: int) -> Bits:
    """The measured bits of one batch of shots, from a plain Aer job."""
    result = run_on_aer(simulator, circuit, method, shots, seed)
    return bits_from_keys(result.get_memory(0), circuit.num_clbits)


def active_qubits(circuit: QuantumCircuit) -> int:
    """How many qubits Aer simulates. It drops the idle ones, of which a device has many, unless there is a store."""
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
    works = [
        _work_of(part, circuit, need, simulator) for part, circuit, need in zip(parts, circuits, needs, strict=True)
    ]
    return run_batches(run_batch, works, shots, seed, workers)


def _work_of(
    part: CompiledProtocol, circuit: QuantumCircuit, need: Footprint, simulator: "AerSimulator"
) -> Work | None:
    """The part's circuit made ready for Aer, with its cost. None if it measures nothing, for Aer gives no counts."""
    setup_seconds = len(circuit.data) * _SETUP_OPERATIONS * _SECONDS_PER_OPERATION
    seconds_per_shot = shot_seconds(circuit, need)
    method = method_for(simulator, active_qubits(circuit))
    is_ring = len(part.network.links) == part.network.size  # There any order of the sends will do.
    is_routed = circuit.layout is not None

    circuit = without_dead_gates(circuit)
    if method == MPS and not is_routed and not is_ring:
        circuit = pinned(circuit)
    if not circuit.num_clbits:
        return None
    return Work((simulator, circuit, method), setup_seconds, seconds_per_shot, need.state_bytes)


def shot_seconds(circuit: QuantumCircuit, need: Footprint) -> float:
    """Estimate the time of one shot from the circuit's length and bond dimension."""
    return len(circuit.data) * min(need.bond, _LARGEST_TIMED_BOND) ** 1.5 * _SECONDS_PER_OPERATION


def pinned(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with barriers that keep its sends, which are swaps, in order.

    Aer reorders a dynamic circuit by qubit number, which can entangle far more than our order does.
    """
    copy = circuit.copy_empty_like()
    used_since_barrier: dict[Qubit, None] = {}  # A set that keeps its order.
    for instruction in circuit.data:
        used_since_barrier.update(dict.fromkeys(instruction.qubits))
        if instruction.name == "swap":
            copy._append(CircuitInstruction(Barrier(len(used_since_barrier)), list(used_since_barrier)))
            used_since_barrier = dict.fromkeys(instruction.qubits)
        copy._append(instruction)
    return copy


def run_on_aer(simulator: "AerSimulator", circuit: QuantumCircuit, method: str, shots: int, seed: int) -> Result:
    """Run one job and wait for it. Raises JobError if Aer fails."""
    from qiskit.exceptions import QiskitError

    options = {
        "method": method,
        "seed_simulator": seed,
        "memory": True,
        "shot_branching_enable": False,  # It gives wrong readout noise and wrong saved states.
        "enable_truncation": active_qubits(circuit) < circuit.num_qubits,
    }
    try:
        result = simulator.run(circuit, shots=shots, **options).result()
        failure = None if result.success else result.status
    except QiskitError as error:
        failure = error.message
    if failure is not None:
        remedy = "Check the simulator's options." if method == MPS else f"Try the method {MPS!r}."
        raise JobError(f"Aer could not run {circuit.name} by {method}: {failure[:300].rstrip('.')}. {remedy}")
    return result
