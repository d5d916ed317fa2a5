"""The mean of the bits sent takes each message at its own length, or says that it is only a bound."""

import pytest
from reference.routes import with_real_values

import qsv_qiskit as qsv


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


def test_a_mean_that_is_only_a_bound_says_so():
    def program(party):
        party.broadcast(sum(party.coin(0.3) << place for place in range(24)))
        yield

    with pytest.warns(UserWarning, match="only an upper bound"):
        found = qsv.resources(program, "ring:1")
    assert (found.mean["bits_sent"], found.mean_is_exact) == (24, False)
    assert "up to 24 bits" in str(found)
