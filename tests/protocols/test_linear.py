import json
from functools import partial
from itertools import accumulate, islice

import networkx as nx
import numpy as np
import pytest
from helpers import digraph, networks_with_inputs, slow, small_digraphs
from hypothesis import given

import qsv_qiskit as qsv
from qsv_qiskit.lemmas import election as check
from qsv_qiskit.network.census import strong_digraphs
from qsv_qiskit.protocols import linear, modular


def elect(network, bound=None, **options):
    return qsv.elect_leader(network, bound, exact=True, strategy="linear", **options)


def cayley(elements, generators, times):
    """Fully symmetric: the port k of every party multiplies by the generator k."""
    graph = nx.MultiDiGraph()
    for port, generator in enumerate(generators, 1):
        graph.add_edges_from(((each, times(each, generator)) for each in elements), out_port=port, in_port=port)
    return qsv.Network.from_networkx(graph)


def torus(rows, columns):
    elements = [(row, column) for row in range(rows) for column in range(columns)]
    return cayley(elements, [(0, 1), (1, 0)], lambda a, b: ((a[0] + b[0]) % rows, (a[1] + b[1]) % columns))


def dihedral(turns):
    elements = [(turn, sign) for turn in range(turns) for sign in (1, -1)]
    return cayley(elements, [(1, 1), (0, -1)], lambda a, b: ((a[0] + a[1] * b[0]) % turns, a[1] * b[1]))


def test_the_guesses_are_the_prime_powers():
    assert linear.prime_powers(16) == {2: 2, 3: 3, 4: 2, 5: 5, 7: 7, 8: 2, 9: 3, 11: 11, 13: 13, 16: 2}
    assert (linear.prime_powers(1), check.right_guesses(24)) == ({}, {3: 3, 8: 2})


@given(networks_with_inputs(most=6))
def test_every_party_learns_the_whole_network_in_4n_minus_1_rounds(case):
    network, inputs = case
    bound, delay_seed = network.size + 1 + inputs[0], inputs[-1] or None
    result = qsv.compute_symmetric(
        network, inputs, "parity", bound=bound, strategy="linear", backend="sparse", seed=1, delay_seed=delay_seed
    )
    ids = [survey.id for survey in result.surveys.values()]
    known = (network.size, tuple(sorted((ids[u], i, ids[v], j) for u, i, v, j in network.links)))
    assert {survey[1:3] for survey in result.surveys.values()} == {known}
    assert [result.surveys["0"].inputs[own] for own in ids] == inputs
    assert (result.output, result.cost.rounds) == (sum(inputs) % 2, 4 * bound - 1)
    assert result.cost.qubits_sent == len(network.links) * sum(map(modular.width_of, linear.prime_powers(bound)))


@pytest.mark.parametrize(("network", "bound"), [("line:1", 1), ("ring:1", 1), ("line:1", 3), ("biring:2", 2)])
def test_the_smallest_networks(network, bound, tmp_path):
    election = elect(network, bound)
    assert election.outputs[election.leader]
    election.save(tmp_path / "e.json")
    assert qsv.Result.load(tmp_path / "e.json") == election
    assert qsv.verify_election(network, bound)


def test_every_party_of_a_ring_can_win():
    winners = accumulate(({elect("ring:4", seed=seed, backend="sparse").leader} for seed in range(60)), set.union)
    assert set("0123") in winners


def test_small_instances_are_circuits_and_large_ones_read(tmp_path):
    election = elect("ring:3", seed=1, backend="aer")
    assert (election.backend, "not been peer reviewed" in str(election)) == ("aer_simulator", True)
    instance = election.stages[0][3].program
    assert qsv.verify(qsv.load_bundle(qsv.export(instance, tmp_path)), claim=partial(check.is_good, d=3, p=3))
    assert qsv.export(instance, tmp_path / "qasm", "qasm3").exists()
    assert elect("ring:5", seed=1, backend="aer").leader
    assert "circuits with reads" in str(elect("ring:6"))


@pytest.mark.filterwarnings("ignore:The estimated fidelity")
@pytest.mark.parametrize("size", [2, 3])
def test_on_a_device(size):
    election = elect(f"ring:{size}", seed=1, backend="fake_kingston")
    assert (election.noisy, election.cost.rounds, election.leader is not None) == (True, 4 * size - 1, True)


