"""A counterexample's branch can be forced in every tool."""

import pytest

import qsv_qiskit as qsv


def plus(party, into="m"):
    party.h(qubit := party.qubit())
    return party.measure(qubit, into)


def coins_and_qubits(party):
    return plus(party, "flip"), party.coin(), plus(party, "flip")


BESIDE = qsv.SideBySide({"a": plus, ("b", 2): coins_and_qubits})


def staged(party):
    first = yield from party.stage({"quick": (plus, 0)})
    return first, (yield from party.stage({"both": (BESIDE, 0)}))


@pytest.mark.parametrize("program", [coins_and_qubits, BESIDE, staged])
def test_every_counterexample_replays_in_every_tool(program):
    for failure in qsv.verify(program, "ring:1", claim=lambda outputs: False).failures:
        options = {"network": "ring:1", "force": failure.branch}
        result = qsv.run_stages(program, **options, shots=3)
        assert (result.outputs["0"], len(result.counts)) == (failure.outputs[0], 1)
        assert qsv.distribution(program, **options) == dict.fromkeys(result.counts, 1)
        assert qsv.verify(program, **options, claim=lambda outputs, failure=failure: outputs == failure.outputs)


def test_a_later_stage_can_be_forced_with_no_backend_named():
    result = qsv.run_stages(staged, "ring:1", force={"2/both/a/p0_m": "1"}, shots=30, seed=1)
    assert {dict(dict(outputs[0][1])["both"])["a"] for outputs in result.counts} == {1}
    assert len(result.counts) > 4


@pytest.mark.parametrize("tool", [qsv.run_stages, qsv.distribution])
def test_force_refuses_what_it_cannot_place(tool):
    with pytest.raises(qsv.InputError, match="'c/p0_m', but 0 were measured"):
        tool(BESIDE, "ring:1", force={"c/p0_m": "1"})
    with pytest.raises(qsv.InputError, match="same text"):
        tool(qsv.SideBySide({1: plus, "1": plus}), "ring:1", force={"1/p0_m": "1"})
