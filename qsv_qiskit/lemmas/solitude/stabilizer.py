"""The method "stabilizer": a proof of the main lemma for the lean variant, at any size and for all branches at once.

In an *instance*, the circuit for one guess h, the *contenders* (the parties with the input 1) spread copies of a qubit
and compare those that meet. The outcome of each comparison is a *check*. If no check fails, each contender applies the
gate W_h to its two-qubit register R. It then measures R, and the verdict is true if all contenders read the same. The
proof cuts the circuit where W_h begins, and shows three things:

1. Where no check fails, the registers hold the GHZ state, and a check fails only if the contenders' bits differ. Before
   W_h there are only Clifford gates and conditional Paulis, so this is linear algebra on the outcomes.
2. Each contender's gate is W_h, and in a right guess these take the GHZ state to one in which not all can read the
   same. That is a matter of 4 × 4 matrices.
3. Every party's verdict is "all contenders read the same", as a Boolean function of the measured bits.

A *literal* is an int that names a Boolean expression in the clbits (party/logic.py), and `literal ^ 1` is its negation.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate, HGate

from ...party.logic import OR, TRUE, Logic
from ...protocols.gates import SWAP_ORDER, w_matrix
from ...simulation.actions import Action, Listing, Measurement, Unitary, clbits_written_by
from ...simulation.stabilizer.affine import NotAffineError, parities_of
from ...simulation.stabilizer.parities import Span
from ...simulation.walking.branch_groups import TOLERANCE
from ...simulation.walking.branch_keys import BranchKeys
from ...solitude.instance_bits import output_literals, r_clbits, r_qubits
from ...solitude.program import Instance, Program
from ...support.errors import InputError
from ...support.progress import track
from ...verification.goal import STABILIZER
from ...verification.report import Failure
from .report import AGREEMENT, AT_MOST_ONE, LEMMA, RIGHT_GUESS, Findings, GuessFailure, lemma_checks, right_guesses

METHOD: str = STABILIZER

_MOST_KEYS = 100_000
"""The most partial evaluations of a verdict that are kept at once, before the comparison gives up."""

_Pairs = tuple[tuple[int, int], ...]
"""Two qubits or two clbits for each contender."""


class _NoProofError(Exception):
    """The circuit is not what the proof needs, or it is and the claim is false."""


class _CutCircuit(NamedTuple):
    """The circuit of a lean instance, cut where W_h begins."""

    clifford: tuple[Action, ...]
    """All actions but the contenders' last gates and their measurements of R."""
    registers: _Pairs
    """The qubits of each contender's R."""
    gates: list[Unitary]
    """Each contender's last gate, which should be W_h."""
    readouts: _Pairs
    """The clbits into which each contender measures its R."""
    checks: tuple[int, ...]
    """The clbits that keep W_h from being applied if any of them is 1."""


def prove(program: Program, listings: Sequence[Listing], findings: Findings) -> None:
    """Prove the lemma for each instance from its parsed circuit, and add the checks to the `findings`."""
    contenders = sum(program.inputs)
    fitting_guesses = right_guesses(program)
    part_at_stake = RIGHT_GUESS if contenders >= 2 else AT_MOST_ONE
    failures: dict[str, list[Failure]] = {name: [] for name in LEMMA}
    # The instances share their Clifford part and their decoder, so each of those is proved once.
    cached_state_fault = cache(lambda *arguments: _state_fault(listings[0].logic, *arguments))
    decoding_faults: dict[object, str | None] = {}

    instances = zip(program.instances.items(), listings, strict=True)
    for (guess, instance), listing in track(instances, "Proving", len(listings)):
        if len(set(output_literals(instance, "verdict"))) > 1:
            failures[AGREEMENT].append(GuessFailure(guess, "the parties' verdicts are different expressions."))
        try:
            cut = _cut(program, instance, listing)
            decoding = (id(instance.decoder), cut.checks, cut.readouts)
            if decoding not in decoding_faults:
                decoding_faults[decoding] = _decoding_fault(instance, cut)
            fault = cached_state_fault(cut.clifford, cut.registers, cut.checks) or decoding_faults[decoding]
            if fault:
                raise _NoProofError(fault)
            gates = zip(cut.gates, cut.registers, strict=True)
            matrices = [_checked_matrix(gate, register, instance.h) for gate, register in gates]
            if guess in fitting_guesses:
                amplitude = _equal_outcome_amplitude(matrices)
                findings.forbidden_amplitudes.append(amplitude)
                if amplitude > TOLERANCE:
                    raise _NoProofError(f"W_{instance.h} does not forbid equal outcomes for {contenders} contenders.")
        except (_NoProofError, InputError) as error:
            failures[part_at_stake].append(GuessFailure(guess, str(error)))
    extents = dict.fromkeys(LEMMA, "every branch, by the stabilizers")
    findings.checks += lemma_checks(program, METHOD, extents, failures)


