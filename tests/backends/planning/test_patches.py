"""Routing on a patch of the chip keeps the distribution, gains fidelity, and leaves ordinary programs alone."""

from dataclasses import replace

import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import CouplingMap

import qsv_qiskit as qsv
from qsv_qiskit.backends.planning import plans
from qsv_qiskit.backends.planning.patches import patch_for
from qsv_qiskit.support.devices import fake_device

MATRICES = [random_unitary(8, seed=seed) for seed in range(6)]


def wide_conditionals(party):
    qubits = party.qubits(4)
    coin = party.coin(0.3)
    for number, matrix in enumerate(MATRICES):
        party.apply(matrix, *qubits[:2], qubits[2 + number % 2], when=coin ^ (number < 3))
    return coin, *map(party.measure, qubits)


@pytest.fixture(scope="module")
def program():
    return qsv.compile_protocol(wide_conditionals, "ring:1")


def test_a_patch_keeps_the_distribution_and_gains_fidelity(program, monkeypatch):
    patched = qsv.plan(program, "fake_kingston")
    planned = replace(program, circuit=patched.circuits[0])
    assert qsv.distribution(planned) == pytest.approx(qsv.distribution(program), abs=1e-6)
    monkeypatch.setattr(plans, "LAYOUTS", 1)
    assert patched.fidelity > qsv.plan(program, "fake_kingston").fidelity


def test_only_many_wide_conditionals_get_a_patch(program):
    chip = fake_device("fake_kingston")
    patch = patch_for(program.circuit, chip.target)
    assert patch.is_connected() and program.circuit.num_qubits <= patch.size() < 10
    ordinary = [qsv.compile_solitude("ring:2", "11"), qsv.compile_solitude("ring:6", "111111", variant="lean")]
    assert {patch_for(part.circuit, chip.target) for each in ordinary for part in each.parts} == {None}


@pytest.mark.parametrize(
    ("qubits", "couplers"), [(5, CouplingMap.from_line(5)), (12, CouplingMap.from_line(12, bidirectional=False))]
)
def test_small_chips_and_one_way_couplers(program, qubits, couplers, monkeypatch):
    monkeypatch.setattr(plans, "LAYOUTS", 4)
    chip = GenericBackendV2(qubits, coupling_map=couplers, control_flow=True, seed=1)
    planned = replace(program, circuit=qsv.plan(program, chip).circuits[0])
    assert qsv.distribution(planned) == pytest.approx(qsv.distribution(program), abs=1e-6)