def test_noise_ends_cleanly_with_the_leaders_that_came():
    noise = qsv.link_noise(dephasing=1, backend="sparse")
    elections = [elect("ring:2", seed=seed, backend=noise) for seed in range(30)]
    assert {(len(each.leaders), bool(each), each.out_of_step) for each in elections} == {
        (1, True, False),
        (2, False, False),
    }
    assert elect("ring:7", seed=1, backend=qsv.link_noise(depolarizing=0.5, readout=0.2)).leaders


# `python -m benchmarks election_sweep` takes all 83 digraphs of 4 nodes.
SOME_OF_4 = [digraph(4, arcs) for arcs in strong_digraphs(4)[::21]]


@pytest.mark.parametrize(
    "network", [*small_digraphs(3), *SOME_OF_4, "ring:4", torus(2, 2), slow("ring:6"), slow(dihedral(3))]
)
def test_no_branch_is_bad(network):
    report = qsv.verify_election(network)
    assert report.verified, str(report)


@pytest.mark.parametrize(
    "network", ["ring:8", torus(2, 4), "ring:9", torus(3, 3), dihedral(6), "ring:12", torus(4, 4), "ring:16"]
)
def test_periodic_branches_with_colourless_wrong_guesses_still_give_one_leader(network):
    network = qsv.load_network(network) if isinstance(network, str) else network
    guesses = check.right_guesses(network.size)
    assert len(network.lookalikes()) == 1
    for numbers in islice(zip(*(check.periodic_numbers(network, d, 1) for d in guesses), strict=False), 4):
        force = check.with_wrong_guesses_colourless(network, network.size, dict(zip(guesses, numbers, strict=True)))
        result = qsv.run_stages(linear.linear_election, network, seed=1, force=force)
        assert sorted(survey.id for survey in result.outputs.values()) == list(range(network.size))
        assert all(
            len(set(own.result.outputs.values())) == 1 for d, own in result.stages[0].items() if d not in guesses
        )


def test_past_the_size_the_rest_is_said_to_be_unchecked(cli):
    report = qsv.verify_election("ring:8")
    assert (report.verified, report.failures) == (False, [])
    assert [row["result"] for row in report.rows()] == ["passed", "not checked", "passed"]
    assert json.loads(cli("verify ring:3 --election --bound 4 --json").out)["verified"]
    assert sorted(json.loads(cli("elect ring:3 --exact --strategy linear --json").out)["ids"].values()) == [0, 1, 2]
    assert "Add --exact" in cli("elect ring:3 --strategy linear", status=2).err
    assert "up to 128" in cli("elect ring:3 --exact --strategy linear --bound 129", status=2).err


@pytest.mark.parametrize(
    ("size", "d", "share"), [(2, 2, 1 / 2), (3, 3, 2 / 9), (4, 4, 1 / 32), (6, 2, 1 / 8), (4, 2, 3 / 8)]
)
def test_the_share_of_case_5a(size, d, share):
    p = linear.prime_powers(d)[d]
    chances = qsv.distribution(qsv.compile_protocol(partial(linear.linear_instance, d=d, p=p), f"ring:{size}"))
    assert sum(chance for readings, chance in chances.items() if not readings[0][0]) == pytest.approx(share)
    assert {check.is_good(readings, d, p) for readings in chances} == {(size, d) != (4, 2)}


def without_phase(d, p):
    return modular.on_register(np.kron(np.eye(d // p), modular.fourier(p).conj()))


FAULTS = {
    "no phase": ("twist", without_phase),
    "no subtraction": ("potential", lambda *args, real=linear.potential: None if real(*args) is None else 0),
    "always 5a": ("potential", lambda *args: None),
    "always 5b": ("potential", lambda *args, real=linear.potential: real(*args) or 0),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_found(monkeypatch, fault):
    monkeypatch.setattr(linear, *FAULTS[fault])
    for rings in ((2, 3, 4), (8,)):  # In every branch, and in chosen ones.
        reports = (qsv.verify_election(f"ring:{size}") for size in rings)
        failure = next(each for report in reports for each in report.failures if each.guess)
        assert "divides the count of each" in str(failure)
