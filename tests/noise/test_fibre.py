"""The closed forms of the model. With 50 km, an attempt takes 0.25 ms and succeeds with the chance 0.05."""

import json
import math
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from helpers import assert_sampled_from

import qsv_qiskit as qsv
from qsv_qiskit.library import distillation, graph_state, swapping, teleportation
from qsv_qiskit.library.anonymous_transmission import ghz_state

P, T0 = 0.05, 0.25e-3
SHOTS = 20_000


def survival(rate, pairs=1):
    """The mean of e^(−rate · t) over a round in which one link makes so many pairs."""
    a = math.exp(-T0 * rate)
    return a * (P * a / (1 - (1 - P) * a)) ** pairs


def near(chance, shots=SHOTS):
    return pytest.approx(chance, abs=4.5 * math.sqrt(chance * (1 - chance) / shots) + 1e-9)


def compiled(program, network, inputs=None, *, links, shots=SHOTS):
    return qsv.run(qsv.compile_protocol(program, network, inputs), links, shots, 1)


def live(program, network, inputs=None, *, links, shots=SHOTS):
    return qsv.run_stages(program, network, inputs, backend=links, shots=shots, seed=1)


def staged(program, network, inputs=None, *, links, shots=SHOTS):
    def caller(party):
        return (yield from party.stage({0: (program, party.input)}))[0]

    return live(caller, network, inputs, links=links, shots=shots)


every_way = pytest.mark.parametrize("run", [compiled, live, staged])


def share(result, holds):
    return sum(shots for outputs, shots in result.counts.items() if holds(outputs)) / result.shots


def send(party):
    if party.input:
        party.send(1, party.qubits(party.input))
    yield


@every_way
@pytest.mark.parametrize(
    ("inputs", "seconds"),
    [
        ([1, 0], T0 / P + T0),
        ([1, 1], T0 * (3 - 2 * P) / (P * (2 - P)) + T0),
        ([3, 0], 3 * T0 / P + T0),
        ([0, 0], T0),
    ],
)
def test_a_round_lasts_as_long_as_its_slowest_link(run, inputs, seconds):
    links = qsv.fibre_links(km=50)
    assert run(send, "line:2", inputs, links=links).seconds == pytest.approx(seconds, rel=0.03)
    counted = qsv.resources(qsv.compile_protocol(send, "line:2", inputs), links=links)
    assert (counted.ebits, counted.seconds) == (sum(inputs), pytest.approx(seconds, rel=1e-9))


def test_every_parameter_enters_the_wait():
    links = qsv.fibre_links(km=100, efficiency=0.5, db_per_km=0.1, attempt_seconds=1e-3)
    assert qsv.resources(send, "line:2", "10", links=links).seconds == pytest.approx(1e-3 * 80 + 5e-4)


@pytest.mark.parametrize("km", [200, 300, 600, 5000])
@pytest.mark.filterwarnings("ignore:On the")
def test_a_long_link_takes_no_longer_to_simulate(km):
    links, flight, p = qsv.fibre_links(km=km), km / 200_000, 10 ** (-0.02 * km) / 2
    seconds = flight * (3 - 2 * p) / (p * (2 - p)) + flight
    assert compiled(send, "line:2", "11", links=links).seconds == pytest.approx(seconds, rel=0.03)
    assert qsv.resources(send, "line:2", "11", links=links).seconds == pytest.approx(seconds, rel=1e-5)


def test_a_silent_link_is_waited_for_and_each_link_has_its_own_length():
    links = qsv.fibre_links(km={(0, 1): 0, (1, 2): 400})
    assert compiled(send, "line:3", "100", links=links, shots=3).seconds == pytest.approx(2e-3)
    nowhere = qsv.fibre_links(km=0, t2=1e-9)
    assert compiled(holds_plus, "line:2", "10", links=nowhere, shots=50).counts == {(0, None): 50}
    assert qsv.resources(send, "line:2", "11", links=nowhere).seconds == 0


