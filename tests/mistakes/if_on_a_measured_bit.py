"""A measured bit decides an if statement before it has been read."""

import qsv_qiskit as qsv


def program(party):
    qubit = party.qubit()
    party.h(qubit)
    other = party.qubit()
    if party.measure(qubit):
        party.x(other)
    return party.measure(other)


qsv.compile_protocol(program, "ring:2")