def _cut(program: Program, instance: Instance, listing: Listing) -> _CutCircuit:
    """Cut an instance's circuit where W_h begins. Raises unless it has the form that the proof needs."""
    registers = r_qubits(instance, program.inputs, listing.actions)
    clifford, tails = _split_off_tails(listing.actions, registers)
    readouts = tuple((first, second) for first, second in r_clbits(instance, program.inputs))
    gates = [
        _only_gate(tails.get(contender, []), register, readout)
        for contender, (register, readout) in enumerate(zip(registers, readouts, strict=True))
    ]
    checks = _checks_that_guard(gates, clifford, listing)
    return _CutCircuit(tuple(clifford), tuple(registers), gates, readouts, tuple(sorted(checks)))


def _split_off_tails(
    actions: Sequence[Action], registers: Sequence[tuple[int, int]]
) -> tuple[list[Action], dict[int, list[Action]]]:
    """Sort the actions into the Clifford part and the *tail* of each contender, by its index among the contenders.

    A tail starts with the first gate on the contender's R that is given as a matrix, and has all later actions on R.
    """
    contender_of_qubit = {qubit: contender for contender, register in enumerate(registers) for qubit in register}
    clifford = []
    tails: dict[int, list[Action]] = {}
    for action in actions:
        touched = {contender_of_qubit[qubit] for qubit in action.qubits if qubit in contender_of_qubit}
        if touched and (action.name == "unitary" or not touched.isdisjoint(tails)):
            for contender in touched:
                tails.setdefault(contender, []).append(action)
        else:
            clifford.append(action)
    return clifford, tails


def _only_gate(tail: Sequence[Action], register: tuple[int, int], readout: tuple[int, int]) -> Unitary:
    """The gate that starts a contender's tail. Only the measurements of `register` into `readout` may follow it."""
    measured = {(action.qubit, action.clbit) for action in tail[1:] if isinstance(action, Measurement)}
    if len(tail) != 3 or not isinstance(tail[0], Unitary) or measured != set(zip(register, readout, strict=True)):
        raise _NoProofError("a contender's R does not get exactly one gate and then its measurement.")
    return tail[0]


def _checks_that_guard(gates: Sequence[Unitary], clifford: Sequence[Action], listing: Listing) -> list[int]:
    """The clbits in the gates' condition. That must be the same for all: none of these is 1, and all come before."""
    logic = listing.logic
    checks = logic.support(gates[0].condition if gates else TRUE)

    written = [clbit for action in listing.actions for clbit in clbits_written_by(action)]
    is_written_twice = len(set(written)) < len(written)
    written_at = {clbit: action.position for action in clifford for clbit in clbits_written_by(action)}
    first_gate_at = min((gate.position for gate in gates), default=0)
    checks_come_first = all(clbit in written_at and written_at[clbit] < first_gate_at for clbit in checks)
    if is_written_twice or not checks_come_first:
        raise _NoProofError("a clbit is written twice, or a check is made after W_h.")

    no_check_fails = logic.combine(OR, map(logic.variable, checks)) ^ 1
    if any(gate.condition != no_check_fails for gate in gates):
        raise _NoProofError("the contenders do not all apply W_h in just the branches where no check fails.")
    return checks


def _state_fault(logic: Logic, clifford: Sequence[Action], registers: _Pairs, checks: Sequence[int]) -> str | None:
    """Say what is wrong with the state before W_h, or give None if part 1 of the proof holds.

    Where no check fails, the registers' first qubits must be in |0⟩, and their second ones in the GHZ state. To test
    that, the preparation of this state is undone, and those qubits are measured. Their outcomes are the *deviations*,
    which must all be 0.

    Every outcome is a *parity*, the XOR of a constant and some fair coins. `Span.reduced` gives a parity's value, 0 or
    1, if that is fixed wherever the span's parities are all 0, and otherwise a larger number.
    """
    contenders = len(registers)
    written = [clbit for action in clifford for clbit in clbits_written_by(action)]
    num_clbits = 1 + max(written, default=0)
    qubits = [second for _, second in registers] + [first for first, _ in registers]
    try:
        outcomes, deviations = parities_of(Listing(clifford, logic), num_clbits, _ghz_preparation(contenders), qubits)
    except NotAffineError as error:
        return f"the part before W_h is not of the kind that the proof takes: {error}."

    no_check_fails = Span(outcomes[clbit] for clbit in checks)
    for index, deviation in enumerate(deviations):
        if no_check_fails.reduced(deviation) > 1:
            fault = f"{_meaning_of_deviation(index, contenders)} when no check fails."
            clbit = _clbit_to_blame(deviation, no_check_fails, outcomes)
            return fault if clbit is None else f"{fault} It goes wrong when clbit {clbit} is flipped."
    if any(map(no_check_fails.reduced, deviations)):
        return "when no check fails, the contenders hold a state that differs from GHZ by a sign or a flip."

    bits_are_equal = Span(deviations[1:contenders])
    if contenders and any(bits_are_equal.reduced(outcomes[clbit]) for clbit in checks):
        circumstance = "there is only one contender" if contenders == 1 else "the contenders' bits are equal"
        return f"a check can fail although {circumstance}."
    return None


