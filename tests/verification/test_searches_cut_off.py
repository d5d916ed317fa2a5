"""A bound, or a search that was cut off, is never given as the exact figure."""

import warnings
from functools import partial

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.adaptive import exploration


def parity_of_tries(party):
    tries, stop = 0, 0
    while not stop:
        tries += 1
        (stop,) = yield from party.read(party.coin())
    party.x(qubit := party.qubit(), when=tries % 2)
    return tries, qubit


@pytest.mark.parametrize("least", [20, 30, 40])
def test_final_state_given_something_rare_in_a_loop(least):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        state = qsv.final_state(parity_of_tries, "ring:1", given=lambda outputs: outputs[0][0] >= least)
    assert state.probabilities() == pytest.approx([2 / 3, 1 / 3], abs=1e-8)


def test_what_is_unexplored_goes_through_the_condition():
    state_given = partial(qsv.final_state, parity_of_tries, "ring:1", branches=10)
    with pytest.warns(UserWarning, match="Given that condition, a chance of up to 0.5 was left"):
        state_given(given=lambda outputs: outputs[0][0] >= 9)
    with pytest.raises(qsv.InputError, match=r"holds in no branch that was followed\. Raise branches="):
        state_given(given=lambda outputs: outputs[0][0] >= 99)


def until_heads(party):
    while not (yield from party.read(party.coin()))[0]:
        pass
    return 1


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_claim_is_not_verified_while_part_of_a_stage_is_unexplored(order):
    calls = {"a": (until_heads, 0), "b": (lambda party: 1, 0)}

    def program(party):
        return (yield from party.stage({label: calls[label] for label in order}))["a"]

    report = qsv.verify(program, "ring:1", claim=lambda found: found == (1,), branches=5)
    assert (report.verified, report.failures) == (False, [])
    assert report.unexplored > 0


def test_the_warning_of_an_unexplored_chance_points_at_the_users_line():
    with pytest.warns(UserWarning, match="left unexplored") as caught:
        qsv.distribution(until_heads, "ring:1", branches=3)
    assert caught[0].filename == __file__


def test_a_loop_is_followed_until_what_is_left_is_negligible_beside_the_forced_branch():
    def program(party):
        yield from party.read(party.coin(1e-6))
        return (yield from until_heads(party))

    found = qsv.distribution(program, "ring:1", force={"p0_flip": "1"})
    assert 0 < found.unexplored <= 1e-9


def test_a_claim_is_not_verified_if_a_branch_never_ends(monkeypatch):
    def program(party):
        (stuck,) = yield from party.read(party.coin())
        while stuck:
            yield from party.read(party.measure(party.qubit()))
        return 1

    monkeypatch.setattr(exploration, "_MOST_READS_AND_STAGES", 5)
    report = qsv.verify(program, "ring:1", claim=lambda found: found == (1,))
    assert (report.verified, report.failures, report.unexplored) == (False, [], 0.5)
