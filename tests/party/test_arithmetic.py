"""Arithmetic on measured bits gives what ints give, in one circuit and with no table."""

import math
import operator
import random
from itertools import product

import numpy as np
import pytest
from reference.routes import with_real_values

import qsv_qiskit as qsv
from qsv_qiskit.compiler import replay

COINS = 4


def coins(party, count=COINS):
    return [party.coin() for _ in range(count)]


def expression(choices, depth):
    """A whole number in the bits b[0] to b[3]."""
    if depth == 0:
        return choices.choice([*(f"b[{k}]" for k in range(COINS)), "sum(b)", "sum(b[1:])", "(b[0] + 2 * b[3])"])
    x, y, k = expression(choices, depth - 1), expression(choices, choices.randrange(depth)), choices.randint(1, 7)
    forms = [
        *(f"({x} {sign} {y})" for sign in ("+", "-", "*", "==", "<", ">=", "!=")),
        *(f"({x} {sign} {k})" for sign in ("+", "-", "*", "%", "//", "&", "==", "<=", ">")),
        *(f"(({x} % {k + 1}) {sign} ({y} % 4))" for sign in ("^", "|", "&", "<<", ">>")),
        *(f"({k} - {x})", f"({x} >> {k % 3})", f"({x} << {k % 3})", f"(-{x})", f"abs({x})", f"({x} > {k} / 2 - 2)"),
        *(
            f"place({x} + 0, {k % 3})",
            f"divmod({x}, {k})[{k % 2}]",
            f"(-1) ** ({x} % 3)",
            f"2 ** ({x} % 3)",
            f"({x} % 5) ** 2",
        ),
    ]
    return f"({choices.choice(forms)})"


@pytest.mark.parametrize("seed", range(12))
def test_any_expression_gives_what_ints_give(seed):
    choices = random.Random(seed)
    code = compile(", ".join(f"{expression(choices, 3)} % 1000" for _ in range(12)), "random", "eval")

    def program(party):
        bits = coins(party)
        return *bits, *eval(code, {"b": bits, "place": operator.getitem})

    on_ints = {"place": lambda number, k: number >> k & 1}
    expected = {((*b, *eval(code, on_ints | {"b": b})),): 1 / 16 for b in product((0, 1), repeat=COINS)}
    assert qsv.distribution(qsv.compile_protocol(program, "ring:1")) == expected
    assert with_real_values(qsv.distribution)(program, "ring:1") == expected


def counter(count):
    def program(party):
        bits = coins(party, count)
        party.x(qubit := party.qubit(), when=sum(bits) % 3 == 1)
        party.ry(sum(bits) * math.pi, turned := party.qubit())
        return bits, sum(bits), party.measure(qubit), party.measure(turned)

    return qsv.compile_protocol(program, "ring:1")


@pytest.mark.parametrize(("backend", "count"), [("sparse", 200), ("aer", 20)])
def test_sums_of_many_bits_steer_gates_with_no_table(backend, count):
    for ((bits, total, is_one, parity),) in qsv.run(counter(count), backend, 30, 1).counts:
        assert (total, is_one, parity) == (sum(bits), sum(bits) % 3 == 1, sum(bits) % 2)


def test_the_circuit_grows_in_proportion():
    small, large = (counter(count) for count in (100, 400))
    assert not large.has_calls
    assert len(large.circuit.data) < 4.5 * len(small.circuit.data)
    assert len(large.decoder.logic.nodes) < 5 * len(small.decoder.logic.nodes)


def test_every_branch_of_a_sum_of_20_bits_is_followed():
    chances = qsv.distribution(qsv.compile_protocol(lambda party: sum(coins(party, 20)), "ring:1"))
    assert chances == {(k,): pytest.approx(math.comb(20, k) / 2**20) for k in range(21)}


def test_a_sum_travels_as_a_number_and_an_angle_as_a_float():
    def program(party):
        total = sum(coins(party, 3))
        party.send(1, (total, total * math.pi / 3))
        theirs, angle = (yield)[1]
        party.ry(angle, qubit := party.qubit())
        party.ry(-theirs * math.pi / 3, qubit)
        return total, theirs, party.measure(qubit)

    compiled = qsv.compile_protocol(program, "ring:2")
    assert qsv.verify(compiled, claim=lambda outputs: outputs[0] == (outputs[1][1], outputs[1][0], 0))
    for seed in range(6):
        for result in (qsv.run(compiled, seed=seed), qsv.run_stages(program, "ring:2", seed=seed)):
            assert result.cost.bits_sent == sum(64 + (own[0].bit_length() or 1) for own in result.outputs.values())
            assert {type(result.cost.bits_sent), type(result.outputs["0"][0])} == {int}


