"""Bell pairs that the links make, the times of shots, and estimated states. The links are those of test_fibre.py."""

import json
import math

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Statevector, state_fidelity
from test_fibre import SHOTS, T0, P, compiled, every_way, live, near, send, share, survival

import qsv_qiskit as qsv
from qsv_qiskit.library import parallel_swapping, swapping, teleportation

T2 = 0.01
B, Q = math.exp(-2 * T0 / T2), 1 - P
LINKS = qsv.fibre_links(km=50, t2=T2)
BY_HAND = survival(2 / T2)
BELL = Statevector([1, 0, 0, 1]) / math.sqrt(2)


def sharing(before=None, after=None, make=qsv.Party.bell_pair, basis="X"):
    """A program that shares a pair and measures it. `before` and `after` the send, the sender does something more."""

    def program(party):
        if party.input:
            mine, theirs = make(party)
            if before:
                yield from before(party, mine)
            party.send(1, theirs)
            if after:
                yield from after(party, mine)
        inbox = yield
        return party.measure(mine if party.input else inbox[1], basis=basis)

    return program


def agreeing(result):
    return share(result, teleportation.halves_agree)


def with_coherence(coherence):
    return near((1 + coherence) / 2)


def identity(party, qubit):
    party.rz(0, qubit)
    yield from ()


def by_a_coin(party, qubit):
    party.rz(0, qubit, when=party.coin())
    yield from ()


def reads(party, qubit):
    yield from party.read(party.measure(party.qubit(), basis="X"))


def reads_and_touches(party, qubit):
    yield from reads(party, qubit)
    yield from identity(party, qubit)


def test_the_closed_forms_have_the_published_values():
    assert pytest.approx((0.9512, 0.4696), abs=1e-4) == (B, BY_HAND)
    assert pytest.approx(0.4361, abs=1e-4) == B**3 * P / (2 - P) * (1 + Q * B) / (1 - Q * B)


@every_way
def test_a_links_pair_ages_only_from_its_making(run):
    assert agreeing(run(sharing(), "line:2", "10", links=LINKS)) == with_coherence(B)
    assert agreeing(run(sharing(make=teleportation.bell_pair), "line:2", "10", links=LINKS)) == with_coherence(BY_HAND)


@every_way
@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("touch", [identity, by_a_coin])
def test_a_pair_that_gets_a_gate_in_its_round_is_one_made_by_hand(run, when, touch):
    assert agreeing(run(sharing(**{when: touch}), "line:2", "10", links=LINKS)) == with_coherence(BY_HAND)


@pytest.mark.parametrize(("after", "coherence"), [(reads, B), (reads_and_touches, BY_HAND)])
def test_a_read_in_the_round_does_not_settle_the_matter(after, coherence):
    assert agreeing(live(sharing(after=after), "line:2", "10", links=LINKS)) == with_coherence(coherence)


@every_way
def test_a_pair_that_is_sent_later_or_whole_is_one_made_by_hand(run):
    def later(party):
        mine, theirs = party.bell_pair() if party.input else (None, None)
        yield
        if party.input:
            party.send(1, theirs)
        inbox = yield
        return party.measure(mine or inbox[1], basis="X")

    def whole(party):
        if party.input:
            party.send(1, party.bell_pair())
        halves = (yield).get(1, ())
        return tuple(party.measure(half, basis="X") for half in halves)

    assert agreeing(run(later, "line:2", "10", links=LINKS)) == with_coherence(B * BY_HAND)
    result = run(whole, "line:2", "10", links=LINKS)
    assert share(result, lambda outputs: len(set(outputs[1])) == 1) == with_coherence(survival(2 / T2, pairs=2))


@every_way
def test_the_far_half_decays_where_it_arrives(run):
    links = qsv.fibre_links(km=50, t2={"1": T2 / 10})
    assert agreeing(run(sharing(), "line:2", "10", links=links)) == with_coherence(math.exp(-10 * T0 / T2))


