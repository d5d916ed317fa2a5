"""Portable OpenQASM is loaded by Qiskit's importer and run on Aer, as a user of another tool would."""

import json
import re
from functools import reduce
from itertools import product
from operator import or_, xor

import numpy as np
import pytest
from helpers import assert_sampled_from, slow
from programs import idle_conditioned_qubit
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import CCXGate, PhaseGate, RXXGate, SwapGate, UnitaryGate, XGate
from qiskit.quantum_info import Operator, random_unitary
from qiskit_aer import AerSimulator
from reference.comparison import compiled
from reference.generator import random_circuit

import qsv_qiskit as qsv


def run_elsewhere(program, folder, shots):
    entries, simulator = (
        json.loads(qsv.export(program, folder, "qasm3", portable=True).read_text())["circuits"],
        AerSimulator(),
    )
    simulator.set_options(method="matrix_product_state")
    circuits = {entry["file"]: qasm3.load(folder / entry["file"]) for entry in entries}
    measured = {
        file: simulator.run(circuit, shots=shots, seed_simulator=10**6 * number).result().get_counts()
        for number, (file, circuit) in enumerate(circuits.items())
        if circuit.num_clbits
    }
    return qsv.decode_bundle(folder, measured)


def gates_given(circuit, bits, into, qubits):
    """Follows the nested tests for these values of the clbits."""
    for instruction in circuit.data:
        own = [qubits[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if instruction.name == "if_else":
            clbit, wanted = instruction.operation.condition
            for block in instruction.operation.blocks[bits[clbit] != wanted :][:1]:
                gates_given(block, bits, into, own)
        elif instruction.name != "measure":
            into.append(instruction.operation, own)
    return into


CONDITIONS = {
    "xor": lambda a, b, c, d, e: ~(a ^ b ^ c ^ d ^ e),
    "or": lambda a, b, c, d, e: a | ~b | c,
    "xor of ands": lambda a, b, c, d, e: (a & b) ^ (c | d) ^ e,
    "and of xors": lambda a, b, c, d, e: (a ^ b ^ e) & ~(c ^ d) & (a | d),
}
GATES = [XGate(), PhaseGate(0.3), SwapGate(), CCXGate(), RXXGate(1e-3), UnitaryGate(random_unitary(2, seed=1))]


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: gate.name)
@pytest.mark.parametrize("name", CONDITIONS)
def test_the_gate_acts_exactly_where_its_condition_holds(tmp_path, name, gate):
    def program(party):
        targets, bits = party.qubits(gate.num_qubits), [party.coin() for _ in range(5)]
        party.apply(gate, *targets, when=CONDITIONS[name](*bits))
        return targets

    qsv.export(
        protocol := qsv.compile_protocol(program, "ring:1", reuse_qubits=False), tmp_path, "qasm3", portable=True
    )
    text = (tmp_path / "protocol.qasm").read_text()
    loaded = qasm3.loads(re.sub(rf"(?m)^(U|cx).*q\[[^0-{gate.num_qubits - 1}]\].*", "", text))  # Without the coins.
    assert protocol.layout.returned == tuple(range(gate.num_qubits))
    for values in product((0, 1), repeat=5):
        bits, qubits = dict(zip(loaded.clbits, values, strict=True)), range(loaded.num_qubits)
        found = Operator(gates_given(loaded, bits, QuantumCircuit(gate.num_qubits), qubits))
        holds = int(CONDITIONS[name](*map(qsv.Bit, values)))
        assert found.equiv(gate if holds else np.eye(2**gate.num_qubits), rtol=0, atol=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_random_programs_keep_their_distribution(tmp_path, seed):
    program = compiled(random_circuit(seed))
    assert_sampled_from(run_elsewhere(program, tmp_path, 300), qsv.distribution(program))


@pytest.mark.parametrize(("network", "inputs", "variant"), [("ring:3", "110", "lean"), slow("ring:2", "11", "paper")])
def test_solitude_verification_has_no_error_elsewhere(tmp_path, network, inputs, variant):
    result = run_elsewhere(qsv.compile_solitude(network, inputs, variant=variant), tmp_path, 40)
    assert result.counts == {True: 0, False: 40}
    assert any(instance.counts[True] for instance in result.instances.values())
    words = set(re.findall(r"(?m)^ *(\w+)", "".join(file.read_text() for file in tmp_path.glob("*.qasm"))))
    assert words <= {"OPENQASM", "include", "qubit", "bit", "U", "cx", "c", "reset", "if"}


def test_aer_runs_a_conditioned_gate_on_a_qubit_that_is_never_measured(tmp_path):
    assert set(run_elsewhere(qsv.compile_protocol(idle_conditioned_qubit, "ring:1"), tmp_path, 50).counts) == {
        (0,),
        (1,),
    }


def joined(party):
    join, size = party.input
    party.rx(np.pi, target := party.qubit(), when=(value := reduce(join, [party.coin() for _ in range(size)])))
    party.p(0.1, target, when=value)
    return party.measure(target) ^ value


def test_an_xor_grows_in_proportion_and_a_deep_or_is_refused_with_nothing_lost(tmp_path):
    manifest = qsv.export(qsv.compile_protocol(joined, "ring:1", [(xor, 1500)]), tmp_path, "qasm3", portable=True)
    assert (tmp_path / "protocol.qasm").read_text().count("if (") == 3 * 1500
    before = manifest.read_text()
    with pytest.raises(qsv.InputError, match="condition on 33 bits"):
        qsv.export(
            qsv.compile_protocol(joined, "ring:1", [(or_, 33)]), tmp_path, "qasm3", portable=True, overwrite=True
        )
    assert manifest.read_text() == before
    assert run_elsewhere(qsv.compile_protocol(joined, "ring:1", [(or_, 32)]), tmp_path / "b", 5).counts == {(0,): 5}
    with pytest.raises(qsv.InputError, match="over 1,024 tests"):
        qsv.export(qsv.compile_solitude("ring:4", "1100"), tmp_path / "c", "qasm3", portable=True)


def test_the_command_and_the_rounds(cli, tmp_path):
    cli("compile ring:3 --inputs 110 --variant lean --out b --portable --rounds")
    entry = json.loads((tmp_path / "b/manifest.json").read_text())["circuits"][0]
    whole, *rounds = (
        (tmp_path / "b" / name).read_text().partition("] c;\n")[2] for name in (entry["file"], *entry["round_files"])
    )
    assert "".join(rounds) == whole != rounds[0]
    assert "Only OpenQASM" in cli("compile ring:2 --inputs 11 --out c --portable --format qpy", 2).err
