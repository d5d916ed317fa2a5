"""Each pass keeps the distribution, and gains something."""

from collections import Counter
from dataclasses import replace

import pytest
from qiskit.transpiler import Target
from reference.comparison import compiled
from reference.generator import random_circuit

import qsv_qiskit as qsv
from qsv_qiskit.backends.planning import passes, plans
from qsv_qiskit.backends.planning.passes import with_decoupling, without_stretches
from qsv_qiskit.exporting.rewriting import without_stores
from qsv_qiskit.support.devices import fake_device

PASSES = {
    "moves": passes.with_moves,
    "folded": lambda circuit: passes.with_folded_sends(circuit, 1000),
    "folded on a small chip": lambda circuit: passes.with_folded_sends(circuit, 1),
    "halves": passes.without_idle_halves,
    "stores": without_stores,
    "decoupling": lambda circuit: without_stretches(with_decoupling(circuit, Target())),
}


def lean(network, inputs):
    return qsv.compile_solitude(network, inputs, variant="lean")


@pytest.fixture(scope="module")
def protocols():
    random = [compiled(random_circuit(seed)) for seed in range(20)]
    return [
        *random,
        *lean("line:3", "111").parts,
        *lean("ring:4", "1010").parts,
        qsv.compile_solitude("ring:2", "11").instances[2, 2],
    ]


@pytest.mark.parametrize("name", PASSES)
def test_equivalence(protocols, name):
    for protocol in protocols:
        rewritten = replace(protocol, circuit=PASSES[name](protocol.circuit))
        assert qsv.distribution(rewritten) == pytest.approx(qsv.distribution(protocol), abs=1e-9)


def test_gains():
    even, odd = (lean("ring:5", "10100").instances[h].circuit for h in (2, 3))
    before = even.count_ops()
    moved, folded, crowded = (PASSES[name](even) for name in list(PASSES)[:3])
    assert moved.count_ops()["cx"] == before["cx"] + 2 * before["swap"]
    assert (folded.count_ops()["cx"], folded.count_ops().keys() & {"swap", "reset"}) == (before["cx"], set())
    assert "reset" in before
    assert (crowded.num_qubits < folded.num_qubits, "reset" in crowded.count_ops()) == (True, True)
    assert passes.without_idle_halves(even).count_ops()["measure"] == before["measure"] - 2
    assert passes.without_idle_halves(odd).count_ops() == odd.count_ops()


def test_on_a_chip_direct_beats_swap_and_layouts_are_chosen_by_error(monkeypatch):
    instance = lean("ring:5", "10000").instances[2]
    direct, swapped = (qsv.plan(instance, "fake_kingston", sends=sends) for sends in (None, "swap"))
    assert direct.two_qubit_gates <= 21 < swapped.two_qubit_gates
    others = [lean(network, "1100").instances[2] for network in ("ring:4", "line:4", "star:4")]
    best = [qsv.plan(each, "fake_kingston").fidelity for each in others]
    monkeypatch.setattr(plans, "LAYOUTS", 1)
    gains = [fidelity - qsv.plan(each, "fake_kingston").fidelity for each, fidelity in zip(others, best, strict=True)]
    assert min(gains) >= 0 and max(gains) > 0
    with pytest.raises(qsv.InputError, match="Did you mean 'swap'"):
        qsv.plan(instance, "fake_kingston", sends="swaps")


def test_decoupling_pulses_waiting_qubits_and_runs_on_a_fake():
    instance = lean("ring:4", "1010").instances[2]
    plain, pulsed = (qsv.plan(instance, "fake_kingston", decoupling=on).circuits[0] for on in (False, True))
    pulses = pulsed.count_ops()["x"] - plain.count_ops().get("x", 0)
    assert 0 < 3 * pulses == 2 * (pulsed.count_ops()["delay"] - pulsed.num_stretches)
    assert qsv.run(instance, "fake_kingston", 20, decoupling=True).shots == 20


def test_no_stretch_has_to_be_negative_though_a_conditional_takes_no_time():
    def program(party):
        party.h(waiting := party.qubit())
        party.cx(waiting, corrected := party.qubit())
        party.z(corrected, when=party.coin())
        party.cx(waiting, corrected)
        party.h(waiting)
        return party.measure(waiting)

    target = fake_device("fake_kingston").target
    (circuit,) = qsv.plan(qsv.compile_protocol(program, "ring:1"), "fake_kingston", decoupling=True).circuits
    start, end = (position for position, each in enumerate(circuit.data) if each.name == "barrier")
    fixed = Counter()
    stretched = set()
    for each in circuit.data[start + 1 : end]:
        qubit = circuit.find_bit(each.qubits[0]).index
        if each.name == "x":
            fixed[qubit] += target.seconds_to_dt(target["x"][(qubit,)].duration)
        elif each.name == "delay" and each.operation.unit == "dt":
            fixed[qubit] += each.operation.duration
        elif each.name == "delay":
            stretched.add(qubit)
    assert 0 < max(fixed[qubit] for qubit in stretched) <= max(fixed[qubit] for qubit in fixed.keys() - stretched)


def test_repeated_conditions_are_transferred_once(monkeypatch):
    monkeypatch.setattr(plans, "LAYOUTS", 1)
    (demands,) = qsv.plan(lean("ring:49", "1" * 49).instances[2], "fake_kingston")._demands
    assert demands.transfers == 49
