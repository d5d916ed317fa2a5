"""A gate is applied to a qubit that has gone to a neighbour."""

import qsv_qiskit as qsv


def program(party):
    qubit = party.qubit()
    party.send(1, qubit)
    party.h(qubit)
    yield


qsv.compile_protocol(program, "ring:2")
