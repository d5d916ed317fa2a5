"""The summary of a run says what each variant guesses, and numbers the steps as that variant does."""

import pytest

import qsv_qiskit as qsv


def run(variant, shots):
    return qsv.run(qsv.compile_solitude("ring:2", "11", variant=variant), "sparse", shots=shots, seed=1)


@pytest.mark.parametrize(
    ("variant", "words"),
    [("paper", "3 guesses (instances) at how many they are;"), ("lean", "at a divisor of the number of contenders;")],
)
def test_the_summary_says_what_is_guessed(variant, words):
    assert words in str(run(variant, 1))


@pytest.mark.parametrize(
    ("variant", "guess", "shown"), [("paper", (2, 2), {3: "3", 4: "4", 7: "7"}), ("lean", 2, {4: "3", 7: "7"})]
)
def test_the_steps_are_counted_under_the_variants_own_numbers(variant, guess, shown):
    result = run(variant, 41)
    (table,) = result.summary().tables
    assert list(table.header[3:]) == [f"at step {step}" for step in shown]
    assert list(table.rows[-1][3:]) == [result.instances[guess].steps.count(stored) for stored in shown.values()]


def test_a_lean_mismatch_is_shown_as_step_4_and_stored_as_3():
    program = qsv.compile_solitude("ring:2", "11", variant="lean")
    results = [qsv.run(program, "sparse", seed=seed) for seed in range(12)]
    assert {(each.instances[2].decided_by, each.summary().tables[0].rows[0][2]) for each in results} == {(3, 4), (7, 7)}
