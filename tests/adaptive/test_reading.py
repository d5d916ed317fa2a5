from functools import reduce
from operator import and_, xor

import pytest
from helpers import assert_sampled_from, seeds
from qiskit_aer import AerSimulator
from reference.comparison import load
from reference.generator import random_circuit
from reference.interpreter import branches_of, chances_of

import qsv_qiskit as qsv


def plus(party):
    qubit = party.qubit()
    party.h(qubit)
    return qubit


def steer(party):
    """The party with input 1 reads in round 1 while it holds half of a pair, and sends in one branch only."""
    if not party.input:
        inbox = yield
        return party.measure(inbox[1]) if inbox else "nothing"
    kept, other = plus(party), party.qubit()
    party.cx(kept, other)
    (value,) = yield from party.read(party.measure(plus(party)))
    assert type(value) is int
    if value:
        party.send(1, other)
    yield
    return party.measure(kept)


STEERED = {(0, "nothing"): 0.25, (1, "nothing"): 0.25, (0, 0): 0.25, (1, 1): 0.25}


@pytest.mark.parametrize("backend", [None, "sparse", "aer", AerSimulator(method="statevector")])
@pytest.mark.parametrize("delay_seed", [None, 1])
def test_a_party_branches_while_it_holds_qubits(backend, delay_seed):
    result = qsv.run_stages(steer, "ring:2", "10", backend=backend, shots=60, seed=1, delay_seed=delay_seed)
    assert_sampled_from(result, STEERED)
    assert len(result.counts) == 4
    assert result.backend.startswith("sparse" if backend in (None, "sparse") else "aer_simulator")


@pytest.mark.parametrize("seed", seeds(24, quick=8))
def test_random_programs_that_read_behave_as_a_plain_simulation(seed):
    drawn = random_circuit(seed, reads=True)
    program, network, inputs = load(drawn)["protocol"], drawn.network, drawn.inputs
    expected = chances_of(branches_of(drawn))
    assert qsv.distribution(program, network, inputs) == pytest.approx(expected, abs=1e-9)
    assert qsv.verify(program, network, inputs, claim=lambda outputs: outputs in expected)
    assert_sampled_from(
        qsv.run_stages(program, network, inputs, shots=1000, seed=seed, delay_seed=seed % 2 or None), expected
    )
    assert_sampled_from(qsv.run_stages(program, network, inputs, shots=30, seed=seed, backend="aer"), expected)


def test_the_first_shot_is_a_fair_one_and_keeps_its_circuits():
    results = [qsv.run_stages(steer, "ring:2", "10", shots=5, seed=seed) for seed in range(40)]
    assert {tuple(result.outputs.values()) for result in results} == STEERED.keys()
    for result in results[:8]:
        sent = result.outputs["1"] != "nothing"
        assert result.cost.qubits_sent == qsv.resources(result.compiled).operations.get("send", 0) == sent
        assert sum(len(circuit.data) for circuit in result.rounds) == len(result.compiled.circuit.data)
        with pytest.raises(qsv.InputError, match="one branch"):
            qsv.run(result.compiled)
        (key,) = result.first_shot
        assert result.compiled.decode(key) == result.compiled.replay(key).outputs == tuple(result.outputs.values())


def until_heads(party):
    tries = 1
    while (yield from party.read(party.measure(plus(party)))) == (0,):
        tries += 1
    return tries


def test_a_loop_reports_what_is_unexplored():
    chances = qsv.distribution(until_heads, "ring:1")
    assert 0 < chances.unexplored < 1e-9
    assert (chances[3,], sum(chances.values()) + chances.unexplored) == pytest.approx((1 / 8, 1), abs=1e-11)
    report = qsv.verify(until_heads, "ring:1", claim=lambda outputs: outputs[0] > 0, branches=4)
    assert (report.verified, report.failures, report.unexplored > 0) == (False, [], True)
    with pytest.warns(UserWarning, match="left unexplored"):
        qsv.distribution(until_heads, "ring:1", branches=3)


def rare(party):
    (all_heads,) = yield from party.read(reduce(and_, (party.measure(plus(party)) for _ in range(70))))
    return int(party.coin(0.5)) if all_heads else 0


