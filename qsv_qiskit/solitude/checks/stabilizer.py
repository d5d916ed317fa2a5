"""A proof for the lean variant at any size, for all branches at once.

Before W_h there are only Clifford gates and conditional Paulis, so Stim's stabilizer flows can show what
state the contenders hold. What is left is a 4 × 4 matrix and the parties' decoding.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import stim

from ...branches.report import Failure
from ...party.logic import OR, TRUE, XOR, Logic
from ...protocols.gates import SWAP_ORDER, w_matrix
from ...simulation.actions import MEASURE, RESET, Action, Listing
from ...simulation.branch_groups import TOLERANCE
from ...simulation.branch_keys import BranchKeys
from ...support.errors import InputError
from ...support.progress import track
from ..program import Instance, Program
from .report import AGREEMENT, AT_MOST_ONE, LEMMA, RIGHT_GUESS, Findings, GuessFailure, lemma_checks, right_guesses

METHOD = "stabilizer"

_STIM_NAMES = {"h": "H", "s": "S", "sdg": "S_DAG", "id": "I", "swap": "SWAP", MEASURE: "M", RESET: "R"}
_STIM_NAMES |= {name: name.upper() for name in ("x", "y", "z", "cx", "cy", "cz")}
_MOST_KEYS = 100_000


class _NoProofError(Exception):
    """The circuit is not what the proof needs, or it is and the claim is false."""


class _Parts(NamedTuple):
    """A lean circuit, cut where W_h begins."""

    clifford: tuple[Action, ...]
    registers: tuple[tuple[int, int], ...]
    gates: list[Action]
    readouts: tuple[tuple[int, int], ...]
    checks: tuple[int, ...]
    """The clbits that keep W_h from being applied."""


def prove(program: Program, listings: Sequence[Listing], findings: Findings) -> None:
    weight, right = sum(program.inputs), right_guesses(program)
    found: dict[str, list[Failure]] = {name: [] for name in LEMMA}
    # The instances share their Clifford part and their decoder, so each is proved once.
    flow_fault = cache(lambda *parts: next(_flow_faults(listings[0].logic, *parts), None))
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
            if fault := flow_fault(parts.clifford, parts.registers, parts.checks) or decoding_faults[key]:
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
    findings.checks += lemma_checks(program, METHOD, dict.fromkeys(LEMMA, "every branch, by stabilizer flows"), found)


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
    for number, (pair, readout) in enumerate(zip(registers, readouts, strict=True)):
        tail = tails.get(number, [])
        reads = {(action.name, action.qubits, action.clbit) for action in tail[1:]}
        if len(tail) != 3 or reads != {(MEASURE, (q,), c) for q, c in zip(pair, readout, strict=True)}:
            raise _NoProofError("a contender's R does not get exactly one gate and then its measurement.")
    written = [action.clbit for action in actions if action.clbit >= 0]
    gates = [tails[number][0] for number in range(len(registers))]
    condition = gates[0].literal if gates else TRUE
    checks = logic.support(condition)
    last_write = {action.clbit: action.position for action in clifford}
    first_gate = min((gate.position for gate in gates), default=0)
    if len(set(written)) < len(written) or any(last_write.get(clbit, first_gate) >= first_gate for clbit in checks):
        raise _NoProofError("a clbit is written twice, or a check is made after W_h.")
    no_mismatch = logic.combine(OR, map(logic.variable, checks)) ^ 1
    if any(gate.literal != no_mismatch for gate in gates):
        raise _NoProofError("the contenders do not all apply W_h in just the branches where no check fails.")
    pairs = tuple((first, second) for first, second in readouts)
    return _Parts(tuple(clifford), tuple(registers), gates, pairs, tuple(sorted(checks)))


def _flow_faults(
    logic: Logic, clifford: Sequence[Action], registers: Sequence[tuple[int, int]], checks: Sequence[int]
) -> Iterator[str]:
    """The GHZ state is the one with Z = 1 on first qubits, and X…X = 1 and every ZZ = 1 on second ones."""
    circuit, record_of = _stim_circuit(logic, clifford, registers)
    check_records = {record_of[clbit] for clbit in checks}

    def pauli(letter: str, *qubits: int) -> stim.PauliString:
        return stim.PauliString("*".join(f"{letter}{qubit}" for qubit in qubits))

    seconds = [second for _, second in registers]
    claims = [("the phase of the GHZ state is not corrected", pauli("X", *seconds))] if seconds else []
    claims += [("the first qubit of an R is not |0⟩", pauli("Z", first)) for first, _ in registers]
    claims += [("two contenders' bits can differ", pauli("Z", a, b)) for a, b in pairwise(seconds)]
    measured = circuit.copy()
    for _, claim in claims:
        measured.append("MPP", stim.target_combined_paulis(claim))
    outcomes = measured.reference_sample().tolist()
    signs = outcomes[len(record_of) :]
    solutions = circuit.solve_flow_measurements([stim.Flow(output=claim) for _, claim in claims]) if claims else []
    for (fault, _), records in zip(claims, solutions, strict=True):
        # A stabilizer whose sign hangs on checks alone holds whenever no check fails.
        if records is None or not check_records.issuperset(records):
            clbits = [c for c, record in record_of.items() if record in set(records or ()) - check_records]
            yield f"{fault} when no check fails." + (
                f" It goes wrong when clbit {clbits[0]} is flipped." if clbits else ""
            )
            return
    # Each flow holds up to a sign that is the same in all branches, so one branch shows it.
    if any(sign != sum(outcomes[r] for r in records) % 2 for sign, records in zip(signs, solutions, strict=True)):
        yield "when no check fails, the contenders hold a state that differs from GHZ by a sign or a flip."
        return
    comparisons = range(len(outcomes) - max(0, len(seconds) - 1), len(outcomes))
    if seconds and not _are_zero_whenever(measured, outcomes, check_records, comparisons):
        yield "a check can fail although " + (
            "there is only one contender." if len(seconds) == 1 else "the contenders' bits are equal."
        )


def _are_zero_whenever(
    circuit: stim.Circuit, outcomes: list[bool], records: Iterable[int], zeros: Iterable[int]
) -> bool:
    """Whether these records are 0 in all branches in which the records `zeros` are. `outcomes` is any one branch.

    The branches are the solutions of linear equations. Each is kept as a bit for each record, above its right side.
    """
    reset = circuit + stim.Circuit(f"R {' '.join(map(str, range(circuit.num_qubits)))}")
    equations = [2 << record for record in zeros]
    for flow in reset.flow_generators():
        own = [record % len(outcomes) for record in flow.measurements_copy()]
        equations.append(sum(2 << record for record in own) | sum(outcomes[record] for record in own) % 2)
    pivots: dict[int, int] = {}

    def reduced(equation: int) -> int:
        while equation > 1 and equation.bit_length() in pivots:
            equation ^= pivots[equation.bit_length()]
        return equation

    for equation in equations:
        if (rest := reduced(equation)) > 1:
            pivots[rest.bit_length()] = rest
    return not any(reduced(2 << record) for record in records)


def _stim_circuit(
    logic: Logic, clifford: Sequence[Action], registers: Sequence[tuple[int, int]]
) -> tuple[stim.Circuit, dict[int, int]]:
    qubits = {qubit for action in clifford for qubit in action.qubits}.union(*registers)
    lines = ["R " + " ".join(map(str, sorted(qubits)))]
    record_of: dict[int, int] = {}
    for action in clifford:
        name, targets = _STIM_NAMES.get(action.name), " ".join(map(str, action.qubits))
        if name is None:
            raise _NoProofError(f"{action.name} comes before W_h, and is not a Clifford gate that the proof knows.")
        if action.literal == TRUE:
            lines.append(f"{name} {targets}")
        else:
            bits = logic.support(action.literal)
            parity = logic.combine(XOR, map(logic.variable, bits))
            if name not in "XYZ" or action.literal | 1 != parity | 1 or not record_of.keys() >= set(bits):
                raise _NoProofError("a conditional gate before W_h is not a Pauli on a parity of measured bits.")
            lines += [f"C{name} rec[{record_of[bit] - len(record_of)}] {targets}" for bit in bits]
            lines += [f"{name} {targets}"] if action.literal != parity else []
        if action.name == MEASURE:
            record_of[action.clbit] = len(record_of)
    return stim.Circuit("\n".join(lines)), record_of


def _checked_matrix(gate: Action, register: tuple[int, int], h: int) -> np.ndarray:
    """The gate's matrix in the paper's order, if it is W_h."""
    if sorted(gate.qubits) == sorted(register):
        matrix = gate.matrix[np.ix_(SWAP_ORDER, SWAP_ORDER)] if gate.qubits == register else gate.matrix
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
