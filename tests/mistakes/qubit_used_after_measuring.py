"""A gate is applied to a qubit that has been measured."""

import qsv_qiskit as qsv


def program(party):
    qubit = party.qubit()
    bit = party.measure(qubit)
    party.x(qubit, when=bit)
    return bit


qsv.compile_protocol(program, "ring:2")