def test_a_rare_branch_is_found_and_can_be_forced():
    (failure,) = qsv.verify(rare, "ring:1", claim=lambda outputs: outputs == (0,)).failures
    assert failure.branch == {"p0_flip": "1", "p0_m": "1" * 70}
    forced = qsv.run_stages(rare, "ring:1", force=failure.branch, shots=3)
    assert (forced.counts, "forced" in str(forced)) == ({(1,): 3}, True)
    assert qsv.distribution(rare, "ring:1", force={"p0_m": "1" * 70}) == {(0,): 0.5, (1,): 0.5}


def test_a_counterexample_within_a_stage_can_be_forced():
    def staged(party):
        return party.stage({"a": (steer, party.input), "b": (lambda me: me.coin(), 0)})

    for failure in qsv.verify(staged, "ring:2", "10", claim=lambda outputs: outputs[1]["a"] != 1).failures:
        assert tuple(qsv.run_stages(staged, "ring:2", "10", force=failure.branch).outputs.values()) == failure.outputs
    assert_sampled_from(
        qsv.run_stages(staged, "ring:2", "10", shots=400, seed=1), qsv.distribution(staged, "ring:2", "10")
    )


@pytest.mark.parametrize("run", [qsv.run_stages, qsv.distribution])
@pytest.mark.parametrize(
    ("force", "message"),
    [({"p0_m": "11", "p1_m": "0"}, "cannot happen"), ({"p0_n": "1"}, "0 were measured"), ({"p0_m": 1}, "strings of")],
)
def test_a_bad_force(run, force, message):
    with pytest.raises(qsv.InputError, match=message):
        run(steer, "ring:2", "10", force=force)


def test_one_text_compiles_when_small_and_runs_when_large():
    def weight(party, *values):
        party.broadcast(sum(values))
        return (yield)[1]

    def program(party):
        bits = [party.measure(plus(party)) for _ in range(party.input)]
        theirs = yield from party.classical(weight, *bits)
        odd = yield from party.classical(lambda _, number: number % 2, theirs)
        return reduce(xor, bits), odd, theirs >= 0

    def claim(outputs):
        return outputs[0] == (*outputs[1][1::-1], 1)

    small = qsv.compile_protocol(program, "ring:2", [2, 3])
    assert qsv.verify(small, claim=claim)
    assert qsv.distribution(small) == qsv.distribution(program, "ring:2", [2, 3])
    assert all(map(claim, qsv.run(qsv.compile_protocol(program, "ring:2", [30, 30]), shots=20).counts))
    assert all(map(claim, qsv.run_stages(program, "ring:2", [30, 30], shots=5).counts))
    assert qsv.run_stages(lambda party: party.stage({0: (program, 30)}), "ring:2").stages[0][0].result.rounds


def test_a_function_of_own_bits_involves_nobody_else(tmp_path):
    def program(party):
        if not party.input:
            return None
        coins = [party.coin() for _ in range(3)]
        total = yield from party.classical(lambda _, *values: sum(values), *coins)
        majority = yield from party.classical(lambda _, *values: sum(values) > 1, *coins)
        party.x(qubit := party.qubit(), when=total >= 2)
        return total, party.measure(qubit) == majority

    protocol = qsv.compile_protocol(program, "ring:6", {0: 1})
    expected = {((total, 1), *[None] * 5): ways / 8 for total, ways in enumerate((1, 3, 3, 1))}
    assert qsv.distribution(protocol) == qsv.distribution(qsv.load_bundle(qsv.export(protocol, tmp_path))) == expected
    assert str(qsv.resources(protocol).cost) == "0 rounds, 0 qubits and 0 bits sent"
    assert protocol.replay("1111").outputs[0] == (3, 1)


def test_a_device_refuses_and_names_the_way_out():
    with pytest.raises(qsv.InputError, match=r"fake_kingston cannot.*'sparse'.*party.classical"):
        qsv.run_stages(steer, "ring:2", "10", backend="fake_kingston")
    with pytest.raises(qsv.ProtocolError, match="run_stages"):
        qsv.compile_protocol(steer, "ring:2", "10")


def test_a_tuple_of_one_value_is_not_taken_for_it():
    def program(party):
        return 1 if (yield from party.read(party.measure(plus(party)))) else 0

    with pytest.raises(qsv.ProtocolError, match="Unpack it"):
        qsv.run_stages(program, "ring:1")


def test_an_election_has_an_exact_distribution():
    from qsv_qiskit.protocols import election, solitude

    chances = qsv.distribution(lambda party: election.zqle(party, solitude.LEAN, 1), "ring:2")
    assert chances == {(None, None): 0.5, (False, True): 0.25, (True, False): 0.25}
