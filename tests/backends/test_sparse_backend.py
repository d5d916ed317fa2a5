"""Runs on the sparse simulator: seeds, noise curves, and fake devices."""

from collections import Counter

import numpy as np
import pytest
from helpers import is_plausible
from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error, thermal_relaxation_error
from scipy.stats import chi2_contingency

import qsv_qiskit as qsv
from qsv_qiskit.backends import fake
from qsv_qiskit.backends.automatic import Automatic
from qsv_qiskit.backends.sparse import Sparse, sample_circuits
from qsv_qiskit.results.decoder import key_from_bits
from qsv_qiskit.simulation.sampling import sampler


def assert_alike(first, second):
    """Assert that two counts may come from one distribution. The rare outcomes are taken together."""
    common = [key for key, count in (Counter(first) + Counter(second)).items() if count >= 20]
    table = np.array([[*(counts.get(key, 0) for key in common), sum(counts.values())] for counts in (first, second)])
    table[:, -1] -= table[:, :-1].sum(axis=1)
    assert chi2_contingency(table[:, table.any(axis=0)]).pvalue > 1e-4


@pytest.mark.parametrize("variant", ["lean", "paper"])
def test_a_seed_gives_the_same_on_any_workers_and_after_a_look_at_the_circuits(monkeypatch, variant):
    monkeypatch.setattr(sampler, "_MOST_SHOTS_AT_ONCE", 500)
    program = qsv.compile_solitude("ring:4", "1010", variant=variant)
    noise = qsv.link_noise(dephasing=0.1, backend="sparse")
    first = qsv.run(program, noise, 200, 1, workers=1)
    assert first == qsv.run(program, noise, 200, 1, workers=2) != qsv.run(program, noise, 200, 2, workers=1)
    for part in program.parts[::2]:
        assert part.circuit.data
    assert qsv.run(program, noise, 200, 1, workers=1) == first


def test_instances_that_run_together_are_independent():
    program = qsv.compile_solitude("ring:5", "11000", variant="lean")
    assert len(Sparse().samplers(program.parts)) == 1
    first, second, *_ = Sparse().measure(program, 20_000, 1)
    (coin,) = program.parts[0].layout.clbits_named(2, "s")
    assert is_plausible(np.count_nonzero(first[:, coin] ^ second[:, coin]), 20_000, 0.5)


@pytest.mark.parametrize("kind", ["depolarizing", "dephasing", "readout"])
def test_the_strengths_of_a_curve_each_have_their_exact_rate(kind):
    program = qsv.compile_solitude("ring:3", "110", variant="lean")
    strengths = [0.3, 0, 0.05, 1, 0.6]
    rates = qsv.error_rates(program, kind, strengths, 8000, 1)
    assert isinstance(Automatic().ready_for(program, 8000)[0], Sparse)
    for strength, errors in zip(strengths, rates.errors, strict=True):
        chances = qsv.distribution(program, backend=qsv.link_noise(**{kind: strength}))
        assert is_plausible(errors, 8000, sum(chance for outputs, chance in chances.items() if any(outputs)))


def test_a_noise_model_gives_what_it_gives_on_aer():
    circuit = QuantumCircuit(2, 4)
    circuit.sx(0)
    circuit.cx(0, 1)
    circuit.measure(0, 0)
    circuit.measure(0, 1)  # A misreading must have left the qubit alone.
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.sx(1)
    circuit.reset(0)
    circuit.sx(1)
    circuit.cx(1, 0)
    circuit.measure([0, 1], [2, 3])
    model = NoiseModel()
    relaxation = thermal_relaxation_error(10, 15, 3)
    model.add_quantum_error(amplitude_damping_error(0.4), "sx", [1])
    model.add_quantum_error(
        depolarizing_error(0.1, 2).compose(relaxation.expand(depolarizing_error(0.2, 1))), "cx", [0, 1]
    )
    model.add_quantum_error(depolarizing_error(0.3, 1), "reset", [0])
    model.add_quantum_error(relaxation, "measure", [1])
    model.add_readout_error([[0.9, 0.1], [0.3, 0.7]], [0])
    (rows,) = sample_circuits(fake.samplers_under(model, [circuit]), 20_000, 1, 1)[0]
    on_aer = AerSimulator(noise_model=model).run(circuit, shots=20_000, seed_simulator=1).result().get_counts()
    assert_alike(Counter(map(key_from_bits, rows)), on_aer)


@pytest.mark.filterwarnings("ignore:The estimated fidelity")
def test_a_fake_device_gives_the_same_on_both_simulators_and_names_the_one(monkeypatch):
    instance = qsv.compile_solitude("ring:3", "110", variant="lean").instances[2]
    sparse = qsv.run(instance, "fake_hanoi", 30_000, 1)
    monkeypatch.setattr(fake, "AER_UP_TO_SECONDS", 10**9)
    aer = qsv.run(instance, "fake_hanoi", 3000, 1, workers=1)
    assert (sparse.backend, aer.backend, sparse.noisy) == ("fake_hanoi (sparse)", "fake_hanoi", True)
    assert_alike(sparse.counts, aer.counts)
