"""What a circuit does, by Qiskit and by each simulator: a density matrix for each content of the clbits.

A matrix's trace is that content's chance. A qubit that ends on a measurement is in |0⟩.
"""

import operator
from collections import defaultdict
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from qiskit.circuit import Clbit, QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import IGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, Pauli, random_unitary

from qsv_qiskit.branches import one_branch
from qsv_qiskit.party.logic import Logic
from qsv_qiskit.simulation.actions import NOISE, Action, Listing
from qsv_qiskit.simulation.events import Clbits, gates_late, measurements_early
from qsv_qiskit.simulation.parsing import CircuitParser
from qsv_qiskit.simulation.sampling.batch import Batch, advance
from qsv_qiskit.simulation.sampling.operations import Stepper
from qsv_qiskit.simulation.sampling.placed import WIRES_PER_WORD
from qsv_qiskit.simulation.walking import walk as walking

ORDERS = (gates_late, measurements_early)

_NAMES = "id x y z h s sdg t tdg sx rx ry rz p u cx cy cz cp swap ccx cswap"
GATES = {
    name: gate.base_class(*(0.7, -1.9, 2.3)[: len(gate.params)])
    for name, gate in get_standard_gate_name_mapping().items()
    if name in _NAMES.split()
}
GATES |= {f"unitary{width}": UnitaryGate(random_unitary(2**width, seed=width)) for width in (1, 2, 3)}
GATES["phased_cycle"] = UnitaryGate(np.roll(np.diag(np.exp(1j * np.arange(8))), 1, axis=0))

_OPERATORS = {"AND": operator.and_, "OR": operator.or_, "XOR": operator.xor, "EQUAL": operator.eq}


def noise(*chances):
    """Stands for a channel with these chances of I, X, Y and Z."""
    return IGate(label=" ".join([NOISE, *map(str, chances)]))


def _chances_in(instruction):
    first, *rest = (instruction.label or "none").split()
    return tuple(map(float, rest)) if first == NOISE else ()


def holds(condition, values):
    """`values` has the value of each `Clbit`."""
    if isinstance(condition, tuple):
        bits = [condition[0]] if isinstance(condition[0], Clbit) else condition[0]
        return sum(values[bit] << place for place, bit in enumerate(bits)) == condition[1]
    if isinstance(condition, expr.Var):
        return bool(values[condition.var])
    if isinstance(condition, expr.Value):
        return bool(condition.value)
    if isinstance(condition, expr.Unary):
        return not holds(condition.operand, values)
    join = _OPERATORS[condition.op.name.removeprefix("LOGIC_").removeprefix("BIT_")]
    return join(holds(condition.left, values), holds(condition.right, values))


def by_qiskit(circuit):
    branches = {(0,) * circuit.num_clbits: DensityMatrix.from_int(0, (2,) * circuit.num_qubits)}
    last = {}
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        last |= dict.fromkeys(qubits, instruction.name)
        following = {}
        for bits, state in branches.items():
            for written, after in _after(instruction, qubits, state, dict(zip(circuit.clbits, bits, strict=True))):
                key = tuple(written.get(clbit, bit) for clbit, bit in zip(circuit.clbits, bits, strict=True))
                if after.trace().real > 1e-14:
                    following[key] = following[key] + after if key in following else after
        branches = following
    measured = [qubit for qubit, name in last.items() if name == "measure"]
    return {bits: (state.reset(measured) if measured else state).data for bits, state in branches.items()}


def _after(instruction, qubits, state, values):
    operation = instruction.operation
    if instruction.name == "measure":
        return [({instruction.clbits[0]: bit}, state.evolve(Operator.from_label(str(bit)), qubits)) for bit in (0, 1)]
    if instruction.name == "store":
        return [({operation.lvalue.var: int(holds(operation.rvalue, values))}, state)]
    if instruction.name == "reset":
        return [({}, state.reset(qubits))]
    if instruction.name == "if_else":
        taken = operation.blocks[:1] if holds(operation.condition, values) else operation.blocks[1:]
        return [({}, state.evolve(Operator(taken[0]), qubits) if taken else state)]
    if chances := _chances_in(instruction):
        channel = Kraus([chance**0.5 * Pauli(name).to_matrix() for name, chance in zip("IXYZ", chances, strict=True)])
        return [({}, state.evolve(channel, qubits))]
    return [({}, state.evolve(Operator(operation), qubits))]


def listing_of(circuit):
    read = CircuitParser().read(circuit)
    actions = [
        Action(action.position, NOISE, action.qubits, chances=chances)
        if (chances := _chances_in(circuit.data[action.position]))
        else action
        for action in read.actions
    ]
    return Listing(actions, read.logic)


def question_about(circuit, **options):
    logic = Logic()
    literals = [logic.variable(clbit) for clbit in range(circuit.num_clbits)]
    return walking.Question(listing_of(circuit), logic, literals, kept=range(circuit.num_qubits))._replace(**options)


