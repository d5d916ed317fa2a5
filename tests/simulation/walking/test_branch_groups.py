"""How the walk merges branches, and what it remembers of them."""

import random
from functools import reduce
from itertools import product

import numpy as np
import pytest
from against_qiskit import assert_same, by_qiskit, entangled, question_about, states_in
from qiskit.circuit import QuantumCircuit

from qsv_qiskit.party.logic import OR, XOR, Logic
from qsv_qiskit.simulation.walking.branch_groups import BranchGroup, Record, merged
from qsv_qiskit.simulation.walking.branch_keys import BranchKeys
from qsv_qiskit.simulation.walking.walk import walk


def branch(number, terms, chance):
    state = np.array([list(terms.values())], complex).T
    state /= np.linalg.norm(state)
    return BranchGroup(tuple(terms), state * chance**0.5, state, [Record(None, (0,), (number,))])


def on_all_strings(bundle, block):
    full = np.zeros((8, block.shape[1]), complex)
    full[list(bundle.strings)] = block
    return full


def density_of(bundle):
    mixture = on_all_strings(bundle, bundle.mixture)
    return mixture @ mixture.conj().T


@pytest.mark.parametrize("count", [1, 2, 8, 9, 30])
@pytest.mark.parametrize("strings", [(5,), (1, 4, 6), tuple(range(8))], ids=len)
def test_merging_keeps_the_mixture_and_real_branches_that_span_it(count, strings):
    generator = random.Random(count)
    branches = [
        branch(
            number,
            {s: complex(generator.gauss(), generator.gauss()) for s in sorted(generator.choices(strings, k=3))},
            generator.random() / count,
        )
        for number in range(count)
    ]
    originals = np.hstack([on_all_strings(each, each.states) for each in branches])
    for whole in (merged(branches), reduce(lambda first, second: merged([first, second]), branches)):
        assert np.allclose(density_of(whole), sum(map(density_of, branches)))
        assert whole.chance == pytest.approx(sum(each.chance for each in branches))
        states = on_all_strings(whole, whole.states)
        assert np.allclose(states, originals[:, [record.values[0] for record in whole.records]])
        assert np.linalg.matrix_rank(states) == np.linalg.matrix_rank(originals)
        assert max(whole.mixture.shape[1], len(whole.records)) <= 8


def test_merging_keeps_a_rare_branch_and_drops_unused_strings():
    whole = merged([*(branch(number, {0: 1, 7: 0}, 0.05) for number in range(20)), branch(20, {3: 1}, 2.0**-200)])
    assert whole.strings == (0, 3)
    assert len(whole.records) == 2
    assert Record(None, (0,), (20,)) in whole.records
    assert merged([branch(0, {2: 0, 5: 1}, 1)]).strings == (5,)


def test_branches_that_agree_on_a_parity_are_one_group():
    circuit = entangled(3, 6)
    for clbit in range(6):
        circuit.unitary(entangled(3, seed=clbit).data[0].operation, range(3))
        circuit.measure(0, clbit)
    question = question_about(circuit)
    question = question._replace(literals=[question.logic.combine(XOR, question.literals)])
    (walked,) = walk([question])
    states = by_qiskit(circuit)
    expected = {(parity,): sum(states[bits] for bits in states if sum(bits) % 2 == parity) for parity in (0, 1)}
    assert_same(states_in(walked, question), expected)
    assert walked.groups == 4  # The parity, and the last outcome until its qubit has it back.


def test_a_branch_of_chance_two_to_the_minus_hundred_is_found_with_its_outcomes():
    circuit = QuantumCircuit(1, 100)
    for clbit in range(100):
        circuit.h(0)
        circuit.measure(0, clbit)
        circuit.reset(0)
    question = question_about(circuit, kept=())
    wrong = question.logic.combine(OR, [literal ^ clbit % 2 for clbit, literal in enumerate(question.literals)])
    (walked,) = walk([question._replace(literals=[wrong])])
    (rare,) = [ending for ending in walked.endings if not ending.values[wrong]]
    assert rare.possible
    assert rare.amplitude == pytest.approx(0.5**0.5)
    assert rare.chance == pytest.approx(2.0**-100, abs=0, rel=1e-9)
    assert rare.measured() == {clbit: clbit % 2 for clbit in range(100)}


def test_a_branch_shows_each_clbits_last_value_and_no_reset():
    circuit = QuantumCircuit(2, 2)
    circuit.x([0, 1])
    circuit.measure([0, 1], [0, 1])
    circuit.x([0, 1])
    circuit.measure(0, 0)
    circuit.reset(1)
    (ending,) = walk([question_about(circuit)])[0].endings
    assert ending.measured() == {0: 0, 1: 1}


@pytest.mark.parametrize(("amplitude", "is_seen"), [(1e-7, True), (1e-13, False)])
def test_an_amplitude_is_seen_or_reported_as_neglected(amplitude, is_seen):
    circuit = QuantumCircuit(1, 1)
    circuit.ry(2 * amplitude, 0)
    circuit.measure(0, 0)
    (walked,) = walk([question_about(circuit, kept=())])
    assert sum(ending.possible for ending in walked.endings) == 1 + is_seen
    assert walked.neglected == pytest.approx(0 if is_seen else amplitude, abs=0, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_memory_gives_each_expressions_value_in_any_order_of_learning(seed):
    generator, logic = random.Random(seed), Logic()
    literals = [logic.variable(label) for label in range(5)]
    for _ in range(10):
        join = generator.choice([logic.xor, logic.either, logic.both])
        literals.append(join(*(each ^ generator.getrandbits(1) for each in generator.sample(literals, 2))))
    roots, labels = literals[-4:], generator.sample(range(6), 6)  # No expression has the sixth.
    memory, groups = BranchKeys(logic, roots), [labels[:1], labels[1:4], labels[4:]]
    updates = [memory.learn(group, memory.mask(roots)) for group in groups]
    keys, answers = set(), set()
    for values in product((0, 1), repeat=6):
        key = 0
        for group, update in zip(groups, updates, strict=True):
            key = update(key, [values[label] for label in group])
        expected = tuple(logic.value(root, values) for root in roots)
        assert tuple(memory.value(key, root) for root in roots) == expected
        keys.add(key)
        answers.add(expected)
    assert len(keys) == len(answers)


def test_a_narrowed_memory_forgets_the_rest_and_leaves_the_original_alone():
    logic = Logic()
    a, b, c = map(logic.variable, range(3))
    parity, either = logic.xor(b, c), logic.either(a, c)
    memory = BranchKeys(logic, [parity, either])
    for own, root in ((memory.narrowed([parity]), parity), (memory, either)):
        first, second = own.learn([0, 1], own.mask([root])), own.learn([2], own.mask([root]))
        assert len({first(0, values) for values in product((0, 1), repeat=2)}) == (4 if own is memory else 2)
        assert own.value(second(first(0, (1, 1)), (1,)), root) == (root == either)


def test_merging_keeps_a_string_whose_amplitude_is_small_but_no_rounding():
    assert merged([branch(0, {0: 1, 1: 1e-11, 2: 1e-16}, 1)]).strings == (0, 1)
