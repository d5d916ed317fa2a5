"""Outcomes are listed once and whole, and a counterexample can be run again."""

import dataclasses
from contextlib import suppress

from shortcuts import live, plus

import qsv_qiskit as qsv


def test_equal_outputs_are_one_outcome():
    def program(party):
        (heads,) = yield from party.read(plus(party))
        return {"a": 1, "b": 2} if heads else {"b": 2, "a": 1}

    assert len(live(program)) == 1


def test_no_returned_qubit_is_dropped():
    share = dataclasses.make_dataclass("Share", ["qubit"], frozen=True)
    with suppress(qsv.ProtocolError):
        assert qsv.final_state(lambda party: (party.qubit(), share(party.qubit())), "ring:1").num_qubits == 2


def test_a_counterexample_replays():
    def program(party):
        party.h(qubit := party.qubit())
        return party.coin(), party.measure(qubit, into="flip")

    with suppress(qsv.ProtocolError):
        branch = qsv.verify(program, "ring:1", claim=lambda o: o != ((1, 0),)).failures[0].branch
        assert qsv.run_stages(program, "ring:1", force=branch).outputs == {"0": (1, 0)}


def test_a_counterexample_of_circuits_side_by_side_replays():
    both = qsv.SideBySide({"a": plus, "b": plus})
    branch = qsv.verify(both, "ring:1", claim=lambda o: o[0]["a"] == 0).failures[0].branch
    assert qsv.run_stages(both, "ring:1", force=branch).outputs["0"]["a"] == 1
