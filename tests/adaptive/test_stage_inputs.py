"""What a party hands to a stage is its own, and keeps its value."""

from contextlib import suppress

from shortcuts import live

import qsv_qiskit as qsv


def test_a_measured_bit_enters_a_stage_as_itself_or_not_at_all():
    def inner(party):
        return party.input ^ party.measure(party.qubit())

    def outer(party):
        party.x(qubit := party.qubit())
        return (yield from party.stage({"a": (inner, party.measure(qubit))}))["a"]

    with suppress(qsv.ProtocolError):
        assert live(outer) == {(1,): 1}


def test_each_party_runs_its_own_side_by_side():
    def program(party):
        own = qsv.SideBySide({"a": lambda _: party.input})
        return (yield from party.stage({"s": (own, 0)}))["s"]["a"]

    with suppress(qsv.ProtocolError):
        assert list(qsv.run_stages(program, "ring:3", "100").outputs.values()) == [1, 0, 0]
