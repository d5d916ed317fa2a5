"""`is_alone` and `elect` as steps of a user's program."""

from functools import partial

import numpy as np
import pytest

import qsv_qiskit as qsv
from qsv_qiskit.adaptive import stage
from qsv_qiskit.library.election import elect
from qsv_qiskit.library.solitude import is_alone

VARIANTS = ["paper", "lean", "no-guess"]


def alone(party, variant="lean"):
    return (yield from is_alone(party, party.input, variant))


def classic_election(party, variant="lean", attempts=3):
    is_candidate = True
    for _ in range(attempts):
        stays = is_candidate and party.coin()
        if (yield from is_alone(party, stays, variant)):
            return bool(stays)
    return None


def at_most_one_leader(outputs):
    return outputs.count(None) == len(outputs) or sum(outputs) == 1


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_party_gets_the_right_answer_for_every_input(variant):
    claim = qsv.library.EXAMPLES["no-guess"].claim
    assert qsv.verify(partial(alone, variant=variant), "ring:2", "all", bound=3, claim=claim).verified


@pytest.mark.parametrize(("variant", "rounds", "qubits"), [("paper", 9, 24), ("lean", 6, 2), ("no-guess", 6, 6)])
def test_it_takes_a_measured_bit_in_any_round_and_leaves_the_callers_qubits_alone(variant, rounds, qubits):
    def program(party):
        party.h(kept := party.qubit())
        party.h(coin := party.qubit())
        yield
        contends = party.measure(coin)
        answers = (yield from is_alone(party, contends, variant)), (yield from is_alone(party, ~contends, variant))
        return contends, answers, party.measure(kept, basis="X")

    expected = {tuple((bit, (a != b,) * 2, 0) for bit in (a, b)): 0.25 for a in (0, 1) for b in (0, 1)}
    assert qsv.distribution(program, "ring:2") == expected
    assert qsv.run(program, shots=30, seed=1, network="ring:2").counts.keys() == expected.keys()
    cost = qsv.resources(program, "ring:2").cost
    assert (cost.rounds, cost.qubits_sent) == (1 + 2 * rounds, 2 * qubits)


@pytest.mark.parametrize("contends", [True, 1, 2, np.True_, np.int64(1), qsv.Bit(1)])
def test_a_contender_may_be_marked_in_several_ways(contends):
    def program(party):
        return (yield from is_alone(party, contends if party.input == "yes" else 0, "lean"))

    assert qsv.distribution(program, "ring:2", ["yes", "no"]) == {(True, True): 1}


def test_a_loop_has_its_exact_chances_and_compiles_each_case_once(monkeypatch):
    def counting(*arguments, compile_them=stage.combination_of, **options):
        inputs_met.append(tuple(map(int, arguments[1].inputs)))
        return compile_them(*arguments, **options)

    inputs_met = []
    monkeypatch.setattr(stage, "combination_of", counting)
    chances = qsv.distribution(classic_election, "ring:2")
    assert chances == {(True, False): 7 / 16, (False, True): 7 / 16, (None, None): 1 / 8}
    assert sorted(inputs_met) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert qsv.run(classic_election, shots=100, seed=1, network="ring:2").counts.keys() == chances.keys()
    assert len(inputs_met) == 8


def test_a_memo_tells_the_variants_apart_and_heeds_what_is_forced():
    def program(party):
        for variant in ("lean", "no-guess", "lean"):
            yield from is_alone(party, 1, variant)

    assert qsv.resources(program, "ring:2").cost.qubits_sent == 2 + 6 + 2
    with pytest.raises(qsv.InputError, match=r"cannot happen|impossible|no branch"):
        qsv.distribution(program, "ring:2", force={"3/is_alone/(2, None)/p0_r": "11"})


def test_noise_reaches_the_block():
    noise = qsv.link_noise(dephasing=1)
    assert qsv.distribution(alone, "ring:2", "11", backend=noise) == {(False, False): 0.75, (True, True): 0.25}
    assert not qsv.verify(classic_election, "ring:2", claim=at_most_one_leader, backend=noise)


def test_the_paper_variant_runs_beyond_its_tables_and_the_exact_tools_say_why_they_do_not():
    arguments = {"network": "ring:13", "inputs": {3: 1}}
    program = partial(alone, variant="paper")
    assert set(qsv.run(program, **arguments).outputs.values()) == {True}
    with pytest.raises(qsv.InputError, match="limited to 12 parties"):
        qsv.distribution(program, **arguments)


def leader_says_its_input(party):
    yield
    leads = yield from elect(party)
    is_only_leader = yield from is_alone(party, leads, "lean")
    return party.input if leads and is_only_leader else None


def test_elect_gives_one_leader_whatever_the_inputs():
    chances = qsv.distribution(leader_says_its_input, "ring:2", ["a", {"b": 1.5}])
    assert (len(chances), list(chances.values())) == (2, [0.5, 0.5])
    assert all(outputs.count(None) == 1 for outputs in chances)
    result = qsv.run(leader_says_its_input, network="star:4", inputs=list("abcd"), bound=5)
    assert (list(result.outputs.values()).count(None), result.cost.rounds) == (3, 1 + 19 + 18)
    assert qsv.distribution(elect, "ring:1") == {(True,): 1}


@pytest.mark.usefixtures("closed_figures")
def test_the_explorer_offers_the_circuits_of_the_blocks():
    from qsv_qiskit.visualization.walkthrough import walkthroughs

    def program(party):
        return (yield from is_alone(party, (yield from elect(party)), "no-guess"))

    circuits = walkthroughs(qsv.run(program, network="ring:2", seed=1), seed=0)
    assert [name[:9] for name in circuits] == ["stage 1.1", "stage 2.1", "classical"]
    assert circuits["stage 2.1: no_guess_instance"]().replay.outputs == (1, 1)


def forgets_is_alone(party):
    answer = qsv.library.solitude.is_alone(party, 1)
    yield
    return answer and 1


def forgets_elect(party):
    leads = qsv.library.election.elect(party)
    yield
    return leads and 1


def only_contenders_call(party):
    if party.input:
        yield from is_alone(party, 1)


def with_a_lower_bound(party, block):
    party.bound = 1
    return (yield from block(party))


@pytest.mark.parametrize(
    ("program", "bound", "message"),
    [
        (forgets_is_alone, 2, "`yield from` before that block"),
        (forgets_elect, 2, "`yield from` before that block"),
        (only_contenders_call, 2, "in the same round"),
        (lambda party: is_alone(party, 1, "leen"), 2, "Did you mean 'lean'"),
        (lambda party: is_alone(party, "0"), 2, r"of test_blocks\.py .* Pass a bool or a bit"),
        (lambda party: is_alone(party, 1, VARIANTS[party.input]), 2, "different stages"),
        (lambda party: is_alone(party, 1, VARIANTS[1 + party.input]), 2, "different stages"),
        (lambda party: is_alone(party, 1), 65, "limited to 64 .* the bound is 65"),
        (lambda party: is_alone(True, "lean"), 2, "takes the party first"),
        (partial(with_a_lower_bound, block=elect), 2, "Leave party.bound"),
        (partial(with_a_lower_bound, block=alone), 2, "Leave party.bound"),
        (lambda party: is_alone(party, 1, "no-guess"), 251, "up to 250"),
        (elect, 129, "up to 128"),
    ],
)
def test_mistakes_are_refused(program, bound, message):
    with pytest.raises(qsv.InputError, match=message):
        qsv.run(program, network="ring:2", inputs="10", bound=bound)
