"""The resources of a program that uses real values are the most and the mean over its branches."""

from functools import partial

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.library import distillation


def pass_on(party):
    party.broadcast(party.input)
    return (yield)[1]


def until_heads(party):
    tries = 1
    while not (yield from party.read(party.coin()))[0]:
        party.send(1, party.qubit())
        party.measure((yield)[1])
        tries += 1
    return tries


def test_the_resources_of_a_loop_are_its_most_and_its_mean(tmp_path):
    found = qsv.resources(until_heads, "ring:1")
    assert found.mean == pytest.approx({"rounds": 1, "qubits_sent": 1, "bits_sent": 0}, abs=1e-6)
    assert (found.cost.rounds, found.cost.qubits_sent, found.width) == (found.branches - 1, found.branches - 1, 1)
    assert 0 < found.unexplored < 1e-9
    found.save(tmp_path / "found.json")
    assert qsv.Result.load(tmp_path / "found.json") == found


def test_resources_count_stages_and_noise():
    def staged(party):
        return (yield from party.stage({"a": (until_heads, 0), "b": (pass_on, 5)}))

    with pytest.warns(UserWarning, match="unexplored"):
        assert str(qsv.resources(staged, "ring:1", branches=4).cost) == "2 rounds, 2 qubits and 3 bits sent"
    once = partial(distillation.distilled_half, levels=1)
    assert qsv.resources(once, "line:2", "10").mean["qubits_sent"] == 2
    noisy = qsv.resources(once, "line:2", "10", backend=qsv.link_noise(depolarizing=0.1))
    assert noisy.mean["qubits_sent"] == pytest.approx(2 / (0.95**2 + 0.05**2))
    assert qsv.resources(pass_on, "ring:2").cost == qsv.resources(qsv.compile_protocol(pass_on, "ring:2")).cost


def parity_of_tries(party):
    tries, stop = 0, 0
    while not stop:
        tries += 1
        (stop,) = yield from party.read(party.coin())
    party.x(qubit := party.qubit(), when=tries % 2)
    return tries, qubit


def test_a_mean_over_some_branches_says_so():
    with pytest.warns(UserWarning, match="left unexplored"):
        found = qsv.resources(parity_of_tries, "ring:1", branches=3)
    assert not found.mean_is_exact
    assert "On average over those" in str(found)
