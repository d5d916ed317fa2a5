"""The result of running any protocol, and the counting behind it."""

from dataclasses import replace

import pytest
from scipy.stats import binomtest

import qsv_qiskit as qsv
from qsv_qiskit.results.runs import NOISE_CAVEAT, counts_of, distinct, wilson_interval


@pytest.fixture(scope="module")
def result():
    compiled = qsv.compile_protocol(lambda party: 2 * party.input, "ring:2", [3, 4])
    return qsv.run(compiled, "sparse", shots=10, seed=1)


def test_the_tables_have_a_row_for_each_outcome_and_for_each_party(result):
    assert result.tables() == {
        "counts": [{"party 0": 6, "party 1": 8, "shots": 10}],
        "outputs": [{"party": "0", "output": 6}, {"party": "1", "output": 8}],
    }


def test_only_a_noisy_run_carries_the_caveat(result):
    assert NOISE_CAVEAT not in result.summary().lines
    assert replace(result, noisy=True).summary().lines[-1] == NOISE_CAVEAT


def test_findings_lead_the_summary_in_place_of_the_counts(result):
    plain = result.summary()
    summary = replace(result, findings=("All agree.", "Nobody cheated.")).summary()
    assert summary.title == "All agree."
    assert list(summary.lines) == ["Nobody cheated.", plain.title, *plain.lines]
    assert plain.tables and not summary.tables


def test_equal_outputs_are_counted_together_and_the_most_frequent_come_first():
    rare, common, equal_to_common = ([0],), ([1],), ([1],)
    groups = distinct([rare, common, common, equal_to_common])
    assert groups == [(rare, 1), (common, 2), (equal_to_common, 1)]
    assert list(counts_of(groups).items()) == [(((1,),), 3), (((0,),), 1)]


@pytest.mark.parametrize("hits", [0, 1, 20, 50])
def test_the_confidence_interval_is_wilsons(hits):
    expected = binomtest(hits, 50).proportion_ci(0.95, method="wilson")
    assert wilson_interval(hits, 50) == pytest.approx(tuple(expected))
