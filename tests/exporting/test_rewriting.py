"""Copies of a circuit without what some backend cannot take."""

import pytest
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import XGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

import qsv_qiskit as qsv
from qsv_qiskit.compiler.native import send_gate
from qsv_qiskit.exporting.portable import PortableCircuit
from qsv_qiskit.exporting.rewriting import without_dead_gates, without_labels, without_stores


def test_labels_are_dropped_inside_conditionals_too():
    circuit = QuantumCircuit(2)
    circuit.append(XGate(label="mine"), [0])
    circuit.append(send_gate(), [0, 1])
    circuit.measure_all()
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.append(XGate(label="mine"), [0])
    plain = without_labels(circuit, keep=["send"])
    assert [each.label for each in [*plain.data[:2], *plain.data[-1].operation.blocks[0].data]] == [None, "send", None]
    assert circuit.data[0].label == "mine"


def test_only_gates_that_no_measurement_depends_on_are_dead():
    circuit = QuantumCircuit(3, 2)
    circuit.h(1)
    circuit.y(2)
    circuit.cx(1, 0)
    circuit.z(1)
    circuit.measure(0, 0)
    circuit.store(circuit.clbits[1], circuit.clbits[0])
    circuit.x(0)
    pruned = without_dead_gates(circuit)
    assert [each.name for each in pruned.data] == ["h", "cx", "measure", "store"]
    assert without_dead_gates(pruned) is pruned


@pytest.mark.parametrize("drop_stores", [without_stores, PortableCircuit])
@pytest.mark.parametrize("measured_later", ["source", "target"])
def test_a_store_is_not_left_out_if_one_of_its_clbits_changes_later(drop_stores, measured_later):
    circuit = QuantumCircuit(1, 2)
    source, target = circuit.clbits
    circuit.store(target, source)
    drop_stores(circuit)
    circuit.measure(0, source if measured_later == "source" else target)
    with pytest.raises(qsv.InputError, match="stores cannot be left out"):
        drop_stores(circuit)


@pytest.mark.parametrize("drop_stores", [without_stores, PortableCircuit])
def test_a_store_that_changes_a_measured_bit_is_not_left_out(drop_stores):
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    circuit.store(circuit.clbits[0], expr.bit_not(circuit.clbits[0]))
    with pytest.raises(qsv.InputError, match="stores cannot be left out"):
        drop_stores(circuit)


def test_an_else_on_a_stored_bit_is_refused_and_not_lost():
    circuit = QuantumCircuit(1, 2)
    circuit.measure(0, 0)
    circuit.store(circuit.clbits[1], circuit.clbits[0])
    with circuit.if_test(expr.lift(circuit.clbits[1])) as otherwise:
        circuit.x(0)
    with otherwise:
        circuit.h(0)
    with pytest.raises(qsv.InputError, match="one gate and no else"):
        without_stores(circuit)


def under_a_devices_noise(program, _):
    chip = GenericBackendV2(3, coupling_map=[[0, 1], [1, 2]], control_flow=True, seed=1)
    return qsv.run(program, AerSimulator(noise_model=NoiseModel.from_backend(chip)))


@pytest.mark.parametrize(
    "tool",
    [
        lambda program, folder: qsv.export(program, folder, "qasm3", portable=True),
        lambda program, _: qsv.plan(program, "fake_torino"),
        under_a_devices_noise,
    ],
)
def test_a_store_in_place_of_an_outputs_measurement_is_not_left_out(tool, tmp_path):
    program = qsv.compile_protocol(lambda party: party.coin(), "ring:2")
    circuit = program.circuit
    first, second = (instruction for instruction in circuit.data if instruction.name == "measure")
    circuit.data.remove(second)
    circuit.store(second.clbits[0], first.clbits[0])
    with pytest.raises(qsv.InputError, match="stores cannot be left out"):
        tool(program, tmp_path / "bundle")


@pytest.mark.parametrize("condition_on", [expr.lift, lambda clbit: (clbit, 1), lambda clbit: expr.equal(clbit, True)])
def test_any_way_to_write_an_if_on_a_stored_bit_keeps_its_meaning(condition_on):
    circuit = QuantumCircuit(3, 3)
    circuit.x([0, 1])
    circuit.measure(0, 0)
    circuit.store(circuit.clbits[1], circuit.clbits[0])
    body = QuantumCircuit(2)
    body.cx(1, 0)
    circuit.if_test(condition_on(circuit.clbits[1]), body, [2, 1], [])
    circuit.measure(2, 2)
    assert AerSimulator().run(without_stores(circuit), shots=5).result().get_counts() == {"101": 5}


def test_a_test_of_a_whole_register_with_a_stored_bit_is_refused():
    circuit = QuantumCircuit(1, 2)
    circuit.store(circuit.clbits[1], circuit.clbits[0])
    with circuit.if_test((circuit.cregs[0], 3)):
        circuit.x(0)
    with pytest.raises(qsv.InputError, match="single clbits"):
        without_stores(circuit)
