from functools import partial, reduce
from operator import and_

import pytest
from helpers import arrives, is_plausible, teleport
from qiskit.circuit.library import CZGate

import qsv_qiskit as qsv


def teleporting(**options):
    return qsv.compile_protocol(partial(teleport, **options), "ring:2", [1.0, 0])


def test_a_claim_that_holds():
    report = qsv.verify(teleporting(), claim=arrives)
    assert report
    assert isinstance(report, qsv.Report)
    assert [row["result"] for row in report.rows()] == ["passed", "passed"]
    assert "Locality alone" in str(qsv.verify(teleporting()))


def test_a_counterexample_is_a_real_branch():
    protocol = teleporting(correct=False)
    report = qsv.verify(protocol, claim=arrives)
    (failure,) = report.failures
    assert not report
    assert (failure.outputs, failure.branch["p0_m"][0], failure.branch["p1_m"]) == ((None, 1), "1", "1")
    assert protocol.replay("".join(failure.branch.values())[::-1]).outputs == failure.outputs
    assert "false for the outputs (None, 1), with chance 0.354" in str(report)


def test_a_fault_in_one_branch_of_2_to_the_100_is_found():
    protocol = qsv.compile_protocol(lambda party: reduce(and_, (party.coin() for _ in range(100))), "ring:1")
    (failure,) = qsv.verify(protocol, claim=lambda outputs: outputs == (0,)).failures
    assert failure.branch == {"p0_flip": "1" * 100}


def test_an_amplitude_between_rounding_and_certainty_is_not_passed():
    report = qsv.verify(qsv.compile_protocol(lambda party: party.coin(1e-21), "ring:1"), claim=lambda o: o == (0,))
    assert (report.verified, report.failures) == (False, [])
    assert "too small to follow" in str(report)


def test_locality_is_checked_for_any_protocol():
    protocol = teleporting()
    protocol.circuit.data[0] = protocol.circuit.data[0].replace(CZGate(), [protocol.circuit.qubits[k] for k in (0, -1)])
    assert "acts across the parties" in qsv.verify(protocol).failures[0].message


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        (lambda outputs: None, "Return True or False"),
        (lambda outputs: (each == 0 for each in outputs), "Return True or False"),
        (lambda outputs: sum(outputs) == 0, "failed with TypeError"),
        (True, "function of the tuple"),
    ],
)
def test_a_claim_that_says_nothing_is_refused(claim, message):
    with pytest.raises(qsv.InputError, match=message):
        qsv.verify(teleporting(), claim=claim)


def test_a_claim_about_solitude_joins_the_lemma():
    program = qsv.compile_solitude("ring:3", "110", variant="lean")
    assert qsv.verify(program, "branches", claim=lambda outputs: not any(outputs))
    assert not qsv.verify(program, "branches", claim=all)


def test_error_rates_take_a_claim():
    rates = qsv.error_rates(teleporting(), "depolarizing", [0, 0.4], 1000, seed=1, claim=arrives)
    assert (rates.errors[0], rates.classical) == (0, None)
    assert is_plausible(rates.errors[1], 1000, 0.2)
    with pytest.raises(qsv.InputError, match="claim="):
        qsv.error_rates(teleporting())
