from collections import Counter
from itertools import product

import pytest
from helpers import is_plausible, networks_with_inputs
from hypothesis import given

import qsv_qiskit as qsv
from qsv_qiskit.applications.weight_tables import weight_table


@pytest.mark.parametrize("k", range(4))
@pytest.mark.parametrize("weight", range(5))
def test_qsym_on_every_table(k, weight):
    inputs = "1" * weight + "0" * (4 - weight)
    for seed, table in enumerate(product((0, 1), repeat=k + 2)):
        network, strategy = ("ring:4", "biring:4")[seed // 2 % 2], ("all", "minority")[sum(table) % 2]
        result = qsv.compute_symmetric(network, inputs, table, "lean", seed, strategy=strategy, backend="sparse")
        assert result.outputs == dict.fromkeys("0123", table[min(weight, k + 1)])
        assert len(result.stages) <= k.bit_length()


@pytest.mark.parametrize("k", range(4))
@pytest.mark.parametrize("strategy", ["all", "minority"])
def test_qsym_in_the_paper_variant(k, strategy):
    for weight in range(4):
        table = [at == min(weight, k + 1) for at in range(k + 2)]
        result = qsv.compute_symmetric(
            "ring:3", "1" * weight + "0" * (3 - weight), table, seed=weight, strategy=strategy
        )
        assert (result.output, result.variant) == (True, "paper")
        assert len(result.stages) <= k.bit_length()


def test_empty_classes_are_not_simulated_and_branches_run_side_by_side():
    result = qsv.compute_symmetric("ring:4", "1010", "exactly:2", "lean", seed=0)
    assert [[sum(branch.program.inputs) for branch in stage.values()] for stage in result.stages] == [[2], [1, 1]]
    # T₀, two stages with a flood of the classes between them, and naming.
    assert result.cost.rounds == 4 + 14 + 4 + 14 + 8
    assert result.cost.qubits_sent == 3 * 3 * 4
    assert qsv.compute_symmetric("ring:4", "0000", "exactly:2").stages == ()


@pytest.mark.parametrize(
    ("table", "k", "expected"),
    [
        ("exactly:2", None, "0010"),
        ("exactly:9", None, "00000"),
        ("at-most:3", None, "11110"),
        ("at-least:2", None, "001"),
        ("at-least:0", None, "11"),
        ("parity", None, "01010"),
        (lambda weight: weight in (0, 2), 2, "1010"),
    ],
)
def test_ways_to_give_a_function(table, k, expected):
    assert weight_table(table, k, bound=4) == tuple(bit == "1" for bit in expected)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("1", "too short"),
        ("", "too short"),
        ("012", "Use 0 or 1"),
        ([0, 2], "Use 0 or 1"),
        ("partiy", "Did you mean 'parity'"),
        (bool, "needs k"),
        (7, "string of bits"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(qsv.InputError, match=message):
        qsv.compute_symmetric("ring:2", "11", table)


@pytest.mark.parametrize("strategy", ["all", "minority"])
@pytest.mark.parametrize(
    ("network", "bound"),
    [("ring:4", 4), ("ring:3", 5), ("biring:4", 4), ("complete:4", 5), ("ring:1", 1), ("line:1", 3)],
)
def test_exact_election(network, bound, strategy):
    for seed in range(10):
        result = qsv.elect_leader(network, bound, True, "lean", seed, strategy=strategy, backend="sparse")
        assert Counter(result.outputs.values()) == Counter([True] + [False] * (result.network.size - 1))
        assert result.outputs[result.leader]
        assert len(result.stages) <= result.network.size.bit_length()


@pytest.mark.parametrize(("variant", "size", "seeds"), [("lean", 4, 30), ("paper", 3, 10)])
def test_every_party_of_a_symmetric_network_can_win(variant, size, seeds):
    winners = {
        qsv.elect_leader(f"ring:{size}", exact=True, variant=variant, seed=seed, backend="sparse").leader
        for seed in range(seeds)
    }
    assert winners == set(map(str, range(size)))


def test_minority_keeps_at_most_half():
    for seed in range(4):
        stages = qsv.elect_leader("ring:9", exact=True, variant="lean", seed=seed).stages
        sizes = [sum(branch.program.inputs) for stage in stages for branch in stage.values()]
        assert (sizes[0], sizes[-1], len(sizes)) == (9, 1, len(stages))
        assert all(2 * sizes[k + 1] <= sizes[k] for k in range(len(sizes) - 1))


def test_zqle_succeeds_as_often_as_it_says():
    results = [qsv.elect_leader("ring:3", variant="lean", seed=seed, backend="sparse") for seed in range(250)]
    assert results[0].success_chance == pytest.approx(1 - (1 - 3 / 8) * (1 - 4 / 9))
    assert is_plausible(sum(result.leader is not None for result in results), 250, results[0].success_chance)
    assert {tuple(sorted(result.outputs.values(), key=bool)) for result in results} == {
        (None,) * 3,
        (False, False, True),
    }
    assert {result.cost.rounds for result in results} == {10}


def test_zqle_attempts_and_a_single_party():
    seed = next(seed for seed in range(50) if qsv.elect_leader("ring:2", seed=seed).leader is None)
    result = qsv.elect_leader("ring:2", seed=seed, attempts=30)
    assert result.leader is not None
    assert 1 < len(result.stages) < 30
    assert result.success_chance == 1 - 2**-30
    assert qsv.elect_leader("ring:1").leader == "0"


@pytest.mark.parametrize(("variant", "seeds"), [("paper", 6), ("lean", 30)])
def test_qsv_prime_always_splits(variant, seeds):
    for seed in range(seeds):
        inputs = ("110", "111")[seed % 2]
        result = qsv.split_contenders("ring:3", inputs, variant=variant, seed=seed)
        assert len(result.colours) == inputs.count("1")
        assert len(set(result.colours.values())) >= 2
    alone = qsv.split_contenders("ring:3", "010", variant=variant)
    assert (alone.alone, alone.colours) == (True, {})


@pytest.mark.parametrize("variant", ["paper", "lean"])
def test_after_inconsistent_the_colours_differ_in_every_branch(variant):
    for instance in qsv.compile_solitude("ring:2", "11", 3, variant).instances.values():
        refuting = [
            tuple(map(dict, outputs)) for outputs in qsv.distribution(instance) if not dict(outputs[0])["verdict"]
        ]
        assert refuting
        assert all(first["colour"] != second["colour"] for first, second in refuting)


@given(networks_with_inputs(most=7))
def test_naming_and_counting(case):
    network, inputs = case
    result = qsv.name_parties(network, network.size // 2, inputs, network.size + 1)
    for party, (path, parties, contenders) in enumerate(result.outputs.values()):
        reached = network.size // 2
        for port in path:
            reached = network.outgoing[reached][port - 1].head
        assert (reached, parties, contenders) == (party, network.size, sum(inputs))


@pytest.mark.parametrize("weight", range(6))
def test_coins_err_with_chance_2_to_the_1_minus_w(weight):
    protocol = qsv.compile_protocol(qsv.coin_flip, "ring:5", "1" * weight + "0" * (5 - weight))
    chance = 2 ** (1 - weight) if weight else 0
    assert qsv.distribution(protocol).get((1,) * 5, 0) == chance
    assert is_plausible(qsv.run(protocol, shots=500, seed=weight).counts.get((1,) * 5, 0), 500, chance)


@pytest.mark.parametrize("variant", ["paper", "lean"])
def test_asynchronous_links_give_the_same_outputs(variant):
    def outcome(delay_seed):
        election = qsv.elect_leader("ring:3", exact=True, variant=variant, seed=3, delay_seed=delay_seed)
        function = qsv.compute_symmetric("ring:3", "101", "parity", variant, 3, delay_seed=delay_seed)
        return election.outputs, election.cost, function.outputs, function.cost

    assert outcome(None) == outcome(1)


def test_a_users_own_stages():
    def flip(party):
        return party.coin() ^ party.input

    def until_both_show_heads(party):
        while True:
            heads = (yield from party.stage({"flip": (flip, 0)}))["flip"]
            party.broadcast(heads)
            if (yield)[1] and heads:
                return "done"

    result = qsv.run_stages(until_both_show_heads, "ring:2", seed=4)
    assert result.outputs == {"0": "done", "1": "done"}
    flips = [set(stage["flip"].result.outputs.values()) == {1} for stage in result.stages]
    assert flips == [False] * (len(flips) - 1) + [True]
    assert result.cost.rounds == len(flips)


def test_parties_must_ask_for_the_same_stage():
    with pytest.raises(qsv.ProtocolError, match="different stages"):
        qsv.run_stages(lambda party: party.stage({party.input: (qsv.coin_flip, 0)}), "ring:2", "01")
