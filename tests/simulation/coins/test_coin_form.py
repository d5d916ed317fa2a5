"""The sum over the coins of a coin form gives the amplitudes of Qiskit's own statevector."""

from random import Random

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_unitary

from qsv_qiskit.party.logic import Logic
from qsv_qiskit.simulation.coins.form import NoCoinFormError, Term, coin_form
from qsv_qiskit.simulation.events import EventReader
from qsv_qiskit.simulation.parsing import CircuitParser


def form_of(circuit):
    listing = CircuitParser().read(circuit)
    logic = Logic()
    return coin_form(EventReader(listing.logic, logic).read(listing.actions), logic)


def random_circuit(random, width=6):
    circuit = QuantumCircuit(width, width)
    circuit.h(range(3))
    for index in range(16):
        name = random.choice(["x", "cx", "ccx", "swap"] if index < 11 else ["h", "t", "cz", "cx", "swap", "unitary"])
        qubits = random.sample(range(width), {"ccx": 3, "cx": 2, "cz": 2, "swap": 2, "unitary": 2}.get(name, 1))
        if name == "unitary":
            circuit.unitary(random_unitary(4, seed=index), qubits)
        else:
            getattr(circuit, name)(*qubits)
    return circuit


def test_amplitudes():
    compared = 0
    for seed in range(40):
        circuit = random_circuit(Random(seed))
        expected = Statevector(circuit).data
        first_label = len(circuit.data)
        circuit.measure(range(6), range(6))
        try:
            form = form_of(circuit)
        except NoCoinFormError:
            continue
        amplitudes = np.zeros(64, complex)
        for coin_values in range(2 ** len(form.coins)):
            term = Term(form, coin_values)
            factors = np.ones(64, complex)
            for cluster in form.clusters:
                bits = [np.arange(64) >> (label - first_label) & 1 for label in cluster.outcome_labels]
                outcomes = sum(bit << place for place, bit in enumerate(bits))
                factors *= cluster.matrix()[outcomes, term.content_of(cluster)]
            amplitudes += factors
        assert amplitudes / 2 ** (len(form.coins) / 2) == pytest.approx(expected, abs=1e-12)
        compared += 1
    assert compared >= 25


def test_an_outcome_may_not_steer_its_own_cluster():
    circuit = QuantumCircuit(2, 1)
    circuit.ry(1, 0)
    circuit.cz(0, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.h(1)
    with pytest.raises(NoCoinFormError, match="has not been measured"):
        form_of(circuit)
