import pytest
from helpers import is_plausible
from qiskit_aer.noise import NoiseModel

import qsv_qiskit as qsv
from qsv_qiskit.noise.links import LinkNoise
from qsv_qiskit.results.runs import wilson_interval
from qsv_qiskit.simulation.actions import PauliNoise, is_send


@pytest.mark.parametrize("network", ["ring:1", "ring:2"])
@pytest.mark.parametrize(
    ("kind", "flip", "phase_flip"), [("depolarizing", 0.2, 0.2), ("dephasing", 0, 0.2), ("readout", 0.4, 0.4)]
)
@pytest.mark.parametrize("backend", ["aer", "sparse"])
def test_link_noise_has_the_stated_strength(backend, network, kind, flip, phase_flip):
    def probe(party):
        zero, plus = party.qubits(2)
        party.h(plus)
        party.send(1, (zero, plus))
        zero, plus = (yield)[1]
        party.h(plus)
        return party.measure(zero), party.measure(plus), party.measure(party.qubit())

    counts = qsv.run(
        qsv.compile_protocol(probe, network), qsv.link_noise(**{kind: 0.4}, backend=backend), 2000, seed=1
    ).counts
    for position, chance in enumerate((flip, phase_flip, 0.4 * (kind == "readout"))):
        assert is_plausible(sum(shots for outputs, shots in counts.items() if outputs[0][position]), 2000, chance)


def test_noisy_shots_are_all_counted():
    result = qsv.run(qsv.compile_solitude("ring:2", "10"), qsv.link_noise(readout=0.1), shots=100, seed=1, workers=2)
    assert sum(result.counts.values()) == 100
    assert 0 < result.disagreements <= result.counts[False]
    assert "only without noise" in str(result)
    assert result.interval[0] < result.counts[result.output] / 100 < result.interval[1]
    assert wilson_interval(50, 100) == pytest.approx((0.4038, 0.5962), abs=1e-4)


@pytest.mark.slow
def test_noise_does_not_crash_an_election():
    results = [
        qsv.elect_leader("ring:2", 4, exact=True, seed=seed, backend=qsv.link_noise(readout=0.03, backend="sparse"))
        for seed in range(20)
    ]
    assert any(result.out_of_step and result.leader is None for result in results)
    assert all("only without noise" in str(result) for result in results)


def test_an_exact_election_that_gives_up_blames_the_noise():
    noise = qsv.link_noise(depolarizing=0.3, backend="sparse")
    results = [qsv.elect_leader("ring:2", exact=True, seed=seed, backend=noise) for seed in range(12)]
    headlines = {result.headline() for result in results}
    assert "No leader: noise broke the election, and every party gave up" in headlines
    assert not any("--exact" in headline for headline in headlines)


def test_error_rates():
    alone = qsv.error_rates(qsv.compile_solitude("ring:3", "100", variant="lean"), "depolarizing", [0, 1], 300, seed=1)
    assert (alone.errors, alone.classical, alone.right_guess_errors) == ((0, 0), 0, ())
    # Fully dephased, the two pass the comparison in half of the shots, and then agree in half.
    rates = qsv.error_rates(qsv.compile_solitude("ring:3", "110", variant="lean"), "dephasing", [0, 1], 2000, seed=1)
    assert (rates.errors[0], rates.classical, rates.classical_on_equal_budget) == (0, 0.5, 0.25)
    assert rates.rows()[1]["right guess"] * 2000 == pytest.approx(rates.right_guess_errors[1])
    assert is_plausible(rates.right_guess_errors[1], 2000, 1 / 4)
    assert "with 2 flips each, err with chance 0.25" in str(rates)
    with pytest.raises(qsv.InputError, match="from 0 to 1"):
        qsv.link_noise(readout=1.5)


def test_what_a_user_sets_on_the_noisy_backend_counts():
    protocol = qsv.compile_protocol(lambda party: party.measure(party.qubit()), "ring:1")
    backend = qsv.link_noise(readout=1)
    backend.set_options(method="density_matrix")
    assert qsv.run(protocol, backend).counts == {(1,): 1}
    assert backend.run(protocol.circuit, shots=1).result().get_counts() == {"1": 1}
    backend.set_options(noise_model=NoiseModel())
    assert qsv.run(protocol, backend).counts == {(0,): 1}


@pytest.mark.parametrize("backend", ["aer", "sparse"])
@pytest.mark.parametrize("is_before", [True, False])
def test_a_channel_acts_where_it_stands_among_the_actions(monkeypatch, backend, is_before):
    def flipping_the_senders_qubit(self, actions, network, sites):
        self.met.add("dephasing")
        send = next(filter(is_send, actions))
        flip = PauliNoise(send.position, send.qubits[0], (0, 1, 0, 0))
        place = actions.index(send) + (not is_before)
        return [*actions[:place], flip, *actions[place:]]

    def hand_on(party):
        if party.input:
            party.send(1, party.qubit())
        inbox = yield
        return party.measure(inbox[1]) if inbox else None

    monkeypatch.setattr(LinkNoise, "added_to", flipping_the_senders_qubit)
    compiled = qsv.compile_protocol(hand_on, "ring:2", "10")
    assert qsv.run(compiled, qsv.link_noise(dephasing=1, backend=backend), 4).counts == {(None, int(is_before)): 4}


def test_a_simulator_is_named_by_a_string():
    with pytest.raises(qsv.InputError, match="needs a simulator"):
        qsv.link_noise(backend=["aer"])
