"""Drawing the coins first changes no chance, and is done only where the circuit shows that."""

from collections import Counter

import pytest
from helpers import assert_sampled_from, is_plausible

import qsv_qiskit as qsv
from qsv_qiskit.simulation.coins import coins_first
from qsv_qiskit.simulation.coins.diagrams import Diagrams


@pytest.fixture
def rewrites(monkeypatch):
    """Lets even two coins be drawn first, and lists the pairs of terms for which that is done."""
    pairs = []
    preparation = coins_first._preparation

    def recorded(coins, terms, logic):
        pairs.append(tuple(terms))
        return preparation(coins, terms, logic)

    monkeypatch.setattr(coins_first, "_FEWEST_COINS", 2)
    monkeypatch.setattr(coins_first, "_preparation", recorded)
    return pairs


@pytest.mark.parametrize(("network", "inputs"), [("ring:3", "111"), ("star:3", "011"), ("ring:4", "1111")])
def test_each_instance_of_the_paper_keeps_its_exact_chance(rewrites, network, inputs):
    program = qsv.compile_solitude(network, inputs)
    result = qsv.run(program, "sparse", shots=4000, seed=1)
    assert set(rewrites) == {(0, 2 ** inputs.count("1") - 1)}
    for guess, chance in qsv.verify(program, methods="branches").p_true.items():
        assert is_plausible(result.instances[guess].counts[True], 4000, min(1, round(chance, 12)))


def flagged(party):
    """Three coins, and a flag that is 1 if they are 100 or 011. The input says what else is done."""
    a, b, c, ab, ac, flag = party.qubits(6)
    for coin in (a, b, c):
        party.h(coin)
    for is_undoing in (False, True):
        for coin, difference in ((b, ab), (c, ac)):
            party.cx(a, difference)
            party.cx(coin, difference)
        if not is_undoing:
            party.ccx(ab, ac, flag)
    is_special = party.measure(flag)
    party.t(b)
    when = {"two": is_special, "six": ~is_special, "all": 1, "one coin": is_special, "by chance": party.coin()}
    for coin in (a, b, c):
        party.h(coin, when=1 if party.input == "one coin" and coin is c else when[party.input])
    return is_special, party.measure(a), party.measure(b), party.measure(c)


@pytest.mark.parametrize("case", ["two", "six", "all", "one coin", "by chance"])
def test_only_a_circuit_that_exposes_all_other_terms_is_rewritten(rewrites, case):
    program = qsv.compile_protocol(flagged, "ring:1", [case])
    assert_sampled_from(qsv.run(program, "sparse", shots=20_000, seed=1), qsv.distribution(program))
    assert [sorted(pair) for pair in rewrites] == ([[0b001, 0b110]] if case == "two" else [])


def test_noise_leaves_the_coins_as_they_are(rewrites):
    qsv.run(qsv.compile_solitude("ring:2", "11"), qsv.link_noise(depolarizing=0.1), shots=5000)
    assert not rewrites


def test_more_contenders_than_any_state_could_hold():
    program = qsv.compile_solitude("ring:23", "1" * 23)
    result = qsv.run(program, seed=1)
    assert Counter(instance.decided_by for instance in result.instances.values()) == {3: 297}
    assert (result.output, result.tally.known.rounds) == (False, 114)


def test_tangled_logic_is_given_up_early(rewrites, monkeypatch):
    def inner_product(party):
        left, right, total = party.qubits(24), party.qubits(24), party.qubit()
        for coin in (*left, *right):
            party.h(coin)
        for pair in zip(left, right, strict=True):
            party.ccx(*pair, total)
        return [party.measure(qubit) for qubit in (*left, *right, total)][-1]

    nodes = []
    monkeypatch.setattr(Diagrams, "node", lambda *args, node=Diagrams.node: nodes.append(1) or node(*args))
    qsv.run(qsv.compile_protocol(inner_product, "ring:1"), "sparse")
    assert not rewrites
    assert 0 < len(nodes) < 5000
