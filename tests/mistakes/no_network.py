"""A party program is run without a network."""

import qsv_qiskit as qsv


def program(party):
    return party.coin()


qsv.run(program, shots=10)
