"""`verify_election`, and the branches that it forces. The election itself is tested in protocols/test_linear.py."""

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.lemmas import election
from qsv_qiskit.protocols import linear


@pytest.mark.parametrize(("parties", "guesses"), [(1, {}), (7, {7: 7}), (12, {3: 3, 4: 2}), (18, {2: 2, 9: 3})])
def test_a_right_guess_is_the_highest_power_of_its_prime(parties, guesses):
    assert election.right_guesses(parties) == guesses


@pytest.mark.parametrize(("colours", "is_good"), [([0, 0, 0, 0], False), ([0, 1, 1, 0], False), ([0, 1, 1, 1], True)])
def test_the_bad_event_is_that_p_divides_every_colours_count(colours, is_good):
    readings = tuple((0, (colour, 0)) for colour in colours)
    assert election.is_good(readings, d=4, p=2) == is_good


def test_forced_differences_have_the_lowest_bit_first():
    force = election.differences(qsv.load_network("ring:3"), 4, [0, 1, 3])
    assert force == {"p0_delta": "11", "p1_delta": "11", "p2_delta": "01"}


def test_the_chosen_numbers_have_periodic_differences():
    ring = qsv.load_network("ring:8")
    periods = set()
    for numbers in election.periodic_numbers(ring, 8, seed=1):
        deltas = list(election.differences(ring, 8, numbers).values())
        periods.add(min(shift for shift in range(1, 9) if deltas == deltas[shift:] + deltas[:shift]))
    assert periods == {1, 2, 4}


def test_a_small_network_is_checked_in_every_branch():
    report = qsv.verify_election("ring:3", bound=4)
    assert report.verified
    assert report.methods == ("branches", election.CHOSEN)
    names = [check.name for check in report.checks]
    assert names == ["d = 3 never gives the bad event", "locality", "one leader, and all know the network"]


def test_an_election_that_ignores_the_potential_is_refuted(monkeypatch):
    monkeypatch.setattr(linear, "potential", lambda quotient, p: None)
    failure = qsv.verify_election("ring:2").failures[0]
    assert "2 divides the count of each" in str(failure)
    assert not election.is_good(failure.outputs, d=2, p=2)


def test_a_bound_past_the_limit_is_refused():
    with pytest.raises(qsv.InputError, match="up to 128"):
        qsv.verify_election("ring:3", bound=129)
