"""Noise acts where it should, hides no mistake, and is pointed out if it acts nowhere."""

import warnings

import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error
from shortcuts import plus

import qsv_qiskit as qsv
from qsv_qiskit.library.tkm import tkm_election


def test_chances_sum_to_one_under_noise():
    def program(party):
        party.release(party.qubit())
        return (yield from party.read(plus(party)))[0]

    noise = qsv.link_noise(readout=0.01)
    assert sum(qsv.distribution(program, "ring:1", backend=noise).values()) == pytest.approx(1)
    assert sum(qsv.distribution(tkm_election, "line:2", backend=noise).values()) == pytest.approx(1)


def test_noise_does_not_swallow_a_mistake():
    def sender(party):
        party.send(1, party.qubit())
        yield

    def receiver(party):
        inbox = yield
        return party.meassure(inbox[1])

    with pytest.raises(Exception, match="meassure"):
        qsv.distribution({0: sender, 1: receiver}, "line:2", backend=qsv.link_noise(dephasing=1e-6))


def test_noise_on_a_send_meets_the_qubit_that_is_sent():
    def sender(party):
        party.x(qubit := party.qubit())
        party.send(1, qubit)
        yield

    def receiver(party):
        return party.measure((yield)[1])

    model = NoiseModel()
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.3), "send")
    protocol = qsv.compile_protocol({0: sender, 1: receiver}, "line:2")
    assert 500 < qsv.run(protocol, AerSimulator(noise_model=model), 2000, 1).counts.get((None, 0), 0) < 700


def test_noise_that_meets_nothing_is_pointed_out():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        qsv.error_rates(qsv.compile_protocol(plus, "ring:2"), "depolarizing", [0.3], 10, claim=lambda o: o[0] == o[1])
    assert any("noise" in str(each.message).lower() for each in caught)


def test_readout_noise_is_refused_where_a_measured_qubit_is_used_again():
    """The noise flips the qubit, so a second measurement would be wrong with the chance 0.18 and not 0.1."""
    protocol = qsv.compile_protocol(lambda party: party.measure(party.qubit()), "ring:1")
    noise = qsv.link_noise(readout=0.1)
    assert qsv.distribution(protocol, backend=noise)[1,] == pytest.approx(0.1)
    protocol.circuit.measure(0, 0)
    with pytest.raises(qsv.InputError, match="measured qubit again without a reset"):
        qsv.distribution(protocol, backend=noise)