@every_way
def test_a_links_first_pair_waits_for_its_second(run):
    def two(party):
        pairs = [party.bell_pair(), party.bell_pair()] if party.input else []
        if pairs:
            party.send(1, [theirs for _, theirs in pairs])
        halves = (yield).get(1, [mine for mine, _ in pairs])
        return tuple(party.measure(half, basis="X") for half in halves)

    result = run(two, "line:2", "10", links=LINKS)
    assert share(result, lambda outputs: outputs[0][0] == outputs[1][0]) == with_coherence(BY_HAND)
    assert share(result, lambda outputs: outputs[0][1] == outputs[1][1]) == with_coherence(B)


@pytest.mark.parametrize("how", ["side by side", "stage", "stage that reads"])
def test_circuits_that_share_a_link_have_pairs_of_their_own(how):
    one = sharing(after=reads) if how == "stage that reads" else sharing()

    def in_a_stage(party):
        return tuple((yield from party.stage({0: (one, party.input), 1: (one, party.input)})).values())

    both = qsv.SideBySide({0: one, 1: one}, combine=lambda party, outputs: (outputs[0], outputs[1]))
    run, program = (compiled, both) if how == "side by side" else (live, in_a_stage)
    result = run(program, "line:2", "10", links=LINKS)
    assert share(result, lambda outputs: outputs[0][0] == outputs[1][0]) == with_coherence(BY_HAND)
    assert share(result, lambda outputs: outputs[0][1] == outputs[1][1]) == with_coherence(B)


def test_off_fibre_it_is_a_hadamard_and_a_cnot():
    circuits = [
        qsv.compile_protocol(sharing(make=make), "line:2", "10").circuit
        for make in (qsv.Party.bell_pair, teleportation.bell_pair)
    ]
    assert [(each.name, each.qubits) for each in circuits[0]] == [(each.name, each.qubits) for each in circuits[1]]


def estimate(program, size, links=LINKS, **options):
    return qsv.final_state(program, f"line:{size}", {0: 1}, backend=links, **{"shots": SHOTS, "seed": 1} | options)


def test_two_swapped_pairs_have_their_closed_form():
    state = estimate(parallel_swapping.join_the_ends_at_once, 3, shots=60_000)
    coherence = B**3 * P / (2 - P) * (1 + Q * B) / (1 - Q * B)
    assert state_fidelity(state, BELL) == pytest.approx((1 + coherence) / 2, abs=4 * state.error)
    assert state.error < 0.003


def test_a_returned_qubit_decays_until_the_run_ends():
    def program(party):
        if party.input:
            party.x(qubit := party.qubit())
            return qubit
        yield
        yield

    state = estimate(program, 2, qsv.fibre_links(km=50, t1=1e-3))
    assert state.probabilities()[1] == pytest.approx(math.exp(-0.5), abs=4 * state.error)


def test_the_links_noise_comes_before_the_damping():
    def program(party):
        if party.input:
            party.send(1, party.bell_pair()[1])
        return (yield).get(1)

    state = estimate(program, 2, qsv.fibre_links(km=50, fidelity=0.25, t1=T0))
    assert state.probabilities()[1] == pytest.approx(0.5 / math.e, abs=4 * state.error)


def test_the_error_is_that_of_repeated_estimates():
    states = [estimate(swapping.join_the_ends, 2, shots=200, seed=seed) for seed in range(60)]
    spread = math.sqrt(np.var([state.data for state in states], axis=0, ddof=1).sum())
    assert np.mean([state.error for state in states]) == pytest.approx(spread, rel=0.25)


def test_an_estimate_says_so_and_is_never_certain():
    state = estimate(swapping.join_the_ends, 2, qsv.fibre_links(km=50, t2=1e9), shots=100)
    assert isinstance(state, DensityMatrix)
    assert (state.error, state.shots, state.seed) == (0.01, 100, 1)
    assert "An estimate from 100 shots" in repr(state)
    with pytest.raises(qsv.InputError, match="no exact result"):
        qsv.verify(swapping.join_the_ends, "line:2", "10", state=BELL, backend=LINKS)


