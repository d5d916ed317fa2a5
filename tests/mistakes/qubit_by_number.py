"""Qubits are named by their numbers, as in a QuantumCircuit."""

import qsv_qiskit as qsv


def program(party):
    party.h(0)
    return party.measure(0)


qsv.compile_protocol(program, "ring:2")
