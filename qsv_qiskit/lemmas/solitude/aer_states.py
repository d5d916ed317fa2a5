"""The method "aer": compare the states that Aer computes with the paper's, in the few branches that Aer visits.

It runs an instance of solitude verification that has the right guess, and saves the state twice. Each *contender*, a
party with the input 1, has a two-qubit register R. In a shot that step 3 finds consistent, the paper claims:

- After step 4, the registers are in the GHZ state: all read 00 or all read 01, in equal superposition.
- After step 5, in which each contender applies the gate W_h to its R, the registers cannot all read the same.

The steps are numbered as in the paper; the messages use the variant's own numbers.
"""

import time
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.quantum_info import Statevector

from ...backends.aer_jobs import MPS, SavedState, checked_footprints, pinned, run_on_aer, shot_seconds
from ...backends.batches import SECONDS_FOR_A_POOL
from ...compiler.compiled import parse_circuits
from ...compiler.emit import circuit_like
from ...protocols.gates import w_matrix
from ...protocols.solitude import Guess
from ...results.decoder import Bits, bits_from_keys
from ...solitude.instance_bits import output_literals, r_qubits
from ...solitude.program import Instance, Program
from ...solitude.step_numbers import own_step
from ...support.errors import InputError
from ...support.progress import track
from ...support.seeds import child_seed
from ...support.statuses import Status
from ...support.workers import in_parallel
from ...verification.report import Check, Failure
from .report import GHZ, VANISHING, GuessFailure, right_guesses

if TYPE_CHECKING:
    from qiskit_aer import AerSimulator


METHOD = "aer"

_DENSE_UP_TO_QUBITS = 16
_SHOTS_IN_A_BATCH = 2
_ENOUGH_BRANCHES = 4
_MOST_SECONDS = 45
# With w contenders a shot is consistent with chance 2^(1−w), so beyond a few of them more shots would not help.
_FEW_CONTENDERS = 5
_SHOTS_FOR_FEW = 64
_SHOTS_FOR_MANY = 8
_HOPELESS_CONTENDERS = 32
# MPS drops weights below 1e-16 after every gate, and an amplitude here is the root of a probability.
_MOST_INFIDELITY = 1e-8
_MOST_AMPLITUDE = 1e-5

_Registers = Sequence[tuple[int, int]]
"""The two circuit qubits of each contender's R."""
_BasisState = dict[int, int]
"""A bit for each of some qubits."""


class _Shot(NamedTuple):
    """One shot on Aer: its clbits, as an array of one row, and the states after the paper's steps 4 and 5."""

    bits: Bits
    after_4: SavedState
    after_5: SavedState


class _Visits(NamedTuple):
    """What the shots showed."""

    visited: int
    consistent: int
    """How many of the visited shots passed step 3. Only their states were compared."""
    failures: dict[str, list[Failure]]
    """By the name of the check."""