def test_an_estimate_keeps_the_order_of_qubits_and_the_condition():
    def program(party):
        first, second = party.qubits(2)
        party.x(first, when=(coin := party.coin(0.25)))
        return coin, first, second

    links = qsv.fibre_links(km=1, t2=1)
    state = qsv.final_state(program, "line:2", backend=links, shots=4000, given=lambda o: o[0][0] > o[1][0], seed=1)
    assert state.probabilities_dict() == pytest.approx({"0001": 1})
    assert state.shots == pytest.approx(750, abs=110)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": None, "seed": None}, r"final_state\(..., shots=\)"),
        ({"shots": None}, "needs no seed"),
        ({"shots": 0}, "shots"),
        ({"links": None}, "is for fibre_links"),
        ({"force": {"p0_m": "0"}}, "Leave out force"),
        ({"given": lambda outputs: False, "shots": 10}, "in none of the 10 shots"),
        ({"faults": qsv.faults(crashed={0: 1})}, "no crashes"),
    ],
)
def test_what_an_estimate_refuses(options, message):
    with pytest.raises(qsv.InputError, match=message):
        estimate(swapping.join_the_ends, 2, **options)


@every_way
def test_each_shot_has_its_time(run, tmp_path):
    result = run(send, "line:2", "10", links=qsv.fibre_links(km=50))
    assert (len(result.times), np.mean(result.times)) == (SHOTS, pytest.approx(result.seconds))
    assert "The median is 3.75 ms, and the 95th percentile 1" in str(result)  # 14 attempts, and about 59.
    assert np.percentile(result.times, 95) == pytest.approx(60 * T0, rel=0.05)
    result.save(tmp_path / "result.json")
    assert qsv.Result.load(tmp_path / "result.json").times == result.times


def test_solitude_and_the_command_have_times_too(cli, tmp_path):
    result = qsv.run(qsv.compile_solitude("ring:3", "110", variant="lean"), qsv.fibre_links(km=50), 20, 1)
    result.save(tmp_path / "result.json")
    assert len(result.times) == 20
    assert qsv.Result.load(tmp_path / "result.json").times == result.times
    out, _ = cli("run ring:3 --inputs 110 --variant lean --km 50 --shots 20 --seed 1 --json")
    assert tuple(json.loads(out)["times"]) == result.times
    assert qsv.run(qsv.compile_protocol(send, "line:2", "10")).times is None


@pytest.mark.parametrize("size", [2, 3, 4, 6])
@pytest.mark.parametrize("spare", [0, 2])
def test_swapping_at_once_joins_the_ends_of_any_line(size, spare):
    network = qsv.load_network(f"line:{size}").shuffle_ports(size)
    for end in (0, size - 1):
        assert qsv.verify(parallel_swapping.join_the_ends_at_once, network, {end: 1}, size + spare, state=BELL)


def test_swapping_at_once_waits_only_for_the_slowest_link():
    def seconds(program):
        return qsv.resources(qsv.compile_protocol(program, "line:5", "10000"), links=qsv.fibre_links(km=50)).seconds

    slowest_of_four = T0 * sum(1 - (1 - Q**attempts) ** 4 for attempts in range(2000))
    assert seconds(swapping.join_the_ends) == pytest.approx(0.021)
    assert seconds(parallel_swapping.join_the_ends_at_once) == pytest.approx(slowest_of_four + 7 * T0)


@pytest.mark.parametrize("program", [swapping.swapping, parallel_swapping.parallel_swapping])
@pytest.mark.parametrize("network", ["ring:4", "biring:4", "complete:3", "complete:4", "grid:2x3"])
def test_swapping_says_when_the_network_is_no_line(program, network):
    with pytest.raises(qsv.ProtocolError, match="is no line"):
        qsv.run(program, network=network, inputs={0: 1})


@pytest.mark.parametrize("inputs", ["11", "101", "1001", "10001", "010"])
def test_swapping_at_once_needs_the_input_at_one_end(inputs):
    with pytest.raises(qsv.ProtocolError, match="at one of its ends"):
        qsv.run(parallel_swapping.parallel_swapping, network=f"line:{len(inputs)}", inputs=inputs)
