"""The choice of a simulator when no backend is named, and the refusal of work that is too large."""

from itertools import pairwise

import pytest
from helpers import is_plausible
from qiskit.circuit.library import RYGate

import qsv_qiskit as qsv
from qsv_qiskit.backends import fake
from qsv_qiskit.backends.aer import Aer
from qsv_qiskit.backends.automatic import Automatic
from qsv_qiskit.backends.sparse import sample_circuits
from qsv_qiskit.compiler.classical.tabulate import JointTable
from qsv_qiskit.party import traffic


def lean(network, inputs):
    return qsv.compile_solitude(network, inputs, variant="lean")


def chain(party):
    """Every string has an amplitude, though no cut has more than one bit of entanglement."""
    qubits = party.qubits(party.input)
    for qubit in qubits:
        party.h(qubit)
    for order in (qubits, qubits[::-1]):
        for first, second in zip(order, order[1:], strict=False):  # noqa: RUF007
            party.cz(first, second)
            party.apply(RYGate(0.3), second)
    return party.measure(qubits[0])


def test_short_work_stays_on_aer_and_long_work_goes_where_it_suits():
    small = lean("ring:3", "110")
    assert qsv.run(small, shots=10, seed=1) == qsv.run(small, "aer", 10, seed=1)
    assert qsv.run(small, shots=100_000).backend == "sparse"
    assert {qsv.run(lean("random:40", "10" * 20), seed=seed).backend for seed in range(3)} == {"sparse"}
    assert qsv.run(lean("grid:6x6", "100" * 12), qsv.link_noise(dephasing=0.1), 20).backend == "sparse"
    assert qsv.elect_leader("ring:24", variant="lean").backend == "sparse"
    dense = qsv.compile_protocol(chain, "ring:1", [40])
    assert isinstance(Automatic().suited_to([dense], 2_000_000), Aer)


def test_a_clifford_circuit_goes_to_stim_unless_it_is_short_or_a_stage():
    def parity(party):
        own, copy = party.qubits(2)
        party.h(own)
        party.cx(own, copy)
        party.send(1, copy)
        party.cx(own, received := (yield)[1])
        return party.measure(received)

    program = qsv.compile_protocol(parity, "ring:60")
    result = qsv.run(program, shots=5000)
    assert (result.backend, {sum(outputs) % 2 for outputs in result.counts}) == ("stim", {0})
    assert qsv.run(qsv.compile_protocol(parity, "ring:3")).backend == "aer_simulator"
    assert qsv.run_stages(lambda party: party.stage({0: (parity, 0)}), "ring:9", shots=3000).backend != "stim"
    rates = qsv.error_rates(program, "depolarizing", [0, 0.01], 5000, 1, claim=lambda outputs: sum(outputs) % 2 == 0)
    assert rates.errors[0] == 0
    assert is_plausible(rates.errors[1], 5000, (1 - 0.99**60) / 2)


def test_a_state_that_grows_too_large_stops_with_advice(monkeypatch):
    monkeypatch.setattr("qsv_qiskit.simulation.sampling.batch.available_memory", lambda: 10**7)
    with pytest.raises(qsv.InputError, match=r"outgrown.*'aer'"):
        qsv.run(qsv.compile_protocol(chain, "ring:1", [40]), "sparse")


@pytest.mark.parametrize(("backend", "message"), [("aer", "memory"), ("fake_kingston", "has 156")])
def test_what_cannot_fit_is_refused_before_any_table_is_worked_out(monkeypatch, backend, message):
    rows = []
    monkeypatch.setattr(
        JointTable,
        "_run",
        lambda *args, real=JointTable._run, **options: rows.append(1) or real(*args, **options),
    )
    monkeypatch.setattr("qsv_qiskit.support.limits.available_memory", lambda: 10**9)
    with pytest.raises(qsv.InputError, match=message):
        qsv.run(qsv.compile_solitude("complete:12", "1" * 12), backend)
    assert len(rows) == 1


def test_a_count_that_is_put_off_is_the_same_count(monkeypatch):
    at_once = qsv.run(lean("grid:2x3", "110000"))
    monkeypatch.setattr(traffic, "_MOST_SIZED_AT_ONCE", 0)
    put_off = qsv.run(lean("grid:2x3", "110000"))
    assert "take long to count" in str(put_off)
    assert put_off.cost == at_once.cost
    assert str(at_once.cost) in str(put_off)
    assert "take long to count" in str(qsv.elect_leader("ring:2", variant="lean", exact=True, seed=1))


def test_entanglement_within_a_party_and_shared_states_count_in_the_choice():
    def layers(party):
        qubits = party.qubits(party.input)
        for _ in range(6):
            for qubit in qubits:
                party.ry(0.9, qubit)
            for left, right in pairwise(qubits):
                party.cz(left, right)
        for left, right in pairwise(reversed(qubits)):
            party.cx(left, right)
        return party.measure(qubits[0])

    for width in (13, 16):
        assert qsv.run(qsv.compile_protocol(layers, "ring:1", [width]), shots=1000).backend == "sparse"
    assert qsv.run(qsv.compile_solitude("ring:2", "11"), shots=200).backend == "sparse"


@pytest.mark.filterwarnings("ignore:The estimated fidelity")
def test_the_papers_circuit_on_a_fake_device_keeps_few_terms(monkeypatch):
    samplers = []
    monkeypatch.setattr(
        fake, "sample_circuits", lambda made, *rest: samplers.extend(made) or sample_circuits(made, *rest)
    )
    result = qsv.run(qsv.compile_solitude("ring:2", "11").instances[2, 2], "fake_kingston", shots=20, seed=1)
    assert result.backend == "fake_kingston (sparse)"
    assert samplers[0].peak_terms <= 8192