@pytest.mark.parametrize("gate", ["rx", "ry", "rz", "p", "cp"])
def test_each_rotation_takes_an_angle_in_bits(gate):
    def program(party, forced=None):
        a, b, c = forced or coins(party, 3)
        qubits = party.qubits(2)
        for qubit in qubits:
            party.ry(1.0, qubit)
        getattr(party, gate)(
            0.3 - (a + 2 * b) * 0.7 + ~c / 4 + a * (b * 0.2), *qubits[: 1 + (gate == "cp")], when=a | c
        )
        return a, b, c, qubits

    compiled = qsv.compile_protocol(program, "ring:1")
    for values in product((0, 1), repeat=3):
        plain = qsv.final_state(lambda party, values=values: program(party, list(map(qsv.Bit, values))), "ring:1")
        state = qsv.final_state(compiled, given=lambda outputs, values=values: outputs[0][:3] == values)
        assert np.allclose(state.data, plain.data)
    assert qsv.verify(compiled, claim=lambda outputs: True)


def test_a_run_with_plain_values_notices_another_angle(monkeypatch):
    def program(party):
        bit = party.measure(party.qubit(), basis="X")
        party.rz(bit * 0.5 + (0.001 if bit is qsv.Bit(0) | qsv.Bit(1) else 0), qubit := party.qubit())
        return bit, party.measure(qubit)

    with pytest.raises(qsv.ProtocolError, match="applies other gates"):
        qsv.verify(program, "ring:1", claim=lambda outputs: True)
    monkeypatch.setattr(replay, "SAME_ANGLE", 0.01)
    assert qsv.verify(program, "ring:1", claim=lambda outputs: True)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda party, a, b: a - b, "may be negative"),
        (lambda party, a, b: party.send(1, a - b), "may be negative"),
        (lambda party, a, b: ~((a + b) % 2), "would not be 'not'"),
        (lambda party, a, b: ~((a % 2 ^ a) ^ qsv.Bit(1)), "would not be 'not'"),
        (lambda party, a, b: party.x(party.qubit(), when=a + b), "may be above 1"),
        (lambda party, a, b: 3 % (a + b), "cannot be worked out"),
        (lambda party, a, b: 3 / (a + 1), "A division by it"),
        (lambda party, a, b: "ab" * (a + b), "cannot be worked out"),
        (lambda party, a, b: a * 0.5, "fraction of a measured bit"),
        (lambda party, a, b: a * 0.5 > 0.2, "fraction of a measured bit"),
        (lambda party, a, b: math.cos(a * 0.5), "fraction of a measured bit"),
        (lambda party, a, b: a * math.pi % 3, "fraction of a measured bit"),
        (lambda party, a, b: 1 if a + b else 0, "cannot branch"),
        (lambda party, a, b: str(a * 0.5), "text"),
        (lambda party, a, b: str(a - b), "text"),
    ],
)
def test_what_one_circuit_cannot_compute_is_refused(use, message):
    with pytest.raises(qsv.ProtocolError, match=message):
        qsv.compile_protocol(lambda party: use(party, *coins(party, 2)), "ring:1")


def test_on_known_bits_arithmetic_still_gives_ints():
    total = qsv.Bit(1) + qsv.Bit(1)
    assert isinstance(total, int)
    assert (~total, total / 4, "ab" * total, np.array([total, 1]).dtype.kind) == (-3, 0.5, "abab", "i")
    assert (total[1], ~(total == 2), (total * np.int8(100))[7], {2: "found"}[total]) == (1, 0, 1, "found")


def test_sums_cross_into_a_stage_and_a_combination():
    def staged(party):
        total = sum(coins(party, 2))
        return total, (yield from party.stage({0: (lambda me: (me.input[1], ~me.input + 5), total)}))[0]

    assert set(qsv.distribution(staged, "ring:1")) == {((n, (n >> 1, 4 - n)),) for n in range(3)}
    both = qsv.SideBySide(
        {"a": lambda party: sum(coins(party, 2)), "b": lambda party: qsv.Bit(1) + 1},
        lambda party, outputs: (outputs["a"] + outputs["b"])[1] + outputs["b"][1],
    )
    compiled = qsv.compile_protocol(both, "ring:1")
    assert qsv.distribution(compiled) == {(2,): 0.75, (1,): 0.25}
    assert qsv.verify(compiled, claim=lambda outputs: outputs[0] > 0)


def test_a_distributed_phase_is_undone_by_the_sum_of_its_bits():
    def program(party):
        party.h(qubit := party.qubit())
        for bit in (bits := coins(party, 30)):
            party.t(qubit, when=bit)
        party.rz(-(sum(bits) % 8) * math.pi / 4, qubit)
        return party.measure(qubit, basis="X")

    assert qsv.run(qsv.compile_protocol(program, "ring:1"), shots=50).counts == {(0,): 50}
