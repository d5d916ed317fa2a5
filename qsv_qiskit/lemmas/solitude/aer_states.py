"""Method 2: Aer's own states before and after W_h in the right guess, in the branches that it visits."""

import time
from collections.abc import Iterator
from itertools import cycle, islice
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ...backends.aer_jobs import MPS, SavedState, checked_footprints, pinned, run_on_aer, shot_seconds
from ...backends.batches import SECONDS_FOR_A_POOL
from ...compiler.compiled import parse_circuits
from ...compiler.emit import circuit_like
from ...protocols.gates import w_matrix
from ...results.decoder import Bits, bits_from_keys
from ...solitude.program import Instance, Program
from ...solitude.step_numbers import own_step
from ...support.errors import InputError
from ...support.progress import track
from ...support.seeds import child_seed
from ...support.workers import in_parallel
from ...verification.report import Check, Failure, Status
from .report import GHZ, VANISHING, GuessFailure, right_guesses

if TYPE_CHECKING:
    from qiskit_aer import AerSimulator


METHOD = "aer"

_DENSE_UP_TO_QUBITS = 16
_BATCH, _ENOUGH_BRANCHES, _SECONDS = 2, 4, 45
# The copies agree with chance 2^(1−w), so beyond a few contenders more shots would not help.
_FEW_CONTENDERS, _SHOTS_FOR_FEW, _SHOTS_FOR_MANY = 5, 64, 8
_HOPELESS_CONTENDERS = 32
# MPS drops weights below 1e-16 in every step, and an amplitude here is the root of a probability.
_INFIDELITY, _AMPLITUDE = 1e-8, 1e-5


def check_states(program: Program, seed: int) -> list[Check]:
    from qiskit_aer import AerSimulator

    weight, is_lean = sum(program.inputs), program.variant == "lean"
    flag = f"step {own_step(3, is_lean)}"
    # The lean variant corrects the phase without a guess, so for a lone contender any instance will do.
    guesses = list(program.instances) if weight == 1 and is_lean else right_guesses(program)
    if not weight or not guesses:
        return _nothing(Status.NOT_APPLICABLE, "no contender, or no right guess")
    if weight > _HOPELESS_CONTENDERS:
        return _nothing(Status.NOT_CHECKED, f"a shot passes {flag} with chance 2^{1 - weight}, so none would")
    instance = program.instances[guesses[0]]
    method = "statevector" if instance.circuit.num_qubits <= _DENSE_UP_TO_QUBITS else MPS
    simulator = AerSimulator(method=method, max_parallel_threads=1)
    try:
        (need,) = checked_footprints([instance], simulator, program.advice())
        registers = instance._r_registers(program.inputs, parse_circuits([instance])[0].template)
    except InputError as error:
        return _nothing(Status.NOT_CHECKED, str(error))

    most = _SHOTS_FOR_FEW if weight <= _FEW_CONTENDERS else _SHOTS_FOR_MANY
    found: dict[str, list[Failure]] = {GHZ: [], VANISHING: []}
    visited = passed = 0
    shots = _shots(instance, simulator, seed, in_worker=shot_seconds(instance.outline, need) > SECONDS_FOR_A_POOL)
    deadline = time.monotonic() + _SECONDS
    for bits, after_4, after_5 in track(islice(shots, most), "Checking Aer's states", most):
        if visited and time.monotonic() > deadline:
            break
        visited += 1
        if any(values[0] for values in instance.decoder.evaluate(instance._literals("inconsistent"), bits).values()):
            continue
        passed += 1
        branch = instance.layout.branch(dict(enumerate(bits[0].astype(int).tolist())))
        for name, message in _faults(instance.h, registers, after_4, after_5):
            found[name].append(GuessFailure(guesses[0], message, branch))
        if passed == _ENOUGH_BRANCHES:
            break
    if not passed:
        return _nothing(Status.NOT_CHECKED, f"none of the {visited} branches that Aer visited passed {flag}")
    extent = f"{passed} of {visited} visited branches passed {flag} ({'dense' if method != MPS else 'MPS'})"
    checks = [Check.of(name, METHOD, extent, failures[:1]) for name, failures in found.items()]
    if weight == 1:
        checks[1] = Check(VANISHING, METHOD, Status.NOT_APPLICABLE, "not to one contender")
    return checks


