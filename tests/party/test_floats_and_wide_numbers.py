"""Where a float meets a wide whole number, the result is Python's."""

import math

import pytest
from helpers import by_a_call, coin
from reference.routes import as_one_circuit, with_real_values

import qsv_qiskit as qsv


def turned_by(party, angle):
    party.rx(angle, qubit := party.qubit())
    return party.measure(qubit)


def test_an_angle_from_a_product_of_called_numbers():
    def program(party):
        n = yield from by_a_call(party, 0)
        return turned_by(party, n * n * 0.7)

    assert qsv.run(qsv.compile_protocol(program, "ring:1"), shots=200, seed=1).counts == {(0,): 200}


def test_an_angle_with_a_large_weight_that_is_not_used():
    def program(party):
        both = party.coin(0) & party.coin()
        return turned_by(party, (both * 2**60 + 1) * math.pi)

    assert qsv.distribution(qsv.compile_protocol(program, "ring:1")) == pytest.approx({(1,): 1})


@pytest.mark.parametrize(
    "angle",
    [
        lambda a, b: ((a & b) * 2**60 + 1) * 0.7,
        lambda a, b: (~a * 2**70 + b) * 0.3,
        lambda a, b: (a * 1e17 + b) - a * 1e17,
        lambda a, b: (a + 1e16) - 1e16 + b,
        lambda a, b: (a * 2**53 + b) / 3,
        lambda a, b: a * (2**53 + 1) + b,
    ],
)
def test_a_large_angle_is_rounded_as_python_rounds_it(angle):
    def program(party):
        a, b = party.coin(), party.coin()
        return a, b, turned_by(party, angle(a, b))

    expected = with_real_values(qsv.distribution)(program, "ring:1")
    assert as_one_circuit(qsv.distribution)(program, "ring:1") == pytest.approx(expected, abs=1e-9)


def test_a_large_angle_in_many_bits_is_refused_by_the_compiler_and_run_with_real_values():
    def program(party):
        return turned_by(party, sum(party.coin(0) * 2**60 for _ in range(9)) * 0.7 + math.pi)

    with pytest.raises(qsv.ProtocolError, match="Python would round it noticeably"):
        qsv.compile_protocol(program, "ring:1")
    assert qsv.distribution(program, "ring:1") == pytest.approx({(1,): 1})


def test_a_shot_in_which_a_call_makes_an_angle_too_large_is_refused():
    def program(party):
        n = yield from by_a_call(party, 2**31 + 1)
        return turned_by(party, n * n * 0.7)

    with pytest.raises(qsv.ProtocolError, match="Python would round it"):
        qsv.run(qsv.compile_protocol(program, "ring:1"))


def test_a_called_number_is_compared_with_a_float():
    def program(party):
        n = yield from by_a_call(party, 1)
        return 3 - n * n < 2.5

    assert qsv.run(qsv.compile_protocol(program, "ring:1"), shots=5).counts == {(1,): 5}


@pytest.mark.parametrize("threshold", [-0.5, 0.5, -(2.0**60), 1e-300, math.inf, -math.inf, math.nan])
def test_a_wide_difference_is_compared_with_a_float(threshold):
    def comparisons(a, b):
        number = a - b * (2**60 + 1)
        return number < threshold, number <= threshold, number == threshold, number != threshold, number > threshold

    def program(party):
        a, b = party.coin(), party.coin()
        return a, b, *comparisons(a, b)

    expected = {((a, b, *comparisons(a, b)),): 0.25 for a in (0, 1) for b in (0, 1)}
    assert qsv.distribution(qsv.compile_protocol(program, "ring:1")) == expected


def test_the_proof_compares_a_wide_number_with_a_float():
    def claim(outputs):
        return sum(bit << place for place, bit in enumerate(outputs)) - (2**60 - 1) < -0.5

    assert not claim((1,) * 60)
    assert qsv.verify(coin, "ring:60", claim=claim).verdict() == "not fully checked"
