"""A program is also run with plain values, and must then do what its circuits do."""

import pytest

import qsv_qiskit as qsv


def plus(party, into="m"):
    party.h(qubit := party.qubit())
    return party.measure(qubit, into)


def returns_by_identity(party):
    return plus(party) is plus(party)


def acts_by_identity(party):
    party.z(qubit := party.qubit(), when=plus(party) is plus(party))
    return party.measure(qubit)


@pytest.mark.parametrize(
    ("program", "difference"),
    [
        (returns_by_identity, "returns"),
        (acts_by_identity, "applies other gates"),
        (lambda party: party.stage({0: (acts_by_identity, 0)}), "applies other gates"),
        (qsv.SideBySide({0: plus, 1: plus}, lambda _, outputs: outputs[0] is outputs[1]), "returns"),
    ],
)
def test_a_program_that_does_something_else_with_plain_values_is_refused(program, difference):
    with pytest.raises(qsv.ProtocolError, match=f"means something else.*{difference}"):
        qsv.verify(program, "ring:1", claim=lambda outputs: True)


def test_the_plain_runs_are_counted_and_silent(capsys):
    log = []

    def program(party):
        print("hello")
        log.append(1)
        return plus(party)

    report = qsv.verify(qsv.compile_protocol(program, "ring:3"), claim=lambda outputs: True)
    assert report.checks[1].extent == "every branch, with 8 outcomes; 2 also run with plain values"
    assert (capsys.readouterr().out, log) == ("hello\n" * 3, [1] * 3)


def test_a_stage_is_run_again_with_the_variables_that_it_had():
    def program(party):
        total = 0
        for step in range(3):
            total += (yield from party.stage({0: (lambda me: step, 0)}))[0]  # noqa: B023
        return total

    assert qsv.verify(program, "ring:1", claim=lambda outputs: outputs == (3,))
