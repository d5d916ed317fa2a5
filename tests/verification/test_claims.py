import math
from functools import partial, reduce
from operator import and_

import pytest
from helpers import arrives, is_plausible, teleport
from qiskit.circuit.library import CZGate
from qiskit.quantum_info import Statevector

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
    assert "false for the outputs (None, 1), which occur with chance 0.354" in str(report)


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


@pytest.mark.parametrize(("amplitude", "fails"), [(3e-9, True), (1e-10, False), (2**-40, False)])
def test_a_small_amplitude_of_a_preshared_statevector_is_not_lost(amplitude, fails):
    state = Statevector([math.sqrt(1 - amplitude**2), 0, 0, amplitude])
    report = qsv.verify(
        lambda party: party.measure(*party.preshared), "ring:2", preshared=state, claim=lambda found: found == (0, 0)
    )
    assert (report.verified, bool(report.failures)) == (False, fails)


@pytest.mark.parametrize(("count", "angle"), [(3, 2e-5), (6, 0.01), (10, 0.1)])
def test_an_amplitude_that_many_partial_cancellations_make_small_is_not_lost(count, angle):
    def all_turned(party):
        party.x(so_far := party.qubit())
        for qubit, both in (party.qubits(2) for _ in range(count)):
            party.h(qubit)
            party.rz(angle, qubit)
            party.h(qubit)
            party.ccx(so_far, qubit, so_far := both)
        return party.measure(so_far)

    assert "not fully checked" in str(qsv.verify(all_turned, "ring:1", claim=lambda found: found == (0,)))


def holds_of_inputs(claim, *inputs):
    return qsv.verify(lambda party: party.input, "ring:2", list(inputs), claim=claim).verified


def test_outputs_compare_with_each_other_as_in_python():
    assert holds_of_inputs(lambda found: found[0] != found[1] and found == ((1,), (1,)), [1], (1,))
    assert holds_of_inputs(lambda found: found[0] == found[1], {"a": 1, "b": 2}, {"b": 2, "a": 1})
    assert holds_of_inputs(lambda found: len(set(found)) == 1, {"a": 1, "b": 2}, {"a": 1, "b": 2})
    with pytest.raises(qsv.InputError, match="different orders"):
        holds_of_inputs(lambda found: len(set(found)) == 2, {"a": 1, "b": 2}, {"b": 2, "a": 1})


def test_an_argument_that_a_compiled_program_cannot_use_is_named():
    with pytest.raises(qsv.InputError, match="claim=function"):
        qsv.verify(teleporting(), arrives)
    with pytest.raises(qsv.InputError, match="got `bound`"):
        qsv.verify(teleporting(), bound=3)
    with pytest.warns(UserWarning, match="branches= has no effect"):
        assert qsv.verify(teleporting(), claim=arrives, branches=1)


def test_a_party_cannot_have_two_roles():
    with pytest.raises(qsv.InputError, match="named twice"):
        qsv.verify({0: lambda party: 0, "0": lambda party: 1}, "ring:1")


def test_a_claim_may_speak_of_outputs_that_cannot_be_counted():
    assert holds_of_inputs(lambda found: found[0] == found[1], bytearray(2), bytearray(2))
    assert not holds_of_inputs(lambda found: found[0] == found[1], bytearray(2), bytearray(3))


def test_a_report_counts_the_failures_that_it_does_not_show():
    report = qsv.verify(lambda party: party.coin(), "ring:4", claim=lambda found: False)
    shown = str(report).count("The claim is false")
    assert f"… and {len(report.failures) - shown} more failures." in str(report)