def check_states(program: Program, seed: int) -> list[Check]:
    """Make the checks `GHZ` and `VANISHING`, or give them with the reason why they were not made."""
    from qiskit_aer import AerSimulator

    contenders = sum(program.inputs)
    is_lean = program.variant == "lean"
    consistency_step = f"step {own_step(3, is_lean)}"
    # The lean variant corrects the phase without a guess, so for a lone contender any instance will do.
    guesses = list(program.instances) if contenders == 1 and is_lean else right_guesses(program)
    if not contenders or not guesses:
        return _skipped(Status.NOT_APPLICABLE, "no contender, or no right guess")
    if contenders > _HOPELESS_CONTENDERS:
        reason = f"a shot passes {consistency_step} with chance 2^{1 - contenders}, so none would"
        return _skipped(Status.NOT_CHECKED, reason)

    instance = program.instances[guesses[0]]
    method = "statevector" if instance.circuit.num_qubits <= _DENSE_UP_TO_QUBITS else MPS
    simulator = AerSimulator(method=method, max_parallel_threads=1)
    try:
        (footprint,) = checked_footprints([instance], simulator, program.advice())
        registers = r_qubits(instance, program.inputs, parse_circuits([instance])[0].template)
    except InputError as error:
        return _skipped(Status.NOT_CHECKED, str(error))

    is_slow = shot_seconds(instance.outline, footprint) > SECONDS_FOR_A_POOL
    shots = _shots(instance, simulator, seed, in_worker=is_slow)
    most_shots = _SHOTS_FOR_FEW if contenders <= _FEW_CONTENDERS else _SHOTS_FOR_MANY
    visited, consistent, failures = _visit_branches(instance, guesses[0], registers, shots, most_shots)
    if not consistent:
        reason = f"none of the {visited} branches that Aer visited passed {consistency_step}"
        return _skipped(Status.NOT_CHECKED, reason)

    method_name = "MPS" if method == MPS else "dense"
    extent = f"{consistent} of {visited} visited branches passed {consistency_step} ({method_name})"
    ghz = Check.of(GHZ, METHOD, extent, failures[GHZ][:1])
    if contenders == 1:
        return [ghz, Check(VANISHING, METHOD, Status.NOT_APPLICABLE, "not to one contender")]
    return [ghz, Check.of(VANISHING, METHOD, extent, failures[VANISHING][:1])]


def _skipped(status: Status, reason: str) -> list[Check]:
    return [Check(name, METHOD, status, reason) for name in (GHZ, VANISHING)]


def _visit_branches(
    instance: Instance, guess: Guess, registers: _Registers, shots: Iterator[_Shot], most_shots: int
) -> _Visits:
    """Compare the states of the consistent shots, until there were enough of them, or the shots or the time run out."""
    failures: dict[str, list[Failure]] = {GHZ: [], VANISHING: []}
    visited = 0
    consistent = 0
    deadline = time.monotonic() + _MOST_SECONDS
    for shot in track(islice(shots, most_shots), "Checking Aer's states", most_shots):
        if visited and time.monotonic() > deadline:
            break
        visited += 1
        if _is_inconsistent(instance, shot):
            continue
        consistent += 1
        clbit_values = dict(enumerate(shot.bits[0].astype(int).tolist()))
        branch = instance.layout.branch(clbit_values)
        faults = {
            GHZ: _ghz_fault(shot.after_4, registers),
            VANISHING: _vanishing_fault(shot.after_5, registers, instance.h),
        }
        for name, fault in faults.items():
            if fault is not None:
                failures[name].append(GuessFailure(guess, fault, branch))
        if consistent == _ENOUGH_BRANCHES:
            break
    return _Visits(visited, consistent, failures)


def _is_inconsistent(instance: Instance, shot: _Shot) -> bool:
    """Whether step 3 told any party that the contenders differ. The paper claims nothing of the state after that."""
    values_by_literal = instance.decoder.evaluate(output_literals(instance, "inconsistent"), shot.bits)
    return any(values[0] for values in values_by_literal.values())


def _shots(instance: Instance, simulator: "AerSimulator", seed: int, in_worker: bool) -> Iterator[_Shot]:
    """Simulate shots in small batches, as they are asked for. In a worker process, Ctrl-C can stop a long one."""
    method = simulator.options.method
    circuit = _with_saved_states(instance, method)
    for batch in range(_SHOTS_FOR_FEW):
        task = (simulator, circuit, method, _SHOTS_IN_A_BATCH, child_seed(seed, batch))
        if in_worker:
            (result,) = in_parallel(run_on_aer, [task], 1)
        else:
            result = run_on_aer(*task)
        data = result.data(0)
        # Without a mid-circuit measurement there is one branch, and Aer saves it once for all shots.
        for key, after_4, after_5 in zip(result.get_memory(0), cycle(data["after_4"]), cycle(data["after_5"])):
            yield _Shot(bits_from_keys([key], circuit.num_clbits), after_4, after_5)


