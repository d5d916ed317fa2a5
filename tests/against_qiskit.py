"""What a circuit does, by Qiskit and by each simulator: a density matrix for each content of the clbits.

A matrix's trace is that content's chance. A qubit that ends on a measurement is in |0⟩.
"""

import operator
import random
from collections import defaultdict
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from qiskit.circuit import Clbit, QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import IGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, Pauli, random_unitary

from qsv_qiskit.branches import one_branch
from qsv_qiskit.compiler.native import send_gate
from qsv_qiskit.party.logic import Logic
from qsv_qiskit.simulation.actions import Listing, PauliNoise
from qsv_qiskit.simulation.events import EventReader
from qsv_qiskit.simulation.orders import gates_late, measurements_early
from qsv_qiskit.simulation.parsing import CircuitParser
from qsv_qiskit.simulation.sampling.batch import Batch, run_operations
from qsv_qiskit.simulation.sampling.matrices import AXES_PER_WORD
from qsv_qiskit.simulation.sampling.operations import OperationBuilder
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
    return IGate(label=" ".join([PauliNoise.name, *map(str, chances)]))


def _chances_in(instruction):
    first, *rest = (instruction.label or "none").split()
    return tuple(map(float, rest)) if first == PauliNoise.name else ()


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
        PauliNoise(action.position, action.qubits[0], chances)
        if (chances := _chances_in(circuit.data[action.position]))
        else action
        for action in read.actions
    ]
    return Listing(actions, read.logic)


def events_of(circuit):
    listing = listing_of(circuit)
    return EventReader(listing.logic, Logic()).read(listing.actions)


def question_about(circuit, **options):
    logic = Logic()
    literals = [logic.variable(clbit) for clbit in range(circuit.num_clbits)]
    return walking.Question(listing_of(circuit), logic, literals, kept=range(circuit.num_qubits))._replace(**options)


def states_in(walked, question):
    states = defaultdict(int)
    for ending in walked.endings:
        if ending.possible:
            states[tuple(map(ending.values.get, question.literals))] += ending.chance * ending.held.density
    return states


def by_walk(circuit, order):
    question = question_about(circuit)
    with patch.object(walking, "in_best_order", lambda attempt, sizes, orders: attempt(order, sizes[-1])):
        (walked,) = walking.walk([question])
    return states_in(walked, question)


class EveryWay:
    """A random source that deals the outcomes out evenly among shots with one past, and notes their true chances."""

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
    listing, logic, width = listing or listing_of(circuit), Logic(), circuit.num_qubits
    reader, builder, source = EventReader(listing.logic, logic), OperationBuilder(logic, forced=forced), EveryWay(shots)
    operations = builder.operations(order(reader.read(listing.actions), range(width)))
    held = [reader.content_of(clbit) for clbit in range(circuit.num_clbits)]
    last = builder.new_nodes_for(held)
    axes = [builder.axis_map.axis_of(qubit) for qubit in range(width)]
    batches = list(run_operations(Batch.fresh(shots, width, 2 ** (width + 1)), operations, source))
    states, seen = defaultdict(int), set()
    if not source.suffice:
        return by_sampler(circuit, order, forced, listing, shots * 8)
    for batch in batches:
        batch.evaluate(last)
        rows = batch.rows(held).astype(int)
        for past, place in zip(*np.unique(source.pasts[batch.shots], return_index=True), strict=True):
            if past not in seen:
                seen.add(past)
                vector = vector_of(batch.states, axes, place)
                states[tuple(rows[place].tolist())] += source.chances[batch.shots[place]] * np.outer(
                    vector, vector.conj()
                )
    return {bits: state for bits, state in states.items() if state.trace().real > 1e-14}


def vector_of(states, axes, shot=0):
    """The amplitudes of one shot, in which qubit q is `axes[q]`."""
    one = states.of_shots(np.array([shot]))
    terms = {sum(value << axis for axis, value in one.basis_values.items()): 1}
    for factor in set(one.factors.values()):
        strings = [
            sum(int(own[term]) << AXES_PER_WORD * word for word, own in factor.words.items())
            for term in range(len(factor))
        ]
        own = list(zip(strings, factor.amplitudes, strict=True))
        terms = {a | b: first * second for a, first in terms.items() for b, second in own}
    vector = np.zeros(2 ** len(axes), complex)
    for string, amplitude in terms.items():
        vector[sum((string >> axis & 1) << qubit for qubit, axis in enumerate(axes))] = amplitude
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


def random_condition(generator, clbits, depth=2):
    if depth == 0 or generator.random() < 0.25:
        condition = expr.lift(generator.choice(clbits))
    else:
        join = generator.choice([expr.bit_xor, expr.logic_or, expr.logic_and, expr.equal])
        condition = join(*(random_condition(generator, clbits, depth - 1) for _ in range(2)))
    return expr.logic_not(condition) if generator.random() < 0.3 else condition


def random_circuit(seed, kinds=("measure", "reset", "store", "noise", "send", "if", "else")):
    generator = random.Random(seed)
    circuit = QuantumCircuit(4, 3)

    def add_gate():
        gate = generator.choice(list(GATES.values()))
        circuit.append(gate, generator.sample(range(4), gate.num_qubits))

    for qubit in generator.sample(range(4), 3):
        circuit.ry(generator.uniform(1, 2), qubit)
    for kind in generator.sample([*kinds, *["gate"] * 7, "measure", "measure", "if"], len(kinds) + 10):
        qubit, other = generator.sample(range(4), 2)
        if kind == "gate":
            add_gate()
        elif kind == "measure":
            circuit.measure(qubit, generator.randrange(3))
            if "reset" not in kinds:
                circuit.reset(qubit)
        elif kind == "reset":
            circuit.reset(qubit)
        elif kind == "store":
            circuit.store(generator.choice(circuit.clbits), random_condition(generator, circuit.clbits))
        elif kind == "noise":
            circuit.append(noise(0.4, 0.3, 0.2, 0.1), [qubit])
        elif kind == "send":
            circuit.append(send_gate(), [qubit, other])
        else:
            with circuit.if_test(random_condition(generator, circuit.clbits)) as otherwise:
                add_gate()
            if kind == "else":
                with otherwise:
                    add_gate()
                    add_gate()
    return circuit


def chances_of(circuit):
    return {bits: state.trace().real for bits, state in by_qiskit(circuit).items()}
