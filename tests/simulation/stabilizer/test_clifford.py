"""Which gates are Clifford, and that Stim is told the same gate."""

import math

import numpy as np
import pytest
import stim
from against_qiskit import GATES
from qiskit.circuit import QuantumCircuit
from qiskit.circuit import library as gates
from qiskit.quantum_info import Operator, Pauli, random_clifford

from qsv_qiskit.party.logic import Logic
from qsv_qiskit.simulation.actions import (
    AmplitudeDamping,
    ChannelNoise,
    IdleDephasing,
    Listing,
    SubroutineCall,
    Wait,
)
from qsv_qiskit.simulation.channels import Channel
from qsv_qiskit.simulation.parsing import CircuitParser
from qsv_qiskit.simulation.stabilizer import frames
from qsv_qiskit.simulation.stabilizer.clifford import first_obstacle, translated

NAMES = {"id", "x", "y", "z", "h", "s", "sdg", "sx", "cx", "cy", "cz", "swap"}
TURNS = (gates.RXGate, gates.RYGate, gates.RZGate, gates.PhaseGate, gates.RZZGate, gates.RXXGate)
CLIFFORDS = [
    *(GATES[name] for name in sorted(NAMES)),
    *(turn(quarters * math.pi / 2) for turn in TURNS for quarters in (-1, 0, 1, 2, 3, 41)),
    *(gates.iSwapGate(), gates.ECRGate(), gates.DCXGate(), gates.CPhaseGate(math.pi)),
    *(gates.UnitaryGate(np.exp(1j * k) * random_clifford(1 + k % 4, seed=k).to_matrix()) for k in range(24)),
]


def listing_of(gate, is_conditioned=False):
    circuit = QuantumCircuit(gate.num_qubits, 1)
    if is_conditioned:
        circuit.measure(0, 0)
        circuit.reset(0)
        with circuit.if_test((circuit.clbits[0], 1)):
            circuit.append(gate, circuit.qubits)
    else:
        circuit.append(gate, circuit.qubits)
    return CircuitParser().read(circuit)


def test_each_clifford_gate_is_itself_in_stim():
    for gate in CLIFFORDS:
        (piece,) = translated(listing_of(gate), gate.num_qubits, 0).pieces
        tableau = stim.Circuit("\n".join([f"I {gate.num_qubits - 1}", *piece.lines])).to_tableau()
        assert Operator(tableau.to_unitary_matrix(endian="little")).equiv(Operator(gate), atol=1e-6), gate


def test_other_gates_are_obstacles_however_near():
    near = [turn(start + angle) for turn in TURNS for start in (0, math.pi / 2) for angle in (1e-6, 1e-11)]
    last_entry = gates.UnitaryGate(np.diag([1] * 15 + [np.exp(1e-6j)]))
    for gate in [*(GATES[name] for name in GATES.keys() - NAMES), *near, gates.RYGate(1e-20), last_entry]:
        assert first_obstacle(listing_of(gate)).reason == "is not Clifford", gate


def test_only_paulis_take_a_condition():
    product = gates.UnitaryGate(np.exp(0.3j) * Pauli("ZIYX").to_matrix())
    assert translated(listing_of(product, True), 4, 1).pieces[1].paulis == [("X", 0), ("Y", 1), ("Z", 3)]
    for name in ("h", "s", "cx", "cz", "swap"):
        assert "has a condition" in first_obstacle(listing_of(GATES[name], True)).reason


@pytest.mark.parametrize(
    "action",
    [
        ChannelNoise(0, (0,), Channel(0.0, [])),
        SubroutineCall(0, None, (), (0,)),
        AmplitudeDamping(0, 0, 0.5),
        IdleDephasing(0, 0, Wait(range(1, 2), 1.0)),
    ],
)
def test_what_is_no_gate_measurement_or_pauli_noise_is_an_obstacle(action):
    assert first_obstacle(Listing([action], Logic())).action == action


def test_resets_stores_and_a_measured_qubit_that_is_used_again():
    circuit = QuantumCircuit(3, 6)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.cx(0, 1)
    circuit.measure(1, 1)
    circuit.store(circuit.clbits[2], circuit.clbits[1])
    circuit.h(1)
    circuit.reset(1)
    circuit.measure(1, 1)
    with circuit.if_test((circuit.clbits[2], 1)) as otherwise:
        circuit.z(2)
    with otherwise:
        circuit.y(2)
    circuit.measure(2, 3)
    circuit.measure(0, 4)
    bits = frames.sample(translated(CircuitParser().read(circuit), 3, 6), 100, 1)
    assert set(map(tuple, bits.tolist())) == {(0, 0, 0, 1, 0, 0), (1, 0, 1, 0, 1, 0)}


def test_shots_that_do_not_run_at_once_are_independent(monkeypatch):
    monkeypatch.setattr(frames, "_MOST_SHOTS_AT_ONCE", 256)
    circuit = QuantumCircuit(64)
    circuit.h(circuit.qubits)
    circuit.measure_all()
    bits = frames.sample(translated(CircuitParser().read(circuit), 64, 64), 1003, 1)
    assert len(np.unique(bits, axis=0)) == 1003
    assert bits.mean() == pytest.approx(0.5, abs=0.01)