def _with_saved_states(instance: Instance, method: str) -> QuantumCircuit:
    """A copy of the instance's circuit in which Aer saves each shot's state as "after_4" and "after_5"."""
    from qiskit_aer.library import SaveMatrixProductState, SaveStatevector

    save_class = SaveMatrixProductState if method == MPS else SaveStatevector
    circuit = instance.circuit
    instructions = list(circuit.data)
    for step in (5, 4):  # The later one first, so that inserting it does not move the other's place.
        save = save_class(circuit.num_qubits, label=f"after_{step}", pershot=True)
        instructions.insert(instance.end_of_step(step), CircuitInstruction(save, circuit.qubits))
    return pinned(circuit_like(circuit, instructions))


def _all_reading(colour: int, registers: _Registers) -> _BasisState:
    """The basis state in which every register holds the number `colour`, with the high bit in its first qubit."""
    high_bit, low_bit = divmod(colour, 2)
    bits = {}
    for first, second in registers:
        bits[first] = high_bit
        bits[second] = low_bit
    return bits


def _ghz_fault(state: SavedState, registers: _Registers) -> str | None:
    """Say what is wrong if the registers are not in the GHZ state."""
    terms = (_all_reading(0, registers), _all_reading(1, registers))
    fidelity = sum(_density_entry(state, row, column) for row in terms for column in terms).real / 2
    if abs(1 - fidelity) > _MOST_INFIDELITY:
        return f"before W_h the contenders' state has fidelity {fidelity:.6f} with the GHZ state."
    return None


def _vanishing_fault(state: SavedState, registers: _Registers, h: int) -> str | None:
    """Say what is wrong if two or more registers can all read the same.

    With many contenders that is rare in any case. So its chance is taken relative to what it would be if the two terms
    of the GHZ state did not interfere.
    """
    if len(registers) < 2:
        return None
    equal_readings = [_all_reading(colour, registers) for colour in range(4)]
    chances = [abs(_density_entry(state, reading, reading)) for reading in equal_readings]
    from_00_and_01 = w_matrix(h)[:, :2]
    without_interference = (np.abs(from_00_and_01) ** (2 * len(registers))).sum() / 2
    amplitude = (max(chances) / without_interference) ** 0.5
    if amplitude > _MOST_AMPLITUDE:
        return f"all contenders can read {np.argmax(chances):02b}, with relative amplitude {amplitude:.3g}."
    return None


def _density_entry(state: SavedState, row: _BasisState, column: _BasisState) -> complex:
    """The entry ⟨row|ρ|column⟩ of the reduced density matrix ρ of the qubits that `row` and `column` name."""
    if not isinstance(state, tuple):
        return complex(np.vdot(_amplitudes_where(state, column), _amplitudes_where(state, row)))
    # A matrix product state has a matrix Γ for each value of each qubit, and weights λ between neighbours. It is
    # contracted with its conjugate from left to right.
    gammas, lambdas = state
    overlap = np.ones((1, 1), dtype=complex)
    for qubit, matrices in enumerate(gammas):
        weights = lambdas[qubit] if qubit < len(lambdas) else 1
        site = [np.asarray(matrix) * weights for matrix in matrices]
        # A qubit that is not named is traced out.
        bit_pairs = [(row[qubit], column[qubit])] if qubit in row else [(0, 0), (1, 1)]
        overlap = np.sum([site[bra].conj().T @ overlap @ site[ket] for ket, bra in bit_pairs], axis=0)
    return complex(overlap[0, 0])


def _amplitudes_where(state: Statevector, bits: _BasisState) -> np.ndarray:
    """The amplitudes of the basis states that have these bits, with an axis for each other qubit."""
    tensor = np.asarray(state).reshape((2,) * state.num_qubits).T  # Axis k is qubit k.
    return tensor[tuple(bits.get(qubit, slice(None)) for qubit in range(tensor.ndim))]