def test_circuits_side_by_side_share_a_link():
    both, links = qsv.SideBySide({"a": send, "b": send}), qsv.fibre_links(km=50)
    for run in (compiled, live):
        assert run(both, "line:2", "10", links=links).seconds == pytest.approx(2 * T0 / P + T0, rel=0.03)
    assert qsv.resources(both, "line:2", "10", links=links).seconds == pytest.approx(2 * T0 / P + T0)


@pytest.mark.parametrize("hops", [1, 2, 3])
def test_a_swapped_pair_has_the_werner_fidelity(hops):
    links, fidelity = qsv.fibre_links(km=50, fidelity=0.95), (1 + 3 * (2.8 / 3) ** hops) / 4
    pair = qsv.compile_protocol(swapping.join_the_ends, f"line:{hops + 1}", {0: 1})
    assert qsv.verify(pair, state=ghz_state(2), at_least=0.5, backend=links).chance == pytest.approx(fidelity)
    result = compiled(swapping.swapping, f"line:{hops + 1}", {0: 1}, links=links)
    assert share(result, teleportation.halves_agree) == near((1 + 2 * fidelity) / 3)


@pytest.mark.parametrize("fidelity", [1, 0.9, 0.714])
def test_the_right_guess_on_a_ring_of_two(fidelity):
    program, w = qsv.compile_solitude("ring:2", "11", variant="lean"), (4 * fidelity - 1) / 3
    links, wrong = qsv.fibre_links(km=50, fidelity=fidelity), 1 / 2 - (w + w * w) / 4
    assert qsv.run(program, links, SHOTS, 1).right_guess.share == near(wrong)
    assert qsv.distribution(program, backend=links).get((1, 1), 0) == pytest.approx(wrong)


def holds_plus(party, qubits=1, idle_rounds=0):
    if not party.input:
        yield
        return None
    for qubit in (held := party.qubits(qubits)):
        party.h(qubit)
    party.send(1, party.qubit())
    for _ in range(1 + idle_rounds):
        yield
    return sum(party.measure(qubit, basis="X") << place for place, qubit in enumerate(held))


@every_way
def test_a_held_qubit_loses_its_coherence_by_the_drawn_wait(run):
    assert survival(100) == pytest.approx(0.6475, abs=1e-4)
    result = run(holds_plus, "line:2", "10", links=qsv.fibre_links(km=50, t2=0.01))
    assert share(result, lambda outputs: outputs[0] == 0) == near((1 + survival(100)) / 2)


@every_way
def test_two_qubits_that_wait_together_are_correlated(run):
    result = run(partial(holds_plus, qubits=2), "line:2", "10", links=qsv.fibre_links(km=50, t2=0.005))
    agree = share(result, lambda outputs: outputs[0] in (0, 3))
    assert agree == near((1 + survival(400)) / 2) != near((1 + survival(200) ** 2) / 2)


@every_way
def test_a_qubit_lives_until_its_program_measures_it_and_decays_as_its_holder_does(run):
    """With reuse the compiler would measure it before the send."""
    links = qsv.fibre_links(km=50, t2={0: 0.01, 1: 1e-9})
    result = run(partial(holds_plus, idle_rounds=20), "line:2", "10", links=links)
    assert share(result, lambda outputs: outputs[0] == 0) == near((1 + survival(100) * math.exp(-20 * T0 * 100)) / 2)


@every_way
def test_damping_lowers_ones_and_half_as_fast_coherence(run):
    def program(party):
        if party.input:
            party.x(one := party.qubit())
            party.h(plus := party.qubit())
            party.send(1, one)
        inbox = yield
        return party.measure(plus, basis="X") if party.input else party.measure(inbox[1])

    result = run(program, "line:2", "10", links=qsv.fibre_links(km=50, t1={0: 0.005}, fidelity=0.85))
    assert share(result, lambda outputs: outputs[0] == 0) == near((1 + survival(100)) / 2)
    assert share(result, lambda outputs: outputs[1]) == near(0.8 * survival(200) + 0.1)  # It waits, and then is sent.


