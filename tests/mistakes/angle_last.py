"""The angle of a gate comes after its qubit."""

import qsv_qiskit as qsv


def program(party):
    qubit = party.qubit()
    party.ry(qubit, 0.5)
    return party.measure(qubit)


qsv.compile_protocol(program, "ring:2")
