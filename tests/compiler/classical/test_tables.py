"""The table of a classical function is partial, and no row stands for another."""

from collections import namedtuple

import pytest

import qsv_qiskit as qsv

Accept, Reject = namedtuple("Accept", "code"), namedtuple("Reject", "code")
XY, YX = namedtuple("XY", "x y"), namedtuple("YX", "y x")


@pytest.mark.parametrize(
    "arguments",
    [lambda a, b: (a, a), lambda a, b: (a + b,), lambda a, b: (a, ~a), lambda a, b: (a & b, a | b)],
    ids=["a bit twice", "a sum", "a bit and its negation", "and, or"],
)
def test_a_table_with_impossible_rows_is_local(arguments):
    def hear(party, *values):
        party.broadcast(values[0])
        return (yield)[1] > 0

    def program(party):
        heard = yield from party.classical(hear, *arguments(party.coin(), party.coin()))
        party.x(qubit := party.qubit(), when=heard)
        return party.measure(qubit) ^ heard

    assert qsv.verify(qsv.compile_protocol(program, "ring:3"), claim=lambda outputs: outputs == (0, 0, 0)).verified


def test_a_table_keeps_the_class_of_each_named_tuple():
    def program(party):
        coins = [party.coin() for _ in range(8)]
        verdict = yield from party.classical(lambda party, *bits: Reject(0) if all(bits) else Accept(0), *coins)
        return isinstance(verdict, Accept)

    report = qsv.verify(program, "ring:1", "all", claim=lambda outputs: outputs[0])
    assert (report.verified, report.chance) == (False, 255 / 256)
    with pytest.raises(qsv.ProtocolError, match="gives a Accept on some values and a Reject on others"):
        qsv.compile_protocol(program, "ring:1")


@pytest.mark.parametrize("bits", [1, 15], ids=["table", "call"])
def test_the_fields_of_named_tuples_are_not_mixed(bits):
    def program(party):
        coins = [party.coin() for _ in range(bits)]
        return (yield from party.classical(lambda party, *own: (XY if own[0] else YX)(x=1, y=0), *coins)).x

    with pytest.raises(qsv.ProtocolError, match="gives a YX on some values and a XY on others"):
        qsv.run(qsv.compile_protocol(program, "ring:1"), shots=30, seed=1)
    assert qsv.run(program, shots=30, seed=1, network="ring:1").counts == {(1,): 30}


@pytest.mark.parametrize("bits", [1, 15], ids=["table", "call"])
def test_a_named_tuple_of_one_class_keeps_it(bits):
    def program(party):
        coins = [party.coin() for _ in range(bits)]
        pair = yield from party.classical(lambda party, *own: YX(x=own[0] == 1, y=False), *coins)
        return type(pair).__name__, pair.x ^ coins[0], pair.y

    assert qsv.run(qsv.compile_protocol(program, "ring:1"), shots=30, seed=1).counts == {(("YX", 0, 0),): 30}


def test_a_part_of_a_condition_that_turns_out_constant(tmp_path):
    def program(party):
        a, b, c, d = (party.coin() for _ in range(4))
        party.x(qubit := party.qubit(), when=((a + b + c + d) ** 3 // 7 >> (a & b) + 7) % 3 == 1)
        return party.measure(qubit)

    compiled = qsv.compile_protocol(program, "ring:1")
    assert qsv.distribution(compiled) == {(0,): 1.0}
    assert qsv.run(compiled, "aer", 20).counts == {(0,): 20}
    assert qsv.plan(compiled, "fake_kingston").circuits
    for portable in (False, True):
        qsv.export(compiled, tmp_path / str(portable), "qasm3", portable=portable)
