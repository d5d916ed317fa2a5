"""A compiled circuit stays as it was made, and stays small and shallow however its conditions were built."""

import math

from qiskit import qasm3
from qiskit.circuit.library import RYGate
from shortcuts import plus

import qsv_qiskit as qsv


def test_a_compiled_program_does_not_change_later():
    programs = []
    for scale in (0, math.pi):
        turn = qsv.Tunable(lambda setting: RYGate(setting * scale), 1)  # noqa: B023

        def program(party, turn=turn):
            party.apply(turn, qubit := party.qubit())
            return party.measure(qubit)

        programs.append(qsv.compile_protocol(qsv.SideBySide({"a": (program, 1)}), "ring:1"))
    assert qsv.run(programs[0]).outputs == {"0": {"a": 0}}


def test_a_shared_subexpression_is_written_once():
    """The carry of an adder; at 16 bits one shot takes 12 s."""

    def size(bits):
        def program(party):
            carry = qsv.Bit(0)
            for _ in range(bits):
                a, b = plus(party), plus(party)
                carry = (a & b) | (a & carry) | (b & carry)
            party.x(qubit := party.qubit(), when=carry)
            return party.measure(qubit)

        return len(qasm3.dumps(qsv.compile_protocol(program, "ring:1").circuit))

    assert size(12) < 4 * size(6)


def test_a_deep_condition_runs():
    def program(party):
        value = plus(party)
        for step in range(1200):
            value = value & plus(party) if step % 2 else value ^ plus(party)
        party.x(qubit := party.qubit(), when=value)
        return party.measure(qubit) ^ value

    assert qsv.run(qsv.compile_protocol(program, "ring:1"), "sparse", 5).counts == {(0,): 5}
