"""The circuit that a program is lowered to: its rounds, registers, name, gates and layout."""

import pytest
from helpers import is_plausible
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CHGate, CXGate, QFTGate, RYGate, UnitaryGate
from qiskit.quantum_info import Statevector, random_unitary
from qiskit_aer import AerSimulator

import qsv_qiskit as qsv


@pytest.mark.parametrize("variant", ["paper", "lean"])
@pytest.mark.parametrize("reuse", [True, False])
def test_rounds_compose_to_the_circuit(variant, reuse):
    program = qsv.compile_solitude("line:3", "101", variant=variant, reuse_qubits=reuse)
    for instance in program.instances.values():
        whole = instance.circuit.copy_empty_like()
        for circuit in instance.rounds:
            whole.compose(circuit, inplace=True)
        assert whole == instance.circuit
    assert max(len(each.rounds) for each in program.instances.values()) == qsv.resources(program).cost.rounds


def test_registers_are_party_local_and_sends_show_in_a_drawing():
    instance = qsv.compile_solitude("ring:3", "110", reuse_qubits=False).instances[2, 3]
    names = {register.name for register in instance.circuit.qregs}
    assert {"p0_R", "p0_Y", "p0_Y1", "p0_Y4", "p1_Z3_in1"} <= names
    assert {register.name[:3] for register in (*instance.circuit.qregs, *instance.circuit.cregs)} == {
        "p0_",
        "p1_",
        "p2_",
    }
    assert str(instance.rounds[0].draw(fold=-1)).count("send") == 6
    assert "reset" not in instance.circuit.count_ops()


def test_a_protocol_is_named_after_its_function_unless_the_roles_differ():
    def first(party):
        return 0

    def second(party):
        return 1

    programs = [first, {0: first, 1: first}, {0: first, 1: second}]
    assert [qsv.compile_protocol(each, "ring:2").name for each in programs] == ["first", "first", "protocol"]


@pytest.mark.parametrize(
    "gate",
    [
        CHGate(),
        CXGate(ctrl_state=0),
        QFTGate(3),
        RYGate(0.7).control(2, annotated=False),
        UnitaryGate(random_unitary(8, seed=1)),
    ],
)
def test_any_unitary_gate(gate):
    order = [2, 0, 1][: gate.num_qubits]

    def program(party):
        qubits = party.qubits(3)
        for k, qubit in enumerate(qubits):
            party.apply(RYGate(0.9 + k), qubit)
        party.apply(gate, *(qubits[k] for k in order))
        return [party.measure(qubit) for qubit in qubits]

    reference = QuantumCircuit(3)
    for k in range(3):
        reference.ry(0.9 + k, k)
    reference.append(gate, order)
    expected = {
        (tuple(map(int, key[::-1])),): p for key, p in Statevector(reference).probabilities_dict().items() if p > 1e-15
    }
    protocol = qsv.compile_protocol(program, "ring:1")
    assert qsv.distribution(protocol) == pytest.approx(expected)
    counts = qsv.run(protocol, AerSimulator(method="matrix_product_state"), 2000, seed=1).counts
    assert all(
        is_plausible(counts.get(outputs, 0), 2000, chance) for outputs, chance in expected.items() if chance > 0.01
    )


def test_a_parity_of_over_a_thousand_bits_runs_on_aer():
    def program(party):
        parity = qsv.Bit(0)
        for _ in range(1200):
            parity ^= party.coin()
        qubit = party.qubit()
        party.x(qubit, when=parity)
        return party.measure(qubit) ^ parity

    assert qsv.run(qsv.compile_protocol(program, "ring:1"), shots=20, seed=0).counts == {(0,): 20}


def test_a_layout_knows_which_qubits_are_held_before_each_instruction():
    def program(party):
        party.h(qubit := party.qubit("first"))
        bit = party.measure(qubit)
        party.x(qubit := party.qubit("second"), when=bit)
        return party.measure(qubit)

    compiled = qsv.compile_protocol(program, "ring:1", reuse_qubits=False)
    held = [list(compiled.layout.registers_at(position)) for position in range(5)]
    assert held == [[], ["p0_first"], [], ["p0_second"], []]
