import pytest

import qsv_qiskit as qsv


def flip(party):
    party.h(qubit := party.qubit())
    return party.measure(qubit)


def test_a_counterexample_prints_its_branch():
    report = qsv.verify(qsv.compile_protocol(flip, "ring:1"), claim=lambda outputs: outputs == (0,))
    assert "with chance 0.5. Branch: p0_m=1" in str(report)


@pytest.mark.parametrize("edit", ["a round", "the circuit", "both alike"])
def test_an_edit_that_parts_the_rounds_from_the_layout_or_the_circuit_fails(edit):
    compiled = qsv.compile_protocol(flip, "ring:1")
    (only,) = compiled.rounds
    assert qsv.verify(compiled).verified
    if edit == "both alike":
        for circuit in (only, compiled.circuit):
            circuit.x(0)
    else:
        (only if edit == "a round" else compiled.circuit).data.reverse()
    assert "rounds no longer compose" in str(qsv.verify(compiled))


def test_a_report_says_how_much_was_checked_for_locality():
    report = qsv.verify(qsv.compile_protocol(flip, "ring:2"))
    assert report.checks[0].extent == "4 operations"