def test_damping_keeps_its_place_between_two_uses_of_a_control():
    def program(party):
        party.h(own := party.qubit())
        party.cx(own, early := party.qubit())
        party.send(1, early)
        arrived = (yield)[1]
        party.cx(own, arrived)
        return party.measure(arrived), party.measure(own)

    links = qsv.fibre_links(km=200, db_per_km=0, attempt_seconds=0, t1=1e-3)
    left = math.exp(-1)
    expected = {((0, 0),): 0.5 + (1 - left) ** 2 / 2, ((0, 1),): left**2 / 2}
    expected |= dict.fromkeys([((1, 0),), ((1, 1),)], left * (1 - left) / 2)
    for run in (compiled, live):
        assert_sampled_from(run(program, "ring:1", links=links), expected)


def sends_after_reading(party):
    (count,) = yield from party.read(party.measure(party.qubit(), basis="X"))
    if party.input and count:
        party.send(1, party.qubits(3))
    yield
    return count


def holds_across_a_read(party):
    held = yield from holds_plus(party)
    return held if held is None else (yield from party.read(held))[0]


@pytest.mark.parametrize("order", [1, -1])
def test_the_calls_of_a_stage_and_their_caller_all_wait_for_each_other(order):
    def caller(party):
        party.h(own := party.qubit())
        yield
        calls = {"holds": holds_across_a_read, "sends": sends_after_reading, "compiled": holds_plus}
        found = yield from party.stage({label: (each, party.input) for label, each in list(calls.items())[::order]})
        return found["sends"], found["holds"], found["compiled"], party.measure(own, basis="X")

    result = live(caller, "line:2", "10", links=qsv.fibre_links(km=50, t2=0.02), shots=6000)
    for count, pairs in ((0, 2), (1, 5)):
        for place, before in ((1, 1), (2, 1), (3, math.exp(-T0 * 50))):
            kept = share(result, lambda o, count=count, place=place: o[0][0] == count and not o[0][place])
            assert kept == near((1 + before * survival(50, pairs)) / 4, 6000)
    together = share(result, lambda outputs: outputs[0][1] == outputs[0][2])
    assert together == near((2 + survival(100, 2) + survival(100, 5)) / 4, 6000)
    seconds = 3.5 * T0 / P + 2 * T0
    assert result.seconds == pytest.approx(seconds, rel=0.04)
    assert qsv.resources(caller, "line:2", "10", links=qsv.fibre_links(km=50)).seconds == pytest.approx(seconds)


def test_a_loop_takes_its_mean_number_of_tries():
    once, links = partial(distillation.distilled_half, levels=1), qsv.fibre_links(km=50, fidelity=0.85)
    seconds = (2 * T0 / P + 3 * T0) / (0.9**2 + 0.1**2)
    assert live(once, "line:2", "10", links=links, shots=5000).seconds == pytest.approx(seconds, rel=0.05)
    assert qsv.resources(once, "line:2", "10", links=links).seconds == pytest.approx(seconds, rel=1e-6)


@pytest.mark.parametrize(
    ("network", "options"),
    [
        ("ring:3", {"variant": "lean", "attempts": 9}),
        ("ring:2", {"exact": True}),
        ("ring:6", {"exact": True, "strategy": "linear"}),
    ],
)
def test_the_elections_run_on_fibre(network, options, tmp_path):
    election = qsv.elect_leader(network, seed=1, backend=qsv.fibre_links(km=10, t1=1e9), **options)
    assert election.leader
    assert election.seconds > election.cost.rounds * 5e-5
    election.save(tmp_path / "election.json")
    assert qsv.Result.load(tmp_path / "election.json").seconds == election.seconds


@pytest.mark.parametrize(("variant", "size"), [("paper", 2), ("paper", 9)])
def test_solitude_is_right_with_good_memories_and_errs_with_bad_ones(variant, size, tmp_path):
    program = qsv.compile_solitude(f"ring:{size}", {0: 1}, variant=variant)
    good, bad = (qsv.run(program, qsv.fibre_links(km=10, t1=t1), 3, 1) for t1 in (1e12, 1e-4))
    assert (good.counts[True], good.seconds) == (3, bad.seconds)
    assert bad.instances != good.instances
    good.save(tmp_path / "result.json")
    assert qsv.Result.load(tmp_path / "result.json") == good
    assert "nothing was measured on a fibre" in str(good)


