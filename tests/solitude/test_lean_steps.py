import pytest

import qsv_qiskit as qsv


def test_a_lean_branch_is_chosen_by_the_registers_of_its_own_step():
    program = qsv.compile_solitude("ring:3", "110", variant="lean")
    states = qsv.states(program, 2, minus=["p2_copy_in1"])
    assert [str(state).splitlines()[0][-1] for state in states] == list("12256")
    assert "+0.707 |0̂ 0̂⟩_R\n+0.707 |1̂ 1̂⟩_R" in str(states[3])
    with pytest.raises(qsv.InputError, match="Step 3 measures no register 'p0_R'"):
        qsv.states(program, 2, minus=["p0_R"])


def test_a_lean_report_prints_its_own_steps_and_keeps_the_names_of_its_checks():
    report = qsv.verify(qsv.compile_solitude("ring:2", "11", variant="lean"))
    assert [check.name for check in report.checks[-2:]] == [
        "GHZ state after step 4",
        "equal outcomes vanish after step 5",
    ]
    assert "GHZ state after step 5" in str(report)
    assert "equal outcomes vanish after step 6" in str(report)