def _ghz_preparation(size: int) -> list[tuple[Gate, tuple[int, ...]]]:
    """The gates, each with its qubits, that prepare the GHZ state on the qubits 0 to size − 1."""
    if size == 0:
        return []
    return [(HGate(), (0,)), *((CXGate(), neighbours) for neighbours in pairwise(range(size)))]


def _meaning_of_deviation(index: int, contenders: int) -> str:
    """What it shows if this deviation can be 1. Undone, the GHZ state has its phase first, and then its differences."""
    if index == 0:
        return "the phase of the GHZ state is not corrected"
    if index < contenders:
        return "two contenders' bits can differ"
    return "the first qubit of an R is not |0⟩"


def _clbit_to_blame(deviation: int, fixed: Span, outcomes: Sequence[int]) -> int | None:
    """Add the outcomes to `fixed` in turn, and give the clbit with which the deviation becomes fixed too, if any."""
    for clbit, outcome in enumerate(outcomes):
        fixed.add(outcome)
        if fixed.reduced(deviation) <= 1:
            return clbit
    return None


def _checked_matrix(gate: Unitary, register: tuple[int, int], h: int) -> np.ndarray:
    """The gate's matrix with the register's first qubit as the high bit, as in the paper. Raises unless it is W_h."""
    if sorted(gate.qubits) == sorted(register):
        matrix = gate.matrix.entries
        if gate.qubits == register:  # Qiskit has a gate's first qubit as the low bit.
            matrix = matrix[np.ix_(SWAP_ORDER, SWAP_ORDER)]
        if np.abs(matrix - w_matrix(h)).max() < TOLERANCE:
            return matrix
    raise _NoProofError(f"the gate at instruction {gate.position} is not W_{h} on a contender's R.")


def _equal_outcome_amplitude(matrices: list[np.ndarray]) -> float:
    """The largest relative amplitude with which all contenders read the same, after these gates on the GHZ state.

    For one reading, let a and b be a contender's amplitudes of it from 00 and from 01. Then this is
    |Πa + Πb| / (|Πa| + |Πb|), which is worked out through Π(b/a) so that hundreds of factors do not underflow.
    """
    entries = np.array(matrices)  # By contender, row and column.
    worst = 0.0
    for reading in range(4):
        a = entries[:, reading, 0]
        b = entries[:, reading, 1]
        if np.abs(a).min() > TOLERANCE:
            ratio = np.prod(b / a)
            worst = max(worst, float(abs(1 + ratio) / (1 + abs(ratio))))
        elif np.abs(b).min() > TOLERANCE:
            worst = 1.0  # Πa is 0, so nothing cancels Πb.
    return worst


def _decoding_fault(instance: Instance, cut: _CutCircuit) -> str | None:
    """Say what is wrong, unless each party's verdict equals "all contenders read the same" for all values of the bits.

    A verdict that is also false if a check fails, as in bundles of format version 1, is as right.
    """
    logic = Logic()
    verdicts = logic.adopt(instance.decoder.logic, output_literals(instance, "verdict"), logic.variable).values()
    depends_on_checks = not set(logic.support(*verdicts)).isdisjoint(cut.checks)
    reasons_for_false = [logic.variable(clbit) for clbit in cut.checks] if depends_on_checks else []
    for clbits in zip(*cut.readouts, strict=True):  # The first bit of every R, and then the second.
        some_are_1 = logic.combine(OR, (logic.variable(clbit) for clbit in clbits))
        some_are_0 = logic.combine(OR, (logic.variable(clbit) ^ 1 for clbit in clbits))
        reasons_for_false.append(logic.both(some_are_1, some_are_0))
    expected = logic.combine(OR, reasons_for_false) ^ 1
    some_verdict_differs = logic.combine(OR, (logic.xor(verdict, expected) for verdict in verdicts))

    # Try all values of the bits, one bit at a time. A key has just what the expression must remember of the bits so
    # far, so most values share a key.
    branch_keys = BranchKeys(logic, [some_verdict_differs])
    keys = {0}
    for clbit in sorted(logic.support(some_verdict_differs)):
        next_key = branch_keys.learn([clbit], branch_keys.mask([some_verdict_differs]))
        keys = {next_key(key, [value]) for key, value in product(keys, (0, 1))}
        if len(keys) > _MOST_KEYS:
            return "the parties' decoding is too tangled to compare."
    if any(branch_keys.value(key, some_verdict_differs) for key in keys):
        return "the verdict is not 'the contenders read the same'."
    return None