def test_perfect_memories_leave_large_clifford_circuits_to_stim():
    program = qsv.compile_protocol(graph_state.ROLES, "biring:60", "01" * 30)
    assert all(map(graph_state.stabilizers_hold, qsv.run(program, qsv.fibre_links(km=5), 200).counts))


def test_a_seed_gives_the_same_shots_on_any_number_of_workers():
    program, links = qsv.compile_protocol(holds_plus, "line:2", "10"), qsv.fibre_links(km=50, t2=0.01)
    first, second = (qsv.run(program, links, 70_000, 5, workers=workers) for workers in (1, 2))
    assert first == second
    assert share(first, lambda outputs: outputs[0] == 0) == near((1 + survival(100)) / 2, 70_000)


def stays(outputs):
    return outputs[0] == 0


@pytest.mark.parametrize("program", [holds_plus, holds_across_a_read])
def test_error_rates_vary_any_parameter(program):
    setting = {"network": "line:2", "inputs": "10", "claim": stays, "shots": 5000, "seed": 1}
    rates = qsv.error_rates(program, "t2", [math.inf, 0.01, 1], links=qsv.fibre_links(km=50), **setting)
    assert rates.rates == [0, near((1 - survival(100)) / 2, 5000), near((1 - survival(1)) / 2, 5000)]
    assert (qsv.plot_error_rates(rates).get_xscale(), plt.gca().get_xlabel()) == ("log", "T₂ (s)")
    plt.close("all")
    rates = qsv.error_rates(program, "km", [0, 50], links=qsv.fibre_links(t2=0.01), **setting)
    assert (rates.rates[0], rates.seconds) == (0, (0, pytest.approx(T0 / P + T0, rel=0.06)))


def test_the_curve_of_solitude_has_the_right_guess(tmp_path):
    program = qsv.compile_solitude("ring:2", "11", variant="lean")
    rates = qsv.error_rates(program, "fidelity", [1, 0.714], SHOTS, 1, links=qsv.fibre_links(km=50))
    assert [row["right guess"] for row in rates.rows()] == [0, near(0.25)]
    rates.save(tmp_path / "rates.json")
    assert qsv.Result.load(tmp_path / "rates.json").seconds == rates.seconds


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"km": -1}, "km must be"),
        ({"km": math.nan}, "km must be"),
        ({"km": "50"}, "km must be"),
        ({"fidelity": 95}, "fidelity must be"),
        ({"fidelity": None}, "fidelity must be"),
        ({"efficiency": 0}, "no pair ever comes"),
        ({"t2": 0}, "t2 must be"),
        ({"t1": 1, "t2": 3}, "twice T₁"),
        ({"km": 1, "t1": {0: 1}, "t2": 3}, "at '0'"),
        ({}, "gives no lengths"),
        ({"km": {(0, 1): 5}}, "No length is known for 1 → 2"),
        ({"km": {(0, 2): 5}}, "has no link"),
        ({"km": 1e5}, "No pair would ever cross"),
    ],
)
def test_parameters_that_make_no_sense_are_refused(options, message):
    with pytest.raises(qsv.InputError, match=message):
        compiled(send, "line:3", "100", links=qsv.fibre_links(**options), shots=1)


def test_a_link_on_which_one_would_wait_for_years_gets_a_warning():
    with pytest.warns(UserWarning, match="one pair takes 3.169e.10 years"):
        compiled(send, "line:2", "10", links=qsv.fibre_links(km=1000), shots=1)


