"""A proof for the lean variant at any size, for all branches at once.

Before W_h there are only Clifford gates and conditional Paulis, so the affine space of the outcomes shows what
state the contenders hold. What is left is a 4 × 4 matrix and the parties' decoding.
"""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import CXGate, HGate

from ...party.logic import OR, TRUE, Logic
from ...protocols.gates import SWAP_ORDER, w_matrix
from ...simulation.actions import Action, Listing, Measurement, Store, Unitary
from ...simulation.stabilizer.affine import NotAffineError, parities_of
from ...simulation.stabilizer.parities import Span
from ...simulation.walking.branch_groups import TOLERANCE
from ...simulation.walking.branch_keys import BranchKeys
from ...solitude.program import Instance, Program
from ...support.errors import InputError
from ...support.progress import track
from ...verification.goal import STABILIZER
from ...verification.report import Failure
from .report import AGREEMENT, AT_MOST_ONE, LEMMA, RIGHT_GUESS, Findings, GuessFailure, lemma_checks, right_guesses

METHOD: str = STABILIZER

_MOST_KEYS = 100_000


class _NoProofError(Exception):
    """The circuit is not what the proof needs, or it is and the claim is false."""


class _Parts(NamedTuple):
    """A lean circuit, cut where W_h begins."""

    clifford: tuple[Action, ...]
    registers: tuple[tuple[int, int], ...]
    gates: list[Unitary]
    readouts: tuple[tuple[int, int], ...]
    checks: tuple[int, ...]
    """The clbits that keep W_h from being applied."""


def prove(program: Program, listings: Sequence[Listing], findings: Findings) -> None:
    weight, right = sum(program.inputs), right_guesses(program)
    found: dict[str, list[Failure]] = {name: [] for name in LEMMA}
    # The instances share their Clifford part and their decoder, so each is proved once.
    state_fault = cache(lambda *parts: _state_fault(listings[0].logic, *parts))
    decoding_faults: dict[object, str | None] = {}
    pairs = zip(program.instances.items(), listings, strict=True)
    for (guess, instance), listing in track(pairs, "Proving", len(listings)):
        if len(set(instance._literals("verdict"))) > 1:
            found[AGREEMENT].append(GuessFailure(guess, "the parties' verdicts are different expressions."))
        try:
            parts = _cut(program, instance, listing.actions, listing.logic)
            key = (id(instance.decoder), parts.checks, parts.readouts)
            if key not in decoding_faults:
                decoding_faults[key] = _decoding_fault(instance, parts)
            if fault := state_fault(parts.clifford, parts.registers, parts.checks) or decoding_faults[key]:
                raise _NoProofError(fault)
            matrices = [
                _checked_matrix(gate, pair, instance.h) for gate, pair in zip(parts.gates, parts.registers, strict=True)
            ]
            if guess in right:
                findings.forbidden_amplitudes.append(_equal_outcome_amplitude(matrices))
                if findings.forbidden_amplitudes[-1] > TOLERANCE:
                    raise _NoProofError(f"W_{instance.h} does not forbid equal outcomes for {weight} contenders.")
        except (_NoProofError, InputError) as error:
            found[RIGHT_GUESS if weight >= 2 else AT_MOST_ONE].append(GuessFailure(guess, str(error)))
    findings.checks += lemma_checks(program, METHOD, dict.fromkeys(LEMMA, "every branch, by the stabilizers"), found)


def _cut(program: Program, instance: Instance, actions: list[Action], logic: Logic) -> _Parts:
    registers = instance._r_registers(program.inputs, actions)
    contender_of = {qubit: number for number, pair in enumerate(registers) for qubit in pair}
    tails: dict[int, list[Action]] = {}
    clifford = []
    for action in actions:
        touched = {contender_of[qubit] for qubit in action.qubits if qubit in contender_of}
        if touched and (action.name == "unitary" or not touched.isdisjoint(tails)):
            for contender in touched:
                tails.setdefault(contender, []).append(action)
        else:
            clifford.append(action)
    readouts = instance._r_readouts(program.inputs)
    gates = []
    for number, (pair, readout) in enumerate(zip(registers, readouts, strict=True)):
        tail = tails.get(number, [])
        reads = {(action.qubit, action.clbit) for action in tail[1:] if isinstance(action, Measurement)}
        if len(tail) != 3 or not isinstance(tail[0], Unitary) or reads != set(zip(pair, readout, strict=True)):
            raise _NoProofError("a contender's R does not get exactly one gate and then its measurement.")
        gates.append(tail[0])
    written = [action.clbit for action in actions if isinstance(action, Measurement | Store)]
    condition = gates[0].condition if gates else TRUE
    checks = logic.support(condition)
    last_write = {action.clbit: action.position for action in clifford if isinstance(action, Measurement | Store)}
    first_gate = min((gate.position for gate in gates), default=0)
    if len(set(written)) < len(written) or any(last_write.get(clbit, first_gate) >= first_gate for clbit in checks):
        raise _NoProofError("a clbit is written twice, or a check is made after W_h.")
    no_mismatch = logic.combine(OR, map(logic.variable, checks)) ^ 1
    if any(gate.condition != no_mismatch for gate in gates):
        raise _NoProofError("the contenders do not all apply W_h in just the branches where no check fails.")
    pairs = tuple((first, second) for first, second in readouts)
    return _Parts(tuple(clifford), tuple(registers), gates, pairs, tuple(sorted(checks)))