def _nothing(status: Status, why: str) -> list[Check]:
    return [Check(name, METHOD, status, why) for name in (GHZ, VANISHING)]


def _shots(
    instance: Instance, simulator: "AerSimulator", seed: int, in_worker: bool
) -> Iterator[tuple[Bits, SavedState, SavedState]]:
    method = simulator.options.method
    circuit = _with_saves(instance, method)
    for batch in range(_SHOTS_FOR_FEW):
        task = (simulator, circuit, method, _BATCH, child_seed(seed, batch))
        (result,) = in_parallel(run_on_aer, [task], 1) if in_worker else [run_on_aer(*task)]
        data = result.data(0)
        # Without a mid-circuit measurement there is one branch, and Aer saves it once for all shots.
        for key, after_4, after_5 in zip(result.get_memory(0), cycle(data["after_4"]), cycle(data["after_5"])):
            yield bits_from_keys([key], circuit.num_clbits), after_4, after_5


def _with_saves(instance: Instance, method: str) -> QuantumCircuit:
    from qiskit_aer.library import SaveMatrixProductState, SaveStatevector

    save = SaveMatrixProductState if method == MPS else SaveStatevector
    circuit, instructions = instance.circuit, list(instance.circuit.data)
    for step in (5, 4):
        saving = save(circuit.num_qubits, label=f"after_{step}", pershot=True)
        instructions.insert(instance.end_of_step(step), CircuitInstruction(saving, circuit.qubits))
    return pinned(circuit_like(circuit, instructions))


def _faults(
    h: int, registers: list[tuple[int, int]], after_4: SavedState, after_5: SavedState
) -> Iterator[tuple[str, str]]:
    def everyone_reads(value: int) -> dict[int, int]:
        return {qubit: bit for pair in registers for qubit, bit in zip(pair, divmod(value, 2), strict=True)}

    halves = (everyone_reads(0), everyone_reads(1))
    fidelity = sum(_entry(after_4, row, column) for row in halves for column in halves).real / 2
    if abs(1 - fidelity) > _INFIDELITY:
        yield GHZ, f"before W_h the contenders' state has fidelity {fidelity:.6f} with the GHZ state."
    if len(registers) >= 2:
        chances = [abs(_entry(after_5, everyone_reads(value), everyone_reads(value))) for value in range(4)]
        without_interference = (np.abs(w_matrix(h)[:, :2]) ** (2 * len(registers))).sum() / 2
        amplitude = (max(chances) / without_interference) ** 0.5
        if amplitude > _AMPLITUDE:
            yield (
                VANISHING,
                f"all contenders can read {np.argmax(chances):02b}, with relative amplitude {amplitude:.3g}.",
            )


def _entry(state: SavedState, row: dict[int, int], column: dict[int, int]) -> complex:
    """⟨row|ρ|column⟩, where ρ is the reduced state of the qubits that they name."""
    if not isinstance(state, tuple):
        tensor = np.asarray(state).reshape((2,) * state.num_qubits).T
        ket, bra = (tensor[tuple(bits.get(q, slice(None)) for q in range(tensor.ndim))] for bits in (row, column))
        return complex(np.vdot(bra, ket))
    gammas, lambdas = state
    overlap = np.ones((1, 1), dtype=complex)
    for qubit, pair in enumerate(gammas):
        site = [np.asarray(matrix) * (lambdas[qubit] if qubit < len(lambdas) else 1) for matrix in pair]
        terms = [(row[qubit], column[qubit])] if qubit in row else [(0, 0), (1, 1)]
        overlap = np.sum([site[bra].conj().T @ overlap @ site[ket] for ket, bra in terms], axis=0)
    return complex(overlap[0, 0])
