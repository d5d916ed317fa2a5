"""A pass counts at least one real comparison."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import coin
from reference.routes import as_one_circuit, with_real_values

import qsv_qiskit as qsv

by_each_route = pytest.mark.parametrize("route", [as_one_circuit, with_real_values])


@by_each_route
@pytest.mark.parametrize("options", [{}, {"at_least": 0.5}, {"inputs": "all"}, {"claim": lambda outputs: True}])
def test_a_state_that_is_compared_in_no_branch_is_not_verified(route, options):
    # The keys are strings by mistake, so the target is always None.
    report = route(qsv.verify)(coin, "ring:1", state=lambda outputs: {"0": "0", "1": "1"}.get(outputs[0]), **options)
    assert report.verdict() == "not fully checked"
    assert "no state was compared" in str(report)


def test_a_state_that_is_compared_for_some_inputs_is_verified(tmp_path):
    def program(party):
        return party.qubit() if party.input else None

    def target(outputs, inputs):
        return "0" * sum(inputs) or None

    report = qsv.verify(program, "ring:2", "all", state=target)
    assert report.verified
    assert "had no state to compare" in report.checks[-1].extent
    with ThreadPoolExecutor(1) as executor:
        assert qsv.sweep(2, tmp_path / "some", program=program, state=target, executor=executor).verified
        assert not qsv.sweep(2, tmp_path / "none", program=coin, state=lambda _: None, executor=executor).verified


class IsOneOf(set):
    def __call__(self, outputs):
        return outputs in self


@by_each_route
def test_a_claim_that_is_an_empty_container_is_still_called(route):
    assert route(qsv.verify)(coin, "ring:2", claim=IsOneOf()).failures
    assert qsv.error_rates(coin, "readout", [0], 10, network="ring:2", claim=IsOneOf()).errors[0] == 10
    with pytest.raises(qsv.InputError, match="holds in no branch"):
        route(qsv.final_state)(lambda party: party.qubit(), "ring:1", given=IsOneOf())


@pytest.mark.parametrize(
    "claim",
    [all, any, lambda outputs: not outputs[0], lambda outputs: outputs[0] != 0, lambda outputs: False not in outputs],
)
def test_a_claim_that_takes_an_instances_record_for_its_verdict(claim):
    """`decode` gives the verdicts, but a claim gets dicts, which are always true."""
    right_guess = qsv.compile_solitude("ring:2", "11").instances[2, 2]
    with pytest.raises(qsv.InputError, match="verdict"):
        qsv.verify(right_guess, claim=claim)
    assert qsv.verify(right_guess, claim=lambda outputs: not any(record["verdict"] for record in outputs))
