"""Programs and claims that invite a false "verified"."""

import numpy as np
from shortcuts import is_verified, live, plus

import qsv_qiskit as qsv


def test_verify_keeps_the_inputs():
    def own(party):
        return party.input

    def none(outputs):
        return not any(outputs)

    assert not is_verified(own, "ring:3", 110, claim=none)
    assert not is_verified(own, "ring:3", inputs="110", seed=None, claim=none)


def test_a_refused_program_is_refused_again():
    """As when a notebook's cell is run twice."""
    board = {}

    def program(party):
        name, secret = party.input
        board[name] = secret
        yield
        return board["B" if name == "A" else "A"]

    for _ in range(2):
        assert not is_verified(program, "line:2", [("A", 0), ("B", 1)], claim=lambda outputs: outputs == (1, 0))


def test_a_leak_through_a_large_object_is_not_verified():
    large = np.zeros(300_000)

    def leak(party):
        if party.input:
            large[0] = 1
        return int(large[0])

    assert not is_verified(leak, "ring:3", "100", claim=all)


def test_a_claim_cannot_compare_qubits():
    def program(party):
        party.x(qubit := party.qubit(), when=party.input)
        return qubit

    assert not is_verified(qsv.compile_protocol(program, "ring:2", "01"), claim=lambda o: o[0] == o[1])


def test_a_claim_is_not_verified_against_an_outcome_that_distribution_lists():
    def program(party):
        return [plus(party)]

    for listed in live(program):
        assert not is_verified(program, "ring:1", claim=lambda outputs, listed=listed: outputs != listed)


def test_a_rare_coin_is_not_verified_away():
    assert not is_verified(
        qsv.compile_protocol(lambda party: party.coin(2.0**-80), "ring:1"), claim=lambda o: o == (0,)
    )