def states_in(walked, question):
    states = defaultdict(int)
    for ending in walked.endings:
        if ending.possible:
            states[tuple(map(ending.values.get, question.literals))] += ending.chance * ending.state
    return states


def by_walk(circuit, order):
    question = question_about(circuit)
    with patch.object(walking, "in_best_order", lambda attempt, sizes: attempt(order, sizes[-1])):
        (walked,) = walking.walk([question])
    return states_in(walked, question)


class EveryWay:
    """Dice that deal the possible outcomes out evenly among shots with one past, and note each shot's true chance."""

    def __init__(self, shots):
        self.chances, self.pasts, self.suffice = np.ones(shots), np.zeros(shots, int), True

    def pick(self, weights, shots):
        weights = np.broadcast_to(weights, (len(shots), np.shape(weights)[-1]))
        picked = np.zeros(len(shots), int)
        for past in np.unique(self.pasts[shots]):
            own = np.flatnonzero(self.pasts[shots] == past)
            shares = weights[own[0]] / weights[own[0]].sum()
            possible = np.flatnonzero(shares > 1e-15)
            self.suffice &= len(own) >= len(possible)
            picked[own] = np.resize(possible, len(own))
            self.chances[shots[own]] *= shares[picked[own]]
        self.pasts[shots] = (self.pasts.max() + 1) * (1 + picked) + self.pasts[shots]
        self.pasts = np.unique(self.pasts, return_inverse=True)[1]
        return picked

    def happens(self, chances, shots):
        chances = np.broadcast_to(chances, len(shots))
        return self.pick(np.stack([1 - chances, chances], axis=1), shots) == 1


def by_sampler(circuit, order, forced=None, listing=None, shots=256):
    """Exact, since some shot takes each path. `forced` has the outcomes of some measurements, by position."""
    listing, clbits, width = listing or listing_of(circuit), Clbits(Logic()), circuit.num_qubits
    stepper, dice = Stepper(clbits.logic, forced=forced), EveryWay(shots)
    steps = stepper.steps(order(clbits.events(listing.actions, listing.logic), range(width)))
    held = [clbits.held_in(clbit) for clbit in range(circuit.num_clbits)]
    last, wires = stepper.nodes_for(held), [stepper.wiring.wire_of(qubit) for qubit in range(width)]
    batches, states, seen = (
        list(advance(Batch.fresh(shots, width, 2 ** (width + 1)), steps, dice)),
        defaultdict(int),
        set(),
    )
    if not dice.suffice:
        return by_sampler(circuit, order, forced, listing, shots * 8)
    for batch in batches:
        batch.evaluate(last)
        rows = batch.rows(held).astype(int)
        for past, place in zip(*np.unique(dice.pasts[batch.shots], return_index=True), strict=True):
            if past not in seen:
                seen.add(past)
                vector = vector_of(batch.states, wires, place)
                states[tuple(rows[place].tolist())] += dice.chances[batch.shots[place]] * np.outer(
                    vector, vector.conj()
                )
    return {bits: state for bits, state in states.items() if state.trace().real > 1e-14}


def vector_of(states, wires, shot=0):
    """The amplitudes of one shot, in which qubit q is `wires[q]`."""
    one = states.of_shots(np.array([shot]))
    terms = {sum(value << wire for wire, value in one.values.items()): 1}
    for factor in set(one.factors.values()):
        strings = [
            sum(int(own[term]) << WIRES_PER_WORD * word for word, own in factor.words.items())
            for term in range(len(factor))
        ]
        own = list(zip(strings, factor.amplitudes, strict=True))
        terms = {a | b: first * second for a, first in terms.items() for b, second in own}
    vector = np.zeros(2 ** len(wires), complex)
    for string, amplitude in terms.items():
        vector[sum((string >> wire & 1) << qubit for qubit, wire in enumerate(wires))] = amplitude
    return vector


def followed(circuit, choose=None, stops=None):
    """The vectors of one branch at `stops`, by default at the end; and its clbits."""
    with patch.object(one_branch, "parse_circuits", lambda _: [listing_of(circuit)]):
        found, clbits = one_branch.follow(SimpleNamespace(advice=str), stops or [len(circuit.data)], choose)
    vectors = [np.array([terms.get(string, 0) for string in range(2**circuit.num_qubits)]) for terms in found]
    return vectors, tuple(clbits.get(clbit, 0) for clbit in range(circuit.num_clbits))


def assert_same(found, expected, tolerance=1e-10):
    assert found.keys() == expected.keys()
    for bits, state in expected.items():
        assert np.abs(found[bits] - state).max() < tolerance, bits


def assert_both_agree_with_qiskit(circuit):
    expected = by_qiskit(circuit)
    for order in ORDERS:
        assert_same(by_walk(circuit, order), expected)
        assert_same(by_sampler(circuit, order), expected)


def entangled(qubits, clbits=0, seed=0):
    """A circuit that begins with a state of no special form."""
    circuit = QuantumCircuit(qubits, clbits)
    circuit.unitary(random_unitary(2**qubits, seed=seed), range(qubits))
    return circuit
