"""A bound, or a search that was cut off, is never given as the exact figure."""

import warnings
from functools import partial

import pytest
from reference.routes import with_real_values

import qsv_qiskit as qsv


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


def rarely_long(party, bit):
    party.broadcast("a" * 100 if bit else 0)
    yield
    return bit


def in_a_table(party):
    yield from party.classical(rarely_long, party.coin(0.01))


def in_a_number(party):
    party.broadcast(party.coin(0.01) * 255)
    yield


def in_a_stage(party):
    yield from party.stage({"inner": (in_a_table, 0)})


@pytest.mark.parametrize("resources", [qsv.resources, with_real_values(qsv.resources)], ids=["routed", "real values"])
@pytest.mark.parametrize(("program", "longest"), [(in_a_table, 800), (in_a_number, 8), (in_a_stage, 800)])
def test_the_mean_of_the_bits_sent_is_a_mean(resources, program, longest):
    found = resources(program, "ring:1")
    assert found.mean["bits_sent"] == pytest.approx(0.01 * longest + 0.99 * 1)
    assert (found.cost.bits_sent, found.mean_is_exact) == (longest, True)


def test_a_mean_over_some_branches_says_so():
    with pytest.warns(UserWarning, match="left unexplored"):
        found = qsv.resources(parity_of_tries, "ring:1", branches=3)
    assert not found.mean_is_exact
    assert "On average over those" in str(found)


def test_a_mean_that_is_only_a_bound_says_so():
    def program(party):
        party.broadcast(sum(party.coin(0.3) << place for place in range(24)))
        yield

    with pytest.warns(UserWarning, match="only an upper bound"):
        found = qsv.resources(program, "ring:1")
    assert (found.mean["bits_sent"], found.mean_is_exact) == (24, False)
    assert "up to 24 bits" in str(found)
