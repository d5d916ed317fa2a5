"""A very rare branch is found or owned up to, and rounding is not taken for one."""

import math
import warnings

import pytest

import qsv_qiskit as qsv


@pytest.mark.parametrize("exponent", [62, 80, 100, 300, 1000])
def test_a_rare_coin_is_followed_or_owned_up_to(exponent):
    def program(party):
        return party.coin(2.0**-exponent)

    compiled = qsv.compile_protocol(program, "ring:1")
    report = qsv.verify(compiled, claim=lambda outputs: outputs == (0,))
    assert (report.verdict(), "too small to follow" in report.checks[1].extent) == ("not fully checked", True)
    with pytest.warns(UserWarning, match="too small to follow"):
        qsv.distribution(compiled)
    assert qsv.verify(program, "ring:1", claim=lambda outputs: outputs == (0,)).failures[0].outputs == (1,)


@pytest.mark.parametrize(("qubits", "angle"), [(2, 1e-7), (5, 4e-3), (8, 0.05)])
def test_an_amplitude_that_fades_gate_by_gate_is_not_verified_away(qubits, angle):
    def program(party):
        party.x(last := party.qubit())
        for qubit in party.qubits(qubits):
            party.ry(angle / 2, qubit)
            party.cx(last, qubit)
            party.ry(-angle / 2, qubit)
            party.cx(last, qubit)
            last = qubit
        return party.measure(last)

    assert not qsv.verify(qsv.compile_protocol(program, "ring:1"), claim=lambda outputs: outputs == (0,))


def test_rounding_is_not_taken_for_a_rare_branch():
    def program(party):
        qubit = party.qubit()
        for _ in range(200):
            party.ry(math.pi / 100, qubit)
        party.rx(math.pi, qubit)
        return party.measure(qubit)

    with warnings.catch_warnings(action="error"):
        assert qsv.distribution(program, "ring:1") == {(1,): 1}
    assert qsv.verify(program, "ring:1", claim=all)


@pytest.mark.parametrize("rare", [0, 1])
def test_a_rare_counterexample_replays(rare):
    def program(party):
        party.ry(4e-9, qubit := party.qubit())
        party.x(qubit, when=1 - rare)
        return party.measure(qubit)

    (failure,) = qsv.verify(program, "ring:1", claim=lambda outputs: outputs != (rare,)).failures
    assert qsv.run_stages(program, "ring:1", force=failure.branch).outputs == {"0": rare}
