"""The outputs that a claim is given, and the answers that it may give."""

import collections

import numpy as np
import pytest

import qsv_qiskit as qsv


def plus(party, into="m"):
    party.h(qubit := party.qubit())
    return party.measure(qubit, into)


def nested(party):
    (heads,) = yield from party.read(plus(party))
    pairs = [("a", [1, {2}]), ("b", collections.Counter("xx"))]
    return dict(pairs if heads else pairs[::-1])


def test_a_claim_sees_the_outputs_as_returned_and_as_listed():
    chances = qsv.distribution(nested, "ring:1")
    (listed,) = chances
    for claim in (
        lambda outputs: outputs in chances,
        lambda outputs: outputs == listed,
        lambda outputs: outputs[0] == {"a": [1, {2}], "b": {"x": 2}},
        lambda outputs: outputs[0]["a"] != (1,) and outputs[0] != (("a", (1, {2})),) and outputs[0]["b"]["y"] == 0,
    ):
        assert qsv.verify(nested, "ring:1", claim=claim)
    assert list(qsv.run_stages(nested, "ring:1", shots=40, seed=1).counts) == [listed]


@pytest.mark.parametrize("claim", [lambda o: o[0] != o[1], lambda o: len(set(o)) == 1, all, lambda o: o[0] != 1])
def test_a_claim_gets_no_value_from_a_qubit(claim):
    with pytest.raises(qsv.InputError, match="final_state"):
        qsv.verify(lambda party: party.qubit(), "ring:2", claim=claim)


def test_a_claim_may_ask_whether_a_qubit_was_returned():
    def program(party):
        return party.qubit() if party.input else None

    assert qsv.verify(program, "ring:2", "10", claim=lambda outputs: outputs.count(None) == 1)


@pytest.mark.parametrize("verdict", [2, -1, 1.0, np.float64(0)])
def test_a_claim_gives_a_truth_value_and_no_other_number(verdict):
    with pytest.raises(qsv.InputError, match="Return True or False"):
        qsv.verify(plus, "ring:1", claim=lambda found: verdict)


def test_a_claim_may_tell_a_returned_qubit_from_a_text():
    assert qsv.verify(lambda party: party.qubit(), "ring:1", claim=lambda found: found[0] != "lost")


def test_a_claim_needs_no_state_of_the_returned_qubits():
    def program(party):
        return party.qubits(24), (yield from party.stage({0: (plus, 0)})), (yield from party.read(plus(party)))

    assert qsv.verify(program, "ring:1", claim=lambda found: len(found[0][0]) == 24)