def _state_fault(
    logic: Logic, clifford: Sequence[Action], registers: Sequence[tuple[int, int]], checks: Sequence[int]
) -> str | None:
    """The first qubits of the registers must be in |0⟩, and the second ones in the GHZ state."""
    weight = len(registers)
    written = [action.clbit for action in clifford if isinstance(action, Measurement | Store)]
    clbits = 1 + max(written, default=0)
    ghz = [*[(HGate(), (0,))] * bool(weight), *((CXGate(), pair) for pair in pairwise(range(weight)))]
    qubits = [register[place] for place in (1, 0) for register in registers]
    try:
        outcomes, deviations = parities_of(Listing(clifford, logic), clbits, ghz, qubits)
    except NotAffineError as error:
        return f"the part before W_h is not of the kind that the proof takes: {error}."
    faults = ["the phase of the GHZ state is not corrected", *["two contenders' bits can differ"] * (weight - 1)]
    faults += ["the first qubit of an R is not |0⟩"] * weight
    passed = Span(outcomes[clbit] for clbit in checks)
    for fault, deviation in zip(faults, deviations, strict=False):
        if passed.reduced(deviation) > 1:
            for clbit, outcome in enumerate(outcomes):
                passed.add(outcome)
                if passed.reduced(deviation) <= 1:
                    return f"{fault} when no check fails. It goes wrong when clbit {clbit} is flipped."
            return f"{fault} when no check fails."
    if any(map(passed.reduced, deviations)):
        return "when no check fails, the contenders hold a state that differs from GHZ by a sign or a flip."
    equal = Span(deviations[1:weight])
    if weight and any(equal.reduced(outcomes[clbit]) for clbit in checks):
        alike = "there is only one contender" if weight == 1 else "the contenders' bits are equal"
        return f"a check can fail although {alike}."
    return None


def _checked_matrix(gate: Unitary, register: tuple[int, int], h: int) -> np.ndarray:
    """The gate's matrix in the paper's order, if it is W_h."""
    if sorted(gate.qubits) == sorted(register):
        matrix = gate.matrix.entries[np.ix_(SWAP_ORDER, SWAP_ORDER)] if gate.qubits == register else gate.matrix.entries
        if np.abs(matrix - w_matrix(h)).max() < TOLERANCE:
            return matrix
    raise _NoProofError(f"the gate at instruction {gate.position} is not W_{h} on a contender's R.")


def _equal_outcome_amplitude(matrices: list[np.ndarray]) -> float:
    """|Πa + Πb| / (|Πa| + |Πb|), through Π(b/a) so that hundreds of factors do not underflow."""
    worst = 0.0
    for a, b in np.array(matrices)[:, :, :2].transpose(1, 2, 0):
        if np.abs(a).min() > TOLERANCE:
            ratio = np.prod(b / a)
            worst = max(worst, float(abs(1 + ratio) / (1 + abs(ratio))))
        elif np.abs(b).min() > TOLERANCE:
            worst = 1.0
    return worst


def _decoding_fault(instance: Instance, parts: _Parts) -> str | None:
    """Compare the verdict with "all readouts are equal", on every value of the bits.

    A verdict that also counts the checks, as in bundles of format version 1, is as right.
    """
    logic = Logic()
    verdicts = logic.adopt(instance.decoder.logic, instance._literals("verdict"), logic.variable)
    counts_checks = not set(logic.support(*verdicts.values())).isdisjoint(parts.checks)
    objections = list(map(logic.variable, parts.checks)) if counts_checks else []
    for column in zip(*parts.readouts, strict=True):
        seen = (logic.combine(OR, (logic.variable(clbit) ^ value for clbit in column)) for value in (0, 1))
        objections.append(reduce(logic.both, seen))
    expected = logic.combine(OR, objections) ^ 1
    differs = logic.combine(OR, (logic.xor(verdict, expected) for verdict in verdicts.values()))

    branch_keys, keys = BranchKeys(logic, [differs]), {0}
    for clbit in sorted(logic.support(differs)):
        update = branch_keys.learn([clbit], branch_keys.mask([differs]))
        keys = {update(key, [value]) for key, value in product(keys, (0, 1))}
        if len(keys) > _MOST_KEYS:
            return "the parties' decoding is too tangled to compare."
    if any(branch_keys.value(key, differs) for key in keys):
        return "the verdict is not 'the contenders read the same'."
    return None
