"""What `party.stage` takes, and what it refuses."""

import math

import pytest
from qiskit.circuit.library import RYGate
from three_routes import live, number, plus

import qsv_qiskit as qsv


def test_the_parties_may_list_the_sub_protocols_of_a_stage_in_any_order():
    def echo(party):
        return party.input

    def program(party):
        return (yield from party.stage({label: (echo, label) for label in party.input}))

    assert qsv.run_stages(program, "ring:2", ["ab", "ba"]).outputs == {name: {"a": "a", "b": "b"} for name in "01"}


def test_a_stage_without_sub_protocols_takes_no_round():
    def program(party):
        nothing = yield from party.stage({})
        yield
        return nothing

    result = qsv.run_stages(program, "ring:2")
    assert (result.outputs["0"], result.cost.rounds) == ({}, 1)


def test_the_parties_must_share_the_same_programs_in_a_stage():
    def zero(party):
        return 0

    def one(party):
        return 1

    def program(party):
        both = qsv.SideBySide({"a": zero}, lambda _, outputs: 0, shared={"s": one if party.input else zero})
        return (yield from party.stage({0: (both, 0)}))

    assert qsv.run_stages(program, "ring:2", "11").outputs["0"] == {0: 0}
    with pytest.raises(qsv.ProtocolError, match="different stages"):
        qsv.run_stages(program, "ring:2", "01")


def test_bits_and_numbers_in_the_input_of_a_stage_are_read():
    def program(party):
        given = {"bit": plus(party), "numbers": [(yield from number(party))]}
        inner = yield from party.stage({0: (lambda me: (~me.input["bit"], me.input["numbers"][0] + 1), given)})
        return given["bit"], given["numbers"][0], *inner[0]

    assert set(live(program)) == {((bit, n, 1 - bit, n + 1),) for bit in range(2) for n in range(4)}


def test_each_party_gives_a_stage_its_own_settings():
    def turn(party):
        party.apply(qsv.Tunable(RYGate, 1), qubit := party.qubit())
        return party.measure(qubit)

    def program(party):
        own = qsv.SideBySide({"a": (turn, math.pi * party.input)}, lambda _, outputs: (outputs["a"], party.input))
        return (yield from party.stage({0: (own, None)}))[0]

    assert live(program, "ring:3", "010") == {((0, 0), (1, 1), (0, 0)): 1}
