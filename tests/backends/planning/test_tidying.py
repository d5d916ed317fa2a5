"""A plan has no empty block, no condition on an unwritten bit, and no bit that is never measured."""

from dataclasses import replace

import pytest
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.controlflow import condition_resources
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

import qsv_qiskit as qsv
from qsv_qiskit.backends.planning import plans, tidying

EMPTY, UNWRITTEN, UNMEASURED = "an empty block", "a condition on an unwritten bit", "a bit that is never measured"


def odd_shapes(circuits):
    shapes = set()
    for circuit in circuits:
        measured = set()
        for instruction in circuit.data:
            if instruction.name == "measure":
                measured.update(instruction.clbits)
            elif instruction.name == "if_else":
                if not all(block.data for block in instruction.operation.blocks):
                    shapes.add(EMPTY)
                if not measured.issuperset(condition_resources(instruction.operation.condition).clbits):
                    shapes.add(UNWRITTEN)
        if measured != set(circuit.clbits):
            shapes.add(UNMEASURED)
    return shapes


def with_all_three(party):
    untouched = party.measure(party.qubit())
    party.x(qubit := party.qubit(), when=untouched ^ party.coin())
    party.rz(0, qubit, when=party.coin())
    return party.measure(qubit), untouched


@pytest.fixture(autouse=True)
def one_layout(monkeypatch):
    monkeypatch.setattr(plans, "LAYOUTS", 1)


@pytest.mark.parametrize("chip_qubits", [2, 6])
def test_none_is_sent_and_the_distribution_stays(monkeypatch, chip_qubits):
    program = qsv.compile_protocol(with_all_three, "ring:1")
    chip = GenericBackendV2(chip_qubits, control_flow=True, seed=1)
    plan = qsv.plan(program, chip, check=True)
    assert (odd_shapes(plan.circuits), plan.check.status) == (set(), "passed")

    monkeypatch.setattr(plans, "without_empty_blocks", lambda circuit: circuit)
    monkeypatch.setattr(plans, "with_every_bit_measured", lambda circuit, target: circuit)
    assert odd_shapes(qsv.plan(program, chip).circuits) == {EMPTY, UNWRITTEN, UNMEASURED}


def test_the_paper_variant_has_none_and_keeps_zero_error():
    plan = qsv.plan(qsv.compile_solitude("ring:2", "11"), "fake_kingston", check=True)
    assert (odd_shapes(plan.circuits), plan.check.status) == (set(), "passed")


def test_an_else_that_is_left_alone_gets_the_opposite_condition():
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], 1)) as otherwise:
        pass
    with otherwise:
        circuit.x(1)
    circuit.measure(1, 1)
    tidied = tidying.without_empty_blocks(circuit)
    assert not odd_shapes([tidied])
    assert AerSimulator().run(tidied, shots=50, seed_simulator=1).result().get_counts().keys() == {"01", "10"}


def test_a_bit_that_an_edit_reads_before_its_measurement_is_measured_first():
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test((circuit.cregs[0], 0)):
        circuit.x(0)
    circuit.measure(0, 0)
    target = Target.from_configuration(["x", "measure"], 1)
    assert [each.name for each in tidying.with_every_bit_measured(circuit, target).data] == [
        "measure",
        "if_else",
        "measure",
    ]


def test_a_zero_that_an_edit_measures_over_a_one_is_kept():
    compiled = qsv.compile_protocol(lambda party: party.coin(), "ring:1")
    edited = compiled.circuit.copy()
    edited.reset(0)
    edited.measure(0, 0)
    assert qsv.plan(replace(compiled, circuit=edited), GenericBackendV2(2, seed=1), check=True).check
