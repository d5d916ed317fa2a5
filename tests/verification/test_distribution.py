"""The order of a `distribution`, and the programs that have no `final_state`."""

import pytest

import qsv_qiskit as qsv


def plus(party, into="m"):
    party.h(qubit := party.qubit())
    return party.measure(qubit, into)


@pytest.mark.parametrize("tails", [lambda party: None, lambda party: party.qubits(2)])
def test_there_is_no_final_state_unless_every_branch_returns_as_many_qubits(tails):
    def program(party):
        (heads,) = yield from party.read(party.coin())
        return party.qubit() if heads else tails(party)

    with pytest.raises(qsv.InputError, match="as many in every branch"):
        qsv.final_state(protocol=program, network="ring:1")


def test_outcomes_of_equal_chance_are_listed_in_order():
    found = qsv.distribution(lambda party: (~plus(party), plus(party), ~plus(party)), "ring:1")
    assert list(found) == sorted(found)


def test_a_final_state_that_cannot_fit_is_refused():
    with pytest.raises(qsv.InputError, match="Return fewer qubits"):
        qsv.final_state(lambda party: party.qubits(24), "ring:1")
