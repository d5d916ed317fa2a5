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
from qsv_qiskit.simulation import walk as walking
from qsv_qiskit.simulation.actions import NOISE, Action, Listing
from qsv_qiskit.simulation.events import Clbits, gates_late, measurements_early
from qsv_qiskit.simulation.parsing import CircuitParser
from qsv_qiskit.simulation.sampler import advance, fresh_shots
from qsv_qiskit.simulation.steps import Evaluator, Stepper

ORDERS = (gates_late, measurements_early)
# The sampler's work does not grow with the shots, and so many make its shares as good as chances.
MANY_SHOTS = 10**14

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


def by_sampler(circuit, order, forced=None):
    """`forced` has the outcomes of some measurements, by position."""
    listing, clbits, width = listing_of(circuit), Clbits(Logic()), circuit.num_qubits
    stepper = Stepper(clbits.logic, forced=forced)
    steps, _ = stepper.steps(order(clbits.events(listing.actions, listing.logic), range(width)), width)
    held = [clbits.held_in(clbit) for clbit in range(circuit.num_clbits)]
    stores, states = Evaluator(clbits.logic, held), defaultdict(int)
    for shots in advance(fresh_shots(MANY_SHOTS, width, 2**width), steps, np.random.default_rng(0)):
        nodes, vector = stores.evaluated(shots.bits), vector_of(shots.state, stepper.wires)
        bits = tuple((nodes >> (literal >> 1) ^ literal) & 1 for literal in held)
        states[bits] += shots.number / MANY_SHOTS * np.outer(vector, vector.conj())
    return states


def vector_of(state, wires):
    """The amplitudes of a `ProductState`, in which qubit q is `wires[q]`."""
    terms = {sum(state.values[wire] << wire for wire in wires if state.factors[wire] is None): 1}
    for factor in set(state.factors) - {None}:
        own = list(zip(factor.strings, factor.amplitudes, strict=True))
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
        assert_same(by_sampler(circuit, order), expected, tolerance=1e-6)


def entangled(qubits, clbits=0, seed=0):
    """A circuit that begins with a state of no special form."""
    circuit = QuantumCircuit(qubits, clbits)
    circuit.unitary(random_unitary(2**qubits, seed=seed), range(qubits))
    return circuit
