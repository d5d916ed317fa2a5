import operator
import random
from itertools import count, product

import pytest

from qsv_qiskit.party.logic import FALSE, OR, TRUE, XOR, Logic

LABELS = (3, 5, 8, 9)
ASSIGNMENTS = [dict(zip(LABELS, values, strict=True)) for values in product((0, 1), repeat=len(LABELS))]


def table_of(logic, literal):
    return [logic.value(literal, values) for values in ASSIGNMENTS]


def random_expressions(logic, seed):
    """Literals, each with its truth table by plain Python."""
    generator = random.Random(seed)
    made = [(FALSE, [0] * len(ASSIGNMENTS))]
    made += [(logic.variable(label), [values[label] for values in ASSIGNMENTS]) for label in LABELS]
    joins = [(logic.xor, operator.xor), (logic.either, operator.or_), (logic.both, operator.and_)]
    for _ in range(60):
        (a, first), (b, second) = generator.choices(made, k=2)
        join, plain = generator.choice(joins)
        literal, table = join(a, b), list(map(plain, first, second))
        made += [(literal, table), (literal ^ 1, [1 - value for value in table])]
    return made


@pytest.mark.parametrize("seed", range(6))
def test_expressions_have_pythons_values(seed):
    logic = Logic()
    for literal, table in random_expressions(logic, seed):
        assert table_of(logic, literal) == table
        assert all(operand >> 1 < literal >> 1 for operand in logic.operands(literal >> 1))


@pytest.mark.parametrize("seed", range(3))
def test_adopting_puts_expressions_for_variables(seed):
    source, target = Logic(), Logic()
    literals = [literal for literal, _ in random_expressions(source, seed)[-20:]]
    put = {
        3: TRUE,
        5: target.variable(9) ^ 1,
        8: target.xor(target.variable(3), target.variable(5)),
        9: target.variable(3),
    }
    adopted = target.adopt(source, literals, put.get)
    assert adopted.keys() == set(literals)
    for values in ASSIGNMENTS:
        inner = {3: 1, 5: 1 - values[9], 8: values[3] ^ values[5], 9: values[3]}
        assert [target.value(adopted[each], values) for each in literals] == [
            source.value(each, inner) for each in literals
        ]


def test_constants_and_repeats_make_no_node():
    logic = Logic()
    a = logic.variable(0)
    others, nodes = (FALSE, TRUE, a, a ^ 1), len(logic.nodes)
    for join, expected in [
        (logic.either, [a, TRUE, a, TRUE]),
        (logic.both, [FALSE, a, a, FALSE]),
        (logic.xor, [a, a ^ 1, FALSE, TRUE]),
    ]:
        assert [join(a, other) for other in others] == [join(other, a) for other in others] == expected
    assert logic.combine(XOR, []) == logic.combine(OR, []) == FALSE
    assert len(logic.nodes) == nodes


@pytest.mark.parametrize("kind", [XOR, OR])
def test_order_and_brackets_do_not_matter(kind):
    logic = Logic()
    a, b, c, d = variables = list(map(logic.variable, LABELS))
    flat = logic.combine(kind, variables)
    assert flat == logic.combine(kind, [logic.combine(kind, [d, b]), logic.combine(kind, [c, a])])
    assert sorted(logic.operands(flat >> 1)) == variables


def test_an_operand_cancels_in_a_parity_and_is_absorbed_in_an_or():
    logic = Logic()
    a, b, c, _ = map(logic.variable, LABELS)
    assert logic.xor(logic.xor(a, b), a ^ 1) == b ^ 1
    assert logic.xor(logic.xor(a, b), logic.xor(b, c)) == logic.xor(a, c)
    assert logic.either(logic.either(a, b), a) == logic.either(b, a)


def test_support_and_reach_hold_only_what_is_used():
    logic = Logic()
    a, b, c, d = map(logic.variable, LABELS)
    inner = logic.xor(a, c)
    outer = logic.both(inner, d)
    assert logic.reachable([outer]) == [literal >> 1 for literal in (a, c, d, inner, outer)]
    assert (logic.support(outer), logic.support(inner, b ^ 1), logic.support(TRUE)) == ([3, 8, 9], [3, 5, 8], [])


def test_a_deep_shared_expression_is_folded_once_for_each_node():
    logic = Logic()
    carry = logic.variable(0)
    for label in range(1, 1201):
        bit = logic.variable(label)
        carry = logic.either(logic.both(carry, bit), logic.both(carry ^ 1, bit ^ 1))
    calls = count(1)
    assert logic.fold([carry], 0, lambda _: 0, lambda value: value, lambda *_: next(calls)) == {carry: 3 * 1200}
    assert logic.value(carry, [0] + [1] * 1200) == 0
