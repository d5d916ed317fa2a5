"""A whole register is passed to measure."""

import qsv_qiskit as qsv


def program(party):
    return party.measure(party.qubits(2))


qsv.compile_protocol(program, "ring:2")