def test_what_cannot_be_timed_or_made_exact_is_refused(tmp_path):
    program, links = qsv.compile_protocol(holds_plus, "line:2", "10"), qsv.fibre_links(km=50, t2=1, fidelity=0.9)
    for tool in (qsv.distribution, qsv.final_state, partial(qsv.verify, claim=stays)):
        with pytest.raises(qsv.InputError, match="no exact result"):
            tool(program, backend=links)
    with pytest.raises(qsv.InputError, match="no exact result"):
        qsv.resources(holds_across_a_read, "line:2", "10", links=links)
    loaded = qsv.load_bundle(qsv.export(program, tmp_path))
    assert qsv.run(loaded, qsv.fibre_links(km=50), 9, 1).seconds == qsv.run(program, links, 9, 1).seconds
    program.circuit.data[0] = program.circuit.data[2]
    for each in (loaded, program):
        with pytest.raises(qsv.InputError, match="loaded or edited"):
            qsv.run(each, links)
    for options in ({"force": {"p0_m": "1"}}, {"delay_seed": 1}):
        with pytest.raises(qsv.InputError, match="Leave out force"):
            qsv.run_stages(holds_plus, "line:2", "10", backend=links, **options)

    def nests(party):
        return (yield from party.stage({0: (holds_plus, party.input)}))

    with pytest.raises(qsv.InputError, match="nested"):
        live(lambda party: party.stage(dict.fromkeys("ab", (nests, party.input))), "line:2", links=links, shots=1)


def passes_on(party):
    party.ry(2.0, kept := party.qubit())
    party.cx(kept, sent := party.qubit())
    party.send(1, sent)
    return kept, (yield)[1]


def test_damping_on_a_link_is_exact_and_sampled_alike():
    state = qsv.final_state(passes_on, "ring:1", backend=qsv.link_noise(damping=0.3)).data
    c, s = math.cos(1), math.sin(1)
    expected = np.diag([c * c, 0.3 * s * s, 0, 0.7 * s * s])
    expected[0, 3] = expected[3, 0] = c * s * 0.7**0.5
    assert np.allclose(state, expected)

    def measured(party):
        kept, arrived = yield from passes_on(party)
        party.cx(kept, arrived)
        return party.measure(kept, basis="X"), party.measure(arrived)

    program = qsv.compile_protocol(measured, "ring:1")
    chances = qsv.distribution(program, backend=qsv.link_noise(damping=0.3, depolarizing=0.2))
    for simulator in ("aer", "sparse"):
        noise = qsv.link_noise(damping=0.3, depolarizing=0.2, backend=simulator)
        assert_sampled_from(qsv.run(program, noise, 4000, 1), chances)
    rates = qsv.error_rates(program, "damping", [0, 0.3, 1], SHOTS, 1, claim=lambda outputs: not outputs[0][1])
    assert rates.rates == [0, near(0.3 * s * s), near(s * s)]
    with pytest.raises(qsv.InputError, match="Stim cannot run"):
        qsv.run(qsv.compile_protocol(send, "ring:2", "11"), qsv.link_noise(damping=0.1, backend="stim"))


def test_aer_takes_damping_between_two_reads_with_no_measurement():
    def program(party):
        bit = party.measure(party.qubit(), basis="X")
        yield from party.read(bit)
        party.send(1, party.qubit())
        party.x(arrived := (yield)[1], when=bit)
        return bit, arrived

    noise = qsv.link_noise(damping=0.1, backend="aer")
    assert qsv.run_stages(program, "ring:1", backend=noise, shots=4).shots == 4


def test_the_command_has_the_same(cli):
    graph = nx.Graph([("Delft", "Amsterdam", {"km": 50})])
    qsv.save_network(graph, "net.json")
    own = "net.json --inputs 11 --variant lean"
    seconds = json.loads(cli(f"resources {own} --fibre --json").out)["seconds"]
    assert json.loads(cli(f"run {own} --t2 5 --shots 3000 --json").out)["seconds"] == pytest.approx(seconds, rel=0.1)
    rates = json.loads(cli(f"noise {own} --kind db-per-km --strengths 0,0.2 --t1 1 --draw curve.png --json").out)
    assert rates["seconds"][0] < rates["seconds"][1]
    assert Path("curve.png").exists()
    assert json.loads(cli("elect ring:3 --exact --strategy linear --km 5 --json").out)["seconds"] > 0
    assert json.loads(cli("network net.json --json").out)["lengths"] == [50, 50]
    assert json.loads(cli(f"verify {own} --fidelity 0.25 --at-least 0.5 --json").out)["chance"] == 0.5
    assert json.loads(cli(f"run {own} --damping 0.1 --json").out)["noisy"]
    assert "Leave out --backend" in cli(f"run {own} --km 5 --backend aer", 2).err
    assert "Give the values of t2" in cli(f"noise {own} --kind t2", 2).err
