import pytest

import qsv_qiskit as qsv


def reads(party):
    party.h(qubit := party.qubit())
    return (yield from party.read(party.measure(qubit)))[0]


def classical(party):
    return party.input


@pytest.mark.parametrize(
    ("program", "shots", "said", "header"),
    [
        (classical, 1, "Classical messages only", "party  output"),
        (classical, 2, "2 shots on", "outputs, by party"),
        (reads, 1, "1 shot on sparse", "party  output"),
    ],
)
def test_the_summary_says_what_ran(program, shots, said, header, tmp_path):
    (result := qsv.run_stages(program, "ring:2", shots=shots, seed=1)).save(tmp_path / "r.json")
    for text in (str(result), str(qsv.Result.load(tmp_path / "r.json"))):
        assert said in text
        assert header in text


def test_the_circuit_of_one_branch_can_be_counted_but_not_run():
    compiled = qsv.run_stages(reads, "ring:2", seed=1).compiled
    assert qsv.resources(compiled).width == 2
    with pytest.raises(qsv.InputError, match="of one branch"):
        qsv.run(compiled)
