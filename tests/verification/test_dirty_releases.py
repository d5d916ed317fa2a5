"""Noise does not excuse a released qubit that would not be in |0⟩ without it either."""

import pytest
from reference.routes import as_one_circuit, with_real_values

import qsv_qiskit as qsv

by_each_route = pytest.mark.parametrize("route", [as_one_circuit, with_real_values])


def releases_a_one(party):
    party.x(qubit := party.qubit())
    party.release(qubit)
    return 0


def sends_and_releases_a_one(party):
    party.send(1, party.qubit())
    party.measure((yield)[1])
    return releases_a_one(party)


@by_each_route
@pytest.mark.parametrize("program", [releases_a_one, sends_and_releases_a_one])
def test_a_wrong_release_is_an_error_under_noise_that_does_not_cause_it(route, program):
    noise = qsv.link_noise(depolarizing=0.1)
    with pytest.raises(qsv.ProtocolError, match="released"):
        route(qsv.verify)(program, "ring:1", claim=lambda outputs: outputs == (0,), backend=noise)


@by_each_route
def test_a_wrong_release_is_an_error_in_a_run_under_noise_that_meets_nothing(route):
    with pytest.raises(qsv.ProtocolError, match="released"):
        route(qsv.run)(releases_a_one, qsv.link_noise(depolarizing=0.1), network="ring:1")
