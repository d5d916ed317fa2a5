"""Fake and generic devices, and the rules that a device's circuits must keep."""

import numpy as np
import pytest
from helpers import is_plausible
from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qsv_qiskit as qsv
from qsv_qiskit.backends import fake
from qsv_qiskit.backends.planning import rules
from qsv_qiskit.backends.planning.passes import with_mid_circuit_measures
from qsv_qiskit.support.devices import fake_device
from qsv_qiskit.support.errors import NoiseWarning


def lean(network, inputs, bound=None):
    return qsv.compile_solitude(network, inputs, bound, "lean")


@pytest.fixture(autouse=True)
def few_layouts(monkeypatch):
    monkeypatch.setattr("qsv_qiskit.backends.planning.plans.LAYOUTS", 3)


@pytest.fixture
def kingston():
    return fake_device("fake_kingston")


@pytest.mark.parametrize("inputs", [(0, 0, 0), (0, 1, 0), (1, 1, 0), (1, 1, 1)])
def test_a_ring_of_3_on_fake_kingston(inputs):
    result = qsv.run(lean("ring:3", inputs), "fake_kingston", shots=300, seed=1)
    assert result.counts[sum(inputs) == 1] >= (300 if sum(inputs) < 2 else 293)
    assert (result.noisy, result.backend.removesuffix(" (sparse)")) == (True, "fake_kingston")
    assert ("one coin each would" in str(result)) == (sum(inputs) > 1)
    assert (
        sum(inputs) != 2
        or 0 < result.right_guess.share < result.right_guess.interval[1] < result.right_guess.coins == 0.5
    )


@pytest.mark.slow
def test_instances_on_a_fake_device_are_independent_and_seeded(kingston):
    result = qsv.run(lean("ring:2", "11", 3), kingston, shots=400, seed=2)
    two, three = (np.array(list(result.instances[h].steps)) for h in (2, 3))
    assert is_plausible((two == three).sum(), 400, 0.5)
    assert result == qsv.run(lean("ring:2", "11", 3), kingston, shots=400, seed=2, workers=2)


def test_the_fake_simulator_has_the_devices_own_noise(kingston):
    model = fake.fake_simulator(kingston, {0, 1}).options.noise_model
    assert model._local_readout_errors[1,].probabilities[0][1] == pytest.approx(kingston.target["measure"][1,].error)
    assert model._local_quantum_errors["cz"].keys() == {(0, 1), (1, 0)}


def test_no_label_hides_a_gate_from_the_devices_noise(kingston):
    def labels(circuit):
        inner = (block for each in circuit.data if each.is_control_flow() for block in each.operation.blocks)
        return {each.label for each in circuit.data}.union(*map(labels, inner))

    program = lean("ring:3", "110")
    assert labels(program.instances[3].circuit) == {None, "send", "W_3"}
    assert labels(qsv.plan(program, kingston).circuits[1]) == {None}


@pytest.mark.slow
def test_the_paper_variant_gets_a_warning(kingston):
    plan = qsv.plan(qsv.compile_solitude("ring:2", "10"), kingston)
    assert plan.fidelity < 0.5 < 0.7 < qsv.plan(lean("ring:2", "10"), kingston).fidelity
    assert "--variant lean" in str(plan)
    with pytest.warns(NoiseWarning, match="lean"):
        qsv.run(qsv.compile_solitude("ring:2", "10"), kingston)


@pytest.mark.parametrize(
    "backend",
    [
        GenericBackendV2(6, control_flow=True, seed=1),
        AerSimulator.from_backend(GenericBackendV2(6, control_flow=True, seed=1)),
    ],
)
def test_any_backend_v2(backend):
    result = qsv.run(lean("ring:2", "11"), backend, shots=600, seed=1)
    assert (result.output, result.noisy) == (False, True)
    assert 0 < result.counts[True] < 100


@pytest.mark.parametrize(
    ("size", "backend", "message"),
    [
        (3, GenericBackendV2(6), "cannot feed measurements forward"),
        (160, "fake_kingston", "has 156"),
        (3, "fake_kingstn", "Did you mean 'fake_kingston'"),
    ],
)
def test_unsuitable_devices(size, backend, message):
    with pytest.raises(qsv.InputError, match=message):
        qsv.run(lean(f"ring:{size}", "1" * size), backend)


