"""Reusing qubits makes a circuit narrower, and changes nothing else."""

import random

import pytest
from helpers import networks_with_inputs
from hypothesis import given
from hypothesis import strategies as st
from qiskit.circuit.library import RYGate

import qsv_qiskit as qsv
from qsv_qiskit.branches.violations import violations
from qsv_qiskit.simulation.parsing import CircuitParser


def test_width_on_a_ring_does_not_grow_with_the_bound():
    widths = [qsv.resources(qsv.compile_solitude("ring:3", "110", bound)).qubits_per_party for bound in (3, 9)]
    assert widths == [8, 8]
    assert qsv.resources(qsv.compile_solitude("ring:3", "110", reuse_qubits=False)).width > 50


@given(networks_with_inputs(most=3), st.integers(0, 1000))
def test_reuse_keeps_the_distribution_and_locality_of_random_programs(case, seed):
    def program(party):
        choices = random.Random(seed + party.input)
        held, bits = [party.qubit()], [qsv.Bit(0)]
        for _ in range(3):
            for _ in range(3):
                held += [party.qubit() for _ in range(2 - len(held))]
                choices.shuffle(held)
                party.apply(RYGate(choices.random() * 3), held[0], when=choices.choice([1, 1, *bits]))
                party.cx(held[0], held[1])
                if choices.random() < 0.4:
                    bits.append(party.measure(held.pop()))
            party.send(choices.choice(party.out_ports), (held.pop(), bits[-1]))
            for qubit, bit in (yield).values():
                held.append(qubit)
                bits.append(bit)
        return bits[-1] ^ bits[len(bits) // 2] ^ (party.measure(held[0]) if held else 0)

    reused, written = (qsv.compile_protocol(program, *case, reuse_qubits=reuse) for reuse in (True, False))
    assert qsv.distribution(reused) == pytest.approx(qsv.distribution(written), abs=1e-9)
    assert reused.circuit.num_qubits <= written.circuit.num_qubits
    for protocol in (reused, written):
        reader = CircuitParser()
        assert list(violations(protocol, reader.read(protocol.circuit).actions, reader.logic)) == []