def inside_if(circuit, fill, condition=None):
    with circuit.if_test((circuit.clbits[0], 1) if condition is None else condition):
        fill()


def loop(circuit):
    with circuit.for_loop(range(2)):
        circuit.x(0)


BROKEN_RULES = {
    "measure inside a conditional": lambda c: inside_if(c, lambda: c.measure(0, 0)),
    "reset inside a conditional": lambda c: inside_if(c, lambda: c.reset(0)),
    "if_else inside a conditional": lambda c: inside_if(c, lambda: inside_if(c, lambda: c.x(0))),
    "control flow for_loop": loop,
    "operand of 33 bits": lambda c: inside_if(c, lambda: c.x(0), (c.cregs[0], 1)),
    "arithmetic": lambda c: inside_if(c, lambda: c.x(0), expr.equal(expr.add(c.cregs[1], 1), 2)),
    r"no cz on the qubits \(0, 5\)": lambda c: inside_if(c, lambda: c.cz(0, 5)),
    "no h on": lambda c: c.h(0),
    "157 qubits": lambda c: c.add_register(QuantumRegister(151)),
    "101 two-qubit gates": lambda c: c.cz([0] * 100, [1] * 100),
    "2,401 bits forward": lambda c: [(c.measure(0, 0), inside_if(c, lambda: c.x(0))) for _ in range(2401)],
}


@pytest.mark.parametrize("rule", BROKEN_RULES)
def test_each_hardware_rule(kingston, rule, monkeypatch):
    monkeypatch.setattr(rules, "MAX_TWO_QUBIT_GATES", 100)
    circuit = QuantumCircuit(QuantumRegister(6), ClassicalRegister(33), ClassicalRegister(2))
    circuit.cz(0, 1)
    assert rules.checked_demands(circuit, kingston, "").two_qubit_gates == 1
    BROKEN_RULES[rule](circuit)
    with pytest.raises(qsv.InputError, match=rule):
        rules.checked_demands(circuit, kingston, "")


def test_store_is_allowed_where_the_device_lists_it(kingston):
    circuit = QuantumCircuit(1, 2)
    circuit.store(circuit.clbits[0], circuit.clbits[1])
    assert rules.checked_demands(circuit, kingston, "").transfers == 1
    with pytest.raises(qsv.InputError, match="uses store"):
        rules.checked_demands(circuit, GenericBackendV2(2, control_flow=True), "")


def test_work_is_split_into_jobs():
    audits = {number: rules.Demands(transfers=1000) for number in range(3)}
    assert rules.split_into_jobs(audits, 10) == [([0, 1], 10), ([2], 10)]
    assert rules.split_into_jobs(audits, 10_000_001) == [
        ([0], 10**7),
        ([1], 10**7),
        ([2], 10**7),
        ([0, 1], 1),
        ([2], 1),
    ]


def test_mid_circuit_measure_also_where_only_the_bit_is_used_again(kingston):
    circuit = QuantumCircuit(4, 5)
    circuit.measure([0, 1, 2], [0, 1, 2])
    circuit.reset(0)
    inside_if(circuit, lambda: circuit.x(3), expr.lift(circuit.clbits[1]))
    circuit.store(circuit.clbits[4], circuit.clbits[2])
    circuit.measure(3, 3)
    names = [each.name for each in with_mid_circuit_measures(circuit, kingston.target).data if "measure" in each.name]
    assert names == ["measure_2"] * 3 + ["measure"]
    assert "measure_2" not in qsv.plan(lean("ring:3", "010"), kingston).circuits[0].count_ops()


def test_noise_on_cx_reaches_the_sends_and_toffolis():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.3, 2), "cx")

    def send_a_zero(party):
        party.send(1, party.qubit())
        return party.measure((yield)[1])

    assert (
        len(qsv.run(qsv.compile_protocol(send_a_zero, "ring:2"), AerSimulator(noise_model=model), 200, seed=1).counts)
        == 4
    )
    assert qsv.run(qsv.compile_solitude("ring:2", "10"), AerSimulator(noise_model=model), 5, seed=1).counts[False] > 0
